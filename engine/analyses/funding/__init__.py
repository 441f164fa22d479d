"""The analysis that sets a study's reinsurance options against several confidence levels, as a captive's funding does.

This module plugs it into the engine (see `engine.analyses.base`). The window always offers the table. The reports have
it if the study gives its own levels for it, or has both reinsurance and a rate of discount.
"""

from __future__ import annotations

from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.funding.figures import FUNDING, Funding, funding_of, read_levels
from engine.analyses.funding.views import funding_chart, funding_sheet
from engine.analyses.reinsurance.programme import layer_tables
from engine.core.frozen import FrozenTable
from engine.model.settlement import DISCOUNT, SETTLEMENT
from engine.views.exhibits import OPTIONS, Exhibit, Plots, WriteUp
from engine.views.sheet import Sheet


def is_in_report(study: FrozenTable) -> bool:
    """Return whether the reports of this study have the funding table."""
    discounts = any(risk.at((SETTLEMENT, DISCOUNT.name)) for risk in study["risk"])
    return bool(study.get(FUNDING)) or (discounts and any(layer_tables(study)))


class FundingAnalysis(Analysis[tuple[float, ...], Funding]):
    """The analysis that owns the study's `funding` key. Its input is the levels."""

    keys = (FUNDING,)
    of_study = True

    def read(self, table: FrozenTable) -> tuple[float, ...] | None:
        levels = read_levels(table)
        return levels if is_in_report(table) else None

    def compute(self, given: tuple[float, ...], calculator: Calculator, index: int) -> Funding:
        return funding_of(calculator)

    def as_dict(self, result: Funding) -> dict[str, Any]:
        return {FUNDING: result.as_dict()}

    def sheets(self, result: Funding) -> list[Sheet]:
        return [funding_sheet(result)]

    def write_up(self, given: tuple[float, ...], calculator: Calculator, index: int) -> WriteUp:
        funding = funding_of(calculator)
        plots: list[Exhibit] = [Plots("", lambda: [funding_chart(funding)])] if len(given) > 1 else []
        return WriteUp({OPTIONS: [funding_sheet(funding), *plots]})


ANALYSIS = FundingAnalysis()
