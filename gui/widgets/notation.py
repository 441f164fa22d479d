"""Each kind of parameter as text, in both directions. Forms, grids and pasting all go through here."""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import groupby
from typing import Any

from engine.core.parameters import Parameter
from engine.errors import quoted
from engine.views.quiet import short_amount
from gui.state.document import Unread
from gui.widgets.numbers import ODDS, listed, localised, marks, parse_list, parse_number, typed

CHANCE = Parameter("", "Chance of exceeding", kind="chance")
_LISTS = ("numbers", "levels")
_WORDS = {"one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6"}
_RATE = r"\d+(?:[.MARK]\d+)?(?:e-?\d{1,3})?"  # a comma is a decimal mark only where it is the user's own
_GROUP = (
    rf"(?:(?P<count>\d{{1,9}})(?P<ordinal>st|nd|rd|th)? ?"
    rf"(?:free|(?:@|at|x|×) ?(?:free|nil|(?P<rate>{_RATE}) ?(?P<sign>%)?))"
    rf"|(?P<alone>{_RATE}) ?%)(?: ?(?:[,;+&/]|and|then))* ?"
)
_LEAST_BARE_RATE = 10  # "2@100" can only mean 100%, but "2@1" could mean 1% or 100%
_LONGEST_TERMS = 5000  # characters: the most reinstatements, each at its own rate in full, take half of this
_EXAMPLES = '"2@100%", "1 free, 2 at 50%", "none" or "unlimited"'


def value_of(parameter: Parameter, text: str) -> Any:
    """What a study holds for this text. What cannot be read stays text, with the reason, for the engine to refuse."""
    kind = parameter.kind
    if kind in ("text", "choice"):
        return text or None
    if not text.strip():
        return [] if kind == "levels" else None if parameter.absent else [] if kind == "numbers" else ""
    try:
        if kind == "rates":
            return _reinstatements(text, parameter.most)
        if kind == "chance":
            return _level_exceeded(text)
        if kind == "percentiles":
            return _percentiles(text)
        if kind == "matrix":
            first, *rest = re.split(r"[;\r\n]+", text.strip(" ;\r\n"))
            headed = bool(rest) and first.lstrip()[:1].isalpha()  # pasted with its headings
            return [parse_list(line) for line in [first] * (not headed) + rest]
        if kind in _LISTS:
            return parse_list(text, _level if kind == "levels" else parse_number)
        return None if text.strip().lower() == parameter.absent and parameter.absent.isalpha() else parse_number(text)
    except ValueError as error:
        return Unread(text, str(error))


def text_of(parameter: Parameter, value: Any) -> str:
    """In full, and such that it reads back the same."""
    if value is None or isinstance(value, str):
        return value or ""
    if parameter.kind == "chance":
        chance = 1 - Decimal(repr(value))
        short = 0 < chance < 1 and _level_exceeded(odds := f"1 in {typed(float(f'{1 / chance:.7g}'))}") == value
        return odds if short else typed(float(chance), percent=True)
    if not isinstance(value, tuple | list):
        return typed(value, parameter.percent)
    if parameter.kind == "percentiles":
        return "; ".join(f"{text_of(CHANCE, level)} > {_amount_text(amount)}" for level, amount in value)
    if parameter.kind == "matrix":
        return ";  ".join(" ".join(typed(item, grouped=False) for item in line) for line in value)
    if parameter.kind == "rates":
        groups = ((len(list(same)), rate) for rate, same in groupby(value))
        return listed(f"{count}@{typed(rate, True)}" if rate else f"{count} free" for count, rate in groups) or "none"
    return listed(
        item.replace(",", "").replace(".", marks()[0])
        if isinstance(item, str)
        else typed(item, parameter.percent, False)
        for item in value
    )


def brief_text(parameter: Parameter, value: Any) -> str:
    """For a cell, with amounts in k and m."""
    amounts = value if isinstance(value, tuple) and parameter.kind == "numbers" else (value,)
    if parameter.percent or not all(isinstance(x, int | float) and short_amount(x)[-1].isalpha() for x in amounts):
        return text_of(parameter, value)[:60]
    return listed(localised(short_amount(amount)) for amount in amounts)[:60]


