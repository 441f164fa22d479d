"""Lists the figures of a year's result that the What if page can follow, such as the chance of a loss and the capital.

They are of one risk with a premium, or of the total, and are gross or net of one reinsurance option. As in measures.py,
each is looked up through the `Calculator` of one trial, which is asked for only that figure's level.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import under_option
from engine.analyses.result.company import (
    allocated_gross_result,
    allocated_net_result,
    company_budget,
    gross_company_result,
    net_company_result,
)
from engine.analyses.result.figures import CapitalShare, ResultBudget, YearResult
from engine.analyses.result.outgo import towers_with_layers
from engine.analyses.result.overview import unpriced_warnings
from engine.analyses.result.risks import gross_risk_result, net_risk_result, own_tower, risk_budget
from engine.analyses.what_if.input import Part
from engine.analyses.what_if.measure import GROSS, PRICED, Kind, Measure, Subject
from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.distributions.summary import FEWEST_DIGITS
from engine.errors import ModelError
from engine.views.wording import lowered

# The bases of these subjects.
GROSS_RESULT = "gross result"
NET_RESULT = "net result"
_CAPITAL = "capital"  # the code of the measures that give it
_INCOME: frozenset[Part] = frozenset({"premium", "expenses"})


@dataclass(frozen=True)
class _ResultSource:
    """Finds the result of the `risk` at a position, or of the total if that is None. With no `option`, it is gross."""

    risk: int | None
    option: str | None

    def budget(self, calculator: Calculator) -> ResultBudget:
        """Return the figures that need no distribution, and so are much the quicker."""
        if self.risk is None:
            return company_budget(calculator, self.option)
        return risk_budget(calculator, self.risk, self.option)

    def result(self, calculator: Calculator) -> YearResult:
        """Return the result. Raises ModelError if its distribution cannot be found."""
        option = self.option
        if self.risk is None:
            result = gross_company_result(calculator) if option is None else net_company_result(calculator, option)
        elif option is None:
            result = gross_risk_result(calculator, self.risk)
        else:
            result = net_risk_result(calculator, self.risk, option)
        if result.outgo is None:
            raise ModelError(lowered(result.warnings[0]).rstrip("."))
        return result

    def share(self, index: int, calculator: Calculator) -> CapitalShare:
        """Return the row of the risk at this position in the allocation of the total's capital."""
        self.result(calculator)
        option = self.option
        result = allocated_gross_result(calculator) if option is None else allocated_net_result(calculator, option)
        return result.levels[0].contributions[index]

    def cautions(self, calculator: Calculator) -> Sequence[str]:
        """Return a warning if the net figures rest on layers that have no price."""
        if self.option is None:
            return ()
        names = [risk.name for risk in calculator.contents.risks]
        if self.risk is None:
            return unpriced_warnings(towers_with_layers(calculator, self.option), names)
        tower = own_tower(calculator, self.risk, self.option)
        return unpriced_warnings({self.risk: tower} if tower else {}, names)


def result_subjects(
    risk: int | None, name: str, levels: Sequence[float], options: Sequence[str], allocated_to: Mapping[int, str]
) -> Iterator[Subject]:
    """Yield the gross result of a risk, or of the total if that is None, and then its net result under each option.

    `allocated_to` has the names of the risks whose allocated capital is offered, by their positions.
    """
    for option in (None, *options):
        measures = _measures(_ResultSource(risk, option), levels, allocated_to)
        basis = GROSS_RESULT if option is None else NET_RESULT
        capitals = [measure for measure in measures if measure.code == _CAPITAL]
        yield Subject((basis, risk, option), under_option(name, option or ""), basis, measures, risk, option, capitals)


def _measures(source: _ResultSource, levels: Sequence[float], allocated_to: Mapping[int, str]) -> list[Measure]:
    # The capital is measured from the expected result, so it does not move with what is the same in every year.
    of_capital = GROSS if source.option is None else PRICED
    of_result = of_capital | _INCOME

    def measure(
        code: str, label: str, figure: Callable[[Calculator], Figure], parts: frozenset[Part], kind: Kind, *level: float
    ) -> Measure:
        return Measure(
            label,
            figure,
            parts,
            kind,
            level,
            digits=FEWEST_DIGITS,
            cautions=source.cautions,
            may_settle=source.risk is None,
            code=code,
        )

    def at_each_level(
        code: str, label: str, figure: Callable[[Calculator], Figure], parts: frozenset[Part], kind: Kind = "money"
    ) -> list[Measure]:
        return [measure(code, f"{label} at {level_text(level)}", figure, parts, kind, level) for level in levels]

    def allocated_capital(index: int, trial: Calculator) -> Figure:
        return source.share(index, trial).capital

    def allocated_return(index: int, trial: Calculator) -> Figure:
        return source.share(index, trial).return_on_capital

    measures = [
        measure("mean", "Expected result", lambda trial: source.budget(trial).mean, of_result, "money"),
        measure(
            "loss_probability",
            "Chance of a loss",
            lambda trial: source.result(trial).loss_probability,
            of_result,
            "chance",
        ),
        *at_each_level(_CAPITAL, "Capital", lambda trial: source.result(trial).levels[0].capital, of_capital),
        *at_each_level(
            "return_on_capital",
            "Return on capital",
            lambda trial: source.result(trial).levels[0].return_on_capital,
            of_result,
            "chance",
        ),
        *at_each_level("result", "Result", lambda trial: source.result(trial).levels[0].value, of_result),
        measure(
            "combined_ratio",
            "Expected combined ratio",
            lambda trial: source.budget(trial).combined_ratio,
            of_result,
            "chance",
        ),
    ]
    for index, name in allocated_to.items():
        shares = at_each_level(
            "allocated_capital", f"Capital used by {name}", partial(allocated_capital, index), of_capital
        )
        shares += at_each_level(
            "allocated_return", f"Return of {name}", partial(allocated_return, index), of_result, "chance"
        )
        measures += [replace(share, share_of=index) for share in shares]
    return measures
