"""The analysis that sets a study's stresses beside its base case. This module plugs it into the engine.

stress           Reads a stress, which is a named set of changes, and applies it to the study.
broad_changes    Makes the changes that move many inputs at once, such as claims inflation.
outcomes         Computes the capital and the other main figures of each case, for each reinsurance option.
views            Presents them in the window and in the report's chapter.
first_page       Presents them to a director.
editing          Makes the edits of the Stresses page.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.stresses.editing import with_each_change
from engine.analyses.stresses.first_page import stress_cautions, stress_opening
from engine.analyses.stresses.outcomes import StressResults, stress_results
from engine.analyses.stresses.stress import STRESS, Stress, read_stresses
from engine.analyses.stresses.views import change_sheet, stress_chart, stress_sheet, stress_warnings
from engine.analyses.what_if.reference import with_names_followed, with_risks_followed
from engine.core.frozen import FrozenTable
from engine.views.exhibits import STRESSES, Exhibit, Plots, WriteUp
from engine.views.sheet import Sheet


class StressAnalysis(Analysis[tuple[Stress, ...], StressResults]):
    """The analysis that owns the study's `stress` key."""

    keys = (STRESS,)
    of_study = True
    changes_no_figure = True

    def read(self, table: FrozenTable) -> tuple[Stress, ...] | None:
        return read_stresses(table) or None

    def follow_risks(self, draft: FrozenTable, successors: Mapping[str, Sequence[str]]) -> FrozenTable:
        return with_each_change(draft, lambda change: with_risks_followed(change, successors))

    def follow_names(self, study: FrozenTable, earlier: FrozenTable) -> FrozenTable:
        return with_each_change(study, lambda change: [with_names_followed(change, earlier, study)])

    def compute(self, given: tuple[Stress, ...], calculator: Calculator, index: int) -> StressResults:
        return stress_results(calculator, given)

    def as_dict(self, result: StressResults) -> dict[str, Any]:
        return {"stress_test": result.as_dict()}

    def sheets(self, result: StressResults) -> list[Sheet]:
        return [stress_sheet(result, index) for index in _level_indexes(result)]

    def write_up(self, given: tuple[Stress, ...], calculator: Calculator, index: int) -> WriteUp:
        results = self.result(calculator)
        assert results
        top = calculator.contents.question.top
        sheets = [stress_sheet(results, index, with_warnings=False) for index in _level_indexes(results)]
        chapter: list[Exhibit] = [
            change_sheet(results),
            *sheets,
            Plots("", lambda: [stress_chart(results, top)], wide=True),
        ]
        return WriteUp(
            {STRESSES: chapter},
            stresses=stress_opening(results, top, reported_option(calculator)),
            cautions=stress_cautions(results),
            warnings=stress_warnings(results),
        )


def _level_indexes(results: StressResults) -> Sequence[int | None]:
    """Return the position of each confidence level, or just None if the study has no levels."""
    return range(len(results.levels)) or [None]


ANALYSIS = StressAnalysis()
