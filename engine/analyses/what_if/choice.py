"""Keeps track of the input and the figure that are chosen on the What if page, and picks defaults until then.

An `Input` is a number of the study that can be varied. A figure is a `Measure`, such as a VaR, of a `Subject`, such as
one risk's net loss. An option is one of the study's alternative reinsurance programmes. The page calls `follow` after
every change in the window, and fills its drop-down lists from the result.
"""

from __future__ import annotations

import re

from engine.analyses.contents import Contents
from engine.analyses.options.editing import confined, same_layer
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.layer_inputs import with_prices_marked
from engine.analyses.what_if.measure import Measure, Subject
from engine.analyses.what_if.measures import NET_RUIN, subjects_of, whole_result
from engine.analyses.what_if.question import WhatIfQuestion
from engine.analyses.what_if.result_measures import NET_RESULT
from engine.analyses.what_if.trials import Trials
from engine.core.frozen import FrozenTable

_SOLVE = "Solve"
_TORNADO = "What matters most"
VIEWS = ("Sweep", _SOLVE, _TORNADO)  # the tabs of the page

_MOST_LISTED_RISKS = 12  # in a study with more risks, only the chosen one's inputs and figures are offered
# Earlier wordings of inputs and figures, each with today's. Trainers' lessons may still use them.
_FORMER_WORDINGS = (
    (r"\(top stays at ", "(layer still ends at "),
    (r"limit stays\)$", "limit unchanged)"),
    (r", price$", ", quoted premium"),
    (r", rate on premium$", ", quoted rate"),
    (r", least premium$", ", minimum premium"),
    (r", most premium$", ", maximum premium"),
    (r"of the sd$", "share of SD"),
    (r"corridor from$", "start of the loss corridor"),
    (r"corridor to$", "end of the loss corridor"),
    (r"^Ruin (.+) \(capital (.+)\)$", r"Chance of ruin \1, with capital \2"),
    (r"^Capital for (\S+%) ", r"Capital for a \1 chance of ruin "),
    (r"ruin for ever", "ruin at any time"),
)


