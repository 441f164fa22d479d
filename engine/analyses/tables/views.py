"""Tables of results and sentences about a risk whose model is a table of rows, such as events or lives.

The risk's own table of input rows is a `ModelTable`. A table of results is a `Sheet`, which is plain data that the
window, the command line and the report each draw in their own way. `RowShares` has each input row's expected loss and
its share of each reinsurance layer.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.periods import gross_periods, period_sheet
from engine.analyses.tables.catastrophe import CURVE_ROWS_NOTE, curve_description, years_description
from engine.analyses.tables.shares import RowShares
from engine.core.figure import Figure, number_text
from engine.distributions.loss_distribution import measuring
from engine.distributions.summary import Summary, listed
from engine.methods.registry import AUTOMATIC
from engine.model.event_years import EventYears
from engine.model.inflated import Inflated, known
from engine.model.tables.curve import ExceedanceCurve
from engine.model.tables.events import Events
from engine.model.tables.table import ModelTable
from engine.model.tables.years import YearLossTable
from engine.numerics import Array
from engine.views.sheet import Cell, Estimate, LongRows, Percent, Ratio, Sheet, cell_text
from engine.views.summary_sheets import side_by_side
from engine.views.wording import counted, lowered

COUNT = "Expected claims"
LOSS = "Expected loss"
# The relative rounding error of a row's figure, which is a difference of two closed forms.
_ROUNDING = 1e-9
# The most invalid rows that are listed with their causes.
_MOST_BAD_ROWS = 50
# The most bands of a risk profile whose figures are listed in a report.
_MOST_BANDS = 200
# The most input rows that are printed in a report: half a page.
_MOST_PRINTED_ROWS = 25
_POISSON_NOTE = (
    "The compound Poisson approximation lets each life claim more than once. Its mean is the same, but its tail is "
    "heavier."
)


class _FigureColumn(NamedTuple):
    """A computed column, with a value for each input row."""

    heading: str
    values: Array
    kind: Literal["money", "chance", "number"]


def description(table: ModelTable) -> str:
    """Return a sentence with the table's size and source, its claims a year, and any values that all rows share."""
    if isinstance(table, ExceedanceCurve):
        return curve_description(table)
    if isinstance(table, YearLossTable):
        return years_description(table)
    rows = counted(table.size, table.noun)
    if table.source:
        rows += f", from {table.source}"
    count = number_text(table.counts.sum(), 5)
    noun = "event" if isinstance(table, Events) else "claim"
    claims = f"{count} {noun if count == '1' else noun + 's'} a year"
    if "deductible" in table.table:
        claims += " before deductibles"
    shared_values = [
        f"{column.label.lower()} = {table.text(column, 0)}"
        for column in table.columns
        if isinstance(table.table.get(column.name), int | float)
    ]
    return "; ".join([rows, claims, *shared_values]) + "."


def fault_summary(table: ModelTable) -> str:
    """Return a sentence on what a table with faults needs: values that all its rows share, or else some rows."""
    keys = {fault.key for fault in table.faults}
    if any(isinstance(table.table.get(key), tuple | list) for key in keys):
        return "Some rows of the table need correcting."
    labels = [lowered(column.label) for column in table.columns if column.name in keys]
    return f"The table needs a valid {listed(labels)}."


def bad_row_sheet(table: ModelTable) -> Sheet:
    """Return the first few invalid rows, by their numbers from 1, with all that is wrong in each."""
    labels = {column.name: column.label for column in table.columns}
    lines: list[list[Cell]] = []
    for row in table.bad_rows[:_MOST_BAD_ROWS].tolist():
        causes = [f"{labels[fault.key]}: {fault.cause(row)}." for fault in table.faults if fault.rows[row]]
        lines.append([row + 1, " ".join(causes)])
    notes = (
        [f"These are the first {len(lines)} of {table.bad_rows.size:,} bad rows."]
        if len(lines) < table.bad_rows.size
        else []
    )
    return Sheet("Bad rows", ["Row", "Cause"], lines, notes)


