"""Reads whole dates as numbers that rise with time, such as 20241231, so that rows can be put in order.

The reader of claims uses this for a listing that values each claim at several dates, to find the last valuation.
`dates.py` finds the year of a cell, and this module adds the month and the day. A column may hold development ages,
such as "24 months", instead of dates. Such a number is called a counter here.
"""

from __future__ import annotations

import calendar
import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.files.tables.dates import bare_date, counted_day, days_of, month_named, years_of
from engine.files.tables.grid import BATCH
from engine.numerics import Array

# A quarter or a half of a year, such as Q4, 4Q or H1.
_PART_OF_YEAR = re.compile(r"(?<![A-Z])([QH]) ?([1-4])(?!\d)|(?<!\d)([1-4])([QH])", re.IGNORECASE)
_COUNTER = re.compile(r"\D*(\d{1,6}(?:\.\d+)?)\D*")  # such as 24, 24 months or Dev 2
LEAST_DATE = 10_000_101  # 1 January 1000: smaller numbers are years or counters


def day_numbers(cells: Sequence[Any], order: str | None) -> tuple[Array, Array]:
    """Return a number for each cell if 01/02/2024 has its day first, and another if it has its month first.

    A month, a quarter or a fiscal year stands for its last day. A bare year or a counter stays the number that it is.
    The number is NaN where the cell is none of these. `order` places a year of two digits, as in `years_of`.
    """
    _, years = years_of(cells, order)
    numbers_by_day = {
        day: [_day_number(day, year, day_first) for day_first in (True, False)] for day, year in years.items()
    }
    index_by_day = {day: index for index, day in enumerate(numbers_by_day)}
    rows = [index_by_day[day] for start in range(0, len(cells), BATCH) for day in days_of(cells[start : start + BATCH])]
    numbers = np.array(list(numbers_by_day.values()))[rows]
    return numbers[:, 0], numbers[:, 1]


def written_day(number: float) -> str | float:
    """Return 20241231 as 2024-12-31, a year or a counter as it is, and NaN as an empty cell."""
    if math.isnan(number):
        return ""
    if number < LEAST_DATE:
        return number
    digits = f"{number:.0f}"
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"


def written_days(numbers: Array) -> list[str | float]:
    """Return `written_day` of each number. Each different one is written only once."""
    distinct, indices = np.unique(numbers, return_inverse=True)
    return list(map([written_day(number) for number in distinct.tolist()].__getitem__, indices.tolist()))


def years_in(numbers: Array) -> Array:
    """Return the year of each date such as 20241231. A year or a counter stays as it is."""
    return np.where(numbers < LEAST_DATE, numbers, np.floor(numbers / 10_000))


def month_ends(years: Array, months: Array | int) -> Array:
    """Return the date, such as 20240630, that lies so many months after the start of each year. NaN stays NaN."""
    counts = 12 * years + months - 1  # of the whole months before each, since the year 0
    distinct, indices = np.unique(counts, return_inverse=True)
    is_date = distinct < 12 * datetime.MAXYEAR
    ends = np.full(distinct.size, math.nan)
    ends[is_date] = [_date_as_number(count // 12, count % 12 + 1) for count in distinct[is_date].astype(int).tolist()]
    return ends[indices].reshape(counts.shape)


def _day_number(cell: Any, year: int, day_first: bool) -> float:
    """Return one cell as a number that rises with time, or NaN. `year` is the cell's year, or 0 if it has none."""
    if isinstance(cell, datetime.date):
        return _date_as_number(year, cell.month, cell.day) if cell.year == year else year
    text = bare_date(cell).removesuffix(".0")
    counter = _COUNTER.fullmatch(text)
    if not year or re.fullmatch(r"\d{1,4}", text):
        return float(counter[1]) if counter else math.nan
    if re.fullmatch(r"\d+(\.\d+)?", text) and (day := counted_day(float(text))):
        return _date_as_number(day.year, day.month, day.day)
    if part := _PART_OF_YEAR.search(text):
        months = 3 if (part[1] or part[4]).upper() == "Q" else 6
        return _date_as_number(year, months * int(part[2] or part[3]))
    others, year_first = _beside_the_year(text, year)
    if month := month_named(text):
        return _date_as_number(year, month, *others[:1])
    if len(others) == 2:
        return _date_as_number(year, *(others[::-1] if day_first and not year_first else others))
    is_month = len(others) == 1 and others[0] <= 12  # and not the second year of 2019/20
    return _date_as_number(year, others[0] if is_month else 12)


def _beside_the_year(text: str, year: int) -> tuple[list[int], bool]:
    """Return the numbers of a date other than its year, and whether the year stands before them."""
    if text.isdecimal():
        first = text.startswith(str(year))
        rest = text[4:] if first else text[:-4].zfill(4)
        return [int(pair) for pair in re.findall(r"\d\d", rest)], first
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    if numbers[0] == year or numbers[-1] not in (year, year % 100):
        return numbers[1:], True
    return numbers[:-1], False


def _date_as_number(year: int, month: int, day: int | None = None) -> float:
    """Return the date as a number, or NaN if there is no such date. With no day, it is the month's last."""
    if not 1 <= month <= 12:
        return math.nan
    last = calendar.monthrange(year, month)[1]
    day = last if day is None else day
    return year * 10_000 + month * 100 + day if 1 <= day <= last else math.nan
