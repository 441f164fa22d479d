"""A report's figures from a law, each with the oracle's doubt.

The doubt has two parts. One is what the law's noise could do: a chance of that size, misplaced by the law's whole
range. The other is the distance to rival laws, made more coarsely or from parts of a sample.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

STEP = 1e-12  # a level this close to a step of the CDF could have its VaR at either end
AMOUNT_ROUNDING = 1e-13  # relative
CONSTANT = 1e-7  # of the mean: a smaller sd may be only the root of the variance's rounding
MOMENT_ROUNDING = 1e-12  # relative, for the mean; each higher order loses a digit more
RIVAL_MARGIN = 2


@dataclass(frozen=True)
class Truth:
    """`size` is what the doubt is small against, where the value itself may be nearly nothing."""

    value: float
    doubt: float
    size: float = 0.0

    def __add__(self, other):
        return Truth(self.value + other.value, self.doubt + other.doubt, max(self.size, other.size))

    def __sub__(self, other):
        return self + other * -1

    def __mul__(self, factor):
        return Truth(self.value * factor, self.doubt * abs(factor), self.size * abs(factor))

    def __truediv__(self, other):
        ratio = self.value / other.value
        return Truth(ratio, (self.doubt + abs(ratio) * other.doubt) / other.value, self.size / other.value)


ZERO, ONE = Truth(0.0, 0.0), Truth(1.0, 0.0)


def moments(cumulants):
    mean, variance, third, fourth = cumulants
    if not 0 < variance < math.inf:
        return [mean, max(variance, 0.0), math.nan, math.nan]
    return [mean, variance**0.5, third / variance / variance**0.5, fourth / variance / variance]


class Oracle:
    def __init__(self, law, *rivals):
        self.law, self.rivals = law, rivals
        self.size = next(
            (abs(c) ** (1 / k) for k, c in ((2, law.cumulants[1]), (1, law.cumulants[0])) if c < math.inf), 0
        )
        self.quantile = cache(lambda law, level: law.var(level))

    def through(self, payoff):
        return Oracle(*(law.through(payoff) for law in (self.law, *self.rivals)))

    def _ask(self, figure, floor, size):
        value = float(figure(self.law))
        if not math.isfinite(value):
            return Truth(value, 0.0)
        apart = np.max([0, *(abs(figure(rival) - value) for rival in self.rivals)])
        return Truth(value, float(RIVAL_MARGIN * apart + floor + AMOUNT_ROUNDING * abs(value)), size)

    def tail(self, z):
        return self._ask(lambda law: law.tail(z), self.law.noise, 1.0)

    def mass(self, z):
        return self._ask(lambda law: law.mass(z), 2 * self.law.noise, 1.0)

    def stop_loss(self, z):
        return self._ask(lambda law: law.stop_loss(z), self.law.noise * self.law.top, self.size)

    def var(self, level):
        margin = max(self.law.noise, STEP)
        width = self.quantile(self.law, level + margin) - self.quantile(self.law, level - margin)
        return self._ask(lambda law: self.quantile(law, level), width, 0.0)

    def es(self, level):
        def figure(law):
            var = self.quantile(law, level)
            return var + law.stop_loss(var) / (1 - level) if math.isfinite(var) else math.nan

        return self._ask(figure, self.law.noise * self.law.top / (1 - level), 0.0)

    def moments(self):
        law = self.law
        values = moments(law.cumulants)
        noise, top, sd = law.moment_noise, law.top, values[1]
        ratio = min(top / sd, 1e30) if 0 < sd < math.inf else 0
        of_variance = noise * ratio**2  # relative
        floors = [
            noise * top + MOMENT_ROUNDING * values[0],
            (sd * of_variance if sd else top * noise**0.5)
            + (sd < CONSTANT * values[0]) * sd
            + 10 * MOMENT_ROUNDING * sd,
            noise * ratio**3 + (1 + abs(values[2])) * (2 * of_variance + 100 * MOMENT_ROUNDING),
            noise * ratio**4 + (3 + abs(values[3])) * (2 * of_variance + 1000 * MOMENT_ROUNDING),
        ]
        if of_variance > 0.1:  # the law may be a constant, with no shape at all
            floors[2:] = math.inf, math.inf
        return {
            name: self._ask(lambda law, k=k: moments(law.cumulants)[k], floors[k], float(k >= 2))
            for k, name in enumerate(("mean", "sd", "skewness", "excess_kurtosis"))
        }

    def figures(self, levels, amounts):
        """Shaped like a distribution in the report."""
        return {
            **self.moments(),
            "levels": [{"var": self.var(level), "es": self.es(level)} for level in levels],
            "amounts": [
                {"cdf": ONE - self.tail(z), "stop_loss": self.stop_loss(z), "mass": self.mass(z)} for z in amounts
            ],
        }
