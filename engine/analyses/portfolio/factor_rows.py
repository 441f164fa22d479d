"""The study's shared factors as the rows of a grid, and the edits that keep the risks' weights in step with them.

A factor is a random multiplier, drawn once a year, that acts on the claim counts or the claim amounts of several risks
and so makes them dependent. Each risk gives its weight on a factor under the factor's name. Only a risk with a plain
Poisson count can take a factor on counts.

Each edit takes a draft, which is the whole study's table as it is being edited, and returns a new one.
"""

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
from engine.model.policy import has_only_annual_total
from engine.model.tables import TABLES, table_key
from engine.model.tables.curve import AGGREGATE, KIND
from engine.views.rows import NAME, Changes, Column, Rows

# The keys of the column of weights. A factor has no such key: its cell stands for the weights in all the risks.
_WEIGHT_KEYS: Place = ("weight",)
_COMMON_WEIGHT = replace(
    WEIGHT,
    absent="varies",
    help="Sets the weight of every risk that the factor can act on. For different weights, use the Risks view.",
)
_AMOUNTS_CV = 0.05  # the coefficient of variation that a new factor on amounts starts with


class FactorRows(Rows):
    """The grid of factors (see `engine.views.rows`). Its last column shows and sets the weight that all risks share."""

    noun = "factor"
    place = ("factor",)
    most = MAX_FACTORS
    columns = (
        Column("Factor", NAME, FACTOR_NAME),
        Column("Acts on", (ACTS_ON.name,), ACTS_ON),
        Column("CV", (CV.name,), CV),
        Column("Weight of every risk", _WEIGHT_KEYS, _COMMON_WEIGHT),
    )

    def name(self, row: int) -> str:
        return str(self.value(row, NAME))

    def value(self, row: int, keys: Place) -> Any:
        if keys != _WEIGHT_KEYS or row >= len(self):
            return super().value(row, keys)
        return _common_weight(self.draft["risk"], self.name(row))

    def warning(self) -> str:
        """Return a warning of a factor that no risk uses, and of risks that a factor on counts cannot reach."""
        used = {name for risk in self.draft["risk"] for name, weight in risk.get("factors", {}).items() if weight}
        idle = [name for name in factor_names(self.draft) if name not in used]
        notes = [f"No risk has a weight on the factor {quoted(name)}, so it changes nothing." for name in idle[:1]]
        if left := len(non_poisson_risks(self.draft)):
            notes.append(
                f"A factor on claim counts can only scale a Poisson frequency, so it leaves out {left} of the risks. "
                "To include them, press Make all counts Poisson, which keeps their means but discards their variances."
            )
        return " ".join(notes)

    def changed(self, changes: Changes) -> FrozenTable:
        draft = self.draft
        for row, values in sorted(changes.items()):
            if row >= len(draft.get("factor", ())):
                draft = with_new_factor(draft, weighted=False)
            row = min(row, len(draft["factor"]) - 1)
            # The weight is set last, since the risks that can take it depend on what the factor acts on.
            for keys in sorted(values, key=lambda keys: keys == _WEIGHT_KEYS):
                draft = _with_cell(draft, row, keys, values[keys])
        return draft

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        return self.changed({row: values}) != self.draft


def factor_names(draft: FrozenTable) -> list[str]:
    return [factor["name"] for factor in draft.get("factor", ())]


def non_poisson_risks(draft: FrozenTable) -> list[int]:
    """Return the indexes of the risks that the study's factors on counts miss, but would reach if they were Poisson."""
    if not any(_acts_on(factor) == "counts" for factor in draft.get("factor", ())):
        return []
    return [k for k, risk in enumerate(draft["risk"]) if "frequency" in risk and not _is_plain_poisson(risk)]


def with_poisson_counts(draft: FrozenTable) -> FrozenTable:
    """Give the `non_poisson_risks` a Poisson count of the same mean, and each weight that all the others share."""
    risks = list(draft["risk"])
    already_poisson = [risk for risk in risks if _is_plain_poisson(risk)]
    for k in non_poisson_risks(draft):
        with within("risk", k):
            mean = read_part(risks[k], "frequency", read_frequency).moments.mean
        risks[k] = risks[k].edited(("frequency",), {"family": "poisson", "mean": float(f"{mean:.12g}")})
    changes = {}
    for row, factor in enumerate(draft["factor"]):
        if _acts_on(factor) == "counts" and (weight := _common_weight(already_poisson, factor["name"])):
            changes[row] = {_WEIGHT_KEYS: weight}
    return FactorRows(draft.edited(("risk",), risks)).changed(changes)


