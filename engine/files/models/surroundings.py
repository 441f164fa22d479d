"""Gathers the text that is written around a table in a file: its titles, footnotes, labelled values and margins.

Any of it might change what the table's numbers mean, so the reader of a model's table checks it and quotes it to the
user. `body` holds the table's rows, which come from one or more parts of the file's sheets (grids).
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from engine.files.models.headings import spaced
from engine.files.models.rows import TEXT, TOTAL, cell_text
from engine.files.tables.body import Body
from engine.files.tables.grid import Grid
from engine.files.tables.numbers import is_number
from engine.numerics import Array

_REACH = 30  # rows above the table, below it and left out of it, which are searched
_LONGEST_LABEL = 3  # words in the label of a total, such as "Total all perils"
# The label of a row of totals or averages, which is no note.
_STATISTIC = re.compile(r"total|gesamt|^(sum|all|average|mean|max|min|expected|aal)")
# The end of one cell and the start of the next, where the two can only be parts of one number.
_BEFORE_THOUSANDS = re.compile(r"(?<![\d.])\d{1,3}$")
_AFTER_THOUSANDS = re.compile(r"0\d\d(?![\d.])|\d{3}[ -][a-z]")


def texts_around(body: Body, fates: Array, used: Collection[int]) -> list[str]:
    """Return each text around the table once. `fates` has what became of each row, and `used` the columns read."""
    texts = [
        *_above_and_below(body),
        *_over_several_headings(body),
        *_in_rows_left_out(body, fates),
        *_in_the_margin(body, used),
    ]
    return [text for text in dict.fromkeys(texts) if text not in body.headings]  # which each page may repeat


def _above_and_below(body: Body) -> Iterator[str]:
    """Yield the texts above and below each part of the table, nearest first."""
    for part in body.parts[:_REACH]:
        top = (part.heading_rows or part.rows).start
        yield from _texts_in(part.grid, reversed(range(max(top - _REACH, 0), top)))
        yield from _texts_in(part.grid, range(part.rows.stop, min(part.rows.stop + _REACH, part.grid.height)))


def _over_several_headings(body: Body) -> Iterator[str]:
    """Yield the upper lines of headings that several columns share, since such a line is a title."""
    for names in body.names:
        for line in names[2:]:  # after the whole heading and its lowest line
            if sum(line in other_names for other_names in body.names) > 1:
                yield line


def _in_rows_left_out(body: Body, fates: Array) -> Iterator[str]:
    """Yield the texts of the rows that were left out as text or as totals, but for labels such as "Total"."""
    for row in np.flatnonzero((fates == TEXT) | (fates == TOTAL))[-_REACH:].tolist():
        index = int(body.part_of(row))
        part = body.parts[index]
        row_in_grid = part.rows.start + row - int(body.starts[index])
        has_figures = any(_is_figure(cell_text(cell)) for cell in body.row(row))
        for text in _texts_in(part.grid, [row_in_grid]):
            is_sentence = not has_figures and len(text.split()) > _LONGEST_LABEL
            if is_sentence or not _STATISTIC.search(spaced(text)):
                yield text


def _in_the_margin(body: Body, used: Collection[int]) -> Iterator[str]:
    """Yield the texts in any unused column that has no heading, and whose cells are mostly without text."""
    for column in range(body.width):
        if not body.names[column] and column not in used:
            cells = body.columns[column][:_REACH]
            texts = [text for text in map(cell_text, cells) if text and not _is_figure(text)]
            if 2 * len(texts) <= len(cells):
                yield from texts


def _texts_in(grid: Grid, rows: Iterable[int]) -> Iterator[str]:
    """Yield the texts of these rows. A number is joined to the label on its left or above it, as in "Share, 0.3".

    The search stops at a row with several numbers of which one has no label, since that belongs to another table.
    """
    for row in rows:
        cells = [cell_text(cell) for cell in grid.row(row)]
        if grid.separator == ",":
            _rejoin_thousands(cells)
        labels_are_above = row > 0 and all(_is_figure(cell) for cell in cells if cell)
        texts: list[str] = []
        label = ""
        for column, cell in enumerate(cells):
            if _is_figure(cell):
                if labels_are_above:
                    label = cell_text(grid.columns[column][row - 1])
                if not label or _is_figure(label):
                    if sum(map(_is_figure, cells)) > 1:
                        return
                    continue  # a lone number, such as a year or the number of a footnote
                texts = [*(text for text in texts if text != label), f"{label}, {cell}"]
                label = ""
            elif cell:
                texts.append(cell)
                label = cell
        yield from texts


def _rejoin_thousands(cells: list[str]) -> None:
    """Mend a text such as "Catalogue of 10,000 years", which the comma in its number has parted into two cells."""
    for column in reversed(range(1, len(cells))):
        if _BEFORE_THOUSANDS.search(cells[column - 1]) and _AFTER_THOUSANDS.match(cells[column]):
            cells[column - 1] += f",{cells[column]}"
            cells[column] = ""


def _is_figure(text: str) -> bool:
    """Return whether a text is a number, with or without a sign of percent or per mille."""
    return is_number(text.rstrip("%‰ "))
