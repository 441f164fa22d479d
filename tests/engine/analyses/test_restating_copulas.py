"""Tests how a copula's table is restated for another family, or for the other measure of its strength."""

import pytest

from engine.analyses.portfolio.restating import as_copula, measured_by

MATRIX = (1, 0.5, 0.5), (0.5, 1, 0.5), (0.5, 0.5, 1)  # a Kendall's tau of a third


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({}, {"copula": "t", "correlation": 0.25, "dof": 4}),
        ({"copula": "t", "correlation": MATRIX, "dof": 3}, {"copula": "gaussian", "correlation": MATRIX}),
        ({"copula": "t", "correlation": MATRIX, "dof": 3, "seed": 7}, {"copula": "frank", "tau": 0.33, "seed": 7}),
        ({"copula": "gaussian", "correlation": -0.4}, {"copula": "gumbel", "tau": 0}),
        ({"copula": "gaussian", "correlation": ((1, "?"), ("?", 1))}, {"copula": "gumbel", "tau": 0.25}),
        ({"copula": "gumbel", "theta": 1.5, "flipped": True}, {"copula": "gaussian", "correlation": 0.5}),
        ({"copula": "gumbel", "theta": 1.5, "flipped": True}, {"copula": "clayton", "theta": 1, "flipped": True}),
        ({"copula": "gumbel", "tau": 0.123456789}, {"copula": "frank", "tau": 0.123456789}),
        ({"copula": "gumbel", "theta": "high"}, {"copula": "clayton", "theta": 0.67}),
    ],
)
def test_another_family_has_the_same_kendalls_tau(table, expected):
    assert as_copula(table, expected["copula"]) == expected


@pytest.mark.parametrize(
    ("given", "restated"),
    [({"theta": 2}, {"tau": 0.5}), ({"tau": 0.2}, {"theta": 0.5}), ({"tau": 1}, {"theta": 1e6}), ({}, {"tau": 0.25})],
)
def test_theta_and_tau_replace_each_other(given, restated):
    (key,) = restated
    assert measured_by({"copula": "clayton", **given}, key) == {"copula": "clayton", **restated}
