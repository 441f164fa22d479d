"""The whole distribution of a year's total of a few smooth, bounded claims, as a chain of polynomials.

The total in one reinsurance layer is usually such a total. Its tail has a jump and a corner at each multiple of the
layer's limit, and those are just the amounts that annual terms ask about. A Fourier series needs tens of thousands of
terms there. But `SmoothClaim` gives the density of the sum of n claims as a polynomial on each panel between two such
multiples, so the total's density is their mean over n. This patch has the same methods as the usual kind,
`LocalSeries`. Its errors are absolute, so a series may still do better in the far tail.
"""

from __future__ import annotations

import math

import numpy as np

from engine.methods.auto.steps import tidied
from engine.model.compound import Compound
from engine.model.invertible import InvertibleLoss
from engine.model.listing import thinned
from engine.model.severity.smooth import SmoothClaim
from engine.numerics import EPS, TIE_RATIO, Array, legendre
from engine.numerics.roots import root
from engine.numerics.series import Evaluation

# The most claims in a year. A total of more is smooth enough for a short series.
_MOST_CLAIMS = 100
# A chance of more claims that is lost in the rounding.
_NEGLIGIBLE_CHANCE = 1e-17
# The rounding error that each claim adds to the chances of a sum.
_ROUNDING = 8 * EPS


class Polynomials:
    """The distribution of the total of n of a `claim`, where n has these `chances`.

    `rounding` is the relative error that the laws of the count and the claim can put in a tail.
    """

    description = "Exact, from polynomials on {} intervals"
    origin = 0.0  # as a patch, it holds all amounts
    low = 0.0
    high = math.inf

    def __init__(self, claim: SmoothClaim, chances: Array, rounding: float) -> None:
        self.size = chances.size  # the panels, of which the last is empty
        self._span = claim.span
        self._rounding = rounding
        panels = claim.panels(chances.size - 1, self.size)
        counts = np.arange(self.size)
        # The chances of the counts come from an FFT. Otherwise only the years with more than k claims err in panel k.
        of_counts = EPS * (4 + 2 * chances @ counts) * chances[1:].sum()
        of_sums = chances * (claim.errors(panels) + _ROUNDING * counts)
        self._errors = of_counts + np.append(np.cumsum(of_sums[:0:-1])[::-1], 0.0)
        densities = np.tensordot(chances, panels, 1)
        self._atoms = chances * claim.at_top**counts  # the mass at the start of each panel
        # The tail just past the start of each panel, and its polynomial across the panel.
        self._first_tails = np.cumsum((densities[:, 0] + np.append(self._atoms[1:], 0.0))[::-1])[::-1]
        self._tails = -densities @ legendre.integration(claim.density.size)
        self._tails[:, 0] += self._first_tails

    @classmethod
    def of(cls, model: InvertibleLoss) -> Polynomials | None:
        """Return a model's distribution, or None unless it is the total of a few claims that are smooth and bounded."""
        if not model.is_sum_of_compounds or len(model.parts) != 1 or not model.plain or model.table_error:
            return None
        (part,) = model.parts
        if not isinstance(part, Compound) or not part.severity.pieces or part.severity.top == math.inf:
            return None
        paid_chance = part.severity.positive_mass
        if part.frequency.bound(_NEGLIGIBLE_CHANCE, paid_chance) > _MOST_CLAIMS:
            return None
        paid = part.severity.given(above=0.0)
        claim = SmoothClaim.of(paid) if paid else None
        return cls(claim, thinned(part.frequency, paid_chance), model.rounding) if claim else None

    def value(self, z: float) -> float:
        """Return P(Z > z) without its error."""
        panel, share = self._locate(z)
        return float(self._tails[panel] @ legendre.values_at(np.array([share]), self._tails.shape[1])[:, 0])

    def tail(self, z: float) -> Evaluation:
        """Return P(Z > z) with its error."""
        value = self.value(z)
        return Evaluation(value, rounding=self._error_from(z) + self._rounding * abs(value))

    def mass(self, z: float) -> Evaluation:
        """Return P(Z = z)."""
        panel, _ = self._locate(z)
        mass = float(self._atoms[panel]) if z <= panel * self._span * TIE_RATIO else 0.0
        return Evaluation(mass, rounding=self._errors[max(panel - 1, 0)] + self._rounding * mass)

    def area(self, z: float, order: int) -> Evaluation:
        """Return the integral from 0 to z of (1 - x / z)^order times the tail."""
        x, weighted_tails = self._quadrature(0.0, z)
        return self._integral(weighted_tails @ (1 - x / z) ** order, self._error_from(0.0) * z)

    def tail_moments(self, low: float, high: float) -> list[Evaluation]:
        """Return the integrals over t from 0 to 1 of t^k times the tail at low + t (high - low), for k from 0 to 3."""
        x, weighted_tails = self._quadrature(low, high)
        t = (x - low) / (high - low)
        error = self._error_from(low)
        return [self._integral(weighted_tails @ t**k / (high - low), error / (k + 1)) for k in range(4)]

    def root(self, chance: float) -> float:
        """Return the amount that is exceeded with this chance. If that is on an atom, it is returned exactly."""
        panel = int(np.argmax(self._first_tails <= chance))
        start = panel * self._span
        if not panel or self._first_tails[panel] + self._atoms[panel] >= chance:
            return tidied(start)
        return root(lambda z: self.value(z) - chance, start - self._span, start, 1e-14)

    def _quadrature(self, low: float, high: float) -> tuple[Array, Array]:
        """Return the points of a quadrature between two amounts, and the tail there times the points' weights."""
        size = self._tails.shape[1]
        u, weighted_values = legendre.quadrature(size)
        first, start = self._locate(low)
        last, end = self._locate(high)
        panels = np.arange(first, last + 1)
        positions = panels[:, None] + u
        weighted_tails = self._tails[panels] @ weighted_values
        for panel in {first, last}:
            left = start if panel == first else 0.0
            length = (end if panel == last else 1.0) - left
            if not length:
                weighted_tails[panel - first] = 0.0
            elif length < 1:
                positions[panel - first] = panel + left + length * u
                tails = self._tails[panel] @ legendre.values_at(left + length * u, size)
                weighted_tails[panel - first] = length * weighted_values[0] * tails
        return np.clip(self._span * positions.ravel(), low, high), self._span * weighted_tails.ravel()

    def _integral(self, value: Array, error: float) -> Evaluation:
        """Return an integral of the tail, with the `error` that the tail's puts in it and with its rounding."""
        return Evaluation(float(value), rounding=error + (self._rounding + 64 * EPS) * abs(value))

    def _error_from(self, z: float) -> float:
        """Return a bound on the absolute error of the tail at z and past it."""
        return float(self._errors[self._locate(z)[0]])

    def _locate(self, z: float) -> tuple[int, float]:
        """Return the panel that holds z, to within rounding, and the share of that panel which lies below z."""
        position = min(z / self._span, self.size - 1)
        panel = int(position * TIE_RATIO)
        return panel, max(position - panel, 0.0)
