"""Making a fit a risk's model, and telling whether it still is one.

That is judged by fitting again and comparing, so it holds however the study came to be as it is.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting.choices import CHOICE_NAMES, choice_text
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Count, count_fits, count_for, fit
from engine.analyses.fitting.frequency_fit import chosen_count
from engine.analyses.fitting.severity_fit import FAMILIES, fit_family
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.model.frequency import read_frequency
from engine.model.severity import Severity, read_severity
from engine.model.tables import TABLES, table_key, table_of
from engine.numerics import limits_allowed

_PROBES = np.exp([-0.1, -0.5, -1, -2, -4, -7, -9])  # tails at which to compare severities; none is a step of k / n
_SAME = 2e-5  # above the rounding of saved parameters and the optimiser's noise, and below what one claim changes


@dataclass(frozen=True, eq=False)
class Standing:
    """The fits that a risk's severity and count are, if they are. `parted` says what a refit would mend."""

    severity: Fit | None
    count: Count
    parted: str = ""


def policy_for(claims: Claims, risk: Mapping[str, Any]) -> dict[str, Any]:
    """The fitted severity is uncapped, so the claims' limit becomes the risk's, unless that has its own."""
    policy = dict(risk.get("policy", {}))
    if claims.fitted and policy.get("limit") == claims.fitted.get("limit"):
        policy.pop("limit", None)  # it came with the last fit
    return ({"limit": claims.limit} if claims.limit else {}) | policy


def own_count(risk: FrozenTable) -> Count:
    """Its frequency or, if it has a table, a Poisson one with as many claims."""
    table = table_of(risk)
    return FrozenTable({"family": "poisson", "mean": float(table.counts.sum())}) if table else risk["frequency"]


def with_fit(risk: FrozenTable, claims: Claims, severity: Fit, frequency: Fit | None) -> FrozenTable:
    """The risk with the fitted model in place of its own."""
    count = _rounded(count_for(claims.sample, severity, frequency)) if frequency else own_count(risk)
    fitted = {"frequency": count, "severity": _rounded(severity), "policy": policy_for(claims, risk) or None}
    claims_table = marked_as_fitted(risk.get("claims", FrozenTable()))
    return FrozenTable({**risk, **dict.fromkeys(TABLES), **fitted, "claims": claims_table})


def marked_as_fitted(claims: FrozenTable) -> FrozenTable:
    """Return a table of claims with its present choices recorded as those of the last fit."""
    return claims.edited(("fitted",), {key: claims.get(key) for key in ("source", *CHOICE_NAMES)})


def _rounded(fit: Fit) -> dict[str, Any]:
    """Estimates to eight digits, which is more than they know and few enough to read."""

    def rounded(table: dict[str, Any]) -> dict[str, Any]:
        return table | {key: float(f"{x:.8g}") for key, x in table.items() if key in estimates and isinstance(x, float)}

    estimates, table = {*fit.errors, "weight"}, fit.table
    return rounded(table) | ({"tail": rounded(table["tail"])} if "tail" in table else {})


def refitted(risk: FrozenTable, claims: Claims) -> FrozenTable:
    """With the risk's own families if they can be fitted, and otherwise the best."""
    severity = _own_severity(risk, claims) or fit(claims).best
    return with_fit(risk, claims, severity, chosen_count(count_fits(claims), [risk.at(("frequency", "family"))]))


def _own_severity(risk: FrozenTable, claims: Claims) -> Fit | None:
    family = risk.at(("severity", "family"))
    if family not in FAMILIES or (family == "splice" and not claims.tail_threshold):
        return None
    found = fit_family(family, claims.sample, claims.tail_threshold)
    try:
        return found if read_severity(found.table) else None
    except ModelError:
        return None


def _own_count(risk: FrozenTable, claims: Claims) -> Fit | None:
    return next((f for f in count_fits(claims) if f.family == risk.at(("frequency", "family")) and f.parameters), None)


@limits_allowed
def standing(risk: FrozenTable, claims: Claims) -> Standing:
    if table_key(risk):  # claims beside a table are for its burning costs
        return Standing(None, own_count(risk))
    severity, typed = _own_severity(risk, claims), read_severity(risk["severity"])
    changes = _changes(risk, claims)
    if not severity or not _alike(typed, read_severity(severity.table)):
        start = next((risk["severity"][key] for key in ("minimum", "above", "shift") if key in risk["severity"]), None)
        if claims.fitted is None and start and claims.threshold and start != claims.threshold:
            changes = (
                f": it starts at {number_text(start, 12)}, and the threshold is {number_text(claims.threshold, 12)}"
            )
        parted = ""
        if _is_another_file(claims):
            parted = "The model was fitted to an earlier claims file, and has not been refitted to this one."
        elif changes or claims.fitted is not None:
            parted = f"The model is no longer the fit of the claims{changes}."
        return Standing(None, risk["frequency"], parted)
    if (count := _own_count(risk, claims)) and _alike_counts(risk, claims, severity, count):
        limit = risk.at(("policy", "limit"))
        stale = claims.fitted is not None and limit != policy_for(claims, risk).get("limit") and limit is not None
        return Standing(severity, count, f"The policy limit is that of the last fit{changes}." * stale)
    parted = f"The count is not the fit of the claims{changes}. The interval holds it fixed." * bool(claims.period)
    return Standing(severity, risk["frequency"], parted)


def _alike(typed: Severity, fitted: Severity) -> bool:
    same = np.allclose(typed.isf(_PROBES), fitted.isf(_PROBES), 10 * _SAME, 0)
    return same and typed.amounts.size == fitted.amounts.size and np.allclose(typed.amounts, fitted.amounts, _SAME, 0)


def _alike_counts(risk: FrozenTable, claims: Claims, severity: Fit, count: Fit) -> bool:
    try:
        typed, fitted = (
            read_frequency(t).moments for t in (risk["frequency"], count_for(claims.sample, severity, count).table)
        )
    except ModelError:
        return False
    return np.allclose([typed.mean, typed.sd], [fitted.mean, fitted.sd], _SAME, 0)


def _is_another_file(claims: Claims) -> bool:
    """Return whether the risk last took a fit of claims from another file."""
    return claims.fitted is not None and claims.fitted.get("source", "") != claims.source


def _changes(risk: FrozenTable, claims: Claims) -> str:
    """The choices that differ from those of the last fit, as the end of a sentence."""
    if _is_another_file(claims):
        return ": another claims file has been opened since the last fit"
    found = []
    for key, name in CHOICE_NAMES.items() if claims.fitted is not None else ():
        if (was := (claims.fitted or {}).get(key)) != (now := risk.at(("claims", key))):
            plain = all(isinstance(value, int | float | None) for value in (was, now))
            found.append(
                f"the {name} was {choice_text(key, was)} and is now {choice_text(key, now)}"
                if plain
                else f"the {name} changed"
            )
    return f": {'; '.join(found[:2])}{'; and more' * (len(found) > 2)}" * bool(found)
