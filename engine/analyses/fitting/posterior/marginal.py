"""The posterior of one parameter by itself, and how it compares with the parameter's prior and with the data.

The data's weight Z says how little the posterior depends on the prior. Tilt the prior so that its mean moves: the
posterior's mean then moves by 1 - Z times as much. For a conjugate prior that is the credibility factor, for which the
posterior mean is Z x (the data's estimate) + (1 - Z) x (the prior's mean).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analyses.fitting.posterior.laws import densities_of, posterior_law
from engine.analyses.fitting.posterior.likelihood import ANY_CHANCE, Likelihood, TailIndexes
from engine.analyses.fitting.posterior.lines import ROUGH_POINTS
from engine.analyses.fitting.posterior.single import SingleLaw, log_density_of_first, running_area, single_law
from engine.analyses.fitting.posterior.tails import tail_indexes
from engine.core.figure import number_text
from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.model.uncertain.laws import ParameterLaw
from engine.model.uncertain.priors import Prior
from engine.numerics import Array, limits_allowed

_TAIL = 0.025  # the chance on each side of a 95% interval. The prior and the data conflict beyond the same chance.
_PLOTTED_LEVELS = special.ndtr(np.linspace(-3.2, 3.2, 81))  # at whose quantiles each law is plotted
_EVEN_POINTS = 60  # further points of a plot, which fill any gaps between the laws
_PRIOR_SCORES = np.linspace(-6, 6, 481)  # on which a prior is averaged
_SHOWN_DIGITS = 3


class Densities(NamedTuple):
    """The densities of a parameter's `prior` (or None), of the data's `likelihood` and of the `posterior`, at `x`.

    The likelihood is the posterior that the parameter would have with no prior, scaled to an area of 1 over x. If the
    prior `is_discrete`, x holds its alternatives and the three hold their probabilities.
    """

    x: Array
    prior: Array | None
    likelihood: Array
    posterior: Array
    is_discrete: bool = False


@dataclass(frozen=True, eq=False)
class Marginal:
    """The posterior of the parameter with this `name`, taken from the `joint` law of a `likelihood` and its `priors`.

    `mean` and `sd` are infinite if the posterior's tail is too heavy. `lower` and `upper` bound its central 95%.
    """

    name: str
    joint: ParameterLaw
    likelihood: Likelihood
    priors: Mapping[str, Prior]

    @cached_property
    def _single(self) -> SingleLaw:
        return single_law(self.joint, (*self.likelihood.place, self.name))

    @property
    def law(self) -> ParameterLaw:
        return self._single.law

    @property
    def prior(self) -> Prior | None:
        return self.priors.get(self.name)

    @cached_property
    def _tail_indexes(self) -> TailIndexes:
        return tail_indexes(self.joint, self.name)

    @property
    def mean(self) -> float:
        if self._tail_indexes.upper <= 1:
            return math.inf
        return self._single.moment(1, 0.0, self._tail_indexes) if self._tail_indexes.lower > 1 else -math.inf

    @property
    def sd(self) -> float:
        if min(self._tail_indexes) <= 2:
            return math.inf
        return math.sqrt(self._single.moment(2, self.mean, self._tail_indexes))

    @property
    def lower(self) -> float:
        return float(self._single.quantiles(np.array(_TAIL)))

    @property
    def upper(self) -> float:
        return float(self._single.quantiles(np.array(1 - _TAIL)))

    @cached_property
    @limits_allowed
    def data_weight(self) -> float:
        """The weight of the data, from 0 to 1. It is 1 if there is no prior."""
        if not self.prior:
            return 1.0

        def covariance(values: Array, masses: Array) -> float:
            tilts = self._tilt(values)
            masses = np.where(np.isfinite(tilts), masses, 0.0)
            return float(np.cov(values, np.where(masses > 0, tilts, 0.0), aweights=masses, ddof=0)[0, 1])

        before = covariance(*_nodes(self.prior))
        return float(np.clip(1 - covariance(*self._single.nodes) / before, 0, 1)) if before > 0 else 0.0

    def _tilt(self, values: Array) -> Array:
        """Return the function whose exponential moves the mean of a conjugate prior and keeps its strength."""
        assert self.prior
        unknown = self.likelihood.unknowns[self.name]
        if unknown.support == ANY_CHANCE:
            return np.asarray(special.logit(values))
        if self.name in self.likelihood.divisors:
            return -1 / values
        return np.log(values) if unknown.is_logarithmic else values

    @cached_property
    def conflict(self) -> str:
        """A warning if the prior lies almost wholly to one side of what the data say, or else nothing."""
        if not self.prior:
            return ""
        x, density = self._data_curve
        levels = running_area(density, x)
        values, masses = _nodes(self.prior)
        chance_of_being_higher = float(np.interp(values, x, levels) @ masses)
        if not abs(chance_of_being_higher - 0.5) > 0.5 - _TAIL:
            return ""
        from_data = number_text(float(np.interp(0.5, levels, x)), _SHOWN_DIGITS)
        from_prior = number_text(float(self.prior.quantile_at(np.zeros(1))[0]), _SHOWN_DIGITS)
        return (
            f"The prior for {self.name} conflicts with the claims: it centres on {from_prior}, while the claims point "
            f"to about {from_data}. The posterior is a compromise that neither supports well, so check both."
        )

    @limits_allowed
    def curves(self) -> Densities:
        """Return the prior, the likelihood and the posterior, to be drawn in one plot."""
        if self.prior and self.prior.alternatives:
            (x,), chances = self.prior.alternatives
            values, masses = self._single.nodes
            after = (x[:, None] == values) @ masses
            return Densities(x, chances, after / chances / (after / chances).sum(), after, is_discrete=True)
        x, likelihood = self._data_curve
        prior = np.exp(self.prior.log_density(x[None])) if self.prior else None
        return Densities(x, prior, likelihood, self._single.density(x))

    @cached_property
    @limits_allowed
    def _data_curve(self) -> tuple[Array, Array]:
        """Points that span the prior, the data and the posterior, and the data's density there."""
        spans = [self._single.quantiles(_PLOTTED_LEVELS)]
        if not self.prior:
            return spans[0], self._single.density(spans[0])
        unknown = self.likelihood.unknowns[self.name]
        others = {name: prior for name, prior in self.priors.items() if name != self.name}
        spans.append(self.prior.quantile_at(special.ndtri(_PLOTTED_LEVELS)))
        try:
            alone = single_law(posterior_law(self.likelihood, others), self.prior.place)
        except ModelError:  # the data alone make no proper posterior, so the plot shows a stretch of their likelihood
            alone = None
        spans.append(alone.quantiles(_PLOTTED_LEVELS) if alone else np.array([unknown.typical]))
        x = np.concatenate(spans)
        even = np.geomspace if unknown.is_logarithmic and x.min() > 0 else np.linspace
        x = np.unique(np.append(x, even(x.min(), x.max(), _EVEN_POINTS)))
        heights = alone.density(x) if alone else self._likelihood_at(x, others)
        return x, heights / running_area(heights, x)[-1]

    def _likelihood_at(self, x: Array, others: Mapping[str, Prior]) -> Array:
        """Return the likelihood, up to a constant, with the other parameters integrated out under their priors."""
        by_case = [
            log_prior + log_density_of_first(density.with_first(self.name), x, ROUGH_POINTS)
            for log_prior, density in densities_of(self.likelihood, others)
            if density.is_possible
        ]
        logs = np.logaddexp.reduce(by_case)
        heights: Array = np.exp(logs - logs.max())
        return heights


def _nodes(prior: Prior) -> tuple[Array, Array]:
    """Return values and masses by which to average over a prior."""
    if prior.alternatives:
        return prior.alternatives.values[0], prior.alternatives.weights
    return prior.quantile_at(_PRIOR_SCORES), special.softmax(-(_PRIOR_SCORES**2) / 2)
