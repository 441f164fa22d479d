"""Tests what the program says about a risk whose model was fitted to claims.

That covers the intervals of VaR and ES, the quick sketches of those figures under each draw, the bands of the threshold
plots, and the notice that a model is no longer the fit of its claims. It also covers burning costs, and splitting a
file into risks. The references are closed forms, SciPy's fits, simulation, the program's accurate method, and sums by
hand.
"""

import json
import math

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.fitting.adopting import refitted, standing, with_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit, implied_vars
from engine.analyses.fitting.intervals import VAR, FitInterval
from engine.analyses.fitting.review import review
from engine.analyses.fitting.rivals import fit_cautions
from engine.analyses.fitting.severity_fit import FAMILIES, fit_family
from engine.analyses.fitting.sketch import SimilarModels, Sketcher
from engine.analyses.fitting.stability import stability
from engine.analyses.fitting.views import interval_sheet, interval_text
from engine.cli import main
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK
from engine.files.study_file import save
from engine.model.frequency import read_frequency
from engine.model.policy import read_compound
from engine.model.severity import read_severity
from tests.helpers import ROOT

RNG = np.random.default_rng(3)
# Ten years of claims from a generalised Pareto distribution, as a [risk.claims] table.
TABLE = {
    "amounts": (5 + stats.genpareto.rvs(0.45, scale=6, size=240, random_state=RNG)).round(2).tolist(),
    "years": RNG.integers(2010, 2020, 240).tolist(),
    "threshold": 10,
    "resamples": 40,
}
ONE_CLAIM = {"family": "fixed", "n": 1}  # a count under which the annual loss is a single claim


def fitted(family="gpd", **choices):
    """Return a risk with the claims in TABLE under these choices, whose severity is this family's fit to them."""
    risk = NEW_RISK.edited(("claims",), TABLE | choices)
    claims = Claims.read(risk["claims"])
    return with_fit(risk, claims, fit_family(family, claims.sample, claims.tail_threshold), fit(claims).frequencies[0])


def standing_of(risk):
    """Return whether the risk's model is still the fit of its claims."""
    return standing(risk, Claims.read(risk["claims"]))


def report(risk):
    """Return the JSON results of a study with this one risk."""
    return engine.run(engine.Study({"format": 1, "risk": [risk]})).as_dict()["risks"][0]


def reviewed(family, table, levels=(0.99,), **keys):
    """Return the review of a family's fit to some claims, in a risk that has exactly one claim a year."""
    risk = FrozenTable({"frequency": ONE_CLAIM, "claims": table, **keys})
    claims = Claims.read(risk["claims"])
    return review(
        with_fit(risk, claims, fit_family(family, claims.sample, claims.tail_threshold), None), claims, levels
    )


@pytest.mark.parametrize("size", [10, 40_000])
def test_an_exponentials_interval_is_the_exact_confidence_interval(size):
    """The 99% quantile is log(100) times the mean, and the claims' sum over the mean has a gamma law."""
    amounts = np.random.default_rng(2).exponential(10, size)
    drawn = reviewed("exponential", {"amounts": amounts, "resamples": 1000, "seed": 5}).gross
    exact = math.log(100) * amounts.sum() / stats.gamma.ppf([0.975, 0.5, 0.025], size)
    assert drawn.interval(0, VAR) == pytest.approx(exact, abs=0.01 * np.ptp(exact))
    assert drawn.done == 1000
    assert drawn.at_fit[0][VAR].value == pytest.approx(math.log(100) * amounts.mean(), rel=1e-5)


def test_the_interval_uses_the_users_prior():
    amounts = 1 + np.random.default_rng(2).pareto(2, 30)
    uncertain = {"from_claims": True, "severity": {"shape": {"family": "gamma", "shape": 50, "scale": 0.05}}}
    found = reviewed("single_pareto", {"amounts": amounts, "threshold": 1}, uncertain=uncertain)
    shapes = stats.gamma.ppf([0.975, 0.5, 0.025], 80, scale=1 / (20 + np.log(amounts).sum()))
    assert found.gross.interval(0, VAR) == pytest.approx(100 ** (1 / shapes), rel=0.02)
    assert "your prior for shape" in interval_sheet(found).notes[0]


def test_observed_claims_get_the_bayesian_bootstraps_interval():
    """With Dirichlet weights, the chance of the k smallest of n claims has a beta law."""
    drawn = reviewed("discrete", {"amounts": np.arange(1.0, 201), "resamples": 1000}, [0.5]).gross
    assert drawn.interval(0, VAR) == pytest.approx(1 + stats.binom.ppf([0.025, 0.5, 0.975], 199, 0.5), abs=1.5)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_gets_an_interval_above_a_threshold_and_names_any_wide_prior(family):
    found = reviewed(family, TABLE | {"tail_threshold": 20})
    lower, _, upper = found.gross.interval(0, VAR)
    assert lower < found.gross.at_fit[0][VAR].value * 1.001 < upper * 1.002
    is_proper = family in ("exponential", "single_pareto", "gpd", "splice", "discrete")
    assert ("wide prior" in interval_sheet(found).notes[0]) != is_proper


