"""The fast Fourier transform with exponential tilting (Gruebel and Hermesmeier, 1999).

The claim's masses are multiplied by exp(-theta j) before the transform and the result by exp(theta j) after it.
Mass that wraps round the end of the M points is thereby damped by exp(-theta M); `tilt` is theta M.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import Lattice, to_digits, whole_mean
from engine.methods.lives import LatticeLives
from engine.methods.panjer import check_size
from engine.methods.request import MAX_LATTICE, Request
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.severity.discretise import Discretised
from engine.numerics import Array, limits_allowed
from engine.numerics.tilted_fft import TiltedFFT


def compute(
    request: Request, step: float | None, discretisation: str, points: int | None, tilt: float, tail: str
) -> LossDistribution:
    def solve(h: float) -> Lattice:
        size = points or min(2 ** math.ceil(math.log2(max(2.5 * check_size(request, h), 256))), MAX_LATTICE)
        while True:
            lattice = transform(request.compound, h, size, discretisation, tilt, tail)
            # A coarse backward lattice can push the quantile far past the true one.
            needed = lattice.quantile(max(request.question.levels)).value if request.question.levels else 0.0
            if points or needed <= 0.6 * lattice.end or (size == MAX_LATTICE and needed <= lattice.end):
                return lattice
            if size == MAX_LATTICE:
                raise ModelError(f"{h:g} needs more than {MAX_LATTICE:,} lattice points", "step")
            size *= 2

    if step:
        return solve(step)
    severity = request.compound.severity
    if points and not severity.pieces and 1.5 * request.reach() < points * (severity.unit or 0.0):
        return solve(severity.unit or 1.0)
    return solve(2 * request.reach() / points) if points else to_digits(request, solve, discretisation, 2**20)


@limits_allowed
def transform(
    compound: ClaimSum, step: float, points: int, rule: str = "rounding", tilt: float = 20.0, tail: str = "drop"
) -> Lattice:
    """`tail` says whether claims beyond the last point are dropped, or absorbed into it."""
    tell(f"FFT, {points:,} points")
    claim = Discretised(compound.severity, step, rule)
    tilted = TiltedFFT(points, tilt)
    if isinstance(compound, Census):
        lives = LatticeLives(compound, claim, math.inf if tail == "drop" else points - 1)
        spectrum = np.exp(tilted.forward(lives.rates(points)) - lives.total_rate)
        spectrum *= tilted.forward(lives.convolved(points))
    else:
        spectrum = np.exp(compound.collective.frequency.log_pgf(_drop(claim.tails(points), tilted, tail)))
    tell()
    masses = tilted.inverse(spectrum, points)
    mean = whole_mean(compound, claim)
    text = f"FFT, {points:,} points, {f'tilt {tilt:g}' if tilt else 'no tilt'}"
    return Lattice(step, masses, mean, compound.moments, text, {"points": points})


def _drop(tails: Array, tilted: TiltedFFT, tail: str) -> Array:
    """1 - F(z), as (1 - z) times the generating function of the tails, which keeps its digits near z = 1."""
    dropped = float(tails[-1]) if tail == "drop" else 0.0
    tails[-1] = 0.0
    drop = tilted.forward(tails)
    tell()
    exponents = tilted.exponents()
    drop *= -np.expm1(-exponents)
    drop += dropped * np.exp(exponents - tilted.tilt)  # the last point's power of z is exp(-tilt) / z
    tell()
    return drop
