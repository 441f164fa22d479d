"""Tens to thousands of observed claims, in whole units or cents.

Small claims are judged on the lattice of their unit. Large ones have too fine a unit for that: at most two a year are
listed, and more are bracketed.
"""

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.kinds.single import case

YEARLY_UNITS = 150_000  # the most that a typical year may come to, for the lattice to hold the worst
MOST_PAIRED = 1000


def draw(rng):
    style, size, most = rng.random(), int(draws.spread(rng, 20, 3000)), draws.spread(rng, 0.2, 300)
    frequency, typical = draws.frequency(rng, most / 2, most), draws.spread(rng, 1e4, 1e8)
    if style < 0.55:
        typical = draws.spread(rng, 50, YEARLY_UNITS / (most + 20))
    elif style < 0.75:
        frequency, size = draws.two_at_most(rng), min(size, MOST_PAIRED)
    severity = law("discrete", amounts=[float(amount) for amount in draws.observed(rng, size, typical)])
    return case(rng, {"frequency": frequency, "severity": severity})
