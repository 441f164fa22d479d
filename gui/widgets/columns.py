"""Shares a table's width among its columns. Figures are never squeezed.

Headings wrap first, and then text. As a last resort before scrolling, an error gives way to its warning mark.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

from PySide6.QtGui import QFontMetrics

MARK = "⚠"
PAD = 7  # pixels on each side of a cell
_WIDEST_TEXT, _NARROWEST_TEXT = 70, 14  # letters: a comfortable line, and two or three words
_LEGIBLE_TEXT = 36  # a name in two parts, such as a business line and a kind of event


@dataclass
class Heading:
    """A column, with the widths of the widest text and error seen in it."""

    title: str
    numeric: bool
    tip: str = ""
    text_width: int = 0
    error_width: int = 0
    mark_width: int = 0  # no less than the errors' if any of them has no mark
    marks_only: bool = False

    @property
    def error_room(self) -> int:
        return self.mark_width if self.marks_only else self.error_width

    def forget(self) -> None:
        self.text_width = self.error_width = self.mark_width = 0

    def admit(self, texts: Collection[str], large: QFontMetrics, errors: Collection[str], small: QFontMetrics) -> None:
        self.text_width = max([self.text_width, *(large.horizontalAdvance(text) + 1 for text in texts)])
        self.error_width = max([self.error_width, *(small.horizontalAdvance(error) + PAD for error in errors)])
        marked = all(error.endswith(MARK) for error in errors) and self.mark_width in (
            0,
            small.horizontalAdvance(MARK) + PAD,
        )
        if errors:
            self.mark_width = small.horizontalAdvance(MARK) + PAD if marked else self.error_width


class Columns:
    def __init__(self, headings: Sequence[Heading], metrics: QFontMetrics) -> None:
        self._headings, self._metrics, self._letter = headings, metrics, metrics.horizontalAdvance("n")

    @property
    def loose(self) -> list[int]:
        return self._widths([self._metrics.size(0, heading.title).width() for heading in self._headings], _WIDEST_TEXT)

    @property
    def least(self) -> list[int]:
        return self._widths(self._wrapped_titles(), _NARROWEST_TEXT)

    def within(self, room: int, wraps: bool) -> list[int]:
        """Also notes in each heading whether its errors gave way. Text that cannot wrap is kept legible."""
        short = False
        if sum(widths := self.loose) > room:
            titles = self._wrapped_titles()
            ways = list(
                product((False, True), range(_WIDEST_TEXT, (_NARROWEST_TEXT if wraps else _LEGIBLE_TEXT) - 1, -1))
            )
            fitting = (way for way in ways if sum(self._widths(titles, way[1], way[0])) <= room)
            short, text = next(fitting, (False, _LEGIBLE_TEXT))
            widths = self._widths(titles, text, short)
        for heading in self._headings:
            heading.marks_only = short and heading.mark_width < heading.error_width
        return widths

    def _wrapped_titles(self) -> list[int]:
        """The width of each on two lines at most."""
        widths = []
        for heading in self._headings:
            words = heading.title.split(" ")
            breaks = () if "\n" in heading.title else range(1, len(words))
            ways = [heading.title, *(f"{' '.join(words[:k])}\n{' '.join(words[k:])}" for k in breaks)]
            widths.append(min(self._metrics.size(0, way).width() for way in ways))
        return widths

    def _widths(self, titles: Sequence[int], text: int, marks_only: bool = False) -> list[int]:
        return [
            max(
                min(title + 1, _WIDEST_TEXT * self._letter),
                (each.text_width if each.numeric else min(each.text_width, text * self._letter))
                + (each.mark_width if marks_only else each.error_width),
            )
            + 2 * PAD
            for title, each in zip(titles, self._headings, strict=True)
        ]
