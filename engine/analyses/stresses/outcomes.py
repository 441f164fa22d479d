"""Computes a study's main figures in the base case and under each stress, gross and net of each reinsurance option.

A stressed study is computed exactly as it would be if the user had made the changes by hand. If any risk has a premium,
the figures are those of the year's result. Otherwise they are those of the year's loss, and the capital is its VaR less
its mean. Only the figures are kept, since the distributions of many cases would fill the memory.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from engine.analyses import portfolio
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.comparison import towers_of
from engine.analyses.reinsurance.programme import layer_tables, options_of
from engine.analyses.result.company import company_result
from engine.analyses.result.figures import YearResult, less
from engine.analyses.result.outgo import towers_with_layers
from engine.analyses.result.views import chance_cell, money
from engine.analyses.stresses.stress import Description, Stress, applied, fault_text
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import Progress, relayed
from engine.distributions.summary import DigitsNote, DigitsWarning, Summary, keyed
from engine.errors import ModelError, cause_of
from engine.methods.registry import AUTOMATIC
from engine.model.tables.reach import es_is_beyond, var_is_beyond
from engine.views.method_account import MethodAccount, account_of_distribution, accounts_of
from engine.views.sheet import Estimate

BASE_CASE = "Base case"


@dataclass(frozen=True)
class BadYear:
    """The figures at one confidence level. Of a loss, `value` is the VaR and `tail_mean` is the ES."""

    level: float
    value: Estimate
    tail_mean: Estimate
    capital: Estimate


@dataclass(frozen=True)
class Outcome:
    """The figures of one case, net of the reinsurance `option`, or gross if that is None.

    Only a result has a `loss_probability`. It `is_repriced` if some layer's premium is worked out from the losses,
    and so follows the stress. The option's name is empty in a study that names no options.
    """

    option: str | None
    mean: Estimate
    loss_probability: Estimate | None
    levels: tuple[BadYear, ...]
    warnings: tuple[str, ...]
    methods: Sequence[MethodAccount]
    is_repriced: bool = False

    def as_dict(self) -> dict[str, Any]:
        chance = self.loss_probability
        figures = keyed(mean=self.mean.figure, **({"loss_probability": chance.figure} if chance else {}))
        keys = ("value", "tail_mean", "capital") if chance else ("var", "es", "capital")
        levels = []
        for row in self.levels:
            at_level = row.value.figure, row.tail_mean.figure, row.capital.figure
            levels.append({"level": float(row.level), **keyed(**dict(zip(keys, at_level, strict=True)))})
        name = {} if self.option is None else {"option": self.option}
        return name | figures | {"levels": levels, "warnings": list(map(str, self.warnings))}


@dataclass(frozen=True)
class Case:
    """The base case, or one stress with a description of each of its `changes`.

    `outcomes` are the gross one, and then the net one of each option. If the stress cannot be computed there are none,
    and `refusal` says why.
    """

    name: str
    changes: Sequence[Description] = ()
    outcomes: Sequence[Outcome] = ()
    refusal: str = ""

    def as_dict(self) -> dict[str, Any]:
        named = {"name": self.name, "changes": list(map(str, self.changes))}
        if self.refusal:
            return named | {"refusal": self.refusal}
        gross, *nets = self.outcomes
        return named | {"gross": gross.as_dict(), "net": [net.as_dict() for net in nets]}


@dataclass(frozen=True)
class StressResults:
    """The `base` case and the `stresses`."""

    base: Case
    stresses: Sequence[Case]

    @property
    def is_of_result(self) -> bool:
        """Whether the figures are those of the year's result, and not of its loss."""
        return self.base.outcomes[0].loss_probability is not None

    @property
    def is_repriced(self) -> bool:
        return any(outcome.is_repriced for outcome in self.base.outcomes)

    def has_capital(self, index: int) -> bool:
        """Return whether the base case has a capital at the level with this index. An infinite mean leaves none."""
        return all(math.isfinite(outcome.levels[index].capital.figure.value) for outcome in self.base.outcomes)

    @property
    def computed(self) -> list[Case]:
        """The base case, and the stresses that could be computed."""
        return [self.base, *(case for case in self.stresses if not case.refusal)]

    @property
    def levels(self) -> list[float]:
        return [row.level for row in self.base.outcomes[0].levels]

    def as_dict(self) -> dict[str, Any]:
        return {"base": self.base.as_dict(), "stresses": [case.as_dict() for case in self.stresses]}


