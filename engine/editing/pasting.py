"""Pastes a spreadsheet's cells into a grid, which shows a part of the study (its risks, say) as Rows for editing.

Columns go by their headings and rows by their names, if those come too. Otherwise the cells go where the cursor is. The
study being edited, the draft, is immutable, so a paste returns a new one, or raises ModelError and changes nothing. A
value is known by its keys (a Place), which lead to it from its row, as ("frequency", "mean") do. `read` turns a cell's
text into a value in the user's locale, and gives text back if it cannot.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.core.progress import report_progress
from engine.distributions.summary import listed
from engine.editing.clipboard import lines_of
from engine.editing.money import without_currency
from engine.editing.pasted_headings import (
    account_of_units,
    cells_of,
    check_one_currency,
    headings_of,
    tidy_cell,
    with_units,
)
from engine.editing.risk_rows import RiskRows
from engine.errors import ModelError, Place, cause_of, quoted
from engine.views.rows import NAME, Changes, Column, Read, Rows, simplified

_NUMBER = Parameter("", "")  # any number, for asking `read` whether a text is one
_WORDS = ("choice", "text")  # the kinds of parameter whose values are text
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum", re.IGNORECASE)


@dataclass(frozen=True)
class PasteTarget:
    """The user's selection in the grid, where cells go that have no headings or names to place them.

    `rows` run from the first selected one down, as they are shown, and `columns` from the first selected one across,
    with None for a column of computed results. `chosen` is the selection's height and width, which one pasted cell
    fills.
    """

    rows: Sequence[int]
    columns: Sequence[Column | None]
    chosen: tuple[int, int] = (1, 1)


def pasted(
    rows: Rows, text: str, read: Read, target: PasteTarget, figures: Collection[str] = ()
) -> tuple[FrozenTable, str]:
    """Return the new draft, and an account for the user of what changed.

    `figures` are the headings of the grid's computed results. Pasted columns so headed are passed over.
    """
    lines = rows.upright(lines_of(text, rows))
    if isinstance(rows, RiskRows) and _is_correlation_matrix(lines, read):
        first = "" if rows.draft.at(("total", "dependence", "copula")) else "choose a copula and "
        raise ModelError(f"these cells look like a correlation matrix; in the Dependence view, {first}paste them there")
    names = _RowNames(rows)
    headings = headings_of(rows, lines, figures)
    columns: Sequence[Column | None] = target.columns[: max(map(len, lines))]
    if headings:
        columns = [heading.column for heading in headings]
        lines = lines[1:]
    elif len(lines) == len(lines[0]) == 1:
        columns = target.columns
        height, width = target.chosen
        lines = [lines[0] * width] * height
    elif len(lines[0]) > 1 and names.find(lines[0][0]) and isinstance(read(_NUMBER, lines[0][0]), str):
        # These are whole rows, wherever they are dropped. Each result that was copied has its error beside it.
        columns = [*rows.columns, *[None] * 2 * len(figures)]
        if len(lines[0]) > len(rows.columns) and len(lines[0]) != len(columns):
            raise ModelError("the pasted rows do not match this table's columns; copy them again with their headings")

    numeric = [k for k, column in enumerate(columns) if column and column.parameter.kind in ("number", "integer")]
    amounts = [line[k] for line in lines for k in numeric if k < len(line)]
    check_one_currency(headings, amounts)
    _check_marks(without_currency("\0".join(amounts)).split("\0"), read)
    if any(heading.suffix for heading in headings):
        lines = [with_units(headings, line) for line in lines]

    changes, stated = _changes(rows, names, columns, lines, read, target, headed=bool(headings))
    draft, assumed = rows.with_paste(changes, stated)
    account = [_account(rows, changes), *assumed, *account_of_units(headings)]
    passed_over = [k for k, column in enumerate(columns) if column is None and any(cells_of(lines, k))]
    if passed_over:
        results = [quoted(headings[k].text) for k in passed_over] if headings else []
        account.append(
            f"Tailsum computes the results itself, so {listed(results, 2) if results else 'the pasted results'} went "
            "unused."
        )
    return draft, " ".join(account)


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
    names: _RowNames,
    columns: Sequence[Column | None],
    lines: Sequence[Sequence[str]],
    read: Read,
    target: PasteTarget,
    headed: bool,
) -> tuple[Changes, Changes]:
    """Return the values that the lines change, and all that they state, each by row. Rows past the last are new.

    `columns` has the grid's column for each cell of a line. The lines are `headed` if they came under headings.
    """
    name_index = next((k for k, column in enumerate(columns) if column and column.keys == NAME), None)
    pasted_names = [] if name_index is None else cells_of(lines, name_index)
    by_name = bool(pasted_names) and (headed or (len(lines[0]) > 1 and any(map(names.find, pasted_names))))
    stated: dict[int, dict[Place, Any]] = {}  # all that the lines say, whether or not it is a change
    changes: dict[int, dict[Place, Any]] = {}
    next_new_row = len(rows)
    seen_names: set[str] = set()
    for index, line in enumerate(lines):
        report_progress("Pasting", index / len(lines))
        line_number = index + 2 if headed else index + 1
        name = pasted_names[index] if pasted_names else ""
        existing = names.find(name) if by_name else target.rows[index : index + 1]
        if not any(line) and (headed or by_name or not existing):
            continue
        if index and not existing and _TOTAL.fullmatch(name):
            raise ModelError(
                f"row {line_number} is named {quoted(name)}, so it looks like a row of totals; copy the cells without "
                "it"
            )
        unmatched = ""
        try:
            if by_name and name and len(existing) < 2 and tidy_cell(name) in seen_names:
                raise ModelError(f"the name {quoted(name)} appears twice; give each row a different name")
            if not existing and next_new_row >= rows.most:
                raise ModelError(f"this table can hold at most {rows.most:,} {rows.noun}s")
            renames = not (by_name and existing)
            by_row = {row: _values(rows, row, columns, line, read, renames) for row in existing or [next_new_row]}
            if by_name and not existing:  # a new row that lacks something may be an old one, misspelt
                unmatched = f"no {rows.noun} is named {quoted(name)}, so this row would add a new one, but "
            if len(by_row) == 1:
                stated |= by_row
            # A name that several rows share is harmless if the line is a copy of any one of them.
            differing = {row: _differing(rows, row, values) for row, values in by_row.items()}
            if all(differing.values()) and all(rows.alters(row, values) for row, values in differing.items()):
                if len(differing) > 1 or differing.keys() & changes.keys():
                    raise ModelError(f"more than one row is named {quoted(name)}; give each row a different name")
                changes |= differing
                if not existing:
                    next_new_row += 1
        except ModelError as error:
            raise ModelError(f"row {line_number}: {unmatched}{cause_of(error)}") from None
        seen_names.add(tidy_cell(name))
    rows.check(stated)
    return changes, stated


class _RowNames:
    """An index of a grid's rows by their names."""

    def __init__(self, rows: Rows) -> None:
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for row in range(len(rows)):
            name = tidy_cell(rows.name(row))
            self._exact.setdefault(name, []).append(row)
            self._loose.setdefault(simplified(name), []).append(row)

    def find(self, cell: str) -> Sequence[int]:
        """Return the rows with this name as it is written or, failing that, whatever its capitals and hyphens."""
        return self._exact.get(tidy_cell(cell)) or self._loose.get(simplified(tidy_cell(cell)), [])


