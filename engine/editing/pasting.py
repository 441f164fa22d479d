"""Takes a spreadsheet's cells into a grid. Columns go by their headings and rows by their names, if those come too."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.core.progress import tell
from engine.distributions.summary import listed
from engine.editing.money import without_currency
from engine.editing.pasted_headings import (
    account_of_units,
    cells_of,
    check_one_currency,
    count_known,
    headings_of,
    tidy_cell,
    with_units,
)
from engine.editing.risk_rows import RiskRows
from engine.errors import ModelError, Place, cause_of, quoted
from engine.views.rows import NAME, Column, Read, Rows, simplified

MAX_CHARACTERS = 5_000_000  # 2,000 risks take a tenth of this
MAX_COLUMNS = 1000  # the widest grid, of correlations, has 300
_NUMBER = Parameter("", "")
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    """Where cells go that do not say so themselves.

    `rows` run from the first chosen one down, as they are shown, and `columns` from the first chosen one across, with
    None for a column of figures. One pasted cell fills the `chosen` numbers of rows and columns.
    """

    rows: Sequence[int]
    columns: Sequence[Column | None]
    chosen: tuple[int, int] = (1, 1)


def pasted(rows: Rows, text: str, read: Read, target: Target, figures: Collection[str] = ()) -> tuple[FrozenTable, str]:
    """Return the new draft, and an account of what changed. Columns headed like the `figures` are passed over."""
    lines = _lines(text, rows)
    if isinstance(rows, RiskRows) and _is_correlation_matrix(lines, read):
        first = "" if rows.draft.at(("total", "dependence", "copula")) else "choose a copula under Dependence, and "
        raise ModelError(f"these cells look like a correlation matrix; {first}paste them on the Correlations tab")
    names = _Names(rows)
    headings = headings_of(rows, lines, figures)
    columns: Sequence[Column | None] = target.columns[: max(map(len, lines))]
    if headings:
        columns = [heading.column for heading in headings]
        lines = lines[1:]
    elif len(lines) == len(lines[0]) == 1:
        columns = target.columns
        lines = [lines[0] * target.chosen[1]] * target.chosen[0]
    elif len(lines[0]) > 1 and names.find(lines[0][0]) and isinstance(read(_NUMBER, lines[0][0]), str):
        columns = [*rows.columns, *[None] * 2 * len(figures)]  # whole rows, wherever they are dropped
        if len(lines[0]) > len(rows.columns) and len(lines[0]) != len(columns):
            raise ModelError("these rows do not match the table's columns; copy their headings too")

    numeric = [k for k, column in enumerate(columns) if column and column.parameter.kind in ("number", "integer")]
    amounts = [line[k] for line in lines for k in numeric if k < len(line)]
    check_one_currency(headings, amounts)
    _check_marks(without_currency("\0".join(amounts)).split("\0"), read)
    if any(heading.suffix for heading in headings):
        lines = [with_units(headings, line) for line in lines]

    changes = _changes(rows, names, columns, lines, read, target, headed=bool(headings))
    account = [_account(rows, changes), *account_of_units(headings)]
    passed_over = [k for k, column in enumerate(columns) if column is None and any(cells_of(lines, k))]
    if passed_over:
        results = [quoted(headings[k].text) for k in passed_over] if headings else []
        account.append(f"Results are computed, so {listed(results, 2) if results else 'those pasted'} went unused.")
    return rows.changed(changes) if changes else rows.draft, " ".join(account)


def _is_correlation_matrix(lines: Sequence[Sequence[str]], read: Read) -> bool:
    """Return whether the same names run across the top and down the side, around numbers from -1 to 1."""
    across = [simplified(cell) for cell in lines[0][1:] if cell]
    down = [simplified(line[0]) for line in lines[1:] if any(line)]
    if len(across) < 2 or sorted(across) != sorted(down) or not isinstance(read(_NUMBER, across[0]), str):
        return False
    values = (read(_NUMBER, cell) for line in lines[1:] for cell in line[1:] if cell)
    return all(isinstance(value, int | float) and abs(value) <= 1 for value in values)


def _changes(
    rows: Rows,
    names: _Names,
    columns: Sequence[Column | None],
    lines: Sequence[Sequence[str]],
    read: Read,
    target: Target,
    headed: bool,
) -> dict[int, dict[Place, Any]]:
    """Return the values that the lines change, by row. Rows past the last are new."""
    place = next((k for k, column in enumerate(columns) if column and column.keys == NAME), None)
    given = [] if place is None else cells_of(lines, place)
    by_name = bool(given) and (headed or (len(lines[0]) > 1 and any(map(names.find, given))))
    stated: dict[int, dict[Place, Any]] = {}
    changes: dict[int, dict[Place, Any]] = {}
    following = len(rows)
    seen: set[str] = set()
    for index, line in enumerate(lines):
        tell("Pasting", index / len(lines))
        found = names.find(given[index]) if by_name else target.rows[index : index + 1]
        if not any(line) and (headed or by_name or not found):
            continue
        if given and index and not found and _TOTAL.fullmatch(given[index]):
            raise ModelError(f"row {index + 1 + headed} is named {quoted(given[index])}; leave out a row of totals")
        try:
            if by_name and given[index] and len(found) < 2 and tidy_cell(given[index]) in seen:
                raise ModelError(f"{quoted(given[index])} comes twice")
            if not found and following >= rows.most:
                raise ModelError(f"there is room for only {rows.most:,} {rows.noun}s")
            each = {
                row: _values(rows, row, columns, line, read, not (by_name and found)) for row in found or [following]
            }
            stated |= each if len(each) == 1 else {}
            each = {row: _differing(rows, row, values) for row, values in each.items()}
            if all(each.values()) and all(rows.alters(row, values) for row, values in each.items()):
                if len(each) > 1 or each.keys() & changes.keys():
                    raise ModelError(f"{quoted(given[index])} names more than one row; give each a name of its own")
                changes |= each
                following += not found
        except ModelError as error:
            unmatched = f"no {rows.noun} is named {quoted(given[index])}, and " if by_name and not found else ""
            raise ModelError(f"row {index + 1 + headed}: {unmatched}{cause_of(error)}") from None
        seen.update(map(tidy_cell, given[index : index + 1]))
    rows.check(stated)
    return changes


class _Names:
    """Finds rows by name: as it is written or, failing that, whatever its capitals and hyphens."""

    def __init__(self, rows: Rows) -> None:
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for row in range(len(rows)):
            self._exact.setdefault(name := tidy_cell(rows.name(row)), []).append(row)
            self._loose.setdefault(simplified(name), []).append(row)

    def find(self, cell: str) -> Sequence[int]:
        return self._exact.get(tidy_cell(cell)) or self._loose.get(simplified(tidy_cell(cell)), [])


def _lines(text: str, rows: Rows) -> list[list[str]]:
    """Return the cells of each line, without the spaces around them."""
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"the clipboard holds more than the limit of {MAX_CHARACTERS:,} characters")
    text = re.sub(r"(?<!\r)\r+\n", "\n", text.lstrip("\ufeff")).replace("\r", "\n").rstrip("\n")
    first = text.partition("\n")[0]
    separator = "\t" if "\t" in text else _separator(first, rows)
    if separator == "," and first.count(",") == first.count(", "):  # then the commas in 5,000,000 separate nothing
        spaced = re.sub(r'("[^"]*")|,(?: +|$)', lambda found: found[1] or "\t", text, flags=re.MULTILINE)
        if "\t" in spaced.partition("\n")[2]:
            text = spaced
            separator = "\t"
    try:
        lines = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error as error:
        raise ModelError(f"the clipboard does not hold a table ({error})") from None
    if any("".join(line[MAX_COLUMNS:]).strip() for line in lines):
        raise ModelError(f"the clipboard holds more than the limit of {MAX_COLUMNS:,} columns")
    lines = [[cell.strip() for cell in line[:MAX_COLUMNS]] or [""] for line in lines]
    if not any(map(any, lines)):
        raise ModelError("the clipboard holds no cells")
    unquoted = re.sub(r'"[^"]*"', "", text) if separator == "," else ""
    if split := re.search(r"(?:^|,)[^\d,\n]?\d{1,3},0\d\d(?![^,\n])", unquoted, re.MULTILINE):
        raise ModelError(f"commas separate these cells, so {quoted(split[0].lstrip(','))} must be put in quotes")
    # A matrix may come with nothing at all in its corner.
    if len(lines) > 1 and len(lines[-1]) == len(lines[0]) + 1 and [line[0] for line in lines[1:]] == lines[0]:
        lines[0] = ["", *lines[0]]
    return lines


def _separator(first_line: str, rows: Rows) -> str:
    """Return the mark between the cells of a text with no tabs.

    A semicolon or a comma may be part of one cell, so it counts only in a line of headings.
    """
    for mark in ";,":
        cells = [cell.strip(' "') for cell in first_line.split(mark)[:MAX_COLUMNS]]
        if len(cells) > 1 and (count_known(rows, cells) > 1 or "name" in map(str.casefold, cells)):
            return mark
    return "\t"


def _check_marks(cells: Sequence[str], read: Read) -> None:
    """One mark cannot part thousands in one cell and decimals in another, as it would in 1,125 and 0,8."""
    for mark in (mark for mark in ".," if read(_NUMBER, f"1{mark}000") == 1000):
        thousands = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}} ?[a-zA-Z]*")
        decimal = re.compile(rf"[-+]?\d*[{mark}]\d+ ?[%a-zA-Z]*")
        unclear = next(filter(thousands.fullmatch, cells), None)
        if unclear and (other := next((c for c in cells if decimal.fullmatch(c) and not thousands.fullmatch(c)), None)):
            raise ModelError(
                f'"{mark}" parts thousands here, but decimals in {quoted(other)}, so {quoted(unclear)} is unclear'
            )


def _values(
    rows: Rows, row: int, columns: Sequence[Column | None], line: Sequence[str], read: Read, renames: bool
) -> dict[Place, Any]:
    """What one line gives. A cell may give several values, so cells can disagree."""
    if any(line[len(columns) :]):
        raise ModelError("there are more cells than columns")
    values: dict[Place, Any] = {}
    cells = [(column, cell) for column, cell in zip(columns, line, strict=False) if column]
    for column, cell in sorted(cells, key=lambda each: each[0].keys == NAME):
        if column.keys == NAME:
            if not renames or (row < len(rows) and tidy_cell(cell) == tidy_cell(rows.name(row))):
                continue
            cell = "" if rows.implies(row, values, tidy_cell(cell)) else tidy_cell(cell)
        for keys, value in rows.understood(row, column, cell, read).items():
            if value and isinstance(value, str) and column.parameter.kind not in ("choice", "text"):
                raise ModelError(f"{simplified(column.heading)}: {getattr(value, 'complaint', 'cannot be read')}")
            if values.get(keys) in ("", None):
                values[keys] = tuple(value) if isinstance(value, list) else value
            elif cell and not _same(value, values[keys]):
                raise ModelError(f"its {simplified(column.heading)}, {quoted(cell)}, contradicts its other cells")
    return values


def _differing(rows: Rows, row: int, values: dict[Place, Any]) -> dict[Place, Any]:
    """Those that are not the row's own already. Another family takes all that are given."""
    if row >= len(rows):
        return values
    differing = {
        keys: value for keys, value in values.items() if keys == NAME or not _same(value, rows.value(row, keys))
    }
    return values if any(keys[-1] == "family" for keys in differing) else differing


def _same(value: Any, own: Any) -> bool:
    if isinstance(value, str) and isinstance(own, str):
        return simplified(value) == simplified(own)
    if isinstance(value, float) and isinstance(own, float):  # a spreadsheet keeps 15 digits
        return math.isclose(value, own, rel_tol=1e-14)
    return bool(value == own) or (value in ("", None) and own is None)


def _account(rows: Rows, changes: dict[int, dict[Place, Any]]) -> str:
    if changes and (own := rows.account(changes)):
        return own
    old = [rows.name(row) for row in changes if row < len(rows)]
    new = [values.get(NAME) or f"{rows.noun} {row + 1}" for row, values in changes.items() if row >= len(rows)]
    parts = (
        f"{verb} {len(names):,} {rows.noun}{'s' * (len(names) > 1)}: {listed(names, 3)}."
        for verb, names in (("Changed", old), ("Added", new))
        if names
    )
    return " ".join(parts) or "The pasted cells change nothing."
