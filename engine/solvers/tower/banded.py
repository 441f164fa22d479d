"""A side of a tower with annual terms, by its transform, with no sampling.

The layers' edges cut the claim sizes into bands. Given how many claims end in each band, the amounts within different
bands are independent, and a band's total depends on the others only through the number m that go through it. So with
W(M) the transform of what a band and all above it add when M claims reach it,

    W(M) = sum over m of binomial(m; M, chance of going through) x W_above(m) x band(m, M - m),

from the top down. The claims below the lowest band keep their exact transform f, and with p the chance of a large
claim, W(M) is weighted by the coefficient of t^M in the count's generating function at f + p t. The work grows in
proportion to the number of layers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import fft, special

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.model.invertible import InvertibleLoss, LogTransforms
from engine.model.listing import thinned
from engine.model.severity import Severity
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp
from engine.numerics.series import contour
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.solver import Declined
from engine.solvers.tower.bands import Band, SumsByRange
from engine.solvers.tower.form import TowerForm

_MOST_CLAIMS = 500  # large ones in a year
_MOST_PAIRS, _MOST_BENT = 40_000, 3000  # of m and n, and of those that need an FFT: a few seconds
_NEGLIGIBLE = 1e-7  # of the tolerance, times the chance of a large claim: a pair that is left out
_CELLS = 2**14  # of a histogram, whose error is then about 1e-8
_FINENESS = 4  # lattice points for each term of a series
# With so much work, in pairs that need an FFT, a term costs so many of one risk's. A straight pair is so much cheaper.
_LEAST_WORK, _LEAST_COST, _STRAIGHT = 96, 16, 8
_ATOMS_EACH = 64  # the heaviest that are listed for each number of claims

Pairs = dict[tuple[int, int], float]
Kept = dict[float, SumsByRange]  # by the attachment of each layer with annual terms


@limits_allowed
def banded_tower(totals: ClaimTotals, form: TowerForm) -> BandedTower:
    """Return a loss in the form that the automatic method inverts. Raises `Declined` if it cannot be so built."""
    if not isinstance(compound := totals.compound, Compound):
        raise Declined("cannot follow lives")
    edges = _edges(form)
    if edges is None or any(term.bounded is None for term in form.annual):
        raise Declined("needs each layer with annual terms to be a band of claim sizes that no other term cuts")
    large = float(compound.severity.sf(edges[0]))
    if compound.frequency.bound(_NEGLIGIBLE * totals.effort.tolerance, large) <= _MOST_CLAIMS:
        # The net and the ceded total need the same sums of the claims within each band.
        tower = BandedTower(totals, form, edges, totals.once(BandedTower, dict))
        if sum(map(len, tower.pairs)) <= _MOST_PAIRS and tower.bent <= _MOST_BENT:
            return tower
    raise Declined("would take too long with so many large claims")


class BandedTower(InvertibleLoss):
    """Its one part is the small claims."""

    route, unit = "Band by band", None
    has_atoms = has_density = True
    cancelled = 8.0

    def __init__(self, sums: ClaimTotals, side: TowerForm, edges: Sequence[float], kept: Kept) -> None:
        self._sums, self._side, self._frequency = sums, side, sums.compound.collective.frequency
        severity = sums.compound.severity
        self._large = float(severity.sf(edges[0]))
        self.rounding, self.table_doubt = sums.compound.rounding, sums.compound.table_doubt
        below = severity.given(below=edges[0])
        small = [(1 - self._large, below.mapped(side.per_claim))] if below else []
        small.append((self._large, Severity((), [0.0], [1.0])))
        self.parts = (Compound(self._frequency, Severity.mixture(small)),)
        self._entry = float(side.per_claim(edges[0]))  # what each large claim has added on reaching the bands
        self._bands, self.pairs = [], []
        least = _NEGLIGIBLE * 10.0**-sums.effort.digits * min(self._large * self._frequency.moments.mean, 1.0)
        for low, high in pairwise([*edges, math.inf]):
            inside, reaching = _within(severity, low, high, first=low == edges[0])
            if reaching > 0:
                through = _within(severity, high, math.inf, first=False)[1] if high < math.inf else 0.0
                self._bands.append(_band(side, inside, low, high, through, kept))
                pairs, dropped = _pairs(thinned(self._frequency, reaching), self._bands[-1].chances, least)
                self.pairs.append(pairs)
                self.doubt += dropped + 1e-3 * least
        self.bent = sum(band.slope(*pair) is None for band, pairs in self._downwards for pair in pairs)
        self.bottom, self.top = side.bounds(sums)
        self._listed = cache(self._list)
        zero, coarser = (float(self._listed(0.0, cells).masses.sum()) for cells in (_CELLS, _CELLS // 2))
        self.log_zero = math.log(min(zero, 1.0)) if zero > 0 else -math.inf
        self.zero_doubt = abs(zero - coarser) + self.doubt + 1e-14
        self.moments = side.moments(sums, self._spread() if side.annual[1:] else None)

    @property
    def cost(self) -> int:
        work = self.bent + sum(map(len, self.pairs)) // _STRAIGHT
        return int(_LEAST_COST * 2 ** (work // _LEAST_WORK).bit_length())

    @property
    def likenesses(self) -> tuple[InvertibleLoss, ...]:
        return self._sums.model(self._side.per_claim), self._sums.model(self._whole)

    @cached_property
    def floor(self) -> tuple[float, float]:
        return IndependentSum(self.parts).floor

    @cached_property
    def ceiling(self) -> float:
        return min(self._sums.model(self._whole).ceiling, self.top)

    @cached_property
    def largest_atom(self) -> float:
        return self._sums.model(self._whole).largest_atom

    def may_ring(self, spacing: float) -> bool:
        """One atom among the large claims, as from a policy limit, makes no comb finer than the layers' own."""
        return self._sums.compound.severity.atomic.amounts.size > 1 or self.parts[0].severity.atomic.amounts.size > 0

    def rough_quantile(self, tail: float) -> float:
        guess = self._side.value(lambda ramp: np.array(_rough(self._sums.model(ramp), tail)))
        return min(float(guess) or self._sums.model(self._whole).rough_quantile(tail), self.top)

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        size = fft.next_fast_len(self._frequency.bound(self.doubt / 100, self._large) + 2)
        weights, entry = np.zeros((size, 2, terms), dtype=complex), np.exp(-contour(period, terms) * self._entry)
        for k, coarser in enumerate((1, 2)):
            for count, transform in self._given_count(period, terms, coarser).items():
                weights[count, k] = transform * entry**count
        # The coefficients of t are sums over the roots of unity, and that sum is moved onto the weights.
        weights = fft.fft(weights, axis=0, overwrite_x=True, norm="forward")
        large = -self._large * np.expm1(2j * math.pi * np.arange(size) / size)

        def logs(drops: Sequence[Array]) -> list[Array]:
            (small,) = drops
            totals, base = np.zeros((2, small.size), dtype=complex), self._frequency.log_pgf(small[0].real).real
            for rows, drop in zip(weights, large, strict=True):
                tell()
                totals += rows[:, : small.size] * np.exp(self._frequency.log_pgf(small + drop) - base)
            return list(np.log(totals + 1e-300) + base)

        return logs

    def log_sums(self, reach: float) -> float:
        return math.inf

    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        """Only the years with no small claim, so the list is never known to be whole."""
        listed = self._listed(2.0 ** math.ceil(math.log2(reach)), _CELLS).between(0.0, reach)
        return Atoms(listed.amounts, listed.masses, 1.0)

    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        return {}

    @property
    def _whole(self) -> Ramp:
        """A function of each claim whose total is at least the side."""
        steepest = (
            term.of_claim.times(max(slope for _, _, slope in term.of_total.stretches)) for term in self._side.annual
        )
        return sum(steepest, self._side.per_claim)

    @property
    def _downwards(self) -> list[tuple[Band, Pairs]]:
        return list(zip(self._bands, self.pairs, strict=True))[::-1]

    def _given_count(self, period: float, terms: int, coarser: int) -> dict[int, Array]:
        """W(M) of the lowest band."""
        above = {0: np.ones(terms, dtype=complex)}
        for band, pairs in self._downwards:
            used, here = [pair for pair in pairs if pair[0] in above], dict[int, Array]()
            found = band.transforms(used, period, terms, _CELLS // coarser, _FINENESS // coarser)
            for (m, n), transform in zip(used, found, strict=True):
                here[m + n] = here.get(m + n, 0.0) + pairs[m, n] * above[m] * transform
            above = here
        return above

    def _list(self, reach: float, cells: int) -> Atoms:
        chances = thinned(self._frequency, self._large, self.parts[0].severity.positive_mass)
        above = {0: Atoms.at(0.0)} if chances.sum() > 1e-18 else {}
        for band, pairs in self._downwards:
            counts, found = max(n for _, n in pairs), dict[int, list[tuple[float, Atoms]]]()
            for (m, n), weight in pairs.items():
                if m in above and band.height(m) + (m + n) * self._entry <= reach * TIE and above[m].amounts.size:
                    if not n or band.slope(m, n) == 0:
                        own = Atoms.at(band.height(m))
                    elif band.slope(m, n) is None:
                        own = band.image(band.sums(reach, counts, cells), m, n).exact
                    else:
                        own = band.straight_atoms(m, n, reach)
                    amounts, masses = np.add.outer(above[m].amounts, own.amounts), np.outer(above[m].masses, own.masses)
                    found.setdefault(m + n, []).append((weight, Atoms(amounts.ravel(), masses.ravel())))
            merged = {count: Atoms.mixture(parts) for count, parts in found.items()}
            above = {count: atoms.between(0.0, reach).heaviest(_ATOMS_EACH) for count, atoms in merged.items()}
        lists = [
            (chances[k], Atoms(x.amounts + k * self._entry, x.masses)) for k, x in above.items() if k < chances.size
        ]
        return Atoms.mixture(lists).between(0.0, reach)

    def _spread(self) -> Figure:
        """The variance of the sum of the side's bounded parts, by the same chain on their first two moments."""
        found = []
        for cells in (_CELLS, _CELLS // 2):
            above = {0: np.array([1.0, 0.0, 0.0])}
            for band, pairs in self._downwards:
                used, here = [pair for pair in pairs if pair[0] in above], dict[int, Array]()
                for (m, n), (first, second) in zip(used, band.bounded_moments(used, cells), strict=True):
                    one, mean, square = above[m]
                    both = np.array([one, mean + one * first, square + 2 * mean * first + one * second])
                    here[m + n] = here.get(m + n, 0.0) + pairs[m, n] * both
                above = here
            chances = thinned(self._frequency, self._large)
            _, mean, square = chances[list(above)] @ np.array(list(above.values()))
            found.append(square - mean * mean)
        # Atoms in a histogram add a variance of up to a step squared, which need not differ between two of them.
        reach = min(max(band.function.corners[-1] for band in self._bands), self.ceiling)
        smear = self._large * self._frequency.moments.mean * (reach / _CELLS) ** 2 * self.may_ring(0.0)
        return Figure(
            float(found[0]),
            float(2 * abs(found[0] - found[1]) + smear + 1e-12 * square + self.doubt * self._side.gap**2),
        )


def _rough(model: InvertibleLoss, tail: float) -> float:
    return model.rough_quantile(tail) if model.chance_of_loss > tail else 0.0


def _edges(side: TowerForm) -> list[float] | None:
    """Where the bands meet. Within that of a layer with annual terms, no other term may have a corner."""
    if any(len(term.of_claim.terms) != 1 or term.of_claim.terms[0][2] != 1 for term in side.annual):
        return None
    edges = sum((term.of_claim for term in side.annual), Ramp()).corners
    corners = np.array([*edges, *side.per_claim.corners])
    for start, length, _ in (term.of_claim.terms[0] for term in side.annual):
        if np.any((corners > start * TIE) & (corners * TIE < start + length)):
            return None
    lowest = min(term.of_claim.terms[0][0] for term in side.annual)
    return [edge for edge in edges if edge * TIE >= lowest]


def _within(severity: Severity, low: float, high: float, first: bool) -> tuple[Severity, float]:
    """The part of the claims that ends in a band, and the chance of reaching it. One at its very top goes through."""
    reaches = severity.amounts > low * TIE if first else severity.amounts * TIE >= low
    ends = reaches & (severity.amounts * TIE < high)
    pieces = filter(None, (piece.cut(low, high) for piece in severity.pieces))
    reaching = float(severity.continuous.sf(low) + severity.masses[reaches].sum())
    return Severity(pieces, severity.amounts[ends], severity.masses[ends]), min(reaching, 1.0)


def _band(side: TowerForm, inside: Severity, low: float, high: float, through: float, kept: Kept) -> Band:
    mass, middle = (
        inside.continuous_mass + float(inside.masses.sum()),
        (low + high) / 2 if high < math.inf else 2 * low + 1,
    )
    claim = Severity.mixture([(1 / mass, inside)]) if mass else Severity((), [low], [1.0])
    own = side.per_claim.above(low)
    backs = [term.of_total for term in side.annual if term.of_claim.slope(middle)]
    if backs:  # the total is that of the layer, in which all other terms are straight
        own, backs = Ramp.layer(low), [Ramp.layer(share=side.per_claim.slope(middle)), *backs]
    chances = mass / (mass + through), through / (mass + through)
    function, sums = (sum(backs, Ramp()), kept.setdefault(low, {})) if backs else (Ramp.layer(), {})
    return Band(claim.mapped(own), float(own(high)), chances, function, sums)


def _pairs(chances: Array, each: tuple[float, float], least: float) -> tuple[Pairs, float]:
    """The binomial weight of each (m, n) that matters, given the chances of m + n, and the chance of the others."""
    count = np.arange(chances.size)
    m, n = np.nonzero(count[:, None] + count < chances.size)
    ways = special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
    weights = np.exp(ways + special.xlogy(n, each[0]) + special.xlogy(m, each[1]))
    kept = (weights * chances[m + n] > least) | (m + n == 0)
    pairs = dict(zip(zip(m[kept].tolist(), n[kept].tolist(), strict=True), weights[kept].tolist(), strict=True))
    return pairs, float(weights[~kept] @ chances[(m + n)[~kept]])
