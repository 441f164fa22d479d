"""Ruin within a time for discrete claims, by Seal's formula.

A surplus that has been below zero either still is, or has come up through zero for a last time. With S(s) the claims
up to time s, c the premium rate, and s_a = (a - u) / c the time at which a total of a is earned back,

    psi(u, t) = P(S(t) > u + c t) + sum over u < a <= u + c t of P(S(s_a) = a) phi(t - s_a)

where phi(s) = E[(1 - S(s) / (c s))+] is the chance of lasting a time s from nothing. Each is a Poisson mixture over the
number of claims, so one table of their sums serves every capital and time within its reach.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.analyses.ruin.horizon.process import Process
from engine.analyses.ruin.horizon.sums import EXTRA, SPREADS, SumTable, most_claims
from engine.core.figure import Figure
from engine.core.progress import tell
from engine.numerics import EPS, TIE, Array

_ROUNDING = 4e-15  # absolute, for each sum in the table
_NO_TIME = 1e-300  # keeps logarithms and ratios finite


def seal(process: Process, table: SumTable, capital: float, time: float) -> Figure:
    end, mean, pace = capital + process.premium * time, process.rate * time, process.rate / process.premium
    first, last = np.searchsorted(table.points, [capital, end], side="right")
    totals = table.points[first:last]
    before, earned = pace * (totals - capital), np.maximum(end - totals[::-1], _NO_TIME)
    after = pace * earned + _NO_TIME
    sums = table.sums[: most_claims(mean) + 1]
    returning, lasting, above = np.zeros(totals.size), np.zeros(totals.size), np.ones(len(sums))
    for count, (places, masses) in enumerate(sums):
        tell()
        low, high = _likely(count, before)
        low, high, used = np.searchsorted(places, [first + low, first + high, last])
        above[count] -= masses[:used].sum()
        own = places[low:high] - first
        returning[own] += _poisson(count, before[own]) * masses[low:high]
        low, high = _likely(count, after)
        if used and low < high:
            amounts, masses = table.points[places[:used]], masses[:used]
            held = np.searchsorted(amounts, earned[low:high])
            below, moment = (np.append(0, np.cumsum(x))[held] for x in (masses, masses * amounts))
            lasting[low:high] += _poisson(count, after[low:high]) * (below - moment / earned[low:high])
    tail = _poisson(np.arange(len(sums)), mean) @ above + special.gammainc(len(sums), mean)
    value = float(tail + returning @ lasting[::-1])
    # A Poisson chance has the rounding of its logarithm, and a total that of the time at which it is earned back.
    relative = 8 * EPS * len(sums) * math.log(EXTRA + mean) + (TIE - 1) * end * pace
    return Figure(value, relative * abs(value) + _ROUNDING * min(len(sums), EXTRA * mean))


def _likely(count: int, means: Array) -> Array:
    """The places of the first and last of some increasing means from which this count can come."""
    return np.searchsorted(means, [count - SPREADS * math.sqrt(count), most_claims(count) + EXTRA])


def _poisson(count: Array | int, mean: Array | float) -> Array:
    return np.exp(count * np.log(mean) - mean - special.gammaln(count + 1))
