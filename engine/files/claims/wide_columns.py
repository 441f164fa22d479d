"""Finds the columns of a wide listing, which has a row for each claim and a column for each of its valuations.

Such a column is headed by a date, a year or a development age, as in "Incurred 31/12/2021", "2021" or "Dev 12". The
rest of its heading is its "measure", which says what is valued: Incurred, Paid or Status, say. `wide_columns` groups
the columns by measure, and `valuation_times` tells when each claim was valued in each. `wide.py` calls both.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.claims import repeats, words
from engine.files.claims.ages import (
    IN_MONTHS,
    IN_QUARTERS,
    IN_YEARS,
    MONTHS_A_QUARTER,
    MONTHS_A_YEAR,
    months_of_ages,
    times_at_ages,
)
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile, Rank
from engine.files.claims.words import says
from engine.files.tables.dates import MONTH
from engine.files.tables.days import LEAST_DATE, day_numbers, month_ends
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array

PLAIN_MEASURE = "Amount"  # the name of the measure whose headings have nothing but a date or an age
# Valuations fall below this share of the one before in no more than the second share of cases. Payments often do.
_NOTABLE_FALL = 0.8
_SELDOM = 0.25
_NEAR = 2  # times: most claims change by less than this from one valuation to the next
# A row is one claim if the logarithms in successive columns are so correlated, over at least so many pairs of cells.
_RELATED = 0.8
_MIN_PAIRS = 6
_YEAR = r"(?:19|20)\d\d"
_TWO_YEARS = re.compile(rf"(?<!\d)({_YEAR}) ?[-–/] ?({_YEAR})(?!\d)")
# The name of a month, short or whole. MONTH alone would also match words such as Settled or Marine.
_MONTH = rf"(?=[^\W\d]{{3,4}}(?![^\W\d])|[^\W\d]+(?:ary|uar|rch|ril|ust|ber|bre|ier|let|ero|sto)\b){MONTH}"
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}[-/. ]\d\d?[-/. ]\d\d?(?: 00:00:00)?|\d\d?[-/. ]\d\d?[-/. ](?:{_YEAR}|\d\d)"
    rf"|(?:\d\d?(?:st|nd|rd|th)?[-/. ]*|\b){_MONTH}[-/.,' ]*(?:\d\d?,? )?(?:{_YEAR}|\d\d)"
    rf"|\b(?:[QH][1-4]|[1-4][QH]|FY)[-/' ]*(?:{_YEAR}|\d\d)|{_YEAR}[-/ ]?[QH][1-4]"
    rf"|\d\d?[-/.]{_YEAR}|{_YEAR}(?:[-/.]\d\d?|\d\d|\d{{4}})?)(?!\d)",
    re.IGNORECASE,
)
_AGE_WORD = rf"dev\w*\.?|age|lag|maturity|{IN_MONTHS}|{IN_QUARTERS}|{IN_YEARS}"
# A development age, such as "Dev 12", "24 months", "Year 3", "N+1" or a bare 36.
_AGE = re.compile(
    rf"(?:\b(?:{_AGE_WORD})[- ]*|\b(?:n|t|ay) ?\+ ?)*(?<![\d.,'])(?P<age>0|0?[1-9]\d{{0,2}})(?![\d.,'%])"
    rf"(?: ?(?:{_AGE_WORD})\b)*",
    re.IGNORECASE,
)
# The words that only join a measure to its date, and the brackets that the date leaves empty.
_JOINING = re.compile(r"\b(as (at|of)|at|per|au|zum|after|ye|year[- ]?end|end( of)?)\b|@|[(\[]\W*[)\]]", re.IGNORECASE)

# The words that make a reserve something other than what is now outstanding.
_NOT_CURRENT = re.compile(r"estimate|initial|original|first|opening|previous|prior|\bb/?f\b|movement|change")


class DatedHeading(NamedTuple):
    """A column's heading, parted into what is valued and when."""

    column: int
    measure: str
    when: str  # the date or the age, as it is written
    age: int | None  # None for a date


@dataclass(frozen=True, eq=False)
class DatedMeasure:
    """One thing that is given at several valuations, such as the incurred amount or the status."""

    name: str
    headings: Sequence[DatedHeading]
    sample: Profile  # of the cells of all its columns, under its name

    @property
    def is_of_claims(self) -> bool:
        """Whether it could be the claims' amounts, or a part of them."""
        return self.sample.numeric and self.sample.rank >= Rank.UNNAMED and not says(words.STATUS, self.name)


