"""Reads amounts as people write them: 1,234.50, 1.234,50 €, (500), 1.2m, CHF 1'000 or 950 (est.).

The readers of claims and of model tables call `amounts_of` for a whole column. The main difficulty is the decimal mark,
since 1,234 is a little over one or over a thousand. So `readings` gives each cell's value under both marks, and a
column is read with the one mark that its cells show. If they show none and it matters, the user is asked.

The module also has the small tests of a cell that the readers share, such as `tidy`, `is_void` and `is_number`.
"""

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
from engine.core.progress import report_progress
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
# The pattern of a currency's sign, code or usual abbreviation.
CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[$£¥¤฿\u20a0-\u20bf]|{_CODES.replace(' ', '|')}"
    r"|(?i:rm|tl|ksh|rp|lei|zl|kr|fr|sfr|dkr"
    r"|zł|kč|ft|rs|r|euros?|eur|usd|gbp|chf|руб)\.?|[円元])"
)
_CODE_OF_SIGN = {
    "€": "EUR",
    "EURO": "EUR",
    "EUROS": "EUR",
    "£": "GBP",
    "$": "USD",
    "US$": "USD",
    "¥": "JPY",
    "円": "JPY",
}
# Plain forms of dashes and apostrophes, and nothing for characters of no width.
_TIDY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "ʼ": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "*")  # a footnote's mark, which normalising would turn into a digit
)


def _garbled_signs() -> dict[str, str]:
    """Return what each currency sign becomes if it is saved in one code page and read in another, with that sign."""
    # Japanese and Korean pages put their own sign in the place of the backslash. The other two stand for a lost sign.
    signs = {"\\": "¥", "?": "?", "\ufffd": "?"}
    pages = ("utf-8", "cp1252", "mac_roman", "cp858", "cp1251", "cp932", "gbk")
    for sign, saved_in, read_in in product("€£¥￥￡₹円元", pages, ("cp1252", "cp1250")):
        with suppress(UnicodeEncodeError):
            garbled = sign.encode(saved_in).decode(read_in, errors="replace")
            garbled = unicodedata.normalize("NFKC", garbled.translate(_TIDY)).strip()
            if not garbled.isascii() and not re.search(rf"\d|^{CURRENCY}$", garbled):
                signs.setdefault(garbled, unicodedata.normalize("NFKC", sign))
    return signs


_GARBLED = _garbled_signs()
# After an amount, a question mark is a note.
_SIGN_AFTER = "|".join([CURRENCY, *(re.escape(sign) for sign in _GARBLED if sign != "?")])
SIGN_BEFORE = rf"(?:{_SIGN_AFTER}|\?)"
# The power of ten that each suffix of an amount stands for.
_POWERS = {
    **dict.fromkeys(("k", "tsd", "thousand"), 3),
    **dict.fromkeys(("m", "mn", "mm", "mio", "mln", "mill", "million"), 6),
    **dict.fromkeys(("b", "bn", "mrd", "billion"), 9),
}
_FOOTNOTE = r"[*†‡#?+]{1,3}|\[\w{1,3}\]|\((?:\d|[^\W\d][^\d()]{0,24})\)|(?i:est|estimated?|approx|prov)\.?"
# An amount with all that may stand around its digits. A bracket, a trailing dash or CR makes it negative.
_AMOUNT = re.compile(
    rf"(?P<about>[~≈*]|(?i:ca?\.|approx\.?|est\.))? ?(?P<open>\(|[-+])? ?"
    rf"(?:(?P<before>{SIGN_BEFORE}) ?)?(?P<sign>[-+(])?"
    rf"(?P<digits>[\d.,' ]*\d[.,]?)(?P<power>[eE][-+]?\d{{1,3}})?(?P<dash>--?)? ?"
    rf"(?:(?P<suffix>(?i:{'|'.join(_POWERS)}))\.? ?)??"  # lazily, since kr is no k and r
    rf"(?P<after>{_SIGN_AFTER})?(?:/-)?\)?(?P<credit> ?CR)? ?(?P<note>{_FOOTNOTE})?"
)
# For each decimal mark, the digits that are well formed: ungrouped, in thousands, or in Indian lakhs.
_WELL_FORMED = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
# For each decimal mark, a batch of lines with no thousands separators. The key "" is for a mark not yet known.
_PLAIN = {mark: re.compile(rf"[-\d{mark}\n]*") for mark in (".", ",", "")}
# For each decimal mark, a number with nothing but a minus sign and thousands separators.
_USUAL = {
    ".": re.compile(r"-?(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]+)?"),
    ",": re.compile(r"-?(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]+)?"),
    "": re.compile(r"-?[0-9]+"),
}
_ALL_USUAL = {mark: re.compile(rf"(?:{usual.pattern}\n)*+") for mark, usual in _USUAL.items()}
_NOT_DIGIT_OR_MARK = {mark: re.compile(rf"[^\d{mark}]") for mark in ".,"}  # matches all but digits and the decimal mark
_LONGEST_TIDIED = 1000  # characters: no number or date is so long, and accents are sorted in quadratic time
# A spreadsheet's error, such as #REF! or #N/A, in several languages.
_ERROR = re.compile(r"#[^\W\d][^\s!?]{1,14}[!?]|#[¡¿].*|#(N/?[AVDB]|Н/Д|I/T|SAKNAS)|#{3,}|Err(or)?: ?\d+|Fehler: ?\d+")
_LONGEST_AMOUNT = 60  # characters: a text of this length is not tried as an amount
_CELLS_IN_A_VOTE = 200  # cells that are taken together to decide a column's decimal mark
_NIL = re.compile(r"nil|none|zero|no (claims?|loss(es)?)|keine?|néant|aucun|-+|—", re.IGNORECASE)
_MISSING = re.compile(r"n\.?/?a\.?|nan|nat|null|\\n|<na>|\.|\?+|unknown|missing|pending|open|tb[acd]", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Amounts:
    """A column of cells, read as amounts."""

    values: Array  # NaN where a cell is no usable number
    currencies: dict[str, list[int]]  # the rows that are written with each currency
    suffixed: list[int]  # the rows with a suffix such as k or m, which has been applied
    marked: list[int]  # the rows with a note or a mark, such as * or (est.), which has been passed over


def tidy(cell: Any) -> str:
    """Return a cell as text, with Unicode variants made plain and without the spaces, quotes or ="..." around it."""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_TIDY)) if len(text) <= _LONGEST_TIDIED else text
    text = text.strip()
    return text.removeprefix("=").strip("\"'").strip() if text[:1] in "=\"'" else text


