"""Columns that the reading does not use, but whose cells show that they could change what the amounts mean."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.findings import Reading
from engine.files.claims.options import accepting
from engine.files.claims.profiles import MOST, Profile, Rank, is_round
from engine.files.claims.wording import unit_of
from engine.files.claims.words import says
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy
from engine.numerics import Array
from engine.views.wording import counted

_LEAST_ROWS = 6  # from which a pattern in the cells can hardly be chance
_PROPORTIONAL = 0.7  # the correlation of the logarithms, from which amounts grow with a count
_SMALL_COUNT = 10  # claims: in a table of groups, the smallest group seldom has more
_ROUNDING = 0.01  # of a total, by which it may differ from its count times its rounded average
_SCALES = {1, 1e3, 1e6}
_SHORT_UNIT = re.compile(r"k|m|units?|1?", re.IGNORECASE)
_CLAUSE_END = re.compile(r"[-,;:/()]")
_MOST_STATUSES = 1000  # different cells: a column with more is searched only if it is headed as a status or remarks
_DRESSED_AMOUNT = re.compile(r"\D{0,8}(\d[\d.,' ]*)\D{0,8}")


def unused_columns(reading: Reading) -> list[Profile]:
    """Return the file's columns that have something in them and play no part in the reading."""
    options = reading.options
    names = (options.sum_by, options.threshold_column, options.limit_column, options.split_by)
    used = {reading.body.named(name) for name in names if name}
    used |= {*reading.added, *reading.where}
    roles = (reading.date_column, reading.claim_column, reading.limit_column, reading.threshold_column)
    return [c for c in reading.columns[: reading.body.width] if c.present and c.place not in (*used, *roles)]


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
                f"The claims may be grouped: {quoted(reading.body.headings[column.place])} seems to give each row a "
                f"number of claims, since {sign}. A fit needs a file with a row for each claim.",
                accepting("They are not grouped: go on", "grouped"),
            )


