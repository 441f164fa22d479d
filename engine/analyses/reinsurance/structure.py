"""How the layers of one option work together, stage by stage.

Each step covers what the steps before it leave. A step is the per-claim layers of one stage, or its stop-losses. Steps
act on each claim up to the first with annual terms. Nobody can say which claims those terms leave, so any further step
acts on the year's total.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from engine.analyses.reinsurance.contract import Layer, read_layer
from engine.core.figure import number_text
from engine.core.parameters import as_table
from engine.errors import ModelError, quoted, within
from engine.numerics.piecewise import WHOLE, Ramp

MAX_LAYERS, MAX_TABLES = 50, 200  # in one option, and in all of them


@dataclass(frozen=True)
class StageStep:
    """What reaches it and what it leaves: of a claim, or of the year's total after all per-claim steps."""

    layers: tuple[Layer, ...] = ()
    reaching: Ramp = WHOLE
    leaving: Ramp = WHOLE


class Structure:
    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = tuple(layers)
        self.per_claim: list[StageStep] = []
        self.yearly: list[StageStep] = []
        for _, group in groupby(sorted(layers, key=_turn), key=_turn):
            members = tuple(group)
            so_far = (*self.last.layers, *members)
            yearly = self.yearly or (
                any(x.has_annual_terms for x in so_far) and all(x.takes_whole_claims for x in members)
            )
            steps, taken = (
                (self.yearly, sum((x.annual for x in members), Ramp())) if yearly else (self.per_claim, shared(members))
            )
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
        """What reaches each per-claim layer of a claim."""
        return {layer: step.reaching for step in self.per_claim for layer in step.layers}

    @property
    def of_total(self) -> dict[Layer, Ramp]:
        """What each layer of those steps pays of it."""
        return {layer: layer.annual.of(step.reaching) for step in self.yearly for layer in step.layers}

    def premium_on_total(self, premiums: Mapping[Layer, Ramp]) -> Ramp:
        """Return those layers' premiums as one function of that total, from each as a function of its recovery."""
        return sum((premiums[layer].of(recovery) for layer, recovery in self.of_total.items()), Ramp())

    @property
    def of_claim(self) -> Ramp:
        """The net of one claim, with no annual term counted."""
        net = self.last.leaving
        for step in self.yearly:
            net = Ramp.layer(share=sum(layer.share for layer in step.layers if not layer.stop_loss)).rest().of(net)
        return net


def _turn(layer: Layer) -> tuple[float, bool]:
    return layer.stage, layer.stop_loss


def shared(layers: Iterable[Layer]) -> Ramp:
    """What these layers take of one claim, or for stop-losses of the year's total."""
    return sum((x.annual if x.stop_loss else x.per_claim.times(x.share) for x in layers), Ramp())


def mentioned(layers: Iterable[Layer]) -> list[str]:
    """Their options, in order of first mention."""
    return list(dict.fromkeys(name for layer in layers for name in layer.options or ()))


def read_layers(tables: Any, heading: str = "risk.layer") -> tuple[Layer, ...]:
    """Of every option."""
    if not isinstance(tables, tuple):
        raise ModelError(f"must be a list of tables, each headed [[{heading}]]")
    if len(tables) > MAX_TABLES:
        raise ModelError(
            f"there are {len(tables)} layers; the limit is {MAX_LAYERS}, and {MAX_TABLES} over all options"
        )
    layers = []
    for index, table in enumerate(tables):
        with within(index):
            layers.append(read_layer(table))
    for option in mentioned(layers) or [""]:
        _check({index: layer for index, layer in enumerate(layers) if layer.belongs_to(option)}, option)
    return tuple(layers)


def read_stop_losses(tables: Any) -> tuple[Layer, ...]:
    """For the total, which has no claims of its own."""
    for index, table in enumerate(tables if isinstance(tables, tuple) else ()):
        with within(index):
            for key in (key for key in ("attachment", "limit", "reinstatements") if key in as_table(table)):
                raise ModelError("is a term for each claim; a stop-loss has annual_deductible and annual_limit", key)
            if not read_layer(table).stop_loss:
                raise ModelError("is missing; a stop-loss needs this or an annual_limit", "annual_deductible")
    return read_layers(tables, "total.layer")


def _check(layers: dict[int, Layer], option: str) -> None:
    """The layers of one option, by their places in the file."""
    where = f" in {quoted(option)}" * bool(option)
    if len(layers) > MAX_LAYERS:
        raise ModelError(f"there are {len(layers)} layers{where}; the limit is {MAX_LAYERS}")
    annual = min((x for x in layers.values() if x.has_annual_terms), key=_turn, default=None)
    for index, layer in layers.items():
        with within(index):
            if annual and _turn(layer) > _turn(annual) and not layer.takes_whole_claims:
                raise ModelError(
                    f"{quoted(layer.label)} cannot follow {quoted(annual.label)}{where}, whose annual terms do not say "
                    "what is left of each claim; only quota shares and stop-losses can",
                    "stage",
                )
            _check_overlap([x for k, x in layers.items() if k <= index and _turn(x) == _turn(layer)], where)


def _check_overlap(layers: Sequence[Layer], where: str) -> None:
    for left, right, slope in shared(layers).stretches:
        if slope > 1 + 1e-9:
            inside = left + min(right - left, 1.0) / 2 if right < math.inf else 2 * left + 1
            here = [layer for layer in layers if shared([layer]).slope(inside)]
            stop_loss = layers[-1].stop_loss
            raise ModelError(
                f"{' and '.join(quoted(layer.label) for layer in here)} overlap{where} and together cede {slope:.0%} "
                f"of {'the annual total' if stop_loss else 'a claim'} above {number_text(left)}; move one, lower a "
                "share, or give one a later stage",
                "annual_deductible" if stop_loss else "attachment",
            )
