"""One attempt at reading claims, with all that the window shows of it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from engine.analyses.fitting.claims import Claims
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, within
from engine.files.claims.account import notes, tally
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import Reading, find_claims
from engine.files.claims.sheets import file_sheet, reconciliation_sheet
from engine.files.tables.opening import read_grids
from engine.views.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Attempt:
    """`rows` is the file's sheet with all its rows, and with those left out alone."""

    reading: Reading
    rows: list[tuple[Sheet, set[int]]]
    error: ModelError | None = None
    table: FrozenTable | None = None
    sums: Sheet | None = None
    account: str = ""


def attempt(name: str, source: Path | str, options: Options, earlier: Reading | None) -> Attempt:
    """An `earlier` reading of the same source spares opening it again."""
    with within(source=name):
        grids, tables = (earlier.grids, earlier.tables) if earlier else (read_grids(source, options.decimal), ())
    reading = Reading(grids, options, tables)
    try:
        find_claims(reading)
        table = claims_table(reading, name)
        Claims.read(table)  # checked and hashed here, so that the window need not
    except ModelError as error:
        return Attempt(reading, [file_sheet(reading)] * 2, error.with_traceback(None))
    hash(table)
    rows = [file_sheet(reading, only_left_out) for only_left_out in (False, True)]
    return Attempt(
        reading, rows, None, table, reconciliation_sheet(reading), " ".join([tally(reading), *notes(reading)])
    )
