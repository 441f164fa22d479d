"""The distorted mean of a recovery Y: the integral over y of g(P(Y > y)), for a rising function g.

The integral has three parts. The first follows the computed tail until that is lost in noise. The second continues the
tail as a power. The third adds what that power leaves out, which is the chance of a rare claim far beyond the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.analyses.reinsurance.far_tail import FarTail
from engine.core.figure import Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.survey import TailSurvey
from engine.numerics import TIE, Array
from engine.numerics.panels import nodes

Distortion = Callable[[Array], Array]  # gives log g(S) from log S, so that neither underflows

# The tail is followed until it is this share of the chance of a recovery,
_FAINT = 1e-11
# or until its error is this share of it.
_NOISY = 0.003
# Each step along the tail goes half as far again from the mean, so this many reach any amount.
_MOST_STEPS = 400
# If the cover ends within this many times the last amount followed, the computed tail is integrated to that end.
_WITHIN_REACH = 100.0
# The tail's local index is measured over the last stretch in which it fell by this factor.
_FALL = 30.0
# The logarithm of the range over which the power is integrated, and the relative error of that integral.
_FURTHEST = 1e5
_QUADRATURE = 1e-6
# Where a rare claim is looked for: these multiples of the last amount followed, beyond it, each 5% past the last.
_DISTANCES = np.geomspace(1e-4, 1e40, 2100)


def distorted_mean(loss: LossDistribution, distortion: Distortion, far: FarTail, digits: int) -> Figure:
    """Return the integral of the distorted tail of a recovery, to about so many digits."""
    top, mean = loss.bounds[1], loss.moments.figures["mean"]
    if not mean.value:  # the computed tail shows nothing, so a recovery is at most as likely as its error
        attaching = loss.tail(0.0)
        chance = min(attaching.value + attaching.error + 1e-300, 1.0)
        size = min(top, max(mean.error / chance, far.claim_size))
        unseen = Figure(0.0, mean.error + size * float(np.exp(distortion(np.log(chance)))))
        return unseen + _from_rare_claims(far, distortion, 0.0, top, chance, np.zeros_like)
    survey = loss.survey(digits)
    edges, tails, errors = _outwards(loss, survey)
    if top < _WITHIN_REACH * edges[-1]:
        edges = np.union1d(edges, np.geomspace(edges[-1], top, 8))
    (found,) = survey.integrals(lambda _, tail: np.exp(distortion(np.log(tail)))[None], edges, 10.0**-digits / 4)
    end = float(edges[-1])
    if end * TIE >= top:
        return found
    cuts = np.append(0.0, np.geomspace(1e-9, 1, 90)) * min(math.log(top / end), _FURTHEST)
    log_ratios, weights = nodes(cuts[:-1], cuts[1:], 8)

    def beyond(tail: float, index: float) -> float:
        """Return the rest of the integral, if the tail at the end went on as a power with this index."""
        logs = np.log(max(tail, 0.0)) - index * log_ratios
        return float(end * (weights * np.exp(log_ratios + distortion(logs))).sum())

    # The index moves from its local value to its final one, which for a light tail leaves nothing.
    highest = tails[-1] + errors[-1] + 1e-300
    earlier = max(int(np.count_nonzero(tails > _FALL * highest)) - 1, 1)
    span = math.log(end / edges[earlier])
    local = max(float(np.log(tails[earlier] / highest)) / span, 0.0) if span else 0.0
    slowest = min(local, far.index)
    least = beyond(tails[-1] - errors[-1], max(local, far.index))
    # A tail that falls in steps may first stay level for the size of a claim.
    most = beyond(highest, slowest) + min(far.claim_size, top - end) * float(np.exp(distortion(np.log(highest))))
    rest = beyond(tails[-1], far.index if far.index < math.inf else local)
    rest = rest if rest < math.inf else least
    rare = _from_rare_claims(far, distortion, end, top, highest, lambda y: highest * (y / end) ** -slowest)
    return found + Figure(rest, max(most - rest, rest - least) + _QUADRATURE * rest) + rare


def _from_rare_claims(
    far: FarTail, distortion: Distortion, start: float, top: float, highest: float, counted: Callable[[Array], Array]
) -> Figure:
    """Return what rare claims add to the integral from `start` to `top`, beyond a tail that is already `counted`.

    The tail is at most `highest` there. The year's other claims are taken as usual, so all of this counts as error too.
    """
    amounts = np.unique(np.minimum(start + (start or far.claim_size) * _DISTANCES, top / TIE**4))
    tails = np.minimum(far.by_rare_claims(amounts), highest)
    excess = np.exp(distortion(np.log(tails))) - np.exp(distortion(np.log(counted(amounts))))
    added = float(np.trapezoid(np.maximum(excess, 0.0), amounts))
    return Figure(added, added)


def _outwards(loss: LossDistribution, survey: TailSurvey) -> Array:
    """Return rows of amounts, tails and errors, from zero to where the tail can no longer be followed."""
    first, moments = loss.tail(0.0), loss.moments
    points = [(0.0, first.value, first.error)]
    usual = moments.mean / (first.value + first.error + 1e-300)
    step = min(usual, moments.sd) if moments.sd > 0 else usual
    for k in range(_MOST_STEPS):
        x = min(usual + step * (1.5**k - 1), loss.bounds[1])
        (tail,), (error,) = survey.tails(np.array([x]))
        points.append((x, tail, error))
        if tail <= _FAINT * first.value or error > _NOISY * tail:
            break
    return np.array(points).T
