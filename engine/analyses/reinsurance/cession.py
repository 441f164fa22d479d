"""The distributions of what each layer on a risk pays, of the net and of the ceded total."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.far_tail import FarTail
from engine.analyses.reinsurance.losses import MovingPremiums, TowerLosses
from engine.core import progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.errors import ModelError
from engine.model.inflated import AnyCompound
from engine.model.loss import Loss
from engine.solvers.plan import NET_METHODS, Planner, Solver
from engine.solvers.solver import Declined, SolvedLoss

# The nets with premiums that a cession keeps. Options and identical risks may have the same layers at other prices.
_MOST_PRICINGS = 4


class LayerRecovery(NamedTuple):
    """The `solution` of what a layer pays, and a function that finds its `far_tail` if its price needs that."""

    solution: SolvedLoss
    far_tail: Callable[[], FarTail]


@dataclass(frozen=True, eq=False)
class Cession:
    """The solved `losses` of one risk under one option. The ceded total is found only when it is first asked for.

    Identical risks share one cession, so its descriptions may have another risk's index. A total must use `losses_of`.
    """

    losses: TowerLosses
    planner: Planner
    paid: dict[Layer, LayerRecovery]
    net: SolvedLoss
    find_ceded: Callable[[], SolvedLoss]
    solve_with_premiums: Callable[[Loss], SolvedLoss]

    @property
    def ceded(self) -> SolvedLoss:
        return self.find_ceded()

    @property
    def claims(self) -> AnyCompound:
        return self.losses.risk.claims

    @property
    def gross(self) -> LossDistribution:
        return self.planner.solve(self.losses.gross).distribution

    def with_premiums(self, moving: MovingPremiums) -> SolvedLoss:
        """Return the solution of the net plus the premiums that move with the year, which may be that of the net."""
        if not any(premium.terms for premium in moving.values()):
            return self.net
        return self.solve_with_premiums(self.losses.net_with_premiums(moving))

    def losses_of(self, index: int) -> TowerLosses:
        """Return the descriptions of the same losses for the risk that has this index in the study."""
        return self.losses.at_index(index)


def cession_of(losses: TowerLosses, question: Question, net_method: str) -> Cession:
    """Return a risk's cession. The `net_method` that the user chose applies only if some layer has annual terms."""
    planner = Planner(question)
    structure = losses.structure
    chosen = NET_METHODS.get(net_method) if losses.annual_layers else None
    paid = {layer: per_claim_recovery(losses, layer, planner) for layer in structure.reaching}
    try:
        net, *on_total = planner.solve_under(
            losses.subject, [structure.kept, *structure.yearly_recoveries.values()], chosen
        )
    except Declined as declined:
        raise ModelError(
            f'"{net_method}" cannot be used: {declined}; choose the automatic method (auto)', "net_method"
        ) from None
    for (layer, terms), solution in zip(structure.yearly_recoveries.items(), on_total, strict=True):
        paid[layer] = LayerRecovery(solution, partial(FarTail.of, [losses.subject], terms, planner))
    find_ceded = progress.computed_once(partial(_ceded, losses.ceded, planner, chosen))
    # Each has a planner of its own, so that the cession's does not keep a solution for every price that is tried.
    with_premiums = lru_cache(_MOST_PRICINGS)(lambda loss: planner.knowing({}).solve(loss))
    return Cession(losses, planner, paid, net, find_ceded, with_premiums)


def per_claim_recovery(losses: TowerLosses, layer: Layer, planner: Planner) -> LayerRecovery:
    """Return what a per-claim layer pays, which needs only its own total and not the net."""
    far_tail = partial(FarTail.of, [losses.in_layer(layer)], layer.annual, planner)
    return LayerRecovery(planner.solve(losses.recovery(layer)), far_tail)


def _ceded(ceded: Loss, planner: Planner, chosen: Solver | None) -> SolvedLoss:
    """Return the ceded total, by the method chosen for the net unless that cannot follow a stop-loss as well."""
    with suppress(Declined):
        return planner.solve(ceded, chosen)
    return planner.solve(ceded)
