"""A number with its error, and how to print a plain number.

Every result that the engine computes is a `Figure`: a value, and a bound on how far it can be from the truth.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

# The powers of ten that are written out in full. Others are written with an exponent.
_PLAIN_POWERS = range(-4, 15)


@dataclass(frozen=True)
class Figure:
    """A value and its absolute error. NaN marks a value or an error that cannot be given.

    `scale` is the size against which its digits are judged, where that can be more than its own: a skewness of 0.001
    is known to six digits if it is known to 1e-6.
    """

    value: float
    error: float = 0.0
    scale: float = field(default=0.0, compare=False)

    def meets(self, digits: int) -> bool:
        """Return whether the relative error is known to be at most 10^-digits. An infinite or NaN value passes."""
        return not math.isfinite(self.value) or self.error <= 10.0**-digits * max(abs(self.value), self.scale)

    def against(self, reference: Figure) -> Figure:
        """Return the same value, with its error measured from a more accurate figure for the same thing."""
        if not math.isfinite(self.value):
            return self
        return Figure(self.value, abs(self.value - reference.value) + reference.error)

    def __add__(self, other: Figure) -> Figure:
        return Figure(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Figure) -> Figure:
        return Figure(self.value - other.value, self.error + other.error)

    def times(self, factor: float) -> Figure:
        return Figure(factor * self.value, abs(factor) * self.error) if factor else Figure(0.0)

    @property
    def positive(self) -> Figure:
        """The same figure, raised to zero if rounding has put it below."""
        return Figure(max(self.value, 0.0), self.error)

    @property
    def as_probability(self) -> Figure:
        """The same figure, moved to 0 or 1 if rounding has put it outside them."""
        return Figure(min(max(self.value, 0.0), 1.0), self.error)


UNKNOWN = Figure(math.nan, math.nan)
INFINITE = Figure(math.inf, math.nan)


def per_unit(amount: Figure, base: Figure) -> Figure:
    """Return an amount for each unit of a base, which is unknown unless the base is surely above zero."""
    if not base.value > base.error:
        return UNKNOWN
    ratio = amount.value / base.value
    return Figure(ratio, (amount.error + abs(ratio) * base.error) / (base.value - base.error), scale=1.0)


def number_text(value: float, digits: int = 6, keep_zeros: bool = False) -> str:
    """Return a number to so many significant digits, with commas between thousands.

    Zeros at the end of its decimals are dropped, unless `keep_zeros` is set.
    """
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite" if value > 0 else "minus infinity"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    mantissa, _, exponent = scientific.partition("e")
    power = int(exponent)
    is_plain = power in _PLAIN_POWERS
    decimals = max(digits - 1 - power, 0)
    text = f"{float(scientific):,.{decimals}f}" if is_plain else mantissa
    if "." in text and not keep_zeros:
        text = text.rstrip("0").rstrip(".")
    return text if is_plain else f"{text}e{power}"


def percent_text(level: float) -> str:
    """Return a share as a percentage, with all the digits that a user could have typed."""
    return f"{100 * level:.12g}%"
