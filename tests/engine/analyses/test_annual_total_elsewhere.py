"""Whatever else reads a risk's model counts its annual total, or says that it does not."""

import numpy as np
import pytest
from scipy import optimize, stats

import engine
from engine.analyses import reinsurance
from engine.analyses.about_methods.accuracy import studied_sum
from engine.analyses.fitting.adopting import refitted
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.sketch import SimilarModels, Sketcher
from engine.analyses.fitting.splitting import split
from engine.analyses.portfolio.factor_rows import non_poisson_risks, with_new_factor
from engine.analyses.reinsurance.periods import period_chart, return_periods
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.measures import subjects_of
from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.files.exports.paper import paper_of
from engine.model.annual import read_annual
from engine.model.policy import read_compound
from engine.study import contents
from tests.helpers import calculator_of, covers, law, poisson, report

GAMMA = law("gamma", shape=9, scale=0.5)
CLAIMS = {"frequency": poisson(2), "severity": law("exponential", scale=0.5)}
ALONE = {"premium": 10, "loss_ratio": law("gamma", shape=9, scale=0.05)}  # which is `GAMMA` in money
RNG = np.random.default_rng(3)
LISTING = {
    "amounts": (0.2 + RNG.exponential(0.5, 60)).round(3).tolist(),
    "years": RNG.integers(2010, 2020, 60).tolist(),
    "columns": {"Line": ["A", "B"] * 30},
    "threshold": 0.2,
    "resamples": 40,
}


def study(*risks):
    return {"format": 2, "risk": list(risks), "report": {"levels": [0.99]}}


def var_with_claims(counts, chances):
    """Return VaR at 99% of `GAMMA` plus so many of the claims of `CLAIMS`, which only add to its shape."""
    return optimize.brentq(lambda z: chances @ stats.gamma(9 + counts, scale=0.5).sf(z) - 0.01, 0, 100, xtol=1e-13)


BOTH_VAR = var_with_claims(np.arange(60), stats.poisson(2).pmf(np.arange(60)))
ALONE_VAR = stats.gamma(9, scale=0.5).ppf(0.99)


@pytest.mark.parametrize(("risk", "var"), [(CLAIMS | {"annual": GAMMA}, BOTH_VAR), (ALONE, ALONE_VAR)])
def test_what_if_follows_the_whole_loss_and_varies_the_annual_total(risk, var):
    calculator = calculator_of(study(risk))
    measures = {measure.label: measure for measure in subjects_of(calculator.contents, [0])[0].measures}
    assert measures["VaR 99%"].compute(calculator).value == pytest.approx(var, rel=1e-7)
    assert ("Largest claim 99%" in measures) == ("frequency" in risk)

    shape = next(each for each in inputs_of(calculator.contents, [0]) if "shape" in each.label)
    assert shape.label.startswith("annual total" if "annual" in risk else "loss ratio")
    varied = calculator_of(shape.apply(calculator.contents.table, 11).plain())
    assert measures["Mean"].compute(varied).value == pytest.approx(measures["Mean"].compute(calculator).value + 1)


def test_a_new_premium_moves_a_loss_ratio_and_no_older_result_is_kept():
    first = calculator_of(study(ALONE | {"layer": [{"share": 0.5}]}))
    reinsurance.ANALYSIS.result(first)
    doubled = contents(engine.Study(first.contents.table.edited(("risk", 0, "premium"), 20).plain()))
    tower = reinsurance.ANALYSIS.result(type(first)(doubled, first))
    assert tower.net.levels[0].var.value == pytest.approx(ALONE_VAR, rel=1e-7)


@pytest.mark.parametrize(("risk", "var"), [(CLAIMS | {"annual": GAMMA}, BOTH_VAR), (ALONE, ALONE_VAR)])
def test_return_periods_count_an_annual_total_in_the_aep_alone(risk, var):
    tower = reinsurance.ANALYSIS.result(calculator_of(study(risk | {"layer": [{"share": 0.25}]})))
    periods = return_periods(tower)
    at_100 = {name: column[periods.levels.index(0.99)].value for name, column in periods.columns.items()}
    expected = {"Gross AEP": var, "Net AEP": 0.75 * var}
    if "frequency" in risk:
        largest = 0.5 * np.log(-2 / np.log(0.99))
        expected |= {"Gross OEP": largest, "Net OEP": 0.75 * largest}
    assert at_100 == pytest.approx(expected, rel=1e-6)
    assert {line.name for line in period_chart(tower).lines} == set(expected)


