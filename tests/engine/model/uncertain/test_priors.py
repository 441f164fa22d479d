"""The laws that users give parameters, against SciPy's, and the checking of a risk's uncertain table."""

import numpy as np
import pytest
from scipy import stats

from engine.errors import ModelError
from engine.model.uncertain.reading import read_uncertainty

LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 1.5}
SPLICE = {
    "family": "splice",
    "threshold": 3,
    "weight": 0.9,
    "body": LOGNORMAL,
    "tail": {"family": "gpd", "xi": 0.4, "beta": 2},
}
ONE_SD = {"family": "expert", "most_likely": 0, "low": -1, "high": 1, "chance": 2 * stats.norm.cdf(1) - 1}


def priors(uncertain, severity=LOGNORMAL, frequency=None):
    risk = {"frequency": frequency or {"family": "poisson", "mean": 10}, "severity": severity, "uncertain": uncertain}
    return read_uncertainty(risk).priors


@pytest.mark.parametrize(
    ("name", "law", "truth"),
    [
        ("mu", {"family": "normal", "mean": -1, "sd": 0.3}, stats.norm(-1, 0.3)),
        ("sigma", {"family": "normal", "mean": 1.2, "sd": 0.5}, stats.truncnorm(-2.4, 21.6, 1.2, 0.5)),
        ("mu", {"family": "uniform", "low": -2, "high": 1}, stats.uniform(-2, 3)),
        ("mu", {"family": "pert", "low": -3, "mode": -2, "high": 1}, stats.beta(2, 4, -3, 4)),
        ("mu", {"family": "gamma", "shape": 4, "scale": 0.1, "shift": -1}, stats.gamma(4, -1, 0.1)),
        ("sigma", {"family": "uniform", "low": -0.01, "high": 2}, stats.uniform(0, 2)),
        ("mu", {"family": "bounds", "low": -2, "high": 1}, stats.uniform(-2, 3)),
        ("sigma", {"family": "bounds", "low": 0.5, "high": 4}, stats.loguniform(0.5, 4)),
        ("mu", {"family": "normal", "mean": 1, "sd": 2, "above": 0, "below": 5}, stats.truncnorm(-0.5, 2, 1, 2)),
        ("sigma", {"family": "normal", "mean": 1, "sd": 1, "above": 0.5}, stats.truncnorm(-0.5, np.inf, 1, 1)),
        ("mu", ONE_SD | {"below": 1.5}, stats.truncnorm(-np.inf, 1.5)),
        ("mu", ONE_SD | {"above": -2, "below": 1.5}, stats.truncnorm(-2, 1.5)),
    ],
)
def test_a_law_is_conditioned_on_the_values_that_its_parameter_can_take(name, law, truth):
    (prior,) = priors({"severity": {name: law}})
    scores = np.linspace(-4, 4, 9)
    (values,), _ = prior.at(scores[None])
    assert values == pytest.approx(truth.ppf(stats.norm.cdf(scores)), rel=1e-8, abs=1e-10)
    assert prior.cdf(values) == pytest.approx(stats.norm.cdf(scores), rel=1e-7)
    assert np.ptp(prior.log_density(values[None]) - truth.logpdf(values)) < 1e-9


@pytest.mark.parametrize(
    ("name", "law", "words"),
    [
        ("sigma", {"family": "bounds", "low": 0, "high": 2}, "low: must be"),
        ("mu", {"family": "bounds", "low": 2, "high": 2}, "high: must be above the lower bound"),
        ("mu", ONE_SD | {"above": 9}, "above: cuts off .* leaving less than 1%"),
        (
            "mu",
            {"family": "normal", "mean": 0, "sd": 1, "above": 0.5, "below": -1},
            "below: cuts off .* leaving less than 1%",
        ),
        ("mu", ONE_SD | {"chance": 1.5}, "from 10% to 100%, not 150%$"),
    ],
)
def test_bad_bounds_and_chances_are_refused_at_their_field(name, law, words):
    with pytest.raises(ModelError, match=words):
        priors({"severity": {name: law}})


def test_alternatives_may_be_negative_and_a_remote_impossible_one_is_left_out():
    (prior,) = priors({"severity": {"mu": {"family": "discrete", "amounts": [1, -1]}}})
    assert prior.alternatives.values.tolist() == [[-1, 1]]
    law = {"family": "discrete", "amounts": [0, 1, 2], "probabilities": [0.01, 0.33, 0.66]}
    (prior,) = priors({"severity": {"sigma": law}})
    assert prior.alternatives.weights == pytest.approx([1 / 3, 2 / 3])


def test_a_nested_parameter_is_named_by_the_keys_that_lead_to_it():
    law = {"family": "normal", "mean": 0.4, "sd": 0.1}
    assert priors({"severity": {"tail": {"xi": law}}}, SPLICE)[0].place == ("severity", "tail", "xi")
    mixture = {"family": "mixture", "weights": [0.5, 0.5], "components": [LOGNORMAL, LOGNORMAL]}
    (prior,) = priors({"severity": {"components": {"2": {"mu": law}}}}, mixture)
    assert prior.place == ("severity", "components", 1, "mu")


@pytest.mark.parametrize(
    ("uncertain", "words"),
    [
        ({"severity": {"sigma": {"family": "normal", "mean": 1, "sd": 1}}}, "uncertain, severity, sigma: .* 15.9%"),
        (
            {"severity": {"sigma": {"family": "discrete", "amounts": [0, 1]}}},
            "amounts: must be above 0 and at most 12, not 0",
        ),
        ({"severity": {"sigm": {"family": "normal", "mean": 1, "sd": 0.1}}}, 'the nearest is "sigma"'),
        ({"severity": {"sigma": 0.3}}, "must be a distribution"),
        ({"severity": {"sigma": {"family": "norml"}}}, 'the nearest is "normal"'),
        ({"from_claims": True}, "this risk was not fitted to claims"),
        ({"policy": {}}, "unknown key"),
    ],
)
def test_bad_input_names_its_field_and_its_cause(uncertain, words):
    with pytest.raises(ModelError, match=words):
        priors(uncertain)


def test_a_whole_number_takes_only_whole_alternatives():
    binomial = {"family": "binomial", "n": 10, "p": 0.2}
    with pytest.raises(ModelError, match="whole number"):
        priors({"frequency": {"n": {"family": "normal", "mean": 10, "sd": 1}}}, frequency=binomial)
    with pytest.raises(ModelError, match=r"one is 9\.5"):
        priors({"frequency": {"n": {"family": "discrete", "amounts": [9.5, 10]}}}, frequency=binomial)
