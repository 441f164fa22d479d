"""Reads the columns of a model's table from a file's cells, with shares as fractions and amounts in one unit.

By this step each of the model's columns (a `key`, such as "rate" or "premium") has a Source: one column of the file, or
several joined by arithmetic. Here the cells are parsed, scaled, joined and multiplied by any factor or share that the
user has given. Where the unit is unclear, Ambiguity asks the user.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from engine.errors import ModelError, quoted, unknown
from engine.files.models.choices import AMOUNTS, SHARE, TableChoices, pairs, product_of, values_of, whole_number
from engine.files.models.describing import may_count
from engine.files.models.headings import SURE, parts_of_one, rank, scales_in
from engine.files.models.qualifiers import PLAIN_NUMBERS, SHARES, captions_on, source_names, unexplained
from engine.files.models.ranges import ends_of_ranges
from engine.files.models.roles import Roles
from engine.files.models.scales import TERMS, Scales
from engine.files.models.shares import ShareColumn
from engine.files.models.sources import JOINS, Source
from engine.files.tables.clues import written_period
from engine.files.tables.grid import Ambiguity, texts_of
from engine.files.tables.number_formats import formats_in
from engine.files.tables.numbers import Amounts, amounts_of, decimal_mark_of, tidy
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

_SIGNS = {"%": 100, "‰": 1000}  # what each sign divides by
# The parameter c of the Swiss Re exposure curves, which a risk profile may give by name.
_NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0}
_CURVE = re.compile(r"(?:swiss ?re|sr|gasser)? ?(y ?[1-4]|lloyd'?s)(?: .*)?")
_LEAST_SIZE = 1000.0  # beside risks larger than this, a deductible or a limit of at most 1 is hardly an amount


class _SignedCells(NamedTuple):
    """A column's cells, with the signs of percent and per mille taken off."""

    cells: Sequence[Any]
    divisors: Array  # 100 where a cell had %, 1,000 where it had ‰, and otherwise 1
    are_shares: Array  # whether a cell had a sign, or is a spreadsheet's percentage, which is a fraction already


