"""The analysis of the year's result, and of the capital that it needs, for each risk that has a premium.

This module plugs it into the engine (see `engine.analyses.base`). It owns no keys, since the premium and the expenses
are part of the risk.
"""

from __future__ import annotations

from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.risks import risk_result
from engine.analyses.result.views import result_sheet
from engine.core.frozen import FrozenTable
from engine.model.premium import GrossPremium, read_premium
from engine.views.sheet import Sheet


class RiskResultAnalysis(Analysis[GrossPremium, GrossAndNetResult]):
    """The analysis that gives a risk with a premium its `result` and its `gross_result`."""

    keys = ()

    def read(self, table: FrozenTable) -> GrossPremium | None:
        return read_premium(table)

    def result(self, calculator: Calculator, index: int = 0) -> GrossAndNetResult | None:
        """Return a risk's result under the option that is reported, or None if it has no premium."""
        has_premium = calculator.contents.risks[index].premium is not None
        return risk_result(calculator, index, reported_option(calculator)) if has_premium else None

    def as_dict(self, result: GrossAndNetResult) -> dict[str, Any]:
        return result.as_dict()

    def sheets(self, result: GrossAndNetResult) -> list[Sheet]:
        return [result_sheet(result)]


ANALYSIS = RiskResultAnalysis()
