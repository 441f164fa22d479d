"""Text whose columns are set apart by spaces, as printed reports, R and pandas write it.

A single space may part two cells or lie inside one, so a line is cut into things: a date, an amount, a run of words.
A line with the usual number of them is a row. In any other, each goes to the column in which it stands.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, takewhile

from engine.files.tables.dates import MONTH
from engine.files.tables.numbers import CURRENCY
from engine.files.tables.signs import is_label

_DAY = r"\d\d?(?:st|nd|rd|th|er|\.)?"
_DATE = rf"(?:{_DAY} {MONTH}\.?,? \d\d(?:\d\d)?|{MONTH}\.? {_DAY}(?:, \d\d| 19| 20)\d\d|\d+[-/.]\d+[-/.]\d+)"
_WORD = r"[^\s\d\"]+(?!\S)"
_SCALE = r"(?: (?i:thousand|tsd|million|mio|mn|billion|bn)\.?)"
_MISSING = r"(?!(?:NA|NaN|N/A|n/a|-)(?!\S))"


def _things(digits: str) -> re.Pattern[str]:
    amount = rf"(?:[$€£¥] ?)?[-(]?{digits}{_SCALE}?[-)*]?(?: (?![A-Z]{{3}}){CURRENCY})?"
    timed = rf"{_DATE}(?: \d\d?:\d\d\S*(?: [AP]M)?)?"
    return re.compile(rf'"[^"]*"|(?:{timed}|{amount})(?!\S)|{_MISSING}{_WORD}(?: {_MISSING}{_WORD})*|\S+')


_PLAIN, _GROUPED = _things(r"[\d.,']+"), _things(r"(?:\d{1,3}(?: \d{3})+(?:[.,]\d+)?|[\d.,']+)")
_DIGIT = re.compile(r"\d")
# A no-break or thin space between thousands never parts two cells, though Python counts it as a space.
_GROUPING_SPACE = re.compile(r"(?<=\d)(?<!\d{4})[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_WORDS, _PHRASES = re.compile(r'"[^"]*"|\S+'), re.compile(r'"[^"]*"|\S+(?: \S+)*')


def spaced_rows(lines: Iterable[str], sample: Sequence[str]) -> Iterator[list[str]]:
    lines = map(_with_plain_groups, lines)
    sample = list(map(_with_plain_groups, sample))
    data = [line for line in sample if _DIGIT.search(line)]
    data = [line for line in data if not any(map(is_label, line.split()))] or data  # a total is cut up otherwise
    gapped = sum(bool(re.search(r"\S {2,}\S", line)) for line in data) > len(data) / 2
    counts = {
        way: Counter(len(way.findall(line)) for line in data) for way in (_PLAIN, _GROUPED)[:: -1 if gapped else 1]
    }
    headings = [len(line.split()) for line in takewhile(lambda line: not _DIGIT.search(line), sample) if line.strip()]

    def fit_of(way: re.Pattern[str]) -> tuple[int, bool]:
        """Return how many lines it cuts alike, and whether they then have a cell for each word of the headings."""
        width, lines_alike = next(iter(counts[way].most_common(1)), (0, 0))
        return lines_alike, not gapped and [width] == headings[-1:]

    things = max(counts, key=fit_of)
    # A column may be empty in most rows, so where lines are aligned the fullest common count is taken.
    width = max((n for n, times in counts[things].items() if gapped and times > len(data) / 4), default=0)
    width = width or max(counts[things], key=counts[things].__getitem__, default=1)
    usual = [found for line in data if len(found := list(things.finditer(line))) == width]
    spans = [_middle([row[k].span() for row in usual]) for k in range(width if usual else 0)]
    aligned = gapped and bool(spans) and all(left[1] <= right[0] for left, right in pairwise(spans))
    simple = all(len(row[0].string.split()) == width and '"' not in row[0].string for row in usual)
    for line in lines:
        if simple and len(cells := line.split()) == width and '"' not in line and _DIGIT.search(line):
            yield cells
            continue
        ways = (things, _PHRASES) if _DIGIT.search(line) else (_PHRASES,) if aligned else (_PHRASES, _WORDS)
        if not (cells := next((cut for way in ways if len(cut := way.findall(line)) == width), [])):
            cells = _placed(line, spans) if aligned else (ways[0] if gapped or things in ways else _WORDS).findall(line)
        yield [cell.strip('"') for cell in cells]


def _with_plain_groups(line: str) -> str:
    return line if line.isascii() else _GROUPING_SPACE.sub("'", line)


def _middle(spans: list[tuple[int, int]]) -> tuple[int, int]:
    """Where a column stands. Cells that overflow it, and totals that only look like rows, do not count."""
    starts, ends = (sorted(side) for side in zip(*spans, strict=True))
    return starts[len(starts) // 3], ends[-1 - len(ends) // 3]


def _placed(line: str, spans: Sequence[tuple[int, int]]) -> list[str]:
    cells, phrases = [""] * len(spans), list(_PHRASES.finditer(line))
    starts, ends = zip(*[word.span() for word in _WORDS.finditer(line)] or [(0, 0)], strict=True)
    # A word between two columns belongs to the next, unless the line is set flush left.
    flush_left = sum((start in starts) - (end in ends) for start, end in spans) > 0
    for phrase in phrases:
        crossed = [k for k, (start, end) in enumerate(spans) if phrase.start() < end and start < phrase.end()]
        if len(crossed) > 1 and len(phrases) == 1 and not (ends[-1] == spans[-1][1] or spans[-1][0] in starts):
            return [phrase[0]]  # prose that runs across the columns is a title or a note
        for part in [phrase] if len(crossed) < 2 else _WORDS.finditer(line, *phrase.span()):
            overlaps = [min(end, part.end()) - max(start, part.start()) for start, end in spans]
            k = overlaps.index(max(overlaps))
            if overlaps[k] <= 0:
                k = sum(end <= part.start() for _, end in spans) - flush_left
                k = min(max(k, min(crossed, default=0)), max(crossed, default=len(spans) - 1))
            cells[k] = f"{cells[k]} {part[0]}".lstrip()
    return cells
