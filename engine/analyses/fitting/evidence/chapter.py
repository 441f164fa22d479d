"""Gathers the evidence on a risk's model for the report: verdicts for "Why this model", and the tables behind them."""

from __future__ import annotations

from dataclasses import dataclass, field

from engine.analyses.fitting.adopting import Standing
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.back_test import back_test
from engine.analyses.fitting.evidence.counts import count_tests
from engine.analyses.fitting.evidence.sizes import SizeTester
from engine.analyses.fitting.evidence.threshold import threshold_evidence
from engine.analyses.fitting.evidence.verdicts import (
    ModelVerdict,
    back_test_verdict,
    count_verdict,
    size_verdict,
    threshold_verdict,
)
from engine.analyses.fitting.evidence.views import (
    back_test_chart,
    back_test_sheet,
    count_test_sheet,
    size_test_sheet,
    threshold_sheet,
)
from engine.analyses.fitting.fit import Fit
from engine.core.frozen import FrozenTable
from engine.model.uncertain.naming import is_from_claims
from engine.views.chart import Chart
from engine.views.exhibits import Fact
from engine.views.sheet import Sheet

# The labels of the checks.
SEVERITY_TEST = "Severity test"
FREQUENCY_TEST = "Frequency test"
THRESHOLD_CHECK = "Threshold"
BACK_TEST = "Back-test"
_PARETO_TAILS = ("gpd", "pareto", "single_pareto", "exponential", "splice")  # all have a generalised Pareto tail


@dataclass
class ModelEvidence:
    """The `verdicts` on a model, each under its label, with their `sheets` and `charts`."""

    verdicts: dict[str, ModelVerdict] = field(default_factory=dict)
    sheets: list[Sheet] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)

    @property
    def facts(self) -> list[Fact]:
        return [(label, verdict.text) for label, verdict in self.verdicts.items()]

    @property
    def findings_against(self) -> dict[str, str]:
        """The findings that are against the model, as warnings, by the labels of their checks."""
        return {label: f"{label}: {verdict.finding}" for label, verdict in self.verdicts.items() if verdict.is_against}

    @property
    def warnings(self) -> list[str]:
        return list(self.findings_against.values())

    def add(self, label: str, verdict: ModelVerdict, sheet: Sheet) -> None:
        self.verdicts[label] = verdict
        if sheet.rows:
            self.sheets.append(sheet)


def model_evidence(claims: Claims, risk: FrozenTable, standing: Standing) -> ModelEvidence:
    """Return the evidence on a risk's model. One that is no longer the fit of its claims has only a back-test."""
    evidence = ModelEvidence()
    severity = standing.severity
    if severity:
        sizes = SizeTester(claims).test(severity)
        evidence.add(SEVERITY_TEST, size_verdict(sizes), size_test_sheet(sizes))
    if severity and isinstance(standing.count, Fit):
        counts = count_tests(claims, standing.count)
        evidence.add(FREQUENCY_TEST, count_verdict(counts), count_test_sheet(counts))
    if severity and severity.family != "discrete" and claims.has_single_amounts:
        start = severity.parameters["threshold"] if severity.family == "splice" else claims.sample.threshold
        tails = threshold_evidence(claims, start)
        evidence.add(
            THRESHOLD_CHECK, threshold_verdict(tails, severity.family in _PARETO_TAILS), threshold_sheet(tails)
        )
    past = back_test(claims, risk)
    is_fitted = severity is not None or is_from_claims(risk)
    evidence.add(BACK_TEST, back_test_verdict(past), back_test_sheet(past, is_fitted))
    if past.years:
        evidence.charts.append(back_test_chart(past))
    return evidence
