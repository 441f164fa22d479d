"""The cells of a layer's grid that hold its index clause and its treatment of claim expenses.

They are chosen from a menu, or pasted in a slip's own words. Both terms raise a layer's top, so a tower usually needs
the same in all its layers. `spread_over_tower` sees to that.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.analyses.reinsurance.contract import ALAE, INCLUDED, PRO_RATA, Layer
from engine.analyses.reinsurance.index_clause import FRANCHISE, FULL, INDEX_CLAUSE, KIND, MARGIN, SEVERE
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, Place, quoted
from engine.views.rows import Column, Read, simplified

_NO_CLAUSE = "none"
_USUAL_MARGIN = 0.1  # with which a clause starts when it is chosen from the menu, since most treaties have this one
_PRO_RATA_WORDS = "pro rata"

KIND_COLUMN = Column(
    KIND.label, (INDEX_CLAUSE, KIND.name), replace(KIND, choices=(_NO_CLAUSE, *KIND.choices), absent=_NO_CLAUSE)
)
MARGIN_COLUMN = Column(MARGIN.label, (INDEX_CLAUSE, MARGIN.name), MARGIN)
EXPENSES_COLUMN = Column(ALAE.label, (ALAE.name,), replace(ALAE, choices=(_PRO_RATA_WORDS, INCLUDED)))

# What slips call each choice, as patterns for simplified text.
_KIND_WORDS = {
    None: r"|none|no|nil|n/a",
    FULL: r"full(?:y indexed| index(?:ation)?)?(?: clause)?|fic",
    FRANCHISE: r"franchise(?: index)?(?: clause)?",
    SEVERE: r"severe(?: inflation)?(?: clause)?|sic",
}
_EXPENSE_WORDS = {
    None: r"",
    PRO_RATA: r"pro rata(?: in addition)?|in addition",
    INCLUDED: r"included|inclusive|within(?: the)? limit",
}
_MARGIN_IN_TEXT = re.compile(r"\(?(\d[\d.,]{0,12} ?%)\)?")


def clause_from_text(text: str, read: Read) -> dict[Place, Any]:
    """Return the values of an index clause that is given as "severe", say, or with its margin as in "SIC 20%"."""
    stated_margin = _MARGIN_IN_TEXT.search(text)
    kind = _choice_of(_MARGIN_IN_TEXT.sub("", text, count=1), _KIND_WORDS, "none, full, franchise or severe")
    if stated_margin:
        return {KIND_COLUMN.keys: kind, MARGIN_COLUMN.keys: read(MARGIN, stated_margin[1])}
    if kind in (None, FULL):
        return {KIND_COLUMN.keys: kind, MARGIN_COLUMN.keys: None}
    return {KIND_COLUMN.keys: kind}


def with_usual_margin(values: Mapping[Place, Any], present_margin: Any) -> dict[Place, Any]:
    """Return the values of a clause that was chosen from the menu, with a margin to type over if it needs one."""
    needs_margin = values.get(KIND_COLUMN.keys) in (FRANCHISE, SEVERE) and present_margin is None
    return {MARGIN_COLUMN.keys: _USUAL_MARGIN, **values} if needs_margin else dict(values)


def expenses_from_text(text: str) -> str | None:
    """Return how a layer treats claim expenses, from the words of the menu or of a slip."""
    return _choice_of(text, _EXPENSE_WORDS, "pro rata or included")


def expenses_words(value: Any) -> Any:
    """Return a layer's treatment of claim expenses as its cell shows it."""
    return _PRO_RATA_WORDS if value == PRO_RATA else value


def _choice_of(text: str, patterns: Mapping[str | None, str], choices: str) -> str | None:
    for choice, pattern in patterns.items():
        if re.fullmatch(pattern, simplified(text)):
            return choice
    raise ModelError(f"{quoted(text.strip())} is not clear; write {choices}")


def spread_over_tower(
    before: FrozenTable, after: FrozenTable, edited: Layer, others: Mapping[int, tuple[FrozenTable, Layer]]
) -> dict[int, dict[Place, Any]]:
    """Return the changes, by row, that give the rest of a tower the clause or the expenses that one layer was given.

    `before` and `after` are that layer's table. Each of the `others` follows if it acts beside it, and had the same.
    """
    changes: dict[int, dict[Place, Any]] = {}
    for key in (INDEX_CLAUSE, ALAE.name):
        for row, (table, layer) in others.items() if before.get(key) != after.get(key) else ():
            if layer.turn == edited.turn and not layer.quota_share and table.get(key) == before.get(key):
                changes.setdefault(row, {})[(key,)] = after.get(key)
    return changes
