"""Reads the layers on a study's total, which are called covers, and sets out the order in which they act.

A cover takes all the risks or some of them. A per-claim cover takes each of their claims as one of their own layers
would, but its annual terms are shared. A quota share or a stop-loss takes the sum of what they have left for the year.

Shared annual terms do not say how much of a recovery is each risk's. So a later cover must take all of those risks or
none of them. A risk's own figures stay before the covers, so none of its own layers can follow one. Any order that
breaks these rules has no clear meaning, and is refused.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

from engine.analyses.contents import risk_name
from engine.analyses.reinsurance.contract import RISKS, Layer, read_layer
from engine.analyses.reinsurance.in_force import Business, in_force
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.reinsurance.proportional import sharing_premium
from engine.analyses.reinsurance.structure import check_count, check_overlap, layer_list, read_layers
from engine.core.frozen import FrozenTable
from engine.core.parameters import as_table, read
from engine.distributions.summary import listed
from engine.errors import ModelError, quoted, unknown, within
from engine.model.premium import PREMIUM
from engine.model.tables import table_of
from engine.views.sheet import Prose

# A cover with no name of its own is named after so many of its risks at most.
_MOST_RISKS_IN_A_NAME = 2


class YearlyStep(NamedTuple):
    """Some quota shares or stop-losses that act side by side on the sum of what some `risks` have left."""

    risks: frozenset[int]
    layers: tuple[Layer, ...]


class CoverOrder:
    """One option's `layers` on the total, sorted into those that act `per_claim` and the `yearly` steps after them."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = tuple(layers)
        self.per_claim = [layer for layer in layers if not layer.takes_whole_claims]
        yearly = sorted((layer for layer in layers if layer.takes_whole_claims), key=_yearly_order)
        steps = (tuple(members) for _, members in groupby(yearly, key=_yearly_order))
        self.yearly = [YearlyStep(frozenset(members[0].risks), members) for members in steps]

    def on_claims_of(self, index: int) -> list[Layer]:
        """Return the per-claim covers that take the claims of the risk with this index, as they act on those."""
        return [layer.on_risk(index) for layer in self.per_claim if index in layer.risks]

    def before_by_default(self, cover: Layer) -> list[Layer]:
        """Return the stop-losses that come before another only because they cover some of its risks and no others."""
        same_stage = (layer for layer in self.layers if layer.turn == cover.turn and layer.stop_loss)
        return [layer for layer in same_stage if set(layer.risks) < set(cover.risks)]


def _yearly_order(layer: Layer) -> tuple[object, ...]:
    """Return the key that sorts covers into steps. Within a stage, a cover of fewer risks comes first."""
    return *layer.turn, len(layer.risks), layer.risks


def read_covers(study: FrozenTable) -> tuple[Layer, ...]:
    """Return the layers on a study's total, after checking that those of each option have a clear order."""
    names = [risk_name(risk, index) for index, risk in enumerate(study["risk"])]
    covers = []
    business = cache(lambda index: Business.of(study["risk"][index], names[index]))
    with within("total", "layer"):
        for position, table in enumerate(layer_list(study.at(("total", "layer"), ()), "total.layer")):
            with within(position):
                cover = replace(_read_cover(table, names), position=position)
                _check_has_claims(cover, study["risk"], names)
                covers.append(in_force(cover, [business(index) for index in cover.risks]))
    has_premium = [PREMIUM.name in risk for risk in study["risk"]]
    covers = [sharing_premium(cover) if any(has_premium[k] for k in cover.risks) else cover for cover in covers]
    reached = {index for cover in covers if not cover.takes_whole_claims for index in cover.risks}
    own_layers = {index: read_layers(study["risk"][index]) for index in sorted(reached)}
    for option in (option_names(study) or ("",)) if covers else ():
        own = {index: [each for each in layers if each.belongs_to(option)] for index, layers in own_layers.items()}
        with within("total", "layer"):
            _check_option({k: cover for k, cover in enumerate(covers) if cover.belongs_to(option)}, own, names, option)
    return tuple(covers)


def _read_cover(table: FrozenTable, names: Sequence[str]) -> Layer:
    chosen = read(as_table(table), [RISKS], also=table)[RISKS.name]
    layer = read_layer(table)
    if layer.quota_share and "share" not in table:
        cause = (
            "is missing; a stop-loss needs an annual deductible or an annual limit, a per-claim cover needs an "
            "attachment or a limit, and a quota share needs a share"
        )
        raise ModelError(cause, "annual_deductible")
    with within(RISKS.name):
        layer = replace(layer, risks=tuple(range(len(names))) if chosen is None else _indexes(chosen, names))
    if len(layer.risks) == len(names) or table.get("name"):
        return layer
    covered = listed([names[index] for index in layer.risks], _MOST_RISKS_IN_A_NAME)
    return replace(layer, name=f"{layer.name} on {covered}", label=Prose(f"{layer.label} on {covered}"))


