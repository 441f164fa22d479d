"""The one exception that bad input raises."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

Place = tuple[str | int, ...]

_CONTROL = re.compile(r"[\0-\x08\n-\x1f\x7f-\x9f\u2028\u2029]")  # would break a line, or command a terminal
_KNOWN_LENGTH = 500  # characters: room for the longest of the product's own lists of names
_COMPARED = 2000  # known names that are searched for the nearest, which takes a while for each


class ModelError(ValueError):
    """Input that cannot be computed. The message names the field and the cause."""

    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self._cause = cause
        self._place: Place = place
        self._source = self._advice = ""

    def __str__(self) -> str:
        where = ""
        for key in self._place:
            where += f" {key + 1}" if isinstance(key, int) else f", {shortened(key)}"
        return ": ".join(part for part in (self._source, where.lstrip(", "), self._cause) if part) + self._advice


def advised(error: ModelError, advice: str) -> ModelError:
    """With a sentence for those who edit the file. It is no part of the cause, since the window has its own ways."""
    error._advice = f". {advice}"
    return error


def place_of(error: ModelError) -> Place:
    """The keys that lead from the top of the study to the wrong value."""
    return error._place


def cause_of(error: ModelError) -> str:
    """The message without its place."""
    return error._cause


@contextmanager
def within(*place: str | int, source: str = "") -> Iterator[None]:
    """Say that errors raised inside lie under these keys, or in this file."""
    try:
        yield
    except ModelError as error:
        error._place = place + error._place
        error._source = source or error._source
        raise


def shortened(text: str, most: int = 60) -> str:
    """A user's text for a message, on one line."""
    shown = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text[: most + 1])
    return shown[:most] + "..." * (len(shown) > most)


def quoted(value: object) -> str:
    """A user's value as it should appear in a message: recognisable, and never a page long."""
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
    """The message for a misspelt name, with the nearest known one."""
    names = [shortened(each) for each in islice(known, _COMPARED)]
    nearest = difflib.get_close_matches(name[:60].lower(), names, n=1, cutoff=0)
    hint = f'; the nearest is "{nearest[0]}"' if nearest else ""
    return f"unknown {what} {quoted(name)}{hint} (known: {shortened(', '.join(names), _KNOWN_LENGTH) or 'none'})"
