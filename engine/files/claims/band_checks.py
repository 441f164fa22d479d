"""Checks a table of claims in bands for whatever would make its counts or its bands wrong.

`bands.py` calls these with the BandEntries that it has read. An "entry" is one count with its band, and a "group" is
the entries of one year and one category. A fault raises ModelError, which names the row. What only the user can tell
raises an Ambiguity, which is a question, and what merely looks odd brings a warning.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.bands import band_text
from engine.analyses.fitting.columns import coded
from engine.core.figure import number_text
from engine.errors import ModelError, quoted
from engine.files.claims import currencies, words
from engine.files.claims.band_columns import Counts, Ends, dates_valuations, is_headed_as_counts
from engine.files.claims.findings import CLAIM, TEXT, TOTAL, UNDATED, ZERO, BandEntries, Reading
from engine.files.claims.labels import plain_cells
from engine.files.claims.options import accepting
from engine.files.claims.profiles import Rank
from engine.files.claims.units import unit_of
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.clues import numbers_in
from engine.files.tables.days import day_numbers
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_number
from engine.numerics import Array
from engine.views.wording import counted

_MOST_OFFERED = 5  # dates of valuation, as answers to a question
_MANY_RISING = 5  # bands: the counts of so many seldom rise all the way to an open top band, unless cumulative
_LEEWAY = 0.01  # share of an end by which a band's average may lie beyond it, since totals are rounded


def check_whole_rows(body: Body) -> None:
    """Raise ModelError if a row of a comma-separated file runs past its headings, as it does with 5,000 unquoted."""
    named = [k for k in range(body.width) if body.names[k]]
    if named and named[-1] < body.width - 1 and body.parts[0].grid.separator == ",":
        for row, cell in enumerate(body.columns[named[-1] + 1]):
            if is_number(cell):
                raise ModelError(
                    f"{body.row_name(row)} has more cells than there are headings; if a cell contains a comma, put it "
                    'in quotes, as in "5,000"'
                )


def check_are_of_sizes(reading: Reading, ends: Ends) -> None:
    """Ask if the bands are headed as those of something other than the claims, as a risk profile's sums insured are."""
    headings = [reading.body.headings[column] for column in ends.columns]
    heading = next((heading for heading in headings if says(words.OTHER_BANDS, heading)), None)
    if heading and "wording" not in reading.options.accept:
        raise Ambiguity(
            f"Are the bands under {quoted(heading)} bands of claim size? If they are bands of sum insured, open the "
            "file as a risk profile instead, on the Tables page (on the command line: tailsum-cli table).",
            accepting("Yes, they are claim sizes", "wording"),
        )


def check_one_valuation(reading: Reading, rows: Array) -> None:
    """Ask which valuation to read, if these rows count the claims at several dates. The latest is offered first."""
    body = reading.body
    for column in filter(dates_valuations, reading.columns):
        if column.index in (*reading.where, *reading.amount_sources, reading.date_column):
            continue
        cells = plain_cells(body, column.index)
        dates = coded([cells[row] for row in rows.tolist()])
        years = reading.calendar.years[rows] if reading.calendar else np.zeros(rows.size)
        if len(set(zip(years.tolist(), dates.codes.tolist(), strict=True))) > np.unique(years).size:
            order = np.argsort(-np.fmin(*day_numbers(dates.labels, reading.options.date_order)))
            name = body.unique_name(column.index)
            answers = {dates.labels[k]: ("where", f"{name}={dates.labels[k]}") for k in order[:_MOST_OFFERED].tolist()}
            if not reading.calendar:
                answers["Read all: these are the years of loss"] = ("date_column", name)
            raise Ambiguity(
                f"The file counts the claims again at each date in {quoted(column.heading)}, so adding up all the "
                "rows would count a claim several times. Which valuation do you want to read?",
                answers,
            )


def adds_up(row: int, sums: Array, reasons: Array) -> bool:
    """Return whether a row's count is the sum of a run of the rows just above it, or just below it."""
    counted = np.where(np.isin(reasons, (CLAIM, ZERO, TEXT, UNDATED)), sums, 0)
    return bool(sums[row] in np.cumsum(counted[:row][::-1]) or sums[row] in np.cumsum(counted[row + 1 :]))


