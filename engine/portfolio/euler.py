"""Euler contributions to the ES of an independent total: E[Z_i | the total is in its tail].

E[Z_i exp(-s Z)] is the total's transform times minus the derivative of the logarithm of risk i's. It is inverted
with the same filter as the distribution function, at the amount where that filtered function reaches the level.
An atom at VaR is then shared out in the right proportion without special treatment.
"""

from __future__ import annotations

import math

import numpy as np

from engine.figure import INFINITE, Figure
from engine.methods.auto import Inversion
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.roots import root
from engine.numerics.series import DAMPING, FIRST_TERMS, Series, contour
from engine.severity.cells import survival_transform


@limits_allowed
def contributions(total: Inversion, level: float) -> list[Figure]:
    """One for each part of the model. The finite ones add up to ES."""
    model, var, es = total.model, total.quantile(level).value, total.shortfall(level)
    means = np.array([part.moments.mean for part in model.parts])
    values, errors = means / (1 - level), 64 * EPS * means
    if var > 0:
        origin, period, terms = total.placement(var)
        terms, most = max(terms, FIRST_TERMS), max(2**20 // len(model.parts) // 8, 2048)
        while True:
            coarse, fine = _below(total, level, var, origin, period, terms)
            values = (means - fine) / (1 - level)
            errors = (np.abs(fine - coarse) + 1e-11 * fine + 1e-13 * var) / (1 - level)
            finite = np.isfinite(values)
            if terms >= most or errors[finite].sum() <= 10.0**-total.digits * values[finite].sum():
                break
            terms *= 4
    if math.isfinite(es.value) and values.sum() > 0:
        adjustment = values * (es.value / values.sum() - 1)
        values, errors = values + adjustment, errors + np.abs(adjustment) + es.error * values / values.sum()
    return [Figure(float(v), float(e)) if math.isfinite(v) else INFINITE for v, e in zip(values, errors, strict=True)]


def _below(total: Inversion, level: float, var: float, origin: float, period: float, terms: int) -> list[Array]:
    """E[Z_i; Z <= VaR] from half the terms and from all of them."""
    s, slopes, drops = contour(period, terms), [], []
    for part in total.model.parts:
        plain, weighted = (survival_transform(part.severity, period, DAMPING, terms, flag) for flag in (False, True))
        drops.append(s * plain)
        slopes.append(
            np.exp(part.frequency.log_slope(drops[-1]) - part.frequency.log_pgf(drops[-1])) * (plain - s * weighted)
        )
    cumulative = np.exp(total.model.log_pgf(drops) + s * origin) / s
    found = []
    for count in (terms // 2, terms):
        quiet = np.zeros(count)
        cdf, y, width = Series(period, cumulative[:count], quiet), var - origin, 0.05 * period / count
        while (cdf(y - width).value > level or cdf(y + width).value < level) and width < 0.02 * period:
            width *= 2
        y = root(lambda t, cdf=cdf: cdf(t).value - level, y - width, y + width, 1e-13)  # type: ignore[misc]
        found.append(
            np.array([Series(period, np.nan_to_num(cumulative * slope)[:count], quiet)(y).value for slope in slopes])
        )
    return found
