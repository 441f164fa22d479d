"""How the reinsurance layers of one option (one alternative programme) work together, and whether they can.

The layers act in steps, each of which covers what the steps before it leave. A step is the per-claim layers of one
stage, or its stop-losses. Steps act on each claim up to the first with annual terms. Nobody can say which claims those
terms leave, so any further step acts on the year's total. What a step takes or leaves is a `Ramp`, which is a
piecewise-linear function of the claim or the total.

`read_layers` reads a risk's layers from the study file, and refuses any that do not fit together.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from engine.analyses.reinsurance.contract import ALAE, RISKS, Layer, read_layer
from engine.analyses.reinsurance.in_force import Business, in_force
from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE, KIND
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, cause_of, place_of, quoted, within
from engine.numerics.piecewise import WHOLE, Ramp

MAX_LAYERS = 50  # on one risk or on the total, in one option
MAX_TABLES = 200  # the same, over all the options
_GIVE_LATER_STAGE = "put one in a later stage, so that the other inures to its benefit"
_SHARE_TOLERANCE = 1e-9  # by which shares that add up to 100% may pass it through rounding


@dataclass(frozen=True)
class StageStep:
    """Some `layers` that act side by side, with the amount `reaching` them and the amount that they are `leaving`.

    Both are functions of a claim or, in a yearly step, of the year's total after all the per-claim steps.
    """

    layers: tuple[Layer, ...] = ()
    reaching: Ramp = WHOLE
    leaving: Ramp = WHOLE


class Structure:
    """One option's `layers`, sorted into the steps that act `per_claim` and the `yearly` ones that follow those."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = tuple(layers)
        self.per_claim: list[StageStep] = []
        self.yearly: list[StageStep] = []
        for _, group in groupby(sorted(layers, key=attrgetter("turn")), key=attrgetter("turn")):
            members = tuple(group)
            so_far = (*self.last.layers, *members)
            has_annual_terms = any(layer.has_annual_terms for layer in so_far)
            if self.yearly or (has_annual_terms and all(layer.takes_whole_claims for layer in members)):
                steps = self.yearly
                taken = sum((layer.annual for layer in members), Ramp())
            else:
                steps = self.per_claim
                taken = shared(members)
            reaching = steps[-1].leaving if steps else WHOLE
            steps.append(StageStep(members, reaching, taken.rest().of(reaching)))

    @property
    def last(self) -> StageStep:
        """The last per-claim step, which is the only one that can have annual terms."""
        return self.per_claim[-1] if self.per_claim else StageStep()

    @property
    def kept(self) -> Ramp:
        """What the yearly steps leave of the total that reaches them."""
        return self.yearly[-1].leaving if self.yearly else WHOLE

    @property
    def reaching(self) -> dict[Layer, Ramp]:
        """For each per-claim layer, the part of a claim that reaches it."""
        return {layer: step.reaching for step in self.per_claim for layer in step.layers}

    @property
    def annual_total_reaching(self) -> dict[Layer, Ramp]:
        """For each layer of the per-claim steps that takes whole claims, the part of an annual total that reaches it.

        The other layers there take nothing of an annual total.
        """
        return {
            layer: _left_of_annual_total(self.per_claim[:k])
            for k, step in enumerate(self.per_claim)
            for layer in step.layers
            if layer.takes_whole_claims
        }

    @property
    def annual_total_outside(self) -> Ramp:
        """The part of an annual total that is in no layer of the per-claim steps."""
        return _left_of_annual_total(self.per_claim)

    @property
    def yearly_recoveries(self) -> dict[Layer, Ramp]:
        """For each layer of the yearly steps, what it pays of the total that the per-claim steps leave."""
        return {layer: layer.annual.of(step.reaching) for step in self.yearly for layer in step.layers}

    def premium_on_total(self, premiums: Mapping[Layer, Ramp]) -> Ramp:
        """Return those layers' premiums as one function of that total, from each as a function of its recovery."""
        return sum((premiums[layer].of(recovery) for layer, recovery in self.yearly_recoveries.items()), Ramp())

    @property
    def net_of_claim(self) -> Ramp:
        """The net of one claim, with no annual term counted."""
        net = self.last.leaving
        for step in self.yearly:
            net = Ramp.layer(share=sum(layer.share for layer in step.layers if not layer.stop_loss)).rest().of(net)
        return net


def _left_of_annual_total(steps: Iterable[StageStep]) -> Ramp:
    """Return what the quota shares in some per-claim steps leave of an annual total."""
    left = WHOLE
    for step in steps:
        left = shared(layer for layer in step.layers if layer.takes_whole_claims).rest().of(left)
    return left


def shared(layers: Iterable[Layer]) -> Ramp:
    """Return what these layers together take of one claim or, if they are stop-losses, of the year's total."""
    return sum((layer.annual if layer.stop_loss else layer.per_claim.times(layer.share) for layer in layers), Ramp())


