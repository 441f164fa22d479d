"""The analysis that shows what the uncertainty of a risk's parameters does to its figures.

Every other analysis already includes that uncertainty, since it is part of the risk's model. This one plugs into the
engine (see `engine.analyses.base`), and sets the figures with known parameters beside theirs.

known        the same study with every parameter at its typed value, or at the centre of its law
comparison   a risk's or a total's figures both ways
parameters   each uncertain parameter's prior, posterior and plot
additions    what each parameter adds to the gross VaR
mends        what to offer when the mean is infinite or the posterior is refused
cautions     the warnings that go with every figure of the risk
views        what the window shows
study        the same analysis for the total of several risks
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.uncertainty.additions import Additions, additions_of, additions_sheet
from engine.analyses.uncertainty.cautions import law_warnings, unused_claims_warning
from engine.analyses.uncertainty.comparison import (
    KnownAndUncertain,
    LossFigures,
    capital_sentence,
    compare_risk,
    comparison_sheet,
    known_sentence,
    shift_sentence,
)
from engine.analyses.uncertainty.known import KnownCalculator, centre_of
from engine.analyses.uncertainty.parameters import (
    DrawnParameter,
    drawn_parameters,
    parameter_chart,
    parameter_sheet,
    posterior_dict,
    posterior_notes,
    source_of_values,
)
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.model.occurrence import largest_quantiles
from engine.model.uncertain.naming import is_from_claims, typed_laws
from engine.model.uncertain.reading import UNCERTAIN
from engine.views.exhibits import UNCERTAINTY, Plots, WriteUp
from engine.views.parameter_laws import law_lines, laws_in_words
from engine.views.sheet import Sheet

COMPARISON_TITLE = "What the uncertainty adds"
_INCLUDED = "The figures include the uncertainty of the parameters."
_CONFLICT = "One of the priors conflicts with the claims."
_METHOD = (
    "The true value of each of these parameters is not known, and one value holds for all of a year's claims. Every "
    "figure for this risk in the report allows for that uncertainty, unless its heading says otherwise."
)


@dataclass(frozen=True, eq=False)
class Effect:
    """What a risk's uncertain `parameters` do: its figures `both` ways, and the `additions` to its gross VaR.

    `known_risk` is the `risk` with its typed values, and `centre_risk` has the centres of their laws if those differ.
    `top` is the index of the highest level, if the study has any.
    """

    parameters: tuple[DrawnParameter, ...]
    both: KnownAndUncertain
    additions: Additions
    risk: Risk
    known_risk: Risk
    centre_risk: Risk | None
    notes: tuple[str, ...]  # on what the claims say nothing of
    warnings: list[str]
    top: int | None


class UncertaintyAnalysis(Analysis[bool, Effect]):
    """The analysis that owns a risk's `uncertain` key. The key itself is checked with the risk's model."""

    keys = (UNCERTAIN,)

    def read(self, table: FrozenTable) -> bool | None:
        return is_from_claims(table) or bool(typed_laws(table)) or None

    def result(self, calculator: Calculator, index: int = 0) -> Effect | None:
        """Return the effect under the option that is reported. Each of its parts is cached by what it depends on."""
        risk = calculator.contents.risks[index]
        if risk.uncertainty is None:
            return None
        both = compare_risk(calculator, index)
        return Effect(
            drawn_parameters(calculator, index),
            both,
            additions_of(calculator, index, calculator.contents.question.level),
            risk,
            KnownCalculator(calculator).contents.risks[index],
            KnownCalculator(calculator, at_centre=True).contents.risks[index] if both.centre else None,
            posterior_notes(calculator, index),
            [*filter(None, [unused_claims_warning(risk.table)]), *law_warnings(calculator, index)],
            calculator.contents.question.top,
        )

    def as_dict(self, result: Effect) -> dict[str, Any]:
        whole: dict[str, Any] = {"known": _figures_dict(result.both.known, result.known_risk)}
        if result.both.centre and result.centre_risk:
            values = {each.key: centre_of(each, result.risk) for each in result.parameters}
            whole["centre"] = _figures_dict(result.both.centre, result.centre_risk) | {"parameters": values}
        whole["uncertainty"] = result.additions.as_dict() | {"warnings": result.warnings}
        posterior = posterior_dict(result.parameters)
        return whole | ({"posterior": posterior} if posterior else {})

    def sheets(self, result: Effect) -> list[Sheet]:
        source = source_of_values(result.risk)
        parameters = parameter_sheet(result.parameters, laws_in_words(result.risk.table), source)
        return [
            replace(parameters, notes=[*parameters.notes, *result.notes, *result.warnings]),
            comparison_sheet(COMPARISON_TITLE, result.both, result.top, source),
            additions_sheet(result.additions),
        ]

    def write_up(self, given: bool, calculator: Calculator, index: int) -> WriteUp:
        effect = self.result(calculator, index)
        assert effect
        source = source_of_values(effect.risk)
        plots = Plots("", lambda: [parameter_chart(each, source) for each in effect.parameters])
        names = listed([parameter.phrase for parameter in effect.parameters])
        is_posterior = any(each.marginal for each in effect.parameters)
        weights = "their posterior given the claims" if is_posterior else "the distributions entered for them"
        averaged = f"The figures average over the possible values of {names}, weighted by {weights}."
        facts = {
            "Parameters": " ".join([averaged, *effect.notes, known_sentence(effect.both, effect.top, source)]).strip(),
            "Capital": capital_sentence(effect.both, effect.top, source),
        }
        laws = law_lines(effect.risk.table)
        provisos = [_INCLUDED]
        if any(each.marginal and each.marginal.conflict for each in effect.parameters):
            provisos.append(_CONFLICT)
        if len(calculator.contents.risks) == 1:
            provisos += filter(None, [shift_sentence(effect.both, effect.top, source)])
        return WriteUp(
            {UNCERTAINTY: [_METHOD, *self.sheets(effect), plots]},
            uncertainty=[(label, text) for label, text in facts.items() if text],
            assumptions=[("Priors" if is_posterior else "Uncertain parameters", "\n".join(laws))] if laws else [],
            warnings=effect.warnings,
            provisos=provisos,
        )


def _figures_dict(figures: LossFigures, risk: Risk) -> dict[str, Any]:
    """Return the JSON that a risk with known parameters would have by itself."""
    levels = [row.level for row in figures.gross.levels]
    whole = figures.gross.with_largest(largest_quantiles(risk.compound, levels)).as_dict()
    whole |= figures.tower.as_dict() if figures.tower else {}
    return whole | (figures.result.as_dict() if figures.result else {})


ANALYSIS = UncertaintyAnalysis()
