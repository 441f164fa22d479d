"""Numbers and dates as people write them."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core.progress import tell
from engine.errors import ModelError, quoted
from engine.files.grid import Ambiguity
from engine.numerics import Array

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪¤]|[A-Z]{3}|(?i:kr|fr|sfr|dkr|zł|kč|ft|rs|r|eur|usd|gbp|chf|руб)\.?|[円元])"
_AMOUNT = re.compile(
    rf"(?P<open>\(|[-+])? ?(?:{_CURRENCY} ?)?(?P<sign>[-+(])?(?P<digits>[\d.,' ]*\d[.,]?)(?P<power>[eE][-+]?\d+)?"
    rf"(?P<dash>--?)? ?(?:{_CURRENCY})?\)?"
)
_SHAPES = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"[-\d{mark}\n]*") for mark in (".", ",", "")}
_TIDY = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\u200e": None, "\u200f": None, "\ufeff": None})
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d.*$")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_SERIALS = (10_000, 80_000)  # Excel's day numbers for 1927 to 2119
_BATCH = 10_000


def tidy(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", str(cell)).translate(_TIDY).strip()
    return text.removeprefix("=").strip("\"'").strip() if text[:1] in "=\"'" else text


def readings(cell: Any) -> tuple[float, float]:
    """The cell's value if decimals have a point, and if they have a comma. NaN where it is not a number."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell), float(cell)
    match = _AMOUNT.fullmatch(tidy(cell)) if isinstance(cell, str) and 0 < len(cell) < 60 else None
    if not match:
        return math.nan, math.nan
    digits = match["digits"].strip()
    negative = match["open"] in ("-", "(") or match["sign"] in ("-", "(") or (match["dash"] and digits[-1].isdigit())
    point, comma = (
        float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + (match["power"] or "")) * (-1 if negative else 1)
        if shape.fullmatch(digits)
        else math.nan
        for mark, shape in _SHAPES.items()
    )
    return point, comma


def is_number(cell: Any) -> bool:
    point, comma = readings(cell)
    return point == point or comma == comma


def numbers(cells: Sequence[Any], first_row: int, decimal: str | None, point_by_default: bool) -> Array:
    """A column of amounts, read with one decimal mark throughout. The column itself usually shows which."""
    values = np.full(len(cells), math.nan)
    decimal = decimal or _shown_mark(cells)
    mark = decimal or "."
    for start in range(0, len(cells), _BATCH):
        tell("Reading amounts", start / len(cells))
        batch = cells[start : start + _BATCH]
        if (quick := _quickly(batch, decimal or "." * point_by_default)) is not None:
            values[start : start + _BATCH] = quick
            continue
        both = np.array([readings(cell) for cell in batch])
        chosen, other = both.T if mark == "." else both.T[::-1]
        for index in np.flatnonzero(np.isnan(chosen) & ~np.isnan(other))[:1]:
            where = f"row {first_row + start + index + 1}: {quoted(batch[index])}"
            raise ModelError(
                f"{where} is not written with the decimal {'point' if mark == '.' else 'comma'} of the other amounts"
            )
        for k in np.flatnonzero((chosen != other) & ~np.isnan(chosen)).tolist() if decimal is None else ():
            if not (point_by_default and "," not in batch[k]):
                point, comma = f"{chosen[k]:g}", f"{other[k]:g}"
                question = f"Row {first_row + start + k + 1}: is {quoted(batch[k])} {point} or {comma}?"
                raise Ambiguity(question, "decimal", {f"{point} (decimal point)": ".", f"{comma} (decimal comma)": ","})
        values[start : start + _BATCH] = chosen
    return values


def _shown_mark(cells: Sequence[Any]) -> str | None:
    """The decimal mark of the first cells that can be read in only one way."""
    for start in range(0, len(cells), 200):
        tell()
        marked = [cell for cell in cells[start : start + 200] if isinstance(cell, str) and not cell.isdigit()]
        balance = sum((point == point) - (comma == comma) for point, comma in map(readings, marked))
        if balance or any((point == point) != (comma == comma) for point, comma in map(readings, marked)):
            return "." if balance >= 0 else ","
    return None


