"""Reads `joins` in a study's [total] table, which says what the dependence ranks.

With "gross", it ranks each risk's years by their gross loss, and the risk's recoveries, premiums and net are those of
the same year. With "each", the gross losses, the recoveries and the nets are each joined by their own ranks, so their
totals are of different years. That was the only way in format 1, and is still that format's default.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import within

GROSS = "gross"
EACH = "each"
JOINS = Parameter("joins", "Joins", kind="choice", choices=(GROSS, EACH))


def joins_of(study: FrozenTable) -> str:
    """Return "gross" or "each" for a study's table. Raises ModelError if it says anything else."""
    given = _table(study.get("total")).get("joins")
    if given is None:
        return EACH if study.get("format") == 1 else GROSS
    with within("total", "joins"):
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


def _table(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}
