"""The base class of the claim-count distributions (frequencies), and the catalogue in which their families register.

The methods know a count N mainly by its probability generating function E[z^N], with the transform of a claim as z.
Here such functions take u = 1 - z, which is called the drop. Transforms of claims are close to 1 where it matters, and
only their distance from 1 can be carried without losing digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from engine.core.parameters import Parameter, Range
from engine.errors import ModelError
from engine.model.catalogue import Catalogue
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed

# The largest mean number of claims that a study may have.
MAX_COUNT = 1e9
# The same for a mean that is drawn from a law. Its fourth power is still far within the range of floats.
MOST_DRAWN_COUNT = 1e40
# The most probabilities in a frequency that is held as a table.
MAX_TABLE = 100_000

FREQUENCIES = Catalogue(
    Parameter(
        "p0",
        "P(no claim)",
        Range(0, 1),
        help="Sets the probability of a year with no claim, and rescales the other probabilities (a zero-modified "
        "distribution). Enter 0 for a zero-truncated distribution.",
        absent="unchanged",
    ),
    Parameter(
        "at_least",
        "At least",
        Range(0, 10_000),
        help="The fewest claims that a year can have. Smaller counts are removed, and the other probabilities are "
        "rescaled.",
        kind="integer",
        absent="0",
    ),
)


@dataclass(frozen=True)
class Recurrence:
    """A recursion for the chance p(n) of n claims. With one a and one b it is Panjer's, and with more it is Sundt's.

    It says that p(n) is the sum over j >= 1 of (a_j + b_j / n) p(n - j), for every n above `start`. Below that, p is 0.
    """

    a: tuple[float, ...]
    b: tuple[float, ...]
    start: int = 0


class Frequency(ABC):
    """The law of the number of claims N in a year."""

    @property
    @abstractmethod
    def moments(self) -> Moments:
        """The first four moments of the count."""

    @abstractmethod
    def log_pgf_of_drop(self, u: Array) -> Array:
        """Return log E[z^N] at z = 1 - u, for real or complex u."""

    @abstractmethod
    def log_slope(self, u: Array) -> Array:
        """Return the logarithm of the derivative of E[z^N] in z, at z = 1 - u."""

    @abstractmethod
    def log_pmf(self, count: int) -> Array:
        """Return log P(N = k) for each k below `count`."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Return so many random counts."""

    @property
    def largest(self) -> float:
        """The largest possible count."""
        return math.inf

    @property
    def smallest(self) -> int:
        """The smallest possible count."""
        return 0

    @property
    def relative_error(self) -> float:
        """The relative error of the mean, where that can be more than rounding."""
        return 0.0

    @property
    def averaging_error(self) -> float:
        """The relative error of the tail, if the law is an average over uncertain parameters."""
        return 0.0

    @property
    def radius(self) -> float:
        """How far past z = 1 the generating function converges."""
        return math.inf

    def recurrence(self) -> Recurrence | None:
        """Return the recursion that the probabilities obey, or None if there is none."""
        return None

    def split(self, parts: int) -> Frequency | None:
        """Return the law of which this is a sum of `parts` independent copies, or None if the family has none."""
        return None

    def scaled(self, factor: float) -> Frequency:
        """Return the law of all the claims, if these are a random one in every `factor` of them."""
        raise ModelError(
            "when each claim has its own reporting threshold, the frequency must be Poisson or negative binomial",
            "family",
        )

    @limits_allowed
    def pmf(self, count: int) -> Array:
        """Return P(N = k) for each k below `count`."""
        return np.exp(self.log_pmf(count))

    @limits_allowed
    def pgf(self, u: float) -> float:
        """Return E[z^N] at z = 1 - u, which is the chance of no claim of a kind that has the chance u."""
        return float(np.exp(self.log_pgf_of_drop(np.asarray(min(u, 1.0)))))

    @limits_allowed
    def bound(self, chance: float, thinning: float = 1.0) -> int:
        """Return a count that is exceeded with at most this chance, if each claim counts with the chance `thinning`.

        It is the best of Chernoff's bounds P(N >= n) <= E[z^N] / z^n, over a range of z = 1 + excess.
        """
        excess = min(self.radius / thinning * 0.98, 1e6) * 2.0 ** -np.arange(0, 40, 0.5)
        counts = (self.log_pgf_of_drop(-thinning * excess) - math.log(chance)) / np.log1p(excess)
        return math.ceil(min(np.min(counts, where=np.isfinite(counts), initial=1e18), self.largest))
