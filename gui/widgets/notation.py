"""Converts between typed text and the study's values. Forms, grids and pasting all go through here.

Each input is declared in the engine as a `Parameter`, whose `kind` decides the notation:

    number, integer   2.5m
    numbers           100, 200, 500
    levels            99%, 1 in 200 (probability levels; a return period is kept as text)
    chance            1 in 10 (a chance of exceeding, kept as the level 0.9)
    percentiles       1 in 10 > 2m; 1 in 100 > 20m
    matrix            1 0.5; 0.5 1
    rates             1 free, 2@50% (a layer's reinstatements)
    names             Property, Marine (shown so, and read by the grid that knows the names)
    text, choice      as typed

A parameter's `absent` is the word for what leaving it empty means, such as "unlimited", if it may be left empty.
"""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Any

from engine.core.parameters import Parameter
from engine.errors import quoted
from engine.views.quiet import short_amount
from gui.state.document import UnreadableText
from gui.widgets.numbers import ODDS, listed, localised, parse_list, parse_number, separators, typed
from gui.widgets.reinstatements import parse_reinstatements, reinstatements_text

CHANCE = Parameter("", "Chance of exceeding", kind="chance")
_LONGEST_CELL = 60  # characters of a value that a grid's cell shows
_MOST_AMOUNTS_SHORTENED = 20  # a longer list is data, whose amounts read best all in one form
_MOST_NAMES_IN_CELL = 2  # more would crowd out a grid's other columns, so they are counted
_TYPED_DIGITS = 13  # a number with more significant digits than this was computed, and not typed
_COMPUTED_DIGITS = 8  # that a cell shows of such a number


def value_of(parameter: Parameter, text: str) -> Any:
    """Return what a study holds for this text, or None for no value.

    Text that cannot be read is returned as `UnreadableText`, a string that carries the reason, for the engine to
    refuse.
    """
    if parameter.kind in ("text", "choice"):
        return text or None
    if not text.strip():
        return _empty_value(parameter)
    try:
        return _parse(parameter, text)
    except ValueError as error:
        return UnreadableText(text, str(error))


def _empty_value(parameter: Parameter) -> Any:
    if parameter.kind == "levels":
        return []
    if parameter.absent:
        return None
    return [] if parameter.kind == "numbers" else ""  # which is reported as needing a value


def _parse(parameter: Parameter, text: str) -> Any:
    match parameter.kind:
        case "rates":
            return parse_reinstatements(text, parameter.most)
        case "chance":
            return _parse_chance(text)
        case "percentiles":
            return _parse_percentiles(text)
        case "matrix":
            return _parse_matrix(text)
        case "levels":
            return parse_list(text, _parse_level)
        case "numbers":
            return parse_list(text)
    if text.strip().lower() == parameter.absent and parameter.absent.isalpha():
        return None
    return parse_number(text)


def _parse_matrix(text: str) -> list[list[Any]]:
    lines = re.split(r"[;\r\n]+", text.strip(" ;\r\n"))
    has_headings = len(lines) > 1 and lines[0].lstrip()[:1].isalpha()
    return [parse_list(line) for line in (lines[1:] if has_headings else lines)]


def _parse_level(word: str) -> float | str:
    """Return a probability level as a number, or a return period as text in the standard form "1 in 200"."""
    odds = ODDS.fullmatch(word)
    if not odds:
        return parse_number(word)
    years = odds[1]
    # A comma must clearly belong to the one number. "1 in 20,50" may be meant as two periods.
    clear_comma = r"\d+,\d*[1-9]" if separators().decimal == "," else r"(\d,\d{3}|\d+,0\d\d)(,000)*"
    if "," in years and not re.fullmatch(clear_comma + r"(\.\d*)?[km]?", years, re.IGNORECASE):
        raise ValueError(f'{quoted(word)} is not clear; write, for example, "{listed(["1 in 20", "1 in 2500"])}"')
    return f"1 in {Decimal(repr(parse_number(years))):f}"


