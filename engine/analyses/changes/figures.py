"""Lists the figures that can be bridged, and finds each of them in a hybrid study.

They are the What if page's: a `Measure`, such as a VaR, of a `Subject`, such as a risk's net. One kind of subject is
added here, which is all the layers of a risk or of the study together. A subject's key is its kind, the index of its
risk or None for the total, its option if it has one, and a layer's position.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.what_if.measure import Measure, Subject
from engine.analyses.what_if.measures import subjects_of
from engine.analyses.what_if.result_measures import GROSS_RESULT, NET_RESULT
from engine.core.figure import Figure
from engine.core.levels import level_text

_ALL_LAYERS = "all layers"
_PRICE = "Required premium"  # which is the model's price, and so moves with it even if the layer has a quote
_EXPECTED_LOSS = "Expected loss"
# The figures of a layer that add up over layers.
_ADDITIVE = (_PRICE, _EXPECTED_LOSS, "Technical premium", "Expected premium", "Expected commission", "Cost")
_RATE = "Required rate on subject premium"  # which adds up too, over the layers of one risk
# What stands for a subject in a study that has no reinsurance.
_WITHOUT_REINSURANCE = {"net": "gross", NET_RESULT: GROSS_RESULT}
# The kinds of subject that exist only with reinsurance, and whose amounts are zero without it.
_OF_REINSURANCE = ("ceded", "layer", _ALL_LAYERS, "cost")
_MOST_HEADLINE_LAYERS = 6  # of one risk, that each get a bridge of their own on the command line


class ChosenFigure(NamedTuple):
    """One figure of a study: a `measure` of a `subject`."""

    subject: Subject
    measure: Measure

    @property
    def name(self) -> str:
        """Its name in full, such as "VaR 99.5% of Fire, net"."""
        return f"{self.measure.label} of {self.subject.name}"

    @property
    def level(self) -> float | None:
        return self.measure.levels[0] if self.measure.levels else None

    def of(self, subject: Subject) -> ChosenFigure:
        """Return the same figure of another subject. If that has none, return its price, its capital or its first."""
        same = [each for label in (self.measure.label, _PRICE) for each in subject.measures if each.label == label]
        return ChosenFigure(subject, [*same, *subject.capitals, *subject.measures][0])


def subjects_with_all_layers(study: Contents, risks: Sequence[int]) -> list[Subject]:
    """Return the What if page's subjects apart from ruin, with all the layers together before each list of layers."""
    subjects = [subject for subject in subjects_of(study, risks) if subject.key[0] != "ruin"]
    layers: dict[tuple[int | None, str | None], list[Subject]] = {}
    for subject in subjects:
        if subject.key[0] == "layer":
            for holder in {subject.risk, None}:
                layers.setdefault((holder, subject.option), []).append(subject)
    with_sums = []
    for subject in subjects:
        with_sums.append(subject)
        if subject.key[0] == "ceded" and (own := layers.get((subject.risk, subject.option))):
            key = _ALL_LAYERS, subject.risk, subject.option
            with_sums.append(replace(subject, key=key, basis=_ALL_LAYERS, measures=list(_sums(own))))
    return with_sums


def _sums(layers: Sequence[Subject]) -> Iterator[Measure]:
    """Yield the measures of some layers together."""

    def total(measures: Sequence[Measure], calculator: Calculator) -> Figure:
        return sum((measure.compute(calculator) for measure in measures), Figure(0.0))

    is_of_one_risk = layers[0].risk is not None and len({layer.risk for layer in layers}) == 1
    for label in (*_ADDITIVE, _RATE) if is_of_one_risk else _ADDITIVE:
        if measures := [measure for layer in layers for measure in layer.measures if measure.label == label]:
            yield replace(measures[0], compute=partial(total, measures))


def as_total(subject: Subject) -> Subject | None:
    """Return a subject of a study's only risk as one of its total, or None if a total has no such subject."""
    if subject.risk is None or subject.key[0] == "layer":
        return None
    owner = f"Total, {subject.option}" if subject.option else "Total"
    return replace(subject, key=(subject.key[0], None, *subject.key[2:]), owner=owner, risk=None)


def label_without_level(measure: Measure) -> str:
    """Return what a measure is called at any level, such as "VaR"."""
    return measure.label.replace(level_text(measure.levels[0]), "").strip() if measure.levels else measure.label


def found_in(study: Contents, wanted: ChosenFigure, layer: int | None) -> ChosenFigure | Figure | None:
    """Return the same figure of a hybrid study, or its value if that needs no computing, or None if it has none.

    The study has no options. If the figure is of a risk, that is its only risk, and its highest level is the one
    wanted. `layer` is the position that the figure's layer has in it, if it has that layer.
    """
    kind = str(wanted.subject.key[0])
    subjects = subjects_with_all_layers(study, range(len(study.risks)))
    has_total = any(subject.key == ("gross", None) for subject in subjects)
    risk = None if has_total or kind == "cost" else 0
    candidates = {
        subject.key[0]: subject
        for subject in subjects
        if subject.risk == risk and (subject.key[0] != "layer" or subject.key[-1] == layer)
    }
    if kind == "layer" and wanted.subject.risk is None and not has_total:
        candidates.pop(kind, None)
    subject = candidates.get(kind) or candidates.get(_WITHOUT_REINSURANCE.get(kind))
    if subject is None and kind == "cost" and wanted.measure.label.startswith("Capital at"):
        subject = candidates.get(GROSS_RESULT)
    if subject is None:
        return Figure(0.0) if kind in _OF_REINSURANCE and wanted.measure.kind == "money" else None
    label = label_without_level(wanted.measure)
    levels = (study.question.level,) if wanted.measure.levels else ()
    same = (each for each in subject.measures if each.levels == levels and label_without_level(each) == label)
    return next((ChosenFigure(subject, measure) for measure in same), None)


def headline_figures(study: Contents, subjects: Sequence[Subject], option: str) -> list[ChosenFigure]:
    """Return the main figures among these subjects, under one option. The first is the one that the study is about.

    That is the price of its layers for one risk, and the capital for a company with premiums. Otherwise it is the VaR.
    """
    risk = None if any(subject.key == ("gross", None) for subject in subjects) else 0
    own = [subject for subject in subjects if subject.risk == risk and subject.option in (None, option)]
    of_kind = {subject.key[0]: subject for subject in own}
    level = study.question.level

    def figures(subject: Subject | None, *labels: str) -> list[ChosenFigure]:
        return [
            ChosenFigure(subject, measure)
            for label in labels
            if subject
            for measure in subject.measures
            if label_without_level(measure) == label and measure.levels in ((), (level,))
        ]

    prices = figures(of_kind.get(_ALL_LAYERS), _PRICE, _EXPECTED_LOSS)
    result = figures(of_kind.get(NET_RESULT) or of_kind.get(GROSS_RESULT), "Capital at", "Expected result")
    losses = [*figures(of_kind.get("net"), "VaR", "ES", "Mean"), *figures(of_kind["gross"], "VaR", "ES", "Mean")]
    if len(study.risks) > 1:
        return [*result, *losses, *prices]
    layers = [subject for subject in own if subject.key[0] == "layer"]
    if 1 < len(layers) <= _MOST_HEADLINE_LAYERS:
        prices += [figure for layer in layers for figure in figures(layer, _PRICE)]
    return [*prices, *result, *losses]
