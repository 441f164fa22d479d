"""Exceedance curves against their definition, and year loss tables against a plain walk through their years."""

import gc
import math
import weakref
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from engine.analyses import reinsurance
from engine.distributions.equally_likely import EquallyLikely
from engine.distributions.tail_table import TableAccuracy, TailTable
from engine.errors import ModelError
from engine.model.tables.years import YearLossTable
from tests.helpers import calculator_of, covers, report

PERIODS = [2, 5, 10, 25, 50, 100, 250, 1000]
LOSSES = [1, 4, 9, 20, 32, 48, 75, 130]


def curve(kind, periods=PERIODS, losses=LOSSES, **risk):
    return {"curve": {"kind": kind, "return_periods": periods, "losses": losses}, **risk}


def random_years(seed, count=200, events=500, **keys):
    """Return a year loss table with some empty years, and with losses in cents, of which some tie."""
    rng = np.random.default_rng(seed)
    losses = np.round(rng.lognormal(0, 1.5, events), 2)
    return {"count": count, "year": rng.integers(1, count + 1, events).tolist(), "loss": losses.tolist(), **keys}


def by_year(table, of_event=lambda loss: loss):
    totals = np.zeros(table["count"])
    for year, loss in zip(table["year"], table["loss"], strict=True):
        totals[year - 1] += of_event(loss)
    return totals


def study(*risks, levels=(0.99,), amounts=(), **keys):
    return {"format": 2, "risk": list(risks), "report": {"levels": list(levels), "amounts": list(amounts)}, **keys}


def var_and_es(values, level):
    var = np.sort(values)[math.ceil(Fraction(str(level)) * values.size) - 1]
    return var, var + np.maximum(values - var, 0).mean() / (1 - level)


def assert_is_the_law_of(summary, values):
    assert summary["mean"] == pytest.approx(values.mean(), rel=1e-12)
    assert summary["sd"] == pytest.approx(values.std(), rel=1e-9)
    for row in summary["levels"]:
        assert (row["var"], row["es"]) == pytest.approx(var_and_es(values, row["level"]), rel=1e-12)
        assert row["es_error"] <= 1e-9 * row["es"]


def integral_of_q(kind, periods, losses, low=0.0, high=math.inf):
    """Return the integral of the curve's q between two amounts, straight from its definition."""
    periods, losses = np.array(sorted(zip(periods, losses, strict=True))).T
    logs = np.log(1 / periods if kind == "aggregate" else -np.log1p(-1 / periods))
    edges = np.unique(np.clip([0, *losses], low, min(high, losses[-1])))
    return sum(integrate.quad(lambda x: np.exp(np.interp(x, losses, logs)), a, b)[0] for a, b in pairwise(edges))


