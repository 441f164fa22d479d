"""One to six amounts, with or without a common unit, against a list of the years or a lattice."""

from tests.sweep import draws
from tests.sweep.kinds.single import case

MOST_CLAIMS = {1: 400, 2: 400, 3: 40, 4: 8, 5: 3, 6: 1.5}  # mean counts up to which that many amounts can be listed
MOST_ON_A_LATTICE = 400


def draw(rng):
    size = draws.pick(rng, (1, 2, 2, 3, 3, 3, 4, 5, 6))
    if rng.random() < 0.25:
        amounts, most = draws.multiples(rng, draws.unit(rng), size, 300), MOST_ON_A_LATTICE
    else:
        amounts, most = draws.few_amounts(rng, size), MOST_CLAIMS[size]
    frequency = draws.frequency(rng, draws.pick(rng, (0.01, most / 20)), most)
    return case(rng, {"frequency": frequency, "severity": draws.discrete(rng, amounts)})
