"""Quick estimates, called sketches, of VaR and ES for many similar compound models.

The bootstrap and the threshold plots need VaR and ES (expected shortfall) of the annual loss for thousands of refitted
models. A sketch gives them to about three digits, in a fraction of a millisecond each.

The claim's tail probability is averaged over each cell of a lattice, which keeps its mean. With T(z) the generating
function of those tails, that of the annual loss's tails is (1 − P(1 − (1 − z) T)) / (1 − z), where P is the count's
generating function. An FFT inverts that. VaR is where the tail falls to 1 − level, and ES follows from the area beyond.
An annual total beside the claims is put on the lattice in the same way, and its generating function multiplies P.

The lattice is the shortest that reproduces the program's accurate method on a first model. If none does, that method
serves for all.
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

_SIZES = (2**10, 2**12, 2**14)  # the numbers of cells that are tried, cheapest first
# The relative error that a sketch may have on the first model. The ends of an interval from 1,000 resamples are
# themselves good to only a few percent of its width.
_AGREEMENT = 2e-3
_DIGITS = 3  # significant digits that are asked of the accurate method
_TILT = 12.0  # what wraps round the lattice is damped by e^-12
# The amounts at which a claim's tail is tabulated, as multiples of a typical claim. Steps of 1.6% give areas to 1e-4.
_MESH = np.append(0, np.geomspace(1e-4, 1e10, 2000))
_NEGLIGIBLE_SHARE = 1e-8  # of the mean: a light tail that has more than this beyond the mesh leaves the mean unknown
_LATTICE_REACH = 2.5  # the lattice's length, as a multiple of the guess at VaR
_LOWEST_POSITION = 1 / 8  # of the lattice's length: a VaR below this has too few cells under it to be accurate
_HIGHEST_POSITION = 0.7  # of the lattice's length: towards its end, tilting magnifies the rounding errors
_MOST_TRIES = 8  # lattices that are tried, to bring VaR between those two positions


class Sketcher:
    """A function from a compound model to its VaR and ES, tuned on a first model that the later ones resemble.

    Its results have a row for each level, holding VaR and then ES. `figures` is the accurate result for the first
    model. `size` is the number of cells in the lattice, or None if no lattice was accurate enough. The same
    `annual` total, if there is one, is added to every model.
    """

    def __init__(self, compound: Compound, levels: Sequence[float], annual: Compound | None = None) -> None:
        self._levels = levels
        self._fixed = [_TabulatedClaim(annual, annual.median_claim)] if annual and annual.claims else []
        self._typical_claim = compound.median_claim
        self.figures = self._accurately(compound)
        self.size: int | None = None
        for size in _SIZES:
            if np.allclose(self._sketch(compound, size), self.figures, rtol=_AGREEMENT, atol=0):
                self.size = size
                break

    def __call__(self, compound: Compound) -> Array:
        """Return VaR and ES at each level, by a sketch if that succeeds, and otherwise by the accurate method."""
        if self.size:
            sketched = self._sketch(compound, self.size)
            if not np.isnan(sketched).any():
                return sketched
        return self._accurately(compound)

    def _accurately(self, compound: Compound) -> Array:
        loss = Inversion(IndependentSum([compound, *(claim.compound for claim in self._fixed)]), Effort(_DIGITS))
        return np.array([(loss.quantile(level).value, loss.shortfall(level).value) for level in self._levels])

    @limits_allowed
    def _sketch(self, compound: Compound, size: int) -> Array:
        """Return VaR and ES at each level from a lattice of this size, with NaN where it cannot tell."""
        claims = [_TabulatedClaim(compound, self._typical_claim), *self._fixed]
        return np.array([_var_and_es(claims, 1 - level, size) for level in self._levels])


class _TabulatedClaim:
    """A model's claim size, with the tail of its continuous part taken as straight between the points of a mesh.

    `tails` holds the chance that a claim exceeds each amount of the `mesh`. `mean` may be infinite, or NaN if unknown.
    """

    def __init__(self, compound: Compound, typical_claim: float) -> None:
        self.compound = compound
        self.mean_count = compound.frequency.moments.mean
        continuous = compound.severity.continuous
        self._atoms = compound.severity.atomic
        start = continuous.bottom if continuous.pieces else 0
        self.mesh = np.append(0, start + typical_claim * _MESH)
        tails = continuous.sf(self.mesh)
        self._continuous_tails = tails
        self._areas = np.append(0, np.cumsum(np.diff(self.mesh) * (tails[1:] + tails[:-1]) / 2))
        self.tails = tails + self._atoms.sf(self.mesh)

        # The mean is the area under the tail. Beyond the mesh, a power tail's area has a closed form.
        self.mean = self._areas[-1] + self._atoms.masses @ self._atoms.amounts
        tail_index = min((piece.tail_index for piece in continuous.pieces), default=math.inf)
        if tail_index <= 1:
            self.mean = math.inf
        elif tail_index < math.inf:
            self.mean += self.mesh[-1] * tails[-1] / (tail_index - 1)
        elif self.mesh[-1] * tails[-1] > _NEGLIGIBLE_SHARE * self.mean:
            self.mean = math.nan

    def limited_mean(self, amounts: Array) -> Array:
        """Return E[min(claim, amount)] at each amount, which is the area under the tail up to it."""
        below = np.searchsorted(self.mesh, amounts, side="right") - 1
        heights = (self._continuous_tails[below] + np.interp(amounts, self.mesh, self._continuous_tails)) / 2
        areas = self._areas[below] + (amounts - self.mesh[below]) * heights
        return areas + self._atoms.limited(amounts) if self._atoms.amounts.size else areas

    def rare_total(self, chance: float) -> float:
        """Return a first guess at the model's VaR: one claim as rare as the chance, plus the mean of the others."""
        rare_point = min(int(np.count_nonzero(self.mean_count * self.tails > chance)), self.mesh.size - 1)
        rare_claim = float(self.mesh[rare_point])
        return rare_claim + self.mean_count * float(self.limited_mean(np.array([rare_claim]))[0])

    def log_transform(self, step: float, size: int) -> Array:
        """Return the logarithm of P on the contour, for a lattice of so many cells of this width."""
        tilted, one_minus_z = _contour(size)
        of_tails = tilted.forward(np.diff(self.limited_mean(step * np.arange(size + 1))) / step)
        return self.compound.frequency.log_pgf_of_drop(one_minus_z * of_tails)  # which takes 1 minus the argument of P


