"""A year's claims from a few uniform numbers, however many claims there are.

The largest few are drawn one by one, from the top. The others are cut into strata at the corners of the terms. Within a
stratum every term is straight, so only the number of its claims and their sum matter. The number is read off a table,
given the number above it, and the sum off a table of convolution powers. A small uniform number always means a bad
year.

Shared factors are drawn first. Given those on counts, the strata's numbers are independent and Poisson. Under one on
amounts the corners move, so every claim that it could lift to the first corner is drawn one by one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import fft, special

from engine.core.progress import tell
from engine.model.compound import Compound
from engine.model.factors import Factor, Multiplier
from engine.model.frequency import Frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.inflated import AnyCompound, Inflated
from engine.model.listing import thinned
from engine.model.severity import Severity
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.counts import SharedCount
from engine.solvers.sampling.large_claims import large_claim_table
from engine.solvers.solver import Declined

_LARGE = 4.0  # claims in an average year that are drawn one by one
MOST_LARGE = 200  # a year that a factor on amounts, or a census, may ask for
_EVEN = 8  # of them get coordinates of their own; any further ones matter little, and are random
_LONE = 10  # of the heaviest atoms are strata of their own, so that they stay exact
_NEVER = 1e-15  # a chance that is left out of a table
_RARE_SHARE = 1e-3  # of the points at least have a large claim, however rare that is
_UNDRAWN = 1e-14  # large claims a year: rarer ones are cut off, since the table of counts would leave them out
_MOST_ENTRIES = 10**7  # in a table of counts, which then takes about a second
_ROWS = 48  # of a table of sums; a wider range of counts is split as a number is into digits
_POINTS, _MOST_POINTS = 2**12, 2**15  # in a row of it: usually, and for atoms or a claim that the step would blur
_STEPS_IN_SD = 10  # of one claim
_SLACK = 1e-4  # of the sd of a sum, by which a quick reading may be off
BERNSTEIN = 28.0  # a sum leaves its row's window with a chance under exp(-28)
_CELLS = 2**9  # for looking up a row

Row = tuple[Array, Array]  # falling amounts, and the chance of exceeding each


class Quantiles:
    """Several quantile functions, read by straight lines."""

    def __init__(self, rows: Sequence[Row], slack: float = 0.0) -> None:
        chances = np.concatenate([2 * k + chances for k, (_, chances) in enumerate(rows)])
        amounts = np.concatenate([amounts for amounts, _ in rows])
        self._lookup = Lookup(chances, amounts, _CELLS * (2 * len(rows) - 1), slack)

    def read(self, row: Array, chance: Array) -> Array:
        return self._lookup(2 * row + chance)


def table_row(amounts: Array, masses: Array, width: float = 0.0) -> Row:
    """Each mass is spread over this width round its amount."""
    kept = np.flatnonzero(masses > _NEVER * masses.max())[::-1]
    if width:
        kept = np.arange(kept[0], kept[-1] - 1, -1)
    chances = np.append(0, np.cumsum(masses[kept]))
    if width:
        return np.append(amounts[kept] + width / 2, amounts[kept[-1]] - width / 2), chances / chances[-1]
    return np.repeat(amounts[kept], 2), np.repeat(chances / chances[-1], 2)[1:-1]


class _Count:
    """The number of claims of a kind with this `chance`, given the number of a kind with the chance `above`."""

    def __init__(self, frequency: Frequency, above: float, chance: float) -> None:
        if frequency.bound(_NEVER, both := min(above + chance, 1.0)) > _MOST_ENTRIES:
            raise Declined("cannot tabulate numbers of claims that range so widely")
        given, chances = np.flatnonzero(thinned(frequency, above) > _NEVER), thinned(frequency, both)
        self._first, self._last, totals = int(given[0]), int(given[-1]), np.flatnonzero(chances)
        if (self._last + 1 - self._first) * totals.size > _MOST_ENTRIES:
            raise Declined("cannot tabulate numbers of claims that range so widely")
        logs, rows = np.log(chances[totals]) + special.gammaln(totals + 1), []
        for m in range(self._first, self._last + 1):
            n = totals[totals >= m] - m
            weights = logs[totals >= m] - special.gammaln(n + 1) + n * math.log(chance / (above + chance))
            rows.append(table_row(n, np.exp(weights - weights.max())) if n.size else table_row(np.zeros(1), np.ones(1)))
        self._table = Quantiles(rows)
        self.least, self.most = int(min(n[-1] for n, _ in rows)), int(max(n[0] for n, _ in rows))

    def draw(self, above: Array, chance: Array) -> Array:
        return np.rint(self._table.read(np.clip(above, self._first, self._last) - self._first, chance))


def _counter(frequency: Frequency, above: float, chance: float) -> _Count | SharedCount:
    """The first is drawn given the number above it, and the second given the multiplier of the mean."""
    return SharedCount(frequency, chance) if isinstance(frequency, MixedPoisson) else _Count(frequency, above, chance)


class _Sum:
    """The sum of any number of claims between two counts. `blur` is how far off in money the tables may be."""

    def __init__(self, claim: Severity, least: int, most: int, usual: float) -> None:
        self._claim, self._masses = claim, cache(self._discretised)
        self.digits: list[tuple[int, int, Quantiles]] = []
        span, blur = most + 1 - least, self._power(math.ceil(usual + 3 * math.sqrt(usual)))[1]
        slack = _SLACK * claim.moments.sd * math.sqrt(usual) * bool(blur)
        self.blur = blur + slack
        while span > 1 or not self.digits:
            tell()
            stride = -(-span // _ROWS)
            self.digits.append(
                (least, stride, Quantiles([self._power(n)[0] for n in range(least, least + span, stride)], slack))
            )
            least, span = 0, stride

    def draw(self, counts: Array, uniforms: Iterator[Array]) -> Array:
        total = np.zeros(counts.size)
        for least, stride, table in self.digits:
            row = np.floor((counts - least) / stride)
            total += table.read(row, next(uniforms))
            counts = counts - least - stride * row
        return total

    def _power(self, n: int) -> tuple[Row, float]:
        if not n:
            return table_row(np.zeros(1), np.ones(1)), 0.0
        claim, moments, reach = self._claim, self._claim.moments, BERNSTEIN * self._claim.top / 3
        reach += math.sqrt(reach * reach + 2 * BERNSTEIN * n * moments.variance)
        low, high = max(n * moments.mean - reach, 0.0), min(n * moments.mean + reach, n * claim.top)
        exact = not claim.pieces and claim.unit is not None and high - low < _MOST_POINTS * claim.unit
        points = _MOST_POINTS if claim.amounts.size else _STEPS_IN_SD * (high - low) / (moments.sd + 1e-300)
        cells = claim.top / (high - low) * min(max(points, _POINTS), _MOST_POINTS)
        step = claim.unit if exact and claim.unit else claim.top / 2.0 ** math.floor(math.log2(cells))
        masses, first = self._masses(step), int(low / step)
        size = fft.next_fast_len(max(int(high / step) + 3 - first, masses.size), real=True)
        sums = np.roll(np.maximum(fft.irfft(fft.rfft(masses, size) ** n, size), 0), -first)
        amounts = step * (first + np.arange(size))
        if exact:
            return table_row(amounts, sums), 0.0
        # The lattice keeps the mean. What it adds to the variance is taken off, and the skewness stays a little off.
        variance = masses @ (step * np.arange(masses.size) - moments.mean) ** 2 + step * step / 12 / n
        shrink = math.sqrt(moments.variance / variance)
        blur = (1 - shrink) * (moments.sd + 6 * abs(moments.third) / (moments.variance + 1e-300))
        blur += step if claim.amounts.size else step / n**2
        return table_row(n * moments.mean + shrink * (amounts - n * moments.mean), sums, shrink * step), blur

    def _discretised(self, step: float) -> Array:
        tails = np.diff(self._claim.limited(step * np.arange(math.ceil(self._claim.top / step / TIE) + 1))) / step
        return -np.diff(tails, prepend=1.0, append=0.0)


@dataclass(frozen=True, eq=False)
class _Stratum:
    """Each claim is `start` plus an amount whose sum is `excess`, if they are not all the same."""

    start: float
    inside: float
    count: _Count | SharedCount
    excess: _Sum | None


class Strata:
    """The totals of some functions of one risk's claims. A claim is cut off at `cap`, which `far` of the years pass."""

    @limits_allowed
    def __init__(self, claims: AnyCompound, ramps: Sequence[Ramp], far: float) -> None:
        self._inflated = claims if isinstance(claims, Inflated) else None
        self._compound = compound = claims.base if isinstance(claims, Inflated) else claims
        if not isinstance(compound, Compound) or (self._inflated and self._inflated.franchise):
            raise Declined("cannot follow lives or a franchise under a factor on amounts")
        self._ramps = {ramp: ramp.of(self._inflated.ramp) if self._inflated else ramp for ramp in ramps}
        severity, frequency, every = compound.severity, compound.frequency, sum(self._ramps.values(), Ramp())
        self._multiplier = frequency.multiplier if isinstance(frequency, MixedPoisson) else Multiplier()
        self.factors = [factor for factor, _ in self._multiplier.weights] + [x.factor for x in [self._inflated] if x]
        corners, floor = (
            every.corners,
            next((x for x, _, slope in every.stretches if slope and compound.claims), math.inf),
        )
        threshold = float(severity.isf(_LARGE / frequency.moments.mean)) if compound.claims > _LARGE else 0.0
        if self._inflated:
            self._lift = float(self._inflated.multiplier(self._inflated.factor.at(-special.ndtri(far))))
            floor /= self._lift
            corners, threshold = [0.0], min(threshold, [*corners, math.inf][1] / self._lift)
        threshold = max(threshold, floor)
        self._large = above = float(severity.sf(threshold)) if threshold < math.inf else 0.0
        if above * frequency.moments.mean > MOST_LARGE and self._inflated:
            raise Declined("would have to draw too many large claims one by one")
        self._count = _counter(frequency, 0.0, above) if above else None
        rate = max(above * frequency.moments.mean, _UNDRAWN)
        left_out = max(far / max(frequency.moments.mean, 1), _UNDRAWN / rate)
        self._claims, self.cap = large_claim_table(severity, threshold, left_out)
        self.cuts_claims = self.cap * TIE < severity.top
        self._strata: list[_Stratum] = []
        edges = [*(corner for corner in corners if floor <= corner and corner * TIE < threshold), threshold]
        for chance, claim in _cut(severity, edges):
            start, count = claim.bottom, _counter(frequency, above, chance)
            inside, excess = (start + claim.top) / 2, claim.mapped(Ramp.layer(start))
            matters = excess.top > 0 and any(ramp.slope(inside) for ramp in self._ramps.values())
            sums = _Sum(excess, count.least, count.most, chance * frequency.moments.mean) if matters else None
            self._strata.append(_Stratum(start, inside, count, sums))
            above += chance
        sums_drawn = [each.excess for each in self._strata if each.excess]
        self.blur = sum(each.blur for each in sums_drawn) * (math.sqrt(self._lift) if self._inflated else 1.0)
        # One for each coordinate. A trial may miss the rare huge claim that makes ES, so the largest is favoured.
        self.least_powers = np.ones(1 + _EVEN + len(self._strata) + sum(len(each.digits) for each in sums_drawn))
        self.least_powers[1] = 2.0
        if rate > _UNDRAWN:  # nor would it see a large claim that hardly ever comes
            self.least_powers[0] = max(math.log(rate) / math.log(_RARE_SHARE), 1.0)

    def cut_off(self, ramp: Ramp) -> float:
        """What the cap takes from the mean total of a function of the claims."""
        slope = self._ramps[ramp].stretches[-1][2]
        above = Ramp.layer(self.cap, share=slope) if self._inflated else ramp.above(self.cap)
        return self._compound.mapped(above).moments.mean if above.stretches[-1][2] or not self._inflated else 0.0

    @limits_allowed
    def draw(
        self, uniforms: Iterator[Array], rng: np.random.Generator, factors: dict[Factor, Array]
    ) -> dict[Ramp, Array]:
        """The coordinates that matter most come first."""
        first, largest = next(uniforms), [next(uniforms), next(uniforms)]
        rates, scales = self._multiplier.given(factors), np.ones(1)
        if self._inflated:
            scales = np.minimum(self._inflated.multiplier(factors[self._inflated.factor]), self._lift)
        large = (
            self._count.draw(rates if self._multiplier.weights else np.zeros(1), first) if self._count else 0 * first
        )
        totals, above = {ramp: np.zeros(first.size) for ramp in self._ramps}, large
        for stratum in self._strata:
            count = stratum.count.draw(rates if self._multiplier.weights else above, next(uniforms))
            excess, above = stratum.excess.draw(count, uniforms) if stratum.excess else 0.0, above + count
            for ramp, total in zip(self._ramps.values(), totals.values(), strict=True):
                if slope := ramp.slope(stratum.inside):
                    total += slope * excess * scales
                if height := float(ramp(stratum.start)):
                    total += height * count * scales
        largest += [next(uniforms) for _ in range(_EVEN - len(largest))]
        years, left, logs = np.arange(first.size), large, np.zeros(first.size)
        for rank in range(int(large.max())):
            more = np.flatnonzero(left > rank)
            years, left = years[more], left[more]
            chance = largest[rank][years] if rank < _EVEN else rng.random(years.size)
            logs = logs[more] + np.log1p(-chance) / (left - rank)  # of the share of large claims that are smaller
            claims = self._claims(np.log(-self._large * np.expm1(logs))) * (scales[years] if self._inflated else 1.0)
            for ramp, total in zip(self._ramps.values(), totals.values(), strict=True):
                reached = np.flatnonzero(claims > min((start for start, _, _ in ramp.terms), default=math.inf))
                total[years[reached]] += ramp.in_binary(claims[reached])
        return totals


def _cut(severity: Severity, edges: Sequence[float]) -> Iterator[tuple[float, Severity]]:
    """The chance and the law of a claim in each stratum between these amounts, from the top."""
    below = (severity.amounts > edges[0] * TIE) & (severity.amounts <= edges[-1] * TIE)
    lone = severity.amounts[below][np.argsort(-severity.masses[below], kind="stable")[:_LONE]]
    for high, low in pairwise(edges[::-1]):
        inside = (severity.amounts > low * TIE) & (severity.amounts <= high * TIE)
        apart = inside & np.isin(severity.amounts, lone)
        for amount, mass in zip(severity.amounts[apart][::-1], severity.masses[apart][::-1], strict=True):
            yield float(mass), Severity((), [amount], [1.0])
        pieces = filter(None, (piece.cut(low, high) for piece in severity.pieces))
        rest = Severity(pieces, severity.amounts[inside & ~apart], severity.masses[inside & ~apart])
        if chance := rest.continuous_mass + float(rest.masses.sum()):
            yield chance, Severity.mixture([(1 / chance, rest)])
