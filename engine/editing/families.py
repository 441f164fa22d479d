"""Changing how a distribution is typed, or its family, while keeping what can be kept."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import ROUNDING, read
from engine.errors import ModelError
from engine.model.catalogue import Catalogue, Entry
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.severity import read_severity
from engine.model.severity.law import as_severity
from engine.numerics import limits_allowed


def law_of(catalogue: Catalogue, table: Any) -> Any:
    return read_frequency(table) if catalogue is FREQUENCIES else read_severity(table)


@limits_allowed
def retyped(catalogue: Catalogue, table: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    """The same distribution typed another way. Values that do not exist, such as an infinite mean, are left empty."""
    kept = {key: table[key] for key in ("family", *(modifier.name for modifier in catalogue.modifiers)) if key in table}
    try:
        family, values, _ = catalogue.read(table)
        if entry.recover:
            built = family.build(**values)
            values = dict(entry.recover(as_severity(built), values))
        values = {
            name: value if isinstance(value, list) else float(f"{value:.12g}")
            for name, value in values.items()
            if isinstance(value, list) or math.isfinite(value)
        }
    except ModelError:
        values = {}
    return kept | {
        p.name: values.get(p.name, "" if p.example is None or entry.recover else p.example) for p in entry.parameters
    }


def with_family(catalogue: Catalogue, table: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Another family, with the same mean and standard deviation where it can have them."""
    family = catalogue[name]
    try:
        moments = law_of(catalogue, table).moments
        known = {"mean": moments.mean, "sd": moments.sd, "variance": max(moments.variance, 2 * moments.mean), "cv": 0.3}
        entry = next(entry for entry in family.entries if all(p.name in known for p in entry.parameters))
        values = read({p.name: known[p.name] for p in entry.parameters}, entry.parameters)
        found = {"family": name} | {
            k: float(f"{v:.4g}") for k, v in (entry.convert(**values) if entry.convert else values).items()
        }
        law_of(catalogue, found)
    except (ModelError, StopIteration, ArithmeticError):
        return family.example()
    return found


def rescaled(counts: Any) -> list[float] | None:
    """As probabilities, if these are counts of policies with 0, 1, 2, ... claims, and not probabilities already.

    They may have been pasted with the column of 0, 1, 2, ... beside them.
    """
    if not isinstance(counts, tuple) or not all(type(count) in (int, float) and count >= 0 for count in counts):
        return None
    numbered = len(counts) > 3 and len(counts) % 2 == 0 and counts[::2] == tuple(range(len(counts) // 2))
    total = math.fsum(own := counts[1::2] if numbered else counts)
    return (
        [float(f"{count / total:.9g}") for count in own] if total and (numbered or abs(total - 1) > ROUNDING) else None
    )


def with_component(mixture: FrozenTable, add: bool) -> FrozenTable:
    """A mixture with one component more or fewer, and weights that still add up to 1."""
    components = [*mixture["components"], mixture["components"][-1]] if add else list(mixture["components"][:-1])
    old = mixture.get("weights")
    if not isinstance(old, tuple) or len(old) != len(mixture["components"]):
        weights = [1 / len(components)] * len(components)
    else:
        weights = [*old[:-1], old[-1] / 2, old[-1] / 2] if add else [*old[:-2], round(old[-2] + old[-1], 15)]
    return mixture.edited(("components",), components).edited(("weights",), weights)
