"""The analysis that gives the study's total its figures with known parameters, if any risk's are uncertain.

This module plugs it into the engine (see `engine.analyses.base`). It owns no keys.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from engine.analyses import portfolio
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.uncertainty import ANALYSIS as OF_RISK
from engine.analyses.uncertainty.comparison import (
    KnownAndUncertain,
    capital_sentence,
    compare_total,
    comparison_sheet,
    known_sentence,
)
from engine.analyses.uncertainty.known import KnownCalculator
from engine.analyses.uncertainty.parameters import source_of_total
from engine.core.frozen import FrozenTable
from engine.views.exhibits import UNCERTAINTY, Subheading, WriteUp
from engine.views.sheet import Sheet


@dataclass(frozen=True, eq=False)
class EffectOnTotal:
    """The total's figures `both` ways, and all the `known_totals`. `top` is the index of the highest level, if any."""

    both: KnownAndUncertain
    known_totals: portfolio.GrossAndNet
    top: int | None
    source: str  # of the values that are taken as known: "fitted" or "entered"


class TotalUncertaintyAnalysis(Analysis[bool, EffectOnTotal]):
    """The analysis that gives the study's total its `known` figures."""

    keys = ()
    of_study = True

    def read(self, table: FrozenTable) -> bool | None:
        return any(map(OF_RISK.read, table["risk"])) or None

    def compute(self, given: bool, calculator: Calculator, index: int) -> EffectOnTotal | None:
        known_totals = portfolio.ANALYSIS.result(KnownCalculator(calculator))
        if known_totals is None:
            return None
        return EffectOnTotal(
            compare_total(calculator), known_totals, calculator.contents.question.top, source_of_total(calculator)
        )

    def as_dict(self, result: EffectOnTotal) -> dict[str, Any]:
        known = portfolio.ANALYSIS.as_dict(result.known_totals)["total"]
        company = result.both.known.result
        return {"total": {"known": known | (company.as_dict() if company else {})}}

    def sheets(self, result: EffectOnTotal) -> list[Sheet]:
        return [comparison_sheet("What the uncertainty adds to the total", result.both, result.top, result.source)]

    def write_up(self, given: bool, calculator: Calculator, index: int) -> WriteUp:
        effect = self.result(calculator)
        if effect is None:
            return WriteUp()
        sentence = " ".join(
            say(effect.both, effect.top, effect.source) for say in (known_sentence, capital_sentence)
        ).strip()
        return WriteUp(
            {UNCERTAINTY: [Subheading("The total"), *self.sheets(effect)]},
            uncertainty=[("The total", sentence)] if sentence else [],
        )


ANALYSIS = TotalUncertaintyAnalysis()
