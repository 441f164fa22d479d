"""Finds the claims that are new, have gone or have moved between two versions of a risk's claims.

A claim's amount here is as it was reported: at its last valuation, and before any development, index or threshold. So
a change of those choices moves no claim. Only claims that pass the filter and lie in the period count. They are matched
by the column that names them. Those with no name are matched by year and amount, and then a revised claim shows as one
that has gone and one that is new.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.claims import Claims
from engine.core.progress import report_progress
from engine.numerics import TIE_RATIO, Array

MOST_LISTED = 1000  # movements that are listed one by one. The totals count them all.
NEW = "new"
GONE = "gone"
UP = "up"
DOWN = "down"
_NO_NAME = -1  # the code of a claim that has none, and the position of a claim that has no match


class ClaimMovement(NamedTuple):
    """One claim that differs. Its `name` is empty and its `year` None if it has none. An absent amount is zero."""

    name: str
    year: int | None
    kind: str
    old: float
    new: float


@dataclass(frozen=True)
class ClaimTally:
    """A number of claims, and the sum of their amounts or of their movements."""

    count: int
    amount: float


@dataclass(frozen=True, eq=False)
class ClaimChanges:
    """How one `risk`'s claims differ. They were matched by this `column`, or by year and amount if it is None.

    The `old` total and the `movements` of each kind add up to the `new` total. `largest` lists the largest movements.
    """

    risk: str
    column: str | None
    old: ClaimTally
    new: ClaimTally
    movements: dict[str, ClaimTally]
    largest: Sequence[ClaimMovement]

    @property
    def count(self) -> int:
        """The number of claims that differ."""
        return sum(tally.count for tally in self.movements.values())


class _Listing(NamedTuple):
    """One study's claims, each with the index of its name among the `names`, its year and its amount."""

    names: Sequence[str]
    codes: Array
    years: Array
    amounts: Array


def claim_changes(risk: str, old: Claims, new: Claims) -> ClaimChanges:
    """Return how the new claims of the risk with this name differ from the old."""
    old_column, column = _naming_columns(old, new)
    before, after = _listing(old, old_column), _listing(new, column)
    origins = _origins_by_name(before, after)
    if (origins == _NO_NAME).all():  # a study has no names, or the claims have been numbered afresh
        column = None
        before, after = (each._replace(codes=np.full(each.codes.size, _NO_NAME)) for each in (before, after))
    _match_unnamed(before, after, origins, by_year=old.years is not None and new.years is not None)
    report_progress()

    is_new = origins == _NO_NAME
    gone = np.setdiff1d(np.arange(before.amounts.size), origins)
    earlier = np.where(is_new, 0.0, before.amounts[origins])
    change = after.amounts - earlier
    has_moved = ~is_new & (np.abs(change) > (TIE_RATIO - 1) * np.abs(earlier))  # rows may be added in another order
    changes = {
        NEW: change[is_new],
        GONE: -before.amounts[gone],
        UP: change[has_moved & (change > 0)],
        DOWN: change[has_moved & (change < 0)],
    }
    listed = np.flatnonzero(is_new | has_moved)
    sizes = np.abs(np.concatenate([change[listed], before.amounts[gone]]))
    largest = []
    for k in np.argsort(-sizes, kind="stable")[:MOST_LISTED].tolist():
        if k < listed.size:
            row = listed[k]
            kind = NEW if is_new[row] else UP if change[row] > 0 else DOWN
            largest.append(_movement(after, row, kind, earlier[row], after.amounts[row]))
        else:
            row = gone[k - listed.size]
            largest.append(_movement(before, row, GONE, before.amounts[row], 0.0))
    movements = {kind: _tally(amounts) for kind, amounts in changes.items()}
    return ClaimChanges(risk, column, _tally(before.amounts), _tally(after.amounts), movements, largest)


def _tally(amounts: Array) -> ClaimTally:
    return ClaimTally(amounts.size, float(amounts.sum()) + 0.0)  # which turns minus zero into zero


def _movement(listing: _Listing, row: int, kind: str, old: float, new: float) -> ClaimMovement:
    code = listing.codes[row]
    name = "" if code == _NO_NAME else listing.names[code]
    return ClaimMovement(name, int(listing.years[row]) or None, kind, float(old), float(new))


