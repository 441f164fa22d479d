"""Shared factors: gamma variables with mean 1, drawn once a year, which scale risks' counts or their amounts."""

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

MAX_FACTORS = 50
FACTOR_NAME = Parameter("name", "Factor", kind="text")
CV = Parameter("cv", "cv", Range(0, 10), 0.3, "Its standard deviation, since its mean is 1.")
ACTS_ON = Parameter(
    "acts_on", "Acts on", kind="choice", absent="counts", default="counts", choices=("counts", "amounts")
)
WEIGHT = Parameter("weight", "Weight", Range(0, 1), absent="0", default=0.0)

_STEADY = 1e-7  # a cv that no figure can feel
LEAST_VALUE = 1e-30  # of a factor: it keeps amounts within the range of floats
_ROUNDING = 1e-9  # of weights that were meant to add up to 1


@dataclass(frozen=True)
class Factor:
    name: str
    cv: float
    acts_on: str

    @property
    def shape(self) -> float:
        return self.cv**-2

    def tail(self, values: Array) -> Array:
        return special.gammaincc(self.shape, self.shape * np.maximum(values, 0))

    def at(self, scores: Array | float) -> Array:
        """Its values at the ranks of some normal scores."""
        chances = special.ndtr(-np.abs(scores))
        low, high = special.gammaincinv(self.shape, chances), special.gammainccinv(self.shape, chances)
        return np.maximum(np.where(np.less(scores, 0), low, high) / self.shape, LEAST_VALUE)


class FactorDraws(dict[Factor, Array]):
    """Each factor's value in so many years. One that is not given is drawn when it is first asked for."""

    def __init__(self, rng: np.random.Generator, years: int) -> None:
        super().__init__()
        self._rng, self._years = rng, years

    def __missing__(self, factor: Factor) -> Array:
        return self.setdefault(factor, self._rng.gamma(factor.shape, 1 / factor.shape, self._years))


@dataclass(frozen=True)
class Multiplier:
    """1 - sum of w + sum of w G, over the factors G of one kind and a risk's `weights` w on them."""

    weights: tuple[tuple[Factor, float], ...] = ()

    @property
    def steady(self) -> float:
        return max(float(difference(1.0, math.fsum(weight for _, weight in self.weights))), 0.0)

    def given(self, values: dict[Factor, Array]) -> Array:
        return sum((weight * values[factor] for factor, weight in self.weights), np.asarray(self.steady))


def read_factors(tables: Any) -> tuple[Factor, ...]:
    if not isinstance(tables, tuple):
        raise ModelError("must be written [[factor]], with double brackets")
    if len(tables) > MAX_FACTORS:
        raise ModelError(f"there are {len(tables):,} factors; the limit is {MAX_FACTORS}")
    factors: list[Factor] = []
    for index, table in enumerate(tables):
        with within(index):
            factor = Factor(**read(table, [FACTOR_NAME, CV, ACTS_ON]))
            if not factor.name.strip() or factor.name in (other.name for other in factors):
                raise ModelError(f"{quoted(factor.name)} is taken" if factor.name.strip() else "is empty", "name")
            if other := next((x for x in factors if x.acts_on == factor.acts_on == "amounts"), None):
                raise ModelError(f"only one factor can act on amounts, and {quoted(other.name)} does", "acts_on")
        factors.append(factor)
    return tuple(factors)


def read_weights(table: Any, factors: Sequence[Factor]) -> tuple[Multiplier, Multiplier]:
    """A risk's multipliers of its count and of its amounts."""
    known, weights = {factor.name: factor for factor in factors}, []
    for name, weight in as_table(table).items():
        if name not in known:
            raise ModelError(unknown("factor", name, known))
        with within(name):
            weights.append((known[name], WEIGHT.check(weight)))
    return _multiplier(weights, "counts"), _multiplier(weights, "amounts")


def _multiplier(weights: Iterable[tuple[Factor, float]], kind: str) -> Multiplier:
    own = [(factor, weight) for factor, weight in weights if factor.acts_on == kind and weight]
    if (total := math.fsum(weight for _, weight in own)) > 1 + _ROUNDING:
        raise ModelError(
            f"the weights on factors of {kind} add up to {total:.10g}, and may be 1 at most", own[-1][0].name
        )
    return Multiplier(tuple((factor, weight / max(total, 1.0)) for factor, weight in own if factor.cv > _STEADY))
