"""A band whose sums S(n) are held as lists of atoms and histograms, which serve any law of claims.

`engine.solvers.tower.bands` says what a band is. For a bent pair, the distribution of S(n) is put through the band's
function, and the result is called its image. The heaviest atoms of the image keep their amounts, and the rest goes on a
lattice for an FFT. The errors are measured by doing it all again on histograms and lattices that are half as fine.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import TIE_RATIO, Array
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import shared_out
from engine.numerics.series import DAMPING
from engine.numerics.tilted_fft import TiltedFFT
from engine.solvers.tower.bands import EXACT_ATOMS, Band, BandClaims, Contour, CountedAtoms
from engine.solvers.tower.partial_sums import Histogram, PartialSums

# The cells in a histogram of the sum of a band's claims. Its error is then about 1e-8.
CELLS = 2**14
# The points, for each term of a series, of the lattice on which a bent pair is transformed.
_POINTS_PER_TERM = 4
# The share of a series' period up to which an image is needed. Mass further out does not show where the series is read.
_NEEDED_SHARE_OF_PERIOD = 0.35
# The chance of exceeding the amount that is taken as the largest claim.
_NEGLIGIBLE_TAIL = 1e-17
# The furthest reach of any sums, which keeps their arithmetic within the range of floats.
_LARGEST_REACH = 1e280

KeptSums = dict[tuple[float, int], PartialSums]  # by their reach and their number of cells


class _SlopingPart(NamedTuple):
    """The part of S(n) from `left` to `right`, over which the function rises from a `height` with one `slope`."""

    left: float
    right: float
    height: float
    slope: float


@dataclass(frozen=True, eq=False)
class _Image:
    """The distribution of what a band adds for one bent pair (m, n).

    It consists of the atoms that are kept `exact`, the `light` atoms, and the `sloping` parts of S(n)'s `histogram`.
    """

    exact: Atoms
    light: Atoms
    histogram: Histogram
    sloping: list[_SlopingPart]

    def on_lattice(self, step: float, count: int) -> Array:
        """Return all but the exact atoms as masses on `count` lattice points, in the way that keeps their mean.

        Such masses are the second differences of the integral of the distribution function.
        """
        masses = np.zeros(count + 1)
        histogram = self.histogram
        for left, right, height, slope in self.sloping:
            first = int(height / step)
            if first >= count:
                continue
            last = int(min((height + slope * (right - left)) / step + 1, count))
            x = left + (step * np.arange(first - 1, last + 2) - height) / slope  # the sums that map onto the points
            inside = np.clip(x, left, right)
            mass_before = histogram.cdf(left)
            mass = histogram.cdf(right) - mass_before
            areas = histogram.area(inside) - mass_before * inside + mass * np.maximum(x - right, 0)
            masses[first : last + 1] += np.diff(areas, 2) * (slope / step)
        if self.light.amounts.size:
            masses += shared_out(np.minimum(self.light.amounts / step, count), self.light.masses, count + 2)[:-1]
        return masses[:count]


class HistogramBand(Band):
    """A band whose sums S(n) are stored in `kept_sums`, which another loss of the same tower may share."""

    def __init__(self, claims: BandClaims, function: Ramp, kept_sums: KeptSums) -> None:
        super().__init__(claims, function)
        self._kept_sums = kept_sums
        self._totals_needed: dict[float, float] = {}
        self._images: dict[tuple[PartialSums, int, int], _Image] = {}

    @property
    def is_approximate(self) -> bool:
        return self.bent_pair_count > 0

    def bounded_moments(self, coarsening: int) -> Array:
        last_corner = self.function.corners[-1]
        furthest = float(self.bounded(last_corner))
        moments = np.zeros((2, *self.claims.weights.shape))
        for row in self.rows:
            base = self.base(row.m)
            moments[:, row.m] = self.bounded(base) ** np.array([[1], [2]])
            if base >= last_corner or not self._largest_claim:
                continue
            sums = self._sums_up_to(last_corner, coarsening)
            for n in (1 + np.flatnonzero(self.claims.weights[row.m, 1:])).tolist():
                atoms, histogram = sums[n]
                values = self.bounded(base + np.append(atoms.amounts, histogram.middles))
                masses = np.append(atoms.masses, histogram.masses)
                further = 1 - masses.sum() if sums.reach == last_corner else 0.0  # where the bounded part is constant
                moments[:, row.m, n] = masses @ values + further * furthest, masses @ values**2 + further * furthest**2
        return moments

    def _weighted_transforms(self, m: int, height: float, bent: range, points: Contour, coarsening: int) -> Array:
        size = _POINTS_PER_TERM // coarsening * points.terms
        step = points.period / size
        tilted = TiltedFFT(size, DAMPING)
        # Sharing each mass between two points multiplies the transform by that of a triangle, which is divided out.
        without_triangle = (points.s * step / 2 / np.sinh(points.s * step / 2)) ** 2
        sums = self._sums_for_loss(_NEEDED_SHARE_OF_PERIOD * points.period, coarsening)
        transforms = np.zeros((len(bent), points.terms), dtype=complex)
        for transform, n in zip(transforms, bent, strict=True):
            if weight := self.claims.weights[m, n]:
                report_progress()
                image = self._image(sums, m, n, height)
                masses = image.on_lattice(step, int(_NEEDED_SHARE_OF_PERIOD * size))
                if masses.any():
                    transform += tilted.forward(masses)[: points.terms] * without_triangle
                transform += self._transform_of_atoms(image.exact, points)
                transform *= weight
        return transforms

    def _transform_of_atoms(self, atoms: Atoms, points: Contour) -> Array:
        if atoms.amounts.size <= len(self.function.stretches):  # so few are the function's flats, which recur
            parts = (mass * points.of_amount(x) for x, mass in zip(atoms.amounts, atoms.masses, strict=True))
            return sum(parts, np.zeros(()))
        return atoms.masses.sum() - claim_drop(Severity((), atoms.amounts, atoms.masses), points.period, points.terms)

    def _bent_atoms(self, m: int, height: float, bent: range, reach: float, coarsening: int) -> CountedAtoms:
        sums = self._sums_for_loss(reach, coarsening)
        counts = (n for n in bent if self.claims.weights[m, n])
        return CountedAtoms.joined([CountedAtoms.of(n, self._image(sums, m, n, height).exact) for n in counts])

    @cached_property
    def _largest_claim(self) -> float:
        return float(self.claims.claim.isf(_NEGLIGIBLE_TAIL))

    def _sums_for_loss(self, loss: float, coarsening: int) -> PartialSums:
        """Return sums that reach far enough for the band to add this `loss`, or all that it can add."""
        loss = 2.0 ** math.ceil(math.log2(loss)) if loss else 0.0  # so that nearby losses share their sums
        if loss not in self._totals_needed:
            end_of_rise = math.inf if self.function.final_slope else self.function.corners[-1]
            self._totals_needed[loss] = min(float(self.function.last_at(loss)), end_of_rise)
        return self._sums_up_to(self._totals_needed[loss], coarsening)

    def _sums_up_to(self, reach: float, coarsening: int) -> PartialSums:
        """Return sums that reach this far, or as far as the most claims that end in the band can."""
        cells = CELLS // coarsening
        # The histogram may move each claim up by a cell, so it needs room past the largest true sum.
        largest_sum = self.most_ending * self._largest_claim * (1 + 2 * (self.most_ending + 1) / cells)
        reach = min(reach, largest_sum, _LARGEST_REACH) or self._largest_claim
        if (reach, cells) not in self._kept_sums:
            self._kept_sums[reach, cells] = PartialSums(self.claims.claim, self.claims.width, reach, cells)
        return self._kept_sums[reach, cells]

    def _image(self, sums: PartialSums, m: int, n: int, least: float) -> _Image:
        """Return the image of S(n) for a pair, to which the m claims alone would add the amount `least`."""
        if (sums, m, n) not in self._images:
            self._images[sums, m, n] = self._new_image(sums, m, n, least)
        return self._images[sums, m, n]

    def _new_image(self, sums: PartialSums, m: int, n: int, least: float) -> _Image:
        """Put the atoms of S(n) through the function, and then its histogram, one stretch of the function at a time."""
        atoms, histogram = sums[n]
        base = self.base(m)
        sloping: list[_SlopingPart] = []
        flats: list[tuple[float, float]] = []  # the amount and the mass of each new atom
        placed_mass = 0.0
        for (start, end, slope), height in zip(self.function.stretches, self.function.heights, strict=False):
            is_last_flat = not slope and end == math.inf
            if end <= base * TIE_RATIO or (start - base > sums.reach * TIE_RATIO and not is_last_flat):
                continue
            left = start - base
            if start <= base * TIE_RATIO:
                left = 0.0
                height = least
            right = min(end - base, sums.reach)
            # The first stretch takes the histogram from its very start, which may be a little below zero.
            mass_before = histogram.cdf(left) if left else 0.0
            mass = histogram.cdf(right) - mass_before if left < right else 0.0
            placed_mass += mass
            if not slope:
                flats.append((height, mass))
                continue
            if left < right:
                sloping.append(_SlopingPart(left, right, height, slope))
            if not left:
                flats.append((height, histogram.cdf(0.0)))
        last = self.function.stretches[-1]
        if (
            not last.slope and base + sums.reach >= last.left / TIE_RATIO
        ):  # all that lies further out is on the last flat
            flats.append((self.function.heights[-1], 1 - placed_mass - atoms.masses.sum()))

        flat_amounts, flat_masses = np.array(flats).reshape(-1, 2).T
        amounts = self.function(base + atoms.amounts) if atoms.amounts.size else atoms.amounts
        all_atoms = Atoms.merged(np.append(amounts, flat_amounts), np.append(atoms.masses, flat_masses))
        all_atoms = all_atoms.where(all_atoms.masses != 0)
        is_exact = _are_heaviest(np.abs(all_atoms.masses)) | np.isin(all_atoms.amounts, flat_amounts)
        return _Image(all_atoms.where(is_exact), all_atoms.where(~is_exact), histogram, sloping)


def _are_heaviest(masses: Array) -> Array:
    """Return a mask of the `EXACT_ATOMS` heaviest masses and any that tie with them, or of none if too many tie."""
    least_heavy = np.sort(masses)[-EXACT_ATOMS:].min(initial=math.inf)
    is_heavy: Array = masses >= least_heavy
    return is_heavy if is_heavy.sum() <= 2 * EXACT_ATOMS else np.zeros_like(is_heavy)
