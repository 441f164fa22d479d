"""Ruin within a time, by inverting its Laplace transform in both the capital and the time.

With kappa, S and rho(delta) as in `process`, the transform of psi(u, t) at (z, delta) is

    rate (S(z) - S(rho)) / (delta (delta - kappa(z)))

and that of psi(0, t) is rate S(rho) / (premium delta). Each variable has its own filtered Fourier series, whose period
suits the point asked for. So the work depends neither on the number of claims nor on the weight of their tail.

Atoms of the claims put corners in psi: where the capital is a sum of them, and where the capital with the premium
earned is. The sharpest of the first kind are those of -(rate / premium) (1 - psi(0, t)) E[min(X, u)], which is taken
out of the series. Those of the second kind can be too close together for a series to notice, so a longer one listens
for them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.horizon.process import Process, Roots, lundberg_roots
from engine.core.figure import Figure
from engine.core.progress import tell
from engine.methods.auto.clusters import Clusters
from engine.model.independent_sum import IndependentSum
from engine.model.severity.transform import claim_drop, survival_transform
from engine.numerics import EPS, Array
from engine.numerics.series import ALIASING, DAMPING, USABLE, Evaluation, Series, contour, filter_at, filters

# The ratio between one period and the next. Rounding is magnified in both variables, so one range is kept short.
_CAPITAL_RATIO, _TIME_RATIO = math.sqrt(2), 2.0
_MOST_PAIRS, _MOST_TERMS = 2**20, 2**12  # of terms in all and in one variable: 32 MB and about 0.1 s
_LISTENING_TERMS = 2**14  # which tell apart the totals of up to about 10,000 equal claims
_RIPPLE = 2.0  # the corners of ruin are fewer than those that are listened for, but do not fall in step with them
_UNEVEN = 4.0  # ruin leaves more of the paths that are a whole claim above zero than of those that are just above it
_BLURRED = 35.0  # expected continuous claims, past which a total of atoms alone has a chance of under 1e-15
_ALIASED = 4 * ALIASING  # once in each variable, and once for each transform of the claims, which is cut off
_RESOLVED = 0.1  # of the capital: a corner is taken out only if more premium than this is earned, which is its width


class Terms(NamedTuple):
    capital: int
    time: int


class DoubleSeries:
    def __init__(self, process: Process, first_terms: int) -> None:
        self._process, self._first = process, Terms(first_terms, first_terms)
        self._scattered = process.claim.amounts.size > 0
        self._served: dict[tuple[float, float], Terms] = {}  # neighbours usually need as many
        # No cache refers to its owner, or tens of megabytes would wait for the garbage collector.
        self._roots = roots = lru_cache(maxsize=64)(
            lambda period, terms: lundberg_roots(process, contour(period, terms))
        )
        self._pairs = lru_cache(maxsize=3)(
            lambda period, duration, terms: _Pairs(
                process, period, terms.capital, duration, roots(duration, terms.time)
            )
        )
        drop = lru_cache(maxsize=4)(lambda period: claim_drop(process.claim, period, _LISTENING_TERMS))
        self._listener = lru_cache(maxsize=2)(partial(_listeners, process, drop))

    def probability(self, capital: float, time: float, tolerance: float) -> Figure:
        """With more terms until it is within a relative tolerance, or no more would help."""
        periods = _period(capital, _CAPITAL_RATIO), _period(time, _TIME_RATIO)
        terms = self._served.get(periods, self._first)
        while True:
            across, in_time = self._evaluate(capital, time, terms)
            along = in_time(time, self._scattered)
            unheard = self._unheard(capital, time, terms, abs(float(in_time.slope().value(time))))
            slow = [float(across.truncation) + unheard * bool(capital), float(along.truncation) + unheard]
            floor = float(across.rounding + across.aliasing) + _ALIASED
            error = float(across.truncation + along.truncation) + unheard + floor
            if error <= max(tolerance * across.value, 2 * floor) or not (more := _more(terms, slow)):
                return Figure(float(across.value), error)
            self._served[periods] = terms = more

    def drawn(self, capital: float, time: float) -> Figure:
        """From the first terms, with a rough error."""
        across, in_time = self._evaluate(capital, time, self._first)
        return Figure(float(across.value), float(across.error + in_time(time).truncation) + _ALIASED)

    def _evaluate(self, capital: float, time: float, terms: Terms) -> tuple[Evaluation, Series]:
        """By the series in the capital. That in the time has the rest of the error."""
        tell()
        process, period = self._process, _period(time, _TIME_RATIO)
        roots = self._roots(period, terms.time)
        factor = process.rate / process.premium / contour(period, terms.time)
        bare = Series(period, factor * roots.transform, np.abs(factor) * roots.noise)
        if not capital:
            return bare(time)._replace(truncation=0.0), bare
        pairs = self._pairs(_period(capital, _CAPITAL_RATIO), period, terms)
        corner = (
            process.rate / process.premium * (1 - bare.value(time)) * (process.premium * time > _RESOLVED * capital)
        )
        across = pairs.across(time, float(corner))(capital, self._scattered)
        limited = corner * process.claim.limited(np.array([capital, capital + pairs.period]))
        taken = Evaluation(-limited[0], 0.0, _ALIASED * abs(limited[1]), 8 * EPS * abs(limited[0]))
        return across.plus(taken), pairs.along(capital)

    def _unheard(self, capital: float, time: float, terms: Terms, rise: float) -> float:
        """`rise` is the slope of psi in time. It is what earlier ruin leaves of the rate at which claims carry their
        total past the capital and the premium earned, and so tells how much it leaves of the corners."""
        process, model = self._process, IndependentSum([self._process.claims_by(time)])
        claim, end, origin = process.claim, capital + process.premium * time, model.floor[0]
        stepped = claim.amounts.size and process.rate * time * claim.continuous_mass < _BLURRED
        if end <= origin or not (stepped or Clusters(model).terms(end, end) > 1):
            return 0.0
        period = _period(end - origin, _TIME_RATIO)
        pitches = _period(capital, _CAPITAL_RATIO) / terms.capital, _period(time, _TIME_RATIO) / terms.time
        corners, passing = (series.size(end - origin) for series in self._listener(period, origin, time, pitches))
        found = _RIPPLE * float(corners) * min(_UNEVEN * rise / (process.rate * float(passing) + 1e-300), 1.0)
        # Past its hearing, that rate is at worst a sawtooth.
        mean = claim.moments.mean
        spacing = mean if claim.moments.sd * math.sqrt(process.rate * time) < mean else claim.unit or 0.0
        return found + rise * spacing**2 / (4 * mean * process.premium) * (spacing * _LISTENING_TERMS < 4 * period)


def _listeners(
    process: Process,
    drop_at: Callable[[float], Array],
    period: float,
    origin: float,
    time: float,
    pitches: tuple[float, float],
) -> list[Series]:
    """The waves that the filters stop, of the tail of the claims so far and one more, smoothed over the premium
    between two claims. Then the chance that the next claim takes the total past an amount, as they pass it.

    A wave z of the total is one of kappa(z) in time.
    """
    z, drop = contour(period, _LISTENING_TERMS), drop_at(period)
    waves = z.imag * pitches[0], np.abs((process.premium * z - process.rate * drop).imag) * pitches[1]
    heard = filter_at(waves[0] / (2 * math.pi)) * filter_at(waves[1] / (2 * math.pi))
    total = np.exp(z * origin - process.rate * time * drop) / z
    corners = (1 - heard) * (1 - drop) * total / (1 + process.premium / process.rate * z)
    return [Series(period, transform, np.zeros(z.size)) for transform in (corners, heard * drop * total)]


class _Pairs:
    """The transform at each pair of points, for one range of capitals and one of times."""

    def __init__(self, process: Process, period: float, terms: int, duration: float, roots: Roots) -> None:
        self.period, self._duration = period, duration
        self._z, self._deltas = z, deltas = contour(period, terms), contour(duration, roots.transform.size)
        self._claim = claim = survival_transform(process.claim, period, DAMPING, terms)
        kappa, weights = process.exponent(z, claim), filters(deltas.size)[0] / duration
        self._halves, self._noise = [], np.zeros(terms)
        for delta, at_root in ((deltas, roots.transform), (deltas.conj(), roots.transform.conj())):
            tell()
            inverse = 1 / (delta[:, None] - kappa)
            self._halves.append(half := (claim - at_root[:, None]) * inverse * (process.rate / delta)[:, None])
            near, shares = np.abs(inverse), weights * process.rate / np.abs(delta)
            self._noise += 2 * EPS * np.abs(claim) * (shares @ near) + (shares * roots.noise) @ near
            self._noise += 2 * EPS * (np.abs(kappa) + process.premium * np.abs(z)) * (weights @ (np.abs(half) * near))
        self._across: dict[tuple[float, float], Series] = {}
        self._along: dict[float, Series] = {}

    def across(self, time: float, corner: float) -> Series:
        """In the capital, with `corner` times E[min(X, u)] added. The latest is kept, for a search along it."""
        if not (found := self._across.get((time, corner))):
            weights = filters(self._deltas.size)[0] * np.exp(self._deltas * time) / self._duration
            added = corner * self._claim / self._z
            noise = math.exp(DAMPING * time / self._duration) * self._noise + 2 * EPS * np.abs(added)
            found = Series(self.period, weights @ self._halves[0] + weights.conj() @ self._halves[1] + added, noise)
            self._across = {(time, corner): found}
        return found

    def along(self, capital: float) -> Series:
        """In the time. The latest is kept too."""
        if not (found := self._along.get(capital)):
            weights = filters(self._z.size)[0] * np.exp(self._z * capital) / self.period
            transform = self._halves[0] @ weights + (self._halves[1] @ weights).conj()
            found = Series(self._duration, transform, np.zeros(transform.size))
            self._along = {capital: found}
        return found


def _period(point: float, ratio: float) -> float:
    """The longest of a fixed set, so that nearby points share their work."""
    return float(ratio ** math.floor(math.log(point / USABLE[0], ratio))) if point else 0.0


def _more(terms: Terms, errors: list[float]) -> Terms | None:
    """Twice as many in each variable that has much of the error, if there is room."""
    both = Terms(*(count * (1 + (4 * error > max(errors))) for count, error in zip(terms, errors, strict=True)))
    worse = Terms(*(count * (1 + (error == max(errors))) for count, error in zip(terms, errors, strict=True)))
    return next(
        (x for x in (both, worse) if x != terms and math.prod(x) <= _MOST_PAIRS and max(x) <= _MOST_TERMS), None
    )
