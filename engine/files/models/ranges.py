"""Reads cells that hold a range of amounts, such as "0 - 500k" or "1-2m", as the bands of a risk profile often do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from engine.files.tables.numbers import tidy

# Two amounts with a dash or "to" between them. Each may have a few characters beside it, for a currency or a scale.
_RANGE = re.compile(r"(.*?\d.{0,4}?)\s*(?:-|–|—|\bto\b|\bbis\b)\s*(\D{0,4}\d.*)", re.IGNORECASE)
_LONGEST_RANGE = 80  # characters of a cell that are looked at, which bounds the work of matching


def has_ranges(cells: Sequence[Any]) -> bool:
    """Return whether most of the cells hold ranges."""
    return 2 * sum(bool(_range_in(cell)) for cell in cells) > len(cells)


def ends_of_ranges(cells: Sequence[Any]) -> tuple[list[str], list[str]]:
    """Return the lower ends and the upper ends as texts, which are empty for a cell that holds no range.

    In "1-2m" the suffix belongs to both ends, so it is copied to the lower one. In "500-1m" it cannot, and is not.
    """
    lows = []
    highs = []
    for match in map(_range_in, cells):
        low, high = match.groups() if match else ("", "")
        low_number, high_number = (re.search(r"\d+(\.\d+)?", end.replace(",", ".")) for end in (low, high))
        low_is_short_and_bare = re.fullmatch(r"[\d.,]{1,3}", low)
        if low_is_short_and_bare and low_number and high_number and float(low_number[0]) < float(high_number[0]):
            suffix = re.sub(r".*\d", "", high)
            low += suffix
        lows.append(low)
        highs.append(high)
    return lows, highs


def _range_in(cell: Any) -> re.Match[str] | None:
    return _RANGE.fullmatch(tidy(cell)[:_LONGEST_RANGE])
