"""The net or ceded loss of a tower with annual terms, as a Laplace transform that is built band by band.

A tower is a stack of reinsurance layers on one risk's claims, and annual terms act on a layer's total for the year.
Those totals all depend on the same claims, so the loss is no plain compound sum. Its transform can still be found.

The layers' edges cut the claim sizes into intervals, called bands. A claim is large if it reaches the lowest band, and
small otherwise. A claim that reaches a band either ends in it or goes through it. Given how many claims end in each
band, the amounts within different bands are independent, and a band's total depends on the others only through the
number m that go through it. Let W(M) be the transform of what a band and all those above it add to the loss when M
claims reach it. Then, from the top band down,

    W(M) = sum over m + n = M of binomial(m; M, chance of going through) x W_above(m) x band(m, n),

where band(m, n) is the transform of what the band adds when n claims end in it, which `Band` gives. The small claims
keep their exact transform f. With p the chance that a claim is large, the lowest band's W(M) is weighted by the
coefficient of t^M in the count's generating function at f + p t. The work grows in proportion to the number of layers.

The solver `by_bands` gives the result to the automatic method, which inverts it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from scipy import fft

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.independent_sum import IndependentSum
from engine.model.invertible import InvertibleLoss, LogTransforms
from engine.model.listing import thinned
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.legendre import exponentials, times_real
from engine.numerics.piecewise import Ramp
from engine.numerics.series import contour
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.tower import band_moments
from engine.solvers.tower.bands import Contour, CountedAtoms
from engine.solvers.tower.cutting import cut_into_bands, terms_of_band
from engine.solvers.tower.form import AnnualTerm, TowerForm
from engine.solvers.tower.histogram_band import CELLS
from engine.solvers.tower.smooth_band import SmoothBand

# A term of the transform costs at least so many times one of a plain compound sum.
_LEAST_COST = 16
# That holds up to so many bent pairs, past which the cost grows in proportion.
_PAIRS_AT_LEAST_COST = 96
# So many straight pairs cost as much as a bent one.
_STRAIGHT_PAIRS_PER_BENT = 8
# The heaviest atoms that are listed for each number of claims.
_ATOMS_PER_COUNT = 64
# No atoms are listed if the years without a small claim are rarer than this.
_LEAST_LISTED_CHANCE = 1e-18


class BandedTower(InvertibleLoss):
    """The loss with a given `form` in the claims of `totals`. Raises `Declined` if it cannot be cut into bands.

    Its only part is the total of the small claims, in which a large claim counts as zero. `InvertibleLoss` says what
    each overriding member means.
    """

    route = "Layer by layer"
    unit = None
    has_atoms = True
    has_density = True
    cancelled = 8.0

    @limits_allowed
    def __init__(self, totals: ClaimTotals, form: TowerForm) -> None:
        lowest, self._bands = cut_into_bands(totals, form)
        self._totals = totals
        self._form = form
        compound = totals.compound
        self._frequency = compound.collective.frequency
        self._large_chance = float(compound.severity.sf(lowest))
        self._entry = float(form.per_claim(lowest))  # what a large claim has added by the time it reaches the bands
        self.rounding = compound.rounding
        self.table_error = compound.table_error

        small = compound.severity.given(below=lowest)
        laws = [(1 - self._large_chance, small.mapped(form.per_claim))] if small else []
        laws.append((self._large_chance, Severity((), [0.0], [1.0])))
        self.parts = (Compound(self._frequency, Severity.mixture(laws)),)

        self.probability_error = sum(band.probability_error for band in self._bands)
        self._coarsenings = (1, 2) if any(band.is_approximate for band in self._bands) else (1,)

        self.bottom, self.top = form.bounds(totals)
        self._atoms_up_to = cache(self._list_atoms)
        at_zero = float(self._atoms_up_to(0.0, 1).masses.sum())
        coarser_at_zero = float(self._atoms_up_to(0.0, self._coarsenings[-1]).masses.sum())
        self.log_zero = math.log(min(at_zero, 1.0)) if at_zero > 0 else -math.inf
        self.zero_error = abs(at_zero - coarser_at_zero) + self.probability_error + 1e-14
        bounded_variance = self._bounded_variance() if len(form.annual) > 1 else None
        self.moments = form.moments(totals, bounded_variance, self._covariances())

    @property
    def cost(self) -> int:
        bent_pairs = sum(band.bent_pair_count for band in self._bands)
        work = bent_pairs + sum(band.pair_count for band in self._bands) // _STRAIGHT_PAIRS_PER_BENT
        return int(_LEAST_COST * 2 ** (work // _PAIRS_AT_LEAST_COST).bit_length())

    @property
    def similar_sums(self) -> tuple[InvertibleLoss, ...]:
        return self._totals.model(self._form.per_claim), self._upper_bound

    @cached_property
    def floor(self) -> tuple[float, float]:
        return IndependentSum(self.parts).floor

    @cached_property
    def ceiling(self) -> float:
        return min(self._upper_bound.ceiling, self.top)

    @cached_property
    def largest_atom(self) -> float:
        return self._upper_bound.largest_atom

    def may_ring(self, spacing: float) -> bool:
        """One atom among the large claims, as from a policy limit, gives totals no closer than the layers' own."""
        (small_claims,) = self.parts
        return self._totals.compound.severity.atomic.amounts.size > 1 or small_claims.severity.atomic.amounts.size > 0

    def rough_quantile(self, tail: float) -> float:
        def of_total(ramp: Ramp) -> Array:
            total = self._totals.model(ramp)
            return np.array(total.rough_quantile(tail) if total.chance_of_loss > tail else 0.0)

        return min(float(self._form.value(of_total)) or self._upper_bound.rough_quantile(tail), self.top)

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        """If any band is approximate, a second transform that is found half as finely measures its error."""
        by_count = self._transforms_by_count(period, terms)
        (small_claims,) = self.parts
        if isinstance(self._frequency, Poisson) or not small_claims.severity.positive_mass:
            # The total of the small claims is independent of the large ones.
            count_chances = self._bands[-1].claims.count_chances
            logs = [np.log(times_real(count_chances[: len(rows)], rows) + 1e-300) for rows in by_count]
            return lambda drops: [log[: drops[0].size] + self._frequency.log_pgf_of_drop(drops[0]) for log in logs]

        counts = fft.next_fast_len(self._frequency.bound(self.probability_error / 100, self._large_chance) + 2)
        counts = max(counts, len(by_count[0]))
        # The coefficient of t^M is a sum over the roots of unity t. This FFT moves that sum onto the weights W(M).
        weights = fft.fft(np.stack(by_count, axis=1), counts, axis=0, norm="forward")
        large_drops = -self._large_chance * np.expm1(2j * math.pi * np.arange(counts) / counts)  # p (1 - t)

        def from_drops(drops: Sequence[Array]) -> list[Array]:
            (small_drop,) = drops
            # This factor is taken out, so that nothing underflows.
            log_scale = self._frequency.log_pgf_of_drop(small_drop[0].real).real
            transforms = np.zeros((weights.shape[1], small_drop.size), dtype=complex)
            for weights_at_root, large_drop in zip(weights, large_drops, strict=True):
                report_progress()
                pgf = np.exp(self._frequency.log_pgf_of_drop(small_drop + large_drop) - log_scale)
                transforms += weights_at_root[:, : small_drop.size] * pgf
            return list(np.log(transforms + 1e-300) + log_scale)

        return from_drops

    def log_sums(self, reach: float) -> float:
        return math.inf

    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        """Only the years with no small claim are listed, so the list is never known to be whole."""
        listed = self._atoms_up_to(2.0 ** math.ceil(math.log2(reach)), 1).between(0.0, reach)
        return Atoms(listed.amounts, listed.masses, lost=1.0)

    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        return {}

    @property
    def _upper_bound(self) -> InvertibleLoss:
        """A plain total of claims that is never less than the loss: each annual term has its steepest slope."""
        steepest = (
            term.of_claim.times(max(stretch.slope for stretch in term.of_total.stretches)) for term in self._form.annual
        )
        return self._totals.model(sum(steepest, self._form.per_claim))

    def _transforms_by_count(self, period: float, terms: int) -> list[Array]:
        """Return, for each coarsening, the transform of what M large claims add to the loss, with a row for each M."""
        versions = [np.ones((1, terms), dtype=complex)] * len(self._coarsenings)
        for band in self._bands:
            points = Contour(period, terms)
            versions = [band.transforms(above, points, k) for above, k in zip(versions, self._coarsenings, strict=True)]
        if self._entry:
            entries = exponentials(self._entry * np.arange(len(versions[0])), contour(period, terms))
            for rows in versions:
                rows *= entries
        return versions

    def _list_atoms(self, reach: float, coarsening: int) -> Atoms:
        """Return the heaviest atoms up to `reach` of the years with no small claim, by the recursion for W."""
        (small_claims,) = self.parts
        count_chances = thinned(self._frequency, self._large_chance, barred=small_claims.severity.positive_mass)
        if not count_chances.sum() > _LEAST_LISTED_CHANCE:
            return Atoms.none()
        above = CountedAtoms.of(0, Atoms.at(0.0))
        for band in self._bands:
            parts = []
            for row in band.rows:
                through = above.where(above.counts == row.m)
                if through.counts.size and row.height + row.m * self._entry <= reach * TIE_RATIO:
                    added = band.atoms(row, reach, coarsening)
                    counts = np.repeat(row.m + added.counts, through.counts.size)
                    amounts = np.add.outer(added.amounts, through.amounts)
                    masses = np.outer(band.claims.weights[row.m, added.counts] * added.masses, through.masses)
                    parts.append(CountedAtoms(counts, amounts.ravel(), masses.ravel()))
            above = CountedAtoms.joined(parts)
            is_within_reach = above.amounts + above.counts * self._entry <= reach * TIE_RATIO
            above = above.where(is_within_reach & (above.masses != 0)).merged().heaviest(_ATOMS_PER_COUNT)
        counts, amounts, masses = above.where(above.counts < count_chances.size)
        return Atoms.merged(amounts + counts * self._entry, masses * count_chances[counts])

    def _bounded_variance(self) -> Figure:
        """Return the variance of the sum of the annual terms' bounded parts, which `TowerForm.moments` needs."""
        variance = band_moments.bounded_variance(self._bands)
        # An atom in a histogram adds a variance of up to a step squared, which need not differ between two histograms.
        from_atoms = 0.0
        if self.may_ring(0.0):
            reach = min(max(band.function.corners[-1] for band in self._bands), self.ceiling)
            from_atoms = self._large_chance * self._frequency.moments.mean * (reach / CELLS) ** 2
        return Figure(variance.value, variance.error + from_atoms + self.probability_error * self._form.gap**2)

    def _covariances(self) -> dict[AnnualTerm, Callable[[], Figure]]:
        """Return, for each annual term whose band is smooth, a quick way to the covariance that the variance needs."""
        compound = self._totals.compound
        assert isinstance(compound, Compound)
        return {
            term: partial(band_moments.covariance, compound, self._form.straight, band)
            for band in self._bands
            for term in self._form.annual
            if isinstance(band, SmoothBand) and terms_of_band(self._form, band.claims.low, band.claims.high) == [term]
        }
