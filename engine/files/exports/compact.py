"""Writes a study as TOML in few lines, each short enough that print does not break it.

The report's appendix prints this text, so that a reader can save it and compute the figures again. A study is a
FrozenTable: an immutable mapping whose lists are tuples.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import tomli_w

from engine.core.frozen import FrozenTable

_WIDTH = 120  # characters that fit across the page


def compact_lines(table: FrozenTable, prefix: str = "") -> Iterator[str]:
    """Yield the lines of a table: first the keys that fit in line, and then a section for each of the others.

    `prefix` is the table's own dotted name with a final dot, or empty for the whole study.
    """
    sections = {}
    for key, value in table.items():
        if holds_tables(value) and (isinstance(value, tuple) or len(f"{key_text(key)} = {inline(value)}") > _WIDTH):
            sections[prefix + key_text(key)] = value
        else:
            yield from value_lines(f"{key_text(key)} = ", value)
    for name, value in sections.items():
        for part in value if isinstance(value, tuple) else [value]:
            yield f"[[{name}]]" if isinstance(value, tuple) else f"[{name}]"
            yield from compact_lines(part, f"{name}.")


def value_lines(start: str, value: Any) -> Iterator[str]:
    """Yield a value after the `start` of its line. A long list takes several lines."""
    is_list = isinstance(value, tuple)
    if is_list and (len(value) > _WIDTH or len(start + inline(value)) > _WIDTH):
        yield from _wrapped(f"{start}[", value)
    else:
        yield start + inline(value)


def holds_tables(value: Any) -> bool:
    """Return whether a value is a table or a list of tables."""
    return isinstance(value[0] if value and isinstance(value, tuple) else value, FrozenTable)


def _wrapped(line: str, items: tuple[Any, ...]) -> Iterator[str]:
    """Yield the lines of a long list, of which the first starts with `line`."""
    for text in map(inline, items):
        if len(line) + len(text) + 2 > _WIDTH:
            yield line
            line = "  "
        line += f"{text}, "
    yield line.removesuffix(", ") + "]"


def inline(value: Any) -> str:
    """Return a value as TOML on one line."""
    if isinstance(value, FrozenTable):
        return f"{{ {', '.join(f'{key_text(key)} = {inline(item)}' for key, item in value.items())} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(inline, value))}]"
    if type(value) in (int, float):  # the library writes the same, but is slow for a million of them
        return repr(value)
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def key_text(key: str) -> str:
    """Return a key as TOML, in quotes if it needs them."""
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
