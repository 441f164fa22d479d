"""Reads a table that gives the number of claims in each band of sizes, and not the claims themselves.

`reading.py` calls `read_bands` in place of its usual steps if the user has said that the rows are bands.
`band_columns.py` finds the columns, and `band_edges.py` the exact ends of the bands. An "entry" here is one count, with
its band and any year: a row of the table has one entry, or one for each year or band that heads a column. Entries of
one year, and of one category such as a line of business, form a "group", within which bands must not overlap.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analyses.fitting.bands import MOST_BANDS
from engine.analyses.fitting.choices import BY_COLUMN, PART_COLUMN, STATUS_COLUMN
from engine.analyses.fitting.columns import coded
from engine.core.figure import number_text
from engine.errors import ModelError, quoted
from engine.files.claims import band_checks, calendar, roles, words
from engine.files.claims.band_columns import (
    Counts,
    Ends,
    band_counts,
    band_ends,
    dates_valuations,
    have_years_in_headings,
    undated_counts,
)
from engine.files.claims.band_edges import completed, end_values
from engine.files.claims.findings import BLANK, CLAIM, TEXT, TOTAL, UNDATED, ZERO, BandEntries, Reading
from engine.files.claims.labels import plain_cells
from engine.files.claims.options import NO_DATES, accepting
from engine.files.claims.pooling import apply_filter
from engine.files.claims.profiles import Profile
from engine.files.claims.words import says
from engine.files.tables.band_labels import band_label, is_open_end
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import Amounts, amounts_of, decimal_mark_of, is_nil, is_number, readings, tidy
from engine.files.tables.signs import is_label
from engine.numerics import Array

_ALL = re.compile(r"all( [^\W\d]+)*|overall|combined", re.IGNORECASE)  # a band or a category that is all the others
# The options that need the amounts of single claims.
_NOT_FOR_BANDS = [choice.name for choice in (*BY_COLUMN, PART_COLUMN, STATUS_COLUMN)]

WrittenEnds = tuple[Any, Any]  # a band's lower and upper ends as cells, each empty if it is not given


def read_bands(reading: Reading) -> None:
    """Fill in a reading that has its body: the `bands`, the columns that they came from, and each row's reason."""
    body = reading.body
    options = reading.options
    if refused := next((key for key in _NOT_FOR_BANDS if getattr(options, key)), None):
        raise ModelError(
            "can be used only when each row is one claim, and this file has claims grouped in size bands", refused
        )
    if body.height > MOST_BANDS:
        raise ModelError(f"has {body.height:,} rows, but a table of bands may have at most {MOST_BANDS:,}")
    band_checks.check_whole_rows(body)
    ends, counts = _find_columns(reading)
    band_checks.check_are_of_sizes(reading, ends)
    cells = np.column_stack([_counts_in(reading, column) for column in counts.columns])
    written = [] if ends.headed else [_written_ends(body, ends, row) for row in range(body.height)]
    reading.row_amounts = Amounts(np.nansum(cells, axis=1), {}, [], [])
    reading.reasons = _row_reasons(reading, ends, written, cells)
    rows = reading.rows(CLAIM)
    band_checks.check_counts(body, counts, rows, cells)
    if not counts.years:
        _find_years(reading, rows)
        rows = reading.rows(CLAIM)
    passing = apply_filter(reading)
    band_checks.check_one_valuation(reading, rows)
    reading.filtered = rows[~passing[rows]]

    # Give each count its row, its band and its year.
    if not (ends.headed or counts.years):
        cells = cells.sum(axis=1, keepdims=True)
    entry_rows = np.repeat(rows, cells.shape[1])
    if ends.headed:
        of_entries = [band_label(body.headings[column]) or ("", "") for column in counts.columns] * rows.size
    else:
        of_entries = [written[row] or ("", "") for row in entry_rows.tolist()]
    years = reading.calendar.years[entry_rows] if reading.calendar else None
    if counts.years:
        years = np.tile([counts.years[column] for column in counts.columns], rows.size)
    lower, upper = end_values(
        [pair[0] for pair in of_entries],
        [pair[1] for pair in of_entries],
        options.decimal,
        lambda entry: body.row_name(int(entry_rows[entry])),
    )
    categories = _categories(reading, [*ends.columns, *counts.columns], entry_rows, of_entries, years)
    groups = _groups(body, categories, entry_rows, years)
    # "From 5,000" starts a band, whereas "over 5,000" and "up to 5,000" may take in all the bands beyond.
    are_starts = ends.lower is not None and words.heads_starts(body.headings[ends.lower])
    lacks_upper_ends = bool(np.isnan(upper).all()) and not are_starts
    lacks_lower_ends = bool(np.isnan(lower).mean() > 0.5)
    lower, upper = completed(lower, upper, groups, options.threshold or 0)
    entries = BandEntries(entry_rows, lower, upper, cells[rows].ravel(), years, groups, counts.columns, categories)
    band_checks.check_ends(body, entries)
    entries = band_checks.without_accumulation(reading, entries, lacks_upper_ends, lacks_lower_ends)
    band_checks.check_currencies(reading, ends, passing)
    if not entries.counts[passing[entry_rows]].any():
        raise ModelError("has no claims in any band")
    band_checks.check_are_counts(reading, entries)
    whole, added = _with_empty_bands(entries)
    reading.bands = replace(whole, warnings=list(band_checks.band_warnings(reading, entries, added)))


