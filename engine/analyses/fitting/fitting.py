"""Fits every family of severity and frequency to a set of claims, and works out what the fits imply.

`fit` is the entry point for the Data page, the command line and the report. The other functions combine a fitted
severity and count into a model of the annual loss, find its VaR, and give the points for the plots by which a user
judges a fit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.fitting import severity_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.frequency_fit import chosen_count, fit_counts, scaled
from engine.analyses.fitting.sample import Sample
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import quietly, report_progress
from engine.distributions.effort import Effort
from engine.distributions.summary import json_number
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.model.policy import read_compound
from engine.model.severity import read_severity
from engine.numerics import Array

Count = Fit | Mapping[str, Any]  # a fitted frequency, or the frequency table that a risk already has

_PLOT_POINTS = 600  # ranks that a plot picks from a large sample, which trades detail for drawing time
_MOST_UNSEEN = 1e6  # a fit that implies so many claims for each one in the file is refused
_VAR_DIGITS = 4  # significant digits of the VaR by which fits are compared
_LEAST_FOR_MEAN_EXCESS = 5  # claims, below which no mean excess is plotted
_LEAST_EXCESSES = 3  # claims above the highest threshold of that plot


@dataclass(frozen=True, eq=False)
class Fitting:
    """All the fits to one set of claims.

    `severities` are ranked by AIC. After those come the two that have no AIC, and then the failures. The two are the
    splice (the observed claims up to a point, and a fitted tail beyond it) and the observed claims alone. `frequencies`
    are ranked too, and `wanted_count` is the family of frequency that the user asked for, if any.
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
        """The severity to use: the splice if there is one, or else the best AIC among the fits with a clear peak."""
        usable = [fit for fit in self.severities if fit.parameters]
        if not usable:
            raise ModelError("no distribution can be fitted to these claims")
        return min(usable, key=lambda fit: (fit.family != "splice", bool(fit.note)))

    def families(self, severities: Sequence[str], frequencies: Sequence[str]) -> tuple[str, str]:
        """Return the families of severity and frequency to select, given those that are preferred, in order.

        Each is the first preferred family that has a fit, or else the best. A splice can be selected even if it
        failed, so that the user sees the reason.
        """
        offered = [fit.family for fit in self.severities if fit.parameters or fit.family == "splice"]
        best = self.best.family if any(fit.parameters for fit in self.severities) else ""
        severity = next((family for family in severities if family in offered), best)
        count = chosen_count(self.frequencies, frequencies)
        return severity, (count.family if count else "")

    def as_dict(self) -> dict[str, Any]:
        """Return the claims' totals and all the fits, as the command line prints them in JSON."""

        def described(fit: Fit) -> dict[str, Any]:
            entry = fit.as_dict()
            if self.claims.threshold_column or self.claims.sample.has_own_thresholds:
                entry["count_factor"] = json_number(unseen_factor(self.claims.sample, fit))
            return entry

        spliced = [described(fit) for fit in self.severities if fit.family == "splice" and fit.parameters]
        return {
            "count": self.claims.count,
            "sum": math.fsum(self.claims.used) if self.claims.has_single_amounts else None,
            "threshold": self.claims.threshold,
            "counts_by_year": {str(year): count for year, count in self.claims.counts_by_year.items()},
            "forecast_exposure": self.claims.fitted_exposure,
            "severity": [described(fit) for fit in self.severities if math.isfinite(fit.loglik)],
            "frequency": [fit.as_dict() for fit in self.frequencies if fit.parameters],
            "frequency_used": self.count.family if self.count else None,
            **({"splice": spliced[0]} if spliced else {}),
            "failed": [
                {"family": fit.family, "note": fit.note}
                for fit in self.severities + self.frequencies
                if not fit.parameters
            ],
        }


def fit(claims: Claims, wanted_count: str = "") -> Fitting:
    """Return every fit to the claims. If a family of count is wanted and cannot be fitted, that is an error."""
    frequencies = count_fits(claims)
    if wanted_count:
        wanted = next((count for count in frequencies if count.family == wanted_count), None)
        if not (wanted and wanted.parameters):
            why = wanted.note if wanted else "The claims have no dates."
            raise ModelError(f"{wanted_count} cannot be used. {why}", "frequency")
    spliced = [severity_fit.spliced(claims.sample, claims.tail_threshold)] if claims.tail_threshold else []
    parametric = severity_fit.fit_all(claims.sample)
    succeeded = [severity for severity in parametric if severity.parameters]
    failed = [severity for severity in parametric if not severity.parameters]
    severities = [*succeeded, *spliced, severity_fit.observed(claims.sample), *failed]
    return Fitting(claims, severities, frequencies, wanted_count)


