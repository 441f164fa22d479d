"""What each layer of a tower pays, and what is left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.reinsurance.contract import Layer, Programme
from engine.analyses.reinsurance.mapped import Mapped
from engine.analyses.reinsurance.routes import Found, Routes
from engine.analyses.reinsurance.side import Sums
from engine.core.checks import at_most, equal, is_probability
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.core.progress import tell
from engine.methods.aggregate import Aggregate
from engine.methods.question import Question
from engine.methods.summary import Named, Summary, keyed, measure
from engine.model.compound import Compound
from engine.numerics import TIE, limits_allowed

_INURING = "A stop-loss covers what is left after the per-claim layers."


@dataclass(frozen=True, eq=False)
class LayerSummary:
    """`exhausting` is the chance of using up the annual limit; with none, of a claim going through the top."""

    layer: Layer
    summary: Summary
    premium: Figure
    attaching: Figure
    exhausting: Figure
    burning: Figure | None = None  # its mean recovery on the risk's own claims

    @property
    def mean(self) -> Figure:
        return self.summary.moments.figures["mean"]

    def as_dict(self) -> dict[str, Any]:
        chances = {"attachment_probability": self.attaching, "exhaustion_probability": self.exhausting}
        burning = {"burning_cost": self.burning} if self.burning else {}
        return self.summary.as_dict() | keyed(premium=self.premium, **chances, **burning)


@dataclass(frozen=True, eq=False)
class Tower:
    layers: tuple[LayerSummary, ...]
    gross: Summary
    ceded: Summary
    net: Summary

    def as_dict(self) -> dict[str, Any]:
        layers = [layer.as_dict() for layer in self.layers]
        return {"layers": layers, "ceded": self.ceded.as_dict(), "net": self.net.as_dict()}


@limits_allowed
def cede(compound: Compound, programme: Programme, gross: Summary, question: Question) -> Tower:
    """`gross` is only for checking the results against, and for showing beside them."""
    layers = programme.layers

    def summarised(name: str, found: Found, further: Sequence[Named] = ()) -> Summary:
        return measure(name, found.method, found.distribution, question, found.reference, further=further)

    sums = Sums(compound, question.digits)
    paid, ceded, net = Routes(sums, layers, programme.net_method, question).results()
    described = []
    for layer, found in zip(layers, paid, strict=True):
        tell(f"Layer {layer.name}")
        premium, attaching, exhausting = _layer_figures(layer, found, compound)
        chances = [("the chance of attaching", attaching), ("the chance of exhausting", exhausting)]
        own = summarised(layer.name, found, [("the pure premium", premium), *chances])
        own = own.warned(*[_INURING] * (layer.stop_loss and not all(each.stop_loss for each in layers)))
        own = own.warned(*is_probability(chances[0]), *is_probability(chances[1]))
        described.append(LayerSummary(layer, own, premium, attaching, exhausting))
    tower = Tower(tuple(described), gross, summarised("Ceded", ceded), summarised("Net", net))
    return replace(tower, net=tower.net.warned(*_breaches(tower)))


def _layer_figures(layer: Layer, found: Found, compound: Compound) -> tuple[Figure, Figure, Figure]:
    """The pure premium, and the chances of attaching and of exhausting."""
    paid, rate = found.distribution, Figure(1.0)  # the premium received for each unit of initial premium
    for k, price in enumerate(layer.reinstatements):
        assert isinstance(paid, Mapped)  # only a stop-loss is ever simulated, and it has no reinstatements
        start = layer.annual_deductible + k * layer.limit
        rate += paid.between(start, start + layer.limit).times(price / (layer.share * layer.limit))
    mean = paid.moments.figures["mean"]
    premium = Figure(mean.value / rate.value, (mean.error + mean.value * rate.error / rate.value) / rate.value)

    def chances(distribution: Aggregate) -> tuple[Figure, Figure]:
        cover = float(layer.annual(math.inf))
        return distribution.tail(0.0), distribution.mass(cover) if cover < math.inf else _through(layer, compound)

    attaching, exhausting = chances(paid)
    if found.reference:
        attaching, exhausting = map(Figure.against, (attaching, exhausting), chances(found.reference))
    return premium, attaching, exhausting


def _through(layer: Layer, compound: Compound) -> Figure:
    """The chance that a claim reaches the top of the layer."""
    if layer.limit == math.inf:
        return UNKNOWN
    top, severity = layer.attachment + layer.limit, compound.severity
    reaching = severity.continuous.sf(top) + severity.masses[severity.amounts * TIE >= top].sum()
    chance = -float(np.expm1(compound.frequency.log_pgf(np.minimum(reaching, 1.0)))) + 0.0
    return Figure(chance, 1e-11 * chance)


def _breaches(tower: Tower) -> list[str]:
    """What must be true between the gross, the ceded and the net."""
    whole, ceded, net = (summary.moments.figures for summary in (tower.gross, tower.ceded, tower.net))
    layers = sum((layer.mean for layer in tower.layers), Figure(0.0))
    found = equal(("the layers' expected loss", layers), ("the ceded mean", ceded["mean"]))
    found += equal(("the ceded and net means together", ceded["mean"] + net["mean"]), ("the gross mean", whole["mean"]))
    gap = whole["sd"] - net["sd"]
    found += at_most(
        ("the gap between the gross and net sd", Figure(abs(gap.value), gap.error)), ("the ceded sd", ceded["sd"])
    )
    cover = "the cover", Figure(tower.ceded.distribution.bounds[1])
    for before, after in zip(tower.gross.levels, tower.net.levels, strict=True):
        for name, high, low in (("VaR", before.var, after.var), ("ES", before.es, after.es)):
            at = f"{name} at {level_text(before.level)}"
            found += at_most((f"the net {at}", low), ("the gross", high))
            found += at_most((f"the relief of {at}", replace(high - low, scale=high.value)), cover)
    return found
