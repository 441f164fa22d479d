"""A new layer starts at round amounts that the losses can reach, whatever the model and the reinsurance before it."""

import pytest

from engine.analyses.options.new_layers import NewLayers
from engine.core.frozen import FrozenTable
from tests.helpers import calculator_of, law, poisson, report

HEAVY = {"frequency": poisson(5), "severity": law("pareto", shape=0.9, scale=1e5)}
CAPPED = {"frequency": poisson(50), "severity": law("exponential", scale=100), "policy": {"limit": 130}}
RISKS = {
    "many small claims": {"frequency": poisson(400), "severity": law("lognormal", mu=10, sigma=1)},
    "an infinite mean": HEAVY,
    "rare claims": {"frequency": poisson(0.002), "severity": law("exponential", scale=0.03)},
    "a policy limit": CAPPED,
    "one certain amount": {"frequency": law("fixed", n=1), "severity": law("discrete", amounts=[700])},
    "a quota share": CAPPED | {"layer": [{"attachment": 0, "share": 0.9}]},
    "a tower up to the largest claim": CAPPED | {"layer": [{"attachment": 30, "limit": 100}]},
}


def with_new(risks, owner, *stop_losses):
    """Return the study with these layers added."""
    draft = FrozenTable({"format": 2, "risk": risks, "method": {"digits": 3}})
    return NewLayers(draft, owner, "", stop_losses).applied(calculator_of(draft.plain())).plain()


@pytest.mark.parametrize("stop_loss", [True, False])
@pytest.mark.parametrize("name", RISKS)
def test_a_new_layer_is_round_and_is_reached_in_some_years_with_a_loss(name, stop_loss):
    study = with_new([RISKS[name]], ("risk", 0), stop_loss)
    assert all(amount == float(f"{amount:.3g}") for amount in study["risk"][0]["layer"][-1].values())
    chance_of_a_claim = 0.002 if name == "rare claims" else 1
    assert report(study)["risks"][0]["layers"][-1]["attachment_probability"] > 0.09 * chance_of_a_claim


@pytest.mark.slow
def test_a_stop_loss_on_the_total_starts_from_what_the_risks_own_layers_leave():
    study = with_new([RISKS["a quota share"], CAPPED], ("total",), True)
    assert 0.09 < report(study)["total"]["layers"][0]["attachment_probability"] < 0.35


def test_a_second_stop_loss_sits_on_the_first():
    first, second = with_new([CAPPED], ("risk", 0), True, True)["risk"][0]["layer"]
    assert second == first | {"annual_deductible": first["annual_deductible"] + first["annual_limit"]}
