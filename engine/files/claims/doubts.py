"""What must be settled before rows can be taken for claims. Each check raises a question, unless it is answered."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import coded, groups
from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options
from engine.files.claims.profiles import Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import year_of
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.files.tables.numbers import Amounts, currency_of, is_void, readings, tidy
from engine.files.tables.totals import is_label
from engine.numerics import Array

_SIZE = r"\W{0,2}\d[\d.,' ]*[km]?\W{0,2}"
_BAND = re.compile(
    rf"{_SIZE}(?:-|to|bis|à|;|, ){_SIZE}"
    rf"|(?:over|above|under|below|up to|more than|less than|über|bis|[<>≤≥]=?) ?{_SIZE}"
    rf"|{_SIZE}(?:\+|and (?:over|above|more)|or more)",
    re.IGNORECASE,
)
_LEAST_BANDS = 3
_LOOSE_AMOUNT = re.compile(r"\D{0,16}?(\d[\d.,' ]*\d|\d) ?(?:(k|m|b)(?:io|illion|n)?\b)?.{0,30}", re.IGNORECASE)
_MOST_UNREAD = 5000  # cells that are looked into
_OUT_OF_SCALE = 1000  # times the largest plain amount


def _accepting(text: str, doubt: str) -> dict[str, tuple[str, Any]]:
    return {text: ("accept", doubt)}


def check_grouped(body: Body, columns: Sequence[Profile], options: Options) -> None:
    for column, after in pairwise([*columns, *columns[:1]]) if "grouped" not in options.accept else ():
        cells = [tidy(cell) for cell in column.present if isinstance(cell, str)]
        banded = not column.dated and sum(map(bool, map(_BAND.fullmatch, cells))) > 0.7 * len(column.present)
        banded &= body.height < SAMPLE and len(set(cells)) == len(cells) >= _LEAST_BANDS
        banded &= not says(words.LABEL, column.heading) and (says(words.BAND, column.heading) or _adjoin(cells))
        # A band may also be given by its two ends, each in a column.
        ends = after.by_row[:-1], column.by_row[1:]
        banded |= (
            after.place > column.place
            and ends[0].size >= _LEAST_BANDS
            and bool(np.mean((np.abs(ends[0] - ends[1]) <= 1) & (after.by_row > column.by_row + 1)[:-1]) > 0.7)
            and not column.dated
        )
        counts = column.numeric and column.whole and says(words.COUNT, column.heading) and column.values.size > 1
        if banded or (counts and np.mean(column.values > 1) > 0.5 and not (column.counts_up and column.values[0] == 1)):
            raise Ambiguity(
                f"The claims seem to be grouped: {quoted(body.headings[column.place])} gives each row "
                f"{'a band of sizes' if banded else 'a number of claims'}. A fit needs a row for each claim.",
                _accepting("Each row is one claim", "grouped"),
            )


def _adjoin(cells: Sequence[str]) -> bool:
    """Whether each band starts about where the one before ends, as no list of references would."""
    ends = [[np.fmax(*readings(text)) for text in re.findall(r"\d[\d.,']*\d|\d", cell)] for cell in cells]
    pairs = [abs(after[0] - before[-1]) <= 1 for before, after in pairwise(ends) if before and after]
    return 2 * sum(pairs) > len(cells) - 1


def check_split_numbers(body: Body, amount: int) -> None:
    """An unquoted 1,234.50 in a comma-separated file spills into a column that has no heading."""
    named = [k for k in range(body.width) if body.names[k]]
    spare = body.columns[named[-1] + 1 : body.width] if named else body.columns[body.width - 1 : body.width]
    if body.parts[0].grid.separator != "," or amount >= body.width - 1 or not spare:
        return
    if not named and all(spare[0][:SAMPLE]):
        return
    for index, (cell, after) in enumerate(zip(spare[0], body.columns[amount + 1], strict=True)):
        if cell and re.fullmatch(r"\d+(\.\d+)?", after) and re.fullmatch(r"\D{0,4}[\d.]+", body.columns[amount][index]):
            text = f"{body.columns[amount][index]},{after}"
            raise ModelError(
                f"{body.row_name(index)} has more cells than the others; put in quotes any cell with a comma, "
                f"such as {quoted(text)} if that is one number"
            )


def check_signs(values: Array, options: Options) -> None:
    below, above = np.count_nonzero(values < 0), np.count_nonzero(values > 0)
    if below > above and values[values < 0].sum() < -values[values > 0].sum() and "negatives" not in options.accept:
        raise Ambiguity(
            f"{below:,} of the {below + above:,} amounts are negative. Are claims written with a minus sign?",
            _accepting("Yes, reverse the signs", "reversed") | _accepting("No, those are recoveries", "negatives"),
        )


def check_suffixes(body: Body, amount: int, found: Amounts, options: Options) -> None:
    """In a column that is itself in millions, 1.2m and 1.2 are the same."""
    plain = np.delete(found.values, found.suffixed)
    if not found.suffixed or not (plain > 0).any() or "suffixes" in options.accept:
        return
    row = found.suffixed[0]
    if says(words.SCALED, body.headings[amount]) or (
        found.values[row] > _OUT_OF_SCALE * np.median(plain[plain > 0]) and found.values[row] > 100 * np.nanmax(plain)
    ):
        raise Ambiguity(
            f"In {body.row_name(row)}, is {quoted(body.columns[amount][row])} {found.values[row]:,.12g} in the "
            "units of the other amounts? If not, write them all alike in the file.",
            _accepting("Yes, it is", "suffixes"),
        )


def check_unread(body: Body, amount: int, rows: Array, large: float, options: Options) -> None:
    """Text in place of an amount that seems to be one of the largest."""
    for row in rows[:_MOST_UNREAD].tolist() if "unread" not in options.accept else ():
        text = tidy(body.columns[amount][row])
        alone = sum(cell != "" for cell in body.row(row)) == 1
        if (
            not (match := _LOOSE_AMOUNT.fullmatch(text))
            or is_label(text)
            or (alone and re.match(r"\W*[^\W\d]{4}", text))
        ):
            continue
        size = np.fmax(*readings(match[1] + (match[2] or "")))
        if not size < large and not (alone and body.width > 1):
            raise Ambiguity(
                f"{quoted(text)} in {body.row_name(row)} is not a plain amount, and may be one of the largest claims. "
                "To use it, correct it in the file.",
                _accepting("Leave out what cannot be read", "unread"),
            )


def currency_column(columns: Sequence[Profile]) -> int | None:
    for column in columns:
        cells = [tidy(cell) for cell in column.present]
        coded_cells = sum(bool(currency_of(cell)) for cell in cells)
        if (
            cells
            and not column.numeric
            and (coded_cells > 0.8 * len(cells) or (says(words.CURRENCY, column.heading) and max(map(len, cells)) < 25))
        ):
            return column.place
    return None


def check_currencies(body: Body, found: Amounts, column: int | None, kept: Array, options: Options) -> None:
    if "currencies" in options.accept:
        return
    same = _accepting("The amounts are all in one currency", "currencies")
    firsts = {money: rows[int(np.argmax(kept[rows]))] for money, rows in found.currencies.items() if kept[rows].any()}
    if len(firsts) > 1:
        listed = ", ".join(f"{money} in {body.row_name(row)}" for money, row in list(firsts.items())[:4])
        raise Ambiguity(f"The amounts are in different currencies: {listed}. Convert them in the file.", same)
    if column is not None:
        labels = coded(body.unmerged(column))
        counts = Counter(dict(zip(labels.labels, np.bincount(labels.codes[kept]).tolist(), strict=False)))
        names = [name for name, count in counts.most_common() if count and not is_void(name)]
        if len({currency_of(name) or name for name in names}) > 1:
            answers = {f"Only {name}": ("where", f"{body.key(column)}={name}") for name in names[:4]}
            raise Ambiguity(
                f"{quoted(body.headings[column])} names several currencies: {', '.join(names[:6])}. Amounts in "
                "different currencies cannot be pooled, and Tailsum converts nothing.",
                answers | same,
            )


def check_formats(body: Body, amounts: Sequence[int], options: Options) -> None:
    """A workbook may show a currency by the format of its cells alone."""
    signs = {
        sign
        for part, sources in zip(body.parts, body.sources, strict=True)
        for column in amounts
        if column < body.width
        for sign in part.grid.currencies.get(sources[column], ())
    }
    if len(names := sorted({currency_of(sign) or sign for sign in signs})) > 1 and "currencies" not in options.accept:
        raise Ambiguity(
            f"The amounts are formatted in different currencies: {', '.join(names)}. Convert them in the file.",
            _accepting("The amounts are all in one currency", "currencies"),
        )


def claim_column(columns: Sequence[Profile], taken: Sequence[int | None]) -> int | None:
    """The claims' own numbers or references."""
    for column in columns:
        spelled = words.spelled(column.heading)
        named = words.LABEL.search(spelled) or (spelled in words.A_CLAIM and column.whole)
        if column.place in taken or column.dated or says(words.NOT_OWN, spelled) or says(words.COUNT, spelled):
            continue
        if named and words.OWN_LABEL.search(spelled) and len(set(column.present)) > min(2, len(column.present) - 2):
            return column.place
    return None


