"""Writes the warnings about a file that values each claim several times.

They are about dates that may be mistyped, claims that may have been renumbered, and valuations that were read as
something else. The module `warnings` gathers them with all the others.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from engine.analyses.fitting.history import valuation_dates
from engine.analyses.fitting.valuations import months_of
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.account import (
    rows_text,
)
from engine.files.claims.ages import MONTHS_A_YEAR
from engine.files.claims.findings import (
    CLAIM,
    Reading,
)
from engine.files.claims.profiles import Rank
from engine.files.claims.renumbering import renumbered_claims
from engine.files.claims.unused import unused_columns
from engine.files.claims.wide_columns import with_date
from engine.files.claims.words import says
from engine.files.tables.preview import shown
from engine.views.wording import counted

_LONG_GAP = 1.5  # times the usual interval between valuations, or times a year if that is longer


def warnings_of_valuations(reading: Reading) -> Iterator[str]:
    """Yield all the warnings about the valuations in this reading."""
    for check in (_stray_valuations, _years_to_date, _new_numbers, _valuations_read_otherwise):
        yield from check(reading)


def _stray_valuations(reading: Reading) -> Iterator[str]:
    """Yield warnings about dates that may be mistyped: a few after the listing's last, or one after a long gap."""
    listing, timeline = reading.listing, reading.timeline
    if not (listing and timeline and reading.options.latest_by) or timeline.column is None:
        return
    rows = listing.rows[~np.isnan(timeline.times[listing.rows])]
    times, codes = np.unique(timeline.times[rows], return_inverse=True)
    months = months_of(times)
    if months is None:
        return
    months = months[codes].astype(int)
    cells = reading.body.labels(timeline.column)
    dates = valuation_dates(months)
    gaps = np.diff(dates)
    if gaps.size and gaps.max() > _LONG_GAP * max(np.quantile(gaps, 0.5, method="lower"), MONTHS_A_YEAR):
        before, after = (quoted(shown(cells[rows[np.argmax(months == date)]])) for date in dates[gaps.argmax() :][:2])
        yield (
            f"The file has no valuation between {before} and {after}, so the development triangles and their factors "
            "are incomplete. Check those dates."
        )
    strays = rows[months > dates[-1]]
    if strays.size:
        date = quoted(shown(cells[strays[0]]))
        yield (
            f"Some valuations are dated later than the rest of the file, such as {date}: "
            f"{rows_text(reading, strays)}. Each is used as its claim's last valuation, but is left out of the "
            "development triangles. Check those dates."
        )


def _years_to_date(reading: Reading) -> Iterator[str]:
    """Yield warnings about a valuation such as "2023 YTD", and about such a column that a sum of years leaves out."""
    if reading.options.latest_by and reading.timeline and reading.timeline.part_year:
        yield (
            f"The valuation {quoted(reading.timeline.part_year)} is treated as if it were at the year end, although "
            "it is not. Do not use the triangles' development factors until the file gives the date of every "
            "valuation."
        )
    if sum(with_date(reading.columns[k]) is not None for k in reading.amount_sources) > 1:
        for column in unused_columns(reading):
            if column.numeric and column.rank >= Rank.UNNAMED and says(words.YEAR_TO_DATE, column.heading):
                yield (
                    f"The column {quoted(column.heading)} is not added to the claims. If it holds later movements, "
                    "the claim amounts are out of date."
                )


def _new_numbers(reading: Reading) -> Iterator[str]:
    """Yield a warning if claims seem to have been given new numbers, unless that has been put to the user."""
    if not reading.options.latest_by and not reading.options.sum_by and (evidence := renumbered_claims(reading)):
        yield evidence


def _valuations_read_otherwise(reading: Reading) -> Iterator[str]:
    """Yield what is lost or counted twice, if rows that seem to be valuations were read in another way."""
    listing = reading.listing
    timeline = reading.timeline
    if not listing or not timeline or not timeline.are_valuations or reading.options.latest_by:
        return
    if "movements" in reading.options.accept:
        return
    claim = quoted(reading.body.headings[listing.claim_column])
    keys = listing.keys[np.setdiff1d(reading.rows(CLAIM), reading.filtered, assume_unique=True)]
    claims = np.unique(keys).size
    if claims < keys.size:
        yield (
            "The rows seem to be repeated valuations of the same claims, so a claim counts several times. To count it "
            f"once, take each claim's last valuation, with {claim} as the claim number."
        )
        return
    lost = np.unique(listing.keys[reading.rows(CLAIM)]).size - claims if timeline.column in reading.where else 0
    if lost:
        yield (
            f"The filter leaves out {counted(lost, 'claim')} that the file does not list at the chosen valuation "
            "date. Files often stop listing a claim once it is closed. To keep every claim, remove the filter, choose "
            f"{claim} as the claim number column, and use each claim's last valuation."
        )
