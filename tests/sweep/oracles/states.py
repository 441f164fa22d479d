"""An oracle for the total of dependent risks that are independent once the *state* of the year is known.

Each risk has a finite list of possible years, its *margin*. The probability of any combination of them is the product
of their probabilities given the state, averaged over the states. Every combination is listed.

A Gaussian or t copula with correlations a_i a_j has the scores (a_i Z + √(1 − a_i²) ε_i) / S, and its state is the
normal Z and the scale S. Under gamma factors that multiply the risks' Poisson means, the state is the factors' values.
The average is by the trapezoidal rule, in Z and in the logarithms of the gamma variables. That converges geometrically,
and the steps here leave only rounding.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from tests.sweep.oracles.inputs import NEGLIGIBLE
from tests.sweep.oracles.portfolio import ShiftedGammaYears, Total
from tests.sweep.oracles.years import MAX_ROWS, OutOfReach

MAX_OPERATIONS = 2e9  # states times combinations, which bounds the time
MAX_ENTRIES = 5e6  # states times one risk's years, which bounds the memory


class Rule(NamedTuple):
    """A quadrature rule for a random variable: some of its `values`, with `weights` that add up to 1."""

    values: np.ndarray
    weights: np.ndarray


def score_distribution(dof):
    """Return the distribution of a copula's scores: Student's t with these degrees of freedom, or normal for None."""
    return stats.t(dof) if dof else stats.norm()


def _gamma_rule(shape):
    """Return the rule for a gamma variable with mean 1, with equal steps in its logarithm."""
    step = min(0.12, 0.4 / shape**0.5)
    reach = 12 / shape**0.5
    logs = np.arange(-reach - 50 / shape, min(reach, math.log1p(reach + 60 / shape)), step)
    weights = np.exp(shape * (logs - np.expm1(logs)))
    return Rule(np.exp(logs), weights / weights.sum())


def _joint_states(*rules):
    """Return the states of independent variables: a column of values for each variable, and the states' weights."""
    weights = math.prod(np.meshgrid(*(rule.weights for rule in rules)))
    kept = weights > NEGLIGIBLE
    return [values[kept][:, None] for values in np.meshgrid(*(rule.values for rule in rules))], weights[kept]


def _averaged_over_states(margins, conditional, weights, scale=math.nan):
    """Return the risks' `Total`. `conditional(k)` has a row for each state, with the chances of risk k's years."""
    sizes = [margin.shapes.size for margin in margins]
    if math.prod(sizes) > min(MAX_ROWS, MAX_OPERATIONS / weights.size) or max(sizes) * weights.size > MAX_ENTRIES:
        raise OutOfReach
    # For each combination of the leading risks' years, one matrix product serves all those of the last two risks.
    *leading, next_to_last, last = (conditional(k) for k in range(len(margins)))
    combinations = itertools.product(*(chances.T for chances in leading))
    state_weights = (math.prod(columns, start=weights) for columns in combinations)
    p = np.reshape([(next_to_last.T * column) @ last for column in state_weights], sizes)
    rows = np.nonzero(p > NEGLIGIBLE)
    return Total([margin[row] for margin, row in zip(margins, rows, strict=True)], p[rows], scale)


def under_copula(laws, loadings, dof):
    """Return the `Total` of risks with discrete distributions under a copula. The `loadings` are the a_i."""
    grid = np.arange(-10.5, 10.5, 0.6 / math.sqrt(1 + sum(a**2 / (1 - a**2) for a in loadings)))
    density = np.exp(-(grid**2) / 2)
    rule_for_s_squared = _gamma_rule(dof / 2) if dof else Rule(np.ones(1), np.ones(1))
    (z, s_squared), weights = _joint_states(Rule(grid, density / density.sum()), rule_for_s_squared)

    def conditional(k):
        law = laws[k]
        a = loadings[k]
        # The scores at which the loss steps up, each from the smaller of its two tails, which is the more precise.
        above = law.at_least[1:-1]
        below = np.cumsum(law.probabilities)[:-1]
        cuts = np.sign(below - above) * score_distribution(dof).isf(np.minimum(above, below))
        return -np.diff(special.ndtr((a * z - cuts * s_squared**0.5) / math.sqrt(1 - a**2)), prepend=1, append=0)

    return _averaged_over_states([ShiftedGammaYears.of_atoms(law) for law in laws], conditional, weights)


def under_factors(margins, counts, means, weights, cvs, scale):
    """Return the `Total` of Poisson risks under gamma factors with mean 1 and the coefficients of variation `cvs`.

    Risk k has the mean count means[k] × (1 + Σ_j weights[k][j] (factor_j − 1)). `counts[k]` holds the number of claims
    in each of its years, and its margin's probabilities are conditional on that number. `scale` is that of any gamma
    claims.
    """
    factors, state_weights = _joint_states(*(_gamma_rule(cv**-2) for cv in cvs))

    def conditional(k):
        multiplier = 1 - sum(weights[k]) + sum(w * factor for w, factor in zip(weights[k], factors, strict=True))
        by_count = stats.poisson.pmf(np.arange(counts[k].max() + 1), means[k] * multiplier)
        return by_count[:, counts[k]] * margins[k].probabilities

    return _averaged_over_states(margins, conditional, state_weights, scale)
