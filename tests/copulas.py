"""The Gumbel, Clayton and Frank copulas as a textbook gives them, in many digits, for tests to compare with."""

import itertools
import math

import mpmath
import numpy as np

from engine.model.archimedean import FAMILIES

# Frank's copula cancels about 0.43 theta digits, and a Kendall's tau of 0.99 is a theta of 400.
_DIGITS = 220


def with_tau(name, tau, flipped=False):
    """Return the engine's copula of this family that has this Kendall's tau."""
    return FAMILIES[name](FAMILIES[name].theta_for(tau), flipped)


def _cdf(name, theta, ranks):
    """Return C(u_1, ..., u_n) of the copula that is not flipped."""
    if not all(ranks):
        return mpmath.mpf(0)
    theta = mpmath.mpf(theta)
    if name == "gumbel":
        return mpmath.exp(-(sum((-mpmath.log(u)) ** theta for u in ranks) ** (1 / theta)))
    if name == "clayton":
        return (sum(u**-theta - 1 for u in ranks) + 1) ** (-1 / theta)
    product = math.prod(mpmath.expm1(-theta * u) for u in ranks)
    return -mpmath.log1p(product / mpmath.expm1(-theta) ** (len(ranks) - 1)) / theta


def cell_masses(name, theta, flipped, tails):
    """Return the chance of each cell of a grid, with an axis for each risk.

    Each risk's cells lie between its falling `tails`, which are chances of passing a rank.
    """
    with mpmath.workdps(_DIGITS):
        edges = [[mpmath.mpf(tail) if flipped else 1 - mpmath.mpf(tail) for tail in of_risk] for of_risk in tails]
        corners = [_cdf(name, theta, ranks) for ranks in itertools.product(*edges)]
        masses = np.array(corners, dtype=object).reshape([len(of_risk) for of_risk in tails])
        for axis in range(len(tails)):
            masses = np.diff(masses, axis=axis)
        return np.abs(masses.astype(float))


def all_pass(name, theta, flipped, chances):
    """Return the chance that every risk passes the rank that it passes with its own one of these chances."""
    return cell_masses(name, theta, flipped, [(chance, 0) for chance in chances]).item()
