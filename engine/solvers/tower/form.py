"""The form in which the exact solvers take a loss of one risk, such as its net or its ceded total:

    loss = sum of per_claim(X)  +  of_total_1(sum of of_claim_1(X))  +  of_total_2(sum of of_claim_2(X))  +  ...

The sums are over the year's claims X. There is one further term for each layer with annual terms. Its `of_claim` is the
part of a claim in that layer, and its `of_total` is this loss's part of the layer's total for the year.

A loss has no such form if annual terms act on a total that has been through annual terms already.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.figure import Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.mapped import Mapped
from engine.model.event_years import EventYears
from engine.model.loss import BasicLoss, ClaimTotal
from engine.model.moments import Moments
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.solver import Declined, Problem
from engine.solvers.tower import bivariate


class BoundedPart(NamedTuple):
    """A bounded function, as a `sign` of 1 or -1 times a function that is `rising`."""

    sign: float
    rising: Ramp


@dataclass(frozen=True)
class AnnualTerm:
    """The function `of_total` of the year's total of `of_claim`(X).

    It is that total times the function's final slope, plus a bounded part.
    """

    of_claim: Ramp
    of_total: Ramp

    @classmethod
    def with_share_last(cls, of_claim: Ramp, of_total: Ramp) -> AnnualTerm:
        """Return the term with any share of a single layer moved onto the total, as the solver by bands needs it."""
        if len(of_claim.terms) != 1:
            return cls(of_claim, of_total)
        attachment, limit, share = of_claim.terms[0]
        return cls(Ramp.layer(attachment, limit), of_total.of(Ramp.layer(share=share)))

    @property
    def bounded(self) -> BoundedPart | None:
        """The bounded part, or None if that would have both to rise and to fall."""
        final = self.of_total.final_slope
        terms = [(left, right - left, slope - final) for left, right, slope in self.of_total.stretches[:-1]]
        signs = {math.copysign(1.0, slope) for _, _, slope in terms if slope} or {1.0}
        rising = Ramp(tuple((left, length, abs(slope)) for left, length, slope in terms if slope))
        return BoundedPart(signs.pop(), rising) if len(signs) == 1 else None


@dataclass(frozen=True)
class TowerForm:
    """The year's total of `per_claim`(X), plus some `annual` terms."""

    per_claim: Ramp
    annual: tuple[AnnualTerm, ...] = ()

    def __add__(self, other: TowerForm) -> TowerForm:
        """Return the form of the sum of two losses. Annual terms on the same total are joined into one."""
        of_totals: dict[Ramp, Ramp] = {}
        for term in (*self.annual, *other.annual):
            of_totals[term.of_claim] = of_totals.get(term.of_claim, Ramp()) + term.of_total
        annual = tuple(AnnualTerm(of_claim, of_total) for of_claim, of_total in of_totals.items())
        return TowerForm(self.per_claim + other.per_claim, annual)

    def under(self, terms: Ramp) -> TowerForm:
        """Return the form of a function of the loss. Raises `Declined` if there is none."""
        if len(terms.joined_stretches) == 1:
            share = terms.final_slope
            annual = tuple(AnnualTerm(term.of_claim, term.of_total.times(share)) for term in self.annual)
            return TowerForm(self.per_claim.times(share), annual)
        if self.annual:
            raise Declined("this method cannot apply one annual limit or deductible on top of another")
        return TowerForm(Ramp(), (AnnualTerm.with_share_last(self.per_claim, terms),))

    @property
    def straight(self) -> Ramp:
        """The function of each claim whose total is the loss less the bounded parts of its annual terms."""
        return sum((term.of_claim.times(term.of_total.final_slope) for term in self.annual), self.per_claim)

    @property
    def gap(self) -> float:
        """A bound on the size of those bounded parts together."""
        return sum(term.of_total.gap for term in self.annual)

    def value(self, total: Callable[[Ramp], Array]) -> Array:
        """Return the loss, given the year's total of any function of each claim."""
        return sum((term.of_total(total(term.of_claim)) for term in self.annual), total(self.per_claim))

    def bounds(self, totals: ClaimTotals) -> tuple[float, float]:
        """Return the least and the greatest loss. Every term rises with every claim, so they are the extreme years'."""
        low, high = self.value(lambda ramp: np.array([totals.part(ramp).bottom, totals.part(ramp).top], dtype=float))
        return float(low), float(high)

    def mean(self, totals: ClaimTotals) -> Figure:
        """Return the mean, which needs only the distribution of each total by itself."""
        mean = totals.of(self.per_claim).mean
        for term in self.annual:
            total = totals.of(term.of_claim)
            final = term.of_total.final_slope
            if term.bounded and final and total.mean.value < math.inf:
                # This way the excess over a remote corner need not be found to all its own digits.
                mean += total.mean.times(final) + Mapped(total, term.bounded.rising).mean.times(term.bounded.sign)
            else:
                mean += Mapped(total, term.of_total).mean
        return mean.positive

    def moments(
        self,
        totals: ClaimTotals,
        bounded_variance: Figure | None = None,
        covariances: Mapping[AnnualTerm, Callable[[], Figure]] | None = None,
    ) -> Moments:
        """Return the mean and the variance.

        The variance is the exact one of the straight total, plus twice its covariance with each bounded part, plus the
        variance of the bounded parts together. That last must be given if there are several of them. A covariance is
        found on a lattice, unless `covariances` has a better way to it.
        """
        mean = self.mean(totals)
        variance = _variance(totals.of(self.straight))
        if variance.value == math.inf:
            return Moments.of(mean.value, math.inf, errors=[mean.error])
        for term in self.annual:
            if term.bounded is None:
                return Moments.of(mean.value, errors=[mean.error])
            sign, rising = term.bounded
            if covariances and term in covariances and self.straight.terms:
                variance += covariances[term]().times(2)
            else:
                reach = min(rising.corners[-1], totals.model(term.of_claim).ceiling)
                covariance = bivariate.covariance(totals.compound, self.straight, term.of_claim, rising, reach)
                variance += covariance.times(2 * sign)
            if bounded_variance is None:
                variance += _variance(Mapped(totals.of(term.of_claim), rising))
        variance += bounded_variance or Figure(0.0)
        return Moments.of(mean.value, variance.value, errors=[mean.error, variance.error])


