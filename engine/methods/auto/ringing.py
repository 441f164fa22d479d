"""The error that atoms finer than a series' resolution can cause, which no term of the series shows.

Where the sums crowd onto the teeth of a comb with spacing u, the true tail is a saw about the smooth one, of height
u / 2 times the density of the years on the comb. Such a comb is a peak of the claim's transform at the frequency
2 pi / u. If that peak has the share r of the claims, a year of n claims is on the comb with weight r^n. So the density
of the years on it is that of the sum with each claim's transform multiplied by r, which a short series gives.

Two bounds on r serve. The first takes r = 1 for all atoms, and leaves out the years that are listed. The second scans
the atoms' transform for its highest peak in each octave of frequency, and keeps the listed years.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.numerics import Array
from engine.numerics.gridding import fourier_sums
from engine.numerics.sequences import shared_out
from engine.numerics.series import DAMPING, Evaluation, Series

_SCANNED = 0.9  # the largest tenth of the claims would stretch the scan, and is often round: it counts as on every comb
_FEWEST = 6  # fewer amounts than this are all in step at some frequency of every octave
_OVERSAMPLING = 4  # frequencies across a peak, and cells across the shortest wave scanned
_MOST_CELLS = 2**20  # about 30 ms


@dataclass(frozen=True, eq=False)
class Peaks:
    """Of the atoms up to `cut`: the highest share of them in step, for each of some falling wavelengths' octaves."""

    cut: float
    wavelengths: Array
    shares: Array
    finest: bool


def scan(model: InvertibleLoss, reach: float, cells: int) -> Peaks | None:
    """The atoms of all the parts are pooled, each by its expected number."""
    pooled = Severity.mixture([(part.frequency.moments.mean, part.severity.atomic) for part in model.uncorrected])
    masses = pooled.masses[pooled.amounts <= reach]
    count = int(np.searchsorted(np.cumsum(masses), _SCANNED * masses.sum()))
    if count < _FEWEST:
        return None
    tell()
    gaps, weights = pooled.amounts[:count] - pooled.amounts[0], masses[:count] / masses[:count].sum()
    cells = min(cells, _MOST_CELLS)
    step = _OVERSAMPLING * gaps[-1] / cells
    spread = shared_out(gaps / step, weights)
    moduli = np.abs(fft.rfft(spread.astype(np.float32), cells)[: cells // _OVERSAMPLING])
    starts = 2 ** np.arange(moduli.size.bit_length() - 1)
    # Spreading over two cells flattens a peak, and the nearest frequency misses its top, by at most these shares.
    flattened = (2 * math.pi * 2 * starts / cells) ** 2 / 8
    variance = weights @ (gaps - weights @ gaps) ** 2
    missed = (math.pi / (cells * step)) ** 2 * variance / 2
    shares = np.minimum(np.maximum.reduceat(moduli, starts) / (1 - flattened - missed), 1.0)
    # Waves too long for the scan put the claims out of step by at least this much, since 1 - cos t >= 2 t^2 / pi^2.
    longer = cells * step * 2.0 ** np.arange(math.ceil(math.log2(longest_comb(model) / (cells * step))), 0, -1)
    shares = np.append(np.sqrt(1 - 16 * variance / longer**2), shares)
    return Peaks(
        float(pooled.amounts[count - 1]), np.append(longer, cells * step / starts), shares, cells == _MOST_CELLS
    )


def longest_comb(model: InvertibleLoss) -> float:
    """Amounts cannot be near multiples of anything much longer than the largest of them."""
    return 2 * model.largest_atom


class Ringing:
    """For one series, which cannot hear a comb with a spacing below `resolution`.

    `transform` gives the sum's from 1 minus each part's claim's. `rests` is that drop for the continuous claims, damped
    as they are at the end of the series, and `atomic` for the atoms. `listed` is the transform of the years that the
    series does not carry.
    """

    def __init__(
        self,
        model: InvertibleLoss,
        period: float,
        resolution: float,
        transform: Callable[[Sequence[Array]], Array],
        rests: Sequence[Array],
        atomic: Sequence[Array],
        listed: Array,
        peaks: Callable[[], Peaks | None],
    ) -> None:
        self._model, self._period, self._resolution = model, period, min(resolution, longest_comb(model))
        self._transform, self._rests, self._atomic, self._peaks = transform, rests, atomic, peaks
        in_step = transform([rest + drop for rest, drop in zip(rests, self._atomic, strict=True)]) - listed
        self._unlisted = self._series(in_step * self._resolution / 2)

    def __call__(self, y: Array | float, negligible: Array | float) -> Evaluation:
        """The error in the tail at this distance from the series' origin. Only one that matters is worth a scan."""
        error = self._unlisted.size(y)
        if np.all(error <= negligible) or not self._scanned:
            return Evaluation(0.0, error)
        scanned, share, final = self._scanned
        heard, past = scanned.size(y), error * share
        scale = np.minimum(error / (heard + past + 1e-300), 1.0)
        # What lies past the finest scan is not cut by a longer series, so it is not called truncation.
        return Evaluation(0.0, scale * heard, scale * past) if final else Evaluation(0.0, scale * (heard + past))

    @cached_property
    def _scanned(self) -> tuple[Series, float, bool] | None:
        """The second bound; the share of the first that lies past the scan; whether no scan would be finer."""
        peaks = self._peaks()
        if peaks is None or (finest := peaks.wavelengths[-1] / 2) >= self._resolution:
            return None
        unheard = peaks.wavelengths / 2 < self._resolution
        shares = np.maximum.accumulate(peaks.shares[unheard])  # a comb has its harmonics in all later octaves
        heights = -np.diff(np.minimum(peaks.wavelengths[unheard], self._resolution), append=finest) / 2
        total = np.zeros(self._rests[0].size)
        lower = [
            _transform_up_to(x.severity.atomic, peaks.cut, self._period, total.size) for x in self._model.uncorrected
        ]
        for share in np.unique(shares):
            terms = zip(self._rests, self._atomic, lower, strict=True)
            damped = self._transform([rest + drop + (1 - share) * part for rest, drop, part in terms])
            total = total + damped * heights[shares == share].sum()
        return self._series(total), finest / self._resolution, peaks.finest

    def _series(self, transform: Array) -> Series:
        return Series(self._period, transform, np.zeros(transform.size))


@lru_cache(maxsize=4)  # each longer series of one range asks again
def _transform_up_to(atoms: Severity, cut: float, period: float, terms: int) -> Array:
    shares = atoms.amounts[atoms.amounts <= cut] / period
    return fourier_sums(shares, atoms.masses[: shares.size] * np.exp(-DAMPING * shares), terms)
