"""Judges from its headings whether a table holds events, a risk profile, or lives and loans.

These `KINDS` are keys of TABLES. Each kind has roles for its columns, such as an event's "rate", and `rank` scores
how surely a heading names a role. `headings` has for each column its whole heading, followed by that heading's lines.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from engine.files.models.headings import LIKELY, rank, roles_of, spaced

# The roles without which a table cannot be of each kind.
_NEEDED = {"events": ("rate", "mean"), "profile": ("premium",), "individuals": ("amount", "probability")}
KINDS = tuple(_NEEDED)
_GIVING_A_SIZE = ("size", "total", "to", "name")  # a profile also needs one of these; a band's name may be its range
_OF_LIVES = re.compile(r"\b(qx|pds?|mortality|deaths?|defaults?)\b")


def evidence(kind: str, headings: Sequence[Sequence[str]]) -> int:
    """Return a score for a table's being of this kind: the sum of each role's best rank, or 0 if it cannot be."""
    best = _best_ranks(kind, headings)
    if not all(best[role] for role in _NEEDED[kind]):
        return 0
    if kind == "profile" and max(best[role] for role in _GIVING_A_SIZE) < LIKELY:
        return 0
    return sum(best.values())


def kind_of_table(headings: Sequence[Sequence[str]]) -> str | None:
    """Return the one kind whose needed columns the headings plainly name, or None if there is not exactly one."""
    kinds = [kind for kind in KINDS if evidence(kind, headings) and _has_needed_columns(kind, headings)]
    return kinds[0] if len(kinds) == 1 else None


def likeliest_kinds(headings: Sequence[Sequence[str]]) -> list[str]:
    """Return the kinds of table, likeliest first. Only lives and loans have a qx or a probability of default."""
    kinds = sorted(KINDS, key=lambda kind: -evidence(kind, headings))
    if any(_OF_LIVES.search(spaced(names[0])) for names in headings if names):
        kinds.remove("individuals")
        kinds.insert(0, "individuals")
    return kinds


def _best_ranks(kind: str, headings: Sequence[Sequence[str]]) -> dict[str, int]:
    """Return for each role the highest rank that any column has in it."""
    return {role: max((rank(kind, role, names) for names in headings), default=0) for role in roles_of(kind)}


def _has_needed_columns(kind: str, headings: Sequence[Sequence[str]]) -> bool:
    """Return whether each role that this kind needs has a column that is at least likely to be it."""
    return all(any(rank(kind, role, names) >= LIKELY for names in headings) for role in _NEEDED[kind])
