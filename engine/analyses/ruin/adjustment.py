"""The adjustment coefficient R, the rate at which the probability of ruin decays: psi(u) <= exp(-R u) at a capital u.

R is the root above zero of Lundberg's equation

    k(r) = log E[exp(r claim)] + log E[exp(-r income)] = 0

where the income is the premium earned between two claims. k is convex and k(0) = 0, so k(r) / r rises through zero
once. Each of the two transforms is a sum of positive terms, added as logarithms, so that it neither overflows nor
cancels. The error of R is the distance at which the sign of k is certain on both sides.

A law's `decay` is the largest r for which E[exp(r X)] can be finite, so the transform may have a pole there. Where a
claim's tail underflows it is continued as x^p exp(-decay x). That decides R at high loadings, and whether there is one
at all. Integrals are by Gauss quadrature on "panels", the intervals between a law's `edges`.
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

# The logarithm of a transform at r. The second argument asks for one of the three values below.
LogTransform = Callable[[float, int], float]
_LOWER_BOUND = -1
_ESTIMATE = 0
_UPPER_BOUND = 1

# The relative error to which a severity's panels match its survival function.
_QUADRATURE_ERROR = 1e-12
# The smallest chance that is used as it is, since it is not yet near underflow.
_SMALLEST_CHANCE = 1e-280
# A root within this relative distance of a pole of the claims' transform is taken to be the pole.
_AT_POLE = 1e-12
# A transform is finite at its pole if its logarithm rises by less than this when r comes 1,000 times closer.
_LEAST_RISE_AT_POLE = 0.01
# The number of equal panels across a law. The integrand's peak is at least a hundredth of its range wide.
_EQUAL_PANELS = 200
# Ratios for panels that shrink towards an end, or grow away from it: three to a doubling, as far as any root needs.
_GEOMETRIC_RATIOS = 2.0 ** np.arange(0, 64, 1 / 3)
# The number of Gauss nodes in each panel.
_PANEL_NODES = 10


def relative_error_of_means(*laws: Severity) -> float:
    """Return the relative error of a product of means, or of transforms, of these laws."""
    return sum(_QUADRATURE_ERROR if law.pieces else 8 * EPS for law in laws)


@limits_allowed
def adjustment_coefficient(claim: Severity, income: Severity | float) -> Figure:
    """Return R with its error, or an unknown figure if there is none.

    If `income` is a number, the income is exponential with that mean, as it is for Poisson arrivals.
    """
    if claim.decay == 0 or (isinstance(income, Severity) and claim.top <= income.bottom):
        return UNKNOWN
    log_claim = _claim_transform(claim)
    if isinstance(income, Severity):
        relative_error = relative_error_of_means(claim, income)
        log_income = _income_transform(income)
    else:
        relative_error = 2 * relative_error_of_means(claim)
        log_income = _exponential_income_transform(income)

    def k_over_r(r: float, side: int = _ESTIMATE) -> float:
        of_claim = log_claim(r, side) * (1 + side * relative_error)
        of_income = log_income(r, side) * (1 - side * relative_error)
        return (of_claim + of_income) / r

    near_pole = claim.decay * (1 - _AT_POLE)
    high = min(1 / claim.moments.mean, claim.decay / 2)
    is_below_root = k_over_r(high) <= 0
    while is_below_root and high < near_pole:
        high = min(2 * high, (high + claim.decay) / 2)
        is_below_root = k_over_r(high) <= 0
    if is_below_root:
        further_from_pole = claim.decay * (1 - 1e3 * _AT_POLE)
        if log_claim(high, _ESTIMATE) < log_claim(further_from_pole, _ESTIMATE) + _LEAST_RISE_AT_POLE:
            return UNKNOWN  # the transform is finite at the pole, so k never reaches zero
    coefficient = high if is_below_root else root(k_over_r, high * 1e-12, high)

    error_below = error_above = 2 * relative_error * coefficient
    while error_below < coefficient and not k_over_r(coefficient - error_below, _UPPER_BOUND) < 0:
        error_below *= 4
    while coefficient + error_above < claim.decay and not k_over_r(coefficient + error_above, _LOWER_BOUND) > 0:
        error_above *= 4
    return Figure(coefficient, max(min(error_below, coefficient), min(error_above, claim.decay - coefficient)))


def _claim_transform(claim: Severity) -> LogTransform:
    """Return log E[exp(r X)] as a function. E[exp(r X)] is 1 plus r times the integral of exp(r x) P(X > x)."""
    continuous = claim.continuous
    atoms = claim.atomic
    is_unbounded = continuous.top == math.inf
    edges = _panel_edges(continuous, towards_top=True)
    if is_unbounded:
        edges = edges[continuous.sf(edges) > _SMALLEST_CHANCE]
    x, weights = _quadrature(edges)
    log_terms = np.log(weights) + np.log(continuous.sf(x))
    log_far_tail = _far_tail_integral(continuous, float(edges[-1])) if is_unbounded else lambda *_: -math.inf

    def transform(r: float, side: int) -> float:
        log_atom_terms = np.log(-atoms.masses * np.expm1(-r * atoms.amounts)) + r * atoms.amounts
        log_integral = np.logaddexp(_log_sum_exp(log_terms + r * x), log_far_tail(r, side))
        return float(np.logaddexp(0, np.logaddexp(_log_sum_exp(log_atom_terms), math.log(r) + log_integral)))

    return transform


def _far_tail_integral(continuous: Severity, last_edge: float) -> LogTransform:
    """Return the logarithm of the integral of exp(r x) P(X > x) past the last edge, as a function.

    The tail there is taken as x^p exp(-decay x), whose hazard rate is decay - p / x. The power p is read from the
    hazard rate at the last edge, and its error from how much it has moved since a slightly earlier point.
    """
    median = float(continuous.isf(continuous.continuous_mass / 2))
    points = np.array([last_edge - (last_edge - median) / 10, last_edge])
    hazards = continuous.pdf(points) / continuous.sf(points)
    decay = continuous.decay if continuous.decay < math.inf else hazards[1]
    earlier_power, power = (decay - hazards) * points
    if continuous.decay < math.inf:
        # p settles as 1 / x, and this is twice what is left of its move.
        power_error = 2 * abs(power - earlier_power) * last_edge / (last_edge - points[0])
        power_shifts = {_ESTIMATE: 0.0, _UPPER_BOUND: power_error, _LOWER_BOUND: -power_error}
    else:
        # A tail that is lighter than any exponential lies between its tangent and nothing.
        power_shifts = {_ESTIMATE: 0.0, _UPPER_BOUND: 0.0, _LOWER_BOUND: -1e300}
    distances, weights = _quadrature(np.append(0, _GEOMETRIC_RATIOS / decay))
    log_terms = np.log(weights) + np.log(continuous.sf(last_edge))
    log_ratios = np.log1p(distances / last_edge)

    def log_integral(r: float, side: int) -> float:
        exponents = log_terms + (power + power_shifts[side]) * log_ratios - (decay - r) * distances
        return r * last_edge + _log_sum_exp(exponents)

    return log_integral


def _exponential_income_transform(mean: float) -> LogTransform:
    return lambda r, _: -math.log1p(r * mean)


def _income_transform(income: Severity) -> LogTransform:
    """Return log E[exp(-r Y)] as a function.

    E[exp(-r Y)] is r times the integral of exp(-r y) P(Y <= y), which keeps its digits when it is small. It is also
    1 less r times the integral of exp(-r y) P(Y > y), which keeps them when it is near 1.
    """
    continuous = income.continuous
    edges = _panel_edges(continuous, towards_top=False)
    y, weights = _quadrature(edges)
    weighted_sf = weights * continuous.sf(y)
    log_weighted_cdf = np.log(weights) + np.log(continuous.cdf(y))

    def transform(r: float, side: int) -> float:
        log_panels = math.log(r) + log_weighted_cdf - r * y
        log_atoms = np.log(income.masses) - r * income.amounts
        log_past_last_edge = np.log(continuous.continuous_mass) - r * edges[-1]
        log_underflow = -math.inf
        if side != _LOWER_BOUND and continuous.pieces:
            log_underflow = math.log(_SMALLEST_CHANCE) - r * continuous.bottom
        from_cdf = _log_sum_exp(np.concatenate((log_panels, log_atoms, [log_past_last_edge, log_underflow])))
        if from_cdf < -1:
            return from_cdf
        return math.log1p(income.masses @ np.expm1(-r * income.amounts) - r * weighted_sf @ np.exp(-r * y))

    return transform


def _panel_edges(continuous: Severity, towards_top: bool) -> Array:
    """Return the law's own edges, with more wherever a steep exponential can put the weight of an integral.

    That is `towards_top` for exp(r x), and towards the bottom of the law for exp(-r x).
    """
    edges = continuous.edges
    if not continuous.pieces:
        return edges
    first = max(int(np.count_nonzero(continuous.cdf(edges) < _SMALLEST_CHANCE)) - 1, 0)
    last = min(int(np.count_nonzero(continuous.sf(edges) > _SMALLEST_CHANCE)), edges.size - 1)
    low = max(edges[first], continuous.bottom)
    high = edges[last]
    if towards_top:
        graded = np.append(high - (high - low) / _GEOMETRIC_RATIOS, low - low / _GEOMETRIC_RATIOS)
    else:
        width = min(high - low, 8 * continuous.moments.mean)
        graded = np.append(continuous.bottom + width / _GEOMETRIC_RATIOS, low / _GEOMETRIC_RATIOS)
    return np.union1d(edges[edges <= high], np.append(np.linspace(low, high, _EQUAL_PANELS), graded))


def _quadrature(edges: Array) -> tuple[Array, Array]:
    """Return the Gauss nodes and weights of all the panels between these edges."""
    x, weights = nodes(edges[:-1], edges[1:], _PANEL_NODES)
    return x.ravel(), weights.ravel()


def _log_sum_exp(logs: Array) -> float:
    largest = float(logs.max(initial=-math.inf))
    return largest + math.log(np.exp(logs - largest).sum()) if math.isfinite(largest) else largest
