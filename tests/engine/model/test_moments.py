"""Tests of the first four moments of mixtures, sums and compound sums, against enumeration and closed forms."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from engine.model.moments import Moments, add, compound, mix

# Small discrete laws, each as the chance of every amount.
CLAIM = {1: Fraction(1, 2), 4: Fraction(3, 10), 15: Fraction(1, 5)}
COUNT = {0: Fraction(1, 4), 1: Fraction(1, 8), 3: Fraction(5, 8)}


def exact(outcomes):
    """Return the moments of some pairs of an amount and its chance, by exact arithmetic."""
    outcomes = list(outcomes)
    mean = sum(chance * x for x, chance in outcomes)
    second, third, fourth = (sum(chance * (x - mean) ** k for x, chance in outcomes) for k in (2, 3, 4))
    return Moments(float(mean), float(second), float(third), float(fourth - 3 * second**2))


def sums(*laws):
    """Yield the total and the chance of every combination of one amount from each law."""
    for outcome in itertools.product(*(law.items() for law in laws)):
        yield sum(x for x, _ in outcome), math.prod(chance for _, chance in outcome)


def assert_same(moments, expected):
    assert moments.cumulants == pytest.approx(expected.cumulants, rel=1e-12)


def test_an_independent_sum_matches_enumeration():
    assert_same(add([exact(CLAIM.items()), exact(COUNT.items())]), exact(sums(CLAIM, COUNT)))


def test_a_compound_sum_matches_enumeration():
    years = [(total, p * chance) for n, p in COUNT.items() for total, chance in sums(*[CLAIM] * n)]
    assert_same(compound(exact(COUNT.items()), exact(CLAIM.items())), exact(years))


def test_a_mixture_matches_enumeration_and_ignores_a_part_with_no_weight():
    outcomes = [(x, chance / 4) for x, chance in CLAIM.items()] + [(x, 3 * chance / 4) for x, chance in COUNT.items()]
    parts = [(1, exact(CLAIM.items())), (3, exact(COUNT.items())), (0, Moments.of(math.inf))]
    assert_same(mix(parts), exact(outcomes))


def test_a_linear_function_matches_enumeration():
    assert_same(exact(CLAIM.items()).mapped(3, 7), exact((3 * x + 7, chance) for x, chance in CLAIM.items()))


@pytest.mark.parametrize("centre", [0.0, 5.0, -1234.567, 98765.4321])
def test_the_stated_errors_cover_the_cancellation_in_powers_about_a_far_centre(centre):
    powers = [float(sum(chance * (x - Fraction(centre)) ** k for x, chance in CLAIM.items())) for k in range(1, 5)]
    truth = exact(CLAIM.items())
    assert truth.powers(centre) == pytest.approx(powers, rel=1e-12)
    moments = Moments.about(centre, powers)
    assert np.all(np.abs(np.subtract(moments.cumulants, truth.cumulants)) <= moments.errors)


def test_errors_in_a_claims_cumulants_are_carried_through_to_the_reported_figures():
    count = exact(COUNT.items())
    claim = np.array(exact(CLAIM.items()).cumulants)
    errors = 1e-3 * np.abs(claim)
    stated = compound(count, Moments.of(*claim, errors=errors)).figures
    for signs in itertools.product((-1, 1), repeat=4):
        moved = compound(count, Moments.of(*(claim + signs * errors))).figures
        assert all(abs(moved[key].value - figure.value) <= figure.error for key, figure in stated.items())


def test_an_exponential_has_its_known_shape():
    figures = Moments.about(0.0, [math.factorial(k) * 5.0**k for k in range(1, 5)]).figures
    values = {key: figure.value for key, figure in figures.items()}
    assert values == pytest.approx({"mean": 5, "sd": 5, "skewness": 2, "excess_kurtosis": 6})


def test_after_an_infinite_moment_the_rest_are_infinite():
    heavy = Moments.about(0.0, [2.0, math.inf, math.inf, math.inf])
    for moments in (heavy, mix([(1, heavy), (1, exact(CLAIM.items()))]), compound(exact(COUNT.items()), heavy)):
        assert math.isfinite(moments.mean)
        assert moments.cumulants[1:] == (math.inf,) * 3
        assert math.isnan(moments.skewness)


def test_no_claims_total_zero_even_if_a_claims_mean_is_infinite():
    assert compound(Moments(0.0, 0.0, 0.0, 0.0), Moments.of(math.inf)).cumulants == (0, 0, 0, 0)


def test_a_constant_has_no_spread_and_no_shape():
    moments = Moments.of(3.0, -1e-18, 0.0, 0.0)
    assert moments.sd == 0
    assert math.isnan(moments.figures["skewness"].value)
