"""What a claim-count distribution provides, and the catalogue in which frequencies register.

Generating functions take u = 1 - z. Transforms of claims are close to 1 where it matters, and only their
distance from 1 can be carried without losing digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from engine.core.parameters import Parameter, Range
from engine.model.catalogue import Catalogue
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed

MAX_COUNT = 1e9
MAX_TABLE = 100_000

FREQUENCIES = Catalogue(
    Parameter("p0", "P(no claim)", Range(0, 1), help="Zero-modified; 0 is zero-truncated.", absent="unchanged"),
    Parameter("at_least", "At least", Range(0, 10_000), help="Truncated below this count.", kind="integer", absent="0"),
)


@dataclass(frozen=True)
class Recurrence:
    """p(n) = sum over j of (a_j + b_j / n) p(n - j), for every n above `start`, with p = 0 below `start`."""

    a: tuple[float, ...]
    b: tuple[float, ...]
    start: int = 0


class Frequency(ABC):
    """The law of the number of claims."""

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @abstractmethod
    def log_pgf(self, u: Array) -> Array:
        """log E[z^N] at z = 1 - u, for real or complex u."""

    @abstractmethod
    def log_slope(self, u: Array) -> Array:
        """The logarithm of the derivative of E[z^N] at z = 1 - u."""

    @abstractmethod
    def log_pmf(self, count: int) -> Array:
        """log P(N = k) for k below count."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Array: ...

    @property
    def largest(self) -> float:
        """The largest possible count."""
        return math.inf

    @property
    def smallest(self) -> int:
        return 0

    @property
    def doubt(self) -> float:
        """The relative error of its mean, if that can be more than rounding."""
        return 0.0

    @property
    def radius(self) -> float:
        """How far past z = 1 the generating function converges."""
        return math.inf

    def recurrence(self) -> Recurrence | None:
        """The recursion that the probabilities obey, if there is one."""
        return None

    def split(self, parts: int) -> Frequency | None:
        """The law of which this is a sum of `parts` independent copies, if it stays in the family."""
        return None

    @limits_allowed
    def pmf(self, count: int) -> Array:
        return np.exp(self.log_pmf(count))

    @limits_allowed
    def pgf(self, u: float) -> float:
        return float(np.exp(self.log_pgf(np.asarray(min(u, 1.0)))))

    @limits_allowed
    def bound(self, chance: float, thinning: float = 1.0) -> int:
        """A count that is exceeded with at most this chance (Chernoff), if each claim is kept with `thinning`."""
        excess = min(self.radius / thinning * 0.98, 1e6) * 2.0 ** -np.arange(0, 40, 0.5)
        counts = (self.log_pgf(-thinning * excess) - math.log(chance)) / np.log1p(excess)
        return math.ceil(min(np.min(counts, where=np.isfinite(counts), initial=1e18), self.largest))
