"""Poisson counts whose mean differs from year to year, from the chance of exceeding them."""

from __future__ import annotations

import numpy as np
from scipy import special

from engine.model.frequency.mixed import MixedPoisson
from engine.numerics import Array

_NEVER = 1e-15


class SharedCount:
    """The number of claims of a kind with this `chance`, given the year's factors. It lies from `least` to `most`."""

    def __init__(self, frequency: MixedPoisson, chance: float) -> None:
        self._mean, self.most = frequency.mean * chance, frequency.bound(_NEVER, chance)
        lowest = self._mean * float(
            frequency.multiplier.given({x: x.at(-8.0) for x, _ in frequency.multiplier.weights})
        )
        self.least = int(max(lowest - 9 * lowest**0.5, 0))

    def draw(self, multipliers: Array, chances: Array) -> Array:
        """The least count that is exceeded with no more than each chance. A normal guess is put right step by step."""
        means, z = self._mean * multipliers, -special.ndtri(chances)
        counts = np.clip(
            np.floor(means + np.sqrt(means) * z + np.minimum((z * z + 2) / 6, 3 * means + 0.5)), 0, self.most
        )
        tails = special.pdtrc(counts, means)
        masses = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
        k = np.flatnonzero((tails + masses <= chances) & (counts > 0))
        while k.size:
            tails[k] += masses[k]
            masses[k] *= counts[k] / means[k]
            counts[k] -= 1
            k = k[(tails[k] + masses[k] <= chances[k]) & (counts[k] > 0)]
        k = np.flatnonzero(tails > chances)
        while k.size:
            counts[k] += 1
            masses[k] *= means[k] / counts[k]
            tails[k] -= masses[k]
            k = k[(tails[k] > chances[k]) & (masses[k] > _NEVER * 1e-3)]
        return np.clip(counts, self.least, self.most)
