"""The distribution of a loss as estimated from several independent samples of weighted years, called replicates.

The sampling solver draws each replicate from scrambled Sobol' points. Such years are not independent, so the usual
standard errors do not apply. Instead each figure is the mean of the replicates' estimates, and its error is a 99.9%
interval from their spread. To that is added what may lie where no year was drawn, and the error of the sampled model.

A replicate is kept only as its tail and its limited mean at some knots, which are the losses of the first few years
drawn. So any heavy atom is a knot, and the knots are densest where the years are. The tail is kept on both sides of
each knot, as P(Z >= knot) and then P(Z > knot), so the arrays that hold it have two elements for each.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import SOBOL, Technique
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

Amounts = TypeVar("Amounts", float, Array)

# The level of one side of Student's interval. 999 in 1,000 would be 0.9995, and the rest allows for skewed errors.
_INTERVAL_LEVEL = 0.9997
# How many years' worth of chance may lie where none was drawn.
_UNSEEN_YEARS = 8.0
# The rounding error of a year's total, relative to that total and the amounts that cancel in it.
_TOTAL_ROUNDING = 1e-12
# The least rounding error of a total. It is far below any amount of money, and above the smallest float.
_LEAST_ROUNDING = 1e-290
# Later years may pass the worst of the first ones. These multiples of its distance from their median set knots past it.
_FURTHER_KNOTS = np.geomspace(0.01, 1e4, 60)
# How many of the first years must share a total for it to be drawn as an atom.
_ATOM_YEARS = 5
# Of two estimates of a layer's mean, the second is used only if its error is smaller by this factor. Always taking the
# smaller of two errors that are themselves estimates would understate it.
_CLEARLY_SHARPER = 2.0
# The most atoms that are listed.
_MOST_ATOMS = 1000


class TableErrors(NamedTuple):
    """How far a model that is read off tables can be from the true one."""

    absolute: float  # the error of a year's loss, in money
    relative: float  # its further error, as a share of the loss
    probability: float  # the chance of the years that the tables cut off
    misranked: float = 0.0  # that of the years in which they may pair two risks' atoms wrongly

    def at(self, amount: Amounts) -> Amounts:
        """Return the error of a loss of this size."""
        return self.absolute + self.relative * amount


class ReplicatedSample(LossDistribution):
    """The estimate from so many `replicates`, to which years are given by `binned` and `add`.

    The `values` and `weights` of the first years only set the knots. `scale` is the size of a year's claims, and
    `cancelling` is that of any amounts that cancel in a total. The `table_errors` are those of the sampled model.

    The owner sets the `moments`. It may also change `beyond`, which is the part of the mean that was left out by
    cutting off the largest claims, and `controls`, which are each replicate's own correction to a stop-loss premium.
    """

    def __init__(
        self,
        values: Array,
        weights: Array,
        replicates: int,
        bounds: tuple[float, float],
        scale: float,
        cancelling: float,
        table_errors: TableErrors,
        beyond: Figure,
    ) -> None:
        self.moments = Moments(math.nan)
        self.beyond = beyond
        self.controls = np.zeros(replicates)
        self.years = 0
        self._bottom, self._top = bounds
        self._scale = scale
        self._cancelling = cancelling
        self._table_errors = table_errors
        self._error_per_sd = float(special.stdtrit(replicates - 1, _INTERVAL_LEVEL)) / math.sqrt(replicates)

        order = np.argsort(values)
        top = min(self._top, 1e300)
        highest = values[order[-1]]
        further = highest + (highest - values[order[values.size // 2]]) * _FURTHER_KNOTS
        totals = np.concatenate([[0.0], values[order], further[(further > highest) & (further < top)], [top]])
        distinct = np.flatnonzero(np.diff(totals, prepend=-math.inf) > 2 * self._rounding(totals))
        self._knots = as_typed(totals[distinct], totals[distinct] + cancelling)
        self._years_at_knots = np.diff(distinct, append=totals.size)
        self._sides = np.repeat(self._knots, 2)
        # At each side of each knot: the largest weight of any of the first years from there on.
        heaviest = np.maximum.accumulate(np.append(weights[order[-1]], weights[order[::-1]]))[::-1]
        self._heaviest = np.repeat(heaviest[np.clip(distinct - 1, 0, values.size)], 2)

        # A row for each replicate, laid out as `binned` is. Its first element is therefore its whole weight.
        self._sums = np.zeros((replicates, 3 * self._knots.size))
        self._cached_table: tuple[Array, Array] | None = None

    def binned(self, values: Array, weights: Array) -> Array:
        """Return some years in the form that `add` takes. This changes nothing, so any thread may call it.

        First comes the weight from each side of each knot on, and then the weighted sum of min(value, knot) for each.
        """
        order = np.argsort(values)
        values = values[order]
        weights = weights[order]
        rounding = self._rounding(self._knots)
        first_at = np.searchsorted(values, self._knots - rounding, side="left")
        first_past = np.searchsorted(values, self._knots + rounding, side="right")
        tails = np.append(np.cumsum(weights[::-1])[::-1], 0.0)[np.column_stack([first_at, first_past]).ravel()]
        below = np.append(0.0, np.cumsum(weights * values))[first_at]
        return np.append(tails, below + self._knots * tails[::2])

    def add(self, replicate: int, binned: Array, years: int) -> None:
        """Add so many binned years to one replicate."""
        self._sums[replicate] += binned
        self.years += years
        self._cached_table = None

    def average(self, estimates: Array) -> Figure:
        """Return the mean of the replicates' estimates of one figure, with its 99.9% interval."""
        return Figure(float(estimates.mean()), self._error_per_sd * float(estimates.std(ddof=1)))

    @property
    def unseen(self) -> float:
        """The chance that may lie where no year was drawn, if the years there would have a weight of 1."""
        return _UNSEEN_YEARS / self.years

    def undrawn(self, amount: float) -> float:
        """Return the chance past an amount that may lie where no year was drawn."""
        return float(self._undrawn(np.array([amount]))[0])

    def ties_of(self, amount: float) -> tuple[float, float]:
        """Return the least and the greatest total that count as equal to an amount."""
        rounding = float(self._rounding(amount))
        return amount - rounding, amount + rounding

    @property
    def bounds(self) -> tuple[float, float]:
        return self._bottom, self._top

    @property
    def technique(self) -> Technique:
        return SOBOL

    def describe(self) -> str:
        return f"{self.years:,} years sampled with Sobol' points; errors are 99.9% intervals"

    def tail(self, amount: float) -> Figure:
        (value,), (error,) = self._tails(np.array([amount]))
        return Figure(float(value), float(error))

    def mass(self, amount: float) -> Figure:
        rounding = self._rounding(amount)
        k = min(int(np.searchsorted(self._knots, amount - rounding)), self._knots.size - 1)
        mass = Figure(0.0)
        if abs(self._knots[k] - amount) <= rounding:
            mass = self.average((self._sums[:, 2 * k] - self._sums[:, 2 * k + 1]) / self._sums[:, 0])
        # Years that are within the model's error of the amount, or between the knots round it, might be at it.
        model_error = self._table_errors.at(amount)
        (before, after), _ = self._interpolated(np.array([amount - model_error - 4 * rounding, amount + model_error]))
        nearby = abs(float(before - after) - mass.value) + self._chance_between_knots(np.array([amount]))[0] / 2
        # The years of an atom that was never drawn may be of any weight, however light those beside it are.
        weight = float(self._heaviest[2 * k if mass.value else 0])
        return Figure(mass.value, mass.error + 2 * nearby + self.unseen * weight)

    def quantile(self, level: float) -> Figure:
        tails, errors = self._table()
        k = min(int(np.searchsorted(-tails, level - 1)), tails.size - 1)
        chances = 1 - level + np.array([1, 0, -1]) * errors[max(k - 1, 0) : k + 1].max()
        low, value, high = np.interp(-chances, -tails, self._sides).tolist()
        error = max(value - low, high - value)
        if self._top == math.inf and high > self._knots[-2]:  # so rare a level that no year bounds it
            error = math.inf
        if high > 0 and low < self._top:  # a VaR that is surely at either end is not moved by the model's error
            error += self._table_errors.at(value)
        return Figure(value, error)

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def stop_loss(self, amount: float) -> Figure:
        return INFINITE if self.moments.mean == math.inf else self.layer_mean(amount, math.inf)

    def layer_mean(self, low: float, high: float) -> Figure:
        """Return the mean in a layer. If that takes most of the loss, it is best found as the mean less the rest."""
        direct = self._sampled_layer_mean(low, high)
        if high == math.inf or not self.mean.error < direct.error / _CLEARLY_SHARPER:
            return direct
        from_mean = self.mean - self._sampled_layer_mean(0.0, low) - self._sampled_layer_mean(high, math.inf)
        return from_mean.positive if from_mean.error < direct.error / _CLEARLY_SHARPER else direct

    def _sampled_layer_mean(self, low: float, high: float) -> Figure:
        is_unlimited = high == math.inf
        if is_unlimited and (not low or self.moments.mean == math.inf):
            return self.mean
        top = min(high, float(self._knots[-1]))
        if low >= top:
            return Figure(0.0)
        upper, upper_error = self._limited_means(top)
        lower, lower_error = self._limited_means(low)
        estimates = upper - lower
        mean = self.average(estimates + self.controls if is_unlimited else estimates)
        (chance,), _ = self._interpolated(np.array([low]))
        # The years that were not drawn, or were cut off, are taken to be like those that pass the layer's start.
        usual_loss = float(np.mean(estimates)) / chance if chance else min(top - low, low + self._scale)
        missing = self.undrawn(low) * usual_loss + self._table_errors.probability * low
        error = mean.error + upper_error + lower_error + missing + self._table_errors.at(low + usual_loss) * chance
        if is_unlimited:
            return (Figure(mean.value, float(error)) + self.beyond).positive
        return Figure(mean.value, float(error + min(self._table_errors.probability * (high - low), self.beyond.value)))

    def survey(self, digits: int) -> TailSurvey:
        return TailSurvey(
            self._tails, lambda reach: self.atoms(0.0, reach)[0], lambda chance: self.landmark(1 - chance)
        )

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        tails, _ = self._table()
        masses = -np.diff(tails)[::2]
        kept = np.flatnonzero((self._years_at_knots >= _ATOM_YEARS) & (self._knots >= low) & (self._knots <= high))
        kept = np.sort(kept[np.argsort(-masses[kept])[:_MOST_ATOMS]])
        return self._knots[kept], masses[kept]

    def curve(self, x: Array) -> Curve:
        amounts, masses = self.atoms(0.0, math.inf)
        atoms_so_far = np.append(0, np.cumsum(masses))

        def tail_without_steps(y: Array) -> Array:
            return self._interpolated(y)[0] + atoms_so_far[np.searchsorted(amounts, y + self._rounding(y))]

        half_width = np.maximum((x[-1] - x[0]) / 120, x / 400)  # of the window over which the density is averaged
        left, right = np.maximum(x - half_width, 0), x + half_width
        density = np.maximum(tail_without_steps(left) - tail_without_steps(right), 0) / (right - left)
        tail, errors = self._tails(x)
        return Curve(x, tail, density, errors / 5)

    def _distance_from_level(self, var: float, level: float) -> float:
        """On an atom, the tail need only be compared with 1 - level on the side where the true VaR may lie."""
        (before, after), errors = self._tails(np.array([var - 4 * self._rounding(var), var]))
        return max(after - (1 - level), 1 - level - before, -float(errors.max())) + float(errors.max())

    def _rounding(self, amount: Array | float) -> Array:
        """Return how near another total must be to count as equal. It is never zero, so zero has two sides."""
        return _TOTAL_ROUNDING * (np.asarray(amount) + self._cancelling) + _LEAST_ROUNDING

    def _table(self) -> tuple[Array, Array]:
        """Return the tail at each side of each knot, and its error."""
        if self._cached_table is None:
            estimates = self._sums[:, : self._sides.size] / self._sums[:, :1]
            errors = self._error_per_sd * estimates.std(axis=0, ddof=1) + self._undrawn(self._sides)
            self._cached_table = estimates.mean(axis=0), errors
        return self._cached_table

    def _undrawn(self, x: Array) -> Array:
        errors = self._table_errors
        return self.unseen * np.interp(x, self._sides, self._heaviest) + errors.probability + errors.misranked

    def _interpolated(self, x: Array) -> tuple[Array, Array]:
        """Return the tail and its sampling error, by straight lines between the knots."""
        just_past = x + self._rounding(x)
        tails, errors = (np.interp(just_past, self._sides, column) for column in self._table())
        is_certain = (just_past < self._bottom) | (just_past >= self._top)
        return np.where(is_certain, x < self._bottom, tails), np.where(is_certain, 0.0, errors)

    def _tails(self, x: Array) -> tuple[Array, Array]:
        """Return the tail and its whole error: from sampling, from interpolation and from the model's tables."""
        tails, errors = self._interpolated(x)
        shifted, _ = self._interpolated(x + self._table_errors.at(x))
        return tails, errors + self._chance_between_knots(x) * (errors > 0) + 2 * (tails - shifted)

    def _chance_between_knots(self, x: Array) -> Array:
        """Return the chance between the knots on either side of x, which may lie anywhere there. It is 0 at a knot."""
        tails, _ = self._table()
        k = np.clip(np.searchsorted(self._sides, x + self._rounding(x), side="right"), 1, tails.size - 1)
        return (tails[k - 1] - tails[k]) * (x - self._rounding(x) > self._sides[k - 1])

    @limits_allowed
    def _limited_means(self, amount: float) -> tuple[Array, float]:
        """Return each replicate's E[min(Z, amount)], and how far off that may be between two knots."""
        k = int(np.clip(np.searchsorted(self._knots, amount), 1, self._knots.size - 1))
        left, right = self._knots[k - 1], self._knots[k]
        columns = [2 * k - 1, 2 * k, self._sides.size + k - 1, self._sides.size + k]
        left_slope, right_slope, at_left, at_right = (self._sums[:, columns] / self._sums[:, :1]).T
        # It is concave, so it lies between the chord and the tangents, whose slopes are the tails.
        chord = at_left + (at_right - at_left) * ((amount - left) / (right - left))
        tangent = np.minimum(at_left + left_slope * (amount - left), at_right - right_slope * (right - amount))
        return (chord + tangent) / 2, float(np.abs(tangent - chord).mean()) / 2