def _options_named(layers: Iterable[Layer]) -> list[str]:
    """Return the options that these layers name, in order of first mention."""
    return list(dict.fromkeys(name for layer in layers for name in layer.options or ()))


def layer_list(tables: Any, heading: str) -> tuple[Any, ...]:
    """Return the tables of the layers of one risk or of the total, after checking that they are not too many."""
    if not isinstance(tables, tuple):
        raise ModelError(f"must be a list of tables, each headed [[{heading}]]")
    if len(tables) > MAX_TABLES:
        raise ModelError(
            f"there are {len(tables)} layers; the limit is {MAX_LAYERS}, and {MAX_TABLES} over all options"
        )
    return tables


def read_layers(risk: FrozenTable) -> tuple[Layer, ...]:
    """Return the layers in force on one risk, after checking that those of each option fit together."""
    business = Business.of(risk)
    layers = []
    with within("layer"):
        for index, table in enumerate(layer_list(risk.get("layer", ()), "risk.layer")):
            with within(index):
                layers.append(in_force(read_layer(table), [business]))
                if RISKS.name in table:
                    cause = "is only for a cover of several risks, which is headed [[total.layer]]"
                    raise ModelError(cause, RISKS.name)
        for option in _options_named(layers) or [""]:
            _check_option({index: layer for index, layer in enumerate(layers) if layer.belongs_to(option)}, option)
    return tuple(layers)


def check_count(layers: int, where: str) -> None:
    """Raise ModelError if one option has too many layers on a risk or on the total."""
    if layers > MAX_LAYERS:
        raise ModelError(f"there are {layers} layers{where}; the limit is {MAX_LAYERS}")


def _check_option(layers: dict[int, Layer], option: str) -> None:
    """Raise ModelError unless the layers of one option fit together. They are keyed by their positions in the file."""
    where = f" in {quoted(option)}" if option else ""
    check_count(len(layers), where)
    first_annual = min(
        (layer for layer in layers.values() if layer.has_annual_terms), key=attrgetter("turn"), default=None
    )
    for index, layer in layers.items():
        step = layer.turn
        with within(index):
            if first_annual and step > first_annual.turn and not layer.takes_whole_claims:
                raise ModelError(
                    f"{quoted(layer.label)} cannot follow {quoted(first_annual.label)}{where}, because that layer has "
                    "annual terms, so the net amount of each single claim is not known; only a quota share or a "
                    "stop-loss can come in a later stage",
                    "stage",
                )
            check_overlap([other for k, other in layers.items() if k <= index and other.turn == step], where)


def asks_for_stage(error: ModelError) -> bool:
    """Return whether an error is one that the user may correct by giving some layer a stage."""
    return place_of(error)[-1:] == ("stage",) or cause_of(error).endswith(_GIVE_LATER_STAGE)


def check_overlap(layers: Sequence[Layer], where: str) -> None:
    """Raise ModelError if these layers of one step together take more than the whole of some part of a loss."""
    in_force_overlap = _overlap(layers)
    if in_force_overlap is None:
        return
    stated_overlap = _overlap([layer.stated for layer in layers])
    overlapping, start, ceded = stated_overlap or in_force_overlap
    names = " and ".join(quoted(layer.label) for layer in overlapping)
    if stated_overlap:
        stop_loss = layers[-1].stop_loss
        raise ModelError(
            f"{names} overlap{where} and together cede {ceded:.0%} of "
            f"{'the annual total' if stop_loss else 'a claim'} above {number_text(start)}; move one layer, lower a "
            f"share, or {_GIVE_LATER_STAGE}",
            "annual_deductible" if stop_loss else "attachment",
        )
    if len({layer.index_factor for layer in overlapping}) > 1:
        cause = f"{names} overlap{where} once they are indexed; give them the same index clause, or move one"
        raise ModelError(cause, INDEX_CLAUSE, KIND.name)
    cause = (
        f"{names} overlap{where} once claim expenses are counted; treat claim expenses alike in both layers, or move "
        "one"
    )
    raise ModelError(cause, ALAE.name)


class _Overlap(NamedTuple):
    """Some `layers` that together take the share `ceded`, which is more than 1, of a loss just above `start`."""

    layers: list[Layer]
    start: float
    ceded: float


def _overlap(layers: Sequence[Layer]) -> _Overlap | None:
    """Return the lowest overlap of some layers of one step, if they have one."""
    for left, right, slope in shared(layers).stretches:
        if slope > 1 + _SHARE_TOLERANCE:
            inside = left + min(right - left, 1.0) / 2 if right < math.inf else 2 * left + 1
            return _Overlap([layer for layer in layers if shared([layer]).slope(inside)], left, slope)
    return None
