"""The losses of one risk that a problem needs, in the years that a copula's ranks pick from its sorted years.

The sorted years are kept as long as the risk's gross distribution is. So an edit to the dependence or to another risk
draws none of them again, and the net, the ceded total and the result share them.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from engine.core.figure import Figure
from engine.core.parameters import LARGEST
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.tail_table import table_of
from engine.methods.monte_carlo import in_threads
from engine.model.loss import BasicLoss, ClaimTotal, InRankedYear, Loss, RiskClaims, total_of
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.ranked_years import ANCHOR_ERROR, Bands, RankedYears
from engine.solvers.sampling.year_drawers import year_drawer
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Problem

# The first of the numbers that seed a risk's tables. It sets them apart from its trials and from the copula.
_TABLE_SEED = 31
# The least share of the years of all the risks' tables that one risk's table has.
_LEAST_SHARE_OF_YEARS = 1 / 32
# Each of a few risks also gets at least its even part of this share, so that its rare years are well known too.
_SHARE_SPLIT_EVENLY = 0.2
# A table's years are a power of 2, which is at most this many times its share.
_ROUNDING_UP = 1.2
# Where the risks have nearly the same ranks, any noise in a table matters, so none has fewer bits than this,
# or less than twice an even share of the years.
_LEAST_BITS_IF_ATOMS_MEET = 13
# That noise is judged at the lowest level, or at this one if that is lower still.
_LOWEST_TAIL_LEVEL = 0.9
# How many of a table's worst years stand for the years that are too rare for it to have drawn.
_UNSEEN_YEARS = 8


class PickedYears:
    """Some `losses` of one risk of a problem, and the tables of 2^`bits` sorted years from which they are read.

    `rough_tails` has, for each loss, its rising values in one table and the chance of exceeding each. `misranked` is
    the chance of the years in which the tables may put the edge of an atom on the wrong side of another risk's.
    """

    @limits_allowed
    def __init__(self, problem: Problem, losses: Sequence[InRankedYear], bits: int) -> None:
        self._problem = problem
        self._losses = losses
        self._years = _ranked_years(problem, losses, bits)
        self.misranked = 0.0
        if losses[0].dependence.is_nearly_comonotonic:
            self.misranked = self._years.misranked_chance(max(min(problem.question.some_levels), _LOWEST_TAIL_LEVEL))
        table = self._years.table(0, 0)
        weights = table.weights
        self.rough_tails: dict[BasicLoss, tuple[Array, Array]] = {}
        for basic in losses:
            values = self._years.values(basic.loss, table.totals)
            order = np.argsort(values)
            self.rough_tails[basic] = values[order], np.append(np.cumsum(weights[order[:0:-1]], dtype=float)[::-1], 0.0)

    @classmethod
    def of_risks(cls, problem: Problem, losses: Collection[Sequence[InRankedYear]], years: int) -> list[PickedYears]:
        """Return the picked years of several risks, each of which has a list of losses.

        Their tables share about so many `years`, in proportion to the squares of the spreads of their gross losses.
        """
        if not losses:
            return []
        spreads = np.array([_spread(problem, of_risk[0].gross) for of_risk in losses])
        squares = (spreads / (spreads.max() or 1.0)) ** 2 + 1e-9
        shares = np.maximum(squares / squares.sum(), max(_LEAST_SHARE_OF_YEARS, _SHARE_SPLIT_EVENLY / len(losses)))
        bits = np.log2(_ROUNDING_UP * years * shares).astype(int)
        if problem.dependence and problem.dependence.is_nearly_comonotonic and not problem.effort.is_first_look:
            bits = np.maximum(bits, max(_LEAST_BITS_IF_ATOMS_MEET, (2 * years // len(losses)).bit_length() - 1))
        return list(in_threads(lambda job: cls(problem, *job), list(zip(losses, bits.tolist(), strict=True))))

    def basics(self, scores: Array, replicate: int, block: int) -> Basics:
        """Return the losses in the years that some scores pick from one of a replicate's tables."""
        table = self._years.table(replicate, block)
        picked = table.years_at(scores)
        return {basic: self._years.values(basic.loss, table.totals).take(picked) for basic in self._losses}

    def error_at(self, amount: float) -> float:
        """Return how far off in money a loss of this size may be."""
        return self._years.errors.at(amount)

    def untabled_chance(self, level: float) -> float:
        """Return the chance by which the tables may miss the years past a level."""
        return self._years.errors.probability + ANCHOR_ERROR * (1 - level) * self._years.has_anchors

    def stop_loss(self, basic: InRankedYear, amount: float, replicates: int) -> list[Figure]:
        """Return each replicate's estimate of a loss's stop-loss premium, with any error that they all share.

        The loss stays within a bounded distance of its straight part, which is a plain total of claims. That has an
        exact premium, and the tables give only the difference from it. So the estimate holds however heavy the tail is.
        """
        loss = basic.loss
        if amount >= loss.bounds[1]:
            return [Figure(0.0)] * replicates
        straight = _straight_part(loss)
        start = np.nan  # where the straight part's premium is taken
        estimates = []
        for replicate in range(replicates):
            table = self._years.table(replicate, 0)
            weights = table.weights
            values = self._years.values(loss, table.totals)
            straight_values = self._years.values(straight, table.totals)
            if not replicate:
                worst = np.flatnonzero(values >= min(amount, values.max()))
                distance = np.average((straight_values - values)[worst], weights=weights[worst] + 1e-30)
                start = max(amount + float(distance), 0.0)
                unseen_chance = float(weights[-_UNSEEN_YEARS:].sum()) / replicates if self._years.is_sampled else 0.0
            estimates.append(weights @ (np.maximum(values - amount, 0) - np.maximum(straight_values - start, 0)))
        exact = Figure(0.0) if straight.is_zero else self._problem.distribution_of(straight).stop_loss(start)
        unseen = unseen_chance * min(2 * loss.gap, loss.bounds[1] - amount)
        return [exact + Figure(float(estimate), unseen) for estimate in estimates]