def _check_marks(cells: Sequence[str], read: Read) -> None:
    """Raise ModelError if one mark separates thousands in one cell and decimals in another, as in 1,125 and 0,8."""
    for mark in ".,":
        if read(_NUMBER, f"1{mark}000") != 1000:  # the user's locale does not take it to separate thousands
            continue
        thousands = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}} ?[a-zA-Z]*")
        decimal = re.compile(rf"[-+]?\d*[{mark}]\d+ ?[%a-zA-Z]*")
        unclear = next(filter(thousands.fullmatch, cells), None)
        if not unclear:
            continue
        for cell in cells:
            if decimal.fullmatch(cell) and not thousands.fullmatch(cell):
                raise ModelError(
                    f'{quoted(unclear)} is unclear: "{mark}" normally separates thousands here, but it is a decimal '
                    f"mark in {quoted(cell)}. Write all the numbers in the same way"
                )


def _values(
    rows: Rows, row: int, columns: Sequence[Column | None], line: Sequence[str], read: Read, renames: bool
) -> dict[Place, Any]:
    """Return the values that one line gives to a row. Its name is among them only if the line `renames` the row.

    A cell may give several values, as the layer "5 xs 1" does, so ModelError is raised if two cells disagree.
    """
    if any(line[len(columns) :]):
        raise ModelError("the pasted row has more cells than the table has columns to put them in")
    values: dict[Place, Any] = {}
    cells = [(column, cell) for column, cell in zip(columns, line, strict=False) if column]
    for column, cell in sorted(cells, key=lambda pair: pair[0].keys == NAME):  # the name last
        if column.keys == NAME:
            if not renames or (row < len(rows) and tidy_cell(cell) == tidy_cell(rows.name(row))):
                continue
            cell = "" if rows.implies(row, values, tidy_cell(cell)) else tidy_cell(cell)
        for keys, value in rows.values_from_text(row, column, cell, read).items():
            if keys == column.keys and isinstance(value, str) and value and column.parameter.kind not in _WORDS:
                raise ModelError(f"{simplified(column.heading)}: {getattr(value, 'complaint', 'cannot be read')}")
            if values.get(keys) in ("", None):
                values[keys] = tuple(value) if isinstance(value, list) else value
            elif cell and not _same(value, values[keys]):
                raise ModelError(
                    f"the {simplified(column.heading)}, {quoted(cell)}, contradicts another cell in the same row"
                )
    return values


def _differing(rows: Rows, row: int, values: dict[Place, Any]) -> dict[Place, Any]:
    """Return those of the values that the row does not have already. If a family changes, all are kept."""
    if row >= len(rows):
        return values
    differing = {
        keys: value for keys, value in values.items() if keys == NAME or not _same(value, rows.value(row, keys))
    }
    return values if any(keys[-1] == "family" for keys in differing) else differing


def _same(value: Any, present: Any) -> bool:
    """Return whether a pasted value is the present one, but for what a trip through a spreadsheet changes."""
    if isinstance(value, str) and isinstance(present, str):
        return simplified(value) == simplified(present)
    if isinstance(value, float) and isinstance(present, float):  # a spreadsheet keeps 15 digits
        return math.isclose(value, present, rel_tol=1e-14)
    return bool(value == present) or (value in ("", None) and present is None)


def _account(rows: Rows, changes: Changes) -> str:
    """Return what to tell the user of a paste: the grid's own words, or else the names of the rows that it touched."""
    if changes and (account := rows.paste_summary(changes)):
        return account
    changed = [rows.name(row) for row in changes if row < len(rows)]
    added = [values.get(NAME) for row, values in changes.items() if row >= len(rows)]
    sentences = []
    for verb, names in (("Changed", changed), ("Added", added)):
        if names:
            noun = f"{rows.noun}s" if len(names) > 1 else rows.noun
            which = f": {listed([str(name) for name in names], 3)}" if all(names) else ""
            sentences.append(f"{verb} {len(names):,} {noun}{which}.")
    return " ".join(sentences) or "The pasted cells change nothing, since they match what the table already holds."
