"""Decides how the cells of the Excel workbook look: their styles, and their number formats.

A number is written unrounded, and its format shows only the digits that hold. A number format is one of Excel's codes,
such as "#,##0.00". An empty code marks a cell of text.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from engine.core.figure import number_text
from engine.core.levels import ReturnPeriod
from engine.views.rounding import unscaled_text
from engine.views.sheet import SHORTFALL_MARK, CalendarYear, Cell, Estimate, cell_text

BLUE = "#1F62C9"  # titles, and the lines of charts
_GREY = "#66707F"  # notes and errors
_AMBER = "#9A5B00"  # warnings
_PALE = "#EEF2F8"  # the background of headings
FONT_SIZE = 11  # points
_TEXT = {"valign": "vcenter", "text_wrap": True}
_HEADING = {"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1, "bg_color": _PALE}
# XlsxWriter's properties for each style. The "plain" ones are for long tables, and "cut" says what one leaves out.
STYLES: dict[str, dict[str, Any]] = {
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
# The styles of the headings over each kind of column.
STYLES |= {f"over {kind}": STYLES[kind] | _HEADING for kind in ("names", "words", "figures")}
_SAMPLE = 200  # rows by which a column is judged to hold whole numbers or cents
_SHOWN = 6  # significant digits of a computed figure, where so many hold
_MOST_DECIMALS = 10  # a column that needs so many is shown with an exponent
_LARGEST_PLAIN = 1e15  # so is one that reaches this, since Excel keeps only 15 digits


class CellFormats(NamedTuple):
    """The number formats of a cell's value and of its error, and the characters that each then takes."""

    value: str
    error: str
    value_width: int
    error_width: int


class Formats(dict[tuple[str, str], Any]):
    """The XlsxWriter formats of one workbook (`book`), by style and number format. Each is made when first used."""

    def __init__(self, book: Any) -> None:
        super().__init__()
        self.book = book

    def __missing__(self, key: tuple[str, str]) -> Any:
        style, number = key
        return self.setdefault(key, self.book.add_format(STYLES[style] | {"num_format": number or "General"}))


def format_like(text: str) -> str:
    """Return the number format that shows a value as this text does. With an exponent, a percent sign is dropped."""
    digits, exponent, _ = text.rstrip("%").partition("e")
    _, _, fraction = digits.partition(".")
    decimals = "." + "0" * len(fraction) if fraction else ""
    if exponent:
        return f"0{decimals}E+0"
    return f"#,##0{decimals}%" if text.endswith("%") else f"#,##0{decimals}"


def column_format(values: Sequence[Any]) -> str:
    """Return one number format for a column, or an empty one if it is all text.

    It has the decimals that the smallest number needs to show four digits, unless fewer seem to show all in full.
    """
    sizes = [abs(value) for value in values if not isinstance(value, str) and 0 < abs(value) < math.inf]
    if not sizes:
        return "" if all(isinstance(value, str) for value in values) else "General"
    smallest = min(sizes)
    for_four_digits = max(3 - math.floor(math.log10(smallest)), 2)
    if for_four_digits >= _MOST_DECIMALS or max(sizes) >= _LARGEST_PLAIN:
        return "0.000E+0"
    in_full = max(map(_decimals_of, (*sizes[:_SAMPLE], smallest)))
    return format_like("0." + "0" * min(in_full, for_four_digits))


def _decimals_of(size: float) -> int:
    """Return how many decimals a number has, up to _MOST_DECIMALS."""
    _, _, fraction = f"{size:.{_MOST_DECIMALS}f}".partition(".")
    return len(fraction.rstrip("0"))


def number_formats(cell: Cell) -> CellFormats:
    """Return the formats for one cell of a table of results: a text, a plain number, or a figure with an error."""
    if isinstance(cell, str):
        return CellFormats("", "", 0, 0)
    if isinstance(cell, CalendarYear):
        return CellFormats("0", "", len(str(cell)), 0)
    if isinstance(cell, Estimate):
        return _formats_of_estimate(cell)
    text = cell_text(cell)
    code = f'"{text}"' if isinstance(cell, ReturnPeriod) else format_like(text)  # so 0.995 is shown as "1 in 200"
    return CellFormats(code, code, len(text), 0)


def _formats_of_estimate(cell: Estimate) -> CellFormats:
    """Return the formats of a computed figure and its error. The figure's format has any mark."""
    is_percentage = cell.kind == "chance"
    sign = "%" if is_percentage else ""
    figure = cell.figure.times(100 if is_percentage else 1)
    value = (unscaled_text(figure, _SHOWN, 3) if figure.error else _exact_text(figure.value)) + sign
    error = number_text(figure.error, 2, keep_zeros=True)

    mark = SHORTFALL_MARK if cell.is_marked else ""
    value_format = f'{format_like(value)}"{mark}"' if mark else format_like(value)
    if is_percentage and "e" in value:
        error_format = '"± "0.0E+0'  # a fraction, as the value then is
    elif is_percentage and "e" in error:
        error_format = '"± < 0.0001%"'
    else:
        error_format = f'"± "{format_like(error + sign)}'
    # The third section of a format is for zero.
    return CellFormats(value_format, f'{error_format};;"exact"', len(value + mark), len(error) + 3)


def _exact_text(value: float) -> str:
    """Return a figure that has no error: in full if it ends within ten digits, and otherwise rounded."""
    ends_soon = float(f"{value:.10g}") == value
    return number_text(value, 12 if ends_soon else max(_SHOWN, len(f"{value:.0f}")))
