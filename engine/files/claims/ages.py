"""Turns development ages, such as 12, 24, 36 or 0, 1, 2, into the years or dates of the valuations.

A triangle needs to know when each valuation was made. An age counts from the start of the claim's year of loss. The
ages may head the columns of a wide listing, or fill a column of a long one.
"""

from __future__ import annotations

import re

import numpy as np

from engine.files.tables.days import month_ends
from engine.numerics import Array

MONTHS_A_YEAR = 12
MONTHS_A_QUARTER = 3
# The patterns of the words for the unit of an age.
IN_MONTHS = r"months?|mths?|mos?|monate?|mois|m"
IN_QUARTERS = r"quarters?|qtrs?|d?q"
IN_YEARS = r"years?|yrs?|d?y|jahre?|abwicklungsjahr"


def months_of_ages(ages: Array, heading: str) -> Array:
    """Return the months from the start of the year of loss to each age, of which there are at least two different ones.

    The `heading` may give their unit. Ages that start at 0 and ages that start at 1 both have their first valuation at
    the end of the first period.
    """
    step = np.diff(np.unique(ages)).min()
    written = re.sub(r"[\d_]", " ", heading)
    if re.search(rf"\b({IN_MONTHS})\b", written, re.IGNORECASE):
        unit = 1
    elif re.search(rf"\b({IN_QUARTERS})\b", written, re.IGNORECASE):
        unit = MONTHS_A_QUARTER
    else:
        unit = 1 if step >= MONTHS_A_QUARTER else MONTHS_A_YEAR
    counts_from_zero = ages.min() == 0 or "+" in written
    return (ages + step if counts_from_zero else ages) * unit


def times_at_ages(loss_years: Array, months: Array) -> Array:
    """Return the time so many months after the start of each year of loss, or NaN where that year is 0 for unknown.

    The two arrays are broadcast together. The times are years if all lie at year ends, and else dates such as 20210630.
    """
    years = np.where(loss_years > 0, loss_years, np.nan)
    if not (months % MONTHS_A_YEAR).any():
        return years + months // MONTHS_A_YEAR - 1
    return month_ends(years, months)
