"""The families of claim counts whose generating function has a closed form.

They are the Poisson, negative binomial, geometric, logarithmic, binomial, fixed and Poisson-inverse Gaussian. Each is
registered in the catalogue `FREQUENCIES` with its formula and parameters. `Frequency` says what each method means. In
particular, `log_pgf_of_drop` is log E[z^N] at z = 1 - u, and `log_slope` is the logarithm of its derivative in z.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from engine.core.parameters import OPEN_PROBABILITY, POSITIVE, PROBABILITY, Parameter, Range
from engine.errors import ModelError
from engine.model.catalogue import Entry
from engine.model.frequency.law import FREQUENCIES, MAX_COUNT, MOST_DRAWN_COUNT, Frequency, Recurrence
from engine.model.moments import Moments, compound
from engine.numerics import EPS, Array

_MEAN = Parameter(
    "mean",
    "Mean count λ",
    Range(0, MAX_COUNT),
    100,
    "The expected number of claims in the period, which is usually a year.",
)
_SUCCESS = Range(0, 1, "(]")


def times_log1p(factor: float, x: Array) -> Array:
    """Return factor x log(1 + x). It is huge but finite where 1 + x is 0, so that complex products stay defined."""
    log = special.log1p(x)
    return factor * np.where(np.isinf(log) & (np.real(log) < 0), -1e30, log)


@FREQUENCIES.family("poisson", "Poisson", "P(N = k) = e<sup>−λ</sup> λ<sup>k</sup> / k!", _MEAN)
@dataclass(frozen=True)
class Poisson(Frequency):
    """The Poisson law with this mean."""

    mean: float

    @property
    def moments(self) -> Moments:
        return Moments(self.mean, self.mean, self.mean, self.mean)

    def log_pgf_of_drop(self, u: Array) -> Array:
        return -self.mean * u

    def log_slope(self, u: Array) -> Array:
        return np.log(self.mean) - self.mean * u

    def log_pmf(self, count: int) -> Array:
        k = np.arange(count)
        return special.xlogy(k, self.mean) - self.mean - special.gammaln(k + 1)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.poisson(self.mean, size)

    def recurrence(self) -> Recurrence:
        return Recurrence((0.0,), (self.mean,))

    def split(self, parts: int) -> Frequency:
        return Poisson(self.mean / parts)

    def scaled(self, factor: float) -> Frequency:
        return Poisson(_checked_mean(self.mean * factor))


def _checked_mean(mean: float) -> float:
    """Return a mean count that follows from drawn parameters, unless it is past the limit."""
    if not mean <= MOST_DRAWN_COUNT:
        raise ModelError(
            f"gives a mean claim count of {mean:.3g}, but the most that Tailsum can use is {MOST_DRAWN_COUNT:g}"
        )
    return mean


def _from_mean_and_variance(mean: float, variance: float) -> dict[str, float]:
    """Return the parameters of the negative binomial that has this mean and variance."""
    if variance <= mean:
        raise ModelError("this family's variance is always greater than its mean")
    return {"r": mean * mean / (variance - mean), "p": mean / variance}


_MEAN_COUNT = Parameter("mean", "Mean count", POSITIVE)
_R = Parameter(
    "r",
    "Size r",
    Range(-1, 1e12, "(]"),
    10,
    "For a given mean, a smaller r makes the claim count more variable. An r between −1 and 0 gives the extended "
    "negative binomial, which also needs the probability of no claim.",
)


def quick_log1p(z: Array) -> Array:
    """Return log(1 + z) three times as quickly as SciPy, and as accurately if the real part of z is not negative."""
    if not np.iscomplexobj(z):
        return special.log1p(z)
    return np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)


@FREQUENCIES.family(
    "negative_binomial",
    "Negative binomial",
    "P(N = k) = C(k + r − 1, k) p<sup>r</sup> (1 − p)<sup>k</sup>",
    _R,
    Parameter("p", "Probability p", _SUCCESS, 0.1, "The mean claim count is r (1 − p) / p."),
    Entry(
        "Mean and variance",
        (_MEAN_COUNT, Parameter("variance", "Variance", POSITIVE)),
        _from_mean_and_variance,
        lambda law, _: {"mean": law.moments.mean, "variance": law.moments.variance},
    ),
    Entry(
        "r and β",
        (_R, Parameter("beta", "Odds β", POSITIVE, help="The mean claim count is r × β.")),
        lambda r, beta: {"r": r, "p": 1 / (1 + beta)},
        lambda law, _: {"r": law.r, "beta": law.odds},
    ),
    Entry(
        "Size and mean (as in R)",
        (replace(_R, range=Range(0, _R.range.high, "(]"), help=""), _MEAN_COUNT),
        lambda r, mean: {"r": r, "p": r / (r + mean)},
        lambda law, _: {"r": law.r, "mean": law.moments.mean},
    ),
)
@dataclass(frozen=True)
class NegativeBinomial(Frequency):
    """The number of failures before the r-th success, where a success has the chance p. Its mean is r x odds."""

    r: float
    p: float

    @property
    def odds(self) -> float:
        return (1 - self.p) / self.p

    @property
    def moments(self) -> Moments:
        b = self.odds
        variance = self.r * b * (1 + b)
        cumulants = self.r * b, variance, variance * (1 + 2 * b), variance * (1 + 6 * b * (1 + b))
        return Moments(*cumulants, errors=tuple(self.relative_error * abs(x) for x in cumulants))

    @property
    def relative_error(self) -> float:
        """The relative error of the mean. A huge r puts p so near 1 that its rounding shows in 1 - p."""
        return EPS * self.p / (1 - self.p) if self.p < 1 else 0.0

    @property
    def radius(self) -> float:
        return 1 / self.odds if self.odds else math.inf

    def log_pgf_of_drop(self, u: Array) -> Array:
        return -self.r * quick_log1p(self.odds * u)

    def log_slope(self, u: Array) -> Array:
        return np.log(self.r * self.odds) - (self.r + 1) * quick_log1p(self.odds * u)

    def log_pmf(self, count: int) -> Array:
        k = np.arange(1, count)
        ratios = np.log((self.r + k - 1) / k * (1 - self.p))
        return self.r * math.log(self.p) + np.append(0, np.cumsum(ratios))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.negative_binomial(self.r, self.p, size)

    def recurrence(self) -> Recurrence:
        return Recurrence((1 - self.p,), ((1 - self.p) * (self.r - 1),))

    def scaled(self, factor: float) -> Frequency:
        return NegativeBinomial(self.r, 1 / (1 + _checked_mean(self.r * self.odds * factor) / self.r))

    def split(self, parts: int) -> Frequency:
        return NegativeBinomial(self.r / parts, self.p)


@FREQUENCIES.family(
    "geometric", "Geometric", "P(N = k) = p (1 − p)<sup>k</sup>", Parameter("p", "Probability p", _SUCCESS, 0.1)
)
def geometric(p: float) -> Frequency:
    return NegativeBinomial(1.0, p)


@dataclass(frozen=True)
class ExtendedNegativeBinomial(Frequency):
    """The zero-truncated negative binomial with -1 < r <= 0 and q = 1 - p. At r = 0 it is the logarithmic law."""

    r: float
    q: float

    @property
    def derived(self) -> NegativeBinomial:
        """The law whose generating function is proportional to the derivative of this one's."""
        return NegativeBinomial(self.r + 1, 1 - self.q)

    @property
    def moments(self) -> Moments:
        # N weighted by its size is 1 plus the derived law.
        mean = self._odds / float(self._drop(np.asarray(self._odds)))
        return Moments.about(0.0, [mean * power for power in (1.0, *self.derived.moments.powers(-1.0)[:3])])

    @property
    def smallest(self) -> int:
        return 1

    @property
    def radius(self) -> float:
        return 1 / self._odds

    def log_pgf_of_drop(self, u: Array) -> Array:
        return times_log1p(1.0, -self._drop(self._odds * u) / self._drop(np.asarray(self._odds)))

    def log_slope(self, u: Array) -> Array:
        return math.log(self.moments.mean) - (self.r + 1) * special.log1p(self._odds * u)

    def log_pmf(self, count: int) -> Array:
        k = np.arange(1, max(count, 2))
        return np.append(-math.inf, math.log(self.moments.mean) + self.derived.log_pmf(k.size) - np.log(k))[:count]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self.r == 0:
            return rng.logseries(self.q, size)
        kept = np.empty(0, dtype=np.int64)
        while kept.size < size:  # a Sibuya count, thinned with probability q^(k-1)
            drawn = rng.geometric(np.maximum(rng.beta(-self.r, 1 + self.r, max(size, 1024)), 1e-15))
            kept = np.append(kept, drawn[rng.random(drawn.size) < self.q ** (drawn - 1.0)])
        return kept[:size]

    def recurrence(self) -> Recurrence:
        return Recurrence((self.q,), (self.q * (self.r - 1),), start=1)

    @property
    def _odds(self) -> float:
        return self.q / (1 - self.q)

    def _drop(self, x: Array) -> Array:
        """Return (1 - (1 + x)^-r) / r, or its limit log(1 + x) at r = 0."""
        return -np.expm1(-self.r * special.log1p(x)) / self.r if self.r else special.log1p(x)


