"""The joint distribution of two sums over the same claims, by a two-dimensional FFT or by Sundt's recursion."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.core.figure import Figure
from engine.core.progress import tell
from engine.errors import ModelError
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.frequency import Frequency
from engine.model.frequency.standard import Poisson
from engine.model.inflated import AnyCompound
from engine.model.severity import Severity
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import product
from engine.numerics.tilted_fft import TiltedFFT

_COVARIANCE_POINTS = 2**14  # which give about eight digits
_TILT = 21.0  # in each dimension: aliasing of 1e-9, and rounding that stays below it


def slices(severity: Severity, cuts: Array) -> tuple[Array, Array]:
    """The mass and the mean of the claims between neighbouring cuts, the first slice being the claims of zero."""
    cuts = np.unique(np.append(0, cuts[np.isfinite(cuts)]))
    tails, widths = severity.sf(cuts), np.diff(cuts)
    masses = -np.diff(tails)
    inside = np.clip((np.diff(severity.limited(cuts)) - widths * tails[1:]) / np.maximum(masses, 1e-300), 0, widths)
    beyond = cuts[-1] + min(float(severity.excess(cuts[-1])) / max(tails[-1], 1e-300), 1e100)
    return np.concatenate([[1 - tails[0]], masses, tails[-1:]]), np.concatenate([[0], cuts[:-1] + inside, [beyond]])


def crossings(ramp: Ramp, step: float, count: int) -> Array:
    """The claims at which a ramp has a corner or passes a lattice point."""
    return np.append(ramp.last_at(step * np.arange(count + 1)), ramp.corners)


def spread(position: Array, count: int, variance: Array | None = None) -> list[tuple[Array, Array]]:
    """The two lattice points round each position, with the shares that keep its mean. `count` is out of range.

    A small share of a third point, which may be negative, gives it the `variance` too.
    """
    position = np.minimum(position, count)
    position = np.where(np.abs(position - np.rint(position)) < 1e-9, np.rint(position), position)
    below, share = np.divmod(position, 1.0)
    points = [np.minimum(below + k, count).astype(int) for k in range(3)]
    if variance is None:
        return [(points[0], 1 - share), (points[1], share)]
    third = np.where(below + 2 < count, (variance + share * (share - 1)) / 2, 0.0)
    return [(points[0], 1 - share + third), (points[1], share - 2 * third), (points[2], third)]


def serves(compound: AnyCompound) -> bool:
    """Lives are a Poisson sum of multiples of their claims, with rates of both signs, unless some are likely."""
    return not isinstance(compound, Census) or not compound.likely.size


def count_of(compound: ClaimSum) -> Frequency:
    return Poisson(-compound.log_zero) if isinstance(compound, Census) else compound.collective.frequency


def _multiples(census: Census) -> tuple[Array, Array, Array]:
    """The masses that go with that count, their amounts, and how many times each amount is claimed."""
    places, times, rates = census.multiples
    return rates / -census.log_zero, census.severity.amounts[places], times


def joint_claim(
    compound: ClaimSum, ramps: tuple[Ramp, Ramp], steps: tuple[float, float], shape: tuple[int, int], wide: bool = False
) -> Array:
    """The masses of (first ramp, second ramp) of one claim. The extra last row and column hold what is off the grid.

    `wide` says that the second step is too coarse to let it add to the claim's variance.
    """
    cuts = np.concatenate([crossings(*axis) for axis in zip(ramps, steps, shape, strict=True)])
    cuts = np.unique(np.append(0, cuts[np.isfinite(cuts)]))
    if isinstance(compound, Census):
        masses, means, times = _multiples(compound)
        variances = np.zeros(masses.size)
    else:
        masses, means = slices((severity := compound.severity).continuous, cuts)
        masses, means, times = (
            np.append(masses[1:], severity.masses),
            np.append(means[1:], severity.amounts),
            np.ones(1),
        )
        variances = np.append(np.diff(ramps[1](cuts) / steps[1]) ** 2 / 12, np.zeros(1 + severity.masses.size))
    rows = spread(times * ramps[0](means) / steps[0], shape[0])
    columns = spread(times * ramps[1](means) / steps[1], shape[1], variances if wide else None)
    joint = np.zeros((shape[0] + 1, shape[1] + 1))
    for row, row_share in rows:
        for column, column_share in columns:
            np.add.at(joint, (row, column), masses * row_share * column_share)
    return joint


@limits_allowed
def by_transform(frequency: Frequency, claim: Array) -> Array:
    """The compound masses on the claim's own grid."""
    rows, columns = claim.shape
    down, across = (TiltedFFT(fft.next_fast_len(2 * count, real=True), _TILT) for count in claim.shape)
    damping = down.damping(rows)[:, None]
    tell()
    transform = across.forward(claim * damping)
    for start in range(0, across.terms, 32):
        tell()
        block = np.exp(frequency.log_pgf(1 - fft.fft(transform[:, start : start + 32], down.size, axis=0)))
        transform[:, start : start + 32] = fft.ifft(block, axis=0)[:rows]
    return across.inverse(transform, columns) / damping


