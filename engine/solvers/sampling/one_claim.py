"""A year of a total that is exactly one claim, such as a risk's annual total, from one uniform number.

The number is the chance that the claim is exceeded, so a small one means a bad year. The claim is read off a table of
its quantiles. The members are those of `Strata`, which would take nine or more numbers for the same year.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from engine.model.compound import Compound
from engine.model.factors import Factor
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.large_claims import large_claim_table

# A tail is heavy if the claim of 1 year in a million is so many times as far above the median as that of 1 in 100. The
# ratio is 2 for a normal law, 3.4 for an exponential, and 12 for a lognormal with sigma 1.
_HEAVY_TAIL_RATIO = 5.0


class OneClaim:
    """The table from which to draw some `ramps`, or functions, of the one claim of a `total`.

    The claim is cut off at a cap, which is passed in about the share `cut_off_chance` of the years.
    """

    factors: Sequence[Factor] = ()
    absolute_error = 0.0

    @limits_allowed
    def __init__(self, total: Compound, ramps: Sequence[Ramp], cut_off_chance: float) -> None:
        self._total = total
        self._ramps = ramps
        severity = total.severity
        self._chance = float(severity.sf(0.0))  # of a claim above zero
        self._claims, self._cap = large_claim_table(severity, 0.0, cut_off_chance)
        self.cuts_claims = self._cap * TIE_RATIO < severity.top

        # A trial of the sampler may miss the rare huge claim that makes ES.
        power = 1.0
        if self._chance:
            median, bad, worst = severity.isf(self._chance * np.array([0.5, 1e-2, 1e-6]))
            is_heavy = worst - median > _HEAVY_TAIL_RATIO * (bad - median)
            power = 2.0 if is_heavy else 1.0
        self.least_powers = np.array([power])
        self.large_rate = self._chance

    def cut_off(self, ramp: Ramp) -> float:
        """Return what the cap takes from the mean of one of the ramps."""
        return self._total.mapped(ramp.above(self._cap)).moments.mean

    @limits_allowed
    def draw(
        self, uniforms: Iterator[Array], rng: np.random.Generator, factors: dict[Factor, Array]
    ) -> dict[Ramp, Array]:
        """Return each ramp of the claim in some years, from the next coordinate that `uniforms` yields."""
        chances = next(uniforms)
        claims = np.where(chances < self._chance, self._claims(np.log(chances)), 0.0)
        return {ramp: ramp.in_binary(claims) for ramp in self._ramps}
