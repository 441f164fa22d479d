"""A slice of a continuous family, moved and stretched: the building block of every continuous severity.

Deductibles, limits, shares and conditioning each take such a slice to another, so a `Severity` is a few of them plus
its atoms. In this file y is an amount of the family's own variable Y, and x is an amount of the claim X. The integrals
of the survival function come from polynomials that are fitted to it on the panels of a mesh in y.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.core.lazy import cached_property
from engine.model.moments import Moments
from engine.model.severity.continuous import Continuous, Humps
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.decimals import as_typed
from engine.numerics.panels import Panels, nodes

# A slice with less than this chance under its base law is dropped, as it is too near the end of the range of floats.
_LEAST_CHANCE = 1e-220
# A slice with at least this chance is sampled by rejection from its base law, and a rarer one by inversion.
_LEAST_ACCEPTANCE = 0.1
# The least ratio of sd to mean at which moments come from a family's formulas. A narrower law would lose its higher
# cumulants to cancellation.
_LEAST_CV_FOR_FORMULAS = 0.05
# The Gauss points on each panel, where moments are integrated.
_GAUSS_POINTS = 16
# The relative error that rounding leaves in a tail's local index, which is found from logarithms as large as 700.
_INDEX_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Piece:
    """`weight` times the law of X = start + scale (Y - low) on low < Y <= high, where Y has the law `base`.

    It is not normalised. So its `mass` may be below 1, and `sf`, `cdf` and `pdf` are its share of a severity's.
    """

    base: Continuous
    low: float
    high: float
    start: float
    scale: float = 1.0
    weight: float = 1.0

    @cached_property
    @limits_allowed
    def mass(self) -> float:
        return self.weight * float(self.base.between(np.asarray(self.low), self.high))

    @cached_property
    def end(self) -> float:
        """The largest claim in the piece, which may be infinite."""
        return float(as_typed(self.start + self.scale * (self.high - self.low)))

    @property
    def whole(self) -> bool:
        """Whether nothing has been cut from the base law."""
        return self.low == 0 and self.high >= self.base.top

    @property
    def tail_index(self) -> float:
        """The order from which the moments are infinite."""
        return self.base.tail_index if self.high == math.inf else math.inf

    @property
    def decay(self) -> float:
        """The supremum of r with E[exp(r X)] finite."""
        return self.base.decay / self.scale if self.high == math.inf else math.inf

    def cut(self, above: float, below: float) -> Piece | None:
        """Return the part with above < X <= below, or None if there is none."""
        if self.start < self.end <= above * TIE_RATIO or below <= self.start * TIE_RATIO < self.end:
            return None
        low = float(self._argument(np.asarray(above)))
        high = self.high if below * TIE_RATIO >= self.end else float(self._argument(np.asarray(below)))
        part = replace(self, low=low, high=high, start=max(self.start, above))
        return part if low < high and part.mass > _LEAST_CHANCE * self.weight else None

    @limits_allowed
    def sf(self, x: Array) -> Array:
        return self.weight * self.base.between(self._argument(x), self.high)

    def sf_error(self, x: Array) -> Array:
        """Return the absolute error of `sf` at x, if the base law is read off a numerical table."""
        return self.weight * self.base.sf_error(self._argument(x)) * ((x >= self.start) & (x <= self.end))

    @limits_allowed
    def cdf(self, x: Array) -> Array:
        if self.low == 0:
            return self.weight * self.base.cdf(self._argument(x))
        return self.mass - self.sf(x)

    @limits_allowed
    def pdf(self, x: Array) -> Array:
        density = np.exp(self.base.log_pdf(np.maximum(self._argument(x), 1e-300))) * (self.weight / self.scale)
        return np.where((x >= self.start) & (x < self.end), density, 0.0)

    @limits_allowed
    def log_pdf(self, x: Array) -> Array:
        """Return the logarithm of `pdf`, which holds where that would underflow."""
        logs = self.base.log_pdf(np.maximum(self._argument(x), 1e-300)) + math.log(self.weight / self.scale)
        return np.where((x >= self.start) & (x <= self.end), logs, -math.inf)

    @limits_allowed
    def isf(self, fraction: Array) -> Array:
        """Return the amount above which this fraction of the piece's own mass lies."""
        beyond = 0.0 if self.high >= self.base.top else self.base.sf(np.asarray(self.high))
        y = self.base.isf(np.minimum(beyond + fraction * (self.mass / self.weight), 1.0))
        return self._amount(np.clip(y, self.low, self.high))

    @limits_allowed
    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Return random claims, given that they fall in the piece."""
        if self.whole:
            drawn = self.base.sample(rng, size)
            return drawn if (self.start, self.scale) == (0, 1) else self._amount(drawn)
        share = self.mass / self.weight
        if share < _LEAST_ACCEPTANCE:
            return self.isf(1 - rng.random(size))
        kept = np.empty(0)
        while kept.size < size:
            drawn = self.base.sample(rng, int((size - kept.size) / share * 1.02) + 16)
            kept = np.append(kept, drawn[(drawn > self.low) & (drawn <= self.high)])
        return self._amount(kept[:size])

    @cached_property
    def quartiles(self) -> Array:
        return self.isf(np.array([0.75, 0.5, 0.25]))

    @cached_property
    def edges(self) -> Array:
        """Amounts between which the survival function is smooth."""
        return np.unique(self._amount(self._mesh))

    @cached_property
    def corners(self) -> Array:
        """The ends of the piece, and the amounts between them at which the density is not smooth."""
        return np.unique(self._amount(np.clip(self.base.kinks, self.low, self.high)))

    @property
    def humps(self) -> Humps:
        """The masses, centres and widths of the base law's narrow clusters of claims that reach into the piece."""
        masses, centres, widths = self.base.humps
        inside = (centres + 3 * widths > self.low) & (centres - 3 * widths < self.high)
        centres = self._amount(np.clip(centres[inside], self.low, self.high))
        widths = self.scale * widths[inside]
        return self.weight * masses[inside], np.maximum(centres, widths), widths

    def limited(self, x: Array) -> Array:
        """Return the integral of the survival function from 0 to x."""
        inside = self._panels.integral_below(self._argument(x))
        return self.mass * np.clip(x, 0, self.start) + self.weight * self.scale * inside

    def excess(self, x: Array) -> Array:
        """Return the integral of the survival function from x to infinity."""
        if self.tail_index <= 1:
            return np.full(np.shape(x), math.inf)
        inside = np.maximum(self._panels.integral_above(self._argument(x)), 0.0) + self._beyond_mesh(1)
        return self.mass * np.maximum(self.start - x, 0) + self.weight * self.scale * inside

    def fourier(self, t: Array) -> Array:
        """Return the integral of 1 - exp(i t x) against the piece's density, for t > 0. It is integrated by parts."""
        s = t * self.scale
        # Further out the integrand only oscillates, and the end term below accounts for it.
        used = min(max(int(np.searchsorted(self._mesh, self.low + 1e13 / s.min())), 1) + 1, self._mesh.size)
        panels = Panels(self._mesh[:used] - self.low, self._panels.coefficients[: used - 1])
        mass_beyond = self.base.between(self._mesh[used - 1], self.high)
        inner = self.weight * (-1j * s * panels.fourier(s) + mass_beyond * np.exp(1j * s * panels.edges[-1]))
        return -self.mass * np.expm1(1j * t * self.start) + np.exp(1j * t * self.start) * inner

    @cached_property
    @limits_allowed
    def moments(self) -> Moments:
        """The moments of a claim, given that it falls in the piece."""
        return (self._moments_by_formula() or self._moments_by_quadrature()).mapped(self.scale, self.start)

    def _moments_by_formula(self) -> Moments | None:
        """Return the moments of Y from its family's formulas, or None if there are none that serve."""
        if not self.whole or self.base.moment(0) is None:
            return None
        raw = [self.base.moment(k) if k < self.tail_index else math.inf for k in range(1, 5)]
        errors = [float(self.base.excess_error(np.zeros(()))), 0.0, 0.0, 0.0]
        moments = Moments.about(0.0, [math.inf if value is None else value for value in raw], errors)
        return moments if moments.sd >= _LEAST_CV_FOR_FORMULAS * moments.mean else None

    def _moments_by_quadrature(self) -> Moments:
        """Return the moments of Y - low on the slice.

        E[(Y - c)^k] is the integral of k (y - c)^(k - 1) times the survival function above c, and times minus the
        distribution function below it. For a whole law the centre c is near the median, so that little cancels.
        """
        share = self.mass / self.weight
        above = self.base.between(self._mesh, self.high)
        centre = self._mesh[min(int(np.count_nonzero(above > 0.6 * share)), above.size - 1)] if self.whole else self.low
        y, weights = nodes(self._mesh[:-1], self._mesh[1:], _GAUSS_POINTS)
        terms = weights * np.where(y > centre, self.base.between(y, self.high), -self.base.cdf(y)) / share
        powers = []
        for k in range(1, 5):
            powers.append(k * terms.sum() + self._beyond_mesh(k) / share if k < self.tail_index else math.inf)
            terms = terms * (y - centre)
        errors = [self.base.relative_error * 4 * abs(power) if self.base.relative_error else 0.0 for power in powers]
        errors[0] = float(self.base.excess_error(self._mesh[[0, -1]]).sum()) / share
        return Moments.about(float(centre) - self.low, powers, errors)

    @limits_allowed
    def _beyond_mesh(self, order: int) -> float:
        """Return the part of a moment that lies past the last panel, where a heavy tail is a pure power."""
        last = self._mesh[-1]
        log_sf = np.log(self.base.sf(last))
        if self.tail_index == math.inf or not np.isfinite(log_sf):
            return 0.0
        local_index = np.exp(np.log(last) + self.base.log_pdf(last) - log_sf)
        if math.isclose(local_index, self.tail_index, rel_tol=_INDEX_ROUNDING):
            local_index = self.tail_index  # whose rounding matters far less, if the moment is only just finite
        return float(
            order * np.exp(log_sf + order * np.log(last)) / max(local_index - order, (self.tail_index - order) / 4)
        )

    @cached_property
    def _mesh(self) -> Array:
        return self.base.mesh(self.low, self.high)

    @cached_property
    @limits_allowed
    def _panels(self) -> Panels:
        """The function P(y < Y <= high), as a polynomial on each panel of the mesh."""
        return Panels.fit(lambda y: self.base.between(y, self.high), self._mesh)

    def _argument(self, x: Array) -> Array:
        """Return the y that gives the claim x, kept within the slice."""
        return np.clip(self.low + (x - self.start) / self.scale, self.low, self.high)

    @limits_allowed
    def _amount(self, y: Array) -> Array:
        """Return the claim x that y gives."""
        return self.start + self.scale * (y - self.low)
