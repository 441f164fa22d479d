"""A number with its error, and how to print only the digits that hold."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

# A value whose error is more than this many times its size has no digit worth reading.
_NOISE_RATIO = 10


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
        """Whether the relative error is known to be at most 10^-digits."""
        return not math.isfinite(self.value) or self.error <= 10.0**-digits * max(abs(self.value), self.scale)

    def against(self, reference: Figure) -> Figure:
        """The same value, with its error measured from a better figure."""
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
        """For what cannot be below zero, where rounding may have put it."""
        return Figure(max(self.value, 0.0), self.error)

    @property
    def as_probability(self) -> Figure:
        return Figure(min(max(self.value, 0.0), 1.0), self.error)

    def texts(self, most: int = 7, least: int = 1, whole_value: bool = False) -> tuple[str, str]:
        """The value down to the last place that its error leaves standing, and an error that covers what is printed.

        A value keeps the `least` digits, so that a wide error does not turn 99 into 100. Only one that is far smaller
        than its error is cut to one digit, and not even that if the `whole_value` is wanted.
        """
        size = abs(self.value)
        if not math.isfinite(size):
            return number_text(self.value), ""
        if self.error == 0:
            return number_text(self.value, 12), "exact"
        if not self.error < math.inf:
            return number_text(self.value, most), "error unknown"
        held = math.floor(math.log10(size)) - math.ceil(math.log10(2 * self.error)) + 1 if size else 1
        whole = math.floor(math.log10(size)) + 1 if 1 < size < 1e13 else 0  # never pad digits that hold with zeros
        is_noise = self.error > _NOISE_RATIO * size and not whole_value
        digits = min(max(held, 1 if is_noise else least), max(most, whole))
        error = self.error + abs(float(f"{self.value:.{digits - 1}e}") - self.value)
        unit = 10.0 ** (math.floor(math.log10(max(error, 1e-300))) - 1)
        return number_text(self.value, digits, keep_zeros=True), "± " + number_text(
            math.ceil(error / unit - 1e-9) * unit, 2
        )


UNKNOWN = Figure(math.nan, math.nan)
INFINITE = Figure(math.inf, math.nan)


def number_text(value: float, digits: int = 6, keep_zeros: bool = False) -> str:
    """A number to so many significant digits, with commas between thousands."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    if value == 0:
        return "0"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    power = int(exponent)
    plain = -5 < power < 15
    text = f"{float(f'{mantissa}e{power}'):,.{max(digits - 1 - power, 0)}f}" if plain else mantissa
    if "." in text and not keep_zeros:
        text = text.rstrip("0").rstrip(".")
    return text if plain else f"{text}e{power}"


def percent_text(level: float) -> str:
    return f"{100 * level:.12g}%"
