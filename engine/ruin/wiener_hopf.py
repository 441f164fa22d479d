"""Ladder heights for renewal arrivals (Gruebel and Hermesmeier, 1999, section 4).

On a lattice, the transform F of claim less income factorises as 1 - F(z) = (1 - ascending(z)) (1 - descending(z)),
and the logarithm separates the two factors by the sign of the power of z.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.errors import ModelError
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import common_unit, cubic, multiples
from engine.progress import tell
from engine.ruin.ladder import Ladder, Ladders, adjustment
from engine.severity import Severity
from engine.severity.discretise import Discretised

_MAX_POINTS = 2**19


@limits_allowed
def ladders(claim: Severity, income: Severity) -> Ladders:
    """`income` is earned between claims. The estimates are from the finest lattices, and from coarser, shorter ones."""
    if not claim.pieces and not income.pieces:
        return _discrete(claim, income)
    margin = income.moments.mean - claim.moments.mean
    scale = min(float(law.isf(law.positive_mass / 2)) for law in (claim, income))
    reach = max(float(income.isf(1e-13)), 10 * income.moments.mean)
    reach = min(reach, max(400 * income.moments.mean, float(claim.isf(1e-3))))
    while float(income.excess(reach / 2)) > margin / 4:
        if (reach := 2 * reach) > 1e7 * scale:
            raise ModelError("has too heavy a tail for so small a loading", "waiting")
    # The factorisation sees claims only through their tail beyond a few waits, so they can be capped there.
    cap = min(
        claim.top,
        max(
            min(float(claim.isf(1e-13 * claim.positive_mass)), 100 * income.moments.mean),
            2 * min(reach, float(claim.isf(1e-9 * claim.positive_mass))),
        ),
    )
    capped = claim.mapped(Ramp.layer(0, cap)), income.mapped(Ramp.layer(0, reach))
    rate = adjustment(*capped) or 1 / cap
    period = max(4 * (cap + reach), 22 / rate)
    if period / _MAX_POINTS > min(income.moments.mean, claim.moments.mean / claim.positive_mass):
        raise ModelError(
            "cannot be resolved: the loading is too small, or claims and waits too unequal in scale", "waiting"
        )
    for _ in range(8):  # until the logarithm's coefficients no longer wrap round
        aliasing = _wrapped(_cepstrum(claim, income, max(scale / 16, period / 2**17), cap, reach, period)[0])
        if aliasing < 1e-7:
            break
        period *= 2
    step = max(scale / 400, period / _MAX_POINTS)
    unit = income.unit or claim.unit
    step = unit / 2 ** math.ceil(math.log2(unit / step) - 0.5) if unit and unit > 4 * step else step
    found = []
    for h, shorter in ((step, 1.0), (2 * step, 0.6)):
        ends = [end * (shorter if law.sf(end) > 1e-12 else 1.0) for law, end in ((claim, cap), (income, reach))]
        fine, coarse = (_factorise(claim, income, k * h, ends[0], ends[1], period) for k in (1, 2))
        found.append(_extrapolated(claim, margin, h, fine, coarse))
    # The coefficients decay geometrically, so a whole turn leaves far less than half a turn does.
    return Ladders(found, 2e-10 + aliasing**1.4 + _ties(claim, income))


def _cepstrum(
    claim: Severity, income: Severity, h: float, cap: float, reach: float, period: float
) -> tuple[Array, int, float]:
    """The coefficients of log((1 - F(z)) / (1 - 1/z)), the claims' number of lattice points, and the mean fall."""
    tell("Wiener-Hopf factorisation")
    size, count = fft.next_fast_len(int(period / h) + 64, real=True), int(cap / h) + 8
    up = Discretised(claim, h, "mean_preserving").tails(count)
    down = Discretised(income, h, "mean_preserving").tails(int(reach / h) + 8)
    z = np.exp(-2j * math.pi * np.arange(size // 2 + 1) / size)
    rises, falls = fft.rfft(up, size), np.conj(fft.rfft(down, size))
    return _logarithm(falls - z * rises * (1 - (1 - np.conj(z)) * falls), size), count, h * (down.sum() - up.sum())


def _logarithm(transform: Array, size: int) -> Array:
    return fft.irfft(np.log(np.abs(transform)) + 1j * np.unwrap(np.angle(transform)), size)


def _wrapped(cepstrum: Array) -> float:
    """What the coefficients still weigh half way round."""
    return float(np.abs(cepstrum[7 * cepstrum.size // 16 : 9 * cepstrum.size // 16]).sum())


def _atomic_steps(claim: Severity, income: Severity) -> tuple[float, Array, Array] | None:
    """The unit of claim less income when both are atoms, and those steps in that unit with their chances."""
    if not 0 < claim.amounts.size * income.amounts.size < 10**6:
        return None
    unit = common_unit(np.unique([amount for law in (claim, income) for amount in law.amounts if amount]))
    if unit is None or max(claim.amounts[-1], income.amounts[-1]) > _MAX_POINTS // 16 * unit:
        return None
    steps = np.rint(np.subtract.outer(claim.amounts, income.amounts) / unit).astype(int).ravel()
    span = int(np.gcd.reduce(steps)) or 1
    return unit * span, steps // span, np.outer(claim.masses, income.masses).ravel()


def _ties(claim: Severity, income: Severity) -> float:
    """The chance of returning exactly to a record by atoms alone, which the lattice for densities misplaces."""
    if (found := _atomic_steps(claim, income)) is None:
        return 0.0
    return abs(float(np.log(np.abs(1 - fft.fft(np.bincount(found[1] % _MAX_POINTS, found[2], _MAX_POINTS)))).mean()))


def _discrete(claim: Severity, income: Severity) -> Ladders:
    """The walk lives on a lattice, where the factorisation is exact."""
    if (found := _atomic_steps(claim, income)) is None:
        cause = "discrete waits with discrete claims need the claims and the premium of each wait on a common unit"
        raise ModelError(f"{cause}; give a round premium_rate", "waiting")
    (unit, steps, chances), size = found, 256
    offsets = np.arange(steps.min() + 1, steps.max() + 1)
    below = np.cumsum(np.bincount(steps - steps.min(), chances))[:-1]
    while True:
        tell("Wiener-Hopf factorisation")
        size = max(2 * size, 2 ** (8 * offsets.size).bit_length())
        cepstrum = _logarithm(fft.rfft(np.bincount(offsets % size, below - (offsets > 0), size)), size)
        if (aliasing := _wrapped(cepstrum)) < 1e-11 or size >= 8 * _MAX_POINTS:
            break
    cepstrum[0] = cepstrum[size // 2 :] = 0
    masses = np.maximum(-fft.irfft(np.exp(fft.rfft(cepstrum)))[1 : steps.max() + 1], 1e-300)
    height = Severity((), multiples(np.arange(1, masses.size + 1), unit), masses / masses.sum())
    return Ladders([(max(float(masses.sum()), 1e-15), height)], 1e-14 + aliasing)


def _factorise(
    claim: Severity, income: Severity, h: float, cap: float, reach: float, period: float
) -> tuple[float, Array]:
    """The chance of no ladder height, and the ladder's defective tail at 0, h, 2h, ..."""
    cepstrum, count, fall = _cepstrum(claim, income, h, cap, reach, period)
    size = cepstrum.size
    # Steps that return exactly to the record exist only on the lattice; half of them belong to each side.
    cepstrum[0] /= 2
    cepstrum[size // 2 :] = 0
    factor = np.exp(fft.rfft(cepstrum))
    escape, masses = float(factor[0].real), -fft.irfft(factor, size)[1 : count + 8]
    at_halves = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    tail = cubic(at_halves, np.arange(count + 2) - 0.5)
    tail[0] = 1 - escape
    # What the cap cut off returns through the renewal density of the descending ladder.
    beyond = float(claim.excess(count * h)) * escape / fall
    return escape - beyond, tail + beyond


def _extrapolated(
    claim: Severity, margin: float, h: float, fine: tuple[float, Array], coarse: tuple[float, Array]
) -> tuple[float, Severity]:
    escape = (4 * fine[0] - coarse[0]) / 3
    count = min(coarse[1].size, fine[1].size // 2) - 4
    tail = (4 * fine[1][: 2 * count : 2] - coarse[1][:count]) / 3
    if not escape > 0:
        raise ModelError("is too small for the factorisation to resolve", "loading")
    if escape > 1 - 1e-10:  # lost in rounding, so that only its size can be given
        return 1e-11, Severity.of(Ladder(claim, 1 / claim.moments.mean))
    density = escape / margin  # of the descending ladder points, far from the start
    if claim.sf(2 * h * count) > 1e-12:
        tail = tail[: count // 2]  # near the cap the table is not that of the whole claim
    y = 2 * h * np.arange(tail.size)
    table = tail / density - claim.excess(y)
    left = float(claim.sf(y[-3]))
    ratio = table[-3] / left if left > 1e-11 else 0.0
    return 1 - escape, Severity.of(Ladder(claim, density / (1 - escape), 2 * h, table, ratio))
