"""Puts a per-claim cover after the inuring quota shares of its risks, when an edit has made them overlap.

A cover with no stage is at stage 1, and so is a quota share that comes before a risk's layers. The user means the cover
to follow it, as that risk's layers do. But a later stage alone would also put the cover after the layers of its other
risks, where it would see only what they leave. So those layers move with it, which changes none of their figures.

Each function takes a draft, which is the whole study as it is being edited, and the name of one reinsurance option.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from engine.analyses.contents import risk_name
from engine.analyses.portfolio.covers import read_covers
from engine.analyses.reinsurance.contract import RISKS, Layer
from engine.analyses.reinsurance.rows import LayerRows
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.errors import ModelError, Place, quoted
from engine.views.wording import counted

_TOTAL = ("total",)


def with_covers_staged(draft: FrozenTable, option: str) -> tuple[FrozenTable, str]:
    """Return the draft with its per-claim covers after their risks' quota shares, and a sentence that says so.

    The draft is returned as it is, with no sentence, unless its covers are refused and this is enough to mend them.
    """
    if _has_clear_order(draft):
        return draft, ""
    staged = draft
    accounts = {}
    for row in range(len(_covers(draft, option))):
        while step := _one_stage_later(staged, option, row):
            staged, accounts[row] = step
    return (staged, " ".join(accounts.values())) if accounts and _has_clear_order(staged) else (draft, "")


def account_of_earlier_layers(draft: FrozenTable, option: str, row: int, names: Collection[str]) -> str:
    """Return a sentence if the per-claim cover in this row follows per-claim layers of any of the named risks."""
    covers = _covers(draft, option)
    if not covers or covers[row].takes_whole_claims:
        return ""
    cover = covers[row]
    followed = [
        _name(draft, index)
        for index in cover.risks
        if _name(draft, index) in names
        and any(own.stage < cover.stage and not own.takes_whole_claims for own in _own(draft, option, index))
    ]
    if not followed:
        return ""
    return (
        f"{quoted(cover.label)} is at stage {cover.stage}, so it takes only what the earlier layers of "
        f"{listed(followed)} leave of each claim. To make them act side by side, give them the same stage."
    )


def _one_stage_later(draft: FrozenTable, option: str, row: int) -> tuple[FrozenTable, str] | None:
    """Return the draft with one cover moved past the quota shares of its stage, and a sentence, or None if it has none.

    Whatever acts beside the cover or after it on its other risks moves too, and so keeps its order.
    """
    covers = _covers(draft, option)
    if not covers:  # the last move has passed the last stage
        return None
    cover = covers[row]
    stage = cover.stage
    inuring = {index for index in cover.risks if _has_only_quota_shares(_own(draft, option, index), stage)}
    if cover.takes_whole_claims or not inuring:
        return None
    rows, risks = _moving_with(covers, row)
    for index in risks - set(cover.risks):
        if _has_only_quota_shares(_own(draft, option, index), stage):
            inuring.add(index)
    if any(covers[k].stage > stage and not covers[k].takes_whole_claims and inuring & {*covers[k].risks} for k in rows):
        return None  # that cover follows the quota share already, and it is not clear whether it follows this one too
    moved = []
    for index in sorted(risks - inuring):
        later = [k for k, layer in enumerate(_own(draft, option, index)) if stage <= layer.stage < math.inf]
        if later:
            draft = _postponed(draft, ("risk", index), option, later)
            moved.append(_name(draft, index))
    account = (
        f"{quoted(cover.label)} is now at stage {stage + 1}, so that it follows the quota share on "
        f"{listed([_name(draft, index) for index in sorted(inuring)])}."
    )
    if moved:
        account += f" The layers of {listed(moved)} have moved to that stage too, and pay the same as before."
    if len(rows) > 1:
        account += f" To keep the covers in order, {counted(len(rows) - 1, 'other cover')} moved to a later stage too."
    return _postponed(draft, _TOTAL, option, rows), account


def _moving_with(covers: list[Layer], row: int) -> tuple[set[int], set[int]]:
    """Return the rows of the covers that must move with this one, and the risks whose claims any of them take."""
    rows = {row}
    while True:
        reached = {index for k in rows for index in covers[k].risks}
        linked = {
            k
            for k, other in enumerate(covers)
            if covers[row].stage <= other.stage < math.inf and reached & {*other.risks}
        }
        if linked <= rows:
            return rows, {index for k in rows if not covers[k].takes_whole_claims for index in covers[k].risks}
        rows |= linked


def _postponed(draft: FrozenTable, owner: Place, option: str, rows: Collection[int]) -> FrozenTable:
    """Return the draft with these layers of a risk, or of the total, each one stage later."""
    grid = LayerRows(draft, owner, option)
    layers = grid.layers
    return grid.changed({row: {("stage",): layers[row].stage + 1} for row in rows})


def _has_only_quota_shares(layers: list[Layer], stage: float) -> bool:
    """Return whether some of these layers are in this stage, and all of those are quota shares."""
    in_stage = [layer for layer in layers if layer.stage == stage]
    return bool(in_stage) and all(layer.quota_share for layer in in_stage)


def _covers(draft: FrozenTable, option: str) -> list[Layer]:
    """Return the option's covers with the indexes of their risks, or none if any has wrong terms."""
    rows = LayerRows(draft, _TOTAL, option)
    names = [_name(draft, index) for index in range(len(draft["risk"]))]
    covers = []
    for row, layer in enumerate(_all_or_none(rows)):
        chosen = rows.value(row, (RISKS.name,)) or names
        covers.append(replace(layer, risks=tuple(index for index, name in enumerate(names) if name in chosen)))
    return covers


def _own(draft: FrozenTable, option: str, index: int) -> list[Layer]:
    return _all_or_none(LayerRows(draft, ("risk", index), option))


def _all_or_none(rows: LayerRows) -> list[Layer]:
    layers = rows.layers
    return layers if len(layers) == len(rows) else []


def _name(draft: FrozenTable, index: int) -> str:
    return risk_name(draft["risk"][index], index)


def _has_clear_order(draft: FrozenTable) -> bool:
    try:
        read_covers(draft)
    except ModelError:
        return False
    return True
