"""The posterior of the count, when claims have thresholds of their own and so some of them went unseen.

Each claim that was seen stands for 1 / S(its floor) claims, where S is the severity's survival function. The mean of
that over the claims is the unseen factor F. It depends on the severity's parameters, and so has a posterior of its own.
The count's law is found for a central value of F, and the two are independent. So the Poisson's mean, or the negative
binomial's odds (1 - p) / p, is the product of its value under that law and of F over its central value.

F is taken as body(w) + tail / (1 - w). In a splice, w is the body weight, the first term is for the floors in the body,
and `tail` is for the other floors under the tail's own law. Any other severity is all tail, with w = 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from engine.analyses.fitting.posterior.density import PosteriorDensity
from engine.analyses.fitting.posterior.laws import SmoothPosterior, smooth_cases
from engine.analyses.fitting.posterior.likelihood import Likelihood, Values
from engine.analyses.fitting.posterior.lines import FINE_POINTS, ROUGH_POINTS, lines_of
from engine.analyses.fitting.posterior.marginal import Marginal
from engine.analyses.fitting.posterior.points import ClaimPoints
from engine.analyses.fitting.posterior.single import SingleLaw
from engine.analyses.fitting.posterior.sizes import SizeLikelihood
from engine.analyses.fitting.posterior.transport import REACH, tensor_grid
from engine.analyses.fitting.sample import Sample
from engine.core.lazy import cached_property
from engine.errors import Place
from engine.model.severity import read_severity
from engine.model.uncertain.laws import ParameterLaw, WeightedValues
from engine.numerics import TIE_RATIO, Array, limits_allowed

_LogFunction = Callable[[Values], Array]  # the logarithm of a positive function of some parameters

# By the number of parameters: the step of the grid of scores on which F is tabulated.
_GRID_STEPS = {1: 0.02, 2: 0.125, 3: 0.4}
_GRID_REACH = 5.5  # of those scores, past which lies too little to move a quantile
_GROUP_WIDTH = 0.02  # in normal scores: values of F that are this close in rank are joined at their mean
_TABLE_SCORES = np.linspace(-REACH, REACH, 701)  # at which the count's law is tabulated, to about four digits
# A mean is tested for being infinite on a grid that reaches this far from the middle, in a density's coordinates. That
# is a factor of 1e14 in a positive parameter, and as near as a float can follow a probability to 1.
_FARTHEST = 32.0
_OFFSETS = np.append(0.0, np.outer([-1, 1], _FARTHEST / 2.0 ** np.arange(9)))
# An integrand that changes by less than this, in its logarithm, over the outer half of that reach has levelled off.
_LEVEL = 0.05
# A function can make its mean infinite only where it has grown by at least this much, in its logarithm.
_LEAST_GROWTH = 4.0


class UnseenFactor:
    """The posterior of F over its `central` value, for a `sample` and the `laws` of a `severity`'s likelihoods."""

    def __init__(
        self, sample: Sample, severity: Mapping[str, Any], laws: Mapping[Likelihood, ParameterLaw], central: float
    ) -> None:
        self._log_central = math.log(central)
        self._sizes, self._size_law = next(each for each in laws.items() if isinstance(each[0], SizeLikelihood))
        self._weight_law = next((law for likelihood, law in laws.items() if likelihood is not self._sizes), None)
        self._sample = sample
        self._severity = severity

    @cached_property
    def _in_body(self) -> Array:
        """A mask of the claims whose floors are in a splice's body, or at the start of any other severity."""
        return self._sample.floors <= (self._severity["threshold"] if self._weight_law else self._sample.threshold)

    @cached_property
    def _tail_floors(self) -> ClaimPoints:
        sample = self._sample.where(~self._in_body)
        return ClaimPoints.of(sample.floors, sample.weights / self._sample.count)

    @cached_property
    def _body_floors(self) -> tuple[Array, Array]:
        """The different chances that a claim of the body has of missing a floor, and the shares of claims with each."""
        sample = self._sample.where(self._in_body)
        missing = np.zeros(sample.floors.size)
        if self._weight_law:
            missing = read_severity(self._severity["body"]).cdf(sample.floors / TIE_RATIO**2)
        chances, positions = np.unique(missing, return_inverse=True)
        return chances, np.bincount(positions, sample.weights / self._sample.count)

    def _log_body(self, values: Values) -> Array:
        chances, shares = self._body_floors
        return np.asarray(np.log(1 / (1 - values["weight"][..., None] * chances) @ shares))

    def _log_tail(self, values: Values) -> Array:
        assert isinstance(self._sizes, SizeLikelihood)
        total = np.full(np.broadcast_shapes(*(value.shape for value in values.values())), -math.inf)
        for floor, share in zip(self._tail_floors.amounts.tolist(), self._tail_floors.weights, strict=True):
            total = np.logaddexp(total, np.log(share) - self._sizes.log_survival(floor, values))
        return total

    @cached_property
    @limits_allowed
    def moments(self) -> tuple[float, float]:
        """The mean and the mean square, which may be infinite."""

        def log_term(of_body: int, of_tail: int) -> float:
            """Return the logarithm of the mean of a product of powers of F's two terms."""

            def of_weight(values: Values) -> Array:
                return (of_body and of_body * self._log_body(values)) - special.xlog1py(of_tail, -values["weight"])

            if (of_tail and self._in_body.all()) or (of_body and not self._in_body.any()):
                return -math.inf
            law = self._weight_law
            log_mean = _log_mean(law, of_weight) if law else float(of_weight({"weight": np.zeros(())}))
            return log_mean + log_tail_moments[of_tail] - (of_body + of_tail) * self._log_central

        log_tail_moments = [0.0] * 3
        if not self._in_body.all():
            log_tail_moments[1] = _log_mean(self._size_law, self._log_tail)
            log_tail_moments[2] = _log_mean(self._size_law, lambda values: 2 * self._log_tail(values))
        mean = np.exp([log_term(1, 0), log_term(0, 1)]).sum()
        return float(mean), float(np.exp([log_term(2, 0), log_term(1, 1), log_term(0, 2)]) @ [1, 2, 1])

    @cached_property
    @limits_allowed
    def log_nodes(self) -> tuple[Array, Array]:
        """Rising values of the logarithm, and their probabilities."""
        tails, tail_masses = _grouped(*_tabulated(self._size_law, self._log_tail))
        weights, weight_masses = np.zeros(1), np.ones(1)
        if self._weight_law:
            weights, weight_masses = _grouped(*_tabulated(self._weight_law, lambda values: values["weight"]))
        logs = np.logaddexp(self._log_body({"weight": weights}), tails[:, None] - np.log1p(-weights))
        return _grouped(logs.ravel() - self._log_central, np.outer(tail_masses, weight_masses).ravel())


