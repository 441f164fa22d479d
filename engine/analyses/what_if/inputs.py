"""Every number of a study that can be varied, under the name that it has on screen."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.portfolio.dependence import CORRELATION, DOF
from engine.analyses.reinsurance.principles import LEVEL, PARAMETERS
from engine.analyses.ruin.question import RUIN
from engine.analyses.what_if.input import Input, Part, lowered, owner_names, setting
from engine.analyses.what_if.layer_inputs import layer_inputs
from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.core.parameters import POSITIVE, Parameter, Range, as_array
from engine.errors import Place
from engine.model.catalogue import Catalogue
from engine.model.factors import CV, WEIGHT
from engine.model.frequency import FREQUENCIES
from engine.model.policy import POLICY
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from engine.numerics.decimals import as_typed, rounded

_ONE_BY_ONE = 8  # entries of a list; a longer one is only scaled as a whole
_SHARES = ("probabilities", "weights")  # lists that add up to 1
_MULTIPLE = Parameter("", "", POSITIVE, percent=True)
_SCALED = "100% is the list as it stands."
_OTHERS = "The other probabilities change in proportion, so that all still add up to 1."


def inputs_of(study: Contents, risks: Sequence[int]) -> list[Input]:
    """Those of some risks, and those that belong to none."""
    names = owner_names(study)
    found = [each for index in risks for each in _of_risk(study, index, names[index])]
    for k, factor in enumerate(study.factors):
        found += _Reader(study.table, f"Factor {factor.name}", "model").declared(("factor", k), [CV])
    found += _of_dependence(study, risks, names)
    found += layer_inputs(study.table, ("total",), "Total")
    if pricing := study.table.get("pricing"):
        parameters = [PARAMETERS[pricing["principle"]], *[LEVEL] * (pricing["principle"] == "cost_of_capital")]
        found += _Reader(study.table, "Pricing", "pricing").declared(("pricing",), parameters)
    return found


def _of_risk(study: Contents, index: int, owner: str) -> Iterator[Input]:
    risk, place = study.risks[index], ("risk", index)
    model, table = _Reader(study.table, owner, "model", index), table_of(risk.table)
    for key, catalogue in (("frequency", FREQUENCIES), ("severity", SEVERITIES)) * (table is None):
        yield from model.family((*place, key), catalogue, key)
    for column in table.columns if table else ():
        assert table
        yield from model.column((*place, table.key, column.name), column)
    yield from model.declared((*place, "policy"), POLICY, "policy")
    for parameter in POLICY:
        here = (*place, "policy", parameter.name)
        if study.table.at(here) is None and parameter.name in ("inflation", "deductible")[: 2 - bool(table)]:
            span = None if parameter.percent else (0.0, rounded(risk.compound.usual.median_claim))
            yield replace(model.one(here, f"policy {parameter.name}", parameter, 0.0), spare=True, span=span)
    for name, weight in risk.table.get("factors", {}).items():
        yield replace(model.one((*place, "factors", name), f"weight on {name}", WEIGHT, weight), span=(0.0, 1.0))
    yield from layer_inputs(study.table, place, owner)
    ruin = _Reader(study.table, owner, "ruin", index)
    yield from ruin.declared((*place, "ruin"), [each for each in RUIN if each.kind == "number"], "ruin")
    if risk.table.at(("ruin", "waiting")):
        yield from ruin.family((*place, "ruin", "waiting"), SEVERITIES, "waiting time")


def _of_dependence(study: Contents, risks: Sequence[int], names: Sequence[str]) -> Iterator[Input]:
    place, reader = ("total", "dependence"), _Reader(study.table, "Dependence", "dependence")
    if not isinstance(copula := study.table.at(place), Mapping) or len(study.risks) < 2:
        return
    given, here = copula[CORRELATION.name], (*place, CORRELATION.name)
    if isinstance(given, tuple):
        pairs = ((i, j) for i, j in combinations(range(len(given)), 2) if i in risks or j in risks)
        for i, j in pairs:
            pair = _Reader(study.table, "Correlation", "dependence")
            one = pair.one((*here, i, j), f"{names[i]} with {names[j]}", CORRELATION, given[i][j])
            yield replace(one, apply=setting((*here, i, j), (*here, j, i)))
    else:
        allowed = Range(-1 / (len(study.risks) - 1), 1)
        one = reader.one(here, "correlation", replace(CORRELATION, range=allowed), given)
        yield replace(one, span=(min(given, 0.0), max(given, 0.9)))
    yield from reader.declared(place, [DOF])


class _Reader:
    """Of the inputs that have one owner and one part."""

    def __init__(self, study: FrozenTable, owner: str, part: Part, risk: int | None = None) -> None:
        self._study, self._owner, self._part, self._risk = study, owner, part, risk

    def one(self, place: Place, label: str, parameter: Parameter, value: float) -> Input:
        return Input(place, self._owner, label, parameter, value, setting(place), self._part, self._risk)

    def family(self, place: Place, catalogue: Catalogue, prefix: str) -> Iterator[Input]:
        table = self._study.at(place)
        return self.declared(
            place, (*catalogue[table["family"]].entry_of(table).parameters, *catalogue.modifiers), prefix
        )

    def declared(self, place: Place, parameters: Iterable[Parameter], prefix: str = "") -> Iterator[Input]:
        """Those that the table at a place gives."""
        for parameter in parameters:
            here, label = (*place, parameter.name), f"{prefix} {lowered(parameter.label)}".strip()
            if (value := self._study.at(here)) is None:
                continue
            match parameter.kind:
                case "number" | "integer":
                    yield self.one(here, label, parameter, value)
                case "numbers":
                    yield from self._entries(here, label, parameter, value)
                case "matrix" if len(value) ** 2 <= 2 * _ONE_BY_ONE:
                    for k, row in enumerate(value):
                        yield from self._entries((*here, k), f"{label}, row {k + 1},", parameter, row)
                case "percentiles":
                    for k, (level, _) in enumerate(parameter.check(value)):
                        name = f"{prefix} amount at {level_text(level)}"
                        yield self.one((*here, k, 1), name, replace(parameter, range=POSITIVE), value[k][1])
                case "severity":
                    yield from self.family(here, SEVERITIES, label)
                case "severities":
                    for k in range(len(value)):
                        yield from self.family((*here, k), SEVERITIES, f"{label} {k + 1}")

    def column(self, place: Place, parameter: Parameter) -> Iterator[Input]:
        value, label = self._study.at(place), f"{lowered(parameter.label)} of every row"
        if isinstance(value, tuple) and parameter.kind != "integer":
            yield self._multiple(place, label)
        elif isinstance(value, int | float):
            yield self.one(place, label, parameter, value)

    def _multiple(self, place: Place, label: str) -> Input:
        def apply(table: FrozenTable, factor: float) -> FrozenTable:
            return table.edited(place, as_typed(factor * as_array(table.at(place))).tolist())

        return replace(self.one(place, f"{label}, scaled", _MULTIPLE, 1.0), apply=apply, note=_SCALED)

    def _entries(self, place: Place, label: str, parameter: Parameter, values: Sequence[Any]) -> Iterator[Input]:
        few = len(values) <= _ONE_BY_ONE
        if parameter.name == "amounts" and values[1:]:
            yield replace(self._multiple(place, label), spare=few)
        for k, value in enumerate(values if few else ()):
            one = self.one((*place, k), f"{label} {k + 1}", parameter, value)
            if parameter.name not in _SHARES:
                yield one
            elif value < 1:
                share = replace(one.parameter, range=Range(0, 1))
                yield replace(one, parameter=share, apply=partial(_with_share, place, k), note=_OTHERS)


def _with_share(place: Place, index: int, table: FrozenTable, share: float) -> FrozenTable:
    given = table.at(place)
    factor = (1 - share) / math.fsum(x for k, x in enumerate(given) if k != index)
    return table.edited(place, [share if k == index else float(f"{factor * x:.12g}") for k, x in enumerate(given)])
