"""The result of one risk, before and after its own reinsurance. Layers on the study's total are not in it."""

from __future__ import annotations

from dataclasses import replace

from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.result.budgets import NoDistribution, check_priced, gross_budget, net_budget, premiums_of
from engine.analyses.result.figures import GrossAndNetResult, ResultBudget, YearResult, result_of, unknown_result
from engine.core.progress import report_progress
from engine.distributions.question import Question
from engine.errors import within
from engine.model.tables.reach import about_tables


def risk_result(calculator: Calculator, index: int, option: str) -> GrossAndNetResult:
    """Return a risk's result under one option. If the risk has no premium, it counts with one of zero."""
    name = calculator.contents.risks[index].name
    return GrossAndNetResult(
        name, gross_risk_result(calculator, index), net_risk_result(calculator, index, option), option
    )


def risk_budget(calculator: Calculator, index: int, option: str | None) -> ResultBudget:
    """Return the figures of a risk's result that need no distribution, under an option or else gross."""
    gross = gross_budget(
        [calculator.contents.risks[index].premium], calculator.automatic(index).moments.figures["mean"]
    )
    tower = None if option is None else own_tower(calculator, index, option)
    if tower is None:
        return gross
    assert tower.cession
    return net_budget(gross, tower.layers, tower.cession.net.best.moments.figures["mean"])


def gross_risk_result(calculator: Calculator, index: int) -> YearResult:
    """Return a risk's result before reinsurance. It rests on the automatic method, whichever the study has chosen."""
    risk = calculator.contents.risks[index]

    def compute() -> YearResult:
        loss = calculator.automatic(index)
        budget = risk_budget(calculator, index, None)
        question = calculator.contents.question
        return result_of(budget, loss, question).warned(*risk.warnings_at(question.levels))

    return calculator.once("gross result", risk, compute)


def net_risk_result(calculator: Calculator, index: int, option: str) -> YearResult:
    """Return a risk's result after its own layers in one option. With no layers, it is the gross result itself."""
    gross = gross_risk_result(calculator, index)
    tower = own_tower(calculator, index, option)
    if tower is None:
        return gross

    def compute() -> YearResult:
        with within("risk", index):
            result = _after(tower, risk_budget(calculator, index, option), calculator.contents.question)
        return result.warned(*about_tables(gross.warnings))

    return calculator.once(("net result", option, tower.pricing), calculator.contents.risks[index], compute)


def own_tower(calculator: Calculator, index: int, option: str) -> Tower | None:
    """Return the figures of a risk's layers in one option, or None if it has none in it."""
    programme = reinsurance.ANALYSIS.input_of(calculator.contents.risks[index])
    return programme.tower(calculator, index, option) if programme and programme.structure(option).layers else None


def _after(tower: Tower, budget: ResultBudget, question: Question) -> YearResult:
    cession = tower.cession
    assert cession
    try:
        check_priced(tower.layers)
        premiums = premiums_of(tower.layers)
    except NoDistribution as reason:
        return unknown_result(budget, question, str(reason))
    report_progress("Result")
    outgo = cession.with_premiums(premiums.moving)
    return result_of(replace(budget, outgo_error=premiums.error), outgo.best, question)
