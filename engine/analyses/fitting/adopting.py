"""Makes a fit to claims data into a risk's model, and tells whether the model still is that fit.

A risk is a table of the study file, with the keys "frequency", "severity", "policy" and "claims". `with_fit` writes
fitted distributions into it, and records under claims.fitted the choices (threshold, inflation and so on) that they
rest on. The user may later edit the model or the choices. `standing` detects that by fitting again and comparing the
distributions, so its answer holds however the study came to be as it is. The record of the choices serves to explain
what has changed.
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
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.policy import has_only_annual_total
from engine.model.severity import Severity, read_severity
from engine.model.tables import TABLES, table_of
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN
from engine.numerics import limits_allowed

# The tail probabilities at whose quantiles two severities are compared. None is a fraction k / n, at which the quantile
# of n observed claims would jump.
_COMPARED_TAILS = np.exp([-0.1, -0.5, -1, -2, -4, -7, -9])
# The relative difference up to which two models are the same. It is above the rounding of saved parameters and the
# optimiser's noise, and below the change that one claim makes.
_TOLERANCE = 2e-5
_QUANTILE_TOLERANCE = 10 * _TOLERANCE  # the same, for the quantiles of two severities
_SAVED_DIGITS = 8  # significant digits of an estimate: more than the data can tell, and few enough to read
_MOST_NAMED_CHANGES = 2  # changed choices that a message spells out, to keep it short


@dataclass(frozen=True, eq=False)
class Standing:
    """Whether a risk's model is the fit of its claims.

    `severity` is the fit that the risk's severity equals, or None if it equals none. `count` is likewise the fit of its
    frequency, or else its own frequency table. `mismatch` tells the user how the model and the claims have come apart,
    which a refit would correct. It is empty if they have not.
    """

    severity: Fit | None
    count: Count
    mismatch: str = ""


def policy_for(claims: Claims, risk: Mapping[str, Any]) -> dict[str, Any]:
    """Return the policy terms that the risk should have once it takes a fit of these claims.

    A fitted severity is uncapped, so the claims' limit becomes the policy limit, unless the user gave the risk its own.
    """
    policy = dict(risk.get("policy", {}))
    if claims.fitted and policy.get("limit") == claims.fitted.get("limit"):
        policy.pop("limit", None)  # it came with the last fit
    return ({"limit": claims.limit} if claims.limit else {}) | policy


def risk_frequency(risk: FrozenTable) -> Count:
    """Return the risk's frequency table. One built from a table of events gets a Poisson with as many claims.

    A risk that has only an annual total has none, and its fits are compared at the count with which a new risk starts.
    """
    model_table = table_of(risk)
    if model_table:
        return FrozenTable({"family": "poisson", "mean": float(model_table.counts.sum())})
    return FrozenTable(FREQUENCIES["poisson"].example()) if has_only_annual_total(risk) else risk["frequency"]


def with_fit(risk: FrozenTable, claims: Claims, severity: Fit, frequency: Fit | None) -> FrozenTable:
    """Return the risk with the fitted model in place of its own. With no fitted frequency, it keeps its own count."""
    if frequency is None and has_only_annual_total(risk):
        raise ModelError(
            "The claims have no dates, so no frequency can be fitted, and this risk has no frequency yet. "
            "First add large claims in the model panel, and enter their frequency"
        )
    count = _rounded_table(count_for(claims.sample, severity, frequency)) if frequency else risk_frequency(risk)
    model = {"frequency": count, "severity": _rounded_table(severity), "policy": policy_for(claims, risk) or None}
    claims_table = marked_as_fitted(risk.get("claims", FrozenTable()))
    no_model_tables = dict.fromkeys(TABLES)  # a value of None removes its key
    return FrozenTable({**risk, **no_model_tables, **model, "claims": claims_table})


def marked_as_fitted(claims: FrozenTable) -> FrozenTable:
    """Return a table of claims with its present choices recorded as those of the last fit."""
    return claims.edited(("fitted",), {key: claims.get(key) for key in ("source", *CHOICE_NAMES)})


def _rounded_table(fit: Fit) -> dict[str, Any]:
    """Return the fit as a table of the study file, with its estimates rounded. Values that were given stay exact."""
    estimated_keys = {*fit.errors, "weight"}  # the weight is that of a splice's body

    def rounded(table: dict[str, Any]) -> dict[str, Any]:
        return table | {
            key: float(f"{value:.{_SAVED_DIGITS}g}")
            for key, value in table.items()
            if key in estimated_keys and isinstance(value, float)
        }

    table = rounded(fit.table)
    if "tail" in table:
        table["tail"] = rounded(table["tail"])
    return table


def refitted(risk: FrozenTable, claims: Claims) -> FrozenTable:
    """Return the risk fitted to its claims again, with its own families if they can be fitted, or else the best."""
    severity = _fit_of_severity_family(risk, claims) or fit(claims).best
    frequency = chosen_count(count_fits(claims), [risk.at(("frequency", "family"))])
    return with_fit(risk, claims, severity, frequency)


def _fit_of_severity_family(risk: FrozenTable, claims: Claims) -> Fit | None:
    """Return the fit of the family that the risk's severity has, or None if that family has no valid fit."""
    family = risk.at(("severity", "family"))
    if family not in FAMILIES or (family == "splice" and not claims.tail_threshold):
        return None
    severity = fit_family(family, claims.sample, claims.tail_threshold)
    try:
        read_severity(severity.table)
    except ModelError:
        return None
    return severity


