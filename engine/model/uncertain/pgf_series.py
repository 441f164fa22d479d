"""A short series for the generating function of a count that is held as a long table.

The transform of a mixture needs that function at hundreds of thousands of points z in the unit disc. It changes quickly
only near z = 1. So the disc is mapped onto itself by w = (1 - (1 + b) u) / (1 + b u), with u = 1 - z, which stretches
that part. As a power series in w, the function then needs a few dozen terms where the table has thousands. Its error is
largest on the edge of the disc, where the series is fitted by an FFT.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.model.frequency.tabular import Tabulated
from engine.model.uncertain.counts import AveragedCount
from engine.numerics import Array
from engine.numerics.sequences import polynomial

# The points of the FFT. A series may have half as many terms.
_POINTS = 1024
# A coefficient below this is lost in the rounding of a table's generating function.
_NEGLIGIBLE = 2e-15
# The most chance that a last entry may have in order to be taken as such a cut.
_MOST_CUT_OFF = 1e-7
# The coefficients of such a table are left out below this share of that chance.
_CUT_OFF_SHARE = 0.02
# The stretches b that are tried, as multiples of the count's mean.
_STRETCHES = (0.0, 0.05, 0.1, 0.2, 0.4, 1.0, 3.0)


@dataclass(frozen=True, eq=False)
class PgfSeries:
    """The `coefficients` of the powers of w, for this `stretch` b, and the `error` from those that are left out."""

    stretch: float
    coefficients: Array
    error: float

    @classmethod
    def of(cls, count: Tabulated) -> PgfSeries | None:
        """Return the shortest series for a count, or None if none is short enough.

        A table that is cut off has a last entry for all that lies beyond. If that is tiny it counts as infinitely far.
        """
        is_cut_off = isinstance(count, AveragedCount) and count.probabilities[-1] < _MOST_CUT_OFF
        probabilities = count.probabilities[:-1] if is_cut_off else count.probabilities
        negligible = _NEGLIGIBLE + (_CUT_OFF_SHARE * count.probabilities[-1] if is_cut_off else 0.0)
        w = np.exp(2j * np.pi * np.arange(_POINTS) / _POINTS)
        found = []
        for stretch in (share * count.moments.mean for share in _STRETCHES):
            u = (1 - w) / (1 + stretch * (1 + w))
            coefficients = fft.fft(polynomial(probabilities, 1 - u), norm="forward").real
            length = int(np.flatnonzero(np.abs(coefficients) > negligible).max(initial=0)) + 1
            if length <= _POINTS // 2:
                found.append(cls(stretch, coefficients[:length], float(np.linalg.norm(coefficients[length:]))))
        return min(found, key=lambda series: series.coefficients.size, default=None)

    def __call__(self, drops: Array) -> Array:
        """Return the generating function at 1 less some drops."""
        w = 1 - drops * (1 + 2 * self.stretch) / (1 + self.stretch * drops)
        total = np.zeros_like(w)
        for coefficient in self.coefficients[::-1]:
            total *= w
            total += coefficient
        return total
