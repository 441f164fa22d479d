"""`ModelError`, the one exception that bad input raises, and helpers that word its messages.

A message has the form "study.toml: risk 2, severity, sigma: must be above 0, not -1": a source file, a place, and a
cause. The place is the path of keys and list positions to the wrong value. The code that finds a fault gives only the
cause, and each enclosing `with within(...)` adds its keys as the error passes out through it.

`ModelError` is public, so its parts are read by the functions here and are not attributes that users could rely on.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

Place = tuple[str | int, ...]  # keys and list positions, such as ("risk", 0, "severity")

# The characters that would break a line, or command a terminal.
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\n-\x1f\x7f-\x9f\u2028\u2029]")
# The most characters of a list of known names in a message. It leaves room for the longest of the product's own lists.
_MOST_KNOWN_CHARACTERS = 500
# The most known names that are searched for the nearest, which takes a while for each.
_MOST_COMPARED = 2000


class ModelError(ValueError):
    """Input that cannot be computed. The message names the field and the cause."""

    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self._cause = cause
        self._place: Place = place
        self._source = ""
        self._advice = ""

    def __str__(self) -> str:
        where = ""
        for key in self._place:
            where += f" {key + 1}" if isinstance(key, int) else f", {shortened(key)}"
        return ": ".join(part for part in (self._source, where.lstrip(", "), self._cause) if part) + self._advice


def advised(error: ModelError, advice: str) -> ModelError:
    """Add a sentence of advice for those who edit the study file, and return the error.

    The advice is no part of the cause, since the window, which shows the cause, has its own ways to put things right.
    """
    error._advice = f". {advice}"
    return error


def place_of(error: ModelError) -> Place:
    """Return the keys that lead from the top of the study to the wrong value."""
    return error._place


def cause_of(error: ModelError) -> str:
    """Return the message without its source, its place and its advice."""
    return error._cause


@contextmanager
def within(*place: str | int, source: str = "") -> Iterator[None]:
    """Put these keys before the place of any ModelError raised in the block, and name its `source` file if given."""
    try:
        yield
    except ModelError as error:
        error._place = place + error._place
        error._source = source or error._source
        raise


def shortened(text: str, most: int = 60) -> str:
    """Return a user's text for a message: cut to the `most` characters, and with control characters escaped."""
    escaped = _CONTROL_CHARACTER.sub(lambda match: ascii(match[0])[1:-1], text[: most + 1])
    return escaped[:most] + "..." if len(escaped) > most else escaped


def quoted(value: object) -> str:
    """Return a user's value as it should appear in a message: recognisable, and never a page long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int):
        return str(value) if abs(value) < 10**30 else "a number of more than 30 digits"
    if isinstance(value, str):
        return f'"{shortened(value)}"'
    if isinstance(value, list | tuple):
        return "a list"
    return "a table" if hasattr(value, "keys") else shortened(str(value))


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Return the message for a misspelt name, with the nearest known one. `what` is its kind, such as "key"."""
    names = [shortened(known_name) for known_name in islice(known, _MOST_COMPARED)]
    nearest = difflib.get_close_matches(name[:60].lower(), names, n=1, cutoff=0)
    hint = f'; the nearest is "{nearest[0]}"' if nearest else ""
    listing = shortened(", ".join(names), _MOST_KNOWN_CHARACTERS) or "none"
    return f"unknown {what} {quoted(name)}{hint} (known: {listing})"
