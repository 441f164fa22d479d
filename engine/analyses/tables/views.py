"""A model's table as the user sees it."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.periods import gross_periods, period_sheet
from engine.analyses.tables.shares import RowShares
from engine.core.figure import Figure, number_text
from engine.distributions.loss_distribution import measuring
from engine.distributions.summary import Summary
from engine.methods.registry import AUTOMATIC
from engine.model.inflated import Inflated
from engine.model.tables.events import Events
from engine.model.tables.table import ModelTable
from engine.numerics import Array
from engine.views.sheet import Cell, Estimate, LongRows, Percent, Ratio, Sheet, cell_text
from engine.views.summary_sheets import side_by_side
from engine.views.wording import counted

COUNT, LOSS = "Expected claims", "Expected loss"
_ROUNDING = 1e-9  # of a closed form that is a difference of two
_MOST_BAD = 50  # rows that are listed with their causes
_MOST_BANDS = 200  # in a report
_MOST_PRINTED = 25  # rows of the table itself: half a page
_POISSON = "The approximation lets each life claim any number of times. It has the same mean and a heavier tail."


def description(table: ModelTable) -> str:
    source = f", from {table.source}" if table.source else ""
    common = (
        f"{p.label.lower()} {table.text(p, 0)}"
        for p in table.columns
        if isinstance(table.table.get(p.name), int | float)
    )
    before = " before deductibles" * ("deductible" in table.table)
    rows = counted(table.size, table.noun) + source
    return "; ".join([rows, f"{number_text(table.counts.sum(), 5)} claims a year{before}", *common]) + "."


def bad_row_sheet(table: ModelTable) -> Sheet:
    labels, rows = {p.name: p.label for p in table.columns}, table.bad_rows[:_MOST_BAD].tolist()
    causes = (" ".join(f"{labels[x.key]}: {x.cause(row)}." for x in table.faults if x.rows[row]) for row in rows)
    notes = [f"The first {len(rows)} of {table.bad_rows.size:,}."] * (len(rows) < table.bad_rows.size)
    return Sheet("Bad rows", ["Row", "Cause"], [[row + 1, x] for row, x in zip(rows, causes, strict=True)], notes)


def row_figures(table: ModelTable, shares: RowShares) -> Sheet:
    """To stand beside the table's rows. The counts are left out where they would only repeat events' rates."""
    own: list[tuple[str, Array, Literal["money", "chance", "number"]]] = [
        (COUNT, shares.counts, "number"),
        (LOSS, shares.losses, "money"),
        *((f"Share of {x.label}", column, "chance") for x, column in zip(shares.layers, shares.shares, strict=True)),
    ]

    own = own[table.key == Events.key and np.array_equal(shares.counts, table.counts) :]

    def cells(row: int) -> list[Cell]:
        return [Estimate(Figure(value := float(x[row]), _ROUNDING * value), kind=kind) for _, x, kind in own]

    annual = ", before its annual terms" * any(x.has_annual_terms for x in shares.layers)
    notes = [f"A share is the row's part of that layer's expected loss{annual}."] * bool(shares.layers)
    notes += ["The rows' figures take the factor on amounts at its mean."] * shares.inflated
    return Sheet("", [name for name, _, _ in own], LongRows(table.size, cells, [x for _, x, _ in own]), notes)


def band_sheet(table: ModelTable, shares: RowShares) -> Sheet:
    """Of a long profile, the bands with the largest expected losses."""
    figures, rows = row_figures(table, shares), shares.largest(_MOST_BANDS)
    own = [p for p in table.columns[:2] if p.name in table.table]
    lines: list[list[Cell]] = [
        [
            table.name(k),
            *(float(table[p.name][k]) for p in own),
            *(float(f"{x[k]:.7g}") for x in (shares.counts, shares.losses)),
            *(Ratio(x[k]) for x in shares.shares),
        ]
        for k in rows
    ]
    notes = [f"The {len(rows)} of {table.size:,} bands with the largest expected losses."] * (len(rows) < table.size)
    return Sheet("Bands", ["Band", *(p.label for p in own), *figures.headings], lines, [*notes, *figures.notes])


def largest_rows(table: ModelTable, shares: RowShares) -> Sheet:
    """As they were given. Of a long table, those with the largest expected losses."""
    rows = shares.largest(_MOST_PRINTED)
    own, total = [p for p in table.columns if p.name in table.table], shares.losses.sum() or 1.0
    lines: list[list[Cell]] = [
        [
            table.name(k),
            *((Percent if p.percent else float)(table[p.name][k]) for p in own),
            Ratio(shares.losses[k] / total),
        ]
        for k in rows
    ]
    share = cell_text(Ratio(shares.losses[rows].sum() / total))
    part = f"These {len(rows)} have the largest expected losses, {share} of all."
    headings = [table.noun.capitalize(), *(p.label for p in own), "Share of expected loss"]
    return Sheet(table.label, headings, lines, [description(table), *[part] * (len(rows) < table.size)])


def poisson_summary(calculator: Calculator, index: int) -> Summary:
    risk = calculator.contents.risks[index]

    def compute() -> Summary:
        own = risk.compound
        collective = replace(own, base=own.base.collective) if isinstance(own, Inflated) else own.collective
        return AUTOMATIC.solve("Compound Poisson", collective, calculator.contents.question)

    return calculator.once("compound Poisson", risk, compute)


def poisson_sheet(exact: Summary, poisson: Summary) -> Sheet:
    sheet = side_by_side(
        "Beside the compound Poisson approximation", [("Individual model", exact), (poisson.name, poisson)]
    )
    return replace(sheet, notes=[_POISSON])


def risk_periods(calculator: Calculator, index: int) -> Sheet:
    """Gross."""
    risk = calculator.contents.risks[index]
    with measuring():
        return period_sheet(
            gross_periods(risk.compound, calculator.automatic(index), calculator.contents.question.effort)
        )
