"""The joint distribution, on a lattice, of the year's totals of two functions of the same claims.

An example is what a layer pays of each claim, and what it leaves. `joint_claim` puts the two functions of one claim on
a lattice in two dimensions, with the masses f(u, v). `by_transform` and `by_recursion` are two ways to turn those into
the masses g(x, y) of the two totals, which `JointLatticeSum` then uses. `covariance` needs only one dimension, and
gives `TowerForm` the variance of a loss with annual terms.

A census is a list of lives, each of which claims at most once. It is served as a compound Poisson sum of whole
multiples of its amounts, some of whose masses are negative (De Pril, 1986).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.core.figure import Figure
from engine.core.progress import report_progress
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

# The tilt of the FFT in each dimension. It leaves aliasing of 1e-9, and rounding that stays below that.
_TILT = 21.0
# The columns that are transformed at once, between which the work can be stopped.
_COLUMNS_AT_ONCE = 32
# A position within this many steps of a lattice point is put on it.
_ON_POINT = 1e-9
# The least coefficient a for which the recursion is stable. It is that of a binomial count with p = 0.4.
_LEAST_STABLE_A = -0.67
# The least g(0, 0) from which the recursion can start without underflow.
_LEAST_START = 1e-290
# The points of the finest lattice for a covariance, which give about eight digits.
_COVARIANCE_POINTS = 2**14
# The logarithm of the factor by which that lattice's tilt magnifies rounding at its last point.
_COVARIANCE_LOG_GROWTH = 7.0


class _DiscreteClaim(NamedTuple):
    """A claim as some `masses` on `amounts`. Each stands for so many `multiples` of a claim of that amount."""

    masses: Array
    amounts: Array
    multiples: Array


class PointShares(NamedTuple):
    """For each of some positions, the index of one lattice point, and the share of its mass that goes there."""

    points: Array
    shares: Array


def serves(compound: AnyCompound) -> bool:
    """Return whether the claims have a form that these lattices can take. A census with a likely life has none."""
    return not isinstance(compound, Census) or not compound.likely.size


def count_of(compound: ClaimSum) -> Frequency:
    """Return the law of the number of claims that goes with `joint_claim`."""
    return Poisson(-compound.log_zero) if isinstance(compound, Census) else compound.collective.frequency


def shares_of_points(positions: Array, count: int, variances: Array | None = None) -> list[PointShares]:
    """Return how to share a mass at each position between the two lattice points round it, so as to keep its mean.

    Positions are in steps. The point `count` takes all that is off the lattice. If the masses are to have some
    `variances` too, a third point gets a small share, which may be negative.
    """
    positions = np.minimum(positions, count)
    positions = np.where(np.abs(positions - np.rint(positions)) < _ON_POINT, np.rint(positions), positions)
    below, share = np.divmod(positions, 1.0)
    first, second, third = (np.minimum(below + k, count).astype(int) for k in range(3))
    if variances is None:
        return [PointShares(first, 1 - share), PointShares(second, share)]
    third_share = np.where(below + 2 < count, (variances + share * (share - 1)) / 2, 0.0)
    return [
        PointShares(first, 1 - share + third_share),
        PointShares(second, share - 2 * third_share),
        PointShares(third, third_share),
    ]


def joint_claim(
    compound: ClaimSum,
    ramps: tuple[Ramp, Ramp],
    steps: tuple[float, float],
    shape: tuple[int, int],
    keep_variance: bool = False,
) -> Array:
    """Return the masses f(u, v) of two functions, the `ramps`, of one claim, on a lattice with these `steps`.

    The result has a row and a column more than the `shape`, which hold what is off the lattice. `keep_variance` is for
    a second step so coarse that sharing masses between two points would add too much to the claim's variance.
    """
    row_ramp, column_ramp = ramps
    row_step, column_step = steps
    rows, columns = shape
    if isinstance(compound, Census):
        claim = _claim_of_census(compound)
        variances = np.zeros(claim.masses.size)
    else:
        severity = compound.severity
        cuts = _sorted_cuts(_crossings(row_ramp, row_step, rows), _crossings(column_ramp, column_step, columns))
        sliced = _sliced_claim(severity.continuous, cuts)
        # The first slice is no part of the density, and the atoms take its place.
        masses = np.append(sliced.masses[1:], severity.masses)
        claim = _DiscreteClaim(masses, np.append(sliced.amounts[1:], severity.amounts), sliced.multiples)
        # A slice has the variance of a uniform law. The last, unbounded slice and the atoms have none.
        variances = np.append(np.diff(column_ramp(cuts) / column_step) ** 2 / 12, np.zeros(1 + severity.masses.size))
    row_positions = claim.multiples * row_ramp(claim.amounts) / row_step
    column_positions = claim.multiples * column_ramp(claim.amounts) / column_step
    column_shares = shares_of_points(column_positions, columns, variances if keep_variance else None)
    joint = np.zeros((rows + 1, columns + 1))
    for row, row_share in shares_of_points(row_positions, rows):
        for column, column_share in column_shares:
            np.add.at(joint, (row, column), claim.masses * row_share * column_share)
    return joint


@limits_allowed
def by_transform(frequency: Frequency, claim: Array) -> Array:
    """Return the masses g of the totals on the lattice of the `claim`'s masses f, by a tilted two-dimensional FFT."""
    rows, columns = claim.shape
    down, across = (TiltedFFT(fft.next_fast_len(2 * count, real=True), _TILT) for count in claim.shape)
    damping = down.damping(rows)[:, None]
    report_progress()
    transform = across.forward(claim * damping)
    for start in range(0, across.terms, _COLUMNS_AT_ONCE):
        report_progress()
        block = slice(start, start + _COLUMNS_AT_ONCE)
        of_totals = np.exp(frequency.log_pgf_of_drop(1 - fft.fft(transform[:, block], down.size, axis=0)))
        transform[:, block] = fft.ifft(of_totals, axis=0)[:rows]
    return across.inverse(transform, columns) / damping


