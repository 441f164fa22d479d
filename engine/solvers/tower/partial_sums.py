"""The distributions of S(n), the sum of n independent claims with one law, for n = 0, 1, 2, ...

`HistogramBand` needs them for the claims that end within one layer of a tower. Each sum comes in two parts. Its atoms,
which are the amounts that have a probability of their own, are listed exactly for as long as the list is short. All the
rest is a histogram, which is found by putting the claim on a lattice and convolving it with an FFT.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.numerics import Array
from engine.numerics.atoms import Atoms
from engine.numerics.sequences import shared_out

# The most pairs of atoms that are added up to list the next sum. Past this, the atoms join the histogram.
MOST_ATOM_PAIRS = 2**14


@dataclass(frozen=True, eq=False)
class Histogram:
    """Some `masses`, each spread evenly over a cell of width `step`. The first cell begins at `start`."""

    start: float
    step: float
    masses: Array

    @property
    def middles(self) -> Array:
        return self.start + self.step * (np.arange(self.masses.size) + 0.5)

    def cdf(self, x: float) -> float:
        """Return the mass up to x."""
        cell, offset = self._locate(x)
        return float(self._mass_before[cell] + self.masses[cell] * min(offset, 1.0))

    def area(self, x: Array | float) -> Array:
        """Return the integral of `cdf` up to x."""
        cell, offset = self._locate(x)
        inside = np.minimum(offset, 1.0)
        from_own_mass = self.masses[cell] * inside * (offset - inside / 2)
        return self.step * (self._area_before[cell] + self._mass_before[cell] * offset + from_own_mass)

    def _locate(self, x: Array | float) -> tuple[Array, Array]:
        """Return the cell nearest to x, and how many steps x lies past its start. That exceeds 1 past the last cell."""
        position = np.maximum((x - self.start) / self.step, 0.0)
        cell = np.minimum(position, self.masses.size - 1).astype(int)
        return cell, position - cell

    @cached_property
    def _mass_before(self) -> Array:
        return np.append(0, np.cumsum(self.masses))

    @cached_property
    def _area_before(self) -> Array:
        """The integral of `cdf` up to the start of each cell, in units of the step."""
        return np.append(0, np.cumsum(self._mass_before[:-1] + self.masses / 2))


class PartialSum(NamedTuple):
    """The distribution of one S(n): its listed `atoms`, and a `histogram` of the rest."""

    atoms: Atoms
    histogram: Histogram


class PartialSums:
    """The sums of a `claim` up to the amount `reach`, on about so many `cells`. Element n is found when first needed.

    `width` is the most that one claim can add. If the two are of like size, the step is chosen to divide it.
    """

    def __init__(self, claim: Severity, width: float, reach: float, cells: int) -> None:
        self.reach = reach
        step = reach / cells
        if step < width < reach * cells:
            step = width / math.ceil(width / reach * cells)
        self._step = step
        self._points = math.ceil(reach / step) + 2

        claim_cells = min(self._points, math.ceil(min(claim.top / step, self._points)) + 2)
        edges = step * np.arange(claim_cells + 1)
        continuous = claim.continuous
        masses = -np.diff(continuous.sf(edges))
        # The claims of every cell stand at one offset from its left edge, which is chosen to keep their mean.
        mean = float(continuous.limited(edges[-1]) - edges[-1] * continuous.sf(edges[-1]))
        self._offset = float(np.clip((mean - masses @ edges[:-1]) / masses.sum(), 0, step)) if masses.any() else 0.0
        self._claim_atoms = Atoms(claim.amounts, claim.masses).between(0.0, reach)
        positions = np.maximum(self._claim_atoms.amounts - self._offset, 0) / step
        atom_masses = shared_out(positions, self._claim_atoms.masses, masses.size)[: masses.size]

        # Two rows of lattice masses, for one claim and for the latest sum: all the mass, and that of the atoms alone.
        self._claim_rows = np.array([masses + atom_masses, atom_masses])
        self._sum_rows = np.ones((2, 1))
        self._is_listing = bool(claim.amounts.size)
        self._sums = [PartialSum(Atoms.at(0.0), Histogram(0.0, step, np.zeros(1)))]

    def __getitem__(self, n: int) -> PartialSum:
        while len(self._sums) <= n:
            report_progress()
            self._add_claim()
        return self._sums[n]

    def _add_claim(self) -> None:
        """Append the sum of one claim more. Nothing is stored until the end, since listing atoms can be stopped."""
        n = len(self._sums)
        rows = 2 if self._is_listing else 1
        size = self._sum_rows.shape[1] + self._claim_rows.shape[1] - 1
        length = fft.next_fast_len(size, real=True)
        spectra = fft.rfft(self._sum_rows[:rows], length) * fft.rfft(self._claim_rows[:rows], length)
        sum_rows = fft.irfft(spectra, length)[:, : min(size, self._points)]

        latest_atoms = self._sums[-1].atoms
        is_too_long = n > 1 and latest_atoms.pairs(self._claim_atoms, self.reach).sum() > MOST_ATOM_PAIRS
        is_listing = self._is_listing and not is_too_long
        atoms = Atoms.none()
        masses = sum_rows[0]
        if is_listing:
            atoms = latest_atoms.plus(self._claim_atoms, self.reach, MOST_ATOM_PAIRS)
            masses = masses - sum_rows[1]

        self._sum_rows = sum_rows
        self._is_listing = is_listing
        self._sums.append(PartialSum(atoms, Histogram(n * self._offset - self._step / 2, self._step, masses)))