def with_new_factor(draft: FrozenTable, weighted: bool = True) -> FrozenTable:
    """Add a factor: on counts if there is none and some risk can take it, or else on amounts if there is none.

    Either has a weight of 1 in every risk that can take it, and any further factor has no weights. If it is not to be
    `weighted`, as when the user types a new row, it always acts on counts and has no weights.
    """
    factors = draft.get("factor", ())
    kinds = {_acts_on(factor) for factor in factors}
    new: dict[str, Any] = {"cv": CV.example}
    if "counts" not in kinds and any(map(_is_plain_poisson, draft["risk"])):
        usual_names = ["Economy"]
    elif weighted and "amounts" not in kinds:
        usual_names = ["Inflation"]
        new = {"cv": _AMOUNTS_CV, "acts_on": "amounts"}
    else:
        usual_names = []
        weighted = False
    names = chain(usual_names, (f"Factor {k}" for k in count(len(factors) + 1)))
    name = next(name for name in names if name not in factor_names(draft))
    draft = draft.edited(("factor",), [*factors, {"name": name, **new}])
    return _with_cell(draft, len(factors), _WEIGHT_KEYS, 1) if weighted else draft


def without_factors(draft: FrozenTable, rows: Collection[int]) -> FrozenTable:
    """Remove the factors in these rows, and the risks' weights on them."""
    names = factor_names(draft)
    kept = [factor for row, factor in enumerate(draft.get("factor", ())) if row not in rows]
    return _with_weights_renamed(draft, {names[row]: None for row in rows}).edited(("factor",), kept or None)


def with_factors_of(draft: FrozenTable, earlier: FrozenTable, origins: list[int | None]) -> FrozenTable:
    """Restore the factors and weights of an `earlier` draft. `origins` has each risk's index there, or None if new."""
    risks = [
        risk.edited(("factors",), None if origin is None else earlier.at(("risk", origin, "factors")))
        for risk, origin in zip(draft["risk"], origins, strict=True)
    ]
    return draft.edited(("risk",), risks).edited(("factor",), earlier["factor"])


def _common_weight(risks: Sequence[FrozenTable], name: str) -> Any:
    """Return the weight that all these risks have on the named factor, or None if they differ."""
    weights = {risk.at(("factors", name), 0) for risk in risks}
    return weights.pop() if len(weights) == 1 else None


def _acts_on(factor: Mapping[str, Any]) -> str:
    return str(factor.get(ACTS_ON.name, ACTS_ON.default))


def _is_plain_poisson(risk: FrozenTable) -> bool:
    """Return whether the risk's count, whether typed or from a model's table, is an unmodified Poisson."""
    if kind := table_key(risk):
        is_aggregate_curve = risk.at((kind, KIND.name)) == AGGREGATE
        return not (is_aggregate_curve or TABLES[kind].why_no_factor_on_counts)
    frequency = risk.get("frequency", {})
    return frequency.get("family") == "poisson" and "p0" not in frequency and not frequency.get("at_least")


def _can_be_scaled(risk: FrozenTable) -> bool:
    """Return whether a factor can act on the risk's amounts."""
    kind = table_key(risk)
    return not (TABLES[kind].why_no_factor_on_amounts if kind else has_only_annual_total(risk))


def _with_cell(draft: FrozenTable, row: int, keys: Place, value: Any) -> FrozenTable:
    """Set one cell of the grid. A new weight, or a new name, changes the risks' tables too."""
    factor = draft["factor"][row]
    if keys == _WEIGHT_KEYS:
        if isinstance(value, str) and value:
            raise ModelError(f"the weight must be a number from 0 to 1, not {quoted(str(value))}")
        weight = value if WEIGHT.check(value or 0) else None

        def with_weight(risk: FrozenTable, weights: dict[str, Any]) -> dict[str, Any]:
            can_take = _can_be_scaled(risk) if _acts_on(factor) == "amounts" else _is_plain_poisson(risk)
            return weights | {factor["name"]: weight if can_take else None}

        return _with_weights(draft, with_weight)
    if keys == NAME and value != factor["name"]:
        if not value or value in factor_names(draft):
            raise ModelError(f"another factor is named {quoted(value)}" if value else "a factor needs a name")
        draft = _with_weights_renamed(draft, {factor["name"]: value})
    return draft.edited(("factor", row, *keys), value)


def _with_weights_renamed(draft: FrozenTable, new_names: Mapping[str, str | None]) -> FrozenTable:
    """Move the risks' weights to their factors' new names. A weight on a factor whose new name is None is dropped."""

    def renamed(_: FrozenTable, weights: dict[str, Any]) -> dict[str, Any]:
        pairs = ((new_names.get(name, name), weight) for name, weight in weights.items())
        return {name: weight for name, weight in pairs if name}

    return _with_weights(draft, renamed)


def _with_weights(draft: FrozenTable, change: Callable[[FrozenTable, dict[str, Any]], dict[str, Any]]) -> FrozenTable:
    """Replace each risk's weights by `change(risk, weights)`. A weight of None is dropped."""
    risks = [
        risk.edited(("factors",), FrozenTable(change(risk, dict(risk.get("factors", {})))) or None)
        for risk in draft["risk"]
    ]
    return draft.edited(("risk",), risks)
