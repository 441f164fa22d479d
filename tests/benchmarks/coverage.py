"""Measures how often a fit's 95% intervals miss the truth: python -m tests.benchmarks.coverage [SAMPLES [CASE ...]]

Each sample is ten years of claims from a known model, with a Poisson count. The same families are fitted to it, and the
intervals of the gross VaR, of a layer's expected loss and of the net VaR are compared with the known model's figures.
Each side of an interval should miss 2.5% of the time.
"""

import sys

import numpy as np

from engine.analyses.calculator import Calculator
from engine.analyses.fitting.adopting import with_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import count_fits
from engine.analyses.fitting.frequency_fit import chosen_count
from engine.analyses.fitting.intervals import VAR
from engine.analyses.fitting.review import review
from engine.analyses.fitting.severity_fit import fit_family
from engine.analyses.reading import read_contents
from engine.analyses.reinsurance import ANALYSIS
from engine.core.frozen import FrozenTable
from engine.model.severity import read_severity
from engine.numerics import one_thread

YEARS = 10
LEVEL = 0.995
LAYER_CHANCES = np.array([0.1, 0.01])  # the chances that a claim reaches the layer's bottom and its top
LOGNORMAL = {"family": "lognormal", "mu": 10, "sigma": 1.5}
PARETO = {"family": "single_pareto", "shape": 1.8, "minimum": 1e5}
# By name: the severity, and the expected number of claims in all the years.
CASES = {
    "lognormal-20": (LOGNORMAL, 20),
    "lognormal-200": (LOGNORMAL, 200),
    "pareto-20": (PARETO, 20),
    "pareto-200": (PARETO, 200),
    "gpd-40": ({"family": "gpd", "xi": 0.6, "beta": 1.5e5, "shift": 1e5}, 40),
    # These have no proper posterior without a wide prior.
    "lomax-40": ({"family": "pareto", "shape": 2.5, "scale": 1e5}, 40),
    "burr-40": ({"family": "burr", "shape1": 1.5, "shape2": 2, "scale": 1e5}, 40),
    "truncated-lognormal-40": (LOGNORMAL | {"above": 5e4}, 40),
}


def tower_of(risk):
    """Return a risk's layer and net, with any intervals, and the study's levels."""
    study = read_contents(FrozenTable({"format": 2, "risk": [risk], "report": {"levels": [LEVEL]}}))
    return ANALYSIS.result(Calculator(study)), study.question.levels


def misses(severity, expected_claims, samples):
    """Return, for the three figures, the shares of the intervals that lie below the truth and above it."""
    law = read_severity(severity)
    bottom, top = law.isf(LAYER_CHANCES).tolist()
    layer = {"attachment": bottom, "limit": top - bottom}
    model = FrozenTable(
        {"frequency": {"family": "poisson", "mean": expected_claims / YEARS}, "severity": severity, "layer": [layer]}
    )
    true, levels = tower_of(model)
    truths = np.array([true.gross.levels[0].var.value, true.layers[0].mean.value, true.net.levels[0].var.value])
    rng = np.random.default_rng(1)
    counts = np.zeros((3, 2))
    for seed in range(samples):
        size = rng.poisson(expected_claims)
        table = {"amounts": law.sample(rng, size), "years": rng.integers(2001, 2001 + YEARS, size), "seed": seed}
        table |= {"first_year": 2001, "last_year": 2000 + YEARS, "threshold": law.bottom}
        risk = model.edited(("claims",), table)
        claims = Claims.read(risk["claims"])
        count = chosen_count(count_fits(claims), ["poisson"])
        risk = with_fit(risk, claims, fit_family(severity["family"], claims.sample, None), count)
        intervals = tower_of(risk)[0].intervals
        gross = review(risk, claims, levels).gross
        lower, _, upper = np.transpose([gross.interval(0, VAR), intervals.layers[0], intervals.net.interval(0, VAR)])
        counts += np.column_stack([upper < truths, lower > truths])
    return counts / samples


def main(samples="400", *names):
    print(f"Of {samples} intervals, the shares that are too low and too high: gross VaR; layer; net VaR")
    with one_thread():
        for name in names or CASES:
            shares = misses(*CASES[name], int(samples))
            print(f"{name:24}", "; ".join(f"{low:.1%}, {high:.1%}" for low, high in shares), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
