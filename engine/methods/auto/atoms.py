"""The parts of a sum that no Fourier series can follow, computed directly.

These are the outcomes in which every claim is an atom (a lattice distribution, by a tilted FFT with no
discretisation), and those in which exactly one is not (that lattice convolved with the continuous part of the
severity). What remains has at least two continuous claims, so its distribution function is smooth enough.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from engine.model import Model
from engine.numerics import EPS, Array
from engine.numerics.sequences import index_below, multiples, running_sum
from engine.numerics.series import Term
from engine.progress import tell
from engine.severity import Severity

MAX_POINTS = 2**22
_MOST_SINGLES = 4096
_CHUNK = 2**16


class Sharp:
    """The atoms and the one-claim terms between `low` and `high`, with nothing of weight below `low`.

    With no `unit`, only the atom at zero is separated.
    """

    def __init__(self, model: Model, unit: float | None, low: float, high: float) -> None:
        self.model, self.unit = model, unit
        self.first = int(low / unit) if unit else 0
        count = int(index_below(high, unit)) + 2 - self.first if unit else 1
        self.points = multiples(self.first + np.arange(count), unit or 1.0)
        rests = [part.severity.continuous_mass if unit else part.severity.positive_mass for part in model.parts]
        self._rests = [np.asarray(min(rest, 1.0)) for rest in rests]
        self._log_total = float(model.log_pgf(self._rests))
        self.total = math.exp(self._log_total)
        self._single_totals = [float(weight) for weight in self._single_weights(self._rests, 0.0)]
        wanted = count * len(model.parts) <= _MOST_SINGLES and (unit or not low)
        self._single_parts = [
            index
            for index, (part, weight) in enumerate(zip(model.parts, self._single_totals, strict=True))
            if wanted and weight * part.severity.continuous_mass > 1e-20
        ]
        self.tails, self._noise, self._aliasing = np.zeros(1), np.zeros(1), 0.0
        self._area_noise = self._rate = 0.0
        self._singles = [np.array([self._single_totals[index]]) for index in self._single_parts]
        if unit:
            self._fill_lattice(unit, count)
        self.masses = np.maximum(-np.diff(self.tails, prepend=self.total), 0.0)
        self.masses[self.masses < 2 * self._noise] = 0.0
        self._areas = np.append(0, running_sum(self.tails)) * (unit or 0.0)

    @property
    def mass_handled(self) -> float:
        return self.total + sum(total * severity.continuous_mass for severity, total, _ in self._each_single())

    def transform(self, atomic: Sequence[Array], smooth: Sequence[Array], log_shift: Array) -> tuple[Array, float]:
        """Mass minus transform of what is handled here, and the size of the terms that cancel in it.

        `atomic` and `smooth` are the integrals of 1 - exp(-s x) over each severity's atoms and continuous part.
        """
        if not self.unit:
            terms = (self._single_totals[index] * smooth[index] for index in self._single_parts)
            return sum(terms, np.zeros_like(log_shift)), 0.0
        drops = [rest + drop for rest, drop in zip(self._rests, atomic, strict=True)]
        total, size = self._drop(drops, log_shift), 0.0
        weights = self._single_weights(drops, log_shift) if self._single_parts else []
        for index in self._single_parts:
            mass = self.model.parts[index].severity.continuous_mass
            total = total + self._single_totals[index] * mass - weights[index] * (mass - smooth[index])
            size += self._single_totals[index] * mass
        return total, size

    def index(self, z: Array | float) -> Array:
        below = index_below(z, self.unit) - self.first if self.unit else np.zeros(np.shape(z), dtype=int)
        return np.clip(below, 0, self.tails.size - 1)

    def mass(self, z: float) -> float:
        k = self.index(z)
        return float(self.masses[k]) if abs(z - self.points[k]) <= 32 * EPS * z else 0.0

    def nearest_atom(self, z: float) -> float:
        """The lattice point that z misses only by rounding, or else z."""
        atom = float(self.points[self.index(z * (1 + 1e-11))])
        return atom if z - atom < 1e-11 * z else z

    def tail(self, z: float) -> Term:
        k = int(self.index(z))
        single = float(self._over_singles(np.array([z]), density=False)[0])
        noise = self._noise[k] * (1 + 100 * bool(self._singles))
        return Term(self.tails[k] + single, 0.0, self._aliasing * abs(self.tails[k]), noise)

    def limited(self, z: float) -> Term:
        """The integral of the tail from 0 to z."""
        k = self.index(z)
        area = self.total * self.points[0] + self._areas[k] + self.tails[k] * (z - self.points[k])
        for severity, total, weights in self._each_single():
            gaps = np.maximum(z - self.points, 0)
            area += total * severity.continuous_mass * z
            area += weights @ (severity.limited(gaps) - severity.continuous_mass * gaps)
        span = z - self.points[0]
        noise = self._area_noise * math.exp(self._rate * k) + self._noise[k] * (
            25 * span * bool(self._singles) + (self.unit or 0)
        )
        cancelled = z * sum(total * severity.continuous_mass for severity, total, _ in self._each_single())
        if not self.unit:  # one weight, at zero: nothing needs to cancel
            area = sum(total * float(severity.limited(z)) for severity, total, _ in self._each_single())
            cancelled = 0.0
        return Term(float(area), 0.0, self._aliasing * span * abs(self.tails[k]), noise + 16 * EPS * (area + cancelled))

    def curve(self, z: Array) -> tuple[Array, Array, Array]:
        """Tail, density and noise."""
        k = self.index(z)
        return self.tails[k] + self._over_singles(z, False), self._over_singles(z, True), self._noise[k]

    def _each_single(self) -> list[tuple[Severity, float, Array]]:
        pairs = zip(self._single_parts, self._singles, strict=True)
        return [(self.model.parts[i].severity.continuous, self._single_totals[i], weights) for i, weights in pairs]

    def _over_singles(self, z: Array, density: bool) -> Array:
        result = np.zeros(z.size)
        for severity, total, weights in self._each_single():
            gaps = z[:, None] - self.points
            result += (severity.pdf(gaps) if density else severity.sf(gaps)) @ weights
            if not density:
                result += (total - weights.sum()) * severity.continuous_mass
        return result

    def _drop(self, drops: Sequence[Array], log_shift: Array) -> Array:
        log = self.model.log_pgf(drops) + log_shift
        return -self.total * np.expm1(log - self._log_total) if self.total > 1e-100 else self.total - np.exp(log)

    def _single_weights(self, drops: Sequence[Array], log_shift: Array | float) -> list[Array]:
        """For each part, the derivative of its generating function times the other parts' functions."""
        pairs = list(zip(self.model.parts, drops, strict=True))
        logs = [np.where(np.real(log := part.frequency.log_pgf(drop)) < -800, -800.0, log) for part, drop in pairs]
        total = sum(logs)
        return [
            np.exp(part.frequency.log_slope(drop) + (total - log) + log_shift)
            for (part, drop), log in zip(pairs, logs, strict=True)
        ]

    def _fill_lattice(self, unit: float, count: int) -> None:
        padding, damping = (5, 32.0) if count <= 2**18 else (2, 22.0) if count <= 2**21 else (1.4, 17.0)
        size = fft.next_fast_len(int(padding * max(count, 8)), real=True)
        spectra, sensitivity = [], 0.0
        for part in self.model.parts:
            tell()
            atoms = part.severity.atomic
            masses = np.bincount(np.rint(np.minimum(atoms.amounts / unit, size)).astype(int), atoms.masses, 2)
            tails = np.cumsum(masses[::-1])[::-1][1:]
            tails = tails * np.exp(-damping / size * np.arange(tails.size))
            spectra.append(fft.rfft(tails, size))
            sensitivity += part.frequency.moments.mean * float(tails.sum())
        del masses, tails
        # In pieces and in place, because the largest lattices would otherwise take a gigabyte.
        result, singles, sums = spectra[0], [np.empty_like(spectra[0]) for _ in self._single_parts], np.zeros((2, 2))
        for start in range(0, result.size, _CHUNK):
            tell()
            piece = slice(start, min(start + _CHUNK, result.size))
            turn = (damping + 2j * math.pi * np.arange(piece.start, piece.stop)) / size
            gap = -np.expm1(-turn)
            drops = [rest + gap * spectrum[piece] for rest, spectrum in zip(self._rests, spectra, strict=True)]
            transform = self._drop(drops, turn * self.first)
            weights = self._single_weights(drops, turn * self.first) if singles else []
            for single, index in zip(singles, self._single_parts, strict=True):
                single[piece] = weights[index]
            result[piece] = transform / gap
            noise = np.abs(result[piece]) + np.abs(self.total - transform) * (sensitivity + self.first)
            sums += [(sizes.sum(), sizes @ sizes) for sizes in (noise, noise / np.abs(gap))]
        # The rounding error of an inverse FFT is the sum of its terms' if they are few, and a random walk if many.
        of_tails, of_areas = 8 * EPS * np.minimum(sums[:, 0], 6 * np.sqrt(sums[:, 1])) / result.size
        self._rate, self._aliasing = damping / size, 2 * math.exp(-damping)
        growth = np.exp(self._rate * np.arange(count))
        self._noise = of_tails * growth + 4 * EPS * self.total * (self.first > 0)
        self._area_noise = of_areas * unit + 4 * EPS * count * unit * (self.first > 0) / growth[-1]
        self.tails = fft.irfft(result, size, overwrite_x=True)[:count] * growth
        self._singles = [fft.irfft(single, size)[:count] * growth for single in singles]
