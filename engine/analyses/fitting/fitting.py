"""All the fits to a set of claims, what each implies, and the points for judging them by eye."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting import severity_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.frequency_fit import chosen_count, fit_counts, scaled
from engine.analyses.fitting.sample import Sample
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import quietly, tell
from engine.distributions.effort import Effort
from engine.distributions.summary import plain
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.model.policy import read_compound
from engine.model.severity import read_severity
from engine.numerics import TIE, Array

Count = Fit | Mapping[str, Any]  # a fitted frequency, or the table of a risk's own

_POINTS = 600
_MOST_UNSEEN = 1e6  # claims for each one seen


@dataclass(frozen=True, eq=False)
class Fitting:
    """`severities` are ranked by AIC, and followed by the splice and the observed claims, which have none.

    `wanted_count` is the family of count that the user asked for, if any.
    """

    claims: Claims
    severities: list[Fit]
    frequencies: list[Fit]
    wanted_count: str = ""

    @property
    def count(self) -> Fit | None:
        """The fitted count to use, which is bounded only if the user asked for that. Claims with no dates have none."""
        return chosen_count(self.frequencies, [self.wanted_count])

    @property
    def best(self) -> Fit:
        """The splice if one is asked for, and otherwise the best AIC among the fits with a clear peak."""
        usable = [fit for fit in self.severities if fit.parameters]
        if not usable:
            raise ModelError("no distribution can be fitted to these claims")
        return min(usable, key=lambda fit: (fit.family != "splice", bool(fit.note)))

    def families(self, severities: Sequence[str], frequencies: Sequence[str]) -> tuple[str, str]:
        """Of each list the first that is on offer, or else the best. A splice that failed is shown with its reason."""
        offered = [fit.family for fit in self.severities if fit.parameters or fit.family == "splice"]
        best = self.best.family if any(fit.parameters for fit in self.severities) else ""
        severity = next((family for family in severities if family in offered), best)
        count = chosen_count(self.frequencies, frequencies)
        return severity, count.family if count else ""

    def as_dict(self) -> dict[str, Any]:
        used = self.claims.used

        def described(fit: Fit) -> dict[str, Any]:
            own = self.claims.threshold_column
            return fit.as_dict() | ({"count_factor": plain(unseen_factor(self.claims.sample, fit))} if own else {})

        spliced = [described(fit) for fit in self.severities if fit.family == "splice" and fit.parameters]
        return {
            "count": used.size,
            "sum": math.fsum(used),
            "threshold": self.claims.threshold,
            "counts_by_year": {str(year): count for year, count in self.claims.counts_by_year.items()},
            "forecast_exposure": self.claims.fitted_exposure,
            "severity": [described(fit) for fit in self.severities if math.isfinite(fit.loglik)],
            "frequency": [fit.as_dict() for fit in self.frequencies if fit.parameters],
            "frequency_used": self.count.family if self.count else None,
            **({"splice": spliced[0]} if spliced else {}),
            "failed": [
                {"family": f.family, "note": f.note} for f in self.severities + self.frequencies if not f.parameters
            ],
        }


def fit(claims: Claims, wanted_count: str = "") -> Fitting:
    """Return every fit to the claims. If a family of count is wanted and cannot be fitted, that is an error."""
    frequencies = count_fits(claims)
    if wanted_count and not any(found.family == wanted_count and found.parameters for found in frequencies):
        why = next((found.note for found in frequencies if found.family == wanted_count), "The claims have no dates.")
        raise ModelError(f"{wanted_count} cannot be used. {why}", "frequency")
    spliced = [severity_fit.spliced(claims.sample, claims.tail_threshold)] if claims.tail_threshold else []
    severities = severity_fit.fit_all(claims.sample)
    usable = sum(bool(found.parameters) for found in severities)
    severities[usable:usable] = [*spliced, severity_fit.observed(claims.sample)]
    return Fitting(claims, severities, frequencies, wanted_count)


def count_fits(claims: Claims) -> list[Fit]:
    """Return the fits to the yearly counts, ranked by AIC."""
    return fit_counts(list(claims.counts_by_year.values()), claims.yearly_exposures, claims.forecast_exposure)


def unseen_factor(sample: Sample, severity: Fit) -> float:
    """The claims above the threshold for each that passed its own, and so is in the file.

    Each one seen stands for 1 / S(its floor) of them (Horvitz and Thompson, 1952).
    """
    if (sample.floors == sample.threshold).all():
        return 1.0
    with np.errstate(all="ignore"):
        return float(sample.weights @ (1 / read_severity(severity.table).sf(sample.floors / TIE**2))) / sample.count


def count_for(sample: Sample, severity: Fit, frequency: Fit) -> Fit:
    """The count of all claims above the threshold, seen or not."""
    if not (factor := unseen_factor(sample, severity)) < _MOST_UNSEEN:
        raise ModelError("under this fit, claims would hardly ever pass their own thresholds", "threshold_column")
    return frequency if factor == 1 else scaled(frequency, factor)


def compound_of(sample: Sample, severity: Fit, count: Count, policy: Mapping[str, Any]) -> Compound:
    frequency = count_for(sample, severity, count).table if isinstance(count, Fit) else count
    table = {"frequency": frequency, "severity": severity.table} | ({"policy": policy} if policy else {})
    return read_compound(table).collective


def implied_vars(fitting: Fitting, count: Count, policy: Mapping[str, Any], level: float) -> list[Figure]:
    """VaR under each severity, to four digits."""
    found = []
    for index, severity in enumerate(fitting.severities):
        tell("VaR of each fit", index / len(fitting.severities))
        try:
            with quietly():
                compound = compound_of(fitting.claims.sample, severity, count, policy)
                found.append(Inversion(IndependentSum([compound]), Effort(4)).quantile(level))
        except ModelError:
            found.append(UNKNOWN)
    return found


def comparison(sample: Sample, fitted: Fit) -> tuple[Array, Array, Array, Array]:
    """Some of the claims with their observed tail, the fit's quantiles at those tails, and its tail at the claims."""
    held = np.flatnonzero(sample.masses)
    ranks = np.unique(np.append(np.geomspace(1, held.size, _POINTS), np.linspace(1, held.size, _POINTS)).astype(int))
    shown, severity = held[-ranks[::-1]], read_severity(fitted.table)
    amounts, tails = sample.amounts[shown], sample.tails[shown] + sample.masses[shown] / 2
    quantiles = np.minimum(severity.isf(tails), sample.amounts[-1] if sample.capped[-1] else math.inf)
    return amounts, tails, quantiles, severity.sf(amounts)


def mean_excess(sample: Sample) -> tuple[Array, Array]:
    """Thresholds, and the mean of the excesses over each. A GPD tail shows as a straight line."""
    held = sample.masses > 0
    descending, masses = sample.amounts[held][::-1], sample.masses[held][::-1]
    if descending.size < 5:
        return np.empty(0), np.empty(0)
    above = np.unique(np.geomspace(3, descending.size - 1, _POINTS).astype(int))[::-1]
    return descending[above], (np.cumsum(masses * descending) / np.cumsum(masses))[above - 1] - descending[above]
