"""The three ways of drawing the years that go into one risk's tables of sorted years.

A short year loss table is listed whole. Other risks are drawn from Sobol' points that are aimed at their far tail.
Where that would need too large a table of counts or sums, every claim is drawn.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from engine.distributions.replicates import TableErrors
from engine.model.event_years import EventYears
from engine.model.loss import LossSum
from engine.numerics.piecewise import WHOLE, Ramp
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.claim_years import ClaimYears
from engine.solvers.sampling.plain_claims import PlainClaims
from engine.solvers.sampling.ranked_years import Bands, YearDrawer
from engine.solvers.sampling.table_years import table_years
from engine.solvers.sampling.year_source import WeightedYears
from engine.solvers.solver import Declined, Problem

# The trials that aim a risk's points at the tail of its gross loss, and the bits of their number of points.
_TRIALS = 2
_TRIAL_BITS = 11
# They also aim at years this many times as rare as the highest level's, which decide what a remote cover pays.
_FURTHER_INTO_THE_TAIL = 30
# The first of the numbers that seed the trials.
_TRIAL_SEED = 32
# A year loss table is listed whole if it has at most this many times the years that would be drawn of it.
_LISTED_PER_DRAWN = 3
# Where every claim is drawn, a table is halved for each doubling of a year's claims past this, down to so few bits. The
# years that are rarer than a table's worst then count as error.
_CLAIMS_IN_A_FULL_TABLE = 128
_FEWEST_BITS = 7
# Their chance, in years of one table. Two dozen tables all miss years of that chance less than once in 1,000 times.
_UNSEEN_SHARE_OF_A_YEAR = 0.3


def year_drawer(whole: Problem, bands: Bands, bits: int, seeds: tuple[int, ...]) -> YearDrawer:
    """Return what draws about 2^`bits` years of one risk's totals in some bands, for the sake of a `whole` problem."""
    question = whole.question
    levels = (*question.some_levels, 1 - (1 - question.level) / _FURTHER_INTO_THE_TAIL)
    problem = Problem(LossSum(tuple(bands.totals)), (WHOLE,), replace(question, levels=levels), whole.planner)
    claims, *others = (risk.claims for risk in problem.loss.risks)
    if isinstance(claims, EventYears) and not others and claims.totals.size <= _LISTED_PER_DRAWN * 2**bits:
        return _lister_of_years(problem, claims.totals.size)
    try:
        source = ClaimYears(problem)
    except Declined:
        return _drawer_of_every_claim(problem, bits)
    for trial in range(_TRIALS):
        source.aim(Sobol(np.random.default_rng([_TRIAL_SEED, *seeds, trial]), source.coordinates, _TRIAL_BITS))
    return YearDrawer(source.draw, bits, source.coordinates, source.table_errors)


def _lister_of_years(problem: Problem, count: int) -> YearDrawer:
    """Return what lists each of so many years of a year loss table once, in a random order."""
    (table,) = table_years(problem)

    def draw(points: Sobol, block: int) -> WeightedYears:
        basics = table.draw((points.generator(block).permutation(count) + 0.5) / count)
        return WeightedYears(problem.loss.evaluate(basics.__getitem__, Ramp.in_binary), np.ones(count), basics)

    return YearDrawer(draw, 1, 1, TableErrors(0.0, 0.0, 0.0), lists_every_year=True)


def _drawer_of_every_claim(problem: Problem, bits: int) -> YearDrawer:
    """Return what draws every claim, in fewer years than 2^`bits` if they have so many that they would take long."""
    claims = PlainClaims(problem)
    bits = max(bits - int(claims.cost / _CLAIMS_IN_A_FULL_TABLE).bit_length(), _FEWEST_BITS)

    def draw(points: Sobol, block: int) -> WeightedYears:
        basics = claims.draw(points.generator(block), points.size)
        return WeightedYears(problem.loss.evaluate(basics.__getitem__, Ramp.in_binary), np.ones(points.size), basics)

    return YearDrawer(draw, bits, 1, TableErrors(0.0, 0.0, _UNSEEN_SHARE_OF_A_YEAR / 2**bits))
