"""The individual risk model: the total claims of a list of lives or loans, with nothing approximated.

Each life claims its amount a at most once, with the chance q. With p = 1 - q and w = exp(-s a), it adds log(p + q w) to
the logarithm of the total's Laplace transform. For a small q that is De Pril's (1986) series

    sum over k of (-1)^(k+1) (q / p)^k / k x (w^k - 1),

which is a compound Poisson sum of the multiples k a, with rates of both signs. The few likely lives, for which the
series would converge slowly or not at all, are taken directly.

So that it can be one part of any sum, a census gives its log transform as that of a compound Poisson sum, which is
called `uncorrected`, plus a `correction`. The rates of that sum are p q, with which it damps every frequency no more
than the lives do. `ClaimSum` says what each overriding member means.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.compound import ClaimSum, Compound, Transform
from engine.model.frequency.standard import Binomial, Poisson
from engine.model.moments import Moments
from engine.model.severity import Severity
from engine.numerics import EPS, TIE_RATIO, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp

# A life is likely if its chance is above this. De Pril's terms would then less than halve each time.
LIKELY = 1 / 3
# The share of the chance of a loss that the terms of one order may add up to, and still be left out.
_NEGLIGIBLE_TERMS = 1e-18
# A transform whose logarithm is this far below that at the first point is not worth finding.
_LOG_NEGLIGIBLE_TRANSFORM = -50.0
# The least p that is used in the rates p q. It gives a certain claim a place in the uncorrected severity.
_LEAST_SURVIVAL = 1e-12
# The cap on -log p. At this Poisson mean, the chance of no claim underflows to zero.
_LARGEST_HAZARD = 800.0
# The pairs of a life and a frequency that are worked on at once.
_CELLS = 2**15
# The number of amounts whose claims are listed in any number. Of the others, only years with one claim are listed.
_LISTED_AMOUNTS = 256
# No totals are listed if the logarithm of a rough size of the heaviest is below this.
_LOG_LIGHTEST_LIST = -25.0
# The share of the chance of a loss below which a total is dropped from a list.
_LIGHTEST_ATOM = 1e-19
# No totals are listed if more claims than this are expected.
_MOST_LISTED_CLAIMS = 1e6


class Multiples(NamedTuple):
    """De Pril's terms. Each has a signed rate, for a claim of so many `times` the severity's amount at one index.

    `amount_indices` holds those indices.
    """

    amount_indices: Array
    times: Array
    rates: Array


@dataclass(frozen=True, eq=False)
class Census(ClaimSum):
    """The total claims of some rows of lives. A row has `counts` like lives, with their `amounts` and `chances`.

    The rows are in rising order of their amounts, and all of them can claim. `Census.of` sees to both.
    """

    amounts: Array
    chances: Array
    counts: Array

    @classmethod
    def of(cls, amounts: Array, chances: Array, counts: Array) -> ClaimSum:
        """Return the total of rows in any order. It is an empty compound sum if none of them can claim."""
        kept = np.flatnonzero((amounts > 0) & (chances * counts > 1e-200))
        if not kept.size:
            return Compound(Poisson(0.0), Severity((), [0.0], [1.0]))
        kept = kept[np.argsort(amounts[kept], kind="stable")]
        return cls(amounts[kept], chances[kept], counts[kept])

    @cached_property
    def uncorrected(self) -> Compound:
        return _poisson(self.amounts, self.counts * self.chances * np.maximum(1 - self.chances, _LEAST_SURVIVAL))

    @cached_property
    def severity(self) -> Severity:  # type: ignore[override]
        return self.collective.severity

    @property
    def count_range(self) -> tuple[float, float]:
        return float(self.counts[self.chances == 1].sum()), float(self.counts.sum())

    def mapped(self, ramp: Ramp) -> ClaimSum:
        return Census.of(ramp(self.severity.amounts)[self.amount_indices], self.chances, self.counts)

    def franchised(self, franchise: float) -> ClaimSum:
        paid = self.amounts * (self.amounts > franchise * TIE_RATIO)
        return Census.of(paid, self.chances, self.counts) if franchise else self

    @cached_property
    def amount_indices(self) -> Array:
        """The index of each row's amount among the severity's distinct amounts."""
        return np.cumsum(np.diff(self.amounts, prepend=0.0) > 0) - 1

    @cached_property
    @limits_allowed
    def moments(self) -> Moments:
        a, q = self.amounts, self.chances
        means = self.counts * q * a
        variances = self.counts * q * (1 - q) * a * a
        cumulants = means, variances, variances * a * (1 - 2 * q), variances * a * a * (1 - 6 * q * (1 - q))
        return Moments.of(*(x.sum() for x in cumulants), errors=[16 * EPS * np.abs(x).sum() for x in cumulants])

    @cached_property
    def claims(self) -> float:
        return float(self.counts @ self.chances)

    @cached_property
    def bottom(self) -> float:
        return math.fsum((self.counts * self.amounts)[self.chances == 1])

    @cached_property
    def top(self) -> float:
        return float((self.counts * self.amounts).sum())

    @cached_property
    @limits_allowed
    def log_zero(self) -> float:
        return float((self.counts * np.log1p(-self.chances)).sum())

    @cached_property
    def collective(self) -> Compound:
        return _poisson(self.amounts, self.counts * self.chances)

    @cached_property
    def occurrences(self) -> Compound:
        """A Poisson sum with the same largest claim: a life claims if a count with the mean -log p is not zero."""
        return _poisson(self.amounts, self.counts * self._hazards)

    @cached_property
    def most_of_each(self) -> Array:
        return np.bincount(self.amount_indices, self.counts)

    @cached_property
    def multiples(self) -> Multiples:
        """De Pril's terms for the lives that are not likely, added up over the rows that have the same amount."""
        rows = np.flatnonzero(self.chances <= LIKELY)
        places = self.amount_indices[rows]
        odds = self.chances[rows] / (1 - self.chances[rows])
        terms = self.counts[rows] * odds  # count x (q / p)^k, for the rows that still matter
        least_term = _NEGLIGIBLE_TERMS * min(self.claims, 1.0) / self.amounts.size
        orders: list[Multiples] = []
        while terms.size or not orders:
            report_progress()
            k = len(orders) + 1
            firsts = np.flatnonzero(np.diff(places, prepend=-1))
            sums = np.add.reduceat(terms, firsts) if terms.size else terms
            orders.append(Multiples(places[firsts], np.full(firsts.size, k), sums / (k if k % 2 else -k)))
            terms = terms * odds
            still_matter = terms > least_term
            places, odds, terms = (column[still_matter] for column in (places, odds, terms))
        return Multiples(*map(np.concatenate, zip(*orders, strict=True)))

    @cached_property
    def likely(self) -> Array:
        """The likely lives as three rows: their amounts, chances and counts. Like lives are joined."""
        rows = self.chances > LIKELY
        # Each pair of an amount and a chance is packed into a complex number, so that equal pairs can be found.
        kinds, kind = np.unique(self.amounts[rows] + 1j * self.chances[rows], return_inverse=True)
        return np.array([kinds.real, kinds.imag, np.bincount(kind, self.counts[rows])])

    @limits_allowed
    def correction(self, s: Array, drop_of: Transform) -> Array:
        """Return the log transform less that of the uncorrected sum. `drop_of` integrates 1 - exp(-s x)."""
        surplus, shortfall = self._rate_differences
        correction = drop_of(shortfall) - drop_of(surplus)
        if not self.likely.size:
            return correction

        def log_transform(a: Array, q: Array, drop: Array, transform: Array) -> Array:
            return np.where(np.abs(drop) < 0.5, special.log1p(-drop), np.log(transform))

        needed = self._not_negligible(s, drop_of)
        correction[needed] += self._sum_over_likely(s[needed], log_transform) - s[needed] * self.bottom
        return np.where(needed, correction, correction[0])

    @limits_allowed
    def weighted_correction(self, s: Array, drop_of: Transform, weighted_of: Transform) -> Array:
        """Return minus the derivative of the correction in s, divided by the uncorrected sum's Poisson mean."""
        surplus, shortfall = self._rate_differences
        slope = weighted_of(surplus) - weighted_of(shortfall)
        if self.likely.size:
            needed = self._not_negligible(s, drop_of)
            of_likely = self._sum_over_likely(s[needed], lambda a, q, drop, transform: a * (q - drop) / transform)
            slope[needed] += of_likely + self.bottom
        return slope / self.uncorrected.frequency.moments.mean

    def atomic_years(self, reach: float, pairs: int, slope: bool = False) -> Atoms:
        """Return the possible totals up to `reach` with their chances, by adding up the amounts' lists two by two."""
        if self._lists is None:
            return Atoms.none(1.0)
        lists = [atoms.between(0.0, reach) for atoms in self._lists]
        lightest = _LIGHTEST_ATOM * min(self.claims, 1.0)
        while len(lists) > 1:
            budget = 2 * pairs // len(lists)
            sums = (one.plus(other, reach, budget) for one, other in zip(lists[::2], lists[1::2], strict=False))
            unpaired = lists[-1:] if len(lists) % 2 else []
            lists = [atoms.where(atoms.masses > lightest) for atoms in sums] + unpaired
        return lists[0]

    def count_chances(self, place: int) -> Array:
        """Return the chances of 0, 1, 2, ... claims of the amount that has this index in the severity."""
        rows = slice(*np.searchsorted(self.amount_indices, [place, place + 1]))
        chances = self.chances[rows]
        counts = self.counts[rows]
        mean = float(chances @ counts)
        size = int(min(mean + 12 * math.sqrt(mean) + 30, counts.sum())) + 1
        if np.all(chances == chances[0]):
            return Binomial(int(counts.sum()), float(chances[0])).pmf(size)
        # The number of claims is the total of the same lives with amounts of 1, whose transform an FFT inverts.
        number = Census.of(np.ones(counts.size), chances, counts)
        s = 2j * math.pi * np.arange(size // 2 + 1) / size

        def drop_of(claims: Severity) -> Array:
            return -np.expm1(-s[:, None] * claims.amounts) @ claims.masses

        logs = number.uncorrected.frequency.log_pgf_of_drop(drop_of(number.uncorrected.severity)) + number.correction(
            s, drop_of
        )
        log_zero = number.log_zero
        # Rare claims keep their digits only if the years without any are taken out first.
        values = math.exp(log_zero) * np.expm1(logs - log_zero) if log_zero > -1 else np.exp(logs)
        masses = fft.irfft(values, size)
        masses[masses < 4 * EPS * np.abs(values).mean()] = 0.0
        masses[0] = math.exp(log_zero)
        return masses

    def draw(self, rng: np.random.Generator, years: int) -> Iterator[tuple[Array, Array, Array]]:
        """Simulate so many years, and yield their claims in batches of three arrays: year, amount and number of claims.

        A row that often claims gets a binomial count in every year. The claims of the others are drawn one by one.
        """
        often = self.counts * self.chances > LIKELY
        frequent_rows = np.flatnonzero(often)
        batch = max(8 * _CELLS // years, 1)
        for start in range(0, frequent_rows.size, batch):
            rows = frequent_rows[start : start + batch]
            counts = rng.binomial(self.counts[rows].astype(np.int64), self.chances[rows], (years, rows.size))
            year, row = np.nonzero(counts)
            yield year, self.amounts[rows[row]], counts[year, row]
        rare_claims = list(self.from_the_top(~often, lambda active: rng.standard_exponential(active.size), years))
        if rare_claims:
            year, amounts = map(np.concatenate, zip(*rare_claims, strict=True))
            yield year, amounts, np.ones(1)

    def from_the_top(self, rows: Array, step: Callable[[Array], Array], years: int) -> Iterator[tuple[Array, Array]]:
        """Simulate some rows, and yield the years that have a claim with their largest, then the second largest, etc.

        The lives lie along a line from the largest amount down, each over a length of -log p. The next to claim is a
        standard exponential distance away, which `step` draws for each of the years that it is given.
        """
        amounts, lengths, counts = (column[rows][::-1] for column in (self.amounts, self._hazards, self.counts))
        edges = np.append(0, np.cumsum(lengths * counts))
        active = np.arange(years)
        position = step(active)
        while (on_line := position < edges[-1]).any():
            active = active[on_line]
            position = position[on_line]
            row = np.searchsorted(edges, position, side="right") - 1
            yield active, amounts[row]
            # A life claims only once, so the next step starts from the end of its length.
            position += lengths[row] - (position - edges[row]) % lengths[row] + step(active)

    @cached_property
    @limits_allowed
    def _hazards(self) -> Array:
        """The value of -log p for each row."""
        return np.minimum(-np.log1p(-self.chances), _LARGEST_HAZARD)

    @cached_property
    def _rate_differences(self) -> tuple[Severity, Severity]:
        """The surplus of De Pril's rates over the uncorrected sum's, and their shortfall, as masses on amounts."""
        places, times, rates = self.multiples
        severity = self.uncorrected.severity
        first_rates = np.bincount(places[times == 1], rates[times == 1], severity.amounts.size)
        amounts = np.append(severity.amounts, (severity.amounts[places] * times)[times > 1])
        rates = np.append(first_rates - self.uncorrected.frequency.moments.mean * severity.masses, rates[times > 1])
        return Severity((), amounts[rates > 0], rates[rates > 0]), Severity((), amounts[rates < 0], -rates[rates < 0])

    def _not_negligible(self, s: Array, drop_of: Transform) -> Array:
        """Return a mask of the points s at which the transform is not known to have died away.

        Complex points must all have the real part of the first.
        """
        if not np.iscomplexobj(s):
            return np.ones(s.size, dtype=bool)
        logs = self.uncorrected.frequency.log_pgf_of_drop(drop_of(self.uncorrected.severity)).real
        return logs - logs[0] > _LOG_NEGLIGIBLE_TRANSFORM

    def _sum_over_likely(self, s: Array, term: Callable[[Array, Array, Array, Array], Array]) -> Array:
        """Return the sum of term(a, q, q (1 - w), p + q w) over the lives that are likely but not certain to claim."""
        _, all_chances, _ = self.likely
        lives = self.likely[:, all_chances < 1]
        total = np.zeros_like(s)
        batch = max(_CELLS // s.size, 1)
        for start in range(0, lives.shape[1], batch):
            report_progress()
            amounts, chances, counts = lives[:, start : start + batch, None]
            drops = -chances * np.expm1(-s * amounts)
            transforms = 1 - drops
            if chances.max() > 0.99:  # then 1 - q (1 - w) can cancel
                transforms = 1 - chances + chances * np.exp(-s * amounts)
            total += counts[:, 0] @ term(amounts, chances, drops, np.where(transforms == 0, 1e-300, transforms))
        return total

    @cached_property
    @limits_allowed
    def _lists(self) -> list[Atoms] | None:
        """Lists of the possible totals of independent groups of the lives, or None if no total is worth listing.

        Each of the amounts that are claimed most often is a group, and all the others together are one more.
        """
        count_variances = self.uncorrected.frequency.moments.mean * self.uncorrected.severity.masses
        if -np.log1p(2 * count_variances).sum() / 2 < _LOG_LIGHTEST_LIST or self.claims > _MOST_LISTED_CLAIMS:
            return None
        commonest_first = np.argsort(-np.bincount(self.amount_indices, self.counts * self.chances), kind="stable")
        lists = []
        for place in commonest_first[:_LISTED_AMOUNTS].tolist():
            report_progress()
            chances = self.count_chances(place)
            atoms = Atoms(self.severity.amounts[place] * np.arange(chances.size), chances)
            lists.append(atoms.where(chances > _LIGHTEST_ATOM * min(self.claims, 1.0)))
        others = np.isin(self.amount_indices, commonest_first[_LISTED_AMOUNTS:])
        if others.any():
            chances = self.chances[others]
            counts = self.counts[others]
            odds = np.append(1, counts * chances / np.maximum(1 - chances, EPS))
            masses = odds * np.exp(-counts @ self._hazards[others])  # of no claim, and of one claim from each row
            lost = max(1 - float(masses.sum()), 0.0)
            lists.append(Atoms.merged(np.append(0, self.amounts[others]), masses, lost))
        return lists


def _poisson(amounts: Array, rates: Array) -> Compound:
    """Return the compound Poisson sum in which each amount is claimed at its own rate."""
    total = float(rates.sum())
    return Compound(Poisson(total), Severity((), amounts, rates / total))
