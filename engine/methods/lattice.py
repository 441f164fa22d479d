"""A distribution on 0, h, 2h, ..., and how lattices of halving step are extrapolated when no step is given."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.core.figure import UNKNOWN, Figure, number_text
from engine.core.lazy import cached_property
from engine.core.progress import quietly, tell
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.methods.lives import LatticeLives
from engine.methods.request import Request
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.moments import Moments
from engine.model.severity.discretise import Discretised
from engine.numerics import TIE, Array
from engine.numerics.roots import root
from engine.numerics.sequences import cubic, index_below, multiples, running_sum

MAX_CHOSEN = 2**21  # the most steps that are taken without being asked for


@dataclass(frozen=True, eq=False)
class Growth:
    """A recursion under way: the claim masses f, and the masses g and their running sum G so far."""

    step: float
    f: Array
    g: Array
    cumulative: Array
    expected: float  # the amount at which it will stop, roughly

    def crossed(self, level: float, count: int) -> float | None:
        """VaR, if the first `count` steps reach the level."""
        index = int(np.searchsorted(self.cumulative[:count], level - 1e-14))
        return float(multiples(index, self.step)) if index < count else None


@dataclass(eq=False)
class Lattice(LossDistribution):
    """The first masses of a lattice distribution whose whole mean is `lattice_mean`. Errors are left unstated."""

    step: float
    masses: Array
    lattice_mean: float
    moments: Moments
    text: str = ""
    settings: dict[str, object] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @cached_property
    def cumulative(self) -> Array:
        return running_sum(self.masses)

    @property
    def mean(self) -> Figure:
        return Figure(self.lattice_mean, math.nan)

    @property
    def end(self) -> float:
        return self.step * (self.masses.size - 1)

    def describe(self) -> str:
        return f"{self.text}, step {number_text(self.step)}"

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
        if k < 0 or amount > k * self.step * TIE:
            return Figure(0.0, math.nan)
        return Figure(float(np.clip(self.masses[k], 0, 1)), math.nan) if k < self.masses.size else UNKNOWN

    def limited(self, amount: float) -> Figure:
        k = int(index_below(amount, self.step))
        if k >= self.masses.size:
            return UNKNOWN
        area = self.step * float(np.sum(1 - self.cumulative[: max(k, 0)]))
        return Figure(area + (amount - max(k, 0) * self.step) * self.tail(amount).value, math.nan)

    def quantile(self, level: float) -> Figure:
        reached = self.cumulative >= level - 1e-14
        return Figure(float(multiples(int(reached.argmax()), self.step)), math.nan) if reached.any() else UNKNOWN

    def curve(self, x: Array) -> Curve:
        return lattice_curve(self.step, self.masses, self.cumulative, x)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        first, last = max(math.ceil(low / self.step), 0), min(int(high / self.step) + 1, self.masses.size)
        if last - first > 400:
            first, last = 0, int(low <= 0)
        return multiples(np.arange(first, last), self.step), np.maximum(self.masses[first:last], 0)

    def smooth_cdf(self, amount: float, offset: float) -> float:
        """The cubic through the four nearest values, where the sum up to point k stands at (k + offset) h."""
        t = amount / self.step - offset
        return float(cubic(self.cumulative, t)) if self.masses.size >= 4 and t <= self.masses.size else math.nan

    def smooth_quantile(self, level: float, offset: float = 0.5) -> float:
        point = self.quantile(level).value
        if not point > 0:
            return point
        low, high = max(point + (offset - 1.5) * self.step, 0.0), point + (offset + 0.5) * self.step
        found = root(lambda z: self.smooth_cdf(z, offset) - level, low, high, 1e-13)
        return found if math.isfinite(found) else point


def whole_mean(compound: ClaimSum, claim: Discretised) -> float:
    """The mean of the sum on the claim's unbounded lattice."""
    if isinstance(compound, Census):
        return LatticeLives(compound, claim).mean
    return compound.collective.frequency.moments.mean * claim.mean() if compound.claims else 0.0


