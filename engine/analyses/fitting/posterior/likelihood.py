"""What the posterior needs to know of some data: their likelihood, and when it alone makes a proper posterior.

A parameter with no prior is flat, or flat in its logarithm if it may be any positive number. The posterior is then
improper, which means that its integral is infinite, if there are too few claims or if the likelihood has a ridge. A
ridge is an endless path through the parameters along which the likelihood tends to a positive limit, because the family
tends to another family there. A proper prior on a parameter that runs away along the path mends it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import NamedTuple

from engine.core.parameters import Parameter
from engine.errors import Place
from engine.model.uncertain.priors import Prior
from engine.numerics import Array

Values = Mapping[str, Array]  # some parameters by name, as arrays that broadcast together

ANY_NUMBER = (-math.inf, math.inf)
ANY_POSITIVE = (0.0, math.inf)
ANY_CHANCE = (0.0, 1.0)


class Unknown(NamedTuple):
    """A parameter that the data tell of.

    `support` is its lowest and its highest value in mathematics, and `typical` is a value that suits the data.
    `is_logarithmic` says that with no prior it is flat in its logarithm.
    """

    parameter: Parameter
    support: tuple[float, float]
    typical: float
    is_logarithmic: bool


class Flaw(NamedTuple):
    """A reason why a posterior is improper. A prior on any one of the parameters with these `names` removes it."""

    names: tuple[str, ...]
    reason: str


class TailIndexes(NamedTuple):
    """The orders from which the `lower` and the `upper` tail of a law have no moments. A light tail's is infinite."""

    lower: float
    upper: float


class Likelihood(ABC):
    """The likelihood of the parameters of the distribution at a `place` in a risk's table.

    `unknowns` holds them by name, in the order in which they are drawn. `size` is the number of claims behind it.
    `divisors` names any parameters that only divide the claims in an exponent, and whose conjugate prior is therefore
    an inverse gamma law.
    """

    place: Place
    unknowns: dict[str, Unknown]
    size: float
    divisors: tuple[str, ...] = ()

    @abstractmethod
    def log(self, values: Values) -> Array:
        """Return the log-likelihood, up to a constant. NaN stands for minus infinity."""

    def flaws(self, flat: Collection[str]) -> list[Flaw]:
        """Return why the posterior is improper if the parameters with these names have no prior."""
        return []

    def tail_indexes(self, name: str, priors: Mapping[str, Prior], fixed: Values) -> TailIndexes | None:
        """Return the indexes of the tails of a parameter's posterior, if they cannot be measured from its density.

        Some parameters have smooth `priors`, some are `fixed`, and the rest are flat.
        """
        return None

    def bound(self, name: str, others: Values) -> Array | None:
        """Return the value below which a parameter gives the data no likelihood, if some `others` set one."""
        return None
