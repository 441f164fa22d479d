"""The tables in a sheet. A table is some rows of headings, if it has any, and the body that runs to the next table.

The cells decide: headings are words over columns of numbers or dates. Vocabulary only settles whether a row of words
inside a body starts a new table, so a file in any language reads.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

from engine.core.progress import tell
from engine.files.tables.dates import MONTH, year_of
from engine.files.tables.grid import BATCH, SAMPLE, Grid, texts_of
from engine.files.tables.numbers import CURRENCY, is_number, is_void, tidy

Known = Callable[[str], bool]  # whether a heading has words that such a table would use
Pattern = tuple[bool, ...]  # which cells of a row are numbers or dates

_NEAR = 12  # rows on each side of a row of words, by which it is judged
_MOST_BREAKS = 20_000  # rows without values that are looked at
_RULE = re.compile(r"[-=_+:|*\s]*|`{3}\w*")
_TAG = re.compile(r"[^\W\d]+[ _.-]?(?:19|20)\d\d")  # Loss2019 heads a column of plain numbers
_YEAR = re.compile(r"(?:19|20)\d\d")
_UNIT = re.compile(rf"(?i)[(\[].*[)\]]|[dmyjt/.-]{{4,10}}|(?:in|{CURRENCY}|[kmt]|mio|000s?|\W){{1,6}}")
_THOUSANDS = re.compile(r"[^\d.,]+000[^\d.,]*|000[^\d.,]+")  # EUR 000 is a unit, and no amount of nothing
_DIGIT, _WORDY = re.compile(r"\d"), re.compile(r"\n[^\d\n]*+\n")


@dataclass(frozen=True, eq=False)
class Part:
    """One table of one grid. `names` has, for each column that is headed, its heading and then its lines."""

    grid: Grid
    heads: range
    rows: range
    names: Sequence[Sequence[str]]

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(names[0] if names else f"Column {k + 1}" for k, names in enumerate(self.names))

    @property
    def shape(self) -> frozenset[str]:
        named = [names[0].casefold() for names in self.names if names]
        return frozenset(named or self.headings)


def is_value(cell: Any) -> bool:
    """Whether it is a number or a date, and not words that mention one."""
    if not isinstance(cell, str):
        return not isinstance(cell, bool)
    if not _DIGIT.search(cell) or _THOUSANDS.fullmatch(cell.strip()):
        return False
    words = re.findall(r"[^\W\d]{3,}|[()]", re.sub(MONTH, "", text := tidy(cell)))
    return is_number(cell) or (len(words) < 2 and len(max(words, key=len, default="")) < 4 and bool(year_of(text)))


def is_blank(row: Iterable[Any]) -> bool:
    """A ruled line counts."""
    return all(isinstance(cell, str) and _RULE.fullmatch(tidy(cell)) for cell in row)


def parts_in(grid: Grid, known: Known) -> list[Part]:
    """In order. What stands above the first is its title."""
    rows = _Rows(grid)
    if not rows.usual:
        return []
    parts = [Part(grid, range(0), range(rows.first_value, grid.height), [()] * len(grid.columns))]
    for run in rows.breaks():
        tell()
        if (found := _headed(rows, run, known)) and (
            run.start <= rows.first_value or _starts(rows, found, parts, known)
        ):
            parts[-1] = replace(parts[-1], rows=range(parts[-1].rows.start, found.heads.start))
            parts.append(found)
    return [trimmed for part in parts if (trimmed := _trimmed(part)).rows]


class _Rows:
    """Which cells of a grid's rows are values."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self._patterns = grid, dict[int, Pattern]()
        top = list(islice((i for i in range(min(grid.height, 50 * SAMPLE)) if any(grid.row(i))), SAMPLE))
        self._lettered = [
            2 * sum(bool(re.search(r"[^\W\d]", cell)) for i in top if isinstance(cell := column[i], str))
            > sum(column[i] != "" for i in top)
            for column in grid.columns
        ]
        self._top, valued = top[-1] + 1 if top else 0, [i for i in top if any(self[i])]
        if len(valued) > 1 and (self._counts_across(valued[0]) or self._dates_over_numbers(valued[0])):
            self._patterns[valued.pop(0)] = (False,) * len(grid.columns)
        self.first_value, self.usual = valued[0] if valued else 0, self.commonest(valued)

    def __getitem__(self, index: int) -> Pattern:
        if index not in self._patterns:
            self._patterns[index] = tuple(
                is_value(cell) and (lettered or not isinstance(cell, str) or not _TAG.fullmatch(tidy(cell)))
                for cell, lettered in zip(self.grid.row(index), self._lettered, strict=True)
            )
        return self._patterns[index]

    def _counts_across(self, index: int) -> bool:
        """Whether its values are years or column numbers that count up across it, and so are headings."""
        texts = [_text(cell) for cell, value in zip(self.grid.row(index), self[index], strict=True) if value]
        years = [int(text) for text in texts if _YEAR.fullmatch(text)]
        numbered = len(texts) > 2 and texts == [str(k) for k in range(1, len(texts) + 1)]
        return numbered or (len(texts) == len(years) > 1 and all(b - a == 1 for a, b in pairwise(years)))

    def _dates_over_numbers(self, index: int) -> bool:
        """Return whether its values are all dates that stand over plain numbers, as the headings of valuations do."""
        pairs = list(zip(self.grid.row(index), self.grid.row(index + 1), strict=True))
        valued = [pair for pair, value in zip(pairs, self[index], strict=True) if value]
        heads_all = all(cell != "" for cell, below in pairs if below != "")
        return heads_all and len(valued) > 1 and all(not is_number(cell) and is_number(below) for cell, below in valued)

    def commonest(self, rows: Iterable[int]) -> Pattern:
        counts = Counter(self[i] for i in rows)
        return max(counts, key=lambda pattern: (counts[pattern], sum(pattern)), default=())

    def valued(self, rows: Iterable[int]) -> list[int]:
        return list(islice((i for i in islice(rows, SAMPLE) if any(self[i])), _NEAR))

    def breaks(self) -> list[range]:
        """The runs of rows with no value."""
        first, *others = (column for column, value in zip(self.grid.columns, self.usual, strict=True) if value)
        found = list(range(self._top))
        for start in range(self._top, self.grid.height, BATCH):
            tell()
            if not _WORDY.search(f"\n{texts_of(batch := first[start : start + BATCH])}\n"):
                continue
            odd = [i for i, cell in enumerate(batch, start) if type(cell) is str and not _DIGIT.search(cell)]
            found += [i for i in odd if all(type(each[i]) is str and not each[i][-1:].isdigit() for each in others)]
        runs: list[range] = []
        for i in (i for i in found[: self._top + _MOST_BREAKS] if not any(self[i])):
            runs.append(range(runs.pop().start if runs and runs[-1].stop == i else i, i + 1))
        return runs


