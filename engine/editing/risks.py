"""New, pasted and rearranged risks."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from engine.core.frozen import FrozenTable, remembered
from engine.errors import ModelError, quoted, unknown
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.study import FORMAT, MAX_RISKS, Study

NEW_RISK = FrozenTable({"frequency": FREQUENCIES["poisson"].example(), "severity": SEVERITIES["lognormal"].example()})
NEW_STUDY = FrozenTable({"format": FORMAT, "risk": [NEW_RISK]})


def unused_name(wanted: str, risks: Sequence[Mapping[str, Any]]) -> str:
    taken = {risk.get("name") for risk in risks}
    return next(name for k in range(1, len(risks) + 2) if (name := wanted[:480] + f" {k}" * (k > 1)) not in taken)


def with_risks(study: FrozenTable, risks: Sequence[Any], origins: Sequence[int | None]) -> FrozenTable:
    """Replace the risks. `origins` gives each one's old place, so that a correlation matrix follows them."""
    place = ("total", "dependence", "correlation")
    old = study.at(place)
    if isinstance(old, tuple):
        matrix = [[0.0 if i is None or j is None else study.at((*place, i, j), 0.0) for j in origins] for i in origins]
        for k, row in enumerate(matrix):
            row[k] = 1.0
        study = study.edited(place, matrix)
    return study.edited(("risk",), list(risks))


def pasted_risks(text: str, number: Callable[[str], float]) -> list[FrozenTable]:
    """Risks from spreadsheet cells. The headings are name, frequency, severity and the parameters' names.

    A parameter belongs to the family column on its left. `number` reads one cell in the user's locale.
    """
    separator = next((mark for mark in "\t;" if mark in text), ",")
    try:
        rows = [
            [cell.strip() for cell in row] for row in csv.reader(io.StringIO(text[:5_000_000]), delimiter=separator)
        ]
    except csv.Error as error:
        raise ModelError(f"the pasted text is not a table ({error})") from None
    rows = [row for row in rows if any(row)]
    headings = [_key(cell) for cell in rows[0]] if rows else []
    if len(rows) < 2 or not {"frequency", "severity"} <= set(headings):
        raise ModelError(
            "paste a heading row and then one row for each risk, such as: name, frequency, mean, severity, mu, sigma"
        )
    if len(rows) > MAX_RISKS + 1:
        raise ModelError(f"there are {len(rows) - 1:,} rows; the limit is {MAX_RISKS:,} risks")
    risks = []
    for line, row in enumerate(rows[1:], 2):
        try:
            risk = _risk(headings, row, number)
            Study({"format": FORMAT, "risk": [risk]})
        except ModelError as error:
            raise ModelError(f"row {line}: {str(error).removeprefix('risk 1, ')}") from None
        risks.append(FrozenTable(risk))
    return risks


def _key(text: str) -> str:
    return text.lower().replace(" ", "_").replace("-", "_")


def _risk(headings: Sequence[str], row: Sequence[str], number: Callable[[str], float]) -> dict[str, Any]:
    risk: dict[str, Any] = {}
    part = None
    if any(row[len(headings) :]):
        raise ModelError("has more cells than there are headings")
    for heading, cell in zip(headings, row, strict=False):
        if heading in ("name", "risk"):
            risk["name"] = cell
        elif heading in ("frequency", "severity"):
            labels = {
                _key(family.label): family.name for family in (FREQUENCIES if heading == "frequency" else SEVERITIES)
            }
            part = risk[heading] = {"family": labels.get(_key(cell), _key(cell))}
        elif cell:
            target = risk.setdefault("policy", {}) if heading in ("deductible", "limit", "share", "inflation") else part
            if target is None:
                raise ModelError(unknown("heading", heading, ["name", "frequency", "severity"]))
            try:
                target[heading] = number(cell)
            except ValueError:
                raise ModelError(f"{heading} must be a number, not {quoted(cell)}") from None
    return risk


def risk_names(draft: FrozenTable) -> list[str]:
    """What each risk is called, even in a draft that is wrong."""
    risks = draft["risk"]
    names: list[str] = remembered(
        risks, "names", lambda: [risk.get("name") or f"Risk {k}" for k, risk in enumerate(risks, 1)]
    )
    return names
