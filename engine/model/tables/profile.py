"""A risk profile, which is a table of bands of policies by size, turned into a model of claims by exposure rating.

Each band's losses are its size times a share x that follows a Swiss Re curve, and their count is Poisson. That count's
mean makes premium x loss ratio the expected payment after the band's deductible and limit.

A Swiss Re curve is an MBBEFD law with the parameters b and g. Below a total loss its survival function is S(x) = 1 / (1
+ (g - 1) r(x)), where the rise r(x) is (b^-x - 1) / (b^-1 - 1). The code calls -log b the bend and g - 1 the odds. With
k = g b - 1 and q(x) = (1 - b^x) / (1 - b), the integral of S from 0 to x is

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
from engine.model.severity.bounded import CURVE as C
from engine.model.severity.bounded import rise, swiss_re
from engine.model.severity.tabulation import ComponentLaws
from engine.model.tables.table import Fault, ModelTable, poisson_sum
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.decimals import difference

SIZE = Parameter(
    "size",
    "Average sum insured",
    POSITIVE,
    1_000_000,
    "The average sum insured, or probable maximum loss, of the policies in the band.",
)
PREMIUM = Parameter("premium", "Premium", NON_NEGATIVE, 100_000, "The total premium of all the policies in the band.")
LOSS_RATIO = Parameter("loss_ratio", "Loss ratio", Range(0, 10), 0.6, percent=True)
CURVE = replace(C, name="curve")
DEDUCTIBLE = Parameter(
    "deductible",
    "Deductible",
    NON_NEGATIVE,
    help="The deductible of each policy in the band.",
    absent="none",
    default=0.0,
)
LIMIT = Parameter("limit", "Limit", POSITIVE, help="The most that a policy pays on one claim.", absent="none")

# The widest panel, in the logarithm of the amount, on which a polynomial can hold a curve's density.
_WIDEST_PANEL = 4.0


class RiskProfile(ModelTable):
    """A table in which each row is a band of policies, with their size, premium, loss ratio, curve and terms."""

    key = "profile"
    label = "Risk profile"
    noun = "band"
    columns = SIZE, PREMIUM, LOSS_RATIO, CURVE, DEDUCTIBLE, LIMIT

    @cached_property
    @limits_allowed
    def counts(self) -> Array:
        """Each band's expected number of losses, including those under its deductible."""
        losses = self[PREMIUM.name] * self[LOSS_RATIO.name]
        return np.where(losses > 0, losses / self._bands.excess(0.0), 0.0)

    @limits_allowed
    def beyond(self, amount: float) -> tuple[Array, Array]:
        """Return P(X > amount) and E[(X - amount)+] for the payment X on one loss of each band."""
        bands = self._bands
        chances = bands.survival(np.minimum(amount, bands.caps)) * (bands.caps > amount * TIE_RATIO)
        return chances, bands.excess(amount)

    @cached_property
    @limits_allowed
    def _bands(self) -> _Bands:
        sizes = self[SIZE.name]
        deductibles = self[DEDUCTIBLE.name]
        caps = np.fmin(np.maximum(difference(sizes, deductibles), 0), self[LIMIT.name])
        return _Bands(np.array([sizes, deductibles, caps, self[CURVE.name]]))

    def _rules(self) -> Iterator[Fault]:
        """Yield the rule that a band with any expected loss has a deductible below its size."""
        sizes = self[SIZE.name]
        deductibles = self[DEDUCTIBLE.name]
        yield Fault(
            DEDUCTIBLE.name,
            (deductibles * TIE_RATIO >= sizes) & (self[PREMIUM.name] * self[LOSS_RATIO.name] > 0),
            lambda k: (
                f"is {self.text(DEDUCTIBLE, k)}, but must be below the band's sum insured of {self.text(SIZE, k)}"
            ),
        )

    def _compound(self) -> Compound:
        """Return the total of the payments. Each is nothing, the band's cap, or a continuous amount in between."""
        bands = self._bands
        atoms = [(np.zeros(self.size), 1 - bands.survival(0.0)), (bands.caps, bands.survival(bands.caps))]
        return poisson_sum(self.counts, atoms, bands.between(0.0), lambda rows, shares: _Payments(bands[rows], shares))


