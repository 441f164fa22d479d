"""Finds and joins amounts that spill over several cells, because their own marks also separate the file's cells.

In a CSV file, 5,141 with no quotation marks is the two cells 5 and 141. So is 5 141 in text that is parted by spaces,
and a decimal comma likewise puts the cents in a cell of their own. The cells show it: a number of up to three digits is
followed by one of exactly three, row after row.

`reading.py` calls `settle_spills` before it chooses any column. That raises an Ambiguity, a question for the user, and
joins the cells once the answer is "joined". A Body is the table's data rows, and a Profile is a sample of a column.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from engine.core.progress import report_progress
from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import BATCH, GAP, Ambiguity
from engine.files.tables.numbers import is_number, readings
from engine.numerics import Array

# The first group of a number's digits, with any currency before it.
_FIRST_GROUP = re.compile(r"[^\d.,]{0,5}[1-9]\d{0,2}")
_LATER_GROUP = re.compile(r"\d{3}(?:[.,]\d+)?[^\d.,]{0,5}")  # a later group, with any decimals and currency after it
# A number that is grouped in the Indian way, such as 3,83,138.
_LAKHS = re.compile(r"[^\d.,]{0,5}[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d+)?[^\d.,]{0,5}(?=,|$)")
_BEFORE_CENTS = re.compile(r"[^\d.,]{0,5}(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)")
_CENTS = re.compile(r"\d\d[^\d.,]{0,5}")
_MIN_ROWS = 4  # rows whose cells must look like groups, where the headings speak against it
_LONGEST_NUMBER = 5  # cells that one number may fill, which reaches hundreds of trillions


@dataclass(frozen=True)
class Spill:
    """The finding that the numbers of one column run on into the next columns."""

    column: int  # where the numbers start
    row: int  # a row in which one runs on, as an example
    cents: bool  # it is the cents that run on, and not the thousands
    headed_width: int  # the number of columns up to the last that has a heading


def settle_spills(body: Body, columns: Sequence[Profile], options: Options) -> bool:
    """Ask about numbers that seem to be cut up, or join them as the user has said. Return whether cells changed."""
    separator = body.parts[0].grid.separator
    if separator not in (",", " ") or "apart" in options.accept:
        return False
    spills = [spill for column in columns[: body.width - 1] if (spill := _spill_from(body, columns, column.index))]
    if not spills:
        return False
    spill = spills[0]
    cells = body.row(spill.row)
    number = separator.join(cells[spill.column : spill.column + _cells_in_number(cells, spill)])
    has_more = any(cells[spill.headed_width :])
    sign = "has more cells than there are headings" if has_more else "may have a number that is split across cells"
    question = f"In the file, {body.row_name(spill.row)} {sign}. Is {quoted(number)} one number?"
    # With commas, cells that are kept apart would leave numbers under no heading, and such a row is refused.
    answer_apart = {} if has_more and separator == "," else accepting("No, they are separate cells", "apart")
    if _has_other_amounts(columns, spill):
        message = (
            f"{question} If so, Tailsum cannot tell where one amount ends and the next begins. Save the file again "
            "with no thousands separators, or as a workbook."
        )
        raise Ambiguity(message, answer_apart) if answer_apart else ModelError(message)
    if "joined" not in options.accept:
        if not answer_apart:
            question += " If not, give every column a heading in the file."
        raise Ambiguity(question, accepting("Yes, join the split numbers", "joined") | answer_apart)
    _join(body, spill, separator)
    return True


def _headed_width(body: Body) -> int:
    """Return the number of columns up to the last that has a heading, or of all if none has."""
    return max((k + 1 for k in range(body.width) if body.names[k]), default=body.width)


def _names_money(heading: str) -> bool:
    """Return whether the heading is that of claim amounts, or of a part of them."""
    named = any(says(pattern, heading) for pattern in (words.PLAIN, words.WHOLE, words.PAID, words.RESERVED))
    return named and not says(words.LABEL, heading) and not says(words.DATE, heading)


def _spill_from(body: Body, columns: Sequence[Profile], index: int) -> Spill | None:
    """Return the evidence that the numbers of this column run on into the next, if there is enough."""
    column = columns[index]
    following = columns[index + 1]
    by_commas = body.parts[0].grid.separator == ","
    is_label = says(words.LABEL, column.heading) or says(words.DATE, column.heading)
    numbers_the_rows = column.counts_up and not _names_money(column.heading)
    if not column.numeric or column.holds_dates or numbers_the_rows or (by_commas and is_label):
        return None
    # Where the next column is mostly empty or text, a few numbers in it may lie anywhere in a long file.
    step = body.stride if following.numeric else 1
    next_cells = body.columns[index + 1][::step]
    rows = [row * step for row, cell in enumerate(next_cells) if cell[:1].isdigit() and len(cell) < 16]
    rows = [row for row in rows[:BATCH] if is_number(body.columns[index + 1][row])]
    headed_width = _headed_width(body)
    for cents in (False, True) if by_commas else (False,):
        cut_rows = [row for row in rows if _cells_in_number(body.row(row), Spill(index, row, cents, headed_width)) > 1]
        nearly_all_cut = cut_rows and len(cut_rows) >= NEARLY_ALL * len(rows)
        if nearly_all_cut and _is_beyond_chance(body, columns, index, cut_rows, cents):
            return Spill(index, cut_rows[0], cents, headed_width)
    return None


def _is_beyond_chance(body: Body, columns: Sequence[Profile], index: int, cut_rows: Sequence[int], cents: bool) -> bool:
    """Return whether it is unlikely to be chance that the cells of these rows could be joined.

    The "tails" are the cells after column `index`. They are convincing if they push the row beyond its headings, start
    with 0 as no separate number would, or vary as the last digits of amounts do.
    """
    column = columns[index]
    following = columns[index + 1]
    tails = [body.columns[following.index][row] for row in cut_rows]
    headed_width = _headed_width(body)
    overflowing = sum(any(body.row(row)[headed_width:]) for row in cut_rows) > NEARLY_ALL * len(cut_rows)
    padded = any(tail.startswith("0") for tail in tails)
    varied = len(tails) >= _MIN_ROWS and 2 * len(set(tails)) > min(len(tails), 100)
    if cents:
        grouped = any("." in body.columns[column.index][row] for row in cut_rows)
        like_cents = padded and any(tail[:2] > "31" for tail in tails) and not says(words.LABEL, following.heading)
        convincing = varied and (like_cents or (grouped and not words.is_known(following.heading)))
        return (overflowing or convincing) if _names_money(column.heading) else (convincing and not column.heading)
    if (column.values >= 1000).any() and not overflowing:
        return False  # this column is written with no thousands separator
    if overflowing:
        return True
    if _names_money(column.heading):
        return padded or varied or not words.is_known(following.heading)
    amounts = [other for other in columns if other.numeric and _names_money(other.heading)]
    if amounts == [following] and body.parts[0].grid.separator == " ":
        return varied  # the words of a heading may have been counted off against the groups of digits
    if amounts:
        return padded and says(words.OTHER, column.heading) and not any((c.values >= 1000).any() for c in amounts)
    return varied or not following.numeric or (padded and not following.heading)


def _has_other_amounts(columns: Sequence[Profile], spill: Spill) -> bool:
    """Return whether a later column is headed as money too, so that its numbers may be cut up as well."""
    if not _names_money(heading := columns[spill.column].heading) and not says(words.OTHER, heading):
        return False
    later = [column for column in columns[spill.column + 1 :] if column.values.size]
    return any(_names_money(column.heading) or says(words.OTHER, column.heading) for column in later)


def _cells_in_number(cells: Sequence[str], spill: Spill) -> int:
    """Return how many cells of a row the number takes that starts in the spill's column."""
    first, *rest = cells[spill.column : spill.column + _LONGEST_NUMBER]
    if spill.cents:
        return 2 if _BEFORE_CENTS.fullmatch(first) and _CENTS.fullmatch(rest[0]) else 1
    # Groups of two digits could as well be ages or codes, so they count only in a row that has cells to spare.
    unquoted = takewhile(lambda cell: "," not in cell, [first, *rest])
    if any(cells[spill.headed_width :]) and (lakhs := _LAKHS.match(",".join(unquoted))):
        return lakhs[0].count(",") + 1
    if not _FIRST_GROUP.fullmatch(first):
        return 1
    length = 1
    for cell in rest:
        if not _LATER_GROUP.fullmatch(cell):
            break
        length += 1
        if not cell.isdigit():
            break  # its decimals or its currency end the number
    return length


