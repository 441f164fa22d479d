"""What an analysis gives the rest of the product, which knows it in no other way."""

from __future__ import annotations

from abc import ABC, abstractmethod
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
    """It owns some `keys` of each risk's table or, if it is `of_study`, of the study's."""

    keys: tuple[str, ...]
    of_study = False

    @abstractmethod
    def read(self, table: FrozenTable) -> Input | None:
        """Check its keys in that table. None if they do not ask for it."""

    def compute(self, given: Input, calculator: Calculator, index: int) -> Result | None:
        """`index` is the risk's, if it is of one. None if it adds nothing to the report."""
        return None

    def as_dict(self, result: Result) -> dict[str, Any]:
        """The keys that it adds to the JSON of the risk or the study."""
        return {}

    def summaries(self, result: Result) -> list[Summary]:
        """The distributions that it adds to the exports."""
        return []

    def sheets(self, result: Result) -> list[Sheet]:
        """For the command line and the workbook."""
        return []

    def write_up(self, given: Input, calculator: Calculator, index: int) -> WriteUp:
        """What it adds to the PDF and the workbook."""
        return WriteUp()

    def input_of(self, owner: Risk | Contents) -> Input | None:
        given: Input | None = owner.inputs.get(self)
        return given

    def result(self, calculator: Calculator, index: int = 0) -> Result | None:
        risk = None if self.of_study else calculator.contents.risks[index]
        if (given := self.input_of(risk or calculator.contents)) is None:
            return None
        return calculator.once((self, calculator.option), risk, lambda: self.compute(given, calculator, index))
