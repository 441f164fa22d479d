"""Rewrites one value of a TOML file after an edit, keeping the spelling and the comments of its unchanged parts.

So in `{ mean = 2e6, sd = 3e6 }` a new mean leaves the 3e6 as it is. tomlkit takes the old text apart. A value's
*versions* are what it was after each edit: the first is what the text says, and the last is to be written.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from engine.core.frozen import FrozenTable
from engine.editing.lineage import Lineage, lineages, versions_of_key
from engine.files.exports.compact import inline, key_text

_GAP = re.compile(r"(?:[\s,]++|#[^\n]*+)*+")  # what stands between two entries of a list
_INDENT = "  "  # of the entries of a list, if the old text does not show it
_MOST_ON_ONE_LINE = 60  # entries, past which a list that has grown gets a line for each


def respelled(text: str, versions: Sequence[Any], order: Sequence[int | None] | None = None) -> str:
    """Return the text of a value's last version, given that of its first.

    For a matrix with a row and a column for each risk, `order` has the index that each risk had at first.
    """
    old, new = versions[0], versions[-1]
    if is_unchanged(old, new) and not (order and isinstance(old, tuple)):
        return text
    if isinstance(old, FrozenTable) and isinstance(new, FrozenTable):
        return _respelled_table(text, versions)
    if isinstance(old, tuple) and isinstance(new, tuple) and old and new:
        if order is None or len(order) != len(new) or any(k is not None and k >= len(old) for k in order):
            return _respelled_list(text, lineages(versions), None)
        traced = [Lineage(k, [entry] if k is None else [old[k], entry]) for k, entry in zip(order, new, strict=True)]
        return _respelled_list(text, traced, order)
    return inline(new)


def is_unchanged(old: Any, new: Any) -> bool:
    """Return whether two values are the same. Python holds true equal to 1, but a study does not."""
    return old is new or (old == new and isinstance(old, bool) == isinstance(new, bool))


def _respelled_table(text: str, versions: Sequence[Any]) -> str:
    old_table: Any = tomlkit.value(text)
    new = versions[-1]
    values = {
        key: respelled(_spelling(value), versions_of_key(versions, key))
        for key, value in old_table.items()
        if key in new
    }
    return _braced(values | {key: inline(value) for key, value in new.items() if key not in values})


def _spelling(value: Any) -> str:
    """Return the text from which tomlkit read a value. A table that was written as dotted keys is put in braces."""
    if isinstance(value, Mapping) and not isinstance(value, InlineTable):
        return _braced({key: _spelling(inner) for key, inner in value.items()})
    return str(tomlkit.item(value).as_string())


def _braced(values: Mapping[str, str]) -> str:
    return f"{{ {', '.join(f'{key_text(key)} = {text}' for key, text in values.items())} }}" if values else "{}"


def _respelled_list(text: str, traced: Sequence[Lineage], order: Sequence[int | None] | None) -> str:
    old_list: Any = tomlkit.value(text)
    spellings = [_spelling(entry) for entry in old_list]
    gaps = _gaps(text, spellings)
    entries = [
        inline(versions[-1]) if origin is None else respelled(spellings[origin], versions, order)
        for origin, versions in traced
    ]
    origins = [lineage.origin for lineage in traced]
    if origins == list(range(len(spellings))):
        return f"[{''.join(gap + entry for gap, entry in zip(gaps, [*entries, ''], strict=True))}]"
    if not any("\n" in gap for gap in gaps) and len(entries) <= _MOST_ON_ONE_LINE:
        return f"[{', '.join(entries)}]"

    # Each entry gets a line, with the comments that stood above it and beside it.
    lines_of_gaps = [gap.split("\n") for gap in gaps]
    indent = lines_of_gaps[0][-1] if "\n" in gaps[0] else _INDENT

    def above(index: int) -> list[str]:
        return [indent + line[line.index("#") :] for line in lines_of_gaps[index][1:] if "#" in line]

    def beside(index: int) -> str:
        line = lines_of_gaps[index][0]
        return f"  {line[line.index('#') :]}" if "#" in line else ""

    lines = [f"[{beside(0)}"]
    for origin, entry in zip(origins, entries, strict=True):
        lines += [f"{indent}{entry},"] if origin is None else [*above(origin), f"{indent}{entry},{beside(origin + 1)}"]
    return "\n".join([*lines, *above(len(spellings)), "]"])


def _gaps(text: str, spellings: Sequence[str]) -> list[str]:
    """Return the commas, spaces and comments that stand before each entry of a list, and after the last."""
    gaps = []
    position = 1  # past the opening bracket
    for spelling in (*spellings, "]"):
        gap = _GAP.match(text, position)
        assert gap  # since it may be empty
        if not text.startswith(spelling, gap.end()):
            raise ValueError("tomlkit does not give back the text that it read")
        gaps.append(gap[0])
        position = gap.end() + len(spelling)
    return gaps
