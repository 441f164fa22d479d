"""The figures of a set of reinsurance layers: what each pays and costs, the ceded total, and the net that is left.

The distributions come here already solved. This module reads from them the figures that the study's `Question` asks
for, each with its error, and prices the layers. It also checks that the gross, ceded and net figures agree with each
other, and adds a warning wherever they do not.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.reinsurance.cession import Cession, LayerRecovery
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.experience import LayerExperience
from engine.analyses.reinsurance.fit_intervals import TowerIntervals
from engine.analyses.reinsurance.premiums import Price, priced
from engine.analyses.reinsurance.principles import Pricing, loaded
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.transfer import RiskTransfer, risk_transfer
from engine.core.checks import at_most, equal, is_probability
from engine.core.figure import UNKNOWN, Figure, number_text
from engine.core.lazy import cached_property
from engine.core.levels import level_text
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import Named, Summary, keyed, measure
from engine.model.inflated import AnyCompound
from engine.model.loss import ClaimTotal
from engine.model.occurrence import largest_quantiles, largest_tail
from engine.model.tables.reach import about_tables
from engine.model.tables.table import ModelTable
from engine.numerics import TIE_RATIO, limits_allowed
from engine.solvers.solver import SolvedLoss

# The claims that fall short of a layer's top by at most this ratio show how many lie within a rounding of it, which is
# a thousand times nearer.
_BELOW_THE_TOP = TIE_RATIO**3000
# An ordinary density gives those claims less than this chance, and they are then left out of the error.
_MOST_USUALLY_JUST_SHORT = 1e-7
# A layer that expects more than this multiple of its subject premium suggests that the premium is in other units.
_MOST_LOSS_FOR_SUBJECT = 5
# The figures of a price whose digits are checked. The others hold as many digits as one of these or the mean.
_CHECKED_PRICES = ("technical_premium", "rate_on_line", "expected_premium", "expected_commission", "cost")

_AFTER_PER_CLAIM_LAYERS = (
    "This stop-loss applies to the year's total net of the per-claim layers, not to the gross total."
)
_OUT_OF_REACH = (
    "No loss of the {} reaches the top of this layer. If larger losses can happen, its expected loss and its "
    "technical premium are too low."
)
_INFINITE_PREMIUM = (
    "The technical premium is infinite, because the tail is too heavy for this pricing principle. Give the layer a "
    "limit, or choose another principle."
)
_NO_PREMIUM_IS_ENOUGH = (
    "No premium is enough for the reinsurer, since brokerage and commission take all or nearly all of it. Lower them, "
    "or enter a quoted premium."
)
_SMALL_SUBJECT_PREMIUM = (
    "The layer's expected loss is many times the subject premium of {}. Check that the premium and the claims are in "
    "the same units."
)
_EXPENSES_INCLUDED = (
    "Claim expenses are counted as part of the loss. They cannot be shared pro rata, since the covered losses do not "
    "all have the same rate of claim expenses. To accept this and remove the warning, set Claim expenses to "
    '"included".'
)
_UNKNOWN_PREMIUM = (
    "There is no technical premium, because the layer's standard deviation could not be computed. Choose another "
    "pricing principle."
)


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
    experience: LayerExperience | None = None  # what it would have paid on the risk's own claims

    @property
    def burning(self) -> Figure | None:
        return self.experience.burning if self.experience else None

    @property
    def mean(self) -> Figure:
        return self.summary.moments.figures["mean"]

    @cached_property
    def transfer(self) -> RiskTransfer:
        """The chance that the reinsurer makes a loss, and its expected deficit."""
        return risk_transfer(self.layer, self.price, self.recovery)

    def as_dict(self) -> dict[str, Any]:
        chances = {
            "attachment_probability": self.attaching,
            # Users' programs rely on this key having the chance of a full-limit claim where there is no annual limit.
            "exhaustion_probability": self.exhausting or self.full_limit or UNKNOWN,
            "full_limit_probability": self.full_limit or UNKNOWN,
            "loss_probability": self.transfer.loss_probability,
            "erd": self.transfer.erd,
            "ten_percent_loss_probability": self.transfer.ten_percent_loss_probability,
        }
        experience = self.experience.as_dict() if self.experience else {}
        return self.summary.as_dict() | keyed(**self.price.figures, **chances) | experience


@dataclass(frozen=True, eq=False)
class Tower:
    """The figures of one `option`, which is one alternative set of layers, on one risk or on the study's total.

    `gross` is the loss before reinsurance, `ceded` is what all the `layers` pay, and `net` is the rest. `pricing` is
    the study's premium principle. A tower on one risk keeps its solved distributions in `cession`, and has
    the risk's table of `rows` if that is its model. The `intervals` of a fitted risk are added once they are known.
    """

    layers: tuple[LayerSummary, ...]
    gross: Summary
    ceded: Summary
    net: Summary
    option: str = ""
    pricing: Pricing | None = None
    cession: Cession | None = None
    rows: ModelTable | None = None
    intervals: TowerIntervals | None = None

    def as_dict(self) -> dict[str, Any]:
        layers = [layer.as_dict() for layer in self.layers]
        figures = {"layers": layers, "ceded": self.ceded.as_dict(), "net": self.net.as_dict()}
        return self.intervals.added_to(figures) if self.intervals else figures

    @property
    def subject_premium(self) -> float | None:
        """The premium on which the layers' rates are charged, if they all have the same."""
        premiums = {result.layer.quote.subject_premium for result in self.layers}
        return premiums.pop() if len(premiums) == 1 else None

    def titled(self, title: str) -> str:
        """Return a title with the option's name after it, if it has one."""
        return f"{title} ({self.option})" if self.option else title

    def checked(self, jointly: bool = True) -> Tower:
        """Return the tower with a warning on its net for each way in which the gross, ceded and net disagree.

        Unless they were found `jointly`, from the same years, only their means are compared. Under a copula they are
        not. A level that lies beyond a table for the gross does so for the ceded and the net too.
        """
        beyond = about_tables(self.gross.warnings)
        net = self.net.warned(*beyond, *_inconsistencies(self, jointly))
        return replace(self, ceded=self.ceded.warned(*beyond), net=net)


