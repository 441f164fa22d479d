"""Ruin within a time, by ways that the engine does not take."""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special, stats

from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.years import OutOfReach

NOISE = 1e-12
MOST_WORK = 3e7


def exponential_claims(rate, mean, premium, capital, time):
    """Ruin is a birth and death chain's emptying: the capital covers a Poisson number of claims, and each further one
    needs its own share of premium. With n to cover, the time until the claims are n + 1 ahead has a Bessel density."""
    up, down = rate, premium / mean
    cover = capital / mean
    ahead = 1 + np.arange(int(cover + 12 * math.sqrt(cover) + 30))
    weights = stats.poisson.pmf(ahead - 1, cover)

    def density(s):
        drift = ahead[:, None] / 2 * math.log(up / down) - s * (math.sqrt(up) - math.sqrt(down)) ** 2
        with np.errstate(divide="ignore"):
            logs = drift + np.log(special.ive(ahead[:, None], 2 * s * math.sqrt(up * down)))
        return (weights * ahead) @ np.exp(logs) / s

    edges = time * np.append(0, np.geomspace(1e-4, 1, 18))
    return math.fsum(integrate.fixed_quad(density, a, b, n=20)[0] for a, b in pairwise(edges))


def discrete_claims(rate, amounts, chances, premium, capital, time):
    """The chances of each total are carried forward from one moment at which a total becomes affordable to the next,
    and what is not affordable is dropped. `amounts` are whole numbers."""
    size = int(capital + premium * time) + 1
    if size * size * (size - capital) > MOST_WORK:
        raise OutOfReach
    claim = np.bincount(amounts, chances, size)[:size]
    alive, now, steps = np.eye(1, size)[0], 0.0, {}
    for top in range(int(capital), size):
        later = min((top + 1 - capital) / premium, time)
        if (key := round((later - now) * premium, 11)) not in steps:
            steps[key] = _compound_poisson(rate * (later - now), claim)
        alive, now = np.convolve(alive, steps[key])[: top + 1], later
    return 1 - math.fsum(alive)


def _compound_poisson(mean, claim):
    found = np.zeros(claim.size)
    found[0] = math.exp(-mean * (1 - claim[0]))
    for k in range(1, claim.size):
        found[k] = mean / k * (np.arange(1, k + 1) * claim[1 : k + 1]) @ found[k - 1 :: -1][:k]
    return found


def truth(value):
    return Truth(value, NOISE + 1e-10 * value, 1e-4)


def capital(probability, target, guess):
    if probability(0.0) <= target:
        return Truth(0.0, 0.0, guess)
    while probability(guess) > target:
        guess *= 2
    found = optimize.brentq(lambda u: probability(u) - target, 0, guess, xtol=1e-11 * guess)
    return Truth(found, 1e-8 * guess)


def simulated(rng, claims, waits, premium, capitals, time, paths):
    """The share of paths that are ruined from each capital. `claims` and `waits` draw so many."""
    now, lead, deepest = np.zeros(paths), np.zeros(paths), np.zeros(paths)
    while (going := now <= time).any():
        wait = waits(rng, paths)
        now += wait
        lead += claims(rng, paths) - premium * wait
        deepest = np.where(going & (now <= time), np.maximum(deepest, lead), deepest)
    return np.array([np.mean(deepest > capital) for capital in capitals])
