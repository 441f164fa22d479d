"""Tests the gross total of several risks, its diversification benefit, and each risk's contribution to its ES.

A contribution is the risk's mean loss in the total's worst years. The true values come from closed forms, from listing
every outcome, or from a simulation written here. A figure `covers` the truth if it is within its stated error of it.
There are also tests of how the dependence is checked, and of what an edit to the study leaves alone.
"""

import math

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.calculator import Calculator
from engine.core.frozen import FrozenTable
from engine.editing.risks import with_risks
from engine.study import contents
from tests import oracles
from tests.helpers import covers, law, poisson, report

RISKS = [
    {"frequency": poisson(3), "severity": law("gamma", shape=2, scale=10)},
    {"frequency": law("negative_binomial", r=4, p=0.01), "severity": law("exponential", scale=0.1)},
    {"frequency": poisson(0.2), "severity": law("lognormal", mu=4, sigma=0.6), "policy": {"limit": 100}},
]


def study(dependence="independent", risks=RISKS, levels=(0.99,), amounts=()):
    return {
        "format": 1,
        "risk": risks,
        "total": {"dependence": dependence},
        "report": {"levels": list(levels), "amounts": list(amounts)},
    }


def shares(row):
    """Return the risks' contributions to ES from one level's row of a report."""
    return [share["es"] for share in row["contributions"]]


def test_poisson_risks_with_one_severity_pool_exactly():
    claims = law("gamma", shape=0.7, scale=5)
    risks = [{"frequency": poisson(mean), "severity": claims} for mean in (1e-3, 4, 0, 900)]
    row = report(study(risks=risks))["total"]["levels"][0]
    (var, var_error), (es, _) = oracles.truth(poisson(904.001), claims, 0.99, row["var"])
    assert covers(row, "var", var, var_error)
    assert shares(row) == pytest.approx(es * np.array([1e-3, 4, 0, 900]) / 904.001, rel=1e-7)


def simulated_years(years=400_000):
    """Return simulated annual losses of the three RISKS, independently, with a row for each risk."""
    rng = np.random.default_rng(6)
    year = np.repeat(np.arange(years), rng.poisson(0.2, years))
    third = np.bincount(year, np.minimum(rng.lognormal(4, 0.6, year.size), 100), years)
    return np.array(
        [rng.gamma(2 * rng.poisson(3, years), 10), rng.gamma(rng.negative_binomial(4, 0.01, years), 0.1), third]
    )


def test_contributions_agree_with_an_independent_simulation():
    row = report(study())["total"]["levels"][0]
    years = simulated_years()
    assert sum(shares(row)) == pytest.approx(row["es"], rel=1e-12)
    assert shares(row) == pytest.approx(years[:, years.sum(axis=0) > row["var"]].mean(axis=1), rel=0.04)


def test_contributions_share_out_an_atom_at_var():
    risks = [
        {"frequency": poisson(mean), "severity": law("discrete", amounts=[size])} for mean, size in ((2, 1), (0.3, 4))
    ]
    row = report(study(risks=risks))["total"]["levels"][0]
    first, second = np.meshgrid(np.arange(40), 4 * np.arange(40))
    chances = stats.poisson.pmf(first, 2) * stats.poisson.pmf(second // 4, 0.3)
    above = first + second > row["var"]
    at = first + second == row["var"]
    weights = above + at * (0.01 - chances[above].sum()) / chances[at].sum()  # each outcome's part in the worst 1%
    for share, part in zip(row["contributions"], (first, second), strict=True):
        assert covers(share, "es", np.sum(weights * chances * part) / 0.01) and share["es_error"] < 1e-5


def test_the_comonotonic_total_adds_the_figures_up():
    result = report(study("comonotonic"))
    row = result["total"]["levels"][0]
    for key in ("var", "es"):
        assert row[key] == pytest.approx(sum(risk["levels"][0][key] for risk in result["risks"]))
    assert row["diversification"] == 0
    at_var = report(study("comonotonic", amounts=[row["var"]]))["total"]["amounts"][0]
    assert at_var["cdf"] == pytest.approx(0.99, abs=1e-9)


@pytest.mark.parametrize(("correlation", "same"), [(0, "independent"), (1, "comonotonic")])
def test_the_gaussian_copula_runs_from_independent_to_comonotonic(correlation, same):
    by_copula, exact = (
        report(study(kind))["total"]["levels"][0] for kind in ({"copula": "gaussian", "correlation": correlation}, same)
    )
    assert covers(by_copula, "var", exact["var"], 0.5 * by_copula["var_error"])
    assert covers(by_copula, "es", exact["es"], 0.5 * by_copula["es_error"])
    assert sum(shares(by_copula)) == pytest.approx(by_copula["es"])
    assert all(covers(one, "es", other) for one, other in zip(by_copula["contributions"], shares(exact), strict=True))


@pytest.mark.slow
def test_the_t_copula_agrees_with_reordered_simulated_margins():
    years = np.sort(simulated_years(), axis=1)
    matrix = [[1, 0.5, 0.2], [0.5, 1, 0], [0.2, 0, 1]]
    ranks = stats.multivariate_t(shape=matrix, df=3, seed=2).rvs(years.shape[1]).T.argsort().argsort()
    total = np.take_along_axis(years, ranks, axis=1).sum(axis=0)
    row = report(study({"copula": "t", "dof": 3, "correlation": matrix}))["total"]["levels"][0]
    assert row["var"] == pytest.approx(np.quantile(total, 0.99), rel=0.01)


def test_infinite_means_diversify_badly():
    total = report(study(risks=[{"frequency": poisson(1), "severity": law("levy", scale=1)}] * 2))["total"]
    assert total["levels"][0]["diversification"] < 0 and "infinite mean" in total["warnings"][-1]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0], [0, 1]], "3 rows of 3"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "not symmetric: row 1, column 2"),
        ([[1, 0, 0], [0, 0.9, 0], [0, 0, 1]], "row 2 has 0.9"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], r"not positive semi-definite.* is \[\[1, 0.5, -0.5\], "),
        (-0.6, "below -0.5"),
    ],
)
def test_a_wrong_correlation_matrix_says_why(matrix, cause):
    with pytest.raises(engine.ModelError, match=f"correlation: .*{cause}"):
        engine.Study(study({"copula": "gaussian", "correlation": matrix}))


