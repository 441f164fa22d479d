"""The uncertainty in a fitted risk's VaR and ES that comes from having only so many claims.

The method is the percentile bootstrap. Each resample redraws the claims and the years with replacement, fits the same
severity and frequency families again, and computes VaR and ES (expected shortfall) of the annual loss. The 2.5% and
97.5% points of those figures, over all the resamples, are the ends of a 95% interval.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Count, compound_of
from engine.analyses.fitting.frequency_fit import fit_resampled_counts
from engine.analyses.fitting.severity_fit import fit_family
from engine.analyses.fitting.sketch import Sketcher
from engine.core.progress import quietly, report_progress
from engine.errors import ModelError
from engine.model.compound import Compound
from engine.numerics import Array, limits_allowed

VAR = 0  # the position of VaR among the two figures at a level
ES = 1  # and that of ES

_FIRST_BATCH = 40  # resamples in the first result: the fewest that put one beyond each end of a 95% interval
_LEAST_YEARS = 5  # fewer years say little about their own spread, so their counts are redrawn as Poisson


class BootstrapInterval(NamedTuple):
    """The 2.5%, 50% and 97.5% points of one figure over the resamples."""

    lower: float
    median: float
    upper: float


@dataclass(frozen=True, eq=False)
class Resamples:
    """The figures of the resamples that have been drawn so far, out of the number `wanted`.

    `values[i, j]` holds VaR and ES at `levels[j]` from resample i. The `failed` resamples could not be fitted, and have
    no row there.
    """

    levels: tuple[float, ...]
    values: Array
    failed: int
    wanted: int

    @property
    def done(self) -> int:
        """The number of resamples drawn, including those that failed."""
        return len(self.values) + self.failed

    def interval(self, level_index: int, figure: int) -> BootstrapInterval:
        """Return the interval of a figure, which is `VAR` or `ES`, at one level. It is NaN if every resample failed."""
        if not len(self.values):
            return BootstrapInterval(math.nan, math.nan, math.nan)
        points = np.quantile(self.values[:, level_index, figure], [0.025, 0.5, 0.975], method="inverted_cdf")
        return BootstrapInterval(*points.tolist())


def bootstrap(
    claims: Claims,
    severity: Fit,
    count: Count,
    policy: Mapping[str, Any],
    levels: Sequence[float],
    annual: Compound | None = None,
) -> Iterator[Resamples]:
    """Yield the resamples so far: after a first small batch, each time their number has doubled, and at the end.

    `severity` and `count` are the fits to the claims as they are. If `count` is a frequency that the user typed, and
    not a `Fit`, it is held fixed, as is the law of any `annual` total beside the claims. Each resample has its own
    random stream, from the claims' seed and its number.
    """
    with quietly():
        var_and_es = Sketcher(compound_of(claims.sample, severity, count, policy), levels, annual)
    yearly_counts = np.array(list(claims.counts_by_year.values()), dtype=float)
    exposures = claims.relative_exposures
    sample = claims.sample.grouped

    @limits_allowed
    def figures_of_one_resample(rng: np.random.Generator) -> Array:
        redrawn = sample.redrawn(rng)
        new_severity = fit_family(severity.family, redrawn, claims.tail_threshold, near=severity)
        new_count = _resampled_count(count.family, yearly_counts, exposures, rng) if isinstance(count, Fit) else count
        return var_and_es(compound_of(redrawn, new_severity, new_count, policy))

    values: list[Array] = []
    next_report = _FIRST_BATCH
    for done in range(1, claims.resamples + 1):
        report_progress("The fit's interval", done / claims.resamples)
        try:
            with quietly():
                figures = figures_of_one_resample(np.random.default_rng([claims.seed, done]))
            if not np.isnan(figures).any():
                values.append(figures)
        except ModelError:
            pass  # it is counted as failed
        if done in (next_report, claims.resamples):
            next_report *= 2
            yield Resamples(tuple(levels), np.array(values), failed=done - len(values), wanted=claims.resamples)


def _resampled_count(family: str, counts: Array, exposures: Array, rng: np.random.Generator) -> Fit:
    """Redraw the yearly counts, and return the family's fit to them."""
    if counts.size < _LEAST_YEARS:
        return fit_resampled_counts(family, rng.poisson(counts).astype(float), exposures)
    years = rng.integers(counts.size, size=counts.size)
    return fit_resampled_counts(family, counts[years], exposures[years])
