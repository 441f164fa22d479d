"""A bounded claim whose density is a polynomial to within rounding, and the densities of sums of such claims.

The part of a claim that falls in a reinsurance layer is usually of this kind. Amounts are counted in spans, where the
span is the largest claim. One claim then has a density on the unit interval, and perhaps an atom at 1. The sum S(n) of
n claims has one atom, at n, and a density that is smooth between whole numbers. On each such panel it is a polynomial
too, and two fixed matrices take the panels of S(n) to those of S(n + 1).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.model.severity.law import Severity
from engine.numerics import TIE_RATIO, Array, legendre

# The numbers of coefficients in a polynomial that are tried in turn.
_SIZES = (16, 24, 32, 48, 64, 96)
# The most by which a polynomial may miss a claim's distribution function. It is a little above the rounding.
_LARGEST_MISFIT = 2e-14


@dataclass(frozen=True, eq=False)
class SmoothClaim:
    """A claim that has a polynomial `density` up to its `span`, and the mass `at_top` there.

    `within` and `onward` take a panel of a sum to that panel and the next of the sum with one claim more. `error`
    is the most by which the polynomial misses the claim's distribution function.
    """

    span: float
    density: Array
    at_top: float
    within: Array
    onward: Array
    error: float

    @classmethod
    def of(cls, claim: Severity) -> SmoothClaim | None:
        """Return a claim in this form, or None if it has none."""
        span = claim.top
        if not claim.pieces or span == math.inf or np.any(claim.amounts * TIE_RATIO < span):
            return None
        at_top = float(claim.masses.sum())
        for size in _SIZES:
            density = span * claim.pdf(span * legendre.points(size)) @ legendre.fitting(size)
            # The distribution function shows any narrow hump that lies between the points at which the density is read.
            checked = np.append(legendre.points(size + 1), 1.0)
            exact = claim.continuous_mass - claim.continuous.sf(span * checked)
            misfit = float(np.abs(legendre.integrals_to(checked, density) - exact).max())
            if not misfit <= _LARGEST_MISFIT:
                continue
            within, onward = legendre.convolutions(density)
            return cls(span, density, at_top, within, onward + at_top * np.eye(size), misfit)
        return None

    def panels(self, most_claims: int, count: int) -> Array:
        """Return the polynomials of the density of S(n), by n and by panel, for the first `count` panels."""
        panels = np.zeros((most_claims + 1, count, self.density.size))
        for n in range(most_claims):
            panels[n + 1] = panels[n] @ self.within
            panels[n + 1, 1:] += panels[n, :-1] @ self.onward
            if n < count:  # the years in which the first n claims are all at the top
                panels[n + 1, n] += self.at_top**n * self.density
        return panels

    def errors(self, panels: Array) -> Array:
        """Return a bound on the error in the distribution function of each S(n), given their `panels`.

        Each claim adds the error of its own polynomial, and that of cutting short the polynomials of the sum.
        """
        last_terms = np.abs(panels[1:, :, -2:]).sum(axis=(1, 2)) / self.density.size
        return np.append(0.0, np.cumsum(2 * self.error + last_terms))
