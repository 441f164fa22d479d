"""How the workbook's cells look. A format shows the digits that hold, over a value that is never rounded."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from engine.core.figure import number_text
from engine.core.levels import ReturnPeriod
from engine.views.sheet import SHORT, Cell, Estimate, cell_text

BLUE, _GREY, _AMBER, _PALE = "#1F62C9", "#66707F", "#9A5B00", "#EEF2F8"
TYPE = 11  # points
_TEXT = {"valign": "vcenter", "text_wrap": True}
_HEADING = {"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1, "bg_color": _PALE}
LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "plain words": {"align": "left", "indent": 1},
    "title": _TEXT | {"bold": True, "font_size": 16, "font_color": BLUE},
    "subject": _TEXT | {"bold": True, "font_size": 13, "font_color": BLUE},
    "lead": _TEXT | {"font_size": 12},
    "caption": _TEXT | {"bold": True},
    "note": _TEXT | {"font_color": _GREY},
    "warning": _TEXT | {"font_color": _AMBER},
    "cut": {"bold": True, "font_color": _AMBER},
    "names": _TEXT | {"align": "left"},
    "words": _TEXT | {"align": "left", "indent": 1},
    "figures": _TEXT | {"align": "right"},
    "errors": _TEXT | {"align": "right", "font_color": _GREY},
}
LOOKS |= {f"over {kind}": LOOKS[kind] | _HEADING for kind in ("names", "words", "figures")}
_SAMPLE = 200  # rows by which a column is judged to hold whole numbers or cents
_SHOWN = 6  # digits, where so many hold


class Formats(dict[tuple[str, str], Any]):
    """A workbook's formats, by look and number format, each made once."""

    def __init__(self, book: Any) -> None:
        super().__init__()
        self.book = book

    def __missing__(self, key: tuple[str, str]) -> Any:
        look, number = key
        return self.setdefault(key, self.book.add_format(LOOKS[look] | {"num_format": number or "General"}))


def like(text: str) -> str:
    """The number format that shows a value as this text does. With an exponent, a percentage is left a fraction."""
    digits, exponent, _ = text.rstrip("%").partition("e")
    places = f".{'0' * len(digits.partition('.')[2])}".rstrip(".")
    return f"0{places}E+0" if exponent else f"#,##0{places}" + "%" * text.endswith("%")


def column_format(values: Sequence[Any]) -> str:
    """With the places that its smallest number needs to show four digits, unless fewer seem to show them all."""
    if not (sizes := [abs(value) for value in values if not isinstance(value, str) and 0 < abs(value) < math.inf]):
        return "" if all(isinstance(value, str) for value in values) else "General"
    places = max(len(f"{size:.10f}".rstrip("0").partition(".")[2]) for size in (*sizes[:_SAMPLE], min(sizes)))
    enough = max(3 - math.floor(math.log10(min(sizes))), 2)
    return like("0." + "0" * min(places, enough)) if enough < 10 and max(sizes) < 1e15 else "0.000E+0"


def number_formats(cell: Cell) -> tuple[list[str], tuple[int, int]]:
    """Of the value and of any error, and the letters that each then takes."""
    if isinstance(cell, str):
        return [""], (0, 0)
    if not isinstance(cell, Estimate):
        text = cell_text(cell)
        return [f'"{text}"' if isinstance(cell, ReturnPeriod) else like(text)], (len(text), 0)
    factor, sign = (100, "%") if cell.kind == "chance" else (1, "")
    figure, mark = cell.figure.times(factor), SHORT * cell.short
    value = (figure.texts(_SHOWN, 3)[0] if figure.error else _whole(figure.value)) + sign
    error = number_text(figure.error, 2, keep_zeros=True)
    if sign and "e" in value:
        shown = '"± "0.0E+0'  # like the value, a fraction
    else:
        shown = '"± < 0.0001%"' if sign and "e" in error else f'"± "{like(error + sign)}'
    return [like(value) + f'"{mark}"' * bool(mark), f'{shown};;"exact"'], (len(value + mark), len(error) + 3)


def _whole(value: float) -> str:
    """An exact figure, which may not end."""
    return number_text(value, 12 if float(f"{value:.10g}") == value else max(_SHOWN, len(f"{value:.0f}")))
