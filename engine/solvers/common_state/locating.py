"""The search for the amount that a sum of risks exceeds with a given chance, under a copula with a common state.

The sum's distribution is held in patches, each of which covers one range of amounts and takes time to make. So the
search starts from a guess, moves from patch to patch until one covers the answer, and solves for it there. Every amount
here is a distance from the origin, which is the sum of the amounts at which the risks' tables start.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.numerics import JUST_BEFORE
from engine.numerics.quantiles import bracket
from engine.numerics.roots import root
from engine.numerics.sequences import multiples
from engine.solvers.common_state.grids import LatticeGrid
from engine.solvers.common_state.patch import CopulaPatch
from engine.solvers.common_state.patches import Patches
from engine.solvers.common_state.risk_tail import RiskTail
from engine.solvers.common_state.states import CommonVariables

# A risk's usual loss, which stands for its mean in a guess, is the one that it exceeds with this chance.
_USUAL_CHANCE = 0.4


def guess_distance(tables: Sequence[RiskTail], common: CommonVariables, chance: float) -> float:
    """Return a guess at the distance that is exceeded with this chance, without any patch.

    Each risk's gap from its usual loss to its own quantile is combined with the others as if the risks were normal.
    """
    usual = np.array([table.amount(_USUAL_CHANCE) - table.start for table in tables])
    quantiles = np.array([table.amount(chance) - table.start for table in tables])
    if not quantiles.any():
        return max(table.amount(table.firsts[0] / 2) - table.start for table in tables) or 1.0
    of_losses = common.like_correlation**1.5  # the losses are less correlated than their scores
    scale = float(np.abs(quantiles - usual).max()) or 1.0
    gaps = (quantiles - usual) / scale
    joint_gap = scale * math.sqrt(of_losses * gaps.sum() ** 2 + (1 - of_losses) * gaps @ gaps)
    return max(float(usual.sum()) + math.copysign(joint_gap, _USUAL_CHANCE - chance), float(quantiles.max()))


def locate(patches: Patches, chance: float, guess: float, bounds: tuple[float, float]) -> float:
    """Return roughly the distance that is exceeded with this chance. `bounds` are the origin and the largest sum."""
    origin, top = bounds
    tried: list[CopulaPatch] = []

    def direction(y: float) -> int:
        """Return 1 if the answer lies above the patch at y, -1 if it lies below, and 0 if the patch covers it."""
        patch = patches.at(y)
        tried.append(patch)
        low, high = 1.02 * patch.grid.low, 0.98 * patch.grid.high
        if patch.tail_value(high) > chance and origin + high < top:
            return 1
        return -1 if low and patch.tail_value(low) <= chance else 0

    low, high = bracket(direction, guess, (0.0, math.inf), leap=2.0, ratio=1.05)
    return distance_exceeded(tried[-1], chance) if low == high else high


def distance_exceeded(patch: CopulaPatch, chance: float) -> float:
    """Return the distance at which a patch's tail falls to this chance. If that is at a jump, it is the exact one."""
    grid = patch.grid

    def excess(y: float) -> float:
        """It is never zero, so that the search goes to the start of any stretch where the tail equals the chance."""
        return float(patch.tail_value(y)) - chance or -1e-300

    y = root(excess, 0.9 * grid.low, grid.high, 1e-14)
    if isinstance(grid, LatticeGrid) and grid.is_exact:
        return float(multiples(round(y / grid.step), grid.step))
    atoms_at_y = patch.atoms.amounts[np.abs(patch.atoms.amounts - y) <= y * (JUST_BEFORE - 1)]
    return float(atoms_at_y[0]) if atoms_at_y.size else y
