"""The portfolio after reinsurance: the total of the risks' nets, any stop-losses on that, and the ceded total.

Under a copula, the nets are joined by their own ranks and the recoveries by theirs. Those totals are then not of the
same years as the gross total, and the ceded total says so.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.risk_losses import RiskLoss, gross_loss, joined, planner_for
from engine.analyses.portfolio.total import Total, allocate
from engine.analyses.reinsurance.cession import Cession, LayerRecovery
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.far_tail import FarTail
from engine.analyses.reinsurance.losses import MovingPremiums
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower, describe, summarised
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.summary import Summary
from engine.model.dependence import INDEPENDENT, Dependence
from engine.model.loss import total_of
from engine.numerics import limits_allowed
from engine.solvers.plan import Planner

_OWN_RANKS = "The dependence joins the risks' recoveries here, so these are not the years of the gross or of the net"
_GUIDE = (
    "Its VaR, ES and sd are only a guide, and their errors do not cover this: the stop-loss pays in the nets' bad "
    "years, and each risk's recoveries are taken to be large in just the years when its net is."
)


@dataclass(frozen=True, eq=False)
class NetTotal:
    """The study's total under one option.

    The `tower` has the layers on the total, with the gross, ceded and net totals. `total` is the net total again, with
    each risk's contribution to it.
    """

    tower: Tower
    total: Total

    def as_dict(self) -> dict[str, Any]:
        return self.tower.as_dict() | {"net": self.total.as_dict()}


class ReinsuredPortfolio:
    """A study's risks under one `option`, which has these stop-loss `layers` on their total."""

    def __init__(self, calculator: Calculator, dependence: Dependence, layers: Sequence[Layer], option: str) -> None:
        self._calculator = calculator
        self._question = calculator.contents.question
        self._structure = Structure(layers)
        self._option = option
        risks = calculator.contents.risks
        self._dependence = dependence if len(risks) > 1 else INDEPENDENT
        programmes = {index: reinsurance.ANALYSIS.input_of(risk) for index, risk in enumerate(risks)}
        # These two have only the risks with layers in this option, by their indexes.
        self._programmes = {k: each for k, each in programmes.items() if each and each.structure(option).layers}
        self._cessions: dict[int, Cession] = {
            index: programme.cession(calculator, index, option) for index, programme in self._programmes.items()
        }
        self._nets = [self._net_of(index) for index in range(len(risks))]
        self._subject = joined(self._nets, self._dependence)

    @limits_allowed
    def net_loss(self) -> LossDistribution:
        """Return the distribution of the net total alone, which is quicker than all the figures of `net_total`."""
        report_progress("Net total")
        return planner_for(self._nets, self._question).solve(self._subject.under(self._structure.kept)).distribution

    @limits_allowed
    def net_total(self, gross: Summary) -> NetTotal:
        """Return all the figures of the total, beside its `gross` ones."""
        question = self._question
        structure = self._structure
        shown = self._calculator.every_gross()
        for index, programme in self._programmes.items():
            net = programme.tower(self._calculator, index, self._option).net
            shown[index] = replace(net, name=shown[index].name)

        report_progress("Net total")
        planner = planner_for(self._nets, question)
        _, *paid = planner.solve_under(self._subject, [structure.kept, *structure.yearly_recoveries.values()])
        nets = [net.loss for net in self._nets]
        recoveries = {
            layer: LayerRecovery(solution, partial(FarTail.of, nets, terms, planner))
            for (layer, terms), solution in zip(structure.yearly_recoveries.items(), paid, strict=True)
        }
        pricing = read_pricing(self._calculator.contents.table)
        layers = tuple(describe(layer, recoveries[layer], pricing, question) for layer in structure.layers)
        total = allocate("Net", planner.solve(self._subject), self._nets, shown, question, structure.kept)

        report_progress("Ceded total")
        tower = Tower(layers, gross, self._ceded(planner), total.summary, self._option, pricing)
        tower = tower.checked(jointly=not self._dependence.joins_ranks)
        return NetTotal(tower, replace(total, summary=tower.net))

    @limits_allowed
    def net_with_premiums(self, premiums: Mapping[int | None, MovingPremiums]) -> LossDistribution | None:
        """Return the distribution of the net total plus the premiums that move with the year.

        `premiums` has those of each risk's layers by the risk's index, and those of the total's under None. Return None
        if a stop-loss on the total and the risks' premiums are both needed, and the dependence gives them no one year.
        """
        report_progress("Net with premiums")
        question = replace(self._question, amounts=())
        of_subject = self._structure.kept + self._structure.premium_on_total(premiums.get(None, {}))
        moving = {
            index: cession.losses_of(index)
            for index, cession in self._cessions.items()
            if any(premium.terms for premium in premiums[index].values())
        }
        if moving and self._structure.layers:
            # The stop-losses cover the nets without the premiums, so those are added last.
            if self._dependence.joins_ranks:
                return None
            own_premiums = (losses.premiums(premiums[index]) for index, losses in moving.items())
            outgo = total_of([*own_premiums, self._subject.under(of_subject)])
            return planner_for(self._nets, question).solve(outgo).distribution
        risks = list(self._nets)
        for index, losses in moving.items():
            loss = losses.net_with_premiums(premiums[index])
            risks[index] = RiskLoss(loss, Planner(question).solve(loss))
        return planner_for(risks, question).solve(joined(risks, self._dependence).under(of_subject)).distribution

    def _net_of(self, index: int) -> RiskLoss:
        if cession := self._cessions.get(index):
            return RiskLoss(cession.losses_of(index).net, cession.net)
        return gross_loss(self._calculator, index)

    def _ceded(self, planner: Planner) -> Summary:
        """Return the figures of all that the risks' layers and the stop-losses pay. The planner has the net total."""
        recoveries = [RiskLoss(each.losses_of(index).ceded, each.ceded) for index, each in self._cessions.items()]
        on_the_total = self._subject.under(self._structure.kept.rest())
        loss = total_of([*joined(recoveries, self._dependence).parts, on_the_total])
        ceded = summarised("Ceded", planner.knowing(dict(recoveries)).solve(loss), self._question)
        if self._dependence.joins_ranks and self._structure.layers and recoveries:
            return ceded.warned(_GUIDE)
        if self._dependence.joins_ranks and len(recoveries) > 1:
            return replace(ceded, description=f"{ceded.description}. {_OWN_RANKS}")
        return ceded
