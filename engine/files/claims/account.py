"""What is said of a reading: what was left out, and what the user must not overlook."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted
from engine.files.claims import words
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
    ZERO,
    Reading,
)
from engine.files.claims.options import ALL
from engine.files.claims.profiles import MOST, Rank, is_round
from engine.files.claims.unused import cautions_of_void_rows, unused_columns
from engine.files.claims.wording import caution_of_net_amounts, cautions_of_wording, other_date_words
from engine.files.claims.words import says
from engine.files.tables.numbers import is_nil, readings, tidy
from engine.numerics import Array
from engine.views.wording import counted

_MANY = 0.05  # of the claims: leaving out more rows than this could bias the count
_LISTED = 12  # rows named in a line
_LOOKED_AT = 5000  # rows of other tables, and rows with no amount
_UNKNOWN = "Any such claim could be large."
_EARLY = 1985  # day numbers of SAS, Stata and R start 60 or 70 years after those of Excel
_PILED_UP = 3  # times as many claims at the largest amount as at any of the next few
_YEARLY = 5  # rows, each of another year
_SUFFIX = re.compile(r"(?<=\d)(?:[-/._ ]\d{1,3}|[-/._ ]?[A-Za-z])$")  # of a reference, as in CL1002/02 or CL1002b


def origin(reading: Reading) -> dict[str, str]:
    """The headings of the amounts and of any dates, and any sheets."""
    body, places = reading.body, {"amounts": reading.amount_column, "dates": reading.date_column}
    named = {role: body.headings[place] for role, place in places.items() if place is not None}
    return named | ({"sheet": ", ".join(body.sheets)} if body.sheets[0] else {})


def account(reading: Reading) -> list[str]:
    """The columns taken, a line for each reason for which rows were left out, and how the others were read."""
    lines = ["Read " + ", ".join(f"{role}: {quoted(name)}" for role, name in origin(reading).items())]
    left_out = reading.left_out()
    for sheet, reasons in left_out.items():
        for reason, rows in reasons.items():
            shown = ", ".join(map(str, rows[:_LISTED])) + ", …" * (rows.size > _LISTED)
            place = f" of sheet {quoted(sheet)}" * (len(left_out) > 1)
            lines.append(f"{rows.size:,} left out as {reason}: row{'s' * (rows.size > 1)} {shown}{place}")
    return lines + notes(reading)


def tally(reading: Reading) -> str:
    counts = Counter[str]()
    for reasons in reading.left_out().values():
        counts.update({reason: rows.size for reason, rows in reasons.items()})
    listed = [f"{count:,} as {reason}" for reason, count in counts.items()]
    listed += [f"{reading.filtered.size:,} by the filter"] * bool(reading.filtered.size)
    return f"Left out: {'; '.join(listed)}." if listed else "No row is left out."


def notes(reading: Reading) -> list[str]:
    found, lines = reading.found, [reading.calendar.how] if reading.calendar and reading.calendar.how else []
    for rows, sign in ((found.suffixed, "a k, m or bn"), (found.marked, "a note or mark")):
        lines += [
            f"{len(rows):,} with {sign}: {_cell(reading, row)} is read as {_amount(reading, row)}." for row in rows[:1]
        ]
    if reading.options.latest_by and reading.timeline:
        column = reading.timeline.column
        by = "the order of the rows" if column is None else quoted(reading.body.headings[column])
        lines.append(f"Each claim is taken at its last valuation, going by {by}.")
    lines += _terms_taken(reading)
    if unused := [c.place for c in unused_columns(reading) if c.numeric and c.rank > Rank.LABEL]:
        lines.append(f"Other columns of numbers, not used: {_names([reading.body.headings[k] for k in unused])}.")
    if nil := sorted(set(nil_years(reading)) - set(range(*_span(reading)))):
        lines.append(f"Listed with no claims, and counted as nil: {', '.join(map(str, nil[:_LISTED]))}.")
    taken = {table.grid for table in reading.taken}
    if len(taken) > 1:
        lines.append(f"{len(taken)} sheets are read together: {_names([table.name for table in reading.taken])}.")
    unread = {
        table.grid.name + " (hidden)" * table.grid.hidden: 0 for table in reading.tables if table.grid not in taken
    }
    return lines + [f"Other sheets with numbers, not read: {_names(list(unread))}."] * bool(unread)


def _terms_taken(reading: Reading) -> Iterator[str]:
    """Yield a line for each term that was used unasked."""
    headings = reading.body.headings
    if reading.limit_column is not None:
        yield (
            f"Some claims sit at their {quoted(headings[reading.limit_column])}, so it is taken as each claim's own "
            "limit, and those claims as censored."
        )
    if reading.threshold_column is not None:
        yield (
            f"The claims are cut off below their {quoted(headings[reading.threshold_column])}, so it is taken as each "
            "claim's own threshold."
        )


def warnings(reading: Reading) -> list[str]:
    checks = (
        _large,
        _unknown,
        _totals,
        _sheets,
        _dates,
        _grouping,
        _claimants,
        _valuations,
        _caps,
        _multipliers,
        cautions_of_void_rows,
        caution_of_net_amounts,
        cautions_of_wording,
    )
    return [text for check in checks for text in check(reading)]


def nil_years(reading: Reading) -> list[int]:
    """Years of rows that say there was no claim, if they adjoin those of the claims."""
    if not reading.calendar or reading.amount_column is None:
        return []
    years, cells = reading.calendar.years, reading.body.columns[reading.amount_column]
    listed = set(years[reading.rows(ZERO)].tolist())
    for row in reading.rows(BLANK, TEXT)[:_LOOKED_AT].tolist():
        # A date in a footer is not a year of the table, so an empty amount counts only beside a bare year.
        if years[row] and years[row] not in listed:
            date = "" if reading.date_column is None else reading.body.columns[reading.date_column][row]
            if is_nil(cells[row]) or len(str(date).removesuffix(".0")) <= len("2019/20"):
                listed.add(int(years[row]))
    first, stop = _span(reading)
    near = range(first - len(listed) - 1, stop + len(listed) + 1)
    return [year for year in listed if year in near]


def _span(reading: Reading) -> tuple[int, int]:
    years = reading.years
    return (0, 0) if years is None else (int(years.min()), int(years.max()) + 1)


def _large(reading: Reading) -> Iterator[str]:
    sizes, large = np.abs(reading.found.values), reading.large
    for reason in (UNDATED, MISDATED, *[NEGATIVE] * (not reading.options.sum_by)):
        rows = reading.rows(reason)
        if (among := rows[sizes[rows] >= large]).size:
            row = int(among[np.argmax(sizes[among])])
            more = f", with {among.size - 1:,} more of them" * (among.size > 1)
            dated = reading.date_column is not None and reason != NEGATIVE
            date = reading.body.columns[reading.date_column or 0][row] if dated else ""
            yield (
                f"One of the largest amounts is left out as {REASONS[reason]}{f' ({quoted(date)})' * (date != '')}: "
                f"{_amount(reading, row)} in {reading.body.row_name(row)}{more}."
            )
        elif reason != NEGATIVE and rows.size > _MANY * reading.rows(CLAIM).size:
            yield f"Left out as {REASONS[reason]}: {_rows(reading, rows)}. The count of claims may be too low."
    column = reading.body.sources[0][reading.added[0]] if reading.added[0] < reading.body.width else None
    for grid, why, rows in reading.outside():
        if why != ELSEWHERE or column is None or grid is not reading.body.parts[0].grid:
            continue
        if any(np.fmax(*readings(grid.columns[column][i])) >= large for i in rows[:_LOOKED_AT].tolist()):
            yield f"From row {grid.number(rows[0])} there is another table, with large amounts. It is left out."


def _unknown(reading: Reading) -> Iterator[str]:
    """Rows that look like claims, but whose size cannot be told."""
    assert reading.amount_column is not None
    if (errors := reading.rows(ERROR)).size:
        yield f"Left out as a cell error such as {_cell(reading, errors[0])}: {_rows(reading, errors)}. {_UNKNOWN}"
    body, usual = reading.body, sum(cell != "" for cell in reading.body.row(reading.rows(CLAIM)[0]))
    cells, (first, stop) = body.columns[reading.amount_column], _span(reading)
    span = set(range(first - 1, stop + 1)) - (set(nil_years(reading)) - set(range(first, stop)))
    rows = [
        row
        for row in reading.rows(TEXT, BLANK)[:_LOOKED_AT].tolist()
        if not is_nil(cells[row]) and 2 * sum(cell != "" for cell in body.row(row)) > usual
        if not reading.calendar or reading.calendar.years[row] in span
    ]
    if rows:
        example = next((f", such as {_cell(reading, row)}" for row in rows if cells[row] != ""), "")
        yield f"Left out with no amount that can be read{example}: {_rows(reading, np.array(rows))}. {_UNKNOWN}"


def _totals(reading: Reading) -> Iterator[str]:
    if unnamed := reading.totals.unnamed:
        yield f"Left out as the sum of other rows, though not called a total: {_rows(reading, np.array(unnamed))}."
    if footer := reading.totals.footer:
        yield f"Left out as figures under the table, and unlike its rows: {_rows(reading, np.array(footer))}."
    odd = reading.totals.odd[np.isin(reading.totals.odd, reading.rows(CLAIM), kind="table")]
    for row in odd[reading.found.values[odd] >= reading.large][:1].tolist():
        text = next(cell for cell in reading.body.row(row) if isinstance(cell, str) and cell)
        place = f"{_amount(reading, row)} in {reading.body.row_name(row)}"
        yield f"One of the largest claims is unlike the others, and may be none: {quoted(text)}, {place}."
    for row in reading.totals.unreconciled[:1]:
        yield (
            f"{_amount(reading, row)} in {reading.body.row_name(row)} is left out as a total, but the rows that were "
            "read do not add up to it. Check for rows that are missing or counted twice."
        )


def _sheets(reading: Reading) -> Iterator[str]:
    body, least = reading.body, min(table.evidence for table in reading.taken)
    for grid in reading.grids:
        if grid.fault and not grid.hidden and reading.options.sheet in (None, ALL):
            yield f"Sheet {quoted(grid.name)} {grid.fault}, and was passed over."
    others = [t.name for t in reading.tables if t not in reading.taken and t.evidence >= least and not t.grid.hidden]
    if others and reading.options.sheet == ALL:
        yield f"Not read, since the headings differ: {_names(others)}."
    for part, sources in zip(body.parts, body.sources, strict=True):
        for k in (k for k in reading.added if k < body.width):
            own = "" if (place := sources[k]) is None else part.headings[place]
            if own.casefold() != body.headings[k].casefold():
                state = f"headed {quoted(own)}" if own else "missing"
                yield f"On sheet {quoted(part.grid.name)} the amounts are {state}."
    if reading.taken[0].grid.hidden:
        yield f"The claims are from the hidden sheet {quoted(reading.taken[0].grid.name)}."


def _dates(reading: Reading) -> Iterator[str]:
    """Of a choice that the user did not make."""
    if reading.options.date_column is not None:
        return
    if reading.date_column is not None:
        column, (first, stop) = reading.columns[reading.date_column], _span(reading)
        several = sum(other.dated and not says(words.NEVER_A_DATE, other.heading) for other in reading.columns) > 1
        doubtful = other_date_words(reading) and (several or says(words.HANDLED, column.heading))
        if says(words.NOT_OCCURRED, column.heading) or doubtful:
            yield f"Years are taken from {quoted(column.heading)}, which may not be when the losses occurred."
        if column.numeric and stop < _EARLY and not column.bare_years and column.values.min() > first:
            yield f"The dates are read as Excel's day numbers, which gives years from {first}. Check them."
    named = [
        reading.body.headings[column.place]
        for column in reading.columns
        if column.present and column.place not in reading.added
        if says(words.DATE, column.heading) or (column.dates_as_numbers and not says(words.LABEL, column.heading))
    ]
    if (unread := [name for name in named if not says(words.NEVER_A_DATE, name)]) and not reading.calendar:
        yield f"{quoted(unread[0])} could not be read as dates, so the claims have no years."


def _grouping(reading: Reading) -> Iterator[str]:
    if (years := reading.years) is not None and _YEARLY <= years.size == np.ptp(years) + 1 == np.unique(years).size:
        yield "Each year has exactly one row. If the amounts are yearly totals, a fit of claims does not apply."
    for column in (c for c in reading.columns if c.numeric and c.whole and says(words.COUNT, c.heading)):
        if not column.counts_up and (column.values > 1).any():
            yield f"{quoted(column.heading)} is above 1 in some rows, but each row is taken as one claim."


def _claimants(reading: Reading) -> Iterator[str]:
    """Yield a warning if references that differ only in a suffix have one date of loss, as claimants' do."""
    if reading.claim_column is None or reading.date_column is None or reading.options.sum_by:
        return
    if reading.columns[reading.date_column].bare_years:
        return  # 2019/01 and 2019/02 share a year without being one loss
    body = reading.body
    losses: dict[str, dict[str, object]] = {}  # by each stem, its references with their dates
    for row in reading.chosen_rows()[:_LOOKED_AT].tolist():
        reference = tidy(body.columns[reading.claim_column][row])
        losses.setdefault(_SUFFIX.sub("", reference), {})[reference] = body.columns[reading.date_column][row]
    shared = [dates for dates in losses.values() if len(dates) > 1]
    on_one_day = [list(dates) for dates in shared if len(set(dates.values())) == 1]
    if len(on_one_day) > MOST * len(shared):
        first, second = on_one_day[0][:2]
        yield (
            f"References such as {quoted(first)} and {quoted(second)} differ only in a suffix and have the same date, "
            "but each is taken as a claim. If they are parts of one loss, give the file a column of the references "
            "without their suffixes, and add the rows up by it."
        )


