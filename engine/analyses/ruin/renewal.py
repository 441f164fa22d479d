"""The renewal function m(t) = E[number of claims up to t], whose transform is f / (s (1 - f)).

Split the waits' transform as f = a + c, into atoms and a continuous part. Then

    f / (1 - f) = a / (1 - a) + c + c (1 / ((1 - f) (1 - a)) - 1)

The first term counts the claims reached by atoms alone, and is a staircase. It is exact on the atoms' own lattice,
and is otherwise listed; paths too many to list are bracketed. The second is a distribution function. The third is
continuous, and is inverted by a Fourier series.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.analyses.ruin.paths import Points, follow
from engine.core.figure import Figure
from engine.core.progress import tell
from engine.methods.auto.clusters import Clusters
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.independent_sum import IndependentSum
from engine.model.severity import Severity
from engine.model.severity.discretise import Discretised
from engine.model.severity.transform import claim_drop
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.sequences import index_below
from engine.numerics.series import ALIASING, CENTRE, FIRST_TERMS, Series, contour
from engine.numerics.tilted_fft import TiltedFFT

_MAX_TERMS = 2**16  # of the series: about 0.1 s
_MAX_POINTS = 2**18  # of a lattice: about 0.1 s
_DRAWN_POINTS = 2**11  # more than a chart has pixels
_PADDING, _DAMPING = 6, 32  # a period of 6 lattices wraps exp(-32) round, and magnifies rounding 200 times
_LATTICE_ERROR = 1e-11  # what the two leave, relative to the count
_IN_STEP = 0.2  # of an atom: a shorter wait turns its rhythm's phase by little more than a radian
_RARE = 23.0  # exp(-this) = 1e-10 is a chance too small to matter


@limits_allowed
def renewal_function(waiting: Severity, time: float, digits: int = 6) -> Figure:
    if time <= 0 or time * TIE < waiting.bottom:
        instant = 1 / waiting.positive_mass - 1
        return Figure(instant, 4 * EPS * (1 + instant) / waiting.positive_mass if instant else 0.0)
    atomic = _by_atoms(waiting, time, digits) if waiting.amounts.size else Figure(0.0)
    rest = _by_series(waiting, time, digits, atomic.value) if waiting.pieces else Figure(0.0)
    return (atomic + rest).positive


@limits_allowed
def drawn_renewals(waiting: Severity, times: Array) -> Array:
    """At increasing times, for drawing only."""
    step = times[-1] / _DRAWN_POINTS
    counts = _counts(waiting, 0.0, step, _DRAWN_POINTS + 1)
    return np.interp(times / step, np.arange(counts.size + 1) - 0.5, np.append(1 / waiting.positive_mass - 1, counts))


def _by_series(waiting: Severity, time: float, digits: int, counted: float) -> Figure:
    period, moments, mass = time / CENTRE, waiting.moments, waiting.continuous_mass
    # Regular waits keep their rhythm for about 1 / cv^2 claims, and atoms keep theirs until a continuous wait comes
    # that is long enough to break it. The series must be long enough to hear it.
    claims, longest = time / moments.mean, float(waiting.amounts.max(initial=0.0))
    breaking = float(waiting.continuous.sf(_IN_STEP * longest))
    rhythm = claims * moments.variance < 2 * moments.mean**2 or (longest and claims * breaking < _RARE)
    needed = 6 * period / moments.mean if rhythm else 0
    # So do narrow humps of their density, however far apart.
    needed = max(needed, Clusters(IndependentSum([Compound(Poisson(claims), waiting)])).terms(time, period))
    terms = min(max(FIRST_TERMS, 2 ** math.ceil(math.log2(max(needed, 1)))), _MAX_TERMS)
    while True:
        s = contour(period, terms)
        smooth, atomic = (claim_drop(part, period, terms) for part in (waiting.continuous, waiting.atomic))
        drop = smooth + atomic
        transform = (mass - smooth) * (1 / (drop * (mass + atomic)) - 1) / s
        rest = Series(period, transform, 4 * EPS * np.abs(drop[0] / s[0] / drop**2))(time)
        value = float(waiting.continuous.cdf(time)) + rest.value
        error = rest.error + 20 * ALIASING * (1 + value) + 0.5 * (needed > terms)
        if terms >= _MAX_TERMS or rest.truncation <= max(0.25 * 10.0**-digits * (counted + value), rest.rounding):
            return Figure(value, error)
        terms *= 4 if terms < _MAX_TERMS // 2 else 2


def _by_atoms(waiting: Severity, time: float, digits: int) -> Figure:
    atoms, lost = Severity((), waiting.amounts, waiting.masses), waiting.continuous_mass
    points = _MAX_POINTS >> 2 * min(max(6 - digits, 0), 3)
    unit = waiting.unit if waiting.atomic.amounts.size else time
    if unit and time < points * unit:
        value = float(_counts(atoms, lost, unit, int(index_below(time, unit)) + 1)[-1])
        return Figure(value, _LATTICE_ERROR * (1 + value))

    mean, largest = float(atoms.masses @ atoms.amounts / atoms.masses.sum()), float(atoms.amounts[-1])
    least = 10.0 ** -(digits + 6)  # a million paths of this chance are within the digits
    steps = Points(atoms.amounts, atoms.masses)
    followed, left, _ = follow(time, steps, min(largest, time), lambda now: now.weights / least, 4 * points)
    listed = float(followed.weights.sum() + left.weights.sum()) - 1
    # Wald's identity and Lorden's inequality bound the claims that are still to come.
    low = np.maximum(left.places / mean - 1, 0) * (lost == 0)
    high = left.places / mean + atoms.moments.variance / mean**2
    if left.weights @ (high - low) > 0.25 * 10.0**-digits * listed:
        below, above = _bracket(atoms, lost, left.places, points)
        low, high = np.maximum(low, below), np.minimum(high, above)
    value = listed + float(left.weights @ (low + high)) / 2
    return Figure(value, abs(float(left.weights @ (high - low))) / 2 + 2 * math.exp(-_RARE) * (1 + value))


def _bracket(atoms: Severity, lost: float, times: Array, points: int) -> tuple[Array, Array]:
    """Counts on a lattice a little before and a little after each time.

    The lattice moves each wait by less than a step, with mean zero, so Hoeffding's inequality bounds the moves' sum.
    """
    step, moments = max(float(times.max()), atoms.moments.mean) / points, atoms.moments
    usual, spare = points * step / moments.mean, _RARE * (1 + moments.variance / moments.mean**2)
    most = usual + spare + math.sqrt(spare * (spare + 2 * usual))  # waits that fit, by Chernoff's bound
    moved = min(math.ceil(math.sqrt(_RARE * most / 2)) + 1, points)
    counts = np.append(0, _counts(atoms, lost, step, points + moved + 2))
    cells = (times / step).astype(np.int64) + 1
    if moved == points:
        return np.zeros(times.size), np.full(times.size, 1 / lost if lost else math.inf)
    return counts[np.maximum(cells - moved, 0)], counts[cells + moved]


def _counts(waits: Severity, lost: float, step: float, points: int) -> Array:
    """m at so many points, for waits on a lattice that keeps their mean. With chance `lost` a wait never ends."""
    tell()
    tilted = TiltedFFT(fft.next_fast_len(_PADDING * points + 16, real=True), _DAMPING)
    gap = tilted.one_minus_z()
    drop = lost + gap * tilted.forward(Discretised(waits, step, "mean_preserving").tails(points))
    tell()
    return tilted.inverse((1 / drop - 1) / gap, points)
