"""Measures how often the engine warns that the last year of a claims file looks incomplete, in simulated histories.

python -m tests.benchmarks.incomplete_years

With a last year of 12 months every warning is a false alarm. With fewer months, the share is the warning's power.
"""

import numpy as np

from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims

LAST_YEAR = 2025  # of every history


def share_flagged(mean, variation, months, dated, years=10, histories=2000):
    """Return the share of histories that are flagged, where the last year has only so many months.

    Each year's expected count is gamma, with this mean and coefficient of variation. `dated` claims tell their month.
    """
    rng = np.random.default_rng(1)
    flagged = 0
    for _ in range(histories):
        rates = mean * rng.gamma(variation**-2, variation**2, years) if variation else np.full(years, float(mean))
        rates[-1] *= months / 12
        counts = rng.poisson(rates)
        claim_years = np.repeat(np.arange(LAST_YEAR + 1 - years, LAST_YEAR + 1), counts)
        last_month = int(rng.integers(1, months + 1, counts[-1]).max()) if dated and counts[-1] else None
        claims = Claims(np.ones(claim_years.size), claim_years, last_month=last_month, last_year=LAST_YEAR)
        flagged += any("looks incomplete" in text for text in cautions(claims))
    return flagged / histories


if __name__ == "__main__":
    print("Claims a year, variation; then for 12, 9, 6 and 3 months: flagged with dates / with years alone")
    for mean in (5, 30, 200):
        for variation in (0, 0.15, 0.3):
            columns = []
            for months in (12, 9, 6, 3):
                with_dates = share_flagged(mean, variation, months, dated=True)
                with_years = share_flagged(mean, variation, months, dated=False)
                columns.append(f"{with_dates:8.1%} /{with_years:7.1%}")
            print(f"{mean:4} {variation:5.0%}", *columns)