def by_recursion(frequency: Frequency, claim: Array) -> Array:
    """The same by Sundt (1999): g(x, y) = sum over (u, v) of (a + b u / x) f(u, v) g(x - u, y - v) for x > 0."""
    rule = frequency.recurrence()
    if not rule or len(rule.a) > 1 or rule.start or rule.a[0] < -0.67:
        raise ModelError(
            "the bivariate recursion needs a Poisson, negative binomial or binomial (p <= 0.4) count", "net_method"
        )
    (a,), (b,), (rows, columns) = rule.a, rule.b, claim.shape
    g = np.zeros((rows, 2 * columns))  # the left half is zeros, for the terms with v > y
    g[0, columns] = frequency.pgf(1 - claim[0, 0])
    if g[0, columns] < 1e-290:
        raise ModelError("the bivariate recursion cannot start at so large a mean count; use fft", "net_method")
    inverse = np.append(1 / (1 - a * claim[0, 0]), np.zeros(columns - 1))  # of 1 - a f(0, .), as a power series
    for y in range(1, columns):
        v = np.arange(1, y + 1)
        g[0, columns + y] = ((a + b * v / y) * claim[0, v]) @ g[0, columns + y - v] * inverse[0]
        inverse[y] = a * claim[0, v] @ inverse[y - v] * inverse[0]
    u, v = np.nonzero(claim[1:])
    u, masses, shifted = u + 1, claim[u + 1, v], np.lib.stride_tricks.sliding_window_view(g, columns, axis=1)
    for x in range(1, rows):
        tell("Bivariate recursion", x / rows)
        k = int(np.searchsorted(u, x, side="right"))
        g[x, columns:] = product(
            ((a + b * u[:k] / x) * masses[:k]) @ shifted[x - u[:k], columns - v[:k]], inverse, columns
        )
    return g[:, columns:]


@limits_allowed
def covariance(compound: ClaimSum, first: Ramp, second: Ramp, annual: Ramp, reach: float) -> Figure:
    """Cov(sum of first(X), annual(sum of second(X))), for an `annual` that is as good as flat past `reach`.

    It comes from E[first sum; second sum = j h] on three lattices, whose differences measure the error.
    """
    frequency, largest = count_of(compound), float(second(math.inf))
    if not reach or not first.terms:
        return Figure(0.0)
    unit = min(largest, reach)  # a claim that goes through a layer should fall on a point
    finest = unit * 2.0 ** round(math.log2(reach / _COVARIANCE_POINTS / unit))
    shifts, found = finest * np.array([0, -1, 1] if compound.severity.atomic.amounts.size > 1 else [0]), []
    for step in finest * np.array([1, 2, 4]):
        tell()
        count = math.ceil(reach / step) + 3
        cuts = np.append(crossings(second, step, count), first.corners)
        masses, means, times = (
            _multiples(compound) if isinstance(compound, Census) else (*slices(compound.severity, cuts), 1)
        )
        size = fft.next_fast_len(4 * count, real=True)
        tilted = TiltedFFT(size, 7.0 * size / count)
        places, shares = np.concatenate(spread(times * second(means) / step, count), axis=1)
        plain, weighted = (
            tilted.forward(np.bincount(places.astype(int), np.tile(w, 2) * shares, count + 1)[:count])
            for w in (masses, masses * times * first(means))
        )
        mean = frequency.moments.mean * float(masses @ (times * first(means)))
        centred = np.exp(frequency.log_slope(1 - plain)) * weighted - mean * np.exp(frequency.log_pgf(1 - plain))
        values = annual(step * np.arange(count) + shifts[:, None])
        found.append((values - values[:, -1:]) @ tilted.inverse(centred, count))
    # Two lattices can agree at an atom and both be wrong, but not for every small shift of the corners.
    error = max(4 * np.abs(found[0] - found[1]).max(), np.abs(found[1] - found[2]).max() / 2)
    return Figure(float(found[0][0]), float(error + 1e-11 * mean * values[0, -1]))
