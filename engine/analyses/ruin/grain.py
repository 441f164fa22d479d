"""How large the steps of a probability of ruin can be without showing on a lattice.

If the atomic steps are close to multiples of one amount, their transform A returns close to 1 at its frequency w, and
ruin is a staircase. A smooth curve through it is off by up to half a tread, pi / w. The walk forgets its start at a
rate m a step, so the staircase keeps a share sqrt(m / (m + |1 - A|)) of its full height. The lattice hides that if it
damps the frequency, over the steps of the walk, by more than m + |1 - A| a step.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.analyses.ruin.walk import Walk
from engine.core.progress import tell
from engine.model.severity import Severity
from engine.numerics import Array

_DAMPED = 3 / 64  # times w^4: the most that sharing a claim and an income among four points each takes off A
_MARGIN = 1.3  # a walk that is exactly on a hidden lattice reaches the estimate, so that needs room
_REACH = 6  # of the Gaussian kernel, in half cells, for transforms good to 1e-6
_VARIANCE = 2 * _REACH / (3 * math.pi)  # at which cutting the kernel off and aliasing cost the same


def grain(walk: Walk, step: float, size: int, forgetting: float) -> float:
    """The largest hidden half tread, in cells. One is the least, since no lattice shows a tread of under two."""
    if walk.atomic_mass < 0.5:  # then |1 - A| is never small
        return _MARGIN
    w = 2 * math.pi / size * np.arange(1, size // 2)
    atomic = _transform(walk.claim, step, size, w) * np.conj(_transform(walk.income, step, size, w))
    gap = forgetting + np.abs(1 - atomic)
    hidden = np.sqrt(forgetting / gap) * np.minimum(_DAMPED * w**4 / gap, 1)
    return _MARGIN * float(np.max(math.pi / w * hidden, initial=1.0))


def _transform(law: Severity, step: float, size: int, w: Array) -> Array:
    """Of the atoms where they really are: blur them onto half cells, transform, and divide the blur out."""
    tell()
    position = 2 * (law.amounts[:, None] / step % size)
    points = np.rint(position).astype(np.int64) + np.arange(-_REACH, _REACH + 1)
    blurred = law.masses[:, None] * np.exp(-((points - position) ** 2) / (2 * _VARIANCE))
    found = fft.rfft(np.bincount(points.ravel() % (2 * size), blurred.ravel(), 2 * size))[1 : w.size + 1]
    return found * np.exp(_VARIANCE * w**2 / 8) / math.sqrt(2 * math.pi * _VARIANCE)
