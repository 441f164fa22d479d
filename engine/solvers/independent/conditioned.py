"""An independent total of a few large discrete losses D and a far smaller rest S, given each value of D.

    P(D + S > z) = sum over the atoms a of D of P(D = a) P(S > z - a)

One series over the whole range would be too coarse to see S. This way S has series on its own scale.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.figure import Figure
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.methods.auto import Inversion
from engine.methods.auto.steps import tidied
from engine.model.independent_sum import IndependentSum
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import difference
from engine.numerics.quantiles import amount_exceeded, with_error
from engine.solvers.independent.weighted_tails import members, weighted_atoms, weighted_tails

_PAIRS, _MOST_ATOMS = 2**18, 3000  # each atom costs a call on the rest for each stop-loss premium
_WHOLE = 1e-13
_SMALLER = 50  # a rest this many times smaller than the least atom needs a series of about 10,000 terms


@limits_allowed
def conditioned(whole: Inversion) -> Conditioned | None:
    """None if the total is not of this kind."""
    discrete = IndependentSum(part for part in whole.model.parts if not part.severity.pieces)
    rest = IndependentSum(part for part in whole.model.parts if part.severity.pieces)
    if not discrete.parts or not rest.parts:
        return None
    if _SMALLER * rest.rough_quantile(rest.chance_of_loss / 2) > discrete.largest_atom:
        return None
    atoms = discrete.atomic_years(discrete.ceiling, _PAIRS)
    if atoms.lost > _WHOLE or atoms.amounts.size > _MOST_ATOMS:
        return None
    return Conditioned(whole, discrete, atoms, Inversion(rest, whole.effort.with_digits(whole.effort.digits + 1)))


class Conditioned(LossDistribution):
    """`whole` is the same total by one series, which serves for drawing."""

    def __init__(self, whole: Inversion, discrete: IndependentSum, atoms: Atoms, rest: Inversion) -> None:
        self.model, self.moments = whole.model, whole.moments
        self._whole, self._discrete, self._atoms, self._rest = whole, discrete, atoms, rest
        self._doubt = atoms.lost + 64 * EPS * discrete.chance_of_loss

    def describe(self) -> str:
        return f"Given each of {self._atoms.amounts.size:,} sums of the discrete risks: {self._rest.describe().lower()}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._whole.bounds

    def scale_near(self, amount: float) -> float:
        """It is that of the rest, wherever the discrete risks have put the total."""
        return self._rest.model.rough_quantile(self._rest.model.chance_of_loss / 2)

    def curve(self, x: Array) -> Curve:
        return self._whole.curve(x)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._whole.atoms(low, high)

    @limits_allowed
    def tail(self, amount: float) -> Figure:
        if not self.model.spans(amount):
            return self._whole.tail(amount)
        tails, errors = self._rest_tails(amount)
        tail = float(self._atoms.masses @ tails)
        return Figure(min(tail, 1.0), float(self._atoms.masses @ errors) + self._doubt + 4 * EPS * tail)

    def mass(self, amount: float) -> Figure:
        pairs = zip(self._gaps(amount), self._atoms.masses, strict=True)
        masses = (self._rest.mass(gap).times(mass) for gap, mass in pairs if gap >= 0)
        return sum(masses, Figure(0.0, self._doubt)).as_probability

    def limited(self, amount: float) -> Figure:
        own = float(self._atoms.masses @ np.minimum(self._atoms.amounts, amount))
        pairs = zip(self._gaps(amount), self._atoms.masses, strict=True)
        start = Figure(own, self._doubt * amount + 16 * EPS * own)
        return sum((self._rest.limited(gap).times(mass) for gap, mass in pairs if gap > 0), start)

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        chance, amounts = 1 - level, self._atoms.amounts
        z = tidied(float(amounts[0]))
        if self.tail(z).value > chance:
            guess = self.model.rough_quantile(chance)
            z = amount_exceeded(self.tail, chance, guess, (z, self.bounds[1]), 1e-14, jumps=lambda _: amounts).amount
            z = tidied(z) if self.mass(tidied(z)).value else z
        return with_error(self.tail, z, chance, 1e-9 * self.scale_near(z))

    def weighted_tails(self, amounts: Array, sharp: Array) -> tuple[Array, Array]:
        """As the function of that name."""
        lists = weighted_atoms(self._discrete, self._discrete.ceiling, _PAIRS * 4)
        own = []
        for member, atoms in zip(members(self._discrete), lists, strict=True):
            tails, errors = np.stack([self._rest_tails(y, atoms) for y in amounts], axis=1)
            own.append((tails @ atoms.masses, errors @ atoms.masses + atoms.lost + 1e-13 * member.mean))
        gaps = np.array([self._gaps(y) for y in amounts])
        found = weighted_tails(self._rest, gaps.ravel(), np.repeat(sharp, gaps.shape[1]))
        summed = (x.reshape(-1, *gaps.shape) @ self._atoms.masses for x in found)
        kinds = iter(own), zip(*summed, strict=True)
        rows = [next(kinds[bool(part.severity.pieces)]) for part in self.model.parts for _ in part.members]
        values, errors = np.stack(rows, axis=1)
        return np.nan_to_num(values, nan=math.inf, posinf=math.inf), errors

    def _gaps(self, amount: float, atoms: Atoms | None = None) -> Array:
        return difference(amount, (atoms or self._atoms).amounts)

    def _rest_tails(self, amount: float, atoms: Atoms | None = None) -> tuple[Array, Array]:
        tails, errors, density = self._rest.sharpener.table(self._gaps(amount, atoms)[::-1], with_density=True)
        # On the scale of the rest, the rounding of the amount itself can be felt.
        return tails[::-1], (errors + 8 * EPS * amount * np.abs(density))[::-1]