def test_the_poisson_approximation_to_lives_keeps_the_annual_total():
    lives = {"individuals": {"amount": [1.0], "probability": [0.1], "count": [20]}}
    (result,) = report(study(lives | {"annual": GAMMA}))["risks"]
    assert result["compound_poisson"]["mean"] == pytest.approx(2 + 4.5)
    assert result["compound_poisson"]["sd"] == pytest.approx(np.sqrt(2 + 2.25))


def test_the_report_states_each_annual_total():
    paper = paper_of(calculator_of(study(CLAIMS | {"annual": GAMMA}, ALONE)))
    models = next(exhibit for chapter in paper.chapters.values() for exhibit in chapter if _is_titled(exhibit, "Model"))
    both, alone = (dict(zip(models.headings, row, strict=True)) for row in models.rows)
    assert both["Annual total"] == "Gamma (shape α = 9, scale θ = 0.5)"
    assert alone["Annual total"] == "Gamma (shape α = 9, scale θ = 0.05) times the premium of 10"
    assert not alone["Frequency"]


def _is_titled(exhibit, title):
    return getattr(exhibit, "title", None) == title


def test_a_new_factor_passes_over_a_risk_with_no_claims():
    draft = with_new_factor(with_new_factor(FrozenTable(study(CLAIMS, ALONE))))
    assert [len(risk.get("factors", {})) for risk in draft["risk"]] == [2, 0]
    assert not non_poisson_risks(draft)


def test_the_studies_of_error_take_an_annual_total_alone_and_refuse_one_beside_claims():
    alone, both = calculator_of(study(ALONE, CLAIMS | {"annual": GAMMA})).contents.risks
    assert studied_sum(alone).moments.mean == pytest.approx(4.5)
    with pytest.raises(ModelError, match="an annual total as well as claims"):
        studied_sum(both)


def test_a_sketch_adds_the_annual_total():
    sketch = Sketcher(read_compound(CLAIMS | {"frequency": poisson(3)}), [0.99], read_annual({"annual": GAMMA}))
    assert sketch.size
    assert sketch(SimilarModels.of(read_compound(CLAIMS)))[0, 0, 0] == pytest.approx(BOTH_VAR, rel=1e-3)


def test_sketches_beside_a_far_larger_annual_total_differ_as_their_claims_do():
    """Claims of about 1 beside a total of 30 million only shift its quantile by their mean."""
    total = read_annual({"annual": law("gamma", shape=100, scale=3e5)})
    sketch = Sketcher(read_compound(CLAIMS), [0.999], total)
    more = SimilarModels.of(read_compound(CLAIMS | {"frequency": poisson(200)}))
    assert sketch(more)[0, 0, 0] == pytest.approx(stats.gamma(100, scale=3e5).ppf(0.999) + 100, abs=50)


def test_a_fit_keeps_the_annual_total_and_its_interval_is_of_the_whole_loss():
    layers = [{"attachment": 1, "limit": 1}, {"share": 0.5, "stage": 2}]
    risk = FrozenTable(CLAIMS | {"annual": law("gamma", shape=900, scale=0.5), "claims": LISTING, "layer": layers})
    calculator = calculator_of(study(refitted(risk, Claims.read(risk["claims"]))))
    paper = paper_of(calculator)
    (result,) = paper.report.as_dict()["risks"]
    (interval,) = result["fit"]["levels"]
    assert 450 < interval["var_lower"] < result["levels"][0]["var"] < interval["var_upper"]
    assert "left out" not in str(paper.summary)
    assert ["burning_cost" in layer for layer in result["layers"]] == [True, False]
    assert not any("threshold" in warning for warning in result["net"]["warnings"])


def test_claims_data_beside_only_an_annual_total_change_nothing_until_they_are_fitted():
    risk = FrozenTable(ALONE | {"claims": LISTING})
    (result,) = report(study(risk))["risks"]
    assert covers(result["levels"][0], "var", ALONE_VAR)
    assert "fit" not in result
    claims = Claims.read(risk["claims"])
    assert {"loss_ratio", "frequency", "severity"} <= set(refitted(risk, claims))
    assert "original risk's premium and loss ratio could not be divided" in split(risk, claims, "Line").notes[0]


def test_undated_claims_give_a_risk_with_no_count_no_guessed_one():
    claims = {"amounts": [1.0, 2.5, 4.0, 9.0, 3.0, 1.5]}
    risk = FrozenTable({"annual": law("gamma", shape=9, scale=2), "claims": claims})
    with pytest.raises(ModelError, match="this risk has no frequency yet"):
        refitted(risk, Claims.read(risk["claims"]))
