"""Weighted years of a loss whose risks a copula joins.

The copula draws each risk's rank, and tables turn the ranks into losses. Trials tell the copula which of its years are
near VaR, so that it can draw more of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import SAME_YEARS_ERROR, Effort
from engine.distributions.quantile_table import EXTREME
from engine.distributions.replicates import TableErrors
from engine.model.dependence import Dependence
from engine.model.loss import BasicLoss, InRankedYear, Loss
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.archimedean_ranks import ArchimedeanRanks
from engine.solvers.sampling.elliptical_ranks import EllipticalRanks
from engine.solvers.sampling.rank_tables import FEW_RISKS, RankTables
from engine.solvers.sampling.ranks import NEGLIGIBLE_SHARE, BadYears, CopulaRanks, DrawnRanks
from engine.solvers.sampling.year_source import Budget, WeightedYears, YearSource
from engine.solvers.solver import Problem

# A block has 2^_BITS points, or fewer if that keeps its risks times its points within the processor's cache.
_BITS = 14
_FEWEST_BITS = 8
_MOST_VALUES_IN_A_BLOCK = 2**18
# A first look gives VaR to about 1%, or to a few percent if there are more than a few risks to draw.
_FIRST_LOOK_AT_FEW_RISKS = Budget(replicates=16, bits=13, trials=2, trial_bits=11)
_FIRST_LOOK_AT_MANY_RISKS = Budget(replicates=12, bits=10, trials=1, trial_bits=11)
# The most values of basic losses that are drawn, which take a second or two.
_MOST_VALUES = 2**25
# So many times that are drawn for digits that the user typed.
_PATIENCE = 8
# This share of them is drawn however accurate VaR and ES are, for the sake of the contributions and the plots.
_LEAST_SHARE_OF_VALUES = 1 / 3
# In a hurry, the years past the ends of all the tables have this share of the chance past the highest level.
_HURRIED_EXTREME = 1e-4
# The budgets of a loss that picks its years from the risks' sorted years. Those take far longer to draw than ranks do,
# and a net is not fixed by its risk's rank, so its error falls slowly. One block of five lines takes half a second,
# and is usually enough. A first look gives VaR to 2%.
_RANKED_YEARS_BUDGET = Budget(
    replicates=24, bits=14, trials=3, trial_bits=13, most_blocks=8, most_patient_blocks=64, enough=SAME_YEARS_ERROR
)
_FIRST_LOOK_AT_RANKED_YEARS = Budget(replicates=16, bits=12, trials=1, trial_bits=11)
# So many of those blocks share one table of each risk. With fewer than so many risks, they are all drawn, being quick.
_BLOCKS_PER_TABLE = 2
_QUICK_RISKS = 5
# The risks' tables of sorted years together have this many times as many years as there are points that pick from them.
_TABLE_YEARS_PER_POINT = 2
# Annual terms whose corner is this many times the worst year of a trial are never reached, and so cancel nothing.
_BEYOND_A_TRIAL = 100

# A trial's years are near VaR if their chance of being passed is within this factor of that of VaR.
_NEAR_VAR = 1.5


def ranks_under(dependence: Dependence, risks: Sequence[int]) -> CopulaRanks:
    """Return what draws the ranks of the risks that have these indexes."""
    if dependence.archimedean and dependence.common_correlation is None:
        return ArchimedeanRanks(dependence.archimedean, len(risks))
    return EllipticalRanks(dependence, risks)


class CopulaYears(YearSource):
    """The years of a loss whose basic losses are all taken at the ranks of one copula."""

    activity = "Sampling years of all the risks"

    def __init__(self, problem: Problem, dependence: Dependence) -> None:
        question = problem.question
        self.loss = problem.loss
        self.seed = dependence.seed
        basics = list(dict.fromkeys(problem.everything.basics))
        risks = len(problem.everything.risk_indexes)
        self._extreme = EXTREME
        if question.effort.is_hurried:
            self._extreme = max(EXTREME, _HURRIED_EXTREME * (1 - question.level) / risks)
        if any(isinstance(basic, InRankedYear) for basic in basics):
            self.budget = _budget_of_ranked_years(question.effort, risks)
        else:
            self.budget = _budget(question.effort, risks, len(problem.loss.basics))
        self._blocks_per_table = self.budget.knot_blocks * (1 if question.effort.is_first_look else _BLOCKS_PER_TABLE)
        table_years = _TABLE_YEARS_PER_POINT * self._blocks_per_table * 2**self.budget.bits
        self._tables = RankTables(problem, basics, self._extreme, table_years)
        self._ranks = ranks_under(dependence, self._tables.risks)
        self.coordinates = self._ranks.coordinates
        self._question = question
        self._levels = _levels_with_losses(question.some_levels, self._tables.tails(0.0))
        self._ranks.start(self._tables.spreads(question.level), self._levels)

    @property
    def tail_controls(self) -> dict[Loss, float]:
        """Every basic loss has a known distribution, from which its part beyond VaR is taken."""
        return dict(self.loss.far_slopes.items())

    def table_error_of(self, part: Loss, contribution: float, level: float) -> float:
        return self._tables.error(part, level) + contribution * self._tables.untabled_chance(level) / (1 - level)

    def rough_amount(self, part: Loss, chance: float) -> float:
        amount = part.evaluate(lambda basic: np.array(self._tables.amount(basic, chance)), Ramp.__call__)
        return float(amount) or part.bounds[1]  # a cover that no year has reached may still be reached

    def stop_loss_estimates(self, part: Loss, amount: float) -> list[Figure] | None:
        return self._tables.stop_loss(part, amount, self.budget.replicates) if isinstance(part, InRankedYear) else None

    def draw(self, points: Sobol, block: int) -> WeightedYears:
        scores, weights = self._ranks.draw(points, block)
        return self.weighted(self._tables.basics(scores, points.replicate, block // self._blocks_per_table), weights)

    def aim(self, points: Sobol) -> None:
        self._ranks.aim(points, self._bad_years)

    def _bad_years(self, ranks: DrawnRanks) -> list[BadYears]:
        """Return what the ranks of a trial show at each level, and set the errors that depend on VaR."""
        values, weights, basics = self.weighted(self._tables.basics(ranks.scores), ranks.weights)
        largest = sum(float(each.max()) for each in basics.values())
        self.cancelling = min(_last_corner(self.loss), _BEYOND_A_TRIAL * largest)
        order = np.argsort(-values, kind="stable")
        chances = np.cumsum(weights[order]) / weights.sum()

        def amount(chance: float) -> float:
            return float(values[order[min(int(np.searchsorted(chances, chance)), values.size - 1)]])

        bad_years = []
        for chance in (1 - level for level in self._levels):
            is_near_var = (values >= amount(chance * _NEAR_VAR)) & (values <= amount(chance / _NEAR_VAR))
            bad_years.append(BadYears(chance, is_near_var, self._tables.tails(amount(chance))))
        shares_alone = np.sum([np.minimum(years.alone / years.chance, 1) for years in bad_years], axis=0)
        least_chance = 1 - max(self._levels)
        self._set_errors(amount(least_chance), least_chance * shares_alone[shares_alone <= NEGLIGIBLE_SHARE].sum())
        return bad_years

    def _set_errors(self, highest_var: float, neglected_chance: float) -> None:
        """Let the tables' error run from its size at the lowest level to its size at the highest."""
        lowest = self._tables.error(self.loss, min(self._question.some_levels))
        highest = self._tables.error(self.loss, self._question.level)
        neglected_chance += self._tables.untabled_chance(self._question.level)
        self.scale = highest_var / 10
        self.table_errors = TableErrors(
            absolute=lowest,
            relative=max(highest - lowest, 0.0) / (highest_var or 1.0),
            probability=neglected_chance + (self._extreme * len(self._tables.risks) if highest else 0.0),
            misranked=self._tables.misranked,
        )


