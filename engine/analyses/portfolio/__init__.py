"""The total of a study's risks under their dependence, and each one's share of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.dependence import Dependence
from engine.analyses.portfolio.total import Total, add_up
from engine.analyses.portfolio.views import contribution_chart, contribution_sheet, total_sheet
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.errors import within
from engine.methods.summary import Summary
from engine.views.chart import Chart
from engine.views.distribution import tail_chart
from engine.views.sheet import Sheet


class PortfolioAnalysis(Analysis[Dependence, Total]):
    keys, of_study = ("total",), True

    def read(self, table: FrozenTable) -> Dependence | None:
        count = len(table["risk"])
        dependence = read_part(table, "total", lambda part: Dependence.read(part, count))
        return dependence if count > 1 else None

    def compute(self, given: Dependence, calculator: Calculator, index: int) -> Total:
        shown = calculator.every_gross()
        parts = [calculator.automatic(k) for k in range(len(shown))]
        with within("total"):
            return add_up(parts, shown, given, calculator.contents.question)

    def as_dict(self, result: Total) -> dict[str, Any]:
        return {"total": result.as_dict()}

    def summaries(self, result: Total) -> list[Summary]:
        return [result.summary]

    def sheets(self, result: Total) -> list[Sheet]:
        return [total_sheet(result), *(contribution_sheet(result, k) for k in range(len(result.allocations)))]

    def charts(self, result: Total) -> list[Chart]:
        last = range(len(result.allocations))[-1:]
        return [tail_chart([("", result.summary)]), *(contribution_chart(result, k) for k in last)]

    def stated(self, given: Dependence, table: FrozenTable) -> list[tuple[str, Mapping[str, Any] | str]]:
        return [("Dependence", given.kind + f", seed {given.seed}" * (given.correlation is not None))]


ANALYSIS = PortfolioAnalysis()
