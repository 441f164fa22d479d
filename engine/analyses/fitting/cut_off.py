"""Notices that a file seems to hold only the claims above some amount, though no threshold has been set.

Claims from the ground up thin out towards the smallest, much as they do towards the largest, on a logarithmic scale.
A list that was cut off starts abruptly: its claims crowd just above the smallest, and trail off only upwards. A fit
with no threshold must bend to that edge, which distorts its tail.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.core.figure import number_text

_FEWEST_CLAIMS = 20  # fewer often crowd by chance
# The claims crowd if all three of these hold. Forty lognormal claims then seem cut off about once in a hundred times.
_CROWDED_RATIO = 2  # the lower quartile is less than so many times the smallest claim
_CROWDED_SHARE = 0.75  # in logarithms, the lowest quarter spans less than this share of the middle half
_LEAST_SKEW = 2  # in logarithms, the upper half spans more than so many times the lower half
_MOST_GAPS = 3  # the cut-off lies within so many of the small claims' average gaps below the smallest, 95% of the time
_MOST_DIGITS = 12  # significant digits, to which amounts are written


def likely_cut_off(claims: Claims) -> float | None:
    """Return the round amount at which the claims seem to be cut off, or None if there is no sign of that.

    There is none if the user has set a threshold, or a splice point, below which no family is fitted.
    """
    if claims.threshold or claims.threshold_column or claims.tail_threshold or not claims.has_single_amounts:
        return None
    amounts = claims.used[claims.used > 0]
    if amounts.size < _FEWEST_CLAIMS:
        return None
    least, lower, median, upper, most = np.quantile(np.log(amounts), [0, 0.25, 0.5, 0.75, 1]).tolist()
    is_crowded = lower - least < min(math.log(_CROWDED_RATIO), _CROWDED_SHARE * (upper - lower))
    if not (is_crowded and most - median > _LEAST_SKEW * (median - least)):
        return None
    average_gap = (lower - least) / (amounts.size / 4)
    smallest = float(amounts.min())
    return _roundest(smallest * math.exp(-_MOST_GAPS * average_gap), smallest)


def _roundest(low: float, high: float) -> float:
    """Return the highest of the amounts from `low` to `high` that have the fewest significant digits."""
    for digits in range(_MOST_DIGITS):
        step = 10.0 ** (math.floor(math.log10(high)) - digits)
        amount = float(f"{math.floor(high / step) * step:.{_MOST_DIGITS}g}")
        if low <= amount <= high:
            return amount
    return high


def cut_off_caution(claims: Claims) -> str:
    """Return a warning if the claims seem to be cut off, which names the threshold to set."""
    if (cut_off := likely_cut_off(claims)) is None:
        return ""
    amount = number_text(cut_off, _MOST_DIGITS)
    return (
        f"The claims crowd just above {amount}, as if smaller ones were not recorded. If so, set a threshold of "
        f"{amount}, or the fitted tail may be far wrong."
    )
