"""The parts of a tower's variance that its bands give.

Each annual term is a straight function of its layer's total plus a bounded part. `TowerForm.moments` needs the variance
of the sum of the bounded parts, and the covariance of each with the straight total. `engine.solvers.tower.banded` says
what the bands are, and what m, n and W stand for.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.core.figure import Figure
from engine.model.compound import Compound
from engine.model.listing import thinned
from engine.model.severity import Severity
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.tower.bands import Band
from engine.solvers.tower.smooth_band import SmoothBand

# The relative error that rounding leaves in a mean of products, before the product of the means is taken off.
_ROUNDING = 1e-12


def bounded_variance(bands: Sequence[Band]) -> Figure:
    """Return the variance of the sum of the bounded parts, for some bands from the top down.

    Its error leaves out that of the bands' `probability_error`.
    """
    mean, square = _bounded_moments(bands, 1)
    coarser_mean, coarser_square = _bounded_moments(bands, 2)
    variance = square - mean * mean
    coarser_variance = coarser_square - coarser_mean * coarser_mean
    return Figure(variance, 2 * abs(variance - coarser_variance) + _ROUNDING * coarser_square)


def _bounded_moments(bands: Sequence[Band], coarsening: int) -> tuple[float, float]:
    """Return the mean and the mean square of that sum, by the recursion for W on its moments of order 0 to 2."""
    above = np.array([[1.0], [0.0], [0.0]])
    for band in bands:
        weights = band.claims.weights[: above.shape[1]]
        m, n = np.nonzero(weights)
        band_mean, band_square = band.bounded_moments(coarsening)[:, m, n]
        mass, mean, square = above[:, m]
        of_sum = mass, mean + mass * band_mean, square + 2 * mean * band_mean + mass * band_square
        above = np.array([np.bincount(m + n, weights[m, n] * moment) for moment in of_sum])
    _, mean, square = above @ bands[-1].claims.count_chances[: above.shape[1]]
    return float(mean), float(square)


def covariance(compound: Compound, straight: Ramp, band: SmoothBand) -> Figure:
    """Return the covariance of a band's bounded part with the year's total of the function `straight` of each claim.

    Given m, n and S(n), the claims that go through the band and those that fall short of it count only by their means.
    With P the count's generating function and p the chance of reaching the band, the mean number of all other claims in
    the years in which M reach it is 1 - p times the coefficient of t^M in P'(1 - p + p t).
    """
    claims = band.claims
    severity = compound.severity
    m, n = np.nonzero(claims.weights)
    chances = claims.weights[m, n] * claims.count_chances[m + n]
    slopes = thinned(compound.frequency, claims.reaching_chance, slope=True)
    chances_of_others = claims.weights[m, n] * np.append(slopes, np.zeros(claims.count_chances.size))[m + n]

    entry = float(straight(claims.low))
    slope = straight.slope((claims.low + claims.high) / 2) if claims.high < math.inf else straight.final_slope
    from_short = _mean_between(severity, straight, 0.0, claims.low) - entry * claims.reaching_chance
    through_claim = 0.0
    if m.any():
        beyond = _mean_between(severity, straight, claims.high, math.inf)
        through_claim = entry + slope * claims.width + beyond / claims.through_chance
    total = compound.frequency.moments.mean * _mean_between(severity, straight, 0.0, math.inf)

    bounded = band.bounded_moments(1)[0, m, n]
    deviations = chances_of_others * from_short + chances * (m * through_claim + n * entry - total)
    value = float(deviations @ bounded + slope * chances @ band.bounded_times_sum[m, n])

    # The pairs that were left out have a few more claims than the others at most.
    most_claims = 2 * claims.count_chances.size
    largest_claim = claims.width if m.any() else claims.claim.top
    largest_bounded = float(np.abs(band.bounded(most_claims * largest_claim)))
    largest_straight = most_claims * (total + max(through_claim, entry + slope * largest_claim))
    rounding = (_ROUNDING + compound.table_error) * float(chances @ np.abs(bounded)) * largest_straight
    return Figure(value, band.probability_error * largest_bounded * largest_straight + rounding)


def _mean_between(severity: Severity, ramp: Ramp, low: float, high: float) -> float:
    """Return the mean of what a function of a claim gains between two claim sizes."""

    def layer_mean(left: float, right: float) -> Array:
        if right == math.inf:
            return severity.excess(left)
        return np.diff(severity.limited(np.array([left, right])))[0]

    parts = ((max(left, low), min(right, high), slope) for left, right, slope in ramp.joined_stretches)
    return math.fsum(slope * float(layer_mean(left, right)) for left, right, slope in parts if slope and left < right)
