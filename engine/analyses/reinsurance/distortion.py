"""The distorted mean of a recovery Y: the integral over y of g(P(Y > y)), for a rising function g.

It is the premium under the proportional hazard and Wang principles. Their g raises small chances so much that the far
tail matters, so the integral has three parts. The first follows the computed tail until that is lost in noise. The
second continues the tail as a power, y^-index. The third adds what that power leaves out, which is the chance of a rare
claim far beyond the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.analyses.reinsurance.far_tail import FarTail
from engine.core.figure import Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.survey import TailSurvey
from engine.numerics import JUST_BEFORE, TIE_RATIO, Array
from engine.numerics.panels import nodes

Distortion = Callable[[Array], Array]  # gives log g(S) from log S, so that neither underflows

# The computed tail is not followed below this share of the chance of a recovery.
_LEAST_TAIL_SHARE = 1e-11
# Nor is it followed once its error is more than this share of it.
_MOST_RELATIVE_ERROR = 0.003
# Each step along the tail goes half as far again from the mean, so this many reach any amount.
_MOST_STEPS = 400
# If the cover ends within this many times the last amount followed, the computed tail is integrated to that end.
_WITHIN_REACH = 100.0
# The tail's local index is measured over the last stretch in which it fell by this factor.
_LOCAL_INDEX_DROP = 30.0
# The power is integrated until the logarithm of the amount has grown by this much, at most.
_MOST_LOG_RANGE = 1e5
# The relative error that is allowed for in that integral.
_QUADRATURE_ERROR = 1e-6
# Added to a chance that may be zero, before dividing by it or taking its logarithm.
_TINY = 1e-300
# Where a rare claim is looked for: these multiples of the last amount followed, beyond it, each 5% past the last.
_DISTANCES = np.geomspace(1e-4, 1e40, 2100)


def distorted_mean(loss: LossDistribution, distortion: Distortion, far: FarTail, digits: int) -> Figure:
    """Return the integral of the distorted tail of a recovery, to about so many digits."""
    top = loss.bounds[1]
    mean = loss.moments.figures["mean"]
    if not mean.value:  # the computed tail shows nothing, so a recovery is at most as likely as its error
        attaching = loss.tail(0.0)
        chance = min(attaching.value + attaching.error + _TINY, 1.0)
        size = min(top, max(mean.error / chance, far.claim_size))
        unseen = Figure(0.0, mean.error + size * float(np.exp(distortion(np.log(chance)))))
        return unseen + _from_rare_claims(far, distortion, 0.0, top, chance, np.zeros_like)
    survey = loss.survey(digits)
    edges, tails, errors = _followed_tail(loss, survey)
    if top < _WITHIN_REACH * edges[-1]:
        edges = np.union1d(edges, np.geomspace(edges[-1], top, 8))
    (computed,) = survey.integrals(lambda _, tail: np.exp(distortion(np.log(tail)))[None], edges, 10.0**-digits / 4)
    end = float(edges[-1])
    if end * TIE_RATIO >= top:
        return computed

    # Past the end, the tail's index moves from its local value to its final one, which is infinite for a light tail.
    highest = tails[-1] + errors[-1] + _TINY
    earlier = max(int(np.count_nonzero(tails > _LOCAL_INDEX_DROP * highest)) - 1, 1)
    log_span = math.log(end / edges[earlier])
    local_index = max(float(np.log(tails[earlier] / highest)) / log_span, 0.0) if log_span else 0.0
    lowest_index = min(local_index, far.index)
    power_integral = _power_integrator(distortion, end, top)
    lower_bound = power_integral(tails[-1] - errors[-1], max(local_index, far.index))
    # A tail that falls in steps may first stay level for the size of a claim.
    level_stretch = min(far.claim_size, top - end) * float(np.exp(distortion(np.log(highest))))
    upper_bound = power_integral(highest, lowest_index) + level_stretch
    rest = power_integral(tails[-1], far.index if far.index < math.inf else local_index)
    rest = rest if rest < math.inf else lower_bound
    continued = Figure(rest, max(upper_bound - rest, rest - lower_bound) + _QUADRATURE_ERROR * rest)
    rare = _from_rare_claims(far, distortion, end, top, highest, lambda y: highest * (y / end) ** -lowest_index)
    return computed + continued + rare


def _power_integrator(distortion: Distortion, start: float, top: float) -> Callable[[float, float], float]:
    """Return a function that integrates a distorted power from `start` to `top`, given its first height and index."""
    cuts = np.append(0.0, np.geomspace(1e-9, 1, 90)) * min(math.log(top / start), _MOST_LOG_RANGE)
    log_ratios, weights = nodes(cuts[:-1], cuts[1:], 8)

    def integral(tail: float, index: float) -> float:
        log_tails = np.log(max(tail, 0.0)) - index * log_ratios
        return float(start * (weights * np.exp(log_ratios + distortion(log_tails))).sum())

    return integral


def _from_rare_claims(
    far: FarTail, distortion: Distortion, start: float, top: float, highest: float, counted: Callable[[Array], Array]
) -> Figure:
    """Return what rare claims add to the integral from `start` to `top`, beyond a tail that is already `counted`.

    The tail is at most `highest` there. The year's other claims are taken as usual, so all of this counts as error too.
    """
    amounts = np.unique(np.minimum(start + (start or far.claim_size) * _DISTANCES, top / JUST_BEFORE))
    tails = np.minimum(far.by_rare_claims(amounts), highest)
    excess = np.exp(distortion(np.log(tails))) - np.exp(distortion(np.log(counted(amounts))))
    added = float(np.trapezoid(np.maximum(excess, 0.0), amounts))
    return Figure(added, added)


def _followed_tail(loss: LossDistribution, survey: TailSurvey) -> Array:
    """Return rows of amounts, tails and errors, from zero to where the tail can no longer be followed."""
    attaching = loss.tail(0.0)
    moments = loss.moments
    points = [(0.0, attaching.value, attaching.error)]
    mean_if_paid = moments.mean / (attaching.value + attaching.error + _TINY)
    step = min(mean_if_paid, moments.sd) if moments.sd > 0 else mean_if_paid
    for k in range(_MOST_STEPS):
        x = min(mean_if_paid + step * (1.5**k - 1), loss.bounds[1])
        (tail,), (error,) = survey.tails(np.array([x]))
        points.append((x, tail, error))
        if tail <= _LEAST_TAIL_SHARE * attaching.value or error > _MOST_RELATIVE_ERROR * tail:
            break
    return np.array(points).T
