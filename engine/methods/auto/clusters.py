"""How long a series must be to hear claims of nearly one size.

When the density has narrow humps, the transform of the sum dies away and then comes back at the humps' frequency.
Successive series then agree with each other and are all wrong. So the transform is bounded at high frequencies from the
severity itself, and the series starts long enough to pass the last frequency at which that bound is of any size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.model.severity.continuous import NARROW, Humps
from engine.numerics import Array

_NEGLIGIBLE = 1e-15
_HEADROOM = 2.5  # the filter passes only the first terms of a series


def _humps(severity: Severity) -> Humps:
    rows = []
    for piece in severity.pieces:
        if piece.base.kinks.size:
            width, mass = np.diff(piece.corners), -np.diff(piece.sf(piece.corners))
            height = np.pad(mass / width, 1)
            spikes = np.flatnonzero(height[1:-1] > 3 * np.minimum(height[:-2], height[2:]))
            rows += [(mass[i], piece.corners[i] + width[i] / 2, width[i] / 3) for i in spikes]
            left = piece.mass - mass[spikes].sum()
        else:
            rows += zip(*(humps := piece.humps), strict=True)
            left = max(piece.mass - humps[0].sum(), 0.0)
        lower, median, upper = np.minimum(piece.quartiles, 1e200)
        rows.append((left, median, max((upper - lower) / 1.5, 1e-16 * median, 1e-300)))
    masses, places, widths = np.array(rows).reshape(-1, 3).T
    return masses, places, widths


class Clusters:
    """The humps of a model's claims."""

    def __init__(self, model: InvertibleLoss) -> None:
        self._model = model
        self._humps = [_humps(part.severity) for part in model.uncorrected]

    def terms(self, z: float, period: float) -> int:
        """The length that a series with this period needs from z on."""
        return 2 ** math.ceil(math.log2(max(_HEADROOM * self._frequency(z) * period / (2 * math.pi), 1.0)))

    def _frequency(self, z: float) -> float:
        finest, reach, largest = 0.0, 0.0, 0.0
        alone = sum(humps[0].size for humps in self._humps) == 1 and not self._model.has_atoms
        for part, (_, places, widths) in zip(self._model.uncorrected, self._humps, strict=True):
            narrow = widths < NARROW * places
            furthest = max(places[narrow].max(initial=0), part.severity.amounts.max(initial=0))
            reach += 2 * furthest * part.most_claims if furthest else 0.0
            largest = max(largest, (places + 4 * widths).max(initial=0), furthest)
            # One cluster rings at every multiple of its first frequency, so hearing that one is enough.
            ringing = 2 * math.pi / places if alone else np.maximum(2 / widths, 2 * math.pi / places)
            finest = max(finest, ringing[narrow].max(initial=0))
        if not finest or z > reach:
            return 0.0
        trials = finest * 2.0 ** np.arange(-30, 1)
        atoms = [float(part.severity.atomic.masses.sum()) for part in self._model.uncorrected]
        strong = self._bound(trials, atoms) - self._bound(np.asarray(math.inf), atoms) > _NEGLIGIBLE
        # Reaching z takes at least so many claims, and each of them damps the ringing.
        shares = zip(self._drops(trials, atoms), self._model.uncorrected, strict=True)
        damping = np.max([1 - drop / part.severity.positive_mass for drop, part in shares], axis=0)
        strong &= damping ** (z / largest) > _NEGLIGIBLE
        highest = 2 * trials[strong].max(initial=0)
        return float(min(highest, finest)) if highest * largest > math.pi else 0.0

    def _bound(self, frequency: Array, atoms: Sequence[Array | float]) -> Array:
        return np.exp(self._model.log_pgf(self._drops(frequency, atoms)))

    def _drops(self, frequency: Array, atoms: Sequence[Array | float]) -> list[Array]:
        drops = []
        for part, (masses, _, widths), atomic in zip(self._model.uncorrected, self._humps, atoms, strict=True):
            smooth = (masses / np.hypot(1, frequency[..., None] * widths)).sum(axis=-1)
            drops.append(np.clip(part.severity.positive_mass - atomic - smooth, 0, 1))
        return drops
