"""The error in a Fourier series for the tail from atoms that lie too close together for the series to resolve.

If many claim amounts are near multiples of one spacing u, so are many yearly totals: they form a comb. The true tail is
then a sawtooth about the smooth one that the series gives, of height u / 2 times the density of the years on the comb.
No term of the series shows this error, so `LocalSeries` bounds it from the claims, by a `CombError`.

A comb is a peak in the transform of the claim's atoms, at the frequency 2 pi / u. If the peak has the height r, which
is the share of the claims that are in phase there, a year of n claims is on the comb with weight r^n. So the density of
the years on it is that of the total with each claim's transform multiplied by r, which a short series gives.

Two bounds serve. The crude one takes r = 1 for all atoms, and leaves out the years that are listed and so are not in
the series. The other scans the atoms' transform for its highest peak in each octave of frequency, and keeps those
years. Throughout, a drop is 1 minus a transform.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.numerics import Array
from engine.numerics.gridding import fourier_sums
from engine.numerics.sequences import shared_out
from engine.numerics.series import DAMPING, Evaluation, Series

# The share of the atoms' mass that is scanned. The largest tenth of the claims would stretch the scan, and is often
# round, so it counts as lying on every comb.
_SCANNED_SHARE = 0.9
# The fewest amounts that are worth a scan. Fewer are all in phase at some frequency of every octave.
_FEWEST_AMOUNTS = 6
# The frequencies that the scan has across a peak, and the cells that it has across its shortest wave.
_OVERSAMPLING = 4
# The longest FFT of a scan, which takes about 30 ms.
_MOST_CELLS = 2**20


@dataclass(frozen=True, eq=False)
class Peaks:
    """The result of a scan of the atoms up to the amount `cut`.

    `wavelengths` has the longest wave of each octave, in falling order, and `shares` has the largest share of the atoms
    that are in phase anywhere in that octave. `is_finest` says that no scan would reach shorter waves.
    """

    cut: float
    wavelengths: Array
    shares: Array
    is_finest: bool


def scan(model: InvertibleLoss, reach: float, cells: int) -> Peaks | None:
    """Return the peaks of the claims' atoms up to `reach`, by an FFT of so many cells, or None if the atoms are few.

    The atoms of all the model's compound sums are pooled, each weighted by its expected number.
    """
    pooled = Severity.mixture([(part.frequency.moments.mean, part.severity.atomic) for part in model.uncorrected])
    masses = pooled.masses[pooled.amounts <= reach]
    count = int(np.searchsorted(np.cumsum(masses), _SCANNED_SHARE * masses.sum()))
    if count < _FEWEST_AMOUNTS:
        return None
    report_progress()
    offsets = pooled.amounts[:count] - pooled.amounts[0]
    weights = masses[:count] / masses[:count].sum()
    cells = min(cells, _MOST_CELLS)
    step = _OVERSAMPLING * offsets[-1] / cells
    span = cells * step
    gridded = shared_out(offsets / step, weights)
    moduli = np.abs(fft.rfft(gridded.astype(np.float32), cells)[: cells // _OVERSAMPLING])
    octave_starts = 2 ** np.arange(moduli.size.bit_length() - 1)
    # Spreading over two cells flattens a peak, and the nearest frequency misses its top, by at most these shares.
    flattened = (2 * math.pi * 2 * octave_starts / cells) ** 2 / 8
    variance = weights @ (offsets - weights @ offsets) ** 2
    missed = (math.pi / span) ** 2 * variance / 2
    shares = np.minimum(np.maximum.reduceat(moduli, octave_starts) / (1 - flattened - missed), 1.0)
    # Waves too long for the scan put the claims out of phase by at least this much, since 1 - cos t >= 2 t^2 / pi^2.
    long_waves = span * 2.0 ** np.arange(math.ceil(math.log2(_widest_spacing(model) / span)), 0, -1)
    long_shares = np.sqrt(1 - 16 * variance / long_waves**2)
    return Peaks(
        cut=float(pooled.amounts[count - 1]),
        wavelengths=np.append(long_waves, span / octave_starts),
        shares=np.append(long_shares, shares),
        is_finest=cells == _MOST_CELLS,
    )


def _widest_spacing(model: InvertibleLoss) -> float:
    """Return a bound on any comb's spacing. Amounts cannot be near multiples of much more than the largest of them."""
    return 2 * model.largest_atom


