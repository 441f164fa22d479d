"""The total of some large discrete losses D and an independent rest S that is far smaller, given each value of D.

An example is a few lives with large sums insured, beside many small claims. One Fourier series over the whole range of
the total would be too coarse to resolve S. So the values of D, which are its atoms, are listed, and

    P(D + S > z) = sum over the atoms a of D of P(D = a) P(S > z - a).

S then has series on its own scale. `Compounded` tries this on every independent total.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.figure import Figure
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.technique import INVERSION, Technique
from engine.methods.auto import Inversion
from engine.methods.auto.steps import tidied
from engine.model.independent_sum import IndependentSum
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import difference
from engine.numerics.quantiles import amount_exceeded, with_error
from engine.solvers.independent.weighted_tails import members, weighted_atoms, weighted_tails

# The pairs of amounts that may be added up to list the atoms of D.
_MOST_PAIRS = 2**18
# The most atoms of D. Each costs a call on the rest for every stop-loss premium.
_MOST_ATOMS = 3000
# The most chance that the list may miss, and still count as whole.
_MOST_LOST = 1e-13
# A claim of D must be at least this many times the rest. One series for both would then need about 10,000 terms.
_LEAST_RATIO = 50


@limits_allowed
def conditioned(total: Inversion) -> Conditioned | None:
    """Return a total of independent parts in this form, or None if it is not of this kind."""
    discrete = IndependentSum(part for part in total.model.parts if not part.severity.pieces)
    rest = IndependentSum(part for part in total.model.parts if part.severity.pieces)
    if not discrete.parts or not rest.parts:
        return None
    if _LEAST_RATIO * rest.rough_quantile(rest.chance_of_loss / 2) > discrete.largest_atom:
        return None
    atoms = discrete.atomic_years(discrete.ceiling, _MOST_PAIRS)
    if atoms.lost > _MOST_LOST or atoms.amounts.size > _MOST_ATOMS:
        return None
    return Conditioned(total, discrete, atoms, Inversion(rest, total.effort.with_digits(total.effort.digits + 1)))


class Conditioned(LossDistribution):
    """The distribution of D + S, from the `atoms` of the `discrete` losses D and the distribution of the `rest` S.

    `unconditioned` is the same total by one series, which is good enough for plots.
    """

    def __init__(self, unconditioned: Inversion, discrete: IndependentSum, atoms: Atoms, rest: Inversion) -> None:
        self.model = unconditioned.model
        self.moments = unconditioned.moments
        self._unconditioned = unconditioned
        self._discrete = discrete
        self._atoms = atoms
        self._rest = rest
        self._list_error = atoms.lost + 64 * EPS * discrete.chance_of_loss  # in the atoms' masses together

    @property
    def technique(self) -> Technique:
        return INVERSION

    def describe(self) -> str:
        count = self._atoms.amounts.size
        given = (
            f"Averaged over {count:,} possible totals of the discrete risks"
            if count > 1
            else "A fixed amount plus the other risks"
        )
        return f"{given}: {self._rest.describe().lower()}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._unconditioned.bounds

    def scale_near(self, amount: float) -> float:
        """The scale is that of the rest, wherever the discrete losses have put the total."""
        return self._rest.model.rough_quantile(self._rest.model.chance_of_loss / 2)

    def curve(self, x: Array) -> Curve:
        return self._unconditioned.curve(x)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._unconditioned.atoms(low, high)

    @limits_allowed
    def tail(self, amount: float) -> Figure:
        if not self.model.spans(amount):
            return self._unconditioned.tail(amount)
        tails, errors = self._tails_of_rest(amount, self._atoms)
        tail = float(self._atoms.masses @ tails)
        return Figure(min(tail, 1.0), float(self._atoms.masses @ errors) + self._list_error + 4 * EPS * tail)

    def mass(self, amount: float) -> Figure:
        gaps_and_masses = zip(self._gaps(amount), self._atoms.masses, strict=True)
        terms = (self._rest.mass(gap).times(mass) for gap, mass in gaps_and_masses if gap >= 0)
        return sum(terms, Figure(0.0, self._list_error)).as_probability

    def limited(self, amount: float) -> Figure:
        """It is E[min(D, amount)], plus the limited mean of S at whatever D leaves of the amount."""
        of_discrete = float(self._atoms.masses @ np.minimum(self._atoms.amounts, amount))
        gaps_and_masses = zip(self._gaps(amount), self._atoms.masses, strict=True)
        terms = (self._rest.limited(gap).times(mass) for gap, mass in gaps_and_masses if gap > 0)
        return sum(terms, Figure(of_discrete, self._list_error * amount + 16 * EPS * of_discrete))

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        chance = 1 - level
        atoms = self._atoms.amounts
        var = tidied(float(atoms[0]))
        if self.tail(var).value > chance:
            guess = self.model.rough_quantile(chance)
            var = amount_exceeded(self.tail, chance, guess, (var, self.bounds[1]), 1e-14, jumps=lambda _: atoms).amount
            if self.mass(tidied(var)).value:
                var = tidied(var)
        return with_error(self.tail, var, chance, 1e-9 * self.scale_near(var))

    def weighted_tails(self, amounts: Array, needs_digits: Array) -> tuple[Array, Array]:
        """Return E[Z_i; D + S > amount] and its errors, with a row for each member Z_i of the model's parts."""
        discrete_rows = iter(self._weighted_tails_of_discrete(amounts))
        rest_rows = iter(self._weighted_tails_of_rest(amounts, needs_digits))
        rows = [
            next(rest_rows if part.severity.pieces else discrete_rows)
            for part in self.model.parts
            for _ in part.members
        ]
        values, errors = np.stack(rows, axis=1)
        return np.nan_to_num(values, nan=math.inf, posinf=math.inf), errors

    def _weighted_tails_of_discrete(self, amounts: Array) -> list[tuple[Array, Array]]:
        """Return the values and the errors for each member of D, from the sum of E[Z_i; D = a] P(S > amount - a)."""
        lists = weighted_atoms(self._discrete, self._discrete.ceiling, _MOST_PAIRS * 4)
        rows = []
        for member, atoms in zip(members(self._discrete), lists, strict=True):
            tails, errors = np.stack([self._tails_of_rest(amount, atoms) for amount in amounts], axis=1)
            rows.append((tails @ atoms.masses, errors @ atoms.masses + atoms.lost + 1e-13 * member.mean))
        return rows

    def _weighted_tails_of_rest(self, amounts: Array, needs_digits: Array) -> list[tuple[Array, Array]]:
        """Return the values and the errors for each member of S, from the sum of P(D = a) E[Z_i; S > amount - a]."""
        gaps = np.array([self._gaps(amount) for amount in amounts])
        at_gaps = weighted_tails(self._rest, gaps.ravel(), np.repeat(needs_digits, gaps.shape[1]))
        values, errors = (array.reshape(-1, *gaps.shape) @ self._atoms.masses for array in at_gaps)
        return list(zip(values, errors, strict=True))

    def _gaps(self, amount: float) -> Array:
        """Return what each atom of D leaves of an amount."""
        return difference(amount, self._atoms.amounts)

    def _tails_of_rest(self, amount: float, atoms: Atoms) -> tuple[Array, Array]:
        """Return P(S > amount - a) for each of some atoms a, and its errors."""
        rising_gaps = difference(amount, atoms.amounts)[::-1]
        tails, errors, density = self._rest.sharpener.table(rising_gaps, with_density=True)
        # On the scale of the rest, the rounding of the amount itself can be felt.
        return tails[::-1], (errors + 8 * EPS * amount * np.abs(density))[::-1]
