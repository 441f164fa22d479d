"""An expert's range as a law, against SciPy's distributions and quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from engine.core.parameters import ANY, OPEN_PROBABILITY, POSITIVE, Parameter, Range
from engine.errors import ModelError, place_of
from engine.model.uncertain.priors import read_prior


def prior(allowed, most_likely, low, high, chance):
    table = {"family": "expert", "most_likely": most_likely, "low": low, "high": high, "chance": chance}
    return read_prior(table, ("severity", "x"), Parameter("x", "X", allowed))


def density(law, value):
    return float(np.exp(law.log_density(np.array([[value]])))[0])


@pytest.mark.parametrize(
    ("allowed", "mode", "low", "high", "chance"),
    [
        (POSITIVE, 0.5, 0.25, 0.75, 2 / 3),
        (POSITIVE, 2e6, 0, 9e6, 0.9),
        (Range(1), 1.5, 1.2, 3, 0.8),
        (Range(high=0), -1, -3, -0.5, 0.8),
        (OPEN_PROBABILITY, 0.1, 0.05, 0.3, 0.9),
        (ANY, 0.5, 0.25, 0.75, 2 / 3),
        (ANY, 0.5, 0.25, 0.752, 2 / 3),
        (ANY, 0.5, 0.25, 0.753, 0.999),
        (ANY, 0.3, 0.2, 0.9, 0.9),
        (ANY, -4, -9, -3, 0.5),
        (ANY, 0.5, 0.1, 0.6, 1),
    ],
)
def test_the_law_has_the_mode_and_the_chance(allowed, mode, low, high, chance):
    law = prior(allowed, mode, low, high, chance)
    assert integrate.quad(lambda x: density(law, x), low, high)[0] == pytest.approx(chance, abs=1e-7)
    step = 1e-4 * (high - low)
    assert density(law, mode - step) < density(law, mode) > density(law, mode + step)
    scores = np.linspace(-5, 5, 11)
    values = law.quantile_at(scores)
    assert all(value in allowed for value in values)
    assert law.cdf(values) == pytest.approx(special.ndtr(scores), rel=1e-6)


def test_a_positive_parameter_gets_a_gamma_law_and_is_told_so():
    law = prior(POSITIVE, 0.5, 0.25, 0.75, "2 in 3")
    same = stats.gamma(law.gamma.shape, scale=law.gamma.scale)
    assert same.cdf(0.75) - same.cdf(0.25) == pytest.approx(2 / 3, rel=1e-12)
    assert f"It puts {same.cdf(0.25):.1%} below 0.25 and {same.sf(0.75):.1%} above 0.75." in law.given.words
    assert prior(Range(1), 1.5, 1.2, 3, 0.8).gamma is None


def test_a_limit_of_computation_shapes_the_law_only_if_the_law_could_reach_it():
    assert prior(Range(0, 1e9), 10, 7, 15, 0.9).gamma
    shape = prior(Range(-1000, 1000), 0.5, 0.25, 0.75, 0.9)
    assert "normal" in shape.given.words
    assert "beta distribution from 0 to 12" in prior(Range(0, 12), 5, 2, 9, 0.9).given.words


def test_an_unbounded_parameter_has_equal_tails():
    assert prior(ANY, 0.3, 0.2, 0.9, "90%").given.outside == pytest.approx((0.05, 0.05))


def test_a_certain_range_is_the_pert_law():
    law = prior(POSITIVE, 2, 1, 6, "100%")
    assert law.support == (1, 6) and "No value outside the range" in law.given.words and not law.given.caution
    assert integrate.quad(lambda x: x * density(law, x), 1, 6)[0] == pytest.approx((1 + 4 * 2 + 6) / 6)


def test_a_range_that_the_law_hardly_fills_brings_a_caution():
    assert "near 3 will hardly ever occur" in prior(POSITIVE, 0.5, 0.45, 3, 0.9).given.caution
    assert not prior(POSITIVE, 0.5, 0.25, 0.75, 2 / 3).given.caution
    assert not prior(POSITIVE, 2, 0, 9, 0.9).given.caution


@pytest.mark.parametrize(
    ("given", "key", "cause"),
    [
        ((POSITIVE, 1, 2, 3, 0.9), "most_likely", "inside the range"),
        ((POSITIVE, 1, 2, 0.5, 0.9), "high", "above the low end"),
        ((POSITIVE, 1, -1, 3, 0.9), "low", "at least 0"),
        ((POSITIVE, 1, 0.5, 3, 90), "chance", "write 0.9"),
        ((POSITIVE, 1, 0.5, 3, "often"), "chance", "2 in 3"),
        ((POSITIVE, 1, 0.5, 3, "1 in 0"), "chance", "2 in 3"),
        ((POSITIVE, 1, 0.5, 3, "4 in 3"), "chance", "from 10% to 100%"),
        ((OPEN_PROBABILITY, 0.5, 0.1, 0.9, 0.5), "chance", "has a chance of at least 80.0%"),
        ((POSITIVE, 1, 1 - 1e-9, 3, 0.9), "chance", "too near"),
    ],
)
def test_what_no_law_can_meet_is_refused(given, key, cause):
    with pytest.raises(ModelError, match=cause) as raised:
        prior(*given)
    assert place_of(raised.value) == (key,)