def by_recursion(frequency: Frequency, claim: Array) -> Array:
    """Return the same masses by Sundt's (1999) recursion, for a count with P(N = n) = (a + b / n) P(N = n - 1).

    For x > 0, g(x, y) is the sum over (u, v) of (a + b u / x) f(u, v) g(x - u, y - v). The terms with u = 0 hold row x
    itself. Solving for that row divides the other terms, as a power series in y, by 1 - a f(0, .).
    """
    rule = frequency.recurrence()
    if not rule or len(rule.a) > 1 or rule.start or rule.a[0] < _LEAST_STABLE_A:
        raise ModelError(
            "the bivariate recursion needs a Poisson, negative binomial or binomial (p <= 0.4) frequency", "net_method"
        )
    (a,) = rule.a
    (b,) = rule.b
    rows, columns = claim.shape
    g = np.zeros((rows, 2 * columns))  # the left half stays zero, for the terms with v > y
    g[0, columns] = frequency.pgf(1 - claim[0, 0])
    if g[0, columns] < _LEAST_START:
        raise ModelError("the bivariate recursion cannot start at so large a mean claim count; use fft", "net_method")

    # The first row follows Panjer's recursion in y. The same loop finds the power series of 1 / (1 - a f(0, .)).
    reciprocal = np.append(1 / (1 - a * claim[0, 0]), np.zeros(columns - 1))
    for y in range(1, columns):
        v = np.arange(1, y + 1)
        g[0, columns + y] = ((a + b * v / y) * claim[0, v]) @ g[0, columns + y - v] * reciprocal[0]
        reciprocal[y] = a * claim[0, v] @ reciprocal[y - v] * reciprocal[0]

    u, v = np.nonzero(claim[1:])
    u = u + 1
    masses = claim[u, v]
    shifted_rows = np.lib.stride_tricks.sliding_window_view(g, columns, axis=1)
    for x in range(1, rows):
        report_progress("Bivariate recursion", x / rows)
        k = int(np.searchsorted(u, x, side="right"))  # the number of masses with u <= x
        from_earlier_rows = ((a + b * u[:k] / x) * masses[:k]) @ shifted_rows[x - u[:k], columns - v[:k]]
        g[x, columns:] = product(from_earlier_rows, reciprocal, columns)
    return g[:, columns:]


