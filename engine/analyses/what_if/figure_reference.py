"""How a study file names one of its own figures, as a saved what-if question must.

A figure's label may be reworded, and a subject's key is made of positions. So a file uses codes and names:

    measure = "var"           # the `Measure.code`
    level = "1 in 200"        # or an amount, or for ruin a capital, a chance and a horizon
    basis = "net"             # one of `_BASES`
    risk = "Motor"            # left out for the total
    option = "Retain 1m"      # if the study has options

A layer's figure also has its `layer`. A risk's share of a total names that risk as `other_risk`. These are the keys by
which reference.py names an input, so its functions keep both in step with renamings.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.what_if.measure import Measure, Subject
from engine.analyses.what_if.measures import subjects_of
from engine.analyses.what_if.reference import LAYER, OPTION, OTHER_RISK, RISK, layer_names, risk_index
from engine.core.levels import ReturnPeriod, level_text
from engine.core.parameters import Parameter, read
from engine.distributions.question import LEVELS
from engine.errors import ModelError, quoted, within

# Each basis, with what a study must have for there to be such figures.
_BASES = {
    "gross": "gross loss",
    "net": "reinsurance",
    "ceded": "reinsurance",
    "layer": "layers",
    "option": "reinsurance",
    "gross result": "premium",
    "net result": "premium or no reinsurance",
    "gross ruin": "ruin analysis",
    "net ruin": "ruin analysis or no reinsurance",
}
_MEASURE = Parameter("measure", "Figure", kind="text")
_BASIS = Parameter("basis", "Basis", kind="choice", choices=tuple(_BASES))
_LEVEL = replace(LEVELS, name="level")
_NUMBERS = tuple(
    Parameter(name, name.capitalize(), absent="none") for name in ("amount", "capital", "chance", "horizon")
)


def read_figure(table: Any) -> dict[str, Any]:
    """Check the form of a table that names a figure, and return its keys. The study need not have that figure."""
    values = read(table, (_MEASURE, _BASIS, RISK, OTHER_RISK, LAYER, OPTION, *_NUMBERS), also=[_LEVEL.name])
    if _LEVEL.name in table:
        with within(_LEVEL.name):
            (values[_LEVEL.name],) = _LEVEL.check([table[_LEVEL.name]])
    return {key: value for key, value in values.items() if value is not None}


def reference_to_figure(study: Contents, subject: Subject, measure: Measure) -> dict[str, Any]:
    """Return the keys by which a file refers to a figure."""
    keys = _measure_keys(study, measure) | _subject_keys(study, subject)
    if isinstance(level := keys.get(_LEVEL.name), ReturnPeriod):
        keys[_LEVEL.name] = level_text(level)
    return keys


def find_figure(study: Contents, reference: Mapping[str, Any]) -> tuple[Subject, Measure]:
    """Return the figure that some checked keys refer to, or raise ModelError to say what the study lacks.

    Keys that name no option are of the study's first.
    """
    risks = [risk_index(study, reference, key.name) for key in (RISK, OTHER_RISK) if key.name in reference]
    options = option_names(study.table)
    option = reference.get(OPTION.name)
    if option is not None and option not in options:
        raise ModelError(f"the study has no reinsurance option named {quoted(option)}")
    wanted = {key.name: reference[key.name] for key in (_BASIS, RISK, LAYER) if key.name in reference}
    for subject in subjects_of(study, risks or [0]):
        keys = _subject_keys(study, subject)
        if keys.pop(OPTION.name, None) in (None, option or next(iter(options), None)) and keys == wanted:
            return subject, _find_measure(study, subject, reference)
    owner = quoted(reference[RISK.name]) if RISK.name in reference else "the total"
    if LAYER.name in reference:
        raise ModelError(f"{owner} has no layer named {quoted(reference[LAYER.name])}")
    if not risks and len(study.risks) == 1 and reference[_BASIS.name] != "option":
        raise ModelError("the figure belongs to the total, but the study has only one risk")
    raise ModelError(f"{owner} has no {_BASES[reference[_BASIS.name]]}")


def _find_measure(study: Contents, subject: Subject, reference: Mapping[str, Any]) -> Measure:
    wanted = {
        key.name: reference[key.name] for key in (_MEASURE, _LEVEL, OTHER_RISK, *_NUMBERS) if key.name in reference
    }
    with_code = [measure for measure in subject.measures if measure.code == wanted[_MEASURE.name]]
    for measure in with_code:
        if _measure_keys(study, measure) == wanted:
            return measure
    if with_code and _LEVEL.name in wanted and with_code[0].levels:
        level = level_text(wanted[_LEVEL.name])
        raise ModelError(f"{level} is not among the study's confidence levels; add that level in the model panel")
    numbers = ", ".join(f"{key.name} {wanted[key.name]:,.12g}" for key in _NUMBERS if key.name in wanted)
    figure = quoted(wanted[_MEASURE.name]) + (f" with {numbers}" if numbers else "")
    raise ModelError(f"the study has no figure {figure} for {quoted(subject.name)}")


def _measure_keys(study: Contents, measure: Measure) -> dict[str, Any]:
    keys: dict[str, Any] = {_MEASURE.name: measure.code, **dict(measure.given)}
    if measure.levels:
        keys[_LEVEL.name] = measure.levels[0]
    if measure.amounts:
        keys["amount"] = measure.amounts[0]
    if measure.share_of is not None:
        keys[OTHER_RISK.name] = study.risks[measure.share_of].name
    return keys


def _subject_keys(study: Contents, subject: Subject) -> dict[str, Any]:
    kind = subject.key[0]
    keys: dict[str, Any] = {_BASIS.name: {"layer": "layer", "cost": "option"}.get(str(kind), subject.basis)}
    if subject.risk is not None:
        keys[RISK.name] = study.risks[subject.risk].name
    if kind == "layer":
        holder = ("total",) if subject.risk is None else ("risk", subject.risk)
        position = subject.key[-1]
        assert isinstance(position, int)
        keys[LAYER.name] = layer_names(study.table.at((*holder, "layer")))[position]
    if subject.option:
        keys[OPTION.name] = subject.option
    return keys
