"""A loss's tail P(Z > x) at many amounts at once, and integrals of functions of it.

A distribution's own `tail` works hard at one amount. Tables and integrals need the tail all along, to fewer digits, so
they ask the distribution for a `TailSurvey`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.numerics import JUST_BEFORE, Array, limits_allowed

# The most halvings of a panel, which pin a jump that nobody listed to 1e-9 of its width.
_MOST_HALVINGS = 30
# The most panels that halving may add.
_MOST_NEW_PANELS = 3000
# Where a panel is sampled, from 0 to 1.
_POINTS = np.linspace(0, 1, 5)
# The weights of those points in Simpson's rule on the panel's two halves,
_FINE_WEIGHTS = np.array([1, 4, 2, 4, 1]) / 12
# and on the whole panel. The difference measures the error.
_COARSE_WEIGHTS = np.array([1, 0, 4, 0, 1]) / 6


@dataclass(frozen=True)
class TailSurvey:
    """Three functions that describe one loss's tail."""

    tails: Callable[[Array], tuple[Array, Array]]  # gives P(Z > x) and its error at rising amounts
    jumps: Callable[[float], Array]  # gives the amounts of the heavier atoms up to some amount
    root: Callable[[float], float]  # gives roughly the amount that is exceeded with some chance

    @limits_allowed
    def integrals(self, function: Callable[[Array, Array], Array], edges: Array, tolerance: float) -> list[Figure]:
        """Return the integral of each row of function(x, P(Z > x)) from the first edge to the last.

        Each row must rise with the tail. The panels between the edges are halved until the first integral has this
        relative `tolerance`, or the tail's own error is all that is left.
        """
        jumps = self.jumps(float(edges[-1]))
        edges = np.union1d(edges, jumps[(jumps > edges[0]) & (jumps < edges[-1])])
        left, right = edges[:-1], edges[1:]
        new_panels = 0
        values = errors = np.zeros(1)
        for halving in range(_MOST_HALVINGS + 1):
            report_progress()
            widths = right - left
            x = left[:, None] + widths[:, None] * _POINTS
            x[:, -1] = np.maximum(right / JUST_BEFORE, x[:, -2])  # short of any jump there
            points, indices = np.unique(x, return_inverse=True)
            tails, tail_errors = (part[indices].reshape(x.shape) for part in self.tails(points))
            low, middle, high = (function(x, np.clip(tails + sign * tail_errors, 0, 1)) for sign in (-1, 0, 1))
            areas = middle @ _FINE_WEIGHTS * widths
            from_tail = np.maximum(high - middle, middle - low) @ _FINE_WEIGHTS * widths
            from_rule = np.abs(areas - middle @ _COARSE_WEIGHTS * widths)

            allowed = tolerance * (values[0] + areas[0].sum()) / (4 * left.size + new_panels)
            is_rough = from_rule[0] > np.maximum(allowed, from_tail[0])
            is_rough &= halving < _MOST_HALVINGS and new_panels < _MOST_NEW_PANELS
            values = values + areas @ ~is_rough
            errors = errors + (2 * from_rule + from_tail) @ ~is_rough
            if not is_rough.any():
                break
            middles = (left + right)[is_rough] / 2
            new_panels += 2 * middles.size
            left, right = np.append(left[is_rough], middles), np.append(middles, right[is_rough])
        return [Figure(float(value), float(error)) for value, error in zip(values, errors, strict=True)]
