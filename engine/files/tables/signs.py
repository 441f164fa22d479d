"""Finds the signs, other than its amount, that a row of a table is a total and not an ordinary row.

The signs are a label such as Total or Average, empty cells where other rows have something, and words where other rows
have a reference such as CL-1002. `totals.py` calls `signs_in`, and weighs the signs together with the amounts. A Body
is the data rows of the table, held as columns.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from engine.core.progress import report_progress
from engine.files.tables.body import Body
from engine.files.tables.grid import BATCH, texts_of
from engine.numerics import Array

# Words that label a sum, in several languages.
_SUMS = (
    r"totaa?l\w{0,2}|totaux|sum|summ[ae]|suma|somm?[ae]|soma|gesamt\w*|insgesamt|ergebnis|i alt|razem|итого?|всего"
    r"|all (?:years|claims|losses)|carried forward|brought forward|übertrag|合計|小計|總計|合计|小计|总计"
)
# Words that label some other figure about the rows.
_STATISTICS = (
    r"average|avg|mean|median|count|max(?:imum)?|min(?:imum)?|largest|smallest|std|stdev|sd"
    r"|mittelwert|durchschnitt|anzahl|moyenne"
)
_PREFIX = r"grand ?|sub-? ?|sous-|zwischen|teil|jahres"
_LABEL_WORD = re.compile(rf"(?<![^\W\d])(?:(?:{_PREFIX})?(?:{_SUMS})|(?P<statistic>{_STATISTICS}))(?![^\W\d])")
# How each of those words starts. A plain search for these spares most cells the slow one.
_STEMS = {word[:3] for word in re.sub(r"\(.*?\)", "", f"{_SUMS}|{_STATISTICS}").split("|")}
# Phrases in which such a word describes a claim, and labels no total.
_OF_A_CLAIM = re.compile(
    r"total (loss|theft|disab|perm|destr|write)|(perte|p[ée]rdida|perdita|perda|vol) total|insured"
    r"|\b(lump|fixed|capital|agreed|principal)[ -]sum|\bsum (assured|at risk)"
)
# What may stand beside the word in a bare label, as in "Total for year 2019".
_FILLER = re.compile(r"\b(for|of|all|dev|year|years|claims?|loss(es)?|amount|g[ée]n[ée]ral|[afu]y)\b|[\W\d_]")
_REFERENCE = re.compile(r"[A-Za-z][A-Za-z/_.-]{0,7}+ ?\d\S*+")  # a few letters and then a digit, as in CL-1002
_REFERENCES = re.compile(rf"(?:{_REFERENCE.pattern}\n)*+")
_LONGEST_LABEL = 60  # characters: a longer text is a description
_USUALLY_FILLED = 0.6  # share of the rows: a column that is this full is expected to be filled in each
_MAX_FOOTER_ROWS = 15  # rows that a footer may have at most


class TotalLabel(NamedTuple):
    """A word such as Total or Average in a cell. Labels compare as tuples, so the greater is the stronger sign."""

    bare: bool  # the cell has nothing else but a year or the like
    in_filled_column: bool  # it stands in a column that the other rows fill
    statistic: bool  # it names a mean or a count, say, which adds up nothing


@dataclass(frozen=True, eq=False)
class Signs:
    """What sets the rows of a table apart from each other.

    - `labels` has the label of each row that has one, by the row's index.
    - `shapes` has a number for each row, whose bits say what the row lacks. It is 0 for a row like most, and the same
      for rows that differ in the same way.
    - `odd` is true for each row that has other words in place of the usual reference.
    - `footer_start` is the row from which every row with an amount differs in some way, or else the table's height.
    """

    labels: dict[int, TotalLabel]
    shapes: Array
    odd: Array
    footer_start: int


def is_label(cell: Any) -> bool:
    """Return whether the cell is a short text with a word such as Total or Average."""
    return isinstance(cell, str) and len(cell) < _LONGEST_LABEL and bool(_LABEL_WORD.search(cell.casefold()))


def signs_in(body: Body, column: int, has_amount: Array, groups: Array | None) -> Signs:
    """Return the signs in all but this `column` of amounts. `groups` has each row's year or the like, or 0."""
    others = [k for k in range(body.width) if k != column]
    odd = _odd_references(body, others)
    labels: dict[int, TotalLabel] = {}
    # Bit 0 of a shape is for an odd reference, bit 1 for a missing group, and the others for empty cells.
    shapes = odd + (0 if groups is None else 2 * (groups == 0))
    for k in others:
        report_progress()
        filled = np.array([cell != "" for cell in body.sample(k)])[has_amount[:: body.stride]]
        usually_filled = bool(filled.size and filled.mean() > _USUALLY_FILLED)
        if usually_filled and "" in body.columns[k]:
            bit = 2 + k % 50  # so that it fits in 64 bits
            shapes = shapes + (np.array([cell == "" for cell in body.columns[k]]) << bit)
        for row, label in _labels_in(body, k, usually_filled).items():
            labels[row] = max(label, labels.get(row, label))
    return Signs(labels, shapes, odd, _footer_start(body, np.flatnonzero(has_amount), shapes, labels))


