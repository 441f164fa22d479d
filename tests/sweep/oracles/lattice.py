"""A compound sum of claims that are multiples of one unit: the inverse DFT of P(DFT of the claim's probabilities).

The lattice is long enough that nothing wraps round, by Chernoff's bound P(Z ≥ z) ≤ P(E[exp(t X)]) exp(−t z).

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

WRAPPED = 1e-18
MOST_POINTS = 1_500_000
BRACKET_POINTS = 400_000
ROUNDING_PER_CLAIM = 4e-15  # the generating function magnifies the transform's rounding by the mean count
TILTS = np.geomspace(1e-2, 50, 30)  # values of t × the largest claim to try


def _reach(count, claims, chances):
    largest = max(int(claims.max()), 1)
    t = TILTS[:, None] / largest
    log_mgf = special.logsumexp(t * claims.astype(float), b=chances, axis=1, keepdims=True)
    log_bound = special.logsumexp(log_mgf * np.arange(count.most + 1), b=count.probabilities, axis=1)
    return int(max(min(((log_bound - math.log(WRAPPED)) / t[:, 0]).min(), count.most * largest), largest))


def _cumulants(count, amounts, chances):
    return cumulants.of_compound(count.cumulants, cumulants.of_atoms(amounts.floats(), chances))


def compound(count, amounts, chances):
    reach = _reach(count, amounts.integers, chances)
    if reach > MOST_POINTS:
        raise OutOfReach
    size = fft.next_fast_len(reach + 1, real=True)
    transform = fft.rfft(np.bincount(amounts.integers.astype(np.int64), chances), size)
    p = fft.irfft(count.pgf(transform), size)[: reach + 1]
    noise = ROUNDING + ROUNDING_PER_CLAIM * (count.mean + count.weight)
    law = Atoms(Exact(np.arange(p.size), amounts.unit), p, noise, moment_noise=noise)
    return Summed(law, _cumulants(count, amounts, chances))


def bracketed(count, amounts, chances):
    step = _reach(count, amounts.integers, chances) // BRACKET_POINTS + 1
    nearest_down_up = (Exact((amounts.integers + k) // step, amounts.unit * step) for k in (step // 2, 0, step - 1))
    known = _cumulants(count, amounts, chances)
    return Oracle(*(Rounded(Summed(compound(count, claims, chances), known)) for claims in nearest_down_up))


class Summed:
    """A law whose cumulants are known by formula, and so are free of its noise."""

    moment_noise = 0.0

    def __init__(self, law, known):
        self.law, self.cumulants = law, known

    def __getattr__(self, name):
        return getattr(self.law, name)


class Rounded:
    """A law whose atoms are not where the true ones are."""

    def __init__(self, law):
        self.law = law

    def __getattr__(self, name):
        return getattr(self.law, name)

    def mass(self, z):
        return math.nan

    def through(self, payoff):
        return Rounded(self.law.through(payoff))
