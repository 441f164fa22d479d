"""Oracles for the probability of ruin within a time, by methods that the engine does not use.

An insurer starts with a `capital` u and earns `premium` c in each unit of time. Claims arrive as a Poisson process of
some `rate`, and add up to S(t) by time t. Ruin within the `time` T is that S(t) > u + c t at some t ≤ T.

For exponential claims this is the first passage of a birth and death chain, whose density is known. For whole-number
claims the distribution of S(t) is carried forward in time. Any other process can be simulated.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special, stats

from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.years import OutOfReach

ABSOLUTE_ERROR = 1e-12  # allowed in a probability from either exact method
RELATIVE_ERROR = 1e-10  # allowed in it as well
PROBABILITY_SCALE = 1e-4  # a smaller probability's error bound is judged against this, and not against itself
MAX_OPERATIONS = 3e7  # in the convolutions for discrete claims; more would serve more models, and take longer


def exponential_claims(rate, mean, premium, capital, time):
    """Return the probability of ruin for exponential claims with this mean.

    The capital covers a Poisson number of claims, and the premium covers further ones at the rate c / mean. So the
    claims' lead is a birth and death chain. If the capital covers n − 1, ruin comes when the lead first reaches n. With
    the rates `up` and `down`, the time s of that has the density

        (n / s) (up / down)^(n / 2) exp(−(up + down) s) I_n(2 s √(up down)),    where I_n is a Bessel function.
    """
    up = rate
    down = premium / mean
    mean_covered = capital / mean
    n = 1 + np.arange(int(mean_covered + 12 * math.sqrt(mean_covered) + 30))
    weights = stats.poisson.pmf(n - 1, mean_covered)

    def density(s):
        drift = n[:, None] / 2 * math.log(up / down) - s * (math.sqrt(up) - math.sqrt(down)) ** 2
        with np.errstate(divide="ignore"):
            logs = drift + np.log(special.ive(n[:, None], 2 * s * math.sqrt(up * down)))
        return (weights * n) @ np.exp(logs) / s

    edges = time * np.append(0, np.geomspace(1e-4, 1, 18))
    return math.fsum(integrate.fixed_quad(density, a, b, n=20)[0] for a, b in pairwise(edges))


def discrete_claims(rate, amounts, chances, premium, capital, time):
    """Return the probability of ruin for claims of some whole-number `amounts`, which have these `chances`.

    The largest total of claims that the insurer can afford rises by one from time to time. The probabilities of the
    totals are carried forward from each such moment to the next, and those of the totals that ruin it are dropped.
    """
    size = int(capital + premium * time) + 1
    if size * size * (size - capital) > MAX_OPERATIONS:
        raise OutOfReach
    claim = np.bincount(amounts, chances, size)[:size]
    surviving = np.eye(1, size)[0]  # the probability of each total, with no ruin so far
    now = 0.0
    increments = {}  # the distribution of the claims in an interval, by the premium that is earned in it
    for affordable in range(int(capital), size):
        later = min((affordable + 1 - capital) / premium, time)
        earned = round((later - now) * premium, 11)
        if earned not in increments:
            increments[earned] = _compound_poisson(rate * (later - now), claim)
        surviving = np.convolve(surviving, increments[earned])[: affordable + 1]
        now = later
    return 1 - math.fsum(surviving)


def _compound_poisson(mean, claim):
    """Return the probabilities of a Poisson sum on the whole numbers, from those of a claim, by Panjer's recursion."""
    total = np.zeros(claim.size)
    total[0] = math.exp(-mean * (1 - claim[0]))
    for k in range(1, claim.size):
        total[k] = mean / k * (np.arange(1, k + 1) * claim[1 : k + 1]) @ total[k - 1 :: -1][:k]
    return total


def with_error_bound(probability):
    """Return a probability from one of the exact methods as a truth that the engine can be judged by."""
    return Truth(probability, ABSOLUTE_ERROR + RELATIVE_ERROR * probability, PROBABILITY_SCALE)


def capital_needed(probability, target, guess):
    """Return, as a truth, the least capital u with probability(u) ≤ target. The search starts from the guess."""
    if probability(0.0) <= target:
        return Truth(0.0, 0.0, guess)
    upper = guess
    while probability(upper) > target:
        upper *= 2
    root = optimize.brentq(lambda u: probability(u) - target, 0, upper, xtol=1e-11 * upper)
    return Truth(root, 1e-8 * upper)


def simulated(rng, claims, waits, premium, capitals, time, paths):
    """Return the share of simulated paths that are ruined, for each of the capitals.

    `claims(rng, n)` draws n claims, and `waits(rng, n)` draws n times between claims.
    """
    now = np.zeros(paths)
    lead = np.zeros(paths)  # of the claims over the premium
    largest_lead = np.zeros(paths)
    while (now <= time).any():
        wait = waits(rng, paths)
        now += wait
        lead += claims(rng, paths) - premium * wait
        largest_lead = np.where(now <= time, np.maximum(largest_lead, lead), largest_lead)
    return np.array([np.mean(largest_lead > capital) for capital in capitals])
