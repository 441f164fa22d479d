"""What each of a risk's uncertain parameters adds to its gross VaR.

Each parameter in turn is drawn alone, from its prior or from its own posterior, while the others keep their typed
values. If the laws are centred elsewhere, the shift to their centres is given first, and the others keep those
centres. What is left of the whole difference comes from their acting together. That part is often negative under a
posterior, in which a heavier tail goes with a smaller scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.reinsurance.definitions import defined
from engine.analyses.uncertainty.comparison import change_cell
from engine.analyses.uncertainty.known import KnownCalculator, off_centre
from engine.analyses.uncertainty.parameters import DrawnParameter, drawn_parameters
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.core.progress import report_progress
from engine.distributions.effort import Effort
from engine.distributions.summary import keyed
from engine.errors import ModelError
from engine.methods.auto.totals import automatic
from engine.model.uncertain.laws import UncertainParameters
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Prose, Sheet

# The digits of the VaR with one parameter drawn. The additions are compared with each other, and are not signed for.
_DIGITS = 4
_AXIS_REACH = 1.1  # of the longest bar each way, which leaves it a margin
_REVISION = "Revised values"
_TOGETHER = "Interaction"
_TERMS = {
    _REVISION: (
        "The change in VaR from replacing each parameter's entered or fitted value with the median of its "
        "distribution. The other rows show what the uncertainty adds on top of this change."
    ),
    _TOGETHER: "The effect of all the parameters being uncertain at once, less the sum of their separate effects.",
}
_ALONE_NOTE = "In each parameter's row, only that parameter is uncertain."
_UNKNOWN_NOTE = (
    "A row has no figure if its parameter cannot be varied alone: with the other parameters held fixed, some of its "
    "values would make the model invalid."
)
_TOGETHER_NOTE = "The interaction is negative because errors in the fitted parameters partly offset each other."


@dataclass(frozen=True, eq=False)
class Additions:
    """What each parameter adds `alone` to the gross VaR at a `level`, which is `known` at the typed values.

    `whole` is what they all add. It includes the `shift` to the centres of their laws, where that matters.
    """

    level: float
    known: Figure
    alone: dict[DrawnParameter, Figure]
    whole: Figure
    shift: Figure | None = None

    @property
    def together(self) -> Figure:
        """What the parameters add by acting together, beyond what each adds alone."""
        if len(self.alone) == 1:
            return Figure(0.0)
        rest = self.whole - sum(self.alone.values(), self.shift or Figure(0.0))
        return replace(rest, scale=self.known.value) if math.isfinite(rest.value) else UNKNOWN

    def as_dict(self) -> dict[str, Any]:
        rows = [{"parameter": each.key, **keyed(added=added)} for each, added in self.alone.items()]
        parts = keyed(shift=self.shift or Figure(0.0), together=self.together, whole=self.whole)
        return {"var_level": float(self.level), "parameters": rows, **parts}


def additions_of(calculator: Calculator, index: int, level: float) -> Additions:
    """Return what a risk's uncertain parameters add to its gross VaR at a level."""
    risk = calculator.contents.risks[index]
    effort = calculator.contents.question.effort.at_most(_DIGITS)

    def compute() -> Additions:
        known = KnownCalculator(calculator).automatic(index).quantile(level)

        is_shifted = off_centre(calculator, index)
        start = KnownCalculator(calculator, at_centre=is_shifted)
        at_start = start.automatic(index).quantile(level)
        uncertain = calculator.automatic(index).quantile(level)

        def change(before: Figure, after: Figure) -> Figure:
            return replace(after - before, scale=known.value)

        def with_only(parameter: DrawnParameter) -> Figure:
            return _var_with(parameter, start.contents.risks[index], level, effort)

        parameters = drawn_parameters(calculator, index)
        alone = {each: change(at_start, with_only(each) if len(parameters) > 1 else uncertain) for each in parameters}
        return Additions(level, known, alone, change(known, uncertain), change(known, at_start) if is_shifted else None)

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
    known = additions.known
    start = known + additions.shift if additions.shift else known
    named = [(each.name, added, start) for each, added in additions.alone.items()]
    notes = []
    if len(named) > 1:
        named.append((_TOGETHER, additions.together, start))
        notes.append(_ALONE_NOTE)
        owners = [each.place[:-1] for each in additions.alone if each.marginal]
        share_a_posterior = len(set(owners)) < len(owners)  # the count's and the severity's are independent
        if share_a_posterior and additions.together.value < -additions.together.error:
            notes.append(_TOGETHER_NOTE)
    if additions.shift:
        named = [(_REVISION, additions.shift, known), *named, ("Total", additions.whole, known)]
    elif len(named) > 1:
        named.append(("Total", additions.whole, known))
    if any(math.isnan(added.value) for added in additions.alone.values()):
        notes.append(_UNKNOWN_NOTE)
    rows: list[list[Cell]] = [
        [name, Estimate(added, useful_digits=_DIGITS - 1), change_cell(added, base)] for name, added, base in named
    ]
    title = Prose(f"What each parameter adds to the gross VaR {level_text(additions.level)}")
    definitions = defined((name for name, *_ in named), _TERMS)
    headings = ["Parameter", "Added to the VaR", "Change"]
    return Sheet(title, headings, rows, [" ".join(notes)] if notes else [], definitions=definitions)


def additions_sentence(additions: Additions) -> str:
    """Return which parameter's uncertainty adds the most, or nothing if none adds anything that can be measured."""
    adding = {each: added for each, added in additions.alone.items() if added.value > added.error}
    if not adding:
        return ""
    largest = max(adding, key=lambda each: adding[each].value)
    cell = Estimate(adding[largest], useful_digits=_DIGITS - 1)
    matters = " matters most. It" if len(additions.alone) > 1 else ""
    return f"The uncertainty of {largest.phrase}{matters} adds {quiet_text(cell, scale_of([cell]))} to the gross VaR."


def additions_chart(sheet: Sheet) -> Chart:
    """Return a bar for each row of an `additions_sheet`."""
    values = np.array([row[1].figure.value if isinstance(row[1], Estimate) else math.nan for row in sheet.rows])
    values[~np.isfinite(values)] = math.nan
    low, high = (_AXIS_REACH * float(end([*values, 0.0])) for end in (np.nanmin, np.nanmax))
    bars = Line("", values, -np.arange(values.size, dtype=float), "bars")
    names = [str(row[0]) for row in sheet.rows]
    return Chart("", Money(sheet.headings[1]), "", [bars], x_range=(low, high if high > low else 1.0), categories=names)
