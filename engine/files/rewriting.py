"""Writes an edited study into the text that it was read from, so that the comments, order and spelling are kept.

The old text is split into statements, each with its comments. A statement whose value is unchanged is copied. The
statements of a risk or a layer move with it, and go when it is removed. No other comment is ever dropped: one whose key
has gone stays, with a line that says so.

A value's *versions* are what it was after each edit: the first is what the text says, and the last is to be written.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from engine.core.frozen import FrozenTable
from engine.editing.lineage import lineages, versions_of_key
from engine.errors import Place
from engine.files.exports.compact import compact_lines, holds_tables, key_text, value_lines
from engine.files.toml_statements import Statement, comments_in, split_statements
from engine.files.toml_values import is_unchanged, respelled

# The characters of the longest edited value that tomlkit takes apart, in half a second. A longer one is written anew.
LONGEST_RESPELLED = 200_000
_MOST_RESPELLED_ENTRIES = 20_000  # the same limit, for a list that has grown
_CORRELATIONS = ("total", "dependence", "correlation")  # a matrix, whose rows belong to the risks
# New text goes between the old statements, whose positions are whole numbers. Keys must come before any new header.
_NEW_KEYS = 0.25
_NEW_SECTIONS = 0.5
_NEW_HEADER_OF_PARENT = -0.25


class _PlacedText(NamedTuple):
    """Some whole lines of the new text, and the position among the old statements at which they go."""

    position: float
    text: str


def rewritten(text: str, versions: Sequence[FrozenTable]) -> str:
    """Return the text of a study's last version, given that of its first."""
    statements, ending = split_statements(text)
    return _joined(_Rewriter(statements, versions).table((), versions)) + ending


def _joined(pieces: Iterator[_PlacedText]) -> str:
    return "".join(piece.text for piece in sorted(pieces, key=attrgetter("position")))


