"""Chooses among the columns of losses in a catastrophe model's output, and reads their amounts.

Several columns may be views of the same losses, such as gross and net, of which one must be chosen. Or they may be
lines of business, which become a risk each. A column that adds up the others is never taken as one more line.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import reduce

import numpy as np

from engine.distributions.summary import listed
from engine.errors import ModelError, quoted, unknown
from engine.files.claims.checks import check_split_numbers
from engine.files.claims.currencies import ONE_CURRENCY, check_currencies, check_formats, currencies_in
from engine.files.claims.options import Options
from engine.files.models.catastrophe import words
from engine.files.models.catastrophe.table import CURVE, LineLosses, OutputTable
from engine.files.models.catastrophe.words import bare_words, wording_of
from engine.files.models.cells import unsigned
from engine.files.models.choices import SHARE, UNUSED, pairs, product_of
from engine.files.models.headings import parts_of_one
from engine.files.models.rows import KEPT
from engine.files.models.scales import Scales, scale_name
from engine.files.models.sources import APART, JOINS, WORK_IT_OUT, Answers, Source
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import Ambiguity
from engine.files.tables.number_formats import formats_in
from engine.files.tables.numbers import Amounts, decimal_mark_of, is_nil, tidy
from engine.numerics import Array
from engine.numerics.decimals import as_typed

_ROUNDED = 0.002  # the share by which a total may miss the sum of its parts, over all the rows
_COMPARED_ROWS = 5000  # in which a column is compared with the sum of others
_OF_A_SHARE = re.compile(r"\b(share|participation|signed line|anteil|factor)\b")
_LABEL_COLUMNS = (words.LINE_COLUMN, words.VIEW_COLUMN, words.PLACE_COLUMN, words.TIME_COLUMN)


def possible_losses(table: OutputTable) -> list[int]:
    """Return the spare columns of numbers, but for those that are headed as codes, dates or other measures."""
    columns = []
    for column in filter(table.is_numeric, table.spare):
        heading = bare_words(table.heading(column))
        is_label = words.CODE_COLUMN.search(heading) or any(table.is_headed(column, x) for x in _LABEL_COLUMNS)
        if not (is_label or words.OTHER_MEASURE.search(heading) or table.numbers_the_rows(column)):
            columns.append(column)
    return columns


def choose_losses(table: OutputTable, columns: Sequence[int]) -> None:
    """Give the key "loss" its source from among these columns, unless the user has. Raise Ambiguity if in doubt."""
    if table.sources.get("loss", Source()).columns:
        return
    if not columns:
        raise table.question_of_column("loss", "the losses", list(filter(table.is_numeric, table.spare)))
    if len(columns) == 1:
        _check_wording(table, columns[0])
        table.take("loss", Source((columns[0],)))
        return

    _ask_about_shares(table, columns)
    views: dict[tuple[str, str], list[int]] = {}
    for column in columns:
        wording = wording_of(table.heading(column))
        views.setdefault((wording.view, wording.curve), []).append(column)
    answers: Answers = {}
    for of_one_view in views.values():
        lines, totals, are_plain = _lines_among(table, of_one_view)
        if are_plain and len(views) == 1:
            table.take("loss", Source(tuple(lines), APART))
            if totals:
                table.notes.append(
                    f"{listed([table.quoted(k) for k in totals])} is a total of other columns, so it is not read as a "
                    "separate risk."
                )
            return
        if len(lines) > 1:
            together = Source(tuple(lines), APART)
            independent = ", independent" if table.kind == CURVE else ""
            answers[f"A risk for each column{independent}: {together.text(table.body)}"] = together.choice("loss")
    plainest_first = sorted(columns, key=lambda column: bool(wording_of(table.heading(column)).rest))
    alone = {f"Only {table.body.headings[column]}": Source((column,)).choice("loss") for column in plainest_first}
    has_plain_column = not wording_of(table.heading(plainest_first[0])).rest
    first, *others = alone.items()
    ordered = (
        [first, *answers.items(), *others]
        if has_plain_column and len(views) == 1
        else [*answers.items(), *alone.items()]
    )
    raise Ambiguity("Which column holds the losses?", dict(ordered))


def _ask_about_shares(table: OutputTable, columns: Sequence[int]) -> None:
    """Ask about a column that may be the insurer's share of the losses, since it is headed so."""
    shares = [column for column in columns if _OF_A_SHARE.search(bare_words(table.heading(column)))]
    losses = [column for column in columns if column not in shares]
    if shares and losses and np.nanmax(_shares_in(table, shares[0])[table.kept], initial=0) <= 1:
        products = [Source((column, shares[0]), "*") for column in losses]
        answers: Answers = {source.text(table.body): source.choice("loss") for source in products}
        not_used = {"No, ignore that column": ("column", f"{UNUSED}={shares[0] + 1}")}
        raise Ambiguity(
            f"The column {table.quoted(shares[0])} may be your share of the losses. Should the losses be multiplied "
            f"by it? {WORK_IT_OUT}",
            not_used | answers,
        )


