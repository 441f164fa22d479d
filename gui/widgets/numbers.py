"""Reads numbers as the user types them, and writes them as the user reads them, in the user's locale.

The engine writes every number with a decimal point and commas between thousands; the window converts at the last
moment. Text that could mean two different numbers is refused with a ValueError that says why, and is never guessed at.
Decimal arithmetic is used throughout, so that 99.5% is exactly the float 0.995.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from PySide6.QtCore import QLocale

from engine.editing.money import currencies_in, without_currency
from engine.errors import quoted

# The power of ten for which each suffix stands.
_POWERS = {"": 0, "%": -2, "‰": -3, "k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9}
_FRACTION_SIGNS = ("%", "‰")
_LONGEST_NUMBER = 100  # characters
_LARGEST_EXACT_INTEGER = 2**53  # past this, a float cannot hold every whole number
_LEAST_GROUPED = 10_000  # a field shows smaller numbers with no thousands separator
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[\d.,']*\d[.,]?)(?P<exponent>e[-+]?\d{1,3})?(?P<suffix>%|‰|k|mn?|bn?|)"
)
# Spaces that a number may contain: between groups of thousands, or before anything but a digit.
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))|\s+(?=\D)")
_NUMBER_IN_TEXT = re.compile(r"\d[\d,]*\d(?:\.\d+)?|\d(?:\.\d+)?")
# A chance written as "1 in 200". The group is the 200.
ODDS = re.compile(r"1[ -]*in[ -]*(\d[\d.,'’\u00a0\u202f]{0,40}(?:e\d\d?|k|m)?)", re.IGNORECASE)


class Separators(NamedTuple):
    """The decimal mark, and the separator between thousands."""

    decimal: str
    thousands: str


def separators() -> Separators:
    """Return those of the user's locale. A narrow space is used if it has no distinct separator for thousands."""
    locale = QLocale()
    decimal = "," if locale.decimalPoint() == "," else "."
    thousands = locale.groupSeparator()
    return Separators(decimal, thousands if thousands and thousands != decimal else "\u202f")


def parse_number(text: str) -> float | int:
    """Return the number in a text such as 1e6, 2.5m, 99.5%, 1,234.5, £5,000 or 1 in 200, as an int if it is whole."""
    if odds := ODDS.fullmatch(text.strip()):
        years = parse_number(odds[1])
        if years >= 1:
            return float(1 / Decimal(repr(years)))
    currencies = currencies_in(text)
    bare = without_currency(text).strip().lower().replace("−", "-").replace("’", "'")
    match = _NUMBER.fullmatch(_SPACE_IN_NUMBER.sub("", bare))
    is_fraction = match is not None and match["suffix"] in _FRACTION_SIGNS
    if not match or len(text) > _LONGEST_NUMBER or len(currencies) > 1 or (currencies and is_fraction):
        raise ValueError(f"{quoted(text)} is not a number; enter a number such as 1e6, 2.5m or 99.5%")
    decimal = separators().decimal
    digits = match["digits"] if is_fraction else _without_thousands(match["digits"], decimal)
    if not re.fullmatch(r"\d*[.,]?\d*", digits):  # the one mark that may be left is a decimal mark, of either kind
        raise ValueError(f'{quoted(text)} has separators in the wrong places; the decimal mark here is "{decimal}"')
    value = Decimal(match["sign"] + digits.replace(",", ".") + (match["exponent"] or ""))
    value = value.scaleb(_POWERS[match["suffix"]])
    if not math.isfinite(float(value)):
        raise ValueError(f"{quoted(text)} is too large")
    if value and not float(value):
        raise ValueError(f"{quoted(text)} is too small")
    whole = value == value.to_integral_value() and abs(value) < _LARGEST_EXACT_INTEGER
    return int(value) if whole else float(value)


