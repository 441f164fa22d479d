"""The analysis that shows what the uncertainty of a risk's parameters does to its figures.

Every other analysis already includes that uncertainty, since it is part of the risk's model. This one plugs into the
engine (see `engine.analyses.base`), and sets the figures with known parameters beside theirs.

known        the same study with every parameter at its typed value
comparison   a risk's or a total's figures both ways
parameters   each uncertain parameter's prior, posterior and plot, with the help of wording
additions    what each parameter adds to the gross VaR
mends        what to offer when the mean is infinite or the posterior is refused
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
from engine.analyses.uncertainty.comparison import KnownAndUncertain, compare_risk, comparison_sheet, known_sentence
from engine.analyses.uncertainty.known import KnownCalculator
from engine.analyses.uncertainty.parameters import (
    DrawnParameter,
    drawn_parameters,
    parameter_chart,
    parameter_sheet,
    posterior_dict,
    posterior_notes,
)
from engine.analyses.uncertainty.wording import laws_in_words
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.errors import Place
from engine.model.occurrence import largest_quantiles
from engine.model.uncertain.naming import is_from_claims, typed_laws
from engine.model.uncertain.reading import UNCERTAIN
from engine.views.exhibits import UNCERTAINTY, Plots, WriteUp
from engine.views.sheet import Sheet

COMPARISON_TITLE = "What the uncertainty adds"
_INCLUDED = "The figures include the uncertainty of the parameters."
_METHOD = (
    "Each of these parameters is drawn once a year, in place of its typed value, and holds for all that year's claims. "
    "Every figure of this risk in the report includes that, unless it is said to have known parameters."
)


@dataclass(frozen=True, eq=False)
class Effect:
    """What a risk's uncertain `parameters` do: its figures `both` ways, and the `additions` to its gross VaR.

    `known_risk` is the risk with its typed values, `laws` has the typed laws in words, and `top` is the index of the
    highest level, if the study has any.
    """

    parameters: tuple[DrawnParameter, ...]
    both: KnownAndUncertain
    additions: Additions
    known_risk: Risk
    laws: dict[Place, str]
    notes: tuple[str, ...]  # on what the claims say nothing of
    top: int | None

    @property
    def warnings(self) -> list[str]:
        return [warning for parameter in self.parameters for warning in parameter.warnings]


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
        return Effect(
            drawn_parameters(calculator, index),
            compare_risk(calculator, index),
            additions_of(calculator, index, calculator.contents.question.level),
            KnownCalculator(calculator).contents.risks[index],
            laws_in_words(risk.table),
            posterior_notes(calculator, index),
            calculator.contents.question.top,
        )

    def as_dict(self, result: Effect) -> dict[str, Any]:
        known = result.both.known
        levels = [row.level for row in known.gross.levels]
        figures = known.gross.with_largest(largest_quantiles(result.known_risk.compound, levels)).as_dict()
        figures |= known.tower.as_dict() if known.tower else {}
        figures |= known.result.as_dict() if known.result else {}
        posterior = posterior_dict(result.parameters)
        additions = result.additions.as_dict() | {"warnings": result.warnings}
        return {"known": figures, "uncertainty": additions} | ({"posterior": posterior} if posterior else {})

    def sheets(self, result: Effect) -> list[Sheet]:
        parameters = parameter_sheet(result.parameters, result.laws)
        return [
            replace(parameters, notes=[*parameters.notes, *result.notes, *result.warnings]),
            comparison_sheet(COMPARISON_TITLE, result.both, result.top),
            additions_sheet(result.additions),
        ]

    def write_up(self, given: bool, calculator: Calculator, index: int) -> WriteUp:
        effect = self.result(calculator, index)
        assert effect
        plots = Plots("", lambda: list(map(parameter_chart, effect.parameters)))
        names = listed([parameter.phrase for parameter in effect.parameters])
        is_posterior = any(each.marginal for each in effect.parameters)
        source = "their posterior given the claims" if is_posterior else "their laws"
        drawn = " ".join([f"Each year draws {names} from {source}, in place of the typed values.", *effect.notes])
        laws = [f"{each.name}. {effect.laws[each.place]}." for each in effect.parameters if each.place in effect.laws]
        return WriteUp(
            {UNCERTAINTY: [_METHOD, *self.sheets(effect), plots]},
            uncertainty=[("Parameters", f"{drawn} {known_sentence(effect.both, effect.top)}".strip())],
            assumptions=[("Priors" if is_posterior else "Laws", "\n".join(laws))] if laws else [],
            warnings=effect.warnings,
            proviso=_INCLUDED,
        )


ANALYSIS = UncertaintyAnalysis()
