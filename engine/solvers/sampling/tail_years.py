"""Contributions to ES from the weighted years of several scrambles, of which only those near the tail are kept.

A risk that alone passes VaR puts its year in the tail. So its part beyond VaR is taken from its own distribution, and
any tail will do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.replicates import ReplicatedSample
from engine.numerics import TIE, Array

_ROOM = 3.0  # times the chance past the lowest VaR, and over that past the highest: they will lie between these
_MOST_KEPT = 2**24  # numbers, after which further years sharpen only the total
_NEARBY = 0.2  # of the chance past VaR: the years on either side whose mean stands for those at it
_SINGLE = 1e-7  # the rounding of the amounts, which are kept in single precision


class TailYears:
    """Each year has its total, its weight and a row for each part of the total, which rises with them by `slopes`.

    The first years set the `cap`, above every VaR at these levels, past which the rows' own distributions take over.
    """

    def __init__(self, levels: Sequence[float], slopes: Array) -> None:
        self._chances, self._slopes = (_ROOM * (1 - min(levels)), (1 - max(levels)) / _ROOM), slopes
        self._floor = self.cap = math.nan
        self._kept: list[tuple[int, Array, Array, Array]] = []
        self._sums: dict[
            int, Array
        ] = {}  # by scramble: the weight of the years that were kept from, of all, and excess
        self._unit, self._size = 1.0, 0

    def add(self, scramble: int, values: Array, weights: Array, rows: Array) -> None:
        if not self._kept:
            order = np.argsort(-values)
            ranks = np.searchsorted(np.cumsum(weights[order]), np.multiply(self._chances, weights.sum()))
            floor, cap = np.append(values[order], 0.0)[ranks].tolist()
            self._floor, self.cap, self._unit = floor / TIE**16, cap * TIE**16, 2.0 ** math.frexp(cap)[1]
        far, keeping = np.flatnonzero(values >= self._floor), self._size < _MOST_KEPT or scramble not in self._sums
        rows, total = rows[:, far], float(weights.sum())
        excess = self._slopes @ np.maximum(rows - self.cap, 0) @ weights[far]
        self._sums[scramble] = self._sums.get(scramble, 0.0) + np.array([total * keeping, total, excess])
        if keeping:
            self._kept.append(
                (scramble, values[far], weights[far], (np.minimum(rows, self.cap) / self._unit).astype("f4"))
            )
            self._size += far.size * (len(rows) + 4)

    @property
    def excess(self) -> Array:
        """Each scramble's mean of the rows' parts past the cap, added up with their slopes."""
        return np.array([excess / total for _, total, excess in self._sums.values()])

    def shares(
        self,
        found: ReplicatedSample,
        level: float,
        premiums: Sequence[Figure],
        amounts: Callable[[float], Array | None],
    ) -> list[Figure]:
        """`premiums` are the rows' own stop-loss premiums at the cap. `amounts` gives what they pass with a chance."""
        chance, var = 1 - level, found.quantile(level)
        low, high = (found.quantile(max(1 - chance * (1 + sign * _NEARBY), 0.0)).value for sign in (1, -1))
        # For the years above VaR, at it and near it: each scramble's weighted sums of each risk's loss, and of 1.
        sums, edges = np.zeros((3, len(self._sums), len(premiums) + 1)), (var.value / TIE**8, var.value * TIE**8)
        for scramble, values, weights, rows in self._kept:
            cut = np.vstack([rows.astype(float) * self._unit, np.ones(values.size)])
            chosen = values > edges[1], (values >= edges[0]) & (values <= edges[1]), (values >= low) & (values <= high)
            sums[:, scramble] += (np.array(chosen) * weights) @ cut.T / self._sums[scramble][0]
        above, tied, near = sums
        taken = float(np.clip(np.nan_to_num((chance - above[:, -1].mean()) / tied[:, -1].mean()), 0, 1))
        tail, at_var = above + taken * tied, tied if tied[:, -1].all() else near
        # Years that a scramble puts on the wrong side of VaR count at each risk's mean there.
        usual = at_var[:, :-1].sum(axis=0) / (at_var[:, -1].sum() + 1e-300)
        shares = (tail[:, :-1] + usual * (chance - tail[:, -1:])) / chance
        # A risk may also be behind years that were too rare to be drawn.
        undrawn = found.undrawn(var.value)
        largest = amounts(undrawn / _ROOM**2)
        most = np.full(usual.size, var.value) if largest is None else np.minimum(largest, var.value)
        lost = 0.0 if self._floor <= var.value <= self.cap else math.inf
        return [
            found.average(each)
            + premium.times(1 / chance)
            + Figure(0.0, size * undrawn / chance + lost + _SINGLE * each.mean())
            if premium.value < math.inf
            else INFINITE
            for each, premium, size in zip(shares.T, premiums, most, strict=True)
        ]
