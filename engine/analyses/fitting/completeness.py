"""Whether the last year of the period looks incomplete, from its dates or from its count of claims.

Real counts vary more than a Poisson's, and a few years say little about how much more. A test that ignores either
fact takes many a quiet year for a part year. So the last count is set against those before it by Student's t, on the
scale 2 √(n + 3/8), on which a Poisson count has variance 1 (Anscombe, 1948).
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.analyses.fitting.claims import Claims
from engine.numerics import Array
from engine.views.wording import counted

_UNLIKELY = 0.01  # the chance below which a sign is not put down to luck
_UNLIKELY_IF_COVERED = 0.001  # the same where the dates reach the year's end, so that only late reports can be missing
_THIN = 0.75  # of the expected count: a smaller dip is never flagged, however steady the years before
_RECENT_YEARS = 4  # those from which the last year's count is expected
_USUAL_VARIATION = 0.15  # of the expected count from year to year, as assumed until the counts show their own
_ASSUMPTION_YEARS = 3  # the years of data that this assumption is worth
_MONTHS = "January February March April May June July August September October November December"


def incomplete_year(claims: Claims) -> str:
    """Return a warning if the last year looks incomplete and its exposure does not allow for that, or else nothing."""
    if len(claims.period) < 2 or claims.years is None:
        return ""
    last = claims.period[-1]
    last_in_file = int(claims.years[claims.current_rows].max())
    month = 12 if last < last_in_file else claims.last_month if last == last_in_file else None
    counts = claims.by_year(np.ones(claims.above.size))
    exposures = claims.relative_exposures / claims.relative_exposures[-1]
    recent = slice(-1 - _RECENT_YEARS, -1)
    expected = float(counts[recent].sum() / exposures[recent].sum())
    thin = counts[-1] < min(_THIN * expected, (counts / exposures)[recent].min())
    if month and _ends_early(claims, month, exposures):
        sign = f"the file ends in {_MONTHS.split()[month - 1]}"
    elif thin and _chance_of_so_few(counts, exposures, expected) < (_UNLIKELY_IF_COVERED if month == 12 else _UNLIKELY):
        sign = f"it has {counted(int(counts[-1]), 'claim')}, where the years before suggest {expected:,.0f}"
    else:
        return ""
    return (
        f"{last} looks incomplete: {sign}. If it is, make {last - 1} the last year, or allow for it in the exposures."
    )


def _ends_early(claims: Claims, month: int, exposures: Array) -> bool:
    """Return whether a whole year would hardly have been free of claims after this month.

    The month is the whole file's, so all its claims count, whatever the filter.
    """
    missing = (12 - month) / 12
    if 1 / exposures[-2] < 1 - missing / 2:  # the last year's exposure is already that of a part year
        return False
    years, first = claims.years_of_all_claims, max(claims.period[0], claims.period[-1] - _RECENT_YEARS)
    seen = np.count_nonzero((years >= first) & (years < claims.period[-1]))
    if not seen:
        return False
    expected = missing * seen / (claims.period[-1] - first)
    variance = _USUAL_VARIATION**2 + 1 / seen  # of the year's own rate, relative to the estimate
    return bool((1 + expected * variance) ** (-1 / variance) < _UNLIKELY)  # a negative binomial's chance of none


def _chance_of_so_few(counts: Array, exposures: Array, expected: float) -> float:
    """Return the chance that a whole year has as few claims as the last, where so many are `expected`."""
    earlier, sizes = counts[:-1], exposures[:-1]
    # Each year is compared with the one before, so that a trend is not taken for variation.
    pair_rates = (earlier[1:] + earlier[:-1]) / (sizes[1:] + sizes[:-1])
    steps = (_root(earlier[1:]) - _root(pair_rates * sizes[1:])) - (
        _root(earlier[:-1]) - _root(pair_rates * sizes[:-1])
    )
    assumed = 1 + _USUAL_VARIATION**2 * expected
    freedom = _ASSUMPTION_YEARS + steps.size
    variance = max((_ASSUMPTION_YEARS * assumed + float(steps @ steps) / 2) / freedom, 1.0)
    variance *= 1 + 1 / min(earlier.size, _RECENT_YEARS)  # the expected count is an estimate too
    return float(special.stdtr(freedom, (_root(counts[-1]) - _root(expected)) / math.sqrt(variance)))


def _root(counts: Array | float) -> Array:
    return 2 * np.sqrt(np.asarray(counts) + 3 / 8)
