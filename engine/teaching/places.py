"""Resolves what a lesson file may name: places in its study, and other files in its folder.

A place is the sequence of keys and indexes that leads to a value in the study, which is an immutable tree of tables and
tuples. A lesson writes it with dots, as risk.0.frequency. Lessons come from anyone, so these functions raise ModelError
for what would take too long, or would lead outside the lesson's folder.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from engine.core.frozen import MAX_DEPTH, FrozenTable
from engine.errors import ModelError, Place, quoted

_LONGEST_INDEX = 18  # digits: no list is that long, and Python refuses to read thousands of them
_MOST_COPIED = 5_000_000  # entries of lists: enough to change each of 2,000 risks in one step
_TABLE_COST = 20  # a table's entries are far slower to copy than a list's
_MOST_LINKS = 8  # symbolic links that are followed in a chain, which may be a circle


def dotted(path: str) -> Place:
    """Return ("risk", 0, "frequency") for "risk.0.frequency". Raise ModelError if it is deeper than any study."""
    parts = path.split(".", MAX_DEPTH)
    if len(parts) > MAX_DEPTH:
        raise ModelError(
            f"{quoted(path)} is too long to name a value in the study: it has more than {MAX_DEPTH} parts between dots"
        )
    return tuple(int(part) if part.isdecimal() and len(part) <= _LONGEST_INDEX else part for part in parts)


def with_changes(study: FrozenTable, changes: Iterable[tuple[str, Any]]) -> FrozenTable:
    """Return the study with each value set at its dotted path.

    Each change copies every table and list on its path, so many changes to long ones are refused.
    """
    copied = 0
    for path, value in changes:
        place = dotted(path)
        holders = [study.at(place[:depth]) for depth in range(len(place))]
        copied += sum(len(holder) for holder in holders if isinstance(holder, tuple | str))
        copied += _TABLE_COST * sum(len(holder) for holder in holders if isinstance(holder, FrozenTable))
        if copied > _MOST_COPIED:
            raise ModelError(
                "changes too many single items of long lists or tables; set the whole list or table at once instead"
            )
        not_a_place = ModelError(
            f"{quoted(path)} does not name any value in the study; write a path such as risk.0.frequency.mean, "
            "where 0 is the first risk"
        )
        if isinstance(place[0], int):
            raise not_a_place
        try:
            study = study.edited(place, value)
        except (TypeError, AttributeError):
            raise not_a_place from None
    return study


def beside(folder: Path, name: str) -> Path:
    """Return the path of a file in the lesson's folder. Raise ModelError if the name, or a link, leads elsewhere.

    A link's target is read as text and not visited, since even a look at a network share sends the user's login.
    """
    for _ in range(_MOST_LINKS):
        if Path(name).name != name or "\\" in name or name in ("", ".."):
            break
        try:
            target = folder / (folder / name).readlink()
        except (OSError, ValueError):  # it is no link; whoever reads it says what else is wrong
            return folder / name
        if target.parent.absolute() != folder.absolute():
            break
        name = target.name
    raise ModelError("must name a file in the lesson's own folder, and not a link to a file elsewhere")
