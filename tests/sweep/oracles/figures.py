"""The true figures of a report, each with a bound on its own error, for the sweep to judge the engine by.

They are read from a *law*: an independently computed distribution of the year's loss Z, which has a `tail`, `mass`,
`stop_loss`, `var` and four `cumulants`. Its `noise` bounds the error of its probabilities, `moment_noise` is the part
of that which reaches its cumulants, and `top` is the width of its range.

An error bound has two parts. One is what the noise could do: a probability of that size, misplaced by the whole range.
The other is the distance to *rival* laws of the same loss, made more coarsely or from parts of a sample.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

LEVEL_ROUNDING = 1e-12  # a level this close to a step of the CDF could have its VaR at either end of the step
AMOUNT_ROUNDING = 1e-13  # the relative rounding error allowed in any figure
NEARLY_CONSTANT = 1e-7  # an sd below this share of the mean may be only the root of the variance's rounding
MOMENT_ROUNDING = 1e-12  # the relative rounding error of the mean; each higher order loses a digit more
UNCERTAIN_VARIANCE = 0.1  # with a larger relative error in its variance, a law may be a constant, with no shape at all
LARGEST_RATIO = 1e30  # of a law's range to its sd, so that the fourth power is still a float
RIVAL_MARGIN = 2  # the error is taken to be at most this many times the distance to the furthest rival


@dataclass(frozen=True)
class Truth:
    """A reference value, and a bound on its own error. Arithmetic on truths carries the bounds along.

    `scale` is the natural size of the figure, such as 1 for a probability. The error bound counts as small if it is
    small against that, even where the value itself is nearly zero.
    """

    value: float
    error_bound: float
    scale: float = 0.0

    def __add__(self, other):
        return Truth(self.value + other.value, self.error_bound + other.error_bound, max(self.scale, other.scale))

    def __sub__(self, other):
        return self + other * -1

    def __mul__(self, factor):
        return Truth(self.value * factor, self.error_bound * abs(factor), self.scale * abs(factor))

    def __truediv__(self, other):
        ratio = self.value / other.value
        error_bound = (self.error_bound + abs(ratio) * other.error_bound) / other.value
        return Truth(ratio, error_bound, self.scale / other.value)


ZERO = Truth(0.0, 0.0)
ONE = Truth(1.0, 0.0)


class Moments(NamedTuple):
    """One number for each of the four moments, under the names that the report gives them."""

    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


def _moments_from(cumulants):
    """Return the moments that go with four cumulants. The last two are NaN if the variance is zero or infinite."""
    mean, variance, third, fourth = cumulants
    if not 0 < variance < math.inf:
        return Moments(mean, max(variance, 0.0), math.nan, math.nan)
    return Moments(mean, variance**0.5, third / variance / variance**0.5, fourth / variance / variance)


def _moment_errors(law):
    """Return what the law's noise and rounding could do to each of its moments."""
    mean, sd, skewness, excess_kurtosis = _moments_from(law.cumulants)
    noise = law.moment_noise
    range_in_sds = min(law.top / sd, LARGEST_RATIO) if 0 < sd < math.inf else 0
    variance_error = noise * range_in_sds**2  # relative

    mean_error = noise * law.top + MOMENT_ROUNDING * mean
    sd_error = sd * variance_error if sd else law.top * noise**0.5
    if sd < NEARLY_CONSTANT * mean:
        sd_error += sd
    sd_error += 10 * MOMENT_ROUNDING * sd
    if variance_error > UNCERTAIN_VARIANCE:
        return Moments(mean_error, sd_error, math.inf, math.inf)
    return Moments(
        mean_error,
        sd_error,
        noise * range_in_sds**3 + (1 + abs(skewness)) * (2 * variance_error + 100 * MOMENT_ROUNDING),
        noise * range_in_sds**4 + (3 + abs(excess_kurtosis)) * (2 * variance_error + 1000 * MOMENT_ROUNDING),
    )


def _typical_amount(law):
    """Return the law's sd, or its mean if that is infinite, or else 0."""
    mean, variance, *_ = law.cumulants
    if variance < math.inf:
        return abs(variance) ** 0.5
    return abs(mean) if mean < math.inf else 0


class Oracle:
    """A law with its rivals, which answers each question about the loss with a `Truth`.

    `quantile(law, level)` is the value at risk of any one of these laws, remembered because it can need a search.
    """

    def __init__(self, law, *rivals):
        self.law = law
        self.rivals = rivals
        self.typical_amount = _typical_amount(law)
        self.quantile = cache(lambda law, level: law.var(level))

    def through(self, payoff):
        """Return the oracle for payoff(Z), where the payoff is a piecewise-linear function such as a layer's terms."""
        return Oracle(*(law.through(payoff) for law in (self.law, *self.rivals)))

    def _truth(self, figure, noise_error, scale):
        """Return the truth of `figure`, a function of a law. `noise_error` is what the law's noise could do to it."""
        value = float(figure(self.law))
        if not math.isfinite(value):
            return Truth(value, 0.0)
        distance = np.max([0, *(abs(figure(rival) - value) for rival in self.rivals)])
        return Truth(value, float(RIVAL_MARGIN * distance + noise_error + AMOUNT_ROUNDING * abs(value)), scale)

    def tail(self, z):
        """Return P(Z > z)."""
        return self._truth(lambda law: law.tail(z), self.law.noise, 1.0)

    def mass(self, z):
        """Return P(Z = z)."""
        return self._truth(lambda law: law.mass(z), 2 * self.law.noise, 1.0)

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)]."""
        return self._truth(lambda law: law.stop_loss(z), self.law.noise * self.law.top, self.typical_amount)

    def var(self, level):
        """Return the value at risk. Its error bound includes how far it moves when the level moves by the noise."""
        margin = max(self.law.noise, LEVEL_ROUNDING)
        width = self.quantile(self.law, level + margin) - self.quantile(self.law, level - margin)
        return self._truth(lambda law: self.quantile(law, level), width, 0.0)

    def es(self, level):
        """Return the expected shortfall, VaR + E[max(Z − VaR, 0)] / (1 − level)."""

        def figure(law):
            var = self.quantile(law, level)
            return var + law.stop_loss(var) / (1 - level) if math.isfinite(var) else math.nan

        return self._truth(figure, self.law.noise * self.law.top / (1 - level), 0.0)

    def moments(self):
        """Return the mean, sd, skewness and excess kurtosis, by name."""
        errors = _moment_errors(self.law)

        def truth(name):
            scale = 0.0 if name in ("mean", "sd") else 1.0
            return self._truth(lambda law: getattr(_moments_from(law.cumulants), name), getattr(errors, name), scale)

        return {name: truth(name) for name in Moments._fields}

    def figures(self, levels, amounts):
        """Return all the truths, shaped like a distribution in the engine's report."""
        return {
            **self.moments(),
            "levels": [{"var": self.var(level), "es": self.es(level)} for level in levels],
            "amounts": [
                {"cdf": ONE - self.tail(z), "stop_loss": self.stop_loss(z), "mass": self.mass(z)} for z in amounts
            ],
        }
