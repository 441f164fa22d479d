"""For discrete amounts with no usable unit: the years with few claims, by listing every sum.

Those years hold the large atoms. What remains is so many small ones that a Fourier series can follow it. With the
sums of b claims listed, a year with b + i claims costs one search for each sum of i claims.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import fft

from engine.model import Compound
from engine.numerics import EPS, Array
from engine.numerics.sequences import polynomial, running_sum
from engine.numerics.series import Term
from engine.progress import tell
from engine.severity import Severity

MAX_CLAIMS = 200
_PAIRS = 3_000_000  # sums formed in all
_SEARCHES = 20_000  # for one value of the distribution function


class FewClaims:
    """Stands in for `Sharp`. It covers the years with up to `claims` claims above zero."""

    unit = None

    def __init__(self, compound: Compound) -> None:
        self._positive = compound.severity.positive_mass
        size = 2 * compound.most_claims + 16
        drops = -self._positive * np.expm1(-2j * math.pi * np.arange(size // 2 + 1) / size)
        chances = np.maximum(fft.irfft(np.expm1(compound.frequency.log_pgf(drops)), size), 0)
        chances[0] = self.total = compound.frequency.pgf(self._positive)
        claim = Severity.mixture([(1 / self._positive, compound.severity.atomic)])
        sums, formed = [Severity((), [0.0], [1.0]), claim], 0
        while (
            len(sums) <= compound.most_claims
            and (formed := formed + sums[-1].amounts.size * claim.amounts.size) < _PAIRS
        ):
            tell()
            sums.append(_added(sums[-1], claim))
        extra = int(np.searchsorted(np.cumsum([part.amounts.size for part in sums[1:]]), _SEARCHES))
        self.claims = min(len(sums) - 1 + extra, size - 1)
        self.chances = chances[: self.claims + 1]
        self.mass_handled = float(self.chances.sum())
        self._longest = sums[-1]
        self._listed = Severity.mixture(list(zip(chances, sums, strict=False)))
        beyond = list(zip(self.chances[len(sums) :], sums[1:], strict=False))
        self._extra = Severity.mixture(beyond) if beyond else Severity()
        self._noise = 16 * EPS * (1 - self.total) * (self.claims + 1)

    def transform(self, atomic: Sequence[Array], smooth: Sequence[Array], log_shift: Array) -> tuple[Array, float]:
        drop = atomic[0] / self._positive
        return drop * polynomial(running_sum(self.chances[::-1])[::-1][1:], 1 - drop), 0.0

    def tail(self, z: float) -> Term:
        return Term(self._both(Severity.sf, z * (1 + 1e-13)), rounding=self._noise)

    def mass(self, z: float) -> float:
        return max(self.tail(z * (1 - 1e-12)).value - self.tail(z).value, 0.0)

    def nearest_atom(self, z: float) -> float:
        return float(f"{z:.12g}") if self.mass(float(f"{z:.12g}")) > self._noise else z

    def limited(self, z: float) -> Term:
        area = self._both(Severity.limited, z) + float(self._extra.masses @ np.minimum(self._extra.amounts, z))
        return Term(area, rounding=self._noise * z)

    def curve(self, z: Array) -> tuple[Array, Array, Array]:
        return np.array([self.tail(y).value for y in z]), np.zeros(z.size), np.full(z.size, self._noise)

    def _both(self, figure: Callable[[Severity, Any], Array], z: float) -> float:
        return float(figure(self._listed, z) + self._extra.masses @ figure(self._longest, z - self._extra.amounts))


def _added(one: Severity, other: Severity) -> Severity:
    """The sum of two independent discrete amounts, with sums that differ only by rounding merged."""
    amounts, masses = np.add.outer(one.amounts, other.amounts).ravel(), np.outer(one.masses, other.masses).ravel()
    order = np.argsort(amounts)
    amounts = amounts[order]
    starts = np.flatnonzero(np.diff(amounts, prepend=-1.0) > 2e-14 * amounts)
    return Severity((), amounts[starts], np.add.reduceat(masses[order], starts))
