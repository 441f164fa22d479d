"""What each reinsurance option costs the whole study, what it leaves, and how much capital it frees.

An option is one of the alternative sets of layers that a study compares. A `Tower` holds the figures of an option's
layers on one risk, or on the total.

Capital at a level is VaR less the mean. An option frees the gross capital less the net, which is the fall in VaR less
the expected recovery. That holds even if the means themselves are infinite.

Reinstatement premiums, swing rates and sliding commissions make a bad year cost more still. After premiums, the net
capital is that of the net loss plus the same year's premiums. A premium that is the same every year needs no capital.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses import portfolio, reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import Programme, options_of
from engine.analyses.reinsurance.tower import LayerSummary, Tower, cost_of
from engine.analyses.result.budgets import NoDistribution, premiums_of
from engine.analyses.result.company import company_result
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.outgo import study_outgo
from engine.core.figure import UNKNOWN, Figure, per_unit
from engine.core.progress import Progress, relayed
from engine.distributions.mapped import Mapped
from engine.distributions.summary import keyed
from engine.numerics import TIE_RATIO, limits_allowed


@dataclass(frozen=True, eq=False)
class Option:
    """One option for the whole study. `tower` has the study's gross, ceded and net under it.

    `freed` and `freed_after_premiums` are the capital that it frees at each level. They are one list if it has no
    premium that moves with the year. The second is None if it cannot be found. `results` is the study's result under
    it, if any risk has a premium.
    """

    name: str
    layers: list[LayerSummary]  # of every risk, and of the total
    tower: Tower
    freed: list[Figure]
    freed_after_premiums: list[Figure] | None
    results: GrossAndNetResult | None = None

    @property
    def cost(self) -> Figure:
        return cost_of(self.layers)

    def as_dict(self) -> dict[str, Any]:
        net = self.tower.net.as_dict()
        after_premiums = self.freed_after_premiums or [UNKNOWN] * len(self.freed)
        for row, before, after in zip(net["levels"], self.freed, after_premiums, strict=True):
            row |= keyed(
                capital_freed=before,
                cost_per_capital_freed=per_unit(self.cost, before),
                capital_freed_after_premiums=after,
                cost_per_capital_freed_after_premiums=per_unit(self.cost, after),
            )
        losses = {"ceded": self.tower.ceded.as_dict(), "net": net}
        return {
            "name": self.name,
            **keyed(cost=self.cost),
            **losses,
            **(self.results.as_dict() if self.results else {}),
        }


def compare(calculator: Calculator) -> tuple[Option, ...]:
    """Return the figures of each of the study's options. Progress is reported as "Option 2 of 3"."""
    names = options_of(calculator)
    options = []
    for index, name in enumerate(names):

        def numbered(progress: Progress, index: int = index) -> Progress:
            return replace(progress, text=f"Option {index + 1} of {len(names)}", fraction=index / len(names))

        with relayed(numbered):
            options.append(option_of(calculator, name))
    return tuple(options)


def towers_of(calculator: Calculator, option: str) -> dict[int | None, Tower]:
    """Return an option's tower on each risk that has layers, by the risk's index, and last the total's under None."""
    inputs = enumerate(map(reinsurance.ANALYSIS.input_of, calculator.contents.risks))
    programmes = {index: programme for index, programme in inputs if programme}
    of_risks = calculator.by_risk(lambda index: programmes[index].tower(calculator, index, option), programmes)
    towers: dict[int | None, Tower] = dict(of_risks.items())
    if of_study := portfolio.ANALYSIS.input_of(calculator.contents):
        towers[None] = of_study.net(calculator, option).tower
    return towers or {0: Programme().tower(calculator, 0, option)}


def option_of(calculator: Calculator, name: str, after_premiums: bool = True) -> Option:
    """Return an option's figures. Those `after_premiums`, the result among them, take a further total if wanted."""
    towers = towers_of(calculator, name)
    whole = list(towers.values())[-1]  # the total's, or else that of the only risk
    layers = [layer for tower in towers.values() for layer in tower.layers]
    freed = _freed(whole, [row.var for row in whole.net.levels])
    option = Option(name, layers, whole, freed, None)
    if not after_premiums:
        return option
    return calculator.once(("option", name), None, lambda: _after_premiums(calculator, option))


def _freed(whole: Tower, net_vars: list[Figure]) -> list[Figure]:
    """Return the capital freed at each level, from the net VaR there."""
    figures = []
    for gross, net in zip(whole.gross.levels, net_vars, strict=True):
        freed = gross.var - net - whole.ceded.moments.figures["mean"]
        error = freed.error + (TIE_RATIO - 1) * gross.var.value  # even exact figures are rounded
        figures.append(Figure(freed.value, error, gross.var.value) if math.isfinite(freed.value) else UNKNOWN)
    return figures


@limits_allowed
def _after_premiums(calculator: Calculator, option: Option) -> Option:
    """Return the option with the capital that it frees after premiums, and with its result if there are premiums."""
    results = company_result(calculator, option.name) if calculator.contents.has_premium else None
    try:
        return replace(option, freed_after_premiums=_freed_after_premiums(calculator, option), results=results)
    except NoDistribution:
        return replace(option, results=results)


def _freed_after_premiums(calculator: Calculator, option: Option) -> list[Figure]:
    """Return the capital that an option frees at each level. Raises `NoDistribution` if it cannot be found."""
    premiums = [(result, premiums_of([result])) for result in option.layers]
    means = [Mapped(result.recovery, each.moving[result.layer]).mean for result, each in premiums if each.any_moves]
    if not means or not option.freed:
        return option.freed
    outgo = study_outgo(calculator, option.name)
    mean_premiums = sum(means, Figure(0.0, outgo.error))
    net_vars = [outgo.distribution.quantile(row.level) - mean_premiums for row in option.tower.gross.levels]
    return _freed(option.tower, net_vars)
