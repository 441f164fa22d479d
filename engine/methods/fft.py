"""The distribution of a year's total loss by the FFT with exponential tilting (Gruebel and Hermesmeier, 1999).

The claim is put on a lattice of M points. If F generates its masses and P generates the count of claims, the total's
masses are the inverse transform of P(F(z)). Mass past the last point wraps round to the start. So the claim's masses
are multiplied by exp(-theta j) before the transform and the result by exp(theta j) after it, which damps that mass by
exp(-theta M). The setting `tilt` is theta M.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import Lattice, points_needed, to_digits, whole_mean
from engine.methods.lives import LatticeLives
from engine.methods.request import MAX_LATTICE, Request
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.severity.discretise import Discretised
from engine.numerics import Array, limits_allowed
from engine.numerics.tilted_fft import TiltedFFT

# How many times as long as the figures need a lattice is made, since tilting magnifies the rounding towards its end.
_PADDING = 2.5
# The share of the lattice within which the highest VaR must lie, or else the lattice is doubled.
_TRUSTED_SHARE = 0.6
# The most steps up to the furthest figure, if the method chooses the step.
_MAX_CHOSEN_POINTS = 2**20
# The fewest points, if the method chooses their number.
_MIN_POINTS = 256
# If only the number of points is given, the lattice spans this many times the furthest figure, as padding.
_SPAN = 2
# The least span at which the claims' own unit is taken as the step instead. Both spans are margins found by trial.
_LEAST_SPAN_ON_UNIT = 1.5


def compute(
    request: Request, step: float | None, discretisation: str, points: int | None, tilt: float, tail: str
) -> LossDistribution:
    """Return the distribution on a lattice. If the step or the number of points is not given, it is chosen."""

    def solve(h: float) -> Lattice:
        size = points or min(
            2 ** math.ceil(math.log2(max(_PADDING * points_needed(request, h), _MIN_POINTS))), MAX_LATTICE
        )
        while True:
            lattice = transform(request.compound, h, size, discretisation, tilt, tail)
            # A coarse lattice on which claims are rounded up can push the quantile far past the true one.
            var = lattice.quantile(max(request.question.levels)).value if request.question.levels else 0.0
            if points or var <= _TRUSTED_SHARE * lattice.end or (size == MAX_LATTICE and var <= lattice.end):
                return lattice
            if size == MAX_LATTICE:
                raise ModelError(f"{h:g} needs more than {MAX_LATTICE:,} grid points; enter a larger step", "step")
            size *= 2

    if step:
        return solve(step)
    if not points:
        return to_digits(request, solve, discretisation, _MAX_CHOSEN_POINTS)
    severity = request.compound.severity
    if not severity.pieces and _LEAST_SPAN_ON_UNIT * request.reach() < points * (severity.unit or 0.0):
        return solve(severity.unit or 1.0)  # the claims lie on a lattice of their own, which fits
    return solve(_SPAN * request.reach() / points)


@limits_allowed
def transform(
    compound: ClaimSum, step: float, points: int, rule: str = "rounding", tilt: float = 20.0, tail: str = "drop"
) -> Lattice:
    """Return the distribution from one FFT. `rule` says how a claim is put on the lattice.

    Claims beyond the last point are left out if `tail` is "drop", and are put on that point if it is "absorb".
    """
    report_progress(f"FFT, {points:,} points")
    claim = Discretised(compound.severity, step, rule)
    tilted = TiltedFFT(points, tilt)
    if isinstance(compound, Census):
        lives = LatticeLives(compound, claim, math.inf if tail == "drop" else points - 1)
        spectrum = np.exp(tilted.forward(lives.rates(points)) - lives.total_rate)
        spectrum *= tilted.forward(lives.convolved(points))
    else:
        spectrum = np.exp(
            compound.collective.frequency.log_pgf_of_drop(_one_minus_f(claim.tails(points), tilted, tail))
        )
    report_progress()
    masses = tilted.inverse(spectrum, points)
    mean = whole_mean(compound, claim)
    tilt_text = f"tilt {tilt:g}" if tilt else "no tilt"
    return Lattice(step, masses, mean, compound.moments, f"FFT with {tilt_text}: {points:,} points", {"points": points})


def _one_minus_f(claim_tails: Array, tilted: TiltedFFT, tail: str) -> Array:
    """Return 1 - F(z), as (1 - z) times the generating function of the tails, which keeps its digits near z = 1."""
    left_out = float(claim_tails[-1]) if tail == "drop" else 0.0
    claim_tails[-1] = 0.0
    result = tilted.forward(claim_tails)
    report_progress()
    exponents = tilted.exponents()
    result *= -np.expm1(-exponents)
    result += left_out * np.exp(exponents - tilted.tilt)  # the last point's power of z is exp(-tilt) / z
    report_progress()
    return result
