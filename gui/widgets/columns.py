"""Shares a table's width among its columns. All widths are in pixels, unless they are said to be in letters.

A cell has a text and, if it is a computed figure, may have its numerical error beside that. Figures are never squeezed.
When room is short, the headings wrap first, and then the columns of text narrow. As a last resort before scrolling, an
error that ends in the warning mark is shown as that mark alone.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from PySide6.QtGui import QFontMetrics

WARNING_MARK = "⚠"  # ends the error of a figure that is less accurate than was asked for
CELL_PADDING = 7  # pixels on each side of a cell
_WIDEST_TEXT = 70  # letters: a comfortable line
_NARROWEST_TEXT = 14  # letters: two or three words
_LEGIBLE_TEXT = 36  # letters: a name in two parts, such as a business line and a kind of event


@dataclass
class Heading:
    """A column of a table: its title and tooltip, and the widths of the widest text and error measured in it."""

    title: str
    numeric: bool
    tip: str = ""
    text_width: int = 0
    error_width: int = 0
    mark_width: int = 0  # for the errors if they shrink to marks; they cannot shrink if any of them has no mark
    marks_only: bool = False  # whether they have shrunk

    @property
    def error_room(self) -> int:
        """The width to keep for errors on the right of each cell."""
        return self.mark_width if self.marks_only else self.error_width

    def reset_widths(self) -> None:
        self.text_width = 0
        self.error_width = 0
        self.mark_width = 0

    def widen_for(
        self, texts: Collection[str], text_metrics: QFontMetrics, errors: Collection[str], error_metrics: QFontMetrics
    ) -> None:
        """Increase the widths so that they also hold these texts and errors."""
        self.text_width = max([self.text_width, *(text_metrics.horizontalAdvance(text) + 1 for text in texts)])
        if not errors:
            return
        self.error_width = max(
            [self.error_width, *(error_metrics.horizontalAdvance(error) + CELL_PADDING for error in errors)]
        )
        one_mark = error_metrics.horizontalAdvance(WARNING_MARK) + CELL_PADDING
        all_marked = self.mark_width in (0, one_mark) and all(error.endswith(WARNING_MARK) for error in errors)
        self.mark_width = one_mark if all_marked else self.error_width


class Columns:
    """A calculator of column widths, for headings whose cells have been measured. `metrics` is of the titles' font."""

    def __init__(self, headings: Sequence[Heading], metrics: QFontMetrics) -> None:
        self._headings = headings
        self._metrics = metrics
        self._letter_width = metrics.horizontalAdvance("n")

    @property
    def preferred(self) -> list[int]:
        """The widths when there is plenty of room."""
        return self._widths([self._metrics.size(0, heading.title).width() for heading in self._headings], _WIDEST_TEXT)

    @property
    def least(self) -> list[int]:
        """The widths with the titles on two lines and the text at its narrowest."""
        return self._widths(self._wrapped_title_widths(), _NARROWEST_TEXT)

    def within(self, room: int, wraps: bool) -> list[int]:
        """Return the most generous widths that fit in `room`, and set `marks_only` in each heading to match.

        Text narrows less unless it `wraps`. If nothing fits, the widths are for a table that scrolls sideways.
        """
        widths = self.preferred
        marks_only = False
        if sum(widths) > room:
            widths, marks_only = self._squeezed(room, _NARROWEST_TEXT if wraps else _LEGIBLE_TEXT)
        for heading in self._headings:
            heading.marks_only = marks_only and heading.mark_width < heading.error_width
        return widths

    def _squeezed(self, room: int, fewest_letters: int) -> tuple[list[int], bool]:
        """Return the first widths that fit as the columns give way, and whether errors had to shrink to marks."""
        title_widths = self._wrapped_title_widths()
        for marks_only in (False, True):
            for text_letters in range(_WIDEST_TEXT, fewest_letters - 1, -1):
                widths = self._widths(title_widths, text_letters, marks_only)
                if sum(widths) <= room:
                    return widths, marks_only
        return self._widths(title_widths, _LEGIBLE_TEXT), False

    def _wrapped_title_widths(self) -> list[int]:
        """Return the least width of each title on at most two lines."""
        widths = []
        for heading in self._headings:
            words = heading.title.split(" ")
            breaks = () if "\n" in heading.title else range(1, len(words))
            layouts = [heading.title, *(f"{' '.join(words[:cut])}\n{' '.join(words[cut:])}" for cut in breaks)]
            widths.append(min(self._metrics.size(0, layout).width() for layout in layouts))
        return widths

    def _widths(self, title_widths: Sequence[int], text_letters: int, marks_only: bool = False) -> list[int]:
        """Return the width of each column, if text that is not a number gets at most `text_letters`."""
        widest_title = _WIDEST_TEXT * self._letter_width
        widest_text = text_letters * self._letter_width
        widths = []
        for title_width, heading in zip(title_widths, self._headings, strict=True):
            text_width = heading.text_width if heading.numeric else min(heading.text_width, widest_text)
            error_width = heading.mark_width if marks_only else heading.error_width
            widths.append(max(min(title_width + 1, widest_title), text_width + error_width) + 2 * CELL_PADDING)
        return widths
