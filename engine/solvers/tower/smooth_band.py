"""A band whose claims have a smooth density, so that the density of each sum S(n) is a chain of polynomials.

`engine.solvers.tower.bands` says what a band is. Here amounts are counted in spans, where the span is the most that a
claim adds if it ends in the band. `SmoothClaim` gives the density of S(n) as one polynomial on each panel, which is the
interval between two whole numbers.

The band's function is straight on each segment, which is a panel or a part of one, and the transform of a polynomial
there is known. Panels are needed only up to the first whole number J past the function's last corner. With f the
transform of one claim, U(n) = E[exp(-s (S(n) - J)); S(n) >= J] follows from

    U(n) = f U(n - 1) + E[exp(-s (S(n) - J)); S(n - 1) < J <= S(n)],

whose last term lies within one panel. Nothing is put on a lattice, and the same panels serve every period and length of
series, and every loss of the tower.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.severity.smooth import SmoothClaim
from engine.numerics import Array, legendre
from engine.numerics.piecewise import Ramp
from engine.solvers.tower.bands import Band, BandClaims, Contour, CountedAtoms

# The most coefficients in the panels of one sum. Past this, histograms are quicker.
_MOST_COEFFICIENTS = 1024
# A corner this close to the edge of a panel, in spans, differs from it only by rounding.
_ON_EDGE = 1e-13


class _Segment(NamedTuple):
    """An interval of S(n) from `left` to `right` spans, over which the function rises from a `height` with one `slope`.

    `densities` has the polynomial of each S(n) there, stretched over the unit interval.
    """

    left: float
    right: float
    height: float
    slope: float
    densities: Array


class _Segments(NamedTuple):
    """The segments `below` the whole number J, and a last one from J to J + 1 for the sums that have just passed J."""

    below: list[_Segment]
    passing: _Segment


class SmoothBand(Band):
    """A band in which a claim that ends there is `smooth`."""

    is_approximate = False

    def __init__(self, claims: BandClaims, function: Ramp, smooth: SmoothClaim) -> None:
        super().__init__(claims, function)
        self._smooth = smooth
        self._all_at_top = smooth.at_top ** np.arange(self.most_ending + 1)  # the mass of the one atom of each S(n)
        self._kept_segments: dict[int, _Segments] = {}

    @property
    def is_quick(self) -> bool:
        """Whether the function's last corner is near enough for the panels to be few."""
        return self._panel_count(0) * self._smooth.density.size <= _MOST_COEFFICIENTS

    @cached_property
    def probability_error(self) -> float:
        errors = self._smooth.errors(self._panels)
        through, ending = np.nonzero(self.claims.weights)
        chances = self.claims.weights[through, ending] * self.claims.count_chances[through + ending]
        return self.claims.dropped + float(chances @ errors[ending])

    def bounded_moments(self, coarsening: int) -> Array:
        return self._moments[:2]

    @property
    def bounded_times_sum(self) -> Array:
        """The mean of S(n) times the bounded part of what the band adds, by m and n."""
        return self._moments[2]

    @cached_property
    def _moments(self) -> Array:
        """The means of b, of its square and of b S(n), by m and n, where b is the bounded part."""
        smooth = self._smooth
        counts = np.arange(self.most_ending + 1)
        u, weighted_values = legendre.quadrature(smooth.density.size)
        mean_claim = smooth.span * (smooth.density @ weighted_values @ u + smooth.at_top)
        moments = np.zeros((3, *self.claims.weights.shape))
        for m in (row.m for row in self.rows):
            base = self.base(m)
            if not self._panel_count(m):
                value = self.bounded(base)
                moments[:2, m] = [[value], [value * value]]
                moments[2, m] = value * mean_claim * counts
                continue
            below, passing = self._segments(m)
            # The sums below J are taken as masses at the points of a quadrature, and each has one atom.
            sums = smooth.span * np.concatenate([left + (right - left) * u for left, right, *_ in below])
            masses = np.hstack([segment.densities @ weighted_values for segment in below])
            atoms = smooth.span * counts
            atom_masses = self._all_at_top * (counts < passing.left)
            values, atom_values = self.bounded(base + sums), self.bounded(base + atoms)
            further_mass = self._mass_passed(passing)
            further_mean = (mean_claim * counts - masses @ sums - atom_masses * atoms) * (further_mass != 0)
            furthest = self.bounded(base + smooth.span * passing.left)
            moments[0, m] = masses @ values + atom_masses * atom_values + further_mass * furthest
            moments[1, m] = masses @ values**2 + atom_masses * atom_values**2 + further_mass * furthest**2
            moments[2, m] = masses @ (values * sums) + atom_masses * atom_values * atoms + further_mean * furthest
        return moments

    def _weighted_transforms(self, m: int, height: float, bent: range, points: Contour, coarsening: int) -> Array:
        weights = self.claims.weights[m, bent.start : bent.stop, None]
        below, passing = self._segments(m)
        # Each flat and each polynomial has one transform, and every pair's is a sum of those with real coefficients.
        amounts, masses = self._fixed_amounts(m, with_those_passed=False)
        of_amounts = np.array([points.of_amount(amount) for amount in amounts.tolist()], dtype=complex)
        transforms = legendre.times_real(weights * masses[bent.start : bent.stop], of_amounts.reshape(-1, points.terms))
        for segment in below:
            if segment.slope and segment.left < bent.stop:
                report_progress()
                polynomials = self._polynomials(segment, points) * points.of_amount(segment.height)
                transforms += legendre.times_real(weights * segment.densities[bent.start : bent.stop], polynomials)
        if passing.slope and passing.left < bent.stop:
            first = max(bent.start, int(passing.left))
            passed = self._transforms_passed(passing, bent.stop, points)[first - int(passing.left) :]
            passed.view(float)[...] *= weights[first - bent.start :]
            transforms[first - bent.start :] += passed
        return transforms

    def _transforms_passed(self, passing: _Segment, stop: int, points: Contour) -> Array:
        """Return U(n), moved up to the function's height at J, for each n from J to just before `stop`."""
        first = int(passing.left)
        at_height = points.of_amount(passing.height)
        passed = legendre.times_real(passing.densities[first:stop], self._polynomials(passing, points) * at_height)
        passed[0] += self._all_at_top[first] * at_height
        of_one = self._claim_transform(passing.slope, points)
        for earlier, later in pairwise(passed):
            later += of_one * earlier
        return passed

    def _bent_atoms(self, m: int, height: float, bent: range, reach: float, coarsening: int) -> CountedAtoms:
        amounts, masses = self._fixed_amounts(m, with_those_passed=True)
        ending, columns = np.nonzero(masses[bent.start : bent.stop])
        return CountedAtoms(bent.start + ending, amounts[columns], masses[bent.start + ending, columns])

    def _fixed_amounts(self, m: int, with_those_passed: bool) -> tuple[Array, Array]:
        """Return the amounts of the atoms of what the band adds, and their masses with a row for each n.

        They come from the function's flats and from the atoms of the sums. Those on a slope past J are part of U(n),
        and are left out unless they are asked for.
        """
        below, passing = self._segments(m)
        masses: dict[float, Array] = {}  # by amount

        def add(amount: float, by_count: Array) -> None:
            masses[amount] = masses.get(amount, 0.0) + by_count

        for segment in below:
            if not segment.slope:
                add(segment.height, segment.densities[:, 0])
        if not passing.slope:
            add(passing.height, self._mass_passed(passing))
        if self._smooth.at_top:
            counts = np.arange(self.most_ending + 1)
            listed = counts if with_those_passed and passing.slope else counts[: int(passing.left)]
            for n, amount in enumerate(self.function(self.base(m) + self._smooth.span * listed).tolist()):
                add(amount, self._all_at_top * (counts == n))
        return np.array(list(masses)), np.array(list(masses.values())).reshape(-1, self.most_ending + 1).T

    def _mass_passed(self, passing: _Segment) -> Array:
        """Return the chance that each S(n) is at least J."""
        return np.cumsum(passing.densities[:, 0] + self._all_at_top * (np.arange(self.most_ending + 1) == passing.left))

    def _claim_transform(self, slope: float, points: Contour) -> Array:
        smooth = self._smooth
        if slope not in points.claims:
            polynomials = self._polynomials(_Segment(0.0, 1.0, 0.0, slope, smooth.density), points)
            at_top = smooth.at_top * points.of_amount(slope * smooth.span)
            points.claims[slope] = legendre.times_real(smooth.density, polynomials) + at_top
        return points.claims[slope]

    def _polynomials(self, segment: _Segment, points: Contour) -> Array:
        """Return the transforms of the Legendre polynomials, over the function's rise on a segment."""
        rise = segment.slope * self._smooth.span * (segment.right - segment.left)
        if rise not in points.polynomials:
            points.polynomials[rise] = legendre.transforms(points.s * rise, self._smooth.density.size)
        return points.polynomials[rise]

    def _in_spans(self, total: float, m: int) -> float:
        """Return the sum of the claims that end in the band, in spans, that makes this total with m that go through."""
        position = (total - self.base(m)) / self._smooth.span
        if position > self.most_ending:  # which no sum passes
            return self.most_ending + 1.0
        edge = float(round(position))
        return edge if abs(position - edge) < _ON_EDGE * (1 + abs(position) + m) else position

    def _panel_count(self, m: int) -> int:
        """Return J for the pairs in which m claims go through."""
        return max(math.ceil(self._in_spans(self.function.corners[-1], m)), 0)

    @cached_property
    def _panels(self) -> Array:
        return self._smooth.panels(self.most_ending, self._panel_count(0))

    def _segments(self, m: int) -> _Segments:
        """Return the segments for the pairs in which m claims go through, of which some must be short of a corner."""
        if m in self._kept_segments:
            return self._kept_segments[m]
        smooth = self._smooth
        count = self._panel_count(m)
        corners = [self._in_spans(corner, m) for corner in self.function.corners]
        cuts = sorted({*range(count + 1), *(corner for corner in corners if 0 < corner < count)})
        heights = self.function(self.base(m) + smooth.span * np.array(cuts)).tolist()
        below = []
        for (left, right), height in zip(pairwise(cuts), heights, strict=False):
            panel = int(left)
            densities = self._panels[:, panel]
            if right - left < 1:
                densities = densities @ legendre.restriction(left - panel, right - panel, smooth.density.size)
            stretch = sum(corner <= left for corner in corners) - 1
            slope = self.function.stretches[stretch].slope
            below.append(_Segment(left, right, height if slope else self.function.heights[stretch], slope, densities))
        densities = np.zeros_like(self._panels[:, 0])
        densities[1:] = self._panels[:-1, count - 1] @ smooth.onward
        slope = self.function.final_slope
        passing = _Segment(count, count + 1, heights[-1] if slope else self.function.heights[-1], slope, densities)
        self._kept_segments[m] = _Segments(below, passing)
        return self._kept_segments[m]
