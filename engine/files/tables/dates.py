"""Reads the year from a date, in the many ways that people and programs write dates.

A claim needs only its year, so the order of the day and the month seldom matters. `year_of` reads one cell, and
`years_of` a whole column. A cell may be a date, a text such as 03/01/80, 3 Jan 2017, FY19 or 2019/20, or a number: a
year, digits such as 20190119, one of Excel's day numbers, or Unix time.

A year of two digits is ambiguous, so several functions take an `order` that says where it stands:

- "dmy" or "ymd": last or first in a whole date
- "my": after a month, as in 03/19
- "y": alone
- NO_YEAR: nowhere, since the number after the month is a day

Where the column itself cannot show the order, `years_of` raises an Ambiguity, which is a question for the user.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.core.progress import report_progress
from engine.errors import quoted
from engine.files.tables.grid import BATCH, Ambiguity, texts_of
from engine.files.tables.numbers import is_number, tidy
from engine.numerics import Array

# How the name of each month starts in the languages of western Europe.
_MONTHS = (
    "jan|ene|gen",
    "feb|f[eé]v",
    "m[aä]r|mrz|mrt",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "sep|set",
    "o[ck]t|ott|out",
    "nov",
    "d[eé][cz]|dic",
)
MONTH = rf"(?i:(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}})"
_CLOCK = r"\d\d?(?::\d\d|h\d\d|[時时시]| ?(?i:[ap]m\b|Uhr))"
# A time of day and all that follows it, unless that is the year, as in Tue Jan 03 10:15:00 UTC 2017.
_TIME = re.compile(
    rf"(?:(?<![T ,])[T ,]++{_CLOCK}|(?<=\d\d)[-+_]\d\d:\d\d|(?<=\d{{4}}|[A-Za-z]{{2}}\d\d):\d\d?:\d\d)"
    r"(?:.*(?= (?:19|20)\d\d$)|.*)",
    re.MULTILINE,
)
# A time that is written with points or with no marks can be told from a date only by standing after one.
_UNMARKED_TIME = re.compile(
    rf"^(\d{{1,4}}[-./](?:\d\d?|{MONTH})[-./]\d{{1,4}})[-T _]\d\d?[-.]\d\d.*"
    r"|^((?:19|20)\d\d[01]\d[0-3]\d)(?:[-T _]\d{4}.*|\d{6})$",
    re.MULTILINE,
)
# What a date may be written with, and is the same without: a time before it, a weekday, 3rd for 3, or "at" for a time.
_DECORATION = re.compile(
    r"^\d\d?:\d\d\S*(?: [AP]M)?,? |^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? "
    r"|(?<=\d)(?:st|nd|rd|th|er)\b(?: of)?| (?:at|um|à)$|^/Date\(|(?:[-+]\d{4})?\)/$",
    re.IGNORECASE,
)
_MONTH_AND_DAY = r"(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
# IBM's midrange systems write this century as a 1, so that 1190119 is 19 January 2019.
_CENTURY_DIGIT = re.compile(rf"^1([0-3]\d{_MONTH_AND_DAY})(?:\.0)?$")
_DATE_AS_NUMBER = re.compile(rf"(?:19|20|1)?(\d\d){_MONTH_AND_DAY}")
_MIN_DATES_AS_NUMBERS = 3  # different numbers are needed, since about one amount in thirty could pass for a date
_MAX_SPAN_AS_NUMBERS = 50  # years within which dates that are written as numbers must lie
_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
# A kind of year (fiscal, accident, underwriting...), a quarter or a half.
_KIND = r"(?:[FAUCP]W?Y|YOA|GJ|SJ|Q[1-4]|[1-4]Q|H[12])"
# A year of two digits with its kind, such as FY19 or 19Q4.
_TAGGED = re.compile(rf"(?i)(?:{_KIND}[-_ ']*(\d\d)(?:[-/ ]?(?:\d\d|Q[1-4]))?|(\d\d)[- ]?{_KIND})")
_RANGE = re.compile(r"(?<=.{8}) (?:-|to|bis|au) .{8,}")  # a loss that lasted is dated by its start
_PAIR = re.compile(r"(\d\d)[-/](\d\d)")  # a month and a year such as 03/19, or a year that spans two such as 19/20
# A month and then a number that may be a day or a year, such as Jan 05 or 1/05.
_MONTH_AND_NUMBER = re.compile(rf"({MONTH}\.?|0?[1-9]|1[0-2])(?:(?<=\d)[-/]|(?<!\d)[-./ ]+)(\d\d?)")
_MIN_ORDERED_MONTHS = 6  # different months, which would hardly stand in order of time by chance
_CLOSE_YEARS = 13  # numbers that span more may be days, however many there are
_BY_CHANCE = 0.02  # the probability below which days of the month would not lie so close together
_MOSTLY = 0.75  # of the dates: a few may be out of place
NO_YEAR = "md"  # the order of dates that are only a month and a day
_DAY_ZERO = datetime.date(1899, 12, 30)  # the day from which Excel counts
_FIRST_DAY_NUMBER = 10_000  # Excel's number for a day in 1927
_LAST_DAY_NUMBER = 80_000  # and for one in 2119
_FIRST_UNIX_TIME = 3e8  # seconds from 1970 to a day in 1979
_LAST_UNIX_TIME = 4e9  # and to one in 2096
_SECONDS_A_DAY = 86_400
_LONGEST_DATE = 40  # characters: a longer text is taken for prose


class _ShortDate(NamedTuple):
    """The first and last numbers of a date such as 03/01/80, one of which is its year of two digits."""

    first: int
    last: int


def year_of(cell: Any, order: str | None = None) -> int | None:
    """Return the year that a cell gives, or None if it is no date. Of a year that spans two, the first is returned."""
    if isinstance(cell, datetime.date):
        # A year typed into a cell that is formatted as a date shows as a day in 1905.
        days = cell.toordinal() - _DAY_ZERO.toordinal()
        return days if 1950 <= days < 2100 else cell.year
    if isinstance(cell, bool | datetime.time) or cell == "":
        return None
    text = bare_date(cell)
    if re.fullmatch(r"(1[., ']9|2[., ']0)\d\d(?:[.,]0+)?", text):  # a year that was given a thousands separator
        return int(text[0] + text[2:5])
    text = _RANGE.sub("", text)
    if order == NO_YEAR and _MONTH_AND_NUMBER.fullmatch(text):
        return None
    if whole := re.fullmatch(r"(\d{1,13})([.,]\d+)?", text):
        return _year_of_number(int(whole[1]), float((whole[2] or ".0").replace(",", ".")), order)
    if len(text) > _LONGEST_DATE or (is_number(text) and not re.match(r"[A-Za-z]{2,3} ?\d{4}$|\d{4}\D+$", text)):
        return None
    parts = re.findall(r"\d+", text)
    if years := _YEAR.findall(text):
        return int(years[0]) if len(parts) <= 3 and sum(len(part) > 2 for part in parts) == len(years) else None
    if tagged := _TAGGED.fullmatch(text):
        return _full_year(int(tagged[1] or tagged[2]))
    if pair := _PAIR.fullmatch(text):
        first, last = map(int, pair.groups())
        if order == "my" and 1 <= first <= 12:
            return _full_year(last)
        return _full_year(first) if _are_successive_years(pair) else None
    short = _short_date(text)
    if short is None:
        return None
    return _full_year(short.first if order == "ymd" else short.last)


def bare_date(cell: Any) -> str:
    """Return the text of a date without its time of day, its weekday and the like. 1190119 gives 20190119."""
    return _CENTURY_DIGIT.sub(r"20\1", _DECORATION.sub("", _without_times(tidy(cell))))


def are_dates(numbers: Array) -> bool:
    """Return whether the numbers are dates like 20190119, 1190119 or 190119, within a few decades of each other.

    Zero and 99999999 stand for no date, and are passed over.
    """
    years = []
    for number in set(numbers.tolist()) - {0, 9_999_999, 99_999_999}:
        match = _DATE_AS_NUMBER.fullmatch(f"{number:.15g}")
        if not match:
            return False
        years.append(_full_year(int(match[1])))
    return len(years) >= _MIN_DATES_AS_NUMBERS and max(years) - min(years) <= _MAX_SPAN_AS_NUMBERS


def _without_times(text: str) -> str:
    return _UNMARKED_TIME.sub(r"\1\2", _TIME.sub("", text))


def _year_of_number(number: int, fraction: float, order: str | None) -> int | None:
    """Return the year of a number: a short year, a count of days or seconds, or yyyy, yyyymm, yyyymmdd or ddmmyyyy."""
    if order == "y" and number < 100:
        return None if fraction else _full_year(number)
    if day := counted_day(number):
        return day.year
    compact = re.fullmatch(r"((?:19|20)\d\d)(?:(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])?)?", str(number))
    compact = compact or re.fullmatch(r"(?:[0-2]?\d|3[01])(?:[0-2]\d|3[01])((?:19|20)\d\d)", str(number))
    return int(compact[1]) if compact and (number < 10_000 or not fraction) else None


def counted_day(number: float) -> datetime.date | None:
    """Return the day that a number stands for as Excel's day number, or as Unix seconds or milliseconds, or None."""
    if _FIRST_DAY_NUMBER < number < _LAST_DAY_NUMBER:
        return _DAY_ZERO + datetime.timedelta(int(number))
    for seconds in (number, number / 1000):
        if _FIRST_UNIX_TIME < seconds < _LAST_UNIX_TIME:
            return datetime.date(1970, 1, 1) + datetime.timedelta(seconds // _SECONDS_A_DAY)
    return None


def _full_year(year: int) -> int:
    """Return a year of two digits with its century, so that it lies no later than next year."""
    return year + (2000 if year <= datetime.date.today().year % 100 + 1 else 1900)


def _are_successive_years(pair: re.Match[str]) -> bool:
    """Return whether the second number of a pair such as 19/20 is the year after the first."""
    return (int(pair[1]) + 1) % 100 == int(pair[2])


def _short_date(text: str) -> _ShortDate | None:
    """Return the numbers that may be the year in a date such as 03/01/80. In 3-Jan-80, both are taken to be 80."""
    if numeric := re.fullmatch(r"(\d\d?)(\. |[-./ ])\d\d?\2'?(\d\d)\.?", text):
        return _ShortDate(int(numeric[1]), int(numeric[3]))
    if named := re.fullmatch(rf"(?:\d\d?[-./ ]*{MONTH}[-./, ']*|{MONTH}\.?(?:[-./ ]\d\d?,?)?[-./ ']+)(\d\d)", text):
        return _ShortDate(int(named[1]), int(named[1]))
    return None


def order_of(cells: Sequence[Any]) -> str | None:
    """Return the order "y", "my" or NO_YEAR if the cells of a column show it, or else None."""
    texts = [tidy(cell).removesuffix(".0") for cell in cells if cell != ""]
    if sum(bool(re.fullmatch(r"\d\d?", text)) for text in texts) > len(texts) / 2:
        return "y"
    if any(len(number) == 1 or _is_late_day(int(number)) for _, number in _days_or_years(texts)):
        return NO_YEAR
    pairs = list(filter(None, map(_PAIR.fullmatch, texts)))
    return (
        "my"
        if pairs and all(1 <= int(pair[1]) <= 12 for pair in pairs) and not all(map(_are_successive_years, pairs))
        else None
    )


def may_lack_years(cells: Sequence[Any], others: Sequence[Array] = ()) -> bool:
    """Return whether the cells are like Jan 05, and those numbers may well be days.

    `others` are the years that other columns give. Days would have no reason to lie among those.
    """
    dates = list(dict.fromkeys(_days_or_years([tidy(cell) for cell in cells if cell != ""])))
    if not dates:
        return False
    numbers = np.array([int(number) for _, number in dates])
    months = np.array([int(month) if month.isdecimal() else month_named(month) or 0 for month, _ in dates])
    if others:
        years = 2000 + numbers
        return not any(np.mean((years >= other.min() - 1) & (years <= other.max() + 1)) > _MOSTLY for other in others)
    # Days rise within each month, so they too are mostly in order as years. The better order counts.
    as_years = _share_in_order(12 * numbers + months)
    as_days = _share_in_order(31 * months + numbers)
    if len(dates) >= _MIN_ORDERED_MONTHS and as_years > max(as_days, _MOSTLY):
        return False
    if len(dates) >= 2 * _MIN_ORDERED_MONTHS and as_days > max(as_years, _MOSTLY):
        return True
    span = int(np.ptp(numbers)) + 1
    chance_as_days = len(dates) * (span / 31) ** (len(dates) - 1)
    return bool(span > _CLOSE_YEARS or chance_as_days > _BY_CHANCE or numbers.max() == 1)


def _share_in_order(times: Array) -> float:
    """Return the share of the steps between these times that go the commoner way."""
    steps = np.diff(times)
    return max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) / max(steps.size, 1)


