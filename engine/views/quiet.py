"""Numbers as the window and the printed report show them: short, and without an error unless the reader needs it.

This "quiet" style gives an amount five significant digits at most, and a percentage three. The amounts in one table
share a scale, such as millions, written as a suffix: 2.7183m. One under a unit has its own: 325.9k. Digits that
are in doubt are dropped, and the error is shown only if that would leave too few. The file also has three ways to write
a plain amount briefly.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal

from engine.core.figure import number_text
from engine.views import rounding
from engine.views.rounding import PERCENT, SCALES, UNSCALED, Scale, first_place, written, zero_text
from engine.views.sheet import (
    LEAST_DIGITS,
    LEAST_SHARE,
    SHORTFALL_MARK,
    TINY_SHARE,
    Cell,
    Estimate,
    joined,
    last_place_of_share,
)

# The most significant digits that are shown of an amount.
_MOST_DIGITS = 5
# The most of a percentage. One of 100% or more, such as a combined ratio, has one more and so keeps its decimal.
_MOST_SHARE_DIGITS = 3
# The fewest of a percentage. If fewer are right, its error is shown.
_LEAST_SHARE_DIGITS = 2
# A table whose median amount is below this reads best with no scale, however large an outlier it has.
_LEAST_SCALED = 1e4
# Past this amount, even billions need more than four digits before the point, so each figure finds its own form.
_LARGEST_SCALED = 1e13
# An error of this much would need a third digit if its figure were written out to its units.
_LEAST_SCALED_ERROR = 98.5


def scale_of(cells: Iterable[Cell], precise: bool = False) -> Scale:
    """Return the scale for a table's cells, which is that of its median amount of money.

    A table whose amounts all fit in five digits needs none. Nor does a `precise` one whose amounts can all be written
    out to their units.
    """
    amounts = [cell for cell in cells if isinstance(cell, Estimate) and cell.kind == "money"]
    sizes = sorted(size for cell in amounts if 0 < (size := abs(cell.figure.value)) < math.inf)
    median = sizes[(len(sizes) - 1) // 2] if sizes else 0
    if not _LEAST_SCALED <= median < _LARGEST_SCALED:
        return UNSCALED
    is_rough = any(cell.figure.error >= _LEAST_SCALED_ERROR and not cell.full for cell in amounts)
    return _nearest_scale(median) if is_rough or (not precise and sizes[-1] >= 10**_MOST_DIGITS) else UNSCALED


def quiet_texts(cell: Estimate, scale: Scale, with_error: bool = False) -> tuple[str, str]:
    """Return a figure's value in its table's scale, and its error.

    The error is empty unless it is asked for, the figure misses the digits asked for, or too few digits are right.
    """
    figure, kind = cell.figure, cell.kind
    if texts := rounding.unrounded_texts(figure, kind, LEAST_DIGITS):
        return texts
    finest = _finest_place(cell, scale)
    if not (with_error or cell.misses_digits):
        if cell.is_negligible(LEAST_DIGITS) or not (figure.value or figure.error):
            return zero_text(kind), ""
        if kind == "chance" and abs(figure.value) + figure.error < LEAST_SHARE:
            return TINY_SHARE, ""
        sure = rounding.without_error(figure, finest, _least_digits(cell)) if figure.value else None
        if sure and not (kind == "chance" and sure.place > rounding.PERCENT.power):  # tens of percent need their error
            return written(sure, kind, scale, trim=rounding.is_round(figure, sure))[0], ""
        if kind == "chance" and 0 < abs(figure.value) < PERCENT.size:  # or it would far outrun its neighbours
            finest = max(finest, first_place(figure.value) - _LEAST_SHARE_DIGITS + 1)
    least_digits = LEAST_DIGITS if kind == "money" else rounding.LEAST_BESIDE_ERROR
    rounded = rounding.with_error(figure, finest, least_digits)
    value, error = written(rounded, kind, scale, trim=not rounded.error)
    return value, f"± {error}" if rounded.error else "exact"


def quiet_text(cell: Estimate, scale: Scale) -> str:
    """Return the value and any error as one text for print, with a mark after it if it has one."""
    text = joined(*quiet_texts(cell, scale))
    return text + SHORTFALL_MARK if cell.is_marked else text


def rounded_amount(amount: float) -> str:
    """Return an amount to six digits. A suffix stands where zeros would fill places and pass for digits."""
    scale = _nearest_scale(amount) if 1e6 <= amount < 1e15 else UNSCALED  # from seven places until exponents begin
    return number_text(amount / scale.size) + scale.suffix


def brief_amount(amount: float, digits: int = 3, beside: float = 0.0) -> str:
    """Return an amount that is known only roughly, to a few digits and with a suffix from a million on.

    Thousands have a suffix too if they stand `beside` an amount that a table would give one.
    """
    least_scaled = 1e3 if beside >= 10**_MOST_DIGITS else 1e6
    scale = _largest_scale_within(amount) if least_scaled <= amount < 1e15 else UNSCALED
    return number_text(amount / scale.size, digits) + scale.suffix


def short_amount(amount: float) -> str:
    """Return an amount as the market writes it, such as 2.5m, where that is exact and brief, and otherwise in full."""
    significant_digits = len(Decimal(f"{amount:.12g}").normalize().as_tuple().digits)
    if 10_000 <= amount < 1e13 and significant_digits < _MOST_DIGITS:
        scale = _largest_scale_within(amount)
        return number_text(amount / scale.size) + scale.suffix
    return number_text(amount, 12)


def _least_digits(cell: Estimate) -> int:
    """Return the fewest digits with which a figure may go without its error.

    A plain number that is part of a whole needs one fewer. Amounts and percentages do not: they are compared.
    """
    figure = cell.figure
    is_part = abs(figure.value) < figure.scale
    if cell.kind == "chance":
        return _LEAST_SHARE_DIGITS
    return LEAST_DIGITS - (is_part and cell.kind != "money")


def _finest_place(cell: Estimate, scale: Scale) -> int:
    """Return the place of the last digit that is worth showing of a figure, if it is right."""
    value = cell.figure.value
    if cell.kind == "chance":
        return last_place_of_share(value, cell.useful_digits or _MOST_SHARE_DIGITS + (abs(value) >= 1))
    first = first_place(value)
    digits = cell.useful_digits or _MOST_DIGITS
    if cell.kind == "money" and scale != UNSCALED and first < scale.power:  # it is one of its table's small amounts
        digits = min(digits, _MOST_DIGITS - 1 if first == scale.power - 1 else LEAST_DIGITS)
    place = first - digits + 1
    is_written_whole = first < _MOST_DIGITS and (scale == UNSCALED or cell.kind == "number")
    return min(place, 0) if is_written_whole else place


def _nearest_scale(size: float) -> Scale:
    """Return the largest scale of which this is at least half a unit, or else thousands."""
    return next((scale for scale in SCALES if size >= scale.size / 2), SCALES[-1])


def _largest_scale_within(amount: float) -> Scale:
    """Return the largest scale of which an amount of a thousand or more is at least one unit."""
    return next(scale for scale in SCALES if amount >= scale.size)
