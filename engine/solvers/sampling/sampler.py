"""The distribution of any loss, from scrambled Sobol' points.

The points are fixed, so the same study gives the same figures, and a change of terms moves them smoothly. Short trials
first aim them at the tail. Several independent scrambles of the points, called replicates, are then drawn side by side.
The error of a figure is its spread between the replicates, and the years are doubled until that is small enough.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import computed_once, report_progress
from engine.distributions.replicates import ReplicatedSample
from engine.distributions.summary import FEWEST_DIGITS
from engine.methods.monte_carlo import in_threads
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.moments import SampledMoments
from engine.solvers.sampling.tail_years import TailBlock, TailYears
from engine.solvers.sampling.year_source import Basics, Budget, YearSource
from engine.solvers.solver import Contributions, Problem, SolvedLoss

# The share of a figure's error that must come from the tables for further years to be not worth their time.
_DOMINANT_SHARE = 0.8
# The most amounts at which a sample that stops at two digits records its tail. More would only take longer.
_KNOTS_FOR_TWO_DIGITS = 2**13


class _Block(NamedTuple):
    """What is kept of one block of years."""

    binned: Array  # their weights by amount, for the distribution
    sums: Array  # their total weight, and then the weighted sum of each term of the moments
    years: int
    tail: TailBlock | None  # what matters of them to ES, if any losses are tracked


@limits_allowed
def sample(problem: Problem, source: YearSource) -> SolvedLoss:
    """Return the solution of a problem, from as many of a source's years as its views need."""
    sampler = _Sampler(problem, source)
    solution = SolvedLoss(
        sampler.distribution,
        contributions=computed_once(sampler.contributions) if problem.contributors else None,
        contributors=problem.contributors,
        is_slow_to_sharpen=True,
    )
    sampler.double()
    while _needs_more_years(problem, solution, sampler, source.budget):
        sampler.double()
    return solution


def _needs_more_years(problem: Problem, solution: SolvedLoss, sampler: _Sampler, budget: Budget) -> bool:
    """Return whether the years should be doubled again."""
    blocks = sampler.blocks
    effort = problem.effort
    if 2 * blocks <= budget.least_blocks:
        return True
    if 2 * blocks > (budget.most_patient_blocks if effort.patient else budget.most_blocks):
        return False
    if sampler.is_limited_by_tables():
        return False
    roughness = problem.roughness(solution)
    goal = max(effort.enough, budget.enough)
    if effort.patient:
        goal = min(goal, effort.tolerance)
    is_within_reach = roughness * math.sqrt(blocks / budget.most_patient_blocks) < goal
    return roughness > goal and (2 * blocks <= budget.most_blocks or is_within_reach)


