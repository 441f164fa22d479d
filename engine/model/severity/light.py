"""The families of claim sizes whose moments are all finite.

They are the gamma, Weibull, exponential, lognormal, inverse Gaussian and uniform. Each is registered in the catalogue
`SEVERITIES` with its formula and parameters. `Continuous` says what each method means; y is the claim less the family's
`origin`. Each function named `_..._from` returns the parameters that give a mean and a standard deviation, for users
who type those instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range
from engine.errors import ModelError
from engine.model.catalogue import by_moments
from engine.model.severity.continuous import SCALE, SEVERITIES, Continuous, shape
from engine.numerics import Array
from engine.numerics.roots import root


@SEVERITIES.family(
    "gamma",
    "Gamma",
    "f(x) = x<sup>α−1</sup> e<sup>−x/θ</sup> / (Γ(α) θ<sup>α</sup>)",
    shape(2),
    SCALE,
    by_moments(lambda mean, sd: {"shape": (mean / sd) ** 2, "scale": sd * sd / mean}),
)
@dataclass(frozen=True)
class Gamma(Continuous):
    """The gamma law, whose mean is shape x scale."""

    shape: float
    scale: float

    @property
    def decay(self) -> float:
        return 1 / self.scale

    def sf(self, y: Array) -> Array:
        return special.gammaincc(self.shape, y / self.scale)

    def cdf(self, y: Array) -> Array:
        return special.gammainc(self.shape, y / self.scale)

    def log_pdf(self, y: Array) -> Array:
        z = y / self.scale
        return special.xlogy(self.shape - 1, z) - z - math.lgamma(self.shape) - math.log(self.scale)

    def isf(self, q: Array) -> Array:
        return self.scale * special.gammainccinv(self.shape, q)

    def moment(self, order: int) -> float:
        return math.prod(self.scale * (self.shape + k) for k in range(order))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.gamma(self.shape, self.scale, size)


def _weibull_from(mean: float, sd: float) -> dict[str, float]:
    """Return the parameters with this mean and sd. With t = 1 / shape, 1 + cv^2 is Gamma(1 + 2t) / Gamma(1 + t)^2."""
    target = math.log1p((sd / mean) ** 2)
    low, high = 1e-5, 100
    t = root(lambda t: math.lgamma(1 + 2 * t) - 2 * math.lgamma(1 + t) - target, low, high)
    if not low < t < high:
        raise ModelError("the standard deviation is too large or too small compared with the mean")
    return {"shape": 1 / t, "scale": mean / math.gamma(1 + t)}


@SEVERITIES.family("weibull", "Weibull", "S(x) = exp(−(x/θ)<sup>α</sup>)", shape(0.7), SCALE, by_moments(_weibull_from))
@dataclass(frozen=True)
class Weibull(Continuous):
    """The Weibull law, with the survival function exp(-(y / scale)^shape)."""

    shape: float
    scale: float

    @property
    def decay(self) -> float:
        if self.shape == 1:
            return 1 / self.scale
        return math.inf if self.shape > 1 else 0.0

    def sf(self, y: Array) -> Array:
        return np.exp(-((y / self.scale) ** self.shape))

    def cdf(self, y: Array) -> Array:
        return -np.expm1(-((y / self.scale) ** self.shape))

    def log_pdf(self, y: Array) -> Array:
        z = y / self.scale
        return special.xlogy(self.shape - 1, z) - z**self.shape + math.log(self.shape / self.scale)

    def isf(self, q: Array) -> Array:
        return self.scale * np.abs(np.log(q)) ** (1 / self.shape)

    def moment(self, order: int) -> float:
        return float(np.float64(self.scale) ** order * special.gamma(1 + order / self.shape))

    def log_moment(self, order: int) -> float:
        return order * math.log(self.scale) + math.lgamma(1 + order / self.shape)


@SEVERITIES.family("exponential", "Exponential", "S(x) = exp(−x/θ), with mean θ", SCALE)
def exponential(scale: float) -> Weibull:
    return Weibull(1.0, scale)


def _lognormal_from(mean: float, sd: float) -> dict[str, float]:
    variance = math.log1p((sd / mean) ** 2)
    return {"mu": math.log(mean) - variance / 2, "sigma": math.sqrt(variance)}


@SEVERITIES.family(
    "lognormal",
    "Lognormal",
    "ln X is normal with mean μ and SD σ",
    Parameter(
        "mu",
        "Log mean μ",
        Range(-200, 200),
        0,
        "The mean of the logarithm of the claim size. The median claim is exp(μ).",
        moves="log",
    ),
    Parameter("sigma", "Log SD σ", Range(0, 12, "(]"), 2, "The standard deviation of the logarithm of the claim size."),
    by_moments(_lognormal_from),
)
@dataclass(frozen=True)
class Lognormal(Continuous):
    """The law of a claim whose logarithm is normal, with the mean `mu` and the standard deviation `sigma`."""

    mu: float
    sigma: float

    def sf(self, y: Array) -> Array:
        return special.ndtr((self.mu - np.log(y)) / self.sigma)

    def cdf(self, y: Array) -> Array:
        return special.ndtr((np.log(y) - self.mu) / self.sigma)

    def log_pdf(self, y: Array) -> Array:
        log = np.log(y)
        return -(((log - self.mu) / self.sigma) ** 2) / 2 - log - math.log(self.sigma * math.sqrt(2 * math.pi))

    def isf(self, q: Array) -> Array:
        return np.exp(self.mu - self.sigma * special.ndtri(q))

    def moment(self, order: int) -> float:
        return float(np.exp(self.log_moment(order)))

    def log_moment(self, order: int) -> float:
        return order * self.mu + (order * self.sigma) ** 2 / 2

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        drawn = rng.standard_normal(size)
        drawn *= self.sigma
        drawn += self.mu
        return np.exp(drawn, out=drawn)


@SEVERITIES.family(
    "inverse_gaussian",
    "Inverse Gaussian",
    "Mean μ and variance μ<sup>3</sup>/λ",
    Parameter("mean", "Mean μ", POSITIVE, 1000),
    Parameter(
        "shape",
        "Shape λ",
        POSITIVE,
        500,
        "The shape parameter, in the same money unit as the claims. A larger λ makes claims less variable.",
    ),
    by_moments(lambda mean, sd: {"mean": mean, "shape": mean * (mean / sd) ** 2}),
)
@dataclass(frozen=True)
class InverseGaussian(Continuous):
    """The inverse Gaussian law with this `mean`, and the variance mean^3 / shape."""

    mean: float
    shape: float

    @property
    def decay(self) -> float:
        return self.shape / self.mean / self.mean / 2

    def sf(self, y: Array) -> Array:
        a, b = self._arguments(y)
        far = np.exp(-a * a) * (special.erfcx(np.abs(a)) - special.erfcx(b)) / 2
        return np.where(a > 0, np.maximum(far, 0), 1 - self.cdf(y))

    def cdf(self, y: Array) -> Array:
        a, b = self._arguments(y)
        return (special.erfc(-a) + np.exp(-a * a) * special.erfcx(b)) / 2

    def log_pdf(self, y: Array) -> Array:
        return math.log(self.shape / (2 * math.pi)) / 2 - 1.5 * np.log(y) - self._arguments(y)[0] ** 2

    def moment(self, order: int) -> float:
        r = self.mean / self.shape
        factor = (1, 1, 1 + r, 1 + 3 * r * (1 + r), 1 + r * (6 + 15 * r * (1 + r)))[order]
        return float(np.float64(self.mean) ** order * factor)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.wald(self.mean, self.shape, size)

    def _arguments(self, y: Array) -> tuple[Array, Array]:
        """Return the a and b with which the distribution function is (erfc(-a) + exp(b^2 - a^2) erfc(b)) / 2."""
        scaled = np.sqrt(np.minimum(y / self.mean, 1e300))
        spread = math.sqrt(self.shape / self.mean / 2)
        return spread * (scaled - 1 / scaled), spread * (scaled + 1 / scaled)


@SEVERITIES.family(
    "uniform",
    "Uniform",
    "Equally likely between a and b",
    Parameter("low", "Lowest a", NON_NEGATIVE, 0),
    Parameter("high", "Highest b", POSITIVE, 1000),
    by_moments(lambda mean, sd: {"low": mean - sd * math.sqrt(3), "high": mean + sd * math.sqrt(3)}),
)
@dataclass(frozen=True)
class Uniform(Continuous):
    """The law of a claim that is equally likely anywhere from `low` to `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if self.high <= self.low:
            raise ModelError(f"must be above the lowest value, {self.low:g}, not {self.high:g}", "high")

    @property
    def origin(self) -> float:
        return self.low

    @property
    def top(self) -> float:
        return self.high - self.low

    def sf(self, y: Array) -> Array:
        return (self.top - y) / self.top

    def cdf(self, y: Array) -> Array:
        return y / self.top

    def log_pdf(self, y: Array) -> Array:
        return np.full(np.shape(y), -math.log(self.top))

    def isf(self, q: Array) -> Array:
        return self.top * (1 - q)

    def moment(self, order: int) -> float:
        return float(np.float64(self.top) ** order / (order + 1))
