"""One figure at any value of an input. Whatever the input leaves alone is computed only once."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.editing import confined
from engine.analyses.reading import read_contents
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.measure import Measure, Subject
from engine.core.figure import UNKNOWN, Figure
from engine.core.frozen import FrozenTable
from engine.core.lazy import cached_property
from engine.core.progress import quietly
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.distributions.loss_distribution import measuring
from engine.distributions.summary import FEWEST_DIGITS
from engine.errors import ModelError, Place, cause_of, place_of
from engine.methods.registry import AUTOMATIC
from engine.numerics import limits_allowed
from engine.views.sheet import Estimate

_FOR_RANKING = 5e-3  # a relative error, of which the same sample points cancel much between two trials


class Tried(NamedTuple):
    """If the study is refused at a value, the figure is unknown and `refusal` says why."""

    figure: Figure
    rough: bool
    refusal: str = ""


class Trials:
    """In a `hurry`, a figure whose digits are dear gets only enough to be ranked among others."""

    def __init__(self, study: Contents, subject: Subject, measure: Measure, hurry: bool = False) -> None:
        self.study, self.subject, self.measure = study, subject, measure
        question = replace(study.question, levels=measure.levels, amounts=measure.amounts)
        self.digits = (
            question.digits if question.effort.patient else min(question.digits, measure.digits or question.digits)
        )
        if hurry and measure.dear:
            self.digits = FIRST_LOOK.digits
            question = replace(question, effort=Effort(FEWEST_DIGITS, enough=_FOR_RANKING))
        self._question = question
        self._base = Calculator(replace(study, setup=AUTOMATIC, question=question))
        self._known: dict[tuple[Place, float, bool], Tried] = {}

    @property
    def name(self) -> str:
        return f"{self.measure.label} of {self.subject.name}"

    @cached_property
    @limits_allowed
    def cautions(self) -> list[str]:
        with quietly():
            return list(self.measure.cautions(self._base.rough))

    def touched_by(self, given: Input) -> bool:
        return self.subject.touched_by(given, self.measure)

    def now(self, rough: bool = False) -> Tried:
        """In the study as it stands. Raises ModelError if it cannot be computed."""
        if ((), 0.0, rough) not in self._known:
            self._known[(), 0.0, rough] = Tried(self._compute(self._base, rough), rough)
        return self._known[(), 0.0, rough]

    def at(self, given: Input, value: float, rough: bool = False) -> Tried:
        if (key := (given.key, value, rough)) not in self._known:
            try:
                found = self.now(rough)  # which leaves the other risks ready
                if value != given.value:
                    if value not in (allowed := given.parameter.range):
                        raise ModelError(f"must be {allowed}")
                    study = read_contents(self._edited(given, value), self.study)
                    calculator = Calculator(replace(study, setup=AUTOMATIC, question=self._question), self._base)
                    found = Tried(self._compute(calculator, rough), rough)
            except ModelError as error:
                field = next((key for key in place_of(error)[::-1] if isinstance(key, str)), "")
                found = Tried(UNKNOWN, rough, f"{field.replace('_', ' ')}: " * bool(field) + cause_of(error))
            self._known[key] = found
        return self._known[key]

    def _edited(self, given: Input, value: float) -> FrozenTable:
        """Return the study with an input's value changed. The layers of other options can then not stand in its way."""
        edited = given.apply(self.study.table, value)
        option = self.subject.option
        return confined(self.study.table, edited, option, keep_others=False) if option else edited

    def best(self, given: Input, value: float) -> Tried | None:
        """What is known already."""
        return self._known.get((given.key, value, False)) or self._known.get((given.key, value, True))

    def cell(self, trial: Tried) -> Estimate:
        return Estimate(trial.figure, FIRST_LOOK.digits if trial.rough else self.digits, kind=self.measure.kind)

    @limits_allowed
    def _compute(self, calculator: Calculator, rough: bool) -> Figure:
        with quietly(), measuring():
            return self.measure.compute(calculator.rough if rough else calculator)
