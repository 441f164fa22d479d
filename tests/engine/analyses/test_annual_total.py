"""A risk's annual total, alone and beside its claims, against closed forms, enumeration and plain simulation."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

import engine
from engine.analyses import reinsurance
from engine.errors import ModelError
from engine.solvers import plan
from engine.solvers.sampling.claim_years import ClaimYears
from engine.solvers.solver import Problem
from tests.helpers import calculator_of, covers, law, poisson, report

GAMMA = law("gamma", shape=9, scale=0.5)
AMOUNTS, CHANCES = [1.3, 4.7, 11.1], [0.6, 0.3, 0.1]
FEW_CLAIMS = {
    "frequency": law("binomial", n=4, p=0.4),
    "severity": law("discrete", amounts=AMOUNTS, probabilities=CHANCES),
}
SMOOTH_CLAIMS = {"frequency": poisson(2), "severity": law("pareto", shape=3, scale=6)}
LAYER = {"attachment": 2, "limit": 5, "reinstatements": [1]}


def study(*risks, **more):
    return {"format": 2, "risk": list(risks), "report": {"levels": [0.99]}, **more}


def risk_report(risk, **more):
    return report(study(risk, **more))["risks"][0]


def all_years():
    """Return the four claims of every possible year of `FEW_CLAIMS`, with 0 for none, and the years' chances."""
    picks = np.array(list(itertools.product(range(4), repeat=4)))
    return np.array([0, *AMOUNTS])[picks], np.array([0.6, *(0.4 * np.array(CHANCES))])[picks].prod(axis=1)


def with_gamma(totals, chances, shape, scale):
    """Return VaR and ES at 99% of some totals with these chances, plus an independent gamma variable."""

    def tail(z, shape=shape):
        return special.gammaincc(shape, np.maximum(z - totals, 0) / scale)

    var = optimize.brentq(lambda z: chances @ tail(z) - 0.01, 0, 1e4, xtol=1e-13)
    return var, chances @ (shape * scale * tail(var, shape + 1) + totals * tail(var)) / 0.01


def assert_level(summary, var, es, digits=6):
    (level,) = summary["levels"]
    for key, truth in (("var", var), ("es", es)):
        assert covers(level, key, truth, 1e-11 * truth), key
        assert level[f"{key}_error"] < 10.0**-digits * truth, key


def test_a_loss_ratio_alone_has_its_own_law_times_the_premium_and_no_largest_claim():
    result = risk_report({"premium": 80, "loss_ratio": law("gamma", shape=9, scale=0.07)})
    assert_level(result, *with_gamma(np.zeros(1), np.ones(1), 9, 80 * 0.07))
    assert "largest" not in result["levels"][0]


def test_every_loss_of_an_annual_total_alone_is_exact():
    layers = [{"share": 0.25}, {"annual_deductible": 4, "annual_limit": 1}]
    result = risk_report({"annual": GAMMA, "policy": {"limit": 1}, "layer": layers})
    var = stats.gamma(9, scale=0.5).ppf(0.99)
    assert covers(result["net"]["levels"][0], "var", 0.75 * var - 1, 1e-12)
    assert covers(result["ceded"]["levels"][0], "var", 0.25 * var + 1, 1e-12)
    assert result["ceded"]["levels"][0]["var_error"] < 1e-6
    assert "policy terms change nothing" in " ".join(result["warnings"])


def test_policy_terms_and_layers_take_only_claims_and_quota_shares_take_both():
    layers = [
        {"share": 0.2},
        LAYER | {"stage": 2, "share": 0.5},
        {"stage": 2, "share": 0.4},
        {"stage": 3, "share": 0.1},
    ]
    result = risk_report({**FEW_CLAIMS, "annual": GAMMA, "policy": {"limit": 10}, "layer": layers})
    claims, chances = all_years()
    claims = np.minimum(claims, 10)
    gross = claims.sum(axis=1)
    net = 0.9 * (0.6 * 0.8 * gross - 0.5 * np.minimum(np.clip(0.8 * claims - 2, 0, 5).sum(axis=1), 10))
    kept = 0.9 * 0.6 * 0.8
    assert_level(result, *with_gamma(gross, chances, 9, 0.5))
    assert_level(result["net"], *with_gamma(net, chances, 9, 0.5 * kept))
    assert_level(result["ceded"], *with_gamma(gross - net, chances, 9, 0.5 * (1 - kept)))
    assert_level(result["layers"][2], *with_gamma(0.32 * gross, chances, 9, 0.5 * 0.32))
    assert result["levels"][0]["largest"] == 10
    assert not result["net"]["warnings"]