def check_counts(body: Body, counts: Counts, rows: Array, cells: Array) -> None:
    """Raise ModelError, naming the row, if a count is not a whole number of 0 or more."""
    wrong = np.argwhere(~((cells[rows] >= 0) & (cells[rows] == np.rint(cells[rows]))))
    if wrong.size:
        row = int(rows[wrong[0, 0]])
        column = counts.columns[wrong[0, 1]]
        raise ModelError(
            f"in {body.row_name(row)}, {quoted(body.headings[column])} is {quoted(body.columns[column][row])}, but a "
            "number of claims must be a whole number of 0 or more"
        )


def check_ends(body: Body, entries: BandEntries) -> None:
    """Raise ModelError, naming the rows, if a band ends before it starts or overlaps another of its group."""

    def described(entry: int) -> str:
        return f"{band_text(entries.lower[entry], entries.upper[entry])} in {body.row_name(int(entries.rows[entry]))}"

    empty = np.flatnonzero(entries.upper <= entries.lower)
    if empty.size:
        raise ModelError(f"the band {described(empty[0])} ends at or below its start. Correct it in the file")
    for below, above in entries.neighbours():
        if entries.lower[above] < entries.upper[below]:
            raise ModelError(
                f"the band {described(above)} overlaps the band {described(below)}. Correct them in the file"
            )


def without_accumulation(reading: Reading, entries: BandEntries, may_be_above: bool, may_be_up_to: bool) -> BandEntries:
    """Return the entries with the counts of single bands. Ask if each may include those of the bands beyond it.

    The two flags say that the bands are written so that a count may be of all claims above an amount, or up to one.
    """
    accepted = reading.options.accept
    below, above = np.array(entries.neighbours(), dtype=int).reshape(-1, 2).T
    steps = entries.counts[above] - entries.counts[below]
    is_falling = bool((steps <= 0).all())
    headings = [name for column in entries.count_columns for name in reading.body.names[column][:1]]
    titles = reading.texts_around(reading.body.parts[0])
    is_running = any(map(words.may_be_cumulative, headings)) or any(says(words.RUNNING, title) for title in titles)
    if "cumulative" not in accepted:
        may_be_up_to |= np.unique(entries.lower).size >= _MANY_RISING and bool(np.isinf(entries.upper).any())
        may_be = (is_falling and (may_be_above or is_running)) or ((steps >= 0).all() and (may_be_up_to or is_running))
        if may_be and steps.any() and "not-cumulative" not in accepted:
            raise Ambiguity(
                f"The claim counts only {'fall' if is_falling else 'rise'} from band to band, so they may be "
                f"cumulative. Is each the number of all the claims {'above' if is_falling else 'up to'} an amount?",
                accepting("Yes, they are cumulative", "cumulative")
                | accepting("No, each counts one band only", "not-cumulative"),
            )
        return entries
    if not is_falling and (steps < 0).any():
        row = reading.body.row_name(int(entries.rows[above[np.argmax(steps * steps[np.argmax(steps != 0)] < 0)]]))
        raise ModelError(f"the claim counts cannot be cumulative, since they both rise and fall (see {row})")
    counts = entries.counts.copy()
    counts[below if is_falling else above] = np.abs(steps)
    return replace(entries, counts=counts)


def check_currencies(reading: Reading, ends: Ends, passing: Array) -> None:
    """Ask if the bands, or a column beside them, name different currencies."""
    body = reading.body
    rows = reading.chosen_rows().tolist()
    texts = [body.headings[k] for k in ends.columns] + [str(body.columns[k][row]) for k in ends.columns for row in rows]
    names = currencies.currencies_in(", ".join(texts))
    if len(names) > 1 and "currencies" not in reading.options.accept:
        message = (
            f"The bands are in different currencies: {', '.join(names)}. Convert them to one currency in the file."
        )
        raise Ambiguity(message, currencies.ONE_CURRENCY)
    reading.currency_column = currencies.currency_column(reading.columns)
    kept = passing & (reading.reasons == CLAIM)
    currencies.check_currencies(body, reading.row_amounts, reading.currency_column, kept, reading.options)


