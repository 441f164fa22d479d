"""Rows that share a claim number may be payments on it, valuations of it, or copies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.analyses.fitting.columns import groups
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.options import accepting
from engine.files.claims.profiles import Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import year_of
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_void, readings, tidy
from engine.numerics import Array


def claim_column(columns: Sequence[Profile], taken: Sequence[int | None]) -> int | None:
    """The claims' own numbers or references."""
    for column in columns:
        spelled = words.spelled(column.heading)
        named = words.LABEL.search(spelled) or (spelled in words.A_CLAIM and column.whole)
        if column.place in taken or column.dated or says(words.NOT_OWN, spelled) or says(words.COUNT, spelled):
            continue
        if named and words.OWN_LABEL.search(spelled) and len(set(column.present)) > min(2, len(column.present) - 2):
            return column.place
    return None


def claim_keys(body: Body, column: int) -> Array:
    """For each row, a number that it shares with the other rows of its claim. Those marked n/a stand alone."""
    cells = body.labels(column)
    void = {cell for cell in set(cells) if len(str(cell)) < len("unknown ") and is_void(cell)}
    return groups(["" if cell in void else cell for cell in cells])


def copies_among(body: Body, column: int, rows: Array, values: Array) -> Array:
    """The rows that repeat both the number and the amount of an earlier one."""
    return np.delete(rows, np.unique(claim_keys(body, column)[rows] + 1j * values[rows], return_index=True)[1])


def check_repeats(
    body: Body, columns: Sequence[Profile], column: int, rows: Array, values: Array, years: Array | None
) -> None:
    if len(set(cells := body.labels(column))) == len(cells):
        return
    keys = claim_keys(body, column)[rows]
    distinct, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if distinct.size == keys.size:
        return
    if years is not None and np.unique(keys + 1j * years[rows]).size == keys.size:
        starts = rows[np.unique(years[rows], return_index=True)[1]]
        if all(readings(cells[i])[0] == 1 for i in starts.tolist()):
            return  # the numbering starts again each year
    answers = {f"Add them up by {body.headings[column]}": ("sum_by", body.key(column))}
    answers |= accepting("Each row is a claim", "repeats")
    if copies := copies_among(body, column, rows, values).size:
        dropping = accepting(f"Drop {copies:,} with the same amount", "copies")
        answers = dropping | answers if copies == keys.size - distinct.size else answers | dropping
    for valued in (c for c in columns if c.dated and says(words.VALUED, c.heading) and len(set(c.present)) > 1):
        latest = tidy(max(reversed(valued.present), key=lambda cell: year_of(cell) or 0)).removesuffix(".0")
        answers = {f"Only as at {latest}": ("where", f"{body.key(valued.place)}={latest}")} | answers
    example = rows[first[counts > 1].min()]
    raise Ambiguity(
        f"{keys.size:,} rows have only {distinct.size:,} different values of {quoted(body.headings[column])}, such as "
        f"{quoted(cells[example])} from {body.row_name(example)}. Are they payments on one claim, valuations of it, "
        "or copies?",
        answers,
    )
