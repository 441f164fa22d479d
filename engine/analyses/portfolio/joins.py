"""Reads `joins` in a study's [total] table, which says what the dependence ranks.

With "gross", it ranks each risk's years by their gross loss, and the risk's recoveries, premiums and net are those of
the same year. With "each", the gross losses, the recoveries and the nets are each joined by their own ranks, so their
totals are of different years. That was the only way in format 1, and is still that format's default.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, advised, within

GROSS = "gross"
EACH = "each"
JOINS = Parameter("joins", "Joins", kind="choice", choices=(GROSS, EACH))
JOINS_PLACE = ("total", JOINS.name)  # the keys that lead to it in a study
# The keys of a layer on the total that make it follow some of the risks, or their claims, through each year.
_SAME_YEAR_TERMS = ("risks", "attachment", "limit", "reinstatements")


def joins_of(study: FrozenTable) -> str:
    """Return "gross" or "each" for a study's table. Raises ModelError if it says anything else."""
    given = _table(study.get("total")).get("joins")
    if given is None:
        return EACH if study.get("format") == 1 else GROSS
    with within(*JOINS_PLACE):
        return str(JOINS.check(given))


def joins_matter(study: FrozenTable) -> bool:
    """Return whether reinsurance meets a copula or comonotonicity, since only there do the two ways differ.

    The table need not be a valid study.
    """
    total = _table(study.get("total"))
    risks = study.get("risk")
    if not isinstance(risks, tuple) or len(risks) < 2:
        return False
    dependence = total.get("dependence")
    by_ranks = dependence == "comonotonic" or isinstance(dependence, Mapping)
    return by_ranks and any(_table(part).get("layer") for part in (total, *risks))


def joins_each(study: FrozenTable) -> bool:
    """Return whether the study's gross, ceded and net totals are of different years."""
    return joins_of(study) == EACH and joins_matter(study)


def with_joins_of_format_1(study: FrozenTable) -> FrozenTable:
    """Return a format 1 study with its default written out, if that matters in it."""
    return study.edited(JOINS_PLACE, EACH) if joins_matter(study) and study.at(JOINS_PLACE) is None else study


def check_joins(study: FrozenTable) -> None:
    """Raise ModelError if the study asks for something that needs totals of the same years, and they are not."""
    if not joins_each(study):
        return
    for place in _needing_same_years(study):
        cause = (
            "cannot be used while this older study applies the dependence separately to the gross, ceded and net "
            'losses. Apply it to the gross losses only, by changing joins = "each" to "gross"'
        )
        raise advised(
            ModelError(cause, *place),
            "The Portfolio page offers this change, or you can make it under [total] in the study file",
        )


def _needing_same_years(study: FrozenTable) -> Iterator[Place]:
    """Yield the places of the premiums, and of those terms of the total's layers that a plain stop-loss lacks."""
    for index, risk in enumerate(study["risk"]):
        if "premium" in _table(risk):
            yield "risk", index, "premium"
    layers = study.at(("total", "layer"))
    for index, layer in enumerate(layers if isinstance(layers, tuple) else ()):
        for key in _SAME_YEAR_TERMS:
            if key in _table(layer):
                yield "total", "layer", index, key


def _table(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}