@pytest.mark.parametrize(("shape", "scale"), [(9, 0.5), (1, 2), (0.3, 0.01), (1e5, 1e-4)])
@pytest.mark.parametrize("solver", [plan.BANDS_WITH_ANNUAL_TOTAL, plan.LATTICE_WITH_ANNUAL_TOTAL])
def test_a_tower_beside_an_annual_total_agrees_with_enumeration(shape, scale, solver):
    calculator = calculator_of(
        study({**FEW_CLAIMS, "annual": law("gamma", shape=shape, scale=scale), "layer": [LAYER]})
    )
    (risk,) = calculator.contents.risks
    losses = reinsurance.ANALYSIS.input_of(risk).cession(calculator, 0, "").losses
    net = plan.Planner(calculator.contents.question).solve(losses.net, solver).distribution
    claims, chances = all_years()
    totals = claims.sum(axis=1) - np.minimum(np.clip(claims - 2, 0, 5).sum(axis=1), 10)
    for figure, truth in zip(
        (net.quantile(0.99), net.shortfall(0.99)), with_gamma(totals, chances, shape, scale), strict=True
    ):
        assert abs(figure.value - truth) <= figure.error + 1e-11 < 2e-3 * truth


def test_a_smooth_tower_beside_an_annual_total_has_six_digits_by_quadrature():
    """There are two exponential claims, and the layer pays at most 5 in all. Every corner is at a whole number."""
    claims = {"frequency": law("fixed", n=2), "severity": law("exponential", scale=2)}
    result = risk_report({**claims, "annual": GAMMA, "layer": [{"attachment": 2, "limit": 5, "annual_limit": 5}]})
    nodes, weights = np.polynomial.legendre.leggauss(12)

    def rule(*corners):
        """Return amounts of one claim, and their chances, by Gauss's rule between each corner and the next."""
        edges = np.unique([0, 2, 7, 12, 18, 26, 40, 70, *corners])
        halves = np.diff(edges)[:, None] / 2
        amounts = edges[:-1, None] + halves * (nodes + 1)
        return amounts.ravel(), (halves * weights * np.exp(-amounts / 2) / 2).ravel()

    nets, chances = [], []
    for first, chance in zip(*rule(), strict=True):
        paid = np.clip(first - 2, 0, 5)
        second, given_first = rule(7 - paid)  # at which the annual limit is reached
        nets.append(first + second - np.minimum(paid + np.clip(second - 2, 0, 5), 5))
        chances.append(chance * given_first)
    (level,) = result["net"]["levels"]
    assert "Layer by layer" in result["net"]["description"]
    for key, truth in zip(
        ("var", "es"), with_gamma(np.concatenate(nets), np.concatenate(chances), 9, 0.5), strict=True
    ):
        assert level[key] == pytest.approx(truth, rel=1e-6)
        assert level[f"{key}_error"] < 1e-6 * truth


@pytest.mark.parametrize("amounts", [[3.7], [0, 3.7, 5.2]])
def test_an_annual_total_of_a_few_amounts_mixes_shifts_of_the_net(amounts):
    annual = law("discrete", amounts=amounts)
    asked = {"report": {"levels": [], "amounts": [9.0]}}
    shifted = {"report": {"levels": [], "amounts": [9.0 - amount for amount in amounts]}}
    (row,) = risk_report({**SMOOTH_CLAIMS, "layer": [LAYER], "annual": annual}, **asked)["net"]["amounts"]
    rows = risk_report({**SMOOTH_CLAIMS, "layer": [LAYER]}, **shifted)["net"]["amounts"]
    for key in ("cdf", "stop_loss"):
        assert covers(row, key, np.mean([each[key] for each in rows]), max(each[f"{key}_error"] for each in rows))
        assert row[f"{key}_error"] < 1e-6


