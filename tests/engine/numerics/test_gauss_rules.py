"""Tests Gauss rules for a distribution that is given as points with masses."""

import numpy as np
import pytest
from scipy import stats

from engine.numerics.gauss_rules import gauss_rule

POINTS = np.arange(60.0)
MASSES = stats.poisson.pmf(POINTS, 9) / 3


def test_a_rule_is_exact_to_twice_its_order_and_its_null_rules_to_about_its_order():
    nodes, (weights, *null_rules) = gauss_rule(POINTS, MASSES, 6)
    assert nodes.size == 6 and np.all(weights > 0)
    for degree in range(12):
        assert weights @ nodes**degree == pytest.approx(MASSES @ POINTS**degree, rel=1e-11)
    for rule, first_degree in zip(null_rules, (5, 4), strict=True):
        sizes = [abs(rule @ nodes**degree) / (weights @ nodes**degree) for degree in range(first_degree + 1)]
        assert max(sizes[:-1]) < 1e-12 < 1e-3 < sizes[-1]


def test_a_few_points_are_their_own_rule_with_no_error():
    nodes, rules = gauss_rule(POINTS[:4], MASSES[:4], 6)
    assert np.array_equal(nodes, POINTS[:4]) and np.array_equal(rules[0], MASSES[:4]) and not rules[1:].any()
