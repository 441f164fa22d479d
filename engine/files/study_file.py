"""Loads and saves study files, which are TOML.

A study holds the risks and everything that is asked about them. In memory its data is a FrozenTable, an immutable tree
of tables and tuples. Lesson files are TOML too, and are read by the same functions.

A study that was read from a file is saved into that file's `StudySource`, so that its comments are kept.
"""

from __future__ import annotations

import codecs
import os
import re
import tomllib
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from engine.analyses.migration import FORMAT
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, within
from engine.files.disk import decode, fingerprint, read_bytes, write_atomically
from engine.files.kinds import kind_of
from engine.files.toml_faults import explained
from engine.files.toml_limits import check_limits
from engine.files.toml_statements import comments_in
from engine.study import Study, contents

MAX_MEGABYTES = 256  # the largest study file that is opened, and so the largest that is saved
# How the message ends for each kind of file that is no study.
_SEEMS = {"claims": "hold claims or other data", "lesson": "be a lesson"}
# A list of up to 60 numbers as tomli_w writes it, one to a line. Its group is those lines.
_SHORT_LIST = re.compile(r"\[\n((?: +[-+.e\d]+,\n){1,60}) *\]")
_ITEMS_AT_ONCE = 10_000  # of a long list, which are turned into text in one call
_COMMENTS_MOVED = (
    "The file's comments could not be kept in their places. They are all at the top of the saved file, in their order."
)


class StudySource(NamedTuple):
    """A study file as it was read: its `text` with plain line ends, the `table` that this holds, and how it was stored.

    `mark` is UTF-8's byte order mark, if the file had any such mark.
    """

    text: str
    table: FrozenTable
    line_end: str = "\n"
    mark: bytes = b""


class SavedFile(NamedTuple):
    """The SHA-256 of a file that has been saved, and a `warning` if its comments had to be moved."""

    fingerprint: str
    warning: str = ""


def load(path: str | os.PathLike[str]) -> Study:
    """Read and check a study file. Raises ModelError, with the place and the cause, if it is not valid."""
    return load_with_source(path)[0]


def load_with_source(path: str | os.PathLike[str]) -> tuple[Study, StudySource]:
    """Do as `load` does, and also return what `save` needs to keep the file's comments."""
    with within(source=str(path)):
        try:
            source = read_source(Path(path))
            return Study(source.table), source
        except ModelError:
            if (kind := kind_of(Path(path))) == "study":
                raise
        raise ModelError(f'is not a study; it seems to {_SEEMS[kind]}. A study file begins with "format = {FORMAT}"')


def read_source(path: Path) -> StudySource:
    """Read a TOML file, without checking that it is a study."""
    data = read_bytes(path, MAX_MEGABYTES)
    text = decode(data)
    mark = codecs.BOM_UTF8 if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else b""
    return StudySource(text, parse(text), "\r\n" if b"\r" in data else "\n", mark)


def read_table(path: Path) -> FrozenTable:
    """Return the content of a TOML file, without checking that it is a study."""
    return read_source(path).table


def parse(text: str) -> FrozenTable:
    """Return the content of a TOML text. Raise ModelError if it is not valid, or would be too slow to parse."""
    check_limits(text)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise ModelError(explained(text, str(error))) from None
    return FrozenTable(table)


def dumps(table: FrozenTable) -> str:
    """Return a table as TOML, with short lists of numbers on one line, as a person would write them."""
    return "".join(pieces_of_toml(table))


def pieces_of_toml(table: FrozenTable) -> Iterator[str]:
    """Yield the text of `dumps` in pieces, so that a million rows can be written in little memory.

    The library would keep several copies of a long list's text. So it is given a marker in place of each such list,
    and then the list's items, some at a time.
    """
    marker = uuid.uuid4().hex
    long_lists: list[Sequence[Any]] = []

    def with_markers(value: Any) -> Any:
        if isinstance(value, FrozenTable):
            return {key: with_markers(item) for key, item in value.items()}
        if not isinstance(value, tuple):
            return value
        if len(value) <= _ITEMS_AT_ONCE or isinstance(value[0], FrozenTable | tuple):
            return list(map(with_markers, value))
        long_lists.append(value)
        return [f"{marker}{len(long_lists) - 1}"]

    parts = re.split(rf'  "{marker}(\d+)",\n', _as_toml(with_markers(table)))
    yield parts[0]
    for number, following in zip(parts[1::2], parts[2::2], strict=True):
        items = long_lists[int(number)]
        for start in range(0, len(items), _ITEMS_AT_ONCE):
            text = _as_toml({"x": [marker, *items[start : start + _ITEMS_AT_ONCE]]})  # the marker keeps it in lines
            yield text.removeprefix(f'x = [\n  "{marker}",\n').removesuffix("]\n")
        yield following


def _as_toml(table: dict[str, Any]) -> str:
    def on_one_line(match: re.Match[str]) -> str:
        items = " ".join(match[1].split())
        return f"[{items.removesuffix(',')}]"

    return _SHORT_LIST.sub(on_one_line, tomli_w.dumps(table, indent=2))


def save(study: Study, path: Path, source: StudySource | None = None, edits: Sequence[FrozenTable] = ()) -> SavedFile:
    """Write a study, as `save_table` does."""
    return save_table(contents(study).table, path, source, edits)


def save_table(table: FrozenTable, path: Path, source: StudySource | None, edits: Sequence[FrozenTable]) -> SavedFile:
    """Write a study. Raise ModelError, and write nothing, unless the file would open again as exactly this study.

    The comments, order and spelling of the `source` are kept. `edits` are the drafts between that and the study, from
    which each risk and layer is recognised however much it has changed.
    """
    text = _rewritten(source, [*edits, table]) if source and _has_own_layout(source) else None
    warning = ""
    if text is None:
        comments = "".join(f"{comment}\n" for comment in comments_in(source.text)) if source else ""
        text = comments + dumps(table)
        warning = _COMMENTS_MOVED if comments else ""
        with within(source="the study could not be opened again"):
            if not _says(text, table):
                raise ModelError("a value would be read back differently; undo the last edits and save again")
    line_end, mark = (source.line_end, source.mark) if source else ("\n", b"")
    data = mark + text.replace("\n", line_end).encode("utf-8", errors="replace")
    if len(data) > MAX_MEGABYTES * 2**20:
        raise ModelError(
            f"the study would exceed {MAX_MEGABYTES} MB and could not be opened again; remove some claims or rows"
        )
    write_atomically(path, data)
    return SavedFile(fingerprint(data), warning)


def _has_own_layout(source: StudySource) -> bool:
    """Return whether a file differs from what `dumps` would write. If not, `dumps` goes on writing it.

    Such a file then keeps the checksum that the report prints for its study.
    """
    return source.text != dumps(source.table)


def _rewritten(source: StudySource, edits: Sequence[FrozenTable]) -> str | None:
    """Return the source's text with the edits made in it, or None unless that text says exactly what the last does."""
    from engine.files.rewriting import rewritten  # which loads tomlkit, and so would slow the program's start

    with suppress(ValueError):  # as which both tomlkit and `parse` refuse a text
        text = rewritten(source.text, [source.table, *edits])
        if _says(text, edits[-1]):
            return text
    return None


def _says(text: str, table: FrozenTable) -> bool:
    """Return whether a TOML text holds exactly this table. A nan is equal to nothing, so texts are compared too."""
    parsed = parse(text)
    return parsed == table or dumps(parsed) == dumps(table)
