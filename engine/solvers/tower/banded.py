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
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.model.invertible import InvertibleLoss, LogTransforms
from engine.model.listing import thinned
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp
from engine.numerics.series import contour
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.solver import Declined
from engine.solvers.tower.bands import Band, KeptSums
from engine.solvers.tower.form import TowerForm

# The solver declines past any of these three limits, at which it takes a few seconds: the large claims in a year, the
# pairs (m, n) of all the bands, and the bent pairs, whose totals straddle a corner of the terms and so need an FFT.
_MOST_LARGE_CLAIMS = 500
_MOST_PAIRS = 40_000
_MOST_BENT_PAIRS = 3000
# A pair is left out if its chance is below this share of the tolerance, times the chance of a large claim.
_NEGLIGIBLE = 1e-7
# The cells in a histogram of the sum of a band's claims. Its error is then about 1e-8.
_CELLS = 2**14
# The points, for each term of a series, of the lattice on which a bent pair is transformed.
_POINTS_PER_TERM = 4
# A term of the transform costs at least so many times one of a plain compound sum.
_LEAST_COST = 16
# That holds up to so many bent pairs, past which the cost grows in proportion.
_PAIRS_AT_LEAST_COST = 96
# So many pairs that need no FFT cost as much as one that does.
_STRAIGHT_PAIRS_PER_BENT = 8
# The heaviest atoms that are listed for each number of claims.
_ATOMS_PER_COUNT = 64
# No atoms are listed if the years without a small claim are rarer than this.
_LEAST_LISTED_CHANCE = 1e-18

PairWeights = dict[tuple[int, int], float]  # the binomial weight of each pair (m, n) that matters


class _WeightedBand(NamedTuple):
    """A `band`, and the `weights` of the numbers m and n of claims that go through it and end in it."""

    band: Band
    weights: PairWeights


@limits_allowed
def banded_tower(totals: ClaimTotals, form: TowerForm) -> BandedTower:
    """Return a loss in the form that the automatic method inverts. Raises `Declined` if it cannot be so built."""
    compound = totals.compound
    if not isinstance(compound, Compound):
        raise Declined("cannot follow lives")
    edges = _band_edges(form)
    if edges is None or any(term.bounded is None for term in form.annual):
        raise Declined("needs each layer with annual terms to be a band of claim sizes that no other term cuts")
    large_chance = float(compound.severity.sf(edges[0]))
    if compound.frequency.bound(_NEGLIGIBLE * totals.effort.tolerance, large_chance) <= _MOST_LARGE_CLAIMS:
        # The net and the ceded total need the same sums of the claims within each band.
        tower = BandedTower(totals, form, edges, kept_sums=totals.once(BandedTower, dict))
        if tower.pair_count <= _MOST_PAIRS and tower.bent_pair_count <= _MOST_BENT_PAIRS:
            return tower
    raise Declined("would take too long with so many large claims")


