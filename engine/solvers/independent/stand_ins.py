"""Stand-ins, which let the automatic method add up independent losses that are no plain compound sums.

The net of a tower with annual terms is such a loss. Its stand-in is a single certain claim whose distribution is a
table of the loss's own. That is a compound sum, and so its transform can be multiplied with the others.

A table has errors. So each stand-in comes in two forms: the likely one, and the highest, whose tail is as high as those
errors allow. The solver `by_stand_ins` finds the total from each form, and `TabulatedTotal` adds the distance between
the two to each figure's own error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.core.progress import report_progress
from engine.distributions.effort import FIRST_LOOK
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.quantile_table import EXTREME, QuantileTable
from engine.distributions.question import Question
from engine.distributions.survey import TailSurvey
from engine.distributions.tail_table import table_of
from engine.distributions.technique import INVERSION, Technique
from engine.model.compound import Compound
from engine.model.frequency.standard import fixed
from engine.model.moments import Moments
from engine.model.severity.tabular import polygon
from engine.numerics import TIE_RATIO, Array

# The most digits of a table: usually, and if the user typed them. Each further one takes three times the points.
_USUAL_DIGITS = 5
_PATIENT_DIGITS = 6
# A total is read out to this share of the chance past the highest level, or past 99.9%, so that the tail can be drawn.
_REACHED_SHARE = 1e-3


def table_digits(question: Question) -> int:
    """Return the digits to which losses are tabulated for a question about their total."""
    return min(question.digits, _PATIENT_DIGITS if question.effort.patient else _USUAL_DIGITS)


class StandIn:
    """A loss as one claim, in its `likely` and `highest` forms, from a `table` with so many digits.

    The table ends where the tail is negligible. Past its end only the mean matters, so one atom has it. Nothing here
    depends on the other parts of a total, so a stand-in still serves after an edit to any of them.
    """

    def __init__(self, loss: LossDistribution, digits: int) -> None:
        self.table = table = QuantileTable(loss, EXTREME, digits, scored=False)
        end = float(table.amounts[-1])
        self.is_whole = end >= loss.bounds[1]
        excess = loss.stop_loss(end) if table.tails[-1] and end < loss.bounds[1] else Figure(0.0)
        self.likely = _one_claim(table.amounts, table.tails, excess.value)
        self.highest = _one_claim(table.amounts, table.highest, excess.value + excess.error)


def _one_claim(amounts: Array, tails: Array, excess: float) -> Compound:
    """Return one claim with these tails, and a last atom that keeps the mean `excess` over the last amount."""
    end = amounts[-1]
    if 0 < excess < math.inf:
        # The atom gets a chance of at least EXTREME, which raises any lower tails. It gives back the mean that adds.
        raised = np.maximum(tails, EXTREME)
        last_atom = end + max(excess - float(np.trapezoid(raised - tails, amounts)), 0.0) / raised[-1]
        tails = raised
    else:
        last_atom = 2 * end if excess else end
    masses = -np.diff(np.concatenate([[1.0], tails, [tails[-1], 0.0]]))
    return Compound(fixed(1), polygon(np.append(amounts, [last_atom, last_atom]), masses))


def stand_ins(losses: Sequence[LossDistribution], indexes: Sequence[int], question: Question) -> dict[int, StandIn]:
    """Return the stand-ins of the losses at some indexes, with the digits that the question of their total needs."""
    by_index: dict[int, StandIn] = {}
    for index in indexes:
        report_progress("Tabulating the risks", len(by_index) / len(indexes))
        by_index[index] = table_of(StandIn, losses[index], table_digits(question))
    return by_index


def reach_of(losses: Sequence[LossDistribution], stand_ins: Mapping[int, StandIn], question: Question) -> float:
    """Return the amount up to which the total of some losses is read. Some of them have `stand_ins`, by index."""
    chance = max(_REACHED_SHARE * min(1 - question.level, 1e-3) / len(losses), 10 * EXTREME)
    far_total = sum(
        stand_ins[index].table.amount(1 - chance) if index in stand_ins else table_of(_far_amount, loss, chance)
        for index, loss in enumerate(losses)
    )
    return max(max(question.amounts, default=0.0), far_total) * 1.01


def _far_amount(loss: LossDistribution, chance: float) -> float:
    return loss.survey(FIRST_LOOK.digits).root(chance)


def as_one_claim(loss: LossDistribution, question: Question) -> tuple[Compound, float]:
    """Return one claim with the distribution of a loss, and the chance of the far tail that it gathers in one atom."""
    stand_in = table_of(StandIn, loss, _PATIENT_DIGITS if question.digits > FIRST_LOOK.digits else FIRST_LOOK.digits)
    return stand_in.likely, 0.0 if stand_in.is_whole else max(float(stand_in.table.tails[-1]), EXTREME)


class TabulatedTotal(LossDistribution):
    """The total of some `losses`, from the totals in which the `stand_ins` have their `likely` and `highest` forms.

    It is not read past its `reach`, where the tables run out, so a VaR or an ES out there has an infinite error.
    """

    def __init__(
        self,
        likely: LossDistribution,
        highest: LossDistribution,
        losses: Sequence[LossDistribution],
        stand_ins: Sequence[StandIn],
        reach: float,
        moments: Moments,
    ) -> None:
        self._likely = likely
        self._highest = highest
        self._table_error = sum(stand_in.table.largest_error for stand_in in stand_ins)  # in any one tail
        self._reach = reach
        # The chance of the years past the tables' ends, which is not negligible if a loss's far tail is lost in its
        # error.
        self._untabled_chance = sum(
            float(stand_in.table.highest[-1]) for stand_in in stand_ins if not stand_in.is_whole
        )
        self.stops_at_two_digits = any(loss.stops_at_two_digits for loss in losses)
        self._bottom = sum(loss.bounds[0] for loss in losses)
        self._top = sum(loss.bounds[1] for loss in losses)
        self.moments = moments

    @property
    def technique(self) -> Technique:
        return INVERSION

    def describe(self) -> str:
        return f"Added up from tables of the risks' distributions: {self._likely.describe().lower()}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._bottom, self._top

    def tail(self, amount: float) -> Figure:
        return self._from_both(lambda total: total.tail(amount))

    def tail_so_far(self, amount: float) -> Figure:
        return self._from_both(lambda total: total.tail_so_far(amount))

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf and (not low or self.moments.mean == math.inf):
            return self.mean
        return self._from_both(lambda total: total.layer_mean(low, high))

    def stop_loss(self, amount: float) -> Figure:
        return self.layer_mean(amount, math.inf) if self.moments.mean < math.inf else INFINITE

    def quantile(self, level: float) -> Figure:
        var = self._from_both(lambda total: total.quantile(level))
        return var if var.value <= self._reach and 1 - level > self._untabled_chance else replace(var, error=math.inf)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        es = self._from_both(lambda total: total.shortfall(level))
        return es if self.quantile(level).error + self.moments.errors[0] < math.inf else replace(es, error=math.inf)

    def mass(self, amount: float) -> Figure:
        """An atom is the difference of two tails, so it can have the tables' error twice."""
        mass = self._from_both(lambda total: total.mass(amount))
        return replace(mass, error=mass.error + 2 * self._table_error) if mass.value > 0 else mass

    def survey(self, digits: int) -> TailSurvey:
        likely = self._likely.survey(digits)
        highest = self._highest.survey(digits)

        def tails(x: Array) -> tuple[Array, Array]:
            within_reach = np.minimum(x, self._reach)
            values, errors = likely.tails(within_reach)
            highest_values, highest_errors = highest.tails(within_reach)
            errors = errors + np.abs(highest_values - values) + highest_errors
            # Past the reach, the tail is known only to lie between zero and its value there.
            is_past_reach = x > self._reach
            values = np.where(is_past_reach, values / 2, values)
            errors = errors + is_past_reach * values
            is_below_top = x * TIE_RATIO < self._top
            return values * is_below_top, errors * is_below_top

        return replace(likely, tails=tails)

    def landmark(self, level: float) -> float:
        return self._likely.landmark(level)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._likely.atoms(low, high)

    def curve(self, x: Array) -> Curve:
        return self._likely.curve(x)

    def _from_both(self, figure: Callable[[LossDistribution], Figure]) -> Figure:
        """Return a figure of the likely total, with its distance from that of the highest added to both errors."""
        likely = figure(self._likely)
        return likely.against(figure(self._highest)) + Figure(0.0, likely.error)
