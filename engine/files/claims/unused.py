"""Checks the columns of a claims file that the reader does not use, in case they change what the amounts mean.

Such a column may count the claims in each row, give each amount its own unit or exchange rate, hold the real amounts in
a form that cannot be read, or mark rows as void. `reading.py` calls `check_unused`, which raises an Ambiguity, a
question for the user, for all but the last. Void rows only bring a warning. A Reading is the record of what was found
in the file, and a Profile is what a sample shows of one column.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.checks import AS_BANDS
from engine.files.claims.currencies import ONE_CURRENCY
from engine.files.claims.findings import Reading
from engine.files.claims.options import accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile, Rank, is_round
from engine.files.claims.units import ONE_UNIT, unit_of
from engine.files.claims.words import says
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy
from engine.numerics import Array
from engine.views.wording import counted

_MIN_ROWS = 6  # rows, from which a pattern in the cells can hardly be chance
_PROPORTIONAL = 0.7  # the correlation of the logarithms, from which amounts grow with a count
_SMALL_COUNT = 10  # claims: in a table of groups, the smallest group seldom has more
_ROUNDING = 0.01  # share of a total by which it may differ from its count times its rounded average
_SCALES = {1, 1e3, 1e6}  # what a column of units may hold as numbers
_SHORT_UNIT = re.compile(r"k|m|units?|1?", re.IGNORECASE)  # and as text, beside words such as "thousands"
_CLAUSE_END = re.compile(r"[-,;:/()]")
_MAX_STATUSES = 1000  # different cells: a column with more is searched only if it is headed as a status or remarks
_NUMBER_IN_TEXT = re.compile(r"\D{0,8}(\d[\d.,' ]*)\D{0,8}")  # a number with a few other characters around it


def unused_columns(reading: Reading) -> list[Profile]:
    """Return the file's columns that have something in them and play no part in the reading."""
    options = reading.options
    names = (options.sum_by, options.threshold_column, options.limit_column, options.split_by)
    used = {reading.body.column_named(name) for name in names if name}
    used |= {*reading.amount_sources, *reading.where}
    roles = (reading.date_column, reading.claim_column, reading.limit_column, reading.threshold_column)
    return [c for c in reading.columns[: reading.body.width] if c.filled and c.index not in (*used, *roles)]


def check_unused(reading: Reading) -> None:
    """Ask about a column that counts each row's claims, gives its unit or currency, or holds unreadable amounts."""
    columns = unused_columns(reading)
    accepted = reading.options.accept
    for column in columns:
        if "units" not in accepted:
            _check_units(reading, column)
        if "currencies" not in accepted:
            _check_exchange_rates(reading, column)
        if not reading.options.column:
            _check_unreadable(reading, column)
        if "grouped" not in accepted and (sign := next(_signs_of_a_count(reading, column, columns), None)):
            raise Ambiguity(
                f"The claims may be grouped: the column {quoted(reading.body.headings[column.index])} seems to give "
                f"the number of claims in each row, since {sign}. Is each row one claim, or one band of claim sizes? "
                "Tailsum cannot fit claims that are grouped in any other way.",
                accepting("Not grouped: each row is one claim", "grouped") | AS_BANDS,
            )


def warnings_of_void_rows(reading: Reading) -> Iterator[str]:
    """Yield a warning for each column that marks some of the claims as void, duplicate, rejected or the like."""
    body = reading.body
    rows = reading.chosen_rows()
    for column in unused_columns(reading):
        cells = body.columns[column.index]
        marks = _void_marks(column, cells)
        if not marks:
            continue
        if marked := [row for row in rows.tolist() if cells[row] in marks]:
            total = number_text(float(reading.row_amounts.values[marked].sum()), 12)
            yield (
                f"The column {quoted(body.headings[column.index])} marks {counted(len(marked), 'row')} that may not "
                f"be valid claims ({body.row_name(marked[0])} says {quoted(cells[marked[0]])}). The marked "
                f"rows add up to {total}, and are included in the fit. To leave them out, filter by that column or "
                "remove them from the file."
            )


