"""One side of a tower, the net or the ceded, as a function of the year's claims.

    side = sum of per_claim(X)  +  back_1(sum of inner_1(X))  +  back_2(sum of inner_2(X))  +  ...

There is one `back` for each layer with annual terms, and it gives this side its part of that layer's total.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.mapped import Mapped
from engine.methods.auto.totals import InflatedTotal, Summed, automatic
from engine.model.compound import ClaimSum
from engine.model.inflated import AnyCompound, steady
from engine.model.invertible import InvertibleLoss
from engine.model.moments import Moments
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.tower import bivariate


class ClaimTotals:
    """The year's totals of functions of each of a risk's `claims`, each computed once."""

    def __init__(self, claims: AnyCompound, effort: Effort) -> None:
        self.claims, self.effort = claims, effort
        self._known: dict[Ramp, Summed | InflatedTotal] = {}
        self._after = {Ramp.layer(): self}

    @property
    def compound(self) -> ClaimSum:
        """For the routes that need one law of the claims."""
        return steady(self.claims, "this route")

    def after(self, ramp: Ramp) -> ClaimTotals:
        """The same for what a function leaves of each claim."""
        if ramp not in self._after:
            self._after[ramp] = ClaimTotals(self.claims.mapped(ramp), self.effort)
        return self._after[ramp]

    def part(self, ramp: Ramp) -> AnyCompound:
        return self.after(ramp).claims

    def model(self, ramp: Ramp) -> InvertibleLoss:
        total = self.of(ramp)
        assert isinstance(total, Summed)
        return total.model

    def of(self, ramp: Ramp) -> Summed | InflatedTotal:
        if ramp not in self._known:
            self._known[ramp] = automatic([self.part(ramp)], self.effort)
        return self._known[ramp]


@dataclass(frozen=True)
class AnnualTerm:
    """back(the year's total of inner(X)). It is `final` times that total, plus `sign` times a `bounded` function."""

    inner: Ramp
    back: Ramp

    def of(self, ramp: Ramp) -> AnnualTerm:
        """For claims that have been through another function. A share of a layer is a wider layer, shared later."""
        inner = self.inner.of(ramp)
        if len(inner.terms) != 1:
            return AnnualTerm(inner, self.back)
        start, length, share = inner.terms[0]
        return AnnualTerm(Ramp.layer(start, length), self.back.of(Ramp.layer(share=share)))

    @property
    def final(self) -> float:
        return self.back.stretches[-1][2]

    @property
    def bounded(self) -> tuple[float, Ramp] | None:
        """The sign and the function, which is rising; None if it would have to fall as well."""
        terms = tuple((left, right - left, slope - self.final) for left, right, slope in self.back.stretches[:-1])
        signs = {math.copysign(1.0, slope) for _, _, slope in terms if slope} or {1.0}
        rising = Ramp(tuple((left, length, abs(slope)) for left, length, slope in terms if slope))
        return (signs.pop(), rising) if len(signs) == 1 else None


@dataclass(frozen=True)
class TowerForm:
    per_claim: Ramp
    annual: tuple[AnnualTerm, ...] = ()

    def of(self, ramp: Ramp) -> TowerForm:
        return TowerForm(self.per_claim.of(ramp), tuple(term.of(ramp) for term in self.annual))

    def plus(self, other: TowerForm, share: float) -> TowerForm:
        """Return this side plus a share of another. Annual terms on the same total are joined into one."""
        backs: dict[Ramp, Ramp] = {}
        for term in (*self.annual, *(AnnualTerm(its.inner, its.back.times(share)) for its in other.annual)):
            backs[term.inner] = backs.get(term.inner, Ramp()) + term.back
        annual = tuple(AnnualTerm(inner, back) for inner, back in backs.items())
        return TowerForm(self.per_claim + other.per_claim.times(share), annual)

    @property
    def linear(self) -> Ramp:
        """The function of each claim whose total stays within a bounded distance of the side."""
        return sum((term.inner.times(term.final) for term in self.annual), self.per_claim)

    @property
    def gap(self) -> float:
        """That distance."""
        return sum(term.back.gap for term in self.annual)

    def value(self, total: Callable[[Ramp], Array], apply: Callable[[Ramp, Array], Array] = Ramp.__call__) -> Array:
        """From the year's total of any function of each claim."""
        return sum((apply(term.back, total(term.inner)) for term in self.annual), total(self.per_claim))

    def bounds(self, sums: ClaimTotals) -> tuple[float, float]:
        """Every term rises with every claim, so the least and greatest values are those of the extreme years."""
        low, high = self.value(lambda ramp: np.array([sums.part(ramp).bottom, sums.part(ramp).top], dtype=float))
        return float(low), float(high)

    def mean(self, sums: ClaimTotals) -> Figure:
        mean = sums.of(self.per_claim).mean
        for term in self.annual:
            total = sums.of(term.inner)
            if term.bounded and term.final and total.mean.value < math.inf:  # a remote excess need not have its digits
                mean += total.mean.times(term.final) + Mapped(total, term.bounded[1]).mean.times(term.bounded[0])
            else:
                mean += Mapped(total, term.back).mean
        return mean.positive

    def moments(self, sums: ClaimTotals, spread: Figure | None = None) -> Moments:
        """The mean and variance, with the heavy part exact. `spread` is the variance of the sum of the bounded parts,
        which must be given if there are several."""
        mean, variance = self.mean(sums), _variance(sums.of(self.linear))
        if variance.value == math.inf:
            return Moments.of(mean.value, math.inf, errors=[mean.error])
        for term in self.annual:
            if term.bounded is None:
                return Moments.of(mean.value, errors=[mean.error])
            sign, bounded = term.bounded
            reach = min(bounded.corners[-1], sums.model(term.inner).ceiling)
            variance += bivariate.covariance(sums.compound, self.linear, term.inner, bounded, reach).times(2 * sign)
            variance += _variance(Mapped(sums.of(term.inner), bounded)) if spread is None else Figure(0.0)
        variance += spread or Figure(0.0)
        return Moments.of(mean.value, variance.value, errors=[mean.error, variance.error])


def _variance(distribution: LossDistribution) -> Figure:
    return Figure(distribution.moments.variance, distribution.moments.errors[1])