class Choice:
    """The selections of the What if page. Each outlasts edits to the study, for as long as what was chosen is there.

    `inputs` and `subjects` are those on offer. After `follow`, `input`, `subject` and `measure` are those in effect,
    whether chosen or by default, and `trials` computes that figure. `keys` changes whenever the page has another
    question to answer. The `choose_` methods only record a wish, which takes effect at the next `follow`.
    """

    input: Input
    subject: Subject
    measure: Measure
    trials: Trials

    def __init__(self) -> None:
        self.inputs: list[Input] = []
        self.subjects: list[Subject] = []
        self.keys: tuple[object, ...] = ()
        # What `follow` was last given.
        self._study: Contents | None = None
        self._focus: tuple[object, int] | None = None
        self._option = ""
        # What the user has chosen, if anything.
        self._input_key: object = None
        self._subject_key: object = None
        self._measure_label = ""
        self._also_listed: set[int] = set()  # risks that a saved question is about, if not all the risks are listed
        # The measure that `trials` was made for, and whether that was for a tornado.
        self._trials_basis: tuple[Measure, bool] | None = None

    @property
    def ready(self) -> bool:
        """Whether `follow` has been called, so that there is an input and a figure."""
        return self._study is not None

    @property
    def has_claims(self) -> bool:
        """Whether a risk that the figure is of has claims data, so that its parameters may have standard errors."""
        risks = self.trials.study.risks
        return any("claims" in risk.table for k, risk in enumerate(risks) if self.subject.risk in (None, k))

    def is_of(self, study: Contents) -> bool:
        """Return whether this is the study that was last followed, apart from labels on which no figure depends."""
        return self._study is not None and self._study.unlabelled_table == study.unlabelled_table

    def follow(self, study: Contents, focus: tuple[object, int], option: str, view: str) -> None:
        """Bring the selections up to date with the window's study, its chosen risk and option, and the page's view.

        `focus` identifies the study's list of risks, and gives the position of the chosen one. When it changes, the
        user's choices are forgotten.
        """
        _, risk_index = focus
        is_unchanged = self.is_of(study) and focus == self._focus
        if focus != self._focus:
            self._focus = focus
            self._input_key = None
            self._subject_key = None
            self._measure_label = ""
            self._also_listed = set()
        if not is_unchanged:
            few_risks = sorted({risk_index, *self._also_listed})
            risks = range(len(study.risks)) if len(study.risks) <= _MOST_LISTED_RISKS else few_risks
            self.inputs = inputs_of(study, risks)
            self.subjects = subjects_of(study, risks)
            self._study = study
        if option != self._option:
            self._option = option
            self._leave_other_options()

        chosen_subject = self._chosen_subject()
        whole = whole_result(self.subjects, option)
        self.input = self._chosen_input() or self._default_input(view, chosen_subject or whole)
        self.subject = chosen_subject or self._default_subject(view, whole)
        named = (measure for measure in self.subject.measures if measure.label == self._measure_label)
        self.measure = next(named, None) or self._default_measure(view)

        is_tornado = view == _TORNADO
        if not is_unchanged or self._trials_basis != (self.measure, is_tornado):
            self._trials_basis = (self.measure, is_tornado)
            self.trials = Trials(study, self.subject, self.measure, for_ranking=is_tornado)
        self.keys = (self.subject.key, self.measure.label, None if is_tornado else self.input.key)

    def choose_input(self, index: int) -> None:
        """Choose the input at this position in `inputs`."""
        self._input_key = self.inputs[index].key

    def choose_subject(self, index: int) -> None:
        """Choose the subject at this position in `subjects`, and keep the same measure if it has that."""
        self._subject_key = self.subjects[index].key
        self._measure_label = self.measure.label

    def choose_measure(self, index: int) -> None:
        """Choose the measure at this position among the subject's."""
        self._measure_label = self.subject.measures[index].label

    def choose_question(self, question: WhatIfQuestion) -> None:
        """Choose the figure and the input of a saved question."""
        varied = question.varied
        self._input_key = varied.key if varied else None
        self._subject_key = question.subject.key
        self._measure_label = question.measure.label
        risks = [question.subject.risk, question.measure.share_of, *(varied.risks if varied else ())]
        self._also_listed = {risk for risk in risks if risk is not None}
        self._study = None  # so that the next `follow` lists those risks

    def choose_named(self, name: str) -> None:
        """Choose whatever has this name, as a lesson does.

        An input is named by its label, or by its keys within the risk, such as "layer 1 attachment". A subject is named
        in full or by its basis, such as "net", and a measure by its label.
        """
        for former, present in _FORMER_WORDINGS:
            name = re.sub(former, present, name)
        in_focus = (None, self._risk_index)
        inputs = [varied for varied in self.inputs if varied.risk in in_focus]
        if named := [varied for varied in inputs if name in (_key_words(varied), varied.label)]:
            self._input_key = min(named, key=lambda varied: not varied.applies_to(self._option)).key
        for subject in reversed(self._risks_first):  # so that the first match is the one that stays chosen
            if subject.risk not in in_focus:
                continue
            if name == subject.name or (name == subject.basis and subject.option in (None, self._option)):
                self._subject_key = subject.key
                if not _affects(self.input, subject):
                    self._input_key = None
            if any(name == measure.label for measure in subject.measures):
                self._measure_label = name

    def with_value(self, draft: FrozenTable, value: float) -> FrozenTable:
        """Return the study being edited, with the chosen input set to a value.

        A layer changes only in the chosen figure's option. Other options then get their own copy of it, which can shift
        the layers' positions, so the user's choices are moved to match.
        """
        edited = with_prices_marked(draft, self.input.apply(draft, value), self.input)
        option = self.subject.option
        if not option:
            return edited
        edited = confined(draft, edited, option)
        key = self.input.key
        if "layer" in key:
            depth = key.index("layer") + 2  # the keys up to and including the layer's position
            self._input_key = (*same_layer(draft, edited, option, key[:depth]), *key[depth:])
        match self.subject.key:
            case ("layer", risk, _, int(position)):
                holder = ("total",) if self.subject.risk is None else ("risk", self.subject.risk)
                *_, new_position = same_layer(draft, edited, option, (*holder, "layer", position))
                self._subject_key = ("layer", risk, option, new_position)
            case _:
                self._subject_key = self.subject.key
        self._measure_label = self.measure.label
        return edited

    @property
    def _risk_index(self) -> int | None:
        """The position of the risk that is chosen in the window."""
        return self._focus[1] if self._focus else None

    @property
    def _risks_first(self) -> list[Subject]:
        """The subjects from the narrowest to the widest: those of risks, then the total's losses, then the rest."""
        of_risks = [subject for subject in self.subjects if subject.risk is not None]
        of_study = [subject for subject in self.subjects if subject.risk is None]
        return [*of_risks, *sorted(of_study, key=lambda subject: bool(subject.capitals) or subject.key[0] == "cost")]

    def _chosen_input(self) -> Input | None:
        return next((varied for varied in self.inputs if varied.key == self._input_key), None)

    def _chosen_subject(self) -> Subject | None:
        return next((subject for subject in self.subjects if subject.key == self._subject_key), None)

    def _leave_other_options(self) -> None:
        """Move the chosen figure to the option on screen, and give up a chosen input that this option lacks."""
        chosen = self._chosen_subject()
        if chosen and chosen.option not in (None, self._option):
            wanted = (chosen.risk, chosen.basis, self._option)
            counterparts = (other.key for other in self.subjects if (other.risk, other.basis, other.option) == wanted)
            self._subject_key = next(counterparts, None)
        varied = self._chosen_input()
        if not (varied and varied.applies_to(self._option)):
            self._input_key = None

    def _default_input(self, view: str, subject: Subject | None) -> Input:
        """Return an input that affects the chosen subject, and belongs to the option on screen and the chosen risk.

        For solving, net ruin and a net result, a layer's terms come first, since a retention is mostly wanted there.
        """
        option = self._option if subject is None or subject.option is None else subject.option
        wants_retention = view == _SOLVE or (subject is not None and subject.basis in (NET_RUIN, NET_RESULT))

        def drawbacks(varied: Input) -> tuple[bool, ...]:
            """Return what counts against an input, the gravest first."""
            return (
                subject is not None and not _affects(varied, subject),
                not varied.applies_to(option),
                varied.risk != self._risk_index,
                wants_retention and varied.part != "terms",
                subject is not None and not all(subject.touched_by(varied, each) for each in subject.capitals),
            )

        return min(self.inputs, key=drawbacks)

    def _default_subject(self, view: str, whole: Subject | None) -> Subject:
        """Return the result of the `whole` study, if it has one and the input affects it.

        Otherwise return the first subject that the input affects or, for a tornado, the one that most inputs affect.
        """
        if whole and (view == _TORNADO or _affects(self.input, whole)):
            return whole
        subjects = self._risks_first
        of_option = [subject for subject in subjects if subject.option in (None, self._option)]
        if view == _TORNADO:
            in_focus = (None, self._risk_index)
            losses = [each for each in of_option if each.basis in ("gross", "net") and each.risk in in_focus]
            return losses[-1]  # a net is listed after its gross
        affected = (subject for subject in (*of_option, *subjects) if _affects(self.input, subject))
        return next(affected, of_option[0])

    def _default_measure(self, view: str) -> Measure:
        """Return the subject's capital, if it has one that the input can move, and otherwise its first figure."""
        subject = self.subject
        moved = (each for each in subject.capitals if view == _TORNADO or subject.touched_by(self.input, each))
        return next(moved, subject.measures[0])


def _affects(varied: Input, subject: Subject) -> bool:
    """Return whether the input could change the subject's first figure, which stands for them all."""
    return subject.touched_by(varied, subject.measures[0])


def _key_words(varied: Input) -> str:
    """Return the input's keys within its risk as words, with positions counted from 1."""
    return " ".join(str(key + 1 if isinstance(key, int) else key) for key in varied.key[2:])
