"""Brings the amounts of a model's table to one unit, where a file has some of them in thousands or millions.

A column's scale (1,000 for thousands) may be given by its heading, by a caption (a title or a note), by its number
format, by a suffix in a cell such as "2.5m", or by the user. If some columns have a scale and another has none,
Ambiguity asks the user for it.
"""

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

# The policy terms among the model's columns. A file may give them as amounts, or as shares of the risk's size.
TERMS = ("deductible", "limit")

_NAMES = {1.0: "units", 1e3: "thousands", 1e5: "lakhs", 1e6: "millions", 1e7: "crores", 1e9: "billions"}
# A word by which a caption names one column, as in "Premiums in thousands".
_OF_ONE_COLUMN = re.compile(
    r"\b(premiums?|sums?|sizes?|exposures?|tiv|limits?|deductibles?|loss(es)?|means?)\b(?! table)"
)
# A scale after a number in a cell. "kr" is a currency.
_SUFFIX = re.compile(r"\d ?(k|m|b|tsd|thousand)(?!r)", re.IGNORECASE)


def scale_name(scale: float) -> str:
    """Return the word for a scale, such as "thousands"."""
    return _NAMES.get(scale, f"{scale:g}")


def scale_answers(key: str, scales: Sequence[float]) -> dict[str, tuple[str, str]]:
    """Return answers to offer the user, each of which gives one of these scales to the model's column `key`."""
    return {f"In {scale_name(scale)}": ("times", f"{key}={scale:.0f}") for scale in scales}


class Scales:
    """The scale of each column of amounts in a table's `body`. Making it raises Ambiguity if one must be asked for.

    `amount_columns` maps the index of each such column to the key of the model's column that it serves. `notes` tells
    the user what is done to them. If the file gives every column the same scale, the amounts stay as they are written,
    and `common` is that scale.
    """

    def __init__(
        self, body: Body, amount_columns: Mapping[int, str], captions: Sequence[str], choices: TableChoices
    ) -> None:
        self._body = body
        self.notes: list[str] = []
        self.common = 1.0
        columns = [
            column
            for column, key in amount_columns.items()
            if key not in TERMS or parts_of_one(body.headings[column]) == 1  # a term in percent has no scale
        ]

        # What the file states of each column, with 0 for nothing. A caption serves only if no heading has a scale.
        self._stated = dict(zip(columns, scales_in([body.headings[column] for column in columns]), strict=True))
        caption = next(filter(scale_of_caption, captions), "")
        in_captions = set(map(scale_of_caption, captions)) - {0.0}
        caption_is_for_all = len(in_captions) == 1 and (len(columns) == 1 or not _OF_ONE_COLUMN.search(spaced(caption)))
        if caption_is_for_all and not any(self._stated.values()):
            self._stated = dict.fromkeys(columns, scale_of_caption(caption))
        scales_in_file = [*in_captions, *filter(None, self._stated.values())]

        self._scales = dict(self._stated)
        chosen = pairs(choices.times)
        for column in columns:
            key = amount_columns[column]
            if key in chosen:
                self._scales[column] = whole_number(chosen[key], "times")
            elif not self._stated[column] and scales_in_file and not self._cells_give_scale(column):
                raise self._question(column, key, caption, scales_in_file)
        self._settle(stated_in_file=bool(scales_in_file))

    def applied(self, column: int, values: Array, suffixed: Sequence[int]) -> Array | None:
        """Return a column's values in the table's unit, or None if they are in it already.

        The `suffixed` rows had a k or an m in their text, and so are in units.
        """
        scale = self._scales.get(column) or 1.0
        formats = formats_in(self._body, column)
        if scale == 1 and not formats:
            return None
        factors = np.full(values.size, scale)
        for shown, rows in formats:  # a format shows the stored value over its divisor, followed by its words
            if is_scale_word(shown.words):
                factors[rows] = scales_in([shown.words])[0] / shown.divisor
            elif self._stated.get(column):  # the heading's scale is that of the number as it is shown
                factors[rows] = scale / shown.divisor
        factors[list(suffixed)] = 1.0
        return values * factors

    def _cells_give_scale(self, column: int) -> bool:
        """Return whether cells of the column give their scale themselves, by their format or by a k or an m."""
        if any(shown.divisor > 1 or is_scale_word(shown.words) for shown, _ in formats_in(self._body, column)):
            return True
        texts = (cell for cell in self._body.sample(column) if isinstance(cell, str))
        return any(_SUFFIX.search(text) and is_number(text) for text in texts)

    def _question(self, column: int, key: str, caption: str, scales_in_file: Sequence[float]) -> Ambiguity:
        """Return the question of a column's scale. The caption's comes first, unless it is about another column."""
        heading = self._body.headings[column]
        subject = _OF_ONE_COLUMN.search(spaced(caption))
        caption_applies = bool(caption) and (not subject or subject[1][:3] in spaced(heading))
        offered = [*scales_in_file, 1.0, 1e3] if caption_applies else [1.0, *scales_in_file, 1e3]
        reason = (
            f"The file says {quoted(caption)}."
            if caption
            else "The file gives a unit, such as thousands or millions, for only some of its columns of amounts."
        )
        return Ambiguity(f"{reason} What unit is the column {quoted(heading)} in?", scale_answers(key, offered))

    def _settle(self, stated_in_file: bool) -> None:
        """Drop a scale that the file gives to all the columns alike, and write the notes."""
        scales = set(self._scales.values())
        scaled_by_cells = [column for column in self._scales if self._cells_give_scale(column)]
        if stated_in_file and len(scales) == 1 and not scaled_by_cells:
            self.notes += [
                f"The amounts are kept as written in the file, in {_NAMES[common]}."
                for common in scales
                if common > 1 and common in _NAMES
            ]
            self.common = max(scales)
            self._scales = {}
        for column, scale in self._scales.items():
            heading = quoted(self._body.headings[column])
            if column in scaled_by_cells and (scale > 1 or formats_in(self._body, column)):
                self.notes.append(
                    f"The cells under {heading} show their own scale, such as k or m, and were read as full amounts."
                )
            elif scale > 1:
                self.notes.append(f"{heading} was multiplied by {scale:,.0f}.")
