"""The totals of the years in which every claim is an atom, when the atoms' amounts are multiples of one unit.

An atom is a single amount with a probability of its own. The totals then lie on the lattice of that unit, and an FFT
gives their tail with no discretisation. The FFT is tilted: point j is damped by exp(-theta j), so that little wraps
round its end.

The work is done with the drop 1 - F(z) of each generating function F. It is found as (1 - z) t(z), where t generates
the tails, since that keeps its digits near z = 1, where a large count of claims magnifies every error.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.numerics import EPS, Array
from engine.numerics.sequences import index_below
from engine.numerics.tilted_fft import TiltedFFT

# The frequencies that are worked on at a time, because the largest lattices would otherwise take a gigabyte.
_CHUNK = 2**16


class _Padding(NamedTuple):
    """The FFT for lattices of up to `most_points`."""

    most_points: float
    factor: float  # its length, as a multiple of the points
    tilt: float  # theta times its length, which balances what wraps round against rounding


_PADDINGS = (
    _Padding(2**16, 5.0, 32.0),
    _Padding(2**18, 3.0, 27.0),
    _Padding(2**21, 2.0, 22.0),
    _Padding(math.inf, 1.4, 17.0),
)


class UnitLattice:
    """The multiples of a unit from `low` to `high`, for a total that has no probability to speak of below them.

    There are `count` of them, from `first` units on. The FFT has `size` points.
    """

    def __init__(self, unit: float, low: float, high: float) -> None:
        self.unit = unit
        self.high = high
        self.first = max(int(low / unit) - 1, 0)
        self.count = int(index_below(high, unit)) + 2 - self.first
        padding = next(padding for padding in _PADDINGS if self.count <= padding.most_points)
        self.size = fft.next_fast_len(int(padding.factor * max(self.count, 8)), real=True)
        self.tilted = TiltedFFT(self.size, padding.tilt)

    def tail_transform(self, severity: Severity, weighted: bool = False) -> Array:
        """Return t(z) for a claim's atoms, or for those atoms `weighted` by their amounts."""
        report_progress()
        atoms = severity.atomic
        points = np.rint(np.minimum(atoms.amounts / self.unit, self.size)).astype(int)
        masses = np.bincount(points, atoms.masses * atoms.amounts if weighted else atoms.masses, 2)
        tails = np.cumsum(masses[::-1])[::-1][1:]
        return self.tilted.forward(tails)

    def drop(self, severity: Severity, weighted: bool = False) -> Array:
        """Return the sum of mass times 1 - z^j over a claim's atoms, or that sum `weighted` by their amounts."""
        return self.one_minus_z * self.tail_transform(severity, weighted)

    @cached_property
    def exponents(self) -> Array:
        """-log z at every frequency of the FFT."""
        return self.tilted.exponents()

    @cached_property
    def one_minus_z(self) -> Array:
        """1 - z at every frequency of the FFT."""
        return -np.expm1(-self.exponents)

    def tails(self, transform: Array, noise: tuple[float, float], total: float) -> tuple[Array, Array]:
        """Return the tails that have this transform, and their errors.

        `noise` is the sum and the sum of squares of the sizes that were rounded in it, and `total` is the whole mass.
        """
        report_progress()
        tails = self.tilted.inverse(transform, self.count)
        noise_sum, noise_squares = noise
        # The rounding error of an inverse FFT is the sum of its terms' if they are few, and a random walk if many.
        rounding = 8 * EPS * min(noise_sum, 6 * math.sqrt(noise_squares)) / transform.size
        errors = rounding / self.tilted.damping(self.count)
        below_first = 4 * EPS * total if self.first > 0 else 0.0
        errors += 2 * math.exp(-self.tilted.tilt) * np.abs(tails) + below_first
        return tails, errors


def atomic_years(model: InvertibleLoss, lattice: UnitLattice) -> tuple[Array, Array]:
    """Return the chance that every claim is an atom and the total exceeds each point of the lattice, and its error."""
    parts = model.uncorrected
    transforms = [lattice.tail_transform(part.severity) for part in parts]
    continuous_masses = [min(part.severity.continuous_mass, 1.0) for part in parts]
    atomic_chance = math.exp(model.log_atomic)
    # Rounding in a claim's transform reaches the total's through the slope of the count's generating function.
    damped_mean = sum(part.frequency.moments.mean * t[0].real for part, t in zip(parts, transforms, strict=True))
    result = transforms[0]  # overwritten a chunk at a time, to save memory
    if model.plain:
        correction = np.broadcast_to(0.0, result.shape)
    else:
        correction = model.correction(lattice.exponents / lattice.unit, lattice.drop)
    noise = np.zeros(2)
    for start in range(0, result.size, _CHUNK):
        report_progress()
        chunk = slice(start, min(start + _CHUNK, result.size))
        exponents = lattice.tilted.exponents(chunk.start, chunk.stop)
        one_minus_z = -np.expm1(-exponents)
        # A continuous claim counts as lost mass, which leaves out the years that have one.
        claim_drops = (mass + one_minus_z * t[chunk] for mass, t in zip(continuous_masses, transforms, strict=True))
        log_transform = model.log_pgf_of_drop(claim_drops) + correction[chunk]
        drop = -atomic_chance * np.expm1(log_transform + exponents * lattice.first - model.log_atomic)
        result[chunk] = drop / one_minus_z
        sizes = np.abs(result[chunk]) + np.abs(atomic_chance - drop) * (damped_mean + lattice.first)
        noise += sizes.sum(), sizes @ sizes
    return lattice.tails(result, (noise[0], noise[1]), atomic_chance)
