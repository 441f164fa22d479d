"""The tables from which a sampler reads a year's count and its claims, at each point of the uncertain parameters.

A claim is read from its rank F, which is the chance that a claim is no larger. The table runs straight between
log(-log F) and the logarithm of the claim, in which a power tail is a straight line and other tails bend slowly. The
rows of all the points lie end to end in one `Lookup`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.model.factors import Factor
from engine.model.frequency.mixed import MixedPoisson
from engine.model.uncertain.ground_up import GroundUp
from engine.model.uncertain.mixture import Mixture
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import WHOLE
from engine.solvers.sampling.counts import SharedCount
from engine.solvers.sampling.quantile_rows import NEGLIGIBLE_CHANCE, QuantileRow, QuantileRows
from engine.solvers.solver import Declined

# The range of log(-log F) in a row: from a tail of 2e-16 to a rank of 1e-9.
_LOWEST, _HIGHEST = -36.0, 3.03
# The distance between the starts of two rows.
_ROW_SPAN = 40.0
# The amounts in each panel of the claims' table, and the cells in each row of the lookup.
_AMOUNTS_PER_PANEL = 40
_CELLS_PER_ROW = 2**11
# The usual relative error of a claim that is read with so many. It grows as the square of the distance between them.
_CLAIM_ERROR = 1.5e-4
# The times that the distance between two amounts is halved, on the way to one at which some claims start or end.
_HALVINGS_AT_AN_END = 8
# The points at which a reader is tried, and the shares of their largest claims over which its error is averaged.
_TRIED_POINTS = 16
_TRIED_SHARES = (1.0, 0.1, 0.01)
# A table that would be too large keeps one in so many of those amounts, at the fewest.
_LONGEST_STRIDE = 4
# The most amounts in all the rows together, and the most cells or counts.
_MOST_ENTRIES = 4_000_000
# The share of a usual claim that is added to every claim before its logarithm is taken, since it may be zero.
_OFFSET_SHARE = 0.02
# A claim that comes in this share of the years is about the largest that decides a figure.
_USUAL_LARGEST_RATE = 0.005


@dataclass(frozen=True, eq=False)
class ClaimRates:
    """The expected numbers of claims a year, the `rates`, above some rising `amounts`. Each atom is among those twice.

    `read_at` has the amounts at which the tails are read: first just below an atom, and then at it. `is_on_grid` marks
    the amounts that are there only to follow a continuous law.
    """

    amounts: Array
    read_at: Array
    is_on_grid: Array
    rates: Array

    @property
    def cap(self) -> float:
        """The size at which claims are cut off."""
        return float(self.amounts[-1])

    def size_at_rate(self, rate: float) -> float:
        """Return an amount that at least so many claims a year exceed, or zero if there are not so many."""
        return float(self.amounts[max(int(np.count_nonzero(self.rates >= rate)) - 1, 0)])

    @property
    def usual_largest(self) -> float:
        """About the largest claim that decides a figure."""
        return self.size_at_rate(_USUAL_LARGEST_RATE * min(float(self.rates[0]), 1.0)) or self.cap


@dataclass(frozen=True, eq=False)
class ClaimReader:
    """A `lookup` of the logarithm of a claim plus an `offset`, with this relative `error`.

    Claims that are all atoms have no offset. The lookup then holds the amounts themselves, so that they are exact.
    """

    lookup: Lookup
    offset: float | None
    error: float

    def read(self, points: Array, log_ranks: Array) -> Array:
        """Return the claims that have these logarithms of their ranks at these points."""
        positions = np.log(-log_ranks)
        positions.clip(_LOWEST, _HIGHEST, out=positions)
        positions += _ROW_SPAN * points
        values = self.lookup(positions)
        return values if self.offset is None else np.exp(values) - self.offset


@lru_cache(maxsize=2)  # the net and the ceded total both need it
def claim_rates(ground: GroundUp, cut_off_chance: float) -> ClaimRates:
    """Return the amounts at which some claims are tabulated. One passes the last in about this share of the years."""
    by_point = ground.weights * ground.mean_counts
    summed = replace(
        ground.table, coefficients=np.tensordot(by_point / by_point.sum(), ground.table.coefficients, 1)[None]
    )

    def rates(x: Array) -> Array:
        return sum(
            (by_point @ shares * atoms.sf(x) for atoms, shares in ground.atom_lists), by_point.sum() * summed.at(x)[0]
        )

    atoms = np.unique(np.concatenate([np.empty(0), *(each.atoms.amounts for each in ground.atom_lists)]))
    edges = ground.table.edges
    edges = edges[: int(np.count_nonzero(by_point.sum() * summed.at(edges)[0] > cut_off_chance)) + 1]
    shares = (
        4.0 ** (np.arange(1, _AMOUNTS_PER_PANEL) / _AMOUNTS_PER_PANEL) - 1
    ) / 3  # which suit panels that grow fourfold
    grid = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
    grid = np.append(grid, _near_ends(ground, edges))
    amounts = np.concatenate([grid, edges, atoms, atoms])
    read_at = np.concatenate([grid, edges[:-1], edges[-1:] / TIE_RATIO**4, atoms / TIE_RATIO**4, atoms])
    order = np.argsort(read_at, kind="stable")
    return ClaimRates(np.maximum.accumulate(amounts[order]), read_at[order], order < grid.size, rates(read_at[order]))


def _near_ends(ground: GroundUp, edges: Array) -> Array:
    """Return amounts that close in on each edge at which some claims start or end. A row bends sharply there."""
    pieces = [piece for severity in ground.models.severities for piece in severity.pieces]
    steps = np.diff(edges)[:, None] / _AMOUNTS_PER_PANEL * 2.0 ** -np.arange(-1, _HALVINGS_AT_AN_END, 0.5)
    after_starts = (edges[:-1, None] + steps)[np.isin(edges[:-1], [piece.start for piece in pieces])]
    before_ends = (edges[1:, None] - steps)[np.isin(edges[1:], [piece.end for piece in pieces])]
    return np.append(after_starts, before_ends)


def claim_reader(ground: GroundUp, rates: ClaimRates, smallest: float) -> ClaimReader:
    """Return the reader of some claims. It need only tell that those up to the `smallest` size are no larger."""
    is_small_enough = rates.amounts.size * ground.weights.size <= _MOST_ENTRIES // 4
    return _claim_reader(
        ground, rates, 0 if is_small_enough else max(int(np.searchsorted(rates.amounts, smallest)) - 1, 0)
    )


@lru_cache(maxsize=2)
@limits_allowed
def _claim_reader(ground: GroundUp, rates: ClaimRates, first: int) -> ClaimReader:
    """Return the reader of the claims from the amount with this index on. A large one has only some of the grid."""
    size = ground.weights.size
    is_on_grid = rates.is_on_grid[first:]
    room = _MOST_ENTRIES // size - int(np.count_nonzero(~is_on_grid))
    stride = math.ceil(int(np.count_nonzero(is_on_grid)) / max(room, 1)) or 1
    if room < 0 or stride > _LONGEST_STRIDE:
        raise Declined("this method would need too much memory for these uncertain parameters")
    kept = first + np.flatnonzero(
        ~is_on_grid | (np.cumsum(is_on_grid) % stride == 0) | (np.arange(is_on_grid.size) == 0)
    )
    amounts = rates.amounts[kept]
    whole = Mixture(ground, 0.0, WHOLE, 0)
    tails = np.minimum.accumulate(whole.tails(rates.read_at[kept]), axis=1)

    # A row runs from the largest claim down. Its ends are held at the last amounts that lie outside its range.
    positions = np.log(-np.log1p(-tails[:, ::-1]))
    firsts = np.maximum(np.count_nonzero(positions <= _LOWEST, axis=1) - 1, 0)
    lasts = np.minimum(np.count_nonzero(positions < _HIGHEST, axis=1), amounts.size - 1)
    columns = np.clip(np.arange(-1, amounts.size + 1), firsts[:, None], lasts[:, None])
    positions = np.take_along_axis(np.clip(positions, _LOWEST, _HIGHEST), columns, axis=1)
    margin = (_ROW_SPAN - _HIGHEST + _LOWEST) / 3
    positions[:, 0], positions[:, -1] = _LOWEST - margin, _HIGHEST + margin
    positions = (positions + _ROW_SPAN * np.arange(size)[:, None]).ravel()
    cells = min(_CELLS_PER_ROW * size, _MOST_ENTRIES)
    if not ground.table.coefficients.any():
        return ClaimReader(Lookup(positions, amounts[::-1][columns].ravel(), cells), None, 0.0)
    offset = _OFFSET_SHARE * whole.unit
    logs = np.log(amounts[::-1] + offset)[columns]
    error = _CLAIM_ERROR * stride**2 + ground.table.error
    lookup = Lookup(positions, logs.ravel(), cells, error / 2)
    reader = ClaimReader(lookup, offset, error)
    return replace(reader, error=max(error, _measured_error(reader, ground, amounts)))


def _measured_error(reader: ClaimReader, ground: GroundUp, amounts: Array) -> float:
    """Return the mean relative error of the claims that are read halfway between some amounts, where it is largest."""
    levels = (np.arange(_TRIED_POINTS) + 0.5) / _TRIED_POINTS
    errors = np.zeros(len(_TRIED_SHARES))
    middles = (amounts[1:] + amounts[:-1]) / 2
    for point in np.searchsorted(np.cumsum(ground.weights), levels):
        severity = ground.models.severities[point]
        masses = -np.diff(severity.continuous.sf(amounts))
        tails = severity.sf(middles)
        read = reader.read(np.full(middles.size, point), np.log1p(-np.minimum(tails, 1.0)))
        misses = np.nan_to_num(masses * np.abs(read - middles) / (middles + (reader.offset or 0.0)))
        errors += [misses[tails <= share].sum() / share / _TRIED_POINTS for share in _TRIED_SHARES]
    return float(errors.max())


class CountReader:
    """Draws the number of claims in years that have some points of a `ground`. None has more than the `most`."""

    def __init__(self, ground: GroundUp) -> None:
        counts = [frequency for frequency, _ in ground.counts]
        self._shared: tuple[MixedPoisson, SharedCount] | None = None
        if isinstance(counts[0], MixedPoisson):
            means = np.array([count.mean for count in ground.models.frequencies if isinstance(count, MixedPoisson)])
            largest = MixedPoisson(float(means.max()), counts[0].multiplier)
            self._shared = largest, SharedCount(largest, 1.0)
            self._shared[1].least = 0
            self.most = self._shared[1].most
            self._of_point = means / largest.mean
            return
        self._of_point = np.zeros(ground.weights.size)
        rows = []
        entries = 0
        for index, (count, points) in enumerate(ground.counts):
            self._of_point[points] = index
            length = count.bound(min(NEGLIGIBLE_CHANCE / ground.weights[points].sum(), 1e-3)) + 1
            entries += length
            if entries > 5 * _MOST_ENTRIES:
                raise Declined("the claim count varies too widely for this method")
            rows.append(QuantileRow.of_atoms(np.arange(length, dtype=float), count.pmf(length)))
        self._table = QuantileRows(rows)
        self.most = int(max(row.amounts[0] for row in rows))

    def draw(self, points: Array, uniforms: Array, factors: dict[Factor, Array]) -> Array:
        """Return each year's count. A small uniform number gives a large one."""
        if self._shared:
            largest, shared = self._shared
            return shared.draw(largest.multiplier.given(factors) * self._of_point[points], uniforms)
        return np.rint(self._table.read(self._of_point[points], np.maximum(uniforms, math.ulp(_ROW_SPAN) * 1e3)))
