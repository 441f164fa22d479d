"""Ruin within a time.

process, double_series   any claims, from the transform in the capital and the time
sums, seal, lattice      discrete claims exactly, and any others on a fine lattice
classical                the best of those, for Poisson arrivals
simulated                renewal arrivals
"""

from __future__ import annotations

from collections.abc import Sequence

from engine.analyses.ruin.horizon.classical import Classical
from engine.analyses.ruin.horizon.process import Process
from engine.analyses.ruin.horizon.simulated import SimulatedFalls
from engine.analyses.ruin.surplus import Surplus
from engine.errors import ModelError

MOST_CLAIMS = 1e10  # within a horizon: past it, too few digits are left of the premium less the claims


def within_time(surplus: Surplus, horizons: Sequence[float], digits: int, figures: int) -> Classical | SimulatedFalls:
    """For so many `figures` at these horizons."""
    if surplus.waiting:
        return SimulatedFalls(surplus.claim, surplus.waiting, surplus.premium.value, horizons, digits)
    claim, rate = surplus.claim.given(above=0.0), surplus.rate * surplus.claim.positive_mass
    assert claim
    if (count := rate * max(horizons)) > MOST_CLAIMS:
        raise ModelError(f"the longest holds {count:.3g} claims; the limit is {MOST_CLAIMS:g}", "horizons")
    return Classical(Process(claim, rate, surplus.premium.value), digits, surplus.doubt, figures)