def _with_empty_bands(entries: BandEntries) -> tuple[BandEntries, list[tuple[int, float, float]]]:
    """Return the entries with an empty band in each gap, and for each gap the entry above it and its two ends.

    A group has a gap at its foot too if it starts at an edge within another group's bands. Tables often leave out the
    bands that have no claims, and the fit would otherwise take that edge for the group's threshold.
    """
    pairs = entries.neighbours()
    gaps = [(above, float(entries.upper[below]), float(entries.lower[above])) for below, above in pairs]
    lowest = sorted(set(range(entries.rows.size)) - {above for _, above in pairs})
    foot = float(entries.lower.min())
    gaps += [(entry, foot, float(entries.lower[entry])) for entry in lowest if entries.lower[entry] in entries.upper]
    gaps = [gap for gap in gaps if gap[1] < gap[2]]
    picks = np.array([*range(entries.rows.size), *(above for above, _, _ in gaps)])
    lower = np.append(entries.lower, [start for _, start, _ in gaps])
    upper = np.append(entries.upper, [end for _, _, end in gaps])
    counts = np.append(entries.counts, np.zeros(len(gaps)))
    years = None if entries.years is None else entries.years[picks]
    rows, groups = entries.rows[picks], entries.groups[picks]
    return replace(entries, rows=rows, lower=lower, upper=upper, counts=counts, years=years, groups=groups), gaps


def _find_columns(reading: Reading) -> tuple[Ends, Counts]:
    """Return the columns of the bands and of the counts, and record them with that of the years."""
    body = reading.body
    columns = list(reading.columns[: body.width])
    ends = band_ends(body, columns, reading.options)
    reading.amount_sources = ends.columns
    others = [column for column in columns if column.index not in ends.columns and not dates_valuations(column)]
    # Counts and totals can pass for days or years, so a column of numbers dates the rows only if its heading says so.
    dated = [c for c in others if not c.numeric or says(words.DATE, c.heading) or (c.holds_dates and not c.index)]
    if have_years_in_headings(others):  # beside which "Prior years" holds counts, and not years of two digits
        dated = [column for column in dated if not column.numeric or column.holds_bare_years]
    reading.date_column = roles.chosen_date_column(body, dated, ends.columns[0], reading.options)
    if reading.date_column is None and reading.options.date_column is None:  # the years may have "Prior" among them
        reading.date_column = next((c.index for c in dated if says(words.YEAR, c.heading) and c.holds_bare_years), None)
    others = [column for column in others if column.index != reading.date_column]
    counts = Counts(ends.headed) if ends.headed else band_counts(body, others, reading.options)
    if counts.years:
        counts = _of_single_years(reading, counts, others)
    reading.amount_column = counts.columns[0]
    return ends, counts