@dataclass(frozen=True, eq=False)
class WideColumns:
    """The columns of a wide listing: the `measures`, and the `fixed` columns, which have one cell for each claim."""

    measures: Sequence[DatedMeasure]
    fixed: Sequence[Profile]

    @property
    def headings(self) -> list[DatedHeading]:
        """The headings of all the measures."""
        return [heading for measure in self.measures for heading in measure.headings]

    @property
    def main(self) -> DatedMeasure:
        """The measure that is likeliest to be the claims' amounts."""
        return max((m for m in self.measures if m.is_of_claims), key=lambda m: (m.sample.rank, len(m.headings)))

    @property
    def by_age(self) -> bool:
        """Whether the columns are headed by development ages, and not by dates."""
        return self.headings[0].age is not None

    @property
    def undated_amounts(self) -> list[Profile]:
        """The fixed columns that could be a further valuation, such as "Latest". The likeliest is first."""
        return sorted(filter(_may_be_a_valuation, self.fixed), key=lambda column: column.rank, reverse=True)


def _may_be_a_valuation(column: Profile) -> bool:
    """Return whether a column holds numbers, and neither its heading nor its cells show them to be something else."""
    heading = column.heading
    if not column.numeric or not column.values.size or (column.all_integers and says(words.LABEL, heading)):
        return False
    if column.rank >= Rank.PART or says(words.INCURRED, heading) or says(words.RUNNING, heading):
        return True
    is_named = any(says(kind, heading) for kind in (words.OTHER, words.COUNT, words.MULTIPLIER, words.THRESHOLD))
    is_code = column.all_integers and (words.spelled(heading) in words.A_CLAIM or says(words.NOT_OWN, heading))
    is_dated = column.dates_as_numbers or column.holds_bare_years or says(words.DATE, heading)
    is_flag = set(column.values.tolist()) <= {0, 1}
    return not (is_named or is_code or (is_dated and column.holds_dates) or is_flag or column.counts_up)


def is_later_valuation(column: Profile, amounts: Array) -> bool:
    """Return whether a column carries on from the dated `amounts`, and lists at least as many claims as they do.

    `amounts` has a row for each of its cells and a column for each date, the oldest first, with 0 for none. A later
    valuation is near the last. It has new claims, or else raises some amounts and is further from the first
    valuation than from the last.
    """
    values = np.nan_to_num(column.by_row)
    is_listed = amounts > 0
    rows = np.arange(values.size)
    first = amounts[rows, is_listed.argmax(axis=1)]
    last = amounts[rows, -1 - is_listed[:, ::-1].argmax(axis=1)]
    both = (values > 0) & (last > 0)
    new_claims = np.count_nonzero((values > 0) & (last <= 0))
    if not both.any() or np.count_nonzero(np.isnan(column.by_row) & (last > 0)) > new_claims:
        return False
    has_several = is_listed.sum(axis=1) > 1
    if has_several.any() and np.allclose(values[has_several], amounts[has_several].sum(axis=1), rtol=0, atol=1):
        return False  # it is a pivot table's total
    from_first, from_last = (np.log(values[both] / dated[both]) for dated in (first, last))
    if np.median(np.abs(from_last)) > np.log(_NEAR):
        return False
    moves_on = np.abs(from_last).sum() < np.abs(from_first).sum()
    return bool(new_claims or (moves_on and (from_last > 0).any()))


def are_of_the_same_claims(amounts: Array) -> bool:
    """Return whether each row of these columns, which have 0 for no amount, seems to follow one claim through time.

    Separate lists of claims are unrelated across a row, unless each is in order of size.
    """
    steps = [np.diff(column[column > 0]) for column in amounts.T]
    if all((step >= 0).all() or (step <= 0).all() for step in steps):
        return False
    both = (amounts[:, :-1] > 0) & (amounts[:, 1:] > 0)
    logs = np.log([amounts[:, :-1][both], amounts[:, 1:][both]])
    return bool(both.sum() >= _MIN_PAIRS and np.ptp(logs, axis=1).all() and np.corrcoef(logs)[0, 1] > _RELATED)


def is_current_reserve(column: Profile) -> bool:
    """Return whether a column is headed as what is still to be paid, and not as an earlier or a whole estimate."""
    return column.rank == Rank.PART and says(words.RESERVED, column.heading) and not says(_NOT_CURRENT, column.heading)


def reserves_beside(found: WideColumns, column: int) -> list[int]:
    """Return the columns of reserves that have the same date as this dated column."""
    when = next(heading.when for heading in found.headings if heading.column == column)
    reserves = [measure for measure in found.measures if is_current_reserve(measure.sample)]
    return [heading.column for measure in reserves for heading in measure.headings if heading.when == when]