def _labels_in(body: Body, column: int, usually_filled: bool) -> dict[int, TotalLabel]:
    """Return the labels in one column by their rows. If most rows have one, they mark nothing and none is returned."""
    cells = body.columns[column]
    labels: dict[int, TotalLabel] = {}
    for start in range(0, body.height, BATCH):
        report_progress()
        batch = cells[start : start + BATCH]
        joined = texts_of(batch).casefold()
        has_letters = joined.islower() or not joined.isascii()
        stems = [stem for stem in _STEMS if stem in joined] if has_letters else []
        if not stems:
            continue
        texts = (cell for cell in set(batch) if type(cell) is str and any(stem in cell.casefold() for stem in stems))
        by_text = {text: label for text in texts if (label := _label_of(text.casefold(), usually_filled))}
        if by_text:
            labels |= {i: by_text[cell] for i, cell in enumerate(batch, start) if cell in by_text}
    if len(labels) > body.height / 2 + 1:
        return {}
    # A word that comes again and again in a column of a few words may be one of its values: Total beside Partial.
    sample = body.sample(column) if len({cells[i] for i in labels}) < len(labels) else []
    if 3 * len(set(sample)) < len(sample) and not re.search(r"\d", "".join(map(str, sample))):
        return {i: label._replace(bare=False) for i, label in labels.items()}
    return labels


def _label_of(text: str, in_filled_column: bool) -> TotalLabel | None:
    """Return the label that a cell's text in lower case is, or None."""
    match = _LABEL_WORD.search(text) if len(text) < _LONGEST_LABEL else None
    if not match or _OF_A_CLAIM.search(text):
        return None
    bare = not _FILLER.sub("", _LABEL_WORD.sub("", text))
    if match["statistic"] and not bare:
        return None  # Max Meyer is a name
    return TotalLabel(bare, in_filled_column, bool(match["statistic"]))


def _odd_references(body: Body, columns: list[int]) -> Array:
    """Return which rows have something else in the first column of references, where a label would stand."""
    odd = np.zeros(body.height, dtype=bool)
    for k in columns:
        fits = [bool(_REFERENCE.fullmatch(str(cell).strip())) for cell in body.sample(k) if cell != ""]
        if 2 * sum(fits) > len(fits):
            for start in range(0, body.height, BATCH):
                report_progress()
                batch = body.columns[k][start : start + BATCH]
                if set(map(type, batch)) != {str} or not _REFERENCES.fullmatch(texts_of(batch) + "\n"):
                    odd[start : start + BATCH] = [c != "" and not _REFERENCE.fullmatch(str(c).strip()) for c in batch]
            break
    return odd


def _footer_start(body: Body, rows: Array, shapes: Array, labels: dict[int, TotalLabel]) -> int:
    """Return the first row of a short run of unusual rows that ends the table, or the table's height if there is none.

    `rows` are those with an amount. One is unusual if it has a shape or a label, or if it fills a column that the first
    half of the table leaves empty.
    """
    upper_sample = rows[: rows.size // 2 + 1][:: max(rows.size // (2 * _MAX_FOOTER_ROWS), 1)].tolist()
    empty_columns = [cells for cells in body.columns[: body.width] if all(cells[i] == "" for i in upper_sample)]

    def is_unusual(row: int) -> bool:
        return bool(shapes[row]) or row in labels or any(cells[row] != "" for cells in empty_columns)

    from_the_end = rows[1:][::-1][: _MAX_FOOTER_ROWS + 1].tolist()
    footer = list(takewhile(is_unusual, from_the_end))
    return footer[-1] if 0 < len(footer) <= _MAX_FOOTER_ROWS else body.height