class _Rewriter:
    """A maker of the pieces of the new text. Every place here is that of a value in the old text."""

    def __init__(self, statements: Sequence[Statement], studies: Sequence[FrozenTable]) -> None:
        self._statements = statements
        self._studies = studies
        self._defining = {statement.place: position for position, statement in enumerate(statements)}
        self._within: dict[Place, list[int]] = {}  # the positions of all the statements at a place or under it
        self._last_key: dict[Place, int] = {}  # for a table, the statement after which a new key of it can stand
        for position, statement in enumerate(statements):
            for depth in range(len(statement.place) + 1):
                self._within.setdefault(statement.place[:depth], []).append(position)
                if depth >= len(statement.section):
                    self._last_key[statement.place[:depth]] = position

    def table(self, place: Place, versions: Sequence[Any]) -> Iterator[_PlacedText]:
        """Yield the pieces of a table that the old text has as a section, as dotted keys, or only as a parent."""
        old, new = versions[0], versions[-1]
        if place in self._defining:
            yield _PlacedText(self._defining[place], self._statements[self._defining[place]].text)
        added = {key: value for key, value in new.items() if key not in old}
        for key in old:
            inner = (*place, key)
            position = self._defining.get(inner)
            value = new.get(key)
            if value is not None and position is not None and self._statements[position].value:
                yield _PlacedText(
                    position, self._key_and_value(self._statements[position], versions_of_key(versions, key))
                )
            elif isinstance(old[key], FrozenTable) and isinstance(value, FrozenTable) and value:
                yield from self.table(inner, versions_of_key(versions, key))
            elif isinstance(old[key], tuple) and isinstance(value, tuple) and holds_tables(value):
                yield from self._list_of_tables(inner, versions_of_key(versions, key))
            elif value is not None and is_unchanged(old[key], value):  # an empty table
                yield from self.table(inner, [value])
            else:
                yield from self._comments_of_removed(inner)
                if value is not None:
                    added[key] = value
        yield from self._added(place, added)

    def _list_of_tables(self, place: Place, versions: Sequence[Any]) -> Iterator[_PlacedText]:
        """Yield the pieces of a list such as the risks. If its order changed, each goes where the old ones began."""
        traced = lineages(versions)
        old_count = len(versions[0])
        is_in_place = [lineage.origin for lineage in traced] == list(range(old_count))
        for index, (origin, of_entry) in enumerate(traced):
            position = self._defining[(*place, min(index, old_count - 1))]
            if origin is None:
                yield _PlacedText(position, _sections(place, (of_entry[-1],)))
            elif is_in_place:
                yield from self.table((*place, origin), of_entry)
            else:
                yield _PlacedText(position, _joined(self.table((*place, origin), of_entry)))

    def _key_and_value(self, statement: Statement, versions: Sequence[Any]) -> str:
        """Return a statement with its new value. Comments that have no place in that value are put above its key."""
        new = versions[-1]
        order = self._order_of_risks(statement.place)
        if is_unchanged(versions[0], new) and not order:
            return statement.text
        if len(statement.value) > LONGEST_RESPELLED or (isinstance(new, tuple) and len(new) > _MOST_RESPELLED_ENTRIES):
            value = "\n".join(value_lines("", new))
        else:
            value = respelled(statement.value, versions, order)
        displaced = list((Counter(comments_in(statement.value)) - Counter(comments_in(value))).elements())
        if displaced:
            displaced.insert(0, f"# These comments were inside an earlier value of {_dotted(statement.place[-1:])}:")
        return f"{statement.above}{_lines(displaced)}{statement.start}{value}{statement.after}"

    def _order_of_risks(self, place: Place) -> list[int | None] | None:
        """Return the index that each risk had in the old text, if they have moved and this is their matrix."""
        if place != _CORRELATIONS:
            return None
        order = [lineage.origin for lineage in lineages(versions_of_key(self._studies, "risk"))]
        return None if order == list(range(len(order))) else order

    def _comments_of_removed(self, place: Place) -> Iterator[_PlacedText]:
        """Yield the comments of a key or a table that has gone. Those of a layer or the like go with it."""
        for position in self._within[place]:
            statement = self._statements[position]
            is_in_list = any(isinstance(key, int) for key in statement.place[len(place) :])
            if not is_in_list and (comments := list(comments_in(statement.text))):
                comments.append(f"# (The comment above was about {_dotted(statement.place)}, which has been removed.)")
                yield _PlacedText(position, f"{_lines(comments)}\n")

    def _added(self, place: Place, added: dict[str, Any]) -> Iterator[_PlacedText]:
        """Yield the keys that are new to a table, and then the sections."""
        as_sections = {key: value for key, value in added.items() if _needs_sections(place, key, value)}
        keys = [key for key in added if key not in as_sections]
        if keys and place in self._last_key:
            position = self._last_key[place]
            start, header, parents = position + _NEW_KEYS, "", place[len(self._statements[position].section) :]
        else:  # the old text names the table only in the headers of tables inside it
            start, header, parents = self._within[place][0] + _NEW_HEADER_OF_PARENT, f"\n[{_dotted(place)}]\n", ()
        if keys:
            lines = [line for key in keys for line in value_lines(f"{_dotted((*parents, key))} = ", added[key])]
            yield _PlacedText(start, header + _lines(lines))
        for key, value in as_sections.items():
            yield _PlacedText(self._within[place][-1] + _NEW_SECTIONS, _sections((*place, key), value))


def _needs_sections(place: Place, key: str, value: Any) -> bool:
    """Return whether a new value gets a header, as do a table of the study, a list of tables and a long table."""
    return holds_tables(value) and (not place or next(compact_lines(FrozenTable({key: value}))).startswith("["))


def _sections(place: Place, value: Any) -> str:
    """Return a new table, or a list of them, with a blank line before each header."""
    name = _dotted(place)
    lines = []
    for table in value if isinstance(value, tuple) else [value]:
        lines += [f"[[{name}]]" if isinstance(value, tuple) else f"[{name}]", *compact_lines(table, f"{name}.")]
    return _lines([f"\n{line}" if line.startswith("[") else line for line in lines])


def _dotted(place: Place) -> str:
    return ".".join(key_text(key) for key in place if isinstance(key, str))


def _lines(lines: Sequence[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
