"""The variance of a total under a copula with one correlation.

The risks' own variances are exact. Their covariances are those of their means in each state, from the tables. What lies
past the tables is judged from how much the last stretches of them add.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.core.progress import tell
from engine.model.dependence import Dependence
from engine.model.moments import Moments, add
from engine.numerics import EPS, Array
from engine.solvers.one_correlation.risk_tail import RiskTail
from engine.solvers.one_correlation.states import States

_CUTS = special.ndtr(-np.array([6.0, 6.5, 7.0]))  # the tables end a little past the last of these tails
_STEP, _FAINT = 0.45, 1e-18  # the means change more slowly with the state than any chance does
_SLOWEST = 0.97  # of one stretch's addition to the one before, which is as slow as a finite variance is taken to be


def joint_moments(own: Sequence[Moments], tables: Sequence[RiskTail], dependence: Dependence) -> Moments:
    apart = add(own)
    if dependence.is_independent:
        return apart
    if apart.variance == math.inf:
        return Moments.of(apart.mean, math.inf, errors=apart.errors)
    spread, dof = math.sqrt(1 - (dependence.common_correlation or 0.0)), dependence.dof
    steps = _STEP * max(spread, 0.1), _STEP / math.sqrt(1 + 2 / (dof or math.inf))
    states = States(dependence, steps, (_FAINT, _FAINT))
    means = np.array([_means(table, states) for table in tables])  # by risk, by form of its table, and by state
    doubts, means = means[:, -1] - means[:, -2], means[:, :-1] - (means[:, :-1] @ states.rules[0])[..., None]
    (*cut, whole), *ripples = states.rules @ (means.sum(axis=0) ** 2 - (means**2).sum(axis=0)).T
    before, last = np.abs(np.diff(cut))
    ratio = min(last / (before + 1e-300), _SLOWEST)
    rest = last * ratio / (1 - ratio)
    # What a table may miss of a risk's mean in a state, within it or just past its end, meets the other risks there.
    past = states.given(-special.ndtri(_CUTS[-1:]))[:, 0] / _CUTS[-1]
    doubts = np.abs(doubts) + np.array([[2 * table.left_off * table.width] for table in tables]) * past
    missed = 2 * (doubts * np.abs(means[:, -1].sum(axis=0) - means[:, -1])).sum(axis=0) @ states.rules[0]
    error = rest + max(whole - cut[-1] - rest, 0.0) + missed + sum(abs(row[-1]) for row in ripples)
    error += apart.errors[1] + 64 * EPS * len(own) * apart.variance
    return Moments.of(apart.mean, apart.variance + cut[-1] + rest, errors=[apart.errors[0], error])


def _means(table: RiskTail, states: States) -> Array:
    """In each state: with the table cut at each of the tails, whole, and raised by its errors."""
    tell()
    _, weights, tails, errors = table.points(np.array([0.0, table.width]), stride=3 * states.width)
    kept = np.column_stack([*(tails > cut for cut in _CUTS), np.ones(tails.size)]) * weights[:, None]
    masses = np.column_stack([states.reading(tails).T @ kept, states.reading(tails + errors).T @ weights])
    return (states.table @ masses).T
