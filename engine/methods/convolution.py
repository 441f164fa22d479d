"""Plain convolution, the textbook method for the distribution of a year's total loss.

The claim is put on a lattice, where it has the masses f. If n claims have the chance p(n), the total's masses are
g = sum over n of p(n) times the n-fold convolution of f. A `Census`, which is a list of lives, is convolved row by row.
"""

from __future__ import annotations

import numpy as np

from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import LEVEL_ROUNDING, Lattice, points_needed, to_digits, whole_mean
from engine.methods.lives import LatticeLives
from engine.methods.request import Request
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.severity.discretise import Discretised
from engine.numerics import Array
from engine.numerics.sequences import product

# The most convolutions that the method will take on.
_MAX_CONVOLUTIONS = 20_000
# The most convolutions times lattice points, for a step that the user gives.
_MAX_WORK = 2e9
# The same for a step that the method chooses.
_MAX_CHOSEN_WORK = 2**25


def obstacle(compound: ClaimSum) -> str | None:
    """Return why the method cannot serve this model, or None if it can."""
    count = _convolutions(compound)
    if count > _MAX_CONVOLUTIONS:
        return f"this method would need {count:,} convolutions, and the limit is {_MAX_CONVOLUTIONS:,}"
    return None


def compute(request: Request, step: float | None, discretisation: str) -> LossDistribution:
    """Return the distribution on the lattice with this step or, with none, on one that gives the digits asked for."""
    compound = request.compound
    count = _convolutions(compound)
    highest_level = max(request.question.levels, default=0.0)

    def solve(h: float) -> Lattice:
        claim = Discretised(compound.severity, h, discretisation)
        size = int(1.1 * points_needed(request, h)) + 16
        while True:  # until the lattice passes the highest level, with four points to spare for interpolation
            if size * count > _MAX_WORK:
                raise ModelError(f"{h:g} needs {count:,} convolutions of {size:,} points; enter a larger step", "step")
            if isinstance(compound, Census):
                g = LatticeLives(compound, claim).convolved(size, only_likely=False)
            else:
                g = _compound_masses(compound.collective.frequency.pmf(count), claim.masses(size))
            if g[:-4].sum() >= highest_level - LEVEL_ROUNDING:
                mean = whole_mean(compound, claim)
                return Lattice(
                    h, np.maximum(g, 0), mean, compound.moments, f"{count:,} convolutions on a grid of points"
                )
            size *= 2

    return solve(step) if step else to_digits(request, solve, discretisation, max(_MAX_CHOSEN_WORK // count, 4096))


def _convolutions(compound: ClaimSum) -> int:
    """Return how many are needed: one for each row of lives, or for each number of claims that has any chance."""
    return compound.amounts.size if isinstance(compound, Census) else compound.collective.frequency.bound(1e-17) + 1


def _compound_masses(p: Array, f: Array) -> Array:
    """Return g, on as many points as f has."""
    n_fold = np.append(1.0, np.zeros(f.size - 1))
    g = np.zeros(f.size)
    for n, chance in enumerate(p):
        report_progress(f"Convolution {n:,} of {p.size:,}", n / p.size)
        g += chance * n_fold
        n_fold = product(n_fold, f, f.size)
    return g
