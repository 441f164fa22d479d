"""Tests the checks on the figures that a user gives year by year: an inflation index, and exposures.

Figures that look like something else, such as yearly rates given as an index, should bring a warning, and ordinary
ones should not. A missing year should be refused with a remedy that works.
"""

import json

import pytest

import engine
from engine.analyses.fitting.cautions import yearly_cautions
from engine.analyses.fitting.claims import Claims
from engine.cli import main
from engine.editing.risks import NEW_RISK
from tests.helpers import ROOT

CLAIMS = {"amounts": [10, 20, 30, 40], "years": [2020, 2021, 2022, 2023]}


def by_year(*figures, first=2020):
    """Return rows of a year and its figure, for consecutive years."""
    return [[year, figure] for year, figure in enumerate(figures, first)]


@pytest.mark.parametrize(
    ("choices", "warning"),
    [
        ({"index": by_year(0.03, 0.05, 0.02, 0.04)}, "looks like yearly rates"),
        ({"index": by_year(3.1, 5, 2, 4)}, "looks like yearly rates"),
        ({"index": by_year(1.03, 1.03, 1.03, 1.03)}, "looks like yearly rates"),
        ({"index": by_year(1.15, 1.1, 1.05, 1)}, "looks like yearly rates or factors"),
        ({"index": by_year(103, 105, 102, 104)}, "looks like yearly rates"),
        ({"index": by_year(100, 120, 134, 103)}, "falls from 134 to 103 in 2023"),
        ({"inflation": 1}, "Inflation is 100% a year"),
        ({"exposures": [2020, 2021, 2022, 2023]}, "look like years"),
        ({"exposures": [2020, 60, 2021, 64]}, "look like years"),
        ({"exposures": by_year(9, 9, 9, 9, 9, first=2019)}, "The exposures of 2019 are not used"),
        ({"exposures": by_year(9, 9, 9, 9, 9)}, "The exposures of 2024 are not used"),
    ],
)
def test_figures_that_look_like_something_else_get_a_warning(choices, warning):
    assert warning in yearly_cautions(Claims.read(CLAIMS | choices))[0]


@pytest.mark.parametrize(
    "choices",
    [
        {"index": by_year(100, 99, 104, 103)},
        {"index": by_year(251.1, 258.8, 271, 292.7)},
        {"index": by_year(1, 1.03, 1.08, 1.1)},
        {"index": by_year(100, 170, 300, 520)},
        {"exposures": by_year(9, 9, 9, 9, 9), "forecast_exposure": 9},
        {"exposures": by_year(9, 9, 9, 9), "first_year": 2021, "last_year": 2022},
    ],
)
def test_ordinary_figures_get_none(choices):
    assert yearly_cautions(Claims.read(CLAIMS | choices)) == []


def test_a_study_with_rates_for_levels_keeps_its_figures_and_warns():
    claims = CLAIMS | {"index": by_year(0.02, 0.04, 0.02, 0.04)}
    risk = {**NEW_RISK, "claims": claims, "layer": [{"attachment": 0, "limit": 1000}]}
    results = engine.run(engine.Study({"format": 1, "risk": [risk]})).as_dict()["risks"][0]
    assert results["layers"][0]["burning_cost"] == pytest.approx((20 + 20 + 60 + 40) / 4)
    assert "looks like yearly rates" in results["net"]["warnings"][-1]


def test_the_command_line_takes_exposures_with_their_years_and_refuses_wrong_ones(capsys):
    command = ["fit", str(ROOT / "tests" / "data" / "claims" / "21-loss-run.csv"), "--json"]
    assert main([*command, "--exposures", "2018=4", "2015=1", "2016=2", "2017=3", "--forecast-exposure", "5"]) == 0
    printed = json.loads(capsys.readouterr().out)
    means = [fit["parameters"]["mean"] for fit in printed["frequency"] if fit["family"] == "poisson"]
    assert means == [printed["count"] / 2]  # the forecast of 5 is half of the total exposure
    assert printed["forecast_exposure"] == 5
    for flags, message in (
        (
            ["--exposures", "2016=2", "2017=3", "2018=4"],
            "the exposure for 2015 is missing; add it, or set the first year to 2016",
        ),
        (["--exposures", "2015", "1", "2016", "2", "2017", "3"], "has 6 entries for 4 years from 2015 to 2018"),
        (["--index", "2015=3%"], "levels, not yearly rates"),
    ):
        assert main([*command, *flags]) == 2
        assert message in capsys.readouterr().err


def test_a_forecast_in_the_money_of_the_past_is_pointed_out():
    def warned(**choices):
        return " ".join(yearly_cautions(Claims.read(CLAIMS | {"exposures": [9] * 4} | choices)))

    assert warned(inflation=0.03, forecast_exposure=10) == (
        "The claim count is for the forecast exposure, but the claim sizes are still in 2023 money. "
        "For 2024 money, set the as-at year to 2024 under Index and exposure."
    )
    assert "add 2024 to the index" in warned(index=by_year(100, 103, 106, 109), forecast_exposure=10)
    assert "add 2024" not in warned(index=by_year(100, 103, 106, 109, 112), forecast_exposure=10)
    assert not warned(inflation=0.03, forecast_exposure=10, as_at=2023)
    assert not warned(inflation=0.03)
    assert not warned(forecast_exposure=10)


@pytest.mark.parametrize(
    ("choices", "remedy"),
    [
        ({"index": by_year(100, 103, 106)}, "2023 is missing; add it, or set the last year to 2022$"),
        ({"index": by_year(100, 103, 106, 109), "as_at": 2025}, "2025 is missing; add it, or change the as-at year$"),
        ({"index": [[2020, 100], [2022, 103], [2023, 106]]}, "2021 is missing; add it$"),
    ],
)
def test_a_missing_year_comes_with_the_remedy_that_would_work(choices, remedy):
    with pytest.raises(engine.ModelError, match=remedy):
        Claims.read(CLAIMS | choices)
