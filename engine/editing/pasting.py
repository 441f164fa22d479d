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
from engine.errors import ModelError, Place, cause_of, quoted, unknown
from engine.methods.summary import listed
from engine.views.rows import NAME, Column, Read, Rows, simplified

MAX_CHARACTERS = 5_000_000  # 2,000 risks take a tenth of this
MAX_COLUMNS = 1000  # the widest grid, of correlations, has 300
_NUMBER = Parameter("", "")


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
    """The new draft, and an account of what changed. Columns headed like the `figures` are passed over."""
    lines, names = _lines(text), _Names(rows)
    headed = _headed(rows, lines[0], figures)
    columns: Sequence[Column | None] = headed or target.columns[: max(map(len, lines))]
    if headed:
        lines = lines[1:]
    elif len(lines) == len(lines[0]) == 1:
        columns, lines = target.columns, [lines[0] * target.chosen[1]] * target.chosen[0]
    elif len(lines[0]) > 1 and names.find(lines[0][0]) and isinstance(read(_NUMBER, lines[0][0]), str):
        columns = [*rows.columns, *[None] * 2 * len(figures)]  # whole rows, wherever they are dropped
        if len(lines[0]) > len(rows.columns) and len(lines[0]) != len(columns):
            raise ModelError("these rows do not match the table's columns; copy their headings too")
    _check_marks(columns, lines, read)
    place = next((k for k, column in enumerate(columns) if column and column.keys == NAME), None)
    given = [] if place is None else [line[place] if place < len(line) else "" for line in lines]
    by_name = bool(given) and (bool(headed) or (len(lines[0]) > 1 and any(map(names.find, given))))
    stated: dict[int, dict[Place, Any]] = {}
    changes: dict[int, dict[Place, Any]] = {}
    following, seen = len(rows), set[str]()
    for index, line in enumerate(lines):
        tell("Pasting", index / len(lines))
        found = names.find(given[index]) if by_name else target.rows[index : index + 1]
        if not any(line) and (headed or by_name or not found):
            continue
        try:
            if by_name and given[index] and len(found) < 2 and _tidy(given[index]) in seen:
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
            raise ModelError(f"row {index + 1 + bool(headed)}: {unmatched}{cause_of(error)}") from None
        seen.update(map(_tidy, given[index : index + 1]))
    rows.check(stated)
    return rows.changed(changes) if changes else rows.draft, _account(rows, changes)


class _Names:
    """Finds rows by name: as it is written or, failing that, whatever its capitals and hyphens."""

    def __init__(self, rows: Rows) -> None:
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for row in range(len(rows)):
            self._exact.setdefault(name := _tidy(rows.name(row)), []).append(row)
            self._loose.setdefault(simplified(name), []).append(row)

    def find(self, cell: str) -> Sequence[int]:
        return self._exact.get(_tidy(cell)) or self._loose.get(simplified(_tidy(cell)), [])


def _lines(text: str) -> list[list[str]]:
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"the clipboard holds more than the limit of {MAX_CHARACTERS:,} characters")
    text = re.sub(r"(?<!\r)\r+\n", "\n", text.lstrip("\ufeff")).replace("\r", "\n").rstrip("\n")
    first = text.partition("\n")[0].lower()
    # Spreadsheets use tabs. Other marks may be part of one cell, so they count only in a row of headings.
    marks = (
        mark
        for mark in ";,"
        if "\t" not in text
        and any(word.strip(' "') in ("name", "frequency", "attachment") for word in first.split(mark))
        and mark in first
    )
    try:
        lines = list(csv.reader(io.StringIO(text), delimiter=next(marks, "\t")))
    except csv.Error as error:
        raise ModelError(f"the clipboard does not hold a table ({error})") from None
    if any("".join(line[MAX_COLUMNS:]).strip() for line in lines):
        raise ModelError(f"the clipboard holds more than the limit of {MAX_COLUMNS:,} columns")
    lines = [[cell.strip() for cell in line[:MAX_COLUMNS]] or [""] for line in lines]
    if not any(map(any, lines)):
        raise ModelError("the clipboard holds no cells")
    return lines


def _headed(rows: Rows, line: Sequence[str], figures: Collection[str]) -> list[Column | None]:
    """The columns, if this line is of headings."""
    passed = {simplified(name + suffix) for name in figures for suffix in ("", " error")}
    columns: list[Column | None] = []
    strays = []
    for cell in line:
        before = next((column for column in reversed(columns) if column), None)
        columns.append(None if simplified(cell) in passed else rows.column_headed(simplified(_tidy(cell)), before))
        strays += [cell] * bool(cell and not columns[-1] and simplified(cell) not in passed)
    keys = [column.keys for cell, column in zip(line, columns, strict=True) if column and cell]
    if len(keys) <= len(strays) or (len(keys) == 1 and strays):
        return []
    if strays:
        raise ModelError(unknown("heading", strays[0], (simplified(column.heading) for column in rows.columns[:30])))
    if len(set(keys)) < len(keys):
        twice = next(cell for cell, column in zip(line, columns, strict=True) if column and keys.count(column.keys) > 1)
        raise ModelError(f"the heading {quoted(twice)} comes twice")
    return columns


def _check_marks(columns: Sequence[Column | None], lines: Sequence[Sequence[str]], read: Read) -> None:
    """One mark cannot part thousands in one cell and decimals in another, as it would in 1,125 and 0,8."""
    numeric = [k for k, column in enumerate(columns) if column and column.parameter.kind in ("number", "integer")]
    cells = [line[k] for line in lines for k in numeric if k < len(line)]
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
            if not renames or (row < len(rows) and _tidy(cell) == _tidy(rows.name(row))):
                continue
            cell = "" if rows.implies(row, values, _tidy(cell)) else _tidy(cell)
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


def _tidy(cell: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return " ".join((cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell).split())


def _account(rows: Rows, changes: dict[int, dict[Place, Any]]) -> str:
    old = [rows.name(row) for row in changes if row < len(rows)]
    new = [values.get(NAME) or f"{rows.noun} {row + 1}" for row, values in changes.items() if row >= len(rows)]
    parts = (
        f"{verb} {len(names):,} {rows.noun}{'s' * (len(names) > 1)}: {listed(names, 3)}."
        for verb, names in (("Changed", old), ("Added", new))
        if names
    )
    return " ".join(parts) or "The pasted cells change nothing."
