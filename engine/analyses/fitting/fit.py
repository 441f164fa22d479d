"""The result of fitting one family of distributions to claims, and the ranking of such results.

Severities and frequencies are both fitted by maximum likelihood, and both give a `Fit`. Fits are ranked by Akaike's
information criterion, AIC = 2 k − 2 log L for k estimated parameters and a likelihood L. A lower AIC is better.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.distributions.summary import json_number
from engine.numerics import Array

# A quick refit stops once a step promises less than this gain in log-likelihood. Such a step would move an estimate by
# only 3% of its standard error.
ROUGH_GAIN = 1e-3
# AICs this close are equal, as for one distribution under two names, such as the Lomax and the generalised Pareto.
SAME_AIC = 1e-3
CLOSE_AIC = 2  # fits this near the best AIC are about as well supported


@dataclass(frozen=True, eq=False)
class LikelihoodPeak:
    """The maximum of a severity's likelihood, in the optimiser's coordinates, from which a refit can start.

    `x` holds the parameters, most of them as logarithms, for claims that have been divided by `unit`. `covariance` is
    that of `x`, from the observed information.
    """

    x: Array
    unit: float
    covariance: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """One family of distributions, fitted to claim sizes or to yearly counts.

    `parameters` holds the values as the study file has them, and is empty if the fit failed. `errors` holds the
    standard error of each estimate. `loglik` is the log-likelihood, or NaN for a fit that is not by likelihood alone,
    such as the observed claims. `distance` is the upper-tail Anderson-Darling distance from the claims. `note` says why
    the fit failed or is unreliable. A severity has a `peak` if its likelihood has a clear maximum.
    """

    family: str
    parameters: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    loglik: float = math.nan
    parameter_count: int = 0
    distance: float = math.nan
    note: str = ""
    peak: LikelihoodPeak | None = None

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.loglik

    @property
    def table(self) -> dict[str, Any]:
        """The distribution as a table of the study file."""
        return {"family": self.family, **self.parameters}

    def as_dict(self) -> dict[str, Any]:
        """Return the fit as it appears in the JSON output."""
        return {
            "family": self.family,
            "parameters": self.parameters,
            "loglik": json_number(self.loglik),
            "aic": json_number(self.aic),
            "tail_distance": json_number(self.distance),
            "standard_errors": {name: json_number(error) for name, error in self.errors.items()},
            "note": self.note,
        }


def worth_showing(fits: Sequence[Fit]) -> list[Fit]:
    """Return the fits without the failures, and without any that is both unreliable and well behind the best."""
    best = min((fit.aic for fit in fits if math.isfinite(fit.aic)), default=math.inf)
    return [fit for fit in fits if fit.parameters and not (fit.note and fit.aic > best + CLOSE_AIC)]


def ranked(fits: Iterable[Fit]) -> list[Fit]:
    """Return the fits in order of AIC, with the best first and the failures last."""
    return sorted(fits, key=lambda fit: round(fit.aic, 6) if fit.parameters else math.inf)
