"""The distribution that several independent samples of weighted years give, with errors from their spread.

Each sample is kept only as its tail and limited mean at some knots, which are the values of the first few years drawn.
So any atom of weight is a knot, and the knots are densest where the years are.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

Amounts = TypeVar("Amounts", float, Array)

_COVER = 0.9997  # one side of Student's interval: 999 in 1,000 is 0.9995, and the rest allows for skewed errors
_UNSEEN = 8.0  # years' worth of chance that may lie where none was drawn
_SAME = 1e-12  # of an amount and the claims behind it: the rounding of a year's total
_LEAST_GAP = 1e-290  # far below any amount of money, and above the smallest float
_ATOM, _MOST_ATOMS = 5, 1000  # years that make an atom worth drawing, and how many are listed


class TableErrors(NamedTuple):
    """How far a model that is read off tables can be from the true one."""

    absolute: float  # the error of a year's loss, in money
    relative: float  # its further error, as a share of the loss
    probability: float  # the chance of the years that the tables cut off

    def at(self, amount: Amounts) -> Amounts:
        """Return the error of a loss of this size."""
        return self.absolute + self.relative * amount


class ReplicatedSample(LossDistribution):
    """`values` and `weights` are of the first years, and `scale` is the size of a year's claims. Totals that
    differ by less than the rounding of `cancelling`, the size of any amounts that cancel in them, are taken as equal.

    The `table_errors` are those of the model that was sampled. `beyond` is the part
    of the mean that cutting off the claims has left out. `controls` are each sample's own further correction to it.
    """

    def __init__(
        self,
        values: Array,
        weights: Array,
        count: int,
        bounds: tuple[float, float],
        scale: float,
        cancelling: float,
        table_errors: TableErrors,
        beyond: Figure,
    ) -> None:
        self.moments, self.beyond, self.years = Moments(math.nan), beyond, 0
        self.controls = np.zeros(count)
        self._bounds, self._scale, self._table_errors = bounds, scale, table_errors
        self._cancelling = cancelling
        self._spread = float(special.stdtrit(count - 1, _COVER)) / math.sqrt(count)
        order = np.argsort(values)
        knots = np.concatenate([[0.0], values[order], [min(bounds[1], 1e300)]])
        starts = np.flatnonzero(np.diff(knots, prepend=-math.inf) > 2 * self._hair(knots))
        self._knots = as_typed(knots[starts], knots[starts] + cancelling)
        self._repeats = np.diff(starts, append=knots.size)
        self._heaviest = np.maximum.accumulate(np.append(weights[order[-1]], weights[order[::-1]]))[::-1]
        self._heaviest = np.repeat(self._heaviest[np.clip(starts - 1, 0, values.size)], 2)
        self._amounts = np.repeat(self._knots, 2)
        self._sums = np.zeros((count, 3 * self._knots.size))
        self._table: tuple[Array, Array] | None = None

    def binned(self, values: Array, weights: Array) -> Array:
        """For `add`: the weight from each knot on and past it, in turn, and then the limited sums."""
        order, hair = np.argsort(values), self._hair(self._knots)
        values, weights = values[order], weights[order]
        first_at = np.searchsorted(values, self._knots - hair, side="left")
        first_past = np.searchsorted(values, self._knots + hair, side="right")
        places = np.column_stack([first_at, first_past]).ravel()
        tails = np.append(np.cumsum(weights[::-1])[::-1], 0.0)[places]
        below = np.append(0.0, np.cumsum(weights * values))[places[::2]]
        return np.append(tails, below + self._knots * tails[::2])

    def add(self, sample: int, binned: Array, years: int) -> None:
        self._sums[sample] += binned
        self.years, self._table = self.years + years, None

    def average(self, each: Array) -> Figure:
        """Of one figure from each sample."""
        return Figure(float(each.mean()), self._spread * float(each.std(ddof=1)))

    @property
    def unseen(self) -> float:
        return _UNSEEN / self.years

    def undrawn(self, amount: float) -> float:
        """The chance past an amount that may lie where no year was drawn."""
        return float(self._floor(np.array([amount]))[0])

    @property
    def bounds(self) -> tuple[float, float]:
        return self._bounds

    def describe(self) -> str:
        return f"Scrambled Sobol' points, {self.years:,} years; errors are 99.9% intervals"

    def tail(self, amount: float) -> Figure:
        values, errors = self._tails(np.array([amount]))
        return Figure(float(values[0]), float(errors[0]))

    def mass(self, amount: float) -> Figure:
        hair, blur = self._hair(amount), self._table_errors.at(amount)
        k = min(int(np.searchsorted(self._knots, amount - hair)), self._knots.size - 1)
        own = (self._sums[:, 2 * k] - self._sums[:, 2 * k + 1]) / self._sums[:, 0]
        found = self.average(own) if abs(self._knots[k] - amount) <= hair else Figure(0.0)
        near = float(-np.diff(self._read(np.array([amount - blur - 4 * hair, amount + blur]))[0])[0]) - found.value
        near = abs(near) + self._between(np.array([amount]))[0] / 2
        # The years of an atom that was never drawn may be of any weight, however light those beside it are.
        weight = float(self._heaviest[2 * k if found.value else 0])
        return Figure(found.value, found.error + 2 * near + self.unseen * weight)

    def quantile(self, level: float) -> Figure:
        tails, errors = self._tabled()
        k = min(int(np.searchsorted(-tails, level - 1)), tails.size - 1)
        chances = 1 - level + np.array([1, 0, -1]) * errors[max(k - 1, 0) : k + 1].max()
        low, value, high = np.interp(-chances, -tails, self._amounts).tolist()
        return Figure(
            value, max(value - low, high - value) + self._table_errors.at(value) * (high > 0 and low < self._bounds[1])
        )

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def stop_loss(self, amount: float) -> Figure:
        return INFINITE if self.moments.mean == math.inf else self.layer_mean(amount, math.inf)

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf and (not low or self.moments.mean == math.inf):
            return self.mean
        top = min(high, float(self._knots[-1]))
        if low >= top:
            return Figure(0.0)
        (upper, rough), (lower, rougher) = self._limited(top), self._limited(low)
        found, (chance, _) = (
            self.average(upper - lower + self.controls * (high == math.inf)),
            self._read(np.array([low])),
        )
        # The years that were not drawn, or were cut off, are taken to be like those that pass the layer's start.
        usual = float(np.mean(upper - lower)) / chance[0] if chance[0] else min(top - low, low + self._scale)
        unseen = self._floor(np.array([low]))[0] * usual + self._table_errors.probability * low
        error = found.error + rough + rougher + unseen + self._table_errors.at(low + usual) * chance[0]
        if high == math.inf:
            return (Figure(found.value, float(error)) + self.beyond).positive
        return Figure(found.value, float(error + min(self._table_errors.probability * (high - low), self.beyond.value)))

    def survey(self, digits: int) -> TailSurvey:
        return TailSurvey(
            self._tails, lambda reach: self.atoms(0.0, reach)[0], lambda chance: self.landmark(1 - chance)
        )

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        masses = -np.diff(self._tabled()[0])[::2]
        kept = np.flatnonzero((self._repeats >= _ATOM) & (self._knots >= low) & (self._knots <= high))
        kept = np.sort(kept[np.argsort(-masses[kept])[:_MOST_ATOMS]])
        return self._knots[kept], masses[kept]

    def curve(self, x: Array) -> Curve:
        amounts, masses = self.atoms(0.0, math.inf)
        width = np.maximum((x[-1] - x[0]) / 400, x / 400)
        ends = np.maximum(x - width, 0), x + width
        before, after = (
            self._read(end)[0] + np.append(0, np.cumsum(masses))[np.searchsorted(amounts, end + self._hair(end))]
            for end in ends
        )
        tail, noise = self._tails(x)
        return Curve(x, tail, np.maximum(before - after, 0) / (ends[1] - ends[0]), noise / 5)

    def _hair(self, amount: Array | float) -> Array:
        """Return how near another total must be to count as equal. It is never zero, so zero has two sides."""
        return _SAME * (np.asarray(amount) + self._cancelling) + _LEAST_GAP

    def _tabled(self) -> tuple[Array, Array]:
        """The chance from each knot on and past it, in turn, and its error."""
        if self._table is None:
            each = self._sums[:, : self._amounts.size] / self._sums[:, :1]
            errors = self._spread * each.std(axis=0, ddof=1) + self._floor(self._amounts)
            self._table = each.mean(axis=0), errors
        return self._table

    def _floor(self, x: Array) -> Array:
        """The least error of a chance."""
        return self.unseen * np.interp(x, self._amounts, self._heaviest) + self._table_errors.probability

    def _read(self, x: Array) -> tuple[Array, Array]:
        tails, errors = (np.interp(x + self._hair(x), self._amounts, part) for part in self._tabled())
        sure = (x + self._hair(x) < self._bounds[0]) | (x + self._hair(x) >= self._bounds[1])
        return np.where(sure, x < self._bounds[0], tails), np.where(sure, 0.0, errors)

    def _tails(self, x: Array) -> tuple[Array, Array]:
        """With what the knots and the blur add to the error."""
        tails, errors = self._read(x)
        return tails, errors + self._between(x) * (errors > 0) + 2 * (
            tails - self._read(x + self._table_errors.at(x))[0]
        )

    def _between(self, x: Array) -> Array:
        """The chance between the knots on either side, which may lie anywhere there. Zero at a knot."""
        table = self._tabled()[0]
        k = np.clip(np.searchsorted(self._amounts, x + self._hair(x), side="right"), 1, table.size - 1)
        return (table[k - 1] - table[k]) * (x - self._hair(x) > self._amounts[k - 1])

    @limits_allowed
    def _limited(self, amount: float) -> tuple[Array, float]:
        """Each sample's limited mean, and how far off it may be between two knots."""
        k = int(np.clip(np.searchsorted(self._knots, amount), 1, self._knots.size - 1))
        left, right = self._knots[k - 1], self._knots[k]
        sums = self._sums[:, [2 * k - 1, 2 * k, self._amounts.size + k - 1, self._amounts.size + k]] / self._sums[:, :1]
        # It is concave, so it lies between the chord and the tangents.
        chord = sums[:, 2] + (sums[:, 3] - sums[:, 2]) * ((amount - left) / (right - left))
        tangent = np.minimum(sums[:, 2] + sums[:, 0] * (amount - left), sums[:, 3] - sums[:, 1] * (right - amount))
        return (chord + tangent) / 2, float(np.abs(tangent - chord).mean()) / 2
