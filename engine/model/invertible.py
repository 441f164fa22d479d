"""What the automatic method must know of a loss in order to invert its Laplace transform.

The method takes the heaviest atoms out of the transform, and inverts the rest by a Fourier series. So it needs the
transform, a list of the atoms, and some rough facts about the loss's size with which to place the series. The main
kinds of such a loss are `IndependentSum`, the `BandedTower` of a risk whose layers have annual terms, and the
`MixedSum` of one whose parameters are uncertain.

An atom is an amount that has a probability of its own. The drop of a claim X is 1 - E[exp(-s X)].
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from engine.core.lazy import cached_property
from engine.model.compound import ClaimSum, Compound, Transform
from engine.model.moments import Moments
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.atoms import Atoms

# From 1 minus the transform of each part's claim: the log transform of the loss, and then any coarser versions of it.
LogTransforms = Callable[[Sequence[Array]], list[Array]]


class InvertibleLoss(ABC):
    """A loss Z >= 0 whose transform is a known function of the transforms of the claims of some `parts`."""

    parts: tuple[ClaimSum, ...]
    moments: Moments
    bottom: float  # the smallest possible loss
    top: float  # the largest, which may be infinite
    log_zero: float  # log P(Z = 0)
    has_atoms: bool  # whether atoms above zero carry any weight
    has_density: bool
    unit: float | None  # the step of a lattice on which all the atoms lie, if there is one
    rounding: float  # the relative error that the laws of the counts and the claims can put in a tail
    table_error: float  # the same from claims that are read off a table

    probability_error = 0.0  # an absolute error in every probability
    zero_error = 0.0  # the absolute error in the chance of no loss
    cancelled = 0.0  # the size of the terms that cancel in 1 minus the transform
    # Whether the parts are only those of a typical year, so that the transform is no function of their claims' drops.
    parts_are_typical = False
    settled_terms = 2**13  # the length of series past which a transform that is itself approximate gets no better
    route = ""  # how the transform is found, for the description of the method, if there is anything to say

    @abstractmethod
    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        """Return the function that gives the log transform on the contour of a series with this period and length."""

    @abstractmethod
    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        """Return the atoms up to `reach`, or as many as can be found by adding up so many pairs of amounts."""

    @abstractmethod
    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        """Return, for each part's index, the heaviest sums of the other claims in years with one continuous claim."""

    @abstractmethod
    def log_sums(self, reach: float) -> float:
        """Return the logarithm of a bound on the number of atoms up to `reach` that have any weight."""

    @abstractmethod
    def may_ring(self, spacing: float) -> bool:
        """Return whether atoms can lie closer together than this, and so disturb a series that cannot resolve them."""

    @abstractmethod
    def rough_quantile(self, tail: float) -> float:
        """Return a first guess at the amount that is exceeded with this chance."""

    @property
    @abstractmethod
    def floor(self) -> tuple[float, float]:
        """An amount below which a chance of less than 1e-20 lies, and a distance over which that chance dies away."""

    @property
    @abstractmethod
    def ceiling(self) -> float:
        """An amount past which nothing adds to the first four moments."""

    @property
    @abstractmethod
    def largest_atom(self) -> float:
        """The largest atom of any one claim."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """The work of one term of the transform, as a multiple of that for one risk. It is a power of 2."""

    @property
    @abstractmethod
    def similar_sums(self) -> tuple[InvertibleLoss, ...]:
        """Independent sums whose claims cluster as this loss's do."""

    @property
    def is_sum_of_compounds(self) -> bool:
        """Whether the transform is simply the product of those of plain compound sums."""
        return False

    @cached_property
    def uncorrected(self) -> tuple[Compound, ...]:
        """For each part, the count and the claims that go into the transform."""
        return tuple(part.uncorrected for part in self.parts)

    @cached_property
    def log_atomic(self) -> float:
        """The logarithm of the chance that every claim is an atom or zero."""
        continuous_masses = (np.asarray(min(part.severity.continuous_mass, 1.0)) for part in self.uncorrected)
        return float(self.log_pgf_of_drop(continuous_masses))

    @property
    def plain(self) -> bool:
        """Whether no part has a correction."""
        return all(part.uncorrected is part for part in self.parts)

    @property
    def chance_of_loss(self) -> float:
        return -math.expm1(self.log_zero) + 0.0

    @property
    def discrete(self) -> bool:
        return not self.has_density

    def passed(self, amount: Array | float) -> Array:
        """Return whether each amount is at or past the largest possible loss."""
        return np.multiply(amount, TIE_RATIO) >= self.top

    def spans(self, amount: Array | float) -> Array:
        """Return whether each amount is within the range of the loss, where its tail is not surely 1 or 0."""
        return (self.bottom <= np.multiply(amount, TIE_RATIO)) & ~self.passed(amount)

    @limits_allowed
    def log_pgf_of_drop(self, drops: Iterable[Array]) -> Array:
        """Return the log transform of the sum of the uncorrected parts, from the drop of each part's claim."""
        logs = (part.uncorrected.frequency.log_pgf_of_drop(drop) for part, drop in zip(self.parts, drops, strict=True))
        return sum(logs, np.zeros(()))

    def correction(self, s: Array, drop_of: Transform) -> Array:
        """Return what the parts' corrections add to `log_pgf_of_drop` at each s. `drop_of` gives a claim's drop."""
        return np.broadcast_to(sum(part.correction(s, drop_of) for part in self.parts), s.shape)