def cost_of(layers: Sequence[LayerSummary]) -> Figure:
    """Return the layers' total cost: their expected premiums, less commissions and recoveries."""
    costs = [layer.price.cost for layer in layers]
    return replace(sum(costs, Figure(0.0)), scale=sum(cost.scale for cost in costs))


def summarised(name: str, solution: SolvedLoss, question: Question, further: Sequence[Named] = ()) -> Summary:
    """Return the figures that the question asks of a solved loss. `further` figures have their digits checked too."""
    return measure(
        name,
        solution.method,
        solution.distribution,
        question,
        solution.reference,
        further=further,
        digits_are_costly=True,
        technique=solution.technique,
    )


@limits_allowed
def tower_of(
    cession: Cession,
    structure: Structure,
    gross: Summary,
    pricing: Pricing | None,
    question: Question,
    rows: ModelTable | None = None,
) -> Tower:
    """Return the figures of one risk's layers. `gross` is only checked against them and shown beside them."""
    reaching = structure.reaching
    layers = []
    for layer in structure.layers:
        full_limit = None
        if layer in reaching:
            full_limit = _full_limit_chance(layer, ClaimTotal(cession.losses.risk, reaching[layer]).claims)
        result = describe(layer, cession.paid[layer], pricing, question, full_limit)
        if layer.stop_loss and reaching:
            result = replace(result, summary=result.summary.warned(_AFTER_PER_CLAIM_LAYERS))
        if rows and rows.has_last_loss and _top_is_out_of_reach(result):
            result = replace(result, summary=result.summary.warned(_OUT_OF_REACH.format(rows.label.lower())))
        layers.append(result)
    ceded = summarised("Ceded", cession.ceded, question)
    net = summarised("Net", cession.net, question)
    if cession.losses.has_claims and (rows is None or rows.has_claims):
        net = net.with_largest(largest_quantiles(cession.claims, question.levels, structure.net_of_claim))
    tower = Tower(tuple(layers), gross, ceded, net, pricing=pricing, cession=cession, rows=rows).checked()
    expected_loss = sum((result.mean for result in layers), Figure(0.0))
    warnings = equal(("the layers' expected loss", expected_loss), ("the ceded mean", ceded.moments.figures["mean"]))
    return replace(tower, net=tower.net.warned(*warnings))