SHAPES = {
    "usual": (PERIODS, LOSSES),
    "in any order": ([100, 2, 1000, 10], [48, 1, 130, 9]),
    "equal losses": ([5, 10, 20, 50, 200, 500], [3, 8, 8, 30, 60, 60]),
    "losses of zero": ([2, 5, 10, 100, 500], [0, 0, 6.5, 40, 70]),
    "a repeated point": ([10, 10, 200], [5, 5, 50]),
    "one point": ([50], [12.5]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_aggregate_curve_is_the_law_of_the_total(shape):
    periods, losses = SHAPES[shape]
    result = report(study(curve("aggregate", periods, losses), levels=[0.993]))["risks"][0]
    var = np.interp(-math.log(0.007), np.log(sorted(periods)), sorted(losses))
    assert covers(result, "mean", integral_of_q("aggregate", periods, losses), 1e-9)
    assert covers(result["levels"][0], "var", var, 1e-9)
    assert covers(result["levels"][0], "es", var + integral_of_q("aggregate", periods, losses, var) / 0.007, 1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_occurrence_curve_is_the_law_of_the_largest_event(shape):
    periods, losses = SHAPES[shape]
    risk = curve("occurrence", periods, losses, layer=[{"attachment": 7, "limit": 30}])
    result = report(study(risk, levels=[0.993]))["risks"][0]
    rates = -np.log1p(-1 / np.array(sorted(periods)))
    largest = np.interp(-math.log(-math.log(0.993)), -np.log(rates), sorted(losses))
    assert covers(result, "mean", integral_of_q("occurrence", periods, losses), 1e-9)
    assert covers(result["levels"][0], "largest", largest, 1e-9)
    assert covers(result["layers"][0], "mean", integral_of_q("occurrence", periods, losses, 7, 37), 1e-9)


def test_an_occurrence_curve_has_the_total_of_its_poisson_events():
    row = report(study(curve("occurrence")))["risks"][0]["levels"][0]
    assert (row["var"], row["es"]) == pytest.approx((52.67385636856289, 82.48648342161803), rel=1e-6)


def test_an_aggregate_curve_may_start_at_a_certain_loss():
    result = report(study(curve("aggregate", [1, 100], [10, 20]), levels=[0.9], amounts=[9.9]))["risks"][0]
    assert result["levels"][0]["var"] == pytest.approx(15)
    assert result["amounts"][0]["cdf"] == 0


@pytest.mark.parametrize("kind", ["aggregate", "occurrence"])
def test_a_curve_of_zeros_has_no_loss(kind):
    assert report(study(curve(kind, [10, 100], [0, 0])))["risks"][0]["mean"] == 0


def test_an_aggregate_curve_takes_terms_on_the_year():
    layers = [{"share": 0.25}, {"annual_deductible": 15, "annual_limit": 30, "stage": 2}]
    result = report(study(curve("aggregate", layer=layers, policy={"inflation": 0.25, "share": 0.8})))["risks"][0]
    assert covers(result["layers"][1], "mean", 0.75 * integral_of_q("aggregate", PERIODS, LOSSES, 20, 60), 1e-9)
    assert result["net"]["levels"][0]["var"] == pytest.approx(15)


def test_every_figure_of_a_year_loss_table_is_that_of_its_years():
    table = random_years(1)
    layers = [
        {"attachment": 3, "limit": 5, "annual_deductible": 1, "annual_limit": 8},
        {"attachment": 8, "limit": 10, "reinstatements": [1], "share": 0.9},
        {"annual_deductible": 12, "annual_limit": 6, "stage": 2},
    ]
    risk = {"years": table, "policy": {"franchise": 0.5, "inflation": 0.1, "limit": 40}, "layer": layers}
    result = report(study(risk, levels=[0.5, 0.9, 0.9871, 0.995], amounts=[0, 7.5]))["risks"][0]

    def paid(loss):
        return min(1.1 * loss, 40) * (1.1 * loss > 0.5)

    gross = by_year(table, paid)
    first = np.clip(by_year(table, lambda loss: np.clip(paid(loss) - 3, 0, 5)) - 1, 0, 8)
    second = 0.9 * np.minimum(by_year(table, lambda loss: np.clip(paid(loss) - 8, 0, 10)), 20)
    third = np.clip(gross - first - second - 12, 0, 6)
    ceded = first + second + third
    summaries = [result, *result["layers"], result["ceded"], result["net"]]
    for summary, values in zip(summaries, [gross, first, second, third, ceded, gross - ceded], strict=True):
        assert_is_the_law_of(summary, values)
    events = list(zip(table["year"], table["loss"], strict=True))
    largest = np.array([max((paid(loss) for year, loss in events if year == k + 1), default=0) for k in range(200)])
    for row in result["levels"]:
        assert row["largest"] == pytest.approx(var_and_es(largest, row["level"])[0])
    assert [row["cdf"] for row in result["amounts"]] == [np.mean(gross == 0), np.mean(gross <= 7.5)]


@pytest.mark.parametrize("method", ["panjer", "fft", "monte_carlo", "convolution"])
def test_a_named_method_never_takes_the_events_as_independent(method):
    """Both events come in one year of ten, so the total is never that of one event."""
    table = {"count": 10, "year": [3, 3], "loss": [1, 2]}
    try:
        result = report(study({"years": table}, levels=[0.95], amounts=[2.5], method={"name": method}))["risks"][0]
    except ModelError as refusal:
        assert "does not apply" in str(refusal)
    else:
        assert result["levels"][0]["var"] == pytest.approx(3, rel=1e-3)
        assert result["amounts"][0]["cdf"] == pytest.approx(0.9, abs=0.002)


def years(**keys):
    return {"years": {"count": 10, "year": [1, 4, 4], "loss": [5, 6, 7]} | keys}


ECONOMY = {"factor": [{"name": "Economy", "cv": 0.2}]}
INFLATION = {"factor": [{"name": "Economy", "cv": 0.2, "acts_on": "amounts"}]}
WEIGHTED = {"factors": {"Economy": 1}}
COPULA = {"total": {"dependence": {"copula": "gaussian", "correlation": 0.3}}}


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (study(curve("occurrence", [10, 100, 200], [5, 40, 30])), "losses.*row.*3.*30 at 1 in 200 is less than 40"),
        (study(curve("occurrence", [10, 10], [5, 6])), "return_periods.*row.*2.*two different losses"),
        (study(curve("occurrence", [1, 10], [5, 6])), "return_periods.*row.*1.*above 1"),
        (study(curve("aggregate", [0.1, 0.01], [5, 6])), "return_periods.*row.*1.*at least 1"),
        (study(curve("aggregate", [10, 20], [5])), "losses.*has 1 entry"),
        (study(curve("aggregate", [10, 20], [5, "x"])), "losses.*row.*2"),
        (study(curve("oep")), "kind"),
        (study(curve(None)), "kind.*missing"),
        (study(curve("aggregate", layer=[{"share": 0.5}, {"attachment": 5, "stage": 2}])), "attachment.*stop-loss"),
        (study(curve("aggregate", policy={"limit": 50})), "policy, limit.*only the year's total"),
        (study(curve("aggregate", **WEIGHTED), **ECONOMY), "Economy.*no claim count"),
        (study(years(year=[1, 11, 4])), "year.*row.*2.*number of years simulated, 10, not 11"),
        (study(years(year=[0, 1, 4])), "year.*row.*1.*at least 1"),
        (study(years(year=[1, 1, 4.5])), "year.*row.*3.*whole"),
        (study(years(loss=[1, -2, 3])), "loss.*row.*2"),
        (study(years(loss=[1, 2])), "loss.*has 2 entries"),
        (study(years(count=None)), "count.*missing"),
        (study(years(count=[10])), "count.*must be a number"),
        (study(years(count=10**9)), "count.*at most"),
        (study(years(set=1)), "set.*text"),
        (study(years() | WEIGHTED, **ECONOMY), "Economy.*year loss table"),
        (study(years() | WEIGHTED, **INFLATION), "Economy.*year loss table"),
        (study(years() | {"ruin": {"loading": 0.1, "capitals": [5]}}), "ruin.*year loss table"),
        (study(years(set="Wind"), years(set="Wind", count=20)), "count.*must be 10.*Wind"),
        (study(years(set="Wind"), years(set="Wind"), **COPULA), "dependence.*copula.*set"),
        (study(years(set="Wind"), years(set="Wind"), total={"dependence": "comonotonic"}), "dependence.*set"),
    ],
)
def test_bad_input_names_its_field(bad, words):
    with pytest.raises(ModelError, match=words):
        report(bad)


def test_the_tail_of_very_many_years_is_tabulated_in_fewer_panels_whose_errors_cover_it():
    rng = np.random.default_rng(4)
    values = np.append(rng.lognormal(0, 1.5, 120_000), np.full(3000, 2.5))
    loss = EquallyLikely(values)
    table = TailTable(loss.survey(7), loss.bounds, TableAccuracy(digits=5, size=30.0, rarest=0.005))
    assert table.errors.size < 25_000
    assert table.is_jump[np.searchsorted(table.edges, 2.5)]
    x = np.concatenate([rng.lognormal(0, 2, 20_000), values[::7]])
    x = x[(x >= table.edges[0]) & (x < table.edges[-1])]
    panels = np.searchsorted(table.edges, x, side="right") - 1
    truth = 1 - np.searchsorted(np.sort(values), x, side="right") / values.size
    read = table.tails(panels, (x - table.edges[panels]) / np.diff(table.edges)[panels])
    assert np.all(np.abs(read - truth) <= table.errors[panels] + 1e-14)
    assert np.all(table.errors[panels] <= 3e-4 * truth + 1e-14)


def test_a_solved_table_is_freed_without_a_collection_of_garbage():
    """The window seldom collects garbage, and a sweep makes dozens of tables that may have a million rows."""
    layer = {"attachment": 3, "limit": 5, "annual_limit": 8}
    calculator = calculator_of(study({"years": random_years(1), "layer": [layer]}))
    risk = calculator.contents.risks[0]
    cession = reinsurance.ANALYSIS.input_of(risk).cession(calculator, 0, "")
    net = weakref.ref(cession.net.distribution)
    table = YearLossTable(random_years(2))
    events = weakref.ref(table.compound())
    gc.disable()
    try:
        del calculator, cession, table
        assert (net(), events()) == (None, None)
    finally:
        gc.enable()
