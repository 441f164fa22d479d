"""What a model's table adds to the risk's figures: each row's part, and for lives the Poisson approximation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.tables.shares import RowShares, row_shares
from engine.analyses.tables.views import (
    band_sheet,
    description,
    largest_rows,
    poisson_sheet,
    poisson_summary,
    risk_periods,
)
from engine.core.frozen import FrozenTable
from engine.distributions.summary import Summary
from engine.model.tables import TABLES, table_of
from engine.model.tables.events import Events
from engine.model.tables.profile import RiskProfile
from engine.model.tables.table import ModelTable
from engine.views.exhibits import DATA, MODEL, WriteUp
from engine.views.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Tabled:
    """A profile has its `bands`, and lives their `poisson` approximation."""

    table: ModelTable
    calculator: Calculator
    index: int
    bands: RowShares | None
    poisson: Summary | None


class TableAnalysis(Analysis[ModelTable, Tabled]):
    keys = tuple(TABLES)

    def read(self, table: FrozenTable) -> ModelTable | None:
        return table_of(table)

    def result(self, calculator: Calculator, index: int = 0) -> Tabled | None:
        """Of the first option."""
        risk = calculator.contents.risks[index]
        if (table := self.input_of(risk)) is None:
            return None
        bands = row_shares(table, risk, reported_option(calculator)) if isinstance(table, RiskProfile) else None
        return Tabled(table, calculator, index, bands, None if table.poisson else poisson_summary(calculator, index))

    def as_dict(self, result: Tabled) -> dict[str, Any]:
        bands = {"bands": result.bands.as_dict()} if result.bands else {}
        return bands | ({"compound_poisson": result.poisson.as_dict()} if result.poisson else {})

    def sheets(self, result: Tabled) -> list[Sheet]:
        calculator, index = result.calculator, result.index
        if result.poisson:
            return [poisson_sheet(calculator.gross(index), result.poisson)]
        if result.bands:
            return [band_sheet(result.table, result.bands)]
        layered = bool(calculator.contents.risks[index].table.get("layer"))  # and so has its return periods already
        return [risk_periods(calculator, index)] if isinstance(result.table, Events) and not layered else []

    def write_up(self, given: ModelTable, calculator: Calculator, index: int) -> WriteUp:
        result = self.result(calculator, index)
        assert result
        shares = result.bands or row_shares(given, calculator.contents.risks[index], reported_option(calculator))
        return WriteUp(
            {DATA: [largest_rows(given, shares)], MODEL: self.sheets(result)},
            assumptions=[("Model", f"{given.label}: {description(given)}")],
            warnings=[f"The Poisson approximation: {text}" for text in result.poisson.warnings]
            if result.poisson
            else [],
        )


ANALYSIS = TableAnalysis()
