"""Plain convolution, the textbook baseline: g = sum over n of p(n) times the n-fold convolution of f."""

from __future__ import annotations

import numpy as np

from engine.core.progress import tell
from engine.errors import ModelError
from engine.methods.aggregate import Aggregate
from engine.methods.lattice import Lattice, to_digits, whole_mean
from engine.methods.panjer import check_size
from engine.methods.request import Request
from engine.model.compound import Compound
from engine.model.severity.discretise import Discretised
from engine.numerics.sequences import product

MAX_TERMS = 20_000
MAX_WORK = 2e9  # terms times lattice points


def _terms(compound: Compound) -> int:
    return compound.frequency.bound(1e-17) + 1


def obstacle(compound: Compound) -> str | None:
    terms = _terms(compound)
    return f"it would take {terms:,} convolutions; the limit is {MAX_TERMS:,}" if terms > MAX_TERMS else None


def compute(request: Request, step: float | None, discretisation: str) -> Aggregate:
    compound = request.compound
    weights = compound.frequency.pmf(_terms(compound))

    def solve(h: float) -> Lattice:
        claim = Discretised(compound.severity, h, discretisation)
        size = int(1.1 * check_size(request, h)) + 16
        while True:
            if size * weights.size > MAX_WORK:
                raise ModelError(f"{h:g} needs {weights.size:,} convolutions of {size:,} points; raise it", "step")
            f, raised, g = claim.masses(size), np.append(1.0, np.zeros(size - 1)), np.zeros(size)
            for n, weight in enumerate(weights):
                tell(f"Convolution {n:,} of {weights.size:,}", n / weights.size)
                g += weight * raised
                raised = product(raised, f, size)
            if g[:-4].sum() >= max(request.question.levels, default=0.0) - 1e-14:
                mean = whole_mean(compound, claim)
                return Lattice(h, np.maximum(g, 0), mean, compound.moments, f"{weights.size:,} convolutions")
            size *= 2

    return solve(step) if step else to_digits(request, solve, discretisation, max(2**25 // weights.size, 4096))
