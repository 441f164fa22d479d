"""Reading a lattice's table of ruin at the ends of exactly enumerated paths, and judging how smooth it is there.

With renewal arrivals, `sparre_andersen` follows exactly those paths of the surplus whose increments are atoms (amounts
with a probability of their own), since a lattice would smear the jumps that they cause. The rest of the probability of
ruin is read from a table, at the positions that those paths reach:

- An unfollowed position contributes the table's whole probability of ruin there.
- A followed position contributes only the part in which the next increment is continuous.

The reading is repeated with every position shifted by a few cells either way. If the shifted readings do not lie on a
cubic, a jump or a corner is near, and that goes into the stated error.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.atomic_paths import AtomicPaths, WeightedPoints
from engine.analyses.ruin.wiener_hopf import PADDING, WienerHopfTable, spread_atoms
from engine.numerics import Array
from engine.numerics.sequences import cubic

# The shifts, in cells. They span more than a lattice smears a jump over.
_SHIFTS = np.arange(3 - PADDING, PADDING - 3)
# The index of the shift of zero.
_UNSHIFTED = -_SHIFTS[0]
# The powers 0 to 3 of the shifts, and the matrix that turns readings into their residuals from the best cubic.
_CUBIC_BASIS = np.vander(_SHIFTS / PADDING, 4)
_CUBIC_RESIDUALS = np.eye(_SHIFTS.size) - _CUBIC_BASIS @ np.linalg.pinv(_CUBIC_BASIS)
# The least share of a smeared jump that shows in those residuals.
_VISIBLE_SHARE_OF_JUMP = 0.2


class ShiftedReadings(NamedTuple):
    """What the unfollowed and the followed positions contribute to the probability of ruin, at each shift."""

    unfollowed: Array
    followed: Array

    @property
    def total(self) -> float:
        """Their whole contribution with no shift."""
        return float(self.unfollowed[_UNSHIFTED] + self.followed[_UNSHIFTED])


def read_table(table: WienerHopfTable, paths: AtomicPaths, by_quadrature: WeightedPoints) -> ShiftedReadings:
    """Return the table's contributions at the positions that the paths reach.

    `by_quadrature` are those followed positions at which the caller itself computes the term q P(continuous increment
    > position), where q is the table's survival probability. That term is left out for them.
    """
    unfollowed = _weighted_sums(table, paths.unfollowed, table.padded_ruin)
    if table.walk.is_discrete:
        return ShiftedReadings(unfollowed, np.zeros(unfollowed.size))
    any_increment = _weighted_sums(table, paths.followed, table.padded_ruin)
    atomic_increment = _weighted_sums(table, paths.followed, table.padded_atomic_ruin)
    left_out = table.survival * _weighted_sums(table, by_quadrature, table.padded_continuous_tail)
    return ShiftedReadings(unfollowed, any_increment - atomic_increment - left_out)


def roughness_error(table: WienerHopfTable, readings: ShiftedReadings) -> float:
    """Return the error from jumps, visible or hidden, at the unfollowed positions, and from corners at the others."""
    unfollowed, followed = readings
    visible_jumps = np.abs(_CUBIC_RESIDUALS @ unfollowed).max() / _VISIBLE_SHARE_OF_JUMP
    atomic_slope = table.walk.atomic_mass * abs(unfollowed[0] - unfollowed[-1]) / (unfollowed.size - 1)
    hidden_jumps = atomic_slope * table.hidden_stair_width if atomic_slope else 0.0
    corners = np.abs(np.diff(followed[_UNSHIFTED - 3 : _UNSHIFTED + 4], 4)).max()
    return float(visible_jumps + hidden_jumps + corners)


def _weighted_sums(table: WienerHopfTable, points: WeightedPoints, padded_values: Array) -> Array:
    """Return, for each shift, the weighted sum of one of the table's arrays interpolated at the shifted points."""
    if not points.positions.size:
        return np.zeros(_SHIFTS.size)
    indices = np.minimum(points.positions, table.lengths.extent) / table.step + (PADDING - 0.5)
    if indices.size * _SHIFTS.size < padded_values.size:
        return points.weights @ cubic(padded_values, indices[:, None] + _SHIFTS)
    # With many points it is quicker to move their weights onto the lattice once.
    weights = spread_atoms(indices, points.weights, padded_values.size)
    return np.correlate(padded_values, weights[_UNSHIFTED : padded_values.size - _SHIFTS[-1]])
