"""The individual risk model: each life claims its amount a at most once, with the chance q. Nothing is approximated.

With p = 1 - q and w = exp(-s a), a life adds log(p + q w) to the log transform. For a small q that is De Pril's (1986)

    sum over k of (-1)^(k+1) (q / p)^k / k x (w^k - 1),

which is a compound Poisson sum of the multiples k a, with rates of both signs. The few likely lives are taken directly.

So that it can be one part of any sum, a census gives its log transform as that of a compound Poisson sum, which is
called `uncorrected`, plus a `correction`. The rates of that sum are p q, with which it damps every frequency no more
than the lives do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.compound import ClaimSum, Compound, Transform
from engine.model.frequency.standard import Binomial, Poisson
from engine.model.moments import Moments
from engine.model.severity import Severity
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp

LIKELY = 1 / 3  # past this chance De Pril's terms would less than halve each time
_LAST_TERMS = 1e-18  # of the chance of a loss: all the terms of one order that are left out
_SILENT = -50.0  # the logarithm of a transform that is not worth finding
_LEAST_SURVIVAL = 1e-12  # gives a certain claim a place in the severity
_SURE = 800.0  # a Poisson mean at which there is no chance of no claim
_CELLS = 2**15  # of lives by frequencies, at once
_LISTED_AMOUNTS = 256  # whose claims are listed in any number; of the others, only years with one claim are
_NO_ATOMS, _WHOLE = -25.0, 1e-19  # the log of the heaviest atom that is not worth a list, and a mass that is dropped
_MOST_COUNTED = 1e6  # expected claims of one amount


class Multiples(NamedTuple):
    """De Pril's terms: so many `times` the amounts at these `places` in the severity, at these signed `rates`."""

    places: Array
    times: Array
    rates: Array


