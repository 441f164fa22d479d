"""The portfolio after reinsurance: the total of the risks' nets, any stop-losses on that, and the ceded total."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.portfolio.joining import Joined, Shares, drawn_sum, join
from engine.analyses.portfolio.total import Total, allocate
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.far_tail import FarTail
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.routes import Cession, Found, NetOutgo, drawn
from engine.analyses.reinsurance.structure import WHOLE, Structure
from engine.analyses.reinsurance.tower import Tower, describe, summarised
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import tell
from engine.distributions.comonotonic import Comonotonic
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import Summary
from engine.methods.auto import Inversion
from engine.model import moments
from engine.model.census import Census
from engine.model.dependence import Dependence
from engine.model.independent_sum import IndependentSum
from engine.numerics import limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.independent.stand_ins import as_compounds, as_one_claim
from engine.solvers.sampling.claim_years import sample
from engine.solvers.sampling.outcome import Outcome
from engine.solvers.sampling.ranked import Sum
from engine.solvers.sampling.strata import TooMany
from engine.solvers.sampling.tail_years import TailYears
from engine.solvers.tower.form import ClaimTotals, TowerForm

_OWN_RANKS = "The dependence joins the risks' recoveries here, so these are not the years of the gross or of the net"
_GUIDE = (
    "Its VaR, ES and sd are only a guide, and their errors do not cover this: the stop-loss pays in the nets' bad "
    "years, and each risk's recoveries are taken to be large in just the years when its net is."
)

LayerPremiums = tuple[Structure, dict[Layer, Ramp]]  # some layers, and each one's premium from its recovery


@dataclass(frozen=True, eq=False)
class NetTotal:
    """The `tower` has the layers on the total. `total` is its net again, with each risk's contribution."""

    tower: Tower
    total: Total

    def as_dict(self) -> dict[str, Any]:
        return self.tower.as_dict() | {"net": self.total.as_dict()}


@dataclass(frozen=True, eq=False)
class _Side:
    """A risk's net or its recoveries: the distribution and, if it has layers, the same as a function of its claims."""

    risk: Risk
    loss: LossDistribution
    outcome: Outcome | None

    @property
    def hides_factors(self) -> bool:
        """Whether the risk shares a factor that its distribution no longer shows, because of annual terms."""
        parts = as_compounds(self.loss, shared=True)
        # The outcome may have been computed for an identical risk, whose claims are then the ones to compare with.
        claims = next(iter(self.outcome.linear)).claims if self.outcome else self.risk.compound
        plain = parts is not None and all(
            part.usual.collective.frequency is claims.usual.collective.frequency or isinstance(part.usual, Census)
            for part in parts
        )
        return self.risk.shares_factors and not plain

    def drawable(self, question: Question) -> Outcome:
        return self.outcome or Outcome.of(ClaimTotals(self.risk.compound, question.effort), TowerForm(WHOLE))


class _Nets(NamedTuple):
    """`cessions` are of the risks that have layers, by their places."""

    cessions: dict[int, Cession]
    risks: list[_Side]
    joined: Joined


def _own_nets(calculator: Calculator, option: str) -> tuple[dict[int, Cession], list[_Side]]:
    """Return the cessions of the risks that have layers, by their places, and the net of every risk."""
    study, cessions = calculator.contents, {}
    for k, risk in enumerate(study.risks):
        if (programme := reinsurance.ANALYSIS.input_of(risk)) and programme.structure(option).layers:
            cessions[k] = programme.cession(calculator, k, option)
    risks = [
        _Side(risk, cessions[k].net.best, cessions[k].left)
        if k in cessions
        else _Side(risk, calculator.automatic(k), None)
        for k, risk in enumerate(study.risks)
    ]
    return cessions, risks


def _nets(calculator: Calculator, dependence: Dependence, structure: Structure, option: str) -> _Nets:
    cessions, risks = _own_nets(calculator, option)
    tell("Net total")
    ramps = [structure.kept, *structure.of_total.values()]
    question = _pulled_back(calculator.contents.question, ramps)
    return _Nets(cessions, risks, _joined(risks, dependence, question, ramps))