def test_each_draw_raises_its_count_by_its_own_unseen_claims():
    amounts = 1 + np.random.default_rng(2).pareto(2, 60)
    floors = np.where(amounts > 1.5, 1.5, 1.0)
    own = {"amounts": amounts, "years": [2020, 2021] * 30, "columns": {"Own": floors}, "threshold_column": "Own"}
    risk = fitted("single_pareto", **own, threshold=1, resamples=256)
    models = review(risk, Claims.read(risk["claims"]), [0.99]).draws.first.models
    seen = models.mean_counts / [np.mean(1 / severity.sf(floors)) for severity in models.severities]
    assert seen[1:].mean() == pytest.approx(30, rel=0.01)


@pytest.mark.parametrize("count", [0.02, 3, 400, 3e5])
@pytest.mark.parametrize(
    "policy", [{}, {"deductible": 12, "limit": 60}, {"franchise": 15, "inflation": 0.1, "share": 0.5}]
)
def test_a_sketch_agrees_with_the_automatic_method_on_models_unlike_its_first(count, policy):
    pairs = (0.4, 7), (-0.4, 12), (0.05, 9), (0.9, 4), (1.4, 3)
    severities = [read_severity({"family": "gpd", "xi": xi, "beta": beta, "shift": 10}) for xi, beta in pairs]
    models = SimilarModels([read_frequency({"family": "poisson", "mean": count})] * len(pairs), severities, policy)
    sketch = Sketcher(models.compound(0), [0.9, 0.995])
    assert sketch.size or count > 1e5
    for index, sketched in enumerate(sketch(models)):
        exact = Sketcher(models.compound(index), [0.9, 0.995]).figures
        assert sketched == pytest.approx(np.array([(var.value, es.value) for var, es in exact]), rel=6e-3)


@pytest.mark.parametrize("family", ["gpd", "lognormal", "single_pareto", "splice", "discrete"])
@pytest.mark.slow
def test_a_saved_study_gives_the_same_intervals(tmp_path, family):
    risk = fitted(family, tail_threshold=20, inflation=0.02)
    save(engine.Study({"format": 1, "risk": [risk]}), tmp_path / "a.toml")
    reloaded = engine.run(engine.load(tmp_path / "a.toml")).as_dict()["risks"][0]
    assert reloaded["fit"] == report(risk)["fit"]
    assert reloaded["fit"]["resamples"] == 40
    assert reloaded["fit"]["frequency_is_fit"]
    interval = reloaded["fit"]["levels"][1]
    assert interval["var_lower"] < reloaded["levels"][1]["var"] < interval["var_upper"]
    assert interval["var"] == pytest.approx(reloaded["levels"][1]["var"], abs=interval["var_error"], rel=1e-6)


def test_a_wide_interval_shows_fewer_digits_than_a_narrow_one():
    assert interval_text(FitInterval(881.2, 3080, 51_468)) == "880 to 51,000"
    assert interval_text(FitInterval(881.2, 950, 1046)) == "881 to 1,050"


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("claims", "threshold"), 20, "no longer matches the fit to the claims: the threshold was 10 and is now 20."),
        (("claims", "inflation"), 0.03, "the inflation has been set to 3%"),
        (
            ("claims", "last_year"),
            2021,
            "frequency no longer matches the fit to the claims: the last year has been set to 2021",
        ),
        (("severity", "xi"), 0.5, "no longer matches the fit to the claims."),
        (("frequency",), ONE_CLAIM, "intervals leave out the frequency's uncertainty"),
    ],
)
def test_a_model_that_is_no_longer_the_fit_says_so_and_can_be_refitted(place, value, message):
    risk = fitted().edited(place, value)
    assert message in standing_of(risk).mismatch
    assert message in report(risk)["fit"]["warnings"][0]
    again = refitted(risk, Claims.read(risk["claims"]))
    assert standing_of(again).severity.family == "gpd"
    assert not standing_of(again).mismatch


def test_a_fit_is_recognised_without_a_record_of_its_choices():
    risk = fitted().edited(("claims", "fitted"), None)
    assert standing_of(risk).severity
    raised = risk.edited(("claims", "threshold"), 20)
    assert "its severity starts at 10, and the threshold is 20" in standing_of(raised).mismatch
    never_fitted = NEW_RISK.edited(("claims",), TABLE)
    assert "fit" not in report(never_fitted)


def test_a_refit_updates_a_limit_that_came_with_the_fit_but_not_one_that_was_typed():
    risk = fitted(limit=50).edited(("claims", "limit"), 80)
    assert refitted(risk, Claims.read(risk["claims"]))["policy"]["limit"] == 80
    own_limit = risk.edited(("policy", "limit"), 30)
    assert refitted(own_limit, Claims.read(own_limit["claims"]))["policy"]["limit"] == 30