def _void_marks(column: Profile, cells: Sequence[Any]) -> set[Any]:
    """Return the cells of a column that say that their rows are no claims.

    Unless the column is headed as a status, the word must stand alone in its clause: "Flight cancelled" is a cause.
    """
    flag = words.spelled(column.heading).removeprefix("is ").removesuffix(" flag").rstrip("?")
    if words.COUNTED.fullmatch(flag):
        return {cell for cell in set(cells) if words.NO.fullmatch(tidy(cell).removesuffix(".0"))}
    if words.VOID.fullmatch(flag):
        return {cell for cell in set(cells) if words.YES.fullmatch(tidy(cell).removesuffix(".0"))}
    is_status = says(words.STATUS, column.heading)
    if column.numeric or column.holds_dates:
        return set()
    distinct = set(cells)
    if len(distinct) > _MAX_STATUSES and not is_status:
        return set()
    texts = {cell: cell.casefold().replace("_", " ") for cell in distinct if isinstance(cell, str)}
    with_void_word = {cell: text for cell, text in texts.items() if words.VOID.search(text)}
    return {
        cell
        for cell, text in with_void_word.items()
        if is_status or any(words.VOID.fullmatch(part.replace("claim", "").strip()) for part in _CLAUSE_END.split(text))
    }


def _check_units(reading: Reading, column: Profile) -> None:
    """Ask about a column that seems to give the amounts different units."""
    if _holds_units(column):
        listed = ", ".join(sorted(map(quoted, set(column.filled))))
        raise Ambiguity(
            f"The column {quoted(reading.body.headings[column.index])} seems to give the amounts different units: "
            f"{listed}. If so, convert the amounts to one unit in the file.",
            ONE_UNIT,
        )


def _holds_units(column: Profile) -> bool:
    """Return whether the column holds nothing but units, such as 1 and 1000 or k and m, and they differ."""
    if column.numeric:
        return bool(set(column.values.tolist()) <= _SCALES and 1 in column.values and np.ptp(column.values) > 0)
    distinct = set(column.filled)
    if len(distinct) > len(_SCALES) + 1:
        return False
    texts = set(map(tidy, distinct))
    if not all(unit_of(text) or _SHORT_UNIT.fullmatch(text) for text in texts):
        return False
    return len(texts) > 1 or (any(map(unit_of, texts)) and "" in column.cells)


def _check_exchange_rates(reading: Reading, column: Profile) -> None:
    """Ask about rates that differ between the rows, unless the file says in what currency the amounts are."""
    if not column.numeric or not says(words.EXCHANGE_RATE, column.heading) or np.unique(column.values).size < 2:
        return
    if reading.currency_column is None and not words.names_a_currency(reading.body.headings[reading.amount_sources[0]]):
        raise Ambiguity(
            f"The column {quoted(column.heading)} looks like an exchange rate, and differs between the rows. Are the "
            "amounts all in one currency? If not, convert them in the file.",
            ONE_CURRENCY,
        )


def _check_unreadable(reading: Reading, column: Profile) -> None:
    """Ask before taking a lesser column only because the one that is headed as the amounts cannot be read."""
    taken = reading.columns[reading.amount_sources[0]]
    if column.numeric or column.holds_dates or column.rank < Rank.PART or taken.rank >= Rank.VAGUE:
        return
    if says(words.LABEL, column.heading) or words.spelled(column.heading) in words.A_CLAIM:
        return
    digits = [match[1] for cell in column.filled if (match := _NUMBER_IN_TEXT.fullmatch(tidy(cell)))]
    # References have one length, whereas amounts differ in size.
    if len(digits) > NEARLY_ALL * len(column.filled) and len(set(map(len, digits))) > 1:
        heading = reading.body.headings[taken.index]
        raise Ambiguity(
            f"Are the claim amounts in the column {quoted(heading)}? The column {quoted(column.heading)} holds text "
            f"such as {quoted(column.filled[0])}, which cannot be read as an amount. If the claims are in "
            f"{quoted(column.heading)}, change that text to plain numbers in the file.",
            {f"Yes, read {heading}": ("column", reading.body.unique_name(taken.index))},
        )


