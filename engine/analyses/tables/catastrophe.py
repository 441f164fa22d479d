"""Sentences and tables of results about a risk whose model is an exceedance curve or a year loss table."""

from __future__ import annotations

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted
from engine.model.event_years import EventYears
from engine.model.tables.curve import KIND, LOSSES, RETURN_PERIODS, ExceedanceCurve
from engine.model.tables.years import YearLossTable
from engine.views.sheet import Cell, Sheet
from engine.views.wording import counted

CURVE_ROWS_NOTE = (
    "Each row is a point of the exceedance curve. Its figures cover the losses from there to the next point."
)
# The most points of a curve that are printed in a report: half a page.
_MOST_PRINTED_POINTS = 25
# The worst years of a table that are printed in a report.
_PRINTED_YEARS = 10


def curve_description(curve: ExceedanceCurve) -> str:
    """Return two sentences: what the curve is of, and where its losses start and end."""
    size = counted(curve.size, curve.noun) + (f", from {curve.source}" if curve.source else "")
    if not curve.setting(KIND):
        return f"{size}. Choose whether the curve is occurrence (OEP) or aggregate (AEP)."
    if curve.is_aggregate:
        return f"{size}; an aggregate curve (AEP), for the year's total. {_ends(curve)}"
    events = number_text(curve.counts.sum(), 5)
    return f"{size}; an occurrence curve (OEP), for the year's largest event; {events} events a year. {_ends(curve)}"


def years_description(table: YearLossTable) -> str:
    """Return a sentence with the table's events, its years, its source and its set."""
    events = counted(table.size, table.noun)
    source = f", from {table.source}" if table.source else ""
    if not table.count:
        return f"{events}{source}. Enter the number of years that were simulated."
    in_set = f"; in the set {quoted(table.set)}" if table.set else ""
    rate = number_text(table.size / table.count, 5)
    return f"{events} in {counted(table.count, 'equally likely year')}{source}; {rate} events a year{in_set}."


def curve_sheet(curve: ExceedanceCurve) -> Sheet:
    """Return the curve's points in order. Of a long curve, they are spread evenly in the log of the return period."""
    periods = curve[RETURN_PERIODS.name][curve.order]
    losses = curve[LOSSES.name][curve.order]
    shown = np.arange(curve.size)
    notes = [curve_description(curve)]
    if curve.size > _MOST_PRINTED_POINTS:
        targets = np.geomspace(periods[0], periods[-1], _MOST_PRINTED_POINTS)
        shown = np.unique(np.minimum(np.searchsorted(periods, targets), curve.size - 1))
        notes.append(f"Only {shown.size} of the curve's {curve.size:,} points are shown.")
    rows: list[list[Cell]] = [[float(periods[k]), float(losses[k])] for k in shown]
    return Sheet(curve.label, [RETURN_PERIODS.label, LOSSES.label], rows, notes)


def worst_years(table: YearLossTable) -> Sheet:
    """Return the years with the largest totals, as the table has them."""
    events = table.compound()
    assert isinstance(events, EventYears)
    rows: list[list[Cell]] = []
    for year in np.argsort(-events.totals, kind="stable")[:_PRINTED_YEARS].tolist():
        losses = events.losses[events.years == year]
        if losses.size:
            rows.append([year + 1, losses.size, float(losses.max()), float(f"{events.totals[year]:.12g}")])
    notes = [years_description(table), "These are the table's worst years, before any policy terms."]
    return Sheet(table.label, ["Year", "Events", "Largest event", "Total"], rows, notes)


def _ends(curve: ExceedanceCurve) -> str:
    first, last = (curve.point(row) for row in curve.order[[0, -1]].tolist())
    return f"The model has no loss below the curve's first point ({first}) or above its last ({last})."
