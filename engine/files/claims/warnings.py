"""Writes the warnings about a claims file: whatever did not stop the reading, but could make the fits wrong.

`warnings` takes a finished Reading, which is the record of the file's columns and of what became of each row. It runs
each check below, and each yields its warnings as sentences for the user. The study keeps them with the claims.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.account import (
    MAX_EXAMINED,
    MAX_LISTED,
    amount_text,
    name_list,
    nil_years,
    quoted_cell,
    rows_text,
    years_spanned,
)
from engine.files.claims.findings import (
    BLANK,
    CLAIM,
    ELSEWHERE,
    ERROR,
    MISDATED,
    NEGATIVE,
    REASONS,
    TEXT,
    UNDATED,
    Reading,
)
from engine.files.claims.options import ALL
from engine.files.claims.profiles import NEARLY_ALL, is_round
from engine.files.claims.units import warnings_of_units
from engine.files.claims.unused import unused_columns, warnings_of_void_rows
from engine.files.claims.valuation_warnings import warnings_of_valuations
from engine.files.claims.wording import other_date_words, warnings_of_net_amounts, warnings_of_wording
from engine.files.claims.words import says
from engine.files.tables.numbers import is_nil, readings, tidy
from engine.views.wording import counted

_MANY_LEFT_OUT = 0.05  # share of the claims: leaving out more rows than this could bias the count
_COULD_BE_LARGE = "A large claim could be missing, so check the file."
# The day numbers of SAS, Stata and R start 60 or 70 years after Excel's. Read as Excel's, they end before this year.
_SUSPICIOUSLY_EARLY = 1985
_PILED_UP = 3  # times as many claims at the largest amount as at any of the next few
_MIN_YEARLY_ROWS = 5  # rows, one for each year, from which the amounts may be yearly totals
_SUFFIX = re.compile(r"(?<=\d)(?:[-/._ ]\d{1,3}|[-/._ ]?[A-Za-z])$")  # of a reference, as in CL1002/02 or CL1002b


def warnings(reading: Reading) -> list[str]:
    """Return all the warnings about this reading."""
    answered = list(reading.warnings)
    if reading.calendar and reading.calendar.left_out:
        answered.append(
            "Claims that do not belong to a single year are left out, such as those under "
            f"{quoted(reading.calendar.left_out)}."
        )
    if reading.bands:
        return [*answered, *reading.bands.warnings, *_uncertain_sheets(reading), *warnings_of_units(reading)]
    checks = (
        _large_amounts_left_out,
        _large_amounts_in_other_tables,
        _claims_of_unknown_size,
        _uncertain_totals,
        _uncertain_sheets,
        _uncertain_dates,
        _signs_of_grouping,
        _claimants_of_one_loss,
        warnings_of_valuations,
        _signs_of_caps,
        _unapplied_factors,
        warnings_of_void_rows,
        warnings_of_net_amounts,
        warnings_of_wording,
    )
    return [*answered, *(text for check in checks for text in check(reading))]


def _large_amounts_left_out(reading: Reading) -> Iterator[str]:
    """Yield a warning if rows that are undated, falsely dated or negative include a large amount, or are many."""
    sizes = np.abs(reading.row_amounts.values)
    large_amount = reading.large_amount
    # Where rows are added up, a negative one is a recovery and is not left out.
    reasons = (UNDATED, MISDATED) if reading.options.sum_by else (UNDATED, MISDATED, NEGATIVE)
    for reason in reasons:
        rows = reading.rows(reason)
        large_rows = rows[sizes[rows] >= large_amount]
        if large_rows.size:
            row = int(large_rows[np.argmax(sizes[large_rows])])
            why = REASONS[reason]
            if reading.date_column is not None and reason != NEGATIVE:
                date = reading.body.columns[reading.date_column][row]
                why += f" ({quoted(date)})" if date != "" else ""
            others = large_rows.size - 1
            more = f". The same goes for {counted(others, 'other large amount')}" if others else ""
            yield (
                f"One of the largest amounts is left out as {why}: {amount_text(reading, row)} in "
                f"{reading.body.row_name(row)}{more}. Correct the file if a real claim is being left out."
            )
        elif reason != NEGATIVE and rows.size > _MANY_LEFT_OUT * reading.rows(CLAIM).size:
            yield (
                f"A sizeable share of the rows is left out as {REASONS[reason]} ({rows_text(reading, rows)}). The "
                "claim count may therefore be too low."
            )


def _large_amounts_in_other_tables(reading: Reading) -> Iterator[str]:
    """Yield a warning if another table on the first sheet has large numbers in the column of the amounts."""
    body = reading.body
    source = reading.amount_sources[0]
    column = body.sources[0][source] if source < body.width else None
    if column is None:
        return
    for grid, why, rows in reading.outside():
        if why != ELSEWHERE or grid is not body.parts[0].grid or not rows.size:
            continue
        large_amount = reading.large_amount
        if any(np.fmax(*readings(grid.columns[column][i])) >= large_amount for i in rows[:MAX_EXAMINED].tolist()):
            yield (
                f"Another table starts at row {grid.number(rows[0])}, and holds large amounts. It was not read, so "
                "check that it holds no claims."
            )


def _claims_of_unknown_size(reading: Reading) -> Iterator[str]:
    """Yield warnings about rows that look like claims, but whose amount is a cell error, a text or empty."""
    assert reading.amount_column is not None
    errors = reading.rows(ERROR)
    if errors.size:
        example = quoted_cell(reading, errors[0])
        yield (
            f"Rows whose amount is a spreadsheet error, such as {example}, are left out: "
            f"{rows_text(reading, errors)}. {_COULD_BE_LARGE}"
        )

    # A row looks like a claim if it is over half as full as the first claim's, and its year is near the claims'.
    body = reading.body
    cells = body.columns[reading.amount_column]
    usually_filled = sum(cell != "" for cell in body.row(reading.rows(CLAIM)[0]))
    span = years_spanned(reading)
    plausible_years = set(range(span.start - 1, span.stop + 1)) - (set(nil_years(reading)) - set(span))
    rows = [
        row
        for row in reading.rows(TEXT, BLANK)[:MAX_EXAMINED].tolist()
        if not is_nil(cells[row]) and 2 * sum(cell != "" for cell in body.row(row)) > usually_filled
        if not reading.calendar or reading.calendar.years[row] in plausible_years
    ]
    if rows:
        example = next((f", such as {quoted_cell(reading, row)}," for row in rows if cells[row] != ""), "")
        where = rows_text(reading, np.array(rows))
        yield f"Rows with a missing or unreadable amount{example} are left out: {where}. {_COULD_BE_LARGE}"


def _uncertain_totals(reading: Reading) -> Iterator[str]:
    """Yield warnings about rows that may wrongly have been left out as totals, or wrongly kept as claims."""
    totals = reading.totals
    if totals.unnamed:
        where = rows_text(reading, np.array(totals.unnamed))
        yield (
            "Rows that equal the sum of other rows are left out as totals, though they are not labelled as totals: "
            f"{where}. Check that they are not claims."
        )
    if totals.footer:
        where = rows_text(reading, np.array(totals.footer))
        yield (
            f"Figures at the foot of the table that do not look like its other rows are left out: {where}. Check that "
            "they are not claims."
        )
    odd_claims = totals.odd[np.isin(totals.odd, reading.rows(CLAIM), kind="table")]
    large_and_odd = odd_claims[reading.row_amounts.values[odd_claims] >= reading.large_amount]
    if large_and_odd.size:
        row = int(large_and_odd[0])
        text = next(cell for cell in reading.body.row(row) if isinstance(cell, str) and cell)
        where = f"{amount_text(reading, row)} in {reading.body.row_name(row)}"
        yield (
            f"One of the largest amounts is in a row that does not look like the others: {quoted(text)}, {where}. It "
            "is included in the fit, so check that it is a real claim."
        )
    if totals.unreconciled:
        row = totals.unreconciled[0]
        yield (
            f"The amount {amount_text(reading, row)} in {reading.body.row_name(row)} looks like a total and is left "
            "out, but the rows that were read do not add up to it. Check for rows that are missing or counted twice."
        )


def _uncertain_sheets(reading: Reading) -> Iterator[str]:
    """Yield warnings about sheets that were passed over, that head their amounts differently, or that are hidden."""
    body = reading.file_body
    for grid in reading.grids:
        if grid.fault and not grid.hidden and reading.options.sheet in (None, ALL):
            yield f"Sheet {quoted(grid.name)} {grid.fault}, so it was skipped."
    weakest = min(table.evidence for table in reading.taken)
    others = [t.name for t in reading.tables if t not in reading.taken and t.evidence >= weakest and not t.grid.hidden]
    if others and reading.options.sheet == ALL:
        yield f"These tables were not read, since their headings differ from those of the others: {name_list(others)}."
    columns = [k for k in reading.amount_sources if k < reading.body.width]
    if reading.wide:
        columns = [k for measure in columns for k in reading.wide.body.made_from[measure]]
    for part, sources in zip(body.parts, body.sources, strict=True):
        for k in columns:
            source = sources[k]
            heading = "" if source is None else part.headings[source]
            is_before_its_claims = reading.wide and not heading  # a later year's sheet lacks the early valuations
            if heading.casefold() != body.headings[k].casefold() and not is_before_its_claims:
                state = f"headed {quoted(heading)}" if heading else "missing"
                name = part.grid.name
                yield (
                    f"On sheet {quoted(name)} the column of amounts is {state}, unlike on the other sheets. "
                    "Check that sheet."
                    if name
                    else f"In one of the file's tables the column of amounts is {state}, unlike in the others. "
                    "Check that table."
                )
    if reading.taken[0].grid.hidden:
        yield (
            f"The claims were read from the hidden sheet {quoted(reading.taken[0].grid.name)}. Check that it is the "
            "one you want."
        )


def _uncertain_dates(reading: Reading) -> Iterator[str]:
    """Yield warnings about the column of dates that the reader chose by itself, or about its finding none."""
    if reading.options.date_column is not None:
        return
    if reading.date_column is not None:
        column = reading.columns[reading.date_column]
        several = sum(c.holds_dates and not says(words.NEVER_A_DATE, c.heading) for c in reading.columns) > 1
        uncertain = other_date_words(reading) and (several or says(words.HANDLED, column.heading))
        if says(words.NOT_OCCURRED, column.heading) or uncertain:
            yield (
                f"The years of loss are taken from the column {quoted(column.heading)}, which may not be the date "
                "when each loss occurred."
            )
        span = years_spanned(reading)
        is_early = span.stop < _SUSPICIOUSLY_EARLY
        if column.numeric and is_early and not column.holds_bare_years and column.values.min() > span.start:
            yield (
                "The dates are plain numbers, and are read as Excel's date serial numbers. That gives years from "
                f"{span.start}, so check that those years are right."
            )
    # A wide listing has its dates of loss among the fixed columns. The reader itself made the columns after those.
    candidates = reading.columns[: reading.wide.claims.width] if reading.wide else reading.columns
    date_headings = [
        reading.body.headings[column.index]
        for column in candidates
        if column.filled and column.index not in reading.amount_sources
        if says(words.DATE, column.heading) or (column.dates_as_numbers and not says(words.LABEL, column.heading))
    ]
    unread = [heading for heading in date_headings if not says(words.NEVER_A_DATE, heading)]
    if unread and not reading.calendar:
        yield f"The column {quoted(unread[0])} could not be read as dates, so the claims have no years of loss."


def _signs_of_grouping(reading: Reading) -> Iterator[str]:
    """Yield warnings if a row may stand for several claims: there is one row a year, or a count is above 1."""
    years = reading.years
    if years is not None and _MIN_YEARLY_ROWS <= years.size == np.ptp(years) + 1 == np.unique(years).size:
        yield (
            "Each year has exactly one row, so the amounts may be yearly totals. If they are, do not use this fit, "
            "which treats each row as one claim."
        )
    for column in (c for c in reading.columns if c.numeric and c.all_integers and says(words.COUNT, c.heading)):
        if not column.counts_up and (column.values > 1).any():
            yield (
                f"The column {quoted(column.heading)} looks like a count and is above 1 in some rows, but each row is "
                "fitted as one claim."
            )


def _claimants_of_one_loss(reading: Reading) -> Iterator[str]:
    """Yield a warning if references that differ only in a suffix have one date of loss, as claimants' do."""
    if reading.claim_column is None or reading.date_column is None or reading.options.sum_by:
        return
    if reading.columns[reading.date_column].holds_bare_years:
        return  # 2019/01 and 2019/02 share a year without being one loss
    body = reading.body
    losses: dict[str, dict[str, object]] = {}  # by each stem, its references with their dates
    for row in reading.chosen_rows()[:MAX_EXAMINED].tolist():
        reference = tidy(body.columns[reading.claim_column][row])
        losses.setdefault(_SUFFIX.sub("", reference), {})[reference] = body.columns[reading.date_column][row]
    shared = [dates for dates in losses.values() if len(dates) > 1]
    on_one_day = [list(dates) for dates in shared if len(set(dates.values())) == 1]
    if len(on_one_day) > NEARLY_ALL * len(shared):
        first, second = on_one_day[0][:2]
        yield (
            f"Claim references such as {quoted(first)} and {quoted(second)} differ only in a suffix and have the same "
            "date, but each is fitted as a separate claim. If they are parts of one loss, add a column to the file "
            "with the references without their suffixes, and add the rows up by that column."
        )