def test_a_certain_annual_total_moves_the_nets_quantiles_by_its_amount():
    risk = {**SMOOTH_CLAIMS, "layer": [LAYER]}
    (without,) = risk_report(risk)["net"]["levels"]
    (level,) = risk_report(risk | {"annual": law("discrete", amounts=[370])})["net"]["levels"]
    for key in ("var", "es"):
        assert covers(level, key, without[key] + 370, without[f"{key}_error"])
        assert level[f"{key}_error"] < 1e-4


def test_a_year_loss_table_beside_an_annual_total_keeps_its_years_and_its_set():
    years = np.array([1, 1, 2, 4, 4, 4, 7])
    losses = np.array([3.0, 9.5, 4.2, 8.0, 7.7, 6.1, 2.5])

    def table(losses):
        return {"years": {"count": 8, "year": years.tolist(), "loss": losses.tolist(), "set": "Wind"}}

    def by_year(amounts):
        return np.bincount(years - 1, amounts, 8)

    results = report(study(table(losses) | {"annual": GAMMA, "layer": [LAYER]}, table(losses[::-1])))
    gross, other = by_year(losses), by_year(losses[::-1])
    net = gross - np.minimum(by_year(np.clip(losses - 2, 0, 5)), 10)
    risk, total = results["risks"][0], results["total"]
    for summary, totals in ((risk, gross), (risk["net"], net), (total, gross + other), (total["net"], net + other)):
        assert_level(summary, *with_gamma(totals, np.full(8, 1 / 8), 9, 0.5))
    assert risk["levels"][0]["largest"] == 9.5
    simulated = risk_report(table(losses) | {"annual": GAMMA}, method={"name": "monte_carlo", "simulations": 50_000})
    assert simulated["levels"][0]["es"] == pytest.approx(risk["levels"][0]["es"], rel=0.01)


def test_an_aggregate_curve_and_an_annual_total_add_up():
    """The curve's tail is 1/2 up to 1, and then halves with each further unit until it ends at 5."""
    curve = {"kind": "aggregate", "return_periods": [2, 32], "losses": [1, 5]}
    result = risk_report({"curve": curve, "annual": GAMMA, "layer": [{"share": 0.5}]})
    nodes, weights = np.polynomial.legendre.leggauss(60)
    inner = 3 + 2 * nodes
    chances = np.array([0.5, 1 / 32, *(2 * weights * np.log(2) * 2.0**-inner)])
    var, es = with_gamma(np.array([0, 5, *inner]), chances, 9, 0.5)
    assert_level(result, var, es)
    assert_level(result["net"], var / 2, es / 2)


def test_a_stop_loss_covers_the_annual_total_too_and_the_sampler_gives_that_one_coordinate():
    stop_loss = {"annual_deductible": 12, "annual_limit": 6}
    calculator = calculator_of(
        study({**SMOOTH_CLAIMS, "annual": GAMMA, "layer": [LAYER, stop_loss]}, method={"digits": 3})
    )
    cession = reinsurance.ANALYSIS.input_of(calculator.contents.risks[0]).cession(calculator, 0, "")
    assert cession.net.solver == plan.BANDS_WITH_ANNUAL_TOTAL.name

    rng = np.random.default_rng(1)
    years = 400_000
    year = np.repeat(np.arange(years), rng.poisson(2, years))
    claims = 6 * rng.pareto(3, year.size)
    recovered = np.minimum(np.bincount(year, np.clip(claims - 2, 0, 5), years), 10)
    subject = np.bincount(year, claims, years) - recovered + rng.gamma(9, 0.5, years)
    stopped = np.clip(subject - 12, 0, 6)
    for solution, values in ((cession.net, subject - stopped), (cession.ceded, recovered + stopped)):
        excess = np.maximum(values - 9, 0)
        premium = solution.distribution.stop_loss(9.0)
        assert abs(premium.value - excess.mean()) < premium.error + 4 * excess.std() / years**0.5

    def coordinates(loss):
        return ClaimYears(Problem(loss, (), calculator.contents.question, cession.planner)).coordinates

    losses = cession.losses
    assert coordinates(losses.net) == 1 + coordinates(type(losses)(losses.risk, losses.structure).net)