def _check_has_claims(cover: Layer, risks: Sequence[FrozenTable], names: Sequence[str]) -> None:
    """Raise ModelError if a per-claim cover takes a risk whose single claims are not known."""
    for index in () if cover.takes_whole_claims else cover.risks:
        if (rows := table_of(risks[index])) and not rows.has_claims:
            raise ModelError(
                f"{quoted(cover.label)} acts on each claim, but {quoted(names[index])} is an aggregate curve, which "
                "gives only the year's total; leave that risk out of the cover",
                RISKS.name,
            )


def _indexes(chosen: Sequence[str], names: Sequence[str]) -> tuple[int, ...]:
    """Return the indexes of the risks with the chosen names, in the study's order."""
    if not chosen:
        raise ModelError("needs at least one name of a risk; to cover all the risks, leave it out")
    for name in chosen:
        if name not in names:
            raise ModelError(unknown("risk", name, names))
        if names.count(name) > 1:
            raise ModelError(f"{names.count(name)} risks are called {quoted(name)}; give them different names")
    return tuple(sorted(map(names.index, chosen)))


def _check_option(
    covers: Mapping[int, Layer], own: Mapping[int, Sequence[Layer]], names: Sequence[str], option: str
) -> None:
    """Raise ModelError unless one option's covers, which are keyed by their positions in the file, have a clear order.

    `own` has the layers in that option of each risk whose claims some cover takes.
    """
    where = f" in {quoted(option)}" if option else ""
    check_count(len(covers), where)
    for position, cover in covers.items():
        others = [other for k, other in covers.items() if k != position and set(other.risks) & set(cover.risks)]
        before_it = [other for k, other in covers.items() if k < position and other.turn == cover.turn]
        with within(position):
            if cover.takes_whole_claims:
                for other in others:
                    _check_yearly_cover(cover, other, where)
                same_step = [other for other in before_it if other.risks == cover.risks and other.takes_whole_claims]
                check_overlap([*same_step, cover], where)
                continue
            for index in cover.risks:
                of_risk = f" on {quoted(names[index])}{where}"
                _check_claim_cover(cover, own[index], [other for other in others if index in other.risks], of_risk)
                beside = [layer for layer in own[index] if layer.turn == cover.turn]
                earlier = [other for other in before_it if index in other.risks and not other.takes_whole_claims]
                check_overlap([*beside, *(each.on_risk(index) for each in (*earlier, cover))], of_risk)


def _check_claim_cover(cover: Layer, own: Sequence[Layer], others: Sequence[Layer], where: str) -> None:
    """Raise ModelError unless a per-claim cover can follow one risk's `own` layers, beside the `others` on it."""
    label = quoted(cover.label)
    for layer in own:
        if layer.turn > cover.turn:
            advice = (
                "move that stop-loss to the total"
                if layer.stop_loss
                else "give the cover that layer's stage, or a later one"
            )
            raise ModelError(
                f"the cover {label} would pay before the layer {quoted(layer.label)}{where}, but a risk's own layers "
                f"must pay first; {advice}",
                "stage",
            )
    for layer in (*own, *others):
        if layer.has_annual_terms and layer.turn < cover.turn:
            raise ModelError(
                f"{label} cannot follow {quoted(layer.label)}{where}, because that layer has annual terms, so what it "
                "leaves of each single claim is not known; only a quota share or a stop-loss can follow it",
                "stage",
            )


def _check_yearly_cover(cover: Layer, other: Layer, where: str) -> None:
    """Raise ModelError unless it is clear what a quota share or a stop-loss takes beside another on the same risk."""
    label = quoted(cover.label)
    other_label = quoted(other.label)
    if not other.takes_whole_claims and cover.turn <= other.turn:
        raise ModelError(
            f"{label} acts on the year's total, so it must follow the per-claim cover {other_label}{where}; "
            f"give {label} a later stage",
            "stage",
        )
    is_same_step = cover.turn == other.turn
    if is_same_step and cover.risks != other.risks and cover.stage < math.inf:
        raise ModelError(
            f"{label} and {other_label} share a risk{where} and have the same stage, so it is not clear which pays "
            "first; give one a later stage",
            "stage",
        )
    follows = _yearly_order(other) < _yearly_order(cover)
    if follows and other.has_annual_terms and not set(other.risks) <= set(cover.risks):
        raise ModelError(
            f"{label} covers only some of the risks of the earlier cover {other_label}{where}. The earlier cover has "
            "annual terms, so its recovery cannot be split by risk; give the later cover all of those risks, or none",
            RISKS.name,
        )
