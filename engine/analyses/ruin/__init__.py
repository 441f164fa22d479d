"""Ruin probabilities in the classical and Sparre Andersen models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.ruin.question import RuinQuestion
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.views import ruin_charts, ruin_sheets
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.errors import within
from engine.model.inflated import steady
from engine.views.chart import Chart
from engine.views.sheet import Sheet


class RuinAnalysis(Analysis[RuinQuestion, Ruin]):
    keys = ("ruin",)

    def read(self, table: FrozenTable) -> RuinQuestion | None:
        return read_part(table, "ruin", RuinQuestion.read) if "ruin" in table else None

    def compute(self, given: RuinQuestion, calculator: Calculator, index: int) -> Ruin:
        with within("risk", index, "ruin"):
            compound = steady(calculator.contents.risks[index].compound, "ruin, which has no years,")
            return Ruin(compound, given, calculator.contents.question.digits)

    def as_dict(self, result: Ruin) -> dict[str, Any]:
        return {"ruin": result.as_dict()}

    def sheets(self, result: Ruin) -> list[Sheet]:
        return ruin_sheets(result)

    def charts(self, result: Ruin) -> list[Chart]:
        """Without the sample paths, which are for teaching."""
        return ruin_charts(result)[:2]

    def stated(self, given: RuinQuestion, table: FrozenTable) -> list[tuple[str, Mapping[str, Any] | str]]:
        return [("Ruin", table["ruin"])]


ANALYSIS = RuinAnalysis()
