"""Computes one figure of a study at any value of an input, for the What if page.

A trial edits a copy of the study and computes the figure again, always by the automatic method. Each trial's
`Calculator` starts from that of the unchanged study, so whatever the input leaves alone is computed only once. A trial
is either rough, which is a quick first look, or sharp, which has all the digits that are asked for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.editing import confined
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.measure import Measure, Subject
from engine.core.checks import Named
from engine.core.figure import UNKNOWN, Figure
from engine.core.frozen import FrozenTable
from engine.core.lazy import cached_property
from engine.core.progress import quietly
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.distributions.loss_distribution import measuring
from engine.distributions.summary import FEWEST_DIGITS, digit_warnings, listed
from engine.errors import ModelError, Place, cause_of, place_of
from engine.methods.registry import AUTOMATIC
from engine.numerics import limits_allowed
from engine.views.sheet import Estimate

# The relative error that is enough to rank inputs. Two trials use the same sample points, so much of it cancels.
_RANKING_ERROR = 5e-3
# The digits that a sample of a company's years is sure to aim at.
_SETTLED_DIGITS = 2


class TrialResult(NamedTuple):
    """The figure at one value of an input, and whether it is only `rough`.

    If the study is not valid at that value, the figure is unknown and `refusal` says why.
    """

    figure: Figure
    rough: bool
    refusal: str = ""


class Trials:
    """One figure, the `measure` of a `subject`, as a function of the study's inputs. Every result is remembered.

    `digits` is the number of significant digits of a sharp result. If the results are only `for_ranking` the inputs, a
    slow figure gets fewer. Whatever `previous` trials, of another figure or study, have computed is reused if it holds.
    """

    def __init__(
        self,
        study: Contents,
        subject: Subject,
        measure: Measure,
        for_ranking: bool = False,
        previous: Trials | None = None,
    ) -> None:
        self.study = study
        self.subject = subject
        self.measure = measure
        question = replace(study.question, levels=measure.levels, amounts=measure.amounts)
        self.digits = question.digits
        if measure.digits and not question.effort.patient:  # a patient user has typed the digits, and will wait
            self.digits = min(question.digits, measure.digits)
        self._has_settled = measure.may_settle and not question.effort.patient
        if self._has_settled:
            self.digits = _SETTLED_DIGITS
        if for_ranking and measure.is_slow:
            self.digits = FIRST_LOOK.digits
            question = replace(question, effort=Effort(FEWEST_DIGITS, enough=_RANKING_ERROR))
        self._question = question
        self._base: Calculator = Calculator(
            replace(study, setup=AUTOMATIC, question=question), previous._base if previous else None
        )
        self._unchanged: dict[bool, TrialResult] = {}  # by whether it is rough
        self._results: dict[tuple[Place, float, bool], TrialResult] = {}  # by the input's key, its value and the same

    @property
    def name(self) -> str:
        """The figure's full name, such as "VaR 99.5% for Fire, net of reinsurance"."""
        return ", ".join(self.subject.heading(self.measure))

    @cached_property
    @limits_allowed
    def cautions(self) -> list[str]:
        """The warnings about the figure in the study as it stands."""
        study = self._base.contents
        index = self.subject.risk
        beyond = study.warnings_of_total if index is None else study.risks[index].warnings_at(self.measure.levels)
        with quietly():
            return [*beyond, *self.measure.cautions(self._base.rough)]

    def touched_by(self, varied: Input) -> bool:
        """Return whether changing this input could change the figure."""
        return self.subject.touched_by(varied, self.measure)

    def now(self, rough: bool = False) -> TrialResult:
        """Return the figure in the study as it stands. Raise ModelError if it cannot be computed."""
        if rough not in self._unchanged:
            self._unchanged[rough] = TrialResult(self._compute(self._base, rough), rough)
        return self._unchanged[rough]

    def at(self, varied: Input, value: float, rough: bool = False) -> TrialResult:
        """Return the figure with the input at this value, or the reason why it cannot be computed there."""
        key = (varied.key, value, rough)
        if key not in self._results:
            try:
                self._results[key] = self._try(varied, value, rough)
            except ModelError as error:
                field = next((name for name in place_of(error)[::-1] if isinstance(name, str)), "")
                prefix = f"{field.replace('_', ' ')}: " if field else ""
                self._results[key] = TrialResult(UNKNOWN, rough, prefix + cause_of(error))
        return self._results[key]

    def best_known(self, varied: Input, value: float) -> TrialResult | None:
        """Return the sharp result at this value, or else the rough one, or None. Nothing is computed."""
        return self._results.get((varied.key, value, False)) or self._results.get((varied.key, value, True))

    def cell(self, trial: TrialResult) -> Estimate:
        """Return a result as a cell of a table, with the digits that it was computed to."""
        return Estimate(trial.figure, FIRST_LOOK.digits if trial.rough else self.digits, kind=self.measure.kind)

    def digit_warnings(self, named: Sequence[Named]) -> list[str]:
        """Return the warning, if one is due, that some of these sharp results miss their digits."""
        if not self._has_settled:
            return digit_warnings(named, self.digits)
        short = [label for label, figure in named if not figure.meets(self.digits)]
        return [f"Fewer than {self.digits} significant digits are accurate in {listed(short)}."] if short else []

    def _try(self, varied: Input, value: float, rough: bool) -> TrialResult:
        unchanged = self.now(rough)  # this comes first, so that the trial can reuse the results of the other risks
        if value == varied.value:
            return unchanged
        if value not in varied.parameter.range:
            raise ModelError(f"the input must be {varied.parameter.range}")
        study = self.study.revised(self._edited(varied, value))
        calculator = Calculator(replace(study, setup=AUTOMATIC, question=self._question), self._base)
        return TrialResult(self._compute(calculator, rough), rough)

    def _edited(self, varied: Input, value: float) -> FrozenTable:
        """Return the study with the input changed.

        A layer changes only in the subject's reinsurance option, so that it cannot clash with those of other options.
        """
        edited = varied.apply(self.study.table, value)
        option = self.subject.option
        return confined(self.study.table, edited, option, keep_others=False) if option else edited

    @limits_allowed
    def _compute(self, calculator: Calculator, rough: bool) -> Figure:
        with quietly(), measuring():
            return self.measure.compute(calculator.rough if rough else calculator)