def _days_or_years(texts: Sequence[str]) -> list[tuple[str, str]]:
    """Return each month with the number after it, if most cells are so written and every number could be a day."""
    dates = [(match[1], match[2]) for text in texts if (match := _MONTH_AND_NUMBER.fullmatch(text))]
    spanning = all(
        (pair := _PAIR.fullmatch(f"{month}/{number}")) and _are_successive_years(pair) for month, number in dates
    )
    if spanning or 2 * len(dates) <= len(texts) or not all(1 <= int(number) <= 31 for _, number in dates):
        return []
    return dates


def _is_late_day(number: int) -> bool:
    """Return whether, as a year, this day of the month would be taken for one about 1930."""
    return _full_year(number) < 2000


def month_named(text: str) -> int | None:
    """Return the month that the text names, from 1. Of several the last counts, since a weekday may look like one."""
    month_at = {
        match.start(): month
        for month, name in enumerate(_MONTHS, 1)
        for match in re.finditer(rf"(?<![a-z])(?:{name})", text.lower())
    }
    return month_at[max(month_at)] if month_at else None


def years_of(cells: Sequence[Any], order: str | None) -> tuple[Array, dict[Any, int]]:
    """Return the year of each cell of a column, or 0 where it has none, and a dictionary of each different date's year.

    Each different date is parsed only once. `report_progress` reports progress, and lets the user cancel.
    """
    year_by_date: dict[Any, int] = {}
    dates: list[Any] = []
    for start in range(0, len(cells), BATCH):
        report_progress()
        dates += days_of(cells[start : start + BATCH])
        year_by_date.update(dict.fromkeys(dates[start:], 0))
    short = [date for date in year_by_date if isinstance(date, str) and not _YEAR.search(date)]
    order = order_of(list(year_by_date)[:BATCH]) or order or _order_in_short_dates(short)
    for index, date in enumerate(year_by_date):
        if index % 1000 == 0:
            report_progress()
        year_by_date[date] = year_of(date, order) or 0
    years = np.zeros(len(cells), dtype=int)
    for start in range(0, len(cells), BATCH):
        years[start : start + BATCH] = list(map(year_by_date.__getitem__, dates[start : start + BATCH]))
    return years, year_by_date