def _signs_of_caps(reading: Reading) -> Iterator[str]:
    """Yield a warning if claims seem to be capped, but no limit can be used to allow for that."""
    options = reading.options
    if reading.limit_of_parts is not None and reading.capped_part_column is not None:
        part = quoted(reading.body.headings[reading.capped_part_column])
        limit = quoted(reading.body.headings[reading.limit_of_parts])
        yield (
            f"In some rows {part} equals {limit}, so that part of the claim is capped, and the fits understate "
            f"uncapped losses. To allow for the cap, choose {part} as the amounts and {limit} as each claim's limit, "
            "and model the rest of the claim separately."
        )
    elif reading.limit_of_parts is not None:
        yield (
            f"Some amounts equal the limit in the column {quoted(reading.body.headings[reading.limit_of_parts])}. "
            "Rows are added up into claims, so those amounts are not treated as censored, and the fits describe "
            "capped amounts."
        )
    elif not (options.limit or options.limit_column or "uncapped" in options.accept) and reading.limit_column is None:
        yield from _piled_amounts(reading)


def _piled_amounts(reading: Reading) -> Iterator[str]:
    """Yield a warning if claims are piled on the largest amount, or on round amounts that may be their limits."""
    sizes, counts = np.unique(reading.amounts, return_counts=True)
    rounded = is_round(sizes)
    # Where most amounts are round or come several times, they have been rounded, and a tie means little.
    mostly_exact = 2 * np.count_nonzero((counts == 1) & ~rounded) > sizes.size
    piled = mostly_exact & rounded & (counts > 1)
    tied_at_largest = counts[-1] > 1 and sizes.size > 1
    if tied_at_largest and not mostly_exact:
        tied_at_largest = counts[-1] >= _PILED_UP * counts[-MAX_LISTED:-1].max()
    unreadable_limits = [c.heading for c in unused_columns(reading) if not c.numeric and says(words.LIMIT, c.heading)]
    if piled[:-1].any() and (tied_at_largest or rounded[-1] or unreadable_limits):
        piled[-1] |= tied_at_largest or rounded[-1]
        listed = "; ".join(number_text(size, 12) for size in sizes[piled][::-1][:MAX_LISTED].tolist())
        unusable = f" The column {quoted(unreadable_limits[0])} cannot be read as amounts." if unreadable_limits else ""
        yield (
            f"{counts[piled].sum():,} claims are exactly equal to a few round amounts: {listed}. If those amounts are "
            f"policy limits and not reserves, the claims are capped and the fitted tails are too light.{unusable} To "
            "allow for limits, add a column to the file with each claim's limit."
        )
    elif tied_at_largest:
        yield (
            f"{counts[-1]:,} claims equal the largest amount, {number_text(float(sizes[-1]), 12)}. If they were "
            "capped at that amount, enter it as the policy limit."
        )


def _unapplied_factors(reading: Reading) -> Iterator[str]:
    """Yield a line for each column of shares or factors that differ between claims, since none is applied."""
    for column in unused_columns(reading):
        sizes = [np.fmax(*readings(str(cell).rstrip("% "))) for cell in set(column.filled)]
        if says(words.MULTIPLIER, column.heading) and len(sizes) > 1 and all(0 <= size <= 100 for size in sizes):
            yield (
                f"The column {quoted(column.heading)} looks like a share or a factor, but the amounts are not "
                "multiplied by it. They are used as they are written."
            )
