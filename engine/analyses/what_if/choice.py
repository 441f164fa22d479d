"""The input and the figure that the user has chosen, and the ones that suit until then."""

from __future__ import annotations

from engine.analyses.contents import Contents
from engine.analyses.options.editing import confined, same_layer
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.layer_inputs import with_prices_marked
from engine.analyses.what_if.measure import Measure, Subject
from engine.analyses.what_if.measures import NET_RUIN, subjects_of
from engine.analyses.what_if.trials import Trials
from engine.core.frozen import FrozenTable

VIEWS = _SWEEP, _SOLVE, _TORNADO = ("Sweep", "Solve", "What matters most")
_ALL_LISTED = 12  # risks; of more, only the chosen one's inputs and figures are offered


class Choice:
    """A choice outlasts edits to the study, for as long as what was chosen is there."""

    input: Input
    subject: Subject
    measure: Measure
    trials: Trials

    def __init__(self) -> None:
        self.inputs: list[Input] = []
        self.subjects: list[Subject] = []
        self._study: Contents | None = None
        self._focus: tuple[object, int] | None = None
        self._input: object = None
        self._subject: object = None
        self._measure = self._option = ""
        self._tried: tuple[Measure, bool] | None = None
        self.keys: tuple[object, ...] = ()

    @property
    def ready(self) -> bool:
        return self._study is not None

    @property
    def has_claims(self) -> bool:
        risks = self.trials.study.risks
        return any("claims" in risk.table for k, risk in enumerate(risks) if self.subject.risk in (None, k))

    def is_of(self, study: Contents) -> bool:
        return self._study is not None and self._study.substance == study.substance

    def follow(self, study: Contents, focus: tuple[object, int], option: str, view: str) -> None:
        """`focus` is the roster of risks and the place of the chosen one. A new one starts afresh."""
        option_changed = option != self._option
        index, known = focus[1], self.is_of(study) and focus == self._focus
        if focus != self._focus:
            self._focus, self._input, self._subject, self._measure = focus, None, None, ""
        if not known:
            risks = range(len(study.risks)) if len(study.risks) <= _ALL_LISTED else [index]
            self._study, self.inputs, self.subjects = study, inputs_of(study, risks), subjects_of(study, risks)
        self._option = option
        if option_changed:
            self._leave_other_options()
        subject = next((each for each in self.subjects if each.key == self._subject), None)
        self.input = next((x for x in self.inputs if x.key == self._input), None) or self._usual_input(
            index, view, subject
        )
        self.subject = subject or self._usual_subject(option, view)
        self.measure = next((x for x in self.subject.measures if x.label == self._measure), self.subject.measures[0])
        if not known or self._tried != (self.measure, view == _TORNADO):
            self._tried = self.measure, view == _TORNADO
            self.trials = Trials(study, self.subject, *self._tried)
        self.keys = self.subject.key, self.measure.label, view != _TORNADO and self.input.key

    def choose_input(self, index: int) -> None:
        self._input = self.inputs[index].key

    def choose_subject(self, index: int) -> None:
        self._subject, self._measure = self.subjects[index].key, self.measure.label

    def choose_measure(self, index: int) -> None:
        self._measure = self.subject.measures[index].label

    def choose_named(self, name: str) -> None:
        """As a lesson names things: a basis, a figure, or an input by its label or by its keys within the risk."""
        own = (None, self._focus and self._focus[1])
        likeliest_first = sorted(self.inputs, key=lambda each: not each.applies_to(self._option))
        for each in (each for each in likeliest_first[::-1] if each.risk in own):
            if name in (" ".join(str(key + 1 if isinstance(key, int) else key) for key in each.key[2:]), each.label):
                self._input = each.key
        for subject in (subject for subject in self.subjects[::-1] if subject.risk in own):
            if name == subject.name or (name == subject.basis and subject.option in (None, self._option)):
                self._subject = subject.key
                self._input = self._input if subject.touched_by(self.input, subject.measures[0]) else None
            self._measure = name if any(name == each.label for each in subject.measures) else self._measure

    def using(self, draft: FrozenTable, value: float) -> FrozenTable:
        """Return the study with the chosen input set to a value. A layer changes only in the chosen figure's option.

        Other options then get their own copy of it, so the choices are moved to where their layers now stand.
        """
        edited = with_prices_marked(draft, self.input.apply(draft, value), self.input)
        option = self.subject.option
        if not option:
            return edited
        edited = confined(draft, edited, option)
        key = self.input.key
        if "layer" in key:
            depth = key.index("layer") + 2
            self._input = *same_layer(draft, edited, option, key[:depth]), *key[depth:]
        match self.subject.key:
            case ("layer", risk, _, int(place)):
                holder = ("total",) if self.subject.risk is None else ("risk", self.subject.risk)
                self._subject = "layer", risk, option, same_layer(draft, edited, option, (*holder, "layer", place))[-1]
            case _:
                self._subject = self.subject.key
        self._measure = self.measure.label
        return edited

    def _leave_other_options(self) -> None:
        """Move the chosen figure to the option now on screen, and give up a chosen input that this option lacks."""
        chosen = next((each for each in self.subjects if each.key == self._subject), None)
        if chosen and chosen.option not in (None, self._option):
            twins = (
                x for x in self.subjects if (x.risk, x.basis, x.option) == (chosen.risk, chosen.basis, self._option)
            )
            self._subject = next((each.key for each in twins), None)
        if not any(each.key == self._input and each.applies_to(self._option) for each in self.inputs):
            self._input = None

    def _usual_input(self, index: int, view: str, subject: Subject | None) -> Input:
        """Return an input that touches the chosen figure, and belongs to the chosen risk and the option on screen.

        A retention is what is mostly solved for, and swept for net ruin.
        """
        option = self._option if subject is None or subject.option is None else subject.option

        def fault(each: Input) -> tuple[bool, ...]:
            idle = subject is not None and not subject.touched_by(each, subject.measures[0])
            retention = view == _SOLVE or (subject is not None and subject.basis == NET_RUIN)
            return idle, not each.applies_to(option), each.risk != index, retention and each.part != "terms"

        return min(self.inputs, key=fault)

    def _usual_subject(self, option: str, view: str) -> Subject:
        """The first that the input touches, or for a tornado the one that most inputs do."""
        own = [each for each in self.subjects if each.option in (None, option)]
        if view == _TORNADO:
            losses = [
                x for x in own if x.basis in ("gross", "net") and x.risk in (None, self._focus and self._focus[1])
            ]
            return losses[-1]
        touched = (x for x in (*own, *self.subjects) if x.touched_by(self.input, x.measures[0]))
        return next(touched, own[0])