def test_an_unsettled_family_and_an_infinite_mean_are_warned_of():
    def warned(amounts, threshold):
        fitting = fit(Claims(amounts, threshold=threshold))
        return " ".join(fit_cautions(fitting, implied_vars(fitting, ONE_CLAIM, {}, 0.9999), 0.9999))

    assert "Several distributions fit" in warned(np.array(TABLE["amounts"]), 10)
    assert "its mean is infinite" in warned(1 + np.random.default_rng(1).pareto(0.7, 300), 1)
    assert warned(np.random.default_rng(1).gamma(3, 1, 3000), 0) == ""


@pytest.mark.slow
def test_the_bands_of_the_threshold_plots_match_scipys_fit_and_a_simulation():
    claims = Claims.read(FrozenTable(TABLE))
    bands = stability(claims, 0.0, {}, 0.995)
    row = 5  # the one threshold that is checked
    threshold = bands.thresholds[row]
    above = claims.amounts[claims.amounts > threshold]

    # The standard error of the tail index is asymptotically (1 + ξ) / √n.
    xi, _, beta = stats.genpareto.fit(above, floc=threshold)
    assert bands.index[row] == pytest.approx(xi + 1.96 * (1 + xi) / above.size**0.5 * np.array([-1, 0, 1]), abs=0.04)

    model = {
        "frequency": {"family": "poisson", "mean": above.size / 10},
        "severity": {"family": "gpd", "xi": xi, "beta": beta, "shift": float(threshold)},
    }
    results = engine.run(engine.Study({"format": 1, "risk": [model], "report": {"levels": [0.995]}})).as_dict()
    assert bands.var[row, 1] == pytest.approx(results["risks"][0]["levels"][0]["var"], rel=2e-3)

    def cost(move):
        """Return minus the log-likelihood, with ξ and log β moved from their estimates."""
        return -stats.genpareto.logpdf(above, xi + move[0], threshold, beta * math.exp(move[1])).sum()

    # Draw the parameters from the observed information and the count from a Poisson, and see how VaR is then spread.
    step = 1e-3
    moves = step * np.eye(2)
    differences = [[cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b) for a in moves] for b in moves]
    covariance = np.linalg.inv(differences) * 4 * step**2
    rng = np.random.default_rng(1)
    sketch = Sketcher(read_compound(model), [0.995])
    drawn = []
    for shape, log_scale in rng.multivariate_normal([xi, math.log(beta)], covariance, 1500).tolist():
        model["severity"] |= {"xi": shape, "beta": math.exp(log_scale)}
        model["frequency"]["mean"] = rng.poisson(above.size) / 10
        drawn.append(sketch(SimilarModels.of(read_compound(model)))[0, 0, VAR])
    simulated = np.quantile(drawn, [0.025, 0.5, 0.975])
    assert np.log(bands.var[row] / bands.var[row, 1]) == pytest.approx(np.log(simulated / simulated[1]), abs=0.1)


def test_burning_costs_match_sums_by_hand_and_a_layer_below_the_threshold_is_warned_of():
    """A burning cost is what a layer would have paid on the past claims, in a year with the last year's exposure."""
    claims = {
        "amounts": [5, 30, 18, 50, 12],
        "years": [2001, 2001, 2001, 2002, 2002],
        "last_year": 2003,
        "threshold": 11,
    }
    layers = [
        {"attachment": 10, "limit": 10, "annual_limit": 15, "share": 0.5},
        {"annual_deductible": 50, "annual_limit": 9},
    ]
    risk = {"frequency": ONE_CLAIM, "severity": {"family": "exponential", "scale": 9, "above": 11}, "layer": layers}
    results = report(risk | {"claims": claims | {"exposures": [1, 1, 2]}})
    assert [layer["burning_cost"] for layer in results["layers"]] == pytest.approx([(7.5 + 7.5) / 4, (9 + 9) / 4])
    assert "attach below the threshold of 11" in results["net"]["warnings"][-1]
    assert "attaches below" in results["layers"][0]["warnings"][-1]
    above_threshold = report(risk | {"claims": claims, "layer": [{"attachment": 9}], "policy": {"deductible": 2}})
    assert above_threshold["layers"][0]["burning_cost"] == pytest.approx((19 + 7 + 39 + 1) / 3)
    assert not above_threshold["net"]["warnings"]


@pytest.mark.slow
def test_one_file_gives_a_portfolio(tmp_path, capsys):
    file = str(ROOT / "tests" / "data" / "claims" / "21-loss-run.csv")

    def printed(*flags):
        """Return the JSON that the fit command prints for the file."""
        assert main(["fit", file, "--json", "--threshold", "3000", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    risks = printed("--split-by", "line", "--save", str(tmp_path / "a.toml"))["risks"]
    assert [risk["name"] for risk in risks] == ["Fire", "Motor"]
    for risk, saved in zip(risks, engine.study.contents(engine.load(tmp_path / "a.toml")).risks, strict=True):
        alone = printed("--where", f"Line={risk['name']}")
        assert all(risk[key] == alone[key] for key in ("count", "sum", "counts_by_year", "severity"))
        assert saved.compound.frequency.moments.mean == pytest.approx(alone["count"] / 4)  # the file has four years
        assert standing_of(saved.table).severity
