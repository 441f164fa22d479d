"""The probability of ruin for a random walk on a lattice, by Wiener-Hopf factorisation (Gruebel and Hermesmeier, 1999).

The walk's increments are a claim less the income, which is the premium earned since the claim before. A capital is
ruined if the walk's maximum M exceeds it. `sparre_andersen` builds such tables at several steps and extrapolates.

Let F be the generating function of income less claim. The powers z^0, z^1, ... of -log(1 - F) are the logarithm of U,
the renewal measure of the walk's record lows. They are read off a circle that is tilted by up to half the adjustment
coefficient, where |F| < 1 however periodic the walk is. With V = U * income (a convolution), the ladder heights, by
which the walk beats its record highs, have the defective tail

    H(y) = sum over t of V(t) P(claim > y + t)

The probability of ruin then has the generating function H / (q + (1 - z) H), where q = 1 - H(0) is the survival
probability: the chance that the walk never rises above its start.

V soon settles to the density q / E[income - claim], and hardly depends on how large a large claim is. So claims are
capped while V is found, and enter H in full.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.analyses.ruin.adjustment import relative_error_of_means
from engine.analyses.ruin.hidden_jumps import hidden_stair_width
from engine.analyses.ruin.lattice_lengths import WRAP_DAMPING, LatticeLengths
from engine.analyses.ruin.random_walk import NEGLIGIBLE_CHANCE, RandomWalk, significant_edges
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.model.severity.transform import cell_moments
from engine.numerics import EPS, TIE_RATIO, Array
from engine.numerics.tilted_fft import TiltedFFT

# The cells that the tables have below zero and past their extent, so that both ends have neighbours.
PADDING = 12
# The doublings of the distance past the cap over which an error bound is summed. Its last term stands for the rest.
_DOUBLINGS_PAST_CAP = 64
# A share below this has a square too small to matter.
_FIRST_ORDER_SHARE = 0.01
# The absolute rounding error of a table, with the magnification that undoing the damping brings.
_ROUNDING_ERROR = 2e-14


class _Factorisation(NamedTuple):
    """The coefficients of log U and of V as far as the cap, and the least value of |1 - F| on the circle."""

    log_record_lows: Array
    renewal_measure: Array
    forgetting_rate: float


class WienerHopfTable:
    """The factorisation of one walk on a lattice whose points are `step` apart.

    `survival` is q, `renewal_measure` is V, `ladder_tail` is H, and `ruin` is the probability of ruin. Entry j of a
    tail is its mean over the cell from j to j + 1 steps. A "padded" array starts `PADDING` cells below zero.
    """

    def __init__(self, walk: RandomWalk, lengths: LatticeLengths, step: float) -> None:
        report_progress("Wiener-Hopf factorisation")
        self.walk = walk
        self.lengths = lengths
        self.step = step
        self._cells = int(lengths.extent / step) + PADDING
        self._fft_size = fft.next_fast_len(int(lengths.period / step) + 8 * PADDING, real=True)
        cap_cells = int(lengths.cap / step) + 4
        self._claim_tail = _lattice_tail(walk.claim, step, self._cells + cap_cells)
        largest_income = max(significant_edges(walk.income)[-1], walk.income.amounts.max(initial=0.0))
        income_cells = int(min(largest_income / step + 4, self._fft_size))
        self._income_masses = -np.diff(_lattice_tail(walk.income, step, income_cells), prepend=1.0)

        is_capped = lengths.caps(walk.claim)
        taper = _taper(cap_cells) if is_capped else np.ones(cap_cells)
        factorisation = self._factorise(self._claim_tail[:cap_cells] * taper)
        self._log_record_lows = factorisation.log_record_lows
        self._forgetting_rate = factorisation.forgetting_rate

        # The taper blends the computed V into its settled density. H is linear in that density, and so in q, which
        # lets q = 1 - H(0) be solved for.
        tapered_measure = factorisation.renewal_measure * taper
        computed_part = _correlation(tapered_measure, self._claim_tail, self._cells)
        per_unit_density = step * np.cumsum(self._claim_tail[: cap_cells - 1 : -1])[::-1]
        per_unit_density += walk.claim.excess(step * self._claim_tail.size)
        if is_capped:
            per_unit_density += step * _correlation(1 - taper, self._claim_tail, self._cells)
        self.survival = float((1 - computed_part[0]) / (1 + per_unit_density[0] / walk.margin))
        self.ladder_tail = computed_part + self.survival / walk.margin * per_unit_density
        self.renewal_measure = tapered_measure + step * self.survival / walk.margin * (1 - taper)
        self.ruin = self._geometric_sum_tail()

    def numerical_error(self, probability: float) -> float:
        """Return the error that wrapping and rounding in the FFTs leave in a probability of ruin of this size.

        An error in the rate of decay builds up as the probability falls, hence the logarithm.
        """
        q = self.survival
        probability = max(probability, NEGLIGIBLE_CHANCE)
        of_means = relative_error_of_means(self.walk.claim, self.walk.income)
        relative = math.exp(-WRAP_DAMPING) / 4 + of_means / q + 16 * EPS / q**2
        return _ROUNDING_ERROR / q + relative * probability * (1 - math.log(probability))

    @property
    def noise_floor(self) -> float:
        """The probability below which an entry of the table is mostly rounding error."""
        return 10 * self.numerical_error(0.0)

    def settling_error(self, capital: float, probability: float) -> float:
        """Return the error from taking V as settled beyond the cap, which it is not if the incomes have a long tail.

        Its density at t is then too low by a share of about E[(income - t)+] / E[income - claim]. That leaves out
        ladder heights which ruin on their own, or which are smaller and are helped by others.
        """
        distances, shortfalls = self._density_shortfall
        excess = self.walk.claim.excess(np.add.outer([capital / 2, 0.0], distances))
        alone, helped = -np.diff(excess, append=0.0) @ shortfalls / (self.walk.margin + excess[:, 0])
        return float(alone + helped * probability * (2 - math.log(probability or 1.0)))

    @cached_property
    def _density_shortfall(self) -> tuple[Array, Array]:
        """Distances from the middle of the taper on, and the share by which V's density is too low at each."""
        walk = self.walk
        cap = self.lengths.cap
        distances = cap * 2.0 ** np.arange(-0.5, _DOUBLINGS_PAST_CAP, 0.5)
        # A large share is only first order. The second quarter of V, before its taper, shows what it really is.
        quarter = self.renewal_measure.size // 4
        predicted = float(walk.income.excess(3 / 8 * cap)) / walk.margin
        observed = self.renewal_measure[quarter : 2 * quarter].mean() * walk.margin / (self.step * self.survival) - 1
        correction = max(observed / predicted, 1) if predicted > _FIRST_ORDER_SHARE else 1
        return distances, walk.income.excess(distances) / walk.margin * correction

    @cached_property
    def hidden_stair_width(self) -> float:
        """The largest half width, in cells, of stairs in the true probability of ruin that this lattice may hide."""
        return hidden_stair_width(self.walk, self.step, self._fft_size, self._forgetting_rate)

    @cached_property
    def padded_ruin(self) -> Array:
        """P(M + increment > x), padded. From zero on, that is the probability of ruin.

        Below zero, M + increment is a record low, after which the walk survives with the chance q.
        """
        record_lows = fft.irfft(np.exp(-fft.rfft(self._log_record_lows[:PADDING], 32 * PADDING)))[:PADDING]
        return np.append(1 - self.survival * np.cumsum(record_lows)[::-1], self.ruin)

    @cached_property
    def padded_atomic_ruin(self) -> Array:
        """The part of `padded_ruin` in which the increment is atomic: both its claim and its income are atoms."""
        if not self.walk.atomic_mass:
            return np.zeros(self.padded_ruin.size)
        claim = self.walk.claim
        masses = spread_atoms(claim.amounts / self.step, claim.masses, self._cells)[:-1]
        after_claim = _correlation(masses[::-1], np.append(np.zeros(self._cells - 1), self.ruin), self._cells)
        return self._padded_atomic_tail + self._less_atomic_income(np.append(np.zeros(PADDING), after_claim))

    @cached_property
    def padded_continuous_tail(self) -> Array:
        """The chance that an increment is above x and is not atomic, padded."""
        padded_claim_tail = np.append(np.ones(PADDING), self._claim_tail)
        tail = _correlation(self._income_masses, padded_claim_tail, self.padded_ruin.size)
        return tail - self._padded_atomic_tail if self.walk.atomic_mass else tail

    @cached_property
    def _padded_atomic_tail(self) -> Array:
        """The chance that an increment is above x and is atomic, padded."""
        claim = self.walk.claim
        tail = _lattice_tail(Severity((), claim.amounts, claim.masses), self.step, self._claim_tail.size)
        return self._less_atomic_income(np.append(np.full(PADDING, claim.masses.sum()), tail))

    def _less_atomic_income(self, tail: Array) -> Array:
        """Turn the padded tail of an amount into that of the amount less an income that is an atom."""
        masses = spread_atoms(self.walk.income.amounts / self.step, self.walk.income.masses, tail.size)[:-1]
        return _correlation(masses[: self._income_masses.size], tail, self.padded_ruin.size)

    def _factorise(self, capped_claim_tail: Array) -> _Factorisation:
        size = self._fft_size
        cap_cells = capped_claim_tail.size
        tilt_per_cell = self.lengths.tilt * self.step
        growth = np.exp(tilt_per_cell * np.arange(cap_cells))
        claims = fft.rfft(-np.diff(capped_claim_tail[:-1], prepend=1.0, append=0.0) * growth, size)
        incomes = fft.rfft(self._income_masses * np.exp(-tilt_per_cell * np.arange(self._income_masses.size)), size)
        report_progress()
        one_minus_f = 1 - incomes * np.conj(claims)
        log_u = -fft.irfft(np.log(np.abs(one_minus_f)) + 1j * np.angle(one_minus_f), size)[:cap_cells]
        report_progress()
        v = fft.irfft(np.exp(fft.rfft(log_u, size)) * incomes, size)[:cap_cells]
        return _Factorisation(log_u * growth, v * growth, abs(one_minus_f[0]))

    def _geometric_sum_tail(self) -> Array:
        """Return the probability of ruin, from its generating function H / (q + (1 - z) H)."""
        report_progress()
        tilted = TiltedFFT(self._fft_size, 0.0 if self.lengths.ruin_vanishes else WRAP_DAMPING + 2)
        h = tilted.forward(self.ladder_tail)
        return tilted.inverse(h / (self.survival + tilted.one_minus_z() * h), self._cells)