def _quickly(batch: Sequence[Any], mark: str) -> Array | None:
    """The values of cells that hold nothing but digits and the mark, at the speed of `float`."""
    if set(map(type, batch)) <= {float, int}:
        return np.array(batch, dtype=float)
    try:
        text = "\n".join(batch)
        found = np.array(list(map(float, text.replace(",", ".").split("\n")))) if _PLAIN[mark].fullmatch(text) else None
        return found if found is not None and found.size == len(batch) else None
    except (TypeError, ValueError):
        return None


def year_of(cell: Any, order: str | None = None) -> int | None:
    """The year of a date, a year or an Excel day number. `order` places a two-digit year: "dmy" or "ymd"."""
    if isinstance(cell, datetime.date):
        return cell.year
    if isinstance(cell, bool) or cell == "":
        return None
    text = _TIME.sub("", tidy(cell))
    if whole := re.fullmatch(r"(\d+)([.,]\d+)?", text):
        number, fraction = int(whole[1][:12]), float((whole[2] or ".0").replace(",", "."))
        if _SERIALS[0] < number < _SERIALS[1]:
            return (datetime.date(1899, 12, 30) + datetime.timedelta(number)).year
        compact = re.fullmatch(r"((?:19|20)\d\d)(?:(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])?)?", whole[1])
        return int(compact[1]) if compact and not fraction else None
    if re.fullmatch(r"[12][., ']\d{3}", text):  # a year that a spreadsheet gave a thousands separator
        return year_of(text[0] + text[2:])
    if len(text) > 40 or (is_number(text) and not re.match(r"[A-Za-z]{2,3} ?\d{4}$", text)):
        return None
    parts = re.findall(r"\d+", text)
    if years := _YEAR.findall(text):
        plausible = len(parts) <= 3 and sum(len(part) > 2 for part in parts) == len(years)
        return int(years[0]) if plausible else None
    if (short := short_date(text)) is None:
        return None
    year = short[0] if order == "ymd" else short[1]
    return year + (2000 if year <= datetime.date.today().year % 100 + 1 else 1900)


def short_date(text: str) -> tuple[int, int] | None:
    """The first and last number of a date with a two-digit year, such as 03/01/80 or 3-Jan-80."""
    match = re.fullmatch(r"(\d\d?)([-./ ])\d\d?\2(\d\d)", text)
    named = re.fullmatch(r"(?:\d\d?[-./ ]*[^\W\d]{3,9}|[^\W\d]{3,9}\.?(?: \d\d?,)?)[-./ ]+(\d\d)", text)
    return (int(match[1]), int(match[3])) if match else (int(named[1]),) * 2 if named else None


def years(cells: Sequence[Any], order: str | None) -> Array:
    """A column of dates as years, with 0 where there is none."""
    known: dict[Any, int] = {}
    found = np.zeros(len(cells), dtype=int)
    keys: list[Any] = []
    for start in range(0, len(cells), _BATCH):
        tell()
        keys += [
            cell.partition(":")[0] + ":00" if isinstance(cell, str) and ":" in cell else cell
            for cell in cells[start : start + _BATCH]
        ]
        known.update(dict.fromkeys(keys[start:], 0))
    order = order or _order([key for key in known if isinstance(key, str) and not _YEAR.search(key)])
    for index, key in enumerate(known):
        if index % 1000 == 0:
            tell()
        known[key] = year_of(key, order) or 0
    for start in range(0, len(cells), _BATCH):
        found[start : start + _BATCH] = list(map(known.__getitem__, keys[start : start + _BATCH]))
    return found


def _order(texts: Sequence[str]) -> str:
    dates = {text: ends for text in texts if (ends := short_date(_TIME.sub("", tidy(text)))) and ends[0] != ends[1]}
    if not dates or any(last > 31 or last == 0 for _, last in dates.values()):
        return "dmy"
    if any(first > 31 or first == 0 for first, _ in dates.values()):
        return "ymd"
    text, (first, last) = next(iter(dates.items()))
    answers = {f"{last:02} (year last)": "dmy", f"{first:02} (year first)": "ymd"}
    raise Ambiguity(f"Is the year of {quoted(text)} {last:02} or {first:02}?", "date_order", answers)
