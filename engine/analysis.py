"""Running a whole study: everything that it asks for is computed and gathered into a `Report`.

`run` is the public entry. The command line and the exports call `report_of` with a `Calculator` of their own, which is
the object that computes each part of a study on demand and caches it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.registry import OF_RISKS, OF_STUDY
from engine.model.occurrence import largest_quantiles
from engine.numerics import one_thread
from engine.report import Findings, Report, RiskReport
from engine.study import Study, contents


def run(study: Study) -> Report:
    """Compute everything that a study asks for. Raises ModelError if it cannot be computed."""
    with one_thread():
        return report_of(Calculator(contents(study)))


def report_of(calculator: Calculator) -> Report:
    """Return each risk's gross loss and the results of its analyses, and those of the whole study's analyses."""
    study = calculator.contents
    every_gross = calculator.every_gross()

    def of_risk(index: int) -> RiskReport:
        risk, gross = study.risks[index], every_gross[index]
        if risk.has_largest_claim:
            gross = gross.with_largest(largest_quantiles(risk.compound, study.question.levels))
        return RiskReport(gross, _findings(calculator, OF_RISKS, index))

    risks = calculator.by_risk(of_risk, range(len(study.risks)))
    return Report(list(risks.values()), _findings(calculator, OF_STUDY))


def _findings(calculator: Calculator, analyses: Sequence[Analysis[Any, Any]], index: int = 0) -> Findings:
    """Return the results of those analyses that have one, for risk number `index` if they are of a risk."""
    results = {analysis: analysis.result(calculator, index) for analysis in analyses}
    return Findings({analysis: result for analysis, result in results.items() if result is not None})
