"""A year's total of claims that are all scaled by one random factor, such as uncertain inflation.

The factor is drawn once a year and acts before any policy or treaty terms. So the claims are not independent, and the
total has no one severity. Given the factor's value, it is an ordinary `ClaimSum` again, and the methods find its
figures by averaging over that value.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import numpy as np

from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted
from engine.model.compound import ClaimSum
from engine.model.event_years import EventYears
from engine.model.factors import Factor
from engine.model.moments import Moments
from engine.model.severity import Severity
from engine.model.uncertain.total import UncertainSum
from engine.numerics import TIE_RATIO, Array
from engine.numerics.normal_mean import HIGHEST, normal_mean
from engine.numerics.piecewise import WHOLE, Ramp

# The relative error that is allowed in moments that are averaged over the factor. It can be small, as moments are
# cheap.
_TOLERANCE = 1e-9
# The most values of the factor at which they are computed.
_MOST_VALUES = 600


@dataclass(frozen=True, eq=False)
class Inflated:
    """The total of the claims X of a `base`, each scaled to (1 - w + w G) X by a `factor` G with the `weight` w.

    A scaled claim up to the `franchise` counts as nothing. The `terms`, which are piecewise-linear functions, then act
    on it in turn. The members that `ClaimSum` also has mean the same here.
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
        """The law of a claim from the ground up, before the factor and the terms."""
        return self.base.severity

    def paid(self, claims: Array) -> Array:
        """Return the payments on simulated claims that have already been scaled."""
        return self.ramp.in_binary(claims * (claims > self.franchise) if self.franchise else claims)

    def multiplier(self, value: Array | float) -> Array:
        """Return 1 - w + w G where the factor G has this value."""
        return np.asarray(1 - self.weight + self.weight * value)

    def given(self, value: float) -> ClaimSum:
        """Return the total of the payments in a year in which the factor has this value."""
        scaled = self.base.mapped(Ramp.layer(share=float(self.multiplier(value))))
        return under(scaled, self.franchise, self.terms)

    def means(self, values: Array) -> Array:
        """Return the mean total given each of some values of the factor."""
        if self.proportional:
            return self.usual.moments.mean * self.multiplier(values)
        return np.array([self.given(value).moments.mean for value in values.tolist()])

    def mapped(self, ramp: Ramp) -> Inflated:
        """Return the total with one more term on each claim."""
        return replace(self, terms=(*self.terms, ramp))

    @cached_property
    def usual(self) -> ClaimSum:
        """The total in a year in which the factor is at its mean."""
        return self.given(1.0)

    @cached_property
    def worst(self) -> ClaimSum:
        """The total at the highest value of the factor that is likely enough to affect any figure."""
        return self.given(float(self.factor.at(HIGHEST)))

    @cached_property
    def ramp(self) -> Ramp:
        """All the terms as one function."""
        return reduce(lambda inner, outer: outer.of(inner), self.terms, WHOLE)

    @property
    def proportional(self) -> bool:
        """Whether the year's total is simply the usual one times the multiplier."""
        return len(self.ramp.joined_stretches) == 1 and not self.franchise

    @property
    def claims(self) -> float:
        """A bound on the expected number of payments above zero, whatever the factor's value."""
        return self.worst.claims

    @property
    def bottom(self) -> float:
        smallest_claim = self.multiplier(0.0) * self.ground.bottom
        fewest_claims, _ = self.count_range
        return fewest_claims * float(self.ramp(smallest_claim * (smallest_claim > self.franchise * TIE_RATIO)))

    @property
    def top(self) -> float:
        largest_payment = self.ramp.heights[-1] if self.ground.top else 0.0
        _, most_claims = self.count_range
        return most_claims * largest_payment if largest_payment and most_claims else 0.0

    @property
    def tail_index(self) -> float:
        return self.worst.tail_index

    @cached_property
    def moments(self) -> Moments:
        if self.proportional:
            return mean_moments(self.factor, lambda value: self.usual.moments.mapped(float(self.multiplier(value))))
        return mean_moments(self.factor, lambda value: self.given(value).moments)


DrawnClaims = ClaimSum | Inflated | UncertainSum  # a total whose claims can be drawn one by one
AnyCompound = DrawnClaims | EventYears
KnownCompound = ClaimSum | Inflated | EventYears  # a total whose parameters are known
Steady = TypeVar("Steady", ClaimSum, EventYears)  # a total with no factor on its amounts


def under(compound: Steady, franchise: float, terms: Iterable[Ramp]) -> Steady:
    """Return the total of the payments on some claims, under a franchise and then each of the terms in turn."""
    return reduce(lambda claims, ramp: claims.mapped(ramp), terms, compound.franchised(franchise))


def known(compound: AnyCompound) -> KnownCompound:
    """Return a total whose parameters the caller has made sure are known."""
    assert not isinstance(compound, UncertainSum)
    return compound


def without_factor(compound: AnyCompound, what: str) -> ClaimSum:
    """Return a plain sum of independent claims, or raise a ModelError that says `what` cannot follow this total."""
    if isinstance(compound, EventYears):
        raise ModelError(f"{what} cannot be used with a year loss table, whose events are not independent claims")
    if isinstance(compound, Inflated):
        raise ModelError(
            f"{what} cannot be used while the shared factor {quoted(compound.factor.name)} acts on this risk's claim "
            "amounts"
        )
    if isinstance(compound, UncertainSum):
        raise ModelError(f"{what} cannot be used while this risk has uncertain parameters")
    return compound


def mean_moments(factor: Factor, given: Callable[[float], Moments], most: int = _MOST_VALUES) -> Moments:
    """Return the moments of a loss, from its moments `given` each of at most so many values of a factor.

    Cumulants cannot be averaged, so the means of the powers about a fixed centre are. The centre is added back to the
    first power, so that its tolerance is relative to the mean itself.
    """
    usual = given(1.0)
    centre = usual.mean
    finite_orders = sum(map(math.isfinite, usual.cumulants))
    if not finite_orders:
        return usual

    def powers(scores: Array) -> Array:
        conditionals = [given(value) for value in factor.at(scores).tolist()]
        rows = [(x.powers(centre)[:finite_orders], x.power_errors(centre)[:finite_orders]) for x in conditionals]
        samples = np.array(rows).transpose(1, 2, 0)
        return samples + np.eye(2 * finite_orders, 1).reshape(2, finite_orders, 1) * centre

    def allowed(means: Array) -> Array:
        # A higher power may have a mean of zero, so it is also measured against that power of the spread.
        sizes = np.abs(means[1:2]) ** (np.arange(2, finite_orders + 1) / 2)
        return _TOLERANCE * np.maximum(np.abs(means), np.append(0.0, sizes))

    means, errors = normal_mean(powers, allowed, most)
    infinite = usual.cumulants[finite_orders:]
    moments = Moments.about(centre, [means[0] - centre, *means[1:], *infinite], [*errors, *[0.0] * len(infinite)])
    return Moments.of(means[0], *moments.cumulants[1:finite_orders], *infinite, errors=[errors[0], *moments.errors[1:]])
