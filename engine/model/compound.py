"""A year's total of one risk's claims, before anything is computed.

`Compound` is the collective risk model: a random number of independent claims with one law. It is one kind of
`ClaimSum`. The other is `Census`, the individual risk model, in which each life claims at most once.

A severity is made of atoms, which are amounts with a probability of their own, and of continuous pieces.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.model.frequency import Frequency
from engine.model.listing import atomic_years
from engine.model.moments import Moments, compound
from engine.model.severity import Severity
from engine.numerics import Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.panels import nodes
from engine.numerics.piecewise import Ramp

Member = tuple[float, Severity]  # a share of the claims, and their law
Transform = Callable[[Severity], Array]  # an integral over some claims, at each of some values of s

# The relative error that the special functions put in a survival function.
SPECIAL_FUNCTION_ERROR = 3e-13
# The claims that a bad year may have beyond the mean number. Each passes its own error on to the total.
_EXTRA_CLAIMS = 10
# The chance of passing a number of claims that counts as never reached.
_NEVER_REACHED = 1e-14
# The Gauss points on each panel of a severity in `Compound.points`.
_GAUSS_POINTS = 10


class ClaimSum(ABC):
    """The total Z of a year's claims, whose law is the same in every year.

    `severity` is the law of a claim that is picked at random from the claims of many years.

    The automatic method knows Z by its Laplace transform. The logarithm of that is the logarithm of the transform of a
    plain compound sum, which is called `uncorrected`, plus a `correction`. A `Compound` needs no correction.
    """

    severity: Severity

    @property
    @abstractmethod
    def moments(self) -> Moments:
        """The exact moments of the total."""

    @property
    @abstractmethod
    def claims(self) -> float:
        """The expected number of claims above zero."""

    @property
    @abstractmethod
    def count_range(self) -> tuple[float, float]:
        """The fewest claims that a year can have, and the most."""

    @property
    @abstractmethod
    def bottom(self) -> float:
        """The smallest possible total."""

    @property
    @abstractmethod
    def top(self) -> float:
        """The largest possible total, which may be infinite."""

    @property
    @abstractmethod
    def log_zero(self) -> float:
        """log P(Z = 0)."""

    @property
    @abstractmethod
    def most_of_each(self) -> Array:
        """The most claims that a year can have of each atom of the severity above zero."""

    @property
    @abstractmethod
    def collective(self) -> Compound:
        """A plain compound sum with the same expected claims, and no less spread."""

    @property
    @abstractmethod
    def occurrences(self) -> Compound:
        """A plain compound sum whose largest claim has the same law."""

    @property
    @abstractmethod
    def uncorrected(self) -> Compound:
        """The plain compound sum whose transform the `correction` turns into this sum's."""

    @abstractmethod
    def mapped(self, ramp: Ramp) -> ClaimSum:
        """Return the total of a function of each claim."""

    @abstractmethod
    def franchised(self, franchise: float) -> ClaimSum:
        """Return the total without the claims up to an amount."""

    @abstractmethod
    def atomic_years(self, reach: float, pairs: int, slope: bool = False) -> Atoms:
        """Return the totals up to `reach` of the years in which every claim is an atom, with their chances.

        At most so many `pairs` of amounts are added up. With `slope`, the list is of the other claims in a year that
        has one marked claim, which the derivative of the count's generating function describes.
        """

    def correction(self, s: Array, drop_of: Transform) -> Array | float:
        """Return the log transform less that of the uncorrected sum. `drop_of` integrates 1 - exp(-s x)."""
        return 0.0

    def weighted_correction(self, s: Array, drop_of: Transform, weighted_of: Transform) -> Array | float:
        """Return what the correction adds to a claim's E[X exp(-s X)], which `weighted_of` gives."""
        return 0.0

    @property
    def members(self) -> tuple[Member, ...]:
        """The kinds of claim in the uncorrected sum. There are several only where it pools several risks."""
        return ((1.0, self.uncorrected.severity),)

    @property
    def usual(self) -> ClaimSum:
        """The sum in a year in which any factor on amounts is at its mean. No such factor acts on this one."""
        return self

    @property
    def tail_index(self) -> float:
        """The order from which the moments of the total are infinite."""
        return min((piece.tail_index for piece in self.severity.pieces if self.claims), default=math.inf)

    @property
    def rounding(self) -> float:
        """The relative error that the laws of the count and of the claims can put in the tail of the total."""
        return SPECIAL_FUNCTION_ERROR + self.uncorrected.frequency.relative_error * (_EXTRA_CLAIMS + self.claims)

    @property
    def table_error(self) -> float:
        """The relative error from laws that are read off a table. A claim's errors keep the mean, so most cancel."""
        return self.severity.relative_error * (2 + math.sqrt(self.claims)) + self.uncorrected.frequency.averaging_error

    @cached_property
    def median_claim(self) -> float:
        """The median of the claims above zero."""
        return float(self.severity.isf(self.severity.positive_mass / 2))

    @cached_property
    def most_claims(self) -> int:
        """A number of claims above zero that is practically never exceeded."""
        return self.collective.frequency.bound(_NEVER_REACHED, self.severity.positive_mass)


@dataclass(frozen=True, eq=False)
class Compound(ClaimSum):
    """Z = X1 + ... + XN, where the count N has the law `frequency` and each claim X the law `severity`."""

    frequency: Frequency
    severity: Severity

    @cached_property
    def moments(self) -> Moments:
        return compound(self.frequency.moments, self.severity.moments)

    @property
    def claims(self) -> float:
        return self.frequency.moments.mean * self.severity.positive_mass

    @property
    def count_range(self) -> tuple[float, float]:
        return self.frequency.smallest, self.frequency.largest

    @property
    def bottom(self) -> float:
        return self.frequency.smallest * self.severity.bottom

    @property
    def top(self) -> float:
        return self.frequency.largest * self.severity.top if self.claims else 0.0

    @cached_property
    @limits_allowed
    def log_zero(self) -> float:
        return float(self.frequency.log_pgf_of_drop(np.asarray(self.severity.positive_mass)))

    @property
    def most_of_each(self) -> Array:
        return np.full(self.severity.atomic.amounts.size, math.inf)

    @property
    def collective(self) -> Compound:
        return self

    @property
    def occurrences(self) -> Compound:
        return self

    @property
    def uncorrected(self) -> Compound:
        return self

    def mapped(self, ramp: Ramp) -> Compound:
        return Compound(self.frequency, self.severity.mapped(ramp))

    def franchised(self, franchise: float) -> Compound:
        return Compound(self.frequency, self.severity.franchised(franchise)) if franchise else self

    def atomic_years(self, reach: float, pairs: int, slope: bool = False) -> Atoms:
        return atomic_years(self.frequency, self.severity, reach, pairs, slope)

    @cached_property
    @limits_allowed
    def points(self) -> tuple[Array, Array]:
        """Amounts and weights that integrate a smooth function against the severity."""
        edges = self.severity.edges
        x, weights = nodes(edges[:-1], edges[1:], _GAUSS_POINTS)
        # Scaled to each panel's exact mass, which an infinite density at its edge would otherwise spoil.
        weights *= np.minimum(self.severity.pdf(x), 1e300) + 1e-300
        panel_masses = -np.diff(self.severity.continuous.sf(edges))
        weights *= (panel_masses / (weights.sum(axis=1) + 5e-324))[:, None]
        return np.append(x, self.severity.amounts), np.append(np.nan_to_num(weights, posinf=0), self.severity.masses)
