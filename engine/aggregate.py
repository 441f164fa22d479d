"""The distribution object that every method returns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.figure import INFINITE, Figure
from engine.moments import Moments
from engine.numerics import EPS, Array


@dataclass(frozen=True, eq=False)
class Curve:
    """P(Z > x) and the density of the continuous part, for drawing. The tail is not to be trusted below `noise`."""

    x: Array
    tail: Array
    density: Array
    noise: Array | float = 0.0

    @property
    def trusted_tail(self) -> Array:
        """The tail, with NaN where it is lost in numerical noise."""
        return np.where(self.tail > 5 * self.noise, self.tail, np.nan)


class Aggregate(ABC):
    """The distribution of a loss Z >= 0, as one method sees it."""

    moments: Moments  # the model's exact ones

    @abstractmethod
    def tail(self, amount: float) -> Figure:
        """P(Z > amount)."""

    @abstractmethod
    def limited(self, amount: float) -> Figure:
        """E[min(Z, amount)]."""

    @abstractmethod
    def quantile(self, level: float) -> Figure:
        """VaR: the smallest z with P(Z <= z) >= level."""

    @abstractmethod
    def curve(self, x: Array) -> Curve:
        """At increasing amounts x, to the accuracy of a plot."""

    @abstractmethod
    def describe(self) -> str:
        """What was done, in plain words."""

    def notes(self) -> list[str]:
        """What the user should know about the figures given so far."""
        return []

    def chosen(self) -> dict[str, object]:
        """The value that each of the method's settings took."""
        return {}

    def mass(self, amount: float) -> float:
        """P(Z = amount)."""
        return 0.0

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        """The amounts and masses of the atoms worth drawing between two amounts."""
        zero = self.mass(0.0) if low <= 0 else 0.0
        return (np.zeros(1), np.array([zero])) if zero > 0 else (np.empty(0), np.empty(0))

    @property
    def mean(self) -> Figure:
        """The mean from which stop-loss premiums are taken."""
        return Figure(self.moments.mean, 64 * EPS * self.moments.mean)

    def cdf(self, amount: float) -> Figure:
        tail = self.tail(amount)
        return Figure(1 - tail.value, tail.error + (EPS if tail.error else 0.0))

    def stop_loss(self, amount: float) -> Figure:
        """E[(Z - amount)+], from the exact mean less the part below: never from a truncated tail."""
        if self.mean.value == math.inf:
            return INFINITE
        below = self.limited(amount)
        return Figure(max(self.mean.value - below.value, 0.0), below.error + self.mean.error)

    def shortfall(self, level: float) -> Figure:
        """ES = VaR + E[(Z - VaR)+] / (1 - level)."""
        if self.mean.value == math.inf:
            return INFINITE
        var = self.quantile(level)
        if not math.isfinite(var.value):
            return var
        excess, tail = self.stop_loss(var.value), self.tail(var.value)
        # The formula is stationary in VaR, so an error there passes through only in part.
        passed = var.error * min(1.0, 4 * (abs(tail.value - (1 - level)) + tail.error) / (1 - level))
        return Figure(var.value + excess.value / (1 - level), excess.error / (1 - level) + passed)


def quantile_error(tail: Callable[[float], Figure], z: float, chance: float, start: float) -> float:
    """The distance from z at which the tail is surely above `chance` on the left and below it on the right."""
    distance = max(start, 1e-13 * z)
    while distance < 1e270:
        left, right = tail(z - distance), tail(z + distance)
        if left.value - left.error > chance >= right.value + right.error:
            return distance
        distance *= 1.6 if distance < 1e3 * z else 1e6
    return math.inf
