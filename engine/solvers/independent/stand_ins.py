"""The independent total of losses that are no plain compound sums, such as the nets of towers.

Each stands in as a single claim with its tabulated distribution. The total is found a second time from tables whose
tails are as high as their errors allow, and the distance between the two is added to each figure's own error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.core.progress import tell
from engine.distributions.effort import FIRST_LOOK
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.quantile_table import EXTREME, QuantileTable
from engine.distributions.question import Question
from engine.distributions.survey import TailSurvey
from engine.model.compound import Compound
from engine.model.frequency.standard import fixed
from engine.model.moments import Moments
from engine.model.severity.tabular import polygon
from engine.numerics import TIE, Array

_DIGITS, _PATIENT_DIGITS = 5, 6  # of a table at most; each further one takes three times the points
_DRAWN = 1e-3  # times the chance at the highest level: how far a table reaches, so that the tail can be drawn


def table_digits(question: Question) -> int:
    return min(question.digits, _PATIENT_DIGITS if question.effort.patient else _DIGITS)


class StandIn:
    """One loss as a claim, `likely` and `highest`. Past `reach` only its mean matters, so there it is one atom."""

    def __init__(self, loss: LossDistribution, digits: int, reach: float) -> None:
        self.reach = reach
        self.margin = margin = QuantileTable(loss, EXTREME, digits, reach, scored=False)
        end = float(margin.amounts[-1])
        beyond = loss.stop_loss(end) if margin.tails[-1] and end < loss.bounds[1] else Figure(0.0)
        self.likely = _claim(margin.amounts, margin.tails, beyond.value)
        self.highest = _claim(margin.amounts, margin.highest, beyond.value + beyond.error)


def _claim(amounts: Array, tails: Array, beyond: float) -> Compound:
    """Return one claim with these tails, and a last atom that keeps the mean excess `beyond` the last amount."""
    end = amounts[-1]
    if 0 < beyond < math.inf:
        # The atom gets a chance of at least EXTREME, which raises any lower tails. It gives back the mean that adds.
        raised = np.maximum(tails, EXTREME)
        far = end + max(beyond - float(np.trapezoid(raised - tails, amounts)), 0.0) / raised[-1]
        tails = raised
    else:
        far = 2 * end if beyond else end
    masses = -np.diff(np.concatenate([[1.0], tails, [tails[-1], 0.0]]))
    return Compound(fixed(1), polygon(np.append(amounts, [far, far]), masses))


def stand_ins(losses: Sequence[LossDistribution], needing: Sequence[int], question: Question) -> dict[int, StandIn]:
    """Return the stand-ins of the losses at some indexes, which reach as far as the question of their total needs."""
    furthest = max(question.amounts, default=0.0)
    chance = max(_DRAWN * min(1 - question.level, _DRAWN) / len(losses), 10 * EXTREME)
    reach = (
        max(furthest, sum(loss.survey(FIRST_LOOK.digits).root(chance) for loss in losses)) * 1.01 if needing else 0.0
    )
    found: dict[int, StandIn] = {}
    for k in needing:
        tell("Tabulating the risks", len(found) / len(needing))
        found[k] = StandIn(losses[k], table_digits(question), reach)
    return found


def as_one_claim(loss: LossDistribution, question: Question) -> tuple[Compound, float]:
    """Return one claim with the distribution of a loss, and the chance of the far tail that it gathers in one atom."""
    table = StandIn(loss, _PATIENT_DIGITS if question.digits > FIRST_LOOK.digits else FIRST_LOOK.digits, math.inf)
    reaches_the_top = table.margin.amounts[-1] >= loss.bounds[1]
    return table.likely, 0.0 if reaches_the_top else max(float(table.margin.tails[-1]), EXTREME)


class TabulatedTotal(LossDistribution):
    """The total of some `losses`, from its `likely` and `highest` forms. It knows nothing past the tables' reach."""

    def __init__(
        self,
        likely: LossDistribution,
        highest: LossDistribution,
        losses: Sequence[LossDistribution],
        tables: Sequence[StandIn],
        moments: Moments,
    ) -> None:
        self._likely, self._highest = likely, highest
        self._doubt, self._reach = sum(table.margin.largest_error for table in tables), tables[0].reach
        self.moments = moments
        self._bounds = sum(loss.bounds[0] for loss in losses), sum(loss.bounds[1] for loss in losses)

    def describe(self) -> str:
        return f"From a table of each risk that is no plain compound sum: {self._likely.describe().lower()}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._bounds

    def tail(self, amount: float) -> Figure:
        return self._both(lambda total: total.tail(amount))

    def tail_so_far(self, amount: float) -> Figure:
        return self._both(lambda total: total.tail_so_far(amount))

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf and (not low or self.moments.mean == math.inf):
            return self.mean
        return self._both(lambda total: total.layer_mean(low, high))

    def stop_loss(self, amount: float) -> Figure:
        return self.layer_mean(amount, math.inf) if self.moments.mean < math.inf else INFINITE

    def quantile(self, level: float) -> Figure:
        found = self._both(lambda total: total.quantile(level))
        return found if found.value <= self._reach else replace(found, error=math.inf)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        found = self._both(lambda total: total.shortfall(level))
        return found if self.quantile(level).error < math.inf else replace(found, error=math.inf)

    def mass(self, amount: float) -> Figure:
        found = self._both(lambda total: total.mass(amount))
        return replace(found, error=found.error + 2 * self._doubt * (found.value > 0))

    def survey(self, digits: int) -> TailSurvey:
        likely, highest = self._likely.survey(digits), self._highest.survey(digits)

        def tails(x: Array) -> tuple[Array, Array]:
            known, past = np.minimum(x, self._reach), x > self._reach
            (values, errors), (high, doubts) = likely.tails(known), highest.tails(known)
            values, errors = np.where(past, values / 2, values), errors + np.abs(high - values) + doubts
            inside = x * TIE < self._bounds[1]
            return values * inside, (errors + past * values) * inside

        return replace(likely, tails=tails)

    def landmark(self, level: float) -> float:
        return self._likely.landmark(level)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._likely.atoms(low, high)

    def curve(self, x: Array) -> Curve:
        return self._likely.curve(x)

    def _both(self, figure: Callable[[LossDistribution], Figure]) -> Figure:
        likely = figure(self._likely)
        return likely.against(figure(self._highest)) + Figure(0.0, likely.error)
