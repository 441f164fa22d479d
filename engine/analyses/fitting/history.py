"""Looks up what each claim in a listing of valuations stood at on any past date.

Time is counted in months, with 12 y + m for the end of month m of the year y. A claim keeps its last known amount until
it is valued again, so one that drops out of the listing when it closes is carried forward.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.numerics import Array

# A listing of the claims that ever passed some amount may show their earlier, smaller valuations too. It is taken for
# one if so many claims, and such a share of them, start below the least amount that every claim has reached.
_FEWEST_SELECTED = 10
_LEAST_SELECTED_SHARE = 0.1
# A month is a date of the whole listing if it has this share of the valuations of the busiest month within a year of
# it. Any other holds a few stray rows, such as those of claims that closed then.
_LEAST_SHARE_OF_VALUATIONS = 0.1
_FEWEST_BEFORE_LONE_ROW = 5  # valuations at one date, after which a single later one is a stray too


class Snapshot(NamedTuple):
    """The `amounts` of some claims at a date, with 0 for one not yet listed, and the parts that were `still_open`."""

    amounts: Array
    still_open: Array


@dataclass(frozen=True, eq=False)
class History:
    """The valuations of the claims that pass the filter and lie in the period.

    `last_rows` has the last row of the file for each claim, and `years` its year of loss. The next four arrays have an
    entry for each valuation, in order of `claim` and then of time. `dates` are the months in which the whole listing
    was valued.

    `infers_status` says that the listing does not tell which claims were open at earlier dates. `listed_from` is the
    amount that a claim had to reach to be listed, if the listing also shows valuations from before it did, and else 0.
    """

    last_rows: Array
    years: Array
    claim: Array
    months: Array
    amounts: Array
    still_open: Array
    dates: Array
    infers_status: bool
    listed_from: float

    @property
    def end(self) -> int:
        """The month in which the whole listing was last valued. A few stray valuations may be later."""
        return int(self.dates[-1])

    def at(self, claims: Array, months: Array) -> Snapshot:
        """Return how these claims stood, each at the end of its own month."""
        span = max(self.end, int(self.months.max())) + 1
        found = np.searchsorted(self.claim * span + self.months, claims * span + months, side="right") - 1
        is_listed = (found >= 0) & (self.claim[found] == claims)
        return Snapshot(self.amounts[found] * is_listed, self.still_open[found] * is_listed)

    @property
    def dropped_while_open(self) -> int:
        """The number of claims that were open at their last valuation, and are missing from the listing's last."""
        last = _last_of_each(self.claim)
        return int(np.count_nonzero((self.still_open[last] > 0) & (self.months[last] < self.end)))


def history_of(claims: Claims) -> History:
    """Return the history of claims that have dates of loss and of valuation.

    A filter on the status is passed over, since picking claims by how they ended would bias their development.
    """
    valuations = claims.valuations
    assert valuations is not None and valuations.months is not None
    is_dated = valuations.eligible & ~np.isnan(valuations.months)
    passing = claims.passing([name for name in claims.where if name != claims.status_heading])
    keys = claims.groups if claims.adds_parts and claims.groups is not None else valuations.claim
    is_wanted = np.zeros(keys.max() + 1, dtype=bool)
    is_wanted[keys[claims.current_rows & passing & claims.rows_in_period]] = True
    rows = np.flatnonzero(is_dated & is_wanted[keys] & (passing | (not claims.adds_parts)))
    rows = rows[np.lexsort((valuations.times[rows], keys[rows]))]
    starts_claim = np.diff(keys[rows], prepend=-1) != 0
    claim = np.cumsum(starts_claim) - 1
    last_rows = rows[_last_of_each(claim)]

    # Rows of one claim and date are its parts if they are to be added up. Otherwise the last of them counts.
    valuation = np.cumsum(starts_claim | (np.diff(valuations.times[rows], prepend=np.nan) != 0)) - 1
    months = valuations.months[rows[_last_of_each(valuation)]].astype(int)
    if claims.adds_parts and claims.part_column:
        standing, valuation = _with_parts_carried(claim, valuations.claim[rows], valuation)
        rows, claim = rows[standing], claim[standing]
    ends = _last_of_each(valuation)

    def of_each_valuation(values: Array) -> Array:
        return np.bincount(valuation, values) if claims.adds_parts else values[ends]

    amounts = np.maximum(of_each_valuation(claims.amounts[rows]), 0.0)
    is_open, infers_status = _open_rows(claims, rows, claim, amounts[valuation])
    still_open = np.clip(of_each_valuation(claims.amounts[rows] * is_open), 0.0, amounts)
    claim = claim[ends]
    listed_from, was_listed = _listed_valuations(claim, amounts)
    return History(
        last_rows,
        claims.claim_years[last_rows],
        claim,
        months,
        amounts * was_listed,
        still_open * was_listed,
        valuation_dates(valuations.months[is_dated].astype(int)),
        infers_status,
        listed_from,
    )