def _join(body: Body, spill: Spill, separator: str) -> None:
    """Make one cell of each number, and move the cells after it back into their columns."""
    start = spill.column
    columns = [list(column) for column in body.columns[start : body.width]]
    body.columns[start : body.width] = columns
    for row in range(body.height):
        if row % BATCH == 0:
            report_progress()
        cells = body.row(row)
        length = _cells_in_number(cells, spill)
        if length == 1:
            continue
        rest = cells[start + length :]
        takes_too_many = length > 2 and start + 1 < spill.headed_width - 1 and not any(rest)
        spare = cells[spill.headed_width + length - 1 :]
        leaves_numbers = separator == "," and any(spare) and any(map(is_number, [rest[0], *spare]))
        if takes_too_many or leaves_numbers:
            raise ModelError(
                f"{body.row_name(row)}: Tailsum cannot tell where the amount in "
                f"{quoted(separator.join(cells[start:]).rstrip(separator))} ends. Save the file again with no "
                "thousands separators, or as a workbook"
            )
        number = _joined_number(cells[start : start + length], spill.cents)
        moved = [number, *rest, *[""] * (length - 1)]
        for column, cell in zip(columns, moved, strict=True):
            column[row] = cell
    if separator == " " and not _names_money(body.headings[start]) and not any(body.columns[-1]):
        # The words of the headings were counted off against the groups of digits.
        heading = " ".join(names[0] for names in body.names[start:] if names)
        if heading and start == body.width - 2:
            body.headings[start] = heading
            body.names[start] = [heading]


