"""Flags, remarks and signs that mark the claims which are capped, where no column gives their limits.

The limit column is then named COLUMN=VALUE, and each marked claim has its own amount as its limit. A star in the
value stands for any text, so Remarks=*limit* marks every claim whose remark speaks of a limit.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from engine.analyses.fitting.columns import coded, matching
from engine.errors import ModelError, quoted, within
from engine.files.claims import words
from engine.files.claims.findings import Reading
from engine.files.claims.labels import plain_cells
from engine.files.claims.options import accepting
from engine.files.claims.profiles import MOST, Profile, is_round, profiles
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy
from engine.numerics import Array
from engine.views.wording import counted

UNCAPPED = accepting("No, the claims are not capped", "uncapped")
_MOST_MARKS = 3  # different values in a flag: yes, no and empty
_LOWER_BOUND = "*+"  # an amount that is written as 25000+
_REMARKS = ("*limit*", "*capped*", "*exhausted*", "*censor*", "*plafond*", "*deckungssumme*")


def _flag_in(body: Body, name: str) -> tuple[int, str] | None:
    """Return the column and the value, if the name of the limit column is COLUMN=VALUE and no column's heading."""
    flag, equals, value = name.rpartition("=")
    if not equals or name.casefold() in map(str.casefold, body.headings):
        return None
    return body.named(flag), value


def limit_sources(body: Body, name: str) -> list[int]:
    """Return the place of the column that gives or flags the limits, unless the amounts carry the mark themselves."""
    if flag := _flag_in(body, name):
        return [] if flag[1] == _LOWER_BOUND else [flag[0]]
    return [body.named(name)]


def _marked(body: Body, column: int, value: str) -> Array:
    """Return which rows have this value in the column. Stars beside other text stand for any text."""
    if "*" not in value or not value.strip("*"):
        return matching(plain_cells(body, column), [value])
    first, *middle, last = value.casefold().split("*")
    pattern = re.compile(re.escape(first) + "".join(f"(?>.*?{re.escape(part)})" for part in middle), re.DOTALL)
    cells = body.columns[column]
    texts = {cell: tidy(cell).casefold() for cell in set(cells) if isinstance(cell, str)}
    found = {cell for cell, text in texts.items() if text.endswith(last) and pattern.match(text.removesuffix(last))}
    return np.array([cell in found for cell in cells])


def add_flagged_limits(reading: Reading) -> None:
    """Make a limit column of COLUMN=VALUE: the claims with that value are at their limit, and the others have none."""
    body = reading.body
    name = reading.options.limit_column or ""
    if not (flag := _flag_in(body, name)):
        return
    if reading.options.sum_by:
        raise ModelError("marks single rows as capped, so the rows cannot be added up as well", "limit_column")
    with within("limit_column"):
        marked = _marked(body, *flag)
    if not marked.any():
        raise ModelError(f"no row has {quoted(flag[1])} in {quoted(body.headings[flag[0]])}", "limit_column")
    flagged = marked & (reading.found.values > 0)
    limits = [x if is_flagged else "" for x, is_flagged in zip(reading.found.values.tolist(), flagged, strict=True)]
    body.add(" ".join(name.split()), limits, ())
    reading.columns = profiles(body)


def refuse_flag_as_limit(reading: Reading, column: Profile) -> None:
    """Taken for limits, a column of 0 and 1 would cap the marked claims at 1."""
    if column.place >= reading.body.width or set(column.values.tolist()) != {0, 1} or reading.amounts.max() <= 1:
        return
    raise Ambiguity(
        f"{quoted(column.heading)} holds only 0 and 1, so it marks claims and gives no limits. Which are capped?",
        {f"Those with {mark}": ("limit_column", f"{reading.body.key(column.place)}={mark}") for mark in (1, 0)},
    )


def check_flags(reading: Reading, rows: Array, capped: Array) -> None:
    """Ask about a column that marks claims as censored, unless they are all among those known to be `capped`."""
    body = reading.body
    for column in reading.columns[: body.width]:
        for flagged, marks in (*_flags(reading, column, rows), *_remarks(reading, column, rows)):
            if capped[flagged].all():
                continue
            row = int(rows[flagged][0])
            key = body.key(column.place)
            answers = {
                f"Yes, those with {quoted(mark.strip('*') or mark)}": ("limit_column", f"{key}={mark}")
                for mark in marks
            }
            raise Ambiguity(
                f"{quoted(body.headings[column.place])} marks {counted(int(flagged.sum()), 'claim')}, as with "
                f"{quoted(body.columns[column.place][row])} in {body.row_name(row)}. Does it mark claims that are "
                "capped, and so are known only to reach their amount?",
                answers | UNCAPPED,
            )


def _flags(reading: Reading, column: Profile, rows: Array) -> Iterator[tuple[Array, list[str]]]:
    """Yield the claims that a column of two or three values seems to flag, with the values that may be the flag."""
    marks = set(column.cells)
    if column.place in (*reading.added, reading.date_column) or len(marks) > _MOST_MARKS:
        return
    amounts = reading.found.values[rows]
    texts = [str(text) for text in (column.heading, *marks)]
    named = any(says(words.CENSORED, text) for text in texts)
    # Open claims stand at round reserves, which are no caps.
    if not named and (not is_round(amounts.max()) or any(says(words.OPEN_OR_CLOSED, text) for text in texts)):
        return
    labels = coded(plain_cells(reading.body, column.place))
    codes = labels.codes[rows]
    present = np.unique(codes).tolist()
    if not 1 < len(present) <= _MOST_MARKS:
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
        yield flagged, [labels.labels[code] for code in present[: 1 + named]]


def _look_capped(amounts: Array, flagged: Array) -> bool:
    """Return whether the flagged amounts are round, repeat and include the largest, while the others are not round."""
    own = amounts[flagged]
    repeats = np.unique(own).size < own.size
    others_differ = np.mean(is_round(amounts[~flagged])) < 0.5
    return bool(own.max() == amounts.max() and repeats and others_differ and is_round(own).all())


def _remarks(reading: Reading, column: Profile, rows: Array) -> Iterator[tuple[Array, list[str]]]:
    """Yield the claims that are written like 25000+, or are round and have a remark about a limit, with that mark."""
    is_amounts = column.place in reading.added
    sampled = "\n".join(cell for cell in column.cells if isinstance(cell, str)).casefold()
    for mark in (_LOWER_BOUND,) if is_amounts else _REMARKS:
        if mark.strip("*") not in sampled:
            continue
        flagged = _marked(reading.body, column.place, mark)[rows]
        if not flagged.any() or flagged.all():
            continue  # a plus after every amount is only its sign
        remarks = {reading.body.columns[column.place][row] for row in rows[flagged].tolist()}
        mostly_round = np.mean(is_round(reading.found.values[rows][flagged])) > MOST
        if is_amounts or (mostly_round and all(says(words.AT_LIMIT, remark) for remark in remarks)):
            yield flagged, [mark]
