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
    risk = NEW_RISK.edited(("claims",), CLAIMS | choices).edited(("severity",), {"family": "exponential", "scale": 1})
    return refitted(risk, Claims.read(risk["claims"])).edited(("layer",), [{"attachment": 0, "limit": 1e6}])


def report(risk):
    return engine.run(engine.Study({"format": 1, "risk": [risk], "report": {"levels": [0.9]}})).as_dict()["risks"][0]


@pytest.mark.parametrize(("forecast", "exposure"), [(None, 25), (120, 120)])
def test_every_figure_is_for_the_forecast_exposure_or_else_the_last(forecast, exposure):
    risk = fitted_risk(**({"forecast_exposure": forecast} if forecast else {}))
    claims, found = Claims.read(risk["claims"]), report(risk)
    mean = sum(CLAIMS["amounts"]) * exposure / 425
    assert found["mean"] == pytest.approx(mean)
    assert found["layers"][0]["burning_cost"] == pytest.approx(mean)
    assert found["fit"]["forecast_exposure"] == exposure
    assert found["fit"]["levels"][0]["var_median"] == pytest.approx(found["levels"][0]["var"], rel=0.1)
    assert stability(claims, 0.0, {}, 0.9).var[0, 1] == pytest.approx(found["levels"][0]["var"], rel=0.05)
    assert split(risk, claims, "Line").fittings[0].count.parameters == count_fits(claims)[0].parameters
    assert any("looks like that of a part year" in text for text in found["fit"]["warnings"]) == (forecast is None)
    assert f"{exposure}." in claims_write_up(claims, risk, None).assumptions[0][1]


def test_a_negative_binomial_keeps_its_shape_under_a_forecast():
    last, forecast = (count_fits(Claims.read(CLAIMS | more))[0] for more in ({}, {"forecast_exposure": 100}))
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
    question = forecast_question(Claims.read(CLAIMS | {"exposures": exposures}))
    assert (question and list(question.answers.values())) == offered


def test_a_changed_forecast_parts_the_model_from_its_claims():
    risk = fitted_risk().edited(("claims", "forecast_exposure"), 120)
    assert "the forecast exposure was not set and is now 120" in standing(risk, Claims.read(risk["claims"])).parted


def test_a_forecast_that_cannot_be_meant():
    assert "Check that the units agree" in cautions(Claims.read(CLAIMS | {"forecast_exposure": 1200}))[0]
    with pytest.raises(engine.ModelError, match="forecast_exposure: must be in the units of the exposures"):
        Claims.read(CLAIMS | {"forecast_exposure": 120e6})
    with pytest.raises(engine.ModelError, match="forecast_exposure: needs the exposures of the past years"):
        Claims.read({"amounts": [1], "years": [2020], "forecast_exposure": 2})
