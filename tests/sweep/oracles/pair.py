"""An oracle for the total Z = X + Y of two risks under a Gaussian or t copula, each with one claim at most.

A risk's *rank* u is the chance that its loss is exceeded, and its *score* is the normal or t variable of that rank.
Given one score t, the other is ρ t plus a normal, or plus a t variable with one more degree of freedom. With x(u) the
first risk's loss at rank u,

    P(Z > z) = ∫ P(Y > z − x(u) | u) du    and    E[X; Z > z] = ∫ x(u) P(Y > z − x(u) | u) du.

E[Y; Z > z] is the same with the risks swapped. The tanh-sinh rule takes these integrals between the corners of the
integrand, and follows a heavy tail to its end.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from tests.sweep.oracles.figures import ONE, Oracle, Truth
from tests.sweep.oracles.states import score_distribution

BESIDE = 1e-13  # a relative distance that is surely on one side of an atom, whatever the rounding
SMALLEST_RANK = 1e-100  # ranks are kept above this, so that losses and scores are finite
# A much smaller risk is nearly a step in the integrand, so the range is also cut where that risk has these ranks.
CUT_RANKS = np.array([0.9, 0.1, 1e-4, 1e-8])
RIVAL_STEP = 1.5  # the error is estimated from a second rule, whose step is this many times as long


class Single:
    """One risk. With probability `chance` it has a `claim`, a SciPy distribution, and then loses payoff(claim).

    `knots` are the claims at which the payoff bends or the density ends, and `corners` are the losses there.
    """

    def __init__(self, chance, claim, payoff):
        self.chance = chance
        self.claim = claim
        self.payoff = payoff
        knots = sorted({*payoff.knots, *(Fraction(end) for end in claim.support() if end < math.inf)})
        self.knots = np.array(knots, float)
        self.corners = np.array([payoff(knot) for knot in knots], float)

    def tail(self, y):
        """Return the chance that the loss exceeds each amount."""
        return np.where(y < 0, 1, self.chance * self.claim.sf(self.payoff.inverse(y)))

    def loss_at_rank(self, u):
        """Return x(u), the loss that is exceeded with each chance u."""
        claim = self.claim.isf(np.minimum(u / self.chance, 1)) * (u < self.chance)
        beyond_knots = float(self.payoff.slopes[-1]) * (claim - self.knots[-1]).clip(0)
        return np.interp(claim, self.knots, self.corners) + beyond_knots


class _Exceedance(NamedTuple):
    """The two integrals at the top: P(Z > z) and E[X; Z > z]."""

    probability: float
    first_risks_loss: float


class Pair:
    """The distribution of the total of two `Single` risks, by the tanh-sinh rule with the given step.

    `dof` is the t copula's degrees of freedom, or None for the Gaussian. `atoms` are the totals that may have a mass.
    Of the cumulants only the mean is known. `noise` bounds the error of a probability, and `top` is a large total.
    """

    noise = 1e-12
    moment_noise = 0.0

    def __init__(self, risks, correlation, dof, step):
        self.risks = risks
        self.correlation = correlation
        self.dof = dof
        self.scores = score_distribution(dof)
        t = np.arange(-4.6, 3.2, step)  # the nodes come within 1e-67 of rank 0, and within rounding of rank 1
        self.nodes = special.expit(math.pi * np.sinh(t))
        self.weights = step * math.pi * np.cosh(t) * self.nodes * special.expit(-math.pi * np.sinh(t))
        self.atoms = np.unique(np.add.outer(*(np.array(risk.payoff.values, float) for risk in risks)))
        self.top = sum(float(risk.loss_at_rank(np.array(1e-3))) for risk in risks)
        self.cumulants = [sum(self.losses_beyond(0.0)), math.nan, math.nan, math.nan]

    def _score(self, u):
        return self.scores.isf(u.clip(SMALLEST_RANK, 1 - 1e-16))

    def _conditional_tail(self, u, other_rank):
        """Return the chance that the other risk's rank is below `other_rank`, given that the first risk's is u."""
        rho = self.correlation
        dof = self.dof
        t = self._score(u)
        gap = (rho * t - self._score(other_rank)) / math.sqrt(1 - rho**2)
        chance = special.stdtr(dof + 1, gap * np.sqrt((dof + 1) / (dof + t**2))) if dof else special.ndtr(gap)
        is_certain_or_impossible = other_rank % 1 == 0
        return np.where(is_certain_or_impossible, other_rank, chance)

    def _exceedance(self, first, other, z):
        """Integrate over the rank of the first risk."""
        z = z * (1 + BESIDE)
        others_corners = np.concatenate([other.corners, other.loss_at_rank(CUT_RANKS), [z / 2]])
        cuts = np.unique([0, 1, *first.chance * first.claim.sf(first.knots), *first.tail(z - others_corners)])
        u = cuts[:-1, None] + np.outer(np.diff(cuts), self.nodes)
        x = first.loss_at_rank(u.clip(SMALLEST_RANK))
        terms = self._conditional_tail(u, other.tail(z - x)) * np.outer(np.diff(cuts), self.weights)
        return _Exceedance(terms.sum(), (terms * x).sum())

    def losses_beyond(self, z):
        """Return E[X; Z > z] and E[Y; Z > z]."""
        return np.array([self._exceedance(*risks, z).first_risks_loss for risks in (self.risks, self.risks[::-1])])

    def tail(self, z):
        """Return P(Z > z)."""
        return self._exceedance(*self.risks, z).probability if z >= 0 else 1.0

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)]."""
        return self.losses_beyond(z).sum() - z * self.tail(z)

    def var(self, level):
        """Return the value at risk: an atom at which the tail jumps past 1 − level, or else a root."""
        for atom in self.atoms:
            just_below = atom * (1 - 2 * BESIDE) if atom else -1
            if self.tail(atom) <= 1 - level < self.tail(just_below):
                return float(atom)
        upper = 1.01 * sum(float(risk.loss_at_rank(np.array((1 - level) / 2))) for risk in self.risks)
        return optimize.brentq(lambda z: self.tail(z) - (1 - level), 0, upper, xtol=1e-15 * upper, rtol=1e-13)


def oracle(risks, correlation, dof, step=0.06):
    """Return the oracle for the total of two risks, with a coarser rule as its rival."""
    return Oracle(Pair(risks, correlation, dof, step), Pair(risks, correlation, dof, RIVAL_STEP * step))


def figures(total, levels, amounts):
    """Return the truths of an oracle made above, shaped like the total in the engine's report.

    Each risk's contribution to ES is left out where VaR is an atom above 0, whose years would have to be shared.
    """

    def at_level(level):
        var = total.var(level)
        es = total.es(level)
        row = {"var": var, "es": es}
        if var.value not in total.law.atoms[1:]:
            shares, rival_shares = (law.losses_beyond(var.value) / (1 - level) for law in (total.law, *total.rivals))
            errors = 2 * abs(shares - rival_shares) + es.error_bound + abs(shares.sum() - es.value)
            row["contributions"] = [
                {"es": Truth(float(share), float(error))} for share, error in zip(shares, errors, strict=True)
            ]
        return row

    return {
        "levels": [at_level(level) for level in levels],
        "amounts": [{"cdf": ONE - total.tail(z), "stop_loss": total.stop_loss(z)} for z in amounts],
    }