def is_error(cell: Any) -> bool:
    """Return whether the cell is a spreadsheet's error, such as #REF!."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def is_nil(cell: Any) -> bool:
    """Return whether the cell says "nothing" in words or with a dash."""
    return bool(_NIL.fullmatch(tidy(cell)))


def is_void(cell: Any) -> bool:
    """Return whether the cell has no value: it is empty, nil, an error, or a word such as n/a."""
    text = tidy(cell)
    return not text or is_nil(text) or is_error(text) or bool(_MISSING.fullmatch(text))


def currency_of(text: str) -> str:
    """Return the code or sign of the currency that the whole text names, or an empty string. A lone R names none."""
    name = text.strip(" .").upper()
    if name in _CODE_OF_SIGN:
        return _CODE_OF_SIGN[name]
    return name if name != "R" and re.fullmatch(CURRENCY, name) else ""


def readings(cell: Any) -> tuple[float, float]:
    """Return the cell's value with a decimal point, and with a decimal comma. Each is NaN if it cannot be read so."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell), float(cell)
    return _readings_of_match(_match_amount(cell))


def _match_amount(cell: Any) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(tidy(cell)) if isinstance(cell, str) and 0 < len(cell) < _LONGEST_AMOUNT else None


def _readings_of_match(match: re.Match[str] | None) -> tuple[float, float]:
    """Return what `readings` does, for a text that has been matched against the pattern of an amount."""
    if not match:
        return math.nan, math.nan
    digits = match["digits"].strip()
    minus = match["open"] in ("-", "(") or match["sign"] in ("-", "(") or match["credit"]
    sign = "-" if minus or (match["dash"] and digits[-1].isdigit()) else ""
    power = int((match["power"] or "e0")[1:]) + _POWERS.get((match["suffix"] or "").lower(), 0)
    point, comma = (
        float(f"{sign}{_NOT_DIGIT_OR_MARK[mark].sub('', digits).replace(',', '.')}e{power}")
        if shape.fullmatch(digits)
        else math.nan
        for mark, shape in _WELL_FORMED.items()
    )
    return point, comma


def is_number(cell: Any) -> bool:
    """Return whether the cell is a number under either decimal mark."""
    point, comma = readings(cell)
    return point == point or comma == comma  # only NaN differs from itself


