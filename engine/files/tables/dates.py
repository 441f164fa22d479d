"""Years, from dates as people write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core.progress import tell
from engine.errors import quoted
from engine.files.tables.grid import BATCH, Ambiguity, texts_of
from engine.files.tables.numbers import is_number, tidy
from engine.numerics import Array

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
_ORNAMENT = re.compile(
    r"^\d\d?:\d\d\S*(?: [AP]M)?,? |^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? "
    r"|(?<=\d)(?:st|nd|rd|th|er)\b(?: of)?| (?:at|um|à)$|^/Date\(|(?:[-+]\d{4})?\)/$",
    re.IGNORECASE,
)
_MONTH_AND_DAY = r"(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
# IBM's midrange systems write this century as a 1, so that 1190119 is 19 January 2019.
_CENTURY_DIGIT = re.compile(rf"^1([0-3]\d{_MONTH_AND_DAY})(?:\.0)?$")
_DATE_AS_NUMBER = re.compile(rf"(?:19|20|1)?(\d\d){_MONTH_AND_DAY}")
_LEAST_AS_NUMBERS = 3  # different numbers: about one amount in thirty could pass for a date
_DECADES = 50  # years within which such dates lie
_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
_KIND = r"(?:[FAUCP]W?Y|YOA|GJ|SJ|Q[1-4]|[1-4]Q|H[12])"  # of year, or a part of one
_TAGGED = re.compile(rf"(?i)(?:{_KIND}[-_ ']*(\d\d)(?:[-/ ]?(?:\d\d|Q[1-4]))?|(\d\d)[- ]?{_KIND})")
_RANGE = re.compile(r"(?<=.{8}) (?:-|to|bis|au) .{8,}")  # a loss that lasted is dated by its start
_PAIR = re.compile(r"(\d\d)[-/](\d\d)")
_MONTH_AND_NUMBER = re.compile(rf"({MONTH}\.?|0?[1-9]|1[0-2])(?:(?<=\d)[-/]|(?<!\d)[-./ ]+)(\d\d?)")
_LEAST_ORDERED = 6  # different months, which would hardly stand in order of time by chance
_CLOSE_YEARS = 13  # numbers that span more may be days, however many there are
_BY_CHANCE = 0.02  # the probability below which days of the month would not lie so close together
_MOSTLY = 0.75  # of the dates: a few may be out of place
NO_YEAR = "md"  # the order of dates that are only a month and a day
_DAY_ZERO = datetime.date(1899, 12, 30)
_DAYS = (10_000, 80_000)  # Excel's day numbers for 1927 to 2119
_SECONDS = (3e8, 4e9)  # since 1970: from 1979 to 2096


def year_of(cell: Any, order: str | None = None) -> int | None:
    """Of a date, a year, a fiscal year or a count of days or seconds. A year that spans two is the first.

    `order` places a two-digit year: "dmy" or "ymd" in a date, "my" after a month, and "y" where it stands alone.
    With NO_YEAR, the number after a month is its day.
    """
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
        return _of_number(int(whole[1]), float((whole[2] or ".0").replace(",", ".")), order)
    if len(text) > 40 or (is_number(text) and not re.match(r"[A-Za-z]{2,3} ?\d{4}$|\d{4}\D+$", text)):
        return None
    parts = re.findall(r"\d+", text)
    if years := _YEAR.findall(text):
        return int(years[0]) if len(parts) <= 3 and sum(len(part) > 2 for part in parts) == len(years) else None
    if tagged := _TAGGED.fullmatch(text):
        return _century(int(tagged[1] or tagged[2]))
    if pair := _PAIR.fullmatch(text):
        first, last = int(pair[1]), int(pair[2])
        return _century(last) if order == "my" and 1 <= first <= 12 else _century(first) if _follows(pair) else None
    short = _short_date(text)
    return short and _century(short[0] if order == "ymd" else short[1])


def bare_date(cell: Any) -> str:
    """Return the text of a date without its time of day, its weekday and the like. 1190119 gives 20190119."""
    return _CENTURY_DIGIT.sub(r"20\1", _ORNAMENT.sub("", _without_times(tidy(cell))))


def are_dates(numbers: Array) -> bool:
    """Return whether the numbers are dates like 20190119, 1190119 or 190119, within a few decades of each other.

    Zero and 99999999 stand for no date, and are passed over.
    """
    years = []
    for number in set(numbers.tolist()) - {0, 9_999_999, 99_999_999}:
        found = _DATE_AS_NUMBER.fullmatch(f"{number:.15g}")
        if not found:
            return False
        years.append(_century(int(found[1])))
    return len(years) >= _LEAST_AS_NUMBERS and max(years) - min(years) <= _DECADES


def _without_times(text: str) -> str:
    return _UNMARKED_TIME.sub(r"\1\2", _TIME.sub("", text))


def _of_number(number: int, fraction: float, order: str | None) -> int | None:
    if order == "y" and number < 100:
        return None if fraction else _century(number)
    if day := counted_day(number):
        return day.year
    compact = re.fullmatch(r"((?:19|20)\d\d)(?:(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])?)?", str(number))
    compact = compact or re.fullmatch(r"(?:[0-2]?\d|3[01])(?:[0-2]\d|3[01])((?:19|20)\d\d)", str(number))
    return int(compact[1]) if compact and (number < 10_000 or not fraction) else None


def counted_day(number: float) -> datetime.date | None:
    """The day that is so many days from Excel's first, or so many seconds or milliseconds from 1970."""
    if _DAYS[0] < number < _DAYS[1]:
        return _DAY_ZERO + datetime.timedelta(int(number))
    seconds = next((each for each in (number, number / 1000) if _SECONDS[0] < each < _SECONDS[1]), None)
    return datetime.date(1970, 1, 1) + datetime.timedelta(seconds // 86400) if seconds else None


def _century(year: int) -> int:
    return year + (2000 if year <= datetime.date.today().year % 100 + 1 else 1900)


def _follows(pair: re.Match[str]) -> bool:
    return (int(pair[1]) + 1) % 100 == int(pair[2])


def _short_date(text: str) -> tuple[int, int] | None:
    """The first and last number of a date with a two-digit year, such as 03/01/80 or 3-Jan-80."""
    match = re.fullmatch(r"(\d\d?)(\. |[-./ ])\d\d?\2'?(\d\d)\.?", text)
    named = re.fullmatch(rf"(?:\d\d?[-./ ]*{MONTH}[-./, ']*|{MONTH}\.?(?:[-./ ]\d\d?,?)?[-./ ']+)(\d\d)", text)
    return (int(match[1]), int(match[3])) if match else (int(named[1]),) * 2 if named else None


def order_of(cells: Sequence[Any]) -> str | None:
    """Return where two-digit years stand if they stand alone or after a month, or NO_YEAR if those must be days."""
    texts = [tidy(cell).removesuffix(".0") for cell in cells if cell != ""]
    if sum(bool(re.fullmatch(r"\d\d?", text)) for text in texts) > len(texts) / 2:
        return "y"
    if any(len(number) == 1 or _is_late_day(int(number)) for _, number in _days_or_years(texts)):
        return NO_YEAR
    pairs = list(filter(None, map(_PAIR.fullmatch, texts)))
    return "my" if pairs and all(1 <= int(pair[1]) <= 12 for pair in pairs) and not all(map(_follows, pairs)) else None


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
        return not any(np.mean((years >= own.min() - 1) & (years <= own.max() + 1)) > _MOSTLY for own in others)
    # Days rise within each month, so they too are mostly in order as years. The better order counts.
    as_years = _share_in_order(12 * numbers + months)
    as_days = _share_in_order(31 * months + numbers)
    if len(dates) >= _LEAST_ORDERED and as_years > max(as_days, _MOSTLY):
        return False
    if len(dates) >= 2 * _LEAST_ORDERED and as_days > max(as_years, _MOSTLY):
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
    found = [(match[1], match[2]) for text in texts if (match := _MONTH_AND_NUMBER.fullmatch(text))]
    spanning = all((pair := _PAIR.fullmatch(f"{month}/{number}")) and _follows(pair) for month, number in found)
    if spanning or 2 * len(found) <= len(texts) or not all(1 <= int(number) <= 31 for _, number in found):
        return []
    return found


def _is_late_day(number: int) -> bool:
    """Return whether, as a year, this day of the month would be taken for one about 1930."""
    return _century(number) < 2000


def month_named(text: str) -> int | None:
    """Return the month that the text names, from 1. Of several the last counts, since a weekday may look like one."""
    places = {
        found.start(): month
        for month, name in enumerate(_MONTHS, 1)
        for found in re.finditer(rf"(?<![a-z])(?:{name})", text.lower())
    }
    return places[max(places)] if places else None


def years_of(cells: Sequence[Any], order: str | None) -> tuple[Array, dict[Any, int]]:
    """A column of dates as years, with 0 where there is none, and the year of each different date."""
    known: dict[Any, int] = {}
    keys: list[Any] = []
    for start in range(0, len(cells), BATCH):
        tell()
        keys += days_of(cells[start : start + BATCH])
        known.update(dict.fromkeys(keys[start:], 0))
    short = [key for key in known if isinstance(key, str) and not _YEAR.search(key)]
    order = order_of(list(known)[:BATCH]) or order or _order(short)
    for index, key in enumerate(known):
        if index % 1000 == 0:
            tell()
        known[key] = year_of(key, order) or 0
    found = np.zeros(len(cells), dtype=int)
    for start in range(0, len(cells), BATCH):
        found[start : start + BATCH] = list(map(known.__getitem__, keys[start : start + BATCH]))
    return found, known


def days_of(cells: Sequence[Any]) -> Sequence[Any]:
    """Without their times, so that a million cells come to a few thousand days."""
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


def _order(texts: Sequence[str]) -> str:
    dates = {text: ends for text in texts if (ends := _short_date(bare_date(text))) and ends[0] != ends[1]}
    if not dates or any(last > 31 or last == 0 for _, last in dates.values()):
        return "dmy"
    if any(first > 31 or first == 0 for first, _ in dates.values()):
        return "ymd"
    if any(int(found[1]) > 12 for text in dates if (found := re.match(r"\d+\D(\d+)", text))):
        return "dmy"  # with the month first
    # Taken for years, the last days of a month would lie in about 1930, far from all the others.
    odd = [any(_century(ends[k]) < 1940 for ends in dates.values()) for k in (0, 1)]
    if odd[0] != odd[1]:
        return "dmy" if odd[0] else "ymd"
    text, (first, last) = next(iter(dates.items()))
    answers = {f"{last:02} (year last)": ("date_order", "dmy"), f"{first:02} (year first)": ("date_order", "ymd")}
    raise Ambiguity(f"Is the year of {quoted(text)} {last:02} or {first:02}?", answers)


def last_month(known: dict[Any, int], year: int) -> int | None:
    """The latest month of that year among the dates, if they all tell one. If day and month could swap, the later."""
    pairs = {key: _day_and_month(key) for key, own in known.items() if own == year}
    if not pairs or not all(pairs.values()):
        return None
    every = [pair for key in known if isinstance(key, str) and len(pair := _day_and_month(key)) == 2]
    places = [k for k in (0, 1) if all(pair[k] <= 12 for pair in every)] or [0, 1]
    months = [pair[k] for pair in pairs.values() for k in (places if len(pair) == 2 else [0]) if 1 <= pair[k] <= 12]
    return max(months, default=None)


def _day_and_month(cell: Any) -> list[int]:
    """The month alone where it is certain, the day and month in either order where it is not, or nothing."""
    text = bare_date(cell).removesuffix(".0")
    if (
        day := cell
        if isinstance(cell, datetime.date)
        else counted_day(int(text))
        if re.fullmatch(r"\d{5,13}", text)
        else None
    ):
        return [day.month] * (day.year == year_of(cell))
    if found := re.match(r"\d{4}([-/.]?)(\d\d?)\1\d", text):
        return [int(found[2])]
    if found := re.fullmatch(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d{4}", text):
        return [int(found[1]), int(found[2])]
    return [month] if (month := month_named(text)) else []
