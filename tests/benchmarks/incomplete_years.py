"""How often the last year is called incomplete, in seeded histories."""

import numpy as np

from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims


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
        claim_years = np.repeat(np.arange(2026 - years, 2026), counts)
        last_month = int(rng.integers(1, months + 1, counts[-1]).max()) if dated and counts[-1] else None
        claims = Claims(np.ones(claim_years.size), claim_years, last_month=last_month, last_year=2025)
        flagged += any("looks incomplete" in text for text in cautions(claims))
    return flagged / histories


if __name__ == "__main__":
    print("Claims a year, variation; then for 12, 9, 6 and 3 months: flagged with dates / with years alone")
    for mean in (5, 30, 200):
        for variation in (0, 0.15, 0.3):
            shares = [[share_flagged(mean, variation, m, dated) for dated in (True, False)] for m in (12, 9, 6, 3)]
            print(f"{mean:4} {variation:5.0%}", *(f"{dated:8.1%} /{bare:7.1%}" for dated, bare in shares))