def continues_the_years(column: Profile, measure: DatedMeasure, latest: Profile) -> bool:
    """Return whether a column such as "Movement YTD" is of the year after the `latest` of this measure's columns."""
    years = {_whole_year(heading.when) for heading in measure.headings}
    if not says(words.YEAR_TO_DATE, column.heading) or 0 in years:
        return False
    dated = with_date(column)
    name = words.YEAR_TO_DATE.sub("", words.spelled(dated.measure if dated else column.heading)).strip(" ()-")
    if name not in ("", words.spelled(measure.name)):
        return False
    if dated:
        return _whole_year(dated.when) == max(years) + 1
    return not np.array_equal(np.nan_to_num(column.by_row), np.nan_to_num(latest.by_row))


def _whole_year(when: str) -> int:
    """Return the year in which a period such as 2021 or 2021-22 starts, or 0 if it is no whole year."""
    match = re.fullmatch(rf"({_YEAR})(?:[-/](\d\d))?", when)
    return int(match[1]) if match and (not match[2] or int(match[2]) == (int(match[1]) + 1) % 100) else 0


def are_details_of_a_total(found: WideColumns, columns: Sequence[Profile]) -> bool:
    """Return whether a fixed column holds the claims: it alone is headed as money, or it adds up the dated ones.

    A pivot table adds up valuations too. So a total that names no money does not count if the amounts seldom fall.
    """
    named = [column for column in found.undated_amounts if words.speaks_of_money(column.heading)]
    if found.main.name == PLAIN_MEASURE and any(column.rank >= Rank.PLAIN for column in named):
        return True
    cells = np.column_stack([columns[heading.column].by_row for heading in found.main.headings])
    sums = np.nansum(cells, axis=1)
    has_several = np.count_nonzero(cells > 0, axis=1) > 1
    ratios = (cells[:, 1:] / np.where(cells[:, :-1] > 0, cells[:, :-1], np.nan)).ravel()
    falls = ratios[~np.isnan(ratios)] < _NOTABLE_FALL
    return bool(has_several.any()) and any(
        np.mean(np.abs(total.by_row - sums)[has_several] <= 1) >= NEARLY_ALL
        for total in found.undated_amounts
        if total in named or (falls.size and falls.mean() > _SELDOM)
    )


def wide_columns(columns: Sequence[Profile]) -> WideColumns | None:
    """Return the columns grouped by measure, if some measure of the claims has columns for several valuations."""
    for parted in (with_date, _with_age):
        by_measure: dict[str, list[DatedHeading]] = {}
        for heading in filter(None, map(parted, columns)):
            by_measure.setdefault(heading.measure.casefold(), []).append(heading)
        measures = [_measure(headings, columns) for headings in by_measure.values() if _are_valuations(headings)]
        # A lone column of claims counts as a measure, since it may be a valuation under another heading or currency.
        least = Rank.UNNAMED if PLAIN_MEASURE.casefold() in by_measure and parted is with_date else Rank.PART
        measures = [m for m in measures if len(m.headings) > 1 or (m.is_of_claims and m.sample.rank >= least)]
        if parted is _with_age and any(m.sample.holds_dates and says(words.DATE, m.name) for m in measures):
            continue  # "Date 1" beside "Incurred 1" shows that the numbers are no ages
        if not any(measure.is_of_claims and len(measure.headings) > 1 for measure in measures):
            continue
        dated = {heading.column for measure in measures for heading in measure.headings}
        found = WideColumns(measures, [column for column in columns if column.index not in dated])
        if _holds_the_claims(found):
            return found
    return None


def with_date(column: Profile) -> DatedHeading | None:
    """Return the column's heading parted at its date, or None unless it has just one."""
    text = _TWO_YEARS.sub(_shortened_span, column.heading.replace("_", " "))
    matches = list(_DATE.finditer(text))
    return _parted(column, text, matches[0], None) if len(matches) == 1 else None


def _shortened_span(years: re.Match[str]) -> str:
    """Return 2018-2019 as 2018/19, which is one date. A longer span stays two."""
    return f"{years[1]}/{years[2][2:]}" if int(years[2]) == int(years[1]) + 1 else years[0]


def _with_age(column: Profile) -> DatedHeading | None:
    text = column.heading.replace("_", " ")
    match = None if _DATE.search(text) else _AGE.search(text)
    return _parted(column, text, match, int(match["age"])) if match else None


def _parted(column: Profile, text: str, match: re.Match[str], age: int | None) -> DatedHeading:
    """Return the heading with this text, in which the `match` is the date or the age."""
    rest = _JOINING.sub(" ", f"{text[: match.start()]} {text[match.end() :]}")
    measure = " ".join(rest.split()).strip(" -–:,/*†") or PLAIN_MEASURE
    return DatedHeading(column.index, measure, match[0].strip(), age)


