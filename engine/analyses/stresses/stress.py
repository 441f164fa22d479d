"""A stress, which is a named set of changes to a study: how it is read from the file, and how it is applied.

    [[stress]]
    name = "A hard year"
    changes = [
        { what = "inflation", by = 0.1 },                         # a broad change, to every risk or to one `risk`
        { risk = "Motor", input = "severity.shape", to = 1.8 },   # a change to one input, `to` a value or `by` a share
    ]

Reading checks only the form of a stress. Whether its risks and inputs exist is found when it is applied. So removing a
risk spoils only the stresses that name it, and not the whole study.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from engine.analyses.contents import Contents
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.stresses.broad_changes import BROAD_CHANGES, BY, Changed, movement
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.reference import FACTOR, INPUT, LAYER, OTHER_RISK, REFERENCE, RISK, find_inputs, risk_index
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, as_table, read
from engine.distributions.summary import listed
from engine.errors import ModelError, cause_of, place_of, quoted, within

STRESS = "stress"  # the key of the study's list of stresses
CHANGES = "changes"  # the key of a stress's list of changes
MAX_STRESSES = 20  # each takes as long as the study itself, and more would not fit on a page
MAX_CHANGES = 50  # in one stress
NAME = Parameter("name", "Name", kind="text", absent="from its changes")
WHAT = Parameter("what", "Change", kind="choice", choices=tuple(BROAD_CHANGES))
TO = Parameter("to", "New value", absent="none")
BY_SHARE = replace(BY, absent="none")
# The advice that a number may have been meant as a percentage, which does not apply to one that a stress worked out.
_PERCENT_HINT = re.compile(r" \(for [^()]*%, write [^()]*\)")
# The end of the name of an attachment that moves while its limit is held. In a title, it would pass for the limit.
_LENGTH_HELD = re.compile(r"(?<=attachment)\.limit$|(?<=annual_deductible)\.annual_limit$")


@dataclass(frozen=True)
class Stress:
    """A stress whose form has been checked. Each of its `changes` is a table of the study file."""

    name: str
    changes: tuple[FrozenTable, ...]


class Description(NamedTuple):
    """What one change has done, as a short `summary` and any further `details`."""

    summary: str
    details: str

    def __str__(self) -> str:
        return f"{self.summary} {self.details}".strip()


def read_stresses(study: FrozenTable) -> tuple[Stress, ...]:
    """Check the form of a study's stresses, and return them."""
    with within(STRESS):
        tables = _list_of_tables(study.get(STRESS, ()), MAX_STRESSES, "written as [[stress]]")
        for index, table in enumerate(tables):
            with within(index):
                _check_stress(table)
    return tuple(Stress(name, table[CHANGES]) for name, table in zip(stress_names(study), tables, strict=True))


def _list_of_tables(value: Any, most: int, form: str) -> Sequence[FrozenTable]:
    if not isinstance(value, tuple):
        raise ModelError(f"must be a list of tables, {form}")
    if len(value) > most:
        raise ModelError(f"has {len(value):,} entries; the limit is {most}")
    return value


def _check_stress(table: Any) -> None:
    read(table, [NAME], also=[CHANGES])
    with within(CHANGES):
        form = 'such as [{ what = "inflation", by = 0.1 }]'
        changes = _list_of_tables(table.get(CHANGES, ()), MAX_CHANGES, form)
        if not changes:
            raise ModelError(f"a stress needs at least one change, {form}")
        for index, change in enumerate(changes):
            with within(index):
                _check_change(as_table(change))


def _check_change(change: Mapping[str, Any]) -> None:
    if WHAT.name in change:
        with within(WHAT.name):
            kind = BROAD_CHANGES[WHAT.check(change[WHAT.name])]
        read(change, [WHAT, kind.by, RISK] if kind.by_risk else [WHAT, kind.by])
        return
    read(change, [*REFERENCE, TO, BY_SHARE], also=[WHAT.name])
    if INPUT.name not in change:
        raise ModelError(
            'does not say what to change. Write, for example, { what = "inflation", by = 0.1 } for claims inflation '
            'of 10%, or { risk = "Fire", input = "frequency.mean", to = 12 } to set one input'
        )
    if (TO.name in change) == (BY.name in change):
        raise ModelError(
            'needs either "to" or "by", but not both. For example, to = 12 sets the input to 12, and by = 0.1 raises '
            "it by 10%"
        )


