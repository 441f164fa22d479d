"""The claim count of a risk whose Poisson mean is scaled by factors that it shares with other risks.

Each factor G is a gamma variable with mean 1, and the mean is multiplied by 1 - sum of w + sum of w G, for the risk's
weights w. A Poisson count with a gamma mean is negative binomial. So this count is the sum of independent ones: a
Poisson count for the steady part, and a negative binomial one for each factor. `Frequency` says what each method means.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from engine.core.lazy import cached_property
from engine.model.factors import FactorDraws, Multiplier
from engine.model.frequency.law import Frequency, Recurrence
from engine.model.frequency.standard import Poisson, quick_log1p
from engine.model.moments import Moments, add
from engine.numerics import Array
from engine.numerics.sequences import product


@dataclass(frozen=True)
class MixedPoisson(Frequency):
    """A Poisson count whose `mean` is scaled each year by a random `multiplier`."""

    mean: float
    multiplier: Multiplier

    @cached_property
    def _steady(self) -> Poisson:
        return Poisson(self.mean * self.multiplier.steady)

    @cached_property
    def _mixed(self) -> list[tuple[float, float]]:
        """The size r and the odds of each factor's negative binomial count, whose mean is their product."""
        if not self.mean:
            return []
        return [(factor.shape, self.mean * weight / factor.shape) for factor, weight in self.multiplier.weights]

    @cached_property
    def moments(self) -> Moments:
        parts = [self._steady.moments]
        for r, odds in self._mixed:
            variance = odds * (1 + odds) * r
            parts.append(Moments(r * odds, variance, variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds))))
        return add(parts)

    @property
    def radius(self) -> float:
        return min((1 / odds for _, odds in self._mixed), default=math.inf)

    def log_pgf_of_drop(self, u: Array) -> Array:
        return sum((-r * quick_log1p(odds * u) for r, odds in self._mixed), self._steady.log_pgf_of_drop(u))

    def log_slope(self, u: Array) -> Array:
        return self.log_pgf_of_drop(u) + np.log(
            sum((r * odds / (1 + odds * u) for r, odds in self._mixed), self._steady.mean)
        )

    def log_pmf(self, count: int) -> Array:
        """Return log P(N = k) for each k below `count`, by convolving the probabilities of the independent counts."""
        k = np.arange(1, count)
        logs = []
        if self._steady.mean or not self._mixed:
            logs.append(self._steady.log_pmf(count))
        for r, odds in self._mixed:
            logs.append(np.append(0, np.cumsum(np.log((r + k - 1) / k * odds / (1 + odds)))) - r * math.log1p(odds))
        total = logs.pop()
        while logs:
            total = np.log(np.maximum(product(np.exp(total), np.exp(logs.pop()), count), 0))
        return total[:count]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.sample_given(rng, size, FactorDraws(rng, size))

    def sample_given(self, rng: np.random.Generator, size: int, factors: FactorDraws) -> Array:
        """Return random counts for so many years, given each factor's values in those years."""
        return rng.poisson(self.mean * self.multiplier.given(factors), size)

    def recurrence(self) -> Recurrence:
        """Return the recursion of Sundt's (1992) class that the probabilities obey.

        For the generating function P, the ratio P' / P is a sum of one fraction for each count. Over a common
        denominator it is C(z) / (1 - A(z)). The a_j are the coefficients of A, and b_j is c_(j-1) - j a_j.
        """
        numerator = np.array([self._steady.mean])
        denominator = np.ones(1)
        for r, odds in self._mixed:
            q = odds / (1 + odds)  # this count adds r q / (1 - q z)
            numerator = polynomial.polyadd(np.convolve(numerator, [1, -q]), r * q * denominator)
            denominator = np.convolve(denominator, [1, -q])
        order = max(denominator.size - 1, np.trim_zeros(numerator, "b").size, 1)
        a, c = (np.append(part, np.zeros(order))[:order] for part in (-denominator[1:], numerator))
        return Recurrence(tuple(a.tolist()), tuple((c - a * np.arange(1, order + 1)).tolist()))

    def split(self, parts: int) -> Frequency:
        weights = self.multiplier.weights
        wider = tuple((replace(factor, cv=factor.cv * math.sqrt(parts)), weight) for factor, weight in weights)
        return MixedPoisson(self.mean / parts, Multiplier(wider))