def _last_corner(loss: Loss) -> float:
    """Return the furthest corner of any annual terms in a loss, or zero if it has none.

    Amounts cancel only where a stop-loss takes its deductible off. Any other total keeps even its smallest parts.
    """

    def under(terms: Ramp, corner: float) -> float:
        return max(corner, *terms.corners)

    def of_basic(basic: BasicLoss) -> float:
        return _last_corner(basic.loss) if isinstance(basic, InRankedYear) else 0.0

    return loss.evaluate(of_basic, under, lambda corners: max(corners))


def _levels_with_losses(levels: tuple[float, ...], chances_of_loss: Array) -> tuple[float, ...]:
    """Return the levels to steer towards. One at which VaR must be zero is raised into the years with a loss."""
    among_losses = 1 - max(float(chances_of_loss.max()) / 2, EXTREME)
    return tuple(max(level, among_losses) if 1 - level >= chances_of_loss.sum() else level for level in levels)


def _budget(effort: Effort, risks: int, basics: int) -> Budget:
    """Return how many years to draw of a loss with so many risks and basic losses."""
    fitting_bits = _fitting_bits(risks)
    if effort.is_first_look:
        if risks <= FEW_RISKS:
            return _FIRST_LOOK_AT_FEW_RISKS
        return replace(_FIRST_LOOK_AT_MANY_RISKS, bits=min(_FIRST_LOOK_AT_MANY_RISKS.bits, fitting_bits))
    bits = min(_BITS, fitting_bits)
    replicates = 24
    usual_blocks = _MOST_VALUES / (basics * replicates * 2**bits)
    most_blocks = _PATIENCE * usual_blocks if effort.patient else usual_blocks
    return Budget(
        replicates,
        bits,
        trials=3,
        trial_bits=13,
        knot_blocks=2 ** (_BITS - bits),
        least_blocks=1 if effort.is_hurried else _LEAST_SHARE_OF_VALUES * usual_blocks,
        most_blocks=most_blocks,
        most_patient_blocks=most_blocks,
    )


def _budget_of_ranked_years(effort: Effort, risks: int) -> Budget:
    """Return how many years to draw from the sorted years of so many risks. If they are many, the blocks are split."""
    budget = _FIRST_LOOK_AT_RANKED_YEARS if effort.is_first_look else _RANKED_YEARS_BUDGET
    bits = min(budget.bits, _fitting_bits(risks))
    pieces = 2 ** (budget.bits - bits)
    return replace(
        budget,
        bits=bits,
        knot_blocks=pieces,
        least_blocks=pieces * (_BLOCKS_PER_TABLE if risks < _QUICK_RISKS and not effort.is_first_look else 1),
        most_blocks=pieces * budget.most_blocks,
        most_patient_blocks=pieces * budget.most_patient_blocks,
    )


def _fitting_bits(risks: int) -> int:
    """Return the most bits of a block in which the scores of so many risks fit the processor's cache."""
    return max((_MOST_VALUES_IN_A_BLOCK // risks).bit_length() - 1, _FEWEST_BITS)
