"""Claim-count distributions with the low counts removed (truncated), or with the chance of no claim changed.

Each wraps a base frequency, and is a `Frequency` again. As there, generating functions P(z) take u = 1 - z. A truncated
law's is (P(z) - the removed terms) / the chance that is kept. That difference cancels if little is kept, so `truncated`
then gives a table of probabilities instead.
"""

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

# A truncation that keeps more than this chance uses the base law's formulas. One that keeps less is tabulated.
_LEAST_KEPT_FOR_FORMULAS = 0.3
# If that table would be too long, the formulas still serve down to this chance.
_LEAST_KEPT = 1e-3
# Counts are sampled by rejection if at least this chance is kept, and otherwise from a table.
_LEAST_ACCEPTANCE = 0.01
# A table ends where the logarithm of the probability is this direct below its peak, which is a factor of 1e-39.
_LOG_TABLE_RANGE = 90


@dataclass(frozen=True, eq=False)
class Truncated(Frequency):
    """The `base` law given N >= start. `kept` is the chance of that, which is not small unless the start is 1."""

    base: Frequency
    start: int
    kept: float

    @cached_property
    def _removed(self) -> Array:
        """The base law's chances of the counts below the start."""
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

    def log_pgf_of_drop(self, u: Array) -> Array:
        log = self.base.log_pgf_of_drop(u)
        tails = np.append(np.cumsum(self._removed[::-1])[::-1][1:], 0.0)
        # The drop is 1 less the generating function. It keeps the digits near z = 1, and the direct form elsewhere.
        drop = (-np.expm1(log) - u * polynomial(tails, 1 - u)) / self.kept
        if self.kept < 0.5:
            return times_log1p(1.0, -drop)
        direct = self._log_remainder(log, polynomial(self._removed, 1 - u))
        return np.where(np.abs(drop) < 0.5, times_log1p(1.0, -drop), direct)

    def log_slope(self, u: Array) -> Array:
        slopes = np.append(self._removed * np.arange(self.start), 0.0)[1:]
        return self._log_remainder(self.base.log_slope(u), polynomial(slopes, 1 - u))

    def log_pmf(self, count: int) -> Array:
        return np.where(np.arange(count) < self.start, -math.inf, self.base.log_pmf(count) - math.log(self.kept))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self.kept < _LEAST_ACCEPTANCE:
            return tabulated(self.base, self.start).sample(rng, size)
        kept = np.empty(0, dtype=np.int64)
        while kept.size < size:
            drawn = self.base.sample(rng, min(int(size / self.kept), 2**20) + 16)
            kept = np.append(kept, drawn[drawn >= self.start])
        return kept[:size]

    def recurrence(self) -> Recurrence | None:
        return _truncated_recurrence(self.base, self.start)

    def _log_remainder(self, log: Array, part: Array) -> Array:
        """Return log((exp(log) - part) / kept), in a form that stays finite where exp(log) underflows."""
        if not part.any():
            return log - math.log(self.kept)
        difference = np.exp(log) - part
        return np.log((difference if np.iscomplexobj(log) else np.maximum(difference, 0)) / self.kept + 1e-320)


@dataclass(frozen=True, eq=False)
class ZeroModified(Frequency):
    """The count that is 0 with the chance `p0`, and otherwise follows the law `positive`, which is never 0."""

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

    def log_pgf_of_drop(self, u: Array) -> Array:
        return times_log1p(1.0, (1 - self.p0) * np.expm1(self.positive.log_pgf_of_drop(u)))

    def log_slope(self, u: Array) -> Array:
        return math.log1p(-self.p0) + self.positive.log_slope(u)

    def log_pmf(self, count: int) -> Array:
        return np.append(math.log(self.p0), math.log1p(-self.p0) + self.positive.log_pmf(count)[1:])

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.positive.sample(rng, size) * (rng.random(size) >= self.p0)


@limits_allowed
def truncated(base: Frequency, start: int) -> Frequency:
    """Return the base law given N >= start, in whichever form keeps its digits."""
    if start <= base.smallest:
        return base
    if start > base.largest or base.moments.mean == 0:
        raise ModelError(f"this frequency never gives {start} or more claims, so it cannot be truncated there")
    if start == 1 and not isinstance(base, Tabulated):
        return Truncated(base, 1, -float(np.expm1(base.log_pgf_of_drop(np.asarray(1.0)))))
    kept = 1 - math.fsum(base.pmf(start))
    if kept > _LEAST_KEPT_FOR_FORMULAS and not isinstance(base, Tabulated):
        return Truncated(base, start, kept)
    try:
        return tabulated(base, start)
    except ModelError:
        if kept < _LEAST_KEPT:
            raise
        return Truncated(base, start, kept)


@limits_allowed
def tabulated(base: Frequency, start: int) -> Tabulated:
    """Return the base law given N >= start as a table, which does not lose digits however little is kept."""
    count = 2 * start + 64
    while True:
        log = np.where(np.arange(count) < start, -math.inf, base.log_pmf(count))
        if count > base.largest or (log[-1] < log.max() - _LOG_TABLE_RANGE and not isinstance(base, Tabulated)):
            log = log[: np.flatnonzero(log > log.max() - _LOG_TABLE_RANGE)[-1] + 1]
            return Tabulated(np.exp(log - special.logsumexp(log)), _truncated_recurrence(base, start))
        if count > MAX_TABLE:
            raise ModelError(
                f"removes nearly all the probability, and what is left runs past {MAX_TABLE:,} claims, which is too "
                "far to compute; enter a smaller count"
            )
        count *= 2


def _truncated_recurrence(base: Frequency, start: int) -> Recurrence | None:
    """Return the base law's recursion from a later start. Only one of Panjer's kind, with one term, survives that."""
    rule = base.recurrence()
    return replace(rule, start=start) if rule and len(rule.a) == 1 else None
