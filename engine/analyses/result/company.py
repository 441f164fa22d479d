"""The result of a whole study, before and after the reinsurance of one option, and the allocation of its capital.

A risk with no premium counts with a premium of zero. In a study of one risk with no layer on its total, the study's
result is that risk's own.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from engine.analyses import portfolio
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.premiums import fixed_premium
from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.analyses.result.allocation import ResultPart, allocated
from engine.analyses.result.budgets import NoDistribution, check_priced, gross_budget, net_budget, premiums_of
from engine.analyses.result.figures import GrossAndNetResult, ResultBudget, YearResult, result_of, unknown_result
from engine.analyses.result.outgo import study_outgo, towers_with_layers
from engine.analyses.result.risks import gross_risk_result, net_risk_result, risk_result
from engine.core.figure import Figure
from engine.distributions.summary import listed
from engine.errors import quoted

TOTAL = "Total"


def company_result(calculator: Calculator, option: str) -> GrossAndNetResult:
    """Return the study's result under one option. It has no contributions, and so is the quicker to compute."""
    if portfolio.ANALYSIS.input_of(calculator.contents) is None:
        return risk_result(calculator, 0, option)
    return GrossAndNetResult(TOTAL, gross_company_result(calculator), net_company_result(calculator, option), option)


def allocated_result(calculator: Calculator, option: str) -> GrossAndNetResult:
    """Return `company_result`, with the capital of a total allocated at each level."""
    if portfolio.ANALYSIS.input_of(calculator.contents) is None:
        return risk_result(calculator, 0, option)
    return GrossAndNetResult(
        TOTAL, allocated_gross_result(calculator), allocated_net_result(calculator, option), option
    )


def company_budget(calculator: Calculator, option: str | None) -> ResultBudget:
    """Return the figures of the total's result that need no distribution, under an option or else gross."""
    gross = gross_budget((risk.premium for risk in calculator.contents.risks), _mean_loss(calculator, {}))
    towers = {} if option is None else towers_with_layers(calculator, option)
    return net_budget(gross, _layers(towers), _mean_loss(calculator, towers)) if towers else gross


def gross_company_result(calculator: Calculator) -> YearResult:
    """Return the result of a study's total before any reinsurance."""
    study = calculator.contents

    def compute() -> YearResult:
        loss = _gross_total(calculator).summary.distribution
        result = result_of(company_budget(calculator, None), loss, study.question)
        return result.warned(*_without_premium(study), *study.warnings_of_total)

    return calculator.once("gross result", None, compute)


def net_company_result(calculator: Calculator, option: str) -> YearResult:
    """Return the result of a study's total under one option. With no layers, it is the gross result itself."""
    study = calculator.contents

    def compute() -> YearResult:
        layers = _layers(towers_with_layers(calculator, option))
        if not layers:
            return gross_company_result(calculator)
        budget = company_budget(calculator, option)
        try:
            check_priced(layers)
            outgo = study_outgo(calculator, option)
        except NoDistribution as reason:
            result = unknown_result(budget, study.question, str(reason))
        else:
            result = result_of(replace(budget, outgo_error=outgo.error), outgo.distribution, study.question)
        return result.warned(*_without_premium(study), *study.warnings_of_total)

    return calculator.once(("net result", option), None, compute)


def allocated_gross_result(calculator: Calculator) -> YearResult:
    """Return `gross_company_result`, with a row for each risk at each level."""

    def compute() -> YearResult:
        risks = enumerate(calculator.contents.risks)
        parts = [ResultPart.of_risk(risk.name, gross_risk_result(calculator, index)) for index, risk in risks]
        contributions = [[*each.shares] for each in _gross_total(calculator).allocations]
        return allocated(gross_company_result(calculator), parts, contributions)

    return calculator.once("allocated gross result", None, compute)


def allocated_net_result(calculator: Calculator, option: str) -> YearResult:
    """Return `net_company_result`, with a row for each risk and then for each cover at each level."""

    def compute() -> YearResult:
        towers = towers_with_layers(calculator, option)
        if not towers:
            return allocated_gross_result(calculator)
        result = net_company_result(calculator, option)
        if result.outgo is None:
            return result
        risks = enumerate(calculator.contents.risks)
        parts = [ResultPart.of_risk(risk.name, net_risk_result(calculator, index, option)) for index, risk in risks]
        parts += map(_part_of_cover, towers[None].layers if None in towers else ())
        contributions = study_outgo(calculator, option).contributions
        assert contributions
        return allocated(result, parts, contributions())

    return calculator.once(("allocated net result", option), None, compute)


def _gross_total(calculator: Calculator) -> Total:
    of_study = portfolio.ANALYSIS.input_of(calculator.contents)
    assert of_study
    return of_study.gross(calculator)


def _layers(towers: dict[int | None, Tower]) -> list[LayerSummary]:
    return [layer for tower in towers.values() for layer in tower.layers]


def _mean_loss(calculator: Calculator, towers: dict[int | None, Tower]) -> Figure:
    """Return the mean of the total that these towers leave. With none on the total, it is the sum of the risks'."""
    if None in towers:
        return towers[None].net.moments.figures["mean"]
    mean = Figure(0.0)
    for index in range(len(calculator.contents.risks)):
        cession = towers[index].cession if index in towers else None
        mean += (cession.net.best if cession else calculator.automatic(index)).moments.figures["mean"]
    return mean


def _part_of_cover(cover: LayerSummary) -> ResultPart:
    """Return what a layer on the total adds to the result: its recovery and commission, less its premium."""
    paid = fixed_premium(cover.layer, cover.price) + Figure(0.0, premiums_of([cover]).error)
    cost = cover.price.cost
    return ResultPart(cover.layer.label, paid.times(-1), Figure(0.0 - cost.value, cost.error, cost.scale))


def _without_premium(study: Contents) -> Iterator[str]:
    """Yield a warning that names the risks that have no premium, if there are any."""
    names = [quoted(risk.name) for risk in study.risks if risk.premium is None]
    if len(names) == 1:
        yield f"{names[0]} has no premium, so its losses are set against the other risks' premiums. Enter its premium."
    elif names:
        yield (
            f"{listed(names)} have no premium, so their losses are set against the other risks' premiums. "
            "Enter a premium for each."
        )
