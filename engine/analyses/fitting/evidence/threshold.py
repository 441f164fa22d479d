"""The evidence for a threshold: whether the tail that is fitted above it stays the same above higher ones.

If the claims above a threshold follow a generalised Pareto distribution (GPD), so do those above any higher one, with
the same index ξ. The GPD is therefore fitted again to the largest half of the claims, the largest quarter and so on.
The tail is steady if the ξ at the threshold lies in the 95% band of each of those fits (Coles, 2001, section 4.3).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import unseen_factor
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.severity_fit import fit_one
from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.model.severity import read_severity

RETURN_PERIOD = 200  # years, of the single claim by which the fitted tails are compared in money

_FEWEST_CLAIMS = 12  # above a threshold, for its fit to be worth comparing
_MOST_HIGHER = 4  # thresholds above the one in use; with more, one would often miss by chance
_Z_95 = 1.959964  # the 97.5% point of the standard normal distribution


@dataclass(frozen=True)
class TailAbove:
    """The GPD fit to the `count` claims above a `threshold`. Its figures are NaN if it has no clear peak.

    `index` is ξ, and `margin` half the width of its 95% band. `rare_claim` is the size, before any limit, that one
    claim exceeds in each RETURN_PERIOD on average. It is NaN for claims with no dates.
    """

    threshold: float
    count: int
    index: float = math.nan
    margin: float = math.nan
    rare_claim: float = math.nan

    def differs_from(self, other: TailAbove) -> bool:
        """Return whether another fit's index lies outside this one's band."""
        return abs(other.index - self.index) > self.margin


@dataclass(frozen=True)
class ThresholdEvidence:
    """The tail above the threshold `in_use`, above some `higher` ones, and above a `lower` one if the claims allow."""

    in_use: TailAbove
    higher: tuple[TailAbove, ...]
    lower: TailAbove | None


def threshold_evidence(claims: Claims, threshold: float) -> ThresholdEvidence:
    """Return the evidence for starting the tail at this amount, which is the claims' threshold or is above it."""
    sample = claims.sample if threshold == claims.sample.threshold else claims.sample.beyond(threshold)
    count = sample.amounts.size
    years = float(claims.relative_exposures.sum())
    steps = min(_MOST_HIGHER, math.ceil(math.log2(max(count / _FEWEST_CLAIMS, 1))))
    counts_above = np.geomspace(count, _FEWEST_CLAIMS, steps + 1)[1:]
    higher_thresholds = {_threshold_leaving(sample, round(count_above)) for count_above in counts_above}
    higher = [_tail_above(sample.beyond(amount), years) for amount in sorted(higher_thresholds) if amount > threshold]

    whole = replace(claims, threshold=0.0, tail_threshold=None).sample
    lower_threshold = _threshold_leaving(whole, 2 * count) if whole.amounts.size > 2 * count else threshold
    lower = _tail_above(whole.beyond(lower_threshold), years) if lower_threshold < threshold else None
    return ThresholdEvidence(_tail_above(sample, years), tuple(tail for tail in higher if tail.count), lower)


def _threshold_leaving(sample: Sample, count: int) -> float:
    """Return an amount with at least so many claims above it, unless all are equal. It lies between two claims."""
    first_above = int(np.searchsorted(sample.amounts, sample.amounts[-count]))
    if not first_above:
        return sample.threshold
    return float(sample.amounts[first_above - 1] + sample.amounts[first_above]) / 2


def _tail_above(sample: Sample, years: float) -> TailAbove:
    """Return the fit to a sample above its threshold. `years` is the claims' whole exposure, or 0 with no dates."""
    report_progress("Fitting at each threshold")
    unknown = TailAbove(sample.threshold, sample.amounts.size)
    fit = fit_one("gpd", sample.grouped)
    if not fit.peak:
        return unknown
    try:
        severity = read_severity(fit.table)
    except ModelError:
        return unknown
    claims_in_return_period = RETURN_PERIOD * sample.count * unseen_factor(sample, fit) / years if years else math.nan
    has_rare_claim = 1 < claims_in_return_period < math.inf
    rare_claim = float(severity.isf(1 / claims_in_return_period)) if has_rare_claim else math.nan
    return replace(unknown, index=fit.parameters["xi"], margin=_Z_95 * fit.errors["xi"], rare_claim=rare_claim)
