"""Makes one attempt at reading a model's table (such as events, lives or a curve) for the window's importer.

The importer calls `attempt_table` on a worker thread, and again each time that the user answers a question about the
file. Everything slow is done here, so that the window has only to show the result.
"""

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
    """The outcome of one attempt: a table that was read, or the question or fault that stopped the reading.

    `reading` holds what was found up to that point. `rows` has two previews of the file, first of all its rows and then
    of only those left out, each with the indexes of the rows to grey out. `account` tells the user what was read. If
    there is an `error`, both previews show all the rows and the account is empty. A question is an `Ambiguity`, and any
    other error is a fault.
    """

    reading: TableReading
    rows: list[tuple[Sheet, set[int]]]
    error: ModelError | None = None
    account: str = ""


def attempt_table(
    name: str, source: Path | str, choices: TableChoices, earlier: TableReading | None, joins_other_risks: bool = False
) -> TableAttempt:
    """Read the table in a file or in pasted text, given the user's `choices` so far.

    An `earlier` reading of the same source spares opening it again. If the table `joins_other_risks`, the user is asked
    about losses in thousands or millions. ModelError is raised only if the source cannot be opened; a later fault or
    question is returned in the attempt.
    """
    if earlier:
        reading = TableReading(name, earlier.grids, choices, earlier.candidates)
    else:
        with within(source=name):
            reading = TableReading(name, read_grids(source, choices.decimal, save_memory=True), choices)
    reading.joins_other_risks = joins_other_risks
    try:
        find_table(reading)
    except ModelError as error:
        return TableAttempt(reading, [reading.sheet()] * 2, error.with_traceback(None))

    # The check of the rows and the table's hash are both cached, so computing them here saves the window the wait.
    for line in reading.lines.values():
        table = table_of({str(reading.kind): line})
        assert table
        hash((line, table.bad_rows.size))

    account = "\n".join([" ".join(reading.account_of_cells()), *reading.quotations])
    return TableAttempt(reading, [reading.sheet(), reading.sheet(only_left_out=True)], None, account)
