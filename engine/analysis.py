"""From a study to its report."""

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
    def findings(analyses: Sequence[Analysis[Any, Any]], index: int = 0) -> Findings:
        results = {analysis: analysis.result(calculator, index) for analysis in analyses}
        return Findings({analysis: result for analysis, result in results.items() if result is not None})

    study, risks = calculator.contents, []
    for index, (risk, gross) in enumerate(zip(study.risks, calculator.every_gross(), strict=True)):
        largest = largest_quantiles(risk.compound, study.question.levels)
        risks.append(RiskReport(gross.with_largest(largest), findings(OF_RISKS, index)))
    return Report(risks, findings(OF_STUDY))
