"""The posterior of one parameter by itself, and how it compares with the parameter's prior and with the data.

The data's weight Z is the share of the way from the prior's mean to the data's estimate at which the posterior's mean
lies. The estimate is the peak of the likelihood. For a conjugate prior, Z is the credibility factor.

If the prior and the data agree, that way is too short to measure. Z then passes smoothly to the share by which the data
have narrowed the prior, which for a conjugate prior is the same number.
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
from engine.analyses.fitting.posterior.tails import prior_index, tail_indexes
from engine.core.figure import number_text
from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.model.uncertain.laws import ParameterLaw
from engine.model.uncertain.priors import Prior
from engine.numerics import Array, limits_allowed

_TAIL = 0.025  # the chance on each side of a 95% interval
_CONFLICT = 0.05  # the p-value below which the prior and the data conflict, as a test rejects a model
_NEAR_CONFLICT = 0.1  # and that below which a milder warning is given, since the two curves then plainly stand apart
# The search for the likelihood's peak: the plot's points on each side from which it starts, its rounds, and the points
# of each. Every round narrows it sixteenfold, so that it ends at about a millionth of the likelihood's width.
_PEAK_NEIGHBOURS = 4
_PEAK_ROUNDS = 5
_PEAK_POINTS = 33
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
        # Where there is no mean or no peak to compare, a positive parameter is measured by its logarithm.
        has_centres = self._peak is not None and prior_index(self.prior) > 1 and math.isfinite(self.mean)
        in_logs = self.likelihood.unknowns[self.name].is_logarithmic and not has_centres
        measure = np.log if in_logs else np.asarray

        def mean_and_spread(values: Array, masses: Array) -> tuple[float, float]:
            """The spread is the covariance with the tilt, which for a conjugate prior is 1 over its strength."""
            pairs = np.array([measure(values), np.log(values) if in_logs else self._tilt(values)])
            kept = (masses > 0) & np.isfinite(pairs).all(axis=0)
            covariance = np.cov(pairs[:, kept], aweights=masses[kept], ddof=0)[0, 1] if kept.any() else 0.0
            return float(measure(values[masses > 0]) @ masses[masses > 0]), float(covariance)

        before, spread_before = mean_and_spread(*_nodes(self.prior))
        after, spread_after = mean_and_spread(*self._single.nodes)
        x, density = self._data_curve
        estimate = running_area(density * measure(x), x)[-1] if self._peak is None else measure(self._peak)
        way = float(estimate) - before
        width = float(np.ptp(measure(self._single.quantiles(special.ndtr([-1, 1])))))
        by_narrowing = min(max(1 - spread_after / spread_before, 0.0), 1.0) if spread_before > 0 else 0.0
        if not way:
            return by_narrowing
        by_position = min(max((after - before) / way, 0.0), 1.0)
        return by_narrowing + (by_position - by_narrowing) * (way / math.hypot(way, width)) ** 2

    @cached_property
    @limits_allowed
    def _peak(self) -> float | None:
        """The value at which the likelihood is highest, or None if it is still rising at an end of the plot."""
        is_logarithmic = self.likelihood.unknowns[self.name].is_logarithmic
        x, density = self._data_curve
        best = int(np.argmax(density * x if is_logarithmic else density))  # which takes out the flat prior
        if not 0 < best < x.size - 1:
            return None
        # The plot's points can lie very close together, so the search starts from several of them on each side.
        low, high = x[max(best - _PEAK_NEIGHBOURS, 0)], x[min(best + _PEAK_NEIGHBOURS, x.size - 1)]
        for _ in range(_PEAK_ROUNDS):
            x = np.linspace(low, high, _PEAK_POINTS)
            best = int(np.argmax(self._likelihood_at(x) * (x if is_logarithmic else 1)))
            low, high = x[max(best - 1, 0)], x[min(best + 1, x.size - 1)]
        return float(x[best])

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
    def agreement(self) -> float:
        """The two-sided p-value of the gap between the prior and the data. It is 1 if there is no prior.

        It is twice the chance that a value from the prior lies above one from the data's likelihood, or twice the
        chance that it lies below, whichever is less.
        """
        if not self.prior:
            return 1.0
        x, density = self._data_curve
        values, masses = _nodes(self.prior)
        chance_of_being_higher = float(np.interp(values, x, running_area(density, x)) @ masses)
        return max(2 * min(chance_of_being_higher, 1 - chance_of_being_higher), 0.0)

    @cached_property
    def conflict(self) -> str:
        """A warning if the prior lies almost wholly to one side of what the data say, or else nothing."""
        if not (self.prior and self.agreement < _NEAR_CONFLICT):
            return ""
        x, density = self._data_curve
        estimate = float(np.interp(0.5, running_area(density, x), x)) if self._peak is None else self._peak
        from_prior = number_text(float(self.prior.quantile_at(np.zeros(1))[0]), _SHOWN_DIGITS)
        gap = f"it centres on {from_prior}, while the claims point to about {number_text(estimate, _SHOWN_DIGITS)}"
        if self.agreement < _CONFLICT:
            return (
                f"The prior for {self.name} conflicts with the claims: {gap}. The posterior is a compromise that "
                "neither supports well, so check both."
            )
        return (
            f"The prior for {self.name} is close to a conflict with the claims: {gap}. Chance alone leaves so wide a "
            f"gap about {self.agreement:.0%} of the time, so check both."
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
        spans.append(self.prior.quantile_at(special.ndtri(_PLOTTED_LEVELS)))
        try:
            alone = single_law(posterior_law(self.likelihood, self._other_priors), self.prior.place)
        except ModelError:  # the data alone make no proper posterior, so the plot shows a stretch of their likelihood
            alone = None
        spans.append(alone.quantiles(_PLOTTED_LEVELS) if alone else np.array([unknown.typical]))
        x = np.concatenate(spans)
        even = np.geomspace if unknown.is_logarithmic and x.min() > 0 else np.linspace
        x = np.unique(np.append(x, even(x.min(), x.max(), _EVEN_POINTS)))
        heights = alone.density(x) if alone else self._likelihood_at(x)
        return x, heights / running_area(heights, x)[-1]

    @property
    def _other_priors(self) -> dict[str, Prior]:
        return {name: prior for name, prior in self.priors.items() if name != self.name}

    def _likelihood_at(self, x: Array) -> Array:
        """Return the likelihood, up to a constant, with the other parameters integrated out under their priors."""
        by_case = [
            log_prior + log_density_of_first(density.with_first(self.name), x, ROUGH_POINTS)
            for log_prior, density in densities_of(self.likelihood, self._other_priors)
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