def count_fits(claims: Claims) -> list[Fit]:
    """Return the fits to the yearly counts, ranked by AIC."""
    return fit_counts(list(claims.counts_by_year.values()), claims.relative_exposures)


def unseen_factor(sample: Sample, severity: Fit) -> float:
    """Return the number of claims above the common threshold for each one that is in the file, under a fit."""
    return sample.unseen_factor(read_severity(severity.table)) if sample.has_own_thresholds else 1.0


def count_for(sample: Sample, severity: Fit, frequency: Fit) -> Fit:
    """Return the fitted frequency, raised to count the claims that their own thresholds kept out of the file."""
    factor = unseen_factor(sample, severity)
    if not factor < _MOST_UNSEEN:  # which also catches NaN
        raise ModelError(
            "under this fit, a claim would hardly ever exceed its deductible; choose another fit", "threshold_column"
        )
    return frequency if factor == 1 else scaled(frequency, factor)


def compound_of(sample: Sample, severity: Fit, count: Count, policy: Mapping[str, Any]) -> Compound:
    """Return the model of the annual loss with this severity, count and policy terms."""
    frequency = count_for(sample, severity, count).table if isinstance(count, Fit) else count
    table = {"frequency": frequency, "severity": severity.table}
    if policy:
        table["policy"] = policy
    return read_compound(table).collective


def implied_vars(
    fitting: Fitting, count: Count, policy: Mapping[str, Any], level: float, annual: Compound | None = None
) -> list[Figure]:
    """Return the VaR of the year's loss under each fitted severity, or UNKNOWN where a fit gives no valid model.

    The loss includes the risk's `annual` total, if it has one.
    """
    figures = []
    for index, severity in enumerate(fitting.severities):
        report_progress("Computing the VaR of each fit", index / len(fitting.severities))
        try:
            with quietly():
                compound = compound_of(fitting.claims.sample, severity, count, policy)
                parts = [compound, annual] if annual else [compound]
                figures.append(Inversion(IndependentSum(parts), Effort(_VAR_DIGITS)).quantile(level))
        except ModelError:
            figures.append(UNKNOWN)
    return figures


class ClaimsAgainstFit(NamedTuple):
    """The points for plotting claims against a fit.

    `amounts` are claims in increasing order. `observed_tails` and `fitted_tails` are the chances of exceeding them, by
    the data and by the fit. `fitted_quantiles` are the amounts at which the fit has the observed tails.
    """

    amounts: Array
    observed_tails: Array
    fitted_quantiles: Array
    fitted_tails: Array


def compare_with_claims(sample: Sample, fitted: Fit) -> ClaimsAgainstFit:
    """Return the points for plotting a fit against claims from the whole range, most densely among the largest."""
    with_mass = np.flatnonzero(sample.masses)
    crowded_ranks = np.geomspace(1, with_mass.size, _PLOT_POINTS)
    even_ranks = np.linspace(1, with_mass.size, _PLOT_POINTS)
    ranks_from_top = np.unique(np.append(crowded_ranks, even_ranks).astype(int))
    shown = with_mass[-ranks_from_top[::-1]]
    amounts = sample.amounts[shown]
    observed_tails = sample.tails[shown] + sample.masses[shown] / 2
    severity = read_severity(fitted.table)
    limit = sample.amounts[-1] if sample.capped[-1] else math.inf
    quantiles = np.minimum(severity.isf(observed_tails), limit)
    return ClaimsAgainstFit(amounts, observed_tails, quantiles, severity.sf(amounts))


def mean_excess(sample: Sample) -> tuple[Array, Array]:
    """Return thresholds, and the mean of the claims' excesses over each.

    A generalised Pareto tail shows as a straight line.
    """
    has_mass = sample.masses > 0
    descending = sample.amounts[has_mass][::-1]
    masses = sample.masses[has_mass][::-1]
    if descending.size < _LEAST_FOR_MEAN_EXCESS:
        return np.empty(0), np.empty(0)
    counts_above = np.unique(np.geomspace(_LEAST_EXCESSES, descending.size - 1, _PLOT_POINTS).astype(int))[::-1]
    thresholds = descending[counts_above]
    means_of_largest = np.cumsum(masses * descending) / np.cumsum(masses)
    return thresholds, means_of_largest[counts_above - 1] - thresholds
