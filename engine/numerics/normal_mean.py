"""The mean of functions of a standard normal score, with its error, from few values where those are dear.

A smooth function needs only the trapezoid rule, whose error falls faster than any power of the step. That error is an
alias, so it is judged from the size of the shortest waves that the points show. A function with jumps, corners or a
sudden rise goes on to panels of nine points, of which the roughest are halved. Every score is a multiple of the first
step halved, so that values can be kept from one mean to the next.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from engine.core.progress import tell
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.panels import gauss

Values = Callable[[Array], Array]  # at rising scores: the values and their errors, by function and by score

STEP = 0.75  # the first; half of it gives a function that turns no faster than the density does to 1e-9
_LOWEST, HIGHEST, _FURTHEST = -2.25, 7.5, 12.0  # the scores that are always tried, and how far either end is followed
_NEGLIGIBLE = 0.003  # of the error that is allowed: a term at either end that is left out
_LOOKS = np.array([1.0, 0.95, 0.9, 0.85, 0.8, 0.7])  # the waves, as shares of the shortest's frequency
_SUDDEN = 6.0  # a wave this many times the size of the shorter ones is of the smooth part, and is no alias
_RESOLVED = 7  # steps: a smooth rise from one level stretch to another takes at least so many, once it is resolved
_POINTS, _HALVINGS = 9, 45
_STEP_SHARE = 0.1  # of a panel's sixth differences: the most that a jump, which makes one as large as itself, costs

_GAUSS = np.concatenate([(1 + gauss(8)[0]) / 4, (3 + gauss(8)[0]) / 4])  # on the two halves of a panel
_QUARTIC = polynomial.polyvander(2 * _GAUSS[:8], 4) @ np.linalg.inv(polynomial.polyvander(np.linspace(0, 1, 5), 4))
_READING = np.zeros((_GAUSS.size, _POINTS))
_READING[:8, :5] = _READING[8:, 4:] = _QUARTIC * gauss(8)[1][:, None] / 4


def _density(scores: Array) -> Array:
    return np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi)


@limits_allowed
def normal_mean(values: Values, allowed: Callable[[Array], Array], most: int) -> tuple[Array, Array]:
    """The mean of each function and its error. `allowed` gives the errors that are enough, from the means.

    It stops at about `most` scores. No function may turn back on itself within the first step, and one that is zero at
    the lowest score that is always tried must be zero below it. So give a falling function as its mirror image.
    """
    u = np.arange(_LOWEST, HIGHEST + STEP, STEP)
    found = values(u)
    goal = _NEGLIGIBLE * allowed(found[0] @ _density(u))[:, None]
    while u[-1] < _FURTHEST and np.any(np.abs(found[0, :, -1:]) * _density(u[-1]) > goal):
        u, found = np.append(u, u[-1] + STEP), np.concatenate([found, values(u[-1:] + STEP)], axis=-1)
    while -u[0] < _FURTHEST and np.any(np.abs(found[0, :, :1]) * _density(u[0]) > goal):
        u, found = np.append(u[0] - STEP, u), np.concatenate([values(u[:1] - STEP), found], axis=-1)
    sizes = np.abs(found[0]) + found[1]
    stretches = np.maximum(sizes[:, :-1], sizes[:, 1:]) * np.maximum(_density(u[:-1]), _density(u[1:]))
    used = np.flatnonzero((stretches > goal).any(axis=0))
    first, last = (used[0], used[-1] + 1) if used.size else (0, 0)
    left_out = stretches[:, :first].sum(axis=1) + stretches[:, last:].sum(axis=1)
    u, found, step = u[first : last + 1], found[..., first : last + 1], STEP
    left_out += sizes[:, [first, last]] @ _density(u[[0, -1]])
    while True:
        terms = found * (_density(u) * step)
        mean, noise = terms.sum(axis=-1)
        alias = np.maximum(_alias(terms[0]), _unresolved(found, _density(u) * step))
        noise = noise + left_out + 8 * EPS * np.abs(terms[0]).sum(axis=-1)
        if u.size == 1 or (step < STEP and np.all(alias <= np.maximum(allowed(mean), noise))):
            return mean, alias + noise
        if step * (_POINTS - 1) <= STEP:
            break
        if 2 * u.size > most:
            return mean, alias + noise
        u, found, step = _woven(u, u[1:] - step / 2), _woven(found, values(u[1:] - step / 2)), step / 2
    starts = np.arange(0, u.size - 1, _POINTS - 1)
    finer, error = _by_panels(values, allowed, most - u.size, u[starts], found[..., starts[:, None] + range(_POINTS)])
    better = (error + left_out < alias + noise) | (np.abs(finer - mean) > error + alias + noise)
    return np.where(better, finer, mean), np.where(better, error + left_out, alias + noise)


def _alias(terms: Array) -> Array:
    sizes = np.maximum.accumulate(np.abs(terms @ np.exp(1j * np.pi * np.outer(range(terms.shape[1]), _LOOKS))), axis=1)
    heard = np.logical_and.accumulate(sizes[:, 2:] < _SUDDEN * sizes[:, 1:2], axis=1)
    return 2 * np.maximum(sizes[:, 1], (sizes[:, 2:] * heard).max(axis=1))


def _unresolved(found: Array, weights: Array) -> Array:
    """Return, for each function, the most by which the rule can miss its changes that take only a few steps.

    A few jumps on neighbouring steps can look smooth to the waves. Each may lie anywhere within its step.
    """
    values, errors = found
    changes = np.abs(np.diff(values))
    moving = changes > errors[:, 1:] + errors[:, :-1] + 8 * EPS * np.abs(values[:, 1:])
    if not moving.size:
        return np.zeros(len(values))
    padded = np.pad(moving, ((0, 0), (_RESOLVED - 1, _RESOLVED - 1)))
    starts_long_run = sliding_window_view(padded, _RESOLVED, axis=1).all(axis=2)
    in_long_run = sliding_window_view(starts_long_run, _RESOLVED, axis=1).any(axis=2)
    bound: Array = (changes * (moving & ~in_long_run)) @ np.maximum(weights[1:], weights[:-1]) / 2
    return bound


def _woven(old: Array, new: Array) -> Array:
    """With the new ones between the old, along the last axis."""
    both = np.empty((*old.shape[:-1], 2 * old.shape[-1] - 1))
    both[..., ::2], both[..., 1::2] = old, new
    return both


def _by_panels(
    values: Values, allowed: Callable[[Array], Array], most: int, left: Array, found: Array
) -> tuple[Array, Array]:
    """From panels of one step that start at these scores. On each half, a quartic is integrated against the density."""
    widths = np.full(left.size, STEP)
    for _ in range(_HALVINGS):
        tell()
        densities = _density(left[:, None] + widths[:, None] * _GAUSS) * widths[:, None]
        mean, noise = np.einsum("krpj,pj->kr", found, np.abs(densities @ _READING))
        mean = np.einsum("rpj,pj->r", found[0], densities @ _READING)
        misses = _STEP_SHARE * np.abs(np.diff(found[0], 6)).max(axis=-1) * densities.max(axis=1)
        error, goal = misses.sum(axis=1), np.maximum(allowed(mean), 4 * noise) + 1e-300
        harm = (misses[error > goal] / goal[error > goal, None]).max(axis=0, initial=0.0)
        count = min(int(np.count_nonzero(harm > max(1 / harm.size, harm.max() / 8))), most // (_POINTS - 1))
        if count <= 0:
            break
        rough, most = np.sort(np.argsort(-harm, kind="stable")[:count]), most - count * (_POINTS - 1)
        between = left[rough, None] + widths[rough, None] * np.arange(1, 2 * _POINTS - 1, 2) / (2 * _POINTS - 2)
        both = _woven(found[:, :, rough], values(between.ravel()).reshape(*found.shape[:2], count, -1))
        widths[rough] /= 2
        found[:, :, rough] = both[..., :_POINTS]
        found = np.insert(found, rough + 1, both[..., _POINTS - 1 :], axis=2)
        left, widths = np.insert(left, rough + 1, (left + widths)[rough]), np.insert(widths, rough + 1, widths[rough])
    return mean, error + noise + 8 * EPS * np.abs(mean)
