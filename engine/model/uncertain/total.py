"""A year's total of one risk's payments, when the parameters of its claims are drawn once a year.

The claims of one year share their parameters, so they are not independent, and the total has no one severity. Given the
parameters it is an ordinary compound sum. The methods average over them at the points of a rule, by way of a `Mixture`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from engine.core.lazy import cached_property
from engine.core.progress import computed_once
from engine.model.compound import ClaimSum
from engine.model.factors import Factor
from engine.model.moments import Moments
from engine.model.uncertain.counts import with_one_count
from engine.model.uncertain.ground_up import GroundUp
from engine.model.uncertain.infinite import ORDERS, FiniteMoments, finite_count_moments, finite_moments
from engine.model.uncertain.mixture import Mixture
from engine.model.uncertain.models import Fineness, ModelMaker
from engine.numerics import TIE_RATIO, Array
from engine.numerics.piecewise import Ramp


class UncertainClaims:
    """The claims from the ground up that a `maker` describes. No term will ever act on amounts past the `reach`.

    All the totals of one risk share one of these, and so its tables. If `averages_factors` is set, the tables take in
    the risk's shared factors as well, as its own distribution must.
    """

    def __init__(self, maker: ModelMaker, reach: float, averages_factors: bool = True) -> None:
        self._averages_factors = averages_factors
        self.maker = maker
        self._reach = reach
        self._grounds = {fineness: computed_once(partial(self._ground, fineness)) for fineness in Fineness}

    def ground(self, fineness: Fineness) -> GroundUp:
        """Return the claims at the points of a rule."""
        is_exact = all(law.alternatives for law in self.maker.laws)
        return self._grounds[Fineness.USUAL if is_exact else fineness]()

    @cached_property
    def given_factors(self) -> UncertainClaims:
        """The same claims for a sampler, which draws the shared factors itself."""
        if not (self.maker.factor or self.maker.counts.weights):
            return self
        reach = math.inf if self.maker.factor else self._reach
        return UncertainClaims(replace(self.maker, factor=None), reach, averages_factors=False)

    @cached_property
    def finite_moments(self) -> FiniteMoments:
        """Which of a claim's moments are finite, if nothing limits it."""
        return finite_moments(self.maker.table["severity"], self.maker.parameters.of("severity"))

    @cached_property
    def finite_count_moments(self) -> FiniteMoments:
        return finite_count_moments(self.maker.table["frequency"], self.maker.parameters.of("frequency"))

    def _ground(self, fineness: Fineness) -> GroundUp:
        alternatives = math.prod(law.alternatives.weights.size for law in self.maker.laws if law.alternatives)
        orders = self.finite_moments.orders if self._reach == math.inf else ORDERS
        maker = with_one_count(self.maker) if self._averages_factors else self.maker
        return GroundUp(maker.models(fineness), self._reach, orders, alternatives)


@dataclass(frozen=True, eq=False)
class UncertainSum:
    """The total of the payments on the claims of a `source`.

    A claim up to the `franchise` counts as nothing, and the `ramp`, which is piecewise linear, acts on any other. The
    members that `ClaimSum` also has mean the same here.
    """

    source: UncertainClaims
    franchise: float
    ramp: Ramp
    _mixtures: dict[GroundUp, Mixture] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, maker: ModelMaker, franchise: float, policy: Ramp) -> UncertainSum:
        """Return the total of a risk's claims under its policy's terms."""
        reach = math.inf if policy.final_slope else max(policy.corners[-1], franchise)
        return cls(UncertainClaims(maker, reach), franchise, policy)

    def mapped(self, ramp: Ramp) -> UncertainSum:
        """Return the total with one more term on each claim."""
        return UncertainSum(self.source, self.franchise, ramp.of(self.ramp))

    def mixture(self, fineness: Fineness = Fineness.USUAL) -> Mixture:
        """Return the total at the points of a rule."""
        ground = self.source.ground(fineness)
        return self._mixtures.setdefault(ground, Mixture(ground, self.franchise, self.ramp, self.finite_moments.orders))

    def paid(self, claims: Array) -> Array:
        """Return the payments on simulated claims, which any factor has already scaled."""
        return self.ramp(claims * (claims > self.franchise * TIE_RATIO) if self.franchise else claims)

    def means(self, values: Array) -> Array:
        """Return the mean total given each of some values of the factor on amounts, which it must have."""
        assert self.factor
        _, weight = self.factor
        ground = self.source.given_factors.ground(Fineness.USUAL)
        orders = self.finite_moments.orders
        scales = (1 - weight + weight * values).tolist()
        given = (Mixture(ground, self.franchise / x, self.ramp.of(Ramp.layer(share=x)), orders) for x in scales)
        return np.array([ground.weights @ mixture.means for mixture in given])

    @property
    def factor(self) -> tuple[Factor, float] | None:
        """The shared factor on the amounts, with this risk's weight on it, if there is one."""
        return self.source.maker.factor

    @property
    def factors(self) -> list[Factor]:
        """All the shared factors that act on it."""
        return [factor for factor, _ in (*self.source.maker.counts.weights, *filter(None, [self.factor]))]

    @property
    def finite_moments(self) -> FiniteMoments:
        of_claim = self.source.finite_moments if self.ramp.final_slope else FiniteMoments(ORDERS)
        return min(of_claim, self.source.finite_count_moments, key=lambda moments: moments.orders)

    @property
    def moments(self) -> Moments:
        return self.mixture().moments

    @property
    def usual(self) -> ClaimSum:
        """The total in a year in which the parameters have typical values."""
        return self._rough.typical

    @property
    def claims(self) -> float:
        """Roughly the expected number of payments above zero. It is zero only if there are none."""
        return self._rough.claims

    @cached_property
    def count_range(self) -> tuple[float, float]:
        counts = [frequency for frequency, _ in self._rough.ground.counts]
        return min(count.smallest for count in counts), max(count.largest for count in counts)

    @cached_property
    def bottom(self) -> float:
        smallest = self._end([severity.bottom for severity in self._rough.ground.models.severities], min, 0.0)
        return self.count_range[0] * float(self.ramp(smallest * (smallest > self.franchise * TIE_RATIO)))

    @cached_property
    def top(self) -> float:
        largest = self._end([severity.top for severity in self._rough.ground.models.severities], max, math.inf)
        return self.count_range[1] * float(self.ramp(largest)) if self.claims else 0.0

    @property
    def tail_index(self) -> float:
        """The order from which the moments are infinite. If a fraction of an order matters, it errs on the low side."""
        if not self.claims:
            return math.inf
        orders = self.finite_moments.orders
        at_points = float(self._rough.ground.tail_indexes.min()) if self.ramp.final_slope else math.inf
        return min(at_points, orders + 1e-9) if self.finite_moments.causes else at_points

    @cached_property
    def _rough(self) -> Mixture:
        """The total at a few points or, if none of those pays anything, at the usual ones."""
        outline = self.mixture(Fineness.OUTLINE)
        return outline if outline.claims or not self.ramp.terms else self.mixture()

    def _end(self, ends: list[float], extreme: Callable[[list[float]], float], unbounded: float) -> float:
        """Return one end of the claims' range, from those at the points. One that moves may go past all of those."""
        is_known = len(set(ends)) == 1 or all(law.alternatives for law in self.source.maker.laws)
        return extreme(ends) if is_known else unbounded