@limits_allowed
def net_loss(calculator: Calculator, dependence: Dependence, layers: Sequence[Layer], option: str) -> LossDistribution:
    """The net total's distribution alone."""
    structure = Structure(layers)
    return Found(_nets(calculator, dependence, structure, option).joined.total).mapped(structure.kept).distribution


@limits_allowed
def net_outgo(
    calculator: Calculator, dependence: Dependence, option: str, premiums: Mapping[int | None, LayerPremiums]
) -> LossDistribution | None:
    """Return the distribution of the net total plus the premiums that move with the year.

    `premiums` has those of each risk's layers by the risk's place, and those of the total's under None. Return None
    where a stop-loss on the total and the risks' premiums are both needed, and the dependence gives them no one year.
    """
    question = replace(calculator.contents.question, amounts=())
    cessions, risks = _own_nets(calculator, option)
    stop_losses, on_total = premiums.get(None, (Structure([]), {}))
    of_total = sum((on_total[layer].of(ramp) for layer, ramp in stop_losses.of_total.items()), stop_losses.kept)
    own = {
        k: NetOutgo(each, *premiums[k]) for k, each in cessions.items() if any(x.terms for x in premiums[k][1].values())
    }
    tell("Net with premiums")
    if not (own and stop_losses.layers):
        for k, outgo in own.items():
            risks[k] = _Side(risks[k].risk, outgo.distribution(question), outgo.outcome)
        return Found(_joined(risks, dependence, question, [of_total]).total).mapped(of_total).distribution
    if not (dependence.apart or dependence.factored or len(risks) == 1):
        return None
    whole = _with_function_of_total([each.premiums for each in own.values()], risks, of_total, question)
    return drawn(whole, [WHOLE], question, question.effort.is_first_look)[0].distribution


@limits_allowed
def net_total(
    calculator: Calculator, dependence: Dependence, layers: Sequence[Layer], gross: Summary, option: str
) -> NetTotal:
    study = calculator.contents
    question, structure, shown = study.question, Structure(layers), calculator.every_gross()
    for k, risk in enumerate(study.risks):
        if (programme := reinsurance.ANALYSIS.input_of(risk)) and programme.structure(option).layers:
            shown[k] = replace(programme.tower(calculator, k, option).net, name=risk.name)
    cessions, risks, joined = _nets(calculator, dependence, structure, option)
    nets = [each.loss for each in risks]
    subject = Found(joined.total, joined.method)

    def far_tail(terms: Ramp) -> FarTail:
        return FarTail.of([each.drawable(question) for each in risks], joined.total.mean.value, terms)

    paid = {
        layer: replace(subject.mapped(ramp), far_tail=partial(far_tail, ramp))
        for layer, ramp in structure.of_total.items()
    }
    pricing = read_pricing(study.table)
    described = tuple(describe(layer, paid[layer], pricing, question) for layer in layers)
    total = allocate("Net", joined, nets, shown, question, structure.kept)
    tell("Ceded total")
    found = _ceded(risks, cessions, subject, structure.kept.rest(), dependence, question)
    ceded = summarised("Ceded", found, question)
    jointly = dependence.apart or dependence.factored
    if not jointly and len(nets) > 1 and len(cessions) + bool(layers) > 1:
        ceded = ceded.warned(_GUIDE) if layers else replace(ceded, description=f"{ceded.description}. {_OWN_RANKS}")
    tower = Tower(described, gross, ceded, total.summary, option, pricing)
    tower = tower.checked(jointly)
    return NetTotal(tower, replace(total, summary=tower.net))