def _of_single_years(reading: Reading, counts: Counts, columns: Sequence[Profile]) -> Counts:
    """Return the counts without any column of several years, and warn of the counts among `columns` that are unused."""
    if reading.options.date_column == NO_DATES:
        return Counts(counts.columns)
    headings = reading.body.headings
    labels = {headings[column]: year for column, year in counts.years.items()}
    left_out = calendar.labels_left_out(labels, "in the headings", reading.options)
    kept = {column: year for column, year in counts.years.items() if headings[column] not in left_out}
    if not kept:
        raise ModelError("has no column of claim counts for a single year: each column covers several years")
    left_out += [column.heading for column in undated_counts(columns, counts)]
    reading.warnings += [
        f"The counts under {quoted(name)} are left out, since they do not belong to a single year." for name in left_out
    ]
    return Counts(list(kept), kept)


def _counts_in(reading: Reading, column: int) -> Array:
    """Return a column of counts, with 0 for an empty cell or a dash and NaN for any other text."""
    body = reading.body
    cells = [0.0 if not tidy(cell) or is_nil(cell) else cell for cell in body.columns[column]]
    # A count is whole, so the mark in 1,250 or 1.250 parts the thousands unless other cells show otherwise.
    has_points = any("." in cell for cell in cells if isinstance(cell, str)) and body.parts[0].grid.separator != ","
    decimal = reading.options.decimal or decimal_mark_of(cells) or ("," if has_points else ".")
    return amounts_of(cells, decimal, False, body.row_name).values


def _written_ends(body: Body, ends: Ends, row: int) -> WrittenEnds | None:
    """Return the ends that a row gives, or None if it gives no band."""
    if ends.labels is not None:
        return band_label(body.columns[ends.labels][row])
    lower, upper = ("" if k is None else body.columns[k][row] for k in (ends.lower, ends.upper))
    if label := band_label(lower) or band_label(upper):
        if not is_number(lower) or band_label(lower):  # such as "over 1m", in either column
            return label if label.lower or upper == "" else (label.lower, label.upper or upper)
        return lower, label.upper
    if is_number(lower) or is_number(upper):
        is_word_for_none = upper != "" and not is_number(upper) and (lower == "" or is_open_end(upper))
        if not is_number(lower) and (not tidy(lower) or is_nil(lower) or band_label(f"{lower} 1")):
            label = band_label(f"{lower} 1")  # a word such as "Over" may stand in the place of the lower end
            return (upper, "") if label and label.lower else ("", upper)
        return lower, "" if is_word_for_none or not tidy(upper) else upper
    return ("", "") if tidy(upper) not in ("", "-") and is_open_end(upper) and not tidy(lower) else None


