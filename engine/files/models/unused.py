"""Asks the user about any column of numbers that the reading of a model's table leaves out, but that could matter.

Beside the rates and losses of some events, say, a column of fractions may be our share of each loss, and to ignore it
would give a wrong answer. So a column is passed over only if its heading or its cells show that it is harmless: it
describes the row, as an age does, or it follows from the columns in use, as an expected loss does, or its numbers are
of no size that the model could take. Otherwise Ambiguity is raised, with the column's possible uses as its answers.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from engine.errors import quoted
from engine.files.models.choices import UNUSED
from engine.files.models.harmless import describes_its_rows, is_derived
from engine.files.models.misreadings import check_for_misreadings
from engine.files.models.roles import Roles
from engine.files.models.sources import LAST_SHOWN_ANSWER, WORK_IT_OUT, Answers
from engine.files.models.spare import SpareColumns
from engine.files.models.uses import UnusedColumn
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array, limits_allowed


@limits_allowed
def check_unused_columns(roles: Roles, values: Mapping[str, Array], rows: Array) -> None:
    """Raise Ambiguity about the first unused column that shows a misreading, or that could change the result.

    `roles` has the table's cells and says which columns are used. `values` has the model's columns as they were read,
    and `rows` has the indexes of the rows that are kept.
    """
    spare = SpareColumns(roles, values, rows)
    check_for_misreadings(spare)
    answers = {column: _answers(spare, column) for column in spare.numbers}
    unclear = [column for column in answers if answers[column]]
    if not unclear:
        return
    offered = list(answers[unclear[0]].items())
    if len(unclear) > 1:
        offered.insert(LAST_SHOWN_ANSWER, (f"Ignore all {len(unclear)} unclear columns", ("column", f"{UNUSED}=*")))
    heading = quoted(roles.body.headings[unclear[0]])
    raise Ambiguity(
        f"Tailsum does not recognise the column {heading}, and its numbers could change the result. "
        f"What does the column hold? {WORK_IT_OUT}",
        dict(offered),
    )


def _answers(spare: SpareColumns, column: int) -> Answers:
    """Return the answers to offer about a column, likeliest first, or none if it cannot change the result."""
    numbers = spare.numbers[column]
    known = numbers[np.isfinite(numbers)]
    if not known.any() or (known == 1).all() or known.min() < 0:
        return {}
    unused = UnusedColumn(spare, column, known)
    uses = list(unused.uses_by_heading())
    if not uses:
        if describes_its_rows(spare, column, known):
            return {}
        uses = list(unused.uses_by_size())
        if not uses or is_derived(spare, column):
            return {}
    answers: Answers = {use.label: use.answer for use in uses if use.likely}
    answers["Ignore this column"] = ("column", f"{UNUSED}={column + 1}")
    return answers | {use.label: use.answer for use in uses}