def row_figures(table: ModelTable, shares: RowShares) -> Sheet:
    """Return every row's expected claims, expected loss and shares of the layers, to stand beside the input rows.

    The expected claims are left out where they would only repeat the events' rates, or the chance of one year.
    """
    columns = []
    if not (
        isinstance(table, YearLossTable) or (table.key == Events.key and np.array_equal(shares.counts, table.counts))
    ):
        columns.append(_FigureColumn(COUNT if table.has_claims else "Chance", shares.counts, "number"))
    columns.append(_FigureColumn(LOSS, shares.losses, "money"))
    for layer, layer_shares in zip(shares.layers, shares.shares, strict=True):
        columns.append(_FigureColumn(f"Share of {layer.label}", layer_shares, "chance"))

    def cell(column: _FigureColumn, row: int) -> Cell:
        value = float(column.values[row])
        return Estimate(Figure(value, _ROUNDING * value), kind=column.kind)

    notes = [CURVE_ROWS_NOTE] if isinstance(table, ExceedanceCurve) else []
    if shares.layers:
        proviso = (
            ", before any annual limit or deductible" if any(layer.has_annual_terms for layer in shares.layers) else ""
        )
        notes.append(
            f'A "Share of" column shows the part of that layer\'s expected loss that each row causes{proviso}.'
        )
    if shares.beside_annual_total:
        notes.append("The risk also has an annual total, which belongs to no row and is left out of the shares.")
    if shares.inflated:
        notes.append("In the figures for each row, the shared factor on claim sizes is taken at its mean of 1.")
    rows = LongRows(
        table.size, lambda row: [cell(column, row) for column in columns], [column.values for column in columns]
    )
    return Sheet("", [column.heading for column in columns], rows, notes)


def band_sheet(table: ModelTable, shares: RowShares) -> Sheet:
    """Return the figures of a risk profile's bands, or of a long profile's bands with the largest expected losses."""
    figures = row_figures(table, shares)
    rows = shares.largest(_MOST_BANDS)
    inputs = [column for column in table.columns[:2] if column.name in table.table]
    lines: list[list[Cell]] = [
        [
            table.name(row),
            *(float(table[column.name][row]) for column in inputs),
            *(float(f"{values[row]:.7g}") for values in (shares.counts, shares.losses)),
            *(Ratio(layer_shares[row]) for layer_shares in shares.shares),
        ]
        for row in rows
    ]
    notes = list(figures.notes)
    if len(rows) < table.size:
        notes.insert(0, f"Of {table.size:,} bands, these {len(rows)} have the largest expected losses.")
    return Sheet("Bands", ["Band", *(column.label for column in inputs), *figures.headings], lines, notes)


def largest_rows(table: ModelTable, shares: RowShares) -> Sheet:
    """Return the input rows as they were given, or a long table's rows with the largest expected losses."""
    rows = shares.largest(_MOST_PRINTED_ROWS)
    inputs = [column for column in table.columns if column.name in table.table]
    total_loss = shares.losses.sum() or 1.0
    lines: list[list[Cell]] = [
        [
            table.name(row),
            *((Percent if column.percent else float)(table[column.name][row]) for column in inputs),
            Ratio(shares.losses[row] / total_loss),
        ]
        for row in rows
    ]
    notes = [description(table)]
    if len(rows) < table.size:
        share_shown = cell_text(Ratio(shares.losses[rows].sum() / total_loss))
        notes.append(
            f"These {len(rows)} rows have the largest expected losses, and make up {share_shown} of the total."
        )
    headings = [table.noun.capitalize(), *(column.label for column in inputs), "Share of expected loss"]
    return Sheet(table.label, headings, lines, notes)


def poisson_summary(calculator: Calculator, index: int) -> Summary:
    """Return the figures of the compound Poisson approximation to a risk of lives. The calculator keeps them."""
    risk = calculator.contents.risks[index]

    def compute() -> Summary:
        exact = known(risk.compound)
        assert not isinstance(exact, EventYears)
        # An `Inflated` sum is its base sum under a random factor on amounts, which the approximation keeps.
        collective = replace(exact, base=exact.base.collective) if isinstance(exact, Inflated) else exact.collective
        return AUTOMATIC.solve("Compound Poisson", collective, calculator.contents.question, risk.annual)

    return calculator.once("compound Poisson", risk, compute)


def poisson_sheet(exact: Summary, poisson: Summary) -> Sheet:
    """Return the exact figures of a risk of lives beside those of its approximation."""
    columns = [("Individual model", exact), (poisson.name, poisson)]
    return replace(side_by_side("Beside the compound Poisson approximation", columns), notes=[_POISSON_NOTE])


def risk_periods(calculator: Calculator, index: int) -> Sheet:
    """Return a risk's losses before reinsurance at the standard return periods."""
    risk = calculator.contents.risks[index]
    with measuring():
        periods = gross_periods(
            TowerLosses.of(risk, index), calculator.automatic(index), calculator.contents.question.effort, risk.rows
        )
        return period_sheet(periods)
