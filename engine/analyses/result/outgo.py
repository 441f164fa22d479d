"""The outgo of a whole study under one option: its net total, plus all the premiums that move with the year.

Both the study's result and the capital that an option frees rest on it, so it is solved once for the two.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from engine.analyses import portfolio
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.result.budgets import LayerPremiums, NoDistribution, premiums_of
from engine.analyses.result.risks import own_tower
from engine.distributions.loss_distribution import LossDistribution
from engine.solvers.solver import Contributions

_NO_ONE_YEAR = (
    "The net result cannot be given in this older study, because the risks' reinsurance premiums and the cover on "
    "their total do not come from the same years. The Portfolio page offers to change that."
)


@dataclass(frozen=True, eq=False)
class StudyOutgo:
    """The `distribution` of the outgo, and the most by which technical premiums can put it off, as its `error`.

    For each level, `contributions` computes the mean outgo in the worst years of each risk and then of each layer on
    the total. It is None for a study with no total.
    """

    distribution: LossDistribution
    error: float
    contributions: Callable[[], Contributions] | None = None


def towers_with_layers(calculator: Calculator, option: str) -> dict[int | None, Tower]:
    """Return the tower of each risk that has layers in an option, by its index, and last the total's under None."""
    of_risks = calculator.by_risk(
        lambda index: own_tower(calculator, index, option), range(len(calculator.contents.risks))
    )
    towers: dict[int | None, Tower] = {index: tower for index, tower in of_risks.items() if tower}
    of_study = portfolio.ANALYSIS.input_of(calculator.contents)
    if of_study and any(layer.belongs_to(option) for layer in of_study.layers):
        towers[None] = of_study.net(calculator, option).tower
    return towers


def study_outgo(calculator: Calculator, option: str) -> StudyOutgo:
    """Return the outgo under an option that has some layer. Raises `NoDistribution` if it cannot be found."""
    return calculator.once(("outgo", option), None, lambda: _solved(calculator, option))


def _solved(calculator: Calculator, option: str) -> StudyOutgo:
    towers = towers_with_layers(calculator, option)
    premiums: dict[int | None, LayerPremiums] = {owner: premiums_of(tower.layers) for owner, tower in towers.items()}
    error = sum(each.error for each in premiums.values())
    of_study = portfolio.ANALYSIS.input_of(calculator.contents)
    if of_study is None:
        assert towers[0].cession
        return StudyOutgo(towers[0].cession.with_premiums(premiums[0].moving).best, error)
    if None not in towers and not any(each.any_moves for each in premiums.values()):
        net = of_study.net(calculator, option).total
        return StudyOutgo(net.summary.distribution, error, lambda: [[*each.shares] for each in net.allocations])

    moving = {owner: each.moving for owner, each in premiums.items()}
    outgo = of_study.under(calculator, option).outgo(moving)
    if outgo is None:
        raise NoDistribution(_NO_ONE_YEAR)
    return StudyOutgo(outgo.distribution, error, outgo.contributions)
