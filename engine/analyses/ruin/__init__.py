"""The ruin analysis: the chance that an insurer's surplus falls below zero, and the capital that keeps it small.

The surplus is capital + premium rate x time - claims. Claims arrive as a Poisson process (the classical model) or after
independent waits of any law (the Sparre Andersen model). A study asks for this in a risk's [risk.ruin] table.

This file is the entry through which the rest of the product knows the analysis. It reads that table (`question`),
builds the claims and the premium (`surplus`), has the figures computed (`result`) and presents them (`views`).
"""

from __future__ import annotations

from typing import Any

from engine.analyses import reinsurance
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.reinsurance.principles import read_pricing
from engine.analyses.reinsurance.programme import Programme, reported_option
from engine.analyses.ruin.question import RuinQuestion
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.surplus import gross_surplus, net_surplus
from engine.analyses.ruin.views import main_sheets, ruin_charts, ruin_sheets, surplus_words
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.errors import ModelError, within
from engine.model.inflated import AnyCompound, without_factor
from engine.numerics import limits_allowed
from engine.views.exhibits import RUIN, Facts, Plots, WriteUp
from engine.views.sheet import Sheet


def timed_claims(risk: Risk) -> AnyCompound:
    """Return the claims that drain a risk's surplus. Raises ModelError if ruin cannot follow its whole loss."""
    if risk.annual:
        raise ModelError(
            "an annual total does not say when each claim comes, and ruin depends on that; model all the "
            "claims by a frequency and a severity, or remove the ruin analysis"
        )
    if risk.uncertainty:
        raise ModelError(
            "the chance of ruin cannot be computed with uncertain parameters, because their uncertainty is modelled "
            "for one year only; make the parameters known, or remove the ruin analysis"
        )
    return risk.compound


@limits_allowed
def ruin_of(question: RuinQuestion, calculator: Calculator, index: int, option: str) -> Ruin:
    """Compute the answer to a ruin question about risk number `index` of the calculator's study.

    If the question is net of reinsurance, `option` names which of the study's alternative programmes applies.
    """
    study = calculator.contents
    risk = study.risks[index]
    programme = reinsurance.ANALYSIS.input_of(risk) or Programme()
    if question.net and programme.structure(option).yearly:
        # This is computed first, so that a fault in the layers is not reported as one in the ruin table.
        programme.cession(calculator, index, option)
    with within("risk", index, "ruin"):
        compound = without_factor(timed_claims(risk), "the ruin calculation")
        surplus = gross_surplus(compound, question)
        if question.net:
            surplus = net_surplus(
                surplus,
                mean_count=compound.collective.frequency.moments.mean,
                programme=programme,
                option=option,
                price=lambda priced_programme, layer: priced_programme.price(calculator, index, option, layer),
                has_principle="pricing" in study.table,
            )
        return Ruin(surplus, question, study.question.effort)


class RuinAnalysis(Analysis[RuinQuestion, Ruin]):
    """The analysis that owns the "ruin" key of each risk, and gives its JSON, its tables and its part of the report."""

    keys = ("ruin",)

    def read(self, table: FrozenTable) -> RuinQuestion | None:
        return read_part(table, "ruin", RuinQuestion.read) if "ruin" in table else None

    def result(self, calculator: Calculator, index: int = 0, option: str | None = None) -> Ruin | None:
        """Return a risk's ruin figures, or None if it asks for none. The calculator keeps them.

        Net figures are for the reinsurance option that is being reported, unless another is named.
        """
        risk = calculator.contents.risks[index]
        question = self.input_of(risk)
        if question is None:
            return None
        chosen_option = (option or reported_option(calculator)) if question.net else ""
        pricing = question.net and read_pricing(calculator.contents.table)
        cache_key = self, chosen_option, pricing
        return calculator.once(cache_key, risk, lambda: ruin_of(question, calculator, index, chosen_option))

    def as_dict(self, result: Ruin) -> dict[str, Any]:
        return {"ruin": result.as_dict()}

    def sheets(self, result: Ruin) -> list[Sheet]:
        return ruin_sheets(result)

    def write_up(self, given: RuinQuestion, calculator: Calculator, index: int) -> WriteUp:
        """Return the report's chapter on ruin. It leaves out the chart of sample paths, which is for teaching."""
        ruin = self.result(calculator, index)
        assert ruin
        option = reported_option(calculator) if given.net else ""
        model = surplus_words(ruin, given, calculator.contents.risks[index].table["ruin"], option)
        plots = Plots("", lambda: [chart for name, chart in ruin_charts(ruin).items() if name != "Paths"])
        return WriteUp(
            {RUIN: [Facts("The surplus", [("Model", model)]), *ruin_sheets(ruin, with_method=False), plots]},
            answers=main_sheets(ruin),
            assumptions=[("Ruin", model)],
            warnings=ruin.notes,
            topic="Ruin",
        )


ANALYSIS = RuinAnalysis()