def spread_atoms(positions: Array, masses: Array, size: int) -> Array:
    """Return the masses that atoms at fractional positions give to the points 0 to size - 1, and last all the rest.

    Each atom is shared among four points by cubic interpolation weights, so as to keep three moments wherever it falls
    between them. In the first cell there are only two points to use.
    """
    nearest = np.rint(positions)
    is_on_point = np.abs(positions - nearest) <= (TIE_RATIO - 1) * nearest
    positions = np.minimum(np.where(is_on_point, nearest, positions), size + 1)
    cell = positions.astype(np.int64)
    fraction = positions - cell
    curvature = fraction * (fraction - 1) / 6 * (cell > 0)
    shares = (
        curvature * (2 - fraction),
        1 - fraction + curvature * (3 * fraction - 3),
        fraction - 3 * curvature * fraction,
        curvature * (1 + fraction),
    )
    total = np.zeros(size + 5)  # its first entry is for the point -1
    for offset, share in enumerate(shares):
        total += np.bincount(cell + offset, masses * share, size + 5)
    return np.append(total[1 : size + 1], total[size + 1 :].sum())


def _taper(count: int) -> Array:
    """Return weights that are 1 for the first half and then fall smoothly to 0.

    Regular waits make V ripple, and a sharp cap would catch the ripple at one phase.
    """
    return np.cos(math.pi / 2 * np.clip(np.linspace(-1, 1, count), 0, 1)) ** 2


def _lattice_tail(law: Severity, step: float, count: int) -> Array:
    """Return P(X > j step) for j below `count`, once the law is put on a lattice in a way that keeps its mean."""
    tail = np.cumsum(spread_atoms(law.amounts / step, law.masses, count)[::-1])[-2::-1]
    continuous_cells = int(min(significant_edges(law)[-1] / step + 1, count))
    tail[:continuous_cells] += cell_moments(law.continuous, step, continuous_cells)[0]
    return tail


def _correlation(masses: Array, tail: Array, count: int) -> Array:
    """Return the sum over t of masses[t] tail[j + t], for j below `count`."""
    report_progress()
    tail = tail[: np.flatnonzero(tail).max(initial=0) + 1]
    masses = masses[: tail.size]
    size = fft.next_fast_len(tail.size + masses.size, real=True)
    sums = fft.irfft(np.conj(fft.rfft(masses, size)) * fft.rfft(tail, size), size)[: min(count, tail.size)]
    return np.append(sums, np.zeros(count - sums.size))
