"""Checks that all the amounts of a table are in one currency, since Tailsum converts nothing.

Different currencies may show in the cells of the amounts, in a column of their own, or in a workbook's number formats.
The readers of claims and of model tables both call these checks. Each raises an Ambiguity, which is a question for the
user, unless the user has already answered that the currency is the same.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from engine.analyses.fitting.columns import coded
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import Amounts, currency_of, is_void, tidy
from engine.numerics import Array

_LONGEST_NAME = 24  # characters in the name of a currency that is written out
_CODE = r"(?!ALL \w)[A-Z]{3}|(?i:eur|usd|gbp|chf)"  # ALL before another word is English, and not the Albanian lek
_WORD = r"(?i:euros?|dollars|sterling)"
# Unless it follows "in", a word before a capitalised one is part of a name, as in Sterling Insurance.
_NAME_IN_A_TEXT = re.compile(rf"[$€£¥]|\b(?:{_CODE}|(?<=[Ii]n ){_WORD}|{_WORD}(?![ -][A-Z][a-z]))\b")
_SIGN_OF_A_WORD = {"dollars": "$", "sterling": "£"}
# The codes of the currencies that are also written with each of these signs.
_SHARING_A_SIGN = {"$": r"..D|MXN|BRL|ARS|CLP|COP", "¥": "CNY|RMB"}
ONE_CURRENCY = accepting("The amounts are all in one currency", "currencies")


def currencies_in(text: str) -> list[str]:
    """Return the codes of the currencies that a text names, in alphabetical order. "AUD $" names only one."""
    names = {_SIGN_OF_A_WORD.get(name.casefold(), name) for name in _NAME_IN_A_TEXT.findall(text)}
    for sign, codes in _SHARING_A_SIGN.items():
        if any(currency_of(name) and re.fullmatch(codes, name) for name in names):
            names.discard(sign)
    return sorted(set(filter(None, map(currency_of, names))))


def currency_column(columns: Sequence[Profile]) -> int | None:
    """Return the index of the first column of text that is headed as currencies or is full of them, or None."""
    for column in (column for column in columns if column.filled and not column.numeric):
        cells = [tidy(cell) for cell in column.filled]
        named = says(words.CURRENCY, column.heading) and max(map(len, cells)) <= _LONGEST_NAME
        if named or sum(bool(currency_of(cell)) for cell in cells) > NEARLY_ALL * len(cells):
            return column.index
    return None


def check_currencies(body: Body, amounts: Amounts, column: int | None, kept: Array, options: Options) -> None:
    """Ask if the `kept` rows have different currencies, in the cells of their amounts or in this `column` of
    currencies.
    """
    if "currencies" in options.accept:
        return
    first_rows = {
        currency: rows[int(np.argmax(kept[rows]))] for currency, rows in amounts.currencies.items() if kept[rows].any()
    }
    if len(first_rows) > 1:
        listed = ", ".join(f"{currency} in {body.row_name(row)}" for currency, row in list(first_rows.items())[:4])
        raise Ambiguity(
            f"The amounts are in different currencies: {listed}. Convert them to one currency in the file.",
            ONE_CURRENCY,
        )
    if column is not None:
        labels = coded(body.unmerged(column))
        counts = Counter(dict(zip(labels.labels, np.bincount(labels.codes[kept]).tolist(), strict=False)))
        names = [name for name, count in counts.most_common() if count and not is_void(name)]
        if len({currency_of(name) or name for name in names}) > 1:
            answers = {f"Only {name}": ("where", f"{body.unique_name(column)}={name}") for name in names[:4]}
            raise Ambiguity(
                f"The column {quoted(body.headings[column])} names several currencies: {', '.join(names[:6])}. "
                "Amounts in different currencies cannot be fitted together, and Tailsum does not convert them. Which "
                "claims do you want to read?",
                answers | ONE_CURRENCY,
            )


def check_formats(body: Body, amounts: Sequence[int], options: Options) -> None:
    """Ask if a workbook's number formats show different currencies in the columns with these indices."""
    signs = {
        sign
        for part, sources in zip(body.parts, body.sources, strict=True)
        for column in amounts
        if column < body.width
        for sign in part.grid.currencies.get(sources[column], ())
    }
    names = sorted({currency_of(sign) or sign for sign in signs})
    if len(names) > 1 and "currencies" not in options.accept:
        raise Ambiguity(
            f"The amounts are formatted in different currencies: {', '.join(names)}. Convert them to one currency in "
            "the file.",
            ONE_CURRENCY,
        )
