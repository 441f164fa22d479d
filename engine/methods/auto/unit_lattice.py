"""The years in which every claim is an atom, when the amounts are multiples of one unit.

The sum then lies on that lattice, and a tilted FFT gives it with no discretisation. The transform is of the tails
t, since 1 - F(z) = (1 - z) t(z) keeps its digits near z = 1, where a large count magnifies every error.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.numerics import EPS, Array
from engine.numerics.sequences import index_below
from engine.numerics.tilted_fft import TiltedFFT

_CHUNK = 2**16  # frequencies at a time, because the largest lattices would otherwise take a gigabyte
# Up to so many points: the length of the FFT over them, and the tilt that balances aliasing against rounding.
_PADDINGS = ((2**16, 5.0, 32.0), (2**18, 3.0, 27.0), (2**21, 2.0, 22.0), (math.inf, 1.4, 17.0))


class UnitLattice:
    """The multiples of a unit from `low` to `high`, with no probability to speak of below them."""

    def __init__(self, unit: float, low: float, high: float) -> None:
        self.unit, self.first, self.high = unit, max(int(low / unit) - 1, 0), high
        self.count = int(index_below(high, unit)) + 2 - self.first
        padding, tilt = next(row[1:] for row in _PADDINGS if self.count <= row[0])
        self.size = fft.next_fast_len(int(padding * max(self.count, 8)), real=True)
        self.tilted = TiltedFFT(self.size, tilt)

    def spectrum(self, severity: Severity, weighted: bool = False) -> Array:
        """The tilted transform of the tails of a claim's atoms, or of those atoms weighted by their amounts."""
        tell()
        atoms = severity.atomic
        points = np.rint(np.minimum(atoms.amounts / self.unit, self.size)).astype(int)
        masses = np.bincount(points, atoms.masses * atoms.amounts if weighted else atoms.masses, 2)
        tails = np.cumsum(masses[::-1])[::-1][1:]
        return self.tilted.forward(tails)

    def drop(self, severity: Severity, weighted: bool = False) -> Array:
        """The integral of 1 - z^x over a claim's atoms, or of x times that."""
        return self.gap * self.spectrum(severity, weighted)

    @cached_property
    def every_turn(self) -> Array:
        return self.tilted.exponents()

    @cached_property
    def gap(self) -> Array:
        """1 - z."""
        return -np.expm1(-self.every_turn)

    def tails(self, spectrum: Array, noise: tuple[float, float], total: float) -> tuple[Array, Array]:
        """From their transform, with errors. `noise` is the sum and sum of squares of the sizes that were rounded."""
        tell()
        tails = self.tilted.inverse(spectrum, self.count)
        # The rounding error of an inverse FFT is the sum of its terms' if they are few, and a random walk if many.
        errors = 8 * EPS * min(noise[0], 6 * math.sqrt(noise[1])) / spectrum.size / self.tilted.damping(self.count)
        errors += 2 * math.exp(-self.tilted.tilt) * np.abs(tails) + 4 * EPS * total * (self.first > 0)
        return tails, errors


def atomic_years(model: InvertibleLoss, lattice: UnitLattice) -> tuple[Array, Array]:
    """The tails of those years at the lattice's points, and their errors."""
    spectra = [lattice.spectrum(part.severity) for part in model.uncorrected]
    rests = [min(part.severity.continuous_mass, 1.0) for part in model.uncorrected]
    total = math.exp(model.log_atomic)
    # Rounding in a claim's transform reaches the sum's through the slope of the generating function.
    reach = sum(part.frequency.moments.mean * row[0].real for part, row in zip(model.uncorrected, spectra, strict=True))
    result, noise = spectra[0], np.zeros(2)
    extra = (
        np.broadcast_to(0.0, result.shape)
        if model.plain  # then no array need be as long as the spectrum
        else model.correction(lattice.every_turn / lattice.unit, lattice.drop)
    )
    for start in range(0, result.size, _CHUNK):
        tell()
        piece = slice(start, min(start + _CHUNK, result.size))
        turn = lattice.tilted.exponents(piece.start, piece.stop)
        gap = -np.expm1(-turn)
        log = model.log_pgf(rest + gap * row[piece] for rest, row in zip(rests, spectra, strict=True)) + extra[piece]
        drop = -total * np.expm1(log + turn * lattice.first - model.log_atomic)
        result[piece] = drop / gap
        sizes = np.abs(result[piece]) + np.abs(total - drop) * (reach + lattice.first)
        noise += sizes.sum(), sizes @ sizes
    return lattice.tails(result, (noise[0], noise[1]), total)
