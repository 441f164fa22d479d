"""The total of risks that are all at the same level at once, so that VaR and ES add up."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.quantile_table import DIGITS, EXTREME, QuantileTable
from engine.distributions.survey import TailSurvey
from engine.distributions.tail_table import table_of
from engine.model.moments import Moments, add
from engine.numerics import TIE, Array
from engine.numerics.roots import root

_ENDS = 1e-12  # the levels nearest 0 and 1 that are searched
_SURVEY_DIGITS, _MOST_SCORES, _HAIR = 5, 50_000, 1e-12  # a hair on each side of a score keeps the jump there
_SHIFT = 30.0  # of a level's log odds, so that a relative tolerance means the same everywhere


class Comonotonic(LossDistribution):
    def __init__(self, parts: Sequence[LossDistribution]) -> None:
        self._parts, apart = parts, add(part.moments for part in parts)
        self.moments = Moments.of(apart.mean, math.inf if apart.variance == math.inf else math.nan, errors=apart.errors)
        self._levels: dict[float, Figure] = {}

    @property
    def bounds(self) -> tuple[float, float]:
        return sum(part.bounds[0] for part in self._parts), sum(part.bounds[1] for part in self._parts)

    def describe(self) -> str:
        return "Comonotonic: the sum of the risks' quantiles"

    def quantile(self, level: float) -> Figure:
        return sum((part.quantile(level) for part in self._parts), Figure(0.0))

    def shortfall(self, level: float) -> Figure:
        return sum((part.shortfall(level) for part in self._parts), Figure(0.0))

    def cdf(self, amount: float) -> Figure:
        """The highest level whose VaR is at most this amount."""
        if amount * TIE >= self.bounds[1]:
            return Figure(1.0)
        if amount <= 0:
            return min((part.cdf(amount) for part in self._parts), key=lambda figure: figure.value)
        if amount not in self._levels:
            self._levels[amount] = self._search(amount)
        return self._levels[amount]

    def tail(self, amount: float) -> Figure:
        return Figure(1.0) - self.cdf(amount)

    def stop_loss(self, amount: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        if amount * TIE >= self.bounds[1]:
            return Figure(0.0)
        # E[(Z - z)+] is the largest (ES - z) (1 - level) over all levels, and is flat there.
        found = self.cdf(amount)
        level = min(max(found.value, _ENDS), 1 - _ENDS)
        excess = (self.shortfall(level) - Figure(amount)).times(1 - level)
        sides = (self.quantile(min(max(level + sign * found.error, _ENDS), 1 - _ENDS)).value for sign in (-1, 1))
        slope = max(abs(side - amount) for side in sides)
        return Figure(max(excess.value, 0.0), excess.error + (found.error + _ENDS) * (slope + _ENDS * amount))

    def limited(self, amount: float) -> Figure:
        if self.moments.mean < math.inf:
            return self.mean - self.stop_loss(amount)
        return self.tail_moments(0.0, amount)[0].times(amount) if amount else Figure(0.0)

    def mass(self, amount: float) -> Figure:
        if not amount or any(part.is_continuous for part in self._parts):
            return self.cdf(0.0) if not amount else Figure(0.0)
        found = self.cdf(amount) - self.cdf(amount / TIE**20)
        return found if found.value > found.error else Figure(0.0, 2 * found.error)

    def landmark(self, level: float) -> float:
        return sum(part.landmark(level) for part in self._parts)

    def curve(self, x: Array) -> Curve:
        scores = np.linspace(-6, 6, 2401)
        amounts = sum(np.interp(scores, margin.scores(), margin.amounts) for margin in self._margins)
        tail = special.ndtr(-np.interp(x, amounts, scores))
        return Curve(x, tail, -np.gradient(tail, x), 10 * EXTREME)

    def survey(self, digits: int) -> TailSurvey:
        return self._survey

    @cached_property
    def _survey(self) -> TailSurvey:
        """Of the sum of the risks' tables, whose straight lines meet at every score that any of them has."""
        margins = [table_of(QuantileTable, part, EXTREME, _SURVEY_DIGITS) for part in self._parts]
        scores = np.unique(np.concatenate([margin.scores() for margin in margins]))
        scores = np.column_stack([scores - _HAIR, scores + _HAIR]).ravel()[:: 1 + scores.size // _MOST_SCORES]
        scores = np.maximum.accumulate(scores)
        amounts, most = (
            sum(np.interp(scores, margin.scores(highest=highest), margin.amounts) for margin in margins)
            for highest in (False, True)
        )

        def tails(x: Array) -> tuple[Array, Array]:
            found, high = (special.ndtr(-np.interp(x * TIE, table, scores)) for table in (amounts, most))
            inside = x * TIE < self.bounds[1]
            return found * inside, (np.abs(high - found) + EXTREME) * inside

        return TailSurvey(tails, lambda _: np.empty(0), lambda chance: self.landmark(1 - chance))

    @cached_property
    def _margins(self) -> list[QuantileTable]:
        return [table_of(QuantileTable, part, EXTREME, DIGITS) for part in self._parts]

    def _search(self, amount: float) -> Figure:
        def level(score: float) -> float:
            return float(special.expit(score - _SHIFT))

        def excess(score: float) -> float:
            return self.quantile(level(score)).value - amount * TIE

        # No risk alone may exceed the amount, and it is enough that none exceeds its equal share of it.
        bounds = [min(part.cdf(amount / share).value for part in self._parts) for share in (len(self._parts), 1)]
        low, high = _SHIFT + special.logit(np.clip(bounds, _ENDS, 1 - _ENDS)) + np.array([-1e-6, 1e-6])
        score = low if excess(low) > 0 else high if excess(high) <= 0 else _crossing(excess, low, high)
        found = level(score)
        # An error in any risk's tail, on either side of the level, moves it by no more than that.
        ends = ((part, part.quantile(level(score + side)).value) for part in self._parts for side in (-1e-7, 1e-7))
        error = max(part.tail_so_far(end).error for part, end in ends)
        return Figure(found, 2 * error + 2e-8 * min(found, 1 - found) + 2 * _ENDS)


def _crossing(excess: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function that may be flat at zero turns positive."""
    return root(lambda score: excess(score) or -1e-300, low, high, 1e-10)
