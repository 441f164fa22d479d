"""Frequencies with the chance of no claim changed, or with the low counts removed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.model.frequency.law import MAX_TABLE, Frequency, Recurrence
from engine.model.frequency.standard import times_log1p
from engine.model.frequency.tabular import Tabulated
from engine.model.moments import Moments, mix
from engine.numerics import Array, limits_allowed
from engine.numerics.sequences import polynomial


@dataclass(frozen=True, eq=False)
class Truncated(Frequency):
    """The base law given N >= start. `kept` is the chance of that, and not small unless start is 1."""

    base: Frequency
    start: int
    kept: float

    @cached_property
    def _removed(self) -> Array:
        return self.base.pmf(self.start)

    @cached_property
    def moments(self) -> Moments:
        centre = self.base.moments.mean if self.start > 1 or self.kept > 0.5 else 0.0
        gaps = np.arange(self.start) - centre
        whole = self.base.moments.powers(centre)
        return Moments.about(centre, [(whole[k] - self._removed @ gaps ** (k + 1)) / self.kept for k in range(4)])

    @property
    def largest(self) -> float:
        return self.base.largest

    @property
    def smallest(self) -> int:
        return self.start

    @property
    def radius(self) -> float:
        return self.base.radius

    def log_pgf(self, u: Array) -> Array:
        log = self.base.log_pgf(u)
        tails = np.append(np.cumsum(self._removed[::-1])[::-1][1:], 0.0)
        drop = (-np.expm1(log) - u * polynomial(tails, 1 - u)) / self.kept
        if self.kept < 0.5:
            return times_log1p(1.0, -drop)
        far = self._less(log, polynomial(self._removed, 1 - u))
        return np.where(np.abs(drop) < 0.5, times_log1p(1.0, -drop), far)

    def log_slope(self, u: Array) -> Array:
        slopes = np.append(self._removed * np.arange(self.start), 0.0)[1:]
        return self._less(self.base.log_slope(u), polynomial(slopes, 1 - u))

    def log_pmf(self, count: int) -> Array:
        return np.where(np.arange(count) < self.start, -math.inf, self.base.log_pmf(count) - math.log(self.kept))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self.kept < 0.01:
            return tabulated(self.base, self.start).sample(rng, size)
        kept = np.empty(0, dtype=np.int64)
        while kept.size < size:
            drawn = self.base.sample(rng, min(int(size / self.kept), 2**20) + 16)
            kept = np.append(kept, drawn[drawn >= self.start])
        return kept[:size]

    def recurrence(self) -> Recurrence | None:
        return _from(self.base, self.start)

    def _less(self, log: Array, part: Array) -> Array:
        """log((exp(log) - part) / kept), which stays finite where exp(log) underflows."""
        if not part.any():
            return log - math.log(self.kept)
        difference = np.exp(log) - part
        return np.log((difference if np.iscomplexobj(log) else np.maximum(difference, 0)) / self.kept + 1e-320)


@dataclass(frozen=True, eq=False)
class ZeroModified(Frequency):
    """No claim with probability p0, else a count from `positive`, which is never 0."""

    positive: Frequency
    p0: float

    @property
    def moments(self) -> Moments:
        return mix([(self.p0, Moments(0.0, 0.0, 0.0, 0.0)), (1 - self.p0, self.positive.moments)])

    @property
    def largest(self) -> float:
        return self.positive.largest

    @property
    def radius(self) -> float:
        return self.positive.radius

    def log_pgf(self, u: Array) -> Array:
        return times_log1p(1.0, (1 - self.p0) * np.expm1(self.positive.log_pgf(u)))

    def log_slope(self, u: Array) -> Array:
        return math.log1p(-self.p0) + self.positive.log_slope(u)

    def log_pmf(self, count: int) -> Array:
        return np.append(math.log(self.p0), math.log1p(-self.p0) + self.positive.log_pmf(count)[1:])

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.positive.sample(rng, size) * (rng.random(size) >= self.p0)


@limits_allowed
def truncated(base: Frequency, start: int) -> Frequency:
    """The base law given N >= start."""
    if start <= base.smallest:
        return base
    if start > base.largest or base.moments.mean == 0:
        raise ModelError(f"the distribution has no probability of {start} or more claims")
    if start == 1 and not isinstance(base, Tabulated):
        return Truncated(base, 1, -float(np.expm1(base.log_pgf(np.asarray(1.0)))))
    kept = 1 - math.fsum(base.pmf(start))
    if kept > 0.3 and not isinstance(base, Tabulated):
        return Truncated(base, start, kept)
    try:
        return tabulated(base, start)
    except ModelError:
        if kept < 1e-3:
            raise
        return Truncated(base, start, kept)


@limits_allowed
def tabulated(base: Frequency, start: int) -> Tabulated:
    """The base law given N >= start as a table, which does not lose digits however little is kept."""
    count = 2 * start + 64
    while True:
        log = np.where(np.arange(count) < start, -math.inf, base.log_pmf(count))
        if count > base.largest or (log[-1] < log.max() - 90 and not isinstance(base, Tabulated)):
            log = log[: np.flatnonzero(log > log.max() - 90)[-1] + 1]
            return Tabulated(np.exp(log - special.logsumexp(log)), _from(base, start))
        if count > MAX_TABLE:
            raise ModelError(f"removes nearly all of a distribution that runs past {MAX_TABLE:,} claims")
        count *= 2


def _from(base: Frequency, start: int) -> Recurrence | None:
    rule = base.recurrence()
    return replace(rule, start=start) if rule and len(rule.a) == 1 else None
