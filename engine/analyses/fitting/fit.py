"""One fitted distribution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.distributions.summary import plain
from engine.numerics import Array

ROUGH_GAIN = 1e-3  # of the log-likelihood: a step that promises less moves an estimate by 3% of its error
SAME_AIC = 1e-3  # as of one distribution under two names, such as the Lomax and the generalised Pareto
CLOSE_AIC = 2  # fits this near the best are about as well supported


@dataclass(frozen=True, eq=False)
class Search:
    """The peak of a likelihood on the scale on which it was sought, for claims in this money `unit`."""

    x: Array
    unit: float
    covariance: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """`parameters` is a table of the study file without its family; it is empty if the fit failed.

    `note` says why it failed or is in doubt. A fit that is not by likelihood alone has no `loglik`.
    """

    family: str
    parameters: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    loglik: float = math.nan
    estimated: int = 0
    distance: float = math.nan
    note: str = ""
    search: Search | None = None

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.loglik

    @property
    def table(self) -> dict[str, Any]:
        return {"family": self.family, **self.parameters}

    def as_dict(self) -> dict[str, Any]:
        errors = {name: plain(error) for name, error in self.errors.items()}
        figures = {"loglik": plain(self.loglik), "aic": plain(self.aic), "tail_distance": plain(self.distance)}
        return {
            "family": self.family,
            "parameters": self.parameters,
            **figures,
            "standard_errors": errors,
            "note": self.note,
        }


def worth_showing(fits: Sequence[Fit]) -> list[Fit]:
    """All but the failures, and those that found no clear peak and are well behind the best."""
    best = min((fit.aic for fit in fits if math.isfinite(fit.aic)), default=math.inf)
    return [fit for fit in fits if fit.parameters and not (fit.note and fit.aic > best + CLOSE_AIC)]


def ranked(fits: Iterable[Fit]) -> list[Fit]:
    """Best AIC first, failures last."""
    return sorted(fits, key=lambda fit: round(fit.aic, 6) if fit.parameters else math.inf)
