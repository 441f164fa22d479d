"""Fine structure that a short Fourier series would not see coming.

When claims cluster round a few amounts, the transform of the sum dies away and then comes back at the clusters'
frequency. Successive series then agree with each other and are all wrong. This module bounds the transform at
high frequencies from the severity itself, so that the series starts long enough or says what it left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from engine.model import Model
from engine.numerics import Array
from engine.numerics.sequences import polynomial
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
        lower, median, upper = np.minimum(piece.quartiles, 1e200)
        rows.append((left, median, max((upper - lower) / 1.5, 1e-16 * median, 1e-300)))
    masses, places, widths = np.array(rows).reshape(-1, 3).T
    return masses, places, widths


def _peaks(atoms: Severity, step: float) -> tuple[Array, Array]:
    """The frequencies up to pi / step at which the atoms' transform has a strong peak, and its modulus there."""
    if atoms.amounts.size < 2:
        return np.empty(0), np.empty(0)
    tell()
    gaps, total = atoms.amounts - atoms.amounts[0], float(atoms.masses.sum())
    cells = np.rint(gaps / step).astype(int)
    size = fft.next_fast_len(int(min(4 * cells[-1] + 64, max(1.5 * cells[-1], 2**20))), real=True)
    moduli = np.abs(fft.rfft(np.bincount(cells, atoms.masses), size))
    # Rounding to cells flattens a peak by up to a third, so the bar is set low.
    found = 1 + np.flatnonzero((moduli[1:-1] > 0.4 * total) & (moduli[1:-1] >= np.maximum(moduli[:-2], moduli[2:])))
    spacing = 2 * math.pi / (size * step)
    found = found[np.argsort(-moduli[found])]
    places, heights = found * spacing, np.minimum(moduli[found] * 1.5, total)
    chosen = slice(0, 1_000_000 // gaps.size)
    for _ in range(4 if found.size else 0):  # Newton's method on the exact squared modulus
        tell()
        f, slope, bend = (
            np.exp(1j * places[chosen, None] * gaps) @ (atoms.masses * (1j * gaps) ** np.arange(3)[:, None]).T
        ).T
        curvature = np.minimum((bend * f.conj()).real + np.abs(slope) ** 2, -1e-300)
        places[chosen] -= np.clip((slope * f.conj()).real / curvature, -spacing / 2, spacing / 2)
        heights[chosen] = np.abs(f)
    heights[chosen.stop :] = np.minimum(heights[chosen.stop :], heights[chosen][-100:].max(initial=0))
    return places, heights


class Resonance:
    """Bounds on the transform of a model at frequencies above a given one."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._humps = [_clusters(part.severity) for part in model.parts]
        self._scans: dict[tuple[int, float], tuple[Array, Array]] = {}

    def needed(self, z: float, unit: float | None) -> float:
        """The frequency that a series must pass near z. `unit` is that of the atoms, if they are separated."""
        finest, reach, largest = 0.0, 0.0, 0.0
        alone = sum(humps[0].size for humps in self._humps) == 1 and not self._model.has_atoms
        for part, (_, places, widths) in zip(self._model.parts, self._humps, strict=True):
            narrow = widths < _NARROW * places
            furthest = max(places[narrow].max(initial=0), part.severity.amounts.max(initial=0))
            reach += 2 * furthest * part.most_claims if furthest else 0.0
            largest = max(largest, (places + 4 * widths).max(initial=0), furthest)
            # One cluster rings at every multiple of its first frequency, so hearing that one is enough.
            ringing = 2 * math.pi / places if alone else np.maximum(2 / widths, 2 * math.pi / places)
            finest = max(finest, ringing[narrow].max(initial=0))
        if self._model.has_density and (unit := unit or self._model.unit) and z < 1e5 * unit:
            finest = max(finest, 2 * math.pi / unit)
        if not finest or z > reach:
            return 0.0
        trials = finest * 2.0 ** np.arange(-30, 1)
        atoms = [float(part.severity.atomic.masses.sum()) for part in self._model.parts]
        strong = self._bound(trials, atoms) - self._bound(np.asarray(math.inf), atoms) > _NEGLIGIBLE
        # Reaching z takes at least so many claims, and each of them damps the ringing.
        shares = zip(self._drops(trials, atoms), self._model.parts, strict=True)
        damping = np.max([1 - drop / part.severity.positive_mass for drop, part in shares], axis=0)
        strong &= damping ** (z / largest) > _NEGLIGIBLE
        highest = 2 * trials[strong].max(initial=0)
        return float(min(highest, finest)) if highest * largest > math.pi else 0.0

    def blur(self, frequency: float, z: float, tolerance: float, skipped: Array | None = None) -> float:
        """For atoms that are not separated: how far in money their ringing above this frequency can move a quantile.

        A peak of height A at frequency w moves it by about A / w. Weak peaks are mere noise, as strong in the series'
        last octave as beyond it, so already measured. `skipped` are the chances of the counts that are listed.
        """
        spans = (float(np.ptp(part.severity.amounts)) for part in self._model.parts if part.severity.amounts.size)
        step = 2.0 ** math.floor(math.log2(max(0.25 * tolerance * z, max(spans) * 8 / _SCAN_POINTS)))
        step = self._model.unit if self._model.unit and self._model.unit > step / 2 else step
        total = step
        masses = [float(part.severity.atomic.masses.sum()) for part in self._model.parts]
        for index, part in enumerate(self._model.parts):
            if (index, step) not in self._scans:
                self._scans[index, step] = _peaks(part.severity.atomic, step)
            places, heights = self._scans[index, step]
            if part.severity.atomic.amounts.size == 1:
                places = 2 * math.pi / part.severity.atomic.amounts[0] * np.arange(1, 1000)
                heights = np.full(places.size, masses[index])
            places, heights = places[places > frequency], heights[places > frequency]
            strength = self._bound(places, [*masses[:index], heights, *masses[index + 1 :]])
            if skipped is None:
                strength = strength - math.exp(self._model.log_zero)
            else:
                strength = strength - polynomial(skipped, heights / masses[index])
            total += float(np.sum(3 * np.maximum(strength, 0) / places))
        return total

    def _bound(self, frequency: Array, atoms: Sequence[Array | float]) -> Array:
        return np.exp(self._model.log_pgf(self._drops(frequency, atoms)))

    def _drops(self, frequency: Array, atoms: Sequence[Array | float]) -> list[Array]:
        drops = []
        for part, (masses, _, widths), atomic in zip(self._model.parts, self._humps, atoms, strict=True):
            smooth = (masses / np.hypot(1, frequency[..., None] * widths)).sum(axis=-1)
            drops.append(np.clip(part.severity.positive_mass - atomic - smooth, 0, 1))
        return drops
