"""The tables from which a sampler reads a year's count and its claims, at each point of the uncertain parameters.

A claim is read from its rank F, which is the chance that a claim is no larger. The table runs straight between
log(-log F) and the logarithm of the claim, in which a power tail is a straight line and other tails bend slowly. The
rows of all the points lie end to end in one `Lookup`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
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
# The relative error of a claim that is read with so many. It grows as the square of the distance between them.
_CLAIM_ERROR = 1.5e-4
# The most amounts in all the rows together, and the most cells or counts.
_MOST_ENTRIES = 4_000_000
# The share of a usual claim that is added to every claim before its logarithm is taken, since it may be zero.
_OFFSET_SHARE = 0.02
# A claim that comes in this share of the years is about the largest that decides a figure.
_USUAL_LARGEST_RATE = 0.005


@dataclass(frozen=True, eq=False)
class ClaimReader:
    """A `lookup` of the logarithm of a claim plus an `offset`, with this relative `error`.

    Claims are cut off at the `cap`. `rates` has the expected number of claims above each of some rising `amounts`.
    """

    lookup: Lookup
    offset: float
    error: float
    cap: float
    amounts: Array
    rates: Array

    def read(self, points: Array, log_ranks: Array) -> Array:
        """Return the claims that have these logarithms of their ranks at these points."""
        positions = np.log(-log_ranks)
        positions.clip(_LOWEST, _HIGHEST, out=positions)
        positions += _ROW_SPAN * points
        claims = np.exp(self.lookup(positions))
        claims -= self.offset
        return claims

    def size_at_rate(self, rate: float) -> float:
        """Return an amount that at least so many claims a year exceed, or zero if there are not so many."""
        return float(self.amounts[max(int(np.count_nonzero(self.rates >= rate)) - 1, 0)])

    @property
    def usual_largest(self) -> float:
        return self.size_at_rate(_USUAL_LARGEST_RATE * min(float(self.rates[0]), 1.0)) or self.cap


@lru_cache(maxsize=4)  # the net and the ceded total both need it
@limits_allowed
def claim_reader(ground: GroundUp, cut_off_chance: float) -> ClaimReader:
    """Return the reader of some claims. In about the share `cut_off_chance` of the years, one is cut off."""
    whole = Mixture(ground, 0.0, WHOLE, 0)
    rates_by_point = ground.weights * ground.mean_counts
    atoms = np.unique(np.concatenate([np.empty(0), *(each.atoms.amounts for each in ground.atom_lists)]))
    edges = ground.table.edges
    edges = edges[: int(np.count_nonzero(rates_by_point @ ground.table.at(edges) > cut_off_chance)) + 1]
    size = ground.weights.size
    per_panel = min((_MOST_ENTRIES // size - 2 * atoms.size) // edges.size, _AMOUNTS_PER_PANEL)
    if per_panel < _AMOUNTS_PER_PANEL // 4:
        raise Declined("would need too large a table of the claims under uncertain parameters")
    shares = (4.0 ** (np.arange(per_panel) / per_panel) - 1) / 3  # which suit panels that grow fourfold
    inside = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
    # Each atom is in the table twice, with the chances of reaching it and of exceeding it.
    amounts = np.concatenate([inside, edges[-1:], atoms, atoms])
    read_at = np.concatenate([inside, edges[-1:] / TIE_RATIO**4, atoms / TIE_RATIO**4, atoms])
    order = np.argsort(read_at, kind="stable")
    amounts = np.maximum.accumulate(amounts[order])
    tails = np.minimum.accumulate(whole.tails(read_at[order]), axis=1)

    # A row runs from the largest claim down. Its ends are held at the last amounts that lie outside its range.
    positions = np.log(-np.log1p(-tails[:, ::-1]))
    firsts = np.maximum(np.count_nonzero(positions <= _LOWEST, axis=1) - 1, 0)
    lasts = np.minimum(np.count_nonzero(positions < _HIGHEST, axis=1), amounts.size - 1)
    columns = np.clip(np.arange(-1, amounts.size + 1), firsts[:, None], lasts[:, None])
    positions = np.take_along_axis(np.clip(positions, _LOWEST, _HIGHEST), columns, axis=1)
    margin = (_ROW_SPAN - _HIGHEST + _LOWEST) / 3
    positions[:, 0], positions[:, -1] = _LOWEST - margin, _HIGHEST + margin
    offset = _OFFSET_SHARE * whole.unit
    logs = np.log(amounts[::-1] + offset)[columns]
    error = _CLAIM_ERROR * (_AMOUNTS_PER_PANEL / per_panel) ** 2 + ground.table.error
    cells = min(_CELLS_PER_ROW * size, _MOST_ENTRIES)
    lookup = Lookup((positions + _ROW_SPAN * np.arange(size)[:, None]).ravel(), logs.ravel(), cells, error / 2)
    return ClaimReader(lookup, offset, error, float(amounts[-1]), amounts, rates_by_point @ tails)


class CountReader:
    """Draws the number of claims in years that have some points of a `ground`."""

    def __init__(self, ground: GroundUp) -> None:
        counts = [frequency for frequency, _ in ground.counts]
        self._shared: tuple[MixedPoisson, SharedCount] | None = None
        if isinstance(counts[0], MixedPoisson):
            means = np.array([count.mean for count in ground.models.frequencies if isinstance(count, MixedPoisson)])
            largest = MixedPoisson(float(means.max()), counts[0].multiplier)
            self._shared = largest, SharedCount(largest, 1.0)
            self._shared[1].least = 0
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
                raise Declined("cannot tabulate numbers of claims that range so widely")
            rows.append(QuantileRow.of_atoms(np.arange(length, dtype=float), count.pmf(length)))
        self._table = QuantileRows(rows)

    def draw(self, points: Array, uniforms: Array, factors: dict[Factor, Array]) -> Array:
        """Return each year's count. A small uniform number gives a large one."""
        if self._shared:
            largest, shared = self._shared
            return shared.draw(largest.multiplier.given(factors) * self._of_point[points], uniforms)
        return np.rint(self._table.read(self._of_point[points], np.maximum(uniforms, math.ulp(_ROW_SPAN) * 1e3)))
