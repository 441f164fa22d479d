"""Bridges one figure from an old study to a new one: computes it after each step, and takes the differences.

Each step's figure is that of a valid hybrid study, by the ordinary engine. The last hybrid is the new study, so the
changes add up to the whole and nothing is left over. The error of a change is the sum of the errors of its two ends.

A step that changes nothing on which the figure depends is not computed. A step that leads to no valid study, or to an
infinite figure between two finite ones, waits until a later step mends that, and the two are then taken together.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.changes.figures import ChosenFigure, found_in, label_without_level
from engine.analyses.changes.hybrids import Hybrids, relevant_inputs
from engine.analyses.changes.steps import Cause
from engine.analyses.contents import Contents
from engine.analyses.reading import read_contents
from engine.analyses.what_if.trials import Trials
from engine.core.figure import UNKNOWN, Figure
from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.core.progress import quietly, report_progress
from engine.distributions.effort import FIRST_LOOK
from engine.distributions.summary import MOMENT_NAMES, listed
from engine.errors import ModelError, cause_of, place_of, quoted
from engine.methods.registry import AUTOMATIC
from engine.numerics import EPS
from engine.views.wording import lowered

_OF_INPUTS = tuple(cause for cause in Cause if cause is not Cause.LEVEL)  # the steps that change a study's table
# The computations whose results are kept for others. That is one long bridge. A company's take some 100 MB each.
_MOST_KEPT = 10
_SAME_FIGURE = 1e-10  # the relative difference that rounding leaves between two computations of one figure
_ROUNDING = 8 * EPS  # of a figure: two ways to one exact value differ by no more than this


def change_between(before: Figure, after: Figure) -> Figure:
    """Return a figure's change. It is unknown between two infinite values, and exactly nil between two equal ones."""
    change = after - before
    if not math.isfinite(change.value):
        return Figure(change.value, math.nan)
    if abs(change.value) <= _ROUNDING * abs(after.value):
        return Figure(change.value, max(change.error, abs(change.value)))
    return change


@dataclass(frozen=True)
class BridgeStep:
    """One step, which is of several `causes` if they had to be taken together, with the figure `before` and `after`."""

    causes: tuple[Cause, ...]
    before: Figure
    after: Figure
    note: str = ""

    @property
    def label(self) -> str:
        first, *others = (cause.value for cause in self.causes)
        others = list(map(lowered, others))
        if others and any(" and " in cause.value for cause in self.causes):
            return f"{first}, with {listed(others, len(Cause))}"
        return listed([first, *others], len(Cause))

    @property
    def change(self) -> Figure:
        return change_between(self.before, self.after)

    @property
    def is_within_error(self) -> bool:
        """Whether the change is too small to be told from none."""
        return abs(self.change.value) <= self.change.error

    @property
    def has_no_effect(self) -> bool:
        """Whether the figure is the same far beyond its error, which shows that the step played no part in it."""
        return self.is_within_error and abs(self.change.value) <= _SAME_FIGURE * abs(self.after.value)


@dataclass(frozen=True, eq=False)
class Bridge:
    """One `figure`, with its `old` and `new` values and the `steps` between. They were computed to so many `digits`."""

    figure: ChosenFigure
    old: Figure
    new: Figure
    steps: Sequence[BridgeStep]
    digits: int
    warnings: Sequence[str] = ()

    @property
    def change(self) -> Figure:
        return change_between(self.old, self.new)


class _Computed(NamedTuple):
    """A figure of one hybrid, and what computed it. That is None for the zero of a layer that is not there."""

    figure: Figure
    trials: Trials | None


class SharedWork:
    """What the bridges of one comparison have in common, since neighbouring hybrids and related figures share much.

    Several threads may use it at once. At worst they then compute something twice.
    """

    def __init__(self) -> None:
        self._last_study: Contents | None = None
        self._studies: dict[FrozenTable, Contents] = {}
        self._recent: deque[Trials] = deque(maxlen=_MOST_KEPT)

    def study(self, table: FrozenTable) -> Contents:
        """Return a checked hybrid. Risks that are as in the one before keep their models and their results."""
        if table not in self._studies:
            self._studies[table] = self._last_study = read_contents(table, self._last_study)
        return self._studies[table]

    def trials(self, study: Contents, figure: ChosenFigure) -> Trials:
        """Return what computes a figure. It starts from the most closely related of the latest computations."""

        def kinship(earlier: Trials) -> tuple[bool, bool]:
            return earlier.measure.levels == figure.measure.levels, earlier.study.table is study.table

        trials = Trials(study, *figure, previous=max(reversed(list(self._recent)), key=kinship, default=None))
        self._recent.append(trials)
        return trials


