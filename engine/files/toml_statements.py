"""Splits a valid TOML text into its statements, each with the comments that belong to it.

A statement is a [header], or a key with its value. Comments belong to the statement below them, unless they follow one
directly and a blank line comes after them. A place is the path of keys and list positions that leads to a value.

tomlkit's own documents would not serve here. They count the comment above a table as the end of the table before it,
and they parse every number, ten times more slowly than Python does.
"""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from engine.errors import Place

_STRING = r""""{3}(?:[^"\\]++|\\.|"(?!""))*+"{3,5}|'{3}.*?'{3,5}|"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+\'"""
_KEY = rf"(?:[\w. \t-]++|{_STRING})++"
_COMMENT = r"#[^\n]*+"
_BLANKS_AND_COMMENTS = re.compile(rf"(?:[ \t]*+(?:{_COMMENT})?\n)*+")
_COMMENTS_BEFORE_A_GAP = re.compile(rf"(?:[ \t]*+{_COMMENT}\n)++(?=[ \t]*+\n|\Z)")
_START = re.compile(rf"[ \t]*+(?:(?P<brackets>\[\[?)(?P<header>{_KEY})\]\]?|(?P<key>{_KEY})=[ \t]*+)")
_REST_OF_LINE = re.compile(r"[^\n]*+\n")
# One piece of a value. Plain text is taken in bounded runs, so that no one match holds up other threads.
_ON_ONE_LINE = re.compile(rf"""{_STRING}|[\[{{]|[^\s"'#\[{{]++(?: \d[^\s#]*+)?""", re.DOTALL)
_IN_BRACKETS = re.compile(rf"""{_STRING}|{_COMMENT}|[\[\]{{}}]|[^"'#\[\]{{}}]{{1,10000}}""", re.DOTALL)
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|({_COMMENT})", re.DOTALL)


@dataclass(frozen=True)
class Statement:
    """A header, or a key with its value. Its last four fields, joined, are its text in the file.

    `place` leads to the table or value that it defines, and `section` to the table whose header it stands under.
    """

    place: Place
    section: Place
    above: str  # blank lines and comments
    start: str  # the header, or the key with its equals sign
    value: str  # empty for a header
    after: str  # the rest of the line, and any comments below that belong to it

    @property
    def text(self) -> str:
        return f"{self.above}{self.start}{self.value}{self.after}"


def split_statements(text: str) -> tuple[list[Statement], str]:
    """Return the statements of a text with plain line ends, and the comments and blank lines that follow the last."""
    text = text if text.endswith("\n") else f"{text}\n"
    statements: list[Statement] = []
    lengths: dict[Place, int] = {}  # of the lists of tables, so far
    section: Place = ()
    position = 0
    while start := _START.match(text, _end_of(_BLANKS_AND_COMMENTS, text, position)):
        value_end = start.end()
        if start["header"]:
            place = section = _place_of_header(_keys(start["header"]), start["brackets"] == "[[", lengths)
        else:
            place = (*section, *_keys(start["key"]))
            value_end = _end_of_value(text, start.end())
        end = _end_of(_COMMENTS_BEFORE_A_GAP, text, _end_of(_REST_OF_LINE, text, value_end))
        parts = text[position : start.start()], start[0], text[start.end() : value_end], text[value_end:end]
        statements.append(Statement(place, section, *parts))
        position = end
    return statements, text[position:]


def comments_in(text: str) -> Iterator[str]:
    """Yield each comment of a TOML text, from its # to the end of its line."""
    if "#" in text:
        yield from (match[1] for match in _STRING_OR_COMMENT.finditer(text) if match[1])


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    """Return where a match at this position ends, or the position itself if there is none."""
    match = pattern.match(text, position)
    return match.end() if match else position


def _end_of_value(text: str, position: int) -> int:
    depth = 0
    while piece := (_IN_BRACKETS if depth else _ON_ONE_LINE).match(text, position):
        position = piece.end()
        depth += (piece[0] in ("[", "{")) - (piece[0] in ("]", "}"))
        if not depth:
            break
    return position


@lru_cache(maxsize=256)  # a study repeats a few keys for every risk
def _keys(dotted: str) -> tuple[str, ...]:
    """Return the parts of a key, which may be dotted and quoted."""
    keys = []
    table = tomllib.loads(f"{dotted} = 0")
    while table:
        [(key, table)] = table.items()
        keys.append(key)
    return tuple(keys)


def _place_of_header(keys: tuple[str, ...], adds_to_list: bool, lengths: dict[Place, int]) -> Place:
    """Return the place of a header's table. A key that names a list of tables stands for the last of them so far."""
    place: Place = ()
    for depth, key in enumerate(keys, 1):
        place = (*place, key)
        if adds_to_list and depth == len(keys):
            lengths[place] = lengths.get(place, 0) + 1
        if place in lengths:
            place = (*place, lengths[place] - 1)
    return place
