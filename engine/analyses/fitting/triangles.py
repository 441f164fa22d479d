"""Finds the triangles of a listing of valuations, and the factors to ultimate and the shares reported that they imply.

A triangle has a row for each year of loss and a column for each maturity, which is the number of months from the start
of that year to a valuation. Its diagonals are a whole year apart, however often the claims were valued.

The factors are for claims that are already known, so each step compares the same claims at both maturities. Take those
with the open amount A at one maturity. A year later, they have the open amount B, and C more has been settled. Their
factor to ultimate is then (B F + C) / A, where F is that of the next maturity, and 1 at the last. If all the claims are
to be developed, all count as open, and this is the chain ladder on matched claims.

The shares reported come from the chain ladder on the numbers of claims above the threshold, with each claim developed
as it would have been at the time. So a claim that development lifts over the threshold is not counted again as late.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.fitting.choices import MOST_AGES
from engine.analyses.fitting.claims import Claims, developed
from engine.analyses.fitting.history import History, Snapshot, history_of, valuation_dates
from engine.core.frozen import remembered_for_basis
from engine.core.progress import report_progress
from engine.distributions.summary import json_number
from engine.numerics import TIE_RATIO, Array

_DIGITS = 4  # significant digits of a factor or a share: more than any listing can tell, and few enough to read


class DevelopmentStep(NamedTuple):
    """What became of some `claims` in the year after one maturity.

    They had the `open_before` amount. Afterwards `open_after` was open, and `settled` more had been closed.
    """

    claims: int
    open_before: float
    open_after: float
    settled: float

    @property
    def growth(self) -> float:
        """The ratio of their amount afterwards to that before, or NaN if there are none."""
        return (self.open_after + self.settled) / self.open_before if self.claims else np.nan


class ByAge(NamedTuple):
    """The implied `figures` for each age from 0, and the number of `claims` behind the first year's change in each.

    There are none if the listing cannot tell them.
    """

    figures: tuple[float, ...] = ()
    claims: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Implied:
    """The triangles of some claims, and what they imply.

    The triangles of `amounts` and of `counts` have a row for each year of the `period` and a column for each of the
    `maturities`, with NaN where there is no valuation. `steps` has an entry for each maturity but the last.

    `of_all` are the factors for developing all the claims, and `of_open` those for the open ones alone. `only_open`
    says which apply. `shares` are the shares reported that go with those factors, and `shares_as_chosen` those that go
    with the factors in the study, if it `has_chosen_factors`, or else with none. `closed_movement` is the total change
    in the claims that were closed.
    """

    history: History
    period: range
    threshold: float
    only_open: bool
    maturities: Array
    amounts: Array
    counts: Array
    steps: Sequence[DevelopmentStep]
    of_all: ByAge
    of_open: ByAge
    shares: ByAge
    shares_as_chosen: ByAge
    has_chosen_factors: bool
    closed_movement: float

    @property
    def development(self) -> ByAge:
        """The factors that apply."""
        return self.of_open if self.only_open else self.of_all

    @property
    def factors(self) -> tuple[float, ...]:
        """The figures for the key `development`."""
        return self.development.figures

    @property
    def reported(self) -> tuple[float, ...]:
        """The figures for the key `reported`, to be used together with the `factors`."""
        return self.shares.figures

    def maturity_at(self, age: int) -> int:
        """Return the months from the start of the year of this age to the last valuation."""
        return self.history.end - 12 * (self.period[-1] - age)

    def as_dict(self) -> dict[str, Any]:
        """Return the figures as the command line prints them in JSON."""

        def by_year(triangle: Array) -> dict[str, list[Any]]:
            rows = zip(self.period, triangle.tolist(), strict=True)
            return {str(year): list(map(json_number, row)) for year, row in rows}

        return {
            "of": "open claims" if self.only_open else "all claims",
            "development": list(self.factors),
            "development_claims": list(self.development.claims),
            "reported": list(self.reported),
            "reported_claims": list(self.shares.claims),
            "months": self.maturities.tolist(),
            "amounts": by_year(self.amounts),
            "counts": by_year(self.counts),
        }


def why_no_triangles(claims: Claims) -> str:
    """Return a sentence that says why these claims have no triangles, or nothing if they have."""
    valuations = claims.valuations
    if not claims.period:
        return "Triangles need the claims' dates of loss."
    if valuations is None or not claims.valuation_column:
        return (
            "To derive factors from triangles, the file must list each claim at several valuation dates, with a column "
            "of claim numbers and a column of those dates."
        )
    if valuations.months is None:
        return f"Triangles need dates or years in the column {claims.valuation_column}."
    is_dated = valuations.eligible & ~np.isnan(valuations.months)
    months = valuations.months[is_dated]
    has_claims = (is_dated & claims.chosen_rows & claims.rows_in_period).any()
    if not has_claims or (end := valuation_dates(months.astype(int))[-1]) - months.min() < 12:
        return "Triangles need valuations that are at least a year apart."
    if end <= 12 * claims.period[-1]:
        return f"Triangles need a valuation in or after the last year, {claims.period[-1]}."
    if end - 12 * claims.period[0] > 12 * MOST_AGES:
        return f"The dates in {claims.valuation_column} are too far from the years of loss to make triangles."
    return ""


def implied_development(claims: Claims) -> Implied | None:
    """Return the triangles of the claims and what they imply, or None if there are none. The last result is cached."""
    if why_no_triangles(claims):
        return None
    assert claims.latest_by
    return remembered_for_basis(
        claims.columns[claims.latest_by], "implied", [claims], lambda: _Triangles(claims).implied()
    )


class _Column(NamedTuple):
    """The `claims` that have a valuation date at one maturity, and how they stood `then`."""

    claims: Array
    then: Snapshot


class _Triangles:
    """Works out the triangles of one set of claims, a column at a time."""

    def __init__(self, claims: Claims) -> None:
        self._claims = claims
        self._history = history = history_of(claims)
        diagonals = _diagonals(history)
        first_maturity = (diagonals[-1] - 1) % 12 + 1
        self._maturities = np.arange(first_maturity, max(diagonals[-1] - 12 * claims.period[0], first_maturity) + 1, 12)
        self._has_cell = np.isin(12 * np.array(claims.period)[:, None] + self._maturities, diagonals)
        self._year = history.years - claims.period[0]  # each claim's row in a triangle
        self._ages = history.end - 12 * np.array(claims.period)[::-1]  # the maturity of each age at the last valuation
        limits = claims.own_terms("limit_column")[history.last_rows]
        self._caps = np.minimum(np.where(limits > 0, limits, np.inf), claims.limit or np.inf)
        self._floors = claims.own_terms("threshold_column")[history.last_rows]
        self._columns = [self._column(position) for position in range(self._maturities.size)]

    def _column(self, position: int) -> _Column:
        report_progress("Making the triangles", position / self._maturities.size)
        claims = np.flatnonzero(self._has_cell[self._year, position])
        return _Column(claims, self._history.at(claims, 12 * self._history.years[claims] + self._maturities[position]))

    def implied(self) -> Implied:
        claims = self._claims
        only_open = bool(claims.status_column)
        matched = [self._matched(*pair) for pair in pairwise(self._columns)]
        steps_of_all = [_step(*(Snapshot(each.amounts, each.amounts) for each in pair)) for pair in matched]
        steps_of_open = [_step(*pair) for pair in matched]
        steps = steps_of_open if only_open else steps_of_all
        chosen = np.exp(np.interp(self._maturities, self._ages, np.log(claims.by_age(claims.development)[::-1])))
        amounts = [self._by_year(column.claims, column.then.amounts) for column in self._columns]
        return Implied(
            self._history,
            claims.period,
            claims.threshold,
            only_open,
            self._maturities,
            np.where(self._has_cell, np.column_stack(amounts), np.nan),
            self._counts(np.ones(self._maturities.size)),
            steps,
            self._factors_by_age(steps_of_all),
            self._factors_by_age(steps_of_open),
            self._shares_by_age(self._counts(to_ultimate(steps))),
            self._shares_by_age(self._counts(chosen)),
            bool(claims.development),
            sum(float((after.amounts - before.amounts)[before.still_open == 0].sum()) for before, after in matched),
        )

    def _matched(self, earlier: _Column, later: _Column) -> tuple[Snapshot, Snapshot]:
        """Return both valuations of the claims that were known at the earlier one, and were below their limits then."""
        claims, first, second = np.intersect1d(earlier.claims, later.claims, assume_unique=True, return_indices=True)
        amounts = earlier.then.amounts[first]
        kept = (amounts > 0) & (amounts * TIE_RATIO < self._caps[claims])
        return (
            Snapshot(*(values[first[kept]] for values in earlier.then)),
            Snapshot(*(values[second[kept]] for values in later.then)),
        )

    def _by_year(self, claims: Array, values: Array) -> Array:
        return np.bincount(self._year[claims], values, len(self._claims.period))

    def _counts(self, factors: Array) -> Array:
        """Return the triangle of the numbers of claims that reach the threshold, with a factor for each maturity."""
        all_claims = self._claims
        index = np.ones(len(all_claims.period)) if all_claims.factors is None else all_claims.factors
        counts = []
        for (claims, then), factor in zip(self._columns, factors, strict=True):
            developing = then.still_open if all_claims.status_column else then.amounts
            amounts = developed(then.amounts, developing, factor, self._caps[claims])
            if all_claims.groups is not None and not all_claims.adds_parts:
                groups = all_claims.groups[self._history.last_rows[claims]]
                _, firsts, positions = np.unique(groups, return_index=True, return_inverse=True)
                claims, amounts = claims[firsts], np.bincount(positions, amounts)
            least = np.maximum(self._floors[claims], all_claims.threshold / index[self._year[claims]])
            counts.append(self._by_year(claims, (amounts > 0) & (amounts * TIE_RATIO >= least)))
        return np.where(self._has_cell, np.column_stack(counts), np.nan)

    def _factors_by_age(self, steps: Sequence[DevelopmentStep]) -> ByAge:
        factors = to_ultimate(steps)
        claims = [step.claims for step in steps]
        return self._by_age(np.exp(self._at_each_age(np.log(factors))), claims) if factors.all() else ByAge()

    def _shares_by_age(self, counts: Array) -> ByAge:
        """Return the shares reported that a triangle of counts implies. None is above 1."""
        has_both = self._has_cell[:, :-1] & self._has_cell[:, 1:]
        before = np.where(has_both, counts[:, :-1], 0.0).sum(axis=0)
        after = np.where(has_both, counts[:, 1:], 0.0).sum(axis=0)
        ratios = np.divide(before, after, out=np.ones(after.size), where=after > 0)
        shares = np.cumprod(np.append(ratios, 1.0)[::-1])[::-1]
        # A year that is younger than the first maturity is taken to have its claims in proportion to the time.
        of_each_age = np.minimum(self._at_each_age(shares), 1.0) * np.minimum(self._ages / self._maturities[0], 1.0)
        return self._by_age(of_each_age, after.astype(int).tolist())

    def _at_each_age(self, of_each_maturity: Array) -> Array:
        return np.interp(self._ages, self._maturities, of_each_maturity)

    def _by_age(self, figures: Array, claims_by_step: Sequence[int]) -> ByAge:
        """Return the figures of the ages that are younger than the last maturity at which any claims are seen."""
        seen = np.flatnonzero(claims_by_step)
        if not seen.size:
            return ByAge()
        ages = self._ages[self._ages < self._maturities[seen[-1] + 1]]
        figures = figures[: ages.size]
        if not (figures > 0).all():
            return ByAge()
        steps = np.maximum(np.searchsorted(self._maturities, ages, side="right") - 1, 0)
        return ByAge(
            tuple(float(f"{figure:.{_DIGITS}g}") for figure in figures),
            tuple(claims_by_step[step] for step in steps),
        )


def _diagonals(history: History) -> Array:
    """Return the dates of a triangle's diagonals, which are in the same month of different years.

    That is the month of the last valuation, unless the listing has more years for another.
    """
    in_month = [history.dates[history.dates % 12 == month] for month in np.unique(history.dates % 12)]
    most = max(dates.size for dates in in_month)
    # A quarterly listing that starts at a year end has one date fewer in its other quarters.
    full = [dates for dates in in_month if dates.size >= max(most - 1, min(most, 2))]
    return max(full, key=lambda dates: int(dates[-1]))


def _step(before: Snapshot, after: Snapshot) -> DevelopmentStep:
    """Return what became of those of some claims that were open before."""
    was_open = before.still_open > 0
    settled = (after.amounts - after.still_open) - (before.amounts - before.still_open)
    sums = (float(values[was_open].sum()) for values in (before.still_open, after.still_open, settled))
    return DevelopmentStep(int(np.count_nonzero(was_open)), *sums)


def to_ultimate(steps: Sequence[DevelopmentStep]) -> Array:
    """Return the factor to ultimate at each maturity. A step with no claims changes nothing."""
    factors = [1.0]
    for step in reversed(steps):
        later = factors[-1]
        factors.append(max(step.open_after * later + step.settled, 0.0) / step.open_before if step.claims else later)
    return np.array(factors[::-1])