def _without_thousands(digits: str, decimal: str) -> str:
    """Return the digits without their thousands separators, if those stand at every third digit. Else leave them."""
    thousands = "[,']" if decimal == "." else "[.']"
    if re.fullmatch(rf"[1-9]\d{{0,2}}({thousands}\d{{3}})+([{decimal}]\d*)?", digits):
        return re.sub(thousands, "", digits)
    return digits


def parse_list(text: str, read: Callable[[str], Any] = parse_number) -> list[Any]:
    """Return the numbers that are set apart by spaces, semicolons, line ends or commas. `read` reads each."""
    currencies = currencies_in(text)
    if len(currencies) > 1:
        raise ValueError(f"the amounts are in different currencies ({', '.join(currencies)}); convert them to one")
    words = _words(without_currency(text))
    could_be_whole_list = len(words) == 1 and not currencies  # with a currency, a lone word is one amount
    values = []
    for word in words:
        may_hold_several = "," in word and not word.startswith("1in") and separators().decimal == "."
        if may_hold_several and _commas_separate(word, could_be_whole_list):
            values += [read(part) for part in word.split(",")]
        elif word:
            values.append(read(word.replace("1in", "1 in ")))
    return values


def _words(text: str) -> list[str]:
    """Split a list at its spaces and semicolons. "1 in 200" becomes the one word "1in200", and "5 %" becomes "5%"."""
    text = re.sub(r"(?i)(?<![\d.])1[ -]*in[ -]*", "1in", text)
    text = re.sub(r",(?=\s|$)|(?<! ) +(?=[%‰])", "", text)  # this also drops a comma that ends a word
    return re.split(r"[ \t\r\n;]+", text.strip(" \t\r\n;[]"))


def _commas_separate(word: str, could_be_whole_list: bool) -> bool:
    """Return whether a word's commas separate numbers, as in 0.1,0.2, and not thousands. Raise if that is unclear.

    This is for locales with a decimal point.
    """
    if could_be_whole_list and re.fullmatch(r"[1-9]\d{0,2}(,[1-9]\d\d)+", word):  # such as 100,200,500
        raise ValueError(
            f"{quoted(word)} could be one number or several; if it is several, put a space after each comma"
        )
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?\w*", word):
        return False
    if re.fullmatch(r"0,\d+|\d+,\d+%|.*,0\d.*", word):  # which looks like a decimal comma
        raise ValueError(
            f'{quoted(word)}: the decimal mark here is "."; between two numbers, put a space after the comma'
        )
    return True


def typed(value: float, percent: bool = False, grouped: bool = True) -> str:
    """Return a value as a field shows it: in full, and such that it reads back the same.

    `grouped` allows thousands separators. A very large or very small value is written with an exponent.
    """
    exact = Decimal(repr(value)).scaleb(2 if percent else 0).normalize()
    if not exact.is_finite():
        return str(value)
    if not -6 < exact.adjusted() < 15:
        text = format(exact, "e").replace("e+", "e")
    elif grouped and not percent and abs(exact) >= _LEAST_GROUPED:
        text = format(exact, ",f")
    else:
        text = format(exact, "f")
    return localised(text) + "%" if percent else localised(text)


def listed(texts: Iterable[str]) -> str:
    """Return the texts as one list, set apart so that `parse_list` reads them back."""
    return (", " if separators().decimal == "." else "; ").join(texts)


def localised(text: str) -> str:
    """Return the engine's text, with its numbers in the user's decimal mark and thousands separator."""
    decimal, thousands = separators()
    table = str.maketrans({".": decimal, ",": thousands})
    return _NUMBER_IN_TEXT.sub(lambda number: number[0].translate(table), text)


def sentence(text: str) -> str:
    """Return a message of the engine's with a capital first letter."""
    return text[:1].upper() + text[1:]


def copied(value: float) -> str:
    """Return a value for the clipboard: at full precision and ungrouped, which a spreadsheet takes as a number."""
    text = repr(value if isinstance(value, int) else float(value))
    return text.removesuffix(".0").replace(".", separators().decimal)
