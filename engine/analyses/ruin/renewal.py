"""The renewal function m(t), the expected number of claims up to a time t when the waits between them are independent.

The ruin analysis reports it when a study gives a law of waiting times. If f is the Laplace transform of a wait, that
of m is f / (s (1 - f)). Split f = a + c into the part from atoms (waits with a probability of their own) and the
continuous part. Then

    f / (1 - f) = a / (1 - a) + c + c (1 / ((1 - f) (1 - a)) - 1)

The first term counts the claims reached by atoms alone, and is a staircase. It is exact on the atoms' own lattice if
they have one. Otherwise their sums are enumerated, and those too many to enumerate are bracketed. The second term is a
distribution function. The third is continuous, and is inverted by a Fourier series.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.analyses.ruin.atomic_paths import WeightedPoints, follow_atomic_paths
from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.methods.auto.clusters import Clusters
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.independent_sum import IndependentSum
from engine.model.severity import Severity
from engine.model.severity.discretise import Discretised
from engine.model.severity.transform import claim_drop
from engine.numerics import EPS, TIE_RATIO, Array, limits_allowed
from engine.numerics.sequences import index_below
from engine.numerics.series import ALIASING, CENTRE, FIRST_TERMS, Series, contour
from engine.numerics.tilted_fft import TiltedFFT

# The most terms of the series: about 0.1 s.
_MOST_TERMS = 2**16
# The most points of a lattice: about 0.1 s.
_MOST_POINTS = 2**18
# The points of the lattice for a chart, which are more than it has pixels.
_CHART_POINTS = 2**11
# An FFT's period, in lengths of the lattice. With the tilt below, rounding is magnified 200 times.
_FFT_PADDING = 6
# What wraps round that period is damped by exp(-this).
_FFT_TILT = 32
# What that wrapping and rounding leave, relative to the count.
_LATTICE_ERROR = 1e-11
# A wait shorter than this share of an atom turns the phase of the atom's period by little more than a radian.
_IN_PHASE_SHARE = 0.2
# exp(-this) = 1e-10 is a chance too small to matter.
_NEGLIGIBLE_EXPONENT = 23.0


@limits_allowed
def renewal_function(waiting: Severity, time: float, digits: int = 6) -> Figure:
    """Return m(time) with its error, aiming at so many significant digits."""
    if time <= 0 or time * TIE_RATIO < waiting.bottom:
        at_once = 1 / waiting.positive_mass - 1  # the claims that follow waits of zero
        return Figure(at_once, 4 * EPS * (1 + at_once) / waiting.positive_mass if at_once else 0.0)
    atomic = _atomic_term(waiting, time, digits) if waiting.amounts.size else Figure(0.0)
    continuous = _continuous_terms(waiting, time, digits, atomic.value) if waiting.pieces else Figure(0.0)
    return (atomic + continuous).positive


@limits_allowed
def renewal_curve(waiting: Severity, times: Array) -> Array:
    """Return m at increasing times, well enough for a chart."""
    step = times[-1] / _CHART_POINTS
    counts = _lattice_counts(waiting, 0.0, step, _CHART_POINTS + 1)
    at_once = 1 / waiting.positive_mass - 1
    return np.interp(times / step, np.arange(counts.size + 1) - 0.5, np.append(at_once, counts))


def _continuous_terms(waiting: Severity, time: float, digits: int, atomic_count: float) -> Figure:
    """Return the second and third terms. The digits are judged against their sum with the first, `atomic_count`."""
    period = time / CENTRE
    mass = waiting.continuous_mass
    needed_terms = _terms_to_resolve(waiting, time, period)
    terms = min(max(FIRST_TERMS, 2 ** math.ceil(math.log2(max(needed_terms, 1)))), _MOST_TERMS)
    while True:
        s = contour(period, terms)
        # A "drop" is the mass of a part less its transform, computed without cancellation.
        continuous_drop = claim_drop(waiting.continuous, period, terms)
        atomic_drop = claim_drop(waiting.atomic, period, terms)
        one_minus_f = continuous_drop + atomic_drop
        transform = (mass - continuous_drop) * (1 / (one_minus_f * (mass + atomic_drop)) - 1) / s
        rounding = 4 * EPS * np.abs(one_minus_f[0] / s[0] / one_minus_f**2)
        third_term = Series(period, transform, rounding)(time)
        value = float(waiting.continuous.cdf(time)) + third_term.value
        error = third_term.error + 20 * ALIASING * (1 + value)
        if needed_terms > terms:
            error += 0.5  # a staircase that the series cannot resolve is up to half a claim from a smooth curve
        allowed = max(0.25 * 10.0**-digits * (atomic_count + value), third_term.rounding)
        if terms >= _MOST_TERMS or third_term.truncation <= allowed:
            return Figure(value, error)
        terms *= 4 if terms < _MOST_TERMS // 2 else 2


def _terms_to_resolve(waiting: Severity, time: float, period: float) -> float:
    """Return the length that a series needs to resolve any oscillation that is left in m at this time.

    Regular waits stay in phase for about 1 / cv^2 claims. Atoms stay in phase until a continuous wait comes that is
    long enough to break it. Narrow humps in the density of the waits also make m oscillate, however far apart they are.
    """
    moments = waiting.moments
    claims = time / moments.mean
    longest_atom = float(waiting.amounts.max(initial=0.0))
    chance_of_break = float(waiting.continuous.sf(_IN_PHASE_SHARE * longest_atom))
    regular_in_phase = claims * moments.variance < 2 * moments.mean**2
    atoms_in_phase = longest_atom and claims * chance_of_break < _NEGLIGIBLE_EXPONENT
    for_phase = 6 * period / moments.mean if regular_in_phase or atoms_in_phase else 0
    for_humps = Clusters(IndependentSum([Compound(Poisson(claims), waiting)])).terms(time, period)
    return max(for_phase, for_humps)


def _atomic_term(waiting: Severity, time: float, digits: int) -> Figure:
    """Return the expected number of claims up to this time that are reached by atomic waits alone."""
    atoms = Severity((), waiting.amounts, waiting.masses)
    missing_mass = waiting.continuous_mass
    points = _MOST_POINTS // 4 ** min(max(6 - digits, 0), 3)
    unit = waiting.unit if waiting.atomic.amounts.size else time
    if unit and time < points * unit:
        count = float(_lattice_counts(atoms, missing_mass, unit, int(index_below(time, unit)) + 1)[-1])
        return Figure(count, _LATTICE_ERROR * (1 + count))

    # Each position of a path is the time that is left after one more claim.
    least_chance = 10.0 ** -(digits + 6)  # a million paths of this chance are within the digits
    followed, unfollowed, _ = follow_atomic_paths(
        start=time,
        increments=WeightedPoints(atoms.amounts, atoms.masses),
        scale=min(float(atoms.amounts[-1]), time),
        importance=lambda reached: reached.weights / least_chance,
        work=4 * points,
    )
    enumerated = float(followed.weights.sum() + unfollowed.weights.sum()) - 1
    # Wald's identity and Lorden's inequality bound the claims that are still to come after an unfollowed position.
    times_left, chances = unfollowed
    mean = float(atoms.masses @ atoms.amounts / atoms.masses.sum())
    low = np.zeros(times_left.size) if missing_mass else np.maximum(times_left / mean - 1, 0)
    high = times_left / mean + atoms.moments.variance / mean**2
    if chances @ (high - low) > 0.25 * 10.0**-digits * enumerated:
        lattice_low, lattice_high = _lattice_bounds(atoms, missing_mass, times_left, points)
        low = np.maximum(low, lattice_low)
        high = np.minimum(high, lattice_high)
    count = enumerated + float(chances @ (low + high)) / 2
    return Figure(count, abs(float(chances @ (high - low))) / 2 + 2 * math.exp(-_NEGLIGIBLE_EXPONENT) * (1 + count))


def _lattice_bounds(atoms: Severity, missing_mass: float, times: Array, points: int) -> tuple[Array, Array]:
    """Return bounds below and above on m at each time: its values on a lattice a little before and a little after.

    The lattice moves each wait by less than a step, with mean zero, so Hoeffding's inequality bounds the moves' sum.
    """
    moments = atoms.moments
    step = max(float(times.max()), moments.mean) / points
    mean_waits = points * step / moments.mean
    margin = _NEGLIGIBLE_EXPONENT * (1 + moments.variance / moments.mean**2)
    most_waits = mean_waits + margin + math.sqrt(margin * (margin + 2 * mean_waits))  # by Chernoff's bound
    shift = min(math.ceil(math.sqrt(_NEGLIGIBLE_EXPONENT * most_waits / 2)) + 1, points)
    counts = np.append(0, _lattice_counts(atoms, missing_mass, step, points + shift + 2))
    cells = (times / step).astype(np.int64) + 1
    if shift == points:
        return np.zeros(times.size), np.full(times.size, 1 / missing_mass if missing_mass else math.inf)
    return counts[np.maximum(cells - shift, 0)], counts[cells + shift]


def _lattice_counts(waits: Severity, missing_mass: float, step: float, points: int) -> Array:
    """Return m at the first so many multiples of a step, for waits put on that lattice in a way that keeps their mean.

    With the chance `missing_mass` a wait never ends.
    """
    report_progress()
    tilted = TiltedFFT(fft.next_fast_len(_FFT_PADDING * points + 16, real=True), _FFT_TILT)
    one_minus_z = tilted.one_minus_z()
    one_minus_f = missing_mass + one_minus_z * tilted.forward(Discretised(waits, step, "mean_preserving").tails(points))
    report_progress()
    return tilted.inverse((1 / one_minus_f - 1) / one_minus_z, points)
