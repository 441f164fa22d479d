"""Brings a table's amounts to one unit. A heading, a title, a number format or a cell may each give a scale."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from engine.errors import quoted
from engine.files.models.choices import TableChoices, pairs, whole_number
from engine.files.models.headings import parts_of_one, scales_in, spaced
from engine.files.models.qualifiers import is_scale_word, scale_of_caption
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.number_formats import formats_in
from engine.files.tables.numbers import is_number
from engine.numerics import Array

TERMS = ("deductible", "limit")  # which may be amounts, or shares of the size

_NAMES = {1.0: "units", 1e3: "thousands", 1e5: "lakhs", 1e6: "millions", 1e7: "crores", 1e9: "billions"}
_OF_ONE_COLUMN = re.compile(
    r"\b(premiums?|sums?|sizes?|exposures?|tiv|limits?|deductibles?|loss(es)?|means?)\b(?! table)"
)
_SUFFIX = re.compile(r"\d ?(k|m|b|tsd|thousand)(?!r)", re.IGNORECASE)


def scale_answers(key: str, scales: Sequence[float]) -> dict[str, tuple[str, str]]:
    """Return the answers that give one of these scales to a column of the model."""
    return {f"In {_NAMES.get(scale, scale)}": ("times", f"{key}={scale:.0f}") for scale in scales}


class Scales:
    """Of the columns of amounts, which `money` maps to the model's keys. `notes` says what is done to them.

    If every column has the same scale, the amounts stay as they are written.
    """

    def __init__(self, body: Body, money: Mapping[int, str], captions: Sequence[str], choices: TableChoices) -> None:
        self._body = body
        self.notes: list[str] = []
        columns = [k for k, key in money.items() if key not in TERMS or parts_of_one(body.headings[k]) == 1]
        stated = dict(zip(columns, scales_in([body.headings[k] for k in columns]), strict=True))
        caption = next(filter(scale_of_caption, captions), "")
        in_caption = {scale_of_caption(each) for each in captions} - {0.0}
        for_all = len(in_caption) == 1 and (len(columns) == 1 or not _OF_ONE_COLUMN.search(spaced(caption)))
        if for_all and not any(stated.values()):
            stated = dict.fromkeys(columns, scale_of_caption(caption))
        self._stated = stated
        self._scales = dict(stated)
        given = [*in_caption, *filter(None, stated.values())]
        settled = pairs(choices.times)
        for column in columns:
            if money[column] in settled:
                self._scales[column] = whole_number(settled[money[column]], "times")
            elif not stated[column] and given and not self._has_own_scale(column):
                raise self._question(column, money[column], caption, given)
        self._settle(bool(given))

    def applied(self, column: int, values: Array, suffixed: Sequence[int]) -> Array | None:
        """Return a column's values in the table's unit, or None if they are in it already.

        The `suffixed` rows had a k or an m in their text, and so are in units.
        """
        scale = self._scales.get(column) or 1.0
        formats = formats_in(self._body, column)
        if scale == 1 and not formats:
            return None
        factors = np.full(values.size, scale)
        for shown, rows in formats:
            if is_scale_word(shown.words):
                factors[rows] = scales_in([shown.words])[0] / shown.divisor
            elif self._stated.get(column):  # then the heading is of what is shown
                factors[rows] = scale / shown.divisor
        factors[list(suffixed)] = 1.0
        return values * factors

    def _has_own_scale(self, column: int) -> bool:
        """Return whether cells of the column give their scale themselves, by their format or by a k or an m."""
        if any(shown.divisor > 1 or is_scale_word(shown.words) for shown, _ in formats_in(self._body, column)):
            return True
        texts = (cell for cell in self._body.sample(column) if isinstance(cell, str))
        return any(_SUFFIX.search(text) and is_number(text) for text in texts)

    def _question(self, column: int, key: str, caption: str, given: Sequence[float]) -> Ambiguity:
        heading = self._body.headings[column]
        named = _OF_ONE_COLUMN.search(spaced(caption))
        of_this = bool(caption) and (not named or named[1][:3] in spaced(heading))
        offered = [*given, 1.0, 1e3] if of_this else [1.0, *given, 1e3]
        reason = f"The file says {quoted(caption)}." if caption else "Other amounts are scaled."
        return Ambiguity(f"{reason} What is {quoted(heading)} in?", scale_answers(key, offered))

    def _settle(self, stated_in_file: bool) -> None:
        scales = set(self._scales.values())
        own = [column for column in self._scales if self._has_own_scale(column)]
        if stated_in_file and len(scales) == 1 and not own:
            self.notes += [f"Amounts are as written, in {_NAMES[x]}." for x in scales if x > 1 and x in _NAMES]
            self._scales = {}
        for column, scale in self._scales.items():
            heading = quoted(self._body.headings[column])
            if column in own and (scale > 1 or formats_in(self._body, column)):
                self.notes.append(f"The amounts that {heading} shows were taken in units.")
            elif scale > 1:
                self.notes.append(f"{heading} was multiplied by {scale:,.0f}.")
