"""The choice of how long the lattices must be on which ruin with renewal arrivals is computed.

`wiener_hopf` factorises a random walk, whose increments are a claim less the income (premium) earned before it, by FFT.
It first finds a renewal measure, which settles to a constant density at some distance, with the claims capped at that
distance. It then tabulates the probability of ruin. This file chooses the cap, the FFT's period and tilt, and how far
the table can be trusted. They are amounts of money and do not depend on a lattice's step, so lattices of several steps
can share them and be compared.

Throughout, `coefficient` is the adjustment coefficient R of Lundberg's bound exp(-R u), or NaN if there is none.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.ruin.adjustment import adjustment_coefficient
from engine.analyses.ruin.random_walk import NEGLIGIBLE_CHANCE, RandomWalk
from engine.model.severity import Severity
from engine.numerics.piecewise import Ramp

# What wraps round an FFT's period has shrunk by exp(-this).
WRAP_DAMPING = 20.0
# The most points of the finest lattice, as a rule. All the lattices together then take about half a second.
MOST_POINTS = 2**19
# The points of the finest lattice to the walk's scale at which it is well resolved: the coarsest then has two.
RESOLVED_POINTS = 16
# With fewer such points than this, the coarser lattices are a different walk.
BARELY_RESOLVED_POINTS = 2

# The most that the tilt times the cap may be. Undoing the tilt magnifies rounding by exp(this).
_MOST_TILT = 10.0
# Divided by the adjustment coefficient, this is the capital at which Lundberg's bound is 1e-13.
_VANISHING_EXPONENT = 30.0
# The share of the period within which undoing the damping magnifies rounding only 50 times.
_USABLE_SHARE = 0.2
# The number of mean increments after which the renewal measure of light-tailed waits is flat.
_SETTLING_INCREMENTS = 30
# The coefficient of variation of the waits at which that many of them damp a ripple in the measure by 1e-10.
_REGULAR_CV = 0.2
# The most that the cap may leave out of the survival probability. The estimate of that error is only first order.
_MOST_LEFT_OUT = 0.005
# A relative shortfall of the renewal measure that costs more accuracy than a coarse lattice does.
_HARMFUL_SHORTFALL = 1e-3


@dataclass(frozen=True)
class LatticeLengths:
    """The lengths that all the lattices of one walk share."""

    cap: float  # at which claims are capped while the renewal measure is found
    tilt: float  # the rate of exponential tilting in that FFT, per unit of money
    period: float  # of the FFT
    extent: float  # the largest capital in the table of ruin
    ruin_vanishes: bool  # whether the probability of ruin is negligible at that capital

    @classmethod
    def with_cap(cls, walk: RandomWalk, coefficient: float, highest_cap: float) -> LatticeLengths:
        """Return the lengths that follow from capping claims at `highest_cap`, or lower if none is that large."""
        claim = walk.claim
        largest_claim = claim.top if claim.top <= highest_cap else float(claim.isf(NEGLIGIBLE_CHANCE))
        cap = min(largest_claim, highest_cap)
        capped_coefficient = coefficient
        if cap < claim.top and not coefficient * cap > _MOST_TILT:
            capped_coefficient = adjustment_coefficient(claim.mapped(Ramp.layer(0, cap)), walk.income).value
        tilt = float(np.fmin(capped_coefficient / 2, _MOST_TILT / cap))
        period = WRAP_DAMPING / tilt + 2 * cap
        ruin_vanishes = coefficient * period >= 2 * WRAP_DAMPING
        extent = _VANISHING_EXPONENT / coefficient if ruin_vanishes else _USABLE_SHARE * period
        return cls(cap, tilt, period, extent, ruin_vanishes)

    def extended_to(self, extent: float) -> LatticeLengths:
        """Return the same lengths, with a period long enough for a table that reaches this capital."""
        return replace(self, period=extent / _USABLE_SHARE, extent=extent)

    def caps(self, claim: Severity) -> bool:
        """Return whether the cap takes anything off this claim."""
        return bool(claim.sf(self.cap) > 2 * NEGLIGIBLE_CHANCE)


def work_factor(digits: int) -> int:
    """Return a factor that doubles with each digit from the fourth to the sixth. The work grows as its square."""
    return 2 ** min(max(digits - 3, 0), 3)


def settled_lengths(walk: RandomWalk, coefficient: float, digits: int) -> LatticeLengths:
    """Return lengths with a cap by which the renewal measure has settled, as far as a lattice can span that."""
    income = walk.income
    factor = work_factor(digits)
    lowest_cap = _lowest_cap(walk)
    # Regular waits make the measure ripple for longer, and a long tail makes it sink for longer still.
    is_regular = income.atomic.amounts.size or income.moments.sd < _REGULAR_CV * income.moments.mean
    end_of_ripples = lowest_cap * (2 * factor if is_regular else 1)
    end_of_sinking = min(float(income.isf(10.0 ** -(digits + 3))), lowest_cap * factor**2)
    lengths = LatticeLengths.with_cap(walk, coefficient, max(end_of_ripples, end_of_sinking))
    # If that needs too many points, lower the cap, unless a coarse lattice would do less harm than a lower cap.
    while lengths.cap > lowest_cap:
        settles_earlier = income.excess(lengths.cap / 4) < _HARMFUL_SHORTFALL * walk.margin
        points_wanted = RESOLVED_POINTS if settles_earlier else BARELY_RESOLVED_POINTS
        if lengths.period <= MOST_POINTS * walk.scale / points_wanted:
            break
        lengths = LatticeLengths.with_cap(walk, coefficient, max(lengths.cap / 2, lowest_cap))
    return lengths


def _lowest_cap(walk: RandomWalk) -> float:
    """Return a cap that spans enough increments, and leaves out little enough of the survival probability."""
    cap = _SETTLING_INCREMENTS * max(law.moments.mean / law.positive_mass for law in (walk.claim, walk.income))
    allowed = _MOST_LEFT_OUT * walk.margin**2
    while walk.income.excess(cap / 2) * walk.claim.excess(cap / 2) > allowed and cap < 1e200:
        cap *= 2
    return cap
