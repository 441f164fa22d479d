"""A year of a census from a few uniform numbers, as `strata` gives one of a compound sum.

Below the first corner of the terms only the lives' total matters. It is independent of the other lives, and is read off
a table. The others are drawn one by one, from the top, so that a small uniform number again means a bad year.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain, repeat

import numpy as np

from engine.methods import fft
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.factors import Factor
from engine.numerics import TIE, Array
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.strata import BERNSTEIN, MOST_LARGE, Quantiles, table_row
from engine.solvers.solver import Declined

_EVEN = 12  # large claims that get coordinates of their own; any further ones are random
_POINTS = 2**20  # of the table at most


class LargeLives:
    factors: Sequence[Factor] = ()
    cuts_claims = False

    def __init__(self, census: Census, ramps: Sequence[Ramp]) -> None:
        self._census, self._ramps = census, ramps
        self._large = census.amounts > [*sum(ramps, Ramp()).corners, math.inf][1] * TIE
        if census.counts @ (census.chances * self._large) > MOST_LARGE:
            raise Declined("would have to draw too many large claims one by one")
        self._small, self.blur = _tabulated(Census.of(census.amounts * ~self._large, census.chances, census.counts))
        self.least_powers = np.ones(1 + _EVEN)

    def cut_off(self, ramp: Ramp) -> float:
        return 0.0

    def draw(
        self, uniforms: Iterator[Array], rng: np.random.Generator, factors: dict[Factor, Array]
    ) -> dict[Ramp, Array]:
        small = self._small.read(np.zeros(1), next(uniforms))
        totals = {ramp: ramp.slope(0.0) * small for ramp in self._ramps}
        even = [-np.log1p(-next(uniforms)) for _ in range(_EVEN)]
        steps = chain(even, map(rng.standard_exponential, repeat(small.size)))
        for years, claims in self._census.from_the_top(self._large, lambda years: next(steps)[years], small.size):
            for ramp, total in totals.items():
                total[years] += ramp.in_binary(claims)
        return totals


def _tabulated(lives: ClaimSum) -> tuple[Quantiles, float]:
    """Their total, and how far off in money that may be."""
    if not lives.claims:
        return Quantiles([table_row(np.zeros(1), np.ones(1))]), 0.0
    moments, reach, unit = lives.moments, BERNSTEIN * lives.severity.top / 3, lives.severity.unit or 0.0
    reach = moments.mean + reach + math.sqrt(reach * reach + 2 * BERNSTEIN * moments.variance)
    exact = (reach := min(reach, 1.01 * lives.top)) < (_POINTS - 2) * unit
    step, points = (unit, int(reach / unit) + 2) if exact else (reach / _POINTS, _POINTS)
    masses = fft.transform(lives, step, 2 ** points.bit_length(), "mean_preserving", tilt=0.0).masses
    table = Quantiles([table_row(step * np.arange(masses.size), np.maximum(masses, 0))])
    return table, 0.0 if exact else step * (1 + 2 * math.sqrt(lives.claims))
