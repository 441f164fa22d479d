"""Minimisation of a smooth function of a few variables in a box, by damped Newton steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.progress import tell
from engine.numerics import Array

_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Minimum:
    x: Array
    value: float
    hessian: Array
    converged: bool


def minimise(
    function: Callable[[Array], float], x: Array, low: Array, high: Array, steps: int = 150, least_gain: float = 1e-15
) -> Minimum:
    """The function may be infinite where it is undefined, but not at the start.

    It stops when a step promises a fall of less than half the `least_gain`.
    """
    x = np.clip(x, low, high)
    value, radius, hessian = function(x), 1.0, np.eye(x.size)
    for _ in range(steps if math.isfinite(value) else 0):
        tell()
        gradient, hessian = _derivatives(function, x, value)
        if not np.isfinite(hessian).all():
            break
        free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
        slopes, curvatures = gradient[free] @ axes, np.abs(curvatures) + 1e-9
        if slopes @ (slopes / curvatures) < least_gain:
            return Minimum(x, value, hessian, True)
        while True:
            trial = x.copy()
            trial[free] -= axes @ np.clip(slopes / curvatures, -radius, radius)
            trial = np.clip(trial, low, high)
            if (found := function(trial)) < value:
                x, value, radius = trial, found, min(2 * radius, 8.0)
                break
            if (radius := min(radius, float(np.abs(trial - x).max())) / 4) < 1e-9:
                return Minimum(x, value, hessian, bool(slopes @ (slopes / curvatures) < 1e-8))
    return Minimum(x, value, hessian, False)


def _derivatives(function: Callable[[Array], float], x: Array, value: float) -> tuple[Array, Array]:
    moves = _STEP * np.eye(x.size)
    up, down = (np.array([function(x + sign * move) for move in moves]) for sign in (1, -1))
    bends = up + down - 2 * value
    hessian = np.diag(bends)
    for i in range(x.size):
        for j in range(i):
            both = function(x + moves[i] + moves[j]) + function(x - moves[i] - moves[j]) - 2 * value
            hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    return (up - down) / (2 * _STEP), hessian / _STEP**2
