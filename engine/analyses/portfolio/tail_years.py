"""Contributions to ES from the weighted years of several scrambles, of which only those near the tail are kept.

A risk that alone passes VaR puts its year in the tail. So its part beyond VaR is taken from its own distribution, and
any tail will do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.analyses.reinsurance.scrambles import Scrambles
from engine.core.figure import INFINITE, Figure
from engine.numerics import TIE, Array

_KEPT = 3.0  # times the chance past the lowest VaR: the years that are kept
_NEARBY = 0.2  # of the chance past VaR: the years on either side whose mean stands for those at it
_SINGLE = 1e-7  # the rounding of the amounts, which are kept in single precision


class TailYears:
    """Each year has its total, its weight and a row for each part of the total."""

    def __init__(self, lowest: float) -> None:
        """`lowest` is of the levels."""
        self._chance, self._floor, self._unit = _KEPT * (1 - lowest), math.nan, 1.0
        self._kept: list[tuple[int, Array, Array, Array]] = []
        self._totals: dict[int, float] = {}

    def add(self, scramble: int, values: Array, weights: Array, rows: Array) -> None:
        if not self._kept:
            order = np.argsort(-values)
            rank = np.searchsorted(np.cumsum(weights[order]), self._chance * weights.sum())
            self._floor = float(values[order[rank]]) / TIE**16 if rank < values.size else 0.0
            self._unit = 2.0 ** math.frexp(self._floor or float(values.mean()))[1]
        far = values >= self._floor
        self._totals[scramble] = self._totals.get(scramble, 0.0) + float(weights.sum())
        self._kept.append(
            (scramble, values[far], weights[far], np.minimum(rows[:, far] / self._unit, 1e38).astype("f4"))
        )

    def cap(self, found: Scrambles, level: float) -> float:
        """An amount that VaR at the highest level will stay below."""
        var = found.quantile(level)
        return max(var.value + 2 * var.error, self._floor)

    def excess(self, cap: float, slopes: Array) -> Array:
        """Each scramble's mean of the rows' parts past the cap, added up with these slopes."""
        sums = np.zeros(len(self._totals))
        for scramble, _, weights, rows in self._kept:
            sums[scramble] += (
                slopes @ np.maximum(rows.astype(float) * self._unit - cap, 0) @ weights / self._totals[scramble]
            )
        return sums

    def shares(self, found: Scrambles, level: float, cap: float, premiums: Sequence[Figure]) -> list[Figure]:
        """`premiums` are the rows' own stop-loss premiums at the cap."""
        chance, var = 1 - level, found.quantile(level)
        low, high = (found.quantile(max(1 - chance * (1 + sign * _NEARBY), 0.0)).value for sign in (1, -1))
        # For the years above VaR, at it and near it: each scramble's weighted sums of each risk's loss, and of 1.
        sums, edges = np.zeros((3, len(self._totals), len(premiums) + 1)), (var.value / TIE**8, var.value * TIE**8)
        for scramble, values, weights, rows in self._kept:
            cut = np.vstack([np.minimum(rows.astype(float) * self._unit, cap), np.ones(values.size)])
            chosen = values > edges[1], (values >= edges[0]) & (values <= edges[1]), (values >= low) & (values <= high)
            sums[:, scramble] += (np.array(chosen) * weights) @ cut.T / self._totals[scramble]
        above, tied, near = sums
        taken = float(np.clip(np.nan_to_num((chance - above[:, -1].mean()) / tied[:, -1].mean()), 0, 1))
        tail, at_var = above + taken * tied, tied if tied[:, -1].all() else near
        # Years that a scramble puts on the wrong side of VaR count at each risk's mean there.
        usual = at_var[:, :-1].sum(axis=0) / (at_var[:, -1].sum() + 1e-300)
        shares = (tail[:, :-1] + usual * (chance - tail[:, -1:])) / chance
        # A risk may also be behind years that were too rare to be drawn.
        unseen = var.value * found.undrawn(var.value) / chance
        lost = 0.0 if self._floor <= var.value <= cap else math.inf
        return [
            found.average(each) + premium.times(1 / chance) + Figure(0.0, unseen + lost + _SINGLE * each.mean())
            if premium.value < math.inf
            else INFINITE
            for each, premium in zip(shares.T, premiums, strict=True)
        ]
