"""Turns curves that lie across the page, with a column for each return period, so that they run down it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import ModelError
from engine.files.claims.choosing import Candidate
from engine.files.models.catastrophe.levels import split_label
from engine.files.models.rows import cell_text
from engine.files.tables.body import Body
from engine.files.tables.catastrophe.curves import first_row_has_levels
from engine.files.tables.clues import numbers_in, title_of
from engine.files.tables.grid import MAX_COLUMNS, Grid
from engine.files.tables.layout import Part

_LEAST_LEVELS = 2


def turned(table: Candidate) -> Candidate | None:
    """Return the table with a row for each level and a column for each curve, or None if its columns are no levels.

    Each curve is headed by the labels of its row, such as "Wind OEP". The titles and notes are written above it.
    """
    body = Body(table.parts)
    in_first_row = first_row_has_levels(body)  # bare numbers are not taken for headings
    levels = body.row(0) if in_first_row else body.headings[: body.width]
    are_levels = np.isfinite(numbers_in([split_label(level)[0] for level in levels]))
    across = np.flatnonzero(are_levels).tolist()
    if len(across) < _LEAST_LEVELS or (
        not in_first_row and all(split_label(levels[k])[0] is levels[k] for k in across)
    ):
        return None
    if body.height >= MAX_COLUMNS:
        raise ModelError(
            f"has {body.height:,} exceedance curves, one in each row, but Tailsum can read at most {MAX_COLUMNS - 1}"
        )

    beside = [column for column in range(body.width) if column not in across]
    labels = [body.labels(column) for column in beside]
    are_words = [bool(np.isnan(numbers_in(cells[in_first_row:])).all()) for cells in labels]
    corner = " ".join(cell_text(levels[column]) for column in beside) if in_first_row else ""
    is_of_levels = in_first_row and first_row_has_levels(body, by_label=True)
    texts = _texts_above(body) + ([] if is_of_levels or not corner.strip() else [corner])
    columns = [[corner.strip() if is_of_levels else "", *(levels[column] for column in across)]]
    rows = []
    for row in range(in_first_row, body.height):
        cells = [body.columns[column][row] for column in across]
        label = " ".join(cell_text(each[row]) for each, worded in zip(labels, are_words, strict=True) if worded).strip()
        if np.isfinite(numbers_in(cells)).sum() >= _LEAST_LEVELS:
            columns.append([label or "Loss", *cells])
            rows.append(row)
        elif line := " ".join(filter(None, map(cell_text, body.row(row)))):
            texts.append(line)
    if not in_first_row:  # a heading over the labels may give the unit, as "Peril (USD m)" does
        texts += [body.headings[column] for column in beside if "(" in body.headings[column]]

    top = len(texts)
    cells_by_column = [[*(texts if k == 0 else [""] * top), *column] for k, column in enumerate(columns)]
    grid = Grid(
        cells_by_column,
        table.grid.name,
        table.grid.separator,
        formats=_formats(body, across, [0, *rows], top + 2, in_first_row),
    )
    names = [[column[0]] if column[0] else [] for column in columns]
    return replace(table, parts=[Part(grid, range(top, top + 1), range(top + 1, grid.height), names)])


def _texts_above(body: Body) -> list[str]:
    """Return the titles of a table, which include its headings if its levels are in the row below them."""
    headings = [name for names in body.names for name in names[:1]] if first_row_has_levels(body) else []
    return list(dict.fromkeys([*title_of(body), *headings]))


def _formats(
    body: Body, across: Sequence[int], rows: Sequence[int], first_number: int, has_levels: bool
) -> dict[int, Any]:
    """Return the number formats of the turned table, whose columns are these `rows` and whose rows are `across`."""
    formats: dict[int, dict[str, list[int]]] = {}
    for column, row in list(enumerate(rows))[0 if has_levels else 1 :]:
        part = int(body.part_of(row))
        number = int(body.numbers(np.array([row]))[0])
        for place, old_column in enumerate(across, first_number):
            source = body.sources[part][old_column]
            for code, numbers in body.parts[part].grid.formats.get(-1 if source is None else source, {}).items():
                if number in numbers:
                    formats.setdefault(column, {}).setdefault(code, []).append(place)
    return formats
