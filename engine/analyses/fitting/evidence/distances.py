"""The Kolmogorov-Smirnov and Anderson-Darling statistics of n values that should be uniform between 0 and 1.

Each value is a tail probability s: the chance that the model gives to exceeding what was observed. With G(s) the share
of the values that are at most s,

    KS = max |G(s) − s|,    AD = n ∫ (G(s) − s)² / (s (1 − s)) ds.

An observation that was rounded, or capped at a limit, gives only an interval for its s. It is then spread evenly over
that interval, which keeps the mean of G(s) at s under a true model (Czado, Gneiting and Held, 2009). So G is made of
jumps and straight lines, and the integral has a closed form between any two of its corners.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.numerics import EPS, Array

_NARROWEST = 1e-7  # an interval narrower than this counts as a point, since its slope would swamp the others' digits
_LEAST_TAIL = 1e-300  # stands in for a tail probability that has underflowed


class Distances(NamedTuple):
    """The Kolmogorov-Smirnov statistic `ks`, and the Anderson-Darling statistic `ad`."""

    ks: float
    ad: float


def distances_from_uniform(lows: Array, highs: Array, start: float = 0.0) -> Distances:
    """Return the statistics of values that lie each between its low and its high, which are equal if it is exact.

    Only the tail probabilities from `start` up are compared. Those below it are of amounts that could not be observed.
    """
    count = lows.size
    is_point = highs - lows < _NARROWEST
    points = np.clip((lows[is_point] + highs[is_point]) / 2, _LEAST_TAIL, 1 - EPS)
    lows = lows[~is_point]
    highs = highs[~is_point]
    corners = np.unique(np.concatenate([points, lows, highs, [0.0, start, 1.0]]))
    at_points, at_lows, at_highs = (np.searchsorted(corners, values) for values in (np.sort(points), lows, highs))

    # G jumps at each corner, and then rises along a straight line to the next.
    densities = 1 / (count * (highs - lows))
    slope_changes = np.bincount(at_lows, densities, corners.size) - np.bincount(at_highs, densities, corners.size)
    slopes = np.cumsum(slope_changes)[:-1]
    jumps = np.bincount(at_points, minlength=corners.size)[:-1] / count
    widths = np.diff(corners)
    shares_at_right = np.cumsum(jumps + slopes * widths)

    compared = corners[:-1] >= start
    left = corners[:-1][compared]
    right = corners[1:][compared]
    widths = widths[compared]
    gap_slopes = slopes[compared] - 1
    right_gaps = shares_at_right[compared] - right
    left_gaps = right_gaps - gap_slopes * widths
    largest_gap = max(np.abs(left_gaps).max(initial=0.0), np.abs(right_gaps).max(initial=0.0))

    # For a straight line D(s) of slope b, D² / (s (1 − s)) = D(0)² / s + D(1)² / (1 − s) − b². The first line starts
    # from D(0) = 0 and the last ends at D(1) = 0, so their terms with an infinite logarithm are left out.
    gaps_at_zero = left_gaps - gap_slopes * left
    gaps_at_one = right_gaps + gap_slopes * (1 - right)
    logs_from_zero = np.log1p(widths / np.where(left > 0, left, np.inf))
    logs_from_one = np.log1p(widths / np.where(right < 1, 1 - right, np.inf))
    integral = np.sum(gaps_at_zero**2 * logs_from_zero + gaps_at_one**2 * logs_from_one - gap_slopes**2 * widths)
    return Distances(float(largest_gap), max(count * float(integral), 0.0))