def _parse_chance(text: str) -> float:
    """Return the level, 1 - p, for a chance p written as 1 in 10, 10% or 0.1. A bare 10 can only mean 1 in 10."""
    odds = ODDS.fullmatch(text.strip())
    number = Decimal(repr(parse_number(odds[1] if odds else text)))
    is_period = odds or (number > 1 and "%" not in text)
    chance = 1 / number if number and is_period else number
    level = float(1 - chance)
    if not 0 < level < 1:
        raise ValueError(
            f'{quoted(text)} is not a chance above 0% and below 100%; write, for example, "1 in 10" or "10%"'
        )
    return level


def _parse_percentiles(text: str) -> tuple[tuple[float, float], ...]:
    """Return two pairs of a level and an amount. The word "exceeds" may stand for the sign >."""
    pairs = [re.split(r">|(?:loss(?:es)? )?exceeds?", part) for part in re.split(r";|, (?=1 in)", text)]
    if [len(pair) for pair in pairs] != [2, 2]:
        raise ValueError(f'{quoted(text)} is not clear; write, for example, "1 in 10 > 2m; 1 in 100 > 20m"')
    return tuple((_parse_chance(chance), parse_number(amount)) for chance, amount in pairs)


def text_of(parameter: Parameter, value: Any) -> str:
    """Return a value as text: in full, and such that it reads back the same."""
    if value is None or isinstance(value, str):
        return value or ""
    if parameter.kind == "chance":
        return _chance_text(value)
    if not isinstance(value, tuple | list):
        return typed(value, parameter.percent)
    if parameter.kind == "percentiles":
        return "; ".join(f"{text_of(CHANCE, level)} > {_amount_text(amount)}" for level, amount in value)
    if parameter.kind == "matrix":
        return ";  ".join(" ".join(typed(item, grouped=False) for item in line) for line in value)
    if parameter.kind == "names":
        return ", ".join(value)
    if parameter.kind == "rates":
        return reinstatements_text(value)
    if parameter.kind == "numbers" and not parameter.percent and len(value) <= _MOST_AMOUNTS_SHORTENED:
        shortened = (_amount_text(item) if _has_short_form(item) else _item_text(item, False) for item in value)
        return listed(shortened)
    return listed(_item_text(item, parameter.percent) for item in value)


def _chance_text(level: float) -> str:
    """Return the chance of exceeding a level: as "1 in 10" if that reads back exactly, or else as a percentage."""
    chance = 1 - Decimal(repr(level))
    if 0 < chance < 1:
        odds = f"1 in {typed(float(f'{1 / chance:.7g}'))}"
        if _parse_chance(odds) == level:
            return odds
    return typed(float(chance), percent=True)


def _amount_text(amount: float | str) -> str:
    """Return an amount in k or m if that is exact, and otherwise in full."""
    if isinstance(amount, str):
        return amount
    short = localised(short_amount(amount))
    return short if parse_number(short) == amount else typed(amount)


def _item_text(item: float | str, percent: bool) -> str:
    """Return a number or a return period for a list, where thousands separators would be confusing."""
    if isinstance(item, str):
        return item.replace(",", "").replace(".", separators().decimal)
    return typed(item, percent, grouped=False)


def brief_text(parameter: Parameter, value: Any) -> str:
    """Return a value for a grid's cell, in k and m if all its amounts can be written so."""
    if parameter.kind == "names" and len(value) > _MOST_NAMES_IN_CELL:
        return f"{value[0]} and {len(value) - 1} more"[-_LONGEST_CELL:]
    amounts = value if isinstance(value, tuple) and parameter.kind == "numbers" else (value,)
    if not parameter.percent and all(map(_has_short_form, amounts)):
        return listed(localised(short_amount(amount)) for amount in amounts)[:_LONGEST_CELL]
    return text_of(parameter, value)[:_LONGEST_CELL]


def _has_short_form(amount: object) -> bool:
    return isinstance(amount, int | float) and short_amount(amount)[-1].isalpha()


def full_text(parameter: Parameter, value: Any) -> str:
    """Return a value for a grid of a file's own numbers: with no k or m, and rounded only if it was computed."""
    if isinstance(value, float) and float(f"{value:.{_TYPED_DIGITS}g}") != value:
        value = float(f"{value:.{_COMPUTED_DIGITS}g}")
    return text_of(parameter, value)[:_LONGEST_CELL]
