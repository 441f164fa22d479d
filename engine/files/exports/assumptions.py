"""A risk's model as the report states it: lines of words that also carry each parameter as a number, for the workbook.

A parameter that is uncertain is named without a value. The study has one for it, but no figure uses that value.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from engine.analyses.contents import Risk
from engine.core.figure import number_text
from engine.core.parameters import Parameter
from engine.distributions.summary import listed
from engine.errors import Place
from engine.model.annual import ANNUAL_LABELS, annual_key
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.policy import POLICY
from engine.model.settlement import SETTLEMENT, TIMING
from engine.model.severity import SEVERITIES
from engine.model.uncertain.naming import unused_places
from engine.views.exhibits import Fact
from engine.views.sheet import Cell, Percent, cell_text
from engine.views.spelled import NamedNumber, SpelledList
from engine.views.wording import annual_words, law_words, lowered, terms_words

FREQUENCY = "Frequency"
SEVERITY = "Severity"
DISTRIBUTIONS = {FREQUENCY: ("frequency", FREQUENCIES), SEVERITY: ("severity", SEVERITIES)}  # each key and catalogue
_UNCERTAIN = "uncertain"
_MOST_LISTED = 16  # numbers of one list or matrix that each get a row. The workbook has longer ones among its inputs.


def assumptions_of(risk: Risk) -> list[Fact]:
    """Return a line for each of a risk's distributions, and for its policy terms, settlement and shared factors."""
    table = risk.table
    unused = unused_places(table)
    lines: list[Fact] = []
    for label, (key, catalogue) in DISTRIBUTIONS.items():
        if key in table:
            entries = list(_family_entries(catalogue, table[key], (key,), unused))
            is_drawn = any(place[0] == key for place in unused)
            words = (
                _uncertain_words(catalogue[table[key]["family"]].label, entries)
                if is_drawn
                else law_words(catalogue, table[key])
            )
            lines.append((label, SpelledList(words, entries)))
    if annual := annual_key(table):
        entries = list(_family_entries(SEVERITIES, table[annual], (annual,), unused))
        lines.append((ANNUAL_LABELS[annual], SpelledList(annual_words(table), entries)))
    terms = [
        _entries(POLICY, table.get("policy", {})),
        _entries(TIMING, table.get(SETTLEMENT, {})),
        (
            NamedNumber(f"Weight on {name}", Percent(weight))
            for name, weight in table.get("factors", {}).items()
            if weight
        ),
    ]
    with_terms = filter(None, map(list, terms))
    for (label, words), entries in zip(terms_words(table).items(), with_terms, strict=True):
        lines.append((label, SpelledList(f"{words[0].upper()}{words[1:]}", entries)))
    return lines


def _uncertain_words(family: str, entries: Iterable[NamedNumber]) -> str:
    """Return words such as "Generalised Pareto (shift 1), with shape ξ and scale β uncertain"."""
    known, drawn = [], []
    for name, value, _ in entries:
        name = name.removeprefix(f"{family}: ")
        if value == _UNCERTAIN:
            drawn.append(name)
        else:
            known.append(f"{name} {cell_text(value)}")
    fixed = f" ({', '.join(known)})" if known else ""
    return f"{family}{fixed}, with {listed(drawn, len(drawn))} uncertain"


def _family_entries(
    catalogue: Catalogue, table: Mapping[str, Any], place: Place, unused: set[Place]
) -> Iterator[NamedNumber]:
    """Yield each parameter of a distribution, and of any inside it, named after its family."""
    family = catalogue[table["family"]]
    for parameter in (*family.entry_of(table).parameters, *catalogue.modifiers):
        value = table.get(parameter.name)
        inner_place = (*place, parameter.name)
        name = f"{family.label}: {_name(parameter)}"
        if value is None:
            continue
        if inner_place in unused:
            yield NamedNumber(name, _UNCERTAIN)
        elif parameter.kind == "severity":
            inner = _family_entries(catalogue, value, inner_place, unused)
            yield from (entry._replace(name=f"{name}, {entry.name}") for entry in inner)
        elif parameter.kind == "severities":
            for index, part in enumerate(value):
                inner = _family_entries(catalogue, part, (*inner_place, index), unused)
                yield from (entry._replace(name=f"{name} {index + 1}, {entry.name}") for entry in inner)
        elif parameter.kind == "percentiles":
            for level, amount in parameter.check(value):
                yield NamedNumber(f"{family.label}: exceeded by 1 in {number_text(1 / (1 - level))}", amount)
        else:
            yield from _numbers(name, parameter, value)


def _entries(parameters: Iterable[Parameter], table: Mapping[str, Any]) -> Iterator[NamedNumber]:
    for parameter in parameters:
        if table.get(parameter.name) is not None:
            yield from _numbers(parameter.label, parameter, table[parameter.name])


def _numbers(name: str, parameter: Parameter, value: Any) -> Iterator[NamedNumber]:
    """Yield a parameter's number, or each number of its list or matrix with its position."""
    if not isinstance(value, tuple):
        number: Cell = Percent(value) if parameter.percent else value
        yield NamedNumber(name, number)
    elif sum(len(item) if isinstance(item, tuple) else 1 for item in value) > _MOST_LISTED:
        yield NamedNumber(name, "see the inputs")
    else:
        for position, item in enumerate(value, 1):
            yield from _numbers(f"{name}, {position}", parameter, item)


def _name(parameter: Parameter) -> str:
    """Return a parameter's label as it stands within a sentence. One that starts with a symbol keeps its capital."""
    return lowered(parameter.label) if parameter.label[1:2].islower() else parameter.label
