"""The means E[f(U)] of several functions of a standard normal score U, with their errors, from few values of each.

It averages figures over a random factor, where each value of f may be a whole computation of a loss distribution.

A smooth function needs only the trapezoid rule, whose error falls faster than any power of the step. That error is
aliasing, so it is judged from the size of the shortest waves that the points show. A function with jumps, corners or a
sudden rise goes on to panels of nine points, of which the roughest are halved. Every score is a multiple of the first
step halved some number of times, so that a caller can keep values from one mean to the next.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from engine.core.progress import report_progress
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.panels import gauss

# Takes rising scores to samples: an array of the shape (2, functions, scores), with the values and then their errors.
Values = Callable[[Array], Array]

# The first step between scores. Half of it gives 1e-9 for a function that turns no faster than the density does.
STEP = 0.75
# The lowest and the highest score that are always tried.
_LOWEST = -2.25
HIGHEST = 7.5
# How far from zero either end is followed, while its terms still matter.
_FURTHEST = 12.0
# The share of the allowed error below which a term at either end is left out.
_NEGLIGIBLE = 0.003
# The frequencies of the waves that measure aliasing, as shares of the highest that the points can show.
_FREQUENCIES = np.array([1.0, 0.95, 0.9, 0.85, 0.8, 0.7])
# A wave this many times the size of the shortest ones belongs to the smooth part of the function, and is no alias.
_SMOOTH_WAVE_RATIO = 6.0
# The fewest steps that a smooth rise from one level to another takes, once the points resolve it.
_RESOLVED = 7
# The points of a panel: five for a quartic on each half, of which the middle one is shared.
_POINTS = 9
# The most rounds of halving panels, by which the points of a panel are as close as floats can be.
_HALVINGS = 45
# A panel's error as a share of its largest sixth difference. It is the most that a jump can cost, since a jump makes a
# difference as large as itself.
_JUMP_ERROR_SHARE = 0.1

# Eight Gauss points on each half of a panel, as shares of its width.
_GAUSS = np.concatenate([(1 + gauss(8)[0]) / 4, (3 + gauss(8)[0]) / 4])
# The matrix that takes the five values on half a panel to their quartic at its Gauss points.
_QUARTIC = polynomial.polyvander(2 * _GAUSS[:8], 4) @ np.linalg.inv(polynomial.polyvander(np.linspace(0, 1, 5), 4))
# The matrix that takes the density at a panel's Gauss points to the weights of its nine values.
_DENSITY_TO_WEIGHTS = np.zeros((_GAUSS.size, _POINTS))
_DENSITY_TO_WEIGHTS[:8, :5] = _DENSITY_TO_WEIGHTS[8:, 4:] = _QUARTIC * gauss(8)[1][:, None] / 4


def _density(scores: Array) -> Array:
    return np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi)


@limits_allowed
def normal_mean(values: Values, allowed: Callable[[Array], Array], most: int) -> tuple[Array, Array]:
    """Return the mean of each function, and a bound on its error.

    `allowed` takes the means to the errors that are small enough. The work stops at about `most` scores in any case.

    No function may turn back on itself within the first step, and one that is zero at the lowest score that is always
    tried must be zero below it. So give a falling function as its mirror image.
    """
    u, samples, left_out = _first_samples(values, allowed)
    step = STEP
    while True:
        terms = samples * (_density(u) * step)
        mean, noise = terms.sum(axis=-1)
        alias = np.maximum(_alias(terms[0]), _unresolved(samples, _density(u) * step))
        noise = noise + left_out + 8 * EPS * np.abs(terms[0]).sum(axis=-1)
        if u.size == 1 or (step < STEP and np.all(alias <= np.maximum(allowed(mean), noise))):
            return mean, alias + noise
        if step * (_POINTS - 1) <= STEP:  # each of the first steps holds the points of a panel
            break
        if 2 * u.size > most:
            return mean, alias + noise
        step /= 2
        midpoints = u[1:] - step
        u = _interleaved(u, midpoints)
        samples = _interleaved(samples, values(midpoints))
    starts = np.arange(0, u.size - 1, _POINTS - 1)
    panel_samples = samples[..., starts[:, None] + range(_POINTS)]
    panel_mean, panel_error = _by_panels(values, allowed, most - u.size, u[starts], panel_samples)
    # The panels are believed if they state the smaller error, or if the two results contradict each other.
    better = (panel_error + left_out < alias + noise) | (np.abs(panel_mean - mean) > panel_error + alias + noise)
    return np.where(better, panel_mean, mean), np.where(better, panel_error + left_out, alias + noise)


def _first_samples(values: Values, allowed: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
    """Return scores one STEP apart over the range that matters, their samples, and a bound on what lies outside."""
    u = np.arange(_LOWEST, HIGHEST + STEP, STEP)
    samples = values(u)
    negligible = _NEGLIGIBLE * allowed(samples[0] @ _density(u))[:, None]
    while u[-1] < _FURTHEST and np.any(np.abs(samples[0, :, -1:]) * _density(u[-1]) > negligible):
        u = np.append(u, u[-1] + STEP)
        samples = np.concatenate([samples, values(u[-1:])], axis=-1)
    while -u[0] < _FURTHEST and np.any(np.abs(samples[0, :, :1]) * _density(u[0]) > negligible):
        u = np.append(u[0] - STEP, u)
        samples = np.concatenate([values(u[:1]), samples], axis=-1)
    sizes = np.abs(samples[0]) + samples[1]
    step_bounds = np.maximum(sizes[:, :-1], sizes[:, 1:]) * np.maximum(_density(u[:-1]), _density(u[1:]))
    used = np.flatnonzero((step_bounds > negligible).any(axis=0))
    first, last = (used[0], used[-1] + 1) if used.size else (0, 0)
    left_out = step_bounds[:, :first].sum(axis=1) + step_bounds[:, last:].sum(axis=1)
    left_out += sizes[:, [first, last]] @ _density(u[[first, last]])
    return u[first : last + 1], samples[..., first : last + 1], left_out


def _alias(terms: Array) -> Array:
    """Return the error of the trapezoid rule for each row of terms: twice the largest of the short waves in it."""
    waves = np.exp(1j * np.pi * np.outer(range(terms.shape[1]), _FREQUENCIES))
    sizes = np.maximum.accumulate(np.abs(terms @ waves), axis=1)
    is_alias = np.logical_and.accumulate(sizes[:, 2:] < _SMOOTH_WAVE_RATIO * sizes[:, 1:2], axis=1)
    return 2 * np.maximum(sizes[:, 1], (sizes[:, 2:] * is_alias).max(axis=1))


def _unresolved(samples: Array, weights: Array) -> Array:
    """Return, for each function, the most by which the rule can miss its changes that take only a few steps.

    A few jumps on neighbouring steps can look smooth to the waves. Each may lie anywhere within its step.
    """
    values, errors = samples
    changes = np.abs(np.diff(values))
    moving = changes > errors[:, 1:] + errors[:, :-1] + 8 * EPS * np.abs(values[:, 1:])
    if not moving.size:
        return np.zeros(len(values))
    padded = np.pad(moving, ((0, 0), (_RESOLVED - 1, _RESOLVED - 1)))
    starts_long_run = sliding_window_view(padded, _RESOLVED, axis=1).all(axis=2)
    in_long_run = sliding_window_view(starts_long_run, _RESOLVED, axis=1).any(axis=2)
    bound: Array = (changes * (moving & ~in_long_run)) @ np.maximum(weights[1:], weights[:-1]) / 2
    return bound


def _interleaved(old: Array, new: Array) -> Array:
    """Return the old values with a new one between each two, along the last axis."""
    both = np.empty((*old.shape[:-1], 2 * old.shape[-1] - 1))
    both[..., ::2] = old
    both[..., 1::2] = new
    return both


def _by_panels(
    values: Values, allowed: Callable[[Array], Array], budget: int, left: Array, samples: Array
) -> tuple[Array, Array]:
    """Return the means and their errors by adaptive panels, from a `budget` of so many more scores.

    The first panels are one STEP wide and start at the scores `left`. Their `samples` have the shape (2, functions,
    panels, points). On each half of a panel, a quartic through the values is integrated against the density.
    """
    widths = np.full(left.size, STEP)
    for _ in range(_HALVINGS):
        report_progress()
        densities = _density(left[:, None] + widths[:, None] * _GAUSS) * widths[:, None]
        weights = densities @ _DENSITY_TO_WEIGHTS
        _, noise = np.einsum("krpj,pj->kr", samples, np.abs(weights))
        mean = np.einsum("rpj,pj->r", samples[0], weights)
        panel_errors = _JUMP_ERROR_SHARE * np.abs(np.diff(samples[0], 6)).max(axis=-1) * densities.max(axis=1)
        error = panel_errors.sum(axis=1)
        goal = np.maximum(allowed(mean), 4 * noise) + 1e-300
        # A panel's harm is the largest share of a goal that it uses up, among the functions that miss theirs.
        harm = (panel_errors[error > goal] / goal[error > goal, None]).max(axis=0, initial=0.0)
        harmful = harm > max(1 / harm.size, harm.max() / 8)
        count = min(int(np.count_nonzero(harmful)), budget // (_POINTS - 1))
        if count <= 0:
            break
        budget -= count * (_POINTS - 1)
        rough = np.sort(np.argsort(-harm, kind="stable")[:count])
        midpoints = left[rough, None] + widths[rough, None] * np.arange(1, 2 * _POINTS - 1, 2) / (2 * _POINTS - 2)
        halves = _interleaved(samples[:, :, rough], values(midpoints.ravel()).reshape(*samples.shape[:2], count, -1))
        widths[rough] /= 2
        samples[:, :, rough] = halves[..., :_POINTS]
        samples = np.insert(samples, rough + 1, halves[..., _POINTS - 1 :], axis=2)
        left = np.insert(left, rough + 1, (left + widths)[rough])
        widths = np.insert(widths, rough + 1, widths[rough])
    return mean, error + noise + 8 * EPS * np.abs(mean)
