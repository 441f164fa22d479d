"""What the commands of `tailsum-cli` put out: tables as plain text, JSON, and saved studies."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from engine.analyses.migration import FORMAT
from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.files.study_file import save
from engine.study import Study
from engine.views.sheet import Sheet, cell_text

# The characters at which the notes under a table are wrapped.
_NOTE_WIDTH = 110
_INDENT = "  "
_COLUMN_GAP = "   "


def json_text(value: Any) -> str:
    return json.dumps(value, indent=2, allow_nan=False)


def printable(text: str) -> str:
    """Return a text with spaces in place of line breaks and of characters that could command a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def sheet_texts(sheets: Iterable[Sheet]) -> Iterator[str]:
    """Yield the text of each table of results. A definition stands only under the first table that has it."""
    given: set[tuple[str, str]] = set()
    for sheet in sheets:
        yield _sheet_text(sheet, [definition for definition in sheet.definitions if definition not in given])
        given.update(sheet.definitions)


def _sheet_text(sheet: Sheet, definitions: Sequence[tuple[str, str]]) -> str:
    """Return a table as its title, its rows in aligned columns, its notes, and these definitions of its terms."""
    rows = [sheet.headings, *sheet.rows] if sheet.rows else []
    texts = [[printable(cell_text(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = [_INDENT + _COLUMN_GAP.join(map(str.ljust, row, widths)).rstrip() for row in texts]
    notes = [
        textwrap.fill(printable(note), _NOTE_WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT)
        for note in (*sheet.notes, *(f"{term}: {sentence}" for term, sentence in definitions))
    ]
    return "\n".join([printable(sheet.title), *lines, *notes])


def save_risks(risks: Sequence[FrozenTable], path: Path, source: Path) -> None:
    """Write a study file of these risks, unless it would overwrite the `source` file from which they were read."""
    if path.resolve() == source.resolve():
        raise ModelError(
            "saving the study under that name would overwrite the data file that was read; choose another name"
        )
    save(Study({"format": FORMAT, "risk": risks}), path)
