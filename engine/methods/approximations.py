"""Closed-form approximations (Shevchenko, 2010, section 9)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, UNKNOWN, Figure, number_text
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.methods.request import Request
from engine.model.compound import ClaimSum
from engine.numerics import Array, limits_allowed


def needs(order: int) -> Callable[[ClaimSum], str | None]:
    """The check that the moments up to this order are usable."""

    def obstacle(compound: ClaimSum) -> str | None:
        for name, value in zip(("mean", "variance", "skewness")[:order], compound.moments.cumulants, strict=False):
            if value == math.inf:
                needed = ("mean", "mean and variance", "mean, variance and skewness")[order - 1]
                return f"it needs the {needed}, and the {name} of this model is infinite"
        if order > 1 and compound.moments.variance == 0:
            return "it needs a variance above zero"
        return "it needs a skewness above zero" if order == 3 and compound.moments.skewness < 1e-7 else None

    return obstacle


def _bell(y: Array | float) -> Array:
    return np.exp(-np.square(y) / 2) / math.sqrt(2 * math.pi)


class Approximation(LossDistribution):
    """A distribution in closed form."""

    label: str

    def __init__(self, request: Request) -> None:
        self.compound, self.moments = request.compound.collective, request.compound.moments

    def describe(self) -> str:
        return f"{self.label} approximation"

    def notes(self) -> list[str]:
        return ["This is an approximation. Each error shown is its distance from the automatic answer."]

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

    def sf(self, x: Array) -> Array:
        raise NotImplementedError

    def excess(self, amount: float) -> float:
        raise NotImplementedError


class Normal(Approximation):
    """mean + sd (Y + c (Y^2 - 1)) with Y standard normal, and c = 0."""

    label = "Normal"
    bend = 0.0

    def quantile(self, level: float) -> Figure:
        y = max(float(special.ndtri(level)), self._turn)
        return Figure(self.moments.mean + self.moments.sd * (y + self.bend * (y * y - 1)), math.nan)

    def sf(self, x: Array) -> Array:
        y = self._score(x)
        return np.where(y <= self._turn, 1.0, special.ndtr(-y))

    def excess(self, amount: float) -> float:
        y = max(float(self._score(np.asarray(amount))), self._turn)
        above = self.moments.sd * _bell(y) * (1 + self.bend * y) - (amount - self.moments.mean) * special.ndtr(-y)
        lowest = self.moments.mean - self.moments.sd * (self.bend + 0.25 / self.bend) if self.bend else -math.inf
        return float(above + max(lowest - amount, 0) * special.ndtr(self._turn))

    @property
    def _turn(self) -> float:
        """The score below which the parabola would fold back; the mass there is put on its lowest point."""
        return -0.5 / self.bend if self.bend else -math.inf

    def _score(self, x: Array) -> Array:
        w = (x - self.moments.mean) / self.moments.sd + self.bend
        return 2 * w / (1 + np.sqrt(np.maximum(1 + 4 * self.bend * w, 0)))


class NormalPower(Normal):
    """The same with c a sixth of the skewness."""

    label = "Normal power"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.bend = self.moments.skewness / 6


class TranslatedGamma(Approximation):
    """A shifted gamma with the model's first three moments."""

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
        upper = special.gammaincc([self.shape + 1, self.shape], max(y, 0))
        return float(self.scale * (self.shape * upper[0] - y * upper[1]))


class SingleLoss(Approximation):
    """P(Z > z) = E[N] P(X > z): a bad year is one large claim."""

    label = "Single-loss"
    shift = 0.0

    def quantile(self, level: float) -> Figure:
        chance = (1 - level) / self._count if self._count else 1.0
        return Figure(max(float(self.compound.severity.isf(chance)) + self.shift, 0) if chance < 1 else 0.0, math.nan)

    def sf(self, x: Array) -> Array:
        return np.minimum(self._count * self.compound.severity.sf(x - self.shift), 1.0)

    def excess(self, amount: float) -> float:
        start = float(self.compound.severity.isf(1 / self._count)) if self._count > 1 else 0.0
        x = amount - self.shift
        return max(start - x, 0.0) * min(self._count, 1) + self._count * float(
            self.compound.severity.excess(max(x, start))
        )

    @property
    def _count(self) -> float:
        return self.compound.frequency.moments.mean


class CorrectedSingleLoss(SingleLoss):
    """The same, moved by the mean of the other claims, (E[N] - 1) E[X]."""

    label = "Mean-corrected single-loss"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.shift = (self._count - 1) * self.compound.severity.moments.mean if self._count else 0.0
