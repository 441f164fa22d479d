"""The continuous Panjer recursion (Shevchenko, 2010, section 5.4), by the trapezoidal rule.

For an (a, b, 1) count and a claim density f, the density h of the sum above zero solves the Volterra equation

    h(z) = p(1) f(z) + integral from 0 to z of (a + b y / z) f(y) h(z - y) dy.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import Lattice, to_digits
from engine.methods.panjer import check_size
from engine.methods.request import Request
from engine.methods.toeplitz import Kernels, Recursion
from engine.model.compound import ClaimSum
from engine.model.frequency import Frequency
from engine.model.frequency.modified import ZeroModified
from engine.numerics import Array, limits_allowed


def _positive(frequency: Frequency) -> Frequency:
    return frequency.positive if isinstance(frequency, ZeroModified) else frequency


def obstacle(compound: ClaimSum) -> str | None:
    rule, severity = _positive(compound.collective.frequency).recurrence(), compound.severity
    if not rule or len(rule.a) > 1 or rule.start > 1:
        return "it needs a count of the (a, b, 0) or (a, b, 1) class"
    if rule.a[0] < -0.67:
        return "it is unstable for a binomial count with p above 0.4"
    if severity.amounts.size:
        return "it needs a claim density, and this severity has atoms"
    for piece in severity.pieces:
        nearer, near = piece.base.log_pdf(np.array([1e-60, 1e-30]) * (piece.quartiles[1] - piece.start))
        if piece.low == 0 and nearer > near + 1e-6:
            return "the trapezoidal rule needs a bounded claim density, and this one is infinite at its lower end"
    return None


def compute(request: Request, step: float | None) -> LossDistribution:
    return _solve(request, step) if step else to_digits(request, lambda h: _solve(request, h), "rounding", 2**20)


@limits_allowed
def _solve(request: Request, step: float) -> Lattice:
    frequency, severity = request.compound.collective.frequency, request.compound.severity
    rule = _positive(frequency).recurrence()
    assert rule is not None
    (a,), (b,) = rule.a, rule.b
    count = int(1.25 * check_size(request, step)) + 16

    def density(size: int) -> Array:
        x = step * np.arange(size)  # the mean of both sides, for a point at which the density jumps
        values = step * (severity.pdf(x * (1 - 1e-12)) + severity.pdf(x * (1 + 1e-12))) / 2
        values[0] = step * severity.pdf(np.array([1e-100 * step]))[0]
        return values

    def kernels(size: int) -> Kernels:
        phi, n = density(size), np.arange(size)
        return Kernels(np.append(0, a * phi[1:]) if a else None, (a + b) * n * phi, n * phi)

    half = float(density(1)[0]) / 2
    if a * half >= 1 or not frequency.moments.mean:
        raise ModelError("is too coarse for this claim density" if frequency.moments.mean else "no claims", "step")
    blocks = []
    for block in Recursion(kernels, 1 - a * half, float(frequency.log_pmf(2)[1]), half):
        blocks.append(block)
        tell("Volterra equation", len(blocks) * block.size / count)
        if len(blocks) * block.size >= count:
            break
    masses = np.concatenate(blocks)
    masses[0] += math.exp(frequency.log_pmf(1)[0])
    return Lattice(step, masses, request.compound.moments.mean, request.compound.moments, "Volterra equation")