@limits_allowed
def covariance(compound: ClaimSum, first: Ramp, second: Ramp, annual: Ramp, reach: float) -> Figure:
    """Return Cov(A, annual(B)), where A and B are the year's totals of the `first` and `second` functions of a claim.

    The function `annual` must be as good as flat past `reach`. The covariance is the sum over the lattice points y of
    annual(y) E[A - E[A]; B = y]. It is found on three lattices, whose differences measure the error.
    """
    if not reach or not first.terms:
        return Figure(0.0)
    unit = min(float(second(math.inf)), reach)  # a claim that goes through a layer should fall on a point
    finest = unit * 2.0 ** round(math.log2(reach / _COVARIANCE_POINTS / unit))
    # Two lattices can agree at an atom and both be wrong, but not for every small shift of the corners.
    shifts = finest * np.array([0, -1, 1] if compound.severity.atomic.amounts.size > 1 else [0])
    estimates = []
    for step in finest * np.array([1, 2, 4]):
        report_progress()
        count = math.ceil(reach / step) + 3
        mean, deviations = _deviations_on_lattice(compound, first, second, step, count)
        values = annual(step * np.arange(count) + shifts[:, None])
        # Taking off a constant changes no covariance, and makes the function zero past the lattice.
        estimates.append((values - values[:, -1:]) @ deviations)
    fine, middle, coarse = estimates
    error = max(4 * np.abs(fine - middle).max(), np.abs(middle - coarse).max() / 2)
    rounding = 1e-11 * mean * values[0, -1]
    return Figure(float(fine[0]), float(error + rounding))


def _deviations_on_lattice(
    compound: ClaimSum, first: Ramp, second: Ramp, step: float, count: int
) -> tuple[float, Array]:
    """Return E[A], and E[A - E[A]; B = y] at `count` lattice points y, for the totals A and B of `covariance`.

    With P the count's generating function, E[A z^B] = P'(E[z^second(X)]) E[first(X) z^second(X)].
    """
    frequency = count_of(compound)
    if isinstance(compound, Census):
        masses, amounts, multiples = _claim_of_census(compound)
    else:
        cuts = _sorted_cuts(_crossings(second, step, count), np.array(first.corners))
        masses, amounts, multiples = _sliced_claim(compound.severity, cuts)
    size = fft.next_fast_len(4 * count, real=True)
    tilted = TiltedFFT(size, _COVARIANCE_LOG_GROWTH * size / count)
    points, shares = np.concatenate(shares_of_points(multiples * second(amounts) / step, count), axis=1)

    def transform_of(weights: Array) -> Array:
        return tilted.forward(np.bincount(points.astype(int), np.tile(weights, 2) * shares, count + 1)[:count])

    drop = 1 - transform_of(masses)
    weighted = transform_of(masses * multiples * first(amounts))
    mean = frequency.moments.mean * float(masses @ (multiples * first(amounts)))
    centred = np.exp(frequency.log_slope(drop)) * weighted - mean * np.exp(frequency.log_pgf_of_drop(drop))
    return mean, tilted.inverse(centred, count)


def _crossings(ramp: Ramp, step: float, count: int) -> Array:
    """Return the claim sizes at which a ramp has a corner or passes a lattice point."""
    return np.append(ramp.last_at(step * np.arange(count + 1)), ramp.corners)


def _sorted_cuts(*claim_sizes: Array) -> Array:
    """Return zero and the finite ones of some claim sizes, in order and without repeats."""
    cuts = np.concatenate(claim_sizes)
    return np.unique(np.append(0, cuts[np.isfinite(cuts)]))


def _sliced_claim(severity: Severity, cuts: Array) -> _DiscreteClaim:
    """Return a claim in which the mass between each two neighbouring cuts stands at its mean.

    The first slice is the claims of zero, and the last is those past the last cut.
    """
    tails = severity.sf(cuts)
    widths = np.diff(cuts)
    masses = -np.diff(tails)
    offsets = np.clip((np.diff(severity.limited(cuts)) - widths * tails[1:]) / np.maximum(masses, 1e-300), 0, widths)
    mean_of_last = cuts[-1] + min(float(severity.excess(cuts[-1])) / max(tails[-1], 1e-300), 1e100)
    return _DiscreteClaim(
        masses=np.concatenate([[1 - tails[0]], masses, tails[-1:]]),
        amounts=np.concatenate([[0], cuts[:-1] + offsets, [mean_of_last]]),
        multiples=np.ones(1),
    )


def _claim_of_census(census: Census) -> _DiscreteClaim:
    """Return the claim whose compound sum, with the count that `count_of` gives, is the total of a census."""
    indices, multiples, rates = census.multiples
    return _DiscreteClaim(rates / -census.log_zero, census.severity.amounts[indices], multiples)
