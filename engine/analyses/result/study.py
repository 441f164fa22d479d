"""The analysis of the whole study's result and capital, which runs if any risk has a premium.

This module plugs it into the engine (see `engine.analyses.base`). It adds to the JSON and the tables only if the study
has a total. It writes the report's chapter in any case, and opens its first page.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from engine.analyses import portfolio
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.result.company import allocated_result
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.write_up import company_sheets, result_write_up
from engine.core.frozen import FrozenTable
from engine.model.premium import PREMIUM
from engine.views.exhibits import WriteUp
from engine.views.sheet import Sheet


class StudyResultAnalysis(Analysis[bool, GrossAndNetResult]):
    """The analysis that gives the study's total its `result` and its `gross_result`. It has no input of its own."""

    keys = ()
    of_study = True

    def read(self, table: FrozenTable) -> bool | None:
        return any(PREMIUM.name in risk for risk in table["risk"]) or None

    def compute(self, given: bool, calculator: Calculator, index: int) -> GrossAndNetResult | None:
        has_total = portfolio.ANALYSIS.input_of(calculator.contents) is not None
        return allocated_result(calculator, reported_option(calculator)) if has_total else None

    def as_dict(self, result: GrossAndNetResult) -> dict[str, Any]:
        return {"total": result.as_dict()}

    def sheets(self, result: GrossAndNetResult) -> list[Sheet]:
        first, *others = company_sheets(result)
        return [replace(first, title=f"Total: {first.title}"), *others]

    def write_up(self, given: bool, calculator: Calculator, index: int) -> WriteUp:
        return result_write_up(calculator, reported_option(calculator))


ANALYSIS = StudyResultAnalysis()