def _valuations(reading: Reading) -> Iterator[str]:
    """Yield what is lost or counted twice, if rows that seem to be valuations were read in another way."""
    listing = reading.listing
    timeline = reading.timeline
    if not listing or not timeline or not timeline.are_valuations or reading.options.latest_by:
        return
    claim = quoted(reading.body.headings[listing.claim_column])
    keys = listing.keys[np.setdiff1d(reading.rows(CLAIM), reading.filtered, assume_unique=True)]
    claims = np.unique(keys).size
    if claims < keys.size:
        yield (
            "The rows seem to be valuations. Unless each claim is taken at its last valuation, by "
            f"{claim}, it counts several times."
        )
    elif timeline.column in reading.where and (lost := np.unique(listing.keys[reading.rows(CLAIM)]).size - claims):
        yield (
            f"The filter leaves out {counted(lost, 'claim')} not listed at that valuation date, as closed claims often "
            f"are not. To keep them, take each claim at its last valuation, by {claim}, with no such filter."
        )


def _caps(reading: Reading) -> Iterator[str]:
    """Yield the signs of a cap for which there is no limit to use."""
    options = reading.options
    if reading.capped_parts is not None and reading.capped_column is not None:
        part = quoted(reading.body.headings[reading.capped_column])
        limit = quoted(reading.body.headings[reading.capped_parts])
        yield (
            f"In some rows {part} sits at its {limit}, so a part of those claims is capped and the fits are too light "
            f"for losses with no limit. To allow for it, choose {part} as the amounts, with {limit} as each claim's "
            "limit, and model the rest separately."
        )
    elif reading.capped_parts is not None:
        yield (
            f"Some rows sit at their {quoted(reading.body.headings[reading.capped_parts])}. Their sums are taken as "
            "they stand, so the fits are of capped amounts."
        )
    elif not (options.limit or options.limit_column or "uncapped" in options.accept) and reading.limit_column is None:
        yield from _piles(reading)


