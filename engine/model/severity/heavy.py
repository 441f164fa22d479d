"""The families of claim sizes with a power tail: the Paretos, Burr, loglogistic, inverse gamma, Levy and loggamma.

Each is registered in the catalogue `SEVERITIES` with its formula and parameters. Several are special cases of one
class. `Continuous` says what each method means; y is the claim less the family's `origin`. Each function named
`_..._from` returns the parameters that give a mean and a standard deviation, for users who type those instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.parameters import POSITIVE, Parameter, Range
from engine.errors import ModelError
from engine.model.catalogue import by_moments
from engine.model.severity.continuous import SCALE, SEVERITIES, Continuous, shape
from engine.model.severity.light import Gamma, exponential
from engine.numerics import Array
from engine.numerics.roots import root


def _gpd_from(mean: float, sd: float) -> dict[str, float]:
    xi = (1 - (mean / sd) ** 2) / 2
    return {"xi": xi, "beta": mean * (1 - xi)}


@dataclass(frozen=True)
class GeneralisedPareto(Continuous):
    """The law with the survival function (1 + xi y / beta)^(-1 / xi), for xi other than 0. A claim is `minimum` + y."""

    xi: float
    beta: float
    minimum: float = 0.0

    @property
    def origin(self) -> float:
        return self.minimum

    @property
    def top(self) -> float:
        return -self.beta / self.xi if self.xi < 0 else math.inf

    @property
    def tail_index(self) -> float:
        # Rounded, so that a Pareto shape of 3 is still 3 after two reciprocals.
        return float(f"{1 / self.xi:.15g}") if self.xi > 0 else math.inf

    def sf(self, y: Array) -> Array:
        return np.exp(-self._hazard(y))

    def cdf(self, y: Array) -> Array:
        return -np.expm1(-self._hazard(y))

    def log_pdf(self, y: Array) -> Array:
        return np.where(y < self.top, -(1 + self.xi) * self._hazard(y) - math.log(self.beta), -math.inf)

    def isf(self, q: Array) -> Array:
        return self.beta / self.xi * np.expm1(-self.xi * np.log(q))

    def moment(self, order: int) -> float:
        return math.prod(k * self.beta / (1 - k * self.xi) for k in range(1, order + 1))

    def _hazard(self, y: Array) -> Array:
        """Return the cumulative hazard, -log S(y)."""
        return np.log1p(np.maximum(y / (self.beta / self.xi), -1.0)) / self.xi


@SEVERITIES.family(
    "gpd",
    "Generalised Pareto",
    "S(x) = (1 + ξx/β)<sup>−1/ξ</sup>",
    Parameter(
        "xi",
        "Shape ξ",
        Range(-1000, 1000),
        0.4,
        "A larger ξ gives a heavier tail. If ξ is negative, claims have an upper bound. If it is 1 or more, the mean "
        "is infinite.",
    ),
    Parameter("beta", "Scale β", POSITIVE, 1000, "The scale parameter, in the same money unit as the claims."),
    by_moments(_gpd_from),
)
def gpd(xi: float, beta: float) -> Continuous:
    """Return the generalised Pareto, or the exponential that is its limit at xi = 0."""
    return GeneralisedPareto(xi, beta) if abs(xi) > 1e-30 else exponential(beta)


def _pareto_from(mean: float, sd: float) -> dict[str, float]:
    if sd <= mean:
        raise ModelError("this family's standard deviation is always greater than its mean")
    alpha = 2 / (1 - (mean / sd) ** 2)
    return {"shape": alpha, "scale": mean * (alpha - 1)}


@SEVERITIES.family(
    "pareto", "Pareto (Lomax)", "S(x) = (1 + x/θ)<sup>−α</sup>", shape(2.5), SCALE, by_moments(_pareto_from)
)
def pareto(shape: float, scale: float) -> Continuous:
    return GeneralisedPareto(1 / shape, scale / shape)


def _single_pareto_from(mean: float, sd: float) -> dict[str, float]:
    alpha = 1 + math.hypot(1, mean / sd)
    return {"shape": alpha, "minimum": mean * (alpha - 1) / alpha}


@SEVERITIES.family(
    "single_pareto",
    "Pareto (1-parameter)",
    "S(x) = (x/m)<sup>−α</sup> above m",
    shape(2.5),
    Parameter("minimum", "Minimum m", POSITIVE, 1000),
    by_moments(_single_pareto_from),
)
def single_pareto(shape: float, minimum: float) -> Continuous:
    return GeneralisedPareto(1 / shape, minimum / shape, minimum)


@SEVERITIES.family(
    "burr",
    "Burr",
    "S(x) = (1 + (x/θ)<sup>γ</sup>)<sup>−α</sup>",
    shape(1.5, "shape1"),
    shape(2, "shape2", "Shape γ"),
    SCALE,
)
@dataclass(frozen=True)
class Burr(Continuous):
    """The Burr (type XII) law, with the survival function (1 + (y / scale)^shape2)^-shape1."""

    shape1: float
    shape2: float
    scale: float

    @property
    def tail_index(self) -> float:
        return float(f"{self.shape1 * self.shape2:.15g}")

    def sf(self, y: Array) -> Array:
        return np.exp(-self.shape1 * self._log_base(y))

    def cdf(self, y: Array) -> Array:
        return -np.expm1(-self.shape1 * self._log_base(y))

    def log_pdf(self, y: Array) -> Array:
        constant = math.log(self.shape1 * self.shape2 / self.scale)
        return constant + special.xlogy(self.shape2 - 1, y / self.scale) - (self.shape1 + 1) * self._log_base(y)

    def isf(self, q: Array) -> Array:
        t = np.abs(np.log(q)) / self.shape1
        return self.scale * np.exp((t + np.log(-np.expm1(-t))) / self.shape2)

    def moment(self, order: int) -> float:
        t = order / self.shape2
        return float(np.float64(self.scale) ** order * self.shape1 * special.beta(1 + t, self.shape1 - t))

    def _log_base(self, y: Array) -> Array:
        """Return log(1 + (y / scale)^shape2), without overflow."""
        return np.logaddexp(0, self.shape2 * np.log(y / self.scale))


def _loglogistic_from(mean: float, sd: float) -> dict[str, float]:
    """Return the parameters with this mean and sd. With the angle b = pi / shape, 1 + cv^2 is tan(b) / b."""
    low, high = 1e-5, math.pi / 2 - 1e-9
    angle = root(lambda b: math.tan(b) / b - 1 - (sd / mean) ** 2, low, high)
    if not low < angle < high:
        raise ModelError("the standard deviation is too large or too small compared with the mean")
    return {"shape": math.pi / angle, "scale": mean * math.sin(angle) / angle}


@SEVERITIES.family(
    "loglogistic", "Loglogistic", "S(x) = 1 / (1 + (x/θ)<sup>α</sup>)", shape(2.5), SCALE, by_moments(_loglogistic_from)
)
def loglogistic(shape: float, scale: float) -> Continuous:
    return Burr(1.0, shape, scale)


@SEVERITIES.family(
    "inverse_gamma",
    "Inverse gamma",
    "θ/X is gamma with shape α and scale 1",
    shape(2.5),
    SCALE,
    by_moments(lambda mean, sd: {"shape": 2 + (mean / sd) ** 2, "scale": mean * (1 + (mean / sd) ** 2)}),
)
@dataclass(frozen=True)
class InverseGamma(Continuous):
    """The law of `scale` divided by a gamma variable with this `shape` and a scale of 1."""

    shape: float
    scale: float

    @property
    def tail_index(self) -> float:
        return self.shape

    def sf(self, y: Array) -> Array:
        return special.gammainc(self.shape, self.scale / y)

    def cdf(self, y: Array) -> Array:
        return special.gammaincc(self.shape, self.scale / y)

    def log_pdf(self, y: Array) -> Array:
        return self.shape * (math.log(self.scale) - np.log(y)) - self.scale / y - np.log(y) - math.lgamma(self.shape)

    def isf(self, q: Array) -> Array:
        return self.scale / special.gammaincinv(self.shape, q)

    def moment(self, order: int) -> float:
        return math.prod(self.scale / (self.shape - k) for k in range(1, order + 1))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale / rng.standard_gamma(self.shape, size)


@SEVERITIES.family("levy", "Lévy", "F(x) = erfc(√(θ / 2x)); the mean is infinite", SCALE)
def levy(scale: float) -> Continuous:
    return InverseGamma(0.5, scale / 2)


def _loggamma_from(mean: float, sd: float) -> dict[str, float]:
    """Return the parameters with this mean and sd.

    With t = 1 / rate, log E[X^k] is -shape log(1 - k t). So the ratio of that for k = 2 to that for k = 1 gives t.
    """
    if mean <= 1:
        raise ModelError("this family's claims are always greater than 1")
    ratio = 2 + math.log1p((sd / mean) ** 2) / math.log(mean)
    low, high = 1e-8, 0.5 - 1e-12
    t = root(lambda t: math.log1p(-2 * t) / math.log1p(-t) - ratio, low, high)
    if not low < t < high:
        raise ModelError("the standard deviation is too large or too small compared with the mean")
    return {"shape": -math.log(mean) / math.log1p(-t), "rate": 1 / t}


@SEVERITIES.family(
    "loggamma",
    "Loggamma",
    "ln X is gamma with shape α and rate λ",
    shape(12),
    shape(3, "rate", "Rate λ"),
    by_moments(_loggamma_from),
)
@dataclass(frozen=True)
class Loggamma(Continuous):
    """The law of a claim 1 + Y whose logarithm is gamma, with this `shape` and `rate`."""

    shape: float
    rate: float

    @property
    def origin(self) -> float:
        return 1.0

    @property
    def tail_index(self) -> float:
        return self.rate

    def sf(self, y: Array) -> Array:
        return self._log.sf(np.log1p(y))

    def cdf(self, y: Array) -> Array:
        return self._log.cdf(np.log1p(y))

    def log_pdf(self, y: Array) -> Array:
        return self._log.log_pdf(np.log1p(y)) - np.log1p(y)

    def isf(self, q: Array) -> Array:
        return np.expm1(self._log.isf(q))

    def moment(self, order: int) -> float | None:
        if self.rate > 20 * max(self.shape, 1):  # claims so close to 1 that the sum below would cancel
            return None
        if not order:
            return 1.0
        # Y is X - 1, so expand its power binomially, in terms of E[X^k] - 1.
        raw = np.expm1(-self.shape * np.log1p(-np.arange(order + 1) / self.rate))
        return float(sum((-1) ** (order - k) * math.comb(order, k) * raw[k] for k in range(order + 1)))

    def log_moment(self, order: int) -> float:
        return -self.shape * math.log1p(-order / self.rate)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.expm1(self._log.sample(rng, size))

    @property
    def _log(self) -> Gamma:
        """The law of the claim's logarithm."""
        return Gamma(self.shape, 1 / self.rate)
