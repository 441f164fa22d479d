"""The year's largest claim, whose tail is the occurrence curve.

It is at most x if no claim exceeds x, so its distribution function is the count's generating function at P(X <= x).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.core.figure import Figure
from engine.model.frequency import Frequency
from engine.model.inflated import AnyCompound, Inflated
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.normal_mean import normal_mean
from engine.numerics.piecewise import Ramp
from engine.numerics.quantiles import amount_exceeded
from engine.numerics.roots import first_where

_ROUNDING = 1e-11  # of a chance that has been through a generating function and a quantile function
_TOLERANCE, _MOST_VALUES = 1e-8, 2**15  # of a chance that is averaged over a factor on amounts


@limits_allowed
def largest_tail(compound: AnyCompound, x: Array) -> tuple[Array, Array]:
    """The chance that some claim exceeds each amount, and its error."""
    if isinstance(compound, Inflated):
        return _inflated_tail(compound, np.clip(compound.ramp.last_at(x), compound.franchise, 1e270))
    compound = compound.occurrences
    chances = _some(compound.frequency, compound.severity.sf(x))
    local = compound.frequency.moments.mean * compound.severity.sf_error(x)
    return chances, (_ROUNDING + compound.severity.doubt) * chances + local


def _some(frequency: Frequency, chances: Array) -> Array:
    return -np.expm1(frequency.log_pgf(np.minimum(chances, 1.0))) + 0.0


def _inflated_tail(compound: Inflated, x: Array) -> tuple[Array, Array]:
    """Before the terms."""
    frequency, ground = compound.base.occurrences.frequency, compound.base.occurrences.severity
    if not ground.pieces and ground.amounts.size * x.size <= _MOST_VALUES:
        amounts = ground.atomic.amounts
        masses = -np.diff(_some(frequency, ground.sf(np.append(0.0, amounts))))
        chances = compound.factor.tail((x[:, None] / amounts - 1) / compound.weight + 1) @ masses
        return chances, _ROUNDING * chances + 8 * EPS * masses.sum() * (amounts.size > 1)

    def values(scores: Array) -> Array:
        chances = _some(frequency, ground.sf(x[:, None] / compound.multiplier(compound.factor.at(scores))))
        return np.array([chances, (_ROUNDING + ground.doubt) * chances])

    return normal_mean(values, lambda means: _TOLERANCE * means, max(_MOST_VALUES // x.size, 200))


def _inflated_quantile(compound: Inflated, level: float, ramp: Ramp) -> Figure:
    """The largest inflated claim has no atom above zero, so the terms are put on its quantile."""

    usual = largest_quantiles(compound.base, [level])[0].value
    if not usual:
        return Figure(0.0)

    def quantile_of_bound(sign: int) -> float:
        """Return the quantile if the tail is as high, or as low, as its error allows."""

        def tail(amount: float) -> Figure:
            values, errors = _inflated_tail(compound, np.array([amount]))
            return Figure(float(values[0] + sign * errors[0]))

        return amount_exceeded(tail, 1 - level, usual, (0.0, math.inf), _ROUNDING, leap=2.0).amount

    ends = np.array([quantile_of_bound(-1), quantile_of_bound(1)])
    least, most = ramp(ends * (ends > compound.franchise)).tolist()
    return Figure((least + most) / 2, abs(most - least) / 2 + 8 * _ROUNDING * most * (least != most))


@limits_allowed
def largest_quantiles(compound: AnyCompound, levels: Sequence[float], net: Ramp | None = None) -> list[Figure]:
    """Of the largest claim, or of a rising function of it."""
    if not levels or not compound.claims:
        return [Figure(0.0)] * len(levels)
    if isinstance(compound, Inflated):
        return [_inflated_quantile(compound, level, (net or Ramp.layer()).of(compound.ramp)) for level in levels]
    compound = compound.occurrences
    severity, logs = compound.severity, np.log(np.array(levels))
    # A level on a step of the distribution function, to within its own rounding, belongs to the lower amount.
    logs -= EPS + 1e-14 * np.abs(logs)
    chances = first_where(lambda u: (u > 1) | (compound.frequency.log_pgf(np.minimum(u, 1.0)) < logs), logs.shape)
    local = severity.sf_error(severity.isf(chances)) if severity.doubt else 0.0
    doubt = chances * (_ROUNDING + severity.doubt - 2 * EPS / logs) + local
    chances = np.array([chances, chances + doubt])  # the second shows the error
    amounts = np.where(chances < severity.positive_mass, severity.isf(np.minimum(chances, severity.positive_mass)), 0.0)
    atoms = np.append(severity.amounts, np.inf)[np.searchsorted(severity.amounts, amounts / TIE**2)]
    exact = atoms <= amounts * TIE**2
    value, lower = (net or Ramp.layer())(np.where(exact, atoms, amounts))
    errors = np.where(
        exact[0] | (value == 0), 0.0, 2 * np.abs(value - lower) + _ROUNDING * amounts[0] * (value != lower)
    )
    return [Figure(*pair) for pair in zip(value.tolist(), errors.tolist(), strict=True)]
