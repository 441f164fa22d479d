"""How many terms a Fourier series needs in order to resolve claims of nearly one size.

If the claims cluster in a narrow hump round a size m, the density of the year's total has ripples m apart. Its
transform then dies away and comes back at the frequency 2 pi / m. Series that stop short of that agree with each other
and are all wrong, so their last terms give no warning.

So the transform is bounded from the claims themselves. Their density is split into humps, and a hump of mass p and
width w adds about p / sqrt(1 + (w t)^2) at most to the modulus of the claim's transform at the frequency t. The count's
generating function turns that into a bound for the total. A series must pass the last frequency at which it matters.

A hump's width is on the scale of its standard deviation. The model's `uncorrected` parts are its plain compound sums,
without the corrections that some parts, such as a list of lives, add to the transform.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.model.severity.continuous import NARROW
from engine.numerics import Array

# A modulus of the total's transform that is lost in the rounding.
_NEGLIGIBLE = 1e-15
# How many times further than a frequency a series must run, since its filter passes only its first terms whole.
_HEADROOM = 2.5
# An interval between kinks is a hump if its density is more than this many times that of a neighbour.
_SPIKE_RATIO = 3
# The length of such an interval, in widths of its hump. A uniform law is 3.5 standard deviations long.
_WIDTHS_PER_INTERVAL = 3
# The distance between a hump's quartiles, in its widths. Those of a normal law are 1.35 standard deviations apart.
_WIDTHS_BETWEEN_QUARTILES = 1.5
# How many widths past its centre a hump is taken to end. This and the next two are margins found by trial.
_WIDTHS_TO_END = 4
# The factor on the total that the most claims would make, if each were at the furthest narrow hump or atom.
_REACH_MARGIN = 2
# A hump's own highest frequency, times its width.
_FREQUENCY_TIMES_WIDTH = 2
# How many octaves below the highest frequency are tried, which spans a factor of about a billion.
_OCTAVES = 30


class _ClaimHumps(NamedTuple):
    """The humps that make up a claim's density, with an element for each."""

    masses: Array
    centres: Array
    widths: Array


def _humps(severity: Severity) -> _ClaimHumps:
    """Return the narrow humps of each continuous piece of a claim, and one more for all the rest of that piece."""
    rows = []
    for piece in severity.pieces:
        if piece.base.kinks.size:
            width = np.diff(piece.corners)
            mass = -np.diff(piece.sf(piece.corners))
            height = np.pad(mass / width, 1)
            spikes = np.flatnonzero(height[1:-1] > _SPIKE_RATIO * np.minimum(height[:-2], height[2:]))
            rows += [(mass[i], piece.corners[i] + width[i] / 2, width[i] / _WIDTHS_PER_INTERVAL) for i in spikes]
            other_mass = piece.mass - mass[spikes].sum()
        else:
            stated = _ClaimHumps(*piece.humps)
            rows += zip(*stated, strict=True)
            other_mass = max(piece.mass - stated.masses.sum(), 0.0)
        # The cap and the two floors only keep the width finite and above zero.
        lower, median, upper = np.minimum(piece.quartiles, 1e200)
        rows.append((other_mass, median, max((upper - lower) / _WIDTHS_BETWEEN_QUARTILES, 1e-16 * median, 1e-300)))
    return _ClaimHumps(*np.array(rows).reshape(-1, 3).T)


class Clusters:
    """The humps in the claims of each compound sum in a model, and the length of series that they call for."""

    def __init__(self, model: InvertibleLoss) -> None:
        self._model = model
        self._humps = [_humps(part.severity) for part in model.uncorrected]

    def terms(self, z: float, period: float) -> int:
        """Return the power of 2 that a series with this period needs from the amount z on. It is 1 if any will do."""
        return 2 ** math.ceil(math.log2(max(_HEADROOM * self._highest_frequency(z) * period / (2 * math.pi), 1.0)))

    def _highest_frequency(self, z: float) -> float:
        """Return the highest frequency of any ripples in the total's density from z on, or 0 if there are none."""
        parts = self._model.uncorrected
        # Every piece has a hump for its rest, even of no mass, so this needs one piece with no spike or stated hump.
        is_one_hump = sum(humps.masses.size for humps in self._humps) == 1 and not self._model.has_atoms
        finest = 0.0  # the highest frequency of any narrow hump
        reach = 0.0  # an amount past which the narrow humps and the atoms cannot carry the total
        largest_claim = 0.0
        for part, (_, centres, widths) in zip(parts, self._humps, strict=True):
            is_narrow = widths < NARROW * centres
            furthest = max(centres[is_narrow].max(initial=0), part.severity.amounts.max(initial=0))
            if furthest:
                reach += _REACH_MARGIN * furthest * part.most_claims
            largest_claim = max(largest_claim, (centres + _WIDTHS_TO_END * widths).max(initial=0), furthest)
            # A lone hump comes back at every multiple of its first frequency, so a series that passes that one shows
            # the others in its last terms.
            first = 2 * math.pi / centres
            frequencies = first if is_one_hump else np.maximum(_FREQUENCY_TIMES_WIDTH / widths, first)
            finest = max(finest, frequencies[is_narrow].max(initial=0))
        if not finest or z > reach:
            return 0.0

        trials = finest * 2.0 ** np.arange(-_OCTAVES, 1)
        atom_masses = [float(part.severity.atomic.masses.sum()) for part in parts]
        drops = self._least_drops(trials, atom_masses)
        from_atoms = np.exp(self._model.log_pgf_of_drop(self._least_drops(np.asarray(math.inf), atom_masses)))
        matters = np.exp(self._model.log_pgf_of_drop(drops)) - from_atoms > _NEGLIGIBLE
        # Reaching z takes at least z / largest_claim claims, and each of them damps the ripples.
        moduli = [1 - drop / part.severity.positive_mass for drop, part in zip(drops, parts, strict=True)]
        matters &= np.max(moduli, axis=0) ** (z / largest_claim) > _NEGLIGIBLE
        highest = 2 * trials[matters].max(initial=0)  # the next trial up, which is the first that does not matter
        # Ripples are at most one claim apart, so a frequency below half of 2 pi / largest_claim is not theirs.
        return float(min(highest, finest)) if highest * largest_claim > math.pi else 0.0

    def _least_drops(self, frequencies: Array, atom_masses: Sequence[float]) -> list[Array]:
        """Return, for each part, 1 minus the bound on the modulus of its claim's transform. Atoms count in full."""
        drops = []
        for part, humps, atom_mass in zip(self._model.uncorrected, self._humps, atom_masses, strict=True):
            from_humps = (humps.masses / np.hypot(1, frequencies[..., None] * humps.widths)).sum(axis=-1)
            drops.append(np.clip(part.severity.positive_mass - atom_mass - from_humps, 0, 1))
        return drops