def test_an_edit_recomputes_only_what_it_touches():
    table = FrozenTable(study())
    before = engine.Study(table)
    first = Calculator(contents(before))
    old = first.every_gross()
    after = engine.Study(table.edited(("risk", 1, "frequency", "r"), 5), before)
    new = Calculator(contents(after), first).every_gross()
    assert [a is b for a, b in zip(old, new, strict=True)] == [True, False, True]


def test_a_correlation_matrix_follows_its_risks():
    """The second risk is removed, and another with no earlier position is added last."""
    table = FrozenTable(study({"copula": "gaussian", "correlation": [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]}))
    changed = with_risks(table, [RISKS[0], RISKS[2], RISKS[1]], [0, 2, None])
    assert changed.plain()["total"]["dependence"]["correlation"] == [[1, 0.2, 0], [0.2, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize("small", [3.0, math.pi])
def test_a_tiny_risk_decides_which_years_of_a_large_atom_are_in_the_tail(small):
    risks = [
        {"frequency": law("fixed", n=1), "severity": law("discrete", amounts=[1000, 6000])},
        {"frequency": poisson(1), "severity": law("discrete", amounts=[small])},
    ]
    share = report(study(risks=risks, levels=[0.9]))["total"]["levels"][0]["contributions"][1]
    counts = np.arange(3, 40)  # the worst fifth of the years with the large claim
    expected = small * (stats.poisson.pmf(counts, 1) @ counts + 2 * (0.2 - stats.poisson.sf(2, 1))) / 0.2
    assert covers(share, "es", expected) and (small != 3 or share["es_error"] < 1e-5)


def test_negative_diversification_is_blamed_only_on_a_cause_that_applies():
    rare = {"frequency": poisson(0.008), "severity": law("discrete", amounts=[100])}
    note = report(study(risks=[rare, rare]))["total"]["warnings"][-1]
    assert "negative at 99%" in note and "its own VaR is zero" in note and "infinite" not in note


@pytest.mark.parametrize("seed", range(6))
def test_a_small_risk_beside_large_atoms_has_its_digits(seed):
    """The large claim decides which years are in the tail, except at VaR, where the small risk's worst ones are."""
    rng = np.random.default_rng(seed)
    large = rng.uniform(1e5, 1e7)
    scale = rng.uniform(0.1, 50)
    level = rng.uniform(0.55, 0.95)
    risks = [
        {"frequency": law("fixed", n=1), "severity": law("discrete", amounts=[large / 3, large])},
        {"frequency": law("fixed", n=1), "severity": law("exponential", scale=scale)},
    ]
    row = report(study(risks=risks, levels=[level]))["total"]["levels"][0]
    for share, truth in zip(row["contributions"], (large, scale * (1 - math.log(2 * (1 - level)))), strict=True):
        assert covers(share, "es", truth, 1e-12 * truth) and share["es_error"] < 1e-5 * truth


def test_rounding_stays_inside_the_errors_of_a_discrete_total():
    def risks(*pairs):
        return [{"frequency": count, "severity": law("discrete", **claims)} for count, claims in pairs]

    sure = risks((law("fixed", n=2), {"amounts": [15]}), (law("fixed", n=7), {"amounts": [1.5]}))
    for level in (0.5, 0.99, 0.999):  # each leads to another lattice, with other rounding
        row = report(study(risks=sure, levels=[level], amounts=[40.5]))["total"]["amounts"][0]
        assert covers(row, "mass", 1) and row["mass"] <= 1
    large = law("fixed", n=3), {"amounts": [2, 23], "probabilities": [0.9, 0.1]}
    row = report(study(risks=risks((poisson(0.01), {"amounts": [0.045, 0.04502]}), large), levels=[0.999]))
    assert covers(row["total"]["levels"][0]["contributions"][0], "es", 0.01 * 0.04501)
    rare = [{"frequency": poisson(0.008), "severity": law("discrete", amounts=[x])} for x in (4321.987, 4321.294)]
    row = report(study(risks=[*rare, *risks((law("fixed", n=1), {"amounts": [98765.4]}))]))["total"]["levels"][0]
    assert covers(row, "diversification", -4321.294)
