"""One band of claim sizes, and what it adds to the net or ceded loss of a tower of reinsurance layers.

A band is an interval of claim sizes, such as one layer. Suppose that in some year m claims go right through it and n
end in it. The band's total is then m times its width, plus the sum S(n) of n amounts within it. The band adds a
piecewise-linear function of that total to the loss. `BandedTower` asks for the Laplace transform, the atoms and the
moments of what it adds, for each pair (m, n).

If the function is straight over all the totals that a pair allows, the transform is a power of one claim's. Otherwise
the pair is called bent, and the distribution of S(n) itself is put through the function. The result is its image. A
flat stretch of the function turns all the mass on it into one atom, and a sloping stretch only rescales its mass.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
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
from engine.numerics.series import DAMPING, contour
from engine.numerics.tilted_fft import TiltedFFT
from engine.solvers.tower.partial_sums import MOST_ATOM_PAIRS, Histogram, PartialSums

# The heaviest atoms of one sum, which keep their exact amounts. Any others are put on a lattice with the histogram.
_EXACT_ATOMS = 16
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


class Band:
    """A band of claim sizes, which adds a `function` of its total for the year to a loss.

    A claim that reaches the band ends in it with the `ending_chance`, and then adds an amount with the law `claim` to
    that total. With the `through_chance` it goes through, and adds `width`. The sums S(n) are stored in `kept_sums`,
    which another loss of the same tower may share.
    """

    def __init__(
        self,
        claim: Severity,
        width: float,
        ending_chance: float,
        through_chance: float,
        function: Ramp,
        kept_sums: KeptSums,
    ) -> None:
        self.claim = claim
        self.width = width
        self.ending_chance = ending_chance
        self.through_chance = through_chance
        self.function = function
        self._kept_sums = kept_sums
        self._totals_needed: dict[float, float] = {}
        self._images: dict[tuple[PartialSums, int, int], _Image] = {}
        self._heights: dict[int, float] = {}
        self._heaviest_atoms = [Atoms.at(0.0)]  # of S(0), S(1), ...

    def height(self, m: int) -> float:
        """Return what the band adds when m claims go through it and none ends in it."""
        if m not in self._heights:
            self._heights[m] = float(self.function(self._base(m)))
        return self._heights[m]

    def slope(self, m: int, n: int) -> float | None:
        """Return the function's slope over all the totals that a pair allows, or None if the pair is bent."""
        base = self._base(m)
        stretch = next(stretch for stretch in self.function.stretches if base * TIE_RATIO < stretch.right)
        is_straight = not n or base + n * self.claim.top <= stretch.right * TIE_RATIO
        return stretch.slope if is_straight else None

    def atoms(self, m: int, n: int, reach: float, most_ending: int, cells: int) -> Atoms:
        """Return the heaviest atoms of what the band adds for one pair. Only those up to `reach` are sure to be there.

        `most_ending` is the largest n that will be asked for, and `cells` is the size of any histogram.
        """
        slope = self.slope(m, n)
        if not n or slope == 0:
            return Atoms.at(self.height(m))
        if slope is None:
            return self._image(self._sums_for_loss(reach, most_ending, cells), m, n).exact
        lists = self._heaviest_atoms
        while len(lists) <= n and lists[-1].amounts.size:
            claim = Atoms(self.claim.amounts, self.claim.masses)
            lists.append(lists[-1].plus(claim, math.inf, MOST_ATOM_PAIRS).heaviest(_EXACT_ATOMS))
        of_sum = lists[min(n, len(lists) - 1)]
        return Atoms(self.height(m) + slope * of_sum.amounts, of_sum.masses).between(0.0, reach)

    def bounded_moments(self, pairs: list[tuple[int, int]], cells: int) -> Iterator[tuple[float, float]]:
        """Yield, for each pair, the mean and the mean square of the bounded part of what the band adds.

        That part is the function of the total, less the total times the function's final slope.
        """
        corners = np.array(self.function.corners)
        last_corner = self.function.corners[-1]
        bounded = self.function(corners) - self.function.final_slope * corners
        sums = None
        if last_corner and self._largest_claim:
            sums = self._sums_up_to(last_corner, max(n for _, n in pairs), cells)
        for m, n in pairs:
            base = self._base(m)
            if sums is None or not n or base >= last_corner:
                value = float(np.interp(base, corners, bounded))
                yield value, value * value
                continue
            atoms, histogram = sums[n]
            values = np.interp(base + np.append(atoms.amounts, histogram.middles), corners, bounded)
            masses = np.append(atoms.masses, histogram.masses)
            further = 1 - masses.sum() if sums.reach == last_corner else 0.0  # where the bounded part is constant
            yield masses @ values + further * bounded[-1], masses @ values**2 + further * bounded[-1] ** 2

    def transforms(
        self, pairs: list[tuple[int, int]], period: float, terms: int, cells: int, points_per_term: int
    ) -> Iterator[Array]:
        """Yield, for each pair, the transform of what the band adds, on the contour of a Fourier series.

        For a bent pair, S(n) has a histogram of so many `cells`, and its image goes on a lattice for an FFT.
        """
        s = contour(period, terms)
        size = points_per_term * terms
        step = period / size
        points = int(_NEEDED_SHARE_OF_PERIOD * size)
        tilted = TiltedFFT(size, DAMPING)
        # Sharing each mass between two points multiplies the transform by that of a triangle, which is divided out.
        triangle = (np.sinh(s * step / 2) / (s * step / 2)) ** 2
        known_amounts: dict[float, Array] = {}
        known_powers: dict[float, list[Array]] = {}

        def of_amount(amount: float) -> Array:
            if amount not in known_amounts:
                known_amounts[amount] = np.exp(-s * min(amount, period))
            return known_amounts[amount]

        def of_scaled_sum(slope: float, n: int) -> Array:
            if slope not in known_powers:
                claim = self.claim.mapped(Ramp.layer(share=slope))
                of_one = 1 - claim_drop(claim.continuous, period, terms) - claim_drop(claim.atomic, period, terms)
                known_powers[slope] = [of_one]
            powers = known_powers[slope]
            while len(powers) < n:
                powers.append(powers[-1] * powers[0])
            return powers[n - 1]

        def of_atoms(atoms: Atoms) -> Array:
            if atoms.amounts.size <= len(self.function.stretches):  # so few are the function's flats, which recur
                return sum((mass * of_amount(x) for x, mass in zip(atoms.amounts, atoms.masses, strict=True)), 0 * s)
            return atoms.masses.sum() - claim_drop(Severity((), atoms.amounts, atoms.masses), period, terms)

        most_ending = max(n for _, n in pairs)
        for m, n in pairs:
            report_progress()
            slope = self.slope(m, n)
            if slope is None:
                image = self._image(self._sums_for_loss(_NEEDED_SHARE_OF_PERIOD * period, most_ending, cells), m, n)
                masses = image.on_lattice(step, points)
                yield of_atoms(image.exact) + (tilted.forward(masses)[:terms] / triangle if masses.any() else 0)
            elif slope and n:
                yield of_amount(self.height(m)) * of_scaled_sum(slope, n)
            else:
                yield of_amount(self.height(m))

    def _base(self, m: int) -> float:
        """Return the band's total from m claims that go through it. The top band's width may be infinite."""
        return m * self.width if m else 0.0

    @cached_property
    def _largest_claim(self) -> float:
        return float(self.claim.isf(_NEGLIGIBLE_TAIL))

    def _sums_for_loss(self, loss: float, most_ending: int, cells: int) -> PartialSums:
        """Return sums that reach far enough for the band to add this `loss`, or all that it can add."""
        loss = 2.0 ** math.ceil(math.log2(loss)) if loss else 0.0  # so that nearby losses share their sums
        if loss not in self._totals_needed:
            end_of_rise = math.inf if self.function.final_slope else self.function.corners[-1]
            self._totals_needed[loss] = min(float(self.function.last_at(loss)), end_of_rise)
        return self._sums_up_to(self._totals_needed[loss], most_ending, cells)

    def _sums_up_to(self, reach: float, most_ending: int, cells: int) -> PartialSums:
        """Return sums that reach this far, or as far as `most_ending` claims can."""
        # The histogram may move each claim up by a cell, so it needs room past the largest true sum.
        largest_sum = most_ending * self._largest_claim * (1 + 2 * (most_ending + 1) / cells)
        reach = min(reach, largest_sum, _LARGEST_REACH) or self._largest_claim
        if (reach, cells) not in self._kept_sums:
            self._kept_sums[reach, cells] = PartialSums(self.claim, self.width, reach, cells)
        return self._kept_sums[reach, cells]

    def _image(self, sums: PartialSums, m: int, n: int) -> _Image:
        if (sums, m, n) not in self._images:
            self._images[sums, m, n] = self._new_image(sums, m, n)
        return self._images[sums, m, n]

    def _new_image(self, sums: PartialSums, m: int, n: int) -> _Image:
        """Put the atoms of S(n) through the function, and then its histogram, one stretch of the function at a time."""
        atoms, histogram = sums[n]
        base = self._base(m)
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
                height = self.height(m)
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
    """Return a mask of the `_EXACT_ATOMS` heaviest masses and any that tie with them, or of none if too many tie."""
    least_heavy = np.sort(masses)[-_EXACT_ATOMS:].min(initial=math.inf)
    is_heavy: Array = masses >= least_heavy
    return is_heavy if is_heavy.sum() <= 2 * _EXACT_ATOMS else np.zeros_like(is_heavy)
