"""The probability psi(u, t) that a capital u is ruined within a time t, by Seal's formula for discrete claims.

Claims arrive as a Poisson process. A surplus that has been below zero either still is, or has come up through zero for
a last time. With S(s) the claims up to time s, c the premium rate, and s_a = (a - u) / c the time at which a total of a
is earned back,

    psi(u, t) = P(S(t) > u + c t) + sum over u < a <= u + c t of P(S(s_a) = a) phi(t - s_a)

where phi(s) = E[(1 - S(s) / (c s))+] is the chance of surviving a time s from a capital of zero. Each is a Poisson
mixture over the number of claims, so one table of their sums serves every capital and time within its reach.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.analyses.ruin.horizon.process import RiskProcess
from engine.analyses.ruin.horizon.sum_tables import COUNT_MARGIN, COUNT_SDS, SumTable, most_claims
from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.numerics import EPS, TIE_RATIO, Array

# The absolute rounding error that each sum in the table brings.
_ROUNDING_PER_SUM = 4e-15
# What stands for a time or a premium of zero, to keep logarithms and ratios finite.
_ALMOST_ZERO = 1e-300


def seal_probability(process: RiskProcess, table: SumTable, capital: float, time: float) -> Figure:
    """Return psi(capital, time), with an error that is only that of rounding."""
    funds = capital + process.premium * time
    mean_count = process.rate * time
    claims_per_premium = process.rate / process.premium
    first, last = np.searchsorted(table.points, [capital, funds], side="right")
    totals = table.points[first:last]  # the values of a
    count_before = claims_per_premium * (totals - capital)  # the expected claims by the time s_a
    # The arrays for the time after s_a are in the reverse order of the totals, so that they increase too.
    premium_after = np.maximum(funds - totals[::-1], _ALMOST_ZERO)
    count_after = claims_per_premium * premium_after + _ALMOST_ZERO

    sums = table.sums[: most_claims(mean_count) + 1]
    crossing = np.zeros(totals.size)  # P(S(s_a) = a)
    surviving = np.zeros(totals.size)  # phi(t - s_a)
    above_funds = np.ones(len(sums))  # the chance that so many claims exceed u + c t
    for count, (indices, masses) in enumerate(sums):
        report_progress()
        low, high = _likely_range(count, count_before)
        start, stop, within_funds = np.searchsorted(indices, [first + low, first + high, last])
        above_funds[count] -= masses[:within_funds].sum()
        reached = indices[start:stop] - first
        crossing[reached] += _poisson_pmf(count, count_before[reached]) * masses[start:stop]

        low, high = _likely_range(count, count_after)
        if within_funds and low < high:
            amounts = table.points[indices[:within_funds]]
            chances = masses[:within_funds]
            premium = premium_after[low:high]
            covered = np.searchsorted(amounts, premium)
            chance_below = np.append(0, np.cumsum(chances))[covered]
            mean_below = np.append(0, np.cumsum(chances * amounts))[covered]
            surviving[low:high] += _poisson_pmf(count, count_after[low:high]) * (chance_below - mean_below / premium)

    more_claims = special.gammainc(len(sums), mean_count)  # the chance of more claims than the table has sums for
    ends_below_zero = _poisson_pmf(np.arange(len(sums)), mean_count) @ above_funds + more_claims
    value = float(ends_below_zero + crossing @ surviving[::-1])
    # A Poisson chance has the rounding of its logarithm, and a total that of the time at which it is earned back.
    relative_error = (
        8 * EPS * len(sums) * math.log(COUNT_MARGIN + mean_count) + (TIE_RATIO - 1) * funds * claims_per_premium
    )
    return Figure(value, relative_error * abs(value) + _ROUNDING_PER_SUM * min(len(sums), COUNT_MARGIN * mean_count))


def _likely_range(count: int, means: Array) -> Array:
    """Return the start and stop indices of those increasing Poisson means under which this count is at all likely."""
    return np.searchsorted(means, [count - COUNT_SDS * math.sqrt(count), most_claims(count) + COUNT_MARGIN])


def _poisson_pmf(count: Array | int, mean: Array | float) -> Array:
    return np.exp(count * np.log(mean) - mean - special.gammaln(count + 1))
