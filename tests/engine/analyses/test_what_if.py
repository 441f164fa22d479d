import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import engine
from engine.analyses.fitting.adopting import refitted
from engine.analyses.fitting.claims import Claims
from engine.analyses.what_if.choice import VIEWS, Choice
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.solve import solve
from engine.analyses.what_if.sweep import grid, sweep
from engine.analyses.what_if.tornado import tornado
from engine.analyses.what_if.trials import Trials
from engine.core.frozen import FrozenTable
from engine.core.progress import watching
from engine.methods.auto import Inversion
from engine.study import contents
from engine.views.sheet import cell_text
from resources import FOLDER
from tests.helpers import law, poisson, report, table

ONE, EXPONENTIAL = law("fixed", n=1), law("exponential", scale=2)
TOWER = [{"attachment": 1, "limit": 1, "name": "1 xs 1"}, {"attachment": 2, "limit": 3}, {"attachment": 5, "limit": 5}]
EVERYTHING = {
    "format": 1,
    "risk": [
        {
            "name": "A",
            "frequency": poisson(2),
            "severity": law("discrete", amounts=[1, 2, 5], probabilities=[0.5, 0.3, 0.2]),
            "layer": [{"attachment": 1, "limit": 2, "reinstatements": [1], "price": 1, "commission": 0.1}],
            "ruin": {"loading": 0.6, "capitals": [4], "targets": [0.1], "horizons": [2], "net": True},
        },
        {"name": "B", "frequency": poisson(1), "severity": law("discrete", amounts=[3])},
    ],
    "total": {"layer": [{"annual_deductible": 12, "annual_limit": 4}]},
    "options": ["X"],
    "pricing": {"principle": "expected_value", "parameter": 0.3},
    "report": {"levels": [0.9], "amounts": [6]},
}


def chosen(study, *names, view=VIEWS[0]):
    choice, study = Choice(), contents(engine.Study(study))
    for name in ("", *names, ""):
        choice.follow(study, (0, 0), "", view)
        choice.choose_named(name)
    return choice


def solved(study, target, *names, ends=None):
    choice = chosen(study, *names)
    found = solve(choice.trials, choice.input, *ends or choice.input.usual, target, not ends)
    return [getattr(row[1], "figure", row[1]) for row in found.answer.main[0].rows[:-1]], " ".join(
        found.answer.warnings
    )


def bars(study, *names, share=0.1, by_errors=True):
    found = tornado(chosen(study, *names, view=VIEWS[2]).trials, share, by_errors)
    return {name: (down.figure.value, up.figure.value, by) for name, down, up, by in found.sheet.rows}, found


def test_a_sweep_against_a_closed_form_comes_rough_and_coarse_first():
    choice, told = chosen(table(ONE, law("lognormal", mu=1, sigma=1)), "severity sigma"), []
    with watching(lambda progress: progress.partial and told.append(progress.partial)):
        found = sweep(choice.trials, choice.input, 0.5, 2.5)
    x, y = np.array([[value, cell.figure.value] for value, cell in found.sheet.rows]).T
    assert x == pytest.approx(np.linspace(0.5, 2.5, 21)) and y == pytest.approx(np.exp(1 + x * special.ndtri(0.999)))
    assert [row[0] for row in told[1].sheet.rows] == [0.5, 1.5, 2.5] and told[1].rough == {0, 1, 2} and not found.rough
    assert [line.name for line in told[1].chart.lines] == ["", "First look, which may be well off"]


def test_every_figure_on_offer_is_that_of_the_report():
    whole, choice = report(EVERYTHING), chosen(EVERYTHING)
    risk, total = whole["risks"][0], whole["total"]
    owners = {
        "A, gross": risk,
        "B, gross": whole["risks"][1],
        "A, X, net": risk["net"],
        "A, X, ceded": risk["ceded"],
        "A, X, 2 xs 1": risk["layers"][0],
        "A, X, net ruin": risk["ruin"],
        "Total, gross": total,
        "Total, X, net": total["net"],
        "Total, X, ceded": total["ceded"],
        "Total, X, 4 xs 12 stop-loss": total["layers"][0],
        "X, cost and capital": whole["options"][0],
    }
    paths = {
        "VaR 90%": "levels.0.var",
        "ES 90%": "levels.0.es",
        "Largest claim 90%": "levels.0.largest",
        "Diversification 90%": "levels.0.diversification",
        "A in ES 90%": "levels.0.contributions.0.es",
        "B in ES 90%": "levels.0.contributions.1.es",
        "Expected loss": "mean",
        "Standard deviation": "sd",
        "CDF at 6": "amounts.0.cdf",
        "Stop-loss premium at 6": "amounts.0.stop_loss",
        "Chance of attaching": "attachment_probability",
        "Chance of exhausting": "exhaustion_probability",
        "Chance of a full-limit claim": "full_limit_probability",
        "Ruin within 2 years (capital 4)": "capitals.0.within.0.probability",
        "Ruin for ever (capital 4)": "capitals.0.probability",
        "Capital for 10% within 2 years": "targets.0.within.0.capital",
        "Capital for 10% for ever": "targets.0.capital",
        "Capital freed at 90%": "net.levels.0.capital_freed_after_premiums",
        "Capital freed before premiums at 90%": "net.levels.0.capital_freed",
        "Cost per unit freed at 90%": "net.levels.0.cost_per_capital_freed_after_premiums",
    }
    assert {each.name for each in choice.subjects} == {*owners, "A, gross ruin"}
    for subject in (each for each in choice.subjects if each.name in owners):
        for measure in (each for each in subject.measures if "200" not in each.label):
            truth = owners[subject.name]
            for key in paths.get(measure.label, measure.label.lower().replace(" ", "_")).split("."):
                truth = truth[int(key)] if key.isdigit() else truth[key]
            found = Trials(choice.trials.study, subject, measure).now().figure
            assert found.value == pytest.approx(math.nan if truth is None else truth, 1e-5, found.error, True), measure


