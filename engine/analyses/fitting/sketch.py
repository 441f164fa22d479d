"""VaR and ES of thousands of like models, to about three digits and in a fraction of a millisecond each.

The claim's tail is averaged over the cells of a lattice, which keeps its mean. With T the transform of those tails,
that of the sum's tails is (1 - P(1 - (1 - z) T)) / (1 - z), for P the count's generating function. The lattice is the
shortest that reproduces the automatic method on one model of the kind. If none does, that method serves for all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from engine.distributions.effort import Effort
from engine.methods.auto import Inversion
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.numerics import Array, limits_allowed
from engine.numerics.tilted_fft import TiltedFFT

_SIZES = (2**10, 2**12, 2**14)
_AGREEMENT = 2e-3  # the ends of an interval from 1,000 resamples are themselves good to a few percent of its width
_DIGITS = 3
_TILT = 12.0  # what wraps round the lattice is damped by e^-12
_MESH = np.append(0, np.geomspace(1e-4, 1e10, 2000))  # typical claims; steps of 1.6% give areas to 1e-4
_REACH, _TRIES = 2.5, 8  # the lattice's length as a multiple of VaR, and the most attempts to find it


class Sketcher:
    """`figures` has VaR and ES at each level, of the model on which it was tried."""

    def __init__(self, compound: Compound, levels: Sequence[float]) -> None:
        self._levels, self._typical = levels, compound.median_claim
        self.figures = self._exactly(compound)
        tried = ((size, self._sketch(compound, size)) for size in _SIZES)
        self.size = next((n for n, found in tried if np.allclose(found, self.figures, _AGREEMENT, 0)), None)

    def __call__(self, compound: Compound) -> Array:
        found = self._sketch(compound, self.size) if self.size else None
        return self._exactly(compound) if found is None or np.isnan(found).any() else found

    def _exactly(self, compound: Compound) -> Array:
        found = Inversion(IndependentSum([compound]), Effort(_DIGITS))
        return np.array([(found.quantile(level).value, found.shortfall(level).value) for level in self._levels])

    @limits_allowed
    def _sketch(self, compound: Compound, size: int) -> Array:
        """NaN where it cannot tell."""
        claim = _Claim(compound, self._typical)
        return np.array([_figures(compound, claim, 1 - level, size) for level in self._levels])


class _Claim:
    """The limited mean of a claim, with its continuous part's tail taken as straight between the points of a mesh."""

    def __init__(self, compound: Compound, typical: float) -> None:
        smooth, self._atoms = compound.severity.continuous, compound.severity.atomic
        self.x = x = np.append(0, (smooth.bottom if smooth.pieces else 0) + typical * _MESH)
        self._tails = tails = smooth.sf(x)
        self._areas = np.append(0, np.cumsum(np.diff(x) * (tails[1:] + tails[:-1]) / 2))
        self.tails = tails + self._atoms.sf(x)
        index = min((piece.tail_index for piece in smooth.pieces), default=math.inf)
        self.mean = self._areas[-1] + self._atoms.masses @ self._atoms.amounts
        if index <= 1:
            self.mean = math.inf
        elif index < math.inf:
            self.mean += x[-1] * tails[-1] / (index - 1)
        elif x[-1] * tails[-1] > 1e-8 * self.mean:
            self.mean = math.nan

    def limited(self, amounts: Array) -> Array:
        below = np.searchsorted(self.x, amounts, side="right") - 1
        heights = (self._tails[below] + np.interp(amounts, self.x, self._tails)) / 2
        smooth = self._areas[below] + (amounts - self.x[below]) * heights
        return smooth + self._atoms.limited(amounts) if self._atoms.amounts.size else smooth


@cache
def _contour(size: int) -> tuple[TiltedFFT, Array]:
    """Return the transform of so many cells, and 1 - z at each of its frequencies."""
    tilted = TiltedFFT(size, _TILT)
    return tilted, tilted.one_minus_z()


def _figures(compound: Compound, claim: _Claim, chance: float, size: int) -> tuple[float, float]:
    count, (tilted, one_less) = compound.frequency.moments.mean, _contour(size)
    if 1 - compound.frequency.pgf(compound.severity.positive_mass) <= chance:
        return 0.0, count * claim.mean / chance
    largest = claim.x[min(int(np.count_nonzero(count * claim.tails > chance)), claim.x.size - 1)]
    var = largest + count * float(claim.limited(np.array([largest]))[0])
    for _ in range(_TRIES):
        if not 0 < (step := _REACH * var / size) < claim.x[-1] / size:
            break
        own = tilted.forward(np.diff(claim.limited(step * np.arange(size + 1))) / step)
        tails = tilted.inverse(-np.expm1(compound.frequency.log_pgf(one_less * own)) / one_less, size)
        cell = int(np.argmax(tails <= chance)) if tails.min() <= chance else 2 * size
        if size / 8 <= cell <= 0.7 * size:
            place = cell - 0.5 + (tails[cell - 1] - chance) / (tails[cell - 1] - tails[cell])
            below = tails[: int(place)].sum() + tails[int(place)] * (place % 1)
            return step * place, step * place + max(count * claim.mean - step * below, 0.0) / chance
        var = step * max(cell, 1)
    return math.nan, math.nan
