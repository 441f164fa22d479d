"""Random studies for the sweep: one risk whose claims take one to six amounts, with or without a common unit.

The reference values come from a list of every possible year, or from the lattice of the amounts' unit. The mean number
of claims is kept low enough for one of those to serve.
"""

from tests.sweep import draws
from tests.sweep.kinds.single import one_risk_case

# By the number of amounts, the largest mean count at which the years can still be listed.
MAX_LISTED_COUNT = {1: 400, 2: 400, 3: 40, 4: 8, 5: 3, 6: 1.5}
# The largest mean count for amounts that are multiples of a unit, which need no list.
MAX_LATTICE_COUNT = 400


def draw(rng):
    """Return a random study of this kind, with the reference values for its report."""
    size = draws.pick(rng, (1, 2, 2, 3, 3, 3, 4, 5, 6))
    if rng.random() < 0.25:
        amounts = draws.multiples(rng, draws.unit(rng), size, 300)
        max_count = MAX_LATTICE_COUNT
    else:
        amounts = draws.few_amounts(rng, size)
        max_count = MAX_LISTED_COUNT[size]
    min_count = draws.pick(rng, (0.01, max_count / 20))
    frequency = draws.frequency(rng, min_count, max_count)
    return one_risk_case(rng, {"frequency": frequency, "severity": draws.discrete(rng, amounts)})
