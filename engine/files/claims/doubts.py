"""What must be settled before rows can be taken for claims. Each check raises a question, unless it is answered."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.files.tables.numbers import Amounts, readings, tidy
from engine.files.tables.signs import is_label
from engine.numerics import Array

_SIZE = r"\W{0,2}\d[\d.,' ]*[km]?\W{0,2}"
_BAND = re.compile(
    rf"{_SIZE}(?:-|to|bis|à|;|, ){_SIZE}"
    rf"|(?:over|above|under|below|up to|more than|less than|über|bis|[<>≤≥]=?) ?{_SIZE}"
    rf"|{_SIZE}(?:\+|and (?:over|above|more)|or more)",
    re.IGNORECASE,
)
_LEAST_BANDS, _BANDED = 3, 0.7  # rows, and the share of them: the first and last band are often worded otherwise
_LOOSE_AMOUNT = re.compile(r"\D{0,16}?(\d[\d.,' ]*\d|\d) ?(?:(k|m|b)(?:io|illion|n)?\b)?.{0,30}", re.IGNORECASE)
_MOST_UNREAD = 5000  # cells that are looked into
_OUT_OF_SCALE = 1000  # times the middle plain amount, and a tenth of that times the largest


def check_grouped(body: Body, columns: Sequence[Profile], options: Options) -> None:
    for column in columns if "grouped" not in options.accept else ():
        banded = not column.dated and (
            _has_bands(column) or any(_are_ends(column, c) for c in columns[column.place + 1 :][:1])
        )
        if (banded and body.height < SAMPLE) or _has_counts(column):
            raise Ambiguity(
                f"The claims seem to be grouped: {quoted(body.headings[column.place])} gives each row "
                f"{'a band of sizes' if banded else 'a number of claims'}. A fit needs a file with a row for each "
                "claim.",
                accepting("They are not grouped: go on", "grouped"),
            )


def _has_bands(column: Profile) -> bool:
    """A band that comes twice is only a class of claims."""
    cells = [tidy(cell) for cell in column.present if isinstance(cell, str)]
    if len(set(cells)) < max(len(cells), _LEAST_BANDS) or says(words.LABEL, column.heading):
        return False
    worded = sum(bool(_BAND.fullmatch(cell)) for cell in cells) > _BANDED * len(column.present)
    return worded and (says(words.BAND, column.heading) or _adjoin(cells))


def _are_ends(lower: Profile, upper: Profile) -> bool:
    """Whether each row's band starts where the one above ends."""
    joined = (np.abs(upper.by_row[:-1] - lower.by_row[1:]) <= 1) & (upper.by_row > lower.by_row + 1)[:-1]
    return joined.size >= _LEAST_BANDS and bool(joined.mean() > _BANDED)


def _has_counts(column: Profile) -> bool:
    if not (column.numeric and column.whole and column.values.size > 1 and says(words.COUNT, column.heading)):
        return False
    return bool(np.mean(column.values > 1) > 0.5) and not (column.counts_up and column.values[0] == 1)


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
            accepting("Yes, reverse the signs", "reversed") | accepting("No, those are recoveries", "negatives"),
        )


def check_suffixes(body: Body, amount: int, found: Amounts, options: Options) -> None:
    """In a column that is itself in millions, 1.2m and 1.2 are the same."""
    plain = np.delete(found.values, found.suffixed)
    if not found.suffixed or not (plain > 0).any() or "suffixes" in options.accept:
        return
    row = found.suffixed[0]
    plain = plain[plain > 0]
    far = found.values[row] > _OUT_OF_SCALE * max(np.median(plain), plain.max() / 10)
    if far or says(words.SCALED, body.headings[amount]):
        raise Ambiguity(
            f"In {body.row_name(row)}, is {quoted(body.columns[amount][row])} {found.values[row]:,.12g} in the "
            "units of the other amounts? If not, write them all alike in the file.",
            accepting("Yes, it is", "suffixes"),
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
                accepting("Leave out what cannot be read", "unread"),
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
        answer | accepting("It is real: count those years", "old-dates"),
    )
