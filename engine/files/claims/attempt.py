"""Reads a claims file for the window's import page, and gathers everything that the page shows.

The page calls `attempt` on a worker thread, and again each time that the user answers a question or changes a choice. A
question or a refusal is returned and not raised, so that the page can show it beside the file's rows.
"""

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
    """The outcome of one attempt to read claims. It has either an `error`, or else the three fields after that."""

    reading: Reading  # all that was found before the reading ended or stopped
    # Two previews of the file, of all its rows and of those left out. Each comes with the rows to grey out.
    previews: list[tuple[Sheet, set[int]]]
    error: ModelError | None = None  # a question for the user, or the reason why the file cannot be read
    table: FrozenTable | None = None  # the claims, as the study keeps them
    sums: Sheet | None = None  # the count and sum for each year, to check against the file
    account: str = ""  # what was left out, and what was inferred


def attempt(name: str, source: Path | str, options: Options, earlier: Reading | None) -> Attempt:
    """Try to read the claims in a file or in pasted text, which messages call `name`.

    An `earlier` reading of the same source spares opening it again. Only a failure to open it is raised.
    """
    if earlier:
        reading = Reading(earlier.grids, options, earlier.tables)
    else:
        with within(source=name):
            reading = Reading(read_grids(source, options.decimal), options)
    try:
        find_claims(reading)
        table = claims_table(reading, name)
        Claims.read(table)  # the table is checked and hashed on this thread, so that the window need not do it
    except ModelError as error:
        return Attempt(reading, [file_sheet(reading)] * 2, error.with_traceback(None))
    hash(table)
    previews = [file_sheet(reading, only_left_out) for only_left_out in (False, True)]
    sums = reconciliation_sheet(reading)
    return Attempt(reading, previews, table=table, sums=sums, account=" ".join([tally(reading), *notes(reading)]))
