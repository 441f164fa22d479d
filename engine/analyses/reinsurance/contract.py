"""One layer as the study file gives it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from engine.analyses.reinsurance.quote import QUOTE_KEYS, Quote, read_quote
from engine.core.figure import number_text, percent_text
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, read
from engine.errors import ModelError
from engine.model.policy import LIMIT, SHARE
from engine.numerics import TIE
from engine.numerics.decimals import as_typed, difference
from engine.numerics.piecewise import Ramp
from engine.views.quiet import short_amount
from engine.views.sheet import Prose

MAX_OPTIONS = 12  # as many as a table and a chart can set side by side

OPTIONS = Parameter(
    "options", "Options", help="The structures that it belongs to.", kind="names", absent="all", most=MAX_OPTIONS
)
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
    Parameter("stage", "Stage", Range(1, 99), help="It covers what earlier stages leave.", kind="integer", absent="1"),
    Parameter(
        "corridor",
        "Corridor",
        NON_NEGATIVE,
        help="From and to: this part of the year's recovery, before the share, is not paid.",
        kind="numbers",
        absent="none",
        most=2,
    ),
    OPTIONS,
)


@dataclass(frozen=True)
class Layer:
    """A stop-loss has no per-claim terms. With no stage of its own, its `stage` is infinite, so that it comes last.

    A layer with no name is called by its terms: in full in `name`, which scripts rely on, and briefly in `label`.
    Layers that pay the same in every year are equal, whatever they are called and whatever they cost.
    """

    attachment: float
    limit: float
    share: float
    annual_deductible: float
    annual_limit: float
    corridor: tuple[float, float] | None
    stop_loss: bool
    stage: float
    name: str = field(default="", compare=False)
    label: str = field(default="", compare=False)
    reinstatements: tuple[float, ...] = field(default=(), compare=False)
    quote: Quote = field(default_factory=Quote, compare=False)
    options: tuple[str, ...] | None = field(default=None, compare=False)

    @property
    def has_annual_terms(self) -> bool:
        return self.annual_deductible > 0 or self.annual_limit < math.inf or self.corridor is not None

    @property
    def takes_whole_claims(self) -> bool:
        """A quota share or a stop-loss, which needs only the year's total."""
        return not self.attachment and self.limit == math.inf

    @property
    def quota_share(self) -> bool:
        return self.takes_whole_claims and not self.stop_loss

    @property
    def line(self) -> float:
        """The cover against which its price is a rate."""
        return self.share * (self.limit if self.limit < math.inf else self.annual_limit)

    @property
    def per_claim(self) -> Ramp:
        """The part of a claim in the layer, before the share."""
        return Ramp.layer(self.attachment, self.limit)

    @property
    def annual(self) -> Ramp:
        """The recovery, from the year's total in the layer."""
        return self._covered.times(self.share)

    @property
    def uncovered(self) -> Ramp:
        """What the annual terms hand back of the reinsurer's share of that total."""
        return self._covered.rest().times(self.share)

    @property
    def _covered(self) -> Ramp:
        covered = Ramp.layer(self.annual_deductible, self.annual_limit)
        if not self.corridor:
            return covered
        return Ramp.layer(self.corridor[0], float(difference(*self.corridor[::-1]))).rest().of(covered)

    def belongs_to(self, option: str) -> bool:
        return self.options is None or option in self.options


def read_layer(table: Any) -> Layer:
    values, quote = read(table, LAYER, also=QUOTE_KEYS), read_quote(table)
    limit, attachment, deductible = values["limit"], values["attachment"], values["annual_deductible"]
    rates, annual_limit = values["reinstatements"] or (), _annual_limit(values)
    if quote.swing and any(rates):
        raise ModelError("cannot be paid for under a swing rate, which sets the whole premium", "reinstatements")
    if values["options"] == ():
        raise ModelError("needs at least one name; leave it out for a layer that is in every option", "options")
    stop_loss = attachment is None and limit == math.inf and (deductible > 0 or annual_limit < math.inf)
    stage, corridor = values["stage"] or (math.inf if stop_loss else 1), _corridor(values["corridor"], annual_limit)
    layer = Layer(attachment or 0.0, limit, values["share"], deductible, annual_limit, corridor, stop_loss, stage)
    name = values["name"] or _terms_text(layer, number_text)
    brief = Prose(f"{percent_text(layer.share)} quota share") if layer.quota_share else _terms_text(layer, short_amount)
    label = values["name"] or brief
    return replace(layer, name=str(name), label=label, reinstatements=rates, quote=quote, options=values["options"])


def _terms_text(layer: Layer, text: Callable[[float], str]) -> Prose:
    cover, start = (layer.annual_limit, layer.annual_deductible) if layer.stop_loss else (layer.limit, layer.attachment)
    return Prose(
        f"{text(cover) if cover < math.inf else 'Unlimited'} xs {text(start)}" + " stop-loss" * layer.stop_loss
    )


def _annual_limit(values: dict[str, Any]) -> float:
    limit, rates, given = values["limit"], values["reinstatements"], values["annual_limit"]
    if rates is None:
        return float(given or math.inf)
    if limit == math.inf:
        raise ModelError("need a limit to reinstate", "reinstatements")
    implied = float(as_typed(limit * (1 + len(rates))))
    if given is not None and not implied / TIE <= given <= implied * TIE:
        raise ModelError(
            f"is {number_text(given, 12)}, but the reinstatements make it {number_text(implied, 12)}; "
            "remove one or make them agree",
            "annual_limit",
        )
    return implied


def _corridor(ends: tuple[float, ...] | None, annual_limit: float) -> tuple[float, float] | None:
    if ends is None:
        return None
    if len(ends) != 2 or ends[0] * TIE >= ends[1]:
        raise ModelError("must be two amounts, from and to, with the smaller first", "corridor")
    if ends[0] * TIE >= annual_limit:
        raise ModelError(
            f"starts at {number_text(ends[0], 12)}, which the annual limit of {number_text(annual_limit, 12)} never "
            "lets the recovery pass",
            "corridor",
        )
    if not ends[0] and ends[1] * TIE >= annual_limit:
        raise ModelError(f"takes all of the annual limit of {number_text(annual_limit, 12)}", "corridor")
    return ends[0], ends[1]
