"""Changes a distribution's family, or the way that it is typed, while keeping what can be kept.

The window's forms call these functions. A distribution is a table of a study, such as {"family": "gamma", "shape": 2,
"scale": 5}, which may be half typed. The `catalogue` lists the families of frequencies or of severities. A family has
one or more entries, which are the ways to type it: by its own parameters, say, or by its mean and standard deviation.
Modifiers, such as a shift, apply to any family.
"""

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

_DEFAULT_CV = 0.3  # for a family that is typed with a coefficient of variation


def law_of(catalogue: Catalogue, table: Any) -> Any:
    """Return the frequency or the severity that a table describes. Raise ModelError if it is not valid."""
    return read_frequency(table) if catalogue is FREQUENCIES else read_severity(table)


@limits_allowed
def retyped(catalogue: Catalogue, table: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    """Return the same distribution, typed by another entry of its family.

    A value that does not exist, such as an infinite mean, is left empty.
    """
    kept_keys = ("family", *(modifier.name for modifier in catalogue.modifiers))
    result = {key: table[key] for key in kept_keys if key in table}
    values = _values_for(catalogue, table, entry)
    for parameter in entry.parameters:
        fallback = "" if parameter.example is None or entry.recover else parameter.example
        result[parameter.name] = values.get(parameter.name, fallback)
    return result


def _values_for(catalogue: Catalogue, table: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    """Return those of an entry's values that can be found from the distribution, which is none if it is not valid."""
    try:
        family, values, _ = catalogue.read(table)
        if entry.recover:
            values = dict(entry.recover(as_severity(family.build(**values)), values))
    except ModelError:
        return {}
    return {
        name: value if isinstance(value, list) else float(f"{value:.12g}")
        for name, value in values.items()
        if isinstance(value, list) or math.isfinite(value)
    }


def with_family(catalogue: Catalogue, table: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Return a distribution of the named family with the same mean and spread if it can, or else its example."""
    family = catalogue[name]
    try:
        moments = law_of(catalogue, table).moments
        variance = max(moments.variance, 2 * moments.mean)  # a negative binomial needs more than its mean
        known = {"mean": moments.mean, "sd": moments.sd, "variance": variance, "cv": _DEFAULT_CV}
        entry = next(entry for entry in family.entries if all(p.name in known for p in entry.parameters))
        values = read({p.name: known[p.name] for p in entry.parameters}, entry.parameters)
        parameters = entry.convert(**values) if entry.convert else values
        result = {"family": name} | {key: float(f"{value:.4g}") for key, value in parameters.items()}
        law_of(catalogue, result)  # which checks it
    except (ModelError, StopIteration, ArithmeticError):
        return family.example()
    return result


def counts_as_probabilities(counts: Any) -> list[float] | None:
    """Return the numbers of policies with 0, 1, 2, ... claims as probabilities, or None if they are no such counts.

    They may have been pasted with the column of 0, 1, 2, ... beside them. Numbers that add up to 1 need no rescaling.
    """
    if not isinstance(counts, tuple) or not all(type(count) in (int, float) and count >= 0 for count in counts):
        return None
    numbered = len(counts) > 3 and len(counts) % 2 == 0 and counts[::2] == tuple(range(len(counts) // 2))
    if numbered:
        counts = counts[1::2]
    total = math.fsum(counts)
    if total and (numbered or abs(total - 1) > ROUNDING):
        return [float(f"{count / total:.9g}") for count in counts]
    return None


def with_component(mixture: FrozenTable, add: bool) -> FrozenTable:
    """Return a mixture with its last component doubled (`add`) or removed, and weights that still add up to 1.

    A new component takes half of the last one's weight, and a removed one leaves its weight to the one before it.
    """
    components = [*mixture["components"], mixture["components"][-1]] if add else list(mixture["components"][:-1])
    old = mixture.get("weights")
    if not isinstance(old, tuple) or len(old) != len(mixture["components"]):
        weights = [1 / len(components)] * len(components)
    else:
        weights = [*old[:-1], old[-1] / 2, old[-1] / 2] if add else [*old[:-2], round(old[-2] + old[-1], 15)]
    return mixture.edited(("components",), components).edited(("weights",), weights)
