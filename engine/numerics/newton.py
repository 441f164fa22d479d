"""Minimisation of a smooth function of a few variables within bounds, by damped Newton steps.

The fits of frequencies and severities use it to maximise a likelihood. Derivatives are taken by central differences.
Each step goes along the principal axes of the Hessian, with the absolute value of each curvature so that it always
leads downhill. It is cut to a trust radius, which grows after a success and shrinks after a failure.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.progress import report_progress
from engine.numerics import Array

# The step of the central differences. It trades their truncation against rounding, for variables of about unit scale.
_STEP = 1e-4
# Added to each curvature, so that a flat direction does not divide by zero.
_LEAST_CURVATURE = 1e-9
# The largest trust radius, in the units of the variables.
_LARGEST_RADIUS = 8.0
# The trust radius at which the search gives up looking for a lower value.
_SMALLEST_RADIUS = 1e-9
# A search that gives up has still converged if the gain that its last step promised was below this.
_STALLED_GAIN = 1e-8


@dataclass(frozen=True, eq=False)
class Minimum:
    """The point `x` at which a search ended, the function's `value` and last `hessian`, and whether it `converged`."""

    x: Array
    value: float
    hessian: Array
    converged: bool


def minimise(
    function: Callable[[Array], float], x: Array, low: Array, high: Array, steps: int = 150, least_gain: float = 1e-15
) -> Minimum:
    """Return a local minimum between the bounds `low` and `high`, from at most so many steps that start at x.

    The function may be infinite where it is undefined, but not at the start. The search has converged when a full step
    promises a fall of less than half the `least_gain`.
    """
    x = np.clip(x, low, high)
    value = function(x)
    hessian = np.eye(x.size)
    if not math.isfinite(value):
        return Minimum(x, value, hessian, False)
    radius = 1.0
    for _ in range(steps):
        report_progress()
        gradient, hessian = _derivatives(function, x, value)
        if not np.isfinite(hessian).all():
            break
        # A variable is held on a bound while the way downhill leads out of it.
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
        slopes = gradient[free] @ axes
        full_step = slopes / (np.abs(curvatures) + _LEAST_CURVATURE)
        gain = slopes @ full_step
        if gain < least_gain:
            return Minimum(x, value, hessian, True)
        while True:
            trial = x.copy()
            trial[free] -= axes @ np.clip(full_step, -radius, radius)
            trial = np.clip(trial, low, high)
            trial_value = function(trial)
            if trial_value < value:
                break
            radius = min(radius, float(np.abs(trial - x).max())) / 4
            if radius < _SMALLEST_RADIUS:
                return Minimum(x, value, hessian, bool(gain < _STALLED_GAIN))
        x = trial
        value = trial_value
        radius = min(2 * radius, _LARGEST_RADIUS)
    return Minimum(x, value, hessian, False)


def _derivatives(function: Callable[[Array], float], x: Array, value: float) -> tuple[Array, Array]:
    """Return the gradient and the Hessian at x, where the function has this value, by central differences."""
    moves = _STEP * np.eye(x.size)
    up, down = (np.array([function(x + sign * move) for move in moves]) for sign in (1, -1))
    second_differences = up + down - 2 * value
    hessian = np.diag(second_differences)
    for i in range(x.size):
        for j in range(i):
            both = function(x + moves[i] + moves[j]) + function(x - moves[i] - moves[j]) - 2 * value
            hessian[i, j] = hessian[j, i] = (both - second_differences[i] - second_differences[j]) / 2
    return (up - down) / (2 * _STEP), hessian / _STEP**2