def _joined_number(groups: list[str], cents: bool) -> str:
    """Return these cells as one number. With spaces between its thousands, it reads alike under either decimal mark."""
    if len(groups) > 2 and len(groups[1]) == 2:  # lakhs are regrouped in thousands
        leading = re.sub(r"(?<=\d)(?=(?:\d{3})+$)", " ", "".join(groups[:-1]))
        groups = [leading, groups[-1]]
    return ("," if cents else " ").join(groups)


def check_stray_numbers(body: Body, amount_column: int, values: Array, options: Options) -> None:
    """Ask about a row of text that is parted by spaces, if it has a further number that is larger than its amount.

    A number within a description moves the rest of its row along, so that the amount is taken from the wrong cell.
    """
    if body.parts[0].grid.separator not in (" ", GAP) or "apart" in options.accept:
        return
    for column in range(amount_column + 1, body.width):
        sample = body.sample(column)
        if body.names[column] or 2 * sample.count("") < len(sample):
            continue
        cells = body.columns[column]
        row = next((row for row, cell in enumerate(cells) if cell and np.fmax(*readings(cell)) > values[row]), None)
        if row is not None:
            raise Ambiguity(
                f"{body.row_name(row).capitalize()} has an extra number, {quoted(cells[row])}, so its cells may have "
                f"shifted. Is {quoted(body.columns[amount_column][row])} really that row's claim amount? If not, "
                "separate the file's cells with semicolons or tabs.",
                accepting("Yes, that is the claim amount", "apart"),
            )