class _Bands:
    """The law of the payment on one loss of each band, as arrays with an entry for each band.

    `terms` has four rows: the sizes, the deductibles, the caps and the curves' c. A band's cap is its largest payment,
    which its limit or a total loss sets.
    """

    def __init__(self, terms: Array) -> None:
        self._terms = terms
        self.sizes, self.deductibles, self.caps, curves = terms
        self.bends, log_g = swiss_re(curves)
        self.odds = np.expm1(log_g)
        self._k = np.expm1(log_g - self.bends)

    def __getitem__(self, rows: Array) -> _Bands:
        return _Bands(self._terms[:, rows])

    def survival(self, payment: Array | float) -> Array:
        """Return the chance of at least this payment, which must be from zero up to the cap."""
        return 1 / (1 + self.odds * rise(self.bends, (self.deductibles + payment) / self.sizes))

    def density(self, payment: Array) -> Array:
        """Return the density of the payment, between zero and the cap."""
        share = (self.deductibles + payment) / self.sizes
        slope = self.odds / special.exprel(self.bends) / self.sizes
        return slope * np.exp(self.bends * share) * self.survival(payment) ** 2

    def between(self, payment: Array | float) -> Array:
        """Return the chance of a payment above this one and below the cap, in a form in which nothing cancels."""
        start = (self.deductibles + payment) / self.sizes
        width = np.maximum(self.caps - payment, 0) / self.sizes
        risen = np.exp(self.bends * np.minimum(start, 1.0)) * rise(self.bends, width)
        return self.odds * risen * self.survival(np.minimum(payment, self.caps)) * self.survival(self.caps)

    def excess(self, payment: Array | float) -> Array:
        """Return the expected amount by which the payment exceeds this one."""
        start = np.minimum((self.deductibles + payment) / self.sizes, 1.0)
        added = np.exp(-self.bends * start) * rise(-self.bends, np.maximum(self.caps - payment, 0) / self.sizes)
        log = np.log1p(self._k * added / (1 + self._k * rise(-self.bends, start)))
        return self.sizes * special.exprel(-self.bends) * log / self._k


class _Payments(ComponentLaws):
    """The laws of some bands' payments, given that they are above zero and below the cap, ready to be tabulated.

    `ComponentLaws` says what each method means; t is the logarithm of a payment in the `unit`.
    """

    def __init__(self, bands: _Bands, weights: Array) -> None:
        self._bands = bands
        self._masses = bands.between(0.0)
        # The payment by which all the mass would be used up, if the density stayed as it is at zero.
        scales = np.minimum(self._masses / bands.density(np.zeros(())), bands.caps)
        self.weights = weights
        self.unit = 2.0 ** round(math.log2(weights @ scales))
        self.top = float(bands.caps.max())
        self.log_tops = np.log(bands.caps / self.unit)
        self.log_cores = np.log(scales / self.unit)
        self.widths = np.full(weights.size, _WIDEST_PANEL)

    def densities(self, rows: Array, lefts: Array, offsets: Array) -> Array:
        bands = self._bands[rows]
        t = lefts + offsets.T
        payments = np.minimum(self.unit * np.exp(t), bands.caps)
        return (bands.density(payments) * payments * (t < self.log_tops[rows]) / self._masses[rows]).T.copy()

    def tails(self, rows: Array, t: Array) -> Array:
        return self._bands[rows].between(self._payments(rows, t)) / self._masses[rows]

    def means_above(self, rows: Array, t: Array) -> Array:
        bands = self._bands[rows]
        payments = self._payments(rows, t)
        excess = bands.excess(payments) - (bands.caps - payments) * bands.survival(bands.caps)
        return (excess + payments * bands.between(payments)) / self._masses[rows] / self.unit

    def window_end(self, chances: Array, upper: bool) -> Array:
        """Return the cap as the upper end. The lower end follows from the density at zero, which is the largest."""
        return self.log_tops if upper else self.log_cores + np.log(np.minimum(chances, 1.0))

    def tail_bounds(self) -> tuple[Array, Array]:
        t = self.log_cores - math.log(2)
        return t, self.tails(np.arange(t.size), t)

    def sample(self, rng: np.random.Generator, rows: Array) -> Array:
        """Return one random payment from each of these bands, by inverting its survival function."""
        bands = self._bands[rows]
        chances = bands.survival(bands.caps) + self._masses[rows] * rng.random(rows.size)
        risen = (1 / chances - 1) / bands.odds
        step = risen * np.expm1(bands.bends)
        shares = risen * special.exprel(bands.bends) / special.exprel(np.log1p(step))
        return np.clip(shares * bands.sizes - bands.deductibles, 0, bands.caps)

    def _payments(self, rows: Array, t: Array) -> Array:
        """Return the payment in money at t, but no more than each band's cap."""
        return self._bands.caps[rows] * np.exp(np.minimum(t - self.log_tops[rows], 0.0))
