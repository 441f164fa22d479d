"""The year's largest claim, whose tail is the occurrence curve.

It is at most x if no claim exceeds x, so its distribution function is the count's generating function at P(X <= x).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core.figure import Figure
from engine.model.compound import Compound
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.numerics.roots import first_where

_ROUNDING = 1e-11  # of a chance that has been through a generating function and a quantile function


@limits_allowed
def largest_tail(compound: Compound, x: Array) -> Array:
    """The chance that some claim exceeds each amount."""
    return -np.expm1(compound.frequency.log_pgf(np.minimum(compound.severity.sf(x), 1.0)))


@limits_allowed
def largest_quantiles(compound: Compound, levels: Sequence[float], net: Ramp | None = None) -> list[Figure]:
    """Of the largest claim, or of a rising function of it."""
    if not levels or not compound.claims:
        return [Figure(0.0)] * len(levels)
    severity, logs = compound.severity, np.log(np.array(levels))
    # A level on a step of the distribution function, to within its own rounding, belongs to the lower amount.
    logs -= EPS + 1e-14 * np.abs(logs)
    chances = first_where(lambda u: (u > 1) | (compound.frequency.log_pgf(np.minimum(u, 1.0)) < logs), logs.shape)
    chances = np.array([chances, chances * (1 + _ROUNDING - 2 * EPS / logs)])  # the second shows the error
    amounts = np.where(chances < severity.positive_mass, severity.isf(np.minimum(chances, severity.positive_mass)), 0.0)
    atoms = np.append(severity.amounts, np.inf)[np.searchsorted(severity.amounts, amounts / TIE**2)]
    exact = atoms <= amounts * TIE**2
    value, lower = (net or Ramp.layer())(np.where(exact, atoms, amounts))
    errors = np.where(
        exact[0] | (value == 0), 0.0, 2 * np.abs(value - lower) + _ROUNDING * amounts[0] * (value != lower)
    )
    return [Figure(*pair) for pair in zip(value.tolist(), errors.tolist(), strict=True)]