def full_text(parameter: Parameter, value: Any) -> str:
    """For a cell among a file's own numbers. One that fills a float was computed, and is rounded."""
    computed = isinstance(value, float) and float(f"{value:.13g}") != value
    return text_of(parameter, float(f"{value:.8g}") if computed else value)[:60]


def _level(word: str) -> float | str:
    odds = ODDS.fullmatch(word)
    plain = r"\d+,\d*[1-9]" if marks()[0] == "," else r"(\d,\d{3}|\d+,0\d\d)(,000)*"
    if odds and "," in odds[1] and not re.fullmatch(plain + r"(\.\d*)?[km]?", odds[1], re.IGNORECASE):
        raise ValueError(f'{quoted(word)} is not clear; write, for example, "{listed(["1 in 20", "1 in 2500"])}"')
    return f"1 in {Decimal(repr(parse_number(odds[1]))):f}" if odds else parse_number(word)


def _level_exceeded(text: str) -> float:
    """From a chance of exceeding, as 1 in 10, 10% or 0.1. A bare 10 can only be the first."""
    number = Decimal(repr(parse_number(odds[1] if (odds := ODDS.fullmatch(text.strip())) else text)))
    chance = 1 / number if number and (odds or (number > 1 and "%" not in text)) else number
    if not 0 < float(1 - chance) < 1:
        raise ValueError(f'{quoted(text)} is not a chance between none and all; write, for example, "1 in 10" or "10%"')
    return float(1 - chance)


def _percentiles(text: str) -> tuple[tuple[float, float], ...]:
    pairs = [re.split(r">|(?:loss(?:es)? )?exceeds?", part) for part in re.split(r";|, (?=1 in)", text)]
    if [len(pair) for pair in pairs] != [2, 2]:
        raise ValueError(f'{quoted(text)} is not clear; write, for example, "1 in 10 > 2m; 1 in 100 > 20m"')
    return tuple((_level_exceeded(chance), parse_number(amount)) for chance, amount in pairs)


def _amount_text(amount: float | str) -> str:
    short = localised(short_amount(amount)) if not isinstance(amount, str) else amount
    return short if isinstance(amount, str) or parse_number(short) == amount else typed(amount)


def _reinstatements(text: str, most: int) -> list[float] | None:
    """The premium rate of each in turn, or None if they are unlimited and free."""
    if len(text) > _LONGEST_TERMS:
        raise ValueError(f"is longer than {_LONGEST_TERMS:,} characters")
    words = [_WORDS.get(word, word) for word in text.lower().split() if not word.startswith("reinstatement")]
    rest = " ".join(words)
    if re.fullmatch(r"unlimited(,? free| ?(@|at) ?0 ?%?)?|free,? unlimited", rest):
        return None
    if rest in ("none", "nil", "no"):
        return []
    if rest.startswith("unlimited"):
        raise ValueError(
            f'unlimited reinstatements can only be free; for paid ones give a count, such as "{most}@100%"'
        )
    if re.fullmatch(r"0([,;]? 0)+", rest):  # free ones, as lessons write them
        return [0] * rest.count("0")
    if re.fullmatch(r"[1-9]\d?", rest):
        raise ValueError(f'say what they cost, such as "{rest}@100%" or "{rest} free"')
    rates: list[float] = []
    count = 1
    while found := re.match(_GROUP.replace("MARK", marks()[0]), rest):
        if found["alone"] and count > 1:  # "2 at 100% and 50%" is two in all, or three
            break
        rate, count = parse_number(f"{found['rate'] or found['alone'] or 0}%"), int(found["count"] or 1)
        bare = found["rate"] and not found["sign"] and 0 < 100 * rate < _LEAST_BARE_RATE
        if bare or (found["ordinal"] and count != len(rates) + 1):
            break
        if len(rates) + (count := 1 if found["ordinal"] else count) > most:
            raise ValueError(f"there can be at most {most}, or unlimited free ones")
        rates, rest = rates + [rate] * count, rest[found.end() :]
    if rest or not words:
        raise ValueError(f"{quoted(text)} is not clear; write, for example, {_EXAMPLES}")
    return rates
