"""The edits that the Stresses page makes: adding and removing stresses, and choosing what each change is.

The functions take a draft, which is the study's table as it is being edited and may not be valid.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from engine.analyses.contents import Contents
from engine.analyses.stresses.broad_changes import BROAD_CHANGES, BY
from engine.analyses.stresses.stress import CHANGES, STRESS, TO, WHAT
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.reference import RISK, named_input, reference_to
from engine.core.frozen import FrozenTable
from engine.errors import Place

# The most risks whose inputs are all offered. A longer list would be slow to make and to search.
_MOST_RISKS_LISTED = 60


class OfferedInput(NamedTuple):
    """An `input` that a stress can change, and the `reference` by which the study file names it."""

    reference: FrozenTable
    input: Input


def broad_change(key: str, earlier: FrozenTable | None = None) -> dict[str, Any]:
    """Return a broad change of its usual size. It keeps the risk of the `earlier` change that it replaces."""
    kind = BROAD_CHANGES[key]
    risk = {RISK.name: earlier[RISK.name]} if earlier and RISK.name in earlier and kind.by_risk else {}
    return {WHAT.name: key, **risk, BY.name: kind.by.example}


def offered_inputs(study: Contents, chosen_risk: int, changes: Iterable[FrozenTable]) -> list[OfferedInput]:
    """Return the inputs that a stress can change. This may build the risks' models, and so belongs on a worker.

    Of very many risks, only the chosen one and those that these changes name are taken.
    """
    named = {change.get(RISK.name) for change in changes}
    risks = [
        index
        for index, risk in enumerate(study.risks)
        if len(study.risks) <= _MOST_RISKS_LISTED or index == chosen_risk or risk.name in named
    ]
    return [OfferedInput(FrozenTable(reference_to(study, varied.key)), varied) for varied in inputs_of(study, risks)]


def offered_for(change: FrozenTable, offered: Iterable[OfferedInput]) -> OfferedInput | None:
    """Return the input that a change names, or None if it is not among these."""
    return next((each for each in offered if named_input(each.reference) == named_input(change)), None)


def input_change(offered: OfferedInput, by_share: bool = False) -> dict[str, Any]:
    """Return a change that moves one input by the usual share, or else sets it to the value that it has now."""
    return {**offered.reference, **({BY.name: BY.example} if by_share else {TO.name: offered.input.value})}


def with_added(draft: FrozenTable, place: Place, entry: Any) -> FrozenTable:
    """Return the draft with one more entry in the list at a place, which may not exist yet."""
    return draft.edited(place, [*draft.at(place, ()), entry])


def without_entry(draft: FrozenTable, place: Place) -> FrozenTable:
    """Return the draft without the stress or the change at a place. A list that is left empty goes too."""
    entries = [entry for index, entry in enumerate(draft.at(place[:-1])) if index != place[-1]]
    return draft.edited(place[:-1], entries or None)


def with_each_change(draft: FrozenTable, replace: Callable[[FrozenTable], Iterable[FrozenTable]]) -> FrozenTable:
    """Return the draft with each change of each stress replaced by those that a function gives for it."""
    for index, stress in enumerate(draft.get(STRESS, ())):
        changes = tuple(new for change in stress[CHANGES] for new in replace(change))
        if changes != stress[CHANGES]:
            draft = draft.edited((STRESS, index, CHANGES), changes)
    return draft
