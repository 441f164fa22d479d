"""How a claims file was read, as sheets."""

from __future__ import annotations

from engine.files.claims_file import Reading
from engine.files.grid import Grid
from engine.views.sheet import Cell, Sheet

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _LISTED_ROWS = 100, 30, 2000


def preview_sheet(grid: Grid, reading: Reading | None) -> Sheet:
    roles = {reading.amount_column: " (amounts)", reading.date_column: " (dates)"} if reading else {}
    headings = [f"Column {k + 1}{roles.get(k, '')}" for k in range(len(grid.columns))][:_PREVIEW_COLUMNS]
    rows: list[list[Cell]] = [
        [i + 1, *(str(cell)[:80] for cell in grid.row(i)[:_PREVIEW_COLUMNS])]
        for i in range(min(grid.height, _PREVIEW_ROWS))
    ]
    return Sheet(
        "The file",
        ["Row", *headings],
        rows,
        [f"The first {_PREVIEW_ROWS} of {grid.height:,} rows."] * (grid.height > _PREVIEW_ROWS),
    )


def left_out_sheet(reading: Reading) -> Sheet:
    listed = sorted((int(row), reason) for reason, rows in reading.left_out.items() for row in rows[:_LISTED_ROWS])
    rows: list[list[Cell]] = [
        [row, reason, str(reading.grid.columns[reading.amount_column][row - 1])[:80]] for row, reason in listed
    ]
    cut = any(found.size > _LISTED_ROWS for found in reading.left_out.values())
    return Sheet(
        "Left out",
        ["Row", "Left out as", "Amount"],
        rows,
        [f"The first {_LISTED_ROWS:,} of each kind; tailsum-cli fit --json lists all."] * cut,
    )
