"""Splits into cells a text whose columns are set apart by spaces, as printed reports, R and pandas write it.

`text.py` calls `spaced_rows` when a file has no other separator. A single space may stand between two cells or inside
one, as in "3 Jan 2017" or "Water damage". So a line is cut into tokens, each of which is a date, an amount or a run of
words. A sample of the lines shows how many tokens a row usually has, and where each column stands on the page. A line
with the usual number of tokens is a row as it is. In any other line, each phrase goes to the column in which it stands.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from engine.files.tables.dates import MONTH
from engine.files.tables.numbers import CURRENCY
from engine.files.tables.signs import is_label

_DAY = r"\d\d?(?:st|nd|rd|th|er|\.)?"
_DATE = rf"(?:{_DAY} {MONTH}\.?,? \d\d(?:\d\d)?|{MONTH}\.? {_DAY}(?:, \d\d| 19| 20)\d\d|\d+[-/.]\d+[-/.]\d+)"
_WORD = r"[^\s\d\"]+(?!\S)"
_SCALE = r"(?: (?i:thousand|tsd|million|mio|mn|billion|bn)\.?)"
_NOT_MISSING = r"(?!(?:NA|NaN|N/A|n/a|-)(?!\S))"  # a mark for a missing value is a cell of its own


def _token_pattern(digits: str) -> re.Pattern[str]:
    """Return the pattern of one token of a line, given the pattern of the digits of an amount."""
    amount = rf"(?:[$€£¥] ?)?[-(]?{digits}{_SCALE}?[-)*]?(?: (?![A-Z]{{3}}){CURRENCY})?"
    timed = rf"{_DATE}(?: \d\d?:\d\d\S*(?: [AP]M)?)?"
    return re.compile(rf'"[^"]*"|(?:{timed}|{amount})(?!\S)|{_NOT_MISSING}{_WORD}(?: {_NOT_MISSING}{_WORD})*|\S+')


# The four ways to cut a line. Each keeps a quoted text whole.
_PLAIN_TOKENS = _token_pattern(r"[\d.,']+")  # 5 141 is two amounts
_GROUPED_TOKENS = _token_pattern(r"(?:\d{1,3}(?: \d{3})+(?:[.,]\d+)?|[\d.,']+)")  # 5 141 is one amount
_WORDS = re.compile(r'"[^"]*"|\S+')  # cuts at every space
_PHRASES = re.compile(r'"[^"]*"|\S+(?: \S+)*')  # cuts only at two spaces or more

_DIGIT = re.compile(r"\d")
# A no-break or thin space between thousands never parts two cells, though Python counts it as a space.
_GROUPING_SPACE = re.compile(r"(?<=\d)(?<!\d{4})[\u00a0\u2009\u202f](?=\d{3}(?!\d))")


class _Spacing(NamedTuple):
    """How a text is set out, as judged from a sample of its lines."""

    tokens: re.Pattern[str]  # the pattern that cuts most lines alike
    width: int  # the usual number of cells in a row
    spans: list[tuple[int, int]]  # where each column starts and ends, in characters
    gapped: bool  # most lines have a gap of two spaces or more
    aligned: bool  # the columns also stand one under the other, without overlapping
    simple: bool  # no usual row has a cell with a space in it, so str.split is enough


def spaced_rows(lines: Iterable[str], sample: Sequence[str]) -> Iterator[list[str]]:
    """Yield the cells of each line. The columns are worked out from the `sample`, which is the first of the lines."""
    spacing = _spacing_of(list(map(_with_plain_groups, sample)))
    for line in map(_with_plain_groups, lines):
        if spacing.simple:
            cells = line.split()
            if len(cells) == spacing.width and '"' not in line and _DIGIT.search(line):
                yield cells
                continue
        yield [cell.strip('"') for cell in _cut(line, spacing)]


def _spacing_of(sample: Sequence[str]) -> _Spacing:
    """Work out from these lines how many columns there are, and where they stand."""
    data = [line for line in sample if _DIGIT.search(line)]
    data = [line for line in data if not any(map(is_label, line.split()))] or data  # a total is cut up otherwise
    gapped = sum(bool(re.search(r"\S {2,}\S", line)) for line in data) > len(data) / 2
    # Of two patterns that fit equally well, the first is taken.
    patterns = (_GROUPED_TOKENS, _PLAIN_TOKENS) if gapped else (_PLAIN_TOKENS, _GROUPED_TOKENS)
    widths = {pattern: Counter(len(pattern.findall(line)) for line in data) for pattern in patterns}
    headings = takewhile(lambda line: not _DIGIT.search(line), sample)
    heading_widths = [len(line.split()) for line in headings if line.strip()]

    def fit_of(pattern: re.Pattern[str]) -> tuple[int, bool]:
        """Return how many lines it cuts alike, and whether they then have a cell for each word of the headings."""
        width, lines_alike = next(iter(widths[pattern].most_common(1)), (0, 0))
        return lines_alike, not gapped and [width] == heading_widths[-1:]

    tokens = max(widths, key=fit_of)
    # A column may be empty in most rows, so where lines are aligned the fullest common count is taken.
    width = max((n for n, times in widths[tokens].items() if gapped and times > len(data) / 4), default=0)
    width = width or max(widths[tokens], key=widths[tokens].__getitem__, default=1)
    rows = (list(tokens.finditer(line)) for line in data)
    usual_rows = [row for row in rows if len(row) == width]
    spans = [_typical_span([row[k].span() for row in usual_rows]) for k in range(width if usual_rows else 0)]
    aligned = gapped and bool(spans) and all(end <= start for (_, end), (start, _) in pairwise(spans))
    simple = all(len(row[0].string.split()) == width and '"' not in row[0].string for row in usual_rows)
    return _Spacing(tokens, width, spans, gapped, aligned, simple)


def _cut(line: str, spacing: _Spacing) -> list[str]:
    """Return a line's cells by the first pattern that gives the usual number of them, or else as best they fit."""
    has_digit = _DIGIT.search(line)
    if has_digit:
        patterns = [spacing.tokens, _PHRASES]
    elif spacing.aligned:
        patterns = [_PHRASES]
    else:
        patterns = [_PHRASES, _WORDS]
    for pattern in patterns:
        cells = pattern.findall(line)
        if len(cells) == spacing.width:
            return cells
    if spacing.aligned:
        return _cut_by_position(line, spacing.spans)
    fallback = patterns[0] if spacing.gapped or has_digit else _WORDS
    return fallback.findall(line)


