"""How a claims file was read, as sheets."""

from __future__ import annotations

from functools import partial

import numpy as np

from engine.files.claims.findings import NEGATIVE, REASONS, Reading
from engine.files.tables.grid import Grid
from engine.files.tables.preview import HEADINGS, TITLE, preview
from engine.numerics import Array
from engine.views.sheet import Cell, Checksum, Sheet

_RECOVERY, _FILTERED = "recovery", "filtered out"


def file_sheet(reading: Reading, only_left_out: bool = False) -> tuple[Sheet, set[int]]:
    """The file's own rows, each with what became of it, and the places of those that are not claims."""
    grids = list(dict.fromkeys(table.grid for table in reading.taken or reading.tables[:1])) or reading.grids[:1]
    return preview(grids, partial(_marks, reading), _roles(reading), "Not a claim", only_left_out, ("", _RECOVERY))


def _marks(reading: Reading, grid: Grid) -> tuple[Array, list[str]]:
    """For each row of the grid, a place among the names."""
    names, marks = [*REASONS, HEADINGS, _RECOVERY, _FILTERED, TITLE], np.zeros(grid.height, dtype=int)
    if not reading.taken:
        return marks, names
    reasons = np.zeros(reading.body.height, dtype=int) if reading.reasons is None else reading.reasons.astype(int)
    reasons[reading.filtered] = names.index(_FILTERED)
    for part, start in zip(reading.body.parts, reading.body.starts, strict=False):
        if part.grid is grid:
            marks[part.heads.start : part.heads.stop] = names.index(HEADINGS)
            marks[part.rows.start : part.rows.stop] = reasons[start : start + len(part.rows)]
    marks[(marks == NEGATIVE) & bool(reading.options.sum_by)] = names.index(_RECOVERY)
    for own, why, rows in reading.outside():
        names += [why] * (why not in names)
        marks[rows if own is grid else []] = names.index(why)
    return marks, names


def _roles(reading: Reading) -> dict[int | None, str]:
    if not reading.taken:
        return {}
    roles: dict[int | None, str] = {reading.claim_column: "claim", reading.currency_column: "currency"}
    roles |= {reading.limit_column: "limit", reading.threshold_column: "threshold"}
    if reading.options.latest_by and reading.timeline:
        roles[reading.timeline.column] = "valued at"
    roles.update([(reading.date_column, "DATES"), *((k, "AMOUNTS") for k in reading.added)])
    return {place: roles[k] for k, place in enumerate(reading.body.sources[0]) if k in roles}


def reconciliation_sheet(reading: Reading) -> Sheet:
    """Return the count and sum of the rows that pass the filter and that no later valuation replaces."""
    rows = reading.chosen_rows()
    amounts, lines = reading.found.values[rows], list[list[Cell]]()
    if reading.calendar and rows.size:
        years = reading.calendar.years[rows]
        counts, sums = (np.bincount(years - years.min(), weights) for weights in (None, amounts))
        lines = [[str(years.min() + k), int(counts[k]), Checksum(sums[k])] for k in np.flatnonzero(counts)]
    return Sheet("As read", ["Year", "Rows", "Sum"], [["All", rows.size, Checksum(amounts.sum())], *lines])
