"""What each layer of one option pays and costs, and what is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.reinsurance.cession import Cession, LayerRecovery
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.premiums import Price, priced
from engine.analyses.reinsurance.principles import Pricing, loaded
from engine.analyses.reinsurance.structure import Structure
from engine.core.checks import at_most, equal, is_probability
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import Named, Summary, keyed, measure
from engine.model.inflated import AnyCompound
from engine.model.loss import ClaimTotal
from engine.model.occurrence import largest_quantiles, largest_tail
from engine.numerics import TIE, limits_allowed
from engine.solvers.solver import SolvedLoss

_INURING = "A stop-loss covers what is left after the per-claim layers."
_HEAVY = "The technical premium is infinite: its principle gives no finite price for so heavy a tail."
_UNPRICED = "The standard deviation is not known by this method, so its principle gives no premium."


@dataclass(frozen=True, eq=False)
class LayerSummary:
    """One layer's recovery, its price, and three chances for the year.

    `attaching` is the chance that it pays anything, `exhausting` that it uses up its annual limit, and `full_limit`
    that some claim reaches its top. The last two are None for a layer that has no such limit.
    """

    layer: Layer
    recovery: LossDistribution  # by the automatic method, even if the summary is by another
    summary: Summary
    price: Price
    attaching: Figure
    exhausting: Figure | None
    full_limit: Figure | None
    burning: Figure | None = None  # its mean recovery on the risk's own claims

    @property
    def mean(self) -> Figure:
        return self.summary.moments.figures["mean"]

    def as_dict(self) -> dict[str, Any]:
        chances = {
            "attachment_probability": self.attaching,
            # Users' programs rely on this key having the chance of a full-limit claim where there is no annual limit.
            "exhaustion_probability": self.exhausting or self.full_limit or UNKNOWN,
            "full_limit_probability": self.full_limit or UNKNOWN,
        }
        burning = {"burning_cost": self.burning} if self.burning else {}
        return self.summary.as_dict() | keyed(**self.price.figures, **chances, **burning)


@dataclass(frozen=True, eq=False)
class Tower:
    """The layers of one `option`, on the total or on one risk, whose `claims` it then has."""

    layers: tuple[LayerSummary, ...]
    gross: Summary
    ceded: Summary
    net: Summary
    option: str = ""
    pricing: Pricing | None = None
    claims: Cession | None = None

    def as_dict(self) -> dict[str, Any]:
        layers = [layer.as_dict() for layer in self.layers]
        return {"layers": layers, "ceded": self.ceded.as_dict(), "net": self.net.as_dict()}

    def titled(self, title: str) -> str:
        return f"{title} ({self.option})" if self.option else title

    def checked(self, jointly: bool = True) -> Tower:
        """The three are of the same years only if they were found `jointly`, which under a copula they are not."""
        return replace(self, net=self.net.warned(*_breaches(self, jointly)))


def cost_of(layers: Sequence[LayerSummary]) -> Figure:
    costs = [each.price.cost for each in layers]
    return replace(sum(costs, Figure(0.0)), scale=sum(cost.scale for cost in costs))


def summarised(name: str, found: SolvedLoss, question: Question, further: Sequence[Named] = ()) -> Summary:
    return measure(name, found.method, found.distribution, question, found.reference, further=further, dear=True)


@limits_allowed
def cede(cession: Cession, structure: Structure, gross: Summary, pricing: Pricing | None, question: Question) -> Tower:
    """`gross` is only for checking the results against, and for showing beside them."""
    described, reaching = [], structure.reaching
    for layer in structure.layers:
        full_limit = (
            _full_limit_chance(layer, ClaimTotal(cession.losses.risk, reaching[layer]).claims)
            if layer in reaching
            else None
        )
        own = describe(layer, cession.paid[layer], pricing, question, full_limit)
        described.append(replace(own, summary=own.summary.warned(*[_INURING] * (layer.stop_loss and bool(reaching)))))
    ceded, net = summarised("Ceded", cession.ceded, question), summarised("Net", cession.net, question)
    net = net.with_largest(largest_quantiles(cession.claims, question.levels, structure.of_claim))
    tower = Tower(tuple(described), gross, ceded, net, pricing=pricing, claims=cession).checked()
    paid = sum((layer.mean for layer in described), Figure(0.0))
    unequal = equal(("the layers' expected loss", paid), ("the ceded mean", ceded.moments.figures["mean"]))
    return replace(tower, net=tower.net.warned(*unequal))


@limits_allowed
def describe(
    layer: Layer, recovery: LayerRecovery, pricing: Pricing | None, question: Question, full_limit: Figure | None = None
) -> LayerSummary:
    """Return a layer's figures, from its recovery. `full_limit` is the chance that some claim reaches its top."""
    tell(f"Layer {layer.name}")
    found = recovery.solution
    cover = float(layer.annual(math.inf))

    def chance(figure: Callable[[LossDistribution], Figure]) -> Figure:
        own = figure(found.distribution)
        return own.against(figure(found.reference)) if found.reference else own

    price = price_of(layer, recovery, pricing, question)
    attaching = chance(lambda loss: loss.tail(0.0))
    exhausting = chance(lambda loss: loss.mass(cover)) if cover < math.inf else None
    of_what = {"attaching": attaching, "exhausting": exhausting, "a full-limit claim": full_limit}
    chances = [(f"the chance of {what}", figure) for what, figure in of_what.items() if figure]
    prices = [(f"the {key.replace('_', ' ')}", figure) for key, figure in price.figures.items() if key != "premium"]
    own = summarised(layer.name, found, question, [*prices, *chances])
    own = own.warned(*(breach for named in chances for breach in is_probability(named)))
    technical = price.technical_premium.value
    own = own.warned(*[_HEAVY] * (technical == math.inf > own.moments.mean), *[_UNPRICED] * math.isnan(technical))
    return LayerSummary(layer, found.best, own, price, attaching, exhausting, full_limit)


@limits_allowed
def price_of(layer: Layer, recovery: LayerRecovery, pricing: Pricing | None, question: Question) -> Price:
    def price(loss: LossDistribution) -> Price:
        return priced(layer, loss, loaded(pricing, loss, recovery.far_tail, question.digits))

    found = recovery.solution
    return price(found.distribution).against(price(found.reference)) if found.reference else price(found.distribution)


def _full_limit_chance(layer: Layer, claims: AnyCompound) -> Figure | None:
    """Return the chance that some claim in the year reaches the top of the layer, or None if it has no top."""
    if layer.limit == math.inf:
        return None
    chances, errors = largest_tail(claims, np.array([(layer.attachment + layer.limit) / TIE**3]))
    return Figure(float(chances[0]), float(errors[0]))


def _breaches(tower: Tower, jointly: bool) -> list[str]:
    """What must be true between the gross, the ceded and the net."""
    whole, ceded, net = (summary.moments.figures for summary in (tower.gross, tower.ceded, tower.net))
    found = equal(("the ceded and net means together", ceded["mean"] + net["mean"]), ("the gross mean", whole["mean"]))
    if not jointly:
        return found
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
