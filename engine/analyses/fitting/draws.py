"""Draws the models that a fitted risk's claims leave plausible, from which the fit's intervals are found.

The parameters come from their posterior, at scrambled Sobol' points. A few hundred of those place the ends of a 95%
interval as surely as a thousand random draws. Observed claims, alone or as the body of a splice, are given random
weights, which is the Bayesian bootstrap (Rubin, 1981).

A parameter has the user's prior if the risk takes its uncertainty from the claims, and is otherwise flat. Where that
posterior would be improper, or too wide to compute, the parameter at fault is given a wide prior instead.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.posterior import mended_posterior, posterior_of
from engine.analyses.fitting.quantiles import DrawnPoints
from engine.analyses.fitting.sketch import SimilarModels
from engine.core.frozen import FrozenTable
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.errors import ModelError, Place
from engine.model.frequency import FREQUENCIES, MAX_COUNT, Frequency, read_frequency
from engine.model.severity import Severity, read_severity
from engine.model.uncertain.models import with_values
from engine.model.uncertain.reading import read_uncertainty
from engine.model.uncertain.rules import values_at
from engine.numerics import limits_allowed
from engine.numerics.sobol import Sobol

_Values = Sequence[tuple[Place, float]]

_BATCH_BITS = 8
BATCH_SIZE = 2**_BATCH_BITS  # draws that are made and valued together, which bounds the memory
# The count that is drawn in place of a binomial, which cannot be scaled up for claims that went unseen. It varies more.
_POISSON = FrozenTable(FREQUENCIES["poisson"].example())


@dataclass(frozen=True, eq=False)
class DrawBatch:
    """Some `models`: first the risk's own, which is the fit, and then one for each of the drawn `points`.

    Draws that made no model are left out.
    """

    models: SimilarModels
    points: DrawnPoints


class FitDraws:
    """The draws for a `risk` whose severity is the fit of its `claims`.

    The count is drawn if it is the fit too, or if the risk takes its uncertainty from the claims.
    """

    def __init__(self, risk: FrozenTable, claims: Claims, count_is_fit: bool) -> None:
        self._risk = risk
        self._claims = claims
        self._typed_count = read_frequency(risk["frequency"])
        self._typed_size = read_severity(risk["severity"])
        self._count_table = risk["frequency"] if count_is_fit else None
        if count_is_fit and risk["frequency"]["family"] == "binomial" and claims.sample.has_own_thresholds:
            self._count_table = _POISSON
        uncertainty = read_uncertainty(risk)
        self.is_from_claims = bool(uncertainty and uncertainty.from_claims)
        if uncertainty and self.is_from_claims:
            self._count_table = risk["frequency"]
            self.posterior = posterior_of(risk, uncertainty)
        else:
            self.posterior = mended_posterior(claims, self._count_table, risk["severity"])
        # The severity takes the first coordinates, which are the most evenly spread.
        self._laws = (*self.posterior.parameters.of("severity"), *self.posterior.parameters.of("frequency"))
        dimensions = sum(len(law.places) for law in self._laws)
        self._points = Sobol(np.random.default_rng(claims.seed), dimensions, _BATCH_BITS)

    @property
    def draws_count(self) -> bool:
        """Whether the count's parameters are drawn, and not held as they are typed."""
        return bool(self.posterior.parameters.of("frequency"))

    @property
    def with_priors(self) -> list[str]:
        """The names of the parameters that have priors: the user's if it `is_from_claims`, and otherwise wide ones."""
        return [marginal.name for marginal in self.posterior.marginals.values() if marginal.prior]

    @cached_property
    def first(self) -> DrawBatch:
        """The first batch, which is kept because the intervals of layers use it too."""
        return self.batch(0)

    @limits_allowed
    def batch(self, number: int) -> DrawBatch:
        """Return the batch with this number, counted from 0. The last may be short."""
        size = min(BATCH_SIZE, self._claims.resamples - number * BATCH_SIZE)
        places = [place for law in self._laws for place in law.places]
        levels = np.reshape([self._points.coordinate(index, number)[:size] for index in range(len(places))], (-1, size))
        scores = special.ndtri(levels)
        values, weights = values_at(self._laws, scores)
        rng = self._points.generator(number)
        models = {-1: (self._typed_count, self._typed_size)}
        for index, point in enumerate(values.T.tolist()):
            report_progress()
            if weights[index]:  # which it has not if a value is too large for a float
                with suppress(ModelError):
                    models[index] = self._model(list(zip(places, point, strict=True)), rng)
        frequencies, severities = zip(*models.values(), strict=True)
        kept = list(models)[1:]
        similar = SimilarModels(frequencies, severities, self._risk.get("policy", {}))
        return DrawBatch(similar, DrawnPoints(scores.T[kept], weights[kept]))

    def _model(self, values: _Values, rng: np.random.Generator) -> tuple[Frequency, Severity]:
        """Return the frequency and the severity at some values, or raise a ModelError if they make none."""
        severity = self._severity([(place[1:], value) for place, value in values if place[0] == "severity"], rng)
        of_count = [(place[1:], value) for place, value in values if place[0] == "frequency"]
        frequency = (
            read_frequency(with_values(self._count_table, of_count, FREQUENCIES)) if of_count else self._typed_count
        )
        if unseen_factor := self.posterior.parameters.unseen_factor:
            factor = unseen_factor(severity)
            if not factor * frequency.moments.mean <= MAX_COUNT:
                raise ModelError("under some plausible parameters, a claim would hardly ever exceed its deductible")
            frequency = frequency.scaled(factor)
        return frequency, severity

    def _severity(self, values: _Values, rng: np.random.Generator) -> Severity:
        if self._risk["severity"]["family"] == "discrete":
            return self._observed(math.inf, rng)
        table = with_values(self._risk["severity"], values)
        if table["family"] != "splice":
            return read_severity(table)
        body = self._observed(table["threshold"], rng)
        return Severity.mixture([(table["weight"], body), (1 - table["weight"], read_severity(table["tail"]))])

    def _observed(self, up_to: float, rng: np.random.Generator) -> Severity:
        """Return the law of the observed claims up to an amount, with random weights."""
        sample = self._claims.sample.grouped
        kept = sample.amounts <= up_to
        masses = replace(sample, weights=rng.standard_gamma(sample.weights)).masses[kept]
        return Severity((), sample.amounts[kept], masses / masses.sum())
