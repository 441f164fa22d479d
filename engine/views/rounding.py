"""How a figure and its error are rounded and written, so that what is shown always covers the truth.

A figure is written in one of two forms. In "107.5m ± 0.6m", the value and the error end at the same decimal place, and
the error is rounded up and includes the rounding of the value. In "107.5m" alone, the value is right to one unit in its
last place. In neither form does a zero only fill a place: a suffix or an exponent stands for such zeros.

A *place* is a power of ten, so the place of the last digit of 5,853.06 is -2.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from engine.core.figure import Figure, number_text

Kind = Literal["money", "chance", "number"]  # in the study's units, a percentage, or neither

# The most units in the last place that an error may have, so that it has one or two digits.
LARGEST_ERROR = 99
# An error gets a second digit if rounding it up to one would multiply it by more than this.
_MOST_WIDENING = 1.5
# The fewest digits of a value that has its error beside it, where an error of two digits allows that.
LEAST_BESIDE_ERROR = 2
# The share of a unit in the last place that is put down to binary arithmetic, and so does not round an error up.
_BINARY_NOISE = Decimal("1e-9")
# A figure that is this close to a short decimal, relative to its size, is written without zeros at its end.
_ROUND_WITHIN = 1e-6
# The places at which a number's first digit may stand, in its scale, before it is written with an exponent.
_PLAIN_PLACES = range(-4, 15)
# The same for a number in a table's scale. So a table in millions runs from 1m to 999m.
_PLACES_IN_SCALE = range(3)


@dataclass(frozen=True)
class Scale:
    """A unit in which numbers are written, such as a `power` of ten of 6 with the `suffix` "m".

    Every figure carries the suffix, so that none can be misread when it is quoted alone.
    """

    power: int = 0
    suffix: str = ""

    @property
    def size(self) -> float:
        return 10.0**self.power


UNSCALED = Scale()
PERCENT = Scale(-2, "%")
SCALES = Scale(9, "bn"), Scale(6, "m"), Scale(3, "k")


class Rounded(NamedTuple):
    """A `value` and an `error` that covers its rounding, both as whole numbers of units in one `place`."""

    value: int
    error: int
    place: int

    @classmethod
    def at(cls, figure: Figure, place: int) -> Rounded:
        exact = _decimal(figure.value).scaleb(-place)
        value = round(exact)
        error = math.ceil(_decimal(figure.error).scaleb(-place) + abs(value - exact) - _BINARY_NOISE)
        return cls(value, max(error, 1) if figure.error else error, place)


def first_place(number: float) -> int:
    """Return the place of a finite number's first digit, or 0 for zero."""
    return _decimal(number).adjusted() if number else 0


def with_error(figure: Figure, finest: int, least_digits: int = LEAST_BESIDE_ERROR) -> Rounded:
    """Round a figure where its error has one or two digits, but at no place beyond the `finest`."""
    place = finest
    if figure.error:
        place = first_place(figure.error)
        is_too_wide = Rounded.at(figure, place).error * 10.0**place > _MOST_WIDENING * figure.error
        is_too_short = first_place(figure.value) - place + 1 < least_digits
        if is_too_wide or is_too_short or place == 1:  # which, by ending at the units, needs no suffix
            place -= 1
        place = max(place, finest) if figure.value else place
    while (rounded := Rounded.at(figure, place)).error > LARGEST_ERROR:
        place += 1
    return rounded


def without_error(figure: Figure, finest: int, least_digits: int) -> Rounded | None:
    """Round a figure at the finest place where it is right to one unit, or return None if too few digits are."""
    coarsest = max(first_place(figure.value) - least_digits + 1, finest)
    for place in range(finest, coarsest + 1):
        rounded = Rounded.at(figure, place)
        if rounded.error <= 1:
            return rounded
    return None


def unscaled_text(figure: Figure, most_digits: int, least_digits: int) -> str:
    """Return a value to the digits that are right, with no suffix, for a spreadsheet that shows its error apart."""
    if not (math.isfinite(figure.value) and math.isfinite(figure.error)):
        return number_text(figure.value, most_digits)
    first = first_place(figure.value)
    sure = without_error(figure, first - most_digits + 1, least_digits)
    return number_text(figure.value, first - sure.place + 1 if sure else least_digits, keep_zeros=True)


def is_round(figure: Figure, rounded: Rounded) -> bool:
    """Return whether the zeros at the end of a rounded figure would tell the reader nothing."""
    distance = abs(float(Decimal(rounded.value).scaleb(rounded.place)) - figure.value)
    return distance + figure.error <= _ROUND_WITHIN * abs(figure.value)


def written(rounded: Rounded, kind: Kind, table_scale: Scale, trim: bool = False) -> tuple[str, str]:
    """Return the texts of a rounded value and of its error. With `trim`, zeros that end the decimals are dropped."""
    scale = _scale_for(rounded, kind, table_scale)

    def text(units: int) -> str:
        digits = f"{Decimal(units).scaleb(rounded.place - scale.power):,f}"
        return (digits.rstrip("0").rstrip(".") if trim and "." in digits else digits) + scale.suffix

    return text(rounded.value) if rounded.value else zero_text(kind), text(rounded.error)


def zero_text(kind: Kind) -> str:
    return "0%" if kind == "chance" else "0"


def unrounded_texts(figure: Figure, kind: Kind, digits: int) -> tuple[str, str] | None:
    """Return the texts of a figure that has no finite value or no finite error, or None for any other."""
    if not math.isfinite(figure.value):
        return number_text(figure.value), ""
    if math.isfinite(figure.error):
        return None
    value, _ = written(Rounded.at(Figure(figure.value), first_place(figure.value) - digits + 1), kind, UNSCALED, True)
    return value, "error unknown"


def _scale_for(rounded: Rounded, kind: Kind, table_scale: Scale) -> Scale:
    """Return the scale of one figure: its table's if it fits that, and always one in which no zero fills a place."""
    first = len(str(max(abs(rounded.value), rounded.error))) - 1 + rounded.place
    with_exponent = Scale(first, f"e{first}")
    if kind == "chance":
        if rounded.place <= PERCENT.power and first - PERCENT.power in _PLAIN_PLACES:
            return PERCENT
        return with_exponent if first < 0 else Scale(first, f"e{first - PERCENT.power}%")
    is_scaled = kind == "money" and table_scale != UNSCALED
    if is_scaled and first - table_scale.power in _PLACES_IN_SCALE and rounded.place <= table_scale.power:
        return table_scale
    if first not in _PLAIN_PLACES:
        return with_exponent
    if rounded.place <= 0 and not (is_scaled and first >= SCALES[-1].power):
        return UNSCALED
    usable = [scale for scale in SCALES if scale.power >= rounded.place]
    return next((scale for scale in usable if scale.power <= first), usable[-1]) if usable else with_exponent


def _decimal(number: float) -> Decimal:
    """Return the shortest decimal that stands for a float, so that 0.1 is exactly a tenth."""
    return Decimal(repr(float(number)))
