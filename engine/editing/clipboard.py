"""Splits the text on the clipboard into rows of cells, before they are pasted into a grid (Rows) of the study.

A spreadsheet separates its cells by tabs. Text from elsewhere may use semicolons or commas, which can also stand inside
a number or a cell. What could be split in two ways is refused with a ModelError.
"""

from __future__ import annotations

import csv
import io
import re

from engine.editing.pasted_headings import count_known
from engine.errors import ModelError, quoted
from engine.views.rows import Rows

MAX_CHARACTERS = 5_000_000  # 2,000 risks take a tenth of this
MAX_COLUMNS = 1000  # the widest grid, of correlations, has 300
# Two cells such as 5,000, which are surely one number, since no number of its own begins with a zero like that.
_SPLIT_NUMBER = re.compile(r"(?:^|,)[^\d,\n]?\d{1,3},0\d\d(?![^,\n])", re.MULTILINE)


def lines_of(text: str, rows: Rows) -> list[list[str]]:
    """Return the cells of each line, without the spaces around them. The grid's headings help to find the separator."""
    if len(text) > MAX_CHARACTERS:
        raise ModelError(
            f"the clipboard holds more than {MAX_CHARACTERS:,} characters, which is too much to paste; copy fewer cells"
        )
    text = re.sub(r"(?<!\r)\r+\n", "\n", text.lstrip("\ufeff")).replace("\r", "\n").rstrip("\n")
    first_line = text.partition("\n")[0]
    separator = "\t" if "\t" in text else _separator(first_line, rows)
    if separator == "," and first_line.count(",") == first_line.count(", "):
        # The headings have a space after each comma, so the commas in 5,000,000 separate nothing.
        with_tabs = re.sub(r'("[^"]*")|,(?: +|$)', lambda match: match[1] or "\t", text, flags=re.MULTILINE)
        if "\t" in with_tabs.partition("\n")[2]:
            text = with_tabs
            separator = "\t"

    lines = _split(text, separator)
    if separator == "," and (number := _SPLIT_NUMBER.search(re.sub(r'"[^"]*"', "", text))):
        raise ModelError(
            f"the pasted cells are separated by commas, so {quoted(number[0].lstrip(','))} could be one number or "
            "several; put it in quotes, or remove its commas"
        )
    # A matrix may come with nothing at all in its corner.
    if len(lines) > 1 and len(lines[-1]) == len(lines[0]) + 1 and [line[0] for line in lines[1:]] == lines[0]:
        lines[0] = ["", *lines[0]]
    return lines


def _separator(first_line: str, rows: Rows) -> str:
    """Return the mark between the cells of a text with no tabs.

    A semicolon or a comma may be part of one cell, so it counts only in a line of headings.
    """
    for mark in ";,":
        cells = [cell.strip(' "') for cell in first_line.split(mark)[:MAX_COLUMNS]]
        if len(cells) > 1 and (count_known(rows, cells) > 1 or "name" in map(str.casefold, cells)):
            return mark
    return "\t"


def _split(text: str, separator: str) -> list[list[str]]:
    """Return the cells of each line, of which there is at least one. Raise ModelError for too many, or none at all."""
    try:
        lines = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t"))
    except csv.Error as error:
        raise ModelError(f"the clipboard does not hold a table ({error})") from None
    if any("".join(line[MAX_COLUMNS:]).strip() for line in lines):
        raise ModelError(
            f"the clipboard holds more than {MAX_COLUMNS:,} columns, which is too many to paste; copy fewer columns"
        )
    lines = [[cell.strip() for cell in line[:MAX_COLUMNS]] or [""] for line in lines]
    if not any(map(any, lines)):
        raise ModelError("the clipboard holds no cells; copy some from a spreadsheet first")
    return lines