def _tabulated(law: ParameterLaw, function: _LogFunction) -> tuple[Array, Array]:
    """Return a function's values on a grid that covers a posterior, and their probabilities."""

    def by_case() -> Iterator[tuple[Array, Array]]:
        for probability, fixed, smooth in smooth_cases(law):
            values = {name: np.array([value]) for name, value in fixed.items()}
            masses = np.ones(1)
            if smooth:
                dimensions = len(smooth.places)
                scores = tensor_grid(np.arange(-_GRID_REACH, _GRID_REACH, _GRID_STEPS[dimensions]), dimensions)
                scores = scores[:, (scores**2).sum(axis=0) <= _GRID_REACH**2]
                rows, weights = smooth.at(scores)
                values |= {str(place[-1]): row for place, row in zip(smooth.places, rows, strict=True)}
                masses = weights * np.exp(-(scores**2).sum(axis=0) / 2)
            yield function(values), masses * (probability / masses.sum())

    results, masses = zip(*by_case(), strict=True)
    return np.concatenate(results), np.concatenate(masses)


def _grouped(values: Array, masses: Array) -> tuple[Array, Array]:
    """Return some hundreds of rising values, with their probabilities, that stand for any number."""
    kept = np.flatnonzero((masses > 0) & (values < math.inf))
    kept = kept[np.argsort(values[kept])]
    values, masses = values[kept], masses[kept] / masses[kept].sum()
    scores = special.ndtri(np.clip(np.cumsum(masses) - masses / 2, *special.ndtr([-REACH, REACH])))
    _, groups = np.unique(np.round(scores / _GROUP_WIDTH), return_inverse=True)
    totals = np.bincount(groups, masses)
    return np.bincount(groups, masses * values) / totals, totals


@dataclass(frozen=True, eq=False)
class _TimesFunction(PosteriorDensity):
    """A posterior's density times a function of its parameters."""

    log_function: _LogFunction = lambda _: np.zeros(())

    def log_at_values(self, values: Values) -> Array:
        total = super().log_at_values(values) + self.log_function({**self.fixed, **values})
        return np.where(total < math.inf, total, -math.inf)


