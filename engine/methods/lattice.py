"""What the lattice methods share: Panjer's recursion, the FFT, plain convolution and the Volterra equation.

Each computes the masses of the year's total on the points 0, h, 2h, ..., and returns them as a `Lattice`. If the user
gives no step h, `to_digits` halves it and extrapolates from the last two lattices, until the figures agree with the
automatic method's. The figures have NaN for an error, which is measured later from that same answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.core.figure import UNKNOWN, Figure, number_text
from engine.core.lazy import cached_property
from engine.core.progress import quietly, report_progress
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.technique import LATTICE, Technique
from engine.errors import ModelError
from engine.methods.lives import LatticeLives
from engine.methods.request import MAX_LATTICE, Request
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.moments import Moments
from engine.model.severity.discretise import Discretised
from engine.numerics import TIE_RATIO, Array
from engine.numerics.roots import root
from engine.numerics.sequences import cubic, index_below, multiples, running_sum

# A running sum of masses reaches a level if it is within this rounding error of it.
LEVEL_ROUNDING = 1e-14
# The most steps that are taken unless the user asks for more.
_MAX_CHOSEN_POINTS = 2**21
# The most lattice points that are drawn as atoms. With more in view, only the atom at zero is.
_MOST_ATOMS_DRAWN = 400


@dataclass(frozen=True, eq=False)
class Growth:
    """A recursion under way, for the window to draw: the claim's masses f, and the total's masses g so far."""

    step: float
    f: Array
    g: Array
    cumulative: Array  # the running sum of g
    expected: float  # the amount at which it will stop, roughly

    def crossed(self, level: float, count: int) -> float | None:
        """Return VaR if the first `count` steps reach the level, and otherwise None."""
        index = int(np.searchsorted(self.cumulative[:count], level - LEVEL_ROUNDING))
        return float(multiples(index, self.step)) if index < count else None


@dataclass(eq=False)
class Lattice(LossDistribution):
    """A distribution on the multiples of `step`, with its first `masses`. Figures past those are unknown."""

    step: float
    masses: Array
    lattice_mean: float  # the mean over all the points, including those that were not computed
    moments: Moments  # the model's exact ones
    method_text: str = ""  # the start of the description
    settings: dict[str, object] = field(default_factory=dict)  # those that the method chose, apart from the step
    remarks: list[str] = field(default_factory=list)  # notes for the user

    @cached_property
    def cumulative(self) -> Array:
        return running_sum(self.masses)

    @property
    def mean(self) -> Figure:
        return Figure(self.lattice_mean, math.nan)

    @property
    def end(self) -> float:
        """The last amount whose mass is known."""
        return self.step * (self.masses.size - 1)

    @property
    def technique(self) -> Technique:
        return LATTICE

    def describe(self) -> str:
        return f"{self.method_text}, {number_text(self.step)} apart"

    def notes(self) -> list[str]:
        return self.remarks

    def chosen(self) -> dict[str, object]:
        return {"step": self.step, **self.settings}

    def cdf(self, amount: float) -> Figure:
        k = int(index_below(amount, self.step))
        if k >= self.masses.size:
            return UNKNOWN
        return Figure(float(np.clip(self.cumulative[k], 0, 1)) if k >= 0 else 0.0, math.nan)

    def tail(self, amount: float) -> Figure:
        return Figure(1 - self.cdf(amount).value, math.nan)

    def mass(self, amount: float) -> Figure:
        k = int(index_below(amount, self.step))
        if k < 0 or amount > k * self.step * TIE_RATIO:
            return Figure(0.0, math.nan)
        return Figure(float(np.clip(self.masses[k], 0, 1)), math.nan) if k < self.masses.size else UNKNOWN

    def limited(self, amount: float) -> Figure:
        k = max(int(index_below(amount, self.step)), 0)
        if k >= self.masses.size:
            return UNKNOWN
        whole_steps = self.step * float(np.sum(1 - self.cumulative[:k]))
        return Figure(whole_steps + (amount - k * self.step) * self.tail(amount).value, math.nan)

    def quantile(self, level: float) -> Figure:
        reached = self.cumulative >= level - LEVEL_ROUNDING
        return Figure(float(multiples(int(reached.argmax()), self.step)), math.nan) if reached.any() else UNKNOWN

    def curve(self, x: Array) -> Curve:
        return lattice_curve(self.step, self.masses, self.cumulative, x)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        start, stop = max(math.ceil(low / self.step), 0), min(int(high / self.step) + 1, self.masses.size)
        if stop - start > _MOST_ATOMS_DRAWN:
            start, stop = 0, int(low <= 0)
        return multiples(np.arange(start, stop), self.step), np.maximum(self.masses[start:stop], 0)

    def smooth_cdf(self, amount: float, offset: float = 0.5) -> float:
        """Return the CDF from a cubic through the four nearest running sums, with the k-th at (k + offset) h."""
        t = amount / self.step - offset
        return float(cubic(self.cumulative, t)) if self.masses.size >= 4 and t <= self.masses.size else math.nan

    def smooth_quantile(self, level: float) -> float:
        """Return the amount at which `smooth_cdf` reaches the level, or the lattice's own VaR if that fails."""
        point = self.quantile(level).value
        if not point > 0:
            return point
        var = root(lambda z: self.smooth_cdf(z) - level, max(point - self.step, 0.0), point + self.step, 1e-13)
        return var if math.isfinite(var) else point


def points_needed(request: Request, step: float) -> float:
    """Return how many lattice points the figures will need. Too many are refused, before any memory is taken."""
    steps = request.reach() / step
    if steps > MAX_LATTICE:
        raise ModelError(
            f"a step of {step:g} needs about {steps:.3g} grid points, and the limit is {MAX_LATTICE:,}; "
            "enter a larger step",
            "step",
        )
    return steps + 1