def _spread(problem: Problem, gross: Loss) -> float:
    """Return how far a gross loss rises from its median to the problem's highest level."""
    distribution = problem.distribution_of(gross)
    return min(distribution.landmark(problem.question.level) - distribution.landmark(0.5), LARGEST)


def _straight_part(loss: Loss) -> Loss:
    """Return the straight part of one risk's loss, with one total for each of its kinds of claims."""
    ramps: dict[RiskClaims, Ramp] = dict.fromkeys(loss.risks, Ramp())
    for basic, slope in loss.far_slopes.items():
        assert isinstance(basic, ClaimTotal)
        ramps[basic.risk] += basic.of_gross_claim.times(slope)
    joined = {
        risk: Ramp((left, right - left, slope) for left, right, slope in ramp.joined_stretches if slope)
        for risk, ramp in ramps.items()
    }
    return total_of(ClaimTotal(risk, ramp) for risk, ramp in joined.items())


def _ranked_years(problem: Problem, losses: Sequence[InRankedYear], bits: int) -> RankedYears:
    """Return the sorted years that serve these losses of one risk. They are made only once for each gross loss."""
    gross = losses[0].gross
    distribution = problem.distribution_of(gross)
    bands = Bands.of(gross, (basic.loss for basic in losses))
    seeds = losses[0].dependence.seed, gross.risks[0].index
    key = bands, bits, seeds, problem.question.some_levels
    kept = table_of(_kept_years, distribution)
    if key not in kept:
        kept[key] = RankedYears(distribution, bands, year_drawer(problem, bands, bits, seeds), (_TABLE_SEED, *seeds))
    return kept[key]


def _kept_years(_: LossDistribution) -> dict[object, RankedYears]:
    return {}