def _joined(sides: Sequence[_Side], dependence: Dependence, question: Question, views: Sequence[Ramp]) -> Joined:
    """Annual terms hide a risk's factors from the transforms, so its years are then drawn with the others'."""
    losses = [each.loss for each in sides]
    if len(sides) == 1 or not dependence.factored or not any(each.hides_factors for each in sides):
        return join(losses, dependence, question)
    outcomes, tail = [each.drawable(question) for each in sides], TailYears(question.some_levels)
    whole = replace(reduce(add, outcomes), mean=sum((loss.mean for loss in losses), Figure(0.0)))
    try:
        total = sample(whole, question, views, (outcomes, tail.add))
    except TooMany:
        (found,) = drawn(whole, [WHOLE], question, plainly=True)
        return Joined(found.distribution, lambda: [[UNKNOWN] * len(sides) for _ in question.levels], found.method)

    def shares() -> Shares:
        premiums = [loss.stop_loss(tail.cap) for loss in losses]
        rows = (tail.shares(total, level, premiums) for level in question.levels)
        return [[x + Figure(0.0, total.blur(x.value)) for x in row] for row in rows]

    return Joined(total, shares)


def _pulled_back(question: Question, ramps: Sequence[Ramp]) -> Question:
    """With the amounts of the total that its functions will ask about."""
    asked = np.array([0.0, *question.amounts])
    amounts = np.concatenate([part for ramp in ramps for part in (ramp.last_at(asked), ramp.corners)])
    return replace(question, amounts=tuple(np.unique(amounts[np.isfinite(amounts)]).tolist()))


def _ceded(
    risks: Sequence[_Side],
    cessions: dict[int, Cession],
    subject: Found,
    covered: Ramp,
    dependence: Dependence,
    question: Question,
) -> Found:
    """`covered` is what the stop-losses pay of the `subject`, which is the total of the nets."""
    own, on_total = {k: cession.ceded.best for k, cession in cessions.items()}, subject.mapped(covered)
    nothing, nets = Inversion(IndependentSum([]), question.effort), [each.loss for each in risks]
    if not cessions:
        return on_total if covered.terms else Found(nothing)
    if not covered.terms and len(own) == 1:
        return next(iter(cessions.values())).ceded
    recoveries = [own.get(k, nothing) for k in range(len(nets))]
    if not covered.terms:
        sides = [_Side(risks[k].risk, own[k], cessions[k].recovered) for k in cessions]
        joined = (
            _joined(sides, dependence, question, [WHOLE])
            if dependence.factored
            else join(recoveries, dependence, question)
        )
        return Found(joined.total, joined.method)
    mean = sum((loss.mean for loss in own.values()), on_total.distribution.mean)
    if dependence.apart or dependence.factored or len(nets) == 1:
        whole = _with_function_of_total([each.recovered for each in cessions.values()], risks, covered, question)
        return drawn(replace(whole, mean=mean), [WHOLE], question, question.effort.is_first_look)[0]
    if dependence.together:
        return Found(Comonotonic([*own.values(), on_total.distribution]))
    joined = drawn_sum(Sum(recoveries, nets, covered, mean), dependence, question)
    return Found(joined.total, joined.method)


def _with_function_of_total(own: Sequence[Outcome], risks: Sequence[_Side], ramp: Ramp, question: Question) -> Outcome:
    """Return the sum of some of the risks' `own` outcomes, plus a function of the total of all their nets.

    The risks with no layers and no factors are drawn together as one claim, which takes far fewer coordinates than
    their own claims would. That claim's far tail is one atom, so the variance must come from the risks themselves.
    """

    def whole(nets: Sequence[Outcome]) -> Outcome:
        return reduce(add, own, reduce(add, nets).mapped(ramp))

    linked = [each.drawable(question) for each in risks if each.outcome or each.risk.shares_factors]
    others = [each for each in risks if not (each.outcome or each.risk.shares_factors)]
    if not others:
        return whole(linked)
    total = join([each.loss for each in others], Dependence("independent"), question).total
    claim, untabled_chance = as_one_claim(total, question)
    as_one = replace(
        Outcome.of(ClaimTotals(claim, question.effort), TowerForm(WHOLE)), bounds=(claim.bottom, total.bounds[1])
    )
    share_of_far_tail = ramp.stretches[-1][2]
    of_others = [each.loss.moments.mapped(share_of_far_tail) for each in others if share_of_far_tail]
    heavy = moments.add([whole(linked).heavy, *of_others])
    return replace(whole([*linked, as_one]), exact_heavy=heavy, untabled_chance=untabled_chance)