@dataclass(frozen=True, eq=False)
class Census(ClaimSum):
    """Rows of `counts` like lives, in rising order of their `amounts`, all of which can claim."""

    amounts: Array
    chances: Array
    counts: Array

    @classmethod
    def of(cls, amounts: Array, chances: Array, counts: Array) -> ClaimSum:
        if not (kept := np.flatnonzero((amounts > 0) & (chances * counts > 1e-200))).size:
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
        return Census.of(ramp(self.severity.amounts)[self.places], self.chances, self.counts)

    def franchised(self, franchise: float) -> ClaimSum:
        paid = self.amounts * (self.amounts > franchise * TIE)
        return Census.of(paid, self.chances, self.counts) if franchise else self

    @cached_property
    def places(self) -> Array:
        """Of each row's amount among the severity's."""
        return np.cumsum(np.diff(self.amounts, prepend=0.0) > 0) - 1

    @cached_property
    @limits_allowed
    def moments(self) -> Moments:
        a, q = self.amounts, self.chances
        spread = self.counts * q * (1 - q) * a * a
        terms = self.counts * q * a, spread, spread * a * (1 - 2 * q), spread * a * a * (1 - 6 * q * (1 - q))
        return Moments.of(*(x.sum() for x in terms), errors=[16 * EPS * np.abs(x).sum() for x in terms])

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
        """A life claims if a Poisson count with the mean -log p is not zero."""
        return _poisson(self.amounts, self.counts * self._hazards)

    @cached_property
    def most_of_each(self) -> Array:
        return np.bincount(self.places, self.counts)

    @cached_property
    def multiples(self) -> Multiples:
        """Of the lives that are not likely."""
        rows = np.flatnonzero(self.chances <= LIKELY)
        places, odds = self.places[rows], self.chances[rows] / (1 - self.chances[rows])
        found: list[tuple[Array, Array, Array]] = []
        terms, least = self.counts[rows] * odds, _LAST_TERMS * min(self.claims, 1.0) / self.amounts.size
        while terms.size or not found:
            tell()
            firsts, k = np.flatnonzero(np.diff(places, prepend=-1)), len(found) + 1
            sums = np.add.reduceat(terms, firsts) if terms.size else terms
            found.append((places[firsts], np.full(firsts.size, k), sums / (k if k % 2 else -k)))
            more = terms * odds > least
            places, odds, terms = places[more], odds[more], (terms * odds)[more]
        return Multiples(*map(np.concatenate, zip(*found, strict=True)))

    @cached_property
    def likely(self) -> Array:
        """The amounts, chances and counts of the other lives, with like rows joined."""
        own = self.chances > LIKELY
        kinds, kind = np.unique(self.amounts[own] + 1j * self.chances[own], return_inverse=True)
        return np.array([kinds.real, kinds.imag, np.bincount(kind, self.counts[own])])

    @limits_allowed
    def correction(self, s: Array, drop_of: Transform) -> Array:
        found = drop_of(self._signed[1]) - drop_of(self._signed[0])
        if not self.likely.size:
            return found
        heard = self._heard(s, drop_of)
        logs = self._of_likely(
            s[heard], lambda a, q, drops, whole: np.where(np.abs(drops) < 0.5, special.log1p(-drops), np.log(whole))
        )
        found[heard] += logs - s[heard] * self.bottom
        return np.where(heard, found, found[0])

    @limits_allowed
    def weighted_correction(self, s: Array, drop_of: Transform, weighted_of: Transform) -> Array:
        """Minus the derivative of the correction, over the Poisson mean."""
        found = weighted_of(self._signed[0]) - weighted_of(self._signed[1])
        if self.likely.size:
            heard = self._heard(s, drop_of)
            found[heard] += self._of_likely(s[heard], lambda a, q, drops, whole: a * (q - drops) / whole) + self.bottom
        return found / self.uncorrected.frequency.moments.mean

    def atomic_years(self, reach: float, pairs: int, slope: bool = False) -> Atoms:
        if self._lists is None:
            return Atoms.none(1.0)
        lists = [atoms.between(0.0, reach) for atoms in self._lists]
        least = _WHOLE * min(self.claims, 1.0)
        while lists[1:]:
            sums = (
                one.plus(other, reach, 2 * pairs // len(lists))
                for one, other in zip(lists[::2], lists[1::2], strict=False)
            )
            lists = [*(each.where(each.masses > least) for each in sums), *lists[len(lists) // 2 * 2 :]]
        return lists[0]

    def count_chances(self, place: int) -> Array:
        """Of 0, 1, 2, ... claims of the amount at this place in the severity."""
        rows = slice(*np.searchsorted(self.places, [place, place + 1]))
        chances, counts = self.chances[rows], self.counts[rows]
        mean = float(chances @ counts)
        most = int(min(mean + 12 * math.sqrt(mean) + 30, counts.sum()))
        if np.all(chances == chances[0]):
            return Binomial(int(counts.sum()), float(chances[0])).pmf(most + 1)
        s = 2j * math.pi * np.arange((most + 1) // 2 + 1) / (most + 1)
        own = Census.of(np.ones(counts.size), chances, counts)

        def drop_of(claims: Severity) -> Array:
            return -np.expm1(-s[:, None] * claims.amounts) @ claims.masses

        logs = own.uncorrected.frequency.log_pgf(drop_of(own.uncorrected.severity)) + own.correction(s, drop_of)
        # Rare claims keep their digits only if the years without any are taken out first.
        values = math.exp(own.log_zero) * np.expm1(logs - own.log_zero) if own.log_zero > -1 else np.exp(logs)
        found = fft.irfft(values, most + 1)
        found[found < 4 * EPS * np.abs(values).mean()] = 0.0
        found[0] = math.exp(own.log_zero)
        return found

    def draw(self, rng: np.random.Generator, years: int) -> Iterator[tuple[Array, Array, Array]]:
        """Lots of claims: the year of each, its amount, and how many claims of that there are."""
        many = np.flatnonzero(often := self.counts * self.chances > LIKELY)
        for start in range(0, many.size, size := max(8 * _CELLS // years, 1)):
            rows = many[start : start + size]
            counts = rng.binomial(self.counts[rows].astype(np.int64), self.chances[rows], (years, rows.size))
            chosen, row = np.nonzero(counts)
            yield chosen, self.amounts[rows[row]], counts[chosen, row]
        if lots := list(self.from_the_top(~often, lambda chosen: rng.standard_exponential(chosen.size), years)):
            chosen, amounts = map(np.concatenate, zip(*lots, strict=True))
            yield chosen, amounts, np.ones(1)

    def from_the_top(self, rows: Array, step: Callable[[Array], Array], years: int) -> Iterator[tuple[Array, Array]]:
        """Of these rows, the years that have a largest claim and its amount, then the second largest, and so on.

        The lives lie along a line, each over a length of -log p, and the next to claim is an exponential `step` away.
        """
        amounts, lengths, counts = (part[rows][::-1] for part in (self.amounts, self._hazards, self.counts))
        edges, at = np.append(0, np.cumsum(lengths * counts)), step(chosen := np.arange(years))
        while (left := at < edges[-1]).any():
            chosen, at = chosen[left], at[left]
            row = np.searchsorted(edges, at, side="right") - 1
            yield chosen, amounts[row]
            at += lengths[row] - (at - edges[row]) % lengths[row] + step(chosen)

    @cached_property
    @limits_allowed
    def _hazards(self) -> Array:
        return np.minimum(-np.log1p(-self.chances), _SURE)

    @cached_property
    def _signed(self) -> tuple[Severity, Severity]:
        """The rates that De Pril's terms have above those of the Poisson sum, and below them."""
        (places, times, rates), own = self.multiples, self.uncorrected.severity
        first = np.bincount(places[times == 1], rates[times == 1], own.amounts.size)
        amounts = np.append(own.amounts, (own.amounts[places] * times)[times > 1])
        rates = np.append(first - self.uncorrected.frequency.moments.mean * own.masses, rates[times > 1])
        return Severity((), amounts[rates > 0], rates[rates > 0]), Severity((), amounts[rates < 0], -rates[rates < 0])

    def _heard(self, s: Array, drop_of: Transform) -> Array:
        """Where the transform is not known to have died away. Complex points share their real part with the first."""
        if not np.iscomplexobj(s):
            return np.ones(s.size, dtype=bool)
        logs = self.uncorrected.frequency.log_pgf(drop_of(self.uncorrected.severity)).real
        return logs - logs[0] > _SILENT

    def _of_likely(self, s: Array, term: Callable[[Array, Array, Array, Array], Array]) -> Array:
        """The sum of a function of a, q, q (1 - w) and p + q w over the likely lives that may not claim."""
        total, lives, step = np.zeros_like(s), self.likely[:, self.likely[1] < 1], max(_CELLS // s.size, 1)
        for start in range(0, lives.shape[1], step):
            tell()
            amounts, chances, counts = lives[:, start : start + step, None]
            drops = -chances * np.expm1(-s * amounts)
            whole = 1 - drops
            if chances.max() > 0.99:  # then 1 - q (1 - w) can cancel
                whole = 1 - chances + chances * np.exp(-s * amounts)
            total += counts[:, 0] @ term(amounts, chances, drops, np.where(whole == 0, 1e-300, whole))
        return total

    @cached_property
    @limits_allowed
    def _lists(self) -> list[Atoms] | None:
        """Independent sums that add up to it, if any of its atoms can have weight."""
        amounts, spreads = (
            self.severity.amounts,
            self.uncorrected.frequency.moments.mean * self.uncorrected.severity.masses,
        )
        if -np.log1p(2 * spreads).sum() / 2 < _NO_ATOMS or self.claims > _MOST_COUNTED:
            return None
        order, found = np.argsort(-np.bincount(self.places, self.counts * self.chances), kind="stable"), []
        for place in order[:_LISTED_AMOUNTS].tolist():
            tell()
            chances = self.count_chances(place)
            atoms = Atoms(amounts[place] * np.arange(chances.size), chances)
            found.append(atoms.where(chances > _WHOLE * min(self.claims, 1.0)))
        if (rest := np.isin(self.places, order[_LISTED_AMOUNTS:])).any():
            chances, counts = self.chances[rest], self.counts[rest]
            odds = np.append(1, counts * chances / np.maximum(1 - chances, EPS))
            masses = odds * np.exp(-counts @ self._hazards[rest])
            found.append(Atoms.merged(np.append(0, self.amounts[rest]), masses, max(1 - float(masses.sum()), 0.0)))
        return found


def _poisson(amounts: Array, rates: Array) -> Compound:
    total = float(rates.sum())
    return Compound(Poisson(total), Severity((), amounts, rates / total))
