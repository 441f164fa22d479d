"""A table's columns as numbers: in one decimal mark, with shares as fractions and amounts in one unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.models.choices import TableChoices, pairs
from engine.files.models.headings import parts_of_one, scale_in
from engine.files.models.roles import RANGE, Source
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity, texts_of
from engine.files.tables.numbers import amounts_of, shown_mark, tidy
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

_SHARES, _PLAIN = ("rate", "probability", "loss_ratio"), ("curve", "count")
_SIGNS = {"%": 100, "‰": 1000}
_PARTS = {1: "As they are", 100: "Percent", 1000: "Per mille", 10_000: "Basis points"}
_SCALES = {1e3: "thousands", 1e6: "millions", 1e9: "billions"}
_NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0}
_CURVE = re.compile(r"(?:swiss ?re|sr|gasser)? ?(y ?[1-4]|lloyd'?s)(?: .*)?")
_HIGHEST_RATIO = 3.0  # a usual loss ratio past this is in percent


class NumberColumns:
    """`notes` says what was done to any of them."""

    def __init__(self, body: Body, sources: dict[str, Source], choices: TableChoices) -> None:
        self._body, self._choices, self._sources = body, choices, sources
        self.notes: list[str] = []
        self.currencies: set[str] = set()
        used = [k for source in sources.values() for k in source.columns]
        self._marks = {k: shown_mark(_unsigned(body.columns[k])[0]) for k in used}
        money = [
            k
            for key, x in sources.items()
            for k in x.columns
            if key not in (*_SHARES, *_PLAIN) and k not in self._factors(key, x)
        ]
        self._scales = {k: scale_in(body.headings[k]) for k in money}
        if len(scales := set(self._scales.values())) == 1:
            self.notes += [f"Amounts are as written, in {_SCALES[scale]}." for scale in scales if scale > 1]
            self._scales = {}
        self.notes += [
            f"{quoted(body.headings[k])} was multiplied by {x:,.0f}." for k, x in self._scales.items() if x > 1
        ]

    @limits_allowed
    def numbers(self, key: str) -> Array:
        """NaN where a row has none."""
        source = self._sources[key]
        if source.join == ".." and len(set(source.columns)) == 1:
            ranges = [RANGE.fullmatch(tidy(cell)[:80]) for cell in self._body.columns[source.columns[0]]]
            ends = [[found[end] if found else "" for found in ranges] for end in (1, 2)]
            # In 1-2m the suffix is of both ends.
            ends[0] = [
                low + re.sub(r".*\d", "", high) * bool(re.fullmatch(r"[\d.,]{1,3}", low) and _below(low, high))
                for low, high in zip(*ends, strict=True)
            ]
            parts = [self._read(source.columns[0], cells) * self._scales.get(source.columns[0], 1.0) for cells in ends]
        else:
            shares = source.columns if key in _SHARES else self._factors(key, source) * (source.join == "*")
            parts = [self._share(key, k) if k in shares else self._plain(key, k) for k in source.columns]
        if not source.join:
            return parts[0]
        one, other = parts
        return as_typed({"+": one + other, "*": one * other, "/": one / other, "..": (one + other) / 2}[source.join])

    def _factors(self, key: str, source: Source) -> tuple[int, ...]:
        """The column of a product or a ratio that is no amount."""
        return (source.columns[:1] if key == "sd" else source.columns[1:]) if source.join in ("*", "/") else ()

    def _plain(self, key: str, column: int) -> Array:
        cells = self._body.unmerged(column)
        if key == "curve":
            names = {cell: _CURVE.fullmatch(tidy(cell).casefold()) for cell in set(cells)}
            cells = [_NAMED_CURVES[re.sub("[ ']", "", found[1])] if (found := names[cell]) else cell for cell in cells]
        values = self._read(column, cells)
        return values if (scale := self._scales.get(column, 1.0)) == 1 else as_typed(values * scale)

    def _share(self, key: str, column: int) -> Array:
        cells, signs = _unsigned(self._body.unmerged(column))
        values = self._read(column, cells)
        if (signs > 1).any():  # a bare number among them could be either
            return as_typed(np.where((signs > 1) | (values == 0), values / signs, math.nan))
        if (parts := self._parts(key, column, values[np.isfinite(values)])) != 1:
            self.notes.append(f"{quoted(self._body.headings[column])} was divided by {parts:,.0f}.")
        return values if parts == 1 else as_typed(values / parts)

    def _parts(self, key: str, column: int, values: Array) -> float:
        heading = self._body.headings[column]
        if settled := pairs(self._choices.per).get(key):
            if not settled.isdecimal() or not int(settled[:9]):
                raise ModelError(f"must be such as {key}=100, not {quoted(settled)}", "per")
            return int(settled[:9])
        said, usual = parts_of_one(heading), float(np.median(values)) if values.size else 0.0
        if key == "loss_ratio":
            return 100 if usual > _HIGHEST_RATIO else 1
        # A spreadsheet keeps 0.3% as 0.003, whatever the heading says.
        unclear = values.max(initial=0) <= 1 and said == 100 and values.any()
        if unclear or (said == 1 and key not in ("rate", "sd") and usual > 1):
            offered = (100, 1) if unclear else (100, 1000, 1)
            answers = {f"{_PARTS[parts]} ({usual / parts * 100:.4g}%)": ("per", f"{key}={parts}") for parts in offered}
            raise Ambiguity(f"How is {usual:.4g} under {quoted(heading)} to be read?", answers)
        return said

    def _read(self, column: int, cells: Sequence[Any]) -> Array:
        """A column that does not show its decimal mark takes that of the others."""
        others = set(self._marks.values()) - {None}
        mark = self._choices.decimal or self._marks[column] or (others.pop() if len(others) == 1 else None)
        found = amounts_of(cells, mark, self._body.parts[0].grid.separator == ",", self._body.row_name)
        self.currencies |= found.currencies.keys()
        if found.marked:
            self.notes.append(f"A mark beside a number was passed over in {self._body.row_name(found.marked[0])}.")
        return found.values


def _below(low: str, high: str) -> bool:
    """Whether the digits of one end of a range are less than those of the other."""
    one, other = (re.search(r"\d+(\.\d+)?", end.replace(",", ".")) for end in (low, high))
    return bool(one and other and float(one[0]) < float(other[0]))


def _unsigned(cells: Sequence[Any]) -> tuple[Sequence[Any], Array]:
    """Without their signs of percent or per mille, and what each sign divides by."""
    if not re.search("[%‰％]", texts_of(cells)):
        return cells, np.ones(len(cells))
    texts = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
    signs = [_SIGNS.get(text[-1:], 1) if isinstance(text, str) else 1 for text in texts]
    return [text[:-1].strip() if sign > 1 else text for text, sign in zip(texts, signs, strict=True)], np.array(signs)
