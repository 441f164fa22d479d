"""Finds the tables in a sheet: the rows that head each one, and the rows that hold its data.

The readers call `parts_in` with a Grid, which is the cells of one sheet. A table, here called a Part, has some rows of
headings or none, and its data run down to the next table. A "value" is a cell that is a number or a date.

The cells decide: headings are words that stand over columns of values. So each run of rows with no values is tried as
the headings of a table. The reader's vocabulary only helps to settle close cases, such as whether a row of words amid
the data starts a new table, so that a file in any language can be read.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

from engine.core.progress import report_progress
from engine.files.tables.band_labels import band_label
from engine.files.tables.dates import MONTH, year_of
from engine.files.tables.grid import BATCH, SAMPLE, Grid, texts_of
from engine.files.tables.numbers import CURRENCY, is_number, is_void, tidy

Known = Callable[[str], bool]  # tells whether a heading has words that the table being sought would use
Pattern = tuple[bool, ...]  # which cells of a row are numbers or dates

_NEAR = 12  # rows on each side of a row of words, by which that row is judged
_TITLE_ROWS = 5  # rows with values, among which a row of dates or ages may still be the headings
_MIN_BANDS_ACROSS = 3  # labels of bands, from which a row holds headings
_YEAR_STEP = 3  # at most, between the years that head two columns side by side: one or two may be missing
_AGE_STEPS = (1, 3, 6, 12)  # between development ages: a year, or so many months
_NEARLY_ALL = 0.9  # share of the values under such headings that must be plain numbers
_MAX_BREAKS = 20_000  # rows without values that are examined, which bounds the work on a long file
_RULE = re.compile(r"[-=_+:|*\s]*|`{3}\w*")  # a ruled line, or the fence of a Markdown block
# A word with a year, such as Loss2019, which heads a column of plain numbers.
_TAG = re.compile(r"[^\W\d]+[ _.-]?(?:19|20)\d\d")
_YEAR = re.compile(r"(?:19|20)\d\d")
# Several years, such as 2015-19, <2019 or 2023+, which may head the first or the last of a run of years.
_SPAN = re.compile(rf"[-<>≤≥]=? ?{_YEAR.pattern}|{_YEAR.pattern}(?:[-+*]|(?: ?[-–/+&] ?|, )(?:\d\d){{1,2}})")
# A unit or a format under a heading, such as "(EUR)", "in 000s" or "dd/mm/yyyy".
_UNIT = re.compile(rf"(?i)[(\[].*[)\]]|[dmyjt/.-]{{4,10}}|(?:in|{CURRENCY}|[kmt]|mio|000s?|\W){{1,6}}")
_THOUSANDS = re.compile(r"[^\d.,]+000[^\d.,]*|000[^\d.,]+")  # EUR 000 is a unit, and no amount of nothing
_DIGIT = re.compile(r"\d")
_LINE_WITHOUT_DIGITS = re.compile(r"\n[^\d\n]*+\n")


@dataclass(frozen=True, eq=False)
class Part:
    """One table in a sheet. `heading_rows` is a range, which may be empty, and `rows` is the range of its data.

    For each column, `names` has its whole heading and then the separate lines of that, or nothing if it has no heading.
    """

    grid: Grid
    heading_rows: range
    rows: range
    names: Sequence[Sequence[str]]

    @property
    def headings(self) -> tuple[str, ...]:
        """The heading of each column, or "Column 3" and the like where there is none."""
        return tuple(names[0] if names else f"Column {k + 1}" for k, names in enumerate(self.names))

    @property
    def shape(self) -> frozenset[str]:
        """The set of its headings in lower case, by which tables with the same columns are recognised."""
        named = [names[0].casefold() for names in self.names if names]
        return frozenset(named or self.headings)


def is_value(cell: Any) -> bool:
    """Return whether the cell is a number or a date, and not words that mention one."""
    if not isinstance(cell, str):
        return not isinstance(cell, bool)
    if not _DIGIT.search(cell) or _THOUSANDS.fullmatch(cell.strip()):
        return False
    text = tidy(cell)
    words = re.findall(r"[^\W\d]{3,}|[()]", re.sub(MONTH, "", text))
    is_terse = len(words) < 2 and len(max(words, key=len, default="")) < 4
    return is_number(cell) or (is_terse and bool(year_of(text)))


def is_blank(row: Iterable[Any]) -> bool:
    """Return whether a row is empty, or holds only a ruled line."""
    return all(isinstance(cell, str) and _RULE.fullmatch(tidy(cell)) for cell in row)


def parts_in(grid: Grid, known: Known) -> list[Part]:
    """Return the tables of a sheet from top to bottom. What stands above the first is its title."""
    patterns = _ValuePatterns(grid)
    if not patterns.usual:
        return []
    # The first table is taken to have no headings. If some are found above its data, it is left with no rows.
    parts = [Part(grid, range(0), range(patterns.first_value_row, grid.height), [()] * len(grid.columns))]
    for run in patterns.breaks():
        report_progress()
        table = _table_headed_by(patterns, run, known)
        if table and (run.start <= patterns.first_value_row or _starts_new_table(patterns, table, parts, known)):
            parts[-1] = replace(parts[-1], rows=range(parts[-1].rows.start, table.heading_rows.start))
            parts.append(table)
    return [part for part in map(_without_trailing_blanks, parts) if part.rows]


class _ValuePatterns:
    """The pattern of values in each row of a grid, worked out on demand. Index it by the row.

    `first_value_row` is the first row with a value, and `usual` the commonest pattern near the top of the sheet.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._patterns: dict[int, Pattern] = {}
        sample = list(islice((i for i in range(min(grid.height, 50 * SAMPLE)) if any(grid.row(i))), SAMPLE))
        self._sample_end = sample[-1] + 1 if sample else 0
        # In a column whose cells mostly have letters, a cell such as FY2019 is a value and not a heading.
        self._lettered = [_mostly_have_letters([column[i] for i in sample]) for column in grid.columns]
        valued = [i for i in sample if any(self[i])]
        if len(valued) > 1 and (self._counts_across(valued[0]) or self._dates_over_numbers(valued[0])):
            self._patterns[valued.pop(0)] = (False,) * len(grid.columns)
        # A title may have a value in it, such as its date.
        top = next((i for i in valued[:_TITLE_ROWS] if sum(self[i]) > 1), None)
        if top is not None and self._times_across(top):
            self._patterns[top] = (False,) * len(grid.columns)
            valued.remove(top)
        # The label of a band, such as 1m+, may pass for a number.
        if valued and sum(bool(band_label(cell)) for cell in grid.row(valued[0])) >= _MIN_BANDS_ACROSS:
            self._patterns[valued.pop(0)] = (False,) * len(grid.columns)
        self.first_value_row = valued[0] if valued else 0
        self.usual = self.commonest(valued)

    def __getitem__(self, index: int) -> Pattern:
        if index not in self._patterns:
            self._patterns[index] = tuple(
                is_value(cell) and (lettered or not isinstance(cell, str) or not _TAG.fullmatch(tidy(cell)))
                for cell, lettered in zip(self.grid.row(index), self._lettered, strict=True)
            )
        return self._patterns[index]

    def _counts_across(self, index: int) -> bool:
        """Return whether the row's values are years or column numbers that count up across it, and so are headings."""
        texts = [_text(cell) for cell, value in zip(self.grid.row(index), self[index], strict=True) if value]
        years = [int(text) for text in texts if _YEAR.fullmatch(text)]
        numbered = len(texts) > 2 and texts == [str(k) for k in range(1, len(texts) + 1)]
        spans = sum(bool(_SPAN.fullmatch(text)) for text in (*texts[:1], *texts[1:][-1:]))
        are_years = len(texts) - spans == len(years) > 1 + bool(spans)
        return numbered or (are_years and all(0 < b - a <= _YEAR_STEP for a, b in pairwise(years)))

    def _dates_over_numbers(self, index: int) -> bool:
        """Return whether its values are all dates that stand over plain numbers, as the headings of valuations do."""
        pairs = list(zip(self.grid.row(index), self.grid.row(index + 1), strict=True))
        valued = [pair for pair, value in zip(pairs, self[index], strict=True) if value]
        heads_all = all(cell != "" for cell, below in pairs if below != "")
        if len(valued) == 1:  # a lone date or year, as on the sheet of the latest claims, needs words beside it
            others = [pair for pair, value in zip(pairs, self[index], strict=True) if not value and pair[1] != ""]
            are_words = all(
                not is_void(cell) and not _DIGIT.search(cell) for cell, _ in others if isinstance(cell, str)
            )
            heads_a_date = any(is_value(below) and year_of(below) for _, below in others)
            is_lone_date = _are_successive_dates([valued[0][0]]) and is_number(valued[0][1])
            return heads_all and len(others) > 1 and are_words and heads_a_date and is_lone_date
        return heads_all and all(not is_number(cell) and is_number(below) for cell, below in valued)

    def _times_across(self, index: int) -> bool:
        """Return whether the row's values are dates or ages that run across it, over columns of other numbers.

        Such are the headings of a listing with a column for each valuation, whose cells are often empty.
        """
        cells = self.grid.row(index)
        columns = [k for k, value in enumerate(self[index]) if value]
        texts = [_text(cells[k]) for k in columns]
        if len(set(texts)) < 2 or not (_are_ages(texts) or _are_successive_dates([cells[k] for k in columns])):
            return False
        above = {self.grid.columns[k][index - 1] for k in columns} - {""} if index else set()
        if len(above) == len(columns):
            return False  # each of these columns has its own heading already
        rows = range(index + 1, min(index + 1 + SAMPLE, self.grid.height))
        below = [self.grid.columns[k][i] for k in columns for i in rows if self[i][k]]
        amounts = [cell for cell in below if is_number(cell) and not _YEAR.fullmatch(_text(cell))]
        has_other_column = len(columns) < len(cells)  # without which 1, 2, 3 may be a row of data
        return len(amounts) > _NEARLY_ALL * len(below) and (has_other_column or not _are_ages(texts))

    def commonest(self, rows: Iterable[int]) -> Pattern:
        """Return the commonest pattern among these rows. Of equally common ones, that with more values is taken."""
        counts = Counter(self[i] for i in rows)
        return max(counts, key=lambda pattern: (counts[pattern], sum(pattern)), default=())

    def valued(self, rows: Iterable[int]) -> list[int]:
        """Return the first few of these rows that have a value."""
        return list(islice((i for i in islice(rows, SAMPLE) if any(self[i])), _NEAR))

    def breaks(self) -> list[range]:
        """Return the runs of consecutive rows that have no value."""
        first, *others = (column for column, value in zip(self.grid.columns, self.usual, strict=True) if value)
        # Below the sample, a row is examined only if a quick search finds no digit in the first column of values.
        suspects = list(range(self._sample_end))
        for start in range(self._sample_end, self.grid.height, BATCH):
            report_progress()
            batch = first[start : start + BATCH]
            if not _LINE_WITHOUT_DIGITS.search(f"\n{texts_of(batch)}\n"):
                continue
            wordy = [i for i, cell in enumerate(batch, start) if type(cell) is str and not _DIGIT.search(cell)]
            suspects += [
                i for i in wordy if all(type(column[i]) is str and not column[i][-1:].isdigit() for column in others)
            ]
        runs: list[range] = []
        for i in suspects[: self._sample_end + _MAX_BREAKS]:
            if any(self[i]):
                continue
            if runs and runs[-1].stop == i:
                runs[-1] = range(runs[-1].start, i + 1)
            else:
                runs.append(range(i, i + 1))
        return runs


