"""The result of a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.base import Analysis
from engine.distributions.summary import Summary
from engine.views.sheet import Sheet
from engine.views.summary_sheets import amount_sheet, gross_sheet, level_sheet, moment_sheet

FEW_RISKS = 5  # that a report has room to take one by one


@dataclass(frozen=True, eq=False)
class Findings:
    """The result of each analysis of one risk, or of the whole study."""

    results: Mapping[Analysis[Any, Any], Any]

    def as_dict(self) -> dict[str, Any]:
        return {key: value for each, result in self.results.items() for key, value in each.as_dict(result).items()}

    def summaries(self) -> list[Summary]:
        return [summary for each, result in self.results.items() for summary in each.summaries(result)]

    def sheets(self, without: object = None) -> list[Sheet]:
        return [sheet for each, result in self.results.items() if each is not without for sheet in each.sheets(result)]


@dataclass(frozen=True, eq=False)
class RiskReport:
    gross: Summary
    findings: Findings


class Report:
    """What `engine.run` returns."""

    def __init__(self, risks: Sequence[RiskReport], findings: Findings) -> None:
        self._risks, self._findings = tuple(risks), findings

    def as_dict(self) -> dict[str, Any]:
        """The report as plain values: what `tailsum-cli run --json` prints."""
        risks = [risk.gross.as_dict() | risk.findings.as_dict() for risk in self._risks]
        return {"risks": risks} | self._findings.as_dict()


def distributions(report: Report) -> list[Summary]:
    """Every distribution in a report, named so that it can be told from the others."""
    found = []
    for risk in report._risks:
        found += [risk.gross, *(replace(x, name=f"{risk.gross.name}: {x.name}") for x in risk.findings.summaries())]
    return found + report._findings.summaries()


def report_sheets(report: Report, without: object = None, brief: bool = False) -> list[Sheet]:
    """All but those of the analysis `without`. If `brief`, many risks share one table of their gross figures."""
    together, every = brief and len(report._risks) > FEW_RISKS, distributions(report)
    sheets = [gross_sheet([risk.gross for risk in report._risks])] if together else []
    for risk in report._risks:
        own = (replace(sheet, title=f"{risk.gross.name}: {sheet.title}") for sheet in risk.findings.sheets(without))
        sheets += [*[level_sheet(risk.gross)] * (not together), *own]
    amounts = (amount_sheet(summary) for summary in every if summary.amounts)
    return [*sheets, *report._findings.sheets(), *amounts, moment_sheet(every)]
