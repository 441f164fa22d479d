"""The uncertainty of VaR and ES that comes from having only so many claims."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import distribution, policy_for
from engine.analyses.fitting.frequency_fit import FITTERS, relative
from engine.analyses.fitting.severity_fit import fit_family
from engine.core.progress import quietly, tell
from engine.errors import ModelError
from engine.numerics import Array, limits_allowed


@dataclass(frozen=True, eq=False)
class Resamples:
    """`values[i, j]` holds VaR and ES at level j from resample i. `failed` resamples could not be fitted."""

    levels: tuple[float, ...]
    values: Array
    failed: int

    def interval(self, level_index: int, figure: int) -> tuple[float, float, float]:
        """The 2.5%, 50% and 97.5% points of VaR (figure 0) or ES (figure 1)."""
        if not len(self.values):
            return math.nan, math.nan, math.nan
        low, middle, high = np.quantile(self.values[:, level_index, figure], [0.025, 0.5, 0.975], method="inverted_cdf")
        return float(low), float(middle), float(high)


@limits_allowed
def bootstrap(
    claims: Claims,
    severity: Fit,
    frequency: Mapping[str, Any],
    policy: Mapping[str, Any],
    levels: Sequence[float],
    resamples: int,
    seed: int,
) -> Resamples:
    """Redraw the claims and the years with replacement, refit both, and recompute. With no dates the count is fixed."""
    counts = np.array(list(claims.counts_by_year.values()), dtype=float)
    weights = relative(claims.exposures, counts.size)
    values, done, failed = np.empty((resamples, len(levels), 2)), 0, 0
    for index in range(resamples):
        rng = np.random.default_rng([seed, index])
        redrawn = fit_family(severity.family, claims.sample.grouped.redrawn(rng), claims.tail_threshold, severity)
        try:
            with quietly():
                count = _recount(frequency, counts, weights, rng) if counts.size else frequency
                found = distribution(count, redrawn.table, policy_for(claims, policy), 3)
                values[done] = [(found.quantile(level).value, found.shortfall(level).value) for level in levels]
            done += 1
        except ModelError:
            failed += 1
        tell(
            f"Resample {index + 1:,} of {resamples:,}",
            index / resamples,
            Resamples(tuple(levels), values[:done], failed),
        )
    return Resamples(tuple(levels), values[:done], failed)


def _recount(frequency: Mapping[str, Any], counts: Array, weights: Array, rng: np.random.Generator) -> dict[str, Any]:
    # A few years say little about their own spread, so below five the counts are redrawn as Poisson.
    years = rng.integers(counts.size, size=counts.size) if counts.size >= 5 else np.arange(counts.size)
    redrawn = counts[years] if counts.size >= 5 else rng.poisson(counts).astype(float)
    fit = FITTERS[frequency["family"]](redrawn, weights[years])
    return (fit if fit.parameters else FITTERS["poisson"](redrawn, weights[years])).table
