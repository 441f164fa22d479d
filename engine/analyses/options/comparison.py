"""Each option for the whole study: what it costs, what it leaves, and how much capital it frees.

Capital at a level is VaR less the mean. An option frees the gross capital less the net, which is the fall in VaR less
the expected recovery. That holds even if the means themselves are infinite.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses import portfolio, reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.programme import Programme, options_of
from engine.analyses.reinsurance.tower import Tower, cost_of
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import Progress, relayed
from engine.methods.summary import keyed
from engine.numerics import TIE


@dataclass(frozen=True, eq=False)
class Option:
    """One option for the whole study. `whole` has the study's gross, ceded and net under it.

    It `has_moving_premiums` if some premium or commission of its layers depends on the year's recoveries.
    """

    name: str
    cost: Figure
    whole: Tower
    has_moving_premiums: bool

    def freed(self, index: int) -> Figure:
        """At the level with this place."""
        gross, net = (side.levels[index].var for side in (self.whole.gross, self.whole.net))
        found = gross - net - self.whole.ceded.moments.figures["mean"]
        error = found.error + (TIE - 1) * gross.value  # even exact figures are rounded
        return Figure(found.value, error, gross.value) if math.isfinite(found.value) else UNKNOWN

    def unit_cost(self, index: int) -> Figure:
        """For each unit of capital freed, if any surely is."""
        return per_unit(self.cost, self.freed(index))

    def as_dict(self) -> dict[str, Any]:
        net = self.whole.net.as_dict()
        for index, row in enumerate(net["levels"]):
            row |= keyed(capital_freed=self.freed(index), cost_per_capital_freed=self.unit_cost(index))
        return {"name": self.name, **keyed(cost=self.cost), "ceded": self.whole.ceded.as_dict(), "net": net}


def per_unit(cost: Figure, freed: Figure) -> Figure:
    """Return the cost of each unit of capital freed, which is unknown unless some surely is."""
    if not freed.value > freed.error:
        return UNKNOWN
    ratio = cost.value / freed.value
    return Figure(ratio, (cost.error + abs(ratio) * freed.error) / (freed.value - freed.error), scale=1.0)


def compare(calculator: Calculator) -> tuple[Option, ...]:
    found, names = [], options_of(calculator)
    for index, name in enumerate(names):

        def numbered(progress: Progress, index: int = index) -> Progress:
            return replace(progress, text=f"Option {index + 1} of {len(names)}", fraction=index / len(names))

        with relayed(numbered):
            found.append(option_of(calculator, name))
    return tuple(found)


def towers_of(calculator: Calculator, option: str) -> list[tuple[str, Tower]]:
    """Each with the name of what it covers, and the total's last."""
    programmes = ((risk.name, reinsurance.ANALYSIS.input_of(risk)) for risk in calculator.contents.risks)
    towers = [(name, each.tower(calculator, k, option)) for k, (name, each) in enumerate(programmes) if each]
    given = portfolio.ANALYSIS.input_of(calculator.contents)
    return towers + ([("The total", given.net(calculator, option).tower)] if given else [])


def option_of(calculator: Calculator, name: str) -> Option:
    towers = [tower for _, tower in towers_of(calculator, name)] or [Programme().tower(calculator, 0, name)]
    layers = [layer for tower in towers for layer in tower.layers]
    return Option(name, cost_of(layers), towers[-1], any(_moves_with_the_year(each.layer) for each in layers))


def _moves_with_the_year(layer: Layer) -> bool:
    """Return whether a layer has paid reinstatements, a swing rate or a sliding commission."""
    commission = layer.quote.commission
    return any(layer.reinstatements) or bool(layer.quote.swing) or bool(commission and len(set(commission.rates)) > 1)
