"""Closed-form approximations to the distribution of a year's total loss (Shevchenko, 2010, section 9).

Three of them match the total's first moments, and two take a bad year to be one large claim. Each class is a method
that the registry offers. Their figures have NaN for an error, which is measured later from the automatic answer.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, UNKNOWN, Figure, number_text
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.technique import APPROXIMATION, Technique
from engine.methods.request import Request
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed


def needs_moments(order: int) -> Callable[[Moments], str | None]:
    """Return a check that says why a model's moments up to this order cannot be used, or gives None if they can."""

    def obstacle(moments: Moments) -> str | None:
        for name, value in zip(("mean", "variance", "skewness")[:order], moments.cumulants, strict=False):
            if value == math.inf:
                needed = ("mean", "mean and variance", "mean, variance and skewness")[order - 1]
                return f"this approximation needs the {needed}, and the {name} of this model is infinite"
        if order > 1 and moments.variance == 0:
            return "this approximation needs a variance above zero"
        if order == 3 and moments.skewness < 1e-7:
            return "this approximation needs a skewness above zero"
        return None

    return obstacle


def _normal_density(y: Array | float) -> Array:
    return np.exp(-np.square(y) / 2) / math.sqrt(2 * math.pi)


class Approximation(LossDistribution):
    """A distribution in closed form. A subclass gives its `label`, `sf`, `excess` and `quantile`."""

    label: str

    def __init__(self, request: Request) -> None:
        self.compound = request.compound.collective
        self.moments = request.moments

    @abstractmethod
    def sf(self, x: Array) -> Array:
        """Return P(Z > x)."""

    @abstractmethod
    def excess(self, amount: float) -> float:
        """Return E[(Z - amount)+]."""

    @property
    def technique(self) -> Technique:
        return APPROXIMATION

    def describe(self) -> str:
        return f"{self.label} approximation"

    def notes(self) -> list[str]:
        return ["These figures are approximations. The error beside each shows how far it is from the accurate figure."]

    def mass(self, amount: float) -> Figure:
        return UNKNOWN

    @limits_allowed
    def tail(self, amount: float) -> Figure:
        return Figure(float(self.sf(np.asarray(amount))), math.nan)

    @limits_allowed
    def stop_loss(self, amount: float) -> Figure:
        return INFINITE if self.moments.mean == math.inf else Figure(self.excess(amount), math.nan)

    def limited(self, amount: float) -> Figure:
        return Figure(self.moments.mean - self.stop_loss(amount).value, math.nan)

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        step = 1e-6 * np.maximum(x, x[-1] * 1e-6)
        return Curve(x, self.sf(x), (self.sf(x - step) - self.sf(x + step)) / (2 * step))


class Normal(Approximation):
    """The normal distribution with the model's mean and standard deviation.

    It is written as mean + sd (Y + c (Y^2 - 1)), with Y standard normal and c = 0. `NormalPower` sets another c.
    """

    label = "Normal"
    c = 0.0

    def quantile(self, level: float) -> Figure:
        y = max(float(special.ndtri(level)), self._vertex)
        return Figure(self.moments.mean + self.moments.sd * (y + self.c * (y * y - 1)), math.nan)

    def sf(self, x: Array) -> Array:
        y = self._score(x)
        return np.where(y <= self._vertex, 1.0, special.ndtr(-y))

    def excess(self, amount: float) -> float:
        mean = self.moments.mean
        sd = self.moments.sd
        y = max(float(self._score(np.asarray(amount))), self._vertex)
        above_vertex = sd * _normal_density(y) * (1 + self.c * y) - (amount - mean) * special.ndtr(-y)
        lowest_loss = mean - sd * (self.c + 0.25 / self.c) if self.c else -math.inf
        return float(above_vertex + max(lowest_loss - amount, 0) * special.ndtr(self._vertex))

    @property
    def _vertex(self) -> float:
        """The value of Y below which the parabola would rise again. The mass there is put on its lowest point."""
        return -0.5 / self.c if self.c else -math.inf

    def _score(self, x: Array) -> Array:
        """Return the value of Y at which the loss is x."""
        w = (x - self.moments.mean) / self.moments.sd + self.c
        return 2 * w / (1 + np.sqrt(np.maximum(1 + 4 * self.c * w, 0)))


class NormalPower(Normal):
    """The normal distribution corrected for skewness, with c a sixth of the model's skewness."""

    label = "Normal power"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.c = self.moments.skewness / 6


class TranslatedGamma(Approximation):
    """A shifted gamma distribution with the model's first three moments."""

    label = "Translated gamma"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.shape = 4 / self.moments.skewness**2
        self.scale = self.moments.sd / math.sqrt(self.shape)
        self.shift = self.moments.mean - self.shape * self.scale

    def describe(self) -> str:
        shape, scale, shift = (number_text(value, 7) for value in (self.shape, self.scale, self.shift))
        return f"{super().describe()}: shape {shape}, scale {scale}, shift {shift}"

    def quantile(self, level: float) -> Figure:
        return Figure(self.shift + self.scale * float(special.gammainccinv(self.shape, 1 - level)), math.nan)

    def sf(self, x: Array) -> Array:
        return special.gammaincc(self.shape, np.maximum(x - self.shift, 0) / self.scale)

    def excess(self, amount: float) -> float:
        y = (amount - self.shift) / self.scale
        weighted_tail, tail = special.gammaincc([self.shape + 1, self.shape], max(y, 0))
        return float(self.scale * (self.shape * weighted_tail - y * tail))


class SingleLoss(Approximation):
    """The approximation P(Z > z) = E[N] P(X > z - shift), in which a bad year is one large claim X."""

    label = "Single-loss"
    shift = 0.0

    def quantile(self, level: float) -> Figure:
        chance = (1 - level) / self._mean_count if self._mean_count else 1.0
        return Figure(max(float(self.compound.severity.isf(chance)) + self.shift, 0) if chance < 1 else 0.0, math.nan)

    def sf(self, x: Array) -> Array:
        return np.minimum(self._mean_count * self.compound.severity.sf(x - self.shift), 1.0)

    def excess(self, amount: float) -> float:
        count = self._mean_count
        severity = self.compound.severity
        start = float(severity.isf(1 / count)) if count > 1 else 0.0  # below this the tail is held at 1
        x = amount - self.shift
        return max(start - x, 0.0) * min(count, 1) + count * float(severity.excess(max(x, start)))

    @property
    def _mean_count(self) -> float:
        return self.compound.frequency.moments.mean


class CorrectedSingleLoss(SingleLoss):
    """The single-loss approximation shifted by the mean of the year's other claims, (E[N] - 1) E[X]."""

    label = "Mean-corrected single-loss"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.shift = (self._mean_count - 1) * self.compound.severity.moments.mean if self._mean_count else 0.0
