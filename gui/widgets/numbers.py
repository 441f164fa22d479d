"""Numbers as the user types and reads them, in the user's locale."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from PySide6.QtCore import QLocale

from engine.editing.money import currencies_in, without_currency
from engine.errors import quoted

_POWERS = {"": 0, "%": -2, "‰": -3, "k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9}
_NUMBER = re.compile(r"([-+]?)([\d.,']*\d[.,]?)(e[-+]?\d{1,3})?(%|‰|k|mn?|bn?|)")
ODDS = re.compile(r"1[ -]*in[ -]*(\d[\d.,'’\u00a0\u202f]{0,40}(?:e\d\d?|k|m)?)", re.IGNORECASE)
_IN_TEXT = re.compile(r"\d[\d,]*\d(?:\.\d+)?|\d(?:\.\d+)?")


def marks() -> tuple[str, str]:
    """The decimal mark and the thousands separator."""
    locale = QLocale()
    decimal = "," if locale.decimalPoint() == "," else "."
    group = locale.groupSeparator()
    return decimal, group if group and group != decimal else "\u202f"


def parse_number(text: str) -> float | int:
    """Read 1e6, 2.5m, 99.5%, 1,234.5, £5,000 or 1 in 200. Raises ValueError with the reason."""
    if (odds := ODDS.fullmatch(text.strip())) and (years := parse_number(odds[1])) >= 1:
        return float(1 / Decimal(repr(years)))
    currencies = currencies_in(text)
    bare = without_currency(text).strip().lower().replace("−", "-").replace("’", "'")
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d)\s(?=\d{3}(?!\d))|\s+(?=\D)", "", bare))
    if not match or len(text) > 100 or len(currencies) > 1 or (currencies and match[4] in ("%", "‰")):
        raise ValueError(f"{quoted(text)} is not a number; 1e6, 2.5m and 99.5% all work")
    sign, digits, exponent, suffix = match.groups()
    decimal = marks()[0]
    other = "," if decimal == "." else "."
    if re.fullmatch(rf"[1-9]\d{{0,2}}([{other}']\d{{3}})+([{decimal}]\d*)?", digits) and suffix not in ("%", "‰"):
        digits = re.sub(f"[{other}']", "", digits)
    if not re.fullmatch(r"\d*[.,]?\d*", digits):
        raise ValueError(f'{quoted(text)} has separators in the wrong places; the decimal mark here is "{decimal}"')
    value = Decimal(sign + digits.replace(",", ".") + (exponent or "")).scaleb(_POWERS[suffix])
    if not math.isfinite(float(value)):
        raise ValueError(f"{quoted(text)} is too large")
    if value and not float(value):
        raise ValueError(f"{quoted(text)} is too small")
    return int(value) if value == value.to_integral_value() and abs(value) < 2**53 else float(value)


def parse_list(text: str, read: Callable[[str], Any] = parse_number) -> list[Any]:
    """Numbers set apart by spaces, semicolons, line ends, or a comma and a space."""
    values = []
    currencies = currencies_in(text)
    if len(currencies) > 1:
        raise ValueError(f"the amounts are in different currencies ({', '.join(currencies)}); convert them to one")
    joined = re.sub(r"(?i)(?<![\d.])1[ -]*in[ -]*", "1in", without_currency(text))
    words = re.split(r"[ \t\r\n;]+", re.sub(r",(?=\s|$)|(?<! ) +(?=[%‰])", "", joined).strip(" \t\r\n;[]"))
    for word in words:
        if marks()[0] == "." and "," in word and not word.startswith("1in"):
            # Beside other words, it is spaces that separate. A currency makes it one amount.
            if not words[1:] and not currencies and re.fullmatch(r"[1-9]\d{0,2}(,[1-9]\d\d)+", word):
                raise ValueError(
                    f"{quoted(word)} could be one number or several; put a space after a comma that separates"
                )
            if not re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?\w*", word):
                if re.fullmatch(r"0,\d+|\d+,\d+%|.*,0\d.*", word):
                    raise ValueError(
                        f'{quoted(word)}: the decimal mark here is "."; put a space after a comma that separates'
                    )
                values += [read(part) for part in word.split(",")]
                continue
        values += [read(word.replace("1in", "1 in "))] if word else []
    return values


def typed(value: float, percent: bool = False, grouped: bool = True) -> str:
    """A value as a field shows it: in full, and such that it reads back the same."""
    exact = Decimal(repr(value)).scaleb(2 * percent).normalize()
    if not exact.is_finite():
        return str(value)
    plain = -6 < exact.adjusted() < 15
    text = format(exact, (",f" if grouped and not percent and abs(exact) >= 10_000 else "f") if plain else "e").replace(
        "e+", "e"
    )
    return localised(text) + "%" * percent


def listed(texts: Iterable[str]) -> str:
    """Set apart so that `parse_list` reads them back."""
    return (", " if marks()[0] == "." else "; ").join(texts)


def localised(text: str) -> str:
    """The engine's text, with its numbers in the user's decimal mark and thousands separator."""
    table = str.maketrans(dict(zip(".,", marks(), strict=True)))
    return _IN_TEXT.sub(lambda number: number[0].translate(table), text)


def sentence(text: str) -> str:
    """A message of the engine's with a capital first letter."""
    return text[:1].upper() + text[1:]


def copied(value: float) -> str:
    """At full precision and with no separators, which is what a spreadsheet takes as a number."""
    return repr(value if isinstance(value, int) else float(value)).removesuffix(".0").replace(".", marks()[0])
