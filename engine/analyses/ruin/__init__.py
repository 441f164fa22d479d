"""Ruin probabilities in the classical and Sparre Andersen models."""

from __future__ import annotations

from typing import Any

from engine.analyses import reinsurance
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.programme import Programme, reported_option
from engine.analyses.ruin.question import RuinQuestion
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.surplus import gross_surplus, net_surplus
from engine.analyses.ruin.views import main_sheets, ruin_charts, ruin_sheets, surplus_words
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.errors import within
from engine.model.inflated import steady
from engine.numerics import limits_allowed
from engine.views.exhibits import RUIN, Facts, Plots, WriteUp
from engine.views.sheet import Sheet


@limits_allowed
def ruin_of(given: RuinQuestion, calculator: Calculator, index: int, option: str) -> Ruin:
    study = calculator.contents
    risk = study.risks[index]
    programme = reinsurance.ANALYSIS.input_of(risk) or Programme()
    if given.net and programme.structure(option).yearly:  # found here, since its faults lie outside the ruin table
        programme.cession(calculator, index, option)
    with within("risk", index, "ruin"):
        compound = steady(risk.compound, "ruin, which has no years,")
        surplus = gross_surplus(compound, given)
        if given.net:
            count, priced = compound.collective.frequency.moments.mean, "pricing" in study.table
            surplus = net_surplus(
                surplus,
                count,
                programme,
                option,
                lambda own, layer: own.price(calculator, index, option, layer),
                priced,
            )
        return Ruin(surplus, given, study.question)


class RuinAnalysis(Analysis[RuinQuestion, Ruin]):
    keys = ("ruin",)

    def read(self, table: FrozenTable) -> RuinQuestion | None:
        return read_part(table, "ruin", RuinQuestion.read) if "ruin" in table else None

    def result(self, calculator: Calculator, index: int = 0, option: str | None = None) -> Ruin | None:
        """Return a risk's ruin. A net one is of the option that is reported, unless another is named."""
        risk = calculator.contents.risks[index]
        if (given := self.input_of(risk)) is None:
            return None
        chosen = (option or reported_option(calculator)) if given.net else ""
        key = self, chosen, given.net and read_pricing(calculator.contents.table)
        return calculator.once(key, risk, lambda: ruin_of(given, calculator, index, chosen))

    def as_dict(self, result: Ruin) -> dict[str, Any]:
        return {"ruin": result.as_dict()}

    def sheets(self, result: Ruin) -> list[Sheet]:
        return ruin_sheets(result)

    def write_up(self, given: RuinQuestion, calculator: Calculator, index: int) -> WriteUp:
        """Without the sample paths, which are for teaching."""
        ruin = self.result(calculator, index)
        assert ruin
        option = reported_option(calculator) * given.net
        words = surplus_words(ruin, given, calculator.contents.risks[index].table["ruin"], option)
        plots = Plots("", lambda: [chart for name, chart in ruin_charts(ruin).items() if name != "Paths"])
        return WriteUp(
            {RUIN: [Facts("The surplus", [("Model", words)]), *ruin_sheets(ruin), plots]},
            answers=main_sheets(ruin),
            assumptions=[("Ruin", words)],
            warnings=ruin.notes,
            topic="Ruin",
        )


ANALYSIS = RuinAnalysis()
