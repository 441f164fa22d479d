"""The classical (compound Poisson) risk process, and the roots of Lundberg's equation at complex points.

With S the Laplace transform of the claims' survival function, the process has the Laplace exponent

    kappa(z) = z (premium - rate S(z))

For each delta with a positive real part, Lundberg's equation kappa(rho) = delta has just one root with a positive real
part. If rho0 is the root for the real part delta0, then Re rho >= rho0 and |rho| <= rho0 |delta| / delta0.

`double_series` needs S at these roots, for the transform of the probability of ruin within a time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.progress import report_progress
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity
from engine.model.severity.transform import cell_moments
from engine.numerics import EPS, Array
from engine.numerics.roots import root

# The terms of the Taylor series of exp(-z x) across a cell.
_TAYLOR_TERMS = 19
# The most that |z| times a cell's width may be, for so many terms to reach rounding.
_MOST_PHASE_PER_CELL = 2.5
# exp(-z x) is followed until it has fallen to exp(-this).
_NEGLIGIBLE_EXPONENT = 42.0
# A factor on the bounds of a root, since rho0 is first found by a rough quadrature.
_BOUND_SLACK = 1.1
# The most iterations of Newton's method, which usually takes under ten.
_MOST_ITERATIONS = 80


@dataclass(frozen=True, eq=False)
class RiskProcess:
    """Claims above zero that arrive at a Poisson `rate`, against a steady `premium` per unit of time."""

    claim: Severity
    rate: float
    premium: float

    def claims_by(self, time: float) -> Compound:
        """Return the total of the claims up to a time."""
        return Compound(Poisson(self.rate * time), self.claim)

    def exponent(self, z: Array, transform: Array) -> Array:
        """Return kappa(z), given the `transform` S(z)."""
        return z * (self.premium - self.rate * transform)


class TransformAtRoots(NamedTuple):
    """S(rho) for each delta, and its absolute error."""

    values: Array
    errors: Array


def transform_at_lundberg_roots(process: RiskProcess, deltas: Array) -> TransformAtRoots:
    """Solve Lundberg's equation for deltas that run up a vertical line from the real axis, and return S at the roots.

    All are solved at once by Newton's method from the real root. A step that does not reduce the residual is halved.
    """
    real_delta = float(deltas[0].real)
    largest_delta = float(abs(deltas[-1]))
    real_root = _real_root(process, real_delta)
    least_real_part = real_root / _BOUND_SLACK
    largest_modulus = _BOUND_SLACK * min(
        real_root * largest_delta / real_delta, (largest_delta + 2 * process.rate) / process.premium
    )
    transform = _SurvivalTransform(process.claim, least_real_part, largest_modulus)

    rho = np.full(deltas.size, real_root, complex)
    value, slope = (np.repeat(part, deltas.size) for part in transform(rho[:1]))
    residual = process.exponent(rho, value) - deltas
    step_share = np.ones(deltas.size)
    for _ in range(_MOST_ITERATIONS):
        report_progress()
        steps = residual / (process.premium - process.rate * (value + rho * slope))
        unsolved = np.flatnonzero(step_share * np.abs(steps) > 4 * EPS * np.abs(rho))
        if not unsolved.size:
            break
        # Each trial is pulled back within the bounds on a root.
        trial = rho[unsolved] - step_share[unsolved] * steps[unsolved]
        trial *= np.minimum(largest_modulus / np.abs(trial), 1.0)
        trial = np.maximum(trial.real, least_real_part) + 1j * trial.imag
        trial_value, trial_slope = transform(trial)
        trial_residual = process.exponent(trial, trial_value) - deltas[unsolved]
        is_better = np.abs(trial_residual) < np.abs(residual[unsolved])
        is_at_rounding = np.abs(residual[unsolved]) < 64 * EPS * process.premium * np.abs(rho[unsolved])
        step_share[unsolved] = np.where(is_better, 1.0, np.where(is_at_rounding, 0.0, step_share[unsolved] / 2))
        improved = unsolved[is_better]
        rho[improved] = trial[is_better]
        value[improved] = trial_value[is_better]
        slope[improved] = trial_slope[is_better]
        residual[improved] = trial_residual[is_better]
    return TransformAtRoots(value, 2 * EPS * np.abs(value) + np.abs(slope * steps))


def _real_root(process: RiskProcess, delta: float) -> float:
    """Return roughly the root for a real delta, where premium x rho = delta + rate x E[1 - exp(-rho X)]."""
    amounts, weights = process.claims_by(1.0).points

    def log_ratio_of_sides(log_rho: float) -> float:
        rho = math.exp(log_rho)
        return math.log(process.premium * rho / (delta - process.rate * float(np.expm1(-rho * amounts) @ weights)))

    low = math.log(delta / process.premium)
    high = math.log((delta + process.rate) / process.premium)
    return math.exp(root(log_ratio_of_sides, low, high, 1e-7))


class _SurvivalTransform:
    """S and its derivative, at any complex z within the given bounds on its real part and its modulus.

    The range of the claims is cut into equal cells. Within a cell exp(-z x) is a Taylor series, so only moments of the
    survival function over each cell are needed. From cell to cell it is a power of one number. The cells are laid out
    as a square, so that two short lists of powers serve them all.
    """

    def __init__(self, claim: Severity, least_real_part: float, largest_modulus: float) -> None:
        reach = min(_NEGLIGIBLE_EXPONENT / least_real_part, max(claim.edges[-1], claim.amounts.max(initial=0.0)))
        self._cell_width = min(_MOST_PHASE_PER_CELL / largest_modulus, reach)
        self._side = math.isqrt(int(reach / self._cell_width)) + 1
        moments = cell_moments(claim, self._cell_width, self._side**2, _TAYLOR_TERMS + 1)
        of_derivative = -self._cell_width * ((np.arange(self._side**2) + 0.5) * moments[:-1] + moments[1:])
        self._moments = np.stack([moments[:-1], of_derivative]).reshape(-1, self._side)

    def __call__(self, z: Array) -> Array:
        """Return two rows: S(z) and its derivative."""
        exponent = -self._cell_width * z
        log_powers = np.arange(self._side)[:, None] * exponent
        # The moments are real, so the complex powers are multiplied as pairs of real numbers.
        row_sums = (self._moments @ np.exp(log_powers).view(float)).view(complex)
        row_sums = row_sums.reshape(2, _TAYLOR_TERMS, self._side, -1)
        by_order = np.einsum("amcj,cj->maj", row_sums, np.exp(self._side * log_powers))
        total = np.zeros((2, z.size), complex)
        for order in range(_TAYLOR_TERMS - 1, -1, -1):  # Horner's rule
            total = total * exponent / (order + 1) + by_order[order]
        return self._cell_width * np.exp(exponent / 2) * total
