"""What it takes to fund the study's retained losses under each option: at several levels, as paid and discounted.

The retained loss is the net of the whole study. All of a risk's claims are paid by one pattern, so its discounted net
is its net times its discount factor v. If every risk has the same v, each quantile is simply multiplied by it.
Otherwise the quantiles are those of another loss, the sum of v times each risk's net, which is solved afresh under the
study's dependence. That cannot be done under a cover on the total, since nothing says whose claims it pays.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses import portfolio, reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.comparison import Option, option_of
from engine.analyses.portfolio.covered import joining
from engine.analyses.portfolio.covers import CoverOrder
from engine.analyses.portfolio.joins import joins_each
from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.programme import options_of
from engine.core.figure import Figure
from engine.core.parameters import read, read_part
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import LEVELS, Question
from engine.distributions.summary import keyed
from engine.model.loss import LossSum
from engine.numerics import EPS, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.plan import Planner

FUNDING = "funding"  # the key in a study's table
FUNDING_LEVELS = replace(
    LEVELS,
    label="Confidence levels",
    help="The chances with which the fund should be enough. They apply to the funding table only.",
    absent="50%, 75%, 90%",
    default=(0.5, 0.75, 0.9),
    most=8,  # each has three rows of the table
)
# The digits that the table's figures must hold to go unmarked, unless the user has typed more. A budget needs no more.
DIGITS = 3
# The rounding of a discount factor, which is a sum of up to 150 powers.
_FACTOR_ROUNDING = 200 * EPS


@dataclass(frozen=True)
class Retained:
    """The `mean` of a retained loss, and its `quantiles` at the funding levels."""

    mean: Figure
    quantiles: tuple[Figure, ...]

    @property
    def figures(self) -> tuple[Figure, ...]:
        return self.mean, *self.quantiles

    def discounted(self, factor: float) -> Retained:
        scaled = [figure.times(factor) + Figure(0.0, _FACTOR_ROUNDING * figure.value) for figure in self.figures]
        return Retained(scaled[0], tuple(scaled[1:]))


@dataclass(frozen=True)
class Funded:
    """One option, or the gross: its expected `premium` less commission, and its retained loss as `paid`.

    The `discounted` loss is None if the study discounts nothing, or if it cannot be found.
    """

    name: str
    premium: Figure
    paid: Retained
    discounted: Retained | None

    def as_dict(self, levels: Sequence[float]) -> dict[str, Any]:
        def losses(key: str, position: int) -> dict[str, Any]:
            figures = {key: self.paid.figures[position]}
            if self.discounted:
                figures[f"discounted_{key}"] = self.discounted.figures[position]
            return keyed(**figures)

        rows = [{"level": float(level), **losses("var", k)} for k, level in enumerate(levels, 1)]
        return {"name": self.name, **keyed(premium=self.premium), **losses("mean", 0), "levels": rows}


@dataclass(frozen=True, eq=False)
class Funding:
    """The `gross` loss and what each of the `options` leaves, at the `levels`.

    `compared` has the same options with their layers, and `study` is the study that they are of.
    """

    levels: tuple[float, ...]
    gross: Funded
    options: tuple[Funded, ...]
    compared: tuple[Option, ...]
    study: Contents

    def as_dict(self) -> dict[str, Any]:
        options = [option.as_dict(self.levels) for option in self.options]
        return {"gross": self.gross.as_dict(self.levels), "options": options}


def read_levels(study: Any) -> tuple[float, ...]:
    """Return the funding levels in a study's table, or the usual ones if it has none."""
    levels: tuple[float, ...] = read_part(study, FUNDING, lambda part: read(part, [FUNDING_LEVELS]))[LEVELS.name]
    return levels


def discount_factors(study: Contents) -> list[float]:
    """Return each risk's discount factor, which is 1 if it has no settlement."""
    return [risk.settlement.discount_factor if risk.settlement else 1.0 for risk in study.risks]


def funding_of(calculator: Calculator) -> Funding:
    """Return the funding table's figures for all the study's options."""

    def compute() -> Funding:
        study = calculator.contents
        levels = read_levels(study.table)
        options = tuple(option_of(calculator, name, after_premiums=False) for name in options_of(calculator))
        of_study = portfolio.ANALYSIS.input_of(study)
        gross_loss = of_study.gross(calculator).summary.distribution if of_study else calculator.automatic(0)
        gross = _retained(gross_loss, levels)
        funded = tuple(_funded(calculator, option, levels) for option in options)
        unreinsured = Funded("Gross", Figure(0.0), gross, _discounted(calculator, None, gross, levels))
        return Funding(levels, unreinsured, funded, options, study)

    return calculator.once(FUNDING, None, compute)


def _funded(calculator: Calculator, option: Option, levels: tuple[float, ...]) -> Funded:
    tower = option.tower
    paid = _retained(tower.cession.net.best if tower.cession else tower.net.distribution, levels)
    prices = (result.price for result in option.layers)
    premium = sum((price.expected_premium - price.expected_commission for price in prices), Figure(0.0))
    return Funded(option.name or "Net", premium, paid, _discounted(calculator, option.name, paid, levels))


@limits_allowed
def _retained(loss: LossDistribution, levels: Sequence[float]) -> Retained:
    report_progress("Funding")
    # Highest first, since what is tabulated for one level serves all below it.
    quantiles = {level: loss.quantile(level) for level in sorted(levels, reverse=True)}
    return Retained(loss.moments.figures["mean"], tuple(quantiles[level] for level in levels))


def _discounted(
    calculator: Calculator, option: str | None, paid: Retained, levels: tuple[float, ...]
) -> Retained | None:
    """Return the present value of what an option leaves, or of the gross loss if the option is None."""
    study = calculator.contents
    factors = discount_factors(study)
    if len(set(factors)) == 1:
        return None if factors[0] == 1 else paid.discounted(factors[0])
    of_study = portfolio.ANALYSIS.input_of(study)
    assert of_study
    if option is not None and any(cover.belongs_to(option) for cover in of_study.layers):
        return None
    towers = []
    for index, risk in enumerate(study.risks):
        programme = reinsurance.ANALYSIS.input_of(risk)
        structure = programme.structure(option) if programme and option is not None else None
        towers.append(TowerLosses.of(risk, index, structure))
    ranks = of_study.dependence if of_study.dependence.joins_ranks else None
    joined = joining(towers, CoverOrder(()), ranks, joins_each(study.table))
    nets = (tower.net.under(Ramp.layer(share=factor)) for tower, factor in zip(towers, factors, strict=True))
    total = LossSum(tuple(joined(index, net) for index, net in enumerate(nets)))
    effort = study.question.effort
    if not effort.patient:
        effort = replace(effort.at_most(DIGITS + 1), enough=10.0**-DIGITS)
    return _retained(Planner(Question(levels, effort=effort)).solve(total).best, levels)
