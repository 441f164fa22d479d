"""Shortens a text to the room that it has, without ever leaving part of a number, which would read as another."""

from __future__ import annotations

import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics

_DOTS = "…"
# Digits with any marks between them, as in 1,250.5 or 1e-06, and a short unit, as in 5m, 2bn or 60%.
_NUMBER = re.compile(r"[-−]?\d+(?:(?:[.,'’\u00a0\u202f]|[eE][-+−]?)\d+)*(?:\s?%|[A-Za-z]{1,2}(?![A-Za-z]))?")


def without_end(metrics: QFontMetrics, text: str, room: int) -> str:
    """Return a text that fits so many pixels, with dots for its last words. Only a first word is ever split."""
    fitted = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
    if fitted in (text, ""):
        return fitted
    end = len(fitted) - len(_DOTS)
    space = text.rfind(" ", 0, end + 1)
    return text[: _number_around(text, space if space > 0 else end)[0]].rstrip() + _DOTS


def without_middle(metrics: QFontMetrics, text: str, room: int) -> str:
    """Return a name that fits so many pixels, with dots for its middle, since names often differ only at the end."""
    fitted = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, room)
    if fitted in (text, ""):
        return fitted
    # The name may have dots of its own.
    splits = ((fitted[:at], fitted[at + 1 :]) for at, letter in enumerate(fitted) if letter == _DOTS)
    head, tail = next((pair for pair in splits if text.startswith(pair[0]) and text.endswith(pair[1])), ("", ""))
    return text[: _number_around(text, len(head))[0]] + _DOTS + text[_number_around(text, len(text) - len(tail))[1] :]


def _number_around(text: str, cut: int) -> tuple[int, int]:
    """Return the start and the end of the number that a cut would split, or the cut twice if it splits none."""
    return next((each.span() for each in _NUMBER.finditer(text) if each.start() < cut < each.end()), (cut, cut))
