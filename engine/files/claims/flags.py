"""Finds the flags, remarks and signs that mark claims as capped, where no column gives their limits.

A capped (censored) claim is known only to reach its amount, and a fit must allow for that. `terms.py` calls
`check_flags`, which raises an Ambiguity, a question for the user, if a column seems to mark such claims. The answer
sets the option `limit_column` to COLUMN=VALUE. `add_flagged_limits` then makes a column of limits, in which each marked
claim has its own amount. A star in the value stands for any text, so Remarks=*limit* marks every claim whose remark
speaks of a limit.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.analyses.fitting.columns import coded, matching
from engine.errors import ModelError, quoted, within
from engine.files.claims import words
from engine.files.claims.findings import Reading
from engine.files.claims.labels import plain_cells
from engine.files.claims.options import accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile, is_round, profiles
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy
from engine.numerics import Array
from engine.views.wording import counted

UNCAPPED = accepting("No, the claims are not capped", "uncapped")  # the answer that ends all questions about caps
_MAX_FLAG_VALUES = 3  # different values that a flag may have: yes, no and empty
_LOWER_BOUND = "*+"  # the value that matches an amount written as 25000+
# The values that match a remark about a limit.
_REMARKS = ("*limit*", "*capped*", "*exhausted*", "*censor*", "*plafond*", "*deckungssumme*")


class _Flag(NamedTuple):
    """The column that marks the capped claims, and the value that does so."""

    column: int
    value: str


def _flag_in(body: Body, name: str) -> _Flag | None:
    """Return the flag that the name of the limit column stands for, if it is COLUMN=VALUE and no column's heading."""
    column, equals, value = name.rpartition("=")
    if not equals or name.casefold() in map(str.casefold, body.headings):
        return None
    return _Flag(body.column_named(column), value)


def limit_sources(body: Body, name: str) -> list[int]:
    """Return the column that gives or flags the limits, as a list that is empty if the amounts carry the mark."""
    if flag := _flag_in(body, name):
        return [] if flag.value == _LOWER_BOUND else [flag.column]
    return [body.column_named(name)]


def _rows_with_value(body: Body, column: int, value: str) -> Array:
    """Return which rows have this value in the column. Stars beside other text stand for any text."""
    if "*" not in value or not value.strip("*"):
        return matching(plain_cells(body, column), [value])
    first, *middle, last = value.casefold().split("*")
    pattern = re.compile(re.escape(first) + "".join(f"(?>.*?{re.escape(part)})" for part in middle), re.DOTALL)
    cells = body.columns[column]
    texts = {cell: tidy(cell).casefold() for cell in set(cells) if isinstance(cell, str)}
    matches = {cell for cell, text in texts.items() if text.endswith(last) and pattern.match(text.removesuffix(last))}
    return np.array([cell in matches for cell in cells])


def add_flagged_limits(reading: Reading) -> None:
    """Make a limit column of COLUMN=VALUE: the claims with that value are at their limit, and the others have none."""
    body = reading.body
    name = reading.options.limit_column or ""
    flag = _flag_in(body, name)
    if not flag:
        return
    if reading.options.sum_by:
        raise ModelError(
            "marks individual rows as capped at their limit, so it cannot be used while rows are added up into claims",
            "limit_column",
        )
    with within("limit_column"):
        marked = _rows_with_value(body, *flag)
    if not marked.any():
        raise ModelError(
            f"no row has {quoted(flag.value)} in the column {quoted(body.headings[flag.column])}", "limit_column"
        )
    flagged = marked & (reading.row_amounts.values > 0)
    limits = [
        x if is_flagged else "" for x, is_flagged in zip(reading.row_amounts.values.tolist(), flagged, strict=True)
    ]
    body.add(" ".join(name.split()), limits, ())
    reading.columns = profiles(body)


def refuse_flag_as_limit(reading: Reading, column: Profile) -> None:
    """Ask which value marks the capped claims, if the column named as the limits holds only 0 and 1.

    Taken for limits, such a column would cap the marked claims at 1.
    """
    if column.index >= reading.body.width or set(column.values.tolist()) != {0, 1} or reading.amounts.max() <= 1:
        return
    raise Ambiguity(
        f"The column {quoted(column.heading)} holds only 0 and 1, so it is a flag and not a column of limits. Which "
        "value marks the claims that are capped at their limit?",
        {
            f"Claims marked {mark} are capped": ("limit_column", f"{reading.body.unique_name(column.index)}={mark}")
            for mark in (1, 0)
        },
    )