def _variance(distribution: LossDistribution) -> Figure:
    return Figure(distribution.moments.variance, distribution.moments.errors[1])


class OneRisk(NamedTuple):
    """The `totals` of the claims on which a loss of one risk rests, and each basic loss's function of those claims."""

    totals: ClaimTotals
    ramps: dict[BasicLoss, Ramp]


def one_risk(problem: Problem) -> OneRisk:
    """Return the claims of a problem's loss. Raises `Declined` unless they are those of one risk.

    If the same reinsurance inures to every part of the loss, they are the claims that it leaves, on which the terms
    are simpler. Otherwise they are the gross claims.
    """
    basics = [basic for basic in problem.loss.basics if isinstance(basic, ClaimTotal)]
    if len(problem.loss.risk_indexes) > 1 or len(basics) < len(problem.loss.basics):
        raise Declined("this method applies only to the claims of a single risk")
    if len(problem.loss.risks) > 1:
        raise Declined("this method does not apply to a risk that has an annual total as well as claims")
    if isinstance(basics[0].risk.claims, EventYears):
        raise Declined("this method needs independent claims, and the events of a year loss table are not independent")
    gross = problem.planner.totals_of(basics[0].risk)
    inuring = {basic.inuring for basic in basics}
    if len(inuring) == 1:
        return OneRisk(gross.after(inuring.pop()), {basic: basic.per_claim for basic in basics})
    return OneRisk(gross, {basic: basic.of_gross_claim for basic in basics})


def tower_form(problem: Problem) -> tuple[ClaimTotals, TowerForm]:
    """Return the claims of a problem's loss, and its form in terms of them. Raises `Declined` if it has none."""
    totals, ramps = one_risk(problem)

    def under(terms: Ramp, form: TowerForm) -> TowerForm:
        is_never_reached = not form.annual and not totals.part(form.per_claim).claims
        return TowerForm(Ramp()) if is_never_reached else form.under(terms)

    return totals, problem.loss.evaluate(lambda basic: TowerForm(ramps[basic]), under)
