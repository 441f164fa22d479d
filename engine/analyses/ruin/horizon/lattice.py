"""Seal's formula for any claims, once each is shared between its two neighbours on a fine lattice.

The error is from the distance to two coarser lattices. All three can blur a corner alike, so the bend across the width
of that blur is added, for the share of the corners that lie between the points.
"""

from __future__ import annotations

import math
from functools import cache, partial

from engine.analyses.ruin.horizon.process import Process
from engine.analyses.ruin.horizon.seal import seal
from engine.analyses.ruin.horizon.sums import most_claims, on_lattice
from engine.core.figure import Figure
from engine.methods.auto.clusters import Clusters
from engine.model.independent_sum import IndependentSum

RATIOS = (1.0, 2.3, 4.7)  # of the three steps: out of tune, so that atoms do not fall alike on the lattices
_MARGIN = 4  # on the error that would follow if it fell only as fast as the step
_LOST = 4  # times the blur: a claim that is smaller does not smooth a corner away


class FineLattice:
    """For one time, and capitals near one that with the premium earned stay within `reach`."""

    def __init__(self, process: Process, step: float, capital: float, reach: float, time: float) -> None:
        unit, self._capital, self._errors = process.claim.unit or 0.0, capital, dict[int, float]()
        aligned = unit >= step * max(RATIOS)
        self._steps = [unit / int(unit / (step * ratio)) if aligned else step * ratio for ratio in RATIOS]
        self._blur = step * math.sqrt(most_claims(process.rate * time)) / 2
        tables = (on_lattice(process, each, reach + 2 * self._blur, time) for each in self._steps)
        self.bare, *self._coarse = (cache(partial(seal, process, table, time=time)) for table in tables)
        # Atoms on the points keep their corners, unless claims that are lost in the blur come with them.
        small = -math.expm1(-process.rate * time * float(process.claim.continuous.cdf(_LOST * self._blur)))
        narrow = Clusters(IndependentSum([process.claims_by(time)])).terms(capital, reach) > 1
        self._blurred = 1.0 if narrow or not aligned else small

    def probability(self, capital: float) -> Figure:
        """`bare` gives the same without the lattice's error, which is measured once for each cell."""
        if (cell := round((capital - self._capital) / self._steps[0])) not in self._errors:
            self._errors[cell] = self._error(capital)
        return self.bare(capital) + Figure(0.0, self._errors[cell])

    def _error(self, capital: float) -> float:
        value, (fine, *steps) = self.bare(capital).value, self._steps
        gap = max(
            abs(value - each(capital).value) * fine / step for step, each in zip(steps, self._coarse, strict=True)
        )
        low, middle, high = (self.bare(max(capital, self._blur) + k * self._blur).value for k in (-1, 0, 1))
        return _MARGIN * gap + self._blurred * abs(low - 2 * middle + high)