def difference_of(stressed: Estimate, base: Estimate) -> Figure:
    """Return a figure under a stress less the same in the base case. It is exactly zero if nothing has touched it."""
    if stressed.figure == base.figure and math.isfinite(base.figure.value):
        return Figure(0.0)
    return less(stressed.figure, base.figure)


def stress_results(calculator: Calculator, stresses: Sequence[Stress]) -> StressResults:
    """Return the figures of the base case and of each stress. Progress is reported as "Stress 2 of 3"."""

    def numbered(position: int, progress: Progress) -> Progress:
        text = f"Stress {position} of {len(stresses)}" if position else BASE_CASE
        return replace(progress, text=text, fraction=position / (len(stresses) + 1), partial=None)

    with relayed(partial(numbered, 0)):
        base = Case(BASE_CASE, outcomes=_outcomes(calculator, calculator.contents))
    cases = []
    for position, stress in enumerate(stresses, 1):
        with relayed(partial(numbered, position)):
            cases.append(_case(calculator, stress))
    return StressResults(base, cases)


def _case(calculator: Calculator, stress: Stress) -> Case:
    try:
        stressed, changes = applied(calculator.contents, stress)
    except ModelError as error:
        return Case(stress.name, refusal=cause_of(error))
    try:
        return Case(stress.name, changes, _outcomes(calculator, stressed))
    except ModelError as error:
        return Case(stress.name, changes, refusal=fault_text(error, stressed))


def _outcomes(base: Calculator, study: Contents) -> list[Outcome]:
    """Return the outcomes of the study that `base` computes, or of a stressed version of it."""

    def compute() -> list[Outcome]:
        if study is base.contents and study.setup == AUTOMATIC:
            return list(_each_outcome(base))  # so that the other pages share the work
        return list(_each_outcome(Calculator(replace(study, setup=AUTOMATIC, question=base.contents.question), base)))

    return base.once(("outcomes", study.unlabelled_table), None, compute)


def _each_outcome(calculator: Calculator) -> Iterator[Outcome]:
    study = calculator.contents
    options = options_of(calculator)
    is_reinsured = any(layer_tables(study.table))
    if study.has_premium:
        yield _of_result(None, company_result(calculator, options[0]).gross)
        for option in options if is_reinsured else ():
            layers = [each.layer for tower in towers_with_layers(calculator, option).values() for each in tower.layers]
            outcome = _of_result(option, company_result(calculator, option).net)
            yield replace(outcome, is_repriced=any(layer.quote.is_technical for layer in layers))
        return
    total = portfolio.ANALYSIS.input_of(study)
    yield _of_loss(None, total.gross(calculator).summary if total else calculator.gross(0))
    for option in options if is_reinsured else ():
        *_, whole = towers_of(calculator, option).values()  # the total's, or else that of the only risk
        yield _of_loss(option, whole.net)


def side_name(option: str | None) -> str:
    """Return "Gross", "Net" or, in a study with options, a heading such as "Net, Option 1"."""
    return "Gross" if option is None else f"Net, {option}" if option else "Net"


def _of_result(option: str | None, result: YearResult) -> Outcome:
    levels = tuple(
        BadYear(row.level, *(money(figure, result) for figure in (row.value, row.tail_mean, row.capital)))
        for row in result.levels
    )
    capitals = [row.capital for row in result.levels]
    methods = [account_of_distribution(side_name(option), result.outgo, capitals)] if result.outgo else []
    mean = Estimate(result.mean, result.digits)
    return Outcome(option, mean, chance_cell(result), levels, _of_substance(result.warnings), methods)


def _of_loss(option: str | None, loss: Summary) -> Outcome:
    mean = loss.moments.figures["mean"]
    levels = []
    for row in loss.levels:
        capital = less(row.var, mean) if math.isfinite(mean.value) else UNKNOWN
        var = Estimate(row.var, loss.digits, is_beyond_table=var_is_beyond(loss.warnings, row.level))
        es = Estimate(row.es, loss.digits, is_beyond_table=es_is_beyond(loss.warnings, row.level))
        levels.append(BadYear(row.level, var, es, replace(var, figure=capital)))
    methods = accounts_of({side_name(option): loss})
    return Outcome(option, Estimate(mean, loss.digits), None, tuple(levels), _of_substance(loss.warnings), methods)


def _of_substance(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return the warnings that are not about digits. A figure that misses its digits is marked in its own cell."""
    return tuple(warning for warning in warnings if not isinstance(warning, DigitsNote | DigitsWarning))