def days_of(cells: Sequence[Any]) -> Sequence[Any]:
    """Return the cells without their times of day, so that a million cells come to a few thousand different days."""
    if (kinds := set(map(type, cells))) == {str}:
        text = texts_of(cells)
        if ":" in text:
            text = _TIME.sub("", text)
        if _UNMARKED_TIME.match(cells[0]):
            text = _UNMARKED_TIME.sub(r"\1\2", text)
        days = text.split("\n")
        return days if len(days) == len(cells) else cells
    timed = datetime.datetime in kinds
    return [cell.date() if type(cell) is datetime.datetime else cell for cell in cells] if timed else cells


def _order_in_short_dates(texts: Sequence[str]) -> str:
    """Return "dmy" if dates such as 03/01/80 have their year last, and "ymd" if first. Ask if they do not show it."""
    dates = {text: date for text in texts if (date := _short_date(bare_date(text))) and date.first != date.last}
    if not dates or any(date.last > 31 or date.last == 0 for date in dates.values()):
        return "dmy"
    if any(date.first > 31 or date.first == 0 for date in dates.values()):
        return "ymd"
    if any(int(middle[1]) > 12 for text in dates if (middle := re.match(r"\d+\D(\d+)", text))):
        return "dmy"  # the day is in the middle, so the month is first and the year last
    # Taken for years, the last days of a month would lie in about 1930, far from all the others.
    first_is_day = any(_full_year(date.first) < 1940 for date in dates.values())
    last_is_day = any(_full_year(date.last) < 1940 for date in dates.values())
    if first_is_day != last_is_day:
        return "dmy" if first_is_day else "ymd"
    text, (first, last) = next(iter(dates.items()))
    answers = {f"{last:02} (year last)": ("date_order", "dmy"), f"{first:02} (year first)": ("date_order", "ymd")}
    raise Ambiguity(
        f"The date {quoted(text)} could have its year first or last. Is the year {last:02} or {first:02}?", answers
    )