def check_repeats(
    body: Body,
    columns: Sequence[Profile],
    column: int,
    rows: Array,
    values: Array,
    years: Array | None,
    options: Options,
) -> Array:
    """Rows that share a claim number may be its payments, its valuations, or copies. It gives the copies to drop."""
    cells, none = body.labels(column), rows[:0]
    if (
        "repeats" in options.accept
        or (options.sum_by and "copies" not in options.accept)
        or len(set(cells)) == len(cells)
    ):
        return none
    keys = groups(["" if len(str(cell)) < 8 and is_void(cell) else cell for cell in cells])[rows]
    copies = np.delete(np.arange(rows.size), np.unique(keys + 1j * values[rows], return_index=True)[1])
    if "copies" in options.accept:
        none, rows, keys, copies = rows[copies], np.delete(rows, copies), np.delete(keys, copies), copies[:0]
    distinct, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if distinct.size == keys.size or options.sum_by:
        return none
    if years is not None and np.unique(keys * 10_000 + years[rows]).size == keys.size:
        starts = rows[np.unique(years[rows], return_index=True)[1]]
        if all(readings(cells[i])[0] == 1 for i in starts.tolist()):
            return none  # the numbering starts again each year
    answers = {f"Add them up by {body.headings[column]}": ("sum_by", body.key(column))}
    answers |= _accepting("Each row is a claim", "repeats")
    if copies.size:
        dropping = _accepting(f"Drop {copies.size:,} with the same amount", "copies")
        answers = dropping | answers if copies.size == keys.size - distinct.size else answers | dropping
    for valued in (c for c in columns if c.dated and says(words.VALUED, c.heading) and len(set(c.present)) > 1):
        latest = tidy(max(reversed(valued.present), key=lambda cell: year_of(cell) or 0)).removesuffix(".0")
        answers = {f"Only as at {latest}": ("where", f"{body.key(valued.place)}={latest}")} | answers
    example = rows[first[counts > 1].min()]
    raise Ambiguity(
        f"{keys.size:,} rows have only {distinct.size:,} different values of {quoted(body.headings[column])}, such as "
        f"{quoted(cells[example])} from {body.row_name(example)}. Are they payments on one claim, valuations of it, "
        "or copies?",
        answers,
    )


def check_old_dates(body: Body, column: int, years: Array, doubtful: Sequence[int], options: Options) -> None:
    others = years[(years > 0) & ~np.isin(years, doubtful)]
    early = [year for year in doubtful if year < others.min() and not options.first_year]
    late = [year for year in doubtful if year > others.max() and not options.last_year]
    if "old-dates" in options.accept or not (early or late):
        return
    row, (low, high) = int(np.argmax(years == (early or late)[0])), (int(others.min()), int(others.max()))
    answer = {f"Start in {low}": ("first_year", low)} if early else {f"End in {high}": ("last_year", high)}
    raise Ambiguity(
        f"{quoted(body.columns[column][row])} in {body.row_name(row)} is far from the other years, {low} to {high}. "
        "Is it a real date, with no claims in the years between?",
        answer | _accepting("It is real: count those years", "old-dates"),
    )
