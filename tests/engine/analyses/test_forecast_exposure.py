"""Tests that the yearly count of claims is fitted for the forecast exposure, or else for the last year's.

An exposure measures the size of the business in a year. The claims here end in a part year, so the choice matters, and
the expected figures follow by proportion. The tests also cover the question and the errors about a doubtful exposure.
"""

import numpy as np
import pytest

import engine
from engine.analyses.fitting.adopting import refitted, standing
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.fitting import count_fits
from engine.analyses.fitting.splitting import split
from engine.analyses.fitting.stability import stability
from engine.analyses.fitting.write_up import claims_write_up
from engine.editing.risks import NEW_RISK
from engine.model.frequency import read_frequency

# One claim for every 5 of exposure, and a last year that is only a quarter.
CLAIMS = {
    "amounts": np.random.default_rng(1).exponential(100, 85).round(2).tolist(),
    "years": np.repeat(np.arange(2021, 2026), [12, 30, 14, 24, 5]).tolist(),
    "columns": {"Line": ["Fire"] * 85},
    "exposures": [100, 100, 100, 100, 25],
    "resamples": 40,
}


def fitted_risk(**choices):
    """Return a risk with an exponential fit to CLAIMS under these choices, and a layer that takes every claim."""
    risk = NEW_RISK.edited(("claims",), CLAIMS | choices).edited(("severity",), {"family": "exponential", "scale": 1})
    return refitted(risk, Claims.read(risk["claims"])).edited(("layer",), [{"attachment": 0, "limit": 1e6}])


def report(risk):
    """Return the JSON results of a study with this one risk."""
    return engine.run(engine.Study({"format": 1, "risk": [risk], "report": {"levels": [0.9]}})).as_dict()["risks"][0]


@pytest.mark.parametrize(("forecast", "exposure"), [(None, 25), (120, 120)])
def test_every_figure_is_for_the_forecast_exposure_or_else_the_last(forecast, exposure):
    risk = fitted_risk(**({"forecast_exposure": forecast} if forecast else {}))
    claims = Claims.read(risk["claims"])
    results = report(risk)
    mean = sum(CLAIMS["amounts"]) * exposure / sum(CLAIMS["exposures"])
    assert results["mean"] == pytest.approx(mean)
    assert results["layers"][0]["burning_cost"] == pytest.approx(mean)
    assert results["fit"]["forecast_exposure"] == exposure
    assert results["fit"]["levels"][0]["var_median"] == pytest.approx(results["levels"][0]["var"], rel=0.1)
    assert stability(claims, 0.0, {}, 0.9).var[0, 1] == pytest.approx(results["levels"][0]["var"], rel=0.05)
    assert split(risk, claims, "Line").fittings[0].count.parameters == count_fits(claims)[0].parameters
    assert any("seems to cover only part of the year" in text for text in results["fit"]["warnings"]) == (
        forecast is None
    )
    assert f"{exposure}." in claims_write_up(claims, risk, None).assumptions[0][1]


def test_a_negative_binomial_keeps_its_shape_under_a_forecast():
    last = count_fits(Claims.read(CLAIMS))[0]
    forecast = count_fits(Claims.read(CLAIMS | {"forecast_exposure": 100}))[0]
    assert forecast.parameters["r"] == pytest.approx(last.parameters["r"], rel=1e-4)
    means = [read_frequency(fit.table).moments.mean for fit in (last, forecast)]
    assert means[1] == pytest.approx(4 * means[0], rel=1e-5)


def test_a_binomial_is_not_fitted_for_another_exposure():
    steady = {"amounts": [1, 2, 3, 4], "years": [2020, 2020, 2021, 2021], "exposures": [5, 5], "forecast_exposure": 10}
    assert {fit.family: fit.parameters for fit in count_fits(Claims.read(steady))}["binomial"] == {}


@pytest.mark.parametrize(
    ("exposures", "offered"),
    [
        ([100, 100, 100, 100, 25], [100, 25]),
        ([100, 120, 144, 172.8, 155], [249, 155]),  # nine months of a growing book
        ([100, 100, 100, 100, 150], [100, 150]),
        ([100, 120, 144, 172.8, 207], None),
        ([100, 80, 64, 51, 41], None),
        ([100, 80, 64, 51, 55], None),
        ([30, 100, 104, 99, 95], None),
    ],
)
def test_a_last_exposure_far_from_the_trend_raises_a_question(exposures, offered):
    """The answers offered are the trend for the next year, and the last exposure itself."""
    question = forecast_question(Claims.read(CLAIMS | {"exposures": exposures}))
    assert (list(question.answers.values()) if question else None) == offered


def test_a_changed_forecast_makes_the_fit_out_of_date():
    risk = fitted_risk().edited(("claims", "forecast_exposure"), 120)
    assert "the forecast exposure has been set to 120" in standing(risk, Claims.read(risk["claims"])).mismatch


def test_a_forecast_in_other_units_or_with_no_past_exposures_is_warned_of_or_refused():
    assert "Check that the units agree" in cautions(Claims.read(CLAIMS | {"forecast_exposure": 1200}))[0]
    with pytest.raises(engine.ModelError, match="forecast_exposure: must be in the units of the past exposures"):
        Claims.read(CLAIMS | {"forecast_exposure": 120e6})
    with pytest.raises(engine.ModelError, match="forecast_exposure: needs the exposures of the past years"):
        Claims.read({"amounts": [1], "years": [2020], "forecast_exposure": 2})
