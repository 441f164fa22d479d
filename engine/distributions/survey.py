"""A distribution's tail at many amounts at once, and integrals of functions of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import tell
from engine.numerics import TIE, Array, limits_allowed

_HALVINGS, _MOST_PANELS = 30, 3000  # a jump that nobody listed is pinned to 1e-9 of its panel
_FIVE = np.linspace(0, 1, 5)
_FINE, _COARSE = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6  # Simpson's rule


@dataclass(frozen=True)
class TailSurvey:
    """`tails` gives P(Z > x) and its error at rising amounts, `jumps` the heavier atoms up to an amount, and `root`
    roughly the amount that is exceeded with a chance."""

    tails: Callable[[Array], tuple[Array, Array]]
    jumps: Callable[[float], Array]
    root: Callable[[float], float]

    @limits_allowed
    def integrals(self, function: Callable[[Array, Array], Array], edges: Array, tolerance: float) -> list[Figure]:
        """Of each row of function(x, P(Z > x)) from the first edge to the last. Each must rise with the tail.

        Panels are halved until the first row has this relative `tolerance`, or the tail's own error is what is left.
        """
        jumps = self.jumps(float(edges[-1]))
        edges = np.union1d(edges, jumps[(jumps > edges[0]) & (jumps < edges[-1])])
        left, right, panels = edges[:-1], edges[1:], 0
        values = errors = np.zeros(1)
        for halving in range(_HALVINGS + 1):
            tell()
            widths = right - left
            x = left[:, None] + widths[:, None] * _FIVE
            x[:, -1] = np.maximum(right / TIE**4, x[:, -2])  # short of any jump there
            points, back = np.unique(x, return_inverse=True)
            tails, doubts = (part[back].reshape(x.shape) for part in self.tails(points))
            low, found, high = (function(x, np.clip(tails + sign * doubts, 0, 1)) for sign in (-1, 0, 1))
            fine, doubt = found @ _FINE * widths, np.maximum(high - found, found - low) @ _FINE * widths
            missed = np.abs(fine - found @ _COARSE * widths)
            allowed = tolerance * (values[0] + fine[0].sum()) / (4 * left.size + panels)
            rough = (missed[0] > np.maximum(allowed, doubt[0])) & (halving < _HALVINGS and panels < _MOST_PANELS)
            values, errors = values + fine @ ~rough, errors + (2 * missed + doubt) @ ~rough
            if not rough.any():
                break
            middles, panels = (left + right)[rough] / 2, panels + 2 * int(rough.sum())
            left, right = np.append(left[rough], middles), np.append(middles, right[rough])
        return [Figure(float(value), float(error)) for value, error in zip(values, errors, strict=True)]
