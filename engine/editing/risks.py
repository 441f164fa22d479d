"""New and rearranged risks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, count
from operator import itemgetter
from typing import Any

from engine.analyses.reading import FORMAT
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
_MATRIX = ("total", "dependence", "correlation")


def unused_name(wanted: str | None, draft: FrozenTable) -> str:
    taken = set(risk_names(draft))
    names = (f"{wanted[:480]} {k}" if wanted else f"Risk {len(draft['risk']) + k - 1}" for k in count(2))
    return next(name for name in chain([wanted] if wanted else [], names) if name not in taken)


def unnamed(study: FrozenTable) -> FrozenTable:
    """Of one risk."""
    return study.edited(("title",), None).edited(("risk", 0, "name"), None)


def with_risks(study: FrozenTable, risks: Sequence[Any], origins: Sequence[int | None]) -> FrozenTable:
    """Replace the risks. `origins` gives each one's old place, so that its name and its correlations follow it."""
    names = risk_names(study)
    risks = [
        risk if was is None or was == k or risk.get("name") else {"name": names[was], **risk}
        for k, (risk, was) in enumerate(zip(risks, origins, strict=True))
    ]
    return _with_matrix_for(study, origins, 0.0).edited(("risk",), risks)


def with_one_replaced(study: FrozenTable, index: int, parts: Sequence[Any]) -> FrozenTable:
    """Several named risks in the place of one. They start with no correlation to any other."""
    risks, places = list(study["risk"]), list[int | None](range(len(study["risk"])))
    taken = set(risk_names(study)) - {risk_names(study)[index]}
    risks[index : index + 1] = [
        {**part, "name": unused_name(part["name"], study)} if part["name"] in taken else part for part in parts
    ]
    places[index : index + 1] = [None] * len(parts)
    return with_risks(study, risks, places)


def dependence_for(draft: FrozenTable, earlier: FrozenTable) -> Any:
    """The dependence of an earlier draft, for the risks as they are now.

    If some have gone and others are not known, these may be the same ones, so their correlations are left to be typed.
    """
    origins = origins_in(earlier, draft)
    gone = len(set(origins) - {None}) < len(earlier["risk"])
    return _with_matrix_for(earlier, origins, "?" if gone else 0.0).at(_MATRIX[:-1])


def origins_in(earlier: FrozenTable, draft: FrozenTable) -> list[int | None]:
    """Each risk's place in an earlier draft. It is known again by its name, or else by its model."""
    old, new = (
        [
            (name, risk.edited(("name",), None).edited(("factors",), None))
            for name, risk in zip(risk_names(d), d["risk"], strict=True)
        ]
        for d in (earlier, draft)
    )
    origins: list[int | None] = [None] * len(new)
    gone = list(range(len(old)))
    for sign in (itemgetter(0, 1), itemgetter(0), itemgetter(1)):
        for k, risk in enumerate(new):
            if origins[k] is None and (was := next((i for i in gone if sign(old[i]) == sign(risk)), None)) is not None:
                origins[k] = was
                gone.remove(was)
    return origins


def _with_matrix_for(study: FrozenTable, origins: Sequence[int | None], for_new: float | str) -> FrozenTable:
    old = study.at(_MATRIX)
    if not isinstance(old, tuple) or list(origins) == list(range(len(old))):
        return study
    rows = [dict(enumerate(study.at((*_MATRIX, i), ()))) if i is not None else {} for i in origins]
    matrix = [[for_new if j is None else row.get(j, for_new) for j in origins] for row in rows]
    for k, row in enumerate(matrix):
        row[k] = 1.0
    return study.edited(_MATRIX, matrix)


def risk_names(draft: FrozenTable) -> list[str]:
    """What each risk is called, even in a draft that is wrong."""
    risks = draft["risk"]
    names: list[str] = remembered(
        risks, "names", lambda: [risk.get("name") or f"Risk {k}" for k, risk in enumerate(risks, 1)]
    )
    return names
