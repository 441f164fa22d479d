"""Amounts as people write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from engine.core.parameters import LARGEST
from engine.core.progress import tell
from engine.errors import ModelError, quoted
from engine.files.tables.grid import BATCH, Ambiguity, texts_of
from engine.numerics import Array

# ISO 4217 codes, and those that the euro replaced. Any three capitals would make an amount of a claim number.
_CODES = (
    "AED ALL AMD AOA ARS AUD AZN BAM BBD BDT BGN BHD BMD BND BOB BRL BSD BWP BYN CAD CHF CLP CNY COP CRC CZK DKK DOP "
    "DZD EGP ETB EUR FJD GBP GEL GHS GTQ HKD HNL HRK HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KHR KRW KWD KYD KZT "
    "LBP LKR MAD MDL MKD MMK MNT MOP MUR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR "
    "RMB RON RSD RUB RWF SAR SEK SGD THB TND TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND XAF XCD XOF XPF ZAR ZMW "
    "ATS BEF DEM ESP FIM FRF GRD IEP ITL NLG PTE SKK"
)
CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[$£¥¤฿\u20a0-\u20bf]|{_CODES.replace(' ', '|')}"
    r"|(?i:rm|tl|ksh|rp|lei|zl|kr|fr|sfr|dkr"
    r"|zł|kč|ft|rs|r|euros?|eur|usd|gbp|chf|руб)\.?|[円元])"
)
_SAME_MONEY = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "¥": "JPY", "円": "JPY"}
_TIDY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "ʼ": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "*")  # a footnote's mark, which normalising would turn into a digit
)


def _garbled_signs() -> dict[str, str]:
    """Return what each currency sign becomes if it is saved in one code page and read in another, with that sign."""
    # Japanese and Korean pages put their own sign in the place of the backslash. The other two stand for a lost sign.
    found = {"\\": "¥", "?": "?", "\ufffd": "?"}
    pages = ("utf-8", "cp1252", "mac_roman", "cp858", "cp1251", "cp932", "gbk")
    for sign, saved_in, read_in in product("€£¥￥￡₹円元", pages, ("cp1252", "cp1250")):
        with suppress(UnicodeEncodeError):
            garbled = sign.encode(saved_in).decode(read_in, errors="replace")
            garbled = unicodedata.normalize("NFKC", garbled.translate(_TIDY)).strip()
            if not garbled.isascii() and not re.search(rf"\d|^{CURRENCY}$", garbled):
                found.setdefault(garbled, unicodedata.normalize("NFKC", sign))
    return found


_GARBLED = _garbled_signs()
# After an amount, a question mark is a note.
_SIGN_AFTER = "|".join([CURRENCY, *(re.escape(sign) for sign in _GARBLED if sign != "?")])
SIGN_BEFORE = rf"(?:{_SIGN_AFTER}|\?)"
_POWERS = {
    **dict.fromkeys(("k", "tsd", "thousand"), 3),
    **dict.fromkeys(("m", "mn", "mm", "mio", "mln", "mill", "million"), 6),
    **dict.fromkeys(("b", "bn", "mrd", "billion"), 9),
}
_FOOTNOTE = r"[*†‡#?+]{1,3}|\[\w{1,3}\]|\((?:\d|[^\W\d][^\d()]{0,24})\)|(?i:est|estimated?|approx|prov)\.?"
_AMOUNT = re.compile(
    rf"(?P<about>[~≈*]|(?i:ca?\.|approx\.?|est\.))? ?(?P<open>\(|[-+])? ?"
    rf"(?:(?P<before>{SIGN_BEFORE}) ?)?(?P<sign>[-+(])?"
    rf"(?P<digits>[\d.,' ]*\d[.,]?)(?P<power>[eE][-+]?\d{{1,3}})?(?P<dash>--?)? ?"
    rf"(?:(?P<suffix>(?i:{'|'.join(_POWERS)}))\.? ?)??"  # lazily, since kr is no k and r
    rf"(?P<after>{_SIGN_AFTER})?(?:/-)?\)?(?P<credit> ?CR)? ?(?P<note>{_FOOTNOTE})?"
)
_SHAPES = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"[-\d{mark}\n]*") for mark in (".", ",", "")}
_USUAL = {
    ".": re.compile(r"-?(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]+)?"),
    ",": re.compile(r"-?(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]+)?"),
    "": re.compile(r"-?[0-9]+"),
}
_ALL_USUAL = {mark: re.compile(rf"(?:{usual.pattern}\n)*+") for mark, usual in _USUAL.items()}
_NOT_OF = {mark: re.compile(rf"[^\d{mark}]") for mark in ".,"}
_LONGEST_TIDIED = 1000  # characters: no number or date is so long, and accents are sorted in quadratic time
_ERROR = re.compile(r"#[^\W\d][^\s!?]{1,14}[!?]|#[¡¿].*|#(N/?[AVDB]|Н/Д|I/T|SAKNAS)|#{3,}|Err(or)?: ?\d+|Fehler: ?\d+")
_NIL = re.compile(r"nil|none|zero|no (claims?|loss(es)?)|keine?|néant|aucun|-+|—", re.IGNORECASE)
_MISSING = re.compile(r"n\.?/?a\.?|nan|nat|null|\\n|<na>|\.|\?+|unknown|missing|pending|open|tb[acd]", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Amounts:
    """NaN where a cell is no usable number. The others give the rows with each currency, a k or m, and a note."""

    values: Array
    currencies: dict[str, list[int]]
    suffixed: list[int]
    marked: list[int]


def tidy(cell: Any) -> str:
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_TIDY)) if len(text) <= _LONGEST_TIDIED else text
    text = text.strip()
    return text.removeprefix("=").strip("\"'").strip() if text[:1] in "=\"'" else text


def is_error(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def is_nil(cell: Any) -> bool:
    return bool(_NIL.fullmatch(tidy(cell)))


def is_void(cell: Any) -> bool:
    """Whether it says, in whatever way, that there is no value."""
    return not (text := tidy(cell)) or is_nil(text) or is_error(text) or bool(_MISSING.fullmatch(text))


def currency_of(text: str) -> str:
    """Its code, if the text is only the name of a currency."""
    name = text.strip(" .").upper()
    return _SAME_MONEY.get(name) or name * (name != "R" and bool(re.fullmatch(CURRENCY, name)))


def readings(cell: Any) -> tuple[float, float]:
    """The cell's value if decimals have a point, and if they have a comma. NaN where it is not a number."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell), float(cell)
    return _values(_match(cell))


