"""Warns if the last year of a claims history looks incomplete, which would make the fitted count too low.

There are two signs: the file's dates stop months before the year's end, or the year has too few claims.

Real counts vary more than a Poisson's, and a few years say little about how much more. A test that ignores either
fact takes many a quiet year for a part year. So the last count is set against those before it by Student's t, on the
scale 2 √(n + 3/8), on which a Poisson count has variance 1 (Anscombe, 1948).
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.history import valuation_dates
from engine.numerics import Array
from engine.views.wording import counted

_UNLIKELY = 0.01  # the chance below which a sign is not put down to luck
_UNLIKELY_IF_COVERED = 0.001  # the same where the dates reach the year's end, so that only late reports can be missing
_LOW_SHARE = 0.75  # a count above this share of the expected one is never flagged, however steady the years before
_RECENT_YEARS = 4  # the number of years before the last from which its count is expected
# The coefficient of variation of the expected count from year to year, as assumed until the counts show their own.
_USUAL_VARIATION = 0.15
_ASSUMPTION_YEARS = 3  # the years of data that this assumption is worth
_MONTHS = "January February March April May June July August September October November December"


def incomplete_year(claims: Claims) -> str:
    """Return a warning if the last year looks incomplete and its exposure does not allow for that, or else nothing."""
    if len(claims.period) < 2 or claims.years is None:
        return ""
    last = claims.period[-1]
    month = _last_month_covered(claims)
    counts = claims.all_counts
    exposures = claims.relative_exposures / claims.relative_exposures[-1]  # which allow for the shares reported
    recent = slice(-1 - _RECENT_YEARS, -1)
    expected = float(counts[recent].sum() / exposures[recent].sum())
    lowest_recent_rate = (counts / exposures)[recent].min()
    is_low = counts[-1] < min(_LOW_SHARE * expected, lowest_recent_rate)
    significance = _UNLIKELY_IF_COVERED if month == 12 else _UNLIKELY
    if month and claims.has_single_amounts and _ends_early(claims, month, exposures):
        sign = f"the file ends in {_name_of(month)}"
    elif is_low and _chance_of_so_few(counts, exposures, expected) < significance:
        sign = f"it has {counted(int(counts[-1]), 'claim')}, where the years before suggest {expected:,.0f}"
    else:
        return ""
    return (
        f"{last} looks incomplete: {sign}. That would make the fitted claim count too low. "
        f"If it is incomplete, make {last - 1} the last year, or give {last} a smaller exposure."
    )


def end_of_part_year(claims: Claims) -> str:
    """Return the month in which the file ends, such as "March", if it surely covers only part of the last year."""
    if len(claims.period) < 2 or not claims.has_single_amounts:
        return ""
    if month := _month_of_last_valuation(claims):
        return _name_of(month) if month < 12 else ""
    month = _last_month_covered(claims)
    return _name_of(month) if month and _ends_early(claims, month, np.ones(len(claims.period))) else ""


def _name_of(month: int) -> str:
    return _MONTHS.split()[month - 1]


def _month_of_last_valuation(claims: Claims) -> int | None:
    """Return the month of the period's last year in which a listing was last valued, or 12 if that was later.

    A few stray valuations after all the rest are passed over, as they are in the triangles, unless the last year has
    no others.
    """
    valuations = claims.valuations
    if valuations is None or valuations.months is None:
        return None
    months = valuations.months[valuations.eligible & ~np.isnan(valuations.months)]
    if not months.size:
        return None
    last = valuation_dates(months.astype(int))[-1]
    if last <= 12 * claims.period[-1]:
        last = months.max()
    return max(min(int(last) - 12 * claims.period[-1], 12), 0) or None


def _last_month_covered(claims: Claims) -> int | None:
    """Return the month, from 1 to 12, up to which the file covers the period's last year, or None if it is unknown."""
    assert claims.years is not None
    last_in_file = int(claims.years[claims.current_rows].max())
    if claims.period[-1] < last_in_file:
        return 12
    if claims.period[-1] > last_in_file:
        return None
    valued = _month_of_last_valuation(claims)  # a listing that is valued at the year's end may still lack late claims
    return valued if valued and valued < 12 else claims.last_month


def _ends_early(claims: Claims, month: int, exposures: Array) -> bool:
    """Return whether a whole year would hardly have been free of claims after this month.

    The month is the whole file's, so all its claims count, whatever the filter. The last of the `exposures` is 1.
    """
    missing_share = (12 - month) / 12
    if 1 / exposures[-2] < 1 - missing_share / 2:  # the exposure or the share reported already allows for a part year
        return False
    years = claims.years_of_all_claims
    last = claims.period[-1]
    first_recent = max(claims.period[0], last - _RECENT_YEARS)
    recent_claims = np.count_nonzero((years >= first_recent) & (years < last))
    if not recent_claims:
        return False
    expected = missing_share * recent_claims / (last - first_recent)
    variance = _USUAL_VARIATION**2 + 1 / recent_claims  # of the year's own rate, relative to the estimate
    chance_of_none = (1 + expected * variance) ** (-1 / variance)  # under a negative binomial
    return bool(chance_of_none < _UNLIKELY)


def _chance_of_so_few(counts: Array, exposures: Array, expected: float) -> float:
    """Return the chance that a whole year has as few claims as the last, where so many are `expected`."""
    past_counts = counts[:-1]
    past_exposures = exposures[:-1]
    # Each year is compared with the one before, so that a trend is not taken for variation.
    pair_rates = (past_counts[1:] + past_counts[:-1]) / (past_exposures[1:] + past_exposures[:-1])
    later_residuals = _anscombe(past_counts[1:]) - _anscombe(pair_rates * past_exposures[1:])
    earlier_residuals = _anscombe(past_counts[:-1]) - _anscombe(pair_rates * past_exposures[:-1])
    steps = later_residuals - earlier_residuals
    # The variance is a weighted mean of the assumed one and the observed one, and is at least a Poisson's.
    assumed_variance = 1 + _USUAL_VARIATION**2 * expected
    degrees_of_freedom = _ASSUMPTION_YEARS + steps.size
    variance = max((_ASSUMPTION_YEARS * assumed_variance + float(steps @ steps) / 2) / degrees_of_freedom, 1.0)
    variance *= 1 + 1 / min(past_counts.size, _RECENT_YEARS)  # the expected count is an estimate too
    t = (_anscombe(counts[-1]) - _anscombe(expected)) / math.sqrt(variance)
    return float(special.stdtr(degrees_of_freedom, t))


def _anscombe(counts: Array | float) -> Array:
    """Return counts on the scale on which a Poisson count has a variance of about 1."""
    return 2 * np.sqrt(np.asarray(counts) + 3 / 8)
