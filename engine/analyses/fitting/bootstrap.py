"""The uncertainty of VaR and ES that comes from having only so many claims."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Count, compound_of
from engine.analyses.fitting.frequency_fit import fit_again
from engine.analyses.fitting.severity_fit import fit_family
from engine.analyses.fitting.sketch import Sketcher
from engine.core.progress import quietly, tell
from engine.errors import ModelError
from engine.numerics import Array, limits_allowed

_FIRST = 40  # resamples: the fewest that put one beyond each end of a 95% interval
_LEAST_YEARS = 5  # fewer say little about their own spread, so their counts are redrawn as Poisson


@dataclass(frozen=True, eq=False)
class Resamples:
    """`values[i, j]` holds VaR and ES at level j from resample i. `failed` resamples could not be fitted."""

    levels: tuple[float, ...]
    values: Array
    failed: int
    wanted: int

    @property
    def done(self) -> int:
        return len(self.values) + self.failed

    def interval(self, level_index: int, figure: int) -> tuple[float, float, float]:
        """The 2.5%, 50% and 97.5% points of VaR (figure 0) or ES (figure 1)."""
        if not len(self.values):
            return math.nan, math.nan, math.nan
        low, middle, high = np.quantile(self.values[:, level_index, figure], [0.025, 0.5, 0.975], method="inverted_cdf")
        return float(low), float(middle), float(high)


def bootstrap(
    claims: Claims, severity: Fit, count: Count, policy: Mapping[str, Any], levels: Sequence[float]
) -> Iterator[Resamples]:
    """Redraw the claims and the years with replacement, refit both, and recompute. A count that is no fit stays.

    It gives a first result soon, another each time the resamples have doubled, and the whole at the end.
    """
    with quietly():
        figures = Sketcher(compound_of(claims.sample, severity, count, policy), levels)
    counts = np.array(list(claims.counts_by_year.values()), dtype=float)
    weights, sample = claims.relative_exposures, claims.sample.grouped

    @limits_allowed
    def resample(rng: np.random.Generator) -> Array:
        redrawn = sample.redrawn(rng)
        refitted = fit_family(severity.family, redrawn, claims.tail_threshold, severity)
        recounted = _recount(count.family, counts, weights, rng) if isinstance(count, Fit) else count
        return figures(compound_of(redrawn, refitted, recounted, policy))

    values, due = list[Array](), _FIRST
    for done in range(1, claims.resamples + 1):
        tell("The fit's interval", done / claims.resamples)
        try:
            with quietly():
                found = resample(np.random.default_rng([claims.seed, done]))
            values += [found] * (not np.isnan(found).any())
        except ModelError:
            pass  # it is counted as failed
        if done in (due, claims.resamples):
            due *= 2
            yield Resamples(tuple(levels), np.array(values), done - len(values), claims.resamples)


def _recount(family: str, counts: Array, weights: Array, rng: np.random.Generator) -> Fit:
    enough = counts.size >= _LEAST_YEARS
    years = rng.integers(counts.size, size=counts.size) if enough else np.arange(counts.size)
    redrawn = counts[years] if enough else rng.poisson(counts).astype(float)
    return fit_again(family, redrawn, weights[years])
