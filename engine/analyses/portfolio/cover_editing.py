"""Keeps the covers on a study's total on the same risks while those are renamed, split or removed.

A cover is a `[[total.layer]]` of any reinsurance option. It lists its risks by name, or else takes them all. Each
function takes drafts, which are whole studies as they are being edited, and may be invalid.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from engine.analyses.reinsurance.contract import OPTIONS, RISKS
from engine.analyses.reinsurance.names import label_of
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.reinsurance.quote import OUTDATED_PRICE, is_quoted
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.errors import quoted

_COVERS = ("total", "layer")  # the keys that lead to the list of covers


def with_covers_following(draft: FrozenTable, successors: Mapping[str, Sequence[str]]) -> FrozenTable:
    """Return the draft with each of these names replaced in the covers by its successors, of which it may have none.

    A cover that loses a risk has its price marked as outdated, and one that loses all its risks is removed.
    """
    if not successors or not draft.at(_COVERS):
        return draft
    removed = {name for name, names in successors.items() if not names}
    covers = []
    for cover in draft.at(_COVERS):
        if _lost(cover, removed) and is_quoted(cover):
            cover = cover.edited((OUTDATED_PRICE.name,), True)
        if names := cover.get(RISKS.name):
            names = list(dict.fromkeys(new for name in names for new in successors.get(name, [name])))
            if not names:
                continue
            cover = cover.edited((RISKS.name,), names)
        covers.append(cover)
    result = draft.edited(_COVERS, covers or None)
    options = option_names(draft)  # which must outlive the last layer that names them
    return result if option_names(result) == options else result.edited((OPTIONS.name,), list(options))


def account_of_removal(draft: FrozenTable, removed: Collection[str]) -> list[str]:
    """Return a sentence on each of the draft's covers that loses any of the risks with these names."""
    sentences = []
    for cover in draft.at(_COVERS, ()):
        lost = _lost(cover, removed)
        if not lost:
            continue
        subject = f"The cover {quoted(label_of(cover))}"
        if OPTIONS.name in cover:
            subject += f" in {listed([quoted(option) for option in cover[OPTIONS.name]])}"
        if RISKS.name in cover and len(lost) == len(cover[RISKS.name]):
            sentences.append(f"{subject} covered only {listed(lost)}, so it has been removed too.")
        else:
            price = " Its quote was for more risks, so enter a new one." if is_quoted(cover) else ""
            sentences.append(f"{subject} no longer covers {listed(lost)}.{price}")
    return sentences


def _lost(cover: Mapping[str, Any], removed: Collection[str]) -> list[str]:
    """Return the names of the removed risks that a cover took."""
    return [name for name in cover.get(RISKS.name, sorted(removed)) if name in removed]
