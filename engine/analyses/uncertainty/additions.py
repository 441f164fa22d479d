"""What each of a risk's uncertain parameters adds to its gross VaR.

Each parameter in turn is drawn alone, from its prior or from its own posterior, while the others keep their typed
values. What is left of the whole difference comes from their acting together. That part is often negative under a
posterior, in which a heavier tail goes with a smaller scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.uncertainty.comparison import change_cell
from engine.analyses.uncertainty.known import KnownCalculator
from engine.analyses.uncertainty.parameters import DrawnParameter, drawn_parameters
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.core.progress import report_progress
from engine.distributions.effort import Effort
from engine.distributions.summary import keyed
from engine.errors import ModelError
from engine.methods.auto.totals import automatic
from engine.model.uncertain.laws import UncertainParameters
from engine.views.sheet import Cell, Estimate, Prose, Sheet

# The digits of the VaR with one parameter drawn. The additions are compared with each other, and are not signed for.
_DIGITS = 4
_ALONE_NOTE = "Each parameter is drawn alone, with the others at their typed values."
_UNKNOWN_NOTE = "One with no figure cannot be drawn alone, since its values and the typed ones make no model."
_TOGETHER_NOTE = "Together they can add less than that, since the claims tie their estimates to each other."


@dataclass(frozen=True, eq=False)
class Additions:
    """What each parameter adds `alone` to the gross VaR at a `level`, which is `known` at the typed values.

    `whole` is what they all add.
    """

    level: float
    known: Figure
    alone: dict[DrawnParameter, Figure]
    whole: Figure

    @property
    def together(self) -> Figure:
        """What the parameters add by acting together, beyond what each adds alone."""
        if len(self.alone) == 1:
            return Figure(0.0)
        rest = self.whole - sum(self.alone.values(), Figure(0.0))
        return replace(rest, scale=self.known.value) if math.isfinite(rest.value) else UNKNOWN

    def as_dict(self) -> dict[str, Any]:
        rows = [{"parameter": each.key, **keyed(added=added)} for each, added in self.alone.items()]
        return {"var_level": float(self.level), "parameters": rows, **keyed(together=self.together, whole=self.whole)}


def additions_of(calculator: Calculator, index: int, level: float) -> Additions:
    """Return what a risk's uncertain parameters add to its gross VaR at a level."""
    risk = calculator.contents.risks[index]
    effort = calculator.contents.question.effort.at_most(_DIGITS)

    def compute() -> Additions:
        known = KnownCalculator(calculator).automatic(index).quantile(level)

        def added(var: Figure) -> Figure:
            return replace(var - known, scale=known.value)

        whole = added(calculator.automatic(index).quantile(level))
        parameters = drawn_parameters(calculator, index)
        if len(parameters) == 1:
            return Additions(level, known, {parameters[0]: whole}, whole)
        return Additions(
            level, known, {each: added(_var_with(each, risk, level, effort)) for each in parameters}, whole
        )

    return calculator.once(("additions", level_text(level)), risk, compute)


def _var_with(parameter: DrawnParameter, risk: Risk, level: float, effort: Effort) -> Figure:
    """Return the risk's gross VaR if this parameter alone is drawn, or an unknown figure if that makes no model."""
    report_progress(f"What {parameter.phrase} adds")
    try:
        claims = risk.compound_under(UncertainParameters((parameter.law,)))
        var = automatic([claims, risk.annual] if risk.annual else [claims], effort).quantile(level)
    except ModelError:  # as when a variance is drawn, and falls below the typed mean
        return UNKNOWN
    # The law of one parameter of a posterior is itself tabulated, so no more than the digits asked for are claimed.
    return replace(var, error=max(var.error, effort.tolerance * var.value)) if parameter.marginal else var


def additions_sheet(additions: Additions) -> Sheet:
    """Return a row for each parameter, one for their acting together, and one for the whole."""
    named = [(each.name, added) for each, added in additions.alone.items()]
    notes = []
    if len(named) > 1:
        named += [("Acting together", additions.together), ("All of them", additions.whole)]
        notes.append(_ALONE_NOTE)
        if additions.together.value < -additions.together.error and any(each.marginal for each in additions.alone):
            notes.append(_TOGETHER_NOTE)
    if any(math.isnan(added.value) for added in additions.alone.values()):
        notes.append(_UNKNOWN_NOTE)
    rows: list[list[Cell]] = [
        [name, Estimate(added, useful_digits=_DIGITS - 1), change_cell(added, additions.known)] for name, added in named
    ]
    title = Prose(f"What each parameter adds to the gross VaR {level_text(additions.level)}")
    return Sheet(title, ["Parameter", "Adds", "Of the known VaR"], rows, [" ".join(notes)] if notes else [])
