"""Finds which columns of a table of claims in bands give the bands, and which the numbers of claims.

The bands may be two columns of ends, one column of labels such as "5,001-10,000", one column of lower or of upper ends,
or the headings of the columns. The counts may be one column, or one for each year. `bands.py` calls `band_ends` and
`band_counts`. What the headings and the cells do not settle raises an Ambiguity, which is a question for the user.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import Profile
from engine.files.claims.wide_columns import with_date
from engine.files.claims.words import says
from engine.files.tables.band_labels import band_label, is_open_end
from engine.files.tables.body import Body
from engine.files.tables.days import day_numbers
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy

MIN_BANDS = 3  # from which a column is taken for one of bands
_BANDED = 0.7  # share of the rows that must look like bands: the first and the last are often worded otherwise
_YEAR_IN_HEADING = re.compile(r"(?<![\d/.-])((?:19|20)\d\d)(?:[/-](?:\d\d){1,2})?(?![\d/.-])|\b[AFUPC]W?Y ?(\d\d)\b")
_EACH_YEAR = "Each year"  # the name of the columns whose headings are nothing but years
_SHORTEST_MONTH = 28  # days
_CENTURY = 2000  # of a year such as AY21


@dataclass(frozen=True)
class Ends:
    """The columns that give the bands: one of `labels`, or one or both of `lower` and `upper`, or several `headed`."""

    labels: int | None = None
    lower: int | None = None
    upper: int | None = None
    headed: Sequence[int] = ()  # columns of counts, each headed by its band

    @property
    def columns(self) -> list[int]:
        return [*(k for k in (self.labels, self.lower, self.upper) if k is not None), *self.headed]


@dataclass(frozen=True)
class Counts:
    """The columns of the numbers of claims. They are added up, unless each is of its own year or band."""

    columns: Sequence[int]
    years: dict[int, int] = field(default_factory=dict)  # the year of each column, if there is one for each year


def plain_ends(columns: Sequence[Profile]) -> Ends | None:
    """Return the columns of the bands, if the headings or the cells plainly show them."""
    headed = [column.index for column in columns if band_label(column.heading) and _may_be_counts(column)]
    if len(headed) >= MIN_BANDS:
        return Ends(headed=headed)
    labelled = next((column.index for column in columns if _holds_labels(column)), None)
    numeric = [column for column in columns if _may_be_ends(column)]
    lower = next((column.index for column in numeric if says(words.LOWER_END, column.heading)), None)
    upper = next((c.index for c in numeric if says(words.UPPER_END, c.heading) and c.index != lower), None)
    for one, other in ((one, other) for one in numeric for other in numeric if 0 < other.index - one.index <= 2):
        if are_band_ends(one, other):
            return Ends(lower=one.index, upper=other.index)
    if labelled is not None:
        return Ends(labels=labelled)
    return None if lower is None and upper is None else Ends(lower=lower, upper=upper)


def are_band_ends(lower: Profile, upper: Profile) -> bool:
    """Return whether the two columns are the ends of bands, each of which starts where the one above it ends."""
    joined = (np.abs(upper.by_row[:-1] - lower.by_row[1:]) <= 1) & (upper.by_row > lower.by_row + 1)[:-1]
    return joined.size >= MIN_BANDS and bool(joined.mean() > _BANDED)


def _holds_labels(column: Profile) -> bool:
    labels = [label for label in map(band_label, column.filled) if label]
    return len(labels) > max(len(column.filled) / 2, 1) and not says(words.DATE, column.heading)


def _may_be_ends(column: Profile) -> bool:
    """Return whether all but the first and the last cell may be numbers: those two may be words such as "Over"."""
    has_numbers = column.numeric or column.values.size >= max(len(column.filled) - 2, 2)
    return has_numbers and not is_headed_as_counts(column.heading)


def _may_be_counts(column: Profile) -> bool:
    return column.numeric or not column.filled


def is_headed_as_counts(heading: str) -> bool:
    """Return whether a heading in a table of bands speaks of a number of claims, and not of their share."""
    is_count = any(says(kind, heading) for kind in (words.COUNT, words.NUMBER, words.MULTIPLE, words.OF_COUNTS))
    is_count = is_count or (words.spelled(heading).endswith(" claims") and not _is_headed_otherwise(heading))
    return is_count and not says(words.RELATIVE, heading) and not says(words.BAND_NUMBER, heading)


def dates_valuations(column: Profile) -> bool:
    """Return whether a column says when the claims were counted, which is not when they occurred.

    Counts are of whole periods of loss, so single days date their valuations, unless they are headed as such periods.
    """
    if not column.holds_dates:
        return False
    if says(words.VALUED, column.heading):
        return not column.numeric or column.holds_bare_years or says(words.DATE, column.heading)
    if column.numeric or any(says(kind, column.heading) for kind in (words.OCCURRED, words.YEAR, words.PERIOD)):
        return False
    return all(len(re.findall(r"\d+|[^\W\d]+", tidy(cell))) > 2 for cell in column.filled) and _are_month_ends(column)


def _are_month_ends(column: Profile) -> bool:
    days = np.fmax(*(numbers % 100 for numbers in day_numbers(column.filled, None)))
    return bool((days >= _SHORTEST_MONTH).all())


def lone_sizes(columns: Sequence[Profile]) -> list[Profile]:
    """Return the columns of numbers that mostly rise or mostly fall, as the ends of bands do."""
    return [
        column
        for column in columns
        if column.numeric and not is_headed_as_counts(column.heading) and not says(words.DATE, column.heading)
        if column.values.size > 1 and not (column.counts_up and column.values[0] == np.diff(column.values)[0] == 1)
        if np.mean(np.diff(column.values) > 0) > 0.5 or np.mean(np.diff(column.values) < 0) > _BANDED
    ]


def band_ends(body: Body, columns: Sequence[Profile], options: Options) -> Ends:
    """Return the columns of the bands. Of a lone column of sizes, ask whether they are the lower or the upper ends."""
    if ends := plain_ends(columns):
        return ends
    sizes = lone_sizes(columns)
    if not sizes:
        raise ModelError(
            'has no bands of claim size. Give the file columns headed From and To, or a column of labels such as "0 - '
            '5,000"'
        )
    column = sizes[0]
    last_labels = [label for label in map(band_label, column.filled) if label and not label.upper]
    ends_open = any(is_open_end(cell) for cell in column.filled)
    repeats_an_end = bool(last_labels) and np.count_nonzero(column.values == column.values.max()) > 1
    if "lower-ends" in options.accept or ("upper-ends" not in options.accept and column.values.min() == 0):
        return Ends(lower=column.index)
    if "upper-ends" in options.accept or ends_open or repeats_an_end:
        return Ends(upper=column.index)
    raise Ambiguity(
        f"Does {quoted(body.headings[column.index])} give the lower or the upper end of each band?",
        accepting("The lower end", "lower-ends") | accepting("The upper end", "upper-ends"),
    )


def band_counts(body: Body, columns: Sequence[Profile], options: Options) -> Counts:
    """Return the columns of the numbers of claims among these, which are neither the bands nor the years, or ask."""
    by_name: dict[str, Counts] = {}
    for column in filter(_may_be_counts, columns):
        name, year = _without_year(column.heading)
        if year is None and column.filled:
            by_name[body.unique_name(column.index)] = Counts([column.index])
        elif year is not None:
            earlier = by_name.get(name, Counts([]))
            if year in earlier.years.values():
                raise ModelError(
                    f"has two columns headed {quoted(column.heading)}. Rename them in the file, so that each heading "
                    "says what its column holds"
                )
            by_name[name] = Counts([*earlier.columns, column.index], earlier.years | {column.index: year})
    _join_odd_years(by_name)
    if options.column:
        named = next((counts for name, counts in by_name.items() if name.casefold() == options.column.casefold()), None)
        chosen = named.columns if named else body.columns_named(options.column)
        years = {k: year for k in chosen if (year := _without_year(body.headings[k])[1])}
        return Counts(chosen, years if len(years) == len(chosen) else {})

    def heading(name: str) -> str:
        return name if by_name[name].years else body.headings[by_name[name].columns[0]]

    headed = [name for name in by_name if is_headed_as_counts(heading(name))]
    headed = [name for name in headed if not says(words.RUNNING, heading(name))] or headed
    unknown = [name for name in by_name if not _is_headed_otherwise(heading(name))]
    by_year = [name for name in headed or unknown if by_name[name].years]
    by_year = [name for name in by_year if len(by_name[name].years) > 1] or by_year
    if not by_year and _EACH_YEAR in by_name and all(says(words.WHOLE, name) for name in headed):
        by_year = [_EACH_YEAR]  # beside a column of the total number
    likeliest = by_year or headed or unknown
    if len(likeliest) == 1:
        return by_name[likeliest[0]]
    if not by_name:
        raise ModelError("has no column with the number of claims in each band")
    are_valuations = not by_year and all(re.search(r"\d", heading(name)) for name in likeliest)
    if are_valuations:
        profile_of = {column.index: column for column in columns}
        likeliest.sort(key=lambda name: _lateness(profile_of[by_name[name].columns[0]]), reverse=True)
    answers = {heading(name): name for name in (*likeliest, *by_name)}
    if len(headed) == 2 and not (by_year or are_valuations) and not any(says(words.WHOLE, name) for name in headed):
        answers = {" + ".join(map(heading, headed)): "+".join(headed), **answers}
    raise Ambiguity(
        "Which column holds the number of claims in each band?",
        {label: ("column", name) for label, name in answers.items()},
    )


def _join_odd_years(by_name: dict[str, Counts]) -> None:
    """Move a lone column such as "2019 & prior" or "2023 YTD" into the only run of years, if that lacks its year."""
    runs = [name for name, counts in by_name.items() if len(counts.years) > 1]
    if len(runs) != 1:
        return
    for name, lone in list(by_name.items()):
        years = by_name[runs[0]].years
        is_missing = len(lone.years) == 1 and set(lone.years.values()).isdisjoint(years.values())
        if is_missing and not _is_headed_otherwise(name):
            years = dict(sorted((years | by_name.pop(name).years).items()))
            by_name[runs[0]] = Counts(list(years), years)


def _lateness(column: Profile) -> tuple[float, float]:
    """Return a key that puts valuations in order: the date in the heading, and then the number of claims."""
    heading = with_date(column)
    time = np.nan_to_num(np.fmin(*day_numbers([heading.when], None)))[0] if heading else 0
    return float(time), float(column.values.sum())


def undated_counts(columns: Sequence[Profile], counts: Counts) -> list[Profile]:
    """Return the columns such as "Prior" that seem to hold further counts, beside those of each year."""
    of_years = np.nansum([column.by_row for column in columns if column.index in counts.years], axis=0)
    return [
        column
        for column in columns
        if column.index not in counts.years and column.numeric and column.all_integers and column.values.any()
        if not _is_headed_otherwise(column.heading) and _without_year(column.heading)[1] not in counts.years.values()
        if not np.array_equal(np.nan_to_num(column.by_row), of_years)
    ]


def have_years_in_headings(columns: Sequence[Profile]) -> bool:
    """Return whether several of these columns are each headed by a year."""
    return sum(_without_year(column.heading)[1] is not None for column in columns) > 1


def _without_year(heading: str) -> tuple[str, int | None]:
    """Return a heading without its year, and that year. A date of valuation is no year of loss."""
    matches = list(_YEAR_IN_HEADING.finditer(heading.replace("_", " ")))
    if len(matches) != 1 or says(words.VALUED, heading):
        return heading, None
    match = matches[0]
    rest = re.sub(r"\b([AFUPC]W?Y|in|for)\b|[_()]", " ", f"{heading[: match.start()]} {heading[match.end() :]}")
    return " ".join(rest.split()).strip(" -:") or _EACH_YEAR, int(match[1] or _CENTURY + int(match[2]))


def _is_headed_otherwise(heading: str) -> bool:
    """Return whether a heading speaks of money, of shares or of anything else that is known and is no count."""
    rest = words.CLAIM.sub("", words.spelled(heading))
    kinds = (words.PLAIN, words.WHOLE, words.PAID, words.RESERVED, words.OTHER, words.BAND_NUMBER)
    return any(says(kind, rest) for kind in kinds) or words.names_a_currency(heading)