@pytest.mark.parametrize("path", [None, *sorted((FOLDER / "examples").glob("*.toml"))], ids=lambda x: x and x.stem)
def test_every_input_has_a_name_of_its_own_and_takes_the_value_given(path):
    study = contents(engine.load(path) if path else engine.Study(EVERYTHING))
    inputs = inputs_of(study, range(len(study.risks))[:3])
    assert len({each.name for each in inputs}) == len({each.key for each in inputs}) == len(inputs)
    for each in inputs:
        low, high = each.usual
        assert low <= each.value <= high or "share" in each.label, each.name
        value = each.tidied(each.value + 0.1 * ((high if high > each.value else low) - each.value))
        try:
            edited = contents(engine.Study(each.apply(study.table, value)))
        except engine.ModelError as error:
            assert "at most" in str(error) or "exposure" in str(error) or "add up" in str(error), each.name
            continue
        (after,) = (x for x in inputs_of(edited, range(len(study.risks))[:3]) if x.key == each.key)
        assert after.value == (1 if each.label.endswith("scaled") else value), each.name


@pytest.mark.parametrize(
    ("name", "value", "covers"),
    [
        ("layer 1 attachment", 0.3, [(0.3, 1.7), (2, 3), (5, 5)]),
        ("layer 1 limit", 1.5, [(1, 1.5), (2.5, 2.5), (5, 5)]),
        ("layer 2 attachment", 1.6, [(1, 0.6), (1.6, 3.4), (5, 5)]),
        ("layer 2 attachment", 3, [(1, 1), (3, 2), (5, 5)]),
        ("layer 2 attachment limit", 2.2, [(1, 1), (2.2, 3), (5.2, 4.8)]),
    ],
)
def test_a_neighbouring_layer_gives_way_and_no_name_goes_stale(name, value, covers):
    choice = chosen(table(poisson(1), EXPONENTIAL, layer=TOWER), name)
    layers = choice.input.apply(choice.trials.study.table, value).at(("risk", 0, "layer"))
    assert [(x["attachment"], x["limit"]) for x in layers] == covers
    assert ("name" in layers[0]) == (covers[0] == (1, 1))


def test_only_what_an_input_touches_is_computed_again(monkeypatch):
    risks = [{"frequency": poisson(mean), "severity": EXPONENTIAL} for mean in (3, 40)]
    choice = chosen({"format": 1, "risk": risks, "total": {"dependence": "comonotonic"}}, "Total, gross")
    choice.trials.now()
    means, begin = [], Inversion.__init__
    monkeypatch.setattr(
        Inversion,
        "__init__",
        lambda self, model, *more: (means.append(model.moments.mean), begin(self, model, *more))[1],
    )
    sweep(choice.trials, choice.input, 1, 5)
    assert sorted(means) == pytest.approx([2 * x for x in sorted(grid(choice.input, 1, 5)) if x != 3])


def test_risks_of_one_name_are_told_apart():
    risks = [{"name": name, "frequency": ONE, "severity": EXPONENTIAL} for name in ("A", "A", "Total")]
    names = [each.name for each in chosen({"format": 1, "risk": risks}).subjects]
    assert names == ["A (risk 1), gross", "A (risk 2), gross", "Total (risk 3), gross", "Total, gross"]


def test_a_figure_that_an_input_cannot_touch_is_refused_by_name():
    choice = chosen(table(poisson(1), EXPONENTIAL, layer=TOWER), "gross", "layer 1 attachment")
    with pytest.raises(engine.ModelError, match=r"gross does not depend on Risk 1: 1 xs 1, attachment"):
        sweep(choice.trials, choice.input, 0.5, 1.5)


