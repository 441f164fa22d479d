"""How heavy the tails of one parameter's posterior are, which decides whether its mean and its variance are finite.

A tail has the index a if the chance beyond x falls like x^-a. Its moments are then infinite from the order a on. The
index is measured from the density at remote values, unless the likelihood knows it from its own mathematics.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.fitting.posterior.density import PosteriorDensity
from engine.analyses.fitting.posterior.laws import SmoothPosterior, smooth_cases
from engine.analyses.fitting.posterior.likelihood import TailIndexes
from engine.analyses.fitting.posterior.lines import ROUGH_POINTS
from engine.analyses.fitting.posterior.single import log_density_of_first
from engine.model.uncertain.laws import ParameterLaw
from engine.model.uncertain.priors import FamilyPrior, Prior
from engine.numerics import limits_allowed

# The index is measured between these multiples of a usual value. They are far enough for a power law to have set in,
# and near enough for a likelihood to keep its digits.
_REMOTE = np.array([1e5, 1e7])
# A measured index is good to so many decimals. Rounding it makes a whole number exactly that.
_INDEX_DECIMALS = 2


def prior_index(prior: Prior | None) -> float:
    """Return the index of a prior's upper tail. With no prior, a positive parameter is flat in its logarithm."""
    if prior is None:
        return 0.0
    pieces = prior.law.pieces if isinstance(prior, FamilyPrior) else ()
    return min((piece.tail_index for piece in pieces), default=math.inf)


def tail_indexes(joint: ParameterLaw, name: str) -> TailIndexes:
    """Return the indexes of the tails of one parameter of a posterior. Each is that of its heaviest case."""
    by_case = [
        _indexes_in_case(law.density, name)
        for _, fixed, law in smooth_cases(joint)
        if isinstance(law, SmoothPosterior) and name not in fixed
    ]
    return TailIndexes(*np.min([(math.inf, math.inf), *by_case], axis=0).tolist())


@limits_allowed
def _indexes_in_case(density: PosteriorDensity, name: str) -> TailIndexes:
    if known := density.likelihood.tail_indexes(name, density.priors, density.fixed):
        return known
    prior = density.priors.get(name)
    if prior and prior_index(prior) == math.inf:
        return TailIndexes(math.inf, math.inf)
    unknown = density.likelihood.unknowns[name]
    usual = max(abs(unknown.typical), float(prior.quantile_at(np.zeros(1))[0]) if prior else 0.0)
    if not unknown.is_logarithmic:
        usual += 1

    def index_towards(end: float) -> float:
        if math.isfinite(end):
            return math.inf
        near, far = log_density_of_first(density.with_first(name), math.copysign(usual, end) * _REMOTE, ROUGH_POINTS)
        if far == -math.inf:
            return math.inf
        index = float(near - far) / math.log(_REMOTE[1] / _REMOTE[0]) - 1
        # The posterior is proper, so an index that seems to be 0 or less is that of a tail which has not yet set in.
        return max(round(index, _INDEX_DECIMALS), 0.0)

    return TailIndexes(*map(index_towards, density.support(name)))