def _with_plain_groups(line: str) -> str:
    """Return the line with an apostrophe in place of each special space that separates thousands."""
    return line if line.isascii() else _GROUPING_SPACE.sub("'", line)


def _typical_span(spans: list[tuple[int, int]]) -> tuple[int, int]:
    """Return where a column starts and ends, given where each of its cells does.

    The outermost third on each side is ignored: some cells overflow, and some totals only look like rows.
    """
    starts, ends = (sorted(side) for side in zip(*spans, strict=True))
    return starts[len(starts) // 3], ends[-1 - len(ends) // 3]


def _cut_by_position(line: str, spans: Sequence[tuple[int, int]]) -> list[str]:
    """Return a cell for each column, by putting each phrase of the line in the column that it overlaps most.

    A phrase that crosses several columns is placed word by word.
    """
    cells = [""] * len(spans)
    phrases = list(_PHRASES.finditer(line))
    starts, ends = zip(*[word.span() for word in _WORDS.finditer(line)] or [(0, 0)], strict=True)
    # A word between two columns belongs to the next, unless the line is set flush left.
    flush_left = sum((start in starts) - (end in ends) for start, end in spans) > 0
    for phrase in phrases:
        crossed = [k for k, (start, end) in enumerate(spans) if phrase.start() < end and start < phrase.end()]
        last_start, last_end = spans[-1]
        fills_last_column = ends[-1] == last_end or last_start in starts
        if len(crossed) > 1 and len(phrases) == 1 and not fills_last_column:
            return [phrase[0]]  # prose that runs across the columns is a title or a note
        for part in [phrase] if len(crossed) < 2 else _WORDS.finditer(line, *phrase.span()):
            overlaps = [min(end, part.end()) - max(start, part.start()) for start, end in spans]
            k = overlaps.index(max(overlaps))
            if overlaps[k] <= 0:
                k = sum(end <= part.start() for _, end in spans) - flush_left
                k = min(max(k, min(crossed, default=0)), max(crossed, default=len(spans) - 1))
            cells[k] = f"{cells[k]} {part[0]}".lstrip()
    return cells
