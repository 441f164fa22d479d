"""Builds the two tables in which the import page shows how a claims file was read.

`file_sheet` shows the file's own rows with what became of each, and `reconciliation_sheet` shows counts and sums to
check against the file. Both take a Reading, the record of what was found, and return a Sheet, which is plain data for
the window to draw. A Grid is one sheet of the file itself.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from engine.files.claims.findings import NEGATIVE, REASONS, BandEntries, Reading
from engine.files.tables.grid import Grid
from engine.files.tables.preview import HEADINGS, TITLE, preview
from engine.numerics import Array
from engine.views.sheet import Cell, Checksum, Sheet

# What can become of a row, beside the REASONS for leaving it out.
_RECOVERY = "recovery"  # a negative amount that is added to its claim
_FILTERED = "filtered out"


def file_sheet(reading: Reading, only_left_out: bool = False) -> tuple[Sheet, set[int]]:
    """Return a preview of the file's rows, and the indices in it of those not in use. The reading may be unfinished."""
    grids = list(dict.fromkeys(table.grid for table in reading.taken or reading.tables[:1])) or reading.grids[:1]
    roles = _column_roles(reading)
    return preview(grids, partial(_row_outcomes, reading), roles, "Not a claim", only_left_out, kept=("", _RECOVERY))


def _row_outcomes(reading: Reading, grid: Grid) -> tuple[Array, list[str]]:
    """Return an index for each row of the grid, and the list of outcomes into which those point. A claim's is empty."""
    outcomes = [*REASONS, HEADINGS, _RECOVERY, _FILTERED, TITLE]
    marks = np.zeros(grid.height, dtype=int)
    if not reading.taken:
        return marks, outcomes
    reasons = np.zeros(reading.body.height, dtype=int) if reading.reasons is None else reading.reasons.astype(int)
    reasons[reading.filtered] = outcomes.index(_FILTERED)
    reasons = reading.by_file_row(reasons)
    for part, start in zip(reading.body.parts, reading.file_body.starts, strict=False):
        if part.grid is grid:
            marks[part.heading_rows.start : part.heading_rows.stop] = outcomes.index(HEADINGS)
            marks[part.rows.start : part.rows.stop] = reasons[start : start + len(part.rows)]
    if reading.options.sum_by:
        marks[marks == NEGATIVE] = outcomes.index(_RECOVERY)
    for its_grid, why, rows in reading.outside():
        if why not in outcomes:
            outcomes.append(why)
        if its_grid is grid:
            marks[rows] = outcomes.index(why)
    return marks, outcomes


def _column_roles(reading: Reading) -> dict[int | None, str]:
    """Return the word to show over each column in use, by the column's index in the first sheet that was read."""
    if not reading.taken:
        return {}
    roles: dict[int | None, str] = {reading.claim_column: "claim", reading.currency_column: "currency"}
    roles |= {reading.limit_column: "limit", reading.threshold_column: "threshold"}
    if reading.options.latest_by and reading.timeline:
        roles[reading.timeline.column] = "valued at"
    if reading.options.status_column and reading.reasons is not None:
        roles[reading.body.column_named(reading.options.status_column)] = "status"
    roles[reading.date_column] = "DATES"
    for column in reading.amount_sources:
        roles[column] = "AMOUNTS"
    if reading.bands:
        roles.update((column, "BANDS") for column in reading.amount_sources)
        roles.update((column, "COUNTS") for column in reading.bands.count_columns)
    if reading.wide:
        roles = {
            column: roles[k] for k, made in enumerate(reading.wide.body.made_from) if k in roles for column in made
        }
    return {source: roles[k] for k, source in enumerate(reading.file_body.sources[0]) if k in roles}


def reconciliation_sheet(reading: Reading) -> Sheet:
    """Return the count and the sum of the rows in use, in all and for each year."""
    if reading.bands:
        return _counts_sheet(reading, reading.bands)
    rows = reading.chosen_rows()
    amounts = reading.row_amounts.values[rows]
    by_year: list[list[Cell]] = []
    if reading.calendar and rows.size:
        years = reading.calendar.years[rows]
        first = years.min()
        counts = np.bincount(years - first)
        sums = np.bincount(years - first, amounts)
        by_year = [[str(first + k), int(counts[k]), Checksum(sums[k])] for k in np.flatnonzero(counts)]
    return Sheet("As read", ["Year", "Rows", "Sum"], [["All", rows.size, Checksum(amounts.sum())], *by_year])


def _counts_sheet(reading: Reading, bands: BandEntries) -> Sheet:
    """Return the number of claims in the bands that are in use, in all and for each year."""
    counts = np.where(np.isin(bands.rows, reading.filtered), 0, bands.counts)
    years = [] if bands.years is None else np.unique(bands.years).tolist()
    by_year: list[list[Cell]] = [[str(year), int(counts[bands.years == year].sum())] for year in years]
    return Sheet("As read", ["Year", "Claims"], [["All", int(counts.sum())], *by_year])