def _text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(tidy(cell).split())


def _headed(rows: _Rows, run: range, known: Known) -> Part | None:
    """The table that these rows of words would head: by the fullest of them, and any next to it that completes it."""
    grid = rows.grid
    lines = {i: [_text(cell) for cell in grid.row(i)] for i in run[-_NEAR:] if not is_blank(grid.row(i))}
    if not lines or not (below := rows.valued(range(run.stop, grid.height))):
        return None
    values = {k for k, value in enumerate(rows.commonest(below)) if value}
    used = {k for k, column in enumerate(grid.columns) if 2 * sum(column[i] != "" for i in below) > len(below)} | values
    filled = {i: {k for k, text in enumerate(line) if not is_void(text)} for i, line in lines.items()}
    enough = len(used) - (len(used) > 2)  # the column of row numbers often has no heading
    main = max(lines, key=lambda i: (min(len(filled[i] & used), enough), any(map(known, lines[i])), i))
    if not filled[main] & values:
        return None

    def is_units(i: int) -> bool:
        return all(_UNIT.fullmatch(lines[i][k]) for k in filled[i])

    def completes(i: int) -> bool:
        if not filled.get(i) or filled[i] - used - filled[main] or lines[i][min(filled[i])].endswith(":"):
            return False
        if i > main:
            return bool(filled[i] & values) and (is_units(i) or len(filled[i]) > 1 or not filled[i] <= filled[main])
        return len(filled[i]) > 1 or min(filled[i]) > min(used) or is_units(main)

    heads = range(main - completes(main - 1), main + 1 + completes(main + 1))
    if 2 * len(values & set().union(*(filled[i] for i in heads))) < len(values) - 1:
        return None
    if len(used) > 2 and len(filled[main]) == 1 and not any(known(lines[main][k]) and k > min(used) for k in values):
        return None  # a title, over a table with no headings
    return Part(grid, heads, range(heads.stop, grid.height), _names([lines[i] for i in heads]))


def _names(lines: list[list[str]]) -> list[Sequence[str]]:
    """A heading of an upper line also stands over those to its right that have none, as if merged across them."""
    for upper, lower in list(pairwise(lines))[::-1]:
        for k in range(1, len(upper)):
            upper[k] = upper[k] or upper[k - 1] * bool(lower[k] and lower[k - 1] and not _UNIT.fullmatch(lower[k]))
    stacks = [list(dict.fromkeys(filter(None, column))) for column in zip(*lines, strict=True)]
    return [list(dict.fromkeys([" ".join(stack), *stack[::-1]])) if stack else () for stack in stacks]


def _starts(rows: _Rows, new: Part, parts: Sequence[Part], known: Known) -> bool:
    """Whether words that come after values start another table, and are not just an odd row of this one."""
    if any(new.shape == part.shape for part in parts):
        return True
    names = [names[0] for names in new.names if names]
    if any(_DIGIT.search(re.sub(r"(19|20)\d\d|000", "", name)) for name in names[:1]):
        return False
    above = rows.valued(range(new.heads.start - 1, parts[-1].rows.start - 1, -1))
    differs = rows.commonest(rows.valued(new.rows)) not in [rows[i] for i in above]
    apart = any(is_blank(rows.grid.row(i)) for i in range(above[0] + 1 if above else 0, new.heads.start))
    worded = 2 * sum(map(known, names)) >= len(names)
    only_a_title = len(above) < _NEAR and not any(map(known, parts[-1].headings)) and len(parts) <= 2
    if len(names) == 1:
        return worded and (apart or (only_a_title and len(above) < 3))
    return (differs and (apart or worded or only_a_title)) or (worded and (apart or only_a_title))


def _trimmed(part: Part) -> Part:
    stop = part.rows.stop
    while stop > part.rows.start and is_blank(part.grid.row(stop - 1)):
        stop -= 1
    return replace(part, rows=range(part.rows.start, stop))
