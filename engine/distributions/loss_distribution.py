"""The distribution of a year's loss Z, in the form in which every method and solver returns it.

It has two kinds of output. A `Figure` is a value with its error, and may be reported: VaR, ES (expected shortfall, the
mean loss in the worst years), tails and premiums. A `Curve`, a `landmark` and the `atoms` are for drawing, and are only
as accurate as a plot needs. An atom is a single amount that has a probability of its own.
"""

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
from engine.distributions.technique import Technique
from engine.model.moments import Moments
from engine.numerics import EPS, TIE_RATIO, Array

# The digits to which the tail is integrated for moments, where a distribution has no better way.
_SURVEY_DIGITS = 6

_measuring = ContextVar("measuring", default=False)


def density_between_atoms(x: Array, tail: Array, amounts: Array, masses: Array) -> Array:
    """Return, for drawing, how fast the tail falls, once the steps of these atoms are taken out of it."""
    smooth = tail + np.append(0, np.cumsum(masses))[np.searchsorted(amounts, x * TIE_RATIO)]
    return np.maximum(-np.gradient(smooth, x), 0) if x.size > 1 else 0 * x


@contextmanager
def measuring() -> Iterator[None]:
    """Forbid curves while figures are computed, since a curve's errors are not accounted for."""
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
        """The tail, with NaN where it is lost in numerical noise.

        A tail only falls, so a noisy point that has trusted ones on both sides is held between their values.
        """
        trusted = self.tail > 5 * self.noise
        before = np.fmin.accumulate(np.where(trusted, self.tail, np.nan))
        after = np.fmax.accumulate(np.where(trusted, self.tail, np.nan)[::-1])[::-1]
        return np.where(trusted, self.tail, np.clip(self.tail, after, before))


class LossDistribution(ABC):
    """The distribution of a loss Z >= 0, as one method sees it.

    A subclass gives the abstract methods. The rest follow from those, and are overridden where there is a better way.
    """

    moments: Moments  # the model's exact ones
    stops_at_two_digits = False  # whether its method works for no third digit, unless the user types more
    digits_are_costly = False  # whether it may settle for fewer digits than usual, unless the user types some

    @abstractmethod
    def tail(self, amount: float) -> Figure:
        """Return P(Z > amount)."""

    @abstractmethod
    def limited(self, amount: float) -> Figure:
        """Return the limited mean, E[min(Z, amount)]."""

    @abstractmethod
    def quantile(self, level: float) -> Figure:
        """Return VaR, which is the smallest z with P(Z <= z) >= level."""

    @abstractmethod
    def curve(self, x: Array) -> Curve:
        """Return the tail and the density at increasing amounts x, to the accuracy of a plot."""

    @property
    @abstractmethod
    def technique(self) -> Technique:
        """The kind of method by which it is computed."""

    @abstractmethod
    def describe(self) -> str:
        """Return the method's name and its settings, in a few words."""

    def notes(self) -> list[str]:
        """Return what the user should know about the figures given so far."""
        return []

    def infinite_moment_note(self) -> str:
        """Return why a moment is infinite, if the user should be told."""
        if self.moments.mean < math.inf or math.isnan(self.moments.mean):
            return ""
        return "The mean is infinite, as are ES and stop-loss premiums, because the severity's tail is so heavy."

    def chosen(self) -> dict[str, object]:
        """Return the value that each of the method's settings took."""
        return {}

    @abstractmethod
    def mass(self, amount: float) -> Figure:
        """Return P(Z = amount)."""

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        """Return the integrals over u from 0 to 1 of u^k P(Z > low + u (high - low)), for k = 0 to 3."""
        width = high - low
        orders = np.arange(4)[:, None, None]
        integrals = self.survey(_SURVEY_DIGITS).integrals(
            lambda x, tails: ((x - low) / width) ** orders * tails, np.linspace(low, high, 9), 10.0**-_SURVEY_DIGITS
        )
        return [figure.times(1 / width) for figure in integrals]

    def survey(self, digits: int) -> TailSurvey:
        """Return a way to read the tail at many amounts at once, to about so many digits."""

        def tails(x: Array) -> tuple[Array, Array]:
            figures = [self.tail_so_far(amount) for amount in x[::-1].tolist()][::-1]  # the highest first
            return np.array([figure.value for figure in figures]), np.array([figure.error for figure in figures])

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
        """Return the tail, without working for more digits than are at hand."""
        return self.tail(amount)

    def landmark(self, level: float) -> float:
        """Return roughly VaR, for choosing the range of a plot."""
        return self.quantile(level).value

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        """Return the amounts and masses of the atoms worth drawing between two amounts."""
        zero = self.mass(0.0).value if low <= 0 else 0.0
        return (np.zeros(1), np.array([zero])) if zero > 0 else (np.empty(0), np.empty(0))

    @property
    def mean(self) -> Figure:
        """The mean from which stop-loss premiums are taken."""
        return Figure(self.moments.mean, self.moments.errors[0] + 16 * EPS * self.moments.mean)

    def cdf(self, amount: float) -> Figure:
        """Return P(Z <= amount)."""
        tail = self.tail(amount)
        return Figure(1 - tail.value, tail.error + (EPS if tail.error else 0.0))

    def stop_loss(self, amount: float) -> Figure:
        """Return the stop-loss premium E[(Z - amount)+], as the exact mean less the limited one. No tail is cut off."""
        if self.mean.value == math.inf:
            return INFINITE
        return (self.mean - self.limited(amount)).positive

    def layer_mean(self, low: float, high: float) -> Figure:
        """Return the mean loss to a layer, E[min(Z, high) - min(Z, low)]."""
        if high == math.inf:
            return self.stop_loss(low)
        return (self.limited(high) - self.limited(low)).positive

    def shortfall(self, level: float) -> Figure:
        """Return ES, which is VaR + E[(Z - VaR)+] / (1 - level)."""
        if self.mean.value == math.inf:
            return INFINITE
        var = self.quantile(level)
        if not math.isfinite(var.value):
            return var
        premium = self._premium_beside(var.value, var.value * (1 - level))
        # The formula is stationary in VaR, so an error there usually passes through only in part. Just below a heavy
        # atom, though, the formula is steep, and the error is magnified.
        slope = self._distance_from_level(var.value, level) / (1 - level)
        from_var = var.error * max(min(1.0, 4 * slope), slope)
        es = var.value + premium.value / (1 - level)
        error = premium.error / (1 - level) + from_var
        _, top = self.bounds
        return Figure(top if es - error <= top < es else es, error)

    def _distance_from_level(self, var: float, level: float) -> float:
        """Return a bound on how far the tail is from 1 - level, anywhere between a computed VaR and the true one."""
        tail = self.tail_so_far(var)
        return abs(tail.value - (1 - level)) + tail.error

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        """Return the stop-loss premium, when only the digits of its sum with `beside` are wanted."""
        return self.stop_loss(amount)
