"""The rows of a body that only add up others.

There are three signs: a word such as Total, gaps or words where other rows have cells or references, and an amount
that is the sum of the rows before or after it. Any two make a total. One is enough only where it can hardly be chance.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Container
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from engine.core.progress import tell
from engine.files.tables.body import Body
from engine.files.tables.grid import BATCH, texts_of
from engine.files.tables.numbers import tidy
from engine.numerics import Array

_SUMS = r"totaa?l\w{0,2}|totaux|sum|summ[ae]|suma|somm?[ae]|soma|gesamt\w*|insgesamt|ergebnis|i alt|razem|итого?|всего"
_SUMS += r"|all (?:years|claims|losses)|(?:carried|brought) forward|übertrag|[合小总總]計|[合小总]计"
_OTHERS = r"average|avg|mean|median|count|max(?:imum)?|min(?:imum)?|largest|smallest|std|stdev|sd"
_OTHERS += r"|mittelwert|durchschnitt|anzahl|moyenne"
# A quick search for these spares most cells the slow one.
_STEMS = re.findall(r"[^|]+", "tot|sum|som|gesamt|ergebnis|i alt|razem|итог|всего|計|计|aver|avg|mean|median")
_STEMS += [
    "all ",
    "forward",
    "übertrag",
    "largest",
    "smallest",
    "std",
    "sd",
    "count",
    "max",
    "min",
    "mittelw",
    "durchs",
    "anzahl",
    "moyenne",
]
_WORD = re.compile(
    rf"(?<![^\W\d])(?:(?:grand ?|sub-? ?|sous-|zwischen|teil|jahres)?(?:{_SUMS})|({_OTHERS}))(?![^\W\d])"
)
_OF_A_CLAIM = re.compile(
    r"total (loss|theft|disab|perm|destr|write)|(perte|p[ée]rdida|perdita|perda|vol) total|insured"
)
_FILLER = re.compile(r"\b(for|of|all|dev|year|years|claims?|loss(es)?|amount|g[ée]n[ée]ral|[afu]y)\b|[\W\d_]")
_REFERENCE = re.compile(r"[A-Za-z][A-Za-z/_.-]{0,7}+ ?\d\S*+")
_REFERENCES = re.compile(rf"(?:{_REFERENCE.pattern}\n)*+")
_LONGEST_LABEL = 60
_USUAL = 0.6  # of the rows: a column that is this full is expected in each
_REACH = 300  # earlier places from which a total may start
_LARGE = 2000  # times its rounding
_FOOTER = 15  # rows at most
_MANY = 5000  # rows with gaps, past which only those larger than their neighbours are tried
_LEAST_UNMARKED = 5  # rows: with fewer, a row with no other sign is too often their sum by chance


@dataclass(frozen=True, eq=False)
class Totals:
    """`unnamed` rows have no word to mark them. `unreconciled` ones are called totals, but are not the sum of rows.

    The `footer` is of other figures under the table. `odd` rows are no totals, but have words for a reference.
    """

    rows: Array
    unnamed: list[int]
    unreconciled: list[int]
    footer: list[int]
    odd: Array


def is_label(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < _LONGEST_LABEL and bool(_WORD.search(cell.casefold()))


def totals_in(body: Body, column: int, values: Array, groups: Array | None) -> Totals:
    """`values` are of this column, with NaN for what is no number. `groups`, such as years, are 0 where unknown."""
    numbers = np.flatnonzero(~np.isnan(values))
    odd = _odd(body, column)
    labels, gaps = _labels(body, column), 2 * _gaps(body, column, values, groups) + odd
    foot = _foot(body, numbers, gaps, labels)
    thin = np.flatnonzero(gaps[numbers])
    amounts = values[numbers]
    if thin.size > _MANY:
        beside = np.pad(np.abs(amounts), 1, constant_values=np.inf)
        thin = thin[np.abs(amounts[thin]) >= 2 * np.minimum(beside[thin], beside[thin + 2])]
    # From here on a row is known by its place among the numbers.
    named = {int(np.searchsorted(numbers, i)): label for i, label in labels.items() if not np.isnan(values[i])}
    ends = np.flatnonzero(np.diff(body.part_of(numbers), append=-1) | (np.diff(numbers, append=0) > 1))
    if groups is not None and (changes := np.flatnonzero(np.diff(groups[numbers]))).size <= _REACH:
        ends = np.union1d(ends, changes)
    ends = ends[-_MANY:]
    tried = sorted({*named, *thin.tolist(), *ends.tolist()})
    ledger = _Ledger(amounts, sorted({0, *(ends + 1).tolist(), *tried, *(k + 1 for k in tried)}))
    found: dict[int, int] = {}  # each total, and the number of rows that it adds up
    unmarked, single = [], []
    for count, k in enumerate(tried):
        if not count % 200:
            tell()
        bare, usual, is_thin = (*named.get(k, (False, False)), bool(gaps[numbers[k]]))
        rounded = bare or (k in named and is_thin) or ((is_thin or k == amounts.size - 1) and ledger.is_large(k))
        run = ledger.run(k, loosely=rounded, ahead=k in named or is_thin)
        sure = (
            bare and usual and (numbers[k] >= foot or not _is_statistic(body.row(numbers[k])))
        )  # unless it is Max's claim
        if (k in named and (run > 1 or is_thin or (run and bare) or sure)) or (is_thin and run > 1):
            found[k] = run
        elif run > 1:
            unmarked.append(k)
            found[k] = run
        elif run:
            single.append(k)
        if k in found:
            ledger.strike(k)
    # Unmarked totals must be long and last, or come again and again.
    years = 0 if groups is None else np.unique(groups[numbers]).size
    if not (len(unmarked) >= max(2, years / 2) and years > 1 and sum(found[k] for k in unmarked) > amounts.size / 3):
        last = amounts.size - 1
        found = {
            k: run
            for k, run in found.items()
            if k not in unmarked or (k == last and run >= max(_LEAST_UNMARKED, k / 2))
        }
    kinds = {(gaps[numbers[k]], k in named) for k, run in found.items() if 1 < run < amounts.size - len(found)}
    found |= {k: 1 for k in single if (gaps[numbers[k]], k in named) in kinds}
    rows = np.zeros(values.size, dtype=bool)
    rows[numbers[list(found)]] = True
    rows[[i for i, (bare, _) in labels.items() if bare and np.isnan(values[i])]] = True
    totals = [i for i in numbers[list(found)].tolist() if i >= foot]
    apart = foot > 0 and foot < body.height and np.isnan(values[foot - 1]) and not any(body.row(foot - 1))
    footer = [
        i for i in numbers[numbers >= (foot if apart else min(totals, default=body.height))].tolist() if not rows[i]
    ]
    rows[footer] = True
    unnamed = [int(numbers[k]) for k in sorted(found) if k not in named]
    # A mean or a count adds up nothing, but one that exceeds every row is in doubt.
    largest = np.delete(amounts, list(found)).max(initial=0)
    loose = [int(numbers[k]) for k, run in found.items() if not run]
    loose = [i for i in loose if not _is_statistic(body.row(i)) or (values[i] > largest and i < foot)]
    return Totals(rows, unnamed, loose, footer, np.flatnonzero(odd & ~rows & ~np.isnan(values)))


def _is_statistic(row: list[Any]) -> bool:
    return any((word := _WORD.search(tidy(cell).casefold())) and word[1] for cell in row)


def _foot(body: Body, numbers: Array, gaps: Array, labels: Container[int]) -> int:
    """The first of the last few numbers that are all unlike the table's rows. Past the end if the last is like them."""
    if not (last := numbers[-_FOOTER:].tolist()):
        return body.height
    usual = numbers[:: max(numbers.size // _FOOTER // 2, 1)][: max(numbers.size // 2, 1)].tolist()[:_FOOTER]
    empty = [k for k in range(body.width) if not any(body.columns[k][i] != "" for i in usual)]
    unlike = takewhile(lambda i: gaps[i] or i in labels or any(body.columns[k][i] != "" for k in empty), last[::-1])
    foot = min(unlike, default=body.height)
    return foot if foot > numbers[0] and (foot > last[0] or numbers.size <= _FOOTER) else body.height


def _odd(body: Body, column: int) -> Array:
    """The rows that have words where the others have a reference, or a bare number where those have letters too."""
    odd = np.zeros(body.height, dtype=bool)
    for k, cells in enumerate(body.columns[: body.width]):
        fits = [bool(_REFERENCE.fullmatch(str(cell).strip())) for cell in body.sample(k) if cell != ""]
        if k == column or 2 * sum(fits) <= len(fits):
            continue
        for start in range(0, body.height, BATCH):
            tell()
            if (
                not _REFERENCES.fullmatch(texts_of(batch := cells[start : start + BATCH]) + "\n")
                or len(set(map(type, batch))) > 1
            ):
                odd[start : start + BATCH] = [
                    cell != "" and not _REFERENCE.fullmatch(str(cell).strip()) for cell in batch
                ]
        break  # the first such column is where a label would be
    return odd


class _Ledger:
    """Running sums without the totals found so far. A total's run of rows starts and stops at one of the `cuts`."""

    def __init__(self, amounts: Array, cuts: list[int]) -> None:
        self._amounts, self._cuts = amounts, cuts
        self._sums = np.append(0, np.cumsum(amounts))[cuts]
        self._counts = np.array(cuts)
        self._struck = (0.0, 0)  # not yet taken off the sums past `_done`
        self._done = 0
        self._unit = (
            1.0 if (amounts == np.rint(amounts)).all() else 0.01 * min(1.0, float(np.median(np.abs(amounts))) / 100)
        )

    def is_large(self, k: int) -> bool:
        """Whether chance would hardly bring it within rounding of a sum."""
        return bool(abs(self._amounts[k]) > _LARGE * self._rounding(k, 4))

    def _rounding(self, k: int, counts: Any) -> Any:
        """Of so many rows, and of a total that may be shown in whole units."""
        return self._unit * np.sqrt(counts) + 0.5 * (self._amounts[k] % 1 == 0 and abs(self._amounts[k]) > 100)

    def strike(self, k: int) -> None:
        self._struck = (self._struck[0] + self._amounts[k], self._struck[1] + 1)

    def run(self, k: int, loosely: bool, ahead: bool) -> int:
        """How many rows this one adds up, or 0. `loosely` allows for their rounding. Ask in increasing order."""
        at, amount = bisect_left(self._cuts, k), self._amounts[k]
        self._sums[self._done : at + 1] -= self._struck[0]
        self._counts[self._done : at + 1] -= self._struck[1]
        self._done = at + 1
        before = np.append(0, np.arange(max(at - _REACH, 0), at))
        sums, counts = self._sums[at] - self._sums[before], self._counts[at] - self._counts[before]
        if ahead:
            after = bisect_right(self._cuts, k)
            later = np.append(np.arange(after, min(after + _REACH, len(self._cuts))), -1)
            onward = self._sums[later] - self._sums[after]
            # A grand total at the top has the subtotals under it, and so is half of what follows.
            sums = np.concatenate([sums, onward, onward[-1:] / 2])
            counts = np.concatenate([counts, self._counts[later] - self._counts[after], self._counts[-1:] - k - 1])
        slack = 1e-9 * abs(amount) + (self._rounding(k, counts) if loosely else 0.4 * self._unit * (counts > 1))
        return int(counts[np.abs(sums - amount) <= slack].max(initial=0)) if amount else 0


def _labels(body: Body, column: int) -> dict[int, tuple[bool, bool]]:
    """The rows with a total's word: whether it stands bare, and whether in a column that is usually filled."""
    found: dict[int, tuple[bool, bool]] = {}
    for k, cells in enumerate(body.columns[: body.width]):
        if k == column:
            continue
        own: dict[int, tuple[bool, bool]] = {}
        usual = _fullness(body, k) > _USUAL
        for start in range(0, body.height, BATCH):
            tell()
            batch = cells[start : start + BATCH]
            joined = texts_of(batch).casefold()
            lettered = joined.islower() or not joined.isascii()
            if lettered and (stems := [stem for stem in _STEMS if stem in joined]):
                texts = (cell for cell in set(batch) if type(cell) is str)
                likely = (text for text in texts if any(stem in text.casefold() for stem in stems))
                if marks := {text: bare for text in likely if (bare := _bare(text)) is not None}:
                    own |= {i: (marks[cell], usual) for i, cell in enumerate(batch, start) if cell in marks}
        # A word in so many rows is one of the column's values, such as Total beside Partial.
        if len(own) <= body.height / 2 + 1:
            plain = _is_category([cells[i] for i in list(own)[:BATCH]], body.sample(k))
            found |= {i: (False, False) if plain else max(mark, found.get(i, mark)) for i, mark in own.items()}
    return found


def _bare(text: str) -> bool | None:
    """None if it is no label of a total."""
    if not is_label(text) or _OF_A_CLAIM.search(words := text.casefold()):
        return None
    if (word := _WORD.search(words)) and word[1] and _FILLER.sub("", _WORD.sub("", words)):
        return None  # Max Meyer, or general average
    return not _FILLER.sub("", _WORD.sub("", words))


def _is_category(labels: list[Any], sample: list[Any]) -> bool:
    """Whether a bare word comes again and again in a column of a few words."""
    return len(labels) > len(set(labels)) and len(set(sample)) < len(sample) / 3 and not any(map(_has_digit, sample))


def _has_digit(cell: Any) -> bool:
    return bool(re.search(r"\d", str(cell)))


def _fullness(body: Body, column: int) -> float:
    sample = body.sample(column)
    return 1 - sample.count("") / len(sample)


def _gaps(body: Body, column: int, values: Array, groups: Array | None) -> Array:
    """For each row, a number that is 0 unless it lacks cells that most rows have, and is the same for the same gaps."""
    gaps = np.zeros(body.height, dtype=int) if groups is None else (groups == 0).astype(int)
    counted = ~np.isnan(values[:: body.stride])
    for k, cells in enumerate(body.columns[: body.width]):
        tell()
        filled = np.array([cell != "" for cell in body.sample(k)])[counted]
        if k != column and filled.size and filled.mean() > _USUAL and "" in cells:
            gaps += np.array([cell == "" for cell in cells]) << (1 + k % 50)
    return gaps