def _signs_of_a_count(reading: Reading, column: Profile, others: list[Profile]) -> Iterator[str]:
    """Yield each reason to think that the column counts the claims of its row. A sample of the rows is judged."""
    if (
        not column.numeric
        or not column.all_integers
        or column.holds_dates
        or column.counts_up
        or (column.values < 0).any()
    ):
        return
    if reading.claim_column is not None and reading.listing is None:
        return  # each row has a claim number of its own
    stride = reading.body.stride
    amounts = reading.row_amounts.values[::stride]
    rows = np.isfinite(amounts) & np.isfinite(column.by_row) & ~reading.totals.is_total[::stride]
    amounts = amounts[rows]
    counts = column.by_row[rows]
    paid = amounts > 0
    if not (counts[paid] > 1).any() or (counts[paid] == 0).any():
        return
    heading = column.heading
    if says(words.COUNT, heading) or says(words.MULTIPLE, heading):
        if not says(words.PAID, heading):
            yield "its heading suggests a count and some of its values are above 1"
        return
    if (words.is_known(heading) and not says(words.NUMBER, heading)) or paid.sum() < _MIN_ROWS:
        return
    if (~paid).any() and not counts[~paid].any() and counts[paid].min() == 1:
        yield "it is 0 in exactly the rows that have no amount"
    for other in others:
        if other is not column and other.numeric and _is_product(amounts, counts, other.by_row[rows]):
            yield f"the amounts equal this column multiplied by {quoted(reading.body.headings[other.index])}"
    if reading.date_column is not None and not reading.columns[reading.date_column].holds_bare_years:
        return  # each row has a date of its own
    years = reading.calendar.years[::stride][rows] if reading.calendar else np.zeros(amounts.size)
    if _is_frequency_table(amounts[paid], counts[paid], years[paid]):
        yield "the amounts look like a list of claim sizes, each given once"
    if counts[paid].min() <= _SMALL_COUNT and _grows_with(amounts[paid], counts[paid]):
        yield "the amounts grow in proportion to this column"


def _is_product(amounts: Array, counts: Array, other: Array) -> bool:
    """Return whether one of the two sums of money is the other times the count."""
    several = counts > 1
    pairs = ((amounts, other), (other, amounts))
    return any(
        np.mean((np.abs(total - counts * average) < _ROUNDING * np.abs(total))[several]) > NEARLY_ALL
        for total, average in pairs
    )


def _is_frequency_table(amounts: Array, counts: Array, years: Array) -> bool:
    """Return whether the sizes stand in order within each year, and are round or have ever fewer claims."""
    steps = np.diff(amounts)[np.diff(years) == 0]
    in_order = steps.size >= _MIN_ROWS - 1 and ((steps > 0).all() or (steps < 0).all())
    if not in_order or np.unique(counts).size < 3 or np.mean(is_round(counts) & (counts >= 50)) > NEARLY_ALL:
        return False
    falling = np.corrcoef(np.log(amounts), np.log(counts))[0, 1] < -_PROPORTIONAL
    return bool(falling or np.mean(is_round(amounts)) > NEARLY_ALL)


def _grows_with(amounts: Array, counts: Array) -> bool:
    """Return whether the amounts are roughly proportional to the counts, as the totals of groups of claims are."""
    if not np.ptp(amounts) or np.unique(counts).size < 3:
        return False
    logs = np.log([counts, amounts])
    slope = np.polyfit(logs[0], logs[1], 1)[0]
    return bool(np.corrcoef(logs)[0, 1] > _PROPORTIONAL and abs(slope - 1) < 0.5 and amounts.size >= 2 * _MIN_ROWS)
