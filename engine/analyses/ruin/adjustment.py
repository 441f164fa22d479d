"""The adjustment coefficient: the root R > 0 of Lundberg's equation

    k(r) = log E[exp(r claim)] + log E[exp(-r income)] = 0

where the income is the premium earned between two claims. k is convex and k(0) = 0, so k(r) / r rises through zero
once. Each transform is a sum of positive terms, added as logarithms, so that neither overflows nor cancels. The error
of R is the distance at which the sign of k is beyond doubt on both sides.

Where a claim's tail underflows it is continued as x^p exp(-decay x), which decides R at high loadings, and whether
there is one at all.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.core.figure import UNKNOWN, Figure
from engine.model.severity import Severity
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.panels import nodes
from engine.numerics.roots import root

Transform = Callable[[float, int], float]  # its logarithm at r: the estimate, or a bound below (-1) or above (1)

_QUADRATURE = 1e-12  # the relative error to which a severity's panels match its survival function
_TINY = 1e-280  # a chance that is not yet near underflow
_AT_POLE = 1e-12  # a root closer than this to a pole of the claims' transform is the pole
_EVEN = 200  # panels across a law; the integrand's peak is at least a hundredth of its range
_OCTAVES = 2.0 ** np.arange(0, 64, 1 / 3)  # panels towards an end, or away from it, as far as any root can look


def rounding(*laws: Severity) -> float:
    """The relative error of a product of means or transforms of these laws."""
    return sum(_QUADRATURE if law.pieces else 8 * EPS for law in laws)


@limits_allowed
def adjustment(claim: Severity, income: Severity | float) -> Figure:
    """R, or an unknown figure if there is none. A number is the mean of an exponential income."""
    if claim.decay == 0 or (isinstance(income, Severity) and claim.top <= income.bottom):
        return UNKNOWN
    noise = rounding(claim, income) if isinstance(income, Severity) else 2 * rounding(claim)
    rise = _rise(claim)
    fall = _fall(income) if isinstance(income, Severity) else lambda r, _: -math.log1p(r * income)

    def excess(r: float, side: int = 0) -> float:
        return (rise(r, side) * (1 + side * noise) + fall(r, side) * (1 - side * noise)) / r

    high, pole = min(1 / claim.moments.mean, claim.decay / 2), claim.decay * (1 - _AT_POLE)
    while (short := excess(high) <= 0) and high < pole:
        high = min(2 * high, (high + claim.decay) / 2)
    if short and rise(high, 0) < rise(claim.decay * (1 - 1e3 * _AT_POLE), 0) + 0.01:
        return UNKNOWN  # the transform has stopped climbing, so it is finite at the pole
    found = high if short else root(excess, high * 1e-12, high)
    below = above = 2 * noise * found
    while below < found and not excess(found - below, 1) < 0:
        below *= 4
    while found + above < claim.decay and not excess(found + above, -1) > 0:
        above *= 4
    return Figure(found, max(min(below, found), min(above, claim.decay - found)))


def _rise(claim: Severity) -> Transform:
    """E[exp(r X)] is 1 plus r times the integral of exp(r x) P(X > x)."""
    smooth, atoms = claim.continuous, claim.atomic
    edges = _panels(smooth, towards_top=True)
    cut = smooth.top == math.inf
    edges = edges[smooth.sf(edges) > _TINY] if cut else edges
    x, weights = _nodes(edges)
    terms = np.log(weights) + np.log(smooth.sf(x))
    beyond = _continued(smooth, float(edges[-1])) if cut else lambda *_: -math.inf

    def transform(r: float, side: int) -> float:
        jumps = np.log(-atoms.masses * np.expm1(-r * atoms.amounts)) + r * atoms.amounts
        integral = np.logaddexp(_log_sum(terms + r * x), beyond(r, side))
        return float(np.logaddexp(0, np.logaddexp(_log_sum(jumps), math.log(r) + integral)))

    return transform


def _continued(smooth: Severity, last: float) -> Transform:
    """The part of that integral past `last`."""
    ends = np.array([last - (last - float(smooth.isf(smooth.continuous_mass / 2))) / 10, last])
    hazards = smooth.pdf(ends) / smooth.sf(ends)
    decay = smooth.decay if smooth.decay < math.inf else hazards[1]
    earlier, power = (decay - hazards) * ends
    drift = 2 * abs(power - earlier) * last / (last - ends[0])  # p settles as 1 / x: twice what is left of its move
    # A tail that is lighter than any exponential lies between its tangent and nothing.
    changes = (0.0, drift, -drift) if smooth.decay < math.inf else (0.0, 0.0, -1e300)
    t, weights = _nodes(np.append(0, _OCTAVES / decay))
    terms, logs = np.log(weights) + np.log(smooth.sf(last)), np.log1p(t / last)
    return lambda r, side: r * last + _log_sum(terms + (power + changes[side]) * logs - (decay - r) * t)


def _fall(income: Severity) -> Transform:
    """E[exp(-r Y)] is 1 less r times the integral of exp(-r y) P(Y > y), or r times that of exp(-r y) P(Y <= y)."""
    smooth = income.continuous
    edges = _panels(smooth, towards_top=False)
    y, weights = _nodes(edges)
    above, below = weights * smooth.sf(y), np.log(weights) + np.log(smooth.cdf(y))

    def transform(r: float, side: int) -> float:
        past = np.log(smooth.continuous_mass) - r * edges[-1]
        underflow = math.log(_TINY) - r * smooth.bottom if side >= 0 and smooth.pieces else -math.inf
        parts = math.log(r) + below - r * y, np.log(income.masses) - r * income.amounts, [past, underflow]
        if (found := _log_sum(np.concatenate(parts))) < -1:
            return found
        return math.log1p(income.masses @ np.expm1(-r * income.amounts) - r * above @ np.exp(-r * y))

    return transform


def _panels(smooth: Severity, towards_top: bool) -> Array:
    """The law's own edges, with more wherever a steep exponential can put the weight."""
    own = smooth.edges
    if not smooth.pieces:
        return own
    low = max(own[max(int(np.count_nonzero(smooth.cdf(own) < _TINY)) - 1, 0)], smooth.bottom)
    high = own[min(int(np.count_nonzero(smooth.sf(own) > _TINY)), own.size - 1)]
    if towards_top:
        ends = np.append(high - (high - low) / _OCTAVES, low - low / _OCTAVES)
    else:
        reach = min(high - low, 8 * smooth.moments.mean)
        ends = np.append(smooth.bottom + reach / _OCTAVES, low / _OCTAVES)
    return np.union1d(own[own <= high], np.append(np.linspace(low, high, _EVEN), ends))


def _nodes(edges: Array) -> tuple[Array, Array]:
    x, weights = nodes(edges[:-1], edges[1:], 10)
    return x.ravel(), weights.ravel()


def _log_sum(logs: Array) -> float:
    top = float(logs.max(initial=-math.inf))
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top