def check_flags(reading: Reading, rows: Array, capped: Array) -> None:
    """Ask about a column that marks some of these `rows` as capped, unless all it marks are known to be `capped`."""
    body = reading.body
    for column in reading.columns[: body.width]:
        for flagged, marks in (*_flagged_claims(reading, column, rows), *_remarked_claims(reading, column, rows)):
            if capped[flagged].all():
                continue
            row = int(rows[flagged][0])
            key = body.unique_name(column.index)
            answers = {
                f"Yes, {quoted(mark.strip('*') or mark)} means capped": ("limit_column", f"{key}={mark}")
                for mark in marks
            }
            raise Ambiguity(
                f"The column {quoted(body.headings[column.index])} has a mark on "
                f"{counted(int(flagged.sum()), 'claim')}: for example, {body.row_name(row)} says "
                f"{quoted(body.columns[column.index][row])}. Are the marked claims capped at a policy limit? If so, "
                "their full losses may be larger, and the fit allows for that.",
                answers | UNCAPPED,
            )


def _flagged_claims(reading: Reading, column: Profile, rows: Array) -> Iterator[tuple[Array, list[str]]]:
    """Yield the claims that a column of two or three values seems to flag, with the values that may be the flag."""
    marks = set(column.cells)
    if column.index in (*reading.amount_sources, reading.date_column) or len(marks) > _MAX_FLAG_VALUES:
        return
    amounts = reading.row_amounts.values[rows]
    texts = [str(text) for text in (column.heading, *marks)]
    named = any(says(words.CENSORED, text) for text in texts)
    # Open claims stand at round reserves, which are no caps.
    if not named and (not is_round(amounts.max()) or any(says(words.OPEN_OR_CLOSED, text) for text in texts)):
        return
    labels = coded(plain_cells(reading.body, column.index))
    codes = labels.codes[rows]
    present = np.unique(codes).tolist()
    if not 1 < len(present) <= _MAX_FLAG_VALUES:
        return
    # The likeliest mark is that of round amounts, then one that says yes, then the rarer.
    present.sort(
        key=lambda code: (
            not _look_capped(amounts, codes == code),
            not words.YES.fullmatch(labels.labels[code]),
            np.count_nonzero(codes == code),
        )
    )
    flagged = codes == present[0]
    if named or _look_capped(amounts, flagged):
        offered = present[:2] if named else present[:1]
        yield flagged, [labels.labels[code] for code in offered]


def _look_capped(amounts: Array, flagged: Array) -> bool:
    """Return whether the flagged amounts are round, repeat and include the largest, while the others are not round."""
    flagged_amounts = amounts[flagged]
    repeats = np.unique(flagged_amounts).size < flagged_amounts.size
    others_differ = np.mean(is_round(amounts[~flagged])) < 0.5
    return bool(
        flagged_amounts.max() == amounts.max() and repeats and others_differ and is_round(flagged_amounts).all()
    )


def _remarked_claims(reading: Reading, column: Profile, rows: Array) -> Iterator[tuple[Array, list[str]]]:
    """Yield the claims that are written like 25000+, or are round and have a remark about a limit, with that mark."""
    is_amounts = column.index in reading.amount_sources
    sampled = "\n".join(cell for cell in column.cells if isinstance(cell, str)).casefold()
    for mark in (_LOWER_BOUND,) if is_amounts else _REMARKS:
        if mark.strip("*") not in sampled:
            continue
        flagged = _rows_with_value(reading.body, column.index, mark)[rows]
        if not flagged.any() or flagged.all():
            continue  # a plus after every amount is only its sign
        remarks = {reading.body.columns[column.index][row] for row in rows[flagged].tolist()}
        mostly_round = np.mean(is_round(reading.row_amounts.values[rows][flagged])) > NEARLY_ALL
        if is_amounts or (mostly_round and all(says(words.AT_LIMIT, remark) for remark in remarks)):
            yield flagged, [mark]
