"""The shared factors as a grid, and the edits that keep the risks' weights in step with them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.errors import ModelError, Place, quoted, within
from engine.model.factors import ACTS_ON, CV, FACTOR_NAME, MAX_FACTORS, WEIGHT
from engine.model.frequency import read_frequency
from engine.model.tables import TABLES, table_key
from engine.views.rows import NAME, Changes, Column, Rows

_ALL: Place = ("weight",)  # no key of a factor: it stands for the risks' own
_FOR_ALL = replace(
    WEIGHT, absent="varies", help="Given to every risk that can take it. Each risk's own is a column under Risks."
)
_FIRST_NAMES = ("Economy", "Inflation")
_AMOUNTS_CV = 0.05


class FactorRows(Rows):
    noun, place, most = "factor", ("factor",), MAX_FACTORS
    columns = (
        Column("Factor", NAME, FACTOR_NAME),
        Column("Acts on", (ACTS_ON.name,), ACTS_ON),
        Column("cv", (CV.name,), CV),
        Column("Weight of every risk", _ALL, _FOR_ALL),
    )

    def name(self, row: int) -> str:
        return str(self.value(row, NAME))

    def value(self, row: int, keys: Place) -> Any:
        if keys != _ALL or row >= len(self):
            return super().value(row, keys)
        return _common_weight(self.draft["risk"], self.name(row))

    def doubt(self) -> str:
        used = {name for risk in self.draft["risk"] for name, weight in risk.get("factors", {}).items() if weight}
        idle = [name for name in factor_names(self.draft) if name not in used]
        notes = [f"No risk has a weight on {quoted(name)}, so it changes nothing." for name in idle[:1]]
        if left := len(left_out(self.draft)):
            notes.append(
                f"A factor on counts scales a plain Poisson mean, so it leaves out {left} of the risks. "
                "Make all counts Poisson to take them in."
            )
        return " ".join(notes)

    def changed(self, changes: Changes) -> FrozenTable:
        draft = self.draft
        for row, values in sorted(changes.items()):
            draft = draft if row < len(draft.get("factor", ())) else with_new_factor(draft, weighted=False)
            row = min(row, len(draft["factor"]) - 1)
            for keys, value in sorted(values.items(), key=lambda each: each[0] == _ALL):
                draft = _edited(draft, row, keys, value)
        return draft

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        return self.changed({row: values}) != self.draft


def factor_names(draft: FrozenTable) -> list[str]:
    return [factor["name"] for factor in draft.get("factor", ())]


def left_out(draft: FrozenTable) -> list[int]:
    """The places of the risks that the study's factors on counts cannot reach, but could if they were Poisson."""
    counts = any(_acts_on(factor) == "counts" for factor in draft.get("factor", ()))
    return [k for k, risk in enumerate(draft["risk"]) if counts and not _takes(risk, {}) and not table_key(risk)]


def with_poisson_counts(draft: FrozenTable) -> FrozenTable:
    """For the risks that are left out. They take each weight that all the others have."""
    risks, takers = list(draft["risk"]), [risk for risk in draft["risk"] if _takes(risk, {})]
    for k in left_out(draft):
        with within("risk", k):
            mean = read_part(risks[k], "frequency", read_frequency).moments.mean
        risks[k] = risks[k].edited(("frequency",), {"family": "poisson", "mean": float(f"{mean:.12g}")})
    weights = (_common_weight(takers, x["name"]) if _acts_on(x) == "counts" else None for x in draft["factor"])
    common = {row: {_ALL: weight} for row, weight in enumerate(weights) if weight}
    return FactorRows(draft.edited(("risk",), risks)).changed(common)


def with_new_factor(draft: FrozenTable, weighted: bool = True) -> FrozenTable:
    """The first acts on counts and the next on amounts, each for every risk that can take it. Others start idle."""
    factors, taken = draft.get("factor", ()), factor_names(draft)
    kinds = {_acts_on(factor) for factor in factors}
    counts = "counts" not in kinds and any(_takes(risk, {}) for risk in draft["risk"])
    amounts = weighted and not counts and "amounts" not in kinds
    names = chain([_FIRST_NAMES[amounts]] * (counts or amounts), (f"Factor {k}" for k in count(len(factors) + 1)))
    new = {"name": next(name for name in names if name not in taken), "cv": _AMOUNTS_CV if amounts else CV.example}
    draft = draft.edited(("factor",), [*factors, new | ({"acts_on": "amounts"} if amounts else {})])
    return _edited(draft, len(factors), _ALL, 1) if weighted and (counts or amounts) else draft


def without_factors(draft: FrozenTable, rows: Collection[int]) -> FrozenTable:
    names = factor_names(draft)
    kept = [factor for row, factor in enumerate(draft.get("factor", ())) if row not in rows]
    return _reweighted(draft, {names[row]: None for row in rows}).edited(("factor",), kept or None)


def with_factors_of(draft: FrozenTable, earlier: FrozenTable, origins: list[int | None]) -> FrozenTable:
    """`origins` gives each risk's place in the earlier draft."""
    risks = [
        risk.edited(("factors",), None if was is None else earlier.at(("risk", was, "factors")))
        for risk, was in zip(draft["risk"], origins, strict=True)
    ]
    return draft.edited(("risk",), risks).edited(("factor",), earlier["factor"])


def _common_weight(risks: Sequence[FrozenTable], name: str) -> Any:
    weights = {risk.at(("factors", name), 0) for risk in risks}
    return weights.pop() if len(weights) == 1 else None


def _acts_on(factor: Mapping[str, Any]) -> str:
    return str(factor.get(ACTS_ON.name, ACTS_ON.default))


def _takes(risk: FrozenTable, factor: Mapping[str, Any]) -> bool:
    frequency = risk.get("frequency", {})
    plain = frequency.get("family") == "poisson" and "p0" not in frequency and not frequency.get("at_least")
    plain = TABLES[kind].poisson if (kind := table_key(risk)) else plain
    return bool(plain or _acts_on(factor) == "amounts")


def _edited(draft: FrozenTable, row: int, keys: Place, value: Any) -> FrozenTable:
    factor = draft["factor"][row]
    if keys == _ALL:
        if isinstance(value, str) and value:
            raise ModelError(f"the weight must be a number from 0 to 1, not {quoted(str(value))}")
        weight = WEIGHT.check(value or 0) and value
        return _with_weights(
            draft, lambda risk, own: own | {factor["name"]: weight or None if _takes(risk, factor) else None}
        )
    if keys == NAME and value != factor["name"]:
        if not value or value in factor_names(draft):
            raise ModelError(f"another factor is named {quoted(value)}" if value else "a factor needs a name")
        draft = _reweighted(draft, {factor["name"]: value})
    return draft.edited(("factor", row, *keys), value)


def _reweighted(draft: FrozenTable, renamed: Mapping[str, str | None]) -> FrozenTable:
    """A weight on a factor that is renamed to None is dropped."""
    return _with_weights(draft, lambda _, own: {new: x for name, x in own.items() if (new := renamed.get(name, name))})


def _with_weights(draft: FrozenTable, change: Callable[[FrozenTable, dict[str, Any]], dict[str, Any]]) -> FrozenTable:
    risks = [
        risk.edited(("factors",), FrozenTable(change(risk, dict(risk.get("factors", {})))) or None)
        for risk in draft["risk"]
    ]
    return draft.edited(("risk",), risks)
