"""The four ways of putting a severity on the lattice 0, h, 2h, ..., for Panjer's recursion and the FFT.

The rule "rounding" moves each claim to the nearest point, "forward" moves it down, and "backward" moves it up. The last
two therefore bound the total from below and above. "mean_preserving" shares each claim between its two neighbouring
points so as to keep its mean. The tail at point j is then the mean of the survival function from j h to (j + 1) h.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.progress import report_progress
from engine.model.severity.law import Severity
from engine.model.severity.transform import cell_moments
from engine.numerics import Array

# Lattice point j takes the claims up to (j + offset) h.
OFFSETS = {"rounding": 0.5, "forward": 1.0, "backward": 0.0}
DISCRETISATIONS = (*OFFSETS, "mean_preserving")
# The lattice points that are worked on between two reports of progress.
_CHUNK = 2**16
# The lattice points whose tails are summed for the mean. The rest of the sum is taken as an integral.
_SUMMED_POINTS = 2**16


@dataclass(frozen=True)
class Discretised:
    """A `severity` put on a lattice of this `step` by a `rule`. An atom on a lattice point always stays there."""

    severity: Severity
    step: float
    rule: str = "rounding"

    def tails(self, count: int) -> Array:
        """Return P(claim > j h) on the lattice, for each j below `count`."""
        if self.rule == "mean_preserving":
            return cell_moments(self.severity.continuous, self.step, count)[0] + self._atom_tails(count)
        return self._continuous(count, upper=True) + self._atom_tails(count)

    def masses(self, count: int) -> Array:
        """Return the probabilities of the first `count` points. Small ones at either end keep their digits."""
        smooth = self.severity.continuous
        if self.rule == "mean_preserving":
            tails = cell_moments(smooth, self.step, count)[0]
            head = 0
        else:
            tails = self._continuous(count, upper=True)
            head = int(np.count_nonzero(tails > 0.9 * smooth.continuous_mass))
        masses = -np.diff(tails, prepend=smooth.continuous_mass)
        if head:  # differences of tails that are near 1 would cancel
            masses[:head] = np.diff(self._continuous(head, upper=False), prepend=0.0)
        return np.maximum(masses, 0.0) + self._atom_masses(count)[:count]

    def mean(self) -> float:
        """Return the mean on the whole, unbounded lattice."""
        smooth = self.severity.continuous
        h = self.step
        if self.rule == "mean_preserving" or self.severity.moments.mean == math.inf:
            return self.severity.moments.mean
        index, share = self.atom_places()
        count = int(min(smooth.edges[-1] / h + 2, _SUMMED_POINTS))
        # Past that many points the sum of the tails is a midpoint rule for the integral.
        beyond = float(smooth.excess((count + OFFSETS[self.rule] - 0.5) * h))
        return h * float(self._continuous(count, upper=True).sum() + self.severity.masses @ (index + share)) + beyond

    def _continuous(self, count: int, upper: bool) -> Array:
        """Return the continuous part's mass above each of the first points if `upper`, and otherwise at or below it."""
        smooth = self.severity.continuous
        values = np.zeros(count)
        for start in range(0, count if smooth.pieces else 0, _CHUNK):
            report_progress()
            x = (np.arange(start, min(start + _CHUNK, count)) + OFFSETS[self.rule]) * self.step
            values[start : start + _CHUNK] = smooth.sf(x) if upper else smooth.cdf(x)
        return values

    def atom_places(self) -> tuple[Array, Array]:
        """Return, for each atom, the index of its lattice point and the share of its mass that goes to the next one."""
        position = self.severity.amounts / self.step
        # An atom within rounding of a point, or of the middle between two, counts as exactly there.
        halves = np.rint(2 * position) / 2
        position = np.where(np.abs(position - halves) <= 1e-14 * position, halves, position)
        if self.rule == "mean_preserving":
            return np.floor(position), position - np.floor(position)
        index = np.floor(position) if self.rule == "forward" else np.ceil(position - OFFSETS[self.rule])
        return index, np.zeros(index.size)

    def _atom_masses(self, count: int) -> Array:
        """Return the atoms' mass on each of the first points, followed by all their mass beyond."""
        index, share = self.atom_places()
        points = np.minimum(np.append(index, index + 1), count).astype(np.int64)
        return np.bincount(points, np.append(1 - share, share) * np.tile(self.severity.masses, 2), count + 1)

    def _atom_tails(self, count: int) -> Array | float:
        """Return the atoms' mass above each of the first points."""
        return np.cumsum(self._atom_masses(count)[::-1])[::-1][1:] if self.severity.amounts.size else 0.0
