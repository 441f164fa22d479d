"""Tests that fitting does not adopt a binomial claim count unless it is asked for.

Yearly counts that vary little are best fitted by a binomial, but that makes any larger count impossible. The fit must
then use the Poisson and say why. These tests run the `fit` command, and the refit of a risk, on such counts.
"""

import json

import numpy as np
import pytest

import engine
from engine.analyses.fitting.adopting import refitted
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit
from engine.cli import main
from engine.editing.risks import NEW_RISK
from engine.study import contents

# Forty claims, whose yearly counts have a mean of 4 and a far smaller variance.
STEADY_YEARS = np.repeat(np.arange(2016, 2026), [4, 3, 5, 4, 6, 2, 4, 5, 3, 4]).tolist()
STEADY = {"amounts": np.random.default_rng(1).lognormal(9, 1, 40).round().tolist(), "years": STEADY_YEARS}


@pytest.fixture
def run_fit(tmp_path, capsys):
    """Return a function that runs the `fit` command with some flags, and gives its JSON and the risk that it saved."""
    rows = (f"{year},{amount:.0f},Fire" for amount, year in zip(*STEADY.values(), strict=True))
    (tmp_path / "steady.csv").write_text("\n".join(["Year,Loss,Line", *rows]), encoding="utf-8")

    def run(*flags):
        assert main(["fit", str(tmp_path / "steady.csv"), "--json", "--save", str(tmp_path / "a.toml"), *flags]) == 0
        return json.loads(capsys.readouterr().out), contents(engine.load(tmp_path / "a.toml")).risks[0].table

    return run


@pytest.mark.parametrize("flags", [(), ("--split-by", "Line")])
def test_a_binomial_that_ranks_first_is_passed_over_with_the_reason(run_fit, flags):
    printed, saved = run_fit(*flags)
    assert printed["frequency"][0]["family"] == "binomial"
    assert printed["frequency_used"] == "poisson"
    assert "allows at most 6 claims in a year" in printed["warnings"][-1]
    assert saved["frequency"].plain() == {"family": "poisson", "mean": 4}


def test_a_binomial_that_is_asked_for_says_what_it_forbids(run_fit):
    printed, saved = run_fit("--frequency", "binomial")
    assert saved["frequency"]["n"] == 6
    assert printed["warnings"][-1].startswith("The binomial count makes more than 6 claims in a year impossible")
    study = engine.Study({"format": 1, "risk": [saved.edited(("claims", "resamples"), 0)]})
    assert printed["warnings"][-1] in engine.run(study).as_dict()["risks"][0]["fit"]["warnings"]


@pytest.mark.parametrize(
    ("before", "family_after"),
    [
        ({"family": "negative_binomial", "r": 3, "p": 0.5}, "poisson"),
        ({"family": "fixed", "n": 3}, "poisson"),
        ({"family": "binomial", "n": 9, "p": 0.5}, "binomial"),
    ],
)
def test_a_refit_is_bounded_only_if_the_risk_was(before, family_after):
    risk = NEW_RISK.edited(("claims",), STEADY).edited(("frequency",), before)
    assert refitted(risk, Claims.read(risk["claims"]))["frequency"]["family"] == family_after


def test_a_count_that_is_asked_for_and_cannot_be_fitted_is_refused():
    with pytest.raises(engine.ModelError, match=r"frequency: negative_binomial cannot be used\. .* vary no more than"):
        fit(Claims.read(STEADY), "negative_binomial")
