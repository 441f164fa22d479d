"""One attempt at reading a model's table, with all that the window shows of it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from engine.errors import ModelError, within
from engine.files.models.choices import TableChoices
from engine.files.models.reading import TableReading, find_table
from engine.files.tables.opening import read_grids
from engine.model.tables import table_of
from engine.views.sheet import Sheet


@dataclass(frozen=True, eq=False)
class TableAttempt:
    """`rows` is the file's sheet with all its rows, and with those left out alone."""

    reading: TableReading
    rows: list[tuple[Sheet, set[int]]]
    error: ModelError | None = None
    account: str = ""


def attempt_table(name: str, source: Path | str, choices: TableChoices, earlier: TableReading | None) -> TableAttempt:
    """An `earlier` reading of the same source spares opening it again."""
    with within(source=name):
        grids, tables = (earlier.grids, earlier.candidates) if earlier else (read_grids(source, choices.decimal), ())
    try:
        find_table(reading := TableReading(name, grids, choices, tables))
    except ModelError as error:
        return TableAttempt(reading, [reading.sheet()] * 2, error.with_traceback(None))
    table = table_of({str(reading.kind): reading.table})  # checked and hashed here, so that the window need not
    assert table
    hash((reading.table, table.bad_rows.size))
    account = "\n".join([" ".join(reading.account_of_cells()), *reading.quotations])
    return TableAttempt(reading, [reading.sheet(), reading.sheet(True)], None, account)
