"""Works out the exact ends of bands of claim sizes, from the ends as a file writes them.

A file may give only one end of each band, or write one edge as two numbers, as in "to 5,000" and "from 5,001".
`bands.py` reads the ends with `end_values`, and `completed` then gives every band both of its ends. An end that the
file does not give is NaN until then. Each array has an entry for each band.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.tables.numbers import amounts_of, decimal_mark_of, readings
from engine.numerics import Array

_SUFFIX = re.compile(r"(.*\d)([a-z]+)")
_STEPS = (1.0, 0.01)  # by which a band may be written to start after an edge, or to end before it
_ROUND = 50  # steps: an edge is a multiple of this many, as 5,000 is of 50 and 5,001 is not
_NO_LIMIT = [10.0**digits - 1 for digits in range(9, 16)]  # 999,999,999 and the like stand for no upper end
_NARROW_GAP = 0.02  # share of an edge: a narrower gap, as from 1m to 1.01m, comes only of writing few digits


def end_values(
    lower: Sequence[Any], upper: Sequence[Any], decimal: str | None, row_name: Callable[[int], str]
) -> tuple[Array, Array]:
    """Return the values of the bands' ends, with NaN for an empty one. Raise ModelError for one that is no amount."""
    cells = [*_with_shared_suffixes(lower, upper), *upper]
    if decimal is None and decimal_mark_of(cells) is None and not any("." in c for c in cells if isinstance(c, str)):
        decimal = "."  # no band ends at 5,000 meaning five
    values = amounts_of(cells, decimal, False, lambda index: row_name(index % len(lower))).values
    for index, cell in enumerate(cells):
        if cell != "" and not values[index] >= 0:
            raise ModelError(
                f"in {row_name(index % len(lower))}, the end of a band must be an amount of 0 or more, not "
                f"{quoted(cell)}"
            )
    return values[: len(lower)], values[len(lower) :]


def _with_shared_suffixes(lower: Sequence[Any], upper: Sequence[Any]) -> list[Any]:
    """Return the lower ends, with "5-10k" starting at 5k, unless the file writes such a band as "5k-10k" elsewhere."""
    pairs = [(str(low), _SUFFIX.fullmatch(str(high))) for low, high in zip(lower, upper, strict=True)]
    if any(high and low.endswith(high[2]) for low, high in pairs):
        return list(lower)
    return [
        low + high[2] if high and low[-1:].isdigit() and np.fmax(*readings(low)) < np.fmax(*readings(high[1])) else cell
        for cell, (low, high) in zip(lower, pairs, strict=True)
    ]


def completed(lower: Array, upper: Array, groups: Array, floor: float) -> tuple[Array, Array]:
    """Return both ends of every band, with each edge as one number. The top band's upper end may be infinite.

    Bands in one of the `groups`, such as a year, adjoin each other. A lowest band with no lower end starts at `floor`.
    """
    lower = _rounded(lower, -1)
    upper = np.where(np.isin(np.floor(upper), _NO_LIMIT), np.inf, _rounded(upper, 1))
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    edges = [set(np.append(lower[rows], upper[rows]).tolist()) for rows in members]
    edges = [{edge for edge in of_group if math.isfinite(edge)} for of_group in edges]
    # A group may leave out its empty bands, whose edges the others then show, unless it has a scale of its own.
    all_edges = set[float]().union(*edges)
    share_a_scale = all(not own.isdisjoint(max(edges, key=len) - {0}) or own <= {0} for own in edges)
    for rows, own in zip(members, edges, strict=True):
        scale = np.array(sorted(all_edges if share_a_scale else own))
        # With no ends at all, as in "and over", a band lies above all the others.
        lower[rows[np.isnan(lower[rows]) & ~np.isfinite(upper[rows])]] = scale.max(initial=0)
        below = np.append(0, scale)[np.searchsorted(scale, upper[rows])]
        above = np.append(scale, np.inf)[np.searchsorted(scale, lower[rows], side="right")]
        below = np.where((below == 0) & (floor < upper[rows]), floor, below)
        lower[rows] = np.where(np.isnan(lower[rows]), below, lower[rows])
        upper[rows] = np.where(np.isnan(upper[rows]), above, upper[rows])
        _close_gaps(lower, upper, rows[np.argsort(lower[rows], kind="stable")])
    return lower, upper


def _rounded(ends: Array, direction: int) -> Array:
    """Return the ends, with those that lie one step from a round edge moved onto it: 5,001 down, or 4,999.99 up."""
    ends = ends.copy()
    finite = np.isfinite(ends)
    for step in _STEPS:
        if not (ends[finite] >= _ROUND * _ROUND * step).any():
            continue  # in so small a scale, a step is a band's width
        steps = np.where(finite, ends, 0) / step + direction
        is_next_to_edge = finite & (np.abs(steps / _ROUND - np.rint(steps / _ROUND)) < 1e-6)
        ends[is_next_to_edge] = np.round(ends[is_next_to_edge] + direction * step, 2)
    return ends


def _close_gaps(lower: Array, upper: Array, rows: Array) -> None:
    """Make each of these bands, which are in order, adjoin the next where a gap comes only of their writing."""
    below = rows[:-1]
    above = rows[1:]
    gaps = np.round(lower[above] - upper[below], 9)
    # In "0-5k, 6k-10k, 11k-20k", every gap is one unit of the last digit.
    is_one_digit = gaps.size > 1 and gaps[0] > 0 and not np.ptp(gaps) and round(math.log10(gaps[0]), 9) % 1 == 0
    for one, other, gap in zip(below.tolist(), above.tolist(), gaps.tolist(), strict=True):
        if gap > 0 and (is_one_digit or gap <= _NARROW_GAP * upper[one] * (1 + 1e-9)):
            ends_in_nine = round(upper[one] / gap) % 5 == 4  # as in "0-4k, 5k-9k", whose edges are the lower ends
            upper[one] = lower[other] = lower[other] if ends_in_nine else upper[one]
