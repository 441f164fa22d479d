"""Reads the column of a claims file that says whether each claim is open or closed.

Only open claims can still develop, so a status that is misread changes the fit. A value is therefore taken as open or
closed only if its words plainly say so, or if the user has listed the values that mean open.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.fitting import columns
from engine.numerics import Array

# Each must match the whole of a value, or all that stands before its detail, so that "Not settled" is neither.
_OPEN = re.compile(
    r"o|(re[- ]?)?open(ed)?|pending|outstanding|unsettled|active|offen|ouverte?|en cours|abiert[oa]|apert[oa]"
)
_CLOSED = re.compile(
    r"c|(re[- ]?)?closed( with(out| no)? pay(ment)?)?|settled|finali[sz]ed|(ab)?geschlossen|erledigt|close?|fermée?"
    r"|clôturée?|cerrad[oa]|chius[oa]"
)
_DETAIL = re.compile(r"(?<!\bre) ?[-–—,:;/(] ?| (?=(?:in|with|without|no|awaiting) )")  # as in "Open - litigated"
# The heading of a column of yes and no, such as "Open?" or "Is closed". The group is the status that it asks about.
_FLAG_HEADING = re.compile(r"(?:(?:is|claim|still) ?)*(.+?)(?: ?(?:claim|flag|ind|indicator|y n))*")
_YES = ("y", "yes", "true", "1")
_NO = ("n", "no", "false", "0")
_STATUS_HEADING = re.compile(r"stat(us|e|ut|o)\b|open|closed|estado")
_MOST_STATUSES = 12  # different values in a column that may still be one of statuses


class Statuses(NamedTuple):
    """Masks of the rows that are known to be open, and of those known to be closed. A row may be in neither."""

    is_open: Array
    is_closed: Array


def says_open(value: str) -> bool:
    """Return whether a value plainly means that a claim is open."""
    return _says(value, _OPEN, _CLOSED)


def says_closed(value: str) -> bool:
    """Return whether a value plainly means that a claim is closed."""
    return _says(value, _CLOSED, _OPEN)


def _says(value: str, status: re.Pattern[str], opposite: re.Pattern[str]) -> bool:
    """Return whether a value is this status, with no detail that gainsays it as in "Closed, to be reopened"."""
    first, *details = _DETAIL.split(value.casefold())
    if details and len(first) == 1:  # as in O/C or C-1041
        return False
    return bool(status.fullmatch(first)) and not any(map(opposite.fullmatch, re.findall(r"\w\w+", " ".join(details))))


def _in_words(labels: Sequence[str], heading: str) -> Sequence[str]:
    """Return a column's values, with yes and no as "open" or "closed" if its heading asks which a claim is."""
    asked = _FLAG_HEADING.fullmatch(" ".join(re.findall(r"[^\W_]+", heading.casefold())))
    if not asked or len(asked[1]) == 1 or not (says_open(asked[1]) or says_closed(asked[1])):
        return labels
    yes, no = ("open", "closed") if says_open(asked[1]) else ("closed", "open")
    meanings = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    is_flag = all(text.casefold() in meanings for text in labels if text)
    return [meanings.get(text.casefold(), "") for text in labels] if is_flag else labels


def statuses(cells: Sequence[Any], open_values: Sequence[str] | None, heading: str = "") -> Statuses:
    """Return what a column says of each row. If the `open_values` are listed, every other value means closed."""
    column = columns.coded(cells)
    if open_values:
        listed = {columns.label(value).casefold() for value in open_values}
        is_open = np.array([(text or columns.BLANK).casefold() in listed for text in column.labels])
        is_closed = ~is_open
    else:
        values = _in_words(column.labels, heading)
        is_open = np.array(list(map(says_open, values)))
        is_closed = np.array(list(map(says_closed, values)))
    return Statuses(is_open[column.codes], is_closed[column.codes])


def unclear_values(cells: Sequence[Any]) -> list[str]:
    """Return the values of a column that are not plainly open or closed. An empty one is given as BLANK."""
    labels = columns.coded(cells).labels
    return [text or columns.BLANK for text in labels if not (says_open(text) or says_closed(text))]


def plain_status_column(all_columns: columns.Columns) -> str | None:
    """Return the heading of the first column that plainly holds the claims' statuses, if there is one."""
    for heading, cells in all_columns.items():
        if columns.variety(cells) > _MOST_STATUSES:
            continue
        values = [text for text in _in_words(columns.coded(cells).labels, heading) if text]
        plain = [text for text in values if says_open(text) or says_closed(text)]
        if plain and _STATUS_HEADING.search(heading.casefold()) and (len(plain) == len(values) or _has_word(plain)):
            return heading
        if _has_word(plain) and any(map(says_open, plain)) and any(map(says_closed, plain)):
            return heading
    return None


def _has_word(values: Sequence[str]) -> bool:
    """Return whether any value is more than a letter. An O or a C alone may be a code for anything."""
    return any(len(text) > 1 for text in values)
