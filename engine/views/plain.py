"""Figures as a director reads them: to three significant digits at most, with no ±, and with no digit that is in doubt.

No digit is shown whose unit is less than the numerical error. A figure that loses digits for that reason says so where
it could mislead: "about 100m" if zeros only fill places or the last digit may be one out, and "roughly 6,000" if one
digit is left. A figure with no sure digit is given as a range. Among millions, a smaller amount is in millions too.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from engine.core.figure import Figure, number_text
from engine.core.levels import ReturnPeriod, level_text, other_wording
from engine.views.quiet import brief_amount
from engine.views.sheet import Estimate

_AMOUNT_DIGITS = 3  # which tell a board's choices apart
_CHANCE_DIGITS = 2  # likewise, of a chance or a share
_RANGE_DIGITS = 2  # of each end of a range, and the fewest that say much about a figure
_LEAST_CHANCE = 1e-6  # a smaller one would be written with an exponent
_NEARLY_CERTAIN = 0.995  # from here, a chance would be rounded to 100%
_MILLION = 1e6
_COARSEST_PLACE = 1e5  # to which a smaller amount is rounded among millions, so that it keeps one decimal


def sure_digits(figure: Figure, most: int = _AMOUNT_DIGITS) -> int:
    """Return how many significant digits of a finite figure can be shown, up to the `most`."""
    if figure.error == 0:
        return most
    if not (figure.value and figure.error < math.inf):
        return 0
    digits = sum(figure.error <= _last_place(figure.value, count) / 2 for count in range(1, most + 1))
    if digits >= min(_RANGE_DIGITS, most):
        return digits
    # One digit says so little that a second is worth showing, as long as the error is within one unit of it.
    # A first digit must stand its own rounding too, or else a range says more.
    rounding = 0.0 if digits else abs(_rounded(figure.value, 1) - figure.value)
    return digits + (rounding + figure.error <= _last_place(figure.value, digits + 1))


def place_of_millions(amounts: Iterable[Figure]) -> float:
    """Return the last place that is shown of the amounts in one table or sentence, or 0 unless half are in millions."""
    known = [each for each in amounts if 0 < abs(each.value) < math.inf]
    large = [each for each in known if abs(each.value) >= _MILLION]
    if not large or 2 * len(large) < len(known):
        return 0.0
    return min(_COARSEST_PLACE, *(_last_place(each.value, sure_digits(each)) for each in large))


def plain_amount(figure: Figure, place: float = 0.0) -> str:
    """Return an amount of money, such as "53.7m". Give the `place_of_millions` of any amounts that stand with it."""
    text = _plain(figure, _AMOUNT_DIGITS, "")
    if place and abs(figure.value) < _MILLION and figure.error < math.inf and text != "0":
        return _in_millions(figure, place)
    return text


def plain_chance(figure: Figure, digits: int = _CHANCE_DIGITS) -> str:
    """Return a chance, a share or a rate as a percentage, such as "17%"."""
    if 0 < abs(figure.value) + figure.error < _LEAST_CHANCE:
        return f"under {number_text(100 * _LEAST_CHANCE)}%"
    if figure.value - figure.error >= _NEARLY_CERTAIN and figure.value < 1:
        return "over 99%"
    return _plain(Figure(100 * figure.value, 100 * figure.error, 100 * figure.scale), digits, "%")


def plain_text(cell: Estimate, place: float = 0.0) -> str:
    """Return any computed cell of a table. The `place` is as for `plain_amount`."""
    if cell.kind == "chance":
        return plain_chance(cell.figure, min(cell.useful_digits or _CHANCE_DIGITS, _AMOUNT_DIGITS))
    return plain_amount(cell.figure, place)


def return_period(level: float) -> str:
    """Return a confidence level as a return period, such as "1 in 200", however it was entered."""
    return level_text(level) if isinstance(level, ReturnPeriod) else other_wording(level)


def bad_year(level: float) -> str:
    """Return the name of the year at a confidence level, such as "a 1-in-200 year"."""
    return f"a {return_period(level).replace(' ', '-')} year"


def worst_years(level: float) -> str:
    """Return the name of the years beyond a confidence level, such as "the worst 0.5% of years"."""
    return f"the worst {100 * (1 - level):.3g}% of years"


def _plain(figure: Figure, most: int, suffix: str) -> str:
    def text(value: float, digits: int) -> str:
        rounded = _rounded(abs(value), digits)  # first, so that 999,600 becomes 1m
        return ("-" if value < 0 else "") + brief_amount(rounded, digits) + suffix

    value, error = figure.value, figure.error
    if not math.isfinite(value):
        return "not known" if math.isnan(value) else number_text(value)
    if not error < math.inf:
        return f"{text(value, _RANGE_DIGITS)} (accuracy not known)"
    if abs(value) <= error and figure.meets(most):  # it is zero, beside the amounts that it is judged against
        return f"0{suffix}"
    digits = sure_digits(figure, most)
    if not digits:
        unit = _last_place(abs(value) + error, _RANGE_DIGITS)
        low, high = math.floor((value - error) / unit) * unit, math.ceil((value + error) / unit) * unit
        return f"between {text(low, _RANGE_DIGITS)} and {text(high, _RANGE_DIGITS)}"
    shown = text(value, digits)
    if digits == 1:
        return f"roughly {shown}"
    has_filling_zeros = digits < most and sum(map(str.isdigit, shown.lstrip("-0."))) > digits
    return f"about {shown}" if has_filling_zeros or error > _last_place(value, digits) / 2 else shown


def _in_millions(figure: Figure, place: float) -> str:
    """Return an amount below a million as "0.4m", with no digit beyond the given place."""

    def text(count: int) -> str:
        return f"{number_text(count * place / _MILLION)}m" if count else "0"

    value, error = figure.value / place, figure.error / place
    nearest = round(value)
    if nearest and abs(nearest - value) + error <= 1:
        return text(nearest) if error <= 1 / 2 else f"about {text(nearest)}"
    if error <= value <= 1 - error:
        return f"under {text(1)}"
    return f"between {text(math.floor(value - error))} and {text(math.ceil(value + error))}"


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def _last_place(value: float, digits: int) -> float:
    """Return one unit in the last of so many significant digits of a value that is not zero."""
    return float(10.0 ** (math.floor(math.log10(abs(value))) - digits + 1))
