"""The probability psi(u, t) that a capital u is ruined within a finite time t, called the horizon.

`finite_time_solver` chooses between two solvers, which have the same methods. The files of this folder are:

- `classical`: the solver for Poisson arrivals, which takes each figure from the best of the three methods below.
- `process` and `double_series`: any claims, by inverting the Laplace transform in the capital and the time.
- `sum_tables` and `seal`: discrete claims exactly, by Seal's formula.
- `fine_lattice`: any other claims by Seal's formula, once they are put on a fine lattice.
- `simulated`: the solver for renewal arrivals, which simulates.
"""

from __future__ import annotations

from collections.abc import Sequence

from engine.analyses.ruin.horizon.classical import ClassicalRuinSolver
from engine.analyses.ruin.horizon.process import RiskProcess
from engine.analyses.ruin.horizon.simulated import SimulatedRuinSolver
from engine.analyses.ruin.surplus import Surplus
from engine.distributions.effort import Effort
from engine.errors import ModelError

# The most expected claims within a horizon. Past it, too few digits are left of the premium less the claims.
MOST_CLAIMS = 1e10


def finite_time_solver(
    surplus: Surplus, horizons: Sequence[float], effort: Effort, figure_count: int
) -> ClassicalRuinSolver | SimulatedRuinSolver:
    """Return the solver that suits the surplus's arrivals, ready to be asked for so many figures at these horizons."""
    if surplus.waiting:
        return SimulatedRuinSolver(surplus.claim, surplus.waiting, surplus.premium.value, horizons, effort)
    # Claims of zero do not move the surplus, so they are thinned out of the Poisson process.
    positive_claim = surplus.claim.given(above=0.0)
    assert positive_claim
    claim_rate = surplus.claim_rate * surplus.claim.positive_mass
    claim_count = claim_rate * max(horizons)
    if claim_count > MOST_CLAIMS:
        raise ModelError(f"the longest holds {claim_count:.3g} claims; the limit is {MOST_CLAIMS:g}", "horizons")
    process = RiskProcess(positive_claim, claim_rate, surplus.premium.value)
    return ClassicalRuinSolver(process, effort, surplus.premium_error, figure_count)