def whole_mean(compound: ClaimSum, claim: Discretised) -> float:
    """Return the mean of the total when its claims are put on a lattice that has no end."""
    if isinstance(compound, Census):
        return LatticeLives(compound, claim).mean
    return compound.collective.frequency.moments.mean * claim.mean() if compound.claims else 0.0


def lattice_curve(step: float, masses: Array, cumulative: Array, x: Array) -> Curve:
    """Return a lattice distribution's curve at the amounts x that it reaches, with its masses spread into a density."""
    k = index_below(x, step)
    is_reached = k < masses.size
    x = x[is_reached]
    k = np.maximum(k[is_reached], 0)
    nearest = np.minimum(np.maximum(np.rint(x / step), 1).astype(int), masses.size - 1)
    # If the amounts are many points apart and some points are empty, the nearest mass says little of the density.
    is_sparse = x.size > 2 and k[-1] - k[0] > 4 * x.size and not np.all(masses[nearest] > 0)
    density = np.gradient(cumulative[k], x) if is_sparse else np.maximum(masses[nearest], 0) / step
    return Curve(x, np.clip(1 - cumulative[k], 0, 1), density, 1e-13)


class Extrapolated(LossDistribution):
    """The figures from lattices with the steps 2h and h, with the error term in h^order removed (Richardson).

    The `reference` is the automatic answer. It tells where the true distribution has atoms.
    """

    def __init__(self, coarse: Lattice, fine: Lattice, order: int, reference: LossDistribution) -> None:
        self.moments = fine.moments
        self._coarse = coarse
        self._fine = fine
        self._order = order
        self._reference = reference

    @property
    def technique(self) -> Technique:
        return LATTICE

    def describe(self) -> str:
        return self._fine.describe() + ", extrapolated"

    def notes(self) -> list[str]:
        return self._fine.notes()

    def chosen(self) -> dict[str, object]:
        return self._fine.chosen()

    def mass(self, amount: float) -> Figure:
        return self._reference.mass(amount)

    def tail(self, amount: float) -> Figure:
        if amount <= 0:
            return self._reference.tail(amount)
        if self._reference.mass(amount).value > 0:  # on an atom, across which nothing may be interpolated
            tail = self._extrapolate(lambda lattice: lattice.tail(amount).value, order=1)
        else:
            tail = self._extrapolate(lambda lattice: 1 - lattice.smooth_cdf(amount))
        return Figure(float(np.clip(tail.value, 0, 1)), math.nan)

    def limited(self, amount: float) -> Figure:
        return self._extrapolate(lambda lattice: lattice.limited(amount).value)

    def stop_loss(self, amount: float) -> Figure:
        return self._extrapolate(lambda lattice: lattice.stop_loss(amount).value)

    def quantile(self, level: float) -> Figure:
        if self._reference.quantile(level).error == 0:  # on an atom
            return self._fine.quantile(level)
        return self._extrapolate(lambda lattice: lattice.smooth_quantile(level))

    def shortfall(self, level: float) -> Figure:
        return self._extrapolate(lambda lattice: lattice.shortfall(level).value)

    def curve(self, x: Array) -> Curve:
        return self._fine.curve(x)

    def _extrapolate(self, figure: Callable[[Lattice], float], order: int | None = None) -> Figure:
        coarse, fine = figure(self._coarse), figure(self._fine)
        weight = 1 / (2 ** (order or self._order) - 1)
        return Figure(fine + (fine - coarse) * weight if math.isfinite(fine + coarse) else fine, math.nan)


def to_digits(
    request: Request, solve: Callable[[float], Lattice], rule: str, max_points: int = _MAX_CHOSEN_POINTS
) -> LossDistribution:
    """Halve the step until the figures reach the digits asked for, or the lattice has `max_points`.

    `solve` computes the lattice for a step, and `rule` names the way in which it puts a claim on the points.
    """
    severity = request.compound.severity
    reach = request.reach()
    if not severity.pieces and reach <= max_points * (severity.unit or 0.0):
        return solve(severity.unit or 1.0)  # the claims lie on a lattice of their own, which is exact
    # A step much larger than a typical claim would throw the bulk of the claims away.
    step = max(min(reach / min(1024, max_points / 4), request.compound.median_claim or reach), 4 * reach / max_points)
    unit = severity.unit if severity.unit and severity.unit >= step else 1.0
    step = unit * 2.0 ** math.ceil(math.log2(step / unit))
    order = 1 if rule in ("forward", "backward") else 2
    coarse = solve(step)
    while True:
        step /= 2
        report_progress(f"Refining the grid to a step of {number_text(step)}")
        with quietly():
            fine = solve(step)
        result = Extrapolated(coarse, fine, order, request.reference)
        if 2 * reach / step > max_points or _has_digits(result, request):
            return result
        coarse = fine


def _has_digits(result: LossDistribution, request: Request) -> bool:
    """Return whether a result agrees with the automatic one to the digits asked for."""
    pairs = []
    for level in request.question.levels:
        pairs.append((result.quantile(level), request.reference.quantile(level)))
        pairs.append((result.shortfall(level), request.reference.shortfall(level)))
    for amount in request.question.amounts:
        pairs.append((result.cdf(amount), request.reference.cdf(amount)))
    tolerance = 0.5 * 10.0**-request.question.digits

    def agrees(figure: Figure, reference: Figure) -> bool:
        rounding = 1e-11 if reference.value < 1e-6 else 0.0  # a tiny chance cannot have all its digits
        allowed = tolerance * reference.value + reference.error + rounding
        return figure.value == reference.value or abs(figure.value - reference.value) <= allowed

    return all(agrees(*pair) for pair in pairs)
