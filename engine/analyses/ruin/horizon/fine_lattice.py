"""The probability of ruin within a time for any claims, by putting them on a fine lattice and using Seal's formula.

Seal's formula is exact for discrete claims. Here each claim is shared between its two neighbours on a lattice, which
keeps its mean. `classical` turns to this when its Fourier series falls short of the digits.

The error is estimated from the distance to the results on two coarser lattices. Sharing smears the total of the claims
over some width, and all three lattices can round off a corner of the probability alike. So the second difference across
that width is added, for the share of the corners that do not lie on the lattice's points.
"""

from __future__ import annotations

import math
from functools import cache, partial

from engine.analyses.ruin.horizon.process import RiskProcess
from engine.analyses.ruin.horizon.seal import seal_probability
from engine.analyses.ruin.horizon.sum_tables import lattice_sums, most_claims
from engine.core.figure import Figure
from engine.methods.auto.clusters import Clusters
from engine.model.independent_sum import IndependentSum

# The three steps, as multiples of the finest. They are not whole, so that atoms do not fall alike on the lattices.
STEP_RATIOS = (1.0, 2.3, 4.7)
# A factor on the error that would follow if it fell only as fast as the step.
_SAFETY_FACTOR = 4
# A claim smaller than this many times the smear's width does not smooth a corner away.
_SMALL_CLAIM_WIDTHS = 4


class FineLattice:
    """Three lattices, the finest of about this `step`, for one `time` and for capitals near one `capital`.

    A capital plus the premium earned must stay within `reach`. `on_finest(capital)` is the probability of ruin on the
    finest lattice, without the error that comes from the lattice.
    """

    def __init__(self, process: RiskProcess, step: float, capital: float, reach: float, time: float) -> None:
        self._capital = capital
        self._error_by_cell: dict[int, float] = {}
        # If the claims' atoms are multiples of a unit that is large enough, each step is made to divide that unit.
        unit = process.claim.unit or 0.0
        is_aligned = unit >= step * max(STEP_RATIOS)
        self._steps = [unit / int(unit / (step * ratio)) if is_aligned else step * ratio for ratio in STEP_RATIOS]
        self._smear = step * math.sqrt(most_claims(process.rate * time)) / 2
        tables = (lattice_sums(process, table_step, reach + 2 * self._smear, time) for table_step in self._steps)
        self.on_finest, *self._on_coarser = (
            cache(partial(seal_probability, process, table, time=time)) for table in tables
        )
        # Atoms on the points keep their corners, unless small claims that are lost in the smear come with them.
        small_share = float(process.claim.continuous.cdf(_SMALL_CLAIM_WIDTHS * self._smear))
        chance_of_small_claim = -math.expm1(-process.rate * time * small_share)
        has_narrow_humps = Clusters(IndependentSum([process.claims_by(time)])).terms(capital, reach) > 1
        self._smeared_share = 1.0 if has_narrow_humps or not is_aligned else chance_of_small_claim

    def probability(self, capital: float) -> Figure:
        """Return the probability of ruin with the lattice's error, which is measured once for each cell."""
        cell = round((capital - self._capital) / self._steps[0])
        if cell not in self._error_by_cell:
            self._error_by_cell[cell] = self._lattice_error(capital)
        return self.on_finest(capital) + Figure(0.0, self._error_by_cell[cell])

    def _lattice_error(self, capital: float) -> float:
        value = self.on_finest(capital).value
        finest_step, *coarser_steps = self._steps
        first_order_error = max(
            abs(value - on_coarser(capital).value) * finest_step / step
            for step, on_coarser in zip(coarser_steps, self._on_coarser, strict=True)
        )
        centre = max(capital, self._smear)
        before, middle, after = (self.on_finest(centre + k * self._smear).value for k in (-1, 0, 1))
        return _SAFETY_FACTOR * first_order_error + self._smeared_share * abs(before - 2 * middle + after)
