"""Numbers as the window and the printed report show them: short, and without an error unless the reader needs it.

This "quiet" style gives a figure five significant digits at most. All the amounts in one table share a scale, such as
millions, written as a suffix: 2.7183m. The error is left out as long as every digit shown holds. The file also has
three ways to write a plain amount briefly.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from engine.core.figure import Figure, number_text
from engine.numerics import EPS
from engine.views.sheet import SHORTFALL_MARK, Cell, Estimate, joined, suffixed

# The most significant digits that are shown.
_MOST_DIGITS = 5
# The fewest. A figure with fewer good digits than this always shows its error.
_LEAST_DIGITS = 3
# The smallest share of a scale that is written in it. Below that, the zeros would outnumber the digits.
_SMALLEST_SHARE_OF_SCALE = 1e-3
# A table whose median amount is below this reads best with no scale, however large an outlier it has.
_LEAST_SCALED = 1e4
# Past this amount, even billions need more than five digits, so an exponent is used.
_LARGEST_SCALED = 1e14


@dataclass(frozen=True)
class Scale:
    """A unit in which numbers are written, such as a `size` of 1e6 with the `suffix` "m".

    Every figure carries the suffix, so that none can be misread when it is quoted alone.
    """

    size: float = 1.0
    suffix: str = ""


_UNSCALED = Scale()
_PERCENT = Scale(0.01, "%")
_SCALES = Scale(1e9, "bn"), Scale(1e6, "m"), Scale(1e3, "k")


def scale_of(cells: Iterable[Cell]) -> Scale:
    """Return the scale for a table's cells, which is that of its median amount of money.

    A table whose amounts all fit in five digits needs none.
    """
    sizes = (abs(cell.figure.value) for cell in cells if isinstance(cell, Estimate) and cell.kind == "money")
    ordered = sorted(size for size in sizes if 0 < size < math.inf)
    median = ordered[(len(ordered) - 1) // 2] if ordered else 0
    if _LEAST_SCALED <= median < _LARGEST_SCALED and ordered[-1] >= 10**_MOST_DIGITS:
        return _nearest_scale(median)
    return _UNSCALED


def quiet_texts(cell: Estimate, scale: Scale, with_error: bool = False) -> tuple[str, str]:
    """Return a figure's value in its table's scale, to no more digits than hold, and its error.

    The error is empty unless it is asked for, or the value alone would mislead.
    """
    figure = cell.figure
    if abs(figure.value) <= figure.error and figure.scale and not cell.misses_digits and figure.meets(_LEAST_DIGITS):
        figure = Figure(0.0, figure.error + abs(figure.value))  # it is zero, to the digits by which it is judged
    elif cell.misses_digits or not replace(figure, scale=0.0).meets(_LEAST_DIGITS):
        with_error = True
    scale = _scale_for_cell(cell.kind, abs(figure.value), scale)
    scaled_value = figure.value / scale.size
    scaled_error = figure.error / scale.size
    most_digits = cell.useful_digits or _MOST_DIGITS
    value, error = Figure(scaled_value, scaled_error or EPS * abs(scaled_value)).texts(most_digits, _LEAST_DIGITS)
    digits_shown = value.replace(",", "")
    if not figure.error and error and math.isclose(float(digits_shown), scaled_value, rel_tol=4 * EPS):
        error = "exact"  # even as it is printed
    elif math.isfinite(scaled_value) and scaled_value:
        # With no error shown, the last place must hold to one unit, even if it is a zero that only fills a place.
        shown = Decimal(digits_shown)
        last_place = 10.0 ** int(shown.as_tuple().exponent)
        with_error |= abs(float(shown) - scaled_value) + scaled_error > last_place
    return suffixed(value, scale.suffix), suffixed(error, scale.suffix) if with_error else ""


def quiet_text(cell: Estimate, scale: Scale) -> str:
    """Return the value and any error as one text for print, with a mark after it if it has one."""
    text = joined(*quiet_texts(cell, scale))
    return text + SHORTFALL_MARK if cell.is_marked else text


def rounded_amount(amount: float) -> str:
    """Return an amount to six digits. A suffix stands where zeros would fill places and pass for digits."""
    scale = _nearest_scale(amount) if 1e6 <= amount < 1e15 else _UNSCALED  # from seven places until exponents begin
    return number_text(amount / scale.size) + scale.suffix


def brief_amount(amount: float, digits: int = 3) -> str:
    """Return an amount that is known only roughly, to a few digits and with a suffix from a million on."""
    scale = _largest_scale_within(amount) if 1e6 <= amount < 1e15 else _UNSCALED
    return number_text(amount / scale.size, digits) + scale.suffix


def short_amount(amount: float) -> str:
    """Return an amount as the market writes it, such as 2.5m, where that is exact and brief, and otherwise in full."""
    significant_digits = len(Decimal(f"{amount:.12g}").normalize().as_tuple().digits)
    if 10_000 <= amount < 1e13 and significant_digits < _MOST_DIGITS:
        scale = _largest_scale_within(amount)
        return number_text(amount / scale.size) + scale.suffix
    return number_text(amount, 12)


def _scale_for_cell(kind: str, size: float, table_scale: Scale) -> Scale:
    """Return the scale of one figure. It is the table's, unless the figure is not money or is far out of that scale."""
    if kind == "chance":
        return _PERCENT
    if kind == "number":
        return _UNSCALED
    if size < _SMALLEST_SHARE_OF_SCALE * table_scale.size:
        # It keeps a suffix if it can, since with none it would be read in the table's scale.
        smaller = (scale for scale in _SCALES if size >= _SMALLEST_SHARE_OF_SCALE * scale.size)
        return next(smaller, _UNSCALED) if table_scale.suffix else _UNSCALED
    if size >= 10**_MOST_DIGITS * table_scale.size:
        return _nearest_scale(size) if size < _LARGEST_SCALED else _UNSCALED
    return table_scale


def _nearest_scale(size: float) -> Scale:
    """Return the largest scale of which this is at least half a unit, or else thousands."""
    return next((scale for scale in _SCALES if size >= scale.size / 2), _SCALES[-1])


def _largest_scale_within(amount: float) -> Scale:
    """Return the largest scale of which an amount of a thousand or more is at least one unit."""
    return next(scale for scale in _SCALES if amount >= scale.size)
