"""The laws from which a risk's uncertain parameters are drawn, once a year.

A parameter is known by its place in the risk's table, such as ("severity", "sigma"). A law may be that of one
parameter, or of several that depend on each other, as those of a posterior do. Different laws are independent.

The methods average over a law by way of independent standard normal numbers, called scores, of which there is one for
each parameter. The law turns the scores into values. It may also give them a weight, if that makes the turning simpler.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engine.errors import ModelError, Place
from engine.model.severity import Severity
from engine.numerics import Array

# The most combinations of the pieces of a risk's laws. Each gets a rule of its own.
MAX_CASES = 200


class WeightedValues(NamedTuple):
    """Some `values`, with a row for each parameter and a column for each point, and the points' `weights`."""

    values: Array
    weights: Array


class GammaParameters(NamedTuple):
    """The parameters of a gamma law, whose mean is shape x scale."""

    shape: float
    scale: float


class ParameterLaw(ABC):
    """The joint law of the parameters at some `places`. `supports` has the lowest and the highest value of each."""

    places: tuple[Place, ...]
    supports: tuple[tuple[float, float], ...]

    @abstractmethod
    def at(self, scores: Array) -> WeightedValues:
        """Return the values at some scores, which have a row for each parameter and a column for each point.

        For standard normal scores and any function f, the mean of weight x f(values), divided by the mean of the
        weight, is the law's mean of f. The values and the weights must be smooth in the scores, since the quadrature
        gains its digits from that, and the weights should stay near each other for scores of up to 7 in size.
        """

    @abstractmethod
    def log_density(self, values: Array) -> Array:
        """Return the logarithm of the density, up to a constant, at values that are laid out as `at` gives them.

        It is minus infinity outside the law's support. It must hold however remote the values are, since it decides
        whether a moment of the loss is infinite.
        """

    @property
    def alternatives(self) -> WeightedValues | None:
        """All the values with their probabilities, if the law is discrete. The two methods above are then not used."""
        return None

    @property
    def cases(self) -> Sequence[tuple[float, tuple[ParameterLaw, ...]]]:
        """The law as a mixture: the probability of each case, with independent laws that are smooth or discrete.

        A law with gaps or corners has several, as has a posterior under such a prior. Its `at` then has jumps or
        corners, whose errors the null rules could miss.
        """
        return [(1.0, (self,))]

    @property
    def gamma(self) -> GammaParameters | None:
        """The law's parameters if it is a gamma law, which makes a Poisson count negative binomial."""
        return None


def cases_of(laws: Sequence[ParameterLaw]) -> list[tuple[float, list[ParameterLaw]]]:
    """Return every combination of the cases of some independent laws, each with its probability."""
    if (count := math.prod(len(law.cases) for law in laws)) > MAX_CASES:
        raise ModelError(
            f"the alternatives and ranges of the uncertain parameters make {count:,} combinations, but at most "
            f"{MAX_CASES} can be computed; use fewer alternatives or fewer uncertain parameters",
            "uncertain",
        )
    return [
        (math.prod(probability for probability, _ in chosen), [law for _, parts in chosen for law in parts])
        for chosen in itertools.product(*(law.cases for law in laws))
    ]


@dataclass(frozen=True, eq=False)
class UncertainParameters:
    """The independent `laws` of all a risk's uncertain parameters. Each is for the frequency or for the severity.

    Claims with thresholds of their own tie the two together: the smaller the claims, the more of them went unseen. The
    laws of the frequency then hold for one severity, and `unseen_factor` gives the number by which the
    expected count is multiplied under a severity.
    """

    laws: tuple[ParameterLaw, ...]
    unseen_factor: Callable[[Severity], float] | None = None

    def of(self, key: str) -> tuple[ParameterLaw, ...]:
        """Return the laws of the parameters under a key, which is "frequency" or "severity"."""
        return tuple(law for law in self.laws if law.places[0][0] == key)


NONE_UNCERTAIN = UncertainParameters(())
