"""Repairs CSV text in which each whole row has become one cell.

A spreadsheet that expects another separator puts each line of a CSV file in one cell. When it saves the file again, it
puts quotation marks round every line, or only round those lines that had quotation marks of their own. `text.py` calls
`unwrapped` to remove them, and `opening.py` calls `separator_within` for a workbook that was saved in that state.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from engine.files.tables.grid import SAMPLE
from engine.files.tables.numbers import is_number

_QUOTED_LINE = re.compile(r'^"((?:[^"\n]++|"")*+)"[,;\t]*$', re.MULTILINE)
_SAMPLED_CHARACTERS = 200_000  # enough for the sample of lines, unless they are very long
_MOST = 0.7  # of the lines with digits must have one number of cells; the others may be titles and notes


def unwrapped(text: str) -> str:
    """Return the text without the quotation marks that make one cell of a whole row."""
    lines = text[:_SAMPLED_CHARACTERS].split("\n")[:SAMPLE]
    if not any(map(_QUOTED_LINE.fullmatch, lines)):
        return text
    bare = [_QUOTED_LINE.sub(_content, line) for line in lines]
    separator = separator_within(bare)
    if not separator:
        return text
    # Quoted titles and notes alone are no sign. Some quoted line must have all the cells of a row.
    width = Counter(_widths(bare, separator)).most_common(1)[0][0]
    changed = [after for before, after in zip(lines, bare, strict=True) if before != after]
    every_line = len(changed) > len(lines) / 2
    rows = [line for line in changed if every_line or '"' in line]
    return _QUOTED_LINE.sub(_content, text) if width in _widths(rows, separator) else text


def separator_within(cells: Sequence[Any]) -> str | None:
    """Return the separator that cuts most of these cells into the same number of parts, if they are not numbers."""
    lines = [str(cell).replace("\n", " ") for cell in cells if cell != ""]
    data = [line for line in lines if re.search(r"\d", line)]
    if not data:
        return None
    # 2017,514 is a year and an amount under the headings Year,Loss, and is one number under any single heading.
    if sum(map(is_number, data)) > len(data) / 2 and not re.search(r"[^\W\d],[^\W\d]", lines[0]):
        return None
    for separator in "\t;|,":
        width, count = Counter(_widths(data, separator)).most_common(1)[0]
        if width > 1 and count > _MOST * len(data):
            return separator
    return None


def _content(line: re.Match[str]) -> str:
    """Return what stands between the quotation marks of a line, with its doubled quotation marks single again."""
    return line[1].replace('""', '"')


def _widths(lines: Sequence[str], separator: str) -> list[int]:
    """Return the number of cells in each line that is not empty."""
    longest = csv.field_size_limit()
    return [len(next(csv.reader([line[:longest].replace("\r", " ")], delimiter=separator))) for line in lines if line]