def last_month(year_by_date: dict[Any, int], year: int) -> int | None:
    """Return the latest month among the dates of this year, or None if some of them give no month.

    `year_by_date` is as `years_of` returns it. If the dates do not show whether the day or the month comes first, the
    later month is taken.
    """
    in_year = [_possible_months(date) for date, its_year in year_by_date.items() if its_year == year]
    if not in_year or not all(in_year):
        return None
    of_all_years = (_possible_months(date) for date in year_by_date if isinstance(date, str))
    pairs = [numbers for numbers in of_all_years if len(numbers) == 2]
    month_positions = [k for k in (0, 1) if all(pair[k] <= 12 for pair in pairs)] or [0, 1]
    months = [numbers[k] for numbers in in_year for k in (month_positions if len(numbers) == 2 else [0])]
    return max((month for month in months if 1 <= month <= 12), default=None)


def _possible_months(cell: Any) -> list[int]:
    """Return a date's month if it is certain, its day and month as written if it is not, or nothing if it has none."""
    text = bare_date(cell).removesuffix(".0")
    day = None
    if isinstance(cell, datetime.date):
        day = cell
    elif re.fullmatch(r"\d{5,13}", text):
        day = counted_day(int(text))
    if day:
        return [day.month] if day.year == year_of(cell) else []
    if year_first := re.match(r"\d{4}([-/.]?)(\d\d?)\1\d", text):
        return [int(year_first[2])]
    if year_last := re.fullmatch(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d{4}", text):
        return [int(year_last[1]), int(year_last[2])]
    month = month_named(text)
    return [month] if month else []
