"""A quick table of the tail P(Z > x) of a sum of smooth claims, over many octaves (doublings) of x at once.

The automatic method finds a tail by inverting its Laplace transform with a Fourier series, whose period is a few times
the amount. Here each octave has one short series. Measured in its own period, every octave needs the claims' tail at
the same quadrature points and is read at the same places, so one set of matrices serves them all. That is ten times as
fast as making each series apart. The result on each octave is kept as a Chebyshev polynomial.

An octave that this cannot serve, because the claims have a corner there or the total is narrow, gets a large or
infinite error. `Inversion.survey` then computes it in the usual way.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from engine.core.progress import report_progress
from engine.methods.auto.local_series import CLAIM_CAP
from engine.model.invertible import InvertibleLoss
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.panels import nodes
from engine.numerics.series import ALIASING, DAMPING, FIRST_TERMS, USABLE, contour, filters

# The octaves that are computed together, as one block.
_BLOCK = 16
# The panels of Gaussian quadrature in a period. Each is as long as two of the series' shortest waves.
_PANELS = 256
# The points in each of those panels.
_ORDER = 12
# The times that the first panel is halved towards zero, where a claim's density may be infinite.
_HALVINGS = 40
# The Chebyshev points on which exp(-s x) is interpolated over the first panel, to stand for its many Gauss points.
_PROXIES = 32
# The degree of the polynomial that holds the tail on an octave.
_DEGREE = 20
# Octaves start at this amount times a power of 2. It is not round, so no claims will be centred there.
_BASE_AMOUNT = math.pi / 3
# Claims are smooth enough if the quadrature gets their limited mean right to this relative error.
_MEAN_TOLERANCE = 1e-12


class _UnitRule:
    """The quadrature and the matrices for a series with a period of 1.

    `x` and `weights` are the quadrature rule, which ends where claims are capped. `s` holds the arguments of the
    transform. `to_values` takes the tail's transform to its values at the Chebyshev points of the octave: first from
    the whole series, and then from the last terms alone, which measure the error. `to_polynomial` fits those values.
    """

    def __init__(self) -> None:
        self.s = contour(1.0, FIRST_TERMS)
        width = 1 / _PANELS
        panels_used = round(CLAIM_CAP * _PANELS)
        edges = width * np.concatenate([[0.0], 2.0 ** np.arange(-_HALVINGS, 0), np.arange(1, panels_used + 1)])
        self.x, self.weights = (part.ravel() for part in nodes(edges[:-1], edges[1:], _ORDER))

        self._first_count = count = _ORDER * (_HALVINGS + 1)  # the points within the first panel
        self._to_proxies = chebyshev.chebvander(2 * self.x[:count] / width - 1, _PROXIES - 1) @ _fitting(_PROXIES).T
        self._proxy_waves = np.exp(-width * (1 + chebyshev.chebpts1(_PROXIES))[:, None] / 2 * self.s).view(float)

        self._damping = np.exp(-DAMPING * width * np.arange(panels_used - 1))
        self._shifts = np.exp(-self.x[count : count + _ORDER, None] * self.s).reshape(_ORDER, -1, _PANELS)

        octave_points = USABLE[1] * (3 + chebyshev.chebpts1(_DEGREE + 1)) / 4
        self.to_values = 2 * filters(FIRST_TERMS)[:2, :, None] * np.exp(self.s[:, None] * octave_points)
        self.to_polynomial = _fitting(_DEGREE + 1)

    def transform(self, tails: Array) -> Array:
        """Return the Laplace transform at `s` of each row of values at `x`.

        Past the first panel, the k-th Gauss points of the panels are evenly spaced, so an FFT sums them for each k.
        """
        masses = tails * self.weights
        first_panel = (masses[:, : self._first_count] @ self._to_proxies @ self._proxy_waves).view(complex)
        lattices = masses[:, self._first_count :].reshape(len(tails), -1, _ORDER).transpose(0, 2, 1) * self._damping
        other_panels = np.einsum("rpk,pjk->rjk", fft.fft(lattices, _PANELS), self._shifts)
        return first_panel + other_panels.reshape(first_panel.shape)


def _fitting(count: int) -> Array:
    """Return the matrix that takes values at so many Chebyshev points to the coefficients of their polynomial."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)).T


_unit_rule = cache(_UnitRule)


class Octaves:
    """The table of one model's tail. A block of octaves is computed when an amount in it is first asked for."""

    def __init__(self, model: InvertibleLoss) -> None:
        self._model = model
        self._blocks: dict[int, tuple[Array, Array]] = {}

    @limits_allowed
    def tails(self, x: Array) -> tuple[Array, Array]:
        """Return the tail at amounts above zero, and its errors, which may be infinite."""
        mantissas, octaves = np.frexp(x / _BASE_AMOUNT)
        blocks, rows = np.divmod(octaves, _BLOCK)
        coefficients = np.empty((x.size, _DEGREE + 1))
        errors = np.empty(x.size)
        for block in np.unique(blocks).tolist():
            if block not in self._blocks:
                self._blocks[block] = self._polynomials(_BASE_AMOUNT * 2.0 ** (_BLOCK * block + np.arange(_BLOCK)))
            here = blocks == block
            coefficients[here], errors[here] = (part[rows[here]] for part in self._blocks[block])
        angles = np.arccos(4 * mantissas - 3)[:, None] * np.arange(_DEGREE + 1)
        return (coefficients * np.cos(angles)).sum(axis=1), errors

    def _polynomials(self, tops: Array) -> tuple[Array, Array]:
        """Return the Chebyshev coefficients of the tail on the octave below each of these amounts, and its error."""
        report_progress()
        rule = _unit_rule()
        periods = tops[:, None] / USABLE[1]
        caps = CLAIM_CAP * periods[:, 0]  # larger claims are capped here, which changes nothing in the octave
        claim_drops = []  # 1 minus the transform of each part's claim
        capped_total = np.zeros((1, 1))  # the mean total of the capped claims, in periods
        is_smooth = np.ones(tops.size, dtype=bool)
        for part in self._model.uncorrected:
            claim_tails = part.severity.sf(periods * rule.x)
            means = part.severity.limited(caps) / periods[:, 0]
            is_smooth &= np.abs(claim_tails @ rule.weights - means) <= _MEAN_TOLERANCE * means
            is_smooth &= caps < part.severity.atomic.amounts.min(initial=math.inf)
            claim_drops.append(rule.s * rule.transform(claim_tails))
            capped_total = capped_total + part.frequency.moments.mean * means[:, None]
        total_drop = -np.expm1(self._model.log_pgf_of_drop(claim_drops))
        tail_transform = total_drop / rule.s
        values, last_terms = tail_transform @ rule.to_values
        coefficients = values.real @ rule.to_polynomial

        noise = 2 * EPS * (np.abs(tail_transform) + np.abs(1 - total_drop) * capped_total) @ filters(FIRST_TERMS)[0]
        errors = 2 * np.abs(last_terms).max(axis=1) + np.abs(coefficients[:, -2:]).sum(axis=1)
        errors += 2 * math.exp(DAMPING * USABLE[1]) * noise
        errors += (self._model.rounding + self._model.table_error + 2 * ALIASING) * values.real.max(axis=1)
        return np.nan_to_num(coefficients), np.where(is_smooth & (errors >= 0), errors, math.inf)
