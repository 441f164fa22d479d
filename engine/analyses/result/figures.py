"""The figures of a year's result, which is what the premium leaves after expenses, losses and reinsurance.

    result = premium x (1 - expenses) - gross loss + recoveries - reinsurance premiums + commissions

Part of that is known when the year starts: the premium after expenses, less what the reinsurance costs in a year with
no recovery. We call it the income. The rest is the outgo: the net loss, plus the reinsurance premiums that move with
the year. The outgo is never negative, so it is solved like any other loss, and

    value at a level = income - VaR of the outgo,        tail mean = income - ES of the outgo,
    chance of a loss = P(outgo > income),                capital = expected result - value.

The combined ratio is 1 - result / premium, where the premium is net of the expected reinsurance premiums. The return on
capital is the expected result over the capital.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.core.checks import Named, equal
from engine.core.figure import UNKNOWN, Figure, per_unit
from engine.core.levels import level_text
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import FEWEST_DIGITS, DigitsWarning, LevelRow, keyed, listed, settled_digits
from engine.numerics import EPS, limits_allowed
from engine.numerics.decimals import difference

# Unless the user has typed more, these digits are enough for the standard deviation and the chance of a loss. A sample
# is steered to the worst years, and so gives those two less sharply than the capital.
_LESSER_DIGITS = 2
_INFINITE_MEAN = (
    "The expected loss is infinite, because the claims' tail is so heavy. Capital is measured from the expected "
    "result, so no capital figure can be given. The chance of a loss, and the result at each confidence level, are "
    "still valid."
)


@dataclass(frozen=True)
class ResultBudget:
    """What can be said of a result without its distribution.

    `premium` is net of the expected reinsurance premiums, and `mean` is the expected result. `income` is the result of
    a year with no loss. `outgo_error` is the most by which the premiums that move with the year can be off, because
    they rest on a technical premium that has an error.
    """

    premium: Figure
    income: Figure
    mean: Figure
    outgo_error: float = 0.0

    @property
    def combined_ratio(self) -> Figure:
        """The expected combined ratio."""
        return _combined_ratio(self.mean, self.premium)


@dataclass(frozen=True)
class CapitalShare:
    """One row of the allocation of a total's capital: a risk, or a layer on the total if it `is_cover`.

    `mean` is its expected result, and `tail_mean` its mean result in the total's worst years. `capital_alone` is what a
    risk would need by itself. `capital` is what is allocated to it, which is the `share` of the total's capital. A
    cover's is negative if it pays in the worst years, and it has no `return_on_capital`.
    """

    name: str
    is_cover: bool
    mean: Figure
    tail_mean: Figure
    capital_alone: Figure | None
    capital: Figure
    share: Figure
    return_on_capital: Figure

    def as_dict(self) -> dict[str, Any]:
        return {"name": str(self.name)} | keyed(
            tail_mean=self.tail_mean,
            mean=self.mean,
            capital_alone=self.capital_alone or UNKNOWN,
            capital=self.capital,
            share=self.share,
            return_on_capital=self.return_on_capital,
        )


@dataclass(frozen=True)
class ResultLevel:
    """A result's figures at one level. Only a total has `contributions`."""

    level: float
    outgo: LevelRow  # the VaR and ES from which the next two come
    value: Figure  # the result is below this with a chance of at most 1 - level
    tail_mean: Figure  # the mean result of those worst years
    capital: Figure
    combined_ratio: Figure  # of a year whose result is `value`
    return_on_capital: Figure
    contributions: tuple[CapitalShare, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        figures = keyed(
            value=self.value,
            tail_mean=self.tail_mean,
            capital=self.capital,
            combined_ratio=self.combined_ratio,
            return_on_capital=self.return_on_capital,
        )
        rows = {"contributions": [row.as_dict() for row in self.contributions]} if self.contributions else {}
        return self.outgo.as_dict() | figures | rows


@dataclass(frozen=True, eq=False)
class YearResult:
    """The figures of one result, which is `budget.income` less a loss with the distribution `outgo`.

    If the outgo could not be found, it is None, the figures that need it are unknown, and a warning says why.
    """

    budget: ResultBudget
    outgo: LossDistribution | None
    sd: Figure
    loss_probability: Figure
    levels: tuple[ResultLevel, ...]
    digits: int  # the significant digits to which its amounts are held
    lesser_digits: int  # those to which its standard deviation and its chance of a loss are
    warnings: tuple[str, ...]

    @property
    def mean(self) -> Figure:
        return self.budget.mean

    @property
    def combined_ratio(self) -> Figure:
        return self.budget.combined_ratio

    @property
    def description(self) -> str:
        """How its distribution was computed, in words."""
        return self.outgo.describe() if self.outgo else ""

    def is_allocated(self, index: int) -> bool:
        """Return whether the capital at the level with this index is known, and shared between several rows."""
        rows = self.levels[index].contributions
        return len(rows) > 1 and any(math.isfinite(row.capital.value) for row in rows)

    def warned(self, *warnings: str) -> YearResult:
        """Return the result with some more warnings."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def as_dict(self) -> dict[str, Any]:
        figures = keyed(
            mean=self.mean,
            sd=self.sd,
            loss_probability=self.loss_probability,
            premium=self.budget.premium,
            combined_ratio=self.combined_ratio,
        )
        levels = [row.as_dict() for row in self.levels]
        return {"description": self.description, **figures, "levels": levels, "warnings": list(map(str, self.warnings))}


@dataclass(frozen=True, eq=False)
class GrossAndNetResult:
    """The result of a risk or of the total, before and after the reinsurance of one `option`.

    Where there is no reinsurance, `net` is the very same object as `gross`.
    """

    name: str
    gross: YearResult
    net: YearResult
    option: str = ""

    @property
    def is_reinsured(self) -> bool:
        return self.net is not self.gross

    @property
    def sides(self) -> list[tuple[str, YearResult]]:
        """The gross and, if there is reinsurance, the net, each after its heading."""
        return [("Gross", self.gross), ("Net", self.net)] if self.is_reinsured else [("Gross", self.gross)]

    def as_dict(self) -> dict[str, Any]:
        return {"result": self.net.as_dict(), "gross_result": self.gross.as_dict()}


def less(amount: Figure, taken: Figure) -> Figure:
    """Return a difference of amounts of money, which is exactly zero if they are equal as decimals.

    Its digits are judged against the larger of the two, since a result near zero has none of its own.
    """
    size = max(abs(amount.value), abs(taken.value))
    if not math.isfinite(amount.value + taken.value):
        return Figure(amount.value - taken.value, math.nan)
    return Figure(float(difference(amount.value, taken.value)), amount.error + taken.error, size)


@limits_allowed
def result_of(budget: ResultBudget, outgo: LossDistribution, question: Question) -> YearResult:
    """Return the figures of a result, from the distribution of its outgo."""
    doubt = Figure(0.0, budget.outgo_error)
    at_level = {}
    for level in sorted(question.levels, reverse=True):  # what is tabulated for the highest serves the others
        report_progress()
        of_outgo = LevelRow(level, outgo.quantile(level) + doubt, outgo.shortfall(level) + doubt)
        at_level[level] = _level_row(budget, of_outgo)
    levels = tuple(at_level[level] for level in question.levels)
    sd = outgo.moments.figures["sd"]
    sd = replace(sd, error=sd.error + budget.outgo_error)
    chance = _chance_above(outgo, budget.income + doubt)

    named: list[Named] = [("the expected result", budget.mean)]
    for row in levels:
        at = f"at {level_text(row.level)}"
        named += [(f"the result {at}", row.value), (f"the tail mean {at}", row.tail_mean)]
        named += [(f"the capital {at}", row.capital)]
    digits = question.digits
    if not question.effort.patient:
        digits = min(digits, FEWEST_DIGITS, settled_digits(named, outgo))
    warnings = list(dict.fromkeys(outgo.notes()))
    lesser_digits = digits if question.effort.patient else min(digits, _LESSER_DIGITS)
    lesser: list[Named] = [("the result's standard deviation", sd), ("the chance of a loss", chance)]
    short = [(label, figure) for label, figure in named if not figure.meets(digits)]
    short += [(label, figure) for label, figure in lesser if not figure.meets(lesser_digits)]
    if short and not question.effort.is_first_look:
        warnings.append(DigitsWarning(short, digits))
    if budget.mean.value == -math.inf:
        warnings.append(_INFINITE_MEAN)
    if unknown := [level_text(row.level) for row in levels if math.isnan(row.value.value)]:
        warnings.append(
            f"The method's settings do not reach far enough into the tail to give the result at {listed(unknown)}."
        )
    from_outgo = less(budget.income, outgo.moments.figures["mean"] + doubt)
    warnings += equal(("the expected result", budget.mean), ("the mean of its distribution", from_outgo))
    return YearResult(budget, outgo, sd, chance, levels, digits, lesser_digits, tuple(warnings))


def unknown_result(budget: ResultBudget, question: Question, reason: str) -> YearResult:
    """Return a result of which only the budget is known, with the reason as its warning."""
    levels = tuple(_level_row(budget, LevelRow(level, UNKNOWN, UNKNOWN)) for level in question.levels)
    digits = min(question.digits, FEWEST_DIGITS)
    return YearResult(budget, None, UNKNOWN, UNKNOWN, levels, digits, digits, (reason,))


def sharpest(figures: Sequence[Figure]) -> Figure:
    """Return the one with the least error among figures for the same thing, or the first if none has an error."""
    return min((figure for figure in figures if math.isfinite(figure.error)), key=lambda x: x.error, default=figures[0])


def _level_row(budget: ResultBudget, outgo: LevelRow) -> ResultLevel:
    value = less(budget.income, outgo.var)
    tail_mean = less(budget.income, outgo.es)
    capital = UNKNOWN
    if math.isfinite(budget.mean.value + value.value):
        capital = replace(less(budget.mean, value), scale=max(budget.mean.scale, value.scale))
    combined_ratio = _combined_ratio(value, budget.premium)
    return ResultLevel(outgo.level, outgo, value, tail_mean, capital, combined_ratio, ratio_of(budget.mean, capital))


def ratio_of(amount: Figure, base: Figure) -> Figure:
    """Return an amount over a base that is surely positive, with the rounding of the division in its error."""
    ratio = per_unit(amount, base)
    return replace(ratio, error=ratio.error + EPS * abs(ratio.value))


def _combined_ratio(result: Figure, premium: Figure) -> Figure:
    margin = ratio_of(result, premium)
    return Figure(1 - margin.value, margin.error + EPS, scale=1.0)


def _chance_above(outgo: LossDistribution, income: Figure) -> Figure:
    """Return P(outgo > income). A year that breaks even is no loss. The error covers every income within its own."""

    def tail(amount: float) -> Figure:
        return outgo.tail(amount) if amount >= 0 else Figure(1.0)

    chance = tail(income.value)
    if income.error:
        bounds = tail(income.value + income.error), tail(income.value - income.error)
        chance = Figure(chance.value, max(chance.against(bound).error for bound in bounds))
    return replace(chance.as_probability, scale=1.0)
