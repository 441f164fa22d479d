"""What sets a row apart from the others, whatever its amount: a word such as Total, gaps, or words for a reference."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from engine.core.progress import tell
from engine.files.tables.body import Body
from engine.files.tables.grid import BATCH, texts_of
from engine.numerics import Array

_SUMS = (
    r"totaa?l\w{0,2}|totaux|sum|summ[ae]|suma|somm?[ae]|soma|gesamt\w*|insgesamt|ergebnis|i alt|razem|итого?|всего"
    r"|all (?:years|claims|losses)|carried forward|brought forward|übertrag|合計|小計|總計|合计|小计|总计"
)
_STATISTICS = (
    r"average|avg|mean|median|count|max(?:imum)?|min(?:imum)?|largest|smallest|std|stdev|sd"
    r"|mittelwert|durchschnitt|anzahl|moyenne"
)
_PREFIX = r"grand ?|sub-? ?|sous-|zwischen|teil|jahres"
_WORD = re.compile(rf"(?<![^\W\d])(?:(?:{_PREFIX})?(?:{_SUMS})|(?P<statistic>{_STATISTICS}))(?![^\W\d])")
# How each of those words starts. A plain search for these spares most cells the slow one.
_STEMS = {word[:3] for word in re.sub(r"\(.*?\)", "", f"{_SUMS}|{_STATISTICS}").split("|")}
_OF_A_CLAIM = re.compile(
    r"total (loss|theft|disab|perm|destr|write)|(perte|p[ée]rdida|perdita|perda|vol) total|insured"
    r"|\b(lump|fixed|capital|agreed|principal)[ -]sum|\bsum (assured|at risk)"
)
_FILLER = re.compile(r"\b(for|of|all|dev|year|years|claims?|loss(es)?|amount|g[ée]n[ée]ral|[afu]y)\b|[\W\d_]")
_REFERENCE = re.compile(r"[A-Za-z][A-Za-z/_.-]{0,7}+ ?\d\S*+")
_REFERENCES = re.compile(rf"(?:{_REFERENCE.pattern}\n)*+")
_LONGEST_LABEL = 60
_USUAL = 0.6  # of the rows: a column that is this full is expected in each
_FOOTER = 15  # rows at most


class Word(NamedTuple):
    """`bare` has nothing with it but a year or the like. `in_place` stands in a column that the other rows fill."""

    bare: bool
    in_place: bool
    statistic: bool  # a mean or a count, say, which adds up nothing


@dataclass(frozen=True, eq=False)
class Signs:
    """`shapes` is 0 for a row like most, and the same for rows that differ alike. `odd` rows lack the usual reference.

    From row `foot` on, every row with an amount differs in some way.
    """

    words: dict[int, Word]
    shapes: Array
    odd: Array
    foot: int


def is_label(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < _LONGEST_LABEL and bool(_WORD.search(cell.casefold()))


def signs_in(body: Body, column: int, counted: Array, groups: Array | None) -> Signs:
    """`counted` rows have an amount in this column. `groups`, such as years, are 0 where unknown."""
    others = [k for k in range(body.width) if k != column]
    odd, words = _odd(body, others), dict[int, Word]()
    shapes = odd + (0 if groups is None else 2 * (groups == 0))
    for k in others:
        tell()
        filled = np.array([cell != "" for cell in body.sample(k)])[counted[:: body.stride]]
        usual = bool(filled.size) and filled.mean() > _USUAL
        if usual and "" in body.columns[k]:
            shapes = shapes + (np.array([cell == "" for cell in body.columns[k]]) << (2 + k % 50))
        words |= {i: max(word, words.get(i, word)) for i, word in _words(body, k, bool(usual)).items()}
    return Signs(words, shapes, odd, _foot(body, np.flatnonzero(counted), shapes, words))


def _words(body: Body, column: int, usual: bool) -> dict[int, Word]:
    cells, found = body.columns[column], dict[int, Word]()
    for start in range(0, body.height, BATCH):
        tell()
        joined = texts_of(batch := cells[start : start + BATCH]).casefold()
        lettered = joined.islower() or not joined.isascii()
        if lettered and (stems := [stem for stem in _STEMS if stem in joined]):
            texts = (
                cell for cell in set(batch) if type(cell) is str and any(stem in cell.casefold() for stem in stems)
            )
            if words := {text: word for text in texts if (word := _word(text.casefold(), usual))}:
                found |= {i: words[cell] for i, cell in enumerate(batch, start) if cell in words}
    if len(found) > body.height / 2 + 1:
        return {}
    # A word that comes again and again in a column of a few words may be one of its values: Total beside Partial.
    sample = body.sample(column) if len({cells[i] for i in found}) < len(found) else []
    if 3 * len(set(sample)) < len(sample) and not re.search(r"\d", "".join(map(str, sample))):
        return {i: word._replace(bare=False) for i, word in found.items()}
    return found


def _word(text: str, usual: bool) -> Word | None:
    if len(text) >= _LONGEST_LABEL or not (found := _WORD.search(text)) or _OF_A_CLAIM.search(text):
        return None
    bare = not _FILLER.sub("", _WORD.sub("", text))
    return Word(bare, usual, bool(found["statistic"])) if bare or not found["statistic"] else None  # not Max Meyer


def _odd(body: Body, columns: list[int]) -> Array:
    """By the first column of references, which is where a label would stand."""
    odd = np.zeros(body.height, dtype=bool)
    for k in columns:
        fits = [bool(_REFERENCE.fullmatch(str(cell).strip())) for cell in body.sample(k) if cell != ""]
        if 2 * sum(fits) > len(fits):
            for start in range(0, body.height, BATCH):
                tell()
                batch = body.columns[k][start : start + BATCH]
                if set(map(type, batch)) != {str} or not _REFERENCES.fullmatch(texts_of(batch) + "\n"):
                    odd[start : start + BATCH] = [c != "" and not _REFERENCE.fullmatch(str(c).strip()) for c in batch]
            break
    return odd


def _foot(body: Body, rows: Array, shapes: Array, words: dict[int, Word]) -> int:
    """A row differs too if it fills a column that the first half of the table leaves empty."""
    upper = rows[: rows.size // 2 + 1][:: max(rows.size // (2 * _FOOTER), 1)].tolist()
    empty = [cells for cells in body.columns[: body.width] if all(cells[i] == "" for i in upper)]
    last = rows[1:][: -_FOOTER - 2 : -1].tolist()
    unlike = list(takewhile(lambda i: shapes[i] or i in words or any(cells[i] != "" for cells in empty), last))
    return unlike[-1] if 0 < len(unlike) <= _FOOTER else body.height