class BandedTower(InvertibleLoss):
    """The loss with a given `form` in the claims of `totals`, whose bands start at the `edges`.

    Its only part is the total of the small claims, in which a large claim counts as zero. `kept_sums` holds the sums
    of the claims within each band, by the band's lower edge. `InvertibleLoss` says what each overriding member means.
    """

    route = "Band by band"
    unit = None
    has_atoms = True
    has_density = True
    cancelled = 8.0

    def __init__(
        self, totals: ClaimTotals, form: TowerForm, edges: Sequence[float], kept_sums: dict[float, KeptSums]
    ) -> None:
        self._totals = totals
        self._form = form
        compound = totals.compound
        self._frequency = compound.collective.frequency
        self._large_chance = float(compound.severity.sf(edges[0]))
        self._entry = float(form.per_claim(edges[0]))  # what a large claim has added by the time it reaches the bands
        self.rounding = compound.rounding
        self.table_error = compound.table_error

        small = compound.severity.given(below=edges[0])
        laws = [(1 - self._large_chance, small.mapped(form.per_claim))] if small else []
        laws.append((self._large_chance, Severity((), [0.0], [1.0])))
        self.parts = (Compound(self._frequency, Severity.mixture(laws)),)

        self._bands: list[_WeightedBand] = []  # from the top down
        large_claims = self._large_chance * self._frequency.moments.mean
        least_chance = _NEGLIGIBLE * 10.0**-totals.effort.digits * min(large_claims, 1.0)
        for low, high in pairwise([*edges, math.inf]):
            ending, reaching_chance = _claims_within(compound.severity, low, high, is_lowest=low == edges[0])
            if reaching_chance > 0:
                band = _band(form, ending, low, high, _chance_through(compound.severity, high), kept_sums)
                weights, dropped = _pair_weights(band, thinned(self._frequency, reaching_chance), least_chance)
                self._bands.insert(0, _WeightedBand(band, weights))
                self.probability_error += dropped + 1e-3 * least_chance
        self.pair_count = sum(len(weights) for _, weights in self._bands)
        self.bent_pair_count = sum(band.slope(m, n) is None for band, weights in self._bands for m, n in weights)

        self.bottom, self.top = form.bounds(totals)
        self._atoms_up_to = cache(self._list_atoms)
        at_zero = float(self._atoms_up_to(0.0, _CELLS).masses.sum())
        coarser_at_zero = float(self._atoms_up_to(0.0, _CELLS // 2).masses.sum())
        self.log_zero = math.log(min(at_zero, 1.0)) if at_zero > 0 else -math.inf
        self.zero_error = abs(at_zero - coarser_at_zero) + self.probability_error + 1e-14
        self.moments = form.moments(totals, self._bounded_variance() if len(form.annual) > 1 else None)

    @property
    def cost(self) -> int:
        work = self.bent_pair_count + self.pair_count // _STRAIGHT_PAIRS_PER_BENT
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
        """The second transform comes from histograms and lattices that are half as fine, and measures their error."""
        counts = fft.next_fast_len(self._frequency.bound(self.probability_error / 100, self._large_chance) + 2)
        weights = np.zeros((counts, 2, terms), dtype=complex)
        entry = np.exp(-contour(period, terms) * self._entry)
        for version, coarsening in enumerate((1, 2)):
            for count, transform in self._transforms_by_count(period, terms, coarsening).items():
                weights[count, version] = transform * entry**count
        # The coefficient of t^M is a sum over the roots of unity t. This FFT moves that sum onto the weights W(M).
        weights = fft.fft(weights, axis=0, overwrite_x=True, norm="forward")
        large_drops = -self._large_chance * np.expm1(2j * math.pi * np.arange(counts) / counts)  # p (1 - t)

        def from_drops(drops: Sequence[Array]) -> list[Array]:
            (small_drop,) = drops
            log_scale = self._frequency.log_pgf_of_drop(
                small_drop[0].real
            ).real  # taken out, so that nothing underflows
            transforms = np.zeros((2, small_drop.size), dtype=complex)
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
        listed = self._atoms_up_to(2.0 ** math.ceil(math.log2(reach)), _CELLS).between(0.0, reach)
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

    def _transforms_by_count(self, period: float, terms: int, coarsening: int) -> dict[int, Array]:
        """Return W(M) of the lowest band for each M, on the contour of a series."""
        above = {0: np.ones(terms, dtype=complex)}
        for band, weights in self._bands:
            pairs = [(m, n) for m, n in weights if m in above]
            transforms = band.transforms(pairs, period, terms, _CELLS // coarsening, _POINTS_PER_TERM // coarsening)
            with_band: dict[int, Array] = {}
            for (m, n), transform in zip(pairs, transforms, strict=True):
                with_band[m + n] = with_band.get(m + n, 0.0) + weights[m, n] * above[m] * transform
            above = with_band
        return above

    def _list_atoms(self, reach: float, cells: int) -> Atoms:
        """Return the heaviest atoms up to `reach` of the years with no small claim, by the recursion for W."""
        (small_claims,) = self.parts
        count_chances = thinned(self._frequency, self._large_chance, barred=small_claims.severity.positive_mass)
        above = {0: Atoms.at(0.0)} if count_chances.sum() > _LEAST_LISTED_CHANCE else {}
        for band, weights in self._bands:
            most_ending = max(n for _, n in weights)
            lists_by_count: dict[int, list[tuple[float, Atoms]]] = {}
            for (m, n), weight in weights.items():
                if m in above and band.height(m) + (m + n) * self._entry <= reach * TIE_RATIO and above[m].amounts.size:
                    added = band.atoms(m, n, reach, most_ending, cells)
                    amounts = np.add.outer(above[m].amounts, added.amounts).ravel()
                    masses = np.outer(above[m].masses, added.masses).ravel()
                    lists_by_count.setdefault(m + n, []).append((weight, Atoms(amounts, masses)))
            above = {
                count: Atoms.mixture(lists).between(0.0, reach).heaviest(_ATOMS_PER_COUNT)
                for count, lists in lists_by_count.items()
            }
        weighted_lists = [
            (count_chances[count], Atoms(atoms.amounts + count * self._entry, atoms.masses))
            for count, atoms in above.items()
            if count < count_chances.size
        ]
        return Atoms.mixture(weighted_lists).between(0.0, reach)

    def _bounded_variance(self) -> Figure:
        """Return the variance of the sum of the annual terms' bounded parts, which `TowerForm.moments` needs."""
        mean, square = self._bounded_moments(_CELLS)
        coarser_mean, coarser_square = self._bounded_moments(_CELLS // 2)
        variance = square - mean * mean
        coarser_variance = coarser_square - coarser_mean * coarser_mean
        # An atom in a histogram adds a variance of up to a step squared, which need not differ between two histograms.
        from_atoms = 0.0
        if self.may_ring(0.0):
            reach = min(max(band.function.corners[-1] for band, _ in self._bands), self.ceiling)
            from_atoms = self._large_chance * self._frequency.moments.mean * (reach / _CELLS) ** 2
        from_dropped_pairs = self.probability_error * self._form.gap**2
        error = 2 * abs(variance - coarser_variance) + from_atoms + 1e-12 * coarser_square + from_dropped_pairs
        return Figure(float(variance), float(error))

    def _bounded_moments(self, cells: int) -> tuple[float, float]:
        """Return the mean and the mean square of that sum, by the recursion for W on its moments of order 0 to 2."""
        above = {0: np.array([1.0, 0.0, 0.0])}
        for band, weights in self._bands:
            pairs = [(m, n) for m, n in weights if m in above]
            with_band: dict[int, Array] = {}
            for (m, n), (band_mean, band_square) in zip(pairs, band.bounded_moments(pairs, cells), strict=True):
                mass, mean, square = above[m]
                of_sum = np.array([mass, mean + mass * band_mean, square + 2 * mean * band_mean + mass * band_square])
                with_band[m + n] = with_band.get(m + n, 0.0) + weights[m, n] * of_sum
            above = with_band
        count_chances = thinned(self._frequency, self._large_chance)
        _, mean, square = count_chances[list(above)] @ np.array(list(above.values()))
        return mean, square


def _band_edges(form: TowerForm) -> list[float] | None:
    """Return the claim sizes at which the bands start, or None if the form cannot be cut into bands.

    Each annual term must act on the whole of one layer, within which no other term has a corner.
    """
    if any(len(term.of_claim.terms) != 1 or term.of_claim.terms[0].share != 1 for term in form.annual):
        return None
    layers = [term.of_claim.terms[0] for term in form.annual]
    edges = Ramp(layers).corners
    corners = np.array([*edges, *form.per_claim.corners])
    for attachment, limit, _ in layers:
        if np.any((corners > attachment * TIE_RATIO) & (corners * TIE_RATIO < attachment + limit)):
            return None
    lowest = min(layer.attachment for layer in layers)
    return [edge for edge in edges if edge * TIE_RATIO >= lowest]


def _claims_within(severity: Severity, low: float, high: float, is_lowest: bool) -> tuple[Severity, float]:
    """Return the part of a severity that ends in a band, and the chance that a claim reaches the band.

    A claim at the very top of a band goes through it. One at the very bottom of the lowest band is small.
    """
    reaches = severity.amounts > low * TIE_RATIO if is_lowest else severity.amounts * TIE_RATIO >= low
    ends = reaches & (severity.amounts * TIE_RATIO < high)
    pieces = filter(None, (piece.cut(low, high) for piece in severity.pieces))
    reaching_chance = float(severity.continuous.sf(low) + severity.masses[reaches].sum())
    return Severity(pieces, severity.amounts[ends], severity.masses[ends]), min(reaching_chance, 1.0)


def _chance_through(severity: Severity, high: float) -> float:
    """Return the chance that a claim goes through the band that ends at `high`."""
    if high == math.inf:
        return 0.0
    _, chance = _claims_within(severity, high, math.inf, is_lowest=False)
    return chance


def _band(
    form: TowerForm, ending: Severity, low: float, high: float, through: float, kept_sums: dict[float, KeptSums]
) -> Band:
    """Return the band from `low` to `high`.

    `ending` is the part of the severity that ends in it, and `through` is the chance that a claim goes through it.
    """
    mass = ending.continuous_mass + float(ending.masses.sum())
    claim = Severity.mixture([(1 / mass, ending)]) if mass else Severity((), [low], [1.0])
    inside = (low + high) / 2 if high < math.inf else 2 * low + 1
    annual_terms = [term.of_total for term in form.annual if term.of_claim.slope(inside)]
    if annual_terms:
        # The band is a layer, and its total is that layer's. The per-claim terms take a fixed share of that total.
        of_claim = Ramp.layer(low)
        of_total = sum(annual_terms, Ramp.layer(share=form.per_claim.slope(inside)))
        sums = kept_sums.setdefault(low, {})
    else:
        of_claim = form.per_claim.above(low)
        of_total = Ramp.layer()
        sums = {}
    ending_chance = mass / (mass + through)
    through_chance = through / (mass + through)
    return Band(claim.mapped(of_claim), float(of_claim(high)), ending_chance, through_chance, of_total, sums)


def _pair_weights(band: Band, count_chances: Array, least_chance: float) -> tuple[PairWeights, float]:
    """Return the binomial weight of each (m, n) that is likelier than `least_chance`, and the chance of the others.

    `count_chances` are the chances that 0, 1, 2, ... claims reach the band.
    """
    counts = np.arange(count_chances.size)
    m, n = np.nonzero(counts[:, None] + counts < count_chances.size)
    log_ways = special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
    weights = np.exp(log_ways + special.xlogy(n, band.ending_chance) + special.xlogy(m, band.through_chance))
    kept = (weights * count_chances[m + n] > least_chance) | (m + n == 0)
    pairs = zip(m[kept].tolist(), n[kept].tolist(), strict=True)
    dropped = float(weights[~kept] @ count_chances[(m + n)[~kept]])
    return dict(zip(pairs, weights[kept].tolist(), strict=True)), dropped
