"""The analysis of a risk whose model is a table of rows, and not a frequency and a severity.

Each kind of `ModelTable` adds something of its own to the report:

- Events, as from a catastrophe model, add their losses at standard return periods.
- An exceedance curve adds those too, with its points. A year loss table adds them with its worst years.
- A risk profile, whose rows are bands of sums insured, adds each band's expected loss and its share of each layer.
- Lives, each of which claims at most once, add the compound Poisson approximation beside the exact figures.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.tables.catastrophe import curve_sheet, worst_years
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
from engine.model.tables.curve import ExceedanceCurve
from engine.model.tables.lives import Lives
from engine.model.tables.profile import RiskProfile
from engine.model.tables.table import ModelTable
from engine.model.tables.years import YearLossTable
from engine.views.exhibits import DATA, MODEL, WriteUp
from engine.views.sheet import Sheet


@dataclass(frozen=True, eq=False)
class TableResult:
    """What the `table` of risk number `index` adds to the report. The `calculator` computes and caches the rest."""

    table: ModelTable
    calculator: Calculator
    index: int
    bands: RowShares | None  # each row's figures, if the table is a risk profile
    poisson: Summary | None  # the compound Poisson approximation, if the table is of lives


class TableAnalysis(Analysis[ModelTable, TableResult]):
    """The analysis that owns the keys under which a risk gives a table, and presents what that table adds."""

    keys = tuple(TABLES)

    def read(self, table: FrozenTable) -> ModelTable | None:
        return table_of(table)

    def result(self, calculator: Calculator, index: int = 0) -> TableResult | None:
        """Return what a risk's table adds, or None if it has none. Layers are those of the reported option."""
        risk = calculator.contents.risks[index]
        table = self.input_of(risk)
        if table is None:
            return None
        bands = row_shares(table, risk, reported_option(calculator)) if isinstance(table, RiskProfile) else None
        approximation = poisson_summary(calculator, index) if isinstance(table, Lives) else None
        return TableResult(table, calculator, index, bands, approximation)

    def as_dict(self, result: TableResult) -> dict[str, Any]:
        keys = {}
        if result.bands:
            keys["bands"] = result.bands.as_dict()
        if result.poisson:
            keys["compound_poisson"] = result.poisson.as_dict()
        return keys

    def sheets(self, result: TableResult) -> list[Sheet]:
        points = [curve_sheet(result.table)] if isinstance(result.table, ExceedanceCurve) else []
        return [*points, *self._figures(result)]

    def _figures(self, result: TableResult) -> list[Sheet]:
        if result.poisson:
            return [poisson_sheet(result.calculator.gross(result.index), result.poisson)]
        if result.bands:
            return [band_sheet(result.table, result.bands)]
        # A risk with layers has its return periods among the tables of reinsurance already.
        has_layers = bool(result.calculator.contents.risks[result.index].table.get("layer"))
        return [] if has_layers else [risk_periods(result.calculator, result.index)]

    def write_up(self, given: ModelTable, calculator: Calculator, index: int) -> WriteUp:
        """Return the table's largest rows for the report's chapter on data, and its own figures for the model's."""
        result = self.result(calculator, index)
        assert result
        if isinstance(given, ExceedanceCurve):
            rows = curve_sheet(given)
        elif isinstance(given, YearLossTable):
            rows = worst_years(given)
        else:
            risk = calculator.contents.risks[index]
            rows = largest_rows(given, result.bands or row_shares(given, risk, reported_option(calculator)))
        poisson_warnings = result.poisson.warnings if result.poisson else []
        return WriteUp(
            {DATA: [rows], MODEL: self._figures(result)},
            assumptions=[("Model", f"{given.label}: {description(given)}")],
            warnings=[f"The Poisson approximation: {text}" for text in poisson_warnings],
        )


ANALYSIS = TableAnalysis()