def _measure(headings: Sequence[DatedHeading], columns: Sequence[Profile]) -> DatedMeasure:
    cells = [cell for heading in headings for cell in columns[heading.column].cells]
    return DatedMeasure(headings[0].measure, headings, Profile(headings[0].column, headings[0].measure, cells))


def _are_valuations(headings: Sequence[DatedHeading]) -> bool:
    """Return whether the headings of one measure are of different times. "Loss 1" and "Loss 2" only count columns."""
    if len({heading.when for heading in headings}) < len(headings):
        return False
    if headings[0].age is None or not all(heading.when.isdecimal() for heading in headings):
        return True
    ages = sorted(heading.age or 0 for heading in headings)
    steps = set(np.diff(ages).tolist())
    in_months = all(age % MONTHS_A_QUARTER == 0 for age in ages)
    name = headings[0].measure
    is_balance = any(says(kind, name) for kind in (words.INCURRED, words.PAID, words.RESERVED, words.STATUS))
    counts_years = steps == {1} and (name == PLAIN_MEASURE or is_balance)
    return len(steps) == 1 and ages[0] <= min(steps) and (in_months or counts_years)


def _holds_the_claims(found: WideColumns) -> bool:
    """Return whether the dated columns may be the claims, and are not mere details beside another column of them."""
    main = found.main
    if main.name == PLAIN_MEASURE:
        # Under bare years, each column may be a list of that year's claims, unless the rows have dates or numbers.
        return any(c.holds_dates for c in found.fixed) or repeats.claim_column(found.fixed, ()) is not None
    if main.sample.rank >= Rank.PLAIN:
        return True
    least_rival = Rank.PLAIN if main.sample.rank == Rank.PART else Rank.PART
    return not any(column.numeric and column.rank >= least_rival for column in found.fixed)


def valuation_times(
    found: WideColumns, loss_years: Array | None, loss_dates: Profile | None, options: Options
) -> dict[int, Array]:
    """Return for each dated column when the claims were valued in it, as a year or as a date such as 20211231.

    A column that is headed by a date has one time for all. One that is headed by an age has a time for each claim,
    which is NaN if its entry in `loss_years` is 0. With no years of loss at all, the age itself is returned.
    """
    headings = found.headings
    if not found.by_age:
        times = _dates([heading.when for heading in headings], loss_dates, options)
        return {heading.column: np.array(time) for heading, time in zip(headings, times, strict=True)}
    if loss_years is None:
        return {heading.column: np.array(float(heading.age or 0)) for heading in headings}
    dated = times_at_ages(loss_years[:, np.newaxis], np.array(list(age_in_months(found).values())))
    return {heading.column: dated[:, k] for k, heading in enumerate(headings)}


def age_in_months(found: WideColumns) -> dict[int, int]:
    """Return for each column of ages the months from the start of the year of loss to its valuation."""
    headings = found.headings
    months = months_of_ages(np.array([heading.age for heading in headings]), " ".join(h.when for h in headings))
    return dict(zip((heading.column for heading in headings), months.tolist(), strict=True))


def _dates(texts: Sequence[str], loss_dates: Profile | None, options: Options) -> Array:
    """Return the dates in the headings as numbers. Where 01/06/2021 may be either, go by the dates of loss, or ask."""
    day_first, month_first = day_numbers(texts, options.date_order)
    lead = np.isnan(month_first).sum() - np.isnan(day_first).sum()  # of the day first, in dates that can be read
    if not lead and not np.array_equal(day_first, month_first, equal_nan=True):
        lead = ("day-first" in options.accept) - ("month-first" in options.accept)
        if not lead and loss_dates:
            of_losses = day_numbers(loss_dates.filled, options.date_order)
            lead = np.isnan(of_losses[1]).sum() - np.isnan(of_losses[0]).sum()
        if not lead:
            raise Ambiguity(
                f"In the valuation date {quoted(texts[int(np.argmax(day_first != month_first))])} in the headings, "
                "does the day or the month come first?",
                accepting("The day comes first", "day-first") | accepting("The month comes first", "month-first"),
            )
    times = day_first if lead >= 0 else month_first
    if np.isnan(times).any():
        raise ModelError(
            f"{quoted(texts[int(np.argmax(np.isnan(times)))])} in the headings cannot be read as a valuation date. "
            "Correct it in the file"
        )
    is_year = times < LEAST_DATE
    return times if is_year.all() else np.where(is_year, month_ends(times, MONTHS_A_YEAR), times)
