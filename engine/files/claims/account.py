"""Writes the account of how a claims file was read: which columns were taken, and which rows were left out and why.

Every function takes a finished Reading, which is the record of the file's columns and of what became of each row. The
command line prints `account`, the study keeps it, and the import page shows `tally` and `notes`. These lines only
inform. What could make the fits wrong is in `warnings.py`, which shares the small helpers at the end.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from engine.core.figure import number_text
from engine.errors import quoted
from engine.files.claims.findings import (
    BLANK,
    TEXT,
    ZERO,
    BandEntries,
    Reading,
)
from engine.files.claims.profiles import Rank
from engine.files.claims.unused import unused_columns
from engine.files.tables.numbers import is_nil
from engine.numerics import Array
from engine.views.wording import counted

MAX_LISTED = 12  # rows, years or amounts that one line names
MAX_EXAMINED = 5000  # rows that a check examines one by one, which bounds its time on a long file
_MAX_NAMES = 8  # headings or sheets that one line names
_LONGEST_NAME = 32  # characters that are shown of each
# What follows "3 rows" for each reason to leave rows out.
_ROWS_OF = {
    "blank": "with no value",
    "text": "with text in place of a number",
    "a cell error": "with a spreadsheet error",
    "zero": "with a value of zero",
    "negative": "with a negative value",
    "a total": "of totals",
    "having no date": "with no date",
    "having an implausible date": "with an implausible date",
    "a copy": "duplicating other rows",
    "an earlier valuation": "superseded by a later valuation",
    "a title": "of title text",
    "another table": "belonging to another table",
}


def origin(reading: Reading) -> dict[str, str]:
    """Return where the claims came from, under "amounts" and, if there are any, "dates", "counts" and "sheet"."""
    body = reading.body
    columns = {"amounts": reading.amount_column, "dates": reading.date_column}
    names = {role: body.headings[column] for role, column in columns.items() if column is not None}
    if reading.bands:
        for role, indices in (("amounts", reading.amount_sources), ("counts", reading.bands.count_columns)):
            names[role] = ", ".join(body.headings[column] for column in indices)
    if body.sheets[0]:
        names["sheet"] = ", ".join(body.sheets)
    return names


def account(reading: Reading) -> list[str]:
    """Return a line on the columns taken, a line for each reason for which rows were left out, and the notes."""
    lines = [_columns_read(origin(reading))]
    left_out = reading.left_out()
    for sheet, reasons in left_out.items():
        of_sheet = f" of sheet {quoted(sheet)}" if len(left_out) > 1 else ""
        for reason, rows in reasons.items():
            noun = "rows" if rows.size > 1 else "row"
            numbers = ", ".join(map(str, rows[:MAX_LISTED]))
            if rows.size > MAX_LISTED:
                numbers += ", …"
            lines.append(f"Left out {rows.size:,} {noun} {_ROWS_OF[reason]}: {noun} {numbers}{of_sheet}")
    return lines + notes(reading)


def _columns_read(names: dict[str, str]) -> str:
    """Return a sentence on the columns and the sheet that were read, given their `origin`."""
    columns = [f"the {role} from the column {quoted(name)}" for role, name in names.items() if role != "sheet"]
    on_sheet = f", on sheet {quoted(names['sheet'])}" if names.get("sheet") else ""
    return f"Tailsum read {' and '.join(columns)}{on_sheet}."


def tally(reading: Reading) -> str:
    """Return one sentence with the number of rows that were left out for each reason."""
    counts = Counter[str]()
    for reasons in reading.left_out().values():
        counts.update({reason: rows.size for reason, rows in reasons.items()})
    listed = [f"{counted(count, 'row')} {_ROWS_OF[reason]}" for reason, count in counts.items()]
    if reading.filtered.size:
        listed.append(f"{counted(reading.filtered.size, 'row')} excluded by the filter")
    return f"Left out: {'; '.join(listed)}." if listed else "No row is left out."


def notes(reading: Reading) -> list[str]:
    """Return a line for each thing that the reader inferred or passed over without asking."""
    lines = [reading.calendar.note] if reading.calendar and reading.calendar.note else []
    if reading.bands:
        return [*lines, *_notes_on_bands(reading, reading.bands), *_notes_on_sheets(reading)]
    amounts = reading.row_amounts
    for rows, sign in (
        (amounts.suffixed, "a suffix k, m or bn"),
        (amounts.marked, "a note or a mark beside the number"),
    ):
        if rows:
            example = f"{quoted_cell(reading, rows[0])} is read as {amount_text(reading, rows[0])}"
            lines.append(
                f"{counted(len(rows), 'amount')} in the file {'has' if len(rows) == 1 else 'have'} {sign}. For "
                f"example, {example}."
            )
    if reading.wide:
        lines.append(f"{reading.wide.note} Only the last valuation of each claim is used.")
    elif reading.options.latest_by and reading.timeline:
        column = reading.timeline.column
        by = "the order of the rows" if column is None else quoted(reading.body.headings[column])
        lines.append(f"Only the last valuation of each claim is used, going by {by}. {reading.timeline.note}".strip())
    if reading.part_column is not None and reading.options.sum_by and reading.options.latest_by:
        part = quoted(reading.body.headings[reading.part_column])
        lines.append(
            f"The column {part} divides each claim into parts. The last valuation of each part is taken, and the "
            "parts are then added up."
        )
    if reading.respelt:
        lines.append(reading.respelt)
    lines += _terms_taken(reading)
    if unused := [c.index for c in unused_columns(reading) if c.numeric and c.rank > Rank.LABEL]:
        lines.append(
            f"These other columns of numbers were not used: {name_list([reading.body.headings[k] for k in unused])}."
        )
    if nil := sorted(set(nil_years(reading)) - set(years_spanned(reading))):
        lines.append(
            "These years are listed with no claims, and count as years with zero claims: "
            f"{', '.join(map(str, nil[:MAX_LISTED]))}."
        )
    return [*lines, *_notes_on_sheets(reading)]


def _notes_on_bands(reading: Reading, bands: BandEntries) -> Iterator[str]:
    """Yield a line on where the bands start and end, and one on the columns of numbers that were not used."""
    lowest = bands.lower.min()
    highest = bands.upper.max()
    start = f"The bands start at {number_text(lowest, 12)}" + (
        ", and smaller claims are assumed to be unrecorded" if lowest else ""
    )
    if math.isinf(highest):
        yield f"{start}. The top band starts at {number_text(bands.lower.max(), 12)} and has no upper end."
    else:
        yield f"{start}. The top band ends at {number_text(highest, 12)}, and Tailsum assumes that no claim was larger."
    if unused := [c.heading for c in unused_columns(reading) if c.numeric and c.index not in bands.count_columns]:
        yield f"These other columns of numbers were not used: {name_list(unused)}."


def _terms_taken(reading: Reading) -> Iterator[str]:
    """Yield a line for a column of limits or of thresholds that the reader used without asking."""
    headings = reading.body.headings
    if reading.limit_column is not None:
        yield (
            f"Some claims equal the amount in the column {quoted(headings[reading.limit_column])}, so that column is "
            "used as each claim's policy limit. Claims at their limit are fitted as censored: the full loss may be "
            "larger."
        )
    if reading.threshold_column is not None:
        yield (
            f"No claim is below the amount in the column {quoted(headings[reading.threshold_column])}, so that column "
            "is used as each claim's reporting threshold."
        )


def _notes_on_sheets(reading: Reading) -> Iterator[str]:
    """Yield a line on the sheets that were read together, and one on those that were not read."""
    taken = {table.grid for table in reading.taken}
    if len(taken) > 1:
        yield f"{len(taken)} sheets are read together: {name_list([table.name for table in reading.taken])}."
    unread = [table.grid for table in reading.tables if table.grid not in taken]
    if unread:
        names = dict.fromkeys((grid.name or "(no name)") + (" (hidden)" if grid.hidden else "") for grid in unread)
        yield f"These other sheets hold numbers, but were not read: {name_list(list(names))}."


def nil_years(reading: Reading) -> list[int]:
    """Return the years of the rows that say there was no claim, if those years adjoin the years of the claims."""
    if not reading.calendar or reading.amount_column is None:
        return []
    years = reading.calendar.years
    cells = reading.body.columns[reading.amount_column]
    listed = set(years[reading.rows(ZERO)].tolist())
    for row in reading.rows(BLANK, TEXT)[:MAX_EXAMINED].tolist():
        # A date in a footer is not a year of the table, so an empty amount counts only beside a bare year.
        if years[row] and years[row] not in listed:
            date = "" if reading.date_column is None else reading.body.columns[reading.date_column][row]
            if is_nil(cells[row]) or len(str(date).removesuffix(".0")) <= len("2019/20"):
                listed.add(int(years[row]))
    span = years_spanned(reading)
    near = range(span.start - len(listed) - 1, span.stop + len(listed) + 1)
    return [year for year in listed if year in near]


def years_spanned(reading: Reading) -> range:
    """Return the years from the first claim's to the last claim's, which are none if the claims have no dates."""
    years = reading.years
    return range(0) if years is None else range(int(years.min()), int(years.max()) + 1)


def amount_text(reading: Reading, row: int) -> str:
    """Return the amount that was read from a row, written for a message."""
    return number_text(float(reading.row_amounts.values[row]), 12)


def quoted_cell(reading: Reading, row: int) -> str:
    """Return a row's cell in the column of amounts, as the file has it."""
    return quoted(reading.body.columns[reading.amount_column or 0][row])


def rows_text(reading: Reading, rows: Array) -> str:
    """Return the first of these rows and the number of the others, as in "row 8 and 3 more"."""
    first = reading.body.row_name(int(rows[0]))
    return f"{first} and {rows.size - 1:,} more" if rows.size > 1 else first


def name_list(names: Sequence[str]) -> str:
    """Return the first few names, shortened and joined by commas."""
    listed = ", ".join(name[:_LONGEST_NAME] for name in names[:_MAX_NAMES])
    return f"{listed}, …" if len(names) > _MAX_NAMES else listed