@limits_allowed
def describe(
    layer: Layer, recovery: LayerRecovery, pricing: Pricing | None, question: Question, full_limit: Figure | None = None
) -> LayerSummary:
    """Return a layer's figures, from its recovery. `full_limit` is the chance that some claim reaches its top."""
    report_progress(f"Layer {layer.name}")
    solution = recovery.solution
    cover = float(layer.annual(math.inf))

    def chance(read_from: Callable[[LossDistribution], Figure]) -> Figure:
        figure = read_from(solution.distribution)
        return figure.against(read_from(solution.reference)) if solution.reference else figure

    price = price_of(layer, recovery, pricing, question)
    attaching = chance(lambda loss: loss.tail(0.0))
    exhausting = chance(lambda loss: loss.mass(cover)) if cover < math.inf else None
    chance_of = {"attaching": attaching, "exhausting": exhausting, "a full-limit claim": full_limit}
    chances = [(f"the chance of {what}", figure) for what, figure in chance_of.items() if figure]
    prices = [(f"the {key.replace('_', ' ')}", price.figures[key]) for key in _CHECKED_PRICES]
    if price.required_premium is not price.technical_premium:
        prices.append(("the required premium", price.required_premium))
    summary = summarised(layer.name, solution, question, [*prices, *chances])
    warnings = [warning for named in chances for warning in is_probability(named)]
    if price.technical_premium.value == math.inf and summary.moments.mean < math.inf:
        warnings.append(_INFINITE_PREMIUM)
    if math.isnan(price.technical_premium.value):
        warnings.append(_UNKNOWN_PREMIUM)
    if layer.quote.is_technical and price.technical_premium.value < price.required_premium.value == math.inf:
        warnings.append(_NO_PREMIUM_IS_ENOUGH)
    subject = layer.quote.subject_premium
    if subject and _MOST_LOSS_FOR_SUBJECT * layer.share * subject < summary.moments.mean < math.inf:
        warnings.append(_SMALL_SUBJECT_PREMIUM.format(number_text(subject, 12)))
    if layer.alae_is_assumed:
        warnings.append(_EXPENSES_INCLUDED)
    return LayerSummary(layer, solution.best, summary.warned(*warnings), price, attaching, exhausting, full_limit)


@limits_allowed
def price_of(layer: Layer, recovery: LayerRecovery, pricing: Pricing | None, question: Question) -> Price:
    """Return a layer's price. If its solution has a more accurate reference, the errors are measured from that."""

    def price_from(loss: LossDistribution) -> Price:
        return priced(layer, loss, loaded(pricing, loss, recovery.far_tail, question.digits))

    solution = recovery.solution
    price = price_from(solution.distribution)
    return price.against(price_from(solution.reference)) if solution.reference else price


def _full_limit_chance(layer: Layer, claims: AnyCompound) -> Figure | None:
    """Return the chance that some claim in the year reaches the top of the layer, or None if it has no top."""
    if layer.limit == math.inf:
        return None
    top = layer.attachment + layer.limit
    chances, errors = largest_tail(claims, top / np.array([TIE_RATIO**3, _BELOW_THE_TOP]))
    # Claims within a rounding of the top count as reaching it. If their density is infinite there, they are many.
    just_short = float(chances[1] - chances[0])
    return Figure(float(chances[0]), float(errors[0]) + 2 * just_short * (just_short > _MOST_USUALLY_JUST_SHORT))


def _top_is_out_of_reach(result: LayerSummary) -> bool:
    """Return whether no claim can reach the top of a layer, or no year that of a stop-loss, or it never pays at all."""
    at_top = result.exhausting if result.layer.stop_loss else result.full_limit
    chance = at_top or result.attaching
    return not (chance.value or chance.error)


def _inconsistencies(tower: Tower, jointly: bool) -> list[str]:
    """Return a warning for each relation that must hold between the gross, the ceded and the net, and does not."""
    gross, ceded, net = (summary.moments.figures for summary in (tower.gross, tower.ceded, tower.net))
    warnings = equal(
        ("the ceded and net means together", ceded["mean"] + net["mean"]), ("the gross mean", gross["mean"])
    )
    if not jointly:
        return warnings
    gap = gross["sd"] - net["sd"]
    warnings += at_most(
        ("the gap between the gross and net standard deviations", Figure(abs(gap.value), gap.error)),
        ("the ceded standard deviation", ceded["sd"]),
    )
    cover = "the cover", Figure(tower.ceded.distribution.bounds[1])
    for before, after in zip(tower.gross.levels, tower.net.levels, strict=True):
        for name, high, low in (("VaR", before.var, after.var), ("ES", before.es, after.es)):
            at = f"{name} at {level_text(before.level)}"
            warnings += at_most((f"the net {at}", low), ("the gross", high))
            warnings += at_most((f"the relief of {at}", replace(high - low, scale=high.value)), cover)
    return warnings
