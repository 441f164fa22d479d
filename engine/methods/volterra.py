"""The continuous Panjer recursion (Shevchenko, 2010, section 5.4), by the trapezoidal rule.

Let the count of claims obey p(n) = (a + b / n) p(n - 1) from n = 2 on, and let a claim have the density f. Then the
density h of the year's total above zero solves the Volterra equation

    h(z) = p(1) f(z) + integral from 0 to z of (a + b y / z) f(y) h(z - y) dy.

On a lattice, the trapezoidal rule makes this a recursion for the step times h, which serves as the total's masses.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import Lattice, points_needed, to_digits
from engine.methods.request import Request
from engine.methods.toeplitz import Kernels, Recursion
from engine.model.compound import ClaimSum
from engine.model.frequency import Frequency
from engine.model.frequency.modified import ZeroModified
from engine.numerics import Array, limits_allowed

# The least a for which the recursion is stable. A binomial count has a = -p / (1 - p), so this is p = 0.4.
_LEAST_STABLE_A = -0.67
# The most steps up to the furthest figure, if the method chooses the step.
_MAX_CHOSEN_POINTS = 2**20


def obstacle(compound: ClaimSum) -> str | None:
    """Return why the method cannot serve this model, or None if it can."""
    recurrence = _above_zero(compound.collective.frequency).recurrence()
    if not recurrence or len(recurrence.a) > 1 or recurrence.start > 1:
        return "this method needs a frequency of Panjer's (a, b, 0) or (a, b, 1) class"
    if recurrence.a[0] < _LEAST_STABLE_A:
        return "this method is unstable for a binomial frequency with p above 0.4"
    if compound.severity.amounts.size:
        return (
            "this method needs a continuous severity, and some claim sizes are atoms, with a probability of their own"
        )
    for piece in compound.severity.pieces:
        # A density is taken to be unbounded if it is still rising this close to its lower end.
        nearer, near = piece.base.log_pdf(np.array([1e-60, 1e-30]) * (piece.quartiles[1] - piece.start))
        if piece.low == 0 and nearer > near + 1e-6:
            return "this method needs a bounded density, and the severity's density is infinite at its lower end"
    return None


def compute(request: Request, step: float | None) -> LossDistribution:
    """Return the distribution on the lattice with this step or, with none, on one that gives the digits asked for."""
    if step:
        return _solve(request, step)
    return to_digits(request, lambda step: _solve(request, step), "rounding", _MAX_CHOSEN_POINTS)


def _above_zero(frequency: Frequency) -> Frequency:
    """Return the count without any chance of zero that has been set apart, which does not change a and b."""
    return frequency.positive if isinstance(frequency, ZeroModified) else frequency


@limits_allowed
def _solve(request: Request, step: float) -> Lattice:
    compound = request.compound
    frequency = compound.collective.frequency
    severity = compound.severity
    recurrence = _above_zero(frequency).recurrence()
    assert recurrence is not None
    (a,) = recurrence.a
    (b,) = recurrence.b
    points = int(1.25 * points_needed(request, step)) + 16

    def claim_masses(size: int) -> Array:
        """Return the step times f at the first points. Where f jumps, the mean of both sides is taken."""
        x = step * np.arange(size)
        values = step * (severity.pdf(x * (1 - 1e-12)) + severity.pdf(x * (1 + 1e-12))) / 2
        values[0] = step * severity.pdf(np.array([1e-100 * step]))[0]
        return values

    def kernels(size: int) -> Kernels:
        f = claim_masses(size)
        n = np.arange(size)
        return Kernels(np.append(0, a * f[1:]) if a else None, (a + b) * n * f, n * f)

    end_mass = float(claim_masses(1)[0]) / 2  # the rule gives the point at zero half the weight
    if not frequency.moments.mean:
        raise ModelError("no claims", "step")
    if a * end_mass >= 1:
        raise ModelError("is too coarse for this severity; enter a smaller step", "step")
    blocks = []
    for block in Recursion(kernels, 1 - a * end_mass, float(frequency.log_pmf(2)[1]), end_mass):
        blocks.append(block)
        report_progress("Volterra equation", len(blocks) * block.size / points)
        if len(blocks) * block.size >= points:
            break
    masses = np.concatenate(blocks)
    masses[0] += math.exp(frequency.log_pmf(1)[0])  # the years with no claim
    return Lattice(step, masses, compound.moments.mean, compound.moments, "Volterra equation on a grid of points")
