"""The rows of a body that only add up others.

There are three signs: a word such as Total, gaps where other rows have cells, and an amount that is the sum of the
rows before or after it. Any two make a total. One is enough only where it can hardly be chance.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.progress import tell
from engine.files.tables.body import Body
from engine.files.tables.grid import BATCH, texts_of
from engine.files.tables.numbers import tidy
from engine.numerics import Array

_SUMS = r"totaa?l\w{0,2}|totaux|sum|summ[ae]|suma|somm?[ae]|soma|gesamt\w*|insgesamt|ergebnis|i alt|razem|итого?|всего"
_SUMS += r"|all years|[合小总總]計|[合小总]计"
_OTHERS = r"average|avg|mean|median|count|max(?:imum)?|min(?:imum)?|mittelwert|durchschnitt|anzahl|moyenne"
# A quick search for these spares most cells the slow one.
_STEMS = re.findall(r"[^|]+", "tot|sum|som|gesamt|ergebnis|i alt|razem|итог|всего|all years|計|计|aver|avg|mean|median")
_STEMS += ["count", "max", "min", "mittelw", "durchs", "anzahl", "moyenne"]
_WORD = re.compile(
    rf"(?<![^\W\d])(?:(?:grand ?|sub-? ?|sous-|zwischen|teil|jahres)?(?:{_SUMS})|({_OTHERS}))(?![^\W\d])"
)
_OF_A_CLAIM = re.compile(
    r"total (loss|theft|disab|perm|destr|write)|(perte|p[ée]rdida|perdita|perda|vol) total|insured"
)
_FILLER = re.compile(r"\b(for|of|all|year|years|claims?|loss(es)?|amount|g[ée]n[ée]ral|[afu]y)\b|[\W\d_]")
_LONGEST_LABEL = 60
_USUAL = 0.6  # of the rows: a column that is this full is expected in each
_REACH = 300  # earlier places from which a total may start
_MANY = 5000  # rows with gaps, past which only those larger than their neighbours are tried
_LEAST_UNMARKED = 5  # rows: with fewer, a row with no other sign is too often their sum by chance


@dataclass(frozen=True, eq=False)
class Totals:
    """`unnamed` rows have no word to mark them. `unreconciled` ones are called totals, but are not the sum of rows."""

    rows: Array
    unnamed: list[int]
    unreconciled: list[int]


def is_label(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < _LONGEST_LABEL and bool(_WORD.search(cell.casefold()))


def totals_in(body: Body, column: int, values: Array, groups: Array | None) -> Totals:
    """`values` are of this column, with NaN for what is no number. `groups`, such as years, are 0 where unknown."""
    numbers = np.flatnonzero(~np.isnan(values))
    labels, gaps = _labels(body, column), _gaps(body, column, values, groups)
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
        run = ledger.run(k, loosely=k in named and (bare or is_thin), ahead=k in named or is_thin)
        if (k in named and (run > 1 or is_thin or (run and bare) or (bare and usual))) or (is_thin and run > 1):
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
    loose = [int(numbers[k]) for k, run in found.items() if not run]
    return Totals(
        rows,
        [int(numbers[k]) for k in sorted(found) if k not in named],
        [
            i
            for i in loose
            if not any((word := _WORD.search(tidy(cell).casefold())) and word[1] for cell in body.row(i))
        ],
    )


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
        slack = 1e-9 * abs(amount) + (self._unit * np.sqrt(counts) if loosely else 0.4 * self._unit * (counts > 1))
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
