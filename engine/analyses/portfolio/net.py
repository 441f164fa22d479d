"""The portfolio after reinsurance: the total of the risks' nets, any covers on that, and the ceded total.

A copula ranks each risk's years by their gross loss, and the risk's recoveries, premiums and net are those of the same
year. So the gross, ceded and net totals add up in every year. A study with `joins = "each"` instead joins the nets by
their own ranks and the recoveries by theirs, and its ceded total says so.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.covered import CoveredLosses, gathered, joining
from engine.analyses.portfolio.covers import CoverOrder
from engine.analyses.portfolio.joins import joins_each
from engine.analyses.portfolio.risk_losses import RiskLoss, gross_loss
from engine.analyses.portfolio.total import AfterCovers, Total, allocate
from engine.analyses.reinsurance.cession import Cession, LayerRecovery
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.far_tail import FarTail
from engine.analyses.reinsurance.losses import MovingPremiums, TowerLosses
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.proportional import with_shares_priced
from engine.analyses.reinsurance.tower import LayerSummary, Tower, describe, price_of, summarised
from engine.core.figure import Figure
from engine.core.progress import computed_once, report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.summary import Summary, listed
from engine.errors import quoted
from engine.model.dependence import INDEPENDENT, Dependence
from engine.model.loss import Loss, LossSum, subject_and_terms
from engine.numerics import limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.plan import Planner
from engine.solvers.solver import Contributions, SolvedLoss

_OWN_RANKS = "The dependence is applied to the recoveries themselves, so their years are not those of the gross or net"
_NO_CLAIMS_TO_COVER = (
    "This cover pays nothing, since it acts on each claim and its risks have only totals for the year."
)
_OTHER_YEARS = (
    "The ceded VaR, ES and standard deviation may be out by more than the errors shown. This older study (joins = "
    '"each") assumes that each risk has large recoveries in the years when its net loss is large. To take all the '
    'totals from the same years, change the study to joins = "gross".'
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


class Outgo(NamedTuple):
    """The `distribution` of the net total plus the premiums that move with the year.

    `contributions` gives, for each level, the means in its worst years of each risk's own net and moving premiums, and
    then of each cover's moving premium less its recovery.
    """

    distribution: LossDistribution
    contributions: Callable[[], Contributions]


class ReinsuredPortfolio:
    """A study's risks under one `option`, which has these `covers` on their total."""

    def __init__(self, calculator: Calculator, dependence: Dependence, covers: Sequence[Layer], option: str) -> None:
        study = calculator.contents
        self._calculator = calculator
        self._question = study.question
        self._order = CoverOrder(covers)
        self._option = option
        dependence = dependence if len(study.risks) > 1 else INDEPENDENT
        self._joins_each = joins_each(study.table) and dependence.joins_ranks
        programmes = {index: reinsurance.ANALYSIS.input_of(risk) for index, risk in enumerate(study.risks)}
        # These two have only the risks with layers in this option, by their indexes.
        self._programmes = {k: each for k, each in programmes.items() if each and each.structure(option).layers}
        self._cessions: dict[int, Cession] = calculator.by_risk(
            lambda index: self._programmes[index].cession(calculator, index, option), self._programmes
        )
        self._towers = [
            self._cessions[index].losses_of(index) if index in self._cessions else TowerLosses.of(risk, index)
            for index, risk in enumerate(study.risks)
        ]
        self._known = {tower.gross: gross_loss(calculator, index).solution for index, tower in enumerate(self._towers)}
        self._known |= {self._towers[index].net: cession.net for index, cession in self._cessions.items()}
        self._joined = joining(
            self._towers, self._order, dependence if dependence.joins_ranks else None, self._joins_each
        )
        self._losses = CoveredLosses(self._towers, self._order, self._joined)
        self._planner = Planner(self._question, self._known)

    @limits_allowed
    def net_loss(self) -> LossDistribution:
        """Return the distribution of the net total alone, which is quicker than all the figures of `net_total`."""
        report_progress("Net total")
        return self._planner.knowing({}).solve(self._losses.net).distribution

    @limits_allowed
    def net_total(self, gross: Summary) -> NetTotal:
        """Return all the figures of the total, beside its `gross` ones."""
        question = self._question
        losses = self._losses
        shown = self._calculator.every_gross()
        for index, own in self._calculator.by_risk(self._own_tower, self._programmes).items():
            shown[index] = replace(own.net, name=shown[index].name)

        report_progress("Net total")
        self._solve_net_and_covers()
        pricing = read_pricing(self._calculator.contents.table)
        layers = tuple(map(self._describe, self._priced_covers()))
        after_covers = None
        if layers:
            rows = self._contributions(self._planner, losses.net, losses.own_nets, {})
            after_covers = AfterCovers(self._planner.solve(losses.net).distribution, self._order.layers, rows)
        nets = [RiskLoss(tower.net, self._known[tower.net]) for tower in self._towers]
        before_covers = self._planner.solve(LossSum(tuple(losses.own_nets)))
        total = allocate("Net", before_covers, nets, shown, question, self._net_if_joined, after_covers)

        report_progress("Ceded total")
        tower = Tower(layers, gross, self._ceded(), total.summary, self._option, pricing)
        tower = tower.checked(jointly=not self._joins_each)
        own_layers = (layer for own in self._towers for layer in own.structure.layers)
        is_ranked_by_gross = not self._joins_each and not all(layer.takes_whole_claims for layer in own_layers)
        return NetTotal(tower, replace(total, summary=tower.net, is_ranked_by_gross=is_ranked_by_gross))

    @limits_allowed
    def outgo(self, premiums: Mapping[int | None, MovingPremiums]) -> Outgo | None:
        """Return the net total plus the premiums that move with the year.

        `premiums` has those of each risk's layers by the risk's index, and those of the covers under None. Return None
        if a cover and the risks' premiums are both needed, and `joins = "each"` gives them no one year.
        """
        report_progress("Net with premiums")
        losses = self._losses
        moving = {k: premiums[k] for k in self._cessions if any(ramp.terms for ramp in premiums[k].values())}
        if moving and self._order.layers and self._joins_each:
            return None
        own = list(losses.own_nets)
        known = {}
        for index, of_risk in moving.items():
            with_premiums = self._towers[index].net_with_premiums(of_risk)
            known[with_premiums] = self._cessions[index].with_premiums(of_risk)
            own[index] = self._joined(index, with_premiums)
        of_covers = {cover: losses.recoveries[cover].under(ramp) for cover, ramp in premiums.get(None, {}).items()}

        loss: Loss = LossSum(tuple(own))
        if self._order.layers:  # they cover the nets without the premiums, so those are added last
            of_risks = [self._joined(index, self._towers[index].premiums(each)) for index, each in moving.items()]
            added = [premium for premium in (*of_risks, *of_covers.values()) if not premium.is_zero]
            loss = gathered([*losses.pieces, *added]) if added else losses.net
            self._solve_net_and_covers()
        planner = self._planner.knowing(known)
        subject, terms = subject_and_terms(loss)
        (solution,) = planner.solve_under(subject, [terms], tracked=self._tracked(own, of_covers))
        return Outgo(solution.distribution, computed_once(partial(self._contributions, planner, loss, own, of_covers)))

    def _own_tower(self, index: int) -> Tower:
        return self._programmes[index].tower(self._calculator, index, self._option)

    def _solve_net_and_covers(self) -> None:
        """Solve the net total, what each cover pays, and the total before the covers.

        Those that are functions of one subject are solved together, so that it is accurate enough for them all.
        """
        losses = self._losses
        before_covers = LossSum(tuple(losses.own_nets))
        net_subject, _ = subject_and_terms(losses.net)
        views: dict[Loss, list[Ramp]] = {}
        for subject, terms in map(subject_and_terms, (*losses.recoveries.values(), losses.net)):
            views.setdefault(subject, []).append(terms)
        views.setdefault(before_covers, [Ramp.layer()])
        for subject, functions in views.items():
            tracked = self._tracked(losses.own_nets, {}) if subject == net_subject else []
            self._planner.solve_under(
                subject, functions, tracked=losses.own_nets if subject == before_covers else tracked
            )

    def _tracked(self, own: Sequence[Loss], cover_premiums: Mapping[Layer, Loss]) -> list[Loss]:
        return [*own, *self._losses.recoveries.values(), *cover_premiums.values()]

    @limits_allowed
    def _contributions(
        self, planner: Planner, loss: Loss, own: Sequence[Loss], cover_premiums: Mapping[Layer, Loss]
    ) -> Contributions:
        """Return the means in a loss's worst years of the risks' `own` losses, and of what each cover adds to them."""
        tracked = self._tracked(own, cover_premiums)
        rows = []
        for figures in planner.contributions(loss, tracked):
            mean_of = dict(zip(tracked, figures, strict=True))
            covers = []
            for cover in self._order.layers:
                recovered = mean_of[self._losses.recoveries[cover]].times(-1)
                covers.append(recovered + mean_of[cover_premiums[cover]] if cover in cover_premiums else recovered)
            rows.append([*figures[: len(own)], *covers])
        return rows

    def _priced_covers(self) -> Sequence[Layer]:
        """Return the covers, with a price on each quota share that takes its share of its risks' premiums."""
        calculator = self._calculator
        pricing = read_pricing(calculator.contents.table)

        def initial(cover: Layer) -> Figure:
            return price_of(cover, self._recovery(cover), pricing, self._question).initial_premium

        premiums = {k: risk.premium.amount if risk.premium else 0.0 for k, risk in enumerate(calculator.contents.risks)}
        paid = {}
        for index, programme in self._programmes.items():
            own_layers = programme.tower(calculator, index, self._option).layers
            paid[index] = sum((each.price.initial_premium for each in own_layers), Figure(0.0))
        return with_shares_priced(self._order.layers, premiums, initial, paid)

    def _recovery(self, cover: Layer) -> LayerRecovery:
        return LayerRecovery(self._planner.solve(self._losses.recoveries[cover]), partial(self._far_tail, cover))

    def _describe(self, cover: Layer) -> LayerSummary:
        """Return a cover's figures. If the order was not typed, they say which covers come before it."""
        result = describe(cover, self._recovery(cover), read_pricing(self._calculator.contents.table), self._question)
        earlier = [quoted(other.label) for other in self._order.before_by_default(cover)]
        notes = [f"This cover applies to what is left after {listed(earlier)}."] if earlier else []
        if not cover.takes_whole_claims and not any(self._towers[index].has_claims for index in cover.risks):
            notes.append(_NO_CLAIMS_TO_COVER)
        return replace(result, summary=result.summary.warned(*notes))

    def _far_tail(self, cover: Layer) -> FarTail:
        unjoined = CoveredLosses(self._towers, self._order, lambda _, loss: loss)
        subject, terms = subject_and_terms(unjoined.recoveries[cover])
        return FarTail.of(subject.parts if isinstance(subject, LossSum) else [subject], terms, self._planner)

    def _net_if_joined(self, dependence: Dependence) -> SolvedLoss:
        """Return the net total if another dependence ranked the risks, each of which keeps its own distribution."""
        joined = joining(self._towers, self._order, dependence, self._joins_each)
        question = replace(self._question, amounts=())
        return Planner(question, self._known).solve(CoveredLosses(self._towers, self._order, joined).net)

    def _ceded(self) -> Summary:
        """Return the figures of all that the risks' layers and the covers pay."""
        own = {index: self._towers[index].ceded for index in self._cessions}
        recoveries = [self._losses.recoveries[cover] for cover in self._order.layers]
        nothing = self._towers[0].gross.under(Ramp())
        loss = gathered([*(self._joined(index, ceded) for index, ceded in own.items()), *recoveries, nothing])
        planner = self._planner.knowing({own[index]: cession.ceded for index, cession in self._cessions.items()})
        ceded = summarised("Ceded", planner.solve(loss), self._question)
        if self._joins_each and recoveries and own:
            return ceded.warned(_OTHER_YEARS)
        if self._joins_each and len(own) > 1:
            return replace(ceded, description=f"{ceded.description}. {_OWN_RANKS}")
        return ceded
