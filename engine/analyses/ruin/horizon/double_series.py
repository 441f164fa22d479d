"""The probability psi(u, t) that a capital u is ruined within a time t, by inverting its Laplace transform in both.

Claims arrive at a Poisson `rate` against a steady `premium`. Let S be the Laplace transform of the claims' survival
function, kappa(z) = z (premium - rate S(z)), and rho the root of Lundberg's equation kappa(rho) = delta. Then the
transform of psi(u, t) at (z, delta) is

    rate (S(z) - S(rho)) / (delta (delta - kappa(z)))

and that of psi(0, t) is rate S(rho) / (premium delta). Each variable is inverted by its own filtered Fourier series,
whose period suits the point asked for. So the work depends neither on the number of claims nor on their tail.

Atoms of the claims put corners in psi, at which a series converges slowly. There are two kinds:

- Where the capital is a sum of atoms. The sharpest of these are the corners of
  -(rate / premium) (1 - psi(0, t)) E[min(X, u)], so that term is taken out of the series and computed directly.
- Where the capital plus the premium earned is a sum of atoms. These can be too close together for a series to resolve,
  or to show in its own estimate of its error. A much longer series in one variable measures them, for the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.horizon.process import RiskProcess, TransformAtRoots, transform_at_lundberg_roots
from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.methods.auto.clusters import Clusters
from engine.model.independent_sum import IndependentSum
from engine.model.severity.transform import claim_drop, survival_transform
from engine.numerics import EPS, Array
from engine.numerics.series import ALIASING, DAMPING, USABLE, Evaluation, Series, contour, filter_at, filters

# The ratio between one period in the capital and the next. Rounding is magnified in both variables, so the range that
# one period serves is kept short in this one.
_CAPITAL_PERIOD_RATIO = math.sqrt(2)
# The ratio between one period in the time and the next.
_TIME_PERIOD_RATIO = 2.0
# The most terms of the double series: 32 MB and about 0.1 s.
_MOST_TERMS_IN_ALL = 2**20
# The most terms in either variable.
_MOST_TERMS_IN_ONE = 2**12
# The terms of the long series that measures corners. They tell apart the totals of up to about 10,000 equal claims.
_LONG_SERIES_TERMS = 2**14
# A factor on the corners measured. Those of ruin are fewer, but do not fall in step with them.
_CORNER_SAFETY_FACTOR = 2.0
# A factor on the share of paths not yet ruined, which is larger a whole claim above zero than just above it.
_SURVIVOR_SAFETY_FACTOR = 4.0
# The expected number of continuous claims past which a total made of atoms alone has a chance of under 1e-15.
_SMOOTHING_CLAIMS = 35.0
# Aliasing comes once in each variable, and once for each transform of the claims, which is cut off.
_ALIASING_ERROR = 4 * ALIASING
# A corner's width is the premium earned. It is taken out only if that is more than this share of the capital.
_LEAST_CORNER_WIDTH = 0.1


class _TermCounts(NamedTuple):
    """The number of terms of the series in each variable."""

    capital: int
    time: int


class _Resolution(NamedTuple):
    """The period over the number of terms in each variable, which is the shortest wave that its series holds."""

    capital: float
    time: float


class DoubleSeries:
    """The inversion for one risk process, starting with `first_terms` terms in each variable."""

    def __init__(self, process: RiskProcess, first_terms: int) -> None:
        self._process = process
        self._first_terms = _TermCounts(first_terms, first_terms)
        self._has_atoms = process.claim.amounts.size > 0
        self._terms_by_periods: dict[tuple[float, float], _TermCounts] = {}  # neighbours usually need as many

        # No cache refers to its owner, or tens of megabytes would wait for the garbage collector.
        @lru_cache(maxsize=64)
        def at_roots(time_period: float, terms: int) -> TransformAtRoots:
            return transform_at_lundberg_roots(process, contour(time_period, terms))

        @lru_cache(maxsize=3)
        def grid(capital_period: float, time_period: float, terms: _TermCounts) -> _TransformGrid:
            roots = at_roots(time_period, terms.time)
            return _TransformGrid(process, capital_period, terms.capital, time_period, roots)

        @lru_cache(maxsize=4)
        def long_drop(period: float) -> Array:
            return claim_drop(process.claim, period, _LONG_SERIES_TERMS)

        self._at_roots = at_roots
        self._grid = grid
        self._corner_series = lru_cache(maxsize=2)(partial(_corner_series, process, long_drop))

    def probability(self, capital: float, time: float, tolerance: float) -> Figure:
        """Return psi with its error, taking more terms until it is within a relative tolerance or no more help."""
        periods = _period(capital, _CAPITAL_PERIOD_RATIO), _period(time, _TIME_PERIOD_RATIO)
        terms = self._terms_by_periods.get(periods, self._first_terms)
        while True:
            in_capital, time_series = self._evaluate(capital, time, terms)
            in_time = time_series(time, self._has_atoms)
            time_slope = abs(float(time_series.slope().value(time)))
            corner_error = self._unresolved_corner_error(capital, time, terms, time_slope)
            fixed_error = float(in_capital.rounding + in_capital.aliasing) + _ALIASING_ERROR
            error = float(in_capital.truncation + in_time.truncation) + corner_error + fixed_error
            more_terms = _more_terms(
                terms,
                capital_error=float(in_capital.truncation) + (corner_error if capital else 0.0),
                time_error=float(in_time.truncation) + corner_error,
            )
            if error <= max(tolerance * in_capital.value, 2 * fixed_error) or not more_terms:
                return Figure(float(in_capital.value), error)
            terms = more_terms
            self._terms_by_periods[periods] = terms

    def rough_probability(self, capital: float, time: float) -> Figure:
        """Return psi from the first terms alone, with a rough error."""
        in_capital, time_series = self._evaluate(capital, time, self._first_terms)
        return Figure(float(in_capital.value), float(in_capital.error + time_series(time).truncation) + _ALIASING_ERROR)

    def _evaluate(self, capital: float, time: float, terms: _TermCounts) -> tuple[Evaluation, Series]:
        """Return psi from the series in the capital, and the series in the time, which has the rest of the error."""
        report_progress()
        process = self._process
        time_period = _period(time, _TIME_PERIOD_RATIO)
        at_roots = self._at_roots(time_period, terms.time)
        factor = process.rate / process.premium / contour(time_period, terms.time)
        from_zero = Series(time_period, factor * at_roots.values, np.abs(factor) * at_roots.errors)  # psi(0, t)
        if not capital:
            return from_zero(time)._replace(truncation=0.0), from_zero
        grid = self._grid(_period(capital, _CAPITAL_PERIOD_RATIO), time_period, terms)
        corner_weight = 0.0
        if process.premium * time > _LEAST_CORNER_WIDTH * capital:
            corner_weight = float(process.rate / process.premium * (1 - from_zero.value(time)))
        without_corners = grid.capital_series(time, corner_weight)(capital, self._has_atoms)
        here, a_period_on = corner_weight * process.claim.limited(np.array([capital, capital + grid.capital_period]))
        corners = Evaluation(-here, aliasing=_ALIASING_ERROR * abs(a_period_on), rounding=8 * EPS * abs(here))
        return without_corners.plus(corners), grid.time_series(capital)

    def _unresolved_corner_error(self, capital: float, time: float, terms: _TermCounts, time_slope: float) -> float:
        """Return the error from corners of the second kind that are too close together for so many terms.

        `time_slope` is the slope of psi in time. It is what earlier ruin leaves of the rate at which claims carry their
        total past the capital plus the premium earned, and so tells how much earlier ruin leaves of the corners.
        """
        process = self._process
        claim = process.claim
        total_claims = IndependentSum([process.claims_by(time)])
        funds = capital + process.premium * time
        least_total = total_claims.floor[0]
        has_jumps = claim.amounts.size and process.rate * time * claim.continuous_mass < _SMOOTHING_CLAIMS
        if funds <= least_total or not (has_jumps or Clusters(total_claims).terms(funds, funds) > 1):
            return 0.0
        period = _period(funds - least_total, _TIME_PERIOD_RATIO)
        resolution = _Resolution(
            _period(capital, _CAPITAL_PERIOD_RATIO) / terms.capital, _period(time, _TIME_PERIOD_RATIO) / terms.time
        )
        corner_series, crossing_series = self._corner_series(period, least_total, time, resolution)
        corners = float(corner_series.size(funds - least_total))
        crossing_rate = process.rate * float(crossing_series.size(funds - least_total))
        surviving_share = min(_SURVIVOR_SAFETY_FACTOR * time_slope / (crossing_rate + 1e-300), 1.0)
        error = _CORNER_SAFETY_FACTOR * corners * surviving_share
        # If even the long series cannot resolve the spacing of the totals, the rate of crossing is at worst a sawtooth.
        mean = claim.moments.mean
        spacing = mean if claim.moments.sd * math.sqrt(process.rate * time) < mean else claim.unit or 0.0
        if spacing * _LONG_SERIES_TERMS < 4 * period:
            error += time_slope * spacing**2 / (4 * mean * process.premium)
        return error


def _corner_series(
    process: RiskProcess,
    long_drop: Callable[[float], Array],
    period: float,
    origin: float,
    time: float,
    resolution: _Resolution,
) -> tuple[Series, Series]:
    """Return two long series in the total of the claims by this time, measured from `origin`.

    The first is what the double series misses: the waves that its filters stop, in the tail of the claims so far and
    one more, smoothed over the premium between two claims. The second is the chance that the next claim takes the
    total past an amount, in the waves that the filters pass. A wave z of the total is a wave kappa(z) in time.

    `long_drop` gives 1 - E[exp(-z X)] of a claim X on the contour of a period.
    """
    z = contour(period, _LONG_SERIES_TERMS)
    drop = long_drop(period)
    capital_phases = z.imag * resolution.capital
    time_phases = np.abs((process.premium * z - process.rate * drop).imag) * resolution.time
    passed = filter_at(capital_phases / (2 * math.pi)) * filter_at(time_phases / (2 * math.pi))
    total_cdf = np.exp(z * origin - process.rate * time * drop) / z
    corners = (1 - passed) * (1 - drop) * total_cdf / (1 + process.premium / process.rate * z)
    crossing = passed * drop * total_cdf
    return Series(period, corners, np.zeros(z.size)), Series(period, crossing, np.zeros(z.size))


class _TransformGrid:
    """The double transform at every pair (delta, z), for one period in the capital and one in the time.

    Summing over one variable leaves a series in the other. The latest of each is kept, since a search moves along it.
    """

    def __init__(
        self,
        process: RiskProcess,
        capital_period: float,
        capital_terms: int,
        time_period: float,
        at_roots: TransformAtRoots,
    ) -> None:
        self.capital_period = capital_period
        self._time_period = time_period
        self._z = z = contour(capital_period, capital_terms)
        self._deltas = deltas = contour(time_period, at_roots.values.size)
        self._claim_transform = s = survival_transform(process.claim, capital_period, DAMPING, capital_terms)
        self._halves = []  # the transform for the deltas above the real axis, and for their conjugates
        self._rounding = np.zeros(capital_terms)
        kappa = process.exponent(z, s)
        weights = filters(deltas.size)[0] / time_period
        for delta, s_at_root in ((deltas, at_roots.values), (deltas.conj(), at_roots.values.conj())):
            report_progress()
            inverse_gap = 1 / (delta[:, None] - kappa)
            half = (s - s_at_root[:, None]) * inverse_gap * (process.rate / delta)[:, None]
            self._halves.append(half)
            # Rounding comes from S at z, from S at the roots, and from kappa. Each grows where kappa is near delta.
            growth = np.abs(inverse_gap)
            shares = weights * process.rate / np.abs(delta)
            self._rounding += 2 * EPS * np.abs(s) * (shares @ growth) + (shares * at_roots.errors) @ growth
            kappa_error = 2 * EPS * (np.abs(kappa) + process.premium * np.abs(z))
            self._rounding += kappa_error * (weights @ (np.abs(half) * growth))
        self._latest_in_capital: dict[tuple[float, float], Series] = {}
        self._latest_in_time: dict[float, Series] = {}

    def capital_series(self, time: float, corner_weight: float) -> Series:
        """Return psi(u, time) + `corner_weight` E[min(X, u)] as a series in the capital u."""
        series = self._latest_in_capital.get((time, corner_weight))
        if not series:
            upper, lower = self._halves
            weights = filters(self._deltas.size)[0] * np.exp(self._deltas * time) / self._time_period
            corners = corner_weight * self._claim_transform / self._z
            rounding = math.exp(DAMPING * time / self._time_period) * self._rounding + 2 * EPS * np.abs(corners)
            series = Series(self.capital_period, weights @ upper + weights.conj() @ lower + corners, rounding)
            self._latest_in_capital = {(time, corner_weight): series}
        return series

    def time_series(self, capital: float) -> Series:
        """Return psi(capital, t) as a series in the time t."""
        series = self._latest_in_time.get(capital)
        if not series:
            upper, lower = self._halves
            weights = filters(self._z.size)[0] * np.exp(self._z * capital) / self.capital_period
            transform = upper @ weights + (lower @ weights).conj()
            series = Series(self._time_period, transform, np.zeros(transform.size))
            self._latest_in_time = {capital: series}
        return series


def _period(point: float, ratio: float) -> float:
    """Return the longest period at which a series can be read at this point.

    Periods are powers of the ratio, so that nearby points share their work.
    """
    return float(ratio ** math.floor(math.log(point / USABLE[0], ratio))) if point else 0.0


def _more_terms(terms: _TermCounts, capital_error: float, time_error: float) -> _TermCounts | None:
    """Return twice the terms in each variable that has much of the error.

    If there is no room for that, only the worse variable is doubled. If there is none for that either, return None.
    """
    largest = max(capital_error, time_error)

    def doubled(in_capital: bool, in_time: bool) -> _TermCounts:
        return _TermCounts(terms.capital * (2 if in_capital else 1), terms.time * (2 if in_time else 1))

    for more in (
        doubled(4 * capital_error > largest, 4 * time_error > largest),
        doubled(capital_error == largest, time_error == largest),
    ):
        if more != terms and more.capital * more.time <= _MOST_TERMS_IN_ALL and max(more) <= _MOST_TERMS_IN_ONE:
            return more
    return None
