"""Weighted years of a loss whose risks a Gaussian or t copula joins, under any correlation matrix.

The copula gives each risk a score, which is a combination of uncorrelated scores. A bad year comes from one risk that
is far out, or from all of them together. Each of those is a direction among the uncorrelated scores, and gets a share
of the points. For such a point, the first coordinate runs along the direction and is moved out to where VaR is, and the
other coordinates lie across it. A year is weighted by all the directions that could have drawn it (Veach and Guibas,
1995). One share of the points is not moved at all, so that no weight is large. Trials choose the shares, and how far
out each direction goes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.distributions.quantile_table import EXTREME
from engine.distributions.replicates import TableErrors
from engine.model.dependence import Dependence
from engine.model.loss import Loss
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol
from engine.solvers.one_correlation.states import chi, t_scores
from engine.solvers.sampling.rank_tables import RankTables
from engine.solvers.sampling.year_source import Budget, WeightedYears, YearSource
from engine.solvers.solver import Problem

# A block has 2^_BITS points, or fewer if that keeps its risks times its points within the processor's cache.
_BITS = 14
_FIRST_LOOK_BITS = 10
_FEWEST_BITS = 8
_MOST_VALUES_IN_A_BLOCK = 2**18
# The most values of basic losses that are drawn, which take a second or two.
_MOST_VALUES = 2**25
# So many times that are drawn for digits that the user typed.
_PATIENCE = 8
# This share of them is drawn however accurate VaR and ES are, for the sake of the contributions and the plots.
_LEAST_SHARE_OF_VALUES = 1 / 3
# In a hurry, the tables end at this share of the chance past the highest level.
_HURRIED_EXTREME = 1e-4

# The most risks that get a direction of their own, and the share of the points that each direction gets at least.
_MOST_DIRECTIONS = 64
_LEAST_SHARE = 0.004
# A risk that alone makes less than this share of the years past VaR gets no direction. Those years count as error.
_NEGLIGIBLE_SHARE = 1e-6
# The share of the points that are not moved. No weight can be more than 1 over this.
_UNMOVED = 0.1
# The points are moved to the years of a trial whose chance of being passed is within this factor of that of VaR.
_NEAR_VAR = 1.5
# The power of those years' weights: a compromise between following the tail (1) and following its variance (2).
_WEIGHT_POWER = 1.5
# Along a direction the points have a logistic law. Its centre is this many normal scores further out than those years.
_FURTHER_OUT = 0.15
# Its scale is this multiple of their standard deviation, which gives it the same standard deviation.
_SCALE_PER_SD = 0.55
# The scale is never less than this, or the weights would grow towards the years that make ES.
_LEAST_SCALE = 0.25
# The error of a normal score that a weight rests on. It is far below what the points can tell.
_SCORE_ERROR = 1e-6
# The normal scores between which a t or chi-square variable is read by straight lines.
_SCORES = np.linspace(-9, 9, 2**13 + 1)


class _SteeredYears(NamedTuple):
    """Some `years`, with what a trial needs to know of them. Each array has a column for each year."""

    years: WeightedYears
    scores: Array  # the uncorrelated scores
    distances: Array  # how far out along each direction the year lies, as a normal score
    densities: Array  # each direction's density over the true one, times its share of the points


class CopulaYears(YearSource):
    """The years of a loss whose basic losses are all taken at the ranks of one copula."""

    activity = "Sampling the copula"

    def __init__(self, problem: Problem, dependence: Dependence) -> None:
        question = problem.question
        self.loss = problem.loss
        self.seed = dependence.seed
        self._dof = dependence.dof
        self._extreme = max(EXTREME, _HURRIED_EXTREME * (1 - question.level)) if question.effort.is_hurried else EXTREME
        self._tables = RankTables(problem, dependence, self._extreme)
        risks = self._tables.risks
        self.coordinates = risks if self._dof is None else risks + 1
        self.budget = _budget(question.effort, risks, len(problem.loss.basics))
        self.cancelling = _last_corner(self.loss)
        self._levels = _levels_with_losses(question.some_levels, self._tables.tails(0.0))

        # Until there has been a trial, each direction's share goes by its risk's size.
        sizes = self._tables.spreads(question.level)
        self._root = self._tables.root[:, np.argsort(-sizes, kind="stable")]  # large risks get the best coordinates
        sizes = sizes / (sizes.max() or 1.0) + 1e-9
        scores = special.ndtri(self._levels)
        self._steer(
            together=sizes @ self._root,
            shares=np.append(sizes.sum(), sizes),
            centres=np.full(risks + 1, scores.mean()),
            spreads=np.full(risks + 1, scores.std() + 1),
            wanted=np.ones(risks, dtype=bool),
        )
        if self._dof is not None:
            t = np.arcsinh(t_scores(self._dof, _SCORES))
            self._to_t = Lookup(_SCORES, t, t.size - 1, math.inf)
            self._to_normal = Lookup(t, _SCORES, 8 * t.size, _SCORE_ERROR)
            self._log_chi = Lookup(_SCORES, np.log(chi(self._dof + 1, _SCORES)), t.size - 1, math.inf)

    @property
    def tail_controls(self) -> dict[Loss, float]:
        """Every basic loss has a known distribution, from which its part beyond VaR is taken."""
        return dict(self.loss.far_slopes.items())

    def with_table_errors(self, contributions: list[Figure], level: float) -> list[Figure]:
        return self._tables.with_errors(contributions, level)

    def bounds_of_parts(self, chance: float) -> Array:
        return self._tables.amounts(chance)

    def draw(self, points: Sobol, block: int) -> WeightedYears:
        return self._draw(points, block).years

    def aim(self, points: Sobol) -> None:
        (values, weights, _), scores, distances, densities = self._draw(points, 0)
        order = np.argsort(-values, kind="stable")
        chances = np.cumsum(weights[order]) / weights.sum()

        def amount(chance: float) -> float:
            return float(values[order[min(int(np.searchsorted(chances, chance)), values.size - 1)]])

        # A column for all the risks together, and then one for each. The rows are the weight of the bad years that lie
        # in that direction, and the weighted sums of their distance along it and of its square.
        sums = np.zeros((3, self._tables.risks + 1))
        powers = np.arange(3)[:, None]
        importance = np.zeros(values.size)
        for chance in 1 - np.array(self._levels):
            is_near_var = (values >= amount(chance * _NEAR_VAR)) & (values <= amount(chance / _NEAR_VAR))
            near = (weights * is_near_var) ** _WEIGHT_POWER
            importance += near / near.sum()
            # A trial can miss the years that a small risk with a heavy tail makes alone, but its own table has them.
            alone = self._tables.tails(amount(chance))
            sums[:, 1:] += np.minimum(alone / chance, 1) * (-special.ndtri(alone.clip(1e-16, 0.5))) ** powers
        matters_alone = sums[0, 1:] > _NEGLIGIBLE_SHARE
        neglected_chance = float(sums[0, 1:] @ ~matters_alone) * (1 - max(self._levels))

        blame = densities * weights * importance + 1e-300  # each direction's part in each year that matters
        sums[:, self._steered] += (blame * distances ** powers[..., None]).sum(axis=2)
        shares = sums[0]
        centres = sums[1] / (shares + 1e-300)
        self._steer(
            together=(scores / np.linalg.norm(scores, axis=0)) @ (blame[0] / blame[0].sum()),
            shares=shares,
            centres=centres,
            spreads=np.sqrt(np.maximum(sums[2] / (shares + 1e-300) - centres**2, 0)),
            wanted=matters_alone | (shares[1:] > _LEAST_SHARE * shares.sum()),
        )
        self._set_errors(amount(1 - max(self._levels)), neglected_chance)

    def _set_errors(self, highest_var: float, neglected_chance: float) -> None:
        """Let the tables' error run from its size at the lowest level to its size at the highest."""
        errors = self._tables.errors
        lowest = float(errors[min(errors)].sum())
        highest = float(errors[max(errors)].sum())
        self.scale = highest_var / 10
        self.table_errors = TableErrors(
            absolute=lowest,
            relative=max(highest - lowest, 0.0) / (highest_var or 1.0),
            probability=neglected_chance + (self._extreme * self._tables.risks if highest else 0.0),
        )

    def _draw(self, points: Sobol, block: int) -> _SteeredYears:
        # The first coordinate chooses a share of the points, of which 0 is the unmoved one, and then a place within it.
        first = points.coordinate(0, block)
        ends = np.cumsum(self._shares)
        chosen = np.minimum(np.searchsorted(ends, first), ends.size - 1)
        uniform = np.clip((ends[chosen] - first) / self._shares[chosen], 1e-16, 1 - 1e-16)
        moved = self._centres[chosen - 1] - self._scales[chosen - 1] * special.logit(uniform)
        along = np.where(chosen, moved, special.ndtri(uniform))

        scores = np.empty((self.coordinates, points.size))
        for index in range(1, self.coordinates):
            special.ndtri(points.coordinate(index, block), out=scores[index])
        if self._dof is not None:
            # Given one t score, the others are t with a degree of freedom more and a wider scale.
            along = np.sinh(self._to_t(along))
            chi_values = np.exp(self._log_chi(scores[1]))
            scores = scores[1:]
            scores[1:] *= np.sqrt((self._dof + along * along) / (self._dof + 1)) / chi_values
        scores[0] = along
        mirrors = self._mirrors[:, chosen]
        scores -= mirrors * (2 * np.einsum("ij,ij->j", mirrors, scores))

        distances = self._directions @ scores
        if self._dof is not None:
            distances = self._to_normal(np.arcsinh(distances.ravel())).reshape(distances.shape)
        # Each direction's density over the true one is a logistic density over a normal one.
        logistic = np.cosh((distances - self._centres[:, None]) / (2 * self._scales[:, None])) ** -2
        densities = logistic * np.exp(np.minimum(distances * distances / 2, 100))
        densities *= (self._shares[1:] * math.sqrt(2 * math.pi) / (4 * self._scales))[:, None]
        years = self.weighted(self._tables.basics(self._root @ scores), 1 / (_UNMOVED + densities.sum(axis=0)))
        return _SteeredYears(years, scores, distances, densities)

    def _steer(self, together: Array, shares: Array, centres: Array, spreads: Array, wanted: Array) -> None:
        """Set the directions: that of all the risks `together`, and those of the risks that are `wanted`.

        The other arrays have an element for the first direction and then one for each risk. They give its share of
        the years that matter, and the mean and the standard deviation of those years' distances along it.
        """
        largest = np.argsort(-shares[1:] * wanted, kind="stable")[: min(int(wanted.sum()), _MOST_DIRECTIONS)]
        self._steered = np.append(0, 1 + largest)
        directions = np.vstack([together, self._root[largest]])
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        shares = shares[self._steered] + _LEAST_SHARE * shares.sum()
        self._shares = np.append(_UNMOVED, (1 - _UNMOVED) * shares / shares.sum())
        self._centres = centres[self._steered] + _FURTHER_OUT
        self._scales = np.maximum(_SCALE_PER_SD * spreads[self._steered], _LEAST_SCALE)
        # The reflection in each mirror takes the first coordinate onto a direction. The unmoved share has the first.
        mirrors = np.eye(1, directions.shape[1]) - self._directions[[0, *range(len(directions))]]
        self._mirrors = (mirrors / (np.linalg.norm(mirrors, axis=1, keepdims=True) + 1e-300)).T


def _last_corner(loss: Loss) -> float:
    """Return the furthest corner of any annual terms in a loss, or zero if it has none.

    Amounts cancel only where a stop-loss takes its deductible off. Any other total keeps even its smallest parts.
    """

    def under(terms: Ramp, corner: float) -> float:
        return max(corner, *terms.corners)

    return loss.evaluate(lambda _: 0.0, under, lambda corners: max(corners))


def _levels_with_losses(levels: tuple[float, ...], chances_of_loss: Array) -> tuple[float, ...]:
    """Return the levels to steer towards. One at which VaR must be zero is raised into the years with a loss."""
    among_losses = 1 - max(float(chances_of_loss.max()) / 2, EXTREME)
    return tuple(max(level, among_losses) if 1 - level >= chances_of_loss.sum() else level for level in levels)


def _budget(effort: Effort, risks: int, basics: int) -> Budget:
    """Return how many years to draw of a loss with so many risks and basic losses."""
    fitting_bits = max((_MOST_VALUES_IN_A_BLOCK // risks).bit_length() - 1, _FEWEST_BITS)
    if effort.is_first_look:
        return Budget(replicates=12, bits=min(_FIRST_LOOK_BITS, fitting_bits), trials=1, trial_bits=11)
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
