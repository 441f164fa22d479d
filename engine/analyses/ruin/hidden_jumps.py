"""How wide the stairs of a probability of ruin can be without showing on a lattice.

With renewal arrivals, ruin is computed from a random walk whose increments are a claim less the premium earned since
the claim before. The walk is put on a lattice, which smooths it a little. If its increments are mostly atoms (amounts
with a probability of their own) that lie close to multiples of one amount, the true probability of ruin is a staircase
in the capital, while the lattice may give a smooth curve. This file bounds that, for the error of the result.

The Fourier transform A of such atomic increments returns close to 1 at the staircase's frequency w. A smooth curve
through the staircase is off by up to half a stair's width, pi / w. The walk forgets its start at a rate m for each
increment, so the staircase keeps a share sqrt(m / (m + |1 - A|)) of its full height. The lattice hides that if it damps
the frequency by more than m + |1 - A| for each increment.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.analyses.ruin.random_walk import RandomWalk
from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.numerics import Array

# Times w^4, this is the most that sharing a claim and an income among four lattice points each takes off A.
_LATTICE_DAMPING = 3 / 64
# A factor on the estimate. A walk that is exactly on a hidden lattice reaches the estimate, so that needs room.
_SAFETY_FACTOR = 1.3
# The half width of the Gaussian kernel, in half cells, for transforms that are good to 1e-6.
_KERNEL_RADIUS = 6
# The kernel's variance, at which cutting it off and aliasing cost the same.
_KERNEL_VARIANCE = 2 * _KERNEL_RADIUS / (3 * math.pi)


def hidden_stair_width(walk: RandomWalk, step: float, size: int, forgetting_rate: float) -> float:
    """Return the largest half width of a stair that a lattice of `size` points, `step` apart, may hide.

    The width is in cells of the lattice. It is at least one, since no lattice shows a stair of under two cells.
    `forgetting_rate` is m.
    """
    if walk.atomic_mass < 0.5:  # then |1 - A| is never small
        return _SAFETY_FACTOR
    w = 2 * math.pi / size * np.arange(1, size // 2)
    transform = _atom_transform(walk.claim, step, size, w) * np.conj(_atom_transform(walk.income, step, size, w))
    fading_rate = forgetting_rate + np.abs(1 - transform)
    hidden_share = np.sqrt(forgetting_rate / fading_rate) * np.minimum(_LATTICE_DAMPING * w**4 / fading_rate, 1)
    return _SAFETY_FACTOR * float(np.max(math.pi / w * hidden_share, initial=1.0))


def _atom_transform(law: Severity, step: float, size: int, w: Array) -> Array:
    """Return the Fourier transform of a law's atoms at the frequencies w, without moving the atoms to the lattice.

    This is a non-uniform FFT: spread each atom over half cells with a Gaussian kernel, transform, and divide by the
    kernel's own transform.
    """
    report_progress()
    positions = 2 * (law.amounts[:, None] / step % size)
    points = np.rint(positions).astype(np.int64) + np.arange(-_KERNEL_RADIUS, _KERNEL_RADIUS + 1)
    smoothed = law.masses[:, None] * np.exp(-((points - positions) ** 2) / (2 * _KERNEL_VARIANCE))
    transform = fft.rfft(np.bincount(points.ravel() % (2 * size), smoothed.ravel(), 2 * size))[1 : w.size + 1]
    return transform * np.exp(_KERNEL_VARIANCE * w**2 / 8) / math.sqrt(2 * math.pi * _KERNEL_VARIANCE)
