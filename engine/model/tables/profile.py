"""A risk profile, exposure-rated. Each band's losses are its size times a Swiss Re curve, and their count is Poisson.

That count's mean makes premium x loss ratio the expected payment after the band's deductible and limit. With
k = g b - 1 and q(x) = (1 - b^x) / (1 - b), a curve's survival function has the integral

    log(1 + k q(x)) / k  times  (1 - b) / -log b.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range
from engine.model.compound import Compound
from engine.model.severity.blend import Laws
from engine.model.severity.bounded import CURVE as C
from engine.model.severity.bounded import rise, swiss_re
from engine.model.tables.table import Fault, ModelTable, poisson_sum
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.decimals import difference

SIZE = Parameter(
    "size", "Size", POSITIVE, 1_000_000, "The average sum insured, or largest loss, of a risk in the band."
)
PREMIUM = Parameter("premium", "Premium", NON_NEGATIVE, 100_000, "Of the whole band.")
LOSS_RATIO = Parameter("loss_ratio", "Loss ratio", Range(0, 10), 0.6, percent=True)
CURVE = replace(C, name="curve")
DEDUCTIBLE = Parameter("deductible", "Deductible", NON_NEGATIVE, help="Of each policy.", absent="none", default=0.0)
LIMIT = Parameter("limit", "Limit", POSITIVE, help="The most paid on one claim.", absent="none")

_WIDEST = 4.0  # panels in t past which a curve's density is never held


class RiskProfile(ModelTable):
    key, label, noun = "profile", "Risk profile", "band"
    columns = SIZE, PREMIUM, LOSS_RATIO, CURVE, DEDUCTIBLE, LIMIT

    @cached_property
    @limits_allowed
    def counts(self) -> Array:
        """Those under the deductible among them."""
        losses = self[PREMIUM.name] * self[LOSS_RATIO.name]
        return np.where(losses > 0, losses / self._bands.excess(0.0), 0.0)

    @limits_allowed
    def beyond(self, amount: float) -> tuple[Array, Array]:
        bands = self._bands
        return bands.survival(np.minimum(amount, bands.most)) * (bands.most > amount * TIE), bands.excess(amount)

    @cached_property
    @limits_allowed
    def _bands(self) -> _Bands:
        sizes, deductibles = self[SIZE.name], self[DEDUCTIBLE.name]
        most = np.fmin(np.maximum(difference(sizes, deductibles), 0), self[LIMIT.name])
        return _Bands(np.array([sizes, deductibles, most, self[CURVE.name]]))

    def _rules(self) -> Iterator[Fault]:
        sizes, deductibles = self[SIZE.name], self[DEDUCTIBLE.name]
        yield Fault(
            DEDUCTIBLE.name,
            (deductibles * TIE >= sizes) & (self[PREMIUM.name] * self[LOSS_RATIO.name] > 0),
            lambda k: f"must be below the size, {self.text(SIZE, k)}, not {self.text(DEDUCTIBLE, k)}",
        )

    def _compound(self) -> Compound:
        bands = self._bands
        atoms = [(np.zeros(self.size), 1 - bands.survival(0.0)), (bands.most, bands.survival(bands.most))]
        return poisson_sum(self.counts, atoms, bands.between(0.0), lambda rows, shares: _Payments(bands[rows], shares))


class _Bands:
    """The payment on one loss of each band, which is at `most` what the limit or a total loss allows."""

    def __init__(self, terms: Array) -> None:
        self._terms, (self.sizes, self.deductibles, self.most, curves) = terms, terms
        self.bends, log_g = swiss_re(curves)
        self.odds, self._k = np.expm1(log_g), np.expm1(log_g - self.bends)

    def __getitem__(self, rows: Array) -> _Bands:
        return _Bands(self._terms[:, rows])

    def survival(self, payment: Array | float) -> Array:
        """The chance of at least this payment, if it is above zero and possible."""
        return 1 / (1 + self.odds * rise(self.bends, (self.deductibles + payment) / self.sizes))

    def density(self, payment: Array) -> Array:
        share = (self.deductibles + payment) / self.sizes
        slope = self.odds / special.exprel(self.bends) / self.sizes
        return slope * np.exp(self.bends * share) * self.survival(payment) ** 2

    def between(self, payment: Array | float) -> Array:
        """The chance of a payment above this and short of the most."""
        start, width = (self.deductibles + payment) / self.sizes, np.maximum(self.most - payment, 0) / self.sizes
        risen = np.exp(self.bends * np.minimum(start, 1.0)) * rise(self.bends, width)
        return self.odds * risen * self.survival(np.minimum(payment, self.most)) * self.survival(self.most)

    def excess(self, payment: Array | float) -> Array:
        start = np.minimum((self.deductibles + payment) / self.sizes, 1.0)
        added = np.exp(-self.bends * start) * rise(-self.bends, np.maximum(self.most - payment, 0) / self.sizes)
        log = np.log1p(self._k * added / (1 + self._k * rise(-self.bends, start)))
        return self.sizes * special.exprel(-self.bends) * log / self._k


class _Payments(Laws):
    """Those above zero and short of each band's most."""

    def __init__(self, bands: _Bands, weights: Array) -> None:
        self._bands, self._masses, self.weights = bands, bands.between(0.0), weights
        self._usual = np.minimum(self._masses / bands.density(np.zeros(())), bands.most)  # its scale near zero
        self.unit, self.highest = 2.0 ** round(math.log2(weights @ self._usual)), float(bands.most.max())
        self.tops, self.cores = np.log(bands.most / self.unit), np.log(self._usual / self.unit)
        self.widths = np.full(weights.size, _WIDEST)

    def densities(self, rows: Array, lefts: Array, offsets: Array) -> Array:
        t, bands = lefts + offsets.T, self._bands[rows]
        payments = np.minimum(self.unit * np.exp(t), bands.most)
        return (bands.density(payments) * payments * (t < self.tops[rows]) / self._masses[rows]).T.copy()

    def tails(self, rows: Array, t: Array) -> Array:
        return self._bands[rows].between(self._payments(rows, t)) / self._masses[rows]

    def means_above(self, rows: Array, t: Array) -> Array:
        bands, payments = self._bands[rows], self._payments(rows, t)
        excess = bands.excess(payments) - (bands.most - payments) * bands.survival(bands.most)
        return (excess + payments * bands.between(payments)) / self._masses[rows] / self.unit

    def window(self, chances: Array, upper: bool) -> Array:
        """The density only falls."""
        return self.tops if upper else self.cores + np.log(np.minimum(chances, 1.0))

    def sure(self) -> tuple[Array, Array]:
        return (t := self.cores - math.log(2)), self.tails(np.arange(t.size), t)

    def sample(self, rng: np.random.Generator, rows: Array) -> Array:
        bands = self._bands[rows]
        chances = bands.survival(bands.most) + self._masses[rows] * rng.random(rows.size)
        risen = (1 / chances - 1) / bands.odds
        step = risen * np.expm1(bands.bends)
        shares = risen * special.exprel(bands.bends) / special.exprel(np.log1p(step))
        return np.clip(shares * bands.sizes - bands.deductibles, 0, bands.most)

    def _payments(self, rows: Array, t: Array) -> Array:
        return self._bands.most[rows] * np.exp(np.minimum(t - self.tops[rows], 0.0))
