"""Claims that are known only by their number in each band of amounts.

A row of such a table has the lower end of a band in `amounts`, its upper end in `upper_ends`, and its number of claims
in `counts`. No amount is made up for a claim. Given the number in a year, the counts are multinomial, and a band from a
to b has the chance (S(a) − S(b)) / S(floor), where S is the survival function. The floor is the start of the year's
lowest band in use. Development and indexing move the edges, so each year can have its own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from engine.analyses.fitting.rows import ClaimRows
from engine.analyses.fitting.sample import BandedSample, band_chances
from engine.core.figure import number_text
from engine.core.lazy import cached_property
from engine.core.parameters import NON_NEGATIVE, Parameter, Range
from engine.errors import ModelError, cause_of
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array, limits_allowed

BAND_KEYS = ("upper_ends", "counts")  # the lists that a table of bands has beside its amounts
MOST_BANDS = 20_000  # rows in one table, which keeps a posterior's arrays within memory

_UPPER_END = Parameter("upper_ends", "Upper end", NON_NEGATIVE)
_COUNT = Parameter("counts", "Count", Range(0, 1e9), kind="integer")


def read_bands(table: Mapping[str, Any], lower_ends: Array) -> dict[str, Array]:
    """Return the checked upper ends and counts in a table of bands, or raise a ModelError that names the row."""
    if lower_ends.size > MOST_BANDS:
        raise ModelError(f"has {lower_ends.size:,} bands; the limit is {MOST_BANDS:,}", "amounts")
    values = {}
    for parameter in (_UPPER_END, _COUNT):
        cells = table.get(parameter.name)
        if not isinstance(cells, tuple | list) or len(cells) != lower_ends.size:
            cause = f"must be a list of length {lower_ends.size:,}, with one number for each band of claim sizes"
            raise ModelError(cause, parameter.name)
        for row, cell in enumerate(cells):
            try:
                if not (parameter is _UPPER_END and cell == math.inf):
                    parameter.check(cell)
            except ModelError as error:
                raise ModelError(f"the number for band {row + 1} {cause_of(error)}", parameter.name) from None
        values[parameter.name] = np.array(cells, dtype=float)
    for row in np.flatnonzero(values["upper_ends"] <= lower_ends)[:1].tolist():
        start = number_text(lower_ends[row], 12)
        raise ModelError(f"band {row + 1} starts at {start}, so its upper end must be above {start}", "upper_ends")
    return values


def band_text(low: float, high: float) -> str:
    """Return a band in words, such as "5,000 to 15,000"."""
    start = number_text(low, 12)
    return f"{start} or more" if high == math.inf else f"{start} to {number_text(high, 12)}"


@dataclass(frozen=True, eq=False)
class ClaimBands:
    """Some bands, as arrays with an entry for each band of each year, in order of year and then of amount.

    `lows` and `highs` are the edges in the file, and `factors` bring those to ultimate and to as-at money. A year's
    bands leave no gap, and its last is open. With no dates, all the `years` are 0.
    """

    lows: Array
    highs: Array
    counts: Array
    years: Array
    factors: Array

    @classmethod
    def of(cls, rows: ClaimRows, upper_ends: Array, counts: Array, factors: Array) -> ClaimBands:
        """Return the bands of the rows that pass the filter and lie in the period. `factors` has one for each year.

        Rows with the same band and year are pooled. A year whose last band is closed had no claims above it.
        """
        kept = np.flatnonzero(rows.chosen_rows & rows.rows_in_period)
        if not counts[kept].any():
            key = next((key for key in ("where", "first_year", "last_year") if getattr(rows, key)), "counts")
            cause = "every band has a count of zero" if key == "counts" else "this setting leaves out every claim"
            raise ModelError(f"{cause}, so there are no claims to fit", key)
        table = np.column_stack([rows.claim_years, rows.amounts, upper_ends])[kept]
        different, firsts, positions = np.unique(table, axis=0, return_index=True, return_inverse=True)
        years, lows, highs = different.T
        is_last = np.diff(years, append=-1) != 0
        for k in np.flatnonzero(~is_last[:-1] & (highs[:-1] != lows[1:]))[:1].tolist():
            one, other = (f"band {kept[firsts[j]] + 1} ({band_text(lows[j], highs[j])})" for j in (k, k + 1))
            if highs[k] > lows[k + 1]:
                raise ModelError(f"{one} overlaps {other}", "upper_ends")
            raise ModelError(f"there is a gap between {one} and {other}; add a band to fill the gap", "upper_ends")
        closed = np.flatnonzero(is_last & np.isfinite(highs))
        years = np.insert(years, closed + 1, years[closed]).astype(int)
        return cls(
            np.insert(lows, closed + 1, highs[closed]),
            np.insert(highs, closed + 1, math.inf),
            np.insert(np.bincount(positions.ravel(), counts[kept]), closed + 1, 0.0),
            years,
            factors[years - rows.period[0]] if rows.period else np.ones(years.size),
        )

    def where(self, kept: Array) -> ClaimBands:
        """Return the bands that this mask keeps."""
        return ClaimBands(*(getattr(self, each.name)[kept] for each in fields(self)))

    def limited(self, limit: float | None) -> ClaimBands:
        """Return the bands with the one that holds a policy limit made open, and with any higher ones joined to it."""
        if limit is None:
            return self
        # Claims at the limit are in the band that ends there, unless the file has some in a higher one.
        beyond = np.bincount(self.year_numbers, self.counts * (self.lows >= limit))[self.year_numbers]
        is_kept = (self.lows < limit) | ((self.lows == limit) & (beyond > 0))
        if not is_kept[self._firsts].all():
            raise ModelError(f"must be above the start of the lowest band, not {limit:g}", "limit")
        kept = self.where(is_kept)
        is_last = np.diff(kept.years, append=-1) != 0
        counts = np.bincount(np.cumsum(is_kept) - 1, self.counts)
        return replace(kept, highs=np.where(is_last, math.inf, kept.highs), counts=counts)

    def from_threshold(self, threshold: float) -> ClaimBands:
        """Return the bands that start at or above a threshold. It must be at an edge, unless the edges have moved."""
        kept = self.where(self.lows * self.factors * TIE_RATIO >= threshold)
        if not kept.counts.any():
            raise ModelError(f"{threshold:g} is above the start of every band that has claims", "threshold")
        is_cut = (self.lows * TIE_RATIO < threshold) & (threshold * TIE_RATIO < self.highs)
        if (self.factors == 1).all() and is_cut.any():
            band = band_text(self.lows[is_cut][0], self.highs[is_cut][0])
            raise ModelError(f"must be at the edge of a band, but {threshold:g} is inside the band {band}", "threshold")
        if lost := sorted(set(self.years.tolist()) - set(kept.years.tolist())):
            raise ModelError(
                f"lies inside the last band of {lost[0]}, so that year's claims above it cannot be counted; lower it",
                "threshold",
            )
        return kept

    @cached_property
    def year_numbers(self) -> Array:
        """For each band, the position of its year among those that have bands."""
        return np.unique(self.years, return_inverse=True)[1]

    @cached_property
    def _firsts(self) -> Array:
        """The position of each year's lowest band."""
        return np.flatnonzero(np.diff(self.years, prepend=-1))

    @property
    def starts(self) -> Array:
        """For each band, the start of its year's lowest band, as the file has it."""
        return self.lows[self._firsts][self.year_numbers]

    @property
    def year_counts(self) -> Array:
        """For each band, the number of claims in all the bands of its year."""
        return np.bincount(self.year_numbers, self.counts)[self.year_numbers]

    @cached_property
    def sample(self) -> BandedSample:
        """The bands that have claims, in the form that a likelihood needs."""
        has_claims = self.counts > 0
        edges = (np.column_stack([self.lows, self.highs, self.starts]) * self.factors[:, None])[has_claims]
        different, positions = np.unique(edges, axis=0, return_inverse=True)
        lows, highs, floors = different.T
        weights = np.bincount(positions.ravel(), self.counts[has_claims])
        return BandedSample(lows, floors, np.ones(lows.size, dtype=bool), weights, float(floors.min()), highs)

    @limits_allowed
    def chances(self, severity: Severity) -> Array:
        """Return the chance of each band under a severity, for a claim that is in one of its year's bands."""
        chances = band_chances(severity, self.lows * self.factors, self.highs * self.factors)
        return np.asarray(np.nan_to_num(chances / np.bincount(self.year_numbers, chances)[self.year_numbers]))

    @cached_property
    def pooled(self) -> tuple[Array, Array]:
        """The different bands of the file, as rows of two edges, and the position of each entry among them."""
        edges, positions = np.unique(np.column_stack([self.lows, self.highs]), axis=0, return_inverse=True)
        return edges, positions.ravel()

    def observed_and_expected(self, severity: Severity) -> tuple[Array, Array]:
        """Return the number of claims in each `pooled` band over all the years, and the number that a fit expects."""
        _, positions = self.pooled
        return np.bincount(positions, self.counts), np.bincount(positions, self.chances(severity) * self.year_counts)