class _ScannedBound(NamedTuple):
    """The bound from a scan."""

    series: Series  # the error from the combs that the scan reaches
    unscanned_share: float  # the share of the crude bound that comes from finer combs
    is_finest: bool  # whether no scan would reach those


class CombError:
    """The error of one series, which has this `period` and cannot resolve a spacing below `resolution`.

    `total_transform` gives the total's transform from the drop of each compound sum's claim. That drop is the sum of
    two: `continuous_drops`, for the continuous claims as damped as they are at the end of the series, and `atom_drops`.
    `listed` is the transform of the years that are not in the series, and `peaks` makes the scan.
    """

    def __init__(
        self,
        model: InvertibleLoss,
        period: float,
        resolution: float,
        total_transform: Callable[[Sequence[Array]], Array],
        continuous_drops: Sequence[Array],
        atom_drops: Sequence[Array],
        listed: Array,
        peaks: Callable[[], Peaks | None],
    ) -> None:
        self._model = model
        self._period = period
        self._resolution = min(resolution, _widest_spacing(model))
        self._total_transform = total_transform
        self._drops = [continuous + atoms for continuous, atoms in zip(continuous_drops, atom_drops, strict=True)]
        self._peaks = peaks
        self._crude = self._series((total_transform(self._drops) - listed) * self._resolution / 2)

    def __call__(self, y: Array | float, negligible: Array | float) -> Evaluation:
        """Return the error in the tail at y above the series' origin. No scan is made if it is `negligible` without."""
        crude = self._crude.size(y)
        if np.all(crude <= negligible) or not self._scanned:
            return Evaluation(0.0, crude)
        scanned = self._scanned.series.size(y)
        unscanned = crude * self._scanned.unscanned_share
        scale = np.minimum(crude / (scanned + unscanned + 1e-300), 1.0)  # so that the smaller bound is taken
        if self._scanned.is_finest:
            # A longer series would not cut what lies past the finest scan, so that is not counted as truncation.
            return Evaluation(0.0, truncation=scale * scanned, aliasing=scale * unscanned)
        return Evaluation(0.0, scale * (scanned + unscanned))

    @cached_property
    def _scanned(self) -> _ScannedBound | None:
        """The bound from a scan, or None if there is no scan that reaches below the series' resolution."""
        peaks = self._peaks()
        if peaks is None:
            return None
        finest_spacing = peaks.wavelengths[-1] / 2
        if finest_spacing >= self._resolution:
            return None
        unresolved = peaks.wavelengths / 2 < self._resolution
        shares = np.maximum.accumulate(peaks.shares[unresolved])  # a comb has its harmonics in all later octaves
        heights = -np.diff(np.minimum(peaks.wavelengths[unresolved], self._resolution), append=finest_spacing) / 2
        terms = self._drops[0].size
        scanned_atoms = [
            _transform_up_to(part.severity.atomic, peaks.cut, self._period, terms) for part in self._model.uncorrected
        ]
        total = np.zeros(terms)
        for share in np.unique(shares):
            drops = [drop + (1 - share) * atoms for drop, atoms in zip(self._drops, scanned_atoms, strict=True)]
            total = total + self._total_transform(drops) * heights[shares == share].sum()
        return _ScannedBound(self._series(total), finest_spacing / self._resolution, peaks.is_finest)

    def _series(self, transform: Array) -> Series:
        return Series(self._period, transform, np.zeros(transform.size))


@lru_cache(maxsize=4)  # each longer series of one range asks again
def _transform_up_to(atoms: Severity, cut: float, period: float, terms: int) -> Array:
    """Return the transform of the atoms up to `cut`, for a series with this period and length."""
    positions = atoms.amounts[atoms.amounts <= cut] / period
    return fourier_sums(positions, atoms.masses[: positions.size] * np.exp(-DAMPING * positions), terms)
