"""Computes each part of a study on demand, and keeps what an edit leaves alone."""

from __future__ import annotations

import threading
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

from engine.analyses.contents import Contents, Risk
from engine.core.lazy import cached_property
from engine.core.progress import Progress, relayed
from engine.distributions.loss_distribution import LossDistribution, measuring
from engine.distributions.summary import Summary
from engine.methods.auto.totals import automatic
from engine.methods.registry import AUTOMATIC

Result = TypeVar("Result")
_RECALLED = 16  # enough for a few options at two efforts; each may take tens of megabytes
_Kept = dict[tuple[object, Risk | None], Any]  # by what was computed, and of which risk


class Calculator:
    """The results of one study. Given the calculator of an earlier version, it reuses what has not changed.

    A report gives one reinsurance `option` in full. If none is named here, that is the study's first.
    """

    option = ""

    def __init__(self, study: Contents, previous: Calculator | None = None) -> None:
        self.contents, self._lock = study, threading.Lock()
        self._results: _Kept = {}
        self._rough_results: _Kept = {}
        self._recent: dict[object, Any] = {}
        if previous:
            with previous._lock:
                self._recent = dict(previous._recent)
        if previous and (previous.contents.setup, previous.contents.question) == (study.setup, study.question):
            alive = {*study.risks, *[None] * (previous.contents.substance == study.substance)}
            with previous._lock:
                self._results, self._rough_results = (
                    {key: value for key, value in results.items() if key[1] in alive}
                    for results in (previous._results, previous._rough_results)
                )

    @cached_property
    def rough(self) -> Calculator:
        """The same study by the automatic method at the least effort, for a first look."""
        rough = copy(self)
        rough.contents = replace(self.contents, setup=AUTOMATIC, question=self.contents.question.rough)
        rough._results = self._rough_results
        return rough

    def reporting(self, option: str) -> Calculator:
        """Return a calculator that shares these results, and whose report is of this option."""
        other = copy(self)
        other.option = option
        return other

    def gross(self, index: int) -> Summary:
        """By the study's method, whose errors are measured only for the figures in the summary."""
        study, risk = self.contents, self.contents.risks[index]
        return self.once("gross", risk, lambda: study.setup.solve(risk.name, risk.compound, study.question))

    def every_gross(self) -> list[Summary]:
        found = []
        for index in range(count := len(self.contents.risks)):

            def numbered(progress: Progress, index: int = index) -> Progress:
                return replace(progress, text=f"Risk {index + 1} of {count}", fraction=index / count, partial=None)

            with relayed(numbered if count > 1 else lambda progress: progress):
                found.append(self.gross(index))
        return found

    def automatic(self, index: int) -> LossDistribution:
        """A risk's gross loss by the automatic method. Analyses rest on this, since any figure of it has its error."""
        own, risk = self.gross(index), self.contents.risks[index]
        if own.method == "auto":
            return own.distribution
        return self.once("automatic", risk, lambda: automatic([risk.compound], self.contents.question.effort))

    def forget(self, index: int) -> None:
        """Have a risk computed afresh, so that it can be watched."""
        with self._lock:
            self._results.pop(("gross", self.contents.risks[min(index, len(self.contents.risks) - 1)]), None)

    def recalled(self, key: object, compute: Callable[[], Result]) -> Result:
        """A result that depends on the key alone. The latest few outlive any edit."""
        found: Result | None = self._recent.get(key)
        found = compute() if found is None else found
        with self._lock:
            self._recent.pop(key, None)
            self._recent[key] = found
            if len(self._recent) > _RECALLED:
                del self._recent[next(iter(self._recent))]
        return found

    def once(self, kind: object, risk: Risk | None, compute: Callable[[], Result]) -> Result:
        """A result of one risk, or of the whole study, which is kept until that is edited."""
        found: Result | None = self._results.get((kind, risk))
        if found is None:
            with measuring():
                found = compute()
            with self._lock:
                self._results[kind, risk] = found
        return found
