"""Layers as the study file gives them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.core.figure import number_text
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, read
from engine.errors import ModelError, quoted, within
from engine.model.policy import LIMIT, SHARE
from engine.numerics.decimals import as_typed
from engine.numerics.piecewise import Ramp
from engine.views.quiet import short_amount
from engine.views.sheet import Prose

MAX_LAYERS = 50

LAYER = (
    Parameter("name", "Name", kind="text", absent="from its terms"),
    Parameter(
        "attachment", "Attachment", NON_NEGATIVE, help="Leave this and the limit empty for a stop-loss.", absent="none"
    ),
    LIMIT,
    SHARE,
    Parameter(
        "annual_deductible", "Annual deductible", NON_NEGATIVE, help="Before the share.", absent="none", default=0.0
    ),
    Parameter("annual_limit", "Annual limit", POSITIVE, help="Before the share.", absent="unlimited"),
    Parameter(
        "reinstatements",
        "Reinstatements",
        NON_NEGATIVE,
        None,
        "How many, and the premium for each.",
        "rates",
        "unlimited",
        most=100,
    ),
)
NET_METHOD = Parameter(
    "net_method",
    "Net by",
    help="How the net is found when a per-claim layer has annual terms.",
    kind="choice",
    absent="auto",
    default="auto",
    choices=("auto", "fft", "panjer", "monte_carlo"),
)


@dataclass(frozen=True)
class Layer:
    """A stop-loss has no per-claim terms, and covers what the per-claim layers leave.

    A layer with no name is called by its terms: in full in `name`, which scripts rely on, and briefly in `label`.
    """

    name: str
    label: str
    attachment: float
    limit: float
    share: float
    annual_deductible: float
    annual_limit: float
    reinstatements: tuple[float, ...]
    stop_loss: bool

    @property
    def has_annual_terms(self) -> bool:
        return self.annual_deductible > 0 or self.annual_limit < math.inf

    @property
    def per_claim(self) -> Ramp:
        """The part of a claim in the layer, before the share."""
        return Ramp.layer(self.attachment, self.limit)

    @property
    def annual(self) -> Ramp:
        """The recovery, from the year's total in the layer."""
        return Ramp.layer(self.annual_deductible, self.annual_limit, self.share)

    @property
    def uncovered(self) -> Ramp:
        """What the annual terms hand back of the reinsurer's share of that total."""
        rest = Ramp.layer(self.annual_deductible, self.annual_limit).rest()
        return Ramp(tuple((start, length, self.share) for start, length, _ in rest.terms))


@dataclass(frozen=True)
class Programme:
    layers: tuple[Layer, ...]
    net_method: str


def read_layers(tables: Any) -> tuple[Layer, ...]:
    if not isinstance(tables, tuple):
        raise ModelError("must be a list of tables, each headed [[risk.layer]]")
    if len(tables) > MAX_LAYERS:
        raise ModelError(f"there are {len(tables)} layers; the limit is {MAX_LAYERS}")
    layers: list[Layer] = []
    for index, table in enumerate(tables):
        with within(index):
            layers.append(read_layer(table))
            _check_overlap([layer for layer in layers if layer.stop_loss == layers[-1].stop_loss])
    return tuple(layers)


def shared(layers: Sequence[Layer]) -> Ramp:
    """What these layers take of one claim, or for stop-losses of the year's total."""
    terms = (
        layer.annual if layer.stop_loss else Ramp.layer(layer.attachment, layer.limit, layer.share) for layer in layers
    )
    return sum(terms, Ramp())


def read_layer(table: Any) -> Layer:
    values = read(table, LAYER)
    limit, rates, annual_limit = values["limit"], values["reinstatements"], values["annual_limit"]
    if rates is not None:
        if limit == math.inf:
            raise ModelError("need a limit to reinstate", "reinstatements")
        if annual_limit is not None:
            raise ModelError("cannot be combined with reinstatements, which set the annual limit", "annual_limit")
        annual_limit = float(as_typed(limit * (1 + len(rates))))
    annual_limit, attachment, deductible = annual_limit or math.inf, values["attachment"], values["annual_deductible"]
    stop_loss = attachment is None and limit == math.inf and (deductible > 0 or annual_limit < math.inf)
    cover, start = (annual_limit, deductible) if stop_loss else (limit, attachment or 0.0)
    name, label = (
        values["name"]
        or Prose(f"{text(cover) if cover < math.inf else 'Unlimited'} xs {text(start)}" + " stop-loss" * stop_loss)
        for text in (number_text, short_amount)
    )
    return Layer(
        str(name), label, attachment or 0.0, limit, values["share"], deductible, annual_limit, rates or (), stop_loss
    )


def _check_overlap(layers: Sequence[Layer]) -> None:
    for left, right, slope in shared(layers).stretches:
        if slope > 1 + 1e-9:
            inside = left + min(right - left, 1.0) / 2
            here = [layer for layer in layers if shared([layer])(inside) > shared([layer])(left)]
            stop_loss = layers[-1].stop_loss
            raise ModelError(
                f"{' and '.join(quoted(layer.label) for layer in here)} overlap and together cede {slope:.0%} of "
                f"{'the annual total' if stop_loss else 'a claim'} above "
                f"{number_text(left)}; move one or lower a share",
                "annual_deductible" if stop_loss else "attachment",
            )
