"""The classical risk process, and Lundberg's equation at complex points.

With S the Laplace transform of the claims' survival function, the process has the exponent

    kappa(z) = z (premium - rate S(z))

For each delta with a positive real part, kappa(rho) = delta has just one root with a positive real part. If rho0 is
the root for the real part delta0, then Re rho >= rho0 and |rho| <= rho0 |delta| / delta0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.progress import tell
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity
from engine.model.severity.transform import cell_moments
from engine.numerics import EPS, Array
from engine.numerics.roots import root

_ORDERS, _TURN = (
    19,
    2.5,
)  # Taylor terms of exp(-z x) across a cell, which reach rounding if |z| x its width is at most this
_DECAYS = 42.0  # exp(-z x) is followed until it has fallen by so many factors of e
_SLACK = 1.1  # on the bounds of a root, since rho0 is first found by a rough quadrature
_MOST_STEPS = 80  # of Newton's method, which usually takes under ten


@dataclass(frozen=True, eq=False)
class Process:
    """Claims above zero that arrive at a Poisson `rate`, against a steady `premium`."""

    claim: Severity
    rate: float
    premium: float

    def claims_by(self, time: float) -> Compound:
        return Compound(Poisson(self.rate * time), self.claim)

    def exponent(self, z: Array, transform: Array) -> Array:
        return z * (self.premium - self.rate * transform)


class Roots(NamedTuple):
    """S at the root for each delta, and its error."""

    transform: Array
    noise: Array


def lundberg_roots(process: Process, deltas: Array) -> Roots:
    """For points that run up a vertical line from the real axis, by Newton's method with steps halved as needed."""
    first, furthest = float(deltas[0].real), float(abs(deltas[-1]))
    real = _real_root(process, first)
    least = real / _SLACK
    most = _SLACK * min(real * furthest / first, (furthest + 2 * process.rate) / process.premium)
    table = _Anywhere(process.claim, least, most)
    rho = np.full(deltas.size, real, complex)
    value, slope = (np.repeat(part, deltas.size) for part in table(rho[:1]))
    miss, stride = process.exponent(rho, value) - deltas, np.ones(deltas.size)
    for _ in range(_MOST_STEPS):
        tell()
        steps = miss / (process.premium - process.rate * (value + rho * slope))
        if not (left := np.flatnonzero(stride * np.abs(steps) > 4 * EPS * np.abs(rho))).size:
            break
        trial = rho[left] - stride[left] * steps[left]
        trial *= np.minimum(most / np.abs(trial), 1.0)
        trial = np.maximum(trial.real, least) + 1j * trial.imag
        new_value, new_slope = table(trial)
        new_miss = process.exponent(trial, new_value) - deltas[left]
        better = np.abs(new_miss) < np.abs(miss[left])
        rounded = np.abs(miss[left]) < 64 * EPS * process.premium * np.abs(rho[left])
        stride[left] = np.where(better, 1.0, np.where(rounded, 0.0, stride[left] / 2))
        for old, new in ((rho, trial), (value, new_value), (slope, new_slope), (miss, new_miss)):
            old[left[better]] = new[better]
    return Roots(value, 2 * EPS * np.abs(value) + np.abs(slope * steps))


def _real_root(process: Process, delta: float) -> float:
    x, weights = process.claims_by(1.0).points

    def excess(log_rho: float) -> float:
        rho = math.exp(log_rho)
        return math.log(process.premium * rho / (delta - process.rate * float(np.expm1(-rho * x) @ weights)))

    low, high = math.log(delta / process.premium), math.log((delta + process.rate) / process.premium)
    return math.exp(root(excess, low, high, 1e-7))


class _Anywhere:
    """S and its derivative at any z with Re z >= `least` and |z| <= `most`.

    In each of some equal cells exp(-z x) is a Taylor series, and from cell to cell it is a power of one number.
    """

    def __init__(self, claim: Severity, least: float, most: float) -> None:
        reach = min(_DECAYS / least, max(claim.edges[-1], claim.amounts.max(initial=0.0)))
        self._step = min(_TURN / most, reach)
        self._side = math.isqrt(int(reach / self._step)) + 1
        moments = cell_moments(claim, self._step, self._side**2, _ORDERS + 1)
        weighted = -self._step * ((np.arange(self._side**2) + 0.5) * moments[:-1] + moments[1:])
        self._moments = np.stack([moments[:-1], weighted]).reshape(-1, self._side)

    def __call__(self, z: Array) -> Array:
        turn = -self._step * z
        logs = np.arange(self._side)[:, None] * turn
        inner = (self._moments @ np.exp(logs).view(float)).view(complex).reshape(2, _ORDERS, self._side, -1)
        sums, total = np.einsum("amcj,cj->maj", inner, np.exp(self._side * logs)), np.zeros((2, z.size), complex)
        for order in range(_ORDERS - 1, -1, -1):
            total = total * turn / (order + 1) + sums[order]
        return self._step * np.exp(turn / 2) * total
