"""The exact distribution of a loss that has one known value in each of some equally likely years.

Every figure is a count or a mean over the years, so its only error is that of rounding. With the n values in rising
order, VaR at the level p is the one of rank ceil(n p).
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import LISTED_YEARS, Technique
from engine.model.event_years import moments_of, rank_at
from engine.model.moments import Moments
from engine.numerics import EPS, TIE_RATIO, Array
from engine.numerics.atoms import Atoms

# The relative rounding of a mean over the years, each of which is itself a sum of events.
ROUNDING = 64 * EPS
# An amount is drawn as an atom if it has at least this chance. The rarer ones are drawn together, as a density.
_LEAST_DRAWN_ATOM = 0.002
# The density at an amount is averaged over a window that is this share of the plot's width.
_WINDOW_SHARE = 1 / 60


class EquallyLikely(LossDistribution):
    """The distribution that gives each of some `values` the same chance."""

    def __init__(self, values: Array) -> None:
        self._sorted = np.sort(values)
        self._count = values.size

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return moments_of(self._sorted)

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self._sorted[0]), float(self._sorted[-1])

    @property
    def technique(self) -> Technique:
        return LISTED_YEARS

    def describe(self) -> str:
        return f"Exact, from each of the table's {self._count:,} years"

    def tail(self, amount: float) -> Figure:
        return self._chance(self._count - int(self._years_up_to(amount)))

    def cdf(self, amount: float) -> Figure:
        return self._chance(int(self._years_up_to(amount)))

    def mass(self, amount: float) -> Figure:
        return self._chance(int(self._years_up_to(amount) - np.searchsorted(self._sorted, amount / TIE_RATIO)))

    def quantile(self, level: float) -> Figure:
        return Figure(float(self._sorted[rank_at(level, self._count) - 1]))

    def shortfall(self, level: float) -> Figure:
        var = self.quantile(level).value
        premium = self.stop_loss(var)
        # The level has a rounding of its own, which is large beside a small 1 - level.
        error = (premium.error + premium.value * EPS / (1 - level)) / (1 - level)
        return Figure(min(var + premium.value / (1 - level), self.bounds[1]), error)

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def stop_loss(self, amount: float) -> Figure:
        return self.layer_mean(amount, math.inf)

    def layer_mean(self, low: float, high: float) -> Figure:
        reached = np.minimum(self._sorted[int(self._years_up_to(low)) :], high)
        return Figure(float((reached - low).sum()) / self._count, ROUNDING * float(reached.sum()) / self._count)

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        shares = np.minimum((self._sorted[int(self._years_up_to(low)) :] - low) / (high - low), 1.0)
        integrals = [float((shares**power).sum()) / power / self._count for power in range(1, 5)]
        rounding = ROUNDING * high / (high - low) * shares.size / self._count
        return [Figure(integral, rounding) for integral in integrals]

    def survey(self, digits: int) -> TailSurvey:
        def tails(x: Array) -> tuple[Array, Array]:
            chances = (self._count - self._years_up_to(x)) / self._count
            return chances, EPS * chances

        def jumps(reach: float) -> Array:
            return self._atoms.between(0.0, reach).amounts

        return TailSurvey(tails, jumps, lambda chance: self.landmark(1 - chance))

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        atoms = self._atoms.where(self._atoms.masses >= _LEAST_DRAWN_ATOM).between(low, high)
        return atoms.amounts, atoms.masses

    def curve(self, x: Array) -> Curve:
        light = self._atoms.where(self._atoms.masses < _LEAST_DRAWN_ATOM)
        masses_below = np.append(0.0, np.cumsum(light.masses))
        half_width = _WINDOW_SHARE / 2 * float(x[-1] - x[0]) or 1.0
        left = np.maximum(x - half_width, 0.0)
        right = x + half_width
        in_window = np.diff(masses_below[np.searchsorted(light.amounts, [left, right])], axis=0)[0]
        return Curve(x, 1 - self._years_up_to(x) / self._count, in_window / (right - left))

    @cached_property
    def _atoms(self) -> Atoms:
        years = Atoms.merged(self._sorted, np.ones(self._count))
        return Atoms(years.amounts, years.masses / self._count)

    def _years_up_to(self, x: Array | float) -> Array:
        """Return the number of years whose loss is at most x, counting one that is above it only by rounding."""
        return np.asarray(np.searchsorted(self._sorted, np.multiply(x, TIE_RATIO), side="right"))

    def _chance(self, years: int) -> Figure:
        chance = years / self._count
        return Figure(chance, EPS * chance if years < self._count else 0.0)
