"""The distribution of the year's largest claim, whose tail is the occurrence exceedance (OEP) curve.

The largest claim is at most x if no claim exceeds x. So its distribution function is the count's generating function at
P(X <= x). Where a random factor scales all the year's amounts (`Inflated`), that is averaged over the factor, and
likewise over uncertain parameters. A year loss table (`EventYears`) lists each year's largest event.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from engine.core.figure import Figure
from engine.model.event_years import EventYears, rank_at
from engine.model.frequency import Frequency
from engine.model.inflated import AnyCompound, Inflated
from engine.model.severity import Severity
from engine.model.uncertain.total import UncertainSum
from engine.numerics import EPS, TIE_RATIO, Array, limits_allowed
from engine.numerics.normal_mean import normal_mean
from engine.numerics.piecewise import WHOLE, Ramp
from engine.numerics.quantiles import Located, amount_exceeded, with_error
from engine.numerics.roots import first_where

# The relative error of a chance that has been through a generating function and a quantile function.
_ROUNDING = 1e-11
# The relative error that is allowed in a chance that is averaged over a factor on amounts.
_TOLERANCE = 1e-8
# The most pairs of an amount and a value of the factor in such an average.
_MOST_VALUES = 2**15
# The values of the factor that are allowed in any case, however many the amounts are.
_LEAST_VALUE_BUDGET = 200


@limits_allowed
def largest_tail(compound: AnyCompound, x: Array) -> tuple[Array, Array]:
    """Return the chance that some claim of the year exceeds each amount, and its error."""
    if isinstance(compound, Inflated):
        return _inflated_tail(compound, np.clip(compound.ramp.last_at(x), compound.franchise, 1e270))
    if isinstance(compound, UncertainSum):
        return compound.mixture().largest_tail(x)
    if isinstance(compound, EventYears):
        chances = (compound.count - np.searchsorted(compound.largest, x * TIE_RATIO, side="right")) / compound.count
        return chances, EPS * chances
    compound = compound.occurrences
    chances = _chance_of_any(compound.frequency, compound.severity.sf(x))
    table_error = compound.frequency.moments.mean * compound.severity.sf_error(x)
    return chances, _relative_error(compound.frequency, compound.severity) * chances + table_error


def _relative_error(frequency: Frequency, severity: Severity) -> float:
    """Return the relative error of the chance that some claim of the year exceeds an amount."""
    return _ROUNDING + severity.relative_error + frequency.averaging_error


def _chance_of_any(frequency: Frequency, chances: Array) -> Array:
    """Return the chance of at least one claim of a kind, where each claim is of that kind with one of the `chances`."""
    return -np.expm1(frequency.log_pgf_of_drop(np.minimum(chances, 1.0))) + 0.0


def _inflated_tail(compound: Inflated, x: Array) -> tuple[Array, Array]:
    """Return the chance that some claim exceeds x after the factor but before the terms, and its error."""
    frequency = compound.base.occurrences.frequency
    ground = compound.base.occurrences.severity
    if not ground.pieces and ground.amounts.size * x.size <= _MOST_VALUES:
        # The largest claim before the factor is one of a few amounts, so sum the factor's tail over those.
        amounts = ground.atomic.amounts
        masses = -np.diff(_chance_of_any(frequency, ground.sf(np.append(0.0, amounts))))
        chances = compound.factor.tail((x[:, None] / amounts - 1) / compound.weight + 1) @ masses
        return chances, _relative_error(frequency, ground) * chances + 8 * EPS * masses.sum() * (amounts.size > 1)

    def values(scores: Array) -> Array:
        chances = _chance_of_any(frequency, ground.sf(x[:, None] / compound.multiplier(compound.factor.at(scores))))
        return np.array([chances, _relative_error(frequency, ground) * chances])

    return normal_mean(values, lambda means: _TOLERANCE * means, max(_MOST_VALUES // x.size, _LEAST_VALUE_BUDGET))


def _inflated_quantile(compound: Inflated, level: float, ramp: Ramp) -> Figure:
    """Return a quantile of the largest claim under a factor on amounts, after the franchise and the ramp.

    Before those terms the claim has no atom above zero, so its quantile is found first and the terms are put on that.
    """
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
    low, high = ramp(ends * (ends > compound.franchise)).tolist()
    return Figure((low + high) / 2, abs(high - low) / 2 + 8 * _ROUNDING * high * (low != high))


def _uncertain_quantile(compound: UncertainSum, level: float, net: Ramp) -> Figure:
    """Return a quantile of a function of the largest payment, when the parameters are uncertain."""
    mixture = compound.mixture()
    atoms = np.concatenate([list(mixture.flats), *(each.atoms.amounts for each in mixture.atom_lists)])

    @cache
    def tail(amount: float) -> Figure:
        (chance,), (error,) = mixture.largest_tail(np.array([amount]))
        return Figure(float(chance), float(error))

    guess = largest_quantiles(mixture.typical, [level])[0].value or mixture.unit
    found = Located(0.0, _TOLERANCE * guess)
    if tail(0.0).value > 1 - level:
        bounds = 0.0, compound.ramp.heights[-1]
        found = amount_exceeded(tail, 1 - level, guess, bounds, _TOLERANCE, 1.3, lambda _: np.unique(atoms))
    largest = with_error(tail, found.amount, 1 - level, found.error_guess)
    low, value, high = net(np.maximum(largest.value + largest.error * np.array([-1, 0, 1]), 0.0)).tolist()
    return Figure(value, max(value - low, high - value))


@limits_allowed
def largest_quantiles(compound: AnyCompound, levels: Sequence[float], net: Ramp | None = None) -> list[Figure]:
    """Return the quantiles of the year's largest claim at some levels, or those of a rising function `net` of it."""
    if not levels or not compound.claims:
        return [Figure(0.0)] * len(levels)
    net = net or WHOLE
    if isinstance(compound, Inflated):
        return [_inflated_quantile(compound, level, net.of(compound.ramp)) for level in levels]
    if isinstance(compound, UncertainSum):
        return [_uncertain_quantile(compound, level, net) for level in levels]
    if isinstance(compound, EventYears):
        return [Figure(float(net(compound.largest[rank_at(level, compound.count) - 1]))) for level in levels]
    frequency = compound.occurrences.frequency
    severity = compound.occurrences.severity
    log_levels = np.log(np.array(levels))
    # A level on a step of the distribution function, to within its own rounding, belongs to the lower amount.
    log_levels -= EPS + 1e-14 * np.abs(log_levels)
    # The chance with which one claim exceeds each quantile.
    chances = first_where(
        lambda u: (u > 1) | (frequency.log_pgf_of_drop(np.minimum(u, 1.0)) < log_levels), log_levels.shape
    )
    table_error = severity.sf_error(severity.isf(chances)) if severity.relative_error else 0.0
    chance_errors = chances * (_relative_error(frequency, severity) - 2 * EPS / log_levels) + table_error
    chances = np.array([chances, chances + chance_errors])  # the second row shows the effect of the error
    amounts = np.where(chances < severity.positive_mass, severity.isf(np.minimum(chances, severity.positive_mass)), 0.0)
    next_atoms = np.append(severity.amounts, np.inf)[np.searchsorted(severity.amounts, amounts / TIE_RATIO**2)]
    on_atom = next_atoms <= amounts * TIE_RATIO**2
    values, lower = net(np.where(on_atom, next_atoms, amounts))
    errors = 2 * np.abs(values - lower) + _ROUNDING * amounts[0] * (values != lower)
    errors = np.where(on_atom[0] | (values == 0), 0.0, errors)
    return [Figure(value, error) for value, error in zip(values.tolist(), errors.tolist(), strict=True)]
