"""The rows of a body that only add up others.

There are three signs: a word such as Total, a shape unlike that of other rows, and an amount that is the sum of the
rows before or after it. Any two make a total. One is enough only where it can hardly be chance.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.progress import tell
from engine.files.tables.body import Body
from engine.files.tables.signs import Signs, signs_in
from engine.numerics import Array

_REACH = 300  # earlier places from which a total may start
_LARGE = 2000  # times its rounding
_MANY = 5000  # rows of one shape: more are a kind of claim, and are not tried unless they have a word
_ROUND = 50  # a few multiples of this add up too easily to show anything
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


def totals_in(body: Body, column: int, values: Array, groups: Array | None) -> Totals:
    """`values` are of this column, with NaN for what is no number. `groups`, such as years, are 0 where unknown."""
    counted = ~np.isnan(values)
    signs, numbers = signs_in(body, column, counted, groups), np.flatnonzero(counted)
    runs = _Search(body, signs, numbers, values[numbers], groups).totals() if numbers.size else {}
    rows = np.zeros(values.size, dtype=bool)
    rows[[*runs, *(i for i, word in signs.words.items() if word.bare and not counted[i])]] = True
    apart = signs.foot < body.height and not any(body.row(signs.foot - 1))
    start = signs.foot if apart else min((i for i in runs if i >= signs.foot), default=body.height)
    footer = [i for i in numbers[numbers >= start].tolist() if not rows[i]]
    rows[footer] = True
    # A mean or a count adds up nothing, but one amid the rows that exceeds them all is in doubt.
    largest = values[counted & ~rows].max(initial=0)
    loose = [i for i, run in runs.items() if not run]
    loose = [i for i in loose if not signs.words[i].statistic or (values[i] > largest and i < signs.foot)]
    return Totals(rows, sorted(runs.keys() - signs.words), loose, footer, np.flatnonzero(signs.odd & counted & ~rows))


class _Search:
    """Here a row is known by its place among those with an amount, whose own `rows` are given."""

    def __init__(self, body: Body, signs: Signs, rows: Array, amounts: Array, groups: Array | None) -> None:
        self._rows, self._amounts, self._shapes = rows, amounts, signs.shapes[rows]
        self._foot = int(np.searchsorted(rows, signs.foot))
        places = zip(np.searchsorted(rows, list(signs.words)).tolist(), signs.words.items(), strict=True)
        self._words = {k: word for k, (i, word) in places if k < rows.size and rows[k] == i}
        # A run of rows ends with its table, at a gap, or with its group.
        ends = np.flatnonzero(np.diff(body.part_of(rows), append=-1) | (np.diff(rows, append=0) > 1))
        changes = np.flatnonzero(np.diff(groups[rows])) if groups is not None else ends[:0]
        self._ends = np.union1d(ends, changes[: changes.size * (changes.size <= _REACH)])[-_MANY:].tolist()
        self._groups = 1 if groups is None else np.unique(groups[rows]).size

    def totals(self) -> dict[int, int]:
        """Each total's own row, and the number of rows that it adds up."""
        thin = np.flatnonzero(self._shapes)
        sizes = Counter(self._shapes[thin].tolist())
        tried = {*self._words, *self._ends, *(k for k in thin.tolist() if sizes[self._shapes[k]] <= _MANY)}
        found, single = self._try(tried)
        if chance := self._by_chance(found, single, sizes):  # those rows must count in the sums of the others
            found, single = self._try(tried - chance)
            chance = self._by_chance(found, single, sizes)
            found = {k: run for k, run in found.items() if k not in chance}
        # The total of one row only repeats it, and is known by being like other totals.
        kinds = {self._kind(k) for k, run in found.items() if 1 < run < self._rows.size - len(found)}
        found |= {k: 1 for k in single if self._kind(k) in kinds}
        return {int(self._rows[k]): run for k, run in found.items()}

    def _kind(self, k: int) -> tuple[int, bool]:
        return self._shapes[k], k in self._words

    def _try(self, tried: set[int]) -> tuple[dict[int, int], list[int]]:
        """The rows that could be totals, and those that only equal the row beside them."""
        cuts = {0, self._rows.size, *tried, *(k + 1 for k in (*tried, *self._ends))}
        ledger, found, single = _Ledger(self._amounts, sorted(cuts)), {}, []
        for count, k in enumerate(sorted(tried)):
            if not count % 200:
                tell()
            word, thin = self._words.get(k), bool(self._shapes[k])
            marked = word is not None and (word.bare or thin)
            rounded = marked or ((thin or k == self._rows.size - 1) and ledger.is_large(k))
            run = ledger.run(k, loosely=rounded, ahead=bool(word) or thin)
            # Among the rows, Max is somebody's name.
            plain = word and word.bare and word.in_place and (k >= self._foot or not word.statistic)
            if run > 1 or plain or (marked and (thin or run)):
                found[k] = run
                ledger.strike(k)
            elif run:
                single.append(k)
        return found, single

    def _by_chance(self, found: dict[int, int], single: list[int], sizes: Counter[int]) -> set[int]:
        """Round amounts often add up. A row with no word is believed if it closes the table, or most of its kind do."""
        unnamed, size = [k for k in found if k not in self._words], self._rows.size
        hits = Counter(self._shapes[k] for k in (*found, *single))
        plain = [found[k] for k in unnamed if not self._shapes[k]]
        telling = {self._shapes[k] for k, run in found.items() if run >= _LEAST_UNMARKED or self._amounts[k] % _ROUND}
        believed = {shape for shape in telling if shape and 2 * hits[shape] > sizes[shape]}
        believed |= (
            {0} if len(plain) >= max(2, self._groups / 2) and self._groups > 1 and 3 * sum(plain) > size else set()
        )
        whole = max(_LEAST_UNMARKED, (size - 1) / 2)
        closing = {k for k in unnamed if found[k] >= whole and (self._shapes[k] or k == size - 1)}
        return {k for k in unnamed if self._shapes[k] not in believed} - closing


class _Ledger:
    """Running sums without the totals found so far. A total's run of rows starts and stops at one of the `cuts`."""

    def __init__(self, amounts: Array, cuts: list[int]) -> None:
        self._amounts, self._cuts = amounts, cuts
        self._sums = np.append(0, np.cumsum(amounts))[cuts]
        self._counts = np.array(cuts)
        self._struck = (0.0, 0)  # not yet taken off the sums past `_done`
        self._done = 0
        cent = 0.01 * min(1.0, float(np.median(np.abs(amounts))) / 100)  # finer where amounts are in millions, say
        self._unit = 1.0 if (amounts == np.rint(amounts)).all() else cent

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
