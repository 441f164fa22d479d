"""Tests the sign that a file holds only the claims above some amount, on samples whose truth is known."""

import numpy as np
import pytest

from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.cut_off import likely_cut_off
from engine.core.frozen import FrozenTable

PARETO = (250_000 / np.linspace(0.02, 0.99, 40) ** 0.7).tolist()


def claims_of(amounts, **choices):
    return Claims.read(FrozenTable({"amounts": list(amounts), **choices}))


def test_the_round_amount_is_advised_until_a_threshold_is_set():
    assert any("set a threshold of 250,000" in warning for warning in cautions(claims_of(PARETO)))
    assert cautions(claims_of(PARETO, threshold=250_000)) == []


@pytest.mark.parametrize("sigma", [0.3, 1, 2])
def test_claims_from_the_ground_up_seldom_seem_cut_off(sigma):
    samples = np.random.default_rng(1).lognormal(8, sigma, (200, 40)).tolist()
    assert sum(likely_cut_off(claims_of(sample)) is not None for sample in samples) <= 6


def test_most_pareto_samples_are_noticed_and_no_claim_is_lost():
    samples = (1000 * (1 + np.random.default_rng(1).pareto(1.5, (200, 40)))).tolist()
    advised = [likely_cut_off(claims_of(sample)) for sample in samples]
    assert advised.count(1000) >= 160
    assert all(amount <= min(sample) for amount, sample in zip(advised, samples, strict=True) if amount)