def check_are_counts(reading: Reading, entries: BandEntries) -> None:
    """Ask about numbers that nothing calls counts, if each is so large that it could be its band's total amount."""
    heading = reading.body.headings[entries.count_columns[0]]
    judged = (entries.counts > 0) & (entries.lower > 0)
    could_be_totals = judged.any() and (entries.counts >= entries.lower)[judged].all()
    if could_be_totals and not is_headed_as_counts(heading) and "counts" not in reading.options.accept:
        raise Ambiguity(
            f"The numbers under {quoted(heading)} are so large that they could be each band's total amount. Are they "
            "numbers of claims? Tailsum needs the number of claims in each band, and cannot fit total amounts.",
            accepting("Yes, they are numbers of claims", "counts"),
        )


def band_warnings(reading: Reading, entries: BandEntries, gaps: Sequence[tuple[int, float, float]]) -> Iterator[str]:
    """Yield warnings about gaps between bands, pooled categories, and totals that do not agree with the bands.

    Each of the `gaps` is the entry above it, and its two ends.
    """
    body = reading.body
    assert reading.reasons is not None
    if gaps:
        above, start, end = gaps[0]
        more = f", and likewise for {counted(len(gaps) - 1, 'other gap')}" if len(gaps) > 1 else ""
        yield (
            f"The bands leave a gap, {band_text(start, end)}, just below the band in "
            f"{body.row_name(int(entries.rows[above]))}. Tailsum assumes that there were no claims in this gap{more}."
        )
    years = set() if entries.years is None else set(entries.years.tolist())
    if missing := sorted(set(range(min(years, default=0), max(years, default=0))) - years):
        yield (
            f"The table has no counts for {', '.join(map(str, missing))}. Tailsum assumes that a missing year had no "
            "claims."
        )
    for column in entries.categories:
        if column not in reading.where and body.unique_name(column) != reading.options.split_by:
            yield (
                f"Each band's claim counts are added up across every {quoted(body.headings[column])} in the file. If "
                f"the same claims are counted under more than one {quoted(body.headings[column])}, filter by that "
                "column so that each claim counts once."
            )
    sums = reading.row_amounts.values
    for row in reading.rows(TOTAL).tolist():
        # It may also be the total of one band, over all the years or categories.
        ends = [body.columns[k] for k in reading.amount_sources]
        of_its_band = [other for other in reading.rows(CLAIM).tolist() if all(c[other] == c[row] for c in ends)]
        if sums[row] not in (0, sums[of_its_band].sum()) and not adds_up(row, sums, reading.reasons):
            yield (
                f"The count of {number_text(float(sums[row]), 12)} in {body.row_name(row)} looks like a total and is "
                "left out, but the other counts do not add up to it. Check for rows that are missing or counted twice."
            )
            break
    if entries.rows.size == np.unique(entries.rows).size:
        yield from _averages_outside_bands(reading, entries)


def _averages_outside_bands(reading: Reading, entries: BandEntries) -> Iterator[str]:
    """Yield a warning if a column of the bands' total amounts gives an average claim that lies outside its band."""
    for column in reading.columns:
        is_whole = column.rank >= Rank.PLAIN and not is_headed_as_counts(column.heading)
        if not column.numeric or not is_whole or column.index in (*reading.amount_sources, *entries.count_columns):
            continue
        totals = numbers_in(reading.body.columns[column.index])[entries.rows]
        if (uncounted := np.flatnonzero((totals > 0) & (entries.counts == 0))).size:
            row = reading.body.row_name(int(entries.rows[uncounted[0]]))
            yield (
                f"In {row}, {quoted(column.heading)} is above zero, but the band has no claims. Check whether the "
                "band's number of claims is missing from the file."
            )
        averages = totals / np.where(entries.counts > 0, entries.counts, np.nan)
        outside = np.flatnonzero(
            (averages < entries.lower * (1 - _LEEWAY)) | (averages > entries.upper * (1 + _LEEWAY))
        )
        if outside.size and not unit_of(column.heading):
            entry = outside[0]
            yield (
                f"In {reading.body.row_name(int(entries.rows[entry]))}, {quoted(column.heading)} gives an average "
                f"claim of {number_text(float(averages[entry]), 4)}, which is outside that row's band, "
                f"{band_text(entries.lower[entry], entries.upper[entry])}. Check the bands, the counts and their "
                "units."
            )
