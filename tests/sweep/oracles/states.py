"""Risks that are independent given the state of the year, with every combination of their losses listed.

A copula with correlations a_i a_j has scores (a_i Z + √(1 − a_i²) ε_i) / S, and its state is Z and S. The state of
factors on counts is their values. The trapezoidal rule in Z and in the logarithms converges geometrically, and the
steps here leave only rounding.
"""

import itertools
import math

import numpy as np
from scipy import special, stats

from tests.sweep.oracles.inputs import NEGLIGIBLE
from tests.sweep.oracles.portfolio import QuantileTable, Total
from tests.sweep.oracles.years import MOST_ROWS, OutOfReach

MOST_WORK = 2e9
MOST_CELLS = 5e6


def scores(dof):
    return stats.t(dof) if dof else stats.norm()


def gamma_states(shape):
    """Values and weights of a gamma variable with mean 1."""
    step, reach = min(0.12, 0.4 / shape**0.5), 12 / shape**0.5
    logs = np.arange(-reach - 50 / shape, min(reach, math.log1p(reach + 60 / shape)), step)
    weights = np.exp(shape * (logs - np.expm1(logs)))
    return np.exp(logs), weights / weights.sum()


def combined(*axes):
    """Independent variables, each with its values and weights, as columns over their joint states."""
    weights = math.prod(np.meshgrid(*(weights for _, weights in axes)))
    kept = weights > NEGLIGIBLE
    return [values[kept][:, None] for values in np.meshgrid(*(values for values, _ in axes))], weights[kept]


def mixed(margins, given, weights, scale=math.nan):
    """`given(k)` has a row for each state, with the chances of the kth margin's years."""
    sizes = [margin.shapes.size for margin in margins]
    if math.prod(sizes) > min(MOST_ROWS, MOST_WORK / weights.size) or max(sizes) * weights.size > MOST_CELLS:
        raise OutOfReach
    *first, one, other = (given(k) for k in range(len(margins)))
    leading = (math.prod(columns, start=weights) for columns in itertools.product(*(part.T for part in first)))
    p = np.reshape([(one.T * column) @ other for column in leading], sizes)
    rows = np.nonzero(p > NEGLIGIBLE)
    return Total([margin[row] for margin, row in zip(margins, rows, strict=True)], p[rows], scale)


def under_copula(laws, loadings, dof):
    """For laws that are all atoms."""
    z = np.arange(-10.5, 10.5, 0.6 / math.sqrt(1 + sum(a**2 / (1 - a**2) for a in loadings)))
    normal = np.exp(-(z**2) / 2)
    (z, squares), weights = combined((z, normal / normal.sum()), gamma_states(dof / 2) if dof else np.ones((2, 1)))

    def given(k):
        law, a = laws[k], loadings[k]
        above, below = law.at_least[1:-1], np.cumsum(law.probabilities)[:-1]
        cuts = np.sign(below - above) * scores(dof).isf(np.minimum(above, below))
        return -np.diff(special.ndtr((a * z - cuts * squares**0.5) / math.sqrt(1 - a**2)), prepend=1, append=0)

    return mixed([QuantileTable(law.amounts, 0 * law.probabilities, law.probabilities) for law in laws], given, weights)


def under_factors(margins, counts, means, weights, cvs, scale):
    """Each margin's probabilities are given its `counts`, which are Poisson with the mean times the multiplier."""
    factors, chances = combined(*(gamma_states(cv**-2) for cv in cvs))

    def given(k):
        multiplier = 1 - sum(weights[k]) + sum(w * factor for w, factor in zip(weights[k], factors, strict=True))
        by_count = stats.poisson.pmf(np.arange(counts[k].max() + 1), means[k] * multiplier)
        return by_count[:, counts[k]] * margins[k].probabilities

    return mixed(margins, given, chances, scale)
