"""Tests the ranks that are drawn under the Gumbel, Clayton and Frank copulas, against the copulas' closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from engine.model.archimedean import FAMILIES
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.archimedean_ranks import ArchimedeanRanks
from engine.solvers.sampling.ranks import BadYears
from tests.copulas import all_pass, with_tau

CHANCE = 0.005
REPLICATES = 12
# A mean of so many replicates is this many standard errors from the truth about once in 10,000 tries.
STANDARD_ERRORS = 6
# Pairs of Kendall's tau and the number of risks.
CASES = [(0.001, 3), (0.25, 50), (0.6, 2), (0.98, 6)]


def steered(copula, risks, rng):
    """Return ranks that have been aimed at the bad years of a sum of lognormal risks of unlike sizes."""
    sizes = rng.uniform(0.5, 2, risks)
    ranks = ArchimedeanRanks(copula, risks)
    ranks.start(sizes, [1 - CHANCE])

    def trial(drawn):
        totals = sizes @ np.exp(drawn.scores)
        order = np.argsort(-totals)
        chances = np.empty(totals.size)
        chances[order] = np.cumsum(drawn.weights[order]) / totals.size
        var = totals[chances > CHANCE].max()
        return [BadYears(CHANCE, np.abs(np.log(chances / CHANCE)) < 0.4, special.ndtr(-np.log(var / sizes)))]

    for _ in range(2):
        ranks.aim(Sobol(rng, ranks.coordinates, 11), trial)
    return ranks


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("tau", "risks"), CASES)
def test_steered_years_have_the_copula_once_they_are_weighted(name, flipped, tau, risks, seed=1):
    rng = np.random.default_rng(seed)
    copula = with_tau(name, tau, flipped)
    ranks = steered(copula, risks, rng)
    # Each event is that some risks all pass the ranks that they pass with these chances.
    events = [{0: 1.0}, {0: 0.5}, {-1: 0.002}, {0: 0.7, -1: 0.4}, {0: 0.05, 1: 0.3}]
    estimates = []
    for _ in range(REPLICATES):
        scores, weights = ranks.draw(Sobol(rng, ranks.coordinates, 11), 0)
        happens = [np.all([scores[k] > -special.ndtri(p) for k, p in event.items()], axis=0) for event in events]
        estimates.append(happens @ weights / weights.size)
    truths = np.array([all_pass(name, copula.theta, flipped, event.values()) for event in events])
    errors = STANDARD_ERRORS * stats.sem(estimates)
    assert np.all(np.abs(np.mean(estimates, axis=0) - truths) <= errors)
    # Even what is not steered to has an error no wider than that of plain years, if there were a tenth as many.
    assert np.all(errors < STANDARD_ERRORS * np.sqrt(truths / (REPLICATES * weights.size / 10)))


@pytest.mark.parametrize("name", FAMILIES)
def test_steering_finds_the_tail_of_a_sum_more_closely_than_plain_years(name):
    rng = np.random.default_rng(1)
    ranks = steered(with_tau(name, 0.3), 5, rng)
    amount = np.quantile(np.exp(ranks.plain(rng, 50_000)).sum(axis=0), 1 - CHANCE)
    years = [ranks.draw(Sobol(rng, ranks.coordinates, 11), 0) for _ in range(REPLICATES)]
    tails = [np.mean(weights * (np.exp(scores).sum(axis=0) > amount)) for scores, weights in years]
    assert np.std(tails) < np.sqrt(CHANCE / 2**11) / 2.5


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("tau", "risks"), CASES)
def test_plain_years_have_the_copula_and_its_tau(name, flipped, tau, risks):
    years = 10_000
    copula = with_tau(name, tau, flipped)
    first, *_, last = ArchimedeanRanks(copula, risks).plain(np.random.default_rng(2), years)
    assert stats.kstest(last, "norm").pvalue > 1e-4
    # The variance of a sample's tau is at most 2 (1 - tau^2) / n (Daniels and Kendall, 1947), and here far less.
    assert abs(stats.kendalltau(first, last).statistic - tau) < 2 * np.sqrt(2 * (1 - tau**2) / years)
    for chance in (0.05, 0.95):
        both = np.count_nonzero(np.minimum(first, last) > -special.ndtri(chance))
        assert stats.binomtest(both, years, all_pass(name, copula.theta, flipped, [chance] * 2)).pvalue > 1e-4
