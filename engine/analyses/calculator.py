"""The cache of a study's results, which computes each one on demand and keeps those that an edit leaves alone.

The window makes a new `Calculator` after every edit of the study, from the one before. A risk that was not edited is
the very same `Risk` object in both versions, so results are keyed by it and carry over. Several worker threads may use
one calculator at once. Its lock guards only the dictionaries, so two threads may at worst compute the same thing twice.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from engine.analyses.contents import Contents, Risk
from engine.core.lazy import cached_property
from engine.core.progress import Progress, relayed
from engine.core.threads import overlapping
from engine.distributions.loss_distribution import LossDistribution, measuring
from engine.distributions.summary import Summary
from engine.errors import within
from engine.methods.auto.mixed import prepare
from engine.methods.auto.totals import automatic
from engine.methods.registry import AUTOMATIC

Result = TypeVar("Result")
_ResultCache = dict[tuple[object, Risk | None], Any]  # by what was computed, and of which risk or None for the study

# The results of earlier versions of the study that `recalled` keeps, besides all those of the last version. That is
# enough for a few options at two efforts. Each may take tens of megabytes.
_MOST_RECALLED = 16

_IDLE_POLICY = "The policy terms change nothing: they act on claims, and this risk has only an annual total."


class Calculator:
    """The results of one study, whose `contents` it holds. It reuses what it can from a `previous` calculator.

    A study may compare several reinsurance options, of which a report gives one in full. That is the one named by
    `option`, or if this is empty the study's first.
    """

    option = ""

    def __init__(self, study: Contents, previous: Calculator | None = None) -> None:
        self.contents = study
        self._lock = threading.Lock()
        self._results: _ResultCache = {}
        self._rough_results: _ResultCache = {}
        self._recent: dict[object, Any] = {}  # for `recalled`, with the least recently used first
        if previous:
            self._inherit(previous)

    @cached_property
    def rough(self) -> Calculator:
        """A calculator of the same study by the automatic method at the least effort, for a quick first look."""
        rough = copy(self)
        rough.contents = replace(self.contents, setup=AUTOMATIC, question=self.contents.question.rough)
        rough._results = self._rough_results
        return rough

    def reporting(self, option: str) -> Calculator:
        """Return a calculator that shares these results, and whose report is of this reinsurance option."""
        other = copy(self)
        other.option = option
        return other

    def gross(self, index: int) -> Summary:
        """Return the figures of a risk's loss before reinsurance, by the method that the study has chosen.

        That method's errors are measured only for the figures in the summary.
        """
        study = self.contents
        risk = study.risks[index]

        def compute() -> Summary:
            if risk.uncertainty:
                with within("risk", index):
                    prepare(risk.compound, study.question.effort)
            summary = study.setup.solve(risk.name, risk.compound, study.question, risk.annual)
            summary = summary.warned(*risk.warnings_at(study.question.levels))
            return summary.warned(_IDLE_POLICY) if risk.table.get("policy") and not risk.has_claims else summary

        return self.once("gross", risk, compute)

    def every_gross(self) -> list[Summary]:
        """Return `gross` for each risk. If there are several, progress is reported as "Risk 2 of 5"."""
        count = len(self.contents.risks)
        finished: list[int] = []

        def numbered(progress: Progress) -> Progress:
            done = min(len(finished), count - 1)
            return replace(progress, text=f"Risk {done + 1} of {count}", fraction=done / count, partial=None)

        def gross(index: int) -> Summary:
            summary = self.gross(index)
            finished.append(index)
            return summary

        with relayed(numbered if count > 1 else lambda progress: progress):
            return list(self.by_risk(gross, range(count)).values())

    def by_risk(self, compute: Callable[[int], Result], indexes: Iterable[int]) -> dict[int, Result]:
        """Return `compute(index)` for some risks, by their indexes. Slow risks are computed side by side on threads.

        Risks with the same model share their distributions, whose last digits depend on what was asked of them before.
        So such risks take turns on one thread, and the figures are the same on any number of cores.
        """
        indexes = list(indexes)
        with_model: dict[object, list[int]] = {}
        for index in indexes:
            with_model.setdefault(self.contents.risks[index].model, []).append(index)

        def in_turn(group: list[int]) -> dict[int, Result]:
            return {index: compute(index) for index in group}

        groups = overlapping([partial(in_turn, group) for group in with_model.values()])
        results = {index: result for group in groups for index, result in group.items()}
        return {index: results[index] for index in indexes}

    def automatic(self, index: int) -> LossDistribution:
        """Return a risk's gross loss by the automatic method, whichever method the study has chosen.

        Analyses rest on this, since any figure that is read from it comes with its error.
        """
        gross = self.gross(index)
        if gross.method == "auto":
            return gross.distribution
        risk = self.contents.risks[index]
        return self.once("automatic", risk, lambda: automatic(risk.compounds, self.contents.question.effort))

    def forget(self, index: int) -> None:
        """Drop a risk's gross result, so that the user can watch it being computed afresh."""
        risks = self.contents.risks
        with self._lock:
            self._results.pop(("gross", risks[min(index, len(risks) - 1)]), None)

    def once(self, kind: object, risk: Risk | None, compute: Callable[[], Result]) -> Result:
        """Return `compute()`, cached under `kind` until this risk is edited, or if it is None until the study is."""
        result: Result | None = self._results.get((kind, risk))
        if result is None:
            with measuring():  # which forbids the use of curves that are only good enough for drawing
                result = compute()
            with self._lock:
                self._results[kind, risk] = result
        return result

    def recalled(self, key: object, compute: Callable[[], Result]) -> Result:
        """Return `compute()`, which must depend on the key alone. The result outlives any edit, and a few more."""
        result: Result | None = self._recent.get(key)
        if result is None:
            result = compute()
        with self._lock:
            self._recent.pop(key, None)
            self._recent[key] = result
        return result

    def _worth_recalling(self) -> dict[object, Any]:
        """Return the latest few of the results of `recalled` that `once` does not hold, and then all those it does."""
        held = {id(result) for results in (self._results, self._rough_results) for result in results.values()}
        in_use = {key: result for key, result in self._recent.items() if id(result) in held}
        spare = [(key, result) for key, result in self._recent.items() if key not in in_use]
        return dict(spare[-_MOST_RECALLED:]) | in_use

    def _inherit(self, previous: Calculator) -> None:
        """Take over those results of an earlier version of the study that still hold."""
        old = previous.contents
        new = self.contents
        with previous._lock:
            self._recent = previous._worth_recalling()
        if (old.setup, old.question) != (new.setup, new.question):
            return
        unchanged: set[Risk | None] = set(new.risks)
        if old.unlabelled_table == new.unlabelled_table:
            unchanged.add(None)

        def still_valid(results: _ResultCache) -> _ResultCache:
            return {(kind, risk): result for (kind, risk), result in results.items() if risk in unchanged}

        with previous._lock:
            self._results = still_valid(previous._results)
            self._rough_results = still_valid(previous._rough_results)
