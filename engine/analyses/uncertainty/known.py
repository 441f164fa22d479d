"""The same study with its parameters taken as known, so that its figures can stand beside those with uncertainty."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.core.progress import computed_once
from engine.model.uncertain.laws import NONE_UNCERTAIN
from engine.model.uncertain.reading import UNCERTAIN

Result = TypeVar("Result")


class KnownCalculator(Calculator):
    """The results of another calculator's study, with every parameter at its typed value.

    It keeps them in that calculator's cache, under the risks from which its own were made. So they outlive the same
    edits, and a risk with no uncertain parameter is computed only once for both.
    """

    def __init__(self, source: Calculator) -> None:
        super().__init__(source.once("known study", None, lambda: _known_study(source)))
        self.option = source.option
        self._source = source
        self._originals = dict(zip(self.contents.risks, source.contents.risks, strict=True))

    def once(self, kind: object, risk: Risk | None, compute: Callable[[], Result]) -> Result:
        original = self._originals[risk] if risk else None
        is_shared = risk is not None and risk is original
        return self._source.once(kind if is_shared else ("known", kind), original, compute)

    def recalled(self, key: object, compute: Callable[[], Result]) -> Result:
        return self._source.recalled(key, compute)


def _known_study(calculator: Calculator) -> Contents:
    def known(risk: Risk) -> Risk:
        return calculator.once("known risk", risk, lambda: _known_risk(risk)) if risk.uncertainty else risk

    study = calculator.contents
    risks = tuple(map(known, study.risks))
    return replace(study, table=study.table.edited(("risk",), [risk.table for risk in risks]), risks=risks)


def _known_risk(risk: Risk) -> Risk:
    table = risk.table.edited((UNCERTAIN,), None)
    make = computed_once(lambda: risk.compound_under(NONE_UNCERTAIN))
    return replace(risk, table=table, make=make, uncertainty=None, find_parameters=lambda: NONE_UNCERTAIN)
