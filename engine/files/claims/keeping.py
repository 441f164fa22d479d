"""A reading as the study keeps it: the [risk.claims] table."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import MOST_CATEGORIES
from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT
from engine.core.progress import tell
from engine.errors import ModelError
from engine.files.claims import words
from engine.files.claims.account import account, nil_years, warnings
from engine.files.claims.profiles import Profile, Rank
from engine.files.claims.reading import CLAIM, NEGATIVE, REASONS, Reading, column_amounts, labels_of, plain_cells
from engine.files.claims.roles import agree
from engine.files.tables.dates import year_of
from engine.files.tables.grid import BATCH
from engine.files.tables.numbers import is_nil, is_void
from engine.numerics import Array

_MOST_CELLS = 3_000_000  # of columns that are not in use, so that a study stays quick to save and open
_REPEATING = 0.8  # different values for each row, at most, in a column of categories
_MOST_LINES = 40
_NO_TERM = re.compile(r"n/?a|nan|null|unlimited|inf(inity)?|∞|illimit[ée]e?|unbegrenzt", re.IGNORECASE)


def claims_table(reading: Reading, source: str) -> FrozenTable:
    body, options = reading.body, reading.options
    keys = ("sum_by", "threshold_column", "limit_column")
    used = {key: body.named(name) for key in keys if (name := getattr(options, key))}
    terms = [used[key] for key in keys[1:] if key in used]
    needed = {*used.values(), *reading.where, *[body.named(name) for name in [options.split_by] if name]}
    rows = reading.rows(CLAIM, NEGATIVE)
    spare = sorted((c for c in reading.columns if _could_serve(reading, c)), key=lambda c: c.numeric)
    kept = sorted(needed | {column.place for column in spare[: _MOST_CELLS // rows.size]})
    rows = rows if kept else reading.rows(CLAIM)
    names = column_names(reading)
    table: dict[str, Any] = {
        "source": source[:200],
        "account": _lines([line for line in account(reading) if not kept or f"as {REASONS[NEGATIVE]}:" not in line]),
        "warnings": _lines(warnings(reading)),
        "where": {names[column]: wanted for column, wanted in reading.where.items()} or None,
        **{key: names[column] for key, column in used.items()},
        "amounts": _listed(reading.found.values[rows]),
        "columns": {names[k]: _cells(reading, k, rows, k in terms, k in needed) for k in kept} or None,
    }
    if reading.currency_column in kept and "currencies" not in options.accept:
        table["currency_column"] = names[reading.currency_column or 0]
    if reading.calendar:
        years = reading.calendar.years[rows]
        table |= {"years": _listed(years), "last_month": reading.calendar.last_month(int(years.max()))}
        table |= _period(reading, int(years.min()), int(years.max()))
    return FrozenTable(table | {key: year for key in ("first_year", "last_year") if (year := getattr(options, key))})


def _period(reading: Reading, first: int, last: int) -> dict[str, int]:
    """Where it is not that of the claims: wider by nil years, or narrower by a filter on the years themselves."""
    wanted = reading.where.items()
    chosen = [year_of(value) or 0 for k, values in wanted if _gives_the_years(reading, k) for value in values]
    years = chosen if chosen and all(chosen) else [first, last, *nil_years(reading)]
    ends = {"first_year": (min(years), first), "last_year": (max(years), last)}
    return {key: year for key, (year, own) in ends.items() if year != own}


def _gives_the_years(reading: Reading, column: int) -> bool:
    date = reading.date_column
    return date is not None and reading.columns[column].dated and agree(reading.columns[date], reading.columns[column])


def column_names(reading: Reading) -> list[str]:
    """The headings, made different from each other."""
    body = reading.body
    return [name[:200] + f" ({k + 1})" * (body.key(k) != name) for k, name in enumerate(body.headings)]


def _could_serve(reading: Reading, column: Profile) -> bool:
    """As a category, a key to add up by, or a term. Names and descriptions stay out of the study."""
    if column.place in (reading.amount_column, reading.date_column) or not column.present:
        return False
    if column.place == reading.claim_column or words.says(words.EVENT, column.heading):
        cells = labels_of(reading.body, column.place)
        return len(set(cells) - {""}) < len(cells) - cells.count("")
    if column.numeric and column.rank > Rank.LABEL:
        return column.rank <= Rank.VAGUE
    labels = [cell for cell in labels_of(reading.body, column.place)[:: reading.body.stride] if cell != ""]
    few = len(set(labels)) <= min(_REPEATING * len(labels), MOST_CATEGORIES)
    return few and not words.says(words.PERSONAL, column.heading)


def _cells(reading: Reading, column: int, rows: Array, is_term: bool, needed: bool) -> list[Any]:
    """A column of money is kept as numbers, since only the file knows its decimal mark."""
    tell()
    cells, profile = plain_cells(reading.body, column), reading.columns[column]
    if is_term or (not needed and profile.numeric and profile.rank > Rank.LABEL):
        try:
            values = column_amounts(reading, column).values
        except ModelError:
            if is_term:
                raise
        else:
            cells = [x if math.isfinite(x) else _no_term(cell) for x, cell in zip(_listed(values), cells, strict=True)]
    elif column == reading.claim_column or words.says(words.EVENT, profile.heading):
        void = set(filter(is_void, set(cells)))  # rows marked n/a are not one claim
        void |= {0.0, "0"} if column != reading.claim_column else set()  # nor are those of event 0 one event
        cells = ["" if cell in void else cell for cell in cells]
    return [cells[i] for i in _listed(rows)]


def _no_term(cell: Any) -> Any:
    """Empty if it says that there is none. Anything else stays, to be refused if the column is used."""
    return "" if not cell or is_nil(cell) or _NO_TERM.fullmatch(str(cell)) else cell


def _lines(lines: list[str]) -> list[str] | None:
    return [line[:MAX_TEXT] for line in lines[:_MOST_LINES]] or None


def _listed(values: Array) -> list[Any]:
    """In pieces, so that no single call holds up other threads."""
    return [value for start in range(0, np.size(values), BATCH) for value in values[start : start + BATCH].tolist()]
