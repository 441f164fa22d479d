"""The sum of a year's small claims under uncertain parameters, drawn without drawing each of them.

Below the first corner of the terms every function of a claim is straight, so only the sum of those claims matters. A
sum of many bounded claims is nearly normal. It is drawn by the normal power formula, with the mean, the variance and
the skewness that it has at the year's point of the parameters.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.model.uncertain.ground_up import GroundUp
from engine.model.uncertain.infinite import ORDERS
from engine.model.uncertain.mixture import Mixture
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp

# The size of the polynomials in the normal score that the formula leaves out, in the years that matter.
_NEGLECTED_POLYNOMIALS = 6.0
# The most skewness, over 6, that the formula is given. With more it would not rise with the score.
_MOST_BEND = 0.3


@dataclass(frozen=True, eq=False)
class SmallClaims:
    """The `mean`, `variance` and `third` cumulant of a payment on a small claim, each at every point.

    `large_chance` is the chance that a claim is not small. `error` is how far off in money a year's sum may be.
    """

    large_chance: Array
    mean: Array
    variance: Array
    third: Array
    error: float

    @classmethod
    @limits_allowed
    def below(cls, threshold: float, ground: GroundUp, franchise: float, policy: Ramp, fewest: float) -> SmallClaims:
        """Return the claims up to a threshold, which are summed in the years that have at least the `fewest` claims."""
        # The moments below the threshold are those of the payment that is capped there, less the part of the cap.
        capped = Mixture(ground, franchise, policy.of(Ramp.layer(0.0, threshold)), ORDERS)
        large_chance = ground.tails_at(threshold)
        cap = float(policy(threshold))
        capped_powers, _ = capped.claim_powers
        powers = capped_powers * (capped.unit / cap) ** np.arange(1, ORDERS + 1) - large_chance[:, None]
        first, second, third, fourth = (np.maximum(powers, 0.0) / np.maximum(1 - large_chance, 1e-300)[:, None]).T
        variance = np.maximum(second - first**2, 0.0)
        third_cumulant = third - 3 * first * second + 2 * first**3
        fourth_cumulant = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4 - 3 * variance**2

        # These are the next terms of Cornish and Fisher's expansion.
        neglected = np.abs(fourth_cumulant) / variance**1.5 / 24 + third_cumulant**2 / variance**2.5 / 18
        counts = np.maximum(ground.mean_counts, fewest) * (1 - large_chance)
        errors = np.minimum(np.nan_to_num(neglected / np.sqrt(counts), posinf=0.0), 1.0)
        # By Markov's inequality on the square of the count, at most this share of the years have enough claims.
        squares = ground.by_count(lambda count, _: np.asarray(count.moments.variance + count.moments.mean**2))
        shares = np.minimum(squares / max(fewest, 1.0) ** 2, 1.0)
        error = _NEGLECTED_POLYNOMIALS * cap * float(ground.weights @ (errors * shares))
        return cls(large_chance, cap * first, cap**2 * variance, cap**3 * third_cumulant, error)

    def draw(self, points: Array, counts: Array, uniforms: Array) -> Array:
        """Return the sums of so many small claims at these points. A small uniform number gives a large sum."""
        scores = -special.ndtri(uniforms)
        sds = np.sqrt(counts * self.variance[points])
        bends = np.nan_to_num(np.clip(counts * self.third[points] / sds**3 / 6, -_MOST_BEND, _MOST_BEND))
        standard = (scores + bends * (scores * scores - 1)) / np.sqrt(1 + 2 * bends * bends)
        sums: Array = np.maximum(counts * self.mean[points] + sds * standard, 0.0)
        return sums