def _are_ages(texts: Sequence[str]) -> bool:
    """Return whether the texts are 12, 24, 36 or 0, 1, 2 or the like, once or once for each of several measures."""
    if not all(re.fullmatch(r"\d{1,3} ?[mM]?", text) for text in texts):
        return False
    ages = [int(text.rstrip("mM")) for text in dict.fromkeys(texts)]
    step = ages[1] - ages[0]
    return (
        len(ages) > 2 and step in _AGE_STEPS and ages[0] in (0, step) and all(b - a == step for a, b in pairwise(ages))
    )


def _are_successive_dates(cells: Sequence[Any]) -> bool:
    """Return whether the cells are years or written dates, each within a year of the one before, all in one order."""
    if any(is_number(cell) and not _YEAR.fullmatch(_text(cell)) for cell in cells if not str(cell)[:1].isalpha()):
        return False
    years = [year_of(cell) or 0 for cell in cells]
    steps = {later - earlier for earlier, later in pairwise(dict.fromkeys(years))}
    return all(years) and steps in (set(), {1}, {-1})


def _mostly_have_letters(cells: Sequence[Any]) -> bool:
    lettered = sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells if isinstance(cell, str))
    return 2 * lettered > sum(cell != "" for cell in cells)


def _text(cell: Any) -> str:
    """Return a cell as a heading would show it, with single spaces, and with 2019.0 as 2019."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(tidy(cell).split())


def _table_headed_by(patterns: _ValuePatterns, run: range, known: Known) -> Part | None:
    """Return the table that this run of rows without values would head, or None if they are no headings.

    The main row of headings is the one that covers most of the columns in use below. The row above it and the row below
    it join it if they complete it, as a second line of headings or a line of units does.
    """
    grid = patterns.grid
    lines = {i: [_text(cell) for cell in grid.row(i)] for i in run[-_NEAR:] if not is_blank(grid.row(i))}
    below = patterns.valued(range(run.stop, grid.height)) if lines else []
    if not below:
        return None
    # These are sets of columns: those with values below, those in use below, and those that each line fills.
    values = {k for k, value in enumerate(patterns.commonest(below)) if value}
    used = {k for k, column in enumerate(grid.columns) if 2 * sum(column[i] != "" for i in below) > len(below)} | values
    filled = {i: {k for k, text in enumerate(line) if not is_void(text)} for i, line in lines.items()}
    enough = len(used) - (len(used) > 2)  # the column of row numbers often has no heading
    main = max(lines, key=lambda i: (min(len(filled[i] & used), enough), any(map(known, lines[i])), i))
    if not filled[main] & values:
        return None

    def is_units(i: int) -> bool:
        return all(_UNIT.fullmatch(lines[i][k]) for k in filled[i])

    def completes(i: int) -> bool:
        """Return whether this row, which is next to the main one, belongs to the headings."""
        if not filled.get(i) or filled[i] - used - filled[main] or lines[i][min(filled[i])].endswith(":"):
            return False
        if i > main:
            return bool(filled[i] & values) and (is_units(i) or len(filled[i]) > 1 or not filled[i] <= filled[main])
        return len(filled[i]) > 1 or min(filled[i]) > min(used) or is_units(main)

    top = main - 1 if completes(main - 1) else main
    bottom = main + 1 if completes(main + 1) else main
    heads = range(top, bottom + 1)
    headed_values = values & set().union(*(filled[i] for i in heads))
    if 2 * len(headed_values) < len(values) - 1:
        return None
    if len(used) > 2 and len(filled[main]) == 1 and not any(known(lines[main][k]) and k > min(used) for k in values):
        return None  # a title, over a table with no headings
    return Part(grid, heads, range(heads.stop, grid.height), _column_names([lines[i] for i in heads]))


def _column_names(lines: list[list[str]]) -> list[Sequence[str]]:
    """Return for each column its whole heading and then its separate lines, given the rows of headings.

    A heading in an upper row also stands over the columns to its right that have none, as if merged across them.
    """
    for upper, lower in list(pairwise(lines))[::-1]:
        for k in range(1, len(upper)):
            ends_a_run = is_value(lower[k - 1]) and not _DIGIT.search(lower[k])  # of dates or ages
            if not upper[k] and lower[k] and lower[k - 1] and not _UNIT.fullmatch(lower[k]) and not ends_a_run:
                upper[k] = upper[k - 1]
    stacks = [list(dict.fromkeys(filter(None, column))) for column in zip(*lines, strict=True)]
    return [list(dict.fromkeys([" ".join(stack), *stack[::-1]])) if stack else () for stack in stacks]


def _starts_new_table(patterns: _ValuePatterns, new: Part, parts: Sequence[Part], known: Known) -> bool:
    """Return whether the headings of `new`, which follow the `parts` found so far, are more than an odd row of the
    last.

    The evidence is that the rows below differ from those above, that a blank row sets them apart, that the words are
    known headings, or that what stands above is only a title with a number in it.
    """
    if any(new.shape == part.shape for part in parts):
        return True
    names = [names[0] for names in new.names if names]
    if any(_DIGIT.search(re.sub(r"(19|20)\d\d|000", "", name)) for name in names[:1]):
        return False
    above = patterns.valued(range(new.heading_rows.start - 1, parts[-1].rows.start - 1, -1))
    pattern_differs = patterns.commonest(patterns.valued(new.rows)) not in [patterns[i] for i in above]
    after_blank = any(
        is_blank(patterns.grid.row(i)) for i in range(above[0] + 1 if above else 0, new.heading_rows.start)
    )
    mostly_known = 2 * sum(map(known, names)) >= len(names)
    only_a_title = len(above) < _NEAR and not any(map(known, parts[-1].headings)) and len(parts) <= 2
    if len(names) == 1:
        return mostly_known and (after_blank or (only_a_title and len(above) < 3))
    return (pattern_differs and (after_blank or mostly_known or only_a_title)) or (
        mostly_known and (after_blank or only_a_title)
    )


def _without_trailing_blanks(part: Part) -> Part:
    stop = part.rows.stop
    while stop > part.rows.start and is_blank(part.grid.row(stop - 1)):
        stop -= 1
    return replace(part, rows=range(part.rows.start, stop))
