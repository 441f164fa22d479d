"""Refuses TOML that would cost far more to parse than its length suggests, before the parser sees it.

The parser takes time and memory as the square of a dotted key's parts, a kilobyte for each new table that a key names,
and a hundred bytes for each digit of a number. So the text is first walked as keys and values, which also keeps what
stands in strings and comments from being taken for keys. The walk follows all valid TOML and some that is not. Where it
can go no further, the parser will stop too, and say why.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from engine.core.frozen import MAX_DEPTH, TOO_DEEP
from engine.errors import ModelError

MAX_TABLES = 1_000_000  # with lists. The most risks, each with 50 layers that have rates and options, need half.
MAX_KEYS = 100_000  # different ones. A study has a few hundred, and the headings of its claims.
MAX_KEY_LENGTH = 100_000  # a spreadsheet's longest heading is a third of this
MAX_NUMBER_LENGTH = 4000  # Python reads no whole number of more than 4,300 digits

_QUOTED = r""""[^"\n]*+"|'[^'\n]*+'"""
_PART = re.compile(rf"[\w-]++|{_QUOTED}")
_KEY = rf"(?:{_PART.pattern})(?:[ \t]*+\.[ \t]*+(?:{_PART.pattern})){{0,{MAX_DEPTH}}}"
_ANYWHERE = r"#[^\n]*+|(?P<close>[\]}])"
_AT_KEY = re.compile(rf"[\s,]*+(?:{_ANYWHERE}|(?P<header>\[\[?[ \t]*+)?(?P<key>{_KEY})[ \t]*+(?:=|\]\]?)?)")
_AT_VALUE = re.compile(
    rf"""[\s,]*+(?:{_ANYWHERE}|(?P<open>[\[{{])|"{{3}}.*?"{{3,5}}|'{{3}}.*?'{{3,5}}|(?!"{{3}}|'{{3}})(?:{_QUOTED})"""
    r"""|(?P<bare>[^\n,"'#\[\]{}]++))""",
    re.DOTALL,
)
# Passes a list's plain items many at a time, but not so many as to hold up other threads.
_ITEMS = re.compile(r"""(?:[\s,]*+(?:"[^"\n]*+"(?!")|[^"'#\[\]{}]{1,1000}[,\n])){1,500}""")


def check_limits(text: str) -> None:
    """Raises ModelError, with the line, for text that passes one."""
    keys: set[tuple[str, str]] = set()
    header, different, tables = "", 0, 0
    for kind, word, depth, place in _tokens(text):
        cause = ""
        if kind in ("header", "key"):
            if len(word) > MAX_KEY_LENGTH:
                cause = f"a key is longer than {MAX_KEY_LENGTH:,} characters"
            parts = len(_PART.findall(word))
            header, depth = word if kind == "header" else header, max(depth, parts)
            tables += parts - (kind == "key")
            different += parts * ((header, word) not in keys)
            keys.add((header, word))
        elif kind == "open":
            tables += 1
        elif len(word.rstrip()) > MAX_NUMBER_LENGTH:
            cause = f"a number, or text with no quotes, is longer than {MAX_NUMBER_LENGTH:,} characters"
        if depth > MAX_DEPTH:
            cause = TOO_DEEP
        elif tables > MAX_TABLES:
            cause = f"there are more than {MAX_TABLES:,} tables and lists"
        elif different > MAX_KEYS:
            cause = f"there are more than {MAX_KEYS:,} different keys"
        if cause:
            line = text.count("\n", 0, place) + 1
            raise ModelError(f"line {line}: {cause}")


def _tokens(text: str) -> Iterator[tuple[str, str, int, int]]:
    """Each "header", "key", "open" bracket and "bare" value: its text, the brackets then open, and where it ends."""
    text = text.replace("\\\\", "\0\0").replace('\\"', "\0\1")  # so that every quote that is left counts
    opened: list[str] = []
    place, after_key = 0, False
    while True:
        in_list = opened[-1:] == ["["]
        while in_list and (items := _ITEMS.match(text, place)):
            place = items.end()
        if not (token := (_AT_VALUE if in_list or after_key else _AT_KEY).match(text, place)):
            return
        place, kind = token.end(), token.lastgroup
        after_key = kind == "key" and not token["header"]
        if kind == "close":
            del opened[-1:]
        elif kind:
            opened += [token[kind]] * (kind == "open")
            yield "header" if kind == "key" and not after_key else kind, token[kind], len(opened), place
