"""The table from which the sampler reads a large claim, given the chance that a claim exceeds it.

A large claim is one above a threshold, and `Strata` draws those one by one. Solving for each claim's quantile would be
slow. So the table is read by straight lines in the logarithm of that chance. Atoms, which are amounts with a chance of
their own, are flat stretches of it, and so are exact. Between them, each interval is halved until a straight line is
right at its middle.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.parameters import LARGEST
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array
from engine.numerics.lookup import Lookup

# The relative error of a claim that is read off the table. It is well below what the sampler's points can tell.
LARGE_ERROR = 3e-6
# The straight lines get a third of that error and the lookup another. The last third is a margin.
_TOLERANCE = LARGE_ERROR / 3
# The quantiles that are solved for. Each needs a search, so they are few.
_QUANTILES = 200
# The amounts from one of those quantiles to the next. With so many, a usual tail needs no halving.
_AMOUNTS_PER_QUANTILE = 40
# Enough halvings to find the end of the small claims at the start of a gap that is 1e50 times as wide.
_MOST_HALVINGS = 200
# An interval is not halved if it holds less than this share of the chance that the table leaves out.
_NEGLIGIBLE_SHARE = 0.01
# Nor is it halved if its share of the chance of reaching it is lost in the rounding of a survival function.
_ROUNDING = 1e-12
# The cells of the lookup. Nearly every reading then needs no search.
_CELLS = 2**15
# Added to a chance, so that its logarithm is finite.
_TINY = 1e-300


def large_claim_table(severity: Severity, threshold: float, left_out: float) -> tuple[Lookup, float]:
    """Return the table of the claims above a threshold, and the amount at which it cuts them off.

    The table takes the logarithm of P(X > x), and gives x. A share `left_out` of those claims, at most, is cut off.
    """
    large_chance = float(severity.sf(threshold)) if threshold < math.inf else 0.0
    if not large_chance:
        top = min(severity.top, LARGEST)
        return Lookup(np.zeros(1), np.array([top]), _CELLS), top
    cut_off_chance = left_out * large_chance
    near_threshold = large_chance * (1 - np.geomspace(1e-6, 0.5, _QUANTILES // 4))
    quantiles = severity.isf(np.append(np.geomspace(cut_off_chance, large_chance, _QUANTILES), near_threshold))
    cap = float(quantiles[0])
    is_tabled = (severity.amounts > threshold * TIE_RATIO) & (severity.amounts <= cap * TIE_RATIO)
    atoms = severity.amounts[is_tabled]
    amounts = np.array([threshold])
    if severity.pieces:
        corners = np.concatenate([quantiles, *(piece.corners for piece in severity.pieces)])
        corners = np.unique(np.clip(corners, threshold, cap))
        between = np.linspace(corners[:-1], corners[1:], _AMOUNTS_PER_QUANTILE).ravel()
        amounts = np.union1d(amounts, between)
        amounts = np.append(amounts, _middles(severity, np.union1d(amounts, atoms), cut_off_chance))
    # Each atom is in the table twice, with the chances of exceeding it and of reaching it.
    past_atoms = severity.sf(atoms)
    chances = np.concatenate([severity.sf(amounts), past_atoms, past_atoms + severity.masses[is_tabled]])
    amounts = np.concatenate([amounts, atoms, atoms])
    order = np.lexsort((chances, -amounts))
    chances = np.maximum.accumulate(chances[order])
    # The largest claim may never be exceeded. A logarithm far below the others would waste nearly all the cells.
    logs = np.log(np.maximum(chances, chances[chances > 0].min() / 2))
    slack = _TOLERANCE * amounts[order] if severity.pieces else 0.0
    return Lookup(logs, amounts[order], _CELLS, slack), cap


def _middles(severity: Severity, amounts: Array, cut_off_chance: float) -> Array:
    """Return the further amounts that straight lines need between these, which rise and include every atom."""
    left, right = amounts[:-1], amounts[1:]
    added = [np.empty(0)]
    for _ in range(_MOST_HALVINGS):
        middle = (left + right) / 2
        # No atom lies inside an interval, and one at its right end has not yet been passed.
        from_atoms = severity.atomic.sf(left) + _TINY
        at_left, at_middle, at_right = (severity.continuous.sf(x) + from_atoms for x in (left, middle, right))
        matters = at_left - at_right > np.maximum(_NEGLIGIBLE_SHARE * cut_off_chance, _ROUNDING * at_left)
        fall = np.where(matters, np.log(at_left / at_right), 1.0)
        read_at_middle = left + (right - left) * np.log(at_left / at_middle) / fall
        rough = matters & (np.abs(read_at_middle - middle) > _TOLERANCE * middle)
        if not rough.any():
            break
        added.append(middle[rough])
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
    return np.concatenate(added)