def _shares_in(table: OutputTable, column: int) -> Array:
    """Return the numbers of a column as fractions, where its cells or its heading say that they are in percent."""
    cells, divisors, have_signs = unsigned(table.body.unmerged(column))
    is_in_format = any(shown.percentage for shown, _ in formats_in(table.body, column))
    stated = 1 if have_signs.any() or is_in_format else parts_of_one(table.heading(column))
    return as_typed(table.read(cells).values / divisors / stated)


def _check_wording(table: OutputTable, column: int) -> None:
    """Ask about the only column that could hold the losses, if its heading has words that are not known."""
    wording = wording_of(table.heading(column))
    words_left = "" if wording.names_a_line else wording.rest
    if table.kind != CURVE and (
        wording.is_tail_mean or re.search(r"\b(oep|largest)\b", bare_words(table.heading(column)))
    ):
        words_left = table.heading(column)
    if words_left:
        meaning = "loss at each return period" if table.kind == CURVE else "full loss of the event or year in each row"
        raise Ambiguity(
            f"The wording {quoted(words_left)} may change what the column {table.quoted(column)} means. Does that "
            f"column hold the {meaning}? If not, correct the column in the file, and open the file again.",
            {"Yes, use it as it stands": Source((column,)).choice("loss")},
        )


def _lines_among(table: OutputTable, columns: Sequence[int]) -> tuple[list[int], list[int], bool]:
    """Return which of these columns would be lines, which are totals, and whether that is too plain to ask about.

    It is plain if the lines have the names of lines, or if they add up to a column that is headed as their total.
    Curves do not add up, and do not say how their lines depend on each other, so they are never plain.
    """
    wordings = {column: wording_of(table.heading(column)) for column in columns}
    rows = table.kept[:: table.kept.size // _COMPARED_ROWS + 1].tolist()
    amounts = [numbers_in([table.body.columns[column][row] for row in rows]) for column in columns]
    sums = set() if table.kind == CURVE else {columns[k] for k in sums_among(amounts)}
    totals = [column for column in columns if column in sums or wordings[column].is_total]
    lines = [column for column in columns if column not in totals and wordings[column].rest]
    if table.kind == CURVE or len(lines) + len(totals) < len(columns) or len(lines) < 2 or set(totals) != sums:
        return lines, totals, False
    has_named_total = any(wordings[column].is_total for column in totals)
    return lines, totals, has_named_total or all(wordings[column].names_a_line for column in lines)


def sums_among(columns: Sequence[Array]) -> set[int]:
    """Return the indices of those columns of amounts that are the sum of two or more others, within rounding.

    A total is nowhere less than its parts. So each column, from the smallest up, is compared with the sum of those that
    it nowhere falls below, and with the sum of each run of such columns. A total is no part of a larger one.
    """
    amounts = np.nan_to_num(np.array(columns))
    sizes = amounts.sum(axis=1)
    totals: set[int] = set()
    for index in np.argsort(sizes).tolist():
        tolerance = _ROUNDED * sizes[index]
        excesses = np.maximum(amounts - amounts[index], 0).sum(axis=1)
        parts = [k for k in np.flatnonzero((excesses <= tolerance) & (sizes > 0)).tolist() if k not in {index, *totals}]
        running = np.append(0, np.cumsum(sizes[parts]))
        starts, stops = np.nonzero(np.abs(running - running[:, None] - sizes[index]) <= tolerance)
        runs = (parts[start:stop] for start, stop in zip(starts, stops, strict=True) if stop - start > 1)
        if any(np.abs(amounts[run].sum(axis=0) - amounts[index]).sum() <= tolerance for run in runs):
            totals.add(index)
    return totals


def read_losses(table: OutputTable, captions: Sequence[str]) -> list[LineLosses]:
    """Return a line for each column of losses that was chosen, with all the rows. `captions` may give their scale."""
    source = table.sources["loss"]
    body = table.body
    choices = table.choices
    for option in ("factor", "times"):
        for key in pairs(getattr(choices, option)).keys() - {"loss", SHARE if option == "factor" else "loss"}:
            raise ModelError(unknown("quantity", key, ["loss"]), option)
    shares = source.columns[1:] if source.join == "*" else ()
    amounts = [column for column in source.columns if column not in shares]
    scales = Scales(body, dict.fromkeys(amounts, "loss"), captions, choices)
    factor = product_of(choices.factor, SHARE) * product_of(choices.factor, "loss") * _to_units(table, scales)
    if factor != 1:
        table.notes.append(f"The losses were multiplied by {factor:,.12g}.")

    marks = {decimal_mark_of(table.filled(column)) for column in amounts} - {None}
    seen = Amounts(np.empty(0), {}, [], [])
    values = []
    for column in amounts:
        check_split_numbers(body, column)
        cells = body.unmerged(column)
        parsed = table.read(cells, next(iter(marks)) if len(marks) == 1 else None)
        seen.currencies.update(parsed.currencies)
        unread = np.flatnonzero(np.isnan(parsed.values)).tolist()
        is_one_of_several = len(amounts) > 1  # in which an empty cell says that the event missed this line
        may_be_empty = is_one_of_several and table.kind != CURVE
        parsed.values[[row for row in unread if is_nil(cells[row]) or (may_be_empty and not tidy(cells[row]))]] = 0.0
        scaled = scales.applied(column, parsed.values, parsed.suffixed)
        values.append(
            parsed.values
            if scaled is None and factor == 1
            else as_typed((parsed.values if scaled is None else scaled) * factor)
        )
    _check_one_currency(table, seen)
    values += [_shares_in(table, column) for column in shares]

    rows = np.arange(body.height)
    if source.join in JOINS:
        return [LineLosses("", source, rows, as_typed(reduce(JOINS[source.join].combine, values)))]
    names = [wording_of(table.heading(column)).rest for column in source.columns]
    if not all(names) or len(set(names)) < len(names):
        names = [body.headings[column] if len(names) > 1 else "" for column in source.columns]
    return [
        LineLosses(name, Source((k,)), rows, losses)
        for name, k, losses in zip(names, source.columns, values, strict=True)
    ]


def _to_units(table: OutputTable, scales: Scales) -> float:
    """Return the factor for losses that are all written in one scale, such as millions.

    They stay as they are written unless the user says otherwise. Beside other risks, the user is asked.
    """
    chosen = "loss" in pairs(table.choices.times)
    if scales.common > 1 and chosen:
        return scales.common
    if scales.common > 1 and table.asks_for_units:
        name = scale_name(scales.common)
        answers = {
            f"Units: multiply the losses by {scales.common:,.0f}": ("times", f"loss={scales.common:.0f}"),
            f"Also {name}: keep the losses as written": ("times", "loss=1"),
        }
        raise Ambiguity(
            f"The losses in this file are in {name}, and must match the study's other amounts. What unit are those "
            "other amounts in?",
            answers,
        )
    table.notes += scales.notes
    return 1.0


def _check_one_currency(table: OutputTable, seen: Amounts) -> None:
    """Raise Ambiguity if the cells, the number formats or the headings give the losses different currencies."""
    accepted = Options(accept=table.choices.accept)
    columns = table.sources["loss"].columns
    check_currencies(table.body, seen, None, table.fates == KEPT, accepted)
    check_formats(table.body, columns, accepted)
    names = currencies_in(", ".join(map(table.heading, columns)))
    if len(names) > 1 and "currencies" not in accepted.accept:
        raise Ambiguity(
            f"The headings name different currencies: {', '.join(names)}. Convert the losses to one currency in the "
            "file.",
            ONE_CURRENCY,
        )
