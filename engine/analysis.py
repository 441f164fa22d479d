"""From a study to its report. A `Calculator` computes each part on demand and keeps what an edit leaves alone."""

from __future__ import annotations

import threading
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from engine.analyses.portfolio.total import Total, add_up
from engine.analyses.reinsurance.tower import Tower, cede
from engine.analyses.ruin.result import Ruin, assess
from engine.core.progress import Progress, relayed
from engine.errors import within
from engine.methods.aggregate import measuring
from engine.methods.registry import AUTOMATIC
from engine.methods.summary import Summary
from engine.model.compound import Compound
from engine.numerics import one_thread
from engine.report import Report, RiskReport
from engine.study import Contents, Risk, Study, contents

Result = TypeVar("Result")


def run(study: Study) -> Report:
    """Compute everything that a study asks for. Raises ModelError if it cannot be computed."""
    with one_thread():
        return Calculator(study).report()


class Calculator:
    """The results of one study. Given the calculator of an earlier version, it reuses what has not changed."""

    def __init__(self, study: Study, previous: Calculator | None = None) -> None:
        self.study: Contents = contents(study)
        self._lock = threading.Lock()
        self._results: dict[tuple[str, Compound | None], Any] = {}
        self._rough_results: dict[tuple[str, Compound | None], Any] = {}
        if previous and previous._question() == self._question():
            alive = {risk.compound for risk in self.study.risks}
            with previous._lock:
                self._results, self._rough_results = (
                    {key: value for key, value in results.items() if key[1] in alive}
                    for results in (previous._results, previous._rough_results)
                )

    @cached_property
    def rough(self) -> Calculator:
        """The same study by the automatic method at the least effort, for a first look."""
        rough = copy(self)
        rough.study = replace(self.study, setup=AUTOMATIC, question=self.study.question.rough)
        rough._results = self._rough_results
        return rough

    def risk(self, index: int) -> Summary:
        study, risk = self.study, self.study.risks[index]
        return self._once("risk", risk, lambda: study.setup.solve(risk.name, risk.compound, study.question))

    def tower(self, index: int) -> Tower | None:
        study, risk = self.study, self.study.risks[index]
        if not risk.layers:
            return None
        question = (self.risk(index), study.question)
        with within("risk", index):
            return self._once("tower", risk, lambda: cede(risk.compound, risk.layers, risk.net_method, *question))

    def ruin(self, index: int) -> Ruin | None:
        risk = self.study.risks[index]
        if (question := risk.ruin) is None:
            return None
        with within("risk", index, "ruin"):
            return self._once("ruin", risk, lambda: assess(risk.compound, question, self.study.question.digits))

    def risks(self) -> list[Summary]:
        found = []
        for index in range(count := len(self.study.risks)):

            def numbered(progress: Progress, index: int = index) -> Progress:
                return replace(progress, text=f"Risk {index + 1} of {count}", fraction=index / count, partial=None)

            with relayed(numbered if count > 1 else lambda progress: progress):
                found.append(self.risk(index))
        return found

    def total(self) -> Total | None:
        study = self.study
        if len(study.risks) < 2:
            return None
        parts = list(zip((risk.compound for risk in study.risks), self.risks(), strict=True))
        with within("total"):
            return self._once("total", None, lambda: add_up(parts, study.dependence, study.question))

    def report(self) -> Report:
        risks = [RiskReport(summary, self.tower(i), self.ruin(i)) for i, summary in enumerate(self.risks())]
        return Report(self.study.title, risks, self.total())

    def forget(self, index: int) -> None:
        """Have a risk computed afresh, so that it can be watched."""
        with self._lock:
            self._results.pop(("risk", self.study.risks[min(index, len(self.study.risks) - 1)].compound), None)

    def _question(self) -> tuple[Any, ...]:
        return self.study.table.get("method"), self.study.question

    def _once(self, kind: str, risk: Risk | None, compute: Callable[[], Result]) -> Result:
        key = (kind, risk.compound if risk else None)
        found: Result | None = self._results.get(key)
        if found is None:
            with measuring():
                found = compute()
            with self._lock:
                self._results[key] = found
        return found
