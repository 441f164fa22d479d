"""A Poisson count whose mean is scaled by shared factors: a Poisson count plus a negative binomial one for each."""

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
    mean: float
    multiplier: Multiplier

    @cached_property
    def _steady(self) -> Poisson:
        return Poisson(self.mean * self.multiplier.steady)

    @cached_property
    def _mixed(self) -> list[tuple[float, float]]:
        """The size r and the odds of each negative binomial count."""
        return [(x.shape, self.mean * weight / x.shape) for x, weight in self.multiplier.weights if self.mean]

    @property
    def moments(self) -> Moments:
        spreads = ((r * b, b * (1 + b) * r, b) for r, b in self._mixed)
        return add(
            [self._steady.moments, *(Moments(m, v, v * (1 + 2 * b), v * (1 + 6 * b * (1 + b))) for m, v, b in spreads)]
        )

    @property
    def radius(self) -> float:
        return min((1 / odds for _, odds in self._mixed), default=math.inf)

    def log_pgf(self, u: Array) -> Array:
        return sum((-r * quick_log1p(odds * u) for r, odds in self._mixed), self._steady.log_pgf(u))

    def log_slope(self, u: Array) -> Array:
        return self.log_pgf(u) + np.log(sum((r * odds / (1 + odds * u) for r, odds in self._mixed), self._steady.mean))

    def log_pmf(self, count: int) -> Array:
        k, logs = np.arange(1, count), [self._steady.log_pmf(count)] * bool(self._steady.mean or not self._mixed)
        for r, odds in self._mixed:
            logs.append(np.append(0, np.cumsum(np.log((r + k - 1) / k * odds / (1 + odds)))) - r * math.log1p(odds))
        while logs[1:]:
            logs.append(np.log(np.maximum(product(np.exp(logs.pop()), np.exp(logs.pop()), count), 0)))
        return logs[0][:count]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.sample_given(rng, size, FactorDraws(rng, size))

    def sample_given(self, rng: np.random.Generator, size: int, factors: FactorDraws) -> Array:
        return rng.poisson(self.mean * self.multiplier.given(factors), size)

    def recurrence(self) -> Recurrence:
        """A sum of Panjer's counts is in Sundt's (1992) class: P'/P is a ratio of polynomials C/A."""
        below, above = np.ones(1), np.array([self._steady.mean])
        for r, odds in self._mixed:
            own = np.array([1, -odds / (1 + odds)])
            below, above = np.convolve(below, own), polynomial.polyadd(np.convolve(above, own), -r * own[1] * below)
        order = max(below.size - 1, np.trim_zeros(above, "b").size, 1)
        a, c = (np.append(part, np.zeros(order))[:order] for part in (-below[1:], above))
        return Recurrence(tuple(a.tolist()), tuple((c - a * np.arange(1, order + 1)).tolist()))

    def split(self, parts: int) -> Frequency:
        weights = tuple((replace(x, cv=x.cv * math.sqrt(parts)), weight) for x, weight in self.multiplier.weights)
        return MixedPoisson(self.mean / parts, Multiplier(weights))