def amounts_of(
    cells: Sequence[Any], decimal: str | None, point_by_default: bool, row_name: Callable[[int], str]
) -> Amounts:
    """Return a column read as amounts, with one decimal mark throughout.

    `decimal` is the mark that the user has chosen, if any. Otherwise the cells usually show it. Where they do not, a
    cell that reads differently under the two marks raises an Ambiguity, unless it has no comma and `point_by_default`
    is true. A cell that is written with the other mark raises ModelError. `row_name` names a row for those messages.
    """
    amounts = Amounts(np.full(len(cells), math.nan), {}, [], [])
    decimal = decimal or decimal_mark_of(cells)
    has_point = (decimal or ".") == "."
    sure_mark = decimal or ("." if point_by_default else "")
    for start in range(0, len(cells), BATCH):
        report_progress("Reading amounts", start / len(cells))
        currency, batch = _without_currency(cells[start : start + BATCH])
        values, unread = _read_plain_numbers(batch, sure_mark)
        amounts.values[start : start + BATCH] = values
        if currency:
            amounts.currencies.setdefault(_currency_name(currency), []).extend(range(start, start + len(batch)))
        for row in (start + k for k in unread):
            cell = cells[row]
            match = _match_amount(cell)
            with_point, with_comma = _readings_of_match(match) if match else readings(cell)
            value, other = (with_point, with_comma) if has_point else (with_comma, with_point)
            if math.isnan(value):
                if not math.isnan(other):
                    kind = "point" if has_point else "comma"
                    raise ModelError(
                        f"{row_name(row)}: {quoted(cell)} is not written with a decimal {kind}, as the other amounts "
                        "are. Correct it in the file"
                    )
                continue
            if decimal is None and value != other and not (point_by_default and "," not in cell):
                raise _question_of_mark(cell, row_name(row), with_point, with_comma)
            amounts.values[row] = value
            if not match:
                continue
            if currency := match["before"] or match["after"]:
                amounts.currencies.setdefault(_currency_name(currency), []).append(row)
            if match["suffix"]:
                amounts.suffixed.append(row)
            if match["note"] or match["about"]:
                amounts.marked.append(row)
    amounts.values[np.abs(amounts.values) > LARGEST] = math.nan
    return amounts


def _question_of_mark(cell: str, row_name: str, with_point: float, with_comma: float) -> Ambiguity:
    """Return the question of which value the cell has. The larger comes first, since thousands are likelier."""
    marks = sorted([(with_point, "point", "."), (with_comma, "comma", ",")], reverse=True)
    answers = {f"{value:g} (decimal {name})": ("decimal", sign) for value, name, sign in marks}
    return Ambiguity(
        f"In {row_name}, {quoted(cell)} can be read in two ways, depending on the file's decimal mark. Is it "
        f"{with_point:g} or {with_comma:g}?",
        answers,
    )


def _currency_name(sign: str) -> str:
    """Return the name under which a currency's sign is recorded, so that € and EUR count as one."""
    sign = _GARBLED.get(sign, sign)
    return currency_of(sign) or sign.upper().strip(".")


def _without_currency(batch: Sequence[Any]) -> tuple[str, Sequence[Any]]:
    """Return the currency that every cell is written with, and the cells without it, or else "" and the cells."""
    if (first := _match_amount(batch[0])) and (currency := first["before"] or first["after"]):
        text = texts_of(batch)
        bare = [cell.strip() for cell in text.replace(currency, "").split("\n")]
        if text.count(currency) == len(bare) == len(batch) and not re.search(rf"\d *{re.escape(currency)} *\d", text):
            return currency, bare
    return "", batch


def decimal_mark_of(cells: Sequence[Any]) -> str | None:
    """Return the decimal mark that most of the first unambiguous cells have, or None if every cell is ambiguous."""
    for start in range(0, len(cells), _CELLS_IN_A_VOTE):
        report_progress()
        batch = cells[start : start + _CELLS_IN_A_VOTE]
        marked = [cell for cell in batch if isinstance(cell, str) and ("." in cell or "," in cell)]
        # A cell votes 1 if only a point reads it, -1 if only a comma does, and otherwise 0.
        votes = [math.isnan(comma) - math.isnan(point) for point, comma in map(readings, marked)]
        if any(votes):
            return "." if sum(votes) >= 0 else ","
    return None


def _read_plain_numbers(batch: Sequence[Any], mark: str) -> tuple[Array, Sequence[int]]:
    """Return the values of the cells that are plain numbers, and the indices of the filled cells that are not.

    This is the fast path, which runs at about the speed of `float`. If `mark` is empty, only whole numbers are plain.
    """
    kinds = set(map(type, batch))
    if kinds <= {float, int}:
        return np.array(batch, dtype=float), ()
    is_usual = _USUAL[mark].fullmatch
    thousands = "." if mark == "," else ","
    text = texts_of(batch)
    if kinds == {str} and (_PLAIN[mark].fullmatch(text) or _ALL_USUAL[mark].fullmatch(text + "\n")):
        with suppress(ValueError):
            numbers = list(map(float, text.replace(thousands, "").replace(",", ".").split("\n")))
            if len(numbers) == len(batch):
                return np.array(numbers), ()
    numbers = []
    for cell in batch:
        if type(cell) is float:
            numbers.append(cell)
        elif type(cell) is str and is_usual(cell):
            numbers.append(float(cell.replace(thousands, "").replace(",", ".")))
        else:
            numbers.append(math.nan)
    values = np.array(numbers)
    return values, [k for k in np.flatnonzero(np.isnan(values)).tolist() if batch[k] != ""]