def _match(cell: Any) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(tidy(cell)) if isinstance(cell, str) and 0 < len(cell) < 60 else None


def _values(match: re.Match[str] | None) -> tuple[float, float]:
    if not match:
        return math.nan, math.nan
    digits = match["digits"].strip()
    minus = match["open"] in ("-", "(") or match["sign"] in ("-", "(") or match["credit"]
    sign = "-" if minus or (match["dash"] and digits[-1].isdigit()) else ""
    power = int((match["power"] or "e0")[1:]) + _POWERS.get((match["suffix"] or "").lower(), 0)
    point, comma = (
        float(f"{sign}{_NOT_OF[mark].sub('', digits).replace(',', '.')}e{power}")
        if shape.fullmatch(digits)
        else math.nan
        for mark, shape in _SHAPES.items()
    )
    return point, comma


def is_number(cell: Any) -> bool:
    point, comma = readings(cell)
    return point == point or comma == comma


def amounts_of(
    cells: Sequence[Any], decimal: str | None, point_by_default: bool, row_name: Callable[[int], str]
) -> Amounts:
    """A column read with one decimal mark throughout. The column itself usually shows which."""
    found = Amounts(np.full(len(cells), math.nan), {}, [], [])
    decimal = decimal or shown_mark(cells)
    mark = decimal or "."
    for start in range(0, len(cells), BATCH):
        tell("Reading amounts", start / len(cells))
        batch = cells[start : start + BATCH]
        money, batch = _without_currency(batch)
        found.values[start : start + BATCH], others = _quickly(batch, decimal or "." * point_by_default)
        if money:
            found.currencies.setdefault(_money(money), []).extend(range(start, start + len(batch)))
        for row in (start + k for k in others):
            match = _match(cell := cells[row])
            chosen, other = (_values(match) if match else readings(cell))[:: 1 if mark == "." else -1]
            if math.isnan(chosen) and not math.isnan(other):
                kind = "point" if mark == "." else "comma"
                raise ModelError(
                    f"{row_name(row)}: {quoted(cell)} is not written with the decimal {kind} of the other amounts"
                )
            if decimal is None and chosen == chosen != other and not (point_by_default and "," not in cell):
                marks = sorted([(chosen, "point", "."), (other, "comma", ",")], reverse=True)  # thousands are likelier
                answers = {f"{value:g} (decimal {name})": ("decimal", sign) for value, name, sign in marks}
                raise Ambiguity(f"In {row_name(row)}, is {quoted(cell)} {chosen:g} or {other:g}?", answers)
            found.values[row] = chosen
            if match and chosen == chosen:
                if money := match["before"] or match["after"]:
                    found.currencies.setdefault(_money(money), []).append(row)
                found.suffixed.extend([row] * bool(match["suffix"]))
                found.marked.extend([row] * bool(match["note"] or match["about"]))
    found.values[np.abs(found.values) > LARGEST] = math.nan
    return found


