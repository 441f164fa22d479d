"""Solves for the premium that a reinsurer requires when its commission slides with the loss ratio.

A higher premium lowers each year's loss ratio, which raises the commission. So what the reinsurer keeps on average is
not in proportion to the premium, and the premium at which it meets the loaded loss must be searched for.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.numerics import EPS
from engine.numerics.roots import root

# If what is kept can fall as the premium rises, the search first takes so many steps, in order to find the least root.
_STEPS = 24
# If the commission can take the whole premium, the search ends at this multiple of the least possible premium.
_WIDEST_RATIO = 1e3
_RELATIVE_TOLERANCE = 1e-13  # of the search, which is well below the error of any mean


def least_sufficient_premium(margin: Callable[[float], Figure], low: float, high: float, is_rising: bool) -> Figure:
    """Return the least premium whose `margin` over the loaded loss is zero, or infinity if there is none.

    The margin is at most zero at `low`, and at least zero at `high` unless that is infinite. The error is the distance
    from the premium at which the margin surely has the other sign, given its own error.
    """
    margin = cache(margin)
    steps = 1 if is_rising and high < math.inf else _STEPS
    trials = np.geomspace(low, high if high < math.inf else low * _WIDEST_RATIO, steps + 1).tolist()
    bracket = next(((left, right) for left, right in pairwise(trials) if margin(right).value >= 0), None)
    if margin(low).value >= 0:
        premium = low
    elif bracket:
        premium = root(lambda trial: margin(trial).value, *bracket, _RELATIVE_TOLERANCE)
    elif high < math.inf:
        premium = high  # where the margin is below zero only by its error
    else:
        return INFINITE
    at_root = margin(premium)
    distance = 2 * (at_root.error + abs(at_root.value)) + EPS * premium
    while distance < premium:
        below, above = margin(premium - distance), margin(premium + distance)
        if below.value + below.error <= 0 <= above.value - above.error:
            return Figure(premium, distance)
        distance *= 2
    return Figure(premium, max(premium - low, high - premium))