@FREQUENCIES.family(
    "logarithmic", "Logarithmic", "P(N = k) ∝ p<sup>k</sup> / k, k ≥ 1", Parameter("p", "p", OPEN_PROBABILITY, 0.9)
)
def logarithmic(p: float) -> Frequency:
    return ExtendedNegativeBinomial(0.0, p)


_N = Parameter("n", "Number n", Range(0, MAX_COUNT), 20, kind="integer")


@FREQUENCIES.family(
    "binomial",
    "Binomial",
    "P(N = k) = C(n, k) p<sup>k</sup> (1 − p)<sup>n−k</sup>",
    _N,
    Parameter("p", "Probability p", PROBABILITY, 0.25),
)
@dataclass(frozen=True)
class Binomial(Frequency):
    """The number of claims among n independent trials, each of which has the chance p."""

    n: int
    p: float

    @property
    def moments(self) -> Moments:
        spread = self.p * (1 - self.p)
        variance = self.n * spread
        return Moments(self.n * self.p, variance, variance * (1 - 2 * self.p), variance * (1 - 6 * spread))

    @property
    def largest(self) -> float:
        return self.n if self.p else 0

    @property
    def smallest(self) -> int:
        return self.n if self.p == 1 else 0

    def log_pgf_of_drop(self, u: Array) -> Array:
        return times_log1p(self.n, -self.p * u)

    def log_slope(self, u: Array) -> Array:
        return np.log(self.n * self.p) + times_log1p(max(self.n - 1, 0), -self.p * u)

    def log_pmf(self, count: int) -> Array:
        k = np.minimum(np.arange(count), self.n)
        ways = -math.log(self.n + 1) - special.betaln(k + 1, self.n - k + 1)
        log = ways + special.xlogy(k, self.p) + special.xlog1py(self.n - k, -self.p)
        return np.where(np.arange(count) <= self.n, log, -math.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.binomial(self.n, self.p, size)

    def recurrence(self) -> Recurrence | None:
        if self.p == 1:
            return None
        odds = self.p / (1 - self.p)
        return Recurrence((-odds,), ((self.n + 1) * odds,))

    def split(self, parts: int) -> Frequency | None:
        return None if self.n % parts else Binomial(self.n // parts, self.p)


@FREQUENCIES.family("fixed", "Fixed", "Exactly n claims", _N)
def fixed(n: int) -> Frequency:
    return Binomial(n, 1.0)


@FREQUENCIES.family(
    "poisson_inverse_gaussian",
    "Poisson-inverse Gaussian",
    "Poisson with mean λΘ, where Θ is inverse Gaussian with mean 1",
    Parameter("mean", "Mean count λ", Range(0, MAX_COUNT, "(]"), 100),
    Parameter(
        "cv",
        "Mixing CV",
        Range(1e-6, 100),
        0.3,
        "The coefficient of variation of Θ, the random factor that multiplies the Poisson mean.",
    ),
)
@dataclass(frozen=True)
class PoissonInverseGaussian(Frequency):
    """A Poisson count whose `mean` is scaled by an inverse Gaussian variable with mean 1 and this `cv`."""

    mean: float
    cv: float

    @property
    def moments(self) -> Moments:
        v = self.cv**2
        return compound(Moments(1.0, v, 3 * v**2, 15 * v**3), Poisson(self.mean).moments)

    @property
    def radius(self) -> float:
        return 1 / self._spread

    def clusters(self) -> tuple[Poisson, ExtendedNegativeBinomial]:
        """Return the same law as a compound one: a Poisson number of clusters, and the number of claims in each."""
        rate = -float(self.log_pgf_of_drop(np.asarray(1.0)))
        return Poisson(rate), ExtendedNegativeBinomial(-0.5, self._spread / (1 + self._spread))

    def log_pgf_of_drop(self, u: Array) -> Array:
        return -2 * self.mean * u / (1 + np.sqrt(1 + self._spread * u))

    def log_slope(self, u: Array) -> Array:
        return self.log_pgf_of_drop(u) + math.log(self.mean) - special.log1p(self._spread * u) / 2

    def log_pmf(self, count: int) -> Array:
        q = self._spread / (1 + self._spread)
        first = self.mean / math.sqrt(1 + self._spread)
        ratios = [first]  # of each probability to the one before
        for k in range(2, count):
            ratios.append(q * (1 - 1.5 / k) + first * first / (k * (k - 1) * ratios[-1]))
        return (self.log_pgf_of_drop(np.asarray(1.0)) + np.append(0, np.cumsum(np.log(ratios))))[:count]

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.poisson(self.mean * rng.wald(1.0, self.cv**-2, size))

    @property
    def _spread(self) -> float:
        """Twice the amount by which the variance over the mean exceeds 1."""
        return 2 * self.mean * self.cv**2
