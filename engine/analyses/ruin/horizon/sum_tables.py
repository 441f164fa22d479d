"""Tables of the distributions of the sums of 0, 1, 2, ... claims, up to some amount.

Seal's formula for ruin within a time (`seal`) mixes these over a Poisson number of claims. A table is made either by
convolution on a lattice, or for discrete claims by enumerating their sums exactly. `reach` is the largest sum that a
table holds, and `work` is the time allowed for one figure, counted in entries of the table.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.horizon.process import RiskProcess
from engine.model.severity.discretise import Discretised
from engine.numerics import EPS, TIE_RATIO, Array
from engine.numerics.atoms import Atoms
from engine.numerics.sequences import product

# But for a chance of 1e-16, a Poisson count is within this many standard deviations of its mean...
COUNT_SDS = 8.5
# ...and this many claims more.
COUNT_MARGIN = 20
# The share of a sum's largest mass that an FFT leaves where there is really nothing.
_FFT_NOISE = 2 * EPS
# The entries that take as long as the handling of one sum, however short it is.
_WORK_PER_SUM = 2000
# The entries that take as long as adding one pair of amounts and sorting it into a list.
_WORK_PER_PAIR = 8
# The most entries of a table: 128 MB.
_MOST_ENTRIES = 2**24


class SumOfClaims(NamedTuple):
    """The distribution of the sum of some number of claims: its `indices` among a table's points, and its `masses`."""

    indices: Array
    masses: Array


@dataclass(frozen=True, eq=False)
class SumTable:
    """Every sum up to `reach` that is at all likely by `time`.

    `points` are the increasing amounts that a sum can be, and `sums[n]` is the distribution of the sum of n claims.
    """

    points: Array
    sums: list[SumOfClaims]
    reach: float
    time: float


def most_claims(mean: float) -> int:
    """Return the largest count that is at all likely under a Poisson law of this mean."""
    return int(mean + COUNT_SDS * math.sqrt(mean) + COUNT_MARGIN)


def finest_step(process: RiskProcess, reach: float, time: float, work: float) -> float:
    """Return the step of the finest lattice on which a figure takes about this work, or infinity if none does."""
    claim = process.claim
    sum_count = _sum_count(process, reach, time)
    likely_counts = _likely_counts(sum_count)
    total_width = sum_count * min(reach, likely_counts * claim.moments.sd + claim.top - claim.bottom)
    work_left = work - _WORK_PER_SUM * sum_count
    if not work_left > 0:
        return math.inf
    return max((total_width + likely_counts * reach) / work_left, total_width / _MOST_ENTRIES)


def lattice_sums(process: RiskProcess, step: float, reach: float, time: float) -> SumTable:
    """Return a table on a lattice. Each claim is shared between its two neighbours there, which keeps its mean."""
    indices = np.arange(int(reach / step) + 2)
    claim_start, claim = _trimmed(0, Discretised(process.claim, step, "mean_preserving").masses(indices.size))
    sums: list[SumOfClaims] = []
    start = 0
    masses = np.ones(1)
    while masses.size and len(sums) <= most_claims(process.rate * time):
        sums.append(SumOfClaims(indices[start : start + masses.size], masses))
        length = min(indices.size - start - claim_start, masses.size + claim.size - 1)
        convolved = product(masses, claim, length, direct=1) if claim.size and length > 0 else np.empty(0)
        start, masses = _trimmed(start + claim_start, convolved)
    return SumTable(step * indices, sums, reach, time)


def enumerated_sums(process: RiskProcess, reach: float, time: float, work: float) -> SumTable | None:
    """Return an exact table for discrete claims, or None if a figure would take more than this work."""
    claim = Atoms(process.claim.amounts, process.claim.masses)
    sum_count = _sum_count(process, reach, time)
    work -= _WORK_PER_SUM * sum_count
    totals = [Atoms.at(0.0)]
    while totals[-1].amounts.size and len(totals) <= most_claims(process.rate * time):
        latest = totals[-1]
        pairs = int(latest.pairs(claim, reach).sum())
        work = work - _WORK_PER_PAIR * pairs - _likely_counts(sum_count) * latest.amounts.size
        if work < 0:
            return None
        one_more = latest.plus(claim, reach, pairs)
        negligible = _FFT_NOISE * one_more.masses.max(initial=0.0) / (1 + one_more.masses.size)
        totals.append(one_more.where(one_more.masses > negligible))
    points = Atoms.mixture([(1.0, total) for total in totals]).amounts
    sums = [SumOfClaims(np.searchsorted(points, total.amounts, side="right") - 1, total.masses) for total in totals]
    return SumTable(points, sums, reach, time)


def _sum_count(process: RiskProcess, reach: float, time: float) -> float:
    """Return how many sums a table has: as many claims as can come in the time, and can fit within the reach."""
    return min(most_claims(process.rate * time), reach * TIE_RATIO / max(process.claim.bottom, 1e-300) + 1)


def _likely_counts(sum_count: float) -> float:
    """Return how many different numbers of claims are likely at any one time."""
    return min(2 * COUNT_SDS * math.sqrt(sum_count), sum_count)


def _trimmed(start: int, masses: Array) -> tuple[int, Array]:
    """Drop the noise at both ends of masses that begin at the index `start`. Return the new start and what is left."""
    significant = np.flatnonzero(masses > _FFT_NOISE * masses.max(initial=0.0))
    if not significant.size:
        return start, np.empty(0)
    return start + int(significant[0]), masses[significant[0] : significant[-1] + 1]