def _piles(reading: Reading) -> Iterator[str]:
    """Yield a warning if claims are piled on the largest amount, or on round amounts that may be their limits."""
    sizes, counts = np.unique(reading.amounts, return_counts=True)
    rounded = is_round(sizes)
    # Where most amounts are round or come several times, they have been rounded, and a tie means little.
    exact = 2 * np.count_nonzero((counts == 1) & ~rounded) > sizes.size
    piled = exact & rounded & (counts > 1)
    tied = counts[-1] > 1 and sizes.size > 1 and (exact or counts[-1] >= _PILED_UP * counts[-_LISTED:-1].max())
    unread = [c.heading for c in unused_columns(reading) if not c.numeric and says(words.LIMIT, c.heading)]
    if piled[:-1].any() and (tied or rounded[-1] or unread):
        piled[-1] |= tied or rounded[-1]
        listed = "; ".join(number_text(size, 12) for size in sizes[piled][::-1][:_LISTED].tolist())
        unusable = f" {quoted(unread[0])} cannot be read as amounts." if unread else ""
        yield (
            f"{counts[piled].sum():,} claims sit at a few round amounts: {listed}. If those are limits and not "
            f"reserves, the claims are capped and the fits are too light.{unusable} To allow for limits, give the "
            "file a column with each claim's limit."
        )
    elif tied:
        yield (
            f"{counts[-1]:,} claims equal the largest amount, {number_text(float(sizes[-1]), 12)}. If they were "
            "capped there, that should be the policy limit."
        )


def _multipliers(reading: Reading) -> Iterator[str]:
    """Yield a line for each column of shares or factors that differ between claims, since none is applied."""
    for column in unused_columns(reading):
        sizes = [np.fmax(*readings(str(cell).rstrip("% "))) for cell in set(column.present)]
        if says(words.MULTIPLIER, column.heading) and len(sizes) > 1 and all(0 <= size <= 100 for size in sizes):
            yield f"{quoted(column.heading)} is not applied. The amounts are taken as they are written."


def _amount(reading: Reading, row: int) -> str:
    return number_text(float(reading.found.values[row]), 12)


def _cell(reading: Reading, row: int) -> str:
    return quoted(reading.body.columns[reading.amount_column or 0][row])


def _rows(reading: Reading, rows: Array) -> str:
    return reading.body.row_name(int(rows[0])) + f" and {rows.size - 1:,} more" * (rows.size > 1)


def _names(names: Sequence[str]) -> str:
    return ", ".join(name[:32] for name in names[:8]) + ", …" * (len(names) > 8)
