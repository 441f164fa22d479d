"""The distribution of the total of comonotonic risks, which are all at the same quantile of their own loss in any year.

The total's VaR and ES at a level are then the sums of the risks'. Everything else is found from those: the CDF at an
amount is the level at which the VaRs add up to it. Curves come from tables of each risk's loss against its normal
score, which is the standard normal quantile of the level.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.quantile_table import DIGITS, EXTREME, QuantileTable
from engine.distributions.survey import TailSurvey
from engine.distributions.tail_table import table_of
from engine.distributions.technique import COMONOTONIC, Technique
from engine.model.moments import Moments, add
from engine.numerics import TIE_RATIO, Array
from engine.numerics.roots import root

# The nearest that a level which is searched for may come to 0 or 1.
_LEAST_LEVEL = 1e-12
# The digits of the risks' tables in a survey, which reads the tail at many amounts at once.
_SURVEY_DIGITS = 5
# The most normal scores at which those tables are added up.
_MOST_SCORES = 50_000
# The tables are read this far to each side of a score, which keeps any jump there.
_SCORE_GAP = 1e-12
# This is added to a level's log odds in the search, so that a relative tolerance means the same everywhere.
_LOG_ODDS_SHIFT = 30.0


class Comonotonic(LossDistribution):
    """The comonotonic total of risks that have these distributions. Of its moments, only the mean is worked out."""

    def __init__(self, parts: Sequence[LossDistribution]) -> None:
        self._parts = parts
        independent = add(part.moments for part in parts)
        variance = math.inf if independent.variance == math.inf else math.nan
        self.moments = Moments.of(independent.mean, variance, errors=independent.errors)
        self._cdfs: dict[float, Figure] = {}

    @property
    def bounds(self) -> tuple[float, float]:
        return sum(part.bounds[0] for part in self._parts), sum(part.bounds[1] for part in self._parts)

    @property
    def technique(self) -> Technique:
        return COMONOTONIC

    def describe(self) -> str:
        return "Comonotonic: each VaR is the sum of the risks' own VaRs"

    def quantile(self, level: float) -> Figure:
        return sum((part.quantile(level) for part in self._parts), Figure(0.0))

    def shortfall(self, level: float) -> Figure:
        return sum((part.shortfall(level) for part in self._parts), Figure(0.0))

    def cdf(self, amount: float) -> Figure:
        if amount * TIE_RATIO >= self.bounds[1]:
            return Figure(1.0)
        if amount <= 0:
            return min((part.cdf(amount) for part in self._parts), key=lambda figure: figure.value)
        if amount not in self._cdfs:
            self._cdfs[amount] = self._level_of(amount)
        return self._cdfs[amount]

    def tail(self, amount: float) -> Figure:
        return Figure(1.0) - self.cdf(amount)

    def stop_loss(self, amount: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        if amount * TIE_RATIO >= self.bounds[1]:
            return Figure(0.0)
        # E[(Z - z)+] is the largest (ES - z) (1 - level) over all levels. The slope of that in the level is z - VaR.
        cdf = self.cdf(amount)
        level = _searchable(cdf.value)
        premium = (self.shortfall(level) - Figure(amount)).times(1 - level)
        slope = max(abs(self.quantile(_searchable(level + sign * cdf.error)).value - amount) for sign in (-1, 1))
        from_level = (cdf.error + _LEAST_LEVEL) * (slope + _LEAST_LEVEL * amount)
        return Figure(max(premium.value, 0.0), premium.error + from_level)

    def limited(self, amount: float) -> Figure:
        if self.moments.mean < math.inf:
            return self.mean - self.stop_loss(amount)
        return self.tail_moments(0.0, amount)[0].times(amount) if amount else Figure(0.0)

    def mass(self, amount: float) -> Figure:
        if not amount:
            return self.cdf(0.0)
        if any(part.is_continuous for part in self._parts):
            return Figure(0.0)
        jump = self.cdf(amount) - self.cdf(amount / TIE_RATIO**20)
        return jump if jump.value > jump.error else Figure(0.0, 2 * jump.error)

    def landmark(self, level: float) -> float:
        return sum(part.landmark(level) for part in self._parts)

    def curve(self, x: Array) -> Curve:
        scores = np.linspace(-6, 6, 2401)
        tables = [table_of(QuantileTable, part, EXTREME, DIGITS) for part in self._parts]
        amounts = sum(np.interp(scores, table.scores(), table.amounts) for table in tables)
        tail = special.ndtr(-np.interp(x, amounts, scores))
        return Curve(x, tail, -np.gradient(tail, x), 10 * EXTREME)

    def survey(self, digits: int) -> TailSurvey:
        return self._survey

    @cached_property
    def _survey(self) -> TailSurvey:
        """The survey of the sum of the risks' tables, which is straight between the scores that any of them has."""
        tables = [table_of(QuantileTable, part, EXTREME, _SURVEY_DIGITS) for part in self._parts]
        scores = np.unique(np.concatenate([table.scores() for table in tables]))
        stride = 1 + scores.size // _MOST_SCORES
        scores = np.maximum.accumulate(np.column_stack([scores - _SCORE_GAP, scores + _SCORE_GAP]).ravel()[::stride])
        # The total at each score, and the same with every risk's tail as high as its error allows.
        totals, highest_totals = (
            sum(np.interp(scores, table.scores(highest=highest), table.amounts) for table in tables)
            for highest in (False, True)
        )

        def tails(x: Array) -> tuple[Array, Array]:
            tail = special.ndtr(-np.interp(x * TIE_RATIO, totals, scores))
            highest_tail = special.ndtr(-np.interp(x * TIE_RATIO, highest_totals, scores))
            inside = x * TIE_RATIO < self.bounds[1]
            return tail * inside, (np.abs(highest_tail - tail) + EXTREME) * inside

        return TailSurvey(tails, lambda _: np.empty(0), lambda chance: self.landmark(1 - chance))

    def _level_of(self, amount: float) -> Figure:
        """Return the highest level whose VaR is at most this amount. The search is in the shifted log odds."""

        def level_at(odds: float) -> float:
            return float(special.expit(odds - _LOG_ODDS_SHIFT))

        def excess(odds: float) -> float:
            return self.quantile(level_at(odds)).value - amount * TIE_RATIO

        # It is enough that no risk exceeds its equal share of the amount, and necessary that none exceeds all of it.
        levels = [min(part.cdf(amount / shares).value for part in self._parts) for shares in (len(self._parts), 1)]
        log_odds = special.logit(np.clip(levels, _LEAST_LEVEL, 1 - _LEAST_LEVEL))
        low, high = _LOG_ODDS_SHIFT + log_odds + np.array([-1e-6, 1e-6])
        if excess(low) > 0:
            odds = low
        elif excess(high) <= 0:
            odds = high
        else:  # VaR may equal the amount over a range of levels, so zero counts as negative
            odds = root(lambda odds: excess(odds) or -1e-300, low, high, 1e-10)
        level = level_at(odds)
        # An error in any risk's tail, on either side of the level, moves it by no more than that.
        error = max(
            part.tail_so_far(part.quantile(level_at(odds + side)).value).error
            for part in self._parts
            for side in (-1e-7, 1e-7)
        )
        return Figure(level, 2 * error + 2e-8 * min(level, 1 - level) + 2 * _LEAST_LEVEL)


def _searchable(level: float) -> float:
    return min(max(level, _LEAST_LEVEL), 1 - _LEAST_LEVEL)
