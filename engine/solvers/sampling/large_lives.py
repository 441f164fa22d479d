"""A census's totals for a year from a few uniform numbers, as `Strata` gives those of a compound sum.

A census is a list of lives, each of which claims its own amount at most once. `ClaimYears` needs the year's totals of
some piecewise-linear functions of each claim, such as what each layer pays. A life is large if its amount is past the
first corner of any function. Every function is straight below that, so of the small lives only their total matters. It
is independent of the large lives, and is read off a table. The large lives that claim are drawn one by one, from the
largest down. A small uniform number always means a bad year.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.methods import fft
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.factors import Factor
from engine.numerics import TIE_RATIO, Array
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.quantile_rows import QuantileRow, QuantileRows
from engine.solvers.sampling.strata import MOST_LARGE_CLAIMS
from engine.solvers.sampling.sum_tables import bernstein_bound
from engine.solvers.solver import Declined

# So many of a year's largest claims get coordinates of their own. Any further ones are random.
_CLAIMS_WITH_COORDINATES = 12
# The most lattice points over the range of the small lives' total. More would take longer, and round it less.
_MOST_POINTS = 2**20
# About this share of the points that have a large claim have a second one, unless that needs a power above 3.
_SHARE_WITH_SECOND_CLAIM = 0.05


class LargeLives:
    """The tables from which to draw the year's totals of some `ramps`, or functions, of the claims of a `census`.

    It has the members of `Strata`. No factor acts on a census, no claim is cut off, and no coordinate need be favoured.
    `absolute_error` is how far off in money the small lives' total may be.
    """

    factors: Sequence[Factor] = ()
    cuts_claims = False

    def __init__(self, census: Census, ramps: Sequence[Ramp]) -> None:
        self._census = census
        self._ramps = ramps
        corners = sum(ramps, Ramp()).corners
        first_corner = corners[1] if len(corners) > 1 else math.inf
        self._is_large = census.amounts > first_corner * TIE_RATIO
        self.large_rate = float(census.counts @ (census.chances * self._is_large))
        if self.large_rate > MOST_LARGE_CLAIMS:
            raise Declined("this method would have to simulate too many large claims one by one")
        small_lives = Census.of(np.where(self._is_large, 0.0, census.amounts), census.chances, census.counts)
        row, self.absolute_error = _row_of_total(small_lives)
        self._small_total = QuantileRows([row])
        self.least_powers = np.ones(1 + _CLAIMS_WITH_COORDINATES)
        if self.large_rate:  # the third coordinate draws a second claim, which a trial would not see if it is rare
            self.least_powers[2] = np.clip(math.log(self.large_rate) / math.log(_SHARE_WITH_SECOND_CLAIM), 1, 3)

    def cut_off(self, ramp: Ramp) -> float:
        return 0.0

    def draw(
        self, uniforms: Iterator[Array], rng: np.random.Generator, factors: dict[Factor, Array]
    ) -> dict[Ramp, Array]:
        """Return each ramp's total in some years. `uniforms` yields one coordinate at a time."""
        for_largest = next(uniforms)
        small_total = self._small_total.read(np.zeros(1), next(uniforms))
        totals = {ramp: ramp.slope(0.0) * small_total for ramp in self._ramps}
        for_claims = [for_largest, *(next(uniforms) for _ in range(_CLAIMS_WITH_COORDINATES - 1))]
        first_steps = (-np.log1p(-uniform) for uniform in for_claims)

        def step_to_next_claim(years: Array) -> Array:
            """Return a standard exponential number for each of these years."""
            steps = next(first_steps, None)
            if steps is None:
                steps = rng.standard_exponential(small_total.size)
            return steps[years]

        for years, claims in self._census.from_the_top(self._is_large, step_to_next_claim, small_total.size):
            for ramp, total in totals.items():
                total[years] += ramp.in_binary(claims)
        return totals


def _row_of_total(lives: ClaimSum) -> tuple[QuantileRow, float]:
    """Return the distribution of the total of some lives, and how far off in money it may be."""
    if not lives.claims:
        return QuantileRow.of_zero(), 0.0
    reach = min(bernstein_bound(lives.moments.mean, lives.moments.variance, lives.severity.top), 1.01 * lives.top)
    unit = lives.severity.unit
    if unit and reach < (_MOST_POINTS - 2) * unit:
        step = unit
        points = int(reach / unit) + 2
        error = 0.0
    else:
        step = reach / _MOST_POINTS
        points = _MOST_POINTS
        error = step * (1 + 2 * math.sqrt(lives.claims))
    masses = fft.transform(lives, step, 2 ** points.bit_length(), "mean_preserving", tilt=0.0).masses
    return QuantileRow.of_atoms(step * np.arange(masses.size), np.maximum(masses, 0)), error
