"""An oracle for the sum Z of a random number of claims X that are all multiples of one unit.

With P the probability generating function of the count, the probabilities of Z are the inverse DFT of P(DFT of the
claim's probabilities). The lattice is long enough that nothing wraps round, by Chernoff's bound
P(Z ≥ z) ≤ P(E[exp(t X)]) exp(−t z).

If the unit is too fine, claims are rounded to a coarser one. Rounding them all down, and all up, brackets the CDF, VaR,
ES and stop-loss premiums, before or after annual terms. It says nothing of the mass at a point.
"""

import math

import numpy as np
from scipy import fft, special

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.atoms import ROUNDING, Atoms
from tests.sweep.oracles.exact import Exact
from tests.sweep.oracles.figures import Oracle
from tests.sweep.oracles.years import OutOfReach

WRAPPED = 1e-18  # the probability that may lie beyond the lattice, which is far below the rounding
MAX_POINTS = 1_500_000  # of an exact lattice; more would serve more models, and take longer
BRACKET_POINTS = 400_000  # of each of a bracket's three lattices; more would narrow the bracket, and take longer
ROUNDING_PER_CLAIM = 4e-15  # the generating function magnifies the transform's rounding by the mean count
TILTS = np.geomspace(1e-2, 50, 30)  # the values of t × the largest claim that are tried in Chernoff's bound


def _last_point(count, claims, probabilities):
    """Return the lattice point beyond which the sum of these whole-number claims is negligible."""
    largest = max(int(claims.max()), 1)
    t = TILTS[:, None] / largest
    log_claim_mgf = special.logsumexp(t * claims.astype(float), b=probabilities, axis=1, keepdims=True)
    log_sum_mgf = special.logsumexp(log_claim_mgf * np.arange(count.largest + 1), b=count.probabilities, axis=1)
    by_chernoff = ((log_sum_mgf - math.log(WRAPPED)) / t[:, 0]).min()
    return int(max(min(by_chernoff, count.largest * largest), largest))


def _cumulants(count, amounts, probabilities):
    return cumulants.of_compound(count.cumulants, cumulants.of_atoms(amounts.floats(), probabilities))


def compound(count, amounts, probabilities):
    """Return the distribution of the sum on the lattice of the claims' own unit, or raise if that is too long."""
    last = _last_point(count, amounts.integers, probabilities)
    if last > MAX_POINTS:
        raise OutOfReach
    size = fft.next_fast_len(last + 1, real=True)
    transform = fft.rfft(np.bincount(amounts.integers.astype(np.int64), probabilities), size)
    p = fft.irfft(count.pgf(transform), size)[: last + 1]
    # A count with a modified chance of zero multiplies its generating function, and so the rounding, by `weight`.
    noise = ROUNDING + ROUNDING_PER_CLAIM * (count.mean + count.weight)
    law = Atoms(Exact(np.arange(p.size), amounts.unit), p, noise, moment_noise=noise)
    return WithKnownCumulants(law, _cumulants(count, amounts, probabilities))


def bracketed(count, amounts, probabilities):
    """Return an oracle whose claims are rounded to the nearest point, with rivals whose claims go down and up."""
    step = _last_point(count, amounts.integers, probabilities) // BRACKET_POINTS + 1
    true_cumulants = _cumulants(count, amounts, probabilities)

    def rounded(offset):
        claims = Exact((amounts.integers + offset) // step, amounts.unit * step)
        return Rounded(WithKnownCumulants(compound(count, claims, probabilities), true_cumulants))

    return Oracle(rounded(step // 2), rounded(0), rounded(step - 1))


class WithKnownCumulants:
    """A wrapper that gives a distribution cumulants from a formula, which are free of the noise of its FFT."""

    moment_noise = 0.0

    def __init__(self, law, known_cumulants):
        self.law = law
        self.cumulants = known_cumulants

    def __getattr__(self, name):
        return getattr(self.law, name)


class Rounded:
    """A wrapper for a distribution of rounded claims. Its atoms are not the true ones, so it gives no point a mass."""

    def __init__(self, law):
        self.law = law

    def __getattr__(self, name):
        return getattr(self.law, name)

    def mass(self, z):
        return math.nan

    def through(self, payoff):
        return Rounded(self.law.through(payoff))
