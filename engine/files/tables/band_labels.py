"""Reads the label of a band of sizes, such as "0 - 5,000", "5-10k", "(0, 5000]", "over 1m" or "< 1,000".

`band_label` parts a label into the texts of its ends. They are left as texts, since only a whole column of them shows
which mark is the decimal one. The reader of claims in bands uses this, and so does `layout.py`, to know a row of such
labels for headings.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from engine.files.tables.numbers import CURRENCY, tidy

_SUFFIX = r"k|tsd|thousand|mn|mm|mio|mln|million|m|bn|billion"
_NUMBER = re.compile(
    rf"(\d+(?:(?:[.,']| (?=\d{{3}}(?!\d)))\d+)*(?:e[-+]?\d\d?)?) ?((?:{_SUFFIX})(?![^\W\d]))?\.?", re.IGNORECASE
)
_CURRENCY = re.compile(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])")
_ORDINAL = re.compile(r"^(?:\d\d?|[A-Za-z])[.):] +(?=\S)")  # as in "1. Up to 5k", which makes a pivot table sort
# The patterns below are of a label in which each number has become a #.
_NO_END = (
    r"\+?inf(?:inity)?|∞|unlimited|unl|max|(?:and |& |or |und |et )?(?:over|above|more|higher|greater|up|mehr|plus)|\+"
)
_BOTH_ENDS = re.compile(
    r"(?:from|between|over|above|von|de|>=?|≥)? ?[(\[\]]?# ?"
    r"(?:-+|—|\.\.+|[;,]|to|up to|and|but|bis|à|<=? ?\w* ?(?=[<≤])|≤ ?\w* ?(?=[<≤])|(?=[<≤])) ?"
    r"(?:under|below|less than|unter|<=?|≤)? ?#[)\[\]]?"
)
_LOWER_END = re.compile(
    r"(?:over|above|more than|greater than|exceeding|in excess of|excess of|xs|at least|from|über|ab|plus de|>=?|≥) ?#"
    rf"|[(\[\]]?# ?(?:-|to|[;,])? ?(?:{_NO_END})[)\[\]]?|# ?-"
)
_UPPER_END = re.compile(
    r"(?:under|below|less than|up ?to|to|at most|unter|bis(?: zu)?|moins de|jusqu'à|<=?|≤) ?#"
    r"|# (?:and|&|or) (?:under|below|less)"
)
_OPEN_END = re.compile(rf"{_NO_END}|no limit|none|open|n/?a|-+|>")
# A year that spans two, or a month of a year, such as 2018-19, 2018-2019 or 2018-12.
_PERIOD = re.compile(r"((?:19|20)\d\d) ?- ?(\d\d|\d{4})")
_LONGEST_LABEL = 60  # characters


class BandLabel(NamedTuple):
    """The ends of a band as they are written, with any k or m. An end that the label does not give is empty."""

    lower: str
    upper: str


def band_label(cell: Any) -> BandLabel | None:
    """Return the ends that a cell gives, or None if it is not the label of a band."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL:
        return None
    text = " ".join(_CURRENCY.sub(" ", _ORDINAL.sub("", tidy(cell))).split()).casefold()
    if (period := _PERIOD.fullmatch(text)) and (len(period[2]) == 2 or int(period[2]) == int(period[1]) + 1):
        return None
    text = re.sub(r"^([(\[][^,]+),([^,]+[)\]])$", r"\1;\2", text)  # the one comma of an interval parts its ends
    numbers = ["".join(number) for number in _NUMBER.findall(text)]
    shape = _NUMBER.sub(lambda match: "# " if match[0].endswith(" ") else "#", text).strip()
    shape = re.sub(r"(?<=[(\[]) | (?=[)\]])", "", " ".join(shape.split()))
    if _BOTH_ENDS.fullmatch(shape):
        return BandLabel(*numbers)
    if _LOWER_END.fullmatch(shape):
        return BandLabel(numbers[0], "")
    return BandLabel("", numbers[0]) if _UPPER_END.fullmatch(shape) else None


def is_open_end(cell: Any) -> bool:
    """Return whether a cell says that a band has no upper end, as "and over" and "unlimited" do."""
    return bool(_OPEN_END.fullmatch(tidy(cell).casefold()))