def cautions_of_void_rows(reading: Reading) -> Iterator[str]:
    """Yield a warning for each column that marks some of the claims as void, duplicate, rejected or the like."""
    body = reading.body
    rows = reading.chosen_rows()
    for column in unused_columns(reading):
        cells = body.columns[column.place]
        if not (marks := _void_marks(column, cells)):
            continue
        if marked := [row for row in rows.tolist() if cells[row] in marks]:
            total = number_text(float(reading.found.values[marked].sum()), 12)
            yield (
                f"{quoted(body.headings[column.place])} marks {counted(len(marked), 'row')} that may not count, as "
                f"with {quoted(cells[marked[0]])} in {body.row_name(marked[0])}. Such rows add up to {total}, and are "
                "fitted with the others. To leave them out, filter by that column or remove them from the file."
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
    if column.numeric or column.dated or (len(distinct := set(cells)) > _MOST_STATUSES and not is_status):
        return set()
    texts = {cell: cell.casefold().replace("_", " ") for cell in distinct if isinstance(cell, str)}
    found = {cell: text for cell, text in texts.items() if words.VOID.search(text)}
    return {
        cell
        for cell, text in found.items()
        if is_status or any(words.VOID.fullmatch(part.replace("claim", "").strip()) for part in _CLAUSE_END.split(text))
    }


def _check_units(reading: Reading, column: Profile) -> None:
    marks = set(column.present)
    if column.numeric:
        are_units = set(column.values.tolist()) <= _SCALES and 1 in column.values and np.ptp(column.values) > 0
    else:
        texts = {tidy(mark) for mark in marks} if len(marks) <= len(_SCALES) + 1 else {"other"}
        named = all(unit_of(text) or _SHORT_UNIT.fullmatch(text) for text in texts)
        are_units = named and (len(texts) > 1 or (any(map(unit_of, texts)) and "" in column.cells))
    if are_units:
        listed = ", ".join(sorted(map(quoted, marks)))
        raise Ambiguity(
            f"{quoted(reading.body.headings[column.place])} seems to give each amount a unit of its own: {listed}. If "
            "it does, write the amounts all alike in the file.",
            accepting("They are all in one unit", "units"),
        )


def _check_exchange_rates(reading: Reading, column: Profile) -> None:
    """Ask about rates that differ between the rows, unless the file says in what currency the amounts are."""
    if not column.numeric or not says(words.EXCHANGE_RATE, column.heading) or np.unique(column.values).size < 2:
        return
    if reading.currency_column is None and not words.names_a_currency(reading.body.headings[reading.added[0]]):
        raise Ambiguity(
            f"{quoted(column.heading)} differs between the rows. Are the amounts in one currency? If not, convert "
            "them in the file.",
            accepting("The amounts are all in one currency", "currencies"),
        )


def _check_unreadable(reading: Reading, column: Profile) -> None:
    """Ask before taking a lesser column only because the one that is headed as the amounts cannot be read."""
    taken = reading.columns[reading.added[0]]
    if column.numeric or column.dated or column.rank < Rank.PART or taken.rank >= Rank.VAGUE:
        return
    if says(words.LABEL, column.heading) or words.spelled(column.heading) in words.A_CLAIM:
        return
    digits = [found[1] for cell in column.present if (found := _DRESSED_AMOUNT.fullmatch(tidy(cell)))]
    # References have one length, whereas amounts differ in size.
    if len(digits) > MOST * len(column.present) and len(set(map(len, digits))) > 1:
        heading = reading.body.headings[taken.place]
        raise Ambiguity(
            f"{quoted(column.heading)} holds text such as {quoted(column.present[0])}, which cannot be read as an "
            f"amount. To use it, correct it in the file. Or does {quoted(heading)} hold the claims?",
            {f"Yes, {heading} does": ("column", reading.body.key(taken.place))},
        )


def _signs_of_a_count(reading: Reading, column: Profile, others: list[Profile]) -> Iterator[str]:
    """Yield each reason to think that the column counts the claims of its row. A sample of the rows is judged."""
    if not column.numeric or not column.whole or column.dated or column.counts_up or (column.values < 0).any():
        return
    if reading.claim_column is not None and reading.listing is None:
        return  # each row has a claim number of its own
    stride = reading.body.stride
    amounts = reading.found.values[::stride]
    rows = np.isfinite(amounts) & np.isfinite(column.by_row) & ~reading.totals.rows[::stride]
    amounts = amounts[rows]
    counts = column.by_row[rows]
    paid = amounts > 0
    if not (counts[paid] > 1).any() or (counts[paid] == 0).any():
        return
    heading = column.heading
    if says(words.COUNT, heading) or says(words.MULTIPLE, heading):
        if not says(words.PAID, heading):
            yield "it is headed as a count and is above 1 in some rows"
        return
    if (words.is_known(heading) and not says(words.NUMBER, heading)) or paid.sum() < _LEAST_ROWS:
        return
    if (~paid).any() and not counts[~paid].any() and counts[paid].min() == 1:
        yield "it is 0 in just those rows that have no amount"
    for other in others:
        if other is not column and other.numeric and _is_product(amounts, counts, other.by_row[rows]):
            yield f"it is the ratio between the amounts and {quoted(reading.body.headings[other.place])}"
    if reading.date_column is not None and not reading.columns[reading.date_column].bare_years:
        return  # each row has a date of its own
    years = reading.calendar.years[::stride][rows] if reading.calendar else np.zeros(amounts.size)
    if _is_frequency_table(amounts[paid], counts[paid], years[paid]):
        yield "the amounts are a list of sizes, each of which comes once"
    if counts[paid].min() <= _SMALL_COUNT and _grows_with(amounts[paid], counts[paid]):
        yield "the amounts grow in proportion to it"


def _is_product(amounts: Array, counts: Array, other: Array) -> bool:
    """Return whether one of the two sums of money is the other times the count."""
    several = counts > 1
    pairs = ((amounts, other), (other, amounts))
    return any(
        np.mean((np.abs(total - counts * each) < _ROUNDING * np.abs(total))[several]) > MOST for total, each in pairs
    )


def _is_frequency_table(amounts: Array, counts: Array, years: Array) -> bool:
    """Return whether the sizes stand in order within each year, and are round or have ever fewer claims."""
    steps = np.diff(amounts)[np.diff(years) == 0]
    in_order = steps.size >= _LEAST_ROWS - 1 and ((steps > 0).all() or (steps < 0).all())
    if not in_order or np.unique(counts).size < 3 or np.mean(is_round(counts) & (counts >= 50)) > MOST:
        return False
    falling = np.corrcoef(np.log(amounts), np.log(counts))[0, 1] < -_PROPORTIONAL
    return bool(falling or np.mean(is_round(amounts)) > MOST)


def _grows_with(amounts: Array, counts: Array) -> bool:
    if not np.ptp(amounts) or np.unique(counts).size < 3:
        return False
    logs = np.log([counts, amounts])
    slope = np.polyfit(logs[0], logs[1], 1)[0]
    return bool(np.corrcoef(logs)[0, 1] > _PROPORTIONAL and abs(slope - 1) < 0.5 and amounts.size >= 2 * _LEAST_ROWS)
