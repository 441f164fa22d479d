"""The search for the amount that a loss exceeds with a given chance.

It starts from a guess and needs no scale. It leaps away from the guess, further each time, until the amount lies
between two trials. It then narrows that bracket, looks for a jump of the tail inside it, and last finds the root of
a smooth function. `with_error` then shows how far the true amount can be from the one found, given the tail's error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.core.figure import Figure
from engine.numerics import EPS, JUST_BEFORE, TIE_RATIO, Array
from engine.numerics.roots import root
from engine.numerics.series import LARGEST, SMALLEST

Tail = Callable[[float], Figure]  # the chance of exceeding an amount, with its error

# The largest factor by which one leap changes the distance from the smallest possible amount.
_LONGEST_LEAP = 1e30
# The ratio of the distances of its ends at which a bracket is narrow enough for the root finder.
_NARROW_RATIO = 4.0
# The halvings of the last leap in the search for an error, after which the error is overstated by less than 15%.
_ERROR_HALVINGS = 2
# The factor by which each leap in the search for an error grows.
_ERROR_LEAP = 1.6
# An error of this many times the amount itself leaves the amount meaningless.
_HOPELESS_RATIO = 1e3
# The factor of each leap from there on, so that the search soon ends.
_LONG_ERROR_LEAP = 1e6
# The search for an error starts at no more than this share of the amount, in case its guess is far too large.
_LARGEST_FIRST_ERROR = 1e-3
# An error as large as this counts as infinite.
_ENDLESS = 1e270


class Bracket(NamedTuple):
    """Two amounts, or two distances from an amount, between which the one sought lies."""

    low: float
    high: float


class Located(NamedTuple):
    """An amount that has been found, and a guess at its error with which `with_error` can start."""

    amount: float
    error_guess: float


def bracket(
    side: Callable[[float], float],
    guess: float,
    bounds: tuple[float, float],
    leap: float,
    ratio: float = _NARROW_RATIO,
) -> Bracket:
    """Return a bracket round an amount within some bounds. Distances are measured from the lower bound.

    `side` is positive at a trial if the amount lies above it, and negative if it lies at or below it. It may be zero
    to accept the trial, which is then both ends of the bracket. The first `leap` is the factor by which the distance
    of the guess is changed. The bracket is narrowed until the distances of its ends are within the `ratio`.

    If the amount seems to lie past a bound, or outside the range of floats, the bracket ends there.
    """
    bottom = bounds[0]
    nearest = max(SMALLEST, bottom * EPS)
    furthest = min(bounds[1], LARGEST) - bottom
    low = 0.0
    high = math.inf
    distance = min(max(guess - bottom, nearest), furthest)
    while high > low * ratio:
        trial = bounds[1] if distance >= bounds[1] - bottom else bottom + distance
        direction = side(trial)
        if direction == 0 or (direction > 0 and distance >= furthest):
            return Bracket(trial, trial)
        if direction > 0:
            low = distance
        elif distance <= nearest:
            return Bracket(bottom, trial)
        else:
            high = distance
        if high == math.inf:
            distance = min(low * leap, furthest)
        elif low == 0:
            distance = max(high / leap, nearest)
        else:
            distance = math.sqrt(low) * math.sqrt(high)
        leap = min(leap * leap, _LONGEST_LEAP)
    return Bracket(bottom + low, min(bottom + high, bounds[1]))


def amount_exceeded(
    tail: Tail,
    chance: float,
    guess: float,
    bounds: tuple[float, float],
    tolerance: float,
    leap: float = 1.1,
    jumps: Callable[[float], Array] = lambda _: np.empty(0),
) -> Located:
    """Return the smallest amount at which the tail is down to this chance, to a relative tolerance.

    The tail must be above the chance at the lower bound. `jumps` gives the amounts, in rising order and up to some
    amount, at which it may jump. The `guess` and the `leap` are as for `bracket`.
    """

    def is_above(amount: float) -> bool:
        return tail(amount).value > chance

    low, high = bracket(lambda amount: 1 if is_above(amount) else -1, guess, bounds, leap)
    inside = [jump for jump in jumps(high).tolist() if low / TIE_RATIO <= jump <= high * TIE_RATIO]
    while inside:
        middle = len(inside) // 2
        jump = inside[middle]
        if is_above(jump):
            low = jump
            inside = inside[middle + 1 :]
        elif is_above(jump / JUST_BEFORE):
            return Located(jump, tolerance * jump)
        else:
            high = jump
            inside = inside[:middle]

    def log_excess(amount: float) -> float:
        """Return log(tail / chance), or zero to end the search once the tail's own error hides the difference."""
        figure = tail(amount)
        if abs(figure.value - chance) < figure.error / 4:
            return 0.0
        return math.log(max(figure.value, 0) / chance + 1e-300)

    amount = root(log_excess, low, high, tolerance)
    density = (tail(low).value - tail(high).value) / (high - low + 1e-300)
    # The tail's error as a distance, plus the root's own. Each is doubled as a margin, since this is only a guess.
    return Located(amount, 2 * tail(amount).error / (density + 1e-300) + 2 * tolerance * amount)


def with_error(tail: Tail, amount: float, chance: float, error_guess: float) -> Figure:
    """Return an amount as the one that is exceeded with this chance, with an error that is sure to cover the truth.

    The error is a distance at which the tail is surely above the chance on the left, and surely not above it on the
    right. The search for that distance starts from `error_guess`.
    """
    # The chance is 1 minus a level, such as 0.995, and so carries that level's rounding. It matters to a small chance.
    rounding_of_level = EPS / 2 if chance < 0.5 else 0.0
    least_step = amount * (JUST_BEFORE - 1)

    def is_sure(distance: float) -> bool:
        figure = tail(amount + distance)
        error = figure.error + (rounding_of_level if figure.value > 0 else 0.0)
        return figure.value - error > chance if distance < 0 else figure.value + error <= chance

    def halved(distances: Bracket, sign: int) -> Bracket:
        middle = (distances.low + distances.high) / 2
        return Bracket(distances.low, middle) if is_sure(sign * middle) else Bracket(middle, distances.high)

    def search(sign: int) -> Bracket:
        """Return a distance on one side that is too small to be sure of, and one that is not."""
        near = 0.0
        far = max(min(error_guess, _LARGEST_FIRST_ERROR * amount) if amount else error_guess, 4 * least_step, 1e-300)
        while far < _ENDLESS and not is_sure(sign * far):
            near = far
            far *= _ERROR_LEAP if far < _HOPELESS_RATIO * (amount or error_guess) else _LONG_ERROR_LEAP
        if far >= _ENDLESS:
            return Bracket(near, math.inf)
        distances = Bracket(near, far)
        for _ in range(_ERROR_HALVINGS if near else 0):
            distances = halved(distances, sign)
        return distances

    left = 0.0 if not amount or is_sure(-least_step) else search(-1).high
    right = Bracket(0.0, 0.0) if is_sure(0.0) else search(1)
    # If the amount is an atom with a gap after it, the error is the width of that gap, so find its very end.
    while not left and right.low and (TIE_RATIO - 1) * (amount + right.high) < right.high - right.low < math.inf:
        right = halved(right, 1)
    to_the_right = right.high + least_step + right.high * 1e-12 if right.high else 0.0
    return Figure(float(amount), float(max(left, to_the_right)))
