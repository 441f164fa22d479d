"""Finds the claims in a grid of cells, and accounts for every row that is not one."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted, unknown, within
from engine.files import cells
from engine.files.disk import read_bytes
from engine.files.grid import MAX_MEGABYTES, MAX_ROWS, Ambiguity, Grid, read_grid
from engine.numerics import Array

NO_DATES = "none"

# Headings only break ties. The cells decide, so a file in any other language, or with no headings, reads too.
_AMOUNT_WORDS = re.compile(
    "amount|loss|paid|incurred|cost|size|severity|betrag|höhe|aufwand|montant|co[uû]t|charge|importe|monto|importo|valor"
    "|bedrag|bel[oøö]p|beløb|kwota|сумма|убыт|金額|金额|损失|損害"
)
_DATE_WORDS = re.compile(
    r"dat[aeou]|year|\byr\b|\b[au]y\b|jahr|ann[ée]e|\ba[nñ]n?o\b|fecha|jaar|\bår\b|\brok\b|дата|год|[年日]"
)
_LABEL_WORDS = re.compile(r"(\b|_)(id|no|nr|num|ref|code|zip|plz|index|row|age)\b|n[uú]mm?[ebé]|n°|#|claimid")
_TOTAL_WORDS = re.compile(
    r"(grand |sub-?|zwischen)?(total|sum|gesamt|insgesamt|somm|totaal|i alt"
    "|razem|итого|всего|合計|合计|总计|average|mean|count)"
)
_SAMPLE = 400


@dataclass(frozen=True)
class Options:
    """What the user has settled. A column is named by its heading or its number from 1."""

    sheet: str | None = None
    column: str | None = None
    date_column: str | None = None
    decimal: str | None = None
    date_order: str | None = None


@dataclass(frozen=True, eq=False)
class Reading:
    """`left_out` maps each reason to its rows, numbered from 1 as a spreadsheet shows them."""

    grid: Grid
    headings: tuple[str, ...]
    amount_column: int
    date_column: int | None
    amounts: Array
    years: Array | None
    left_out: dict[str, Array]

    def as_table(self, source: str) -> FrozenTable:
        """The claims as the study file keeps them."""
        years = None if self.years is None else _listed(self.years)
        return FrozenTable({"source": source[:200], "amounts": _listed(self.amounts), "years": years})

    def account(self, most: int = 12) -> list[str]:
        """One line for each reason for which rows were left out."""
        lines = []
        for reason, rows in self.left_out.items():
            shown = ", ".join(map(str, rows[:most])) + ", …" * (rows.size > most)
            lines.append(f"{rows.size:,} left out as {reason}: row{'s' * (rows.size > 1)} {shown}")
        return lines


def _listed(values: Array) -> list[float]:
    """In pieces, so that no single call holds up other threads."""
    return [value for start in range(0, values.size, 20_000) for value in values[start : start + 20_000].tolist()]


def read_claims(path: Path, options: Options) -> Reading:
    with within(source=str(path)):
        return find_claims(read_grid(read_bytes(path, MAX_MEGABYTES), options.sheet, options.decimal), options)


def headings_of(grid: Grid) -> tuple[int, tuple[str, ...]]:
    """The first row of data, and a name for each column."""
    kinds = [tuple(map(_kind, grid.row(i))) for i in range(min(grid.height, _SAMPLE))]
    patterns = [tuple(kind == "value" for kind in row) for row in kinds]
    usual = Counter(pattern for pattern in patterns if any(pattern)).most_common(1)
    if not usual:
        raise ModelError("holds no numbers")
    first = patterns.index(usual[0][0])
    for index in range(first - 1, -1, -1):  # earlier rows with a gap are data too, up to the headings
        texts = sum(kind == "text" and wanted for kind, wanted in zip(kinds[index], usual[0][0], strict=True))
        values = sum(found and wanted for found, wanted in zip(patterns[index], usual[0][0], strict=True))
        if texts == sum(usual[0][0]):
            names = [cells.tidy(cell) for cell in grid.row(index)]
            return index + 1, tuple(" ".join(name.split()) or f"Column {k + 1}" for k, name in enumerate(names))
        first = index if values else first
    return first, tuple(f"Column {k + 1}" for k in range(len(grid.columns)))


def find_claims(grid: Grid, options: Options) -> Reading:
    first, headings = headings_of(grid)
    last = grid.height
    while last > first and not any(map(cells.tidy, grid.row(last - 1))):
        last -= 1
    stride = max((last - first) // _SAMPLE, 1)
    samples = [[cell for cell in column[first:last:stride] if cell != ""] for column in grid.columns]
    amount = None if options.column is None else _named(options.column, headings, "column")
    if options.date_column is None:
        date = _date_column(samples, headings, amount)
    else:
        date = None if options.date_column == NO_DATES else _named(options.date_column, headings, "date column")
    amount = _amount_column(samples, headings, date) if amount is None else amount
    if grid.separator == ",":
        _refuse_split_numbers(grid, first, amount, headings)
    values = cells.numbers(grid.columns[amount][first:last], first, options.decimal, grid.separator == ",")
    years = None if date is None else cells.years(grid.columns[date][first:last], options.date_order)
    reasons = _reasons(grid, first, amount, values, years)
    kept = ~np.any(list(reasons.values()), axis=0)
    if not 0 < kept.sum() <= MAX_ROWS:
        cause = (
            f"more than {MAX_ROWS:,} claims"
            if kept.any()
            else "no amounts above zero" + " with a date" * (date is not None)
        )
        raise ModelError(f"column {quoted(headings[amount])} holds {cause}")
    left_out = {reason: first + 1 + np.flatnonzero(rows) for reason, rows in reasons.items() if rows.any()}
    above = [
        i + 1 for i in range(first - (headings[amount] != f"Column {amount + 1}")) if any(map(cells.tidy, grid.row(i)))
    ]
    left_out |= {"a title": np.array(above)} if above else {}
    return Reading(grid, headings, amount, date, values[kept], None if years is None else years[kept], left_out)


def _kind(cell: Any) -> str:
    if not (text := cells.tidy(cell)):
        return "empty"
    wordy = len(re.findall(r"[^\W\d]{2,}", text)) > 1 or re.search(r"[^\W\d]{10}|\(", text)
    return "value" if cells.is_number(cell) or (not wordy and cells.year_of(cell)) else "text"


def _named(name: str, headings: tuple[str, ...], what: str) -> int:
    matches = [k for k, heading in enumerate(headings) if heading.casefold() == cells.tidy(name).casefold()]
    if len(matches) > 1:
        raise ModelError(f"{len(matches)} columns are headed {quoted(name)}; give the number of the one meant")
    if matches:
        return matches[0]
    if name.isdecimal() and 1 <= int(name[:6]) <= len(headings):
        return int(name) - 1
    raise ModelError(unknown(what, name, headings))


def _numeric(sample: list[Any]) -> Array | None:
    values = np.array([np.fmax(*cells.readings(cell)) for cell in sample])
    found = values[~np.isnan(values)]
    return found if found.size > len(sample) / 2 else None


def _date_column(samples: list[list[Any]], headings: tuple[str, ...], amount: int | None) -> int | None:
    numeric = [k for k, sample in enumerate(samples) if _numeric(sample) is not None]
    scores = {}
    for k, sample in enumerate(samples):
        found = [year for cell in sample if (year := cells.year_of(cell))]
        heading, values = headings[k].casefold(), _numeric(sample)
        named = bool(_DATE_WORDS.search(heading))
        if k == amount or numeric == [k] or len(found) < max(0.6 * len(sample), 1):
            continue
        if not named and (_LABEL_WORDS.search(heading) or (values is not None and _AMOUNT_WORDS.search(heading))):
            continue
        if values is not None and not named and (len(found) < values.size or _counts_up(values, 20)):
            continue
        scores[k] = (
            2 * named + (values is None or values.max() < 2200) - 2 * bool(re.search("birth|geburt|naiss", heading))
        )
    return max(scores, key=lambda k: scores[k], default=None)


def _counts_up(values: Array, least: int = 3) -> bool:
    steps = np.diff(values)
    return values.size >= least and bool(np.mean(np.abs(steps) == abs(steps[0])) > 0.9) and steps[0] != 0


def _amount_column(samples: list[list[Any]], headings: tuple[str, ...], date: int | None) -> int:
    scores = {}
    for k, sample in enumerate(samples):
        if k != date and (values := _numeric(sample)) is not None:
            heading, whole = headings[k].casefold(), bool(np.all(values == np.rint(values)))
            label = whole and (_counts_up(values) or bool(_LABEL_WORDS.search(heading) or _DATE_WORDS.search(heading)))
            scores[k] = (
                bool(_AMOUNT_WORDS.search(heading)) - 2 * label - 0.5 * (len(sample) < 0.2 * max(map(len, samples)))
            )
    if not scores:
        raise ModelError("has no column of amounts")
    best = [k for k, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 or (scores[best[0]] < -1 and headings[best[0]] != f"Column {best[0] + 1}"):
        answers = {
            f"{k + 1}: {headings[k]}": headings[k] if headings.count(headings[k]) == 1 else str(k + 1) for k in best
        }
        raise Ambiguity("Which column holds the claim amounts? None stands out.", "column", answers)
    return best[0]


def _refuse_split_numbers(grid: Grid, first: int, amount: int, headings: tuple[str, ...]) -> None:
    """An unquoted 1,234.50 in a comma-separated file spills into a column that has no heading."""
    headed = headings[amount] != f"Column {amount + 1}"
    last = len(headings) - 1
    if (
        last == amount
        or headings[last] != f"Column {last + 1}"
        or (not headed and all(grid.columns[last][first : first + _SAMPLE]))
    ):
        return
    for index, (cell, after) in enumerate(zip(grid.columns[last], grid.columns[amount + 1], strict=True)):
        if cell and index >= first and re.fullmatch(r"\d+(\.\d+)?", after):
            text = f"{grid.columns[amount][index]},{after}"
            raise ModelError(
                f"row {index + 1} has more cells than the others; if {quoted(text)} is one number, put it in quotes"
            )


def _reasons(grid: Grid, first: int, amount: int, values: Array, years: Array | None) -> dict[str, Array]:
    missing = ~(np.abs(values) < LARGEST)
    blank = np.zeros(values.size, dtype=bool)
    blank[missing] = [not cells.tidy(grid.columns[amount][first + i]) for i in np.flatnonzero(missing)]
    positive = ~missing & (values > 1 / LARGEST)
    undated = positive & (years == 0) if years is not None else np.zeros(values.size, dtype=bool)
    totals = np.zeros(values.size, dtype=bool)
    sums = np.cumsum(np.where(missing, 0, values))
    for index in sorted({*np.flatnonzero(undated)[:2000], *np.flatnonzero(positive)[-4:]}):
        row = [cells.tidy(cell).casefold() for k, cell in enumerate(grid.row(first + index)) if k != amount]
        before = sums[index] - values[index] - values[totals].sum()
        adds_up = index >= 2 and math.isclose(values[index], before, rel_tol=1e-6, abs_tol=0.006 if before > 100 else 0)
        labelled = any(_TOTAL_WORDS.match(text) and len(text.split()) < 4 and "loss" not in text for text in row)
        at_foot = not positive[index + 1 :].any() and index >= 5
        if undated[index]:
            totals[index] = labelled or adds_up
        else:
            totals[index] = (adds_up and (labelled or at_foot)) or (
                labelled and years is None and values[index] > before / 2
            )
    return {
        "blank": blank,
        "text": missing & ~blank,
        "zero": ~missing & ~positive & (values >= 0),
        "negative": ~missing & (values < 0),
        "a total": totals,
        "having no date": undated & ~totals,
    }