def _log_mean(law: ParameterLaw, log_function: _LogFunction) -> float:
    """Return the logarithm of a function's mean under a posterior, which may be infinite.

    The product with the density is integrated afresh, since its mass may lie far out in the posterior's tail.
    """
    logs = []
    for probability, fixed, smooth in smooth_cases(law):
        if isinstance(smooth, SmoothPosterior):
            plain = smooth.density
            product = _TimesFunction(plain.likelihood, plain.names, plain.priors, plain.fixed, log_function)
            middle = dict(zip(plain.names, smooth.at(np.zeros((plain.dimensions, 1))).values, strict=True))
            if any(_diverges(product.with_first(name), log_function, middle) for name in plain.names):
                return math.inf
            points = FINE_POINTS if plain.dimensions < len(_GRID_STEPS) else ROUGH_POINTS
            with_function, without = (lines_of(each, [], points).log_masses[0] for each in (product, plain))
            logs.append(math.log(probability) + with_function - without)
        else:
            logs.append(math.log(probability) + log_function({name: np.array(value) for name, value in fixed.items()}))
    return float(special.logsumexp(logs))


def _diverges(product: PosteriorDensity, log_function: _LogFunction, middle: Values) -> bool:
    """Return whether the product of a density and a function fails to fall away, far from the posterior's middle."""
    offsets = tensor_grid(_OFFSETS, product.dimensions)
    coordinates = [each + row for each, row in zip(product.coordinates(middle), offsets, strict=True)]
    logs = product.log(coordinates)
    growths = log_function({**product.fixed, **product.values(coordinates)[0]})
    distances = np.abs(offsets).max(axis=0)  # of which the first is zero
    has_grown = growths > growths[0] + _LEAST_GROWTH
    far, farthest = (
        logs[has_grown & (distances == each)].max(initial=-math.inf) for each in (_FARTHEST / 2, _FARTHEST)
    )
    return bool(farthest > logs[0] or abs(farthest - far) < _LEVEL)


@dataclass(frozen=True, eq=False)
class _TabulatedLaw(ParameterLaw):
    """The law of a Poisson mean, or of a probability if it `is_chance`, whose `logs` have some rising `scores`.

    The logarithm is that of the mean, or of the odds p / (1 - p).
    """

    places: tuple[Place, ...]
    supports: tuple[tuple[float, float], ...]
    scores: Array
    logs: Array
    is_chance: bool

    @limits_allowed
    def at(self, scores: Array) -> WeightedValues:
        logs = np.interp(scores, self.scores, self.logs)
        values = special.expit(logs) if self.is_chance else np.nan_to_num(np.exp(logs))
        return WeightedValues(values, np.ones(scores.shape[1]))

    @limits_allowed
    def log_density(self, values: Array) -> Array:
        log_slopes = np.log(values[0] * (1 - values[0]) if self.is_chance else values[0])
        logs = special.logit(values[0]) if self.is_chance else log_slopes
        at_table = np.log(np.gradient(self.scores, self.logs)) - self.scores**2 / 2
        return np.asarray(np.interp(logs, self.logs, at_table, left=-math.inf, right=-math.inf) - log_slopes)


@dataclass(frozen=True, eq=False)
class RaisedMarginal(Marginal):
    """The posterior of a Poisson mean, or of a negative binomial's p, once an uncertain `factor` raises the count."""

    factor: UnseenFactor

    @cached_property
    def _central(self) -> Marginal:
        """The posterior if the factor had its central value."""
        return Marginal(self.name, self.joint, self.likelihood, self.priors)

    @property
    def _is_chance(self) -> bool:
        return self.name == "p"

    @cached_property
    @limits_allowed
    def _single(self) -> SingleLaw:
        """The logarithm is a sum of two independent terms, whose distribution function is averaged over the second."""
        levels = special.ndtr(_TABLE_SCORES)
        central = self._central._single.quantiles(levels)
        factors, masses = self.factor.log_nodes
        if self._is_chance:  # which falls as the count is raised
            central, factors, masses = special.logit(central), -factors[::-1], masses[::-1]
        else:
            central = np.log(central)
        is_finite = np.isfinite(central)
        logs = (central + np.interp(levels, np.cumsum(masses) - masses / 2, factors))[is_finite]
        given_factor = np.interp(logs[:, None] - factors, central[is_finite], _TABLE_SCORES[is_finite])
        scores = special.ndtri(special.ndtr(given_factor) @ masses)
        logs, first = np.unique(logs, return_index=True)
        law = _TabulatedLaw(self._central.law.places, self._central.law.supports, scores[first], logs, self._is_chance)
        return SingleLaw(law, [(1.0, law)])

    @property
    def mean(self) -> float:
        return super().mean if self._is_chance else self._central.mean * self.factor.moments[0]

    @property
    def sd(self) -> float:
        if self._is_chance:
            return super().sd
        mean_square = (self._central.mean**2 + self._central.sd**2) * self.factor.moments[1]
        return math.sqrt(mean_square - self.mean**2) if mean_square < math.inf else math.inf