class NumberColumns:
    """A reader of the model's columns, given the sources that `roles` holds and the user's `choices`.

    `notes` tells the user what was done to the numbers. `seen.currencies` gathers the currencies that the cells show.
    `amount_columns` maps the index of each of the file's columns of money to the key that it serves.
    """

    def __init__(self, roles: Roles, choices: TableChoices) -> None:
        self._roles = roles
        self._body = roles.body
        self._choices = choices
        self._sources = roles.number_sources
        self.seen = Amounts(np.empty(0), {}, [], [])
        used = [k for source in self._sources.values() for k in source.columns]
        self._decimal_marks = {k: decimal_mark_of(unsigned(self._body.columns[k]).cells) for k in used}
        self.amount_columns = {
            column: key
            for key, source in self._sources.items()
            for column in source.columns
            if key not in (*SHARES, *PLAIN_NUMBERS) and column not in source.factors(key)
        }
        self._scales = Scales(self._body, self.amount_columns, roles.captions, choices)
        self.notes = list(self._scales.notes)
        for key in pairs(choices.factor).keys() - {SHARE, *self._sources}:
            raise ModelError(unknown("quantity", key, [*self._sources, SHARE]), "factor")
        for name in (name for column in used for name in source_names(self._body.headings[column])):
            self.notes.append(f"{quoted(name)} in a heading was read as a name, so it does not change any number.")
        self._unadjusted = cache(self._read_source)  # a deductible and a limit each ask for the size again
        self._share_of_amounts = cache(self._multiply_shares)

    def numbers(self, key: str) -> Array:
        """Return one of the model's columns, with NaN where a row has no number."""
        values = self._unadjusted(key)
        if (factor := product_of(self._choices.factor, key)) != 1:
            self.notes.append(f"{quoted(self._sources[key].text(self._body))} was multiplied by {factor:g}.")
            values = as_typed(values * factor)
        if key in (*SHARES, *PLAIN_NUMBERS) or not (self._roles.shares or SHARE in pairs(self._choices.factor)):
            return values
        return as_typed(values * self._share_of_amounts())

    def _multiply_shares(self) -> Array:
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
    def _read_source(self, key: str) -> Array:
        """Return one of the model's columns before the user's factors and shares are applied to it."""
        source = self._sources[key]
        first = source.columns[0]
        if source.join == ".." and len(set(source.columns)) == 1:  # the midpoints of ranges such as 0-100k
            parts = [self._amounts(first, ends) for ends in ends_of_ranges(self._body.columns[first])]
        elif key in TERMS and not source.join:
            return self._term(key, first)
        else:
            parts = [self._part(key, source, column) for column in source.columns]
        return as_typed(reduce(JOINS[source.join].combine, parts)) if source.join else parts[0]

    def _part(self, key: str, source: Source, column: int) -> Array:
        """Return the values of one column of a source, as shares, amounts or counts according to its place there."""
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
                return self._unadjusted(chance)
        if source.join == "/" or column in source.columns[1:-1]:  # the middle of three is a number of risks
            return self._read(column, self._body.unmerged(column)).values
        return self._share(key, column, key)

    def _plain(self, key: str, column: int) -> Array:
        """Return a column of amounts, counts or parameters of exposure curves."""
        cells = self._body.unmerged(column)
        if key == "curve":
            parameters = {cell: _curve_parameter(cell) for cell in set(cells)}
            cells = [parameters[cell] or cell for cell in cells]
        values = self._amounts(column, cells)
        if key == "count" and (times := pairs(self._choices.times).get(key)):
            self.notes.append(f"{quoted(self._body.headings[column])} was multiplied by {times}.")
            return as_typed(values * whole_number(times, "times"))
        return values

    def _amounts(self, column: int, cells: Sequence[Any]) -> Array:
        """Return the numbers in these cells of a column, in the table's unit."""
        return self._scaled(column, self._read(column, cells))

    def _scaled(self, column: int, parsed: Amounts) -> Array:
        """Return the parsed numbers of a column in the table's unit."""
        scaled = self._scales.applied(column, parsed.values, parsed.suffixed)
        return parsed.values if scaled is None else as_typed(scaled)

    def _signed(self, column: int) -> _SignedCells:
        """Return a column's cells without their signs, which may be in a cell's text or in its number format."""
        signed = unsigned(self._body.unmerged(column))
        for shown, rows in formats_in(self._body, column):
            if shown.percentage or shown.words in _SIGNS:
                stored_as_numbers = [row for row in rows.tolist() if not isinstance(signed.cells[row], str)]
                signed.divisors[stored_as_numbers] = _SIGNS.get(shown.words, 1)
                signed.are_shares[stored_as_numbers] = True
        return signed

    def _term(self, key: str, column: int) -> Array:
        """Return a deductible or a limit as an amount. The file may give it as a share of the size."""
        cells, divisors, are_shares = self._signed(column)
        heading = self._body.headings[column]
        sizes = self._unadjusted("size")
        parsed = self._read(column, cells)
        values = parsed.values
        amounts = self._scaled(column, parsed)
        answer = pairs(self._choices.per).get(key, "")
        unsettled = not answer and not are_shares.any()
        look_like_fractions = 0 < np.nanmax(amounts, initial=0) <= 1 and np.nanmax(sizes, initial=0) > _LEAST_SIZE
        if unsettled and (look_like_fractions or parts_of_one(heading) > 1):
            ways = {
                "A percentage of the sum insured": "100",
                "A fraction of the sum insured": "1",
                "An amount of money": AMOUNTS,
            }
            if parts_of_one(heading) == 1000:
                ways = {"Per mille of the sum insured": "1000"} | ways
            question = (
                f"Is {np.nanmax(values, initial=0):g} under {quoted(heading)} an amount of money, or a share of the "
                "sum insured?"
            )
            raise Ambiguity(question, {label: ("per", f"{key}={way}") for label, way in ways.items()})
        if answer == AMOUNTS or unsettled:
            return amounts
        self.notes.append(f"The shares under {quoted(heading)} were multiplied by the sum insured to give amounts.")
        unsigned_amounts = values * sizes / whole_number(answer, "per") if answer else amounts
        return as_typed(np.where(are_shares, values * sizes / divisors, unsigned_amounts))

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
        is_model_column = key in SHARES  # and not a share that multiplies one
        chosen_by_user = key in pairs(self._choices.column)
        share = ShareColumn(
            key,
            flag,
            body.headings[column],
            body.unmerged(column),
            values,
            values_of(self._choices.per, flag),
            already_fractions=bool((divisors > 1).any() or (are_shares | ~(values > 0)).all()),
            written_as_periods=periodic,
            captions=captions_on(self._roles.captions, kind, key) if is_model_column else (),
            unexplained_words=unexplained(body, column, kind, key) if is_model_column and not chosen_by_user else "",
            not_named_as_rate=key == "rate" and bool(body.names[column]) and rank(kind, key, body.names[column]) < SURE,
        )
        return share.read(self.notes)

    def _read(self, column: int, cells: Sequence[Any]) -> Amounts:
        """Parse these cells of a column as they are written, and note any currency or footnote mark among them."""
        body = self._body
        # Where commas separate the cells, a point is a decimal point, unless only 000 ever follows it.
        pointed = [cell for cell in body.sample(column) if isinstance(cell, str) and "." in cell]
        only_thousands = (
            column in self.amount_columns and bool(pointed) and all(text.strip().endswith(".000") for text in pointed)
        )
        point_by_default = body.parts[0].grid.separator == "," and not only_thousands
        parsed = amounts_of(cells, self._decimal_mark(column), point_by_default, body.row_name)
        self.seen.currencies.update(parsed.currencies)
        if parsed.marked:
            self.notes.append(f"A footnote mark beside a number was ignored in {body.row_name(parsed.marked[0])}.")
        return parsed

    def _decimal_mark(self, column: int) -> str | None:
        """Return a column's decimal mark, or None if its cells must speak for themselves.

        A column that does not show its mark takes that of the others, unless that would make 210.000 an amount of
        210: its columns may have come from different systems.
        """
        own_mark = self._decimal_marks.get(column)
        shown_marks = set(self._decimal_marks.values()) - {None}
        if self._choices.decimal:
            columns_may_differ = (
                any(self._may_be_grouped(other, own_mark) for other in self.amount_columns) if own_mark else False
            )
            return own_mark if columns_may_differ else self._choices.decimal
        if own_mark or len(shown_marks) != 1:
            return own_mark
        mark = shown_marks.pop()
        return None if self._may_be_grouped(column, mark) else mark

    def _may_be_grouped(self, column: int, mark: str | None) -> bool:
        """Return whether a column of amounts in units has this mark only where it could part thousands."""
        if (
            column not in self.amount_columns
            or self._decimal_marks[column]
            or scales_in([self._body.headings[column]])[0]
        ):
            return False
        return any(isinstance(cell, str) and str(mark) in cell for cell in self._body.sample(column))


def _curve_parameter(cell: Any) -> float | None:
    """Return the parameter of the exposure curve that a cell names, as "Swiss Re Y2" does, or None."""
    match = _CURVE.fullmatch(tidy(cell).casefold())
    return _NAMED_CURVES[re.sub("[ ']", "", match[1])] if match else None


def unsigned(cells: Sequence[Any]) -> _SignedCells:
    """Return the cells without the signs of percent or per mille that their text has."""
    if not re.search("[%‰％]", texts_of(cells)):
        return _SignedCells(cells, np.ones(len(cells)), np.zeros(len(cells), dtype=bool))
    texts = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
    signs = [_SIGNS.get(text[-1:], 1) if isinstance(text, str) else 1 for text in texts]
    bare = [text[:-1].strip() if sign > 1 else text for text, sign in zip(texts, signs, strict=True)]
    divisors = np.array(signs)
    return _SignedCells(bare, divisors, divisors > 1)
