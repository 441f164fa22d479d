"""Measures how near the prices of layers come to the truth, when claims are developed as their listing implies.

    python -m tests.benchmarks.development [LISTINGS [SEED]]

Each listing comes from a known process, with growing exposure, inflation, late reports, random development and
closing. It holds the claims that have reached a reporting level, and drops each once it is closed. The layers are
priced for the year to come, by a Poisson count and a generalised Pareto above a threshold, and by their burning cost.
"""

import sys

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import count_fits
from engine.analyses.fitting.severity_fit import fit_one
from engine.analyses.fitting.triangles import implied_development
from engine.core.frozen import FrozenTable
from engine.model.severity import read_severity

YEARS = np.arange(2015, 2025)
EXPOSURES = 1.06 ** (YEARS - 2025.0)  # the year to come has 1
INFLATION = 0.04
CLAIMS_A_YEAR = 150  # in the year to come
LEAST_FIRST_ESTIMATE = 100e3  # in the money of that year; first estimates are Pareto from here
TAIL_INDEX = 2.0
REPORT_DELAYS = [0.5, 0.3, 0.15, 0.05]  # the chance of each, in years
GROWTH = [1.3, 1.2, 1.12, 1.06, 1.03, 1.01]  # the mean of an open claim's, in the year after each age
SPREAD = 0.25  # the sd of the logarithm of a year's growth
CLOSING = 0.25  # the chance that an open claim closes in a year; all have by the end of GROWTH
REPORTING_LEVEL = 100e3  # in the money of the day
THRESHOLD = 400e3
LAYERS = [(500e3, 500e3), (1e6, 1e6), (2e6, 3e6)]  # each one's attachment and limit


def paths(rng, count, spread):
    """Return the amounts of so many claims at each age, with 0 before they are reported, and which are open."""
    delays = rng.choice(len(REPORT_DELAYS), count, p=REPORT_DELAYS)
    amount = LEAST_FIRST_ESTIMATE * (1 + rng.pareto(TAIL_INDEX, count))
    is_open = np.ones(count, dtype=bool)
    amounts, statuses = [], []
    for age in range(YEARS.size):
        amounts.append(amount * (delays <= age))
        statuses.append(is_open)
        if age < len(GROWTH):
            moves = is_open & (delays <= age)
            amount = np.where(moves, amount * GROWTH[age] * rng.lognormal(-(spread**2) / 2, spread, count), amount)
            is_open = is_open & ~(moves & (rng.random(count) < CLOSING)) & (age + 1 < len(GROWTH))
    return np.array(amounts).T, np.array(statuses).T


def listing(rng, spread=SPREAD, scale=1):
    """Return a table of claims with a row for each valuation, and the choices that every price shares."""
    years = np.repeat(YEARS, rng.poisson(scale * CLAIMS_A_YEAR * EXPOSURES))
    amounts, is_open = paths(rng, years.size, spread)
    amounts = amounts * (1 + INFLATION) ** (years[:, None] - 2025.0)
    valued = years[:, None] + np.arange(YEARS.size)
    is_listed = np.maximum.accumulate(amounts, axis=1) >= REPORTING_LEVEL
    was_open = np.column_stack([np.ones(years.size, dtype=bool), is_open[:, :-1]])
    claim, age = np.nonzero(is_listed & was_open & (valued <= YEARS[-1]))
    columns = {
        "Claim": claim.tolist(),
        "Valued": valued[claim, age].tolist(),
        "Status": np.where(is_open[claim, age], "Open", "Closed").tolist(),
    }
    return FrozenTable(
        {
            "amounts": amounts[claim, age].tolist(),
            "years": years[claim].tolist(),
            "columns": columns,
            "latest_by": "Claim",
            "valuation_column": "Valued",
            "inflation": INFLATION,
            "as_at": 2025,
            "exposures": (scale * EXPOSURES).tolist(),
            "forecast_exposure": 1,
            "threshold": THRESHOLD,
        }
    )


def in_layers(amounts):
    return np.array([np.clip(amounts - attachment, 0, limit).sum() for attachment, limit in LAYERS])


def true_prices(rng, spread=SPREAD, count=200_000):
    """Return each layer's expected loss. The first estimate is integrated exactly, and the growth is simulated."""
    amounts, _ = paths(rng, count, spread)
    first = amounts[np.arange(count), np.argmax(amounts > 0, axis=1)]
    start = LEAST_FIRST_ESTIMATE * amounts[:, -1] / first  # the ultimate is Pareto from here

    def excess(amount):
        above = np.maximum(amount, start)
        return above - amount + above * (start / above) ** TAIL_INDEX / (TAIL_INDEX - 1)

    return CLAIMS_A_YEAR * np.array([np.mean(excess(low) - excess(low + limit)) for low, limit in LAYERS])


def developed(table, **choices):
    """Return the claims with the factors and the shares that their listing implies."""
    table = FrozenTable({**table, **choices})
    implied = implied_development(Claims.read(table))
    return Claims.read(FrozenTable({**table, "development": implied.factors, "reported": implied.reported}))


def fitted_prices(claims):
    severity = read_severity(fit_one("gpd", claims.sample).table)
    count = next(fit for fit in count_fits(claims) if fit.family == "poisson").parameters["mean"]
    return count * np.array([np.diff(severity.limited(np.array([low, low + limit])))[0] for low, limit in LAYERS])


def burning_costs(claims):
    return in_layers(claims.prepared.amounts) / claims.relative_exposures.sum()


def main(listings=400, seed=1):
    for spread in (SPREAD, 0.0, 2 * SPREAD):
        rng = np.random.default_rng(seed)
        truth = true_prices(rng, spread)
        ratios = {}
        for _ in range(listings):
            table = listing(rng, spread)
            ways = {
                "undeveloped": Claims.read(table),
                "open claims developed": developed(table, status_column="Status"),
                "all claims developed": developed(table),
            }
            for way, claims in ways.items():
                for price in (fitted_prices, burning_costs):
                    ratios.setdefault((price.__name__, way), []).append(price(claims) / truth)
        print(f"Spread {spread}: the true prices are {np.round(truth, -3)}. Mean share of those ± standard error (sd):")
        for (price, way), found in sorted(ratios.items()):
            sds = np.std(found, axis=0)
            cells = [
                f"{m:.1%} ± {sd / listings**0.5:.1%} ({sd:.0%})" for m, sd in zip(np.mean(found, 0), sds, strict=True)
            ]
            print(f"  {price:14} {way:22}", *cells, sep="  ")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
