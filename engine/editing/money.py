"""Recognises the currency beside an amount that is typed or pasted, as in "€5m" or "500 USD".

Tailsum converts nothing. The callers only check that the amounts are all in one currency, and then drop it.
"""

from __future__ import annotations

import re

# Signs, and the codes that people type. Rarer codes such as ALL and TRY are also words, and would hide a slip.
_CODES = (
    "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|CNY|RMB|HKD|SGD|INR|KRW|TWD|THB|MYR|IDR|ZAR|BRL"
    "|MXN|AED|SAR|ILS"
)
# A pattern for any one currency.
CURRENCY = rf"(?:(?:US|AU|CA|NZ|HK|[ACSR])?\$|[€£¥₹₩₽₺₪]|(?i:{_CODES}|kr|zł|kč))"
# A currency that starts a word and is followed by a number.
_BEFORE = rf"(?<![^\W_])({CURRENCY})[ \u00a0\u202f]{{0,20}}(?=[-+−]?[.,]?\d)"
# A currency that ends a word and follows a number, or its suffix such as m or bn.
_AFTER = rf"(?:(?<=\d)|(?<=[\d ][kKmMbB])|(?<=[mMbB][nN]))[ \u00a0\u202f]?({CURRENCY})(?![^\W_])"
_BESIDE_A_NUMBER = re.compile(f"{_BEFORE}|{_AFTER}")
_SAME_MONEY = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "¥": "JPY", "₹": "INR"}


def currency_name(sign: str) -> str:
    """Return one name for a currency, whether it is written as a sign or as a code."""
    return _SAME_MONEY.get(sign, sign.upper())


def currencies_in(text: str) -> list[str]:
    """Return the different currencies that stand beside the numbers of a text, in order."""
    return list(dict.fromkeys(currency_name(before or after) for before, after in _BESIDE_A_NUMBER.findall(text)))


def without_currency(text: str) -> str:
    """Return the text without the currencies beside its numbers.

    A currency that starts a further amount leaves a semicolon, so that "5 €500" cannot become 5,500.
    """

    def replacement(match: re.Match[str]) -> str:
        preceding = text[max(match.start() - 3, 0) : match.start()]
        leads_its_number = match[1]
        return " ; " if leads_its_number and re.search(r"\d,? ?$", preceding) else ""

    return _BESIDE_A_NUMBER.sub(replacement, text)
