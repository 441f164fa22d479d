"""Tables of the sums of 0, 1, 2, ... claims, up to some amount: listed exactly, or on a lattice."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.analyses.ruin.horizon.process import Process
from engine.model.severity.discretise import Discretised
from engine.numerics import EPS, TIE, Array
from engine.numerics.atoms import Atoms
from engine.numerics.sequences import product

SPREADS, EXTRA = 8.5, 20  # a Poisson count is within so many sd and so many more of its mean, but for 1e-16
_FAINT = 2 * EPS  # of the largest mass of a sum: what a transform leaves where there is nothing
_OVERHEAD = 2000  # entries that take as long as the handling of one sum, however short
_SORTING = 8  # and as long as making one entry of a list
_MOST_KEPT = 2**24  # entries: 128 MB


@dataclass(frozen=True, eq=False)
class SumTable:
    """For each number of claims, its sum's places among the increasing `points` and its masses there.

    It holds every sum up to `reach` that is at all likely by `time`.
    """

    points: Array
    sums: list[tuple[Array, Array]]
    reach: float
    time: float


def most_claims(mean: float) -> int:
    return int(mean + SPREADS * math.sqrt(mean) + EXTRA)


def finest_step(process: Process, reach: float, time: float, work: float) -> float:
    """Of a lattice on which a figure takes about so many entries."""
    claim, count = process.claim, _count(process, reach, time)
    band = _band(count)
    kept = count * min(reach, band * claim.moments.sd + claim.top - claim.bottom)
    left = work - _OVERHEAD * count
    return max((kept + band * reach) / left, kept / _MOST_KEPT) if left > 0 else math.inf


def on_lattice(process: Process, step: float, reach: float, time: float) -> SumTable:
    """Each claim is shared between its two neighbours, which keeps its mean."""
    places = np.arange(int(reach / step) + 2)
    start, claim = _trimmed(0, Discretised(process.claim, step, "mean_preserving").masses(places.size))
    first, masses, sums = 0, np.ones(1), list[tuple[Array, Array]]()
    while masses.size and len(sums) <= most_claims(process.rate * time):
        sums.append((places[first : first + masses.size], masses))
        room = min(places.size - first - start, masses.size + claim.size - 1) * bool(claim.size)
        first, masses = _trimmed(first + start, product(masses, claim, room, direct=1) if room > 0 else np.empty(0))
    return SumTable(step * places, sums, reach, time)


def listed(process: Process, reach: float, time: float, work: float) -> SumTable | None:
    """For discrete claims, unless a figure would take more than so many entries."""
    claim, count = Atoms(process.claim.amounts, process.claim.masses), _count(process, reach, time)
    lists, work = [Atoms.at(0.0)], work - _OVERHEAD * count
    while lists[-1].amounts.size and len(lists) <= most_claims(process.rate * time):
        pairs = int(lists[-1].pairs(claim, reach).sum())
        if (work := work - _SORTING * pairs - _band(count) * lists[-1].amounts.size) < 0:
            return None
        more = lists[-1].plus(claim, reach, pairs)
        lists.append(more.where(more.masses > _FAINT * more.masses.max(initial=0.0) / (1 + more.masses.size)))
    points = Atoms.mixture([(1.0, each) for each in lists]).amounts
    sums = [(np.searchsorted(points, each.amounts, side="right") - 1, each.masses) for each in lists]
    return SumTable(points, sums, reach, time)


def _count(process: Process, reach: float, time: float) -> float:
    return min(most_claims(process.rate * time), reach * TIE / max(process.claim.bottom, 1e-300) + 1)


def _band(count: float) -> float:
    """How many numbers of claims are likely at any one time."""
    return min(2 * SPREADS * math.sqrt(count), count)


def _trimmed(first: int, masses: Array) -> tuple[int, Array]:
    held = np.flatnonzero(masses > _FAINT * masses.max(initial=0.0))
    return (first + int(held[0]), masses[held[0] : held[-1] + 1]) if held.size else (first, np.empty(0))