def _row_reasons(reading: Reading, ends: Ends, written: Sequence[WrittenEnds | None], cells: Array) -> Array:
    """Return CLAIM for each row that is a band, and otherwise why it is left out. Ask about claims in no band."""
    body = reading.body
    reasons = np.full(body.height, CLAIM, dtype=np.int8)
    sums = np.nansum(cells, axis=1)
    for row in range(body.height):
        texts = [text for text in map(tidy, body.row(row)) if text]
        has_band = len(texts) > 1 if ends.headed else written[row] is not None
        band_cells = [] if ends.headed else [body.columns[k][row] for k in ends.columns]
        is_nil_band = any(map(tidy, band_cells)) and all(map(_is_nil_end, band_cells))
        # A word in a band that can be read, as in "1m to max", marks no total.
        others = [tidy(cell) for k, cell in enumerate(body.row(row)) if not (has_band and k in ends.columns)]
        if any(is_label(text) or _ALL.fullmatch(text) for text in others):
            reasons[row] = TOTAL
        elif is_nil_band and ends.columns != [ends.lower]:
            reasons[row] = ZERO
        elif has_band and not (ends.headed and _is_unnamed_total(reading, row, sums, reasons)):
            continue
        elif not sums[row]:
            reasons[row] = TEXT if texts else BLANK
        elif _is_unnamed_total(reading, row, sums, reasons):
            reasons[row] = TOTAL
        elif "unread" in reading.options.accept:
            reasons[row] = TEXT
        else:
            state = (
                f"{quoted(band_cells[0])} cannot be read as a band of claim sizes"
                if any(band_cells)
                else "the band of claim sizes is missing"
            )
            raise Ambiguity(
                f"In {body.row_name(row)}, {state}, but the row has a claim count of "
                f"{number_text(float(sums[row]), 12)}. To use those claims, write their band in the file, as in "
                '"5,000 - 10,000" or "over 1m".',
                accepting("Leave out the unreadable rows", "unread"),
            )
    if not (reasons == CLAIM).any():
        raise ModelError("has no row that can be read as a band of claim sizes")
    return reasons


def _is_nil_end(cell: Any) -> bool:
    return is_nil(cell) or (readings(cell)[0] == 0 and not band_label(cell))


def _is_unnamed_total(reading: Reading, row: int, sums: Array, reasons: Array) -> bool:
    """Return whether a row with nothing in its first cell adds up the bands above it."""
    return not tidy(reading.body.columns[0][row]) and row > 1 and band_checks.adds_up(row, sums, reasons)


def _find_years(reading: Reading, rows: Array) -> None:
    """Record the year of each row, if a column, the captions or the sheets' names give them."""
    body = reading.body
    is_band = np.isin(np.arange(body.height), rows)
    options = reading.options
    if reading.date_column is not None:
        reading.calendar = calendar.from_column(body, reading.date_column, options, is_band)
    elif options.date_column is None:
        reading.calendar = calendar.from_captions(body, reading.amount_column or 0, is_band, options)
    undated = rows[reading.calendar.years[rows] == 0] if reading.calendar else rows[:0]
    if not undated.size:
        return
    assert reading.calendar is not None and reading.reasons is not None
    place = f"in {body.row_name(int(undated[0]))}"
    label = reading.calendar.left_out
    if reading.date_column is not None:
        label = tidy(body.unmerged(reading.date_column)[undated[0]]) or label
    if not label or undated.size == rows.size or not calendar.is_left_out(label, place, True, options):
        heading = "the caption" if reading.date_column is None else quoted(body.headings[reading.date_column])
        raise ModelError(f"{place}, no year can be read from {heading}. Correct it in the file")
    reading.calendar.left_out = label
    reading.reasons[undated] = UNDATED


def _categories(
    reading: Reading, used: Sequence[int], rows: Array, written: Sequence[WrittenEnds], years: Array | None
) -> list[int]:
    """Return the columns that divide the claims of one band and year, and any others that the user has named."""
    body = reading.body
    named = [*reading.where, *([body.column_named(reading.options.split_by)] if reading.options.split_by else [])]
    places = list(zip(written, [0] * rows.size if years is None else years.tolist(), strict=True))
    dividing = []
    for column in reading.columns:
        are_years = reading.options.date_column == NO_DATES and column.holds_dates and not dates_valuations(column)
        if column.index in (*used, reading.date_column) or ((column.numeric or column.holds_dates) and not are_years):
            continue
        cells = plain_cells(body, column.index)
        values = [cells[row] for row in rows.tolist()]
        if len(set(zip(places, values, strict=True))) > len(set(places)):
            dividing.append(column.index)
    return sorted({*named, *dividing})


def _groups(body: Body, categories: Sequence[int], rows: Array, years: Array | None) -> Array:
    """Return for each entry a number that it shares with the others of its year and its categories."""
    keys = [coded(plain_cells(body, column)).codes[rows] for column in categories]
    keys.append(np.zeros(rows.size, dtype=int) if years is None else years)
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