def _last_of_each(groups: Array) -> Array:
    """Return the position of the last entry of each group, for groups that are numbered in order."""
    return np.flatnonzero(np.diff(groups, append=-1))


def _with_parts_carried(claim: Array, part: Array, valuation: Array) -> tuple[Array, Array]:
    """Return the positions of the rows that stand at each valuation, and the valuation for each of those.

    A row stands until its part is valued again. The three arrays have an entry for each row, in order of valuation.
    """
    span = valuation[-1] + 1
    places = part * span + valuation
    ordered = np.append(np.sort(places), -1)
    following = ordered[np.searchsorted(ordered[:-1], places, side="right")]
    until = np.where(following // span == part, following % span, valuation[_last_of_each(claim)][claim] + 1)
    lengths = until - valuation
    positions = np.repeat(np.arange(claim.size), lengths)
    stands_at = valuation[positions] + np.arange(positions.size) - (np.cumsum(lengths) - lengths)[positions]
    order = np.argsort(stands_at, kind="stable")
    return positions[order], stands_at[order]


def _open_rows(claims: Claims, rows: Array, claim: Array, amounts: Array) -> tuple[Array, bool]:
    """Return which of these rows were open, and whether that had to be inferred for some.

    Many listings give only today's status, and repeat it or leave it empty in the earlier rows. No claim is then seen
    to close. A claim is taken to have been open if it still is, or if its amount has changed since.
    """
    if claims.statuses is None:
        return np.zeros(rows.size, dtype=bool), False
    is_open = claims.statuses.is_open[rows]
    is_closed = claims.statuses.is_closed[rows]
    last = _last_of_each(claim)[claim]
    is_told = is_open | is_closed
    if not (is_open & is_closed[last]).any():
        is_told = np.zeros(rows.size, dtype=bool)
    inferred = is_open[last] | (amounts != amounts[last])
    found = np.where(is_told, is_open, inferred)
    return found, bool((found != is_open).any())


def _listed_valuations(claim: Array, amounts: Array) -> tuple[float, Array]:
    """Return the amount from which claims were listed, and a mask of the valuations since each claim reached it.

    The earlier ones are in the listing only because the claim grew afterwards, so they would overstate the growth.
    """
    starts = np.flatnonzero(np.diff(claim, prepend=-1))
    highest = np.maximum.reduceat(amounts, starts)
    least = float(highest[highest > 0].min(initial=np.inf))
    reached = np.cumsum(amounts >= least)
    was_listed = reached > (reached - (amounts >= least))[starts][claim]
    selected = np.unique(claim[~was_listed & (amounts > 0)]).size
    if selected < max(_FEWEST_SELECTED, _LEAST_SELECTED_SHARE * starts.size):
        return 0.0, np.ones(claim.size, dtype=bool)
    return least, was_listed


def valuation_dates(months: Array) -> Array:
    """Return the months in which the listing as a whole was valued, given the month of each row.

    They end at the first that only a few rows follow, since the dates of those may be mistyped.
    """
    first = months.min()
    counts = np.bincount(months - first)
    busiest_nearby = np.lib.stride_tricks.sliding_window_view(np.pad(counts, 11), 23).max(axis=1)
    dates = np.flatnonzero((counts > 0) & (counts >= _LEAST_SHARE_OF_VALUATIONS * busiest_nearby))
    later = months.size - np.cumsum(counts)[dates]
    is_last = later < _LEAST_SHARE_OF_VALUATIONS * counts[dates]
    is_last |= (later == 1) & (counts[dates] >= _FEWEST_BEFORE_LONE_ROW)
    is_last[-1] = True
    return np.asarray(first + dates[: np.argmax(is_last) + 1])
