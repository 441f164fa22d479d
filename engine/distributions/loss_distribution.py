"""The distribution object that every method returns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.survey import TailSurvey
from engine.model.moments import Moments
from engine.numerics import EPS, TIE, Array

_SURVEY_DIGITS = 6
_measuring = ContextVar("measuring", default=False)


def density_between_atoms(x: Array, tail: Array, amounts: Array, masses: Array) -> Array:
    """For drawing: how fast the tail falls, once the steps of these atoms are taken out of it."""
    smooth = tail + np.append(0, np.cumsum(masses))[np.searchsorted(amounts, x * TIE)]
    return np.maximum(-np.gradient(smooth, x), 0) if x.size > 1 else 0 * x


@contextmanager
def measuring() -> Iterator[None]:
    """While figures are computed no curve can be made, since a curve's errors are not accounted for."""
    token = _measuring.set(True)
    try:
        yield
    finally:
        _measuring.reset(token)


@dataclass(frozen=True, eq=False)
class Curve:
    """P(Z > x) and the density of the continuous part, for drawing. The tail is not to be trusted below `noise`."""

    x: Array
    tail: Array
    density: Array
    noise: Array | float = 0.0

    def __post_init__(self) -> None:
        if _measuring.get():
            raise RuntimeError("a curve is for drawing, and no figure may be computed from one")

    @property
    def trusted_tail(self) -> Array:
        """The tail, with NaN where it is lost in numerical noise. It only falls, so short of the last point that is
        trusted it is held between its trusted neighbours."""
        trusted = self.tail > 5 * self.noise
        before = np.fmin.accumulate(np.where(trusted, self.tail, np.nan))
        after = np.fmax.accumulate(np.where(trusted, self.tail, np.nan)[::-1])[::-1]
        return np.where(trusted, self.tail, np.clip(self.tail, after, before))


class LossDistribution(ABC):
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

    @abstractmethod
    def mass(self, amount: float) -> Figure:
        """P(Z = amount)."""

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        """The integrals over u from 0 to 1 of u^k P(Z > low + u (high - low)), for k = 0 to 3."""
        width, orders = high - low, np.arange(4)[:, None, None]
        found = self.survey(_SURVEY_DIGITS).integrals(
            lambda x, tails: ((x - low) / width) ** orders * tails, np.linspace(low, high, 9), 10.0**-_SURVEY_DIGITS
        )
        return [figure.times(1 / width) for figure in found]

    def survey(self, digits: int) -> TailSurvey:
        """For work that needs the tail all along, to about so many digits."""

        def tails(x: Array) -> tuple[Array, Array]:
            found = [self.tail_so_far(amount) for amount in x[::-1].tolist()][::-1]
            return np.array([each.value for each in found]), np.array([each.error for each in found])

        return TailSurvey(tails, lambda reach: self.atoms(0.0, reach)[0], lambda chance: self.landmark(1 - chance))

    @property
    def bounds(self) -> tuple[float, float]:
        """An amount with no probability to speak of below it, and the largest possible loss."""
        return 0.0, math.inf

    @property
    def ceiling(self) -> float:
        """An amount past which nothing adds to the first four moments."""
        return self.bounds[1]

    @property
    def is_continuous(self) -> bool:
        """Whether the loss is known to have no atom, not even at zero."""
        return False

    def scale_near(self, amount: float) -> float:
        """Return the distance over which the density changes much near an amount."""
        return amount - self.bounds[0]

    def tail_so_far(self, amount: float) -> Figure:
        """The tail, without working for more digits than are at hand."""
        return self.tail(amount)

    def landmark(self, level: float) -> float:
        """Roughly VaR, for choosing the range of a plot."""
        return self.quantile(level).value

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        """The amounts and masses of the atoms worth drawing between two amounts."""
        zero = self.mass(0.0).value if low <= 0 else 0.0
        return (np.zeros(1), np.array([zero])) if zero > 0 else (np.empty(0), np.empty(0))

    @property
    def mean(self) -> Figure:
        """The mean from which stop-loss premiums are taken."""
        return Figure(self.moments.mean, self.moments.errors[0] + 16 * EPS * self.moments.mean)

    def cdf(self, amount: float) -> Figure:
        tail = self.tail(amount)
        return Figure(1 - tail.value, tail.error + (EPS if tail.error else 0.0))

    def stop_loss(self, amount: float) -> Figure:
        """E[(Z - amount)+], from the exact mean less the part below: never from a truncated tail."""
        if self.mean.value == math.inf:
            return INFINITE
        return (self.mean - self.limited(amount)).positive

    def layer_mean(self, low: float, high: float) -> Figure:
        """E[min(Z, high) - min(Z, low)]."""
        if high == math.inf:
            return self.stop_loss(low)
        return (self.limited(high) - self.limited(low)).positive

    def shortfall(self, level: float) -> Figure:
        """ES = VaR + E[(Z - VaR)+] / (1 - level)."""
        if self.mean.value == math.inf:
            return INFINITE
        var = self.quantile(level)
        if not math.isfinite(var.value):
            return var
        excess, tail = self._premium_beside(var.value, var.value * (1 - level)), self.tail_so_far(var.value)
        # The formula is stationary in VaR, so an error there usually passes through only in part. Just below a heavy
        # atom, though, the formula is steep, and the error is magnified.
        slope = (abs(tail.value - (1 - level)) + tail.error) / (1 - level)
        passed = var.error * max(min(1.0, 4 * slope), slope)
        es, error = var.value + excess.value / (1 - level), excess.error / (1 - level) + passed
        return Figure(self.bounds[1] if es - error <= self.bounds[1] < es else es, error)

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        """The stop-loss premium, when only the digits of its sum with `beside` are wanted."""
        return self.stop_loss(amount)
