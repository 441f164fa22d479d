"""One band of claim sizes, and what it adds to a side of the tower when m claims go through it and n end in it.

Its total is then m times its width plus the sum S(n) of n amounts within it, and it adds a piecewise-linear function of
that total. Where the function is straight over all of S(n), the transform is a power of one claim's. Elsewhere S(n) is
needed itself: its atoms from a list while that is short, and the rest as a histogram.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import TIE, Array
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import shared_out
from engine.numerics.series import DAMPING, contour
from engine.numerics.tilted_fft import TiltedFFT

_PAIRS = 2**14  # for the next list of atoms, after which they join the histogram
_EXACT = 16  # atoms of one sum that keep their exact amounts; more are spread over the series' cells
REACH = 0.35  # of a series' period: nothing further out is heard where it is used


@dataclass(frozen=True, eq=False)
class Histogram:
    """Masses spread evenly over cells of one `step`, from `start` on."""

    start: float
    step: float
    masses: Array

    def cdf(self, x: float) -> float:
        k, share = self._place(x)
        return float(self._cumulative[k] + self.masses[k] * min(share, 1.0))

    def area(self, x: Array | float) -> Array:
        """The integral of the distribution function up to x."""
        k, share = self._place(x)
        inside = np.minimum(share, 1.0)
        return self.step * (
            self._areas[k] + self._cumulative[k] * share + self.masses[k] * inside * (share - inside / 2)
        )

    def _place(self, x: Array | float) -> tuple[Array, Array]:
        position = np.maximum((x - self.start) / self.step, 0.0)
        k = np.minimum(position, self.masses.size - 1).astype(int)
        return k, position - k

    @cached_property
    def _cumulative(self) -> Array:
        return np.append(0, np.cumsum(self.masses))

    @cached_property
    def _areas(self) -> Array:
        return np.append(0, np.cumsum(self._cumulative[:-1] + self.masses / 2))


class PartialSums:
    """S(0), S(1), ... up to `reach`, on about so many cells. `width` is the most that one claim can add."""

    def __init__(self, claim: Severity, width: float, reach: float, cells: int) -> None:
        self.reach, smooth = reach, claim.continuous
        step = width / math.ceil(width / reach * cells) if reach / cells < width < reach * cells else reach / cells
        self._step, self._count = step, math.ceil(reach / step) + 2
        edges = step * np.arange(min(self._count, math.ceil(min(claim.top / step, self._count)) + 2) + 1)
        masses = -np.diff(smooth.sf(edges))
        # Each cell's claims stand at one distance from its left edge, which is chosen to keep their mean.
        mean = float(smooth.limited(edges[-1]) - edges[-1] * smooth.sf(edges[-1]))
        self._offset = float(np.clip((mean - masses @ edges[:-1]) / masses.sum(), 0, step)) if masses.any() else 0.0
        self._claim = Atoms(claim.amounts, claim.masses).between(0.0, reach)
        positions = np.maximum(self._claim.amounts - self._offset, 0) / step
        atoms = shared_out(positions, self._claim.masses, masses.size)[: masses.size]
        self._claims = np.array([masses + atoms, atoms])
        self._powers = np.ones((2, 1))
        self._sums = [(Atoms.at(0.0), Histogram(0.0, step, np.zeros(1)))]
        self._listing = bool(claim.amounts.size)

    def __getitem__(self, n: int) -> tuple[Atoms, Histogram]:
        while len(self._sums) <= n:
            tell()
            last, rows = self._sums[-1][0], 1 + self._listing
            size = self._powers.shape[1] + self._claims.shape[1] - 1
            length = fft.next_fast_len(size, real=True)
            spectra = fft.rfft(self._powers[:rows], length) * fft.rfft(self._claims[:rows], length)
            self._powers = fft.irfft(spectra, length)[:, : min(size, self._count)]
            self._listing &= len(self._sums) == 1 or last.pairs(self._claim, self.reach).sum() <= _PAIRS
            atoms = last.plus(self._claim, self.reach, _PAIRS) if self._listing else Atoms.none()
            masses = self._powers[0] - self._powers[1] if self._listing else self._powers[0]
            self._sums.append((atoms, Histogram(len(self._sums) * self._offset - self._step / 2, self._step, masses)))
        return self._sums[n]


SumsByRange = dict[tuple[float, int], PartialSums]


@dataclass(frozen=True, eq=False)
class Image:
    """What a band adds for one (m, n): `exact` atoms, `spread` ones, and (left, right, height, slope) for each part of
    the histogram that a sloping stretch takes."""

    exact: Atoms
    spread: Atoms
    histogram: Histogram
    slopes: list[tuple[float, float, float, float]]

    def cells(self, step: float, count: int) -> Array:
        """All but the exact atoms on a lattice, keeping the mean: second differences of the integrated CDF."""
        masses, shape = np.zeros(count + 1), self.histogram
        for left, right, height, slope in self.slopes:
            first, last = int(height / step), int(min((height + slope * (right - left)) / step + 1, count))
            if first >= count:
                continue
            x = left + (step * np.arange(first - 1, last + 2) - height) / slope
            inside, before = np.clip(x, left, right), shape.cdf(left)
            areas = shape.area(inside) - before * inside + (shape.cdf(right) - before) * np.maximum(x - right, 0)
            masses[first : last + 1] += np.diff(areas, 2) * (slope / step)
        if self.spread.amounts.size:
            masses += shared_out(np.minimum(self.spread.amounts / step, count), self.spread.masses, count + 2)[:-1]
        return masses[:count]


class Band:
    """A claim that ends in it adds an amount with the law `claim` to its total, and one that goes through adds `width`.

    `chances` are those of the two for a claim that reaches it, and `function` gives the side its part of the total.
    `sums` keeps the sums of its claims, which the other side of the tower can use too.
    """

    def __init__(
        self, claim: Severity, width: float, chances: tuple[float, float], function: Ramp, sums: SumsByRange
    ) -> None:
        self.claim, self.width, self.chances, self.function = claim, width, chances, function
        self._sums, self._reaches = sums, dict[tuple[float, int], float]()
        self._images: dict[tuple[PartialSums, int, int], Image] = {}
        self._heights: dict[int, float] = {}
        self._lists = [Atoms.at(0.0)]

    def base(self, m: int) -> float:
        return m * self.width if m else 0.0

    def height(self, m: int) -> float:
        """What the band adds with m claims through it and none in it."""
        if m not in self._heights:
            self._heights[m] = float(self.function(self.base(m)))
        return self._heights[m]

    def slope(self, m: int, n: int) -> float | None:
        """The function's slope, if it is the same over all the totals that m and n allow."""
        start = self.base(m)
        _, right, slope = next(stretch for stretch in self.function.stretches if start * TIE < stretch[1])
        return slope if not n or start + n * self.claim.top <= right * TIE else None

    def sums(self, most: float, counts: int, cells: int) -> PartialSums:
        """Far enough for up to so many claims to add `most` to the side. Nearby ranges share their sums."""
        most = 2.0 ** math.ceil(math.log2(most)) if most else 0.0
        if (most, counts) not in self._reaches:
            end, _, final = self.function.stretches[-1]
            self._reaches[most, counts] = min(float(self.function.last_at(most)), math.inf if final else end)
        return self._sums_to(self._reaches[most, counts], counts, cells)

    def _sums_to(self, reach: float, counts: int, cells: int) -> PartialSums:
        # The histogram may move each claim up by a cell, so it needs room past the largest true sum.
        largest_sum = counts * self._largest * (1 + 2 * (counts + 1) / cells)
        key = min(reach, largest_sum, 1e280) or self._largest, cells
        if key not in self._sums:
            self._sums[key] = PartialSums(self.claim, self.width, *key)
        return self._sums[key]

    @cached_property
    def _largest(self) -> float:
        return float(self.claim.isf(1e-17))

    def image(self, sums: PartialSums, m: int, n: int) -> Image:
        if (sums, m, n) not in self._images:
            self._images[sums, m, n] = self._image(sums, m, n)
        return self._images[sums, m, n]

    def straight_atoms(self, m: int, n: int, reach: float) -> Atoms:
        """The heaviest atoms of what the band adds, where its function is straight."""
        while len(self._lists) <= n and self._lists[-1].amounts.size:
            claim = Atoms(self.claim.amounts, self.claim.masses)
            self._lists.append(self._lists[-1].plus(claim, math.inf, _PAIRS).heaviest(_EXACT))
        listed = self._lists[min(n, len(self._lists) - 1)]
        return Atoms(self.height(m) + (self.slope(m, n) or 0.0) * listed.amounts, listed.masses).between(0.0, reach)

    def bounded_moments(self, pairs: list[tuple[int, int]], cells: int) -> Iterator[tuple[float, float]]:
        """For each (m, n), the mean and mean square of the function less its final straight line through zero."""
        end, _, final = self.function.stretches[-1]
        corners = np.array(self.function.corners)
        bounded = self.function(corners) - final * corners
        sums = self._sums_to(end, max(n for _, n in pairs), cells) if end and self._largest else None
        for m, n in pairs:
            if not sums or not n or self.base(m) >= end:
                value = float(np.interp(self.base(m), corners, bounded))
                yield value, value * value
                continue
            atoms, shape = sums[n]
            places = np.append(atoms.amounts, shape.start + shape.step * (np.arange(shape.masses.size) + 0.5))
            values, masses = np.interp(self.base(m) + places, corners, bounded), np.append(atoms.masses, shape.masses)
            rest = 1 - masses.sum() if sums.reach == end else 0.0
            yield masses @ values + rest * bounded[-1], masses @ values**2 + rest * bounded[-1] ** 2

    def transforms(
        self, pairs: list[tuple[int, int]], period: float, terms: int, cells: int, fineness: int
    ) -> Iterator[Array]:
        """For each (m, n) on a series' contour. Images are put on a lattice with `fineness` points to a term."""
        s, size = contour(period, terms), fineness * terms
        step, count = period / size, int(REACH * size)
        tilted, hat = TiltedFFT(size, DAMPING), (np.sinh(s * step / 2) / (s * step / 2)) ** 2
        powers: dict[float, list[Array]] = {}
        shifts: dict[float, Array] = {}

        def shift(amount: float) -> Array:
            return shifts[amount] if amount in shifts else shifts.setdefault(amount, np.exp(-s * min(amount, period)))

        def raised(slope: float, n: int) -> Array:
            if slope not in powers:
                claim = self.claim.mapped(Ramp.layer(share=slope))
                powers[slope] = [
                    1 - claim_drop(claim.continuous, period, terms) - claim_drop(claim.atomic, period, terms)
                ]
            while len(row := powers[slope]) < n:
                row.append(row[-1] * row[0])
            return row[n - 1]

        def of_atoms(atoms: Atoms) -> Array:
            if atoms.amounts.size <= len(self.function.stretches):  # the flats, which recur
                return sum((mass * shift(x) for x, mass in zip(atoms.amounts, atoms.masses, strict=True)), 0 * s)
            return atoms.masses.sum() - claim_drop(Severity((), atoms.amounts, atoms.masses), period, terms)

        counts = max(n for _, n in pairs)
        for m, n in pairs:
            tell()
            if (slope := self.slope(m, n)) is not None:
                yield shift(self.height(m)) * raised(slope, n) if slope and n else shift(self.height(m))
            else:
                image = self.image(self.sums(REACH * period, counts, cells), m, n)
                # Spreading over two points multiplies the transform by that of a hat, which is divided out.
                masses = image.cells(step, count)
                yield of_atoms(image.exact) + (tilted.forward(masses)[:terms] / hat if masses.any() else 0)

    def _image(self, sums: PartialSums, m: int, n: int) -> Image:
        (atoms, histogram), base = sums[n], self.base(m)
        places, slopes = self.function(base + atoms.amounts) if atoms.amounts.size else atoms.amounts, []
        flats, placed = [], 0.0
        for (left, right, slope), height in zip(self.function.stretches, self.function.heights, strict=False):
            if right <= base * TIE or (left - base > sums.reach * TIE and (slope or right < math.inf)):
                continue
            # The first stretch takes the histogram from its very start, which may be a little below zero.
            height, left = (height, left - base) if left > base * TIE else (self.height(m), 0.0)
            right = min(right - base, sums.reach)
            mass = histogram.cdf(right) - (histogram.cdf(left) if left else 0.0) if left < right else 0.0
            if slope:
                slopes += [(left, right, height, slope)] * (left < right)
                flats += [(height, histogram.cdf(0.0))] * (not left)
            else:
                flats.append((height, mass))
            placed += mass
        end, _, final = self.function.stretches[-1]
        if not final and base + sums.reach >= end / TIE:  # all that lies further out is on the last flat
            flats.append((self.function.heights[-1], 1 - placed - atoms.masses.sum()))
        flat = np.array(flats).reshape(-1, 2).T
        every = Atoms.merged(np.append(places, flat[0]), np.append(atoms.masses, flat[1]))
        every = every.where(every.masses != 0)
        exact = np.abs(every.masses) >= np.sort(np.abs(every.masses))[-_EXACT:][:1].sum()
        exact &= exact.sum() <= 2 * _EXACT
        exact |= np.isin(every.amounts, flat[0])
        return Image(every.where(exact), every.where(~exact), histogram, slopes)
