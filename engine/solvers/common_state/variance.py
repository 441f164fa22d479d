"""The mean and the variance of a sum of risks under a copula with a common state.

Given the state of the year, which is the value of the copula's common variables, the risks are independent. So the
covariance of two risks is that of their means in each state, and the sum of all the covariances is

    Var(the sum of the risks' means in a state) - the sum over the risks of Var(its mean in a state).

The risks' own variances are exact, and are added to that. Their means in a state come from tables of their tails, which
end somewhere. What lies past the ends is judged from how much the last two stretches of the tables add.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.core.progress import report_progress
from engine.model.moments import Moments, add
from engine.numerics import EPS, Array
from engine.solvers.common_state.risk_tail import RiskTail
from engine.solvers.common_state.states import CommonVariables, States, YearChances

# The tails that bound those two stretches. The tables end a little past the last of them.
_CUTS = special.ndtr(-np.array([6.0, 6.5, 7.0]))
# The chances of the states that are left out, which are below rounding.
_NEGLIGIBLE = YearChances(good=1e-18, bad=1e-18)
# The largest ratio of what one stretch adds to what the one before added. A finite variance is taken to be no slower.
_LARGEST_RATIO = 0.97


def joint_moments(of_risks: Sequence[Moments], tables: Sequence[RiskTail], common: CommonVariables) -> Moments:
    """Return the moments of the sum, from each risk's own moments and the table of its tail."""
    independent = add(of_risks)
    if common.is_independent:
        return independent
    if independent.variance == math.inf:
        return Moments.of(independent.mean, math.inf, errors=independent.errors)
    states = common.states(common.steps_for_means, _NEGLIGIBLE)

    # The axes are the risk, the version of its table, and the state.
    all_means = np.array([_means_by_state(table, states) for table in tables])
    mean_errors = np.abs(all_means[:, -1] - all_means[:, -2])
    means = all_means[:, :-1]
    deviations = means - (means @ states.weights)[..., None]
    covariances, *state_errors = states.rules @ (deviations.sum(axis=0) ** 2 - (deviations**2).sum(axis=0)).T
    *up_to_cuts, up_to_ends = covariances

    # The stretches past the last cut are taken to add a geometric series.
    earlier_gain, last_gain = np.abs(np.diff(up_to_cuts))
    ratio = min(last_gain / (earlier_gain + 1e-300), _LARGEST_RATIO)
    remainder = last_gain * ratio / (1 - ratio)

    from_tables = _error_from_tables(tables, states, mean_errors, deviations[:, -1])
    variance = independent.variance + up_to_cuts[-1] + remainder
    from_states = common.error_of_covariances(sum(abs(by_version[-1]) for by_version in state_errors), variance)
    error = remainder + max(up_to_ends - up_to_cuts[-1] - remainder, 0.0) + from_tables + from_states
    error += independent.errors[1] + 64 * EPS * len(of_risks) * independent.variance
    return Moments.of(independent.mean, variance, errors=[independent.errors[0], error])


def _means_by_state(table: RiskTail, states: States) -> Array:
    """Return a risk's mean in each state, with a row for each version of its table.

    The versions are the table cut at each of the `_CUTS`, then the whole table, and then that raised by its errors.
    """
    report_progress()
    _, weights, tails, errors = table.points(np.array([0.0, table.width]), stride=3 * states.width)
    cut_weights = np.column_stack([*(tails > cut for cut in _CUTS), np.ones(tails.size)]) * weights[:, None]
    by_score = np.column_stack([states.reading(tails).T @ cut_weights, states.reading(tails + errors).T @ weights])
    return (states.table @ by_score).T


def _error_from_tables(tables: Sequence[RiskTail], states: States, mean_errors: Array, deviations: Array) -> float:
    """Return the error in the covariances from what the tables may miss, within them or just past their ends.

    Both arrays have a row for each risk and a column for each state. What is missed of one risk's mean in a state is
    multiplied by the other risks' deviations from their means there.
    """
    likelihood_past_end = states.chances_of_passing(-special.ndtri(_CUTS[-1:]))[:, 0] / _CUTS[-1]
    means_past_end = np.array([[2 * table.left_off * table.width] for table in tables])
    missed = mean_errors + means_past_end * likelihood_past_end
    others = np.abs(deviations.sum(axis=0) - deviations)
    return float(2 * (missed * others).sum(axis=0) @ states.weights)
