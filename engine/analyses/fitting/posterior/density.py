"""The product of a likelihood and its priors, in coordinates that have no bounds.

Each parameter has one coordinate t, which may be any number. The parameter is t itself if it has no bound, exp(t) away
from its one bound, or a logistic function of t between two. The density in these coordinates falls smoothly to zero at
both ends, which is what its integration and its transport need.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from engine.analyses.fitting.posterior.likelihood import Likelihood, Values
from engine.analyses.fitting.posterior.lines import LineDensity
from engine.model.uncertain.priors import Prior
from engine.numerics import Array, limits_allowed

# A search for the posterior starts between a prior's quantiles at these scores.
_START_SCORES = np.array([-1.5, 1.5])
# The first guess at a coordinate's posterior sd is this over the square root of the number of claims.
_SD_FOR_ONE_CLAIM = 2.0


@dataclass(frozen=True, eq=False)
class PosteriorDensity(LineDensity):
    """A posterior's density, up to a constant, over the parameters with these `names`, in that order.

    The likelihood's other parameters have the `fixed` values. Any of the `priors` has one smooth piece.
    """

    likelihood: Likelihood
    names: tuple[str, ...]
    priors: Mapping[str, Prior]
    fixed: Values = field(default_factory=dict)

    @property
    def dimensions(self) -> int:
        return len(self.names)

    def with_first(self, name: str) -> PosteriorDensity:
        """Return the same density with one parameter moved to the front."""
        return replace(self, names=(name, *(other for other in self.names if other != name)))

    def support(self, name: str) -> tuple[float, float]:
        """Return the lowest and the highest value of a parameter. If its prior contradicts the data, they cross."""
        low, high = self.likelihood.unknowns[name].support
        prior_low, prior_high = self.priors[name].support if name in self.priors else (low, high)
        bound = self.likelihood.bound(name, self.fixed)
        return max(low, prior_low, -math.inf if bound is None else float(bound)), min(high, prior_high)

    @property
    def is_possible(self) -> bool:
        """Whether the priors allow any values at which the data have a likelihood, as far as the supports tell."""
        unknowns = self.likelihood.unknowns
        has_room = all(low < high for low, high in map(self.support, self.names))
        ends = {name: unknowns[name].support for name in self.fixed}
        return has_room and all(low <= self.fixed[name] <= high for name, (low, high) in ends.items())

    @limits_allowed
    def log_at_values(self, values: Values) -> Array:
        """Return the log density of the parameters themselves."""
        total = self.likelihood.log({**self.fixed, **values})
        for name in self.names:
            value = values[name]
            low, high = self.support(name)
            if name in self.priors:
                total = total + self.priors[name].log_density(value[None])
            elif self.likelihood.unknowns[name].is_logarithmic:
                total = total - np.log(value)
            total = np.where((low <= value) & (value <= high), total, -math.inf)
        return np.where(total < math.inf, total, -math.inf)  # which also catches NaN

    @limits_allowed
    def log(self, coordinates: Sequence[Array]) -> Array:
        values, log_slopes = self.values(coordinates)
        total = self.log_at_values(values) + log_slopes
        return np.where(total < math.inf, total, -math.inf)

    @limits_allowed
    def values(self, coordinates: Sequence[Array]) -> tuple[dict[str, Array], Array]:
        """Return the first so many parameters at their coordinates, and the logarithm of the Jacobian."""
        values: dict[str, Array] = {}
        log_slopes = np.zeros(())
        for name, t in zip(self.names, coordinates, strict=False):
            values[name], log_slope = self._range(name, values).value(t)
            log_slopes = log_slopes + log_slope
        return values, log_slopes

    @limits_allowed
    def coordinates(self, values: Values) -> list[Array]:
        """Return coordinates at or near which the parameters have some values."""
        return [
            self._range(name, {other: values[other] for other in self.names[:index]}).coordinate(values[name])
            for index, name in enumerate(self.names)
        ]

    @limits_allowed
    def first_coordinate(self, value: Array) -> tuple[Array, Array]:
        """Return the coordinate at which the first parameter has a value, and the log of its slope there."""
        first = self._range(self.names[0], {})
        t = first.coordinate(value)
        return t, first.value(t)[1]

    @limits_allowed
    def start(self, earlier: Sequence[Array]) -> tuple[Array, float]:
        name = self.names[len(earlier)]
        value = self.likelihood.unknowns[name].typical
        sd = _SD_FOR_ONE_CLAIM / math.sqrt(max(self.likelihood.size, 1))
        if name in self.priors:
            likely = self.priors[name].quantile_at(_START_SCORES)
            value = float(np.clip(value, *likely))
            width = float(np.ptp(_Range(*self.support(name)).coordinate(likely)))
            sd = min(sd, width / 2) if width > 0 else sd
        centres = self._range(name, self.values(earlier)[0]).coordinate(np.array(value))
        return np.where(np.isfinite(centres), centres, 0.0), sd

    def _range(self, name: str, earlier: Values) -> _Range:
        """Return the range of a parameter, given the values of those before it."""
        low, high = self.support(name)
        bound = self.likelihood.bound(name, earlier)
        if bound is None:
            return _Range(low, high)
        if low > -math.inf and high == math.inf:
            return _AboveTwo(low, high, bound)
        return _Range(np.maximum(low, bound), high)


@dataclass(frozen=True, eq=False)
class _Range:
    """The values from `low` to `high`, either of which may be infinite, and their coordinate."""

    low: Array | float
    high: float

    def value(self, t: Array) -> tuple[Array, Array]:
        """Return the value at a coordinate, and the logarithm of its slope."""
        if np.isneginf(self.low).all():
            return (t, np.zeros(())) if self.high == math.inf else (self.high - np.exp(-t), -t)
        if self.high == math.inf:
            return self.low + np.exp(t), t
        width = self.high - self.low
        gap = width * special.expit(-np.abs(t))  # from the nearer end, which keeps its digits
        log_slope = np.log(width) + special.log_expit(t) + special.log_expit(-t)
        return np.where(t < 0, self.low + gap, self.high - gap), log_slope

    def coordinate(self, value: Array) -> Array:
        """Return the coordinate of a value, which is NaN outside the range."""
        if np.isneginf(self.low).all():
            return value if self.high == math.inf else -np.log(self.high - value)
        return np.log(value - self.low) - (np.log(self.high - value) if self.high < math.inf else 0.0)


@dataclass(frozen=True, eq=False)
class _AboveTwo(_Range):
    """The values above both `low` and a `bound` that moves with another parameter.

    The larger of the two has a kink where they cross. So the coordinate is the mean of the logarithms of the distances
    from both, which is smooth.
    """

    bound: Array

    def value(self, t: Array) -> tuple[Array, Array]:
        half_gap = np.abs(self.bound - self.low) / 2
        root = np.hypot(half_gap, np.exp(t))
        return np.maximum(self.low, self.bound) + np.exp(2 * t - np.log(root + half_gap)), 2 * t - np.log(root)

    def coordinate(self, value: Array) -> Array:
        """Return the coordinate of a value that is as far above both bounds as this one is above `low`."""
        excess = value - self.low
        return (np.log(excess) + np.log(excess + np.abs(self.bound - self.low))) / 2