class BridgeBuilder:
    """Computes the bridge of one figure of the `new` study, and remembers it once it is sharp."""

    def __init__(
        self, old: Contents, new: Contents, figure: ChosenFigure, hybrids: Hybrids, shared: SharedWork
    ) -> None:
        self._old = old
        self._new = new
        self._figure = figure
        self._hybrids = hybrids
        self._shared = shared
        self._trials: dict[tuple[FrozenTable, float | None], Trials] = {}
        self._finished: Bridge | None = None
        # If the headline itself has moved to another level, the bridge starts from the old study's own headline.
        has_moved = (
            figure.level == new.question.level and old.question.levels and figure.level not in old.question.levels
        )
        self._old_level = old.question.level if has_moved else figure.level

    def bridge(self, rough: bool) -> Bridge:
        """Return the bridge, as a quick first look if it is to be `rough`. Raise ModelError if either end has none."""
        if self._finished:
            return self._finished
        causes = self._causes_that_matter()
        report_progress("Comparing: the new study", 0.0)
        new = self._end("new", self._figure.level, rough)
        end = self._end("new", self._old_level, rough).figure
        report_progress("Comparing: the old study", 1 / (len(causes) + 2))
        old = self._end("old", self._old_level, rough) if causes else _Computed(end, new.trials)
        steps = self._steps(causes, old.figure, end, rough)
        if self._old_level != self._figure.level:
            assert self._old_level and self._figure.level
            note = f"From {level_text(self._old_level)} to {level_text(self._figure.level)}."
            steps.append(BridgeStep((Cause.LEVEL,), end, new.figure, note))
        steps = self._with_own_methods(steps, old, new)
        trials = new.trials or old.trials
        digits = trials.digits if trials and not rough else FIRST_LOOK.digits
        first, last = (steps[0].before, steps[-1].after) if steps else (new.figure, new.figure)
        if not causes and self._old.setup == self._new.setup and self._old_level == self._figure.level:
            steps = []  # which only led away from one method and back to it
        bridge = Bridge(self._figure, first, last, steps, digits)
        if rough:
            return bridge
        self._finished = replace(bridge, warnings=self._warnings(bridge, old, new))
        self._trials.clear()
        return self._finished

    def _end(self, which: Literal["old", "new"], level: float | None, rough: bool) -> _Computed:
        """Return the figure of one of the two studies, or raise a ModelError that says which cannot give it."""
        causes = _OF_INPUTS if which == "new" else ()
        try:
            return self._computed(causes, level, rough)
        except ModelError as error:
            place = place_of(error)
            risk = f"{self._hybrids.after(causes).table.at((*place[:2], 'name'))}: " if place[:1] == ("risk",) else ""
            raise ModelError(f"in the {which} study, {risk}{_reason(error)}") from None

    def _relevant(self, causes: Collection[Cause]) -> object:
        """Return all that the figure depends on in a hybrid. Two hybrids that agree in it have the same figure."""
        try:
            hybrid = self._hybrids.after(causes)
        except ModelError:
            return object()  # which equals nothing
        subject = self._figure.subject
        if subject.key[0] == "layer" and subject.key[-1] not in hybrid.layers.get(subject.risk, ()):
            return None  # nothing can move the figures of a layer that is not there yet
        return relevant_inputs(hybrid.table, self._figure.measure.parts)

    def _causes_that_matter(self) -> list[Cause]:
        inputs = [self._relevant(_OF_INPUTS[:count]) for count in range(len(_OF_INPUTS) + 1)]
        return [cause for k, cause in enumerate(_OF_INPUTS) if inputs[k] != inputs[k + 1]]

    def _steps(self, causes: Sequence[Cause], start: Figure, end: Figure, rough: bool) -> list[BridgeStep]:
        """Return the steps from the old figure to the new. Each also takes the earlier causes that do not matter."""
        steps: list[BridgeStep] = []
        waiting: dict[Cause, str] = {}  # the causes that could not be taken yet, each with the reason
        must_be_finite = math.isfinite(start.value) and math.isfinite(end.value)

        def figure_without(left_out: Collection[Cause], last: Cause) -> Figure:
            so_far = _OF_INPUTS[: _OF_INPUTS.index(last) + 1]
            figure = self._computed([each for each in so_far if each not in left_out], self._old_level, rough).figure
            if must_be_finite and not math.isfinite(figure.value):
                raise ModelError("the figure would be " + ("undefined" if math.isnan(figure.value) else "infinite"))
            return figure

        def take(cause: Cause, figure: Figure, mended: dict[Cause, str]) -> None:
            notes = [
                f'"{each.value}" is combined with the next change, because the figure cannot be computed between '
                f"the two ({reason})."
                for each, reason in mended.items()
            ]
            steps.append(BridgeStep((*mended, cause), steps[-1].after if steps else start, figure, " ".join(notes)))
            mended.clear()

        for number, cause in enumerate(causes[:-1], 2):
            report_progress(f"Comparing: {lowered(cause.value)}", number / (len(causes) + 2))
            try:
                take(cause, figure_without((), cause), waiting)
            except ModelError as error:
                reason = _reason(error)
                try:
                    if not waiting:
                        raise
                    take(cause, figure_without(waiting, cause), {})
                except ModelError:
                    waiting[cause] = reason
        if causes:
            take(causes[-1], end, waiting)
        return steps

    def _computed(self, causes: Collection[Cause], level: float | None, rough: bool) -> _Computed:
        """Return the figure at a level once these steps are taken. Raise ModelError if it cannot be computed."""
        hybrid = self._hybrids.after(causes)
        trials = self._trials.get((hybrid.table, level))
        if trials is None:
            study = self._shared.study(hybrid.table)
            levels = () if level is None else (level,)
            study = replace(
                study, question=replace(study.question, levels=levels, amounts=self._figure.measure.amounts)
            )
            subject = self._figure.subject
            layers = hybrid.layers.get(subject.risk, ())
            is_there = subject.key[0] == "layer" and subject.key[-1] in layers
            found = found_in(study, self._figure, layers.index(subject.key[-1]) if is_there else None)
            if found is None:
                raise ModelError(f"there is no such figure as {quoted(self._figure.measure.label)}")
            if isinstance(found, Figure):
                return _Computed(found, None)
            trials = self._trials[hybrid.table, level] = self._shared.trials(study, found)
        return _Computed(trials.now(rough).figure, trials)

    def _with_own_methods(self, steps: list[BridgeStep], old: _Computed, new: _Computed) -> list[BridgeStep]:
        """Return the steps, from and to the figures of each study's own method if that is not the automatic one."""
        steps = list(steps)
        if (first := self._by_own_method(self._old, old)) is not None:
            note = (
                f"This step changes from the old study's method, {self._old.setup.method.label}, to the automatic "
                "method."
            )
            steps.insert(0, BridgeStep((Cause.METHOD,), first, old.figure, note))
        if (last := self._by_own_method(self._new, new)) is not None:
            note = (
                "This step changes from the automatic method to the new study's method, "
                f"{self._new.setup.method.label}."
            )
            steps.append(BridgeStep((Cause.METHOD,), new.figure, last, note))
        return steps

    def _by_own_method(self, study: Contents, computed: _Computed) -> Figure | None:
        """Return the figure by a study's own method, or None if that is automatic, or does not give this figure.

        A chosen method gives only a risk's gross loss.
        """
        trials = computed.trials
        if study.setup.method is AUTOMATIC.method or trials is None or trials.subject.key != ("gross", 0):
            return None
        with quietly():
            try:
                summary = Calculator(replace(trials.study, setup=study.setup)).gross(0)
            except ModelError:
                return None
        figures = {name.capitalize(): summary.moments.figures[key] for key, name in MOMENT_NAMES.items()}
        for row in summary.levels:
            figures |= {"VaR": row.var, "ES": row.es}
        figure = figures.get(label_without_level(trials.measure), UNKNOWN)
        return None if math.isnan(figure.value) else figure

    def _warnings(self, bridge: Bridge, old: _Computed, new: _Computed) -> list[str]:
        """Return the figure's own warnings in either study, and those about values that are infinite or rough."""
        of_new = new.trials.cautions if new.trials else []
        of_old = old.trials.cautions if old.trials else []
        warnings = [*of_new, *(f"In the old study: {lowered(each)}" for each in of_old if each not in of_new)]
        ends = {"the old study": bridge.old, "the new study": bridge.new}
        for word, test in (("infinite", math.isinf), ("not defined", math.isnan)):
            if where := [name for name, figure in ends.items() if test(figure.value)]:
                warnings.append(
                    f"The figure is {word} in {listed(where)}, so its change cannot be split into steps. "
                    "Choose another figure, such as a VaR."
                )
        named = [("the old figure", old.figure), ("the new figure", new.figure)]
        between = (step for step in bridge.steps[:-1] if Cause.METHOD not in step.causes)
        named += [(f"the figure after {lowered(step.label)}", step.after) for step in between]
        trials = new.trials or old.trials
        return warnings + (trials.digit_warnings(named) if trials else [])


def _reason(error: ModelError) -> str:
    """Return why a hybrid has no figure. The error's full place is left out, since it is in no study of the user's."""
    field = next((key for key in place_of(error)[::-1] if isinstance(key, str)), "")
    return f"{field.replace('_', ' ')}: {cause_of(error)}" if field else cause_of(error)