def _money(sign: str) -> str:
    sign = _GARBLED.get(sign, sign)
    return currency_of(sign) or sign.upper().strip(".")


def _without_currency(batch: Sequence[Any]) -> tuple[str, Sequence[Any]]:
    """If every cell has the currency of the first and nothing else, that and the bare numbers."""
    if (first := _match(batch[0])) and (money := first["before"] or first["after"]):
        text = texts_of(batch)
        bare = [cell.strip() for cell in text.replace(money, "").split("\n")]
        if text.count(money) == len(bare) == len(batch) and not re.search(rf"\d *{re.escape(money)} *\d", text):
            return money, bare
    return "", batch


def shown_mark(cells: Sequence[Any]) -> str | None:
    """The decimal mark of the first cells that can be read in only one way."""
    for start in range(0, len(cells), 200):
        tell()
        marked = [cell for cell in cells[start : start + 200] if isinstance(cell, str) and ("." in cell or "," in cell)]
        votes = [(point == point) - (comma == comma) for point, comma in map(readings, marked)]
        if any(votes):
            return "." if sum(votes) >= 0 else ","
    return None


def _quickly(batch: Sequence[Any], mark: str) -> tuple[Array, Sequence[int]]:
    """The values of the cells that are plain numbers, at the speed of `float`, and the places of the others."""
    kinds = set(map(type, batch))
    if kinds <= {float, int}:
        return np.array(batch, dtype=float), ()
    usual, group = _USUAL[mark].fullmatch, "." if mark == "," else ","
    text = texts_of(batch)
    if kinds == {str} and (_PLAIN[mark].fullmatch(text) or _ALL_USUAL[mark].fullmatch(text + "\n")):
        with suppress(ValueError):
            if len(values := list(map(float, text.replace(group, "").replace(",", ".").split("\n")))) == len(batch):
                return np.array(values), ()
    found = np.array(
        [
            cell
            if type(cell) is float
            else float(cell.replace(group, "").replace(",", "."))
            if type(cell) is str and usual(cell)
            else math.nan
            for cell in batch
        ]
    )
    return found, [k for k in np.flatnonzero(np.isnan(found)).tolist() if batch[k] != ""]