@pytest.mark.parametrize("target", [10, 0.03, 9000])
def test_a_solution_covers_the_truth_even_beyond_the_usual_range(target):
    (found,), warnings = (
        solved(table(ONE, EXPONENTIAL), target, "severity scale")
        if target < 1000
        else solved(table(ONE, EXPONENTIAL), target, "severity scale", ends=(1, 1e5))
    )
    assert abs(found.value - target / math.log(1000)) <= found.error < 1e-5 * found.value and not warnings


def test_solving_for_a_retention():
    """One claim leaves its part below the retention, and its part above the top."""
    study = table(ONE, EXPONENTIAL, layer=[{"attachment": 1, "limit": 3}])
    (found,), _ = solved(study, 1.5, "layer 1 attachment", "Mean")
    assert abs(found.value + 2 * math.log(0.25 + math.exp(-2))) <= found.error < 1e-5


def test_no_solution_says_how_far_the_figure_goes():
    found, warnings = solved(table(ONE, EXPONENTIAL), 100, "severity scale", "Mean", ends=(1, 3))
    assert not found and warnings.startswith("No solution: from 1 to 3, the figure stays between 1 and 3.")
    assert warnings.endswith("nearest at 3, and 97 away.")


@pytest.mark.parametrize(
    ("names", "target", "ends", "truth"),
    [
        (["severity scale"], 1, (0, 100), 1),
        (["layer 1 share", "4 xs 1", "Expected loss"], 0.01, (0, 1), 0.005 / (math.exp(-0.5) - math.exp(-2.5))),
        (["layer 1 attachment", "4 xs 1", "Expected loss"], 1e-3, None, -2 * math.log(5e-4 + math.exp(-2.5))),
        (["policy deductible"], 0.5, (0, 1e9), 2 * math.log(4)),
        (["policy inflation"], 2.002, (-5, 5), 0.001),
        (["severity scale"], 1e-6, (0, 5), 1e-6),
    ],
)
def test_a_solution_beside_an_edge_or_far_down_a_wide_range(names, target, ends, truth):
    study = table(ONE, EXPONENTIAL, layer=[{"attachment": 1, "limit": 4}])
    (found,), warnings = solved(study, target, "Mean", *names, ends=ends)
    assert abs(found.value - truth) <= found.error < 1e-5 * truth and "jumps" not in warnings


@pytest.mark.parametrize(("target", "ends"), [(0.3, (0.01, 0.93)), (0.49999, (0.01, 0.93)), (0.499975, (0.49, 0.9))])
def test_both_solutions_are_found_even_between_two_points_of_the_scan(target, ends):
    study = table(law("binomial", n=1, p=0.2), law("discrete", amounts=[1]))
    found, warnings = solved(study, target, "frequency p", "Standard deviation", ends=ends)
    truths = [0.5 + sign * math.sqrt(0.25 - target**2) for sign in (-1, 1)]
    assert all(abs(x.value - truth) <= x.error < 1e-5 for x, truth in zip(found, truths, strict=True))
    assert warnings.startswith("More than one value")


def test_a_figure_that_jumps_or_stands_still_says_so():
    study = table(poisson(3), law("discrete", amounts=[1]), [0.9])
    (found,), warnings = solved(study, 5.5, "frequency mean")
    edge = optimize.brentq(lambda mean: stats.poisson.cdf(5, mean) - 0.9, 1, 5)
    assert abs(found.value - edge) <= found.error < 1e-5 and "jumps past it, from 5 to 6" in warnings
    for ends in (None, (0, 60)):
        (found,), warnings = solved(study, 5, "frequency mean", ends=ends)
        assert found == 3 and "Every value from 2.43259" in warnings and f"to {edge:.6f}"[:-1] in warnings
    lives = table(law("binomial", n=10, p=0.01), law("discrete", amounts=[1]), [0.9])
    assert "Every value from 111 to 175" in solved(lives, 3, "frequency n", ends=(1, 2000))[1]
    counted = table(law("fixed", n=10), EXPONENTIAL)
    assert [x.value for x in solved(counted, 26, "frequency n", "Mean")[0]] == [13]
    assert "jumps past it, from 26 to 28" in solved(counted, 26.5, "frequency n", "Mean")[1]


def test_an_infinite_figure_is_only_a_large_one():
    (found,), warnings = solved(table(ONE, law("pareto", shape=1.5, scale=1)), 100, "severity shape", "Mean")
    assert abs(found.value - 1.01) <= found.error < 1e-5 and "infinite" in warnings


