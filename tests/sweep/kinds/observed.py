"""Random studies for the sweep: one risk whose claim sizes are a list of tens to thousands of observed claims.

The claims are in whole units or cents. Small ones get their reference values on the lattice of that unit. Large ones
would need too long a lattice. With at most two of them a year, every pair is listed. With more, the answer is bracketed
by rounding them down and up.
"""

from tests.helpers import law
from tests.sweep import draws
from tests.sweep.kinds.single import one_risk_case

MAX_YEARLY_UNITS = 150_000  # the most that a typical year may come to, for the lattice to hold the worst year
MAX_PAIRED_CLAIMS = 1000  # the most observed claims of which every pair can be listed


def draw(rng):
    """Return a random study of this kind, with the reference values for its report."""
    style = rng.random()
    size = int(draws.log_uniform(rng, 20, 3000))
    max_count = draws.log_uniform(rng, 0.2, 300)
    frequency = draws.frequency(rng, max_count / 2, max_count)
    typical_claim = draws.log_uniform(rng, 1e4, 1e8)
    if style < 0.55:  # small enough for the lattice
        typical_claim = draws.log_uniform(rng, 50, MAX_YEARLY_UNITS / (max_count + 20))
    elif style < 0.75:  # few enough to list
        frequency = draws.two_at_most(rng)
        size = min(size, MAX_PAIRED_CLAIMS)
    severity = law("discrete", amounts=[float(amount) for amount in draws.observed(rng, size, typical_claim)])
    return one_risk_case(rng, {"frequency": frequency, "severity": severity})
