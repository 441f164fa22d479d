"""Direct numerical integration of the characteristic function chi (Shevchenko, 2010, section 7).

    P(Z <= z)    = integral over x > 0 of G(x) sin x,  G(x) = 2 Re chi(x / z) / (pi x)
    E[min(Z, z)] = the same with                       G(x) = 2 z Im chi(x / z) / (pi x^2)

The integral is cut at 2 K pi, each pi-cycle is subdivided until 7-point Gaussian quadrature settles, and the
tail correction adds G(2 K pi). The forward integral is by Filon's rule, and is interpolated between the
frequencies at which it was computed, so that neither K nor the mean count adds much to the cost.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import tell
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.methods.request import Request
from engine.model.compound import ClaimSum
from engine.model.independent_sum import IndependentSum
from engine.numerics import Array, limits_allowed
from engine.numerics.panels import Panels, nodes, refine

MAX_CYCLES = 2**15
_GRADING = 2.0 ** -np.arange(60.0, 0, -1)  # towards x = 0, where a heavy tail makes chi singular


def obstacle(compound: ClaimSum) -> str | None:
    if IndependentSum([compound]).has_atoms:
        return "the sum has atoms above zero, at which the integral does not converge to the distribution function"
    return None


class Integration(LossDistribution):
    def __init__(self, request: Request, cycles: int | None, subdivisions: int, tail_correction: bool) -> None:
        self._request, self._cycles, self._subdivisions = request, cycles, subdivisions
        self._corrected = tail_correction
        self.moments = request.compound.moments
        self._octaves: dict[int, Panels] = {}
        self._forward: Panels | None = None
        self._used = cycles or 0
        self._quantiles: dict[float, Figure] = {}

    def describe(self) -> str:
        return f"Direct integration, K = {self._used:,}, {'with' if self._corrected else 'no'} tail correction"

    def chosen(self) -> dict[str, object]:
        return {"cycles": self._used}

    def mass(self, amount: float) -> Figure:
        return self._request.reference.mass(0.0) if amount == 0 else Figure(0.0)

    def tail(self, amount: float) -> Figure:
        if amount <= 0 or not self._request.compound.claims:
            return Figure(1 - self.mass(0.0).value * (amount >= 0), math.nan)
        size = self._request.reference.tail(amount).value
        return Figure(1 - self._settled(self._for_cdf(amount), min(size, 1 - size)), math.nan)

    def limited(self, amount: float) -> Figure:
        if amount <= 0 or not self._request.compound.claims:
            return Figure(min(amount, 0.0), math.nan)
        size = self._request.reference.tail(amount).value
        return Figure(amount * self._settled(lambda x: 2 / math.pi * self._chi(x / amount).imag / x**2, size), math.nan)

    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            self._quantiles[level] = self._search(level)
        return self._quantiles[level]

    def curve(self, x: Array) -> Curve:
        """One set of nodes serves all the amounts within a factor of two."""
        tail, density = np.full(x.size, 1 - self.mass(0.0).value), np.zeros(x.size)
        left = (x > 0) & (self._request.compound.claims > 0)
        cycles = min(max(self._used, 64), 512)
        while left.any():
            top = x[left][-1]
            here = left & (x > top / 2)
            edges = self._edges(2 * cycles, 2)
            t, weights = (array.ravel() / top for array in nodes(edges[:-1], edges[1:], 7))
            # A smooth taper stands in for the tail correction, which belongs to one amount.
            weights *= 2 / math.pi * (self._chi(t).real - self.mass(0.0).value) * np.exp(-36 * (t / t[-1]) ** 8)
            for index in np.flatnonzero(here):
                tell()
                tail[index] -= np.sin(t * x[index]) @ (weights / t)
                density[index] = np.cos(t * x[index]) @ weights
            left &= ~here
        return Curve(x, np.clip(tail, 0, 1), np.maximum(density, 0), 1e-10)

    def integrand(self, amount: float, x: Array) -> Array:
        return self._for_cdf(amount)(x) * np.sin(x)

    def by_cycles(self, amount: float, cycles: int) -> tuple[Array, Array]:
        """P(Z <= amount) for K = 1 to `cycles`, without and with the tail correction."""
        return self._partial_sums(self._for_cdf(amount), cycles, 1e-13)

    def _for_cdf(self, amount: float) -> Callable[[Array], Array]:
        return lambda x: 2 / math.pi * self._chi(x / amount).real / x

    def _search(self, level: float) -> Figure:
        """The secant method, started from the automatic answer."""
        z = self._request.reference.quantile(level).value
        if z == 0:
            return Figure(0.0, math.nan)
        before, z = z, z * (1 + 1e-6)
        missed = self.tail(before).value - (1 - level)
        for _ in range(40):
            miss = self.tail(z).value - (1 - level)
            move = miss * (z - before) / (missed - miss) if miss != missed else 0.0
            before, missed, z = z, miss, z + min(max(move, -z / 4), z / 4)
            if abs(move) <= 0.03 * 10.0**-self._request.question.digits * z:
                return Figure(z, math.nan)
        return Figure(z, math.nan) if abs(missed) < 1e-3 * (1 - level) else UNKNOWN

    def _settled(self, g: Callable[[Array], Array], size: float) -> float:
        wanted = max(0.03 * 10.0**-self._request.question.digits * size, 2e-14)
        cycles = self._cycles or max(self._used, 32)
        while True:
            sums = self._partial_sums(g, cycles, wanted)[self._corrected]
            if self._cycles or cycles >= MAX_CYCLES or np.ptp(sums[cycles // 2 :]) < wanted:
                self._used = max(self._used, cycles)
                return float(sums[-1])
            cycles *= 2

    def _edges(self, cycles: int, parts: int) -> Array:
        return math.pi / parts * np.concatenate([[0], _GRADING, np.arange(1, 2 * cycles * parts + 1)])

    def _partial_sums(self, g: Callable[[Array], Array], cycles: int, wanted: float) -> tuple[Array, Array]:
        def gauss(left: Array, right: Array) -> Array:
            tell(f"Direct integration, K = {cycles:,}")
            x, weights = nodes(left, right, 7)
            return (g(x) * np.sin(x) * weights).sum(axis=1)

        edges = self._edges(cycles, self._subdivisions)
        left, right = edges[:-1], edges[1:]
        whole, totals = gauss(left, right), np.zeros(cycles)
        for depth in range(8):
            middle = (left + right) / 2
            first, second = gauss(left, middle), gauss(middle, right)
            # Halving gains a factor of about 2^14, so this difference overstates the error of the halves.
            done = (np.abs(first + second - whole) < 30 * wanted) | (depth == 7) | (left.size > 2**18)
            totals += np.bincount((middle[done] / (2 * math.pi)).astype(int), (first + second)[done], cycles)
            left, right = np.append(left[~done], middle[~done]), np.append(middle[~done], right[~done])
            whole = np.append(first[~done], second[~done])
            if not left.size:
                break
        sums = np.cumsum(totals)
        return sums, sums + g(2 * math.pi * np.arange(1, cycles + 1))

    @limits_allowed
    def _chi(self, t: Array) -> Array:
        low, high = math.floor(math.log2(t.min())), math.ceil(math.log2(t.max()))
        missing = [k for k in range(low, high + 1) if k not in self._octaves]
        if missing or self._forward is None:
            edges = refine(self._claim_drop, 2.0 ** np.arange(missing[0], missing[-1] + 2), 0.0, 1e-11, most=600)
            fitted = Panels.fit(self._claim_drop, edges)
            for k in range(missing[0], missing[-1] + 1):
                first, last = np.searchsorted(edges, [2.0**k, 2.0 ** (k + 1)])
                self._octaves[k] = Panels(edges[first : last + 1], fitted.coefficients[first:last])
            parts = [self._octaves[k] for k in sorted(self._octaves)]
            if len(parts) <= max(self._octaves) - min(self._octaves):  # fill any gap between the ranges
                return self._chi(np.append(t, 2.0 ** np.array([min(self._octaves), max(self._octaves)])))[:-2].reshape(
                    t.shape
                )
            edges = np.unique(np.concatenate([part.edges for part in parts]))
            self._forward = Panels(edges, np.concatenate([part.coefficients for part in parts]))
        return np.exp(self._request.compound.collective.frequency.log_pgf(self._forward(t)))

    def _claim_drop(self, t: Array) -> Array:
        """1 minus the claim's characteristic function."""
        severity, flat = self._request.compound.severity, t.ravel()
        total = sum((piece.fourier(flat) for piece in severity.pieces), np.zeros(flat.size, dtype=complex))
        for start in range(0, severity.amounts.size, 256):
            tell()
            chosen = slice(start, start + 256)
            total -= np.expm1(1j * flat[:, None] * severity.amounts[chosen]) @ severity.masses[chosen]
        return total.reshape(t.shape)
