"""Checks a claims table for things that would make its amounts wrong as a list of single claims.

`reading.py` calls each `check_` function at the right step. A check that finds a problem raises an Ambiguity, which is
a question for the user with its possible answers. The answer comes back as a keyword in `options.accept`, and the check
then passes. A Body is the table's data rows, and a Profile is what a sample shows of one of its columns.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.band_columns import MIN_BANDS, Ends, are_band_ends, lone_sizes, plain_ends
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import Profile
from engine.files.claims.repeats import claim_column
from engine.files.claims.words import says
from engine.files.tables.band_labels import BandLabel, band_label
from engine.files.tables.body import Body
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.files.tables.numbers import Amounts, readings, tidy
from engine.files.tables.signs import is_label
from engine.numerics import Array

AS_BANDS = {"Fit the claim counts by size band": ("bands", True)}  # the answer that has them read as bands
# A text with a number somewhere near its start. The groups are the number and its k, m or b.
_LOOSE_AMOUNT = re.compile(r"\D{0,16}?(\d[\d.,' ]*\d|\d) ?(?:(k|m|b)(?:io|illion|n)?\b)?.{0,30}", re.IGNORECASE)
_MAX_UNREAD = 5000  # cells of text that are examined, which bounds the work on a long file
_OUT_OF_SCALE = 1000  # times the median plain amount: an amount with a suffix that is larger still is suspect


def check_grouped(body: Body, columns: Sequence[Profile], options: Options) -> None:
    """Ask if the rows seem to be groups of claims, because the table has bands of sizes or numbers of claims."""
    if "grouped" in options.accept:
        return
    not_grouped = accepting("Not grouped: each row is one claim", "grouped")
    counts = next(filter(_has_counts, columns), None)
    ends = plain_ends(columns[: body.width])
    if not ends and counts and (scale := next(filter(_is_a_scale, lone_sizes(columns[: body.width])), None)):
        ends = Ends(lower=scale.index)
    if ends and (counts or _are_bands_of_their_own(body, columns, ends)):
        heading = quoted(body.headings[ends.columns[0]])
        sign = f"columns such as {heading} are headed by bands" if ends.headed else f"{heading} gives each row a band"
        raise Ambiguity(
            f"The claims seem to be grouped by size, since {sign} of sizes. How should the file be read?",
            AS_BANDS | not_grouped,
        )
    if counts:
        raise Ambiguity(
            f"The claims seem to be grouped, since {quoted(body.headings[counts.index])} gives a number of claims in "
            "each row. To fit them, Tailsum needs one row for each claim, or one for each band of claim sizes.",
            not_grouped | AS_BANDS,
        )


def _are_bands_of_their_own(body: Body, columns: Sequence[Profile], ends: Ends) -> bool:
    """Return whether the rows are bands, though no column is headed as a count. Bands may also just classify claims."""
    if ends.headed:
        return True
    if body.height >= SAMPLE or columns[ends.columns[0]].holds_dates:
        return False
    if ends.labels is not None:
        has_dates = any(column.holds_dates and not column.holds_bare_years for column in columns)
        return _has_bands(columns[ends.labels], may_recur=not has_dates and claim_column(columns, ()) is None)
    if ends.lower is not None and ends.upper is not None:
        return are_band_ends(columns[ends.lower], columns[ends.upper])
    has_only_counts_beside = body.width == 2 and all(column.numeric and column.all_integers for column in columns)
    return has_only_counts_beside and _is_a_scale(columns[ends.columns[0]])


def _is_a_scale(column: Profile) -> bool:
    """Return whether a column runs through round amounts in order, once or several times, as the ends of bands do."""
    distinct = np.unique(column.values)
    runs = (np.resize(run, column.values.size) for run in (distinct, distinct[::-1]))
    in_order = any(np.array_equal(column.values, run) for run in runs)
    return distinct.size >= MIN_BANDS and column.rounded and in_order and not column.holds_dates


def _has_bands(column: Profile, may_recur: bool) -> bool:
    """Return whether each cell is a different band of sizes. A band that comes twice only classifies the claims.

    With `may_recur`, the whole list of bands may come again and again, as it does for each year.
    """
    cells = [tidy(cell) for cell in column.filled if isinstance(cell, str)]
    distinct = list(dict.fromkeys(cells))
    if len(distinct) < MIN_BANDS or cells != distinct * (len(cells) // len(distinct) if may_recur else 1):
        return False
    labels = list(filter(None, map(band_label, distinct)))
    has_open_band = not all(map(all, labels))  # as in "over 1m"
    is_headed_so = says(words.BAND, column.heading) and not says(words.LABEL, column.heading)
    return is_headed_so or has_open_band or _bands_adjoin(labels)


def _has_counts(column: Profile) -> bool:
    """Return whether the column is headed as a count and is mostly above 1, and does not just number the rows."""
    if not (column.numeric and column.all_integers and column.values.size > 1 and says(words.COUNT, column.heading)):
        return False
    return bool(np.mean(column.values > 1) > 0.5) and not (column.counts_up and column.values[0] == 1)


def _bands_adjoin(labels: Sequence[BandLabel]) -> bool:
    """Return whether most bands start about where the one before ends, as no list of references would."""
    bands = sorted([float(np.fmax(*readings(end))) for end in label] for label in labels)
    pairs = [abs(after[0] - before[1]) <= 1 and after[1] > after[0] for before, after in pairwise(bands)]
    return 2 * sum(pairs) > len(labels) - 1


def check_split_numbers(body: Body, amount: int) -> None:
    """Raise ModelError if an amount such as 1,234.50 has no quotes in a comma-separated file, and so fills two cells.

    The sign of that is a row that runs on into a column with no heading. `amount` is the index of the amounts' column.
    """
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
                f"{body.row_name(index)} has more cells than the other rows; if {quoted(text)} is one number, put it "
                "in quotes in the file, and likewise any other cell with a comma"
            )


def check_signs(values: Array, options: Options) -> None:
    """Ask whether claims are written with a minus sign, if negative amounts prevail both in number and in sum."""
    negatives = np.count_nonzero(values < 0)
    positives = np.count_nonzero(values > 0)
    mostly_negative = negatives > positives and values[values < 0].sum() < -values[values > 0].sum()
    if mostly_negative and "negatives" not in options.accept:
        raise Ambiguity(
            f"{negatives:,} of the {negatives + positives:,} amounts are negative. Does this file write claims with a "
            "minus sign?",
            accepting("Yes, reverse the signs", "reversed")
            | accepting("No, negative amounts are recoveries", "negatives"),
        )


def check_suffixes(body: Body, column: int, amounts: Amounts, options: Options) -> None:
    """Ask about an amount such as 1.2m if the plain amounts may be in millions already, so that it means 1.2."""
    plain = np.delete(amounts.values, amounts.suffixed)
    if not amounts.suffixed or not (plain > 0).any() or "suffixes" in options.accept:
        return
    row = amounts.suffixed[0]
    plain = plain[plain > 0]
    out_of_scale = amounts.values[row] > _OUT_OF_SCALE * max(np.median(plain), plain.max() / 10)
    if out_of_scale or says(words.SCALED, body.headings[column]):
        raise Ambiguity(
            f"In {body.row_name(row)}, {quoted(body.columns[column][row])} would be read as "
            f"{amounts.values[row]:,.12g}. Is that right, in the unit of the other amounts? If not, write all the "
            "amounts in the same unit in the file.",
            accepting("Yes, that is the right amount", "suffixes"),
        )


def check_unread(body: Body, column: int, rows: Array, large_amount: float, options: Options) -> None:
    """Ask if any of these rows, which have text in place of an amount, mentions a number that may be a large claim."""
    if "unread" in options.accept:
        return
    for row in rows[:_MAX_UNREAD].tolist():
        text = tidy(body.columns[column][row])
        match = _LOOSE_AMOUNT.fullmatch(text)
        if not match or is_label(text):
            continue
        alone_in_row = sum(cell != "" for cell in body.row(row)) == 1
        if alone_in_row and (body.width > 1 or re.match(r"\W*[^\W\d]{4}", text)):
            continue  # it is a note or a caption
        size = np.fmax(*readings(match[1] + (match[2] or "")))
        if not size < large_amount:  # which is also true of NaN
            raise Ambiguity(
                f"{quoted(text)} in {body.row_name(row)} cannot be read as an amount, and may be one of the largest "
                "claims. To use it, correct it in the file.",
                accepting("Leave out the unreadable rows", "unread"),
            )


def check_old_dates(body: Body, column: int, years: Array, suspect: Sequence[int], options: Options) -> None:
    """Ask about the `suspect` years, which lie far from the others, since they would add many years with no claims.

    `column` is that of the dates. `years` has the year of each row that is a claim, and 0 for any other row.
    """
    others = years[(years > 0) & ~np.isin(years, suspect)]
    early = [year for year in suspect if year < others.min() and not options.first_year]
    late = [year for year in suspect if year > others.max() and not options.last_year]
    if "old-dates" in options.accept or not (early or late):
        return
    row = int(np.argmax(years == (early or late)[0]))
    first = int(others.min())
    last = int(others.max())
    answer = (
        {f"Use only the years from {first}": ("first_year", first)}
        if early
        else {f"Use only the years up to {last}": ("last_year", last)}
    )
    raise Ambiguity(
        f"The date {quoted(body.columns[column][row])} in {body.row_name(row)} is far from the other claims' years, "
        f"{first} to {last}. Is it a real date? If so, the years in between count as years with no claims, which "
        "lowers the frequency.",
        answer | accepting("The date is real: count those years", "old-dates"),
    )
