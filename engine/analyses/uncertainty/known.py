"""The same study with its parameters taken as known, so that its figures can stand beside those with uncertainty.

The known values are the typed ones. If a prior has moved a parameter's law away from its typed value, the change from
those figures is partly that shift and only partly uncertainty. The study with each parameter known, but at the centre
of its law, then tells the two apart.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.analyses.uncertainty.parameters import DrawnParameter, drawn_parameters
from engine.core.frozen import FrozenTable
from engine.core.progress import computed_once
from engine.errors import ModelError
from engine.model.frequency import FREQUENCIES
from engine.model.policy import read_risk_model
from engine.model.severity import SEVERITIES
from engine.model.uncertain.laws import NONE_UNCERTAIN
from engine.model.uncertain.models import with_values
from engine.model.uncertain.naming import drawable
from engine.model.uncertain.reading import UNCERTAIN

Result = TypeVar("Result")

# A centre is off its typed value if they differ by this share of the law's 95% range, which is about 0.2 of its sd.
_OFF_CENTRE = 0.05
# The same if the risk has no priors. A posterior's skew alone moves its median by a few tenths of an sd from the fit,
# and that is a part of the uncertainty.
_OFF_CENTRE_WITHOUT_PRIORS = 0.25
_CENTRE_DIGITS = 4  # to which a centre is rounded, so that a reader can type it and get the same figures


class KnownCalculator(Calculator):
    """The results of another calculator's study, with every parameter at its typed value.

    With `at_centre`, the risks that are `off_centre` have their parameters at the centres of their laws instead.

    It keeps the results in that calculator's cache, under the risks from which its own were made. So they outlive the
    same edits, and a risk with no uncertain parameter is computed only once for both.
    """

    def __init__(self, source: Calculator, at_centre: bool = False) -> None:
        self._kind = "centre" if at_centre else "known"
        super().__init__(source.once((self._kind, "study"), None, lambda: _known_study(source, at_centre)))
        self.option = source.option
        self._source = source
        self._originals = dict(zip(self.contents.risks, source.contents.risks, strict=True))

    def once(self, kind: object, risk: Risk | None, compute: Callable[[], Result]) -> Result:
        original = self._originals[risk] if risk else None
        is_shared = risk is not None and risk is original
        return self._source.once(kind if is_shared else (self._kind, kind), original, compute)

    def recalled(self, key: object, compute: Callable[[], Result]) -> Result:
        return self._source.recalled(key, compute)


def off_centre(calculator: Calculator, index: int) -> bool:
    """Return whether the centres of a risk's laws are materially off its typed values, and together make a model."""
    return _at_centre(calculator, index) is not _at_typed_values(calculator, index)


def centre_of(parameter: DrawnParameter, risk: Risk) -> float:
    """Return the value that a parameter has at the centre. That of a whole number is whole."""
    if drawable(risk.table)[parameter.place].kind == "integer":
        return round(parameter.centre)
    low, high = parameter.ends
    rounded = float(f"{parameter.centre:.{_CENTRE_DIGITS}g}")
    is_close = abs(rounded - parameter.centre) <= _OFF_CENTRE**2 * (high - low)  # as it is unless the law is narrow
    return rounded if is_close else parameter.centre


def _known_study(calculator: Calculator, at_centre: bool) -> Contents:
    study = calculator.contents
    known = _at_centre if at_centre else _at_typed_values
    risks = tuple(known(calculator, index) for index in range(len(study.risks)))
    return replace(study, table=study.table.edited(("risk",), [risk.table for risk in risks]), risks=risks)


def _at_typed_values(calculator: Calculator, index: int) -> Risk:
    risk = calculator.contents.risks[index]
    return calculator.once("known risk", risk, lambda: _known_risk(risk, risk.table)) if risk.uncertainty else risk


def _at_centre(calculator: Calculator, index: int) -> Risk:
    """Return a risk with its parameters at the centres of their laws, or at the typed values if those are near."""
    risk = calculator.contents.risks[index]
    typed = _at_typed_values(calculator, index)
    if not risk.uncertainty:
        return typed
    share = _OFF_CENTRE if risk.uncertainty.priors else _OFF_CENTRE_WITHOUT_PRIORS

    def is_off(parameter: DrawnParameter) -> bool:
        low, high = parameter.ends
        return parameter.typed is not None and abs(centre_of(parameter, risk) - parameter.typed) > share * (high - low)

    def compute() -> Risk:
        parameters = drawn_parameters(calculator, index)
        if not any(map(is_off, parameters)):
            return typed
        table = risk.table
        try:
            for key, catalogue in (("frequency", FREQUENCIES), ("severity", SEVERITIES)):
                values = [(each.place[1:], centre_of(each, risk)) for each in parameters if each.place[0] == key]
                table = table.edited((key,), with_values(table[key], values, catalogue))
            return _known_risk(risk, table)
        except ModelError:  # as when the centre of a count's variance is below that of its mean
            return typed

    return calculator.once("risk at the centre", risk, compute)


def _known_risk(risk: Risk, table: FrozenTable) -> Risk:
    """Return a risk with the model in this table, and no uncertain parameter."""
    table = table.edited((UNCERTAIN,), None)
    model = read_risk_model(table, *risk.multipliers)
    make = computed_once(lambda: model(NONE_UNCERTAIN))
    return replace(risk, table=table, make=make, uncertainty=None, find_parameters=lambda: NONE_UNCERTAIN)