def _naming_columns(old: Claims, new: Claims) -> tuple[str | None, str | None]:
    """Return the column that names a claim in each study, or None for both if one of them has no such column.

    It is the one by which rows are added up or valued, or else the one that was read as the claims' numbers. Failing
    that, it is a column of texts that are all different.
    """
    chosen = [_chosen_column(claims) for claims in (old, new)]
    for name in chosen[::-1]:
        if name in old.columns and name in new.columns:
            return name, name
    if all(chosen):  # the heading has changed
        return chosen[0], chosen[1]
    for name in new.columns:
        if name in old.columns and all(_are_all_different(claims.columns[name]) for claims in (old, new)):
            return name, name
    return None, None


def _chosen_column(claims: Claims) -> str | None:
    numbers = claims.claim_column if claims.claim_column in claims.columns else None
    return claims.sum_by or claims.latest_by or numbers


def _are_all_different(cells: Sequence[object]) -> bool:
    return not columns.is_numeric(cells) and len(columns.coded(cells).labels) == len(cells)


def _listing(claims: Claims, column: str | None) -> _Listing:
    """Return the claims of the rows that count, with the rows of one name added up."""
    report_progress()
    rows = claims.chosen_rows & claims.rows_in_period
    column = column or claims.sum_by or claims.latest_by
    if column is None:
        return _Listing((), np.full(np.count_nonzero(rows), _NO_NAME), claims.claim_years[rows], claims.amounts[rows])
    cells = claims.columns[column]
    names = columns.coded(cells).labels
    groups, first_rows, group_of_row = np.unique(columns.groups(cells)[rows], return_index=True, return_inverse=True)
    amounts = np.bincount(group_of_row, claims.amounts[rows])
    return _Listing(
        names, np.where(groups < len(names), groups, _NO_NAME), claims.claim_years[rows][first_rows], amounts
    )


def _comparable_names(*lists: Sequence[str]) -> list[list[str]]:
    """Return the names in lower case, and without leading zeros unless that would merge two of one list."""
    folded = [list(map(str.casefold, names)) for names in lists]
    stripped = [[name.lstrip("0") for name in names] for names in folded]
    return stripped if all(len(set(names)) == len(names) for names in stripped) else folded


def _origins_by_name(old: _Listing, new: _Listing) -> Array:
    """Return the position of each new claim among the old ones that has its name, whatever the case."""
    old_names, new_names = _comparable_names(old.names, new.names)
    code_of_name = dict(zip(old_names, range(len(old_names)), strict=True))
    report_progress()
    # Each of these arrays has one more entry at its end, at which the code of no name arrives.
    old_codes = np.array([*map(code_of_name.get, new_names, repeat(_NO_NAME)), _NO_NAME])
    positions = np.full(len(old.names) + 1, _NO_NAME)
    named = np.flatnonzero(old.codes != _NO_NAME)
    positions[old.codes[named]] = named
    origins: Array = positions[old_codes[new.codes]]
    return origins


def _match_unnamed(old: _Listing, new: _Listing, origins: Array, by_year: bool) -> None:
    """Fill in the origins of the claims with no name. Of several with one year and amount, each is matched once."""
    old_rows, new_rows = (np.flatnonzero(each.codes == _NO_NAME) for each in (old, new))
    amounts = np.concatenate([old.amounts[old_rows], new.amounts[new_rows]])
    years = np.concatenate([old.years[old_rows], new.years[new_rows]]) * by_year
    if not (old_rows.size and new_rows.size):
        return
    # The sort is stable, so each run of equal claims has the old ones first, and then the new.
    order = np.lexsort((amounts, years))
    starts_run = np.append(True, (np.diff(amounts[order]) != 0) | (np.diff(years[order]) != 0))
    run = np.cumsum(starts_run) - 1
    is_old = order < old_rows.size
    old_in_run = np.bincount(run, is_old).astype(int)[run]
    partner = np.arange(order.size) - old_in_run  # so the first new claim of a run has the first old one
    paired = ~is_old & (partner < np.flatnonzero(starts_run)[run] + old_in_run)
    origins[new_rows[order[paired] - old_rows.size]] = old_rows[order[partner[paired]]]