def stress_names(draft: FrozenTable) -> list[str]:
    """Return what each stress is called, even in a draft that is invalid. One with no name is called by its changes."""
    names = []
    for number, table in enumerate(draft.get(STRESS, ()), 1):
        name = table.get(NAME.name, "").strip() or ", ".join(map(_title_of, table.get(CHANGES, ())))
        names.append(f"{name} ({number})" if name in names else name)
    return names


def _title_of(change: FrozenTable) -> str:
    """Return a short name for a change, such as "Claims inflation up 10% on Motor"."""
    size = change.get(BY.name, change.get(TO.name))
    if not isinstance(size, int | float):
        return "Unfinished change"
    if kind := BROAD_CHANGES.get(change.get(WHAT.name, "")):
        return kind.title(size) + (f" on {change[RISK.name]}" if RISK.name in change else "")
    return f"{input_title(change)} {f'to {number_text(size, 7)}' if TO.name in change else movement(size)}"


def input_title(change: FrozenTable) -> str:
    """Return the name of the input that a change is to, from its keys alone, such as "Motor: severity shape"."""
    owners = " and ".join(change[key.name] for key in (RISK, OTHER_RISK) if key.name in change)
    names = [owners, change.get(LAYER.name), change.get(FACTOR.name)]
    keys = _LENGTH_HELD.sub("", change.get(INPUT.name, "")).replace(".", " ").replace("_", " ")
    return f"{', '.join(filter(None, names)) or 'Total'}: {keys}"


def applied(study: Contents, stress: Stress) -> tuple[Contents, list[Description]]:
    """Return the study under a stress, and the description of each of its changes.

    Changes to single inputs are made first, so that a broad change acts on top of them whatever their order. Raise
    ModelError if a change cannot be made.
    """
    stressed = study
    descriptions = [Description("", "")] * len(stress.changes)
    for index, change in sorted(enumerate(stress.changes), key=lambda numbered: WHAT.name in numbered[1]):
        if WHAT.name in change:
            risk = risk_index(study, change) if RISK.name in change else None
            changed = BROAD_CHANGES[change[WHAT.name]].make(stressed, risk, change[BY.name])
        else:
            changed = _with_input_changed(stressed, find_inputs(study, change), change)
        try:
            stressed = stressed.revised(changed.table)
        except ModelError as error:
            raise ModelError(f"it would make the study invalid ({fault_text(error, study)})") from None
        descriptions[index] = Description(changed.summary, changed.details)
    return stressed, descriptions


def _with_input_changed(study: Contents, targets: Sequence[Input], change: FrozenTable) -> Changed:
    """Return the study with one input changed. The `targets` are that input in the study before any change."""
    risks = [] if targets[0].risk is None else [targets[0].risk]
    if OTHER_RISK.name in change:
        risks = [risk_index(study, change)]
    now = {varied.key: varied for varied in inputs_of(study, risks)}
    table = study.table
    sentences = []
    for target in targets:
        varied = now.get(target.key)
        if varied is None:
            raise ModelError(f"an earlier change in it removes the input {quoted(target.name)}")
        value = (
            change[TO.name] if TO.name in change else varied.tidied(varied.value + change[BY.name] * abs(varied.value))
        )
        if change.get(BY.name) and value == varied.value:
            raise ModelError(
                f"{quoted(target.name)} is {varied.text(value)}, and this percentage change does not move it. Set the "
                "input to a new value instead"
            )
        if value not in varied.parameter.range or (varied.whole and value != int(value)):
            allowed = f"a whole number, {varied.parameter.range}" if varied.whole else varied.parameter.range
            raise ModelError(f"{quoted(target.name)} must be {allowed}, not {value:.7g}")
        table = varied.apply(table, value)
        sentences.append(f"{target.name} goes from {varied.text(varied.value)} to {varied.text(value)}.")
    options = [name for name in option_names(study.table) if any(each.applies_to(name) for each in targets)]
    if len(options) < len(option_names(study.table)):
        sentences.append(f"That layer is only in {listed([quoted(name) for name in options])}.")
    return Changed(table, " ".join([*sentences, targets[0].note]).strip())


def fault_text(error: ModelError, study: Contents) -> str:
    """Return an error in a study as a phrase, with its risk called by name."""
    place = place_of(error)
    words = [f" {key + 1}" if isinstance(key, int) else f", {key.replace('_', ' ')}" for key in place]
    if place[:1] == ("risk",) and len(place) > 1:
        words[:2] = [study.risks[int(place[1])].name]
    cause = _PERCENT_HINT.sub("", cause_of(error))
    return f"{''.join(words).removeprefix(', ')}: {cause}" if words else cause
