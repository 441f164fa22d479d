"""What the model itself says of a layer's recovery, past the amounts at which its computed tail is lost in noise.

A distortion premium raises small chances so much that this far tail can matter. So far out, a year nearly always has
one or two huge claims beside usual ones, and the chance of such a claim is known however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.parameters import LARGEST
from engine.model.inflated import AnyCompound
from engine.model.loss import BasicLoss, ClaimTotal, Loss
from engine.model.occurrence import largest_tail
from engine.numerics import Array
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.plan import Planner

# The most huge claims in one year that are counted. Each further one multiplies the chance by that of a rare claim.
_MOST_RARE_CLAIMS = 4


@dataclass(frozen=True)
class FarTail:
    """The far tail of a recovery, which is some annual `terms` applied to a year's total.

    `claims` has, for each risk, what one claim adds to that total. `usual` is the total in a usual year. The
    recovery's moments are infinite from the order `index` on.
    """

    index: float = math.inf
    claims: Sequence[AnyCompound] = ()
    usual: float = 0.0
    terms: Ramp = WHOLE

    @classmethod
    def of(cls, parts: Sequence[Loss], terms: Ramp, planner: Planner) -> FarTail:
        """Return the far tail of what some terms pay on the total of these parts, each of which is of one risk."""
        mean = sum(planner.solve(part).best.mean.value for part in parts)
        unbounded = [_claim_total(basic).claims for part in parts for basic in part.under(terms).far_slopes]
        return cls(
            index=min((claims.tail_index for claims in unbounded), default=math.inf),
            claims=[ClaimTotal(risk, part.of_one_claim(risk)).claims for part in parts for risk in part.risks],
            usual=mean if mean < math.inf else 0.0,
            terms=terms,
        )

    @property
    def claim_size(self) -> float:
        """The largest of the risks' median claims, or zero if there can be no claim."""
        return max((compound.usual.median_claim for compound in self.claims if compound.usual.claims), default=0.0)

    def by_rare_claims(self, recoveries: Array) -> Array:
        """Return the chance that a few claims, in an otherwise usual year, take the recovery past each amount.

        If a claim above x / k comes with the small chance p, then k of them come with a chance of about p^k / k!.
        """
        needed = np.clip(self.terms.last_at(recoveries) - self.usual, 0.0, LARGEST)
        counts = np.arange(1, _MOST_RARE_CLAIMS + 1)[:, None]
        sizes = (needed / counts).ravel()
        chances = sum(
            (largest_tail(compound, sizes)[0] for compound in self.claims if compound.claims), np.zeros(sizes.size)
        )
        together: Array = np.minimum(chances, 1.0).reshape(counts.size, -1) ** counts / special.factorial(counts)
        return together.max(axis=0)


def _claim_total(basic: BasicLoss) -> ClaimTotal:
    assert isinstance(basic, ClaimTotal)
    return basic
