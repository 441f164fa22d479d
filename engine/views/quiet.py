"""Quiet numbers: five significant figures, one scale to a table, and an error only where it is news."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from engine.core.figure import Figure, number_text
from engine.numerics import EPS
from engine.views.sheet import SHORT, Cell, Estimate, joined, suffixed

_MOST, _LEAST = 5, 3  # significant figures; a figure with fewer good ones than the least always shows its error
_SMALLEST_SCALED = 1e-3  # of the scale: below it, the zeros would outnumber the digits
_LEAST_SCALED = 1e4  # a middle amount under this reads best as it is, however large an outlier
_LARGEST_SCALED = 1e14  # past which even billions need more than five figures


@dataclass(frozen=True)
class Scale:
    """Every figure carries the suffix, so that none can be misread when it is quoted alone."""

    size: float = 1.0
    suffix: str = ""


_SCALES = Scale(1e9, "bn"), Scale(1e6, "m"), Scale(1e3, "k")


def scale_of(cells: Iterable[Cell]) -> Scale:
    """That of the middle amount, or the lower of two. Amounts that have five figures at most need none."""
    sizes = (abs(cell.figure.value) for cell in cells if isinstance(cell, Estimate) and cell.kind == "money")
    ordered = sorted(size for size in sizes if 0 < size < math.inf)
    middle = ordered[(len(ordered) - 1) // 2] if ordered else 0
    return _suited(middle) if _LEAST_SCALED <= middle < _LARGEST_SCALED and ordered[-1] >= 10**_MOST else Scale()


def _suited(size: float) -> Scale:
    return next((scale for scale in _SCALES if size >= scale.size / 2), _SCALES[-1])


def quiet_texts(cell: Estimate, scale: Scale, with_error: bool = False) -> tuple[str, str]:
    """The value, to no more digits than hold, and its error if that is asked for or must be known."""
    figure = cell.figure
    if abs(figure.value) <= figure.error and figure.scale and not cell.short and figure.meets(_LEAST):
        figure = Figure(0.0, figure.error + abs(figure.value))  # nothing, to the digits by which it is judged
    elif cell.short or not replace(figure, scale=0.0).meets(_LEAST):
        with_error = True
    if cell.kind == "chance":
        scale = Scale(0.01, "%")
    elif cell.kind == "number":
        scale = Scale()
    elif abs(figure.value) < _SMALLEST_SCALED * scale.size:  # with no suffix it would be read in the table's scale
        scale = next((x for x in _SCALES if abs(figure.value) >= _SMALLEST_SCALED * x.size and scale.suffix), Scale())
    elif abs(figure.value) >= 10**_MOST * scale.size:  # an outlier, too long for the table's scale
        scale = _suited(abs(figure.value)) if abs(figure.value) < _LARGEST_SCALED else Scale()
    size = figure.value / scale.size
    value, error = Figure(size, figure.error / scale.size or EPS * abs(size)).texts(_MOST, _LEAST)
    if not figure.error and error and math.isclose(float(value.replace(",", "")), size, rel_tol=4 * EPS):
        error = "exact"  # even as it is printed
    elif math.isfinite(size) and size:  # the last place shown holds to a unit, even if it is a zero that fills a place
        shown = Decimal(value.replace(",", ""))
        with_error |= abs(float(shown) - size) + figure.error / scale.size > 10.0 ** int(shown.as_tuple().exponent)
    return suffixed(value, scale.suffix), suffixed(error, scale.suffix) if with_error else ""


def quiet_text(cell: Estimate, scale: Scale) -> str:
    """The same for print, with its mark."""
    return joined(*quiet_texts(cell, scale)) + SHORT * cell.short


def rounded_amount(amount: float) -> str:
    """To six figures. A suffix stands where zeros would fill places and pass for digits."""
    scale = _suited(amount) if 1e6 <= amount < 1e15 else Scale()  # from seven places until exponents begin
    return number_text(amount / scale.size) + scale.suffix


def brief_amount(amount: float, digits: int = 3) -> str:
    """For what is known only roughly, with a suffix from a million."""
    scale = next(scale for scale in _SCALES if amount >= scale.size) if 1e6 <= amount < 1e15 else Scale()
    return number_text(amount / scale.size, digits) + scale.suffix


def short_amount(amount: float) -> str:
    """As the market writes it, such as 2.5m, where that is exact and brief. Otherwise in full."""
    exact = Decimal(f"{amount:.12g}").normalize()
    scale = next((scale for scale in _SCALES if 10_000 <= amount < 1e13 and amount >= scale.size), None)
    if scale and len(exact.as_tuple().digits) < _MOST:
        return number_text(amount / scale.size) + scale.suffix
    return number_text(amount, 12)
