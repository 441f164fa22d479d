"""New and rearranged risks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, count
from typing import Any

from engine.core.frozen import FrozenTable, remembered
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.study import FORMAT

NEW_RISK = FrozenTable({"frequency": FREQUENCIES["poisson"].example(), "severity": SEVERITIES["lognormal"].example()})
NEW_STUDY = FrozenTable({"format": FORMAT, "risk": [NEW_RISK]})


def unused_name(wanted: str | None, draft: FrozenTable) -> str:
    taken = set(risk_names(draft))
    names = (f"{wanted[:480]} {k}" if wanted else f"Risk {len(draft['risk']) + k - 1}" for k in count(2))
    return next(name for name in chain([wanted] if wanted else [], names) if name not in taken)


def with_risks(study: FrozenTable, risks: Sequence[Any], origins: Sequence[int | None]) -> FrozenTable:
    """Replace the risks. `origins` gives each one's old place, so that its name and its correlations follow it."""
    names = risk_names(study)
    risks = [
        risk if was is None or was == k or risk.get("name") else {"name": names[was], **risk}
        for k, (risk, was) in enumerate(zip(risks, origins, strict=True))
    ]
    place = ("total", "dependence", "correlation")
    old = study.at(place)
    if isinstance(old, tuple) and list(origins) != list(range(len(old))):
        rows = [dict(enumerate(study.at((*place, i), ()))) if i is not None else {} for i in origins]
        matrix = [[0.0 if j is None else row.get(j, 0.0) for j in origins] for row in rows]
        for k, row in enumerate(matrix):
            row[k] = 1.0
        study = study.edited(place, matrix)
    return study.edited(("risk",), risks)


def risk_names(draft: FrozenTable) -> list[str]:
    """What each risk is called, even in a draft that is wrong."""
    risks = draft["risk"]
    names: list[str] = remembered(
        risks, "names", lambda: [risk.get("name") or f"Risk {k}" for k, risk in enumerate(risks, 1)]
    )
    return names
