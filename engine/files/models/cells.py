"""A table's columns as numbers: in one decimal mark, with shares as fractions and amounts in one unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted
from engine.files.models.choices import AMOUNTS, PERIODS, TableChoices, pairs
from engine.files.models.headings import is_period, parts_of_one, power_of_ten, scales_in
from engine.files.models.roles import JOINS, RANGE, Source
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity, texts_of
from engine.files.tables.numbers import Amounts, amounts_of, shown_mark, tidy
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

_SHARES, _PLAIN, _TERMS = ("rate", "probability", "loss_ratio"), ("curve", "count"), ("deductible", "limit")
_SIGNS = {"%": 100, "‰": 1000}
_PARTS = {1: "As it is", 100: "Percent", 1000: "Per mille", 10_000: "Basis points"}
_SCALES = {1.0: "units", 1e3: "thousands", 1e5: "lakhs", 1e6: "millions", 1e7: "crores", 1e9: "billions"}
_NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0}
_CURVE = re.compile(r"(?:swiss ?re|sr|gasser)? ?(y ?[1-4]|lloyd'?s)(?: .*)?")
_HIGHEST = {"loss_ratio": 3.0, "probability": 0.25, "amount": 1.0}  # a usual share past this is hardly a fraction
_LEAST_SIZE = 1000.0  # beside sizes past this, terms under 1 are hardly amounts


class NumberColumns:
    """`notes` says what was done to any of them, and `found` has the currencies that their cells show."""

    def __init__(self, body: Body, sources: dict[str, Source], choices: TableChoices) -> None:
        self._body, self._choices, self._sources = body, choices, sources
        self.notes: list[str] = []
        self.found = Amounts(np.empty(0), {}, [], [])
        used = [k for source in sources.values() for k in source.columns]
        self._marks = {k: shown_mark(_unsigned(body.columns[k])[0]) for k in used}
        self.money = {
            k: key
            for key, x in sources.items()
            for k in x.columns
            if key not in (*_SHARES, *_PLAIN) and k not in _factors(key, x)
        }
        self._scales = self._in_one_unit()
        self.numbers = cache(self._numbers)  # a deductible and a limit each ask for the size again

    @limits_allowed
    def _numbers(self, key: str) -> Array:
        """NaN where a row has none."""
        source, first = self._sources[key], self._sources[key].columns[0]
        if source.join == ".." and len(set(source.columns)) == 1:
            parts = [
                self._read(first, ends) * self._scales.get(first, 1.0) for ends in _ends(self._body.columns[first])
            ]
        elif key in _TERMS and not source.join:
            return self._term(key, first)
        else:
            shares = source.columns if key in _SHARES else _factors(key, source) * (source.join != "/")
            parts = [self._share(key, k) if k in shares else self._plain(key, k) for k in source.columns]
        return as_typed(JOINS[source.join][1](*parts)) if source.join else parts[0]

    def _in_one_unit(self) -> dict[int, float]:
        """What each column of amounts must be multiplied by. If all agree, they stay as they are."""
        headings = {
            k: self._body.headings[k]
            for k, key in self.money.items()
            if key not in _TERMS or parts_of_one(self._body.headings[k]) == 1
        }
        scales = dict(zip(headings, scales_in(list(headings.values())), strict=True))
        for column, scale in scales.items() if any(scales.values()) else ():
            if settled := self._settled("times", key := self.money[column]):
                scales[column] = _positive(settled, "times")
            elif not scale:
                offered = dict.fromkeys([1.0, *filter(None, scales.values()), 1e3])
                answers = {f"In {_SCALES.get(x, x)}": ("times", f"{key}={x:.0f}") for x in offered}
                raise Ambiguity(f"Other amounts are scaled. What is {quoted(headings[column])} in?", answers)
        if len(same := set(scales.values())) == 1:
            self.notes += [f"Amounts are as written, in {_SCALES[x]}." for x in same if x > 1 and x in _SCALES]
            return {}
        self.notes += [f"{quoted(headings[k])} was multiplied by {x:,.0f}." for k, x in scales.items() if x > 1]
        return scales

    def _settled(self, option: str, key: str) -> str:
        return pairs(getattr(self._choices, option)).get(key, "")

    def _plain(self, key: str, column: int) -> Array:
        cells = self._body.unmerged(column)
        if key == "curve":
            names = {cell: _CURVE.fullmatch(tidy(cell).casefold()) for cell in set(cells)}
            cells = [_NAMED_CURVES[re.sub("[ ']", "", found[1])] if (found := names[cell]) else cell for cell in cells]
        values = self._read(column, cells)
        return values if (scale := self._scales.get(column, 1.0)) == 1 else as_typed(values * scale)

    def _term(self, key: str, column: int) -> Array:
        """A deductible or a limit, which may be a share of the size."""
        (cells, signs), heading, sizes = (
            _unsigned(self._body.unmerged(column)),
            self._body.headings[column],
            self.numbers("size"),
        )
        values, settled = self._read(column, cells), self._settled("per", key)
        amounts = as_typed(values * self._scales.get(column, 1.0))
        tiny = 0 < np.nanmax(amounts, initial=0) <= 1 and np.nanmax(sizes, initial=0) > _LEAST_SIZE
        if not settled and signs.max() == 1 and (tiny or parts_of_one(heading) > 1):
            ways = {"Percent of the size": "100", "A fraction of the size": "1", "An amount": AMOUNTS}
            question = f"How is {np.nanmax(values, initial=0):g} under {quoted(heading)} to be read?"
            raise Ambiguity(question, {label: ("per", f"{key}={way}") for label, way in ways.items()})
        if settled == AMOUNTS or (not settled and signs.max() == 1):
            return amounts
        self.notes.append(f"The shares under {quoted(heading)} were multiplied by the size.")
        bare = values * sizes / _positive(settled, "per") if settled else amounts
        return as_typed(np.where(signs > 1, values * sizes / signs, bare))

    def _share(self, key: str, column: int) -> Array:
        (cells, signs), heading = _unsigned(self._body.unmerged(column)), quoted(self._body.headings[column])
        values = self._read(column, cells)
        if (signs > 1).any():  # a bare number among them could be either
            return as_typed(np.where((signs > 1) | (values == 0), values / signs, math.nan))
        way = self._settled("per", key) or self._way(key, column, values[np.isfinite(values)])
        if way == PERIODS:
            self.notes.append(f"Each row under {heading} happens once in so many years.")
            return 1 / values
        if (parts := _positive(way, "per")) != 1:
            self.notes.append(f"{heading} was divided by {parts:,.0f}.")
        return values if parts == 1 else as_typed(values / parts)

    def _way(self, key: str, column: int, values: Array) -> str:
        """What a column of shares is divided by, unless that has to be asked."""
        heading, part = self._body.headings[column], self._body.parts[0]
        said, usual = parts_of_one(heading), float(np.median(values)) if values.size else 0.0
        high, question = usual > _HIGHEST.get(key, math.inf), f"How is {usual:.4g} under {quoted(heading)} to be read?"
        if key == "loss_ratio" or not values.any():
            return "100" if high else "1"
        if is_period(heading):
            answers = {f"That row alone, once in {usual:.4g} years": PERIODS, f"{usual:.4g} a year": "1"}
            question += " Return periods of exceeding a loss are no rates."
            raise Ambiguity(question, {label: ("per", f"{key}={way}") for label, way in answers.items()})
        title = " ".join(tidy(cell) for row in range(part.heads.start)[:20] for cell in part.grid.row(row))
        hinted = power_of_ten(heading) if said == 1 else 1
        doubts = [
            (hinted, hinted > 1),
            (parts_of_one(title), said == 1 and parts_of_one(title) > 100),
            (100, said == 100 and values.max() <= 1),  # a spreadsheet keeps 0.3% as 0.003, whatever its heading
            (100, said == 1 and high),
            (1000, said == 1 and high),
        ]
        if offered := [parts for parts, doubted in doubts if doubted]:
            labels = {x: f"{_PARTS.get(x, f'Per {x:,}')} ({usual / x * 100:.4g}%)" for x in (*offered, 1)}
            raise Ambiguity(question, {label: ("per", f"{key}={parts}") for parts, label in labels.items()})
        return str(said)

    def _read(self, column: int, cells: Sequence[Any]) -> Array:
        """A column that does not show its decimal mark takes that of the others."""
        others = set(self._marks.values()) - {None}
        mark = self._choices.decimal or self._marks[column] or (others.pop() if len(others) == 1 else None)
        found = amounts_of(cells, mark, self._body.parts[0].grid.separator == ",", self._body.row_name)
        self.found.currencies.update(found.currencies)
        if found.marked:
            self.notes.append(f"A mark beside a number was passed over in {self._body.row_name(found.marked[0])}.")
        return found.values


def _factors(key: str, source: Source) -> tuple[int, ...]:
    """The column of a product or a ratio that is no amount."""
    return () if source.join in ("", "+", "..") else source.columns[:1] if key == "sd" else source.columns[1:]


def _positive(text: str, option: str) -> float:
    if not text.isdecimal() or not 0 < float(text) <= LARGEST:
        raise ModelError(f"must give a whole number above 0 and at most {LARGEST:g}, not {quoted(text)}", option)
    return float(text)


def _ends(cells: Sequence[Any]) -> tuple[list[str], list[str]]:
    """Of ranges. In 1-2m the suffix is of both, but in 500-1m it cannot be."""
    lows, highs = [], []
    for found in (RANGE.fullmatch(tidy(cell)[:80]) for cell in cells):
        low, high = found.groups() if found else ("", "")
        digits = [re.search(r"\d+(\.\d+)?", end.replace(",", ".")) for end in (low, high)]
        shares = (
            re.fullmatch(r"[\d.,]{1,3}", low) and digits[0] and digits[1] and float(digits[0][0]) < float(digits[1][0])
        )
        lows.append(low + re.sub(r".*\d", "", high) * bool(shares))
        highs.append(high)
    return lows, highs


def _unsigned(cells: Sequence[Any]) -> tuple[Sequence[Any], Array]:
    """Without their signs of percent or per mille, and what each sign divides by."""
    if not re.search("[%‰％]", texts_of(cells)):
        return cells, np.ones(len(cells))
    texts = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
    signs = [_SIGNS.get(text[-1:], 1) if isinstance(text, str) else 1 for text in texts]
    return [text[:-1].strip() if sign > 1 else text for text, sign in zip(texts, signs, strict=True)], np.array(signs)