@cache
def _contour(size: int) -> tuple[TiltedFFT, Array]:
    """Return the transform of so many cells, and 1 - z at each of its frequencies."""
    tilted = TiltedFFT(size, _TILT)
    return tilted, tilted.one_minus_z()


def _var_and_es(claims: Sequence[_TabulatedClaim], chance: float, size: int) -> tuple[float, float]:
    """Return the VaR that some models' total exceeds with this chance, and its ES, or NaN if no lattice will do."""
    mean_loss = sum(claim.mean_count * claim.mean for claim in claims)
    chance_of_no_loss = math.prod(
        claim.compound.frequency.pgf(claim.compound.severity.positive_mass) for claim in claims
    )
    if 1 - chance_of_no_loss <= chance:  # any loss at all is rarer than this
        return 0.0, mean_loss / chance

    guess = sum(claim.rare_total(chance) for claim in claims)
    reach = min(claim.mesh[-1] for claim in claims)
    tilted, one_minus_z = _contour(size)
    for _ in range(_MOST_TRIES):
        step = _LATTICE_REACH * guess / size
        if not 0 < step < reach / size:
            break
        log_transform = sum(claim.log_transform(step, size) for claim in claims)
        tails = tilted.inverse(-np.expm1(log_transform) / one_minus_z, size)
        cell = int(np.argmax(tails <= chance)) if tails.min() <= chance else 2 * size
        if _LOWEST_POSITION * size <= cell <= _HIGHEST_POSITION * size:
            # A cell's average tail stands at its middle, and VaR is interpolated between two middles.
            position = cell - 0.5 + (tails[cell - 1] - chance) / (tails[cell - 1] - tails[cell])
            var = step * position
            area_below = step * (tails[: int(position)].sum() + tails[int(position)] * (position % 1))
            return var, var + max(mean_loss - area_below, 0.0) / chance
        guess = step * max(cell, 1)
    return math.nan, math.nan
