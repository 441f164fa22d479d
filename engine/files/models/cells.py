"""A table's columns as numbers: with shares as fractions and amounts in one unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from engine.errors import ModelError, quoted, unknown
from engine.files.models.choices import AMOUNTS, SHARE, TableChoices, pairs, product_of, values_of, whole_number
from engine.files.models.describing import may_count
from engine.files.models.headings import SURE, parts_of_one, rank, scales_in
from engine.files.models.qualifiers import PLAIN_NUMBERS, SHARES, captions_on, source_names, unexplained
from engine.files.models.roles import RANGE, Roles
from engine.files.models.scales import TERMS, Scales
from engine.files.models.shares import ShareColumn
from engine.files.models.sources import JOINS, Source
from engine.files.tables.clues import written_period
from engine.files.tables.grid import Ambiguity, texts_of
from engine.files.tables.number_formats import formats_in
from engine.files.tables.numbers import Amounts, amounts_of, shown_mark, tidy
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

_SIGNS = {"%": 100, "‰": 1000}
_NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0}
_CURVE = re.compile(r"(?:swiss ?re|sr|gasser)? ?(y ?[1-4]|lloyd'?s)(?: .*)?")
_LEAST_SIZE = 1000.0  # beside sizes past this, terms under 1 are hardly amounts


class NumberColumns:
    """`notes` says what was done to any of them, and `found` has the currencies that their cells show.

    `money` maps the file's columns of amounts to the model's keys.
    """

    def __init__(self, roles: Roles, choices: TableChoices) -> None:
        self._roles = roles
        self._body = roles.body
        self._choices = choices
        self._sources = roles.numbers
        self.found = Amounts(np.empty(0), {}, [], [])
        used = [k for source in self._sources.values() for k in source.columns]
        self._marks = {k: shown_mark(_unsigned(self._body.columns[k])[0]) for k in used}
        self.money = {
            column: key
            for key, source in self._sources.items()
            for column in source.columns
            if key not in (*SHARES, *PLAIN_NUMBERS) and column not in source.factors(key)
        }
        self._scales = Scales(self._body, self.money, roles.captions, choices)
        self.notes = list(self._scales.notes)
        for key in pairs(choices.factor).keys() - {SHARE, *self._sources}:
            raise ModelError(unknown("column of the model", key, [*self._sources, SHARE]), "factor")
        for name in (name for column in used for name in source_names(self._body.headings[column])):
            self.notes.append(f"{quoted(name)} was taken as a name, which changes no number.")
        self._whole = cache(self._before_shares)  # a deductible and a limit each ask for the size again
        self._shares = cache(self._product_of_shares)

    def numbers(self, key: str) -> Array:
        """Return one of the model's columns, with NaN where a row has no number."""
        values = self._whole(key)
        if (factor := product_of(self._choices.factor, key)) != 1:
            self.notes.append(f"{quoted(self._sources[key].text(self._body))} was multiplied by {factor:g}.")
            values = as_typed(values * factor)
        if key in (*SHARES, *PLAIN_NUMBERS) or not (self._roles.shares or SHARE in pairs(self._choices.factor)):
            return values
        return as_typed(values * self._shares())

    def _product_of_shares(self) -> Array:
        """Return the share of each row's amounts that counts, from the columns and the factors that the user named."""
        factor = product_of(self._choices.factor, SHARE)
        if factor != 1:
            self.notes.append(f"Amounts were multiplied by {factor:g}.")
        product = np.full(self._body.height, factor)
        for column, complement in self._roles.shares:
            share = self._share(SHARE, column, str(column + 1))
            product = product * (1 - share if complement else share)
            heading = quoted(self._body.headings[column])
            self.notes.append(f"Amounts were multiplied by {f'1 − {heading}' if complement else heading}.")
        return product

    @limits_allowed
    def _before_shares(self, key: str) -> Array:
        source = self._sources[key]
        first = source.columns[0]
        if source.join == ".." and len(set(source.columns)) == 1:
            parts = [self._amounts(first, ends) for ends in ends_of_ranges(self._body.columns[first])]
        elif key in TERMS and not source.join:
            return self._term(key, first)
        else:
            parts = [self._part(key, source, column) for column in source.columns]
        return as_typed(reduce(JOINS[source.join][1], parts)) if source.join else parts[0]

    def _part(self, key: str, source: Source, column: int) -> Array:
        """Return the values of one of the columns that a source joins."""
        if key in SHARES and column in source.factors(key):
            if source.join == "/" or (key == "rate" and may_count(self._body.headings[column])):
                return self._read(column, self._body.unmerged(column)).values
            return self._share(SHARE, column, str(column + 1))
        if key in SHARES:
            return self._share(key, column, key)
        if column not in source.factors(key):
            return self._plain(key, column)
        for chance in ("rate", "probability"):  # a year's expected loss is divided by the rate as it is read
            if self._sources.get(chance) == Source((column,)):
                return self._whole(chance)
        if source.join == "/" or column in source.columns[1:-1]:  # the middle of three is a number of risks
            return self._read(column, self._body.unmerged(column)).values
        return self._share(key, column, key)

    def _plain(self, key: str, column: int) -> Array:
        cells = self._body.unmerged(column)
        if key == "curve":
            names = {cell: _CURVE.fullmatch(tidy(cell).casefold()) for cell in set(cells)}
            cells = [_NAMED_CURVES[re.sub("[ ']", "", found[1])] if (found := names[cell]) else cell for cell in cells]
        values = self._amounts(column, cells)
        if key == "count" and (times := pairs(self._choices.times).get(key)):
            self.notes.append(f"{quoted(self._body.headings[column])} was multiplied by {times}.")
            return as_typed(values * whole_number(times, "times"))
        return values

    def _amounts(self, column: int, cells: Sequence[Any]) -> Array:
        return self._scaled(column, self._read(column, cells))

    def _scaled(self, column: int, found: Amounts) -> Array:
        scaled = self._scales.applied(column, found.values, found.suffixed)
        return found.values if scaled is None else as_typed(scaled)

    def _signed(self, column: int) -> tuple[Sequence[Any], Array, Array]:
        """Return the cells without signs of percent or per mille, what each divides by, and which cells are shares.

        A sign may be in a cell's text or in its format. A spreadsheet's own percentage is a fraction already.
        """
        cells, divisors = _unsigned(self._body.unmerged(column))
        are_shares = divisors > 1
        for shown, rows in formats_in(self._body, column):
            if shown.percentage or shown.words in _SIGNS:
                stored = [row for row in rows.tolist() if not isinstance(cells[row], str)]
                divisors[stored] = _SIGNS.get(shown.words, 1)
                are_shares[stored] = True
        return cells, divisors, are_shares

    def _term(self, key: str, column: int) -> Array:
        """Return a deductible or a limit as an amount. The file may give it as a share of the size."""
        cells, divisors, are_shares = self._signed(column)
        heading = self._body.headings[column]
        sizes = self._whole("size")
        found = self._read(column, cells)
        values = found.values
        amounts = self._scaled(column, found)
        settled = pairs(self._choices.per).get(key, "")
        unsettled = not settled and not are_shares.any()
        tiny = 0 < np.nanmax(amounts, initial=0) <= 1 and np.nanmax(sizes, initial=0) > _LEAST_SIZE
        if unsettled and (tiny or parts_of_one(heading) > 1):
            ways = {"Percent of the size": "100", "A fraction of the size": "1", "An amount": AMOUNTS}
            if parts_of_one(heading) == 1000:
                ways = {"Per mille of the size": "1000"} | ways
            question = f"How is {np.nanmax(values, initial=0):g} under {quoted(heading)} to be read?"
            raise Ambiguity(question, {label: ("per", f"{key}={way}") for label, way in ways.items()})
        if settled == AMOUNTS or unsettled:
            return amounts
        self.notes.append(f"The shares under {quoted(heading)} were multiplied by the size.")
        bare = values * sizes / whole_number(settled, "per") if settled else amounts
        return as_typed(np.where(are_shares, values * sizes / divisors, bare))

    def _share(self, key: str, column: int, flag: str) -> Array:
        """Return a column of shares as fractions. Its questions are answered with --per `flag`."""
        body = self._body
        kind = self._roles.kind
        cells, divisors, are_shares = self._signed(column)
        periodic = any(written_period(cell) > 0 for cell in body.sample(column))
        # Among cells such as 1 in 50, or cells with a sign, a bare number could be either, and is left unread.
        values = np.array(list(map(written_period, cells))) if periodic else self._read(column, cells).values
        if (divisors > 1).any():
            values = as_typed(np.where(are_shares | (values == 0), values / divisors, math.nan))
        is_own = key in SHARES
        chosen = key in pairs(self._choices.column)
        share = ShareColumn(
            key,
            flag,
            body.headings[column],
            body.unmerged(column),
            values,
            values_of(self._choices.per, flag),
            fractions=bool((divisors > 1).any() or (are_shares | ~(values > 0)).all()),
            written_as_periods=periodic,
            captions=captions_on(self._roles.captions, kind, key) if is_own else (),
            doubtful=unexplained(body, column, kind, key) if is_own and not chosen else "",
            unnamed=key == "rate" and bool(body.names[column]) and rank(kind, key, body.names[column]) < SURE,
        )
        return share.read(self.notes)

    def _read(self, column: int, cells: Sequence[Any]) -> Amounts:
        body = self._body
        # Where commas separate the cells, a point is a decimal point, unless only 000 ever follows it.
        pointed = [cell for cell in body.sample(column) if isinstance(cell, str) and "." in cell]
        only_thousands = column in self.money and bool(pointed) and all(x.strip().endswith(".000") for x in pointed)
        point_by_default = body.parts[0].grid.separator == "," and not only_thousands
        found = amounts_of(cells, self._mark(column), point_by_default, body.row_name)
        self.found.currencies.update(found.currencies)
        if found.marked:
            self.notes.append(f"A mark beside a number was passed over in {body.row_name(found.marked[0])}.")
        return found

    def _mark(self, column: int) -> str | None:
        """Return a column's decimal mark, or None if its cells must speak for themselves.

        A column that does not show its mark takes that of the others, unless that would make 210.000 an amount of
        210: its columns may have come from different systems.
        """
        own = self._marks.get(column)
        shown = set(self._marks.values()) - {None}
        if self._choices.decimal:
            in_doubt = any(self._may_be_grouped(other, own) for other in self.money) if own else False
            return own if in_doubt else self._choices.decimal
        if own or len(shown) != 1:
            return own
        mark = shown.pop()
        return None if self._may_be_grouped(column, mark) else mark

    def _may_be_grouped(self, column: int, mark: str | None) -> bool:
        """Return whether a column of amounts in units has this mark only where it could part thousands."""
        if column not in self.money or self._marks[column] or scales_in([self._body.headings[column]])[0]:
            return False
        return any(isinstance(cell, str) and str(mark) in cell for cell in self._body.sample(column))


def ends_of_ranges(cells: Sequence[Any]) -> tuple[list[str], list[str]]:
    """Return the lower ends and the upper ends. In 1-2m the suffix is of both, but in 500-1m it cannot be."""
    lows = []
    highs = []
    for found in (RANGE.fullmatch(tidy(cell)[:80]) for cell in cells):
        low, high = found.groups() if found else ("", "")
        first, second = (re.search(r"\d+(\.\d+)?", end.replace(",", ".")) for end in (low, high))
        if re.fullmatch(r"[\d.,]{1,3}", low) and first and second and float(first[0]) < float(second[0]):
            low += re.sub(r".*\d", "", high)
        lows.append(low)
        highs.append(high)
    return lows, highs


def _unsigned(cells: Sequence[Any]) -> tuple[Sequence[Any], Array]:
    """Return the cells without their signs of percent or per mille, and what each sign divides by."""
    if not re.search("[%‰％]", texts_of(cells)):
        return cells, np.ones(len(cells))
    texts = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
    signs = [_SIGNS.get(text[-1:], 1) if isinstance(text, str) else 1 for text in texts]
    return [text[:-1].strip() if sign > 1 else text for text, sign in zip(texts, signs, strict=True)], np.array(signs)