class _Sampler:
    """The `distribution` of a loss as it stands after so many `blocks` of each replicate."""

    def __init__(self, problem: Problem, source: YearSource) -> None:
        self._problem = problem
        self._source = source
        self.blocks = 0
        budget = source.budget
        for trial in range(budget.trials):
            source.aim(self._scramble(budget.replicates + trial, budget.trial_bits))
        self._points = [self._scramble(replicate, budget.bits) for replicate in range(budget.replicates)]

        first = [source.draw(self._points[0], block) for block in range(budget.knot_blocks)]
        stops_at_two_digits = max(budget.enough, problem.effort.enough) >= 10.0**-FEWEST_DIGITS
        knots = _KNOTS_FOR_TWO_DIGITS if stops_at_two_digits and not problem.effort.patient else None
        self.distribution = ReplicatedSample(
            np.concatenate([years.values for years in first])[:knots],
            np.concatenate([years.weights for years in first])[:knots],
            budget.replicates,
            problem.loss.bounds,
            source.scale,
            source.cancelling,
            source.table_errors,
            source.cut_off,
        )
        self.distribution.stops_at_two_digits = stops_at_two_digits
        self._moments = SampledMoments(problem)
        terms = self._moments.terms(first[0].values, first[0].basics, first[0].weights)
        self._sums = np.zeros((budget.replicates, 1 + len(terms)))

        # The bad years of the contributors are kept. Of the controls, only their excess over a cap is needed.
        controls = source.tail_controls
        self._tracked = list(dict.fromkeys([*problem.contributors, *controls]))
        self._slopes = np.array([controls.get(loss, 0.0) for loss in self._tracked])
        self._tail = TailYears(problem.question.some_levels, len(set(problem.contributors)))
        if self._tracked:
            self._tail.set_floor_and_caps(first[0].values, first[0].weights, self._tracked_values(first[0].basics))
        self._premiums: dict[int, Figure] = {}

    def double(self) -> None:
        """Draw the first block of each replicate, or as many blocks again as have been drawn."""
        replicates = len(self._points)
        done = self.blocks * replicates
        total = max(2 * self.blocks, 1)
        jobs = [(replicate, block) for block in range(self.blocks, total) for replicate in range(replicates)]
        for (replicate, _), block in zip(jobs, in_threads(self._draw, jobs), strict=True):
            self.distribution.add(replicate, block.binned, block.years)
            self._sums[replicate] += block.sums
            if block.tail:
                self._tail.add(replicate, block.tail)
            done += 1
            report_progress(self._source.activity, done / (total * replicates))
        self.blocks = total
        self._update_moments()
        self._correct_far_tail()

    def is_limited_by_tables(self) -> bool:
        """Return whether most of the error of every VaR and ES comes from the parts, so that no years can cut it."""
        distribution = self.distribution
        for level in self._problem.question.some_levels:
            var = distribution.quantile(level)
            es = distribution.shortfall(level)
            from_tables = self._source.table_errors.at(var.value)
            from_far_tail = distribution.beyond.error / (1 - level)
            # ES has the tables' error once of its own, and once more through VaR.
            if (
                _DOMINANT_SHARE * var.error >= from_tables
                or _DOMINANT_SHARE * es.error >= 2 * from_tables + from_far_tail
            ):
                return False
        return True

    @limits_allowed
    def contributions(self) -> Contributions:
        """Return each contributor's contribution to ES at each level."""
        source = self._source
        parts = list(dict.fromkeys(self._problem.contributors))
        premiums = [self._premium(index) for index in range(len(parts))]

        def sizes(chance: float) -> Array:
            return np.array([source.rough_amount(part, chance) for part in parts])

        rows = []
        for level in self._problem.question.levels:
            shares = zip(parts, self._tail.contributions(self.distribution, level, premiums, sizes), strict=True)
            of = {part: share + Figure(0.0, source.table_error_of(part, share.value, level)) for part, share in shares}
            rows.append([Figure(0.0) if part.is_zero else of[part] for part in self._problem.contributors])
        return rows

    def _scramble(self, number: int, bits: int) -> Sobol:
        return Sobol(np.random.default_rng([self._source.seed, number]), self._source.coordinates, bits, number)

    @limits_allowed
    def _draw(self, job: tuple[int, int]) -> _Block:
        """Return one block of one replicate. It runs on any thread."""
        replicate, block = job
        values, weights, basics = self._source.draw(self._points[replicate], block)
        sums = np.append(weights.sum(), self._moments.terms(values, basics) @ weights)
        tail = self._tail.kept_of(values, weights, self._tracked_values(basics)) if self._tracked else None
        return _Block(self.distribution.binned(values, weights), sums, values.size, tail)

    def _tracked_values(self, basics: Basics) -> list[Array]:
        return [loss.evaluate(basics.__getitem__, Ramp.in_binary) for loss in self._tracked]

    def _update_moments(self) -> None:
        distribution = self.distribution
        means = [distribution.average(each) for each in (self._sums[:, 1:] / self._sums[:, :1]).T]
        straight_mean = self._moments.straight.mean
        table_error = self._source.table_errors.at(straight_mean if straight_mean < math.inf else 0.0)
        distribution.moments = self._moments.moments(
            means, distribution.unseen + self._source.table_errors.misranked, self._source.cut_off.value, table_error
        )

    def _correct_far_tail(self) -> None:
        """Replace what the sample has of some losses past a cap by their own stop-loss premiums there.

        These are control variates. They keep ES accurate however heavy those losses' tails are.
        """
        if self._slopes.any() and self.distribution.moments.mean < math.inf:
            premiums = (self._premium(index).times(slope) for index, slope in enumerate(self._slopes) if slope)
            self.distribution.beyond = sum(premiums, self._source.cut_off)
            self.distribution.controls = -self._tail.excesses @ self._slopes

    def _premium(self, index: int) -> Figure:
        """Return the stop-loss premium of a tracked loss at its cap."""
        if index not in self._premiums:
            self._premiums[index] = self._find_premium(index)
        return self._premiums[index]

    def _find_premium(self, index: int) -> Figure:
        loss = self._tracked[index]
        cap = float(self._tail.caps[index])
        estimates = self._source.stop_loss_estimates(loss, cap)
        if estimates is None:
            return self._problem.distribution_of(loss).stop_loss(cap)
        if estimates[0].value == math.inf:
            return estimates[0]
        return self.distribution.average(np.array([each.value for each in estimates])) + Figure(0.0, estimates[0].error)
