"""Plain convolution, the textbook baseline: g = sum over n of p(n) times the n-fold convolution of f.

A list of lives is convolved row by row.
"""

from __future__ import annotations

import numpy as np

from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import Lattice, to_digits, whole_mean
from engine.methods.lives import LatticeLives
from engine.methods.panjer import check_size
from engine.methods.request import Request
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.severity.discretise import Discretised
from engine.numerics import Array
from engine.numerics.sequences import product

MAX_TERMS = 20_000
MAX_WORK = 2e9  # terms times lattice points


def _terms(compound: ClaimSum) -> int:
    return compound.amounts.size if isinstance(compound, Census) else compound.collective.frequency.bound(1e-17) + 1


def obstacle(compound: ClaimSum) -> str | None:
    terms = _terms(compound)
    return f"it would take {terms:,} convolutions; the limit is {MAX_TERMS:,}" if terms > MAX_TERMS else None


def compute(request: Request, step: float | None, discretisation: str) -> LossDistribution:
    compound, terms = request.compound, _terms(request.compound)

    def solve(h: float) -> Lattice:
        claim = Discretised(compound.severity, h, discretisation)
        size = int(1.1 * check_size(request, h)) + 16
        while True:
            if size * terms > MAX_WORK:
                raise ModelError(f"{h:g} needs {terms:,} convolutions of {size:,} points; raise it", "step")
            if isinstance(compound, Census):
                g = LatticeLives(compound, claim).convolved(size, only_likely=False)
            else:
                g = _by_counts(compound.collective.frequency.pmf(terms), claim.masses(size))
            if g[:-4].sum() >= max(request.question.levels, default=0.0) - 1e-14:
                mean = whole_mean(compound, claim)
                return Lattice(h, np.maximum(g, 0), mean, compound.moments, f"{terms:,} convolutions")
            size *= 2

    return solve(step) if step else to_digits(request, solve, discretisation, max(2**25 // terms, 4096))


def _by_counts(weights: Array, f: Array) -> Array:
    raised, g = np.append(1.0, np.zeros(f.size - 1)), np.zeros(f.size)
    for n, weight in enumerate(weights):
        tell(f"Convolution {n:,} of {weights.size:,}", n / weights.size)
        g += weight * raised
        raised = product(raised, f, f.size)
    return g
