"""The result of running a study, and its tables for the command line and the exports.

A report has, for each risk, the `Summary` of its gross loss (its moments, VaR and ES) and the results of its analyses,
such as reinsurance and ruin. It also has the results of the analyses of the whole study. `Report` is public and has
only `as_dict`, so what the product itself needs of it is in the functions below.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.base import Analysis
from engine.distributions.summary import Summary
from engine.views.sheet import Sheet
from engine.views.summary_sheets import amount_sheet, gross_sheet, level_sheet, moment_sheet

# The most risks that a brief report has room to take one by one.
FEW_RISKS = 5


@dataclass(frozen=True, eq=False)
class Findings:
    """The result of each analysis of one risk, or of the whole study. Each analysis presents its own result."""

    results: Mapping[Analysis[Any, Any], Any]

    def as_dict(self) -> dict[str, Any]:
        """Return the JSON keys of all the analyses together."""
        merged: dict[str, Any] = {}
        for analysis, result in self.results.items():
            for key, value in analysis.as_dict(result).items():
                merged[key] = merged[key] | value if key in merged else value  # several add to the total
        return merged

    def summaries(self) -> list[Summary]:
        """Return the distributions that the analyses add, such as those of ceded and net losses."""
        return [summary for analysis, result in self.results.items() for summary in analysis.summaries(result)]

    def sheets(self, without: object = None) -> list[Sheet]:
        """Return the tables of all the analyses but the one that is `without`."""
        sheets = []
        for analysis, result in self.results.items():
            if analysis is not without:
                sheets += analysis.sheets(result)
        return sheets


@dataclass(frozen=True, eq=False)
class RiskReport:
    """One risk's part of a report: its gross loss, and the results of its analyses."""

    gross: Summary
    findings: Findings


class Report:
    """What `engine.run` returns."""

    def __init__(self, risks: Sequence[RiskReport], findings: Findings) -> None:
        self._risks = tuple(risks)
        self._findings = findings

    def as_dict(self) -> dict[str, Any]:
        """Return the report as plain values: what `tailsum-cli run --json` prints."""
        risks = [risk.gross.as_dict() | risk.findings.as_dict() for risk in self._risks]
        return {"risks": risks} | self._findings.as_dict()


def distributions(report: Report) -> list[Summary]:
    """Return every distribution in a report, each named so that it can be told from the others."""
    summaries = []
    for risk in report._risks:
        summaries.append(risk.gross)
        summaries += [replace(part, name=f"{risk.gross.name}: {part.name}") for part in risk.findings.summaries()]
    return summaries + report._findings.summaries()


def report_sheets(report: Report, without: object = None, brief: bool = False) -> list[Sheet]:
    """Return the report's tables in order, leaving out those of the risks' analysis `without`.

    If `brief` is set and there are many risks, they share one table of their gross figures.
    """
    share_one_table = brief and len(report._risks) > FEW_RISKS
    sheets = [gross_sheet([risk.gross for risk in report._risks])] if share_one_table else []
    for risk in report._risks:
        if not share_one_table:
            sheets.append(level_sheet(risk.gross))
        sheets += [replace(sheet, title=f"{risk.gross.name}: {sheet.title}") for sheet in risk.findings.sheets(without)]
    summaries = distributions(report)
    amount_sheets = [amount_sheet(summary) for summary in summaries if summary.amounts]
    return [*sheets, *report._findings.sheets(), *amount_sheets, moment_sheet(summaries)]
