"""Tests of the checks that every reported figure passes.

Each number in a report must carry an error. A warning must name those that miss their digits, and those that break a
rule which holds for any distribution. No figure may be computed from a curve, which is only for drawing.

The fixture `no_breach` fails any test that produces an impossible figure, so the tests that do so on purpose clear it.
"""

from dataclasses import replace

import numpy as np
import pytest

from engine.analyses.reinsurance import ANALYSIS
from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import measuring
from engine.distributions.question import Question
from engine.distributions.summary import measure
from engine.methods.auto import Inversion
from engine.model.independent_sum import IndependentSum
from tests.helpers import calculator_of, law, poisson, report, risk, table

GAMMA = law("gamma", shape=2, scale=50)
WAITS = law("gamma", shape=2, scale=1)
LAYERS = [{"attachment": 100, "limit": 100, "reinstatements": [1]}, {"annual_deductible": 500, "annual_limit": 300}]
RUIN = {"loading": 0.2, "capitals": [500], "targets": [0.01], "times": [2], "horizons": [1], "waiting": WAITS}
INPUT_KEYS = ("level", "amount", "time", "horizon")  # numbers that the user gave, which need no error


def dictionaries_in(part):
    """Yield every dictionary at any depth within a part of a report."""
    if isinstance(part, dict):
        yield part
        yield from dictionaries_in(list(part.values()))
    elif isinstance(part, list):
        for child in part:
            yield from dictionaries_in(child)


def whole_study(dependence, net_method, digits):
    """Return a study with figures of most kinds: two risks and their total, with reinsurance and ruin for the first."""
    study = table(poisson(4), GAMMA, [0.99], [300], {"digits": digits}, layer=LAYERS, net_method=net_method, ruin=RUIN)
    study["risk"].append({"frequency": poisson(1), "severity": law("discrete", amounts=[70.7, 300])})
    return study | {"total": {"dependence": dependence}}


@pytest.mark.parametrize(
    ("dependence", "net_method"),
    [("independent", "auto"), ("comonotonic", "fft"), ({"copula": "gaussian", "correlation": 0.3}, "monte_carlo")],
)
@pytest.mark.slow
def test_every_number_in_a_report_has_an_error(dependence, net_method):
    without_error = []
    for row in dictionaries_in(report(whole_study(dependence, net_method, 3))):
        numbers = [key for key, value in row.items() if isinstance(value, float) and not key.endswith("_error")]
        # In a row of ruin figures, either the capital or the probability is the user's.
        inputs = INPUT_KEYS + (("capital", "probability") if "within" in row else ())
        without_error += [
            key for key in numbers if not isinstance(row.get(f"{key}_error"), float) and key not in inputs
        ]
    assert not without_error


@pytest.mark.slow
def test_rough_moments_and_contributions_are_warned_of():
    study = whole_study({"copula": "gaussian", "correlation": 0.3, "simulations": 2000}, "monte_carlo", 6)
    result = report(study | {"report": {"levels": []}})
    assert "The mean and the standard deviation" in result["risks"][0]["net"]["warnings"][-1]
    assert "The standard deviation" in result["total"]["warnings"][-1]
    warnings = report(study | {"report": {"levels": [0.9]}})["total"]["warnings"]
    assert "VaR at 90%, ES at 90%, the standard deviation, the diversification at 90% and 2 more" in warnings[-1]


def calculator():
    """Return the calculator for one risk with one layer of reinsurance."""
    return calculator_of(table(poisson(4), GAMMA, [0.9, 0.99], [300], layer=LAYERS[:1]))


@pytest.mark.parametrize(
    ("method", "wrong_method", "warning"),
    [
        ("shortfall", lambda level: Figure(10.0, 1e-3), "exceeds ES at 90%"),
        ("quantile", lambda level: Figure(1 - level), "exceeds VaR at 99%"),
        ("cdf", lambda amount: Figure(1.01), "the CDF at 300 is 1.01"),
        ("stop_loss", lambda amount: Figure(401.0), "exceeds the mean"),
    ],
)
def test_an_impossible_figure_is_a_warning(no_breach, method, wrong_method, warning):
    """One method of a sound distribution is replaced by one that gives an impossible figure."""
    distribution = Inversion(IndependentSum([calculator().contents.risks[0].compound]))
    setattr(distribution, method, wrong_method)
    warnings = measure("", "auto", distribution, Question((0.9, 0.99), (300,), Effort(3))).warnings
    assert any(text.startswith("Inconsistent") and warning in text for text in warnings)
    no_breach.clear()


def test_a_net_that_does_not_fit_its_gross_is_a_warning(no_breach):
    """The gross figures are made too small for the net and ceded ones that came from them."""
    study = calculator()
    gross = study.gross(0)
    shrunk = replace(
        gross, moments=gross.moments.mapped(0.1), levels=[replace(r, es=Figure(1.0)) for r in gross.levels]
    )
    warnings = " ".join(replace(ANALYSIS.result(study), gross=shrunk).checked().net.warnings)
    assert all(text in warnings for text in ("the gross mean", "the ceded standard deviation", "the net ES at 90%"))
    no_breach.clear()


def test_no_figure_can_be_computed_from_a_curve(monkeypatch):
    distribution = calculator().gross(0).distribution
    assert distribution.curve(np.array([300.0])).tail.size == 1
    with measuring(), pytest.raises(RuntimeError, match="for drawing"):
        distribution.curve(np.array([300.0]))
    monkeypatch.setattr(Inversion, "tail_moments", lambda self, low, high: self.curve(np.array([low, high])))
    with pytest.raises(RuntimeError, match="for drawing"):
        risk(poisson(4), GAMMA, layer=LAYERS[1:])