@pytest.mark.parametrize("dependence", [None, {"copula": "gaussian", "correlation": 0}])
def test_a_total_has_one_part_for_a_risk_with_both(dependence):
    risks = {**FEW_CLAIMS, "annual": GAMMA}, {"annual": law("gamma", shape=3, scale=0.5)}
    total = report(study(*risks, total={"dependence": dependence} if dependence else {}))["total"]
    claims, chances = all_years()
    assert_level(total, *with_gamma(claims.sum(axis=1), chances, 12, 0.5), digits=4)
    assert len(total["levels"][0]["contributions"]) == 2


def test_a_factor_acts_on_the_claims_and_not_on_the_annual_total():
    factor = {"factor": [{"name": "Economy", "cv": 0.5}]}
    claims = {"frequency": poisson(2), "severity": law("discrete", amounts=[1]), "factors": {"Economy": 1}}
    total = report(study(claims | {"annual": GAMMA}, claims, **factor))["total"]
    counts = np.arange(200)
    assert_level(total, *with_gamma(counts, stats.nbinom(4, 0.5).pmf(counts), 9, 0.5))


def test_named_methods_follow_an_annual_total_or_say_that_they_cannot():
    risk = {**FEW_CLAIMS, "annual": GAMMA}
    claims, chances = all_years()
    var, _ = with_gamma(claims.sum(axis=1), chances, 9, 0.5)
    simulated = risk_report(risk, method={"name": "monte_carlo", "simulations": 50_000})["levels"][0]
    assert covers(simulated, "var", var, simulated["var_error"])
    normal = risk_report(risk, method={"name": "normal"})
    assert normal["levels"][0]["var"] == pytest.approx(stats.norm(normal["mean"], normal["sd"]).ppf(0.99))
    assert normal["mean"] == pytest.approx(chances @ claims.sum(axis=1) + 4.5)
    for name in ("panjer", "fft", "single_loss"):
        with pytest.raises(ModelError, match="entered as an annual total"):
            risk_report(risk, method={"name": name})
    assert covers(
        risk_report({"annual": GAMMA}, method={"name": "fft"})["levels"][0], "var", stats.gamma(9, scale=0.5).ppf(0.99)
    )


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ({"loss_ratio": GAMMA}, "loss_ratio: is a share of the premium"),
        ({"loss_ratio": GAMMA, "annual": GAMMA, "premium": 1}, "loss_ratio: cannot be given together with .annual."),
        ({"annual": law("gamma", shape=-1, scale=1)}, "annual, shape"),
        ({"annual": 5}, "annual"),
        (
            {"annual": GAMMA, "layer": [{"share": 0.5}, LAYER | {"stage": 2}]},
            "layer 2, attachment: acts on each claim, but this risk",
        ),
        ({"annual": GAMMA, "frequency": poisson(1)}, "severity: is missing"),
        ({"annual": GAMMA, "factors": {"Economy": 1}}, "has only an annual total"),
        ({**SMOOTH_CLAIMS, "annual": GAMMA, "ruin": {"loading": 0.2}}, "ruin: an annual total does not say when"),
        (
            {**SMOOTH_CLAIMS, "annual": GAMMA, "layer": [LAYER], "net_method": "fft"},
            "has an annual total as well as claims",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(risk, message):
    with pytest.raises(ModelError, match=message):
        engine.run(engine.Study(study(risk, factor=[{"name": "Economy", "cv": 0.5}])))


def test_a_first_look_at_a_smooth_tower_beside_an_annual_total_is_by_bands():
    calculator = calculator_of(study(SMOOTH_CLAIMS | {"annual": GAMMA, "layer": [LAYER]}))
    rough, sharp = (reinsurance.ANALYSIS.result(each) for each in (calculator.rough, calculator))
    var, sharp_var = rough.net.levels[0].var, sharp.net.levels[0].var
    assert rough.cession.net.solver == plan.BANDS_WITH_ANNUAL_TOTAL.name
    assert abs(var.value - sharp_var.value) <= var.error + sharp_var.error
