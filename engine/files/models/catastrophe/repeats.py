"""Finds the events that have several rows in one year of a year loss table.

An event can occur twice in a year. But its rows may also be its parts, such as its loss in each region, which a layer
must see as one loss, or be the same loss from two runs of the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.errors import quoted
from engine.files.models.catastrophe import words
from engine.files.models.catastrophe.groups import Grouping
from engine.files.models.catastrophe.table import LineLosses, OutputTable
from engine.files.models.choices import PARTS
from engine.files.models.rows import cell_text
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array
from engine.numerics.decimals import as_typed

_MOST_BY_CHANCE = 0.25  # share of the rows that may repeat an event of their year, with nothing to tell them apart


def without_repeats(
    table: OutputTable, lines: Sequence[LineLosses], years: Array, groupings: Sequence[Grouping]
) -> list[LineLosses]:
    """Return the lines, with the parts of each event added up if the user has said so. Raise Ambiguity if in doubt.

    `years` has the year of every row of the table, and `groupings` are the columns that may tell rows apart.
    """
    event = table.column("event")
    if event is None or "repeats" in table.choices.accept:
        return list(lines)
    keys = [years, _hashes(table, event)]
    if not any(_repeated(keys, line.rows)[0].size for line in lines):
        return list(lines)
    keys += [_hashes(table, column) for column in table.spare if table.is_headed(column, words.TIME_COLUMN)]
    if PARTS in table.choices.accept:
        table.notes.append("Where an event has several rows in one year, their losses were added up.")
        return [_added_up(line, keys) for line in lines]
    for line in lines:
        _ask_if_in_doubt(table, line, keys, groupings)
    return list(lines)


def _hashes(table: OutputTable, column: int) -> Array:
    """Return a number for each cell, which equal cells share. Empty cells each have their own."""
    cells = table.body.unmerged(column)
    hashes = np.fromiter(map(hash, cells), np.int64, len(cells))
    return np.where((hashes == hash("")) & (column == table.column("event")), np.arange(len(cells)), hashes)


def _in_order(keys: Sequence[Array], rows: Array) -> tuple[Array, Array]:
    """Return the order of these rows by their keys, and in that order whether each has the keys of the one before."""
    order = np.lexsort([key[rows] for key in keys])
    same = [np.diff(key[rows[order]]) == 0 for key in keys]
    return order, np.append(False, np.all(same, axis=0))


def _repeated(keys: Sequence[Array], rows: Array) -> tuple[Array, Array]:
    """Return the pairs of rows that have the same keys, as the earlier rows and the later rows."""
    order, repeats = _in_order(keys, rows)
    later = np.flatnonzero(repeats)
    return rows[order[later - 1]], rows[order[later]]


def _added_up(line: LineLosses, keys: Sequence[Array]) -> LineLosses:
    order, repeats = _in_order(keys, line.rows)
    starts = np.flatnonzero(~repeats)
    sums = as_typed(np.add.reduceat(line.losses[order], starts))
    as_in_the_file = np.argsort(order[starts])
    return replace(line, rows=line.rows[order[starts]][as_in_the_file], losses=sums[as_in_the_file])


def _ask_if_in_doubt(
    table: OutputTable, line: LineLosses, keys: Sequence[Array], groupings: Sequence[Grouping]
) -> None:
    """Raise Ambiguity if a column tells the rows of one event apart, or if too many events repeat for chance."""
    earlier, later = _repeated(keys, line.rows)
    if not later.size:
        return
    event = table.body.columns[table.sources["event"].columns[0]]
    added = ("Add up the rows of each event", ("accept", PARTS))
    separate = ("Each row is a separate event", ("accept", "repeats"))
    telling = next((each for each in groupings if (each.codes[earlier] != each.codes[later]).any()), None)
    if not telling and later.size <= _MOST_BY_CHANCE * line.rows.size:
        table.notes.append("Where an event has several rows in one year, each row was read as a separate loss.")
        return
    first = int(later.argmin())
    rows = f"{table.body.row_name(int(earlier[first]))} and {table.body.row_name(int(later[first]))}"
    question = f"Event {quoted(cell_text(event[later[first]]))} has several rows in one year, such as {rows}."
    if not telling:
        raise Ambiguity(
            f"{question} Are these rows separate events, or parts of one event's loss?", dict([separate, added])
        )
    answers = [added, telling.risk_for_each, separate, *map(telling.only, telling.values)]
    raise Ambiguity(f"{question} {telling.description} How should these rows be read?", dict(answers))
