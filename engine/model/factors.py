"""Shared factors, which make risks depend on each other, and how they are read from a study.

A factor is a gamma variable G with mean 1 that is drawn once a year, such as the state of the economy. It scales either
the expected claim counts or the claim amounts of every risk that puts a weight w on it. That risk's multiplier is 1 -
sum of w + sum of w G, over its factors of that kind.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from engine.core.parameters import Parameter, Range, as_table, read
from engine.errors import ModelError, quoted, unknown, within
from engine.numerics import Array
from engine.numerics.decimals import difference

# The most factors that a study may have.
MAX_FACTORS = 50
FACTOR_NAME = Parameter("name", "Factor", kind="text")
CV = Parameter(
    "cv",
    "CV",
    Range(0, 10),
    0.3,
    "The factor's coefficient of variation. A factor has a mean of 1, so this is also its standard deviation.",
)
ACTS_ON = Parameter(
    "acts_on", "Acts on", kind="choice", absent="counts", default="counts", choices=("counts", "amounts")
)
WEIGHT = Parameter("weight", "Weight", Range(0, 1), absent="0", default=0.0)

# A factor whose cv is no more than this affects no figure, and is ignored.
_NEGLIGIBLE_CV = 1e-7
# The least value that a factor is given. It keeps amounts within the range of floats.
LEAST_VALUE = 1e-30
# How far weights that were meant to add up to 1 may exceed it.
_WEIGHT_ROUNDING = 1e-9


@dataclass(frozen=True)
class Factor:
    """A gamma variable with mean 1 and the coefficient of variation `cv`. It `acts_on` "counts" or "amounts"."""

    name: str
    cv: float
    acts_on: str

    @property
    def shape(self) -> float:
        return self.cv**-2

    def tail(self, values: Array) -> Array:
        """Return the chance that the factor exceeds each value."""
        return special.gammaincc(self.shape, self.shape * np.maximum(values, 0))

    def at(self, scores: Array | float) -> Array:
        """Return the factor's quantiles at the same levels as some standard normal scores."""
        chances = special.ndtr(-np.abs(scores))  # of the nearer tail, which keeps its digits
        low, high = special.gammaincinv(self.shape, chances), special.gammainccinv(self.shape, chances)
        return np.maximum(np.where(np.less(scores, 0), low, high) / self.shape, LEAST_VALUE)


class FactorDraws(dict[Factor, Array]):
    """Each factor's values in so many simulated years. A factor that has not been set is drawn when first asked for."""

    def __init__(self, rng: np.random.Generator, years: int) -> None:
        super().__init__()
        self._rng = rng
        self._years = years

    def __missing__(self, factor: Factor) -> Array:
        return self.setdefault(factor, self._rng.gamma(factor.shape, 1 / factor.shape, self._years))


@dataclass(frozen=True)
class Multiplier:
    """The random number 1 - sum of w + sum of w G. Each of its `weights` is a factor G with a risk's weight w on it."""

    weights: tuple[tuple[Factor, float], ...] = ()

    @property
    def steady(self) -> float:
        """The part that no factor moves, 1 - sum of w."""
        return max(float(difference(1.0, math.fsum(weight for _, weight in self.weights))), 0.0)

    def given(self, values: dict[Factor, Array]) -> Array:
        """Return the multiplier in each year, from each factor's values in those years."""
        return sum((weight * values[factor] for factor, weight in self.weights), np.asarray(self.steady))


def read_factors(tables: Any) -> tuple[Factor, ...]:
    """Return the factors in a study's [[factor]] tables. Their names must differ, and only one may act on amounts."""
    if not isinstance(tables, tuple):
        raise ModelError("each shared factor must start with the line [[factor]], with double brackets")
    if len(tables) > MAX_FACTORS:
        raise ModelError(f"there are {len(tables):,} shared factors, but a study can have at most {MAX_FACTORS}")
    factors: list[Factor] = []
    for index, table in enumerate(tables):
        with within(index):
            factor = Factor(**read(table, [FACTOR_NAME, CV, ACTS_ON]))
            if not factor.name.strip():
                raise ModelError("is empty", "name")
            if any(other.name == factor.name for other in factors):
                raise ModelError(
                    f"another factor is already named {quoted(factor.name)}; choose a different name", "name"
                )
            for other in factors:
                if other.acts_on == factor.acts_on == "amounts":
                    raise ModelError(
                        f"only one shared factor can act on claim amounts, and {quoted(other.name)} already does; "
                        "make this factor act on claim counts, or remove it",
                        "acts_on",
                    )
        factors.append(factor)
    return tuple(factors)


def read_weights(table: Any, factors: Sequence[Factor]) -> tuple[Multiplier, Multiplier]:
    """Return a risk's multipliers of its count and of its amounts, from its table of weights by factor name."""
    known = {factor.name: factor for factor in factors}
    weights = []
    for name, weight in as_table(table).items():
        if name not in known:
            raise ModelError(unknown("factor", name, known))
        with within(name):
            weights.append((known[name], WEIGHT.check(weight)))
    return _multiplier(weights, "counts"), _multiplier(weights, "amounts")


def _multiplier(weights: Iterable[tuple[Factor, float]], kind: str) -> Multiplier:
    """Return the multiplier from the weights on the factors that act on this kind of thing."""
    of_kind = [(factor, weight) for factor, weight in weights if factor.acts_on == kind and weight]
    total = math.fsum(weight for _, weight in of_kind)
    if total > 1 + _WEIGHT_ROUNDING:
        last_factor, _ = of_kind[-1]
        cause = (
            f"this risk's weights add up to {total:.10g} across the shared factors on claim {kind}; lower the weights "
            "so that they add up to 1 or less"
        )
        raise ModelError(cause, last_factor.name)
    scale = max(total, 1.0)
    return Multiplier(tuple((factor, weight / scale) for factor, weight in of_kind if factor.cv > _NEGLIGIBLE_CV))
