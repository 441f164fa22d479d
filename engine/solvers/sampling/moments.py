"""The mean and the variance of a loss whose years are drawn. They hold however heavy its tail is.

The loss Y is its straight part L, which is a weighted sum of its basic losses, plus a rest b that is bounded. The
moments of L are exact, so only the rest is sampled:

    E Y = E L + E b,        Var Y = Var L + E[2 (L - E L) b + b^2] - (E b)^2.

The rest is taken less its mean in the first years, so that little cancels. Under a copula only the variances of the
basic losses are exact, and their covariances are sampled too. The mean needs no sample at all if it is a sum of means
that are known.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.methods.auto.totals import automatic
from engine.model.covariances import factor_correlations
from engine.model.inflated import AnyCompound
from engine.model.loss import AnnualTerms, BasicLoss, ClaimTotal, Loss, LossSum, RiskClaims
from engine.model.moments import Moments, add
from engine.model.uncertain.total import UncertainSum
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Declined, Problem
from engine.solvers.tower.form import tower_form

_NO_LOSS = Moments(0.0, 0.0, 0.0, 0.0)


class SampledMoments:
    """Says which `terms` must be averaged over the years of a problem's loss, and makes its moments from them."""

    def __init__(self, problem: Problem) -> None:
        self._slopes = problem.loss.far_slopes
        self._gap = problem.loss.gap
        self._exact_mean = _exact_mean(problem)
        self._centre = math.nan
        # The moments of the straight part. Under a copula they leave out the covariances of its ranked terms.
        self._ranked: list[Moments] = []
        if problem.dependence:
            self._ranked = [
                problem.distribution_of(basic).moments.mapped(slope) for basic, slope in self._slopes.items()
            ]
            self.straight = add([_NO_LOSS, *self._ranked])
        else:
            self.straight = _moments_of_claims(problem, self._slopes)

    def terms(self, values: Array, basics: Basics, weights: Array | None = None) -> Array:
        """Return a row for each term, with a column for each of some years in which the loss has these values.

        The rows are the rest, what the years add to the variance, and under a copula each basic loss's own square.
        The first call fixes the centre of the rest, by the years' `weights`, so it must not run beside another.
        """
        scaled = [slope * basics[basic] for basic, slope in self._slopes.items()]
        straight = sum(scaled, np.zeros(values.size))
        rest = np.clip(values - straight, -self._gap, self._gap)
        if math.isnan(self._centre):
            self._centre = float(np.average(rest, weights=weights))
        rest -= self._centre
        added_variance = rest * (2 * (straight - self.straight.mean) + rest)
        if not self._ranked:
            return np.array([rest, added_variance])
        deviations = np.array(scaled) - np.array([[moments.mean] for moments in self._ranked])
        squares = deviations * deviations
        return np.vstack([rest, added_variance + deviations.sum(axis=0) ** 2 - squares.sum(axis=0), squares])

    def moments(self, means: Sequence[Figure], unseen: float, unseen_excess: float, table_error: float) -> Moments:
        """Return the moments, from the means of the terms over all the years.

        Years with a chance of `unseen` may never have been drawn, and they may hold `unseen_excess` of the mean of the
        straight part. `table_error` is how far off in money a year may be.
        """
        rest, added_variance, *squares = means
        straight = self.straight
        table_error = table_error if self._gap else 0.0  # the straight part does not come from the tables
        mean = self._exact_mean or Figure(
            max(straight.mean + self._centre + rest.value, 0.0),
            straight.errors[0] + rest.error + unseen * self._gap + table_error,
        )
        if straight.variance == math.inf:
            return Moments.of(mean.value, math.inf, errors=[mean.error])
        variance = straight.variance + added_variance.value - rest.value**2
        # What the sample misses of the ranked losses' own variances bounds what it misses of their covariances.
        missed = np.sqrt([abs(square.value - own.variance) for square, own in zip(squares, self._ranked, strict=True)])
        error = (
            straight.errors[1]
            + added_variance.error
            + (2 * abs(rest.value) + rest.error) * rest.error
            + float(missed.sum() ** 2 - missed @ missed)
            + self._gap * (4 * unseen_excess + self._gap * unseen)
            + 2 * table_error * math.sqrt(max(variance, 0.0))
        )
        return Moments.of(mean.value, variance, errors=[mean.error, error])


def _moments_of_claims(problem: Problem, slopes: dict[BasicLoss, float]) -> Moments:
    """Return the exact moments of a weighted sum of totals of claims."""
    ramps: dict[RiskClaims, Ramp] = {}
    for basic, slope in slopes.items():
        assert isinstance(basic, ClaimTotal)
        ramps[basic.risk] = ramps.get(basic.risk, Ramp()) + basic.of_gross_claim.times(slope)
    totals = {risk: problem.planner.totals_of(risk).part(ramp) for risk, ramp in ramps.items()}
    linked = _linked_moments([claims for risk, claims in totals.items() if risk.shares_factors], problem.effort)
    return add([linked, *(claims.moments for risk, claims in totals.items() if not risk.shares_factors)])


def _linked_moments(totals: Sequence[AnyCompound], effort: Effort) -> Moments:
    """Return the moments of the sum of some totals that share factors. Uncertain ones add only two moments."""
    is_uncertain = np.array([isinstance(total, UncertainSum) for total in totals])
    of_known = automatic([total for total in totals if not isinstance(total, UncertainSum)], effort).moments
    if not is_uncertain.any():
        return of_known
    apart = add([of_known, *(total.moments for total in totals if isinstance(total, UncertainSum))])
    if not apart.variance < math.inf:
        return apart
    sds = np.array([total.moments.sd for total in totals])
    # These are the pairs whose covariances the known totals' own moments lack.
    pairs = np.outer(sds, sds) * np.logical_or.outer(is_uncertain, is_uncertain) * (1 - np.eye(sds.size))
    covariance, error = (float((each * pairs).sum()) for each in factor_correlations(totals, sds))
    error += 4 * abs(covariance) * apart.errors[0] / (apart.mean or 1.0)
    return Moments.of(apart.mean, apart.variance + covariance, errors=[apart.errors[0], apart.errors[1] + error])


def _exact_mean(problem: Problem) -> Figure | None:
    """Return the mean of the loss as a sum of means that need no further sample, or None if it is no such sum."""
    with suppress(Declined):
        totals, form = tower_form(problem)
        return form.mean(totals)

    def mean(loss: Loss) -> Figure | None:
        subject = loss.subject if isinstance(loss, AnnualTerms) else loss
        if isinstance(subject, BasicLoss) or problem.planner.is_solved(loss):
            return problem.distribution_of(loss).mean
        means = [mean(part) for part in loss.parts] if isinstance(loss, LossSum) else [None]
        return None if None in means else sum(filter(None, means), Figure(0.0))

    return mean(problem.loss)
