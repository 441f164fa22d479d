"""A compound sum whose claims are all scaled by the year's factor on amounts, before any terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted
from engine.model.compound import ClaimSum
from engine.model.factors import Factor
from engine.model.moments import Moments
from engine.model.severity import Severity
from engine.numerics import TIE, Array
from engine.numerics.normal_mean import HIGHEST, normal_mean
from engine.numerics.piecewise import Ramp

_TOLERANCE, _MOST_VALUES = 1e-9, 600  # of the moments, which are cheap


@dataclass(frozen=True, eq=False)
class Inflated:
    """Each claim is the `terms` of (1 - w + w G) X, for a `weight` w on the `factor` G, and a claim X of the `base`.

    Up to the `franchise`, that product counts as nothing.
    """

    base: ClaimSum
    factor: Factor
    weight: float
    terms: tuple[Ramp, ...] = ()
    franchise: float = 0.0

    @property
    def count_range(self) -> tuple[float, float]:
        return self.base.count_range

    @property
    def ground(self) -> Severity:
        return self.base.severity

    def paid(self, claims: Array) -> Array:
        """On claims that have been scaled."""
        return self.ramp.in_binary(claims * (claims > self.franchise) if self.franchise else claims)

    def multiplier(self, value: Array | float) -> Array:
        return np.asarray(1 - self.weight + self.weight * value)

    def given(self, value: float) -> ClaimSum:
        """In a year in which the factor has this value."""
        scaled = self.base.mapped(Ramp.layer(share=float(self.multiplier(value))))
        return under(scaled, self.franchise, self.terms)

    def means(self, values: Array) -> Array:
        """The mean total where the factor has each of some values."""
        if self.proportional:
            return self.usual.moments.mean * self.multiplier(values)
        return np.array([self.given(value).moments.mean for value in values.tolist()])

    def mapped(self, ramp: Ramp) -> Inflated:
        return replace(self, terms=(*self.terms, ramp))

    @cached_property
    def usual(self) -> ClaimSum:
        """At the factor's mean."""
        return self.given(1.0)

    @cached_property
    def worst(self) -> ClaimSum:
        """At the highest value of the factor that any figure can feel."""
        return self.given(float(self.factor.at(HIGHEST)))

    @cached_property
    def ramp(self) -> Ramp:
        """All the terms in one."""
        return reduce(lambda inner, outer: outer.of(inner), self.terms, Ramp.layer())

    @property
    def proportional(self) -> bool:
        """Whether the year's total is simply the usual one times the multiplier."""
        return len(self.ramp.straights) == 1 and not self.franchise

    @property
    def claims(self) -> float:
        """At most so many above zero are expected in any year."""
        return self.worst.claims

    @property
    def bottom(self) -> float:
        least = self.multiplier(0.0) * self.ground.bottom
        return self.count_range[0] * float(self.ramp(least * (least > self.franchise * TIE)))

    @property
    def top(self) -> float:
        most = self.ramp.heights[-1] if self.ground.top else 0.0
        return self.count_range[1] * most if most and self.count_range[1] else 0.0

    @property
    def tail_index(self) -> float:
        return self.worst.tail_index

    @cached_property
    def moments(self) -> Moments:
        if self.proportional:
            return mean_moments(self.factor, lambda value: self.usual.moments.mapped(float(self.multiplier(value))))
        return mean_moments(self.factor, lambda value: self.given(value).moments)


AnyCompound = ClaimSum | Inflated


def under(compound: ClaimSum, franchise: float, terms: Iterable[Ramp]) -> ClaimSum:
    """Of the payments."""
    return reduce(lambda claims, ramp: claims.mapped(ramp), terms, compound.franchised(franchise))


def steady(compound: AnyCompound, what: str) -> ClaimSum:
    """For work that has no place for a factor on amounts, and `what` that is."""
    if isinstance(compound, Inflated):
        raise ModelError(f"{what} cannot follow the factor {quoted(compound.factor.name)} on this risk's amounts")
    return compound


def mean_moments(factor: Factor, given: Callable[[float], Moments], most: int = _MOST_VALUES) -> Moments:
    """From those in a year in which the factor has each value."""
    usual = given(1.0)
    if not (finite := sum(map(math.isfinite, usual.cumulants))):
        return usual

    def powers(scores: Array) -> Array:
        each = [given(value) for value in factor.at(scores).tolist()]
        found = [(x.powers(usual.mean)[:finite], x.power_errors(usual.mean)[:finite]) for x in each]
        return np.array(found).transpose(1, 2, 0) + np.eye(2 * finite, 1).reshape(2, finite, 1) * usual.mean

    def allowed(means: Array) -> Array:
        sizes = np.abs(means[1:2]) ** (np.arange(2, finite + 1) / 2)
        return _TOLERANCE * np.maximum(np.abs(means), np.append(0.0, sizes))

    means, errors = normal_mean(powers, allowed, most)
    rest = usual.cumulants[finite:]
    found = Moments.about(usual.mean, [means[0] - usual.mean, *means[1:], *rest], [*errors, *[0.0] * len(rest)])
    return Moments.of(means[0], *found.cumulants[1:finite], *rest, errors=[errors[0], *found.errors[1:]])
