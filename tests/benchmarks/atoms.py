"""Measures the time and memory of the whole report on four studies of the size that users bring.

python -m tests.benchmarks.atoms

Each is hard in one or both of two ways. Its claims are discrete amounts (atoms), or its reinsurance layers have annual
limits, through a limited number of reinstatements.
"""

from functools import partial

import numpy as np

import engine
from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import law, poisson, table

LEVELS = (0.99, 0.995)  # of VaR and ES


def layer(attachment, limit, reinstatements):
    """Return a layer with so many reinstatements, each at the full premium."""
    return {"attachment": attachment, "limit": limit, "reinstatements": [1] * reinstatements}


def discrete(amounts, rng):
    """Return a severity on these amounts, with random probabilities."""
    return law("discrete", amounts=amounts.tolist(), probabilities=rng.dirichlet(np.ones(amounts.size)).tolist())


def studies():
    """Return the dictionaries of the studies, by title. They are the same on every call."""
    rng = np.random.default_rng(1)
    observed = law("discrete", amounts=np.round(1 + rng.pareto(1.3, 2000), 6).tolist())
    events = discrete(np.ceil(rng.lognormal(12, 1.8, 30_000)), rng)
    counts = law("negative_binomial", r=4, beta=0.3)
    loans = [{"frequency": counts, "severity": discrete(np.round(rng.lognormal(15, 0.7, 8)), rng)} for _ in range(3)]
    tower = [layer(1e6, 1e6, 3), layer(2e6, 3e6, 2), layer(5e6, 15e6, 1)]
    return {
        "2,000 observed claims under a layer": table(poisson(200), observed, LEVELS, layer=[layer(20, 30, 2)]),
        "30,000 event amounts under a layer": table(poisson(7), events, LEVELS, layer=[layer(1e7, 1e7, 1)]),
        "24 loans in three risks": {"format": 1, "risk": loans, "report": {"levels": list(LEVELS)}},
        "Three layers with reinstatements": table(
            poisson(25), law("single_pareto", shape=1.6, minimum=25e4), LEVELS, layer=tower
        ),
    }


def run(study):
    return engine.run(engine.Study(study))


if __name__ == "__main__":
    for name, study in studies().items():
        show(name, seconds(partial(run, study), 3), "s")
        show("    memory", megabytes(partial(run, study)), "MB", at_most=500)
