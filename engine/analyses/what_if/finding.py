"""What a sweep, a solution or a tornado has found so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import Trials
from engine.views.answer import Answer
from engine.views.chart import Chart
from engine.views.sheet import Cell, Percent, Sheet


@dataclass(frozen=True, eq=False)
class Finding:
    """The sheet's `rough` rows are from a first look. `offers` are values of the input that can be put in the study."""

    answer: Answer
    chart: Chart
    sheet: Sheet
    rough: set[int]
    offers: Sequence[float] = ()

    @property
    def exhibits(self) -> list[Chart | Sheet]:
        """For an export, which has no headline."""
        words = [self.answer.description, *self.answer.warnings]
        main = [replace(each, title=f"What if: {each.title}", notes=words) for each in self.answer.main]
        return [*main, replace(self.sheet, title=f"What if: {self.sheet.title}"), self.chart]


def value_cell(given: Input, value: float) -> Cell:
    return Percent(value) if given.parameter.percent else value


def how(trials: Trials) -> str:
    """Only if it is not the study's own way."""
    return "By the automatic method. " * (trials.study.setup.method.name != "auto")
