"""The interface of an analysis, such as reinsurance or ruin. The rest of the engine knows it in no other way.

An analysis owns some keys of the study file. It reads them into an `Input` when the study is checked, computes a
`Result` from that on demand, and presents the result as JSON, as tables and as part of the printed report. Each
analysis has one instance, which `registry` lists. Results are cached by the `Calculator` that is passed in.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.core.frozen import FrozenTable
from engine.distributions.summary import Summary
from engine.views.exhibits import WriteUp
from engine.views.sheet import Sheet

Input = TypeVar("Input")
Result = TypeVar("Result")


class Analysis(ABC, Generic[Input, Result]):
    """One kind of analysis. Only `read` must be defined; by default an analysis adds nothing to any output.

    It owns some `keys` of each risk's table or, if it is `of_study`, of the study's top table. Wherever a method takes
    an `index`, that is the number of the risk, and an analysis of the study ignores it.
    """

    keys: tuple[str, ...]
    of_study = False
    # Whether its keys are among the `QUESTION_KEYS`, so that the cached results outlive an edit to them. Its own result
    # is then cached by its input, which must be hashable.
    changes_no_figure = False

    @abstractmethod
    def read(self, table: FrozenTable) -> Input | None:
        """Check this analysis's keys in a risk's or the study's table. Return None if they do not ask for it."""

    def from_format_1(self, table: FrozenTable) -> FrozenTable:
        """Return a format 1 study's table with whatever it needs to give this analysis the same figures in format 2."""
        return table

    def follow_risks(self, draft: FrozenTable, successors: Mapping[str, Sequence[str]]) -> FrozenTable:
        """Return a study that is being edited, with this analysis's keys in step with renamed or removed risks.

        `successors` has the names that take the place of each old one. A removed risk has none.
        """
        return draft

    def follow_names(self, study: FrozenTable, earlier: FrozenTable) -> FrozenTable:
        """Return an edited study, with this analysis's keys in step with renamed layers, options and shared factors.

        `earlier` is the study before the edit. Both are valid.
        """
        return study

    def compute(self, given: Input, calculator: Calculator, index: int) -> Result | None:
        """Return the result for the input that `read` gave, or None if it adds nothing to the report."""
        return None

    def as_dict(self, result: Result) -> dict[str, Any]:
        """Return the keys that the result adds to the JSON of the risk or the study."""
        return {}

    def summaries(self, result: Result) -> list[Summary]:
        """Return the distributions that the result adds to the exports."""
        return []

    def sheets(self, result: Result) -> list[Sheet]:
        """Return the result's tables, for the command line and the workbook."""
        return []

    def write_up(self, given: Input, calculator: Calculator, index: int) -> WriteUp:
        """Return what this analysis adds to the PDF and the workbook."""
        return WriteUp()

    def input_of(self, owner: Risk | Contents) -> Input | None:
        """Return what `read` gave for this risk or study, or None if it does not ask for this analysis."""
        given: Input | None = owner.inputs.get(self)
        return given

    def result(self, calculator: Calculator, index: int = 0) -> Result | None:
        """Return the result, computing it unless the calculator has it already, or None if it is not asked for."""
        risk = None if self.of_study else calculator.contents.risks[index]
        given = self.input_of(risk or calculator.contents)
        if given is None:
            return None
        kind = self, calculator.option, given if self.changes_no_figure else None
        return calculator.once(kind, risk, lambda: self.compute(given, calculator, index))