def test_the_retention_that_makes_ruin_least_likely():
    """The adjustment coefficient is greatest where it is log(1 + the reinsurer's loading) over the retention."""
    study = table(poisson(1), EXPONENTIAL, layer=[{"attachment": 3}], ruin={"loading": 0.2, "capitals": [30]})
    study["pricing"] = {"principle": "expected_value", "parameter": 0.4}
    choice = chosen(study, "layer 1 attachment", "net ruin", "Adjustment coefficient")
    _, retention, coefficient = sweep(choice.trials, choice.input, 2.5, 3.5).answer.main[0].rows[2]
    assert retention == pytest.approx(math.log(1.4) / coefficient.figure.value, abs=0.03)


def test_a_retention_swept_with_no_loading_says_why_it_has_no_best_value():
    study = table(poisson(1), EXPONENTIAL, layer=[{"attachment": 3}], ruin={"loading": 0.2, "capitals": [30]})
    choice = chosen(study, "net ruin")
    answer = sweep(choice.trials, choice.input, 2, 4).answer
    assert answer.main[0].rows[1][:2] == ["Lowest point (at an end)", 2] and "always looks safest" in answer.warnings[0]


def test_rough_rows_of_a_tornado_stand_on_the_sharp_figure():
    layers = [{"attachment": 1, "limit": 1, "annual_limit": 2}, *({"attachment": x, "limit": 1} for x in (3, 5, 7))]
    trials = chosen(table(poisson(1), EXPONENTIAL, [0.9], layer=layers), view=VIEWS[2]).trials
    with watching(lambda _: None):
        found = tornado(trials, 0.1, True)
    unmoved = [row[2].figure for k, row in enumerate(found.sheet.rows) if k in found.rough and "share" in row[0]]
    assert min(found.rough) == 12 and unmoved and set(unmoved) == {trials.now().figure}


def test_a_percentage_of_a_log_mean_or_of_inflation_is_one_of_each_claim():
    study = table(poisson(5), law("lognormal", mu=0, sigma=1, shift=0), policy={"inflation": 0.02, "share": 0.95})
    rows, found = bars(study, "Mean")
    mean = 5 * 1.02 * 0.95 * math.exp(0.5)
    for name in ("Severity log mean μ", "Policy inflation", "Frequency mean count λ"):
        assert rows[name][:2] == pytest.approx((0.9 * mean, 1.1 * mean))
    assert rows["Policy share"] == (pytest.approx(0.9 * mean), pytest.approx(mean / 0.95), "to 85.5% and 100%")
    assert (
        cell_text(found.answer.main[0].rows[0][0]) == "Severity log sd σ" and "Severity shift" in found.sheet.notes[0]
    )


def test_a_tornado_moves_an_attachment_as_typing_it_would():
    rows, _ = bars(table(ONE, EXPONENTIAL, layer=[{"attachment": 1, "limit": 3}]), "Mean")
    kept = [2 - 2 * (math.exp(-start / 2) - math.exp(-(start + 3) / 2)) for start in (0.9, 1.1)]
    assert rows["3 xs 1, attachment"][:2] == pytest.approx(kept, rel=1e-6)


def test_a_correlation_moves_by_points():
    risks = [{"frequency": ONE, "severity": law("lognormal", mu=0, sigma=0.5)}] * 2
    copula = {"copula": "gaussian", "correlation": [[1, 0], [0, 1]]}
    choice = chosen({"format": 1, "risk": risks, "total": {"dependence": copula}}, "Total, gross", "Standard deviation")
    (given,) = (each for each in choice.inputs if each.part == "dependence")
    variance = 2 * math.exp(0.25) * (math.expm1(0.25) + math.expm1(0.25 * 0.1))
    assert given.name == "Correlation: Risk 1 with Risk 2"
    assert choice.trials.at(given, given.moved(0.1)).figure.value == pytest.approx(math.sqrt(variance), rel=1e-3)


def test_a_fitted_parameter_moves_by_its_standard_error():
    amounts = np.random.default_rng(1).exponential(3, 100)
    claims = FrozenTable({"amounts": amounts.tolist(), "years": [2020, 2021, 2022, 2023] * 25, "resamples": 0})
    risk = FrozenTable({"frequency": poisson(1), "severity": EXPONENTIAL, "claims": claims})
    study = {"format": 1, "risk": [refitted(risk, Claims.read(claims))]}
    (rows, found), mean = bars(study, "Mean", share=0.5), 25 * amounts.mean()
    for name in ("Severity scale θ", "Frequency mean count λ"):  # 100 claims know each to a tenth
        assert rows[name][:2] == pytest.approx((0.9 * mean, 1.1 * mean), rel=1e-4) and "standard error" in rows[name][2]
    assert "correlated" in found.sheet.notes[0]
    assert bars(study, "Mean", share=0.5, by_errors=False)[0]["Severity scale θ"][0] == pytest.approx(mean / 2)
