"""Fine structure that a short Fourier series would not see coming.

When claims cluster round a few amounts, the transform of the sum dies away and then comes back at the clusters'
frequency. Successive series then agree with each other and are all wrong. This module bounds the transform at
high frequencies from the severity itself, so that the series starts long enough or says what it left out.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import fft

from engine.model import Model
from engine.numerics import Array
from engine.progress import tell
from engine.severity import Severity

_NARROW = 0.35  # a cluster's width as a fraction of its distance from zero
_NEGLIGIBLE = 1e-15
_SCAN_POINTS = 2**22


def _clusters(severity: Severity) -> tuple[Array, Array, Array]:
    """The mass, place and width of each hump of the density."""
    rows = []
    for piece in severity.pieces:
        if piece.base.kinks.size:
            width, mass = np.diff(piece.edges), -np.diff(piece.sf(piece.edges))
            height = np.pad(mass / width, 1)
            spikes = np.flatnonzero(height[1:-1] > 3 * np.minimum(height[:-2], height[2:]))
            rows += [(mass[i], piece.edges[i] + width[i] / 2, width[i] / 3) for i in spikes]
            left = piece.mass - mass[spikes].sum()
        else:
            left = piece.mass
        lower, median, upper = piece.quartiles
        rows.append((left, median, max((upper - lower) / 1.5, 1e-16 * median, 1e-300)))
    masses, places, widths = np.array(rows).reshape(-1, 3).T
    return masses, places, widths


class Resonance:
    """Bounds on the transform of a model at frequencies above a given one."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._humps = [_clusters(part.severity) for part in model.parts]

    def needed(self, z: float, unit: float | None) -> float:
        """The frequency that a series must pass near z. `unit` is that of the atoms, if they are separated."""
        finest, reach = 0.0, 0.0
        for part, (_, places, widths) in zip(self._model.parts, self._humps, strict=True):
            narrow = widths < _NARROW * places
            furthest = max(places[narrow].max(initial=0), part.severity.amounts.max(initial=0))
            reach += 2 * furthest * part.most_claims if furthest else 0.0
            finest = max(finest, np.maximum(2 / widths, 2 * math.pi / places)[narrow].max(initial=0))
        if self._model.has_density and (unit := unit or self._model.unit) and z < 1e5 * unit:
            finest = max(finest, 2 * math.pi / unit)
        if not finest or z > reach:
            return 0.0
        trials = finest * 2.0 ** np.arange(-30, 1)
        atoms = [float(part.severity.atomic.masses.sum()) for part in self._model.parts]
        strong = self._bound(trials, atoms) - self._bound(np.asarray(math.inf), atoms) > _NEGLIGIBLE
        return float(min(2 * trials[strong].max(initial=0), finest))

    def ripple(self, frequency: float, z: float, tolerance: float) -> tuple[float, float]:
        """For atoms that are not separated: a bound on the steps they leave in the distribution function above
        this frequency, and the distance in money below which nothing was examined."""
        blur = max(0.25 * tolerance * z, self._span * 8 / _SCAN_POINTS)
        if self._model.unit and self._model.unit > blur / 2:
            blur = self._model.unit
        blur = 2.0 ** math.floor(math.log2(blur)) if blur != self._model.unit else blur
        peaks = [self._peak(index, blur, frequency) for index in range(len(self._humps))]
        masses = [float(part.severity.atomic.masses.sum()) for part in self._model.parts]
        if all(peak <= 0.5 * mass for peak, mass in zip(peaks, masses, strict=True)):
            return 0.0, blur  # mere noise, as strong in the last octave as beyond it, so already measured
        return float(self._bound(np.asarray(frequency), peaks)) - math.exp(self._model.log_zero), blur

    @cached_property
    def _span(self) -> float:
        return max(float(np.ptp(p.severity.amounts)) if p.severity.amounts.size else 0.0 for p in self._model.parts)

    @cached_property
    def _scans(self) -> dict[tuple[int, float], tuple[float, Array]]:
        return {}

    def _peak(self, index: int, step: float, frequency: float) -> float:
        """The largest modulus of the atoms' transform between this frequency and pi / step."""
        atoms = self._model.parts[index].severity.atomic
        if atoms.amounts.size < 16 or np.ptp(atoms.amounts) / step > _SCAN_POINTS / 2:
            return float(atoms.masses.sum())
        if (index, step) not in self._scans:
            tell()
            cells = np.rint((atoms.amounts - atoms.amounts[0]) / step).astype(int)
            size = fft.next_fast_len(2 * int(cells[-1]) + 64, real=True)
            moduli = np.abs(fft.rfft(np.bincount(cells, atoms.masses), size))
            if step != self._model.unit:
                moduli /= np.sinc(np.arange(moduli.size) / size)  # undo the blur of rounding to cells
            blocks = np.append(moduli, np.zeros(-moduli.size % 16)).reshape(-1, 16).max(axis=1)
            self._scans[index, step] = 32 * math.pi / (size * step), np.maximum.accumulate(blocks[::-1])[::-1]
        spacing, peaks = self._scans[index, step]
        return min(1.05 * float(peaks[min(int(frequency / spacing), peaks.size - 1)]), float(atoms.masses.sum()))

    def _bound(self, frequency: Array, atoms: list[float]) -> Array:
        drops = []
        for part, (masses, _, widths), atomic in zip(self._model.parts, self._humps, atoms, strict=True):
            smooth = (masses / np.hypot(1, frequency[..., None] * widths)).sum(axis=-1)
            drops.append(np.clip(part.severity.positive_mass - atomic - smooth, 0, 1))
        return np.exp(self._model.log_pgf(drops))
