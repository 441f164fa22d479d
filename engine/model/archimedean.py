"""The Gumbel, Clayton and Frank copulas, each of which joins any number of risks with one parameter, theta.

They are Archimedean: C(u_1, ..., u_n) = psi(phi(u_1) + ... + phi(u_n)), where the generator phi falls from infinity to
0 and psi is its inverse. Each psi here is the Laplace transform of a positive random variable V, called the frailty.
Given V the risks are independent (Marshall and Olkin, 1988), and each one's rank U has

    P(U <= u | V) = exp(-V phi(u)).

    Family    phi(u)                                             V                    Kendall's tau
    Gumbel    (-ln u)^theta                                      stable, 1 / theta    1 - 1 / theta
    Clayton   (u^-theta - 1) / theta                             gamma with mean 1    theta / (theta + 2)
    Frank     -ln((1 - exp(-theta u)) / (1 - exp(-theta)))       logarithmic          from Debye's function

Gumbel's copula joins high ranks most closely, Clayton's low ranks, and Frank's neither. A flipped copula has 1 - U in
place of each U, which swaps its tails.

V and phi span hundreds of orders of magnitude, so only their logarithms are used. With E an exponential variable of
the risk's own, phi(U) = E / V. So a risk's rank rises with ln V - ln E, or with minus that if the copula is flipped.
That sum is called the risk's `position` here.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from engine.model.frailty import LogFrailty, log_gamma, log_logarithmic, log_stable
from engine.numerics import Array, limits_allowed
from engine.numerics.roots import root

# A smaller Kendall's tau is taken for independence. It changes no figure's digits, and its frailty is lost in rounding.
_NEGLIGIBLE_TAU = 1e-12
# Below this theta, the closed form of Frank's tau loses more digits than its series does.
_FRANK_SERIES_BELOW = 0.1
# Below this y, ln(ln(1 + e^y)) is y to within rounding.
_TINY_EXPONENT = -36.0


@dataclass(frozen=True)
class Archimedean(ABC):
    """A copula of one of the families. It is independence at the `least_theta`, and comonotonicity at infinity."""

    theta: float
    flipped: bool = False

    least_theta: ClassVar[float] = 0.0
    # The tail in which the risks stay dependent however far out, before any flip: 1 is the upper, and 0 is neither.
    _dependent_tail: ClassVar[int] = 0

    @property
    @abstractmethod
    def tau(self) -> float:
        """Kendall's tau of any two of the risks."""

    @staticmethod
    @abstractmethod
    def theta_for(tau: float) -> float:
        """Return the theta that gives a Kendall's tau, which is at least 0 and below 1."""

    @abstractmethod
    def log_frailty(self) -> LogFrailty:
        """Return the distribution of ln V."""

    @abstractmethod
    def _log_generator(self, scores: Array) -> Array:
        """Return ln phi(u) at the ranks u that have these normal scores."""

    @abstractmethod
    def _diagonal(self, u: float) -> float:
        """Return C(u, u) for two risks."""

    @property
    def is_independent(self) -> bool:
        return self.tau < _NEGLIGIBLE_TAU

    @property
    def is_comonotonic(self) -> bool:
        return self.theta == math.inf

    @property
    def sign(self) -> int:
        """The sign with which ln V enters a risk's position."""
        return -1 if self.flipped else 1

    @property
    def closest_tail(self) -> int:
        """1 if the risks are joined most closely at high ranks, -1 if at low ranks, and 0 if at neither."""
        return self.sign * self._dependent_tail

    @limits_allowed
    def position_at(self, scores: Array) -> Array:
        """Return the position at which a risk has the rank of each of these normal scores."""
        return -self.sign * self._log_generator(self.sign * scores)

    @limits_allowed
    def own_part_at(self, scores: Array) -> Array:
        """Return the quantiles of a risk's own part of its position, at the ranks of these normal scores."""
        return -self.sign * np.log(-special.log_ndtr(self.sign * scores))

    @limits_allowed
    def own_part_exceeds(self, gaps: Array) -> Array:
        """Return the chance that a risk's own part of its position exceeds each of these values."""
        return np.exp(-np.exp(gaps)) if self.flipped else -np.expm1(-np.exp(-gaps))

    def both_exceed(self, chance: float) -> float:
        """Return the chance that two risks both pass the rank that each of them passes with this chance."""
        return self._diagonal(chance) if self.flipped else 2 * chance - 1 + self._diagonal(1 - chance)


class Gumbel(Archimedean):
    least_theta = 1.0
    _dependent_tail = 1

    @property
    def tau(self) -> float:
        return 1 - 1 / self.theta

    @staticmethod
    def theta_for(tau: float) -> float:
        return 1 / (1 - tau)

    def log_frailty(self) -> LogFrailty:
        return log_stable(self.theta)

    def _log_generator(self, scores: Array) -> Array:
        return self.theta * np.log(-special.log_ndtr(scores))

    def _diagonal(self, u: float) -> float:
        return math.pow(u, 2 ** (1 / self.theta))


class Clayton(Archimedean):
    _dependent_tail = -1

    @property
    def tau(self) -> float:
        return 1.0 if self.is_comonotonic else self.theta / (self.theta + 2)

    @staticmethod
    def theta_for(tau: float) -> float:
        return 2 * tau / (1 - tau)

    def log_frailty(self) -> LogFrailty:
        return log_gamma(self.theta)

    def _log_generator(self, scores: Array) -> Array:
        exponent = -self.theta * special.log_ndtr(scores)
        return exponent + np.log(-np.expm1(-exponent) / self.theta)

    def _diagonal(self, u: float) -> float:
        return u * math.exp(-math.log1p(-math.expm1(self.theta * math.log(u))) / self.theta)


class Frank(Archimedean):
    @property
    def tau(self) -> float:
        theta = self.theta
        if self.is_comonotonic:
            return 1.0
        if theta < _FRANK_SERIES_BELOW:
            return theta / 9 - theta**3 / 900 + theta**5 / 52920 - theta**7 / 2721600
        # The integral of t / (e^t - 1) from 0 to theta, by the dilogarithm.
        p = -math.expm1(-theta)
        integral = math.pi**2 / 6 + theta * math.log(p) - float(special.spence(p))
        return 1 - 4 / theta * (1 - integral / theta)

    @staticmethod
    def theta_for(tau: float) -> float:
        return root(lambda theta: Frank(theta).tau - tau, 8 * tau, 10 * tau / (1 - tau)) if tau else 0.0

    def log_frailty(self) -> LogFrailty:
        return log_logarithmic(self.theta)

    def _log_generator(self, scores: Array) -> Array:
        """It uses phi = ln(1 + e^y), which keeps its digits at both ends."""
        below = self.theta * special.ndtr(scores)
        above = self.theta * special.ndtr(-scores)
        y = np.log(np.expm1(-above) / np.expm1(-below)) - below
        return np.where(y < _TINY_EXPONENT, y, np.log(np.logaddexp(0, y)))

    def _diagonal(self, u: float) -> float:
        theta = self.theta
        return u - math.log1p(-math.expm1(-theta * u) * math.expm1(-theta * (1 - u)) / math.expm1(-theta)) / theta


FAMILIES: dict[str, type[Archimedean]] = {"gumbel": Gumbel, "clayton": Clayton, "frank": Frank}
