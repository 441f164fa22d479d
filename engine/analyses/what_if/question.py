"""One whole question of the What if page: a figure, an input, and the settings of a sweep, a Solve or a tornado.

The page and the report both answer a `WhatIfQuestion`, and share their answers through the study's `Calculator`.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass

from engine.analyses.what_if.finding import Finding
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.measure import Measure, Subject
from engine.analyses.what_if.solve import solve
from engine.analyses.what_if.sweep import sweep
from engine.analyses.what_if.tornado import tornado
from engine.analyses.what_if.trials import Trials
from engine.core.figure import percent_text
from engine.views.quiet import short_amount

SWEEP = "sweep"
SOLVE = "solve"
TORNADO = "tornado"
KINDS = (SWEEP, SOLVE, TORNADO)  # as a study file names them, in the order of the page's tabs
USUAL_MOVE = 0.1  # the share by which a tornado moves each input, unless the user enters another


@dataclass(frozen=True)
class WhatIfSettings:
    """What the user has entered for a question of this `kind`. A setting that the kind does not use has its default.

    An end of the range that is None is that of the input's usual range.
    """

    kind: str
    low: float | None = None
    high: float | None = None
    target: float | None = None
    move: float = USUAL_MOVE
    by_errors: bool = True


@dataclass(frozen=True, eq=False)
class WhatIfQuestion:
    """A question about a `measure` of a `subject`. A tornado has no one input that is `varied`."""

    subject: Subject
    measure: Measure
    varied: Input | None
    settings: WhatIfSettings

    @property
    def key(self) -> tuple[object, ...]:
        """The key under which a study's calculator keeps the answer."""
        return "what if", self.subject.key, self.measure.label, self.varied and self.varied.key, astuple(self.settings)

    @property
    def sentence(self) -> str:
        """The question in words."""
        settings = self.settings
        figure = ", ".join(self.subject.heading(self.measure))
        if self.varied is None:
            return f"{figure}. Each input in turn moves down and up by {percent_text(settings.move)}."
        low, high = map(self.varied.text, self._range(self.varied))
        if settings.target is None:
            return f'{figure}. The input "{self.varied.name}" goes from {low} to {high}.'
        target = self._target_text(settings.target)
        return f'{figure}, should be {target}. Which value of "{self.varied.name}" achieves that?'

    @property
    def title(self) -> str:
        """A short name for the question, which it is saved under until the user gives it another."""
        figure = self.measure.label
        if self.varied is None:
            return f"What matters most for {figure}"
        if self.settings.target is None:
            return f"{figure} against {self.varied.brief_label}"
        return f"{figure} of {self._target_text(self.settings.target)}: solving for {self.varied.brief_label}"

    def answer(self, trials: Trials) -> Finding:
        """Compute the answer from trials of the question's figure. Solve gives a sweep until it has a target."""
        settings = self.settings
        if self.varied is None:
            return tornado(trials, settings.move, settings.by_errors)
        low, high = self._range(self.varied)
        if settings.target is None:
            return sweep(trials, self.varied, low, high)
        may_widen = settings.low is None and settings.high is None
        return solve(trials, self.varied, low, high, settings.target, may_widen)

    def _target_text(self, target: float) -> str:
        return percent_text(target) if self.measure.kind == "chance" else short_amount(target)

    def _range(self, varied: Input) -> tuple[float, float]:
        usual_low, usual_high = varied.usual_range
        low, high = self.settings.low, self.settings.high
        return usual_low if low is None else low, usual_high if high is None else high
