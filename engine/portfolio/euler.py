"""Euler contributions to the ES of an independent total: E[Z_i | the total is in its tail].

E[Z_i exp(-s Z)] is the total's transform times minus the derivative of the logarithm of risk i's. It is inverted
with the same filter as the distribution function, at the amount where that filtered function reaches the level.
An atom at VaR is then shared out in the right proportion. Discrete totals are done exactly, on their lattice.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.figure import INFINITE, Figure
from engine.methods.auto import Inversion
from engine.model import Model
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.roots import root
from engine.numerics.series import DAMPING, Series, contour
from engine.severity.cells import survival_transform


@limits_allowed
def contributions(total: Inversion, level: float) -> list[Figure]:
    """One for each part of the model. The finite ones add up to ES."""
    model, var, es = total.model, total.quantile(level).value, total.shortfall(level)
    means = np.array([part.moments.mean for part in model.parts])
    values, errors = means / (1 - level), 64 * EPS * means
    if var > 0:
        origin, period, terms = total.placement(var)
        most = max(2**17 // len(model.parts), 2048)
        if not model.has_density and model.unit and period / model.unit < 4 * most:
            below = _on_lattice(model, level, var, origin, period, model.unit)
            values, errors = (means - below) / (1 - level), (1e-11 * below + 1e-12 * var) / (1 - level)
        else:
            values, errors = _by_series(total, level, means, origin, period, terms, most)
    if math.isfinite(es.value) and values.sum() > 0:
        adjustment = values * (es.value / values.sum() - 1)
        values, errors = values + adjustment, errors + np.abs(adjustment) + es.error * values / values.sum()
    return [Figure(float(v), float(e)) if math.isfinite(v) else INFINITE for v, e in zip(values, errors, strict=True)]


def _transforms(model: Model, origin: float, period: float, terms: int) -> list[Array]:
    """Of the total, and then of the total weighted by each risk's loss."""
    s, slopes, drops = contour(period, terms), [], []
    for part in model.parts:
        plain, weighted = (survival_transform(part.severity, period, DAMPING, terms, flag) for flag in (False, True))
        drops.append(s * plain)
        ratio = np.exp(part.frequency.log_slope(drops[-1]) - part.frequency.log_pgf(drops[-1]))
        slopes.append(ratio * (plain - s * weighted))
    whole = np.exp(model.log_pgf(drops) + s * origin)
    return [whole, *(np.nan_to_num(whole * slope) for slope in slopes)]


def _on_lattice(model: Model, level: float, var: float, origin: float, period: float, unit: float) -> Array:
    """E[Z_i] over the lowest `level` of the years, which takes in only part of the atom at VaR."""
    first, size = int(origin / unit), 2 * fft.next_fast_len(int(period / unit / 2) + 4)
    count = round(var / unit) - first + 1
    growth = np.exp(DAMPING / size * np.arange(count))
    transforms = _transforms(model, first * unit, size * unit, size)
    chances, *weighted = (fft.irfft(transform[: size // 2 + 1])[:count] * growth for transform in transforms)
    share = (level - chances[:-1].sum()) / chances[-1]
    return np.array([masses[:-1].sum() + share * masses[-1] for masses in weighted])


def _by_series(
    total: Inversion, level: float, means: Array, origin: float, period: float, terms: int, most: int
) -> tuple[Array, Array]:
    var, chance = total.quantile(level).value, 1 - level
    while True:
        transforms = np.array(_transforms(total.model, origin, period, terms)) / contour(period, terms)
        (coarse, _), (fine, blurred) = (
            _below(transforms[:, :count], period, var - origin, level) for count in (terms // 2, terms)
        )
        values = (means - fine) / chance
        # Years that the filter cannot tell apart may be put on the wrong side of VaR, which matters to a small risk.
        mixed = min(10 * blurred / chance, 1.0) * np.minimum(20 * period / terms, means / chance)
        errors = (np.abs(fine - coarse) + 1e-11 * fine + 1e-13 * var) / chance + mixed
        finite = np.isfinite(values)
        if terms >= most or errors[finite].sum() <= 10.0**-total.digits * max(values[finite].sum(), var):
            return values, errors
        terms *= 4


def _below(transforms: Array, period: float, y: float, level: float) -> tuple[Array, float]:
    """E[Z_i; Z <= VaR] under the filter, and the error of the filtered distribution function there."""
    cdf, *weighted = (Series(period, row, np.zeros(row.size)) for row in transforms)
    width = 0.05 * period / transforms.shape[1]
    while (cdf(y - width).value > level or cdf(y + width).value < level) and width < 0.02 * period:
        width *= 2
    y = root(lambda t: cdf(t).value - level, y - width, y + width, 1e-13)
    return np.array([series(y).value for series in weighted]), cdf(y).truncation
