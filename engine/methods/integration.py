"""The distribution of a year's total Z by integrating its characteristic function chi (Shevchenko, 2010, section 7).

    P(Z <= z)    = integral over x > 0 of G(x) sin x,  G(x) = 2 Re chi(x / z) / (pi x)
    E[min(Z, z)] = the same with                       G(x) = 2 z Im chi(x / z) / (pi x^2)

The integral is cut after K cycles, at 2 K pi, and the tail correction adds G(2 K pi) for the rest. Each half cycle is
subdivided until 7-point Gaussian quadrature settles. The claim's own characteristic function is found by Filon's rule,
and is interpolated between the frequencies at which it was computed, so that neither K nor the mean count adds much to
the cost. The figures have NaN for an error, which is measured later from the automatic answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.technique import INVERSION, Technique
from engine.methods.request import Request
from engine.model.compound import ClaimSum
from engine.model.independent_sum import IndependentSum
from engine.numerics import Array, limits_allowed
from engine.numerics.panels import Panels, nodes, refine

# The largest K that the method chooses by itself.
_MAX_CYCLES = 2**15
# The points of the Gaussian rule.
_GAUSS_POINTS = 7
# The most times that a panel is halved.
_MOST_HALVINGS = 8
# The share of the error allowed by the digits that an integral, or the search for VaR, may take up.
_ERROR_SHARE = 0.03
# More edges within the first panel, as shares of it. They crowd towards x = 0, where a heavy tail makes chi singular.
_GRADING = 2.0 ** -np.arange(60.0, 0, -1)

Amplitude = Callable[[Array], Array]  # the function G


def obstacle(compound: ClaimSum) -> str | None:
    """Return why the method cannot serve this model, or None if it can."""
    if IndependentSum([compound]).has_atoms:
        return "this method needs a continuous loss, and this annual loss has point masses (atoms) at some amounts"
    return None


class Integration(LossDistribution):
    """A distribution whose every figure is an integral of its own.

    `cycles` is K, or None to double K until the integral settles. Each half cycle starts as `subdivisions` panels.
    """

    def __init__(self, request: Request, cycles: int | None, subdivisions: int, tail_correction: bool) -> None:
        self.moments = request.compound.moments
        self._request = request
        self._cycles = cycles
        self._subdivisions = subdivisions
        self._is_corrected = tail_correction
        self._cycles_used = cycles or 0
        self._quantiles: dict[float, Figure] = {}
        # 1 minus the claim's characteristic function: for the frequencies from each 2^k to 2^(k + 1), and all joined.
        self._octaves: dict[int, Panels] = {}
        self._claim_table: Panels | None = None

    @property
    def technique(self) -> Technique:
        return INVERSION

    def describe(self) -> str:
        correction = "with" if self._is_corrected else "without"
        return f"Direct integration over {self._cycles_used:,} cycles, {correction} the tail correction"

    def chosen(self) -> dict[str, object]:
        return {"cycles": self._cycles_used}

    def mass(self, amount: float) -> Figure:
        return self._request.reference.mass(0.0) if amount == 0 else Figure(0.0)

    def tail(self, amount: float) -> Figure:
        if amount < 0:
            return Figure(1.0, math.nan)
        if amount == 0 or not self._request.compound.claims:
            return Figure(1 - self.mass(0.0).value, math.nan)
        size = self._request.reference.tail(amount).value
        return Figure(1 - self._integral(self._cdf_amplitude(amount), min(size, 1 - size)), math.nan)

    def limited(self, amount: float) -> Figure:
        if amount <= 0 or not self._request.compound.claims:
            return Figure(min(amount, 0.0), math.nan)
        size = self._request.reference.tail(amount).value
        share = self._integral(lambda x: 2 / math.pi * self._chi(x / amount).imag / x**2, size)
        return Figure(amount * share, math.nan)

    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            self._quantiles[level] = self._search(level)
        return self._quantiles[level]

    def curve(self, x: Array) -> Curve:
        """Return the curve for drawing. One set of nodes serves all the amounts within a factor of two."""
        zero_mass = self.mass(0.0).value
        tail = np.full(x.size, 1 - zero_mass)
        density = np.zeros(x.size)
        remaining = (x > 0) & (self._request.compound.claims > 0)
        cycles = min(max(self._cycles_used, 64), 512)
        while remaining.any():
            top = x[remaining][-1]
            here = remaining & (x > top / 2)
            edges = _panel_edges(2 * cycles, 2)
            t, weights = (array.ravel() / top for array in nodes(edges[:-1], edges[1:], _GAUSS_POINTS))
            # A smooth taper stands in for the tail correction, which belongs to one amount.
            weights *= 2 / math.pi * (self._chi(t).real - zero_mass) * np.exp(-36 * (t / t[-1]) ** 8)
            for index in np.flatnonzero(here):
                report_progress()
                tail[index] -= np.sin(t * x[index]) @ (weights / t)
                density[index] = np.cos(t * x[index]) @ weights
            remaining &= ~here
        return Curve(x, np.clip(tail, 0, 1), np.maximum(density, 0), 1e-10)

    def integrand(self, amount: float, x: Array) -> Array:
        """Return G(x) sin x for P(Z <= amount)."""
        return self._cdf_amplitude(amount)(x) * np.sin(x)

    def by_cycles(self, amount: float, cycles: int) -> tuple[Array, Array]:
        """Return P(Z <= amount) for K = 1 to `cycles`, without and with the tail correction."""
        return self._partial_sums(self._cdf_amplitude(amount), cycles, 1e-13)

    def _cdf_amplitude(self, amount: float) -> Amplitude:
        return lambda x: 2 / math.pi * self._chi(x / amount).real / x

    def _search(self, level: float) -> Figure:
        """Return VaR by the secant method, started from the automatic answer."""
        previous = self._request.reference.quantile(level).value
        if previous == 0:
            return Figure(0.0, math.nan)
        z = previous * (1 + 1e-6)
        previous_miss = self.tail(previous).value - (1 - level)
        for _ in range(40):
            miss = self.tail(z).value - (1 - level)
            move = miss * (z - previous) / (previous_miss - miss) if miss != previous_miss else 0.0
            previous = z
            previous_miss = miss
            z += min(max(move, -z / 4), z / 4)
            if abs(move) <= _ERROR_SHARE * 10.0**-self._request.question.digits * z:
                return Figure(z, math.nan)
        return Figure(z, math.nan) if abs(previous_miss) < 1e-3 * (1 - level) else UNKNOWN

    def _integral(self, g: Amplitude, size: float) -> float:
        """Return the integral of g(x) sin x, with the digits asked for counted against `size`."""
        tolerance = max(_ERROR_SHARE * 10.0**-self._request.question.digits * size, 2e-14)
        cycles = self._cycles or max(self._cycles_used, 32)
        while True:
            uncorrected, corrected = self._partial_sums(g, cycles, tolerance)
            sums = corrected if self._is_corrected else uncorrected
            if self._cycles or cycles >= _MAX_CYCLES or np.ptp(sums[cycles // 2 :]) < tolerance:
                self._cycles_used = max(self._cycles_used, cycles)
                return float(sums[-1])
            cycles *= 2

    def _partial_sums(self, g: Amplitude, cycles: int, tolerance: float) -> tuple[Array, Array]:
        """Return the integral of g(x) sin x up to the end of each cycle, without and with the tail correction."""

        def gauss(left: Array, right: Array) -> Array:
            report_progress(f"Integrating over {cycles:,} cycles")
            x, weights = nodes(left, right, _GAUSS_POINTS)
            return (g(x) * np.sin(x) * weights).sum(axis=1)

        edges = _panel_edges(cycles, self._subdivisions)
        left, right = edges[:-1], edges[1:]
        whole = gauss(left, right)
        by_cycle = np.zeros(cycles)
        for halving in range(1, _MOST_HALVINGS + 1):
            middle = (left + right) / 2
            first, second = gauss(left, middle), gauss(middle, right)
            # Halving gains a factor of about 2^14, so this difference overstates the error of the halves.
            done = np.abs(first + second - whole) < 30 * tolerance
            done |= halving == _MOST_HALVINGS or left.size > 2**18
            by_cycle += np.bincount((middle[done] / (2 * math.pi)).astype(int), (first + second)[done], cycles)
            left, right = np.append(left[~done], middle[~done]), np.append(middle[~done], right[~done])
            whole = np.append(first[~done], second[~done])
            if not left.size:
                break
        sums = np.cumsum(by_cycle)
        return sums, sums + g(2 * math.pi * np.arange(1, cycles + 1))

    @limits_allowed
    def _chi(self, t: Array) -> Array:
        """Return the total's characteristic function, after extending the claim's table to these frequencies."""
        low, high = math.floor(math.log2(t.min())), math.ceil(math.log2(t.max()))
        missing = [k for k in range(low, high + 1) if k not in self._octaves]
        if missing or self._claim_table is None:
            self._fit_octaves(missing[0], missing[-1])
            gaps = [k for k in range(min(self._octaves), max(self._octaves)) if k not in self._octaves]
            if gaps:
                self._fit_octaves(gaps[0], gaps[-1])
            octaves = [self._octaves[k] for k in sorted(self._octaves)]
            edges = np.unique(np.concatenate([octave.edges for octave in octaves]))
            self._claim_table = Panels(edges, np.concatenate([octave.coefficients for octave in octaves]))
        return np.exp(self._request.compound.collective.frequency.log_pgf_of_drop(self._claim_table(t)))

    def _fit_octaves(self, lowest: int, highest: int) -> None:
        """Tabulate `_claim_drop` for the frequencies from 2^lowest to 2^(highest + 1)."""
        edges = refine(self._claim_drop, 2.0 ** np.arange(lowest, highest + 2), 0.0, 1e-11, max_panels=600)
        fitted = Panels.fit(self._claim_drop, edges)
        for k in range(lowest, highest + 1):
            first, last = np.searchsorted(edges, [2.0**k, 2.0 ** (k + 1)])
            self._octaves[k] = Panels(edges[first : last + 1], fitted.coefficients[first:last])

    def _claim_drop(self, t: Array) -> Array:
        """Return 1 minus the claim's characteristic function."""
        severity = self._request.compound.severity
        frequencies = t.ravel()
        total = sum((piece.fourier(frequencies) for piece in severity.pieces), np.zeros(t.size, dtype=complex))
        for start in range(0, severity.amounts.size, 256):
            report_progress()
            chunk = slice(start, start + 256)
            total -= np.expm1(1j * frequencies[:, None] * severity.amounts[chunk]) @ severity.masses[chunk]
        return total.reshape(t.shape)


def _panel_edges(cycles: int, subdivisions: int) -> Array:
    """Return the edges of the panels for so many cycles, with each half cycle in so many parts."""
    return math.pi / subdivisions * np.concatenate([[0], _GRADING, np.arange(1, 2 * cycles * subdivisions + 1)])
