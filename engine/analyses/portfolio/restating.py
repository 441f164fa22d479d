"""Restates a copula's table for another family or another measure of its strength, when the user chooses one.

The strength that carries over is Kendall's tau, which every copula has. The tables are as typed, and may be invalid.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from engine.analyses.portfolio.dependence import CORRELATION, DOF, FLIPPED, TAU, THETA, THETAS, YEARS
from engine.errors import ModelError
from engine.methods.registry import SEED
from engine.model.archimedean import FAMILIES

# The significant digits of a strength that is restated exactly, and the decimals of one that only serves as a start.
_DIGITS = 6
_DECIMALS = 2


def as_copula(table: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """Return the table of this kind of copula that is most like another copula's `table`, which may be empty."""
    was_archimedean = table.get("copula") in FAMILIES
    tau = _tau_of(table)
    restated: dict[str, Any] = {"copula": kind}
    if kind not in FAMILIES:
        like_tau = CORRELATION.example if tau is None else round(math.sin(math.pi * tau / 2), _DECIMALS)
        restated[CORRELATION.name] = table.get(CORRELATION.name, like_tau)
        restated[DOF.name] = table.get(DOF.name, DOF.example) if kind == "t" else None
    elif not was_archimedean:
        restated[TAU.name] = TAU.example if tau is None else round(tau, _DECIMALS)
    elif kind == table["copula"] or THETA not in table:
        return {**table, **restated}
    else:
        restated[THETA] = _theta_for(kind, tau)
        restated[FLIPPED.name] = table.get(FLIPPED.name)
    restated |= {parameter.name: table.get(parameter.name) for parameter in (YEARS, SEED)}
    return {key: value for key, value in restated.items() if value is not None}


def measured_by(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Return a Gumbel, Clayton or Frank copula's table with its strength under this key, which is "theta" or "tau"."""
    tau = _tau_of(table)
    strength = _theta_for(table["copula"], tau) if key == THETA else _rounded(TAU.example if tau is None else tau)
    others = {name: value for name, value in table.items() if name not in (THETA, TAU.name)}
    return {**others, key: table.get(key, strength)}


def _tau_of(table: Mapping[str, Any]) -> float | None:
    """Return a copula's mean Kendall's tau, raised to 0 if it is negative, or None if the table gives none."""
    kind = table.get("copula")
    with suppress(ModelError):
        if kind in FAMILIES:
            return TAU.check(table[TAU.name]) if TAU.name in table else _tau_of_theta(kind, table.get(THETA))
        given = table.get(CORRELATION.name)
        pairs = [x for k, row in enumerate(given) for x in row[:k]] if isinstance(given, tuple) else [given]
        if correlations := [CORRELATION.check(x) for x in pairs]:
            return max(float(np.arcsin(correlations).mean()) * 2 / math.pi, 0.0)
    return None


def _tau_of_theta(kind: str, theta: Any) -> float:
    return FAMILIES[kind](THETAS[kind].check(theta)).tau


def _theta_for(kind: str, tau: float | None) -> Any:
    """Return a family's theta for a Kendall's tau, as far as theta may go, or its usual one if there is no tau."""
    theta = THETAS[kind]
    if tau is None:
        return theta.example
    return min(_rounded(FAMILIES[kind].theta_for(tau)), theta.range.high) if tau < 1 else theta.range.high


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