def lattice_curve(step: float, masses: Array, cumulative: Array, x: Array) -> Curve:
    """A lattice distribution for drawing, with its masses spread into a density."""
    k = index_below(x, step)
    x, k = x[k < masses.size], np.maximum(k[k < masses.size], 0)
    near = np.minimum(np.maximum(np.rint(x / step), 1).astype(int), masses.size - 1)
    wide = x.size > 2 and k[-1] - k[0] > 4 * x.size and not np.all(masses[near] > 0)
    density = np.gradient(cumulative[k], x) if wide else np.maximum(masses[near], 0) / step
    return Curve(x, np.clip(1 - cumulative[k], 0, 1), density, 1e-13)


class Extrapolated(LossDistribution):
    """Interpolated figures from steps 2h and h, with the leading error term removed (Richardson)."""

    def __init__(self, coarse: Lattice, fine: Lattice, order: int, reference: LossDistribution) -> None:
        self._pair, self._weight, self._reference = (coarse, fine), 1 / (2**order - 1), reference
        self.moments = fine.moments

    def describe(self) -> str:
        return self._pair[1].describe() + ", extrapolated"

    def notes(self) -> list[str]:
        return self._pair[1].notes()

    def chosen(self) -> dict[str, object]:
        return self._pair[1].chosen()

    def mass(self, amount: float) -> Figure:
        return self._reference.mass(amount)

    def tail(self, amount: float) -> Figure:
        if amount <= 0:
            return self._reference.tail(amount)
        if self._reference.mass(amount).value > 0:
            found = self._combined(lambda lattice: lattice.tail(amount).value, 1.0)
        else:
            found = self._combined(lambda lattice: 1 - lattice.smooth_cdf(amount, 0.5))
        return Figure(float(np.clip(found.value, 0, 1)), math.nan)

    def limited(self, amount: float) -> Figure:
        return self._combined(lambda lattice: lattice.limited(amount).value)

    def stop_loss(self, amount: float) -> Figure:
        return self._combined(lambda lattice: lattice.stop_loss(amount).value)

    def quantile(self, level: float) -> Figure:
        if self._reference.quantile(level).error == 0:  # on an atom, across which nothing may be interpolated
            return self._pair[1].quantile(level)
        return self._combined(lambda lattice: lattice.smooth_quantile(level))

    def shortfall(self, level: float) -> Figure:
        return self._combined(lambda lattice: lattice.shortfall(level).value)

    def curve(self, x: Array) -> Curve:
        return self._pair[1].curve(x)

    def _combined(self, figure: Callable[[Lattice], float], weight: float | None = None) -> Figure:
        coarse, fine = map(figure, self._pair)
        return Figure(
            fine + (fine - coarse) * (weight or self._weight) if math.isfinite(fine + coarse) else fine, math.nan
        )


def to_digits(
    request: Request, solve: Callable[[float], Lattice], rule: str, most: int = MAX_CHOSEN
) -> LossDistribution:
    """Halve the step until the figures reach the digits asked for, or the lattice has `most` points."""
    severity, reach = request.compound.severity, request.reach()
    if not severity.pieces and reach <= most * (severity.unit or 0.0):
        return solve(severity.unit or 1.0)
    # A step much larger than a typical claim would throw the bulk of the claims away.
    step = max(min(reach / min(1024, most / 4), request.compound.median_claim or reach), 4 * reach / most)
    unit = severity.unit if severity.unit and severity.unit >= step else 1.0
    step = unit * 2.0 ** math.ceil(math.log2(step / unit))
    coarse = solve(step)
    while True:
        step /= 2
        tell(f"Refining: step {number_text(step)}")
        with quietly():
            fine = solve(step)
        result = Extrapolated(coarse, fine, 1 if rule in ("forward", "backward") else 2, request.reference)
        if 2 * reach / step > most or reaches(result, request):
            return result
        coarse = fine


def reaches(result: LossDistribution, request: Request) -> bool:
    """Whether a result agrees with the automatic one to the digits asked for."""
    pairs = []
    for level in request.question.levels:
        pairs += [(result.quantile(level), request.reference.quantile(level))]
        pairs += [(result.shortfall(level), request.reference.shortfall(level))]
    for amount in request.question.amounts:
        pairs += [(result.cdf(amount), request.reference.cdf(amount))]
    allowed = 0.5 * 10.0**-request.question.digits
    return all(
        a.value == b.value or abs(a.value - b.value) <= allowed * b.value + b.error + 1e-11 * (b.value < 1e-6)
        for a, b in pairs
    )
