"""Adds, replaces and rearranges the risks of a study, and keeps their correlations and their covers in step.

A study being edited, or draft, is an immutable tree of tables (FrozenTable), and may be invalid. Each function returns
a new one: `edited` sets the value that some keys lead to, or removes it if given None. A risk with no name goes by its
position, as "Risk 2". `origins` has for each risk its index in an earlier list of risks, or None if it is new.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, count
from operator import attrgetter
from typing import Any, NamedTuple

from engine.analyses.migration import FORMAT
from engine.analyses.registry import OF_STUDY
from engine.core.frozen import FrozenTable, remembered
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES

NEW_RISK = FrozenTable({"frequency": FREQUENCIES["poisson"].example(), "severity": SEVERITIES["lognormal"].example()})
NEW_SCENARIO = FrozenTable(
    {
        "name": "Scenario",
        "frequency": {"family": "poisson", "mean": 1},
        "severity": {"family": "lognormal", "percentiles": [[0.9, 1_000_000], [0.99, 10_000_000]]},
    }
)
NEW_STUDY = FrozenTable({"format": FORMAT, "risk": [NEW_RISK]})
_DEPENDENCE = ("total", "dependence")  # the keys that lead to the copula
_MATRIX = (*_DEPENDENCE, "correlation")
_LONGEST_STEM = 480  # characters of a name to which a number is added, so that it stays within the limit of 500


class _RiskIdentity(NamedTuple):
    """The two things by which a risk is recognised in another draft."""

    name: str
    model: FrozenTable  # the risk without its name and its weights on shared factors


def unused_name(wanted: str | None, draft: FrozenTable) -> str:
    """Return a name that no risk has: the `wanted` one, with a number after it if need be, or else one like Risk 3."""
    taken = set(risk_names(draft))
    if wanted:
        names: Iterator[str] = chain([wanted], (f"{wanted[:_LONGEST_STEM]} {number}" for number in count(2)))
    else:
        names = (f"Risk {number}" for number in count(len(draft["risk"]) + 1))
    return next(name for name in names if name not in taken)


def with_risks(study: FrozenTable, risks: Sequence[Any], origins: Sequence[int | None]) -> FrozenTable:
    """Return the study with these risks in place of its own.

    Each keeps the name and the correlations of its origin. The first that comes from an origin keeps its covers too.
    """
    result = _rearranged(study, risks, origins)
    heirs: dict[int, list[int]] = {}
    for index, origin in enumerate(origins):
        if origin is not None:
            heirs.setdefault(origin, [index])
    return _with_names_followed(study, result, heirs)


def with_name(study: FrozenTable, index: int, name: str | None) -> FrozenTable:
    """Return the study with one risk renamed, in its covers too."""
    risks = list(study["risk"])
    risks[index] = risks[index].edited(("name",), name)
    return with_risks(study, risks, range(len(risks)))


def _with_names_followed(before: FrozenTable, after: FrozenTable, heirs: Mapping[int, Sequence[int]]) -> FrozenTable:
    """Return `after` with whatever named a risk of `before` naming its `heirs`, which are given by their indexes.

    A name that two risks share, before or after, says nothing of which is meant. It is left alone, so that a cover with
    it is refused and does not pass to the wrong risk.
    """
    old_names = risk_names(before)
    new_names = risk_names(after)
    old_counts = Counter(old_names)
    new_counts = Counter(new_names)
    successors = {}
    for index, old in enumerate(old_names):
        new = [new_names[heir] for heir in heirs.get(index, ())]
        if new != [old] and old_counts[old] == 1 and all(new_counts[name] == 1 for name in new):
            successors[old] = new
    for analysis in OF_STUDY:
        after = analysis.follow_risks(after, successors)
    return after


def _rearranged(study: FrozenTable, risks: Sequence[Any], origins: Sequence[int | None]) -> FrozenTable:
    names = risk_names(study)
    named = []
    for index, (risk, origin) in enumerate(zip(risks, origins, strict=True)):
        if origin is not None and origin != index and not risk.get("name"):
            risk = {"name": names[origin], **risk}  # or else the move would rename it
        named.append(risk)
    return _with_matrix_for(study, origins, 0.0).edited(("risk",), named)


def with_one_replaced(study: FrozenTable, index: int, parts: Sequence[Any]) -> FrozenTable:
    """Return the study with several named risks in place of one.

    They take its place in any cover, and start with no correlation to any other risk.
    """
    risks = list(study["risk"])
    origins: list[int | None] = list(range(len(risks)))
    taken = set(risk_names(study)) - {risk_names(study)[index]}
    risks[index : index + 1] = [
        {**part, "name": unused_name(part["name"], study)} if part["name"] in taken else part for part in parts
    ]
    origins[index : index + 1] = [None] * len(parts)
    result = _rearranged(study, risks, origins)
    heirs = {origin: [k] for k, origin in enumerate(origins) if origin is not None}
    heirs[index] = list(range(index, index + len(parts)))
    return _with_names_followed(study, result, heirs)


def dependence_for(draft: FrozenTable, earlier: FrozenTable) -> Any:
    """Return the dependence of an earlier draft, with its correlations rearranged for the risks of this one.

    A new risk gets correlations of 0. But if some risks have gone, those that seem new may be the same ones, so theirs
    are "?", for the user to type.
    """
    origins = origins_in(earlier, draft)
    some_have_gone = len(set(origins) - {None}) < len(earlier["risk"])
    return _with_matrix_for(earlier, origins, "?" if some_have_gone else 0.0).at(_DEPENDENCE)


def origins_in(earlier: FrozenTable, draft: FrozenTable) -> list[int | None]:
    """Return each risk's index in an earlier draft. Risks are matched by name and model, then name, then model."""
    old = _identities(earlier)
    new = _identities(draft)
    origins: list[int | None] = [None] * len(new)
    unmatched = list(range(len(old)))
    for key in (attrgetter("name", "model"), attrgetter("name"), attrgetter("model")):
        for index, risk in enumerate(new):
            if origins[index] is not None:
                continue
            origin = next((k for k in unmatched if key(old[k]) == key(risk)), None)
            if origin is not None:
                origins[index] = origin
                unmatched.remove(origin)
    return origins


def _identities(draft: FrozenTable) -> list[_RiskIdentity]:
    return [
        _RiskIdentity(name, risk.edited(("name",), None).edited(("factors",), None))
        for name, risk in zip(risk_names(draft), draft["risk"], strict=True)
    ]


def _with_matrix_for(study: FrozenTable, origins: Sequence[int | None], for_new: float | str) -> FrozenTable:
    """Return the study with any correlation matrix rearranged by `origins`, and `for_new` in the new cells."""
    old = study.at(_MATRIX)
    if not isinstance(old, tuple) or list(origins) == list(range(len(old))):
        return study
    rows = [dict(enumerate(study.at((*_MATRIX, i), ()))) if i is not None else {} for i in origins]
    matrix = [[for_new if j is None else row.get(j, for_new) for j in origins] for row in rows]
    for k, row in enumerate(matrix):
        row[k] = 1.0
    return study.edited(_MATRIX, matrix)


def risk_names(draft: FrozenTable) -> list[str]:
    """Return what each risk is called, even in a draft that is invalid. The list is cached, so do not change it."""
    risks = draft["risk"]
    names: list[str] = remembered(
        risks, "names", lambda: [risk.get("name") or f"Risk {k}" for k, risk in enumerate(risks, 1)]
    )
    return names