def _fit_of_count_family(risk: FrozenTable, claims: Claims) -> Fit | None:
    """Return the fit of the family that the risk's frequency has, or None if that family has no fit."""
    family = risk.at(("frequency", "family"))
    return next((count for count in count_fits(claims) if count.family == family and count.parameters), None)


@limits_allowed
def standing(risk: FrozenTable, claims: Claims) -> Standing:
    """Fit the risk's families to its claims again, and return whether its severity and its count equal those fits."""
    if "severity" not in risk:  # the model is a table or an annual total, so the claims serve only for burning costs
        return Standing(None, risk_frequency(risk))
    severity = _fit_of_severity_family(risk, claims)
    in_model = read_severity(risk["severity"])
    if not severity or not _are_same_severity(in_model, read_severity(severity.table)):
        return Standing(None, risk["frequency"], _severity_mismatch(risk, claims))

    changes = _changed_choices(risk, claims)
    count = _fit_of_count_family(risk, claims)
    if count and _has_fitted_count(risk, claims, severity, count):
        limit = risk.at(("policy", "limit"))
        if claims.fitted is not None and limit is not None and limit != policy_for(claims, risk).get("limit"):
            return Standing(severity, count, f"The model still has the policy limit from the last fit{changes}.")
        return Standing(severity, count)
    if not claims.period:  # claims with no dates have no count to fit
        return Standing(severity, risk["frequency"])
    held_fixed = "" if is_from_claims(risk) else " The 95% intervals leave out the frequency's uncertainty."
    mismatch = f"The model's frequency no longer matches the fit to the claims{changes}.{held_fixed}"
    return Standing(severity, risk["frequency"], mismatch)


def is_from_claims(risk: FrozenTable) -> bool:
    """Return whether a risk's parameters are drawn from their posterior, given its claims."""
    return bool(risk.at((UNCERTAIN, FROM_CLAIMS.name)))


def _severity_mismatch(risk: FrozenTable, claims: Claims) -> str:
    """Return why the risk's severity is not the fit of its claims, or nothing if there is no sign that it ever was."""
    if _is_another_file(claims):
        return "The model was fitted to an earlier claims file, and has not been refitted to this one."
    if claims.fitted is not None:
        return f"The model no longer matches the fit to the claims{_changed_choices(risk, claims)}."
    # With no record of a last fit, the only sign is a severity that starts at another amount than the threshold.
    start = next((risk["severity"][key] for key in ("minimum", "above", "shift") if key in risk["severity"]), None)
    if start and claims.threshold and start != claims.threshold:
        return (
            f"The model no longer matches the fit to the claims: its severity starts at {number_text(start, 12)}, "
            f"and the threshold is {number_text(claims.threshold, 12)}."
        )
    return ""


def _are_same_severity(in_model: Severity, fitted: Severity) -> bool:
    """Return whether two severities have the same quantiles, and point masses at the same amounts."""
    return (
        np.allclose(in_model.isf(_COMPARED_TAILS), fitted.isf(_COMPARED_TAILS), rtol=_QUANTILE_TOLERANCE, atol=0)
        and in_model.amounts.size == fitted.amounts.size
        and np.allclose(in_model.amounts, fitted.amounts, rtol=_TOLERANCE, atol=0)
    )


def _has_fitted_count(risk: FrozenTable, claims: Claims, severity: Fit, count: Fit) -> bool:
    """Return whether the risk's frequency has the mean and standard deviation that this fit would give it."""
    try:
        fitted_table = count_for(claims.sample, severity, count).table
        in_model = read_frequency(risk["frequency"]).moments
        fitted = read_frequency(fitted_table).moments
    except ModelError:
        return False
    return np.allclose([in_model.mean, in_model.sd], [fitted.mean, fitted.sd], rtol=_TOLERANCE, atol=0)


def _is_another_file(claims: Claims) -> bool:
    """Return whether the risk last took a fit of claims from another file."""
    return claims.fitted is not None and claims.fitted.get("source", "") != claims.source


def _changed_choices(risk: FrozenTable, claims: Claims) -> str:
    """Return the choices that differ from those of the last fit, as a clause that starts with a colon, or nothing."""
    if claims.fitted is None:
        return ""
    if _is_another_file(claims):
        return ": another claims file has been opened since the last fit"
    changes = []
    for key, name in CHOICE_NAMES.items():
        before = claims.fitted.get(key)
        now = risk.at(("claims", key))
        if before == now:
            continue
        if before is None and isinstance(now, int | float):
            changes.append(f"the {name} has been set to {choice_text(key, now)}")
        elif all(isinstance(value, int | float | None) for value in (before, now)):
            changes.append(f"the {name} was {choice_text(key, before)} and is now {choice_text(key, now)}")
        else:
            changes.append(f"the {name} changed")
    if len(changes) > _MOST_NAMED_CHANGES:
        changes[_MOST_NAMED_CHANGES:] = ["other choices changed"]
    return f": {listed(changes)}" if changes else ""
