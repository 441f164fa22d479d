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

# Strings on one line. Escaped quotes have been masked before any of these patterns is tried.
_QUOTED = r""""[^"\n]*+"|'[^'\n]*+'"""
# One part of a dotted key, and then a whole key, of which one part more than the limit is matched.
_PART = re.compile(rf"[\w-]++|{_QUOTED}")
_KEY = rf"(?:{_PART.pattern})(?:[ \t]*+\.[ \t]*+(?:{_PART.pattern})){{0,{MAX_DEPTH}}}"
# A comment or a closing bracket.
_ANYWHERE = r"#[^\n]*+|(?P<close>[\]}])"
# The next token where a key or a [header] is expected.
_AT_KEY = re.compile(rf"[\s,]*+(?:{_ANYWHERE}|(?P<header>\[\[?[ \t]*+)?(?P<key>{_KEY})[ \t]*+(?:=|\]\]?)?)")
# The next token where a value is expected: an opening bracket, a string of any kind, or a bare value such as 1.5.
_AT_VALUE = re.compile(
    rf"""[\s,]*+(?:{_ANYWHERE}|(?P<open>[\[{{])|"{{3}}.*?"{{3,5}}|'{{3}}.*?'{{3,5}}|(?!"{{3}}|'{{3}})(?:{_QUOTED})"""
    r"""|(?P<bare>[^\n,"'#\[\]{}]++))""",
    re.DOTALL,
)
# Passes a list's plain items many at a time, but not so many as to hold up other threads.
_ITEMS = re.compile(r"""(?:[\s,]*+(?:"[^"\n]*+"(?!")|[^"'#\[\]{}]{1,1000}[,\n])){1,500}""")


def check_limits(text: str) -> None:
    """Raise ModelError, with the number of the line, if a TOML text exceeds any of the limits."""
    seen: set[tuple[str, str]] = set()  # each key, with the header that it stands under
    header = ""
    different_keys = 0
    tables = 0
    for kind, word, depth, end in _tokens(text):
        cause = ""
        if kind in ("header", "key"):
            if len(word) > MAX_KEY_LENGTH:
                cause = f"a key is longer than {MAX_KEY_LENGTH:,} characters"
            parts = len(_PART.findall(word))
            depth = max(depth, parts)
            if kind == "header":
                header = word
                tables += parts
            else:
                tables += parts - 1  # the last part names a value
            if (header, word) not in seen:
                seen.add((header, word))
                different_keys += parts
        elif kind == "open":
            tables += 1
        elif len(word.rstrip()) > MAX_NUMBER_LENGTH:
            cause = f"a number, or text with no quotes, is longer than {MAX_NUMBER_LENGTH:,} characters"
        if depth > MAX_DEPTH:
            cause = TOO_DEEP
        elif tables > MAX_TABLES:
            cause = f"the file has more than {MAX_TABLES:,} tables and lists, which is too many to read"
        elif different_keys > MAX_KEYS:
            cause = f"the file has more than {MAX_KEYS:,} different keys, which is too many to read"
        if cause:
            line = text.count("\n", 0, end) + 1
            raise ModelError(f"line {line}: {cause}")


def _tokens(text: str) -> Iterator[tuple[str, str, int, int]]:
    """Yield for each token its kind, its text, the number of brackets then open, and the index at which it ends.

    The kinds are "header", "key", "open" for a bracket, and "bare" for a value with no quotes. Strings, comments and
    closing brackets are passed over.
    """
    text = text.replace("\\\\", "\0\0").replace('\\"', "\0\1")  # so that every quote that is left counts
    open_brackets: list[str] = []
    position = 0
    after_key = False
    while True:
        in_list = open_brackets[-1:] == ["["]
        while in_list and (items := _ITEMS.match(text, position)):
            position = items.end()
        expected = _AT_VALUE if in_list or after_key else _AT_KEY
        token = expected.match(text, position)
        if not token:
            return
        position = token.end()
        kind = token.lastgroup
        is_header = kind == "key" and token["header"]
        after_key = kind == "key" and not is_header
        if kind == "close":
            del open_brackets[-1:]
        elif kind:
            if kind == "open":
                open_brackets.append(token[kind])
            yield "header" if is_header else kind, token[kind], len(open_brackets), position
