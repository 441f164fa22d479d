"""Tests the calculations of the What if page: sweeping an input, solving for a target, and the tornado chart.

The page follows one figure of a study, such as a VaR, as an input, such as a retention, moves. Most studies here have a
single exponential or lognormal claim, so the expected figures and solutions have closed forms. The figures on offer
are also held to those of the full report.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import engine
from engine.analyses.fitting.adopting import refitted
from engine.analyses.fitting.claims import Claims
from engine.analyses.what_if.choice import VIEWS, Choice
from engine.analyses.what_if.curve import CurvePoint, _range_of_flat_curve, grid
from engine.analyses.what_if.inputs import inputs_of
from engine.analyses.what_if.moves import moves_of
from engine.analyses.what_if.solve import solve
from engine.analyses.what_if.sweep import sweep
from engine.analyses.what_if.tornado import tornado
from engine.analyses.what_if.trials import TrialResult, Trials
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.progress import watching
from engine.methods.auto import Inversion
from engine.study import contents
from engine.views.sheet import cell_text
from resources import FOLDER
from tests.helpers import law, poisson, report, table

SWEEP, _, TORNADO = VIEWS
ONE_CLAIM = law("fixed", n=1)
EXPONENTIAL = law("exponential", scale=2)
TOWER = [{"attachment": 1, "limit": 1, "name": "1 xs 1"}, {"attachment": 2, "limit": 3}, {"attachment": 5, "limit": 5}]
# A small study that has every kind of figure: a layer, ruin, a total with a stop-loss, an option and prices.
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


def chosen(study, *names, view=SWEEP):
    """Return the page's selections for a study, after choosing each of these inputs, subjects or figures by name."""
    choice = Choice()
    study = contents(engine.Study(study))
    choice.follow(study, (0, 0), "", view)
    for name in names:
        choice.choose_named(name)
        choice.follow(study, (0, 0), "", view)
    return choice


def solved(study, target, *names, ends=None):
    """Return the solutions for a target, and the warnings as one text. With no `ends`, the usual range may be widened.

    A solution is a figure with its error or, if a whole stretch meets the target, a plain number.
    """
    choice = chosen(study, *names)
    low, high = ends or choice.input.usual_range
    answer = solve(choice.trials, choice.input, low, high, target, may_widen=not ends).answer
    solution_rows = answer.main[0].rows[:-1]  # the last row is the study as it stands
    return [getattr(cell, "figure", cell) for _, cell, _ in solution_rows], " ".join(answer.warnings)


def bars(study, *names, share=0.1, by_errors=True):
    """Return a tornado's rows as {input: (figure down, figure up, how far it moved)}, and the whole finding."""
    finding = tornado(chosen(study, *names, view=TORNADO).trials, share, by_errors)
    return {name: (down.figure.value, up.figure.value, by) for name, down, up, by in finding.sheet.rows}, finding


def test_a_sweep_against_a_closed_form_comes_rough_and_coarse_first():
    choice = chosen(table(ONE_CLAIM, law("lognormal", mu=1, sigma=1)), "severity sigma")
    told = []
    with watching(lambda progress: progress.partial and told.append(progress.partial)):
        finding = sweep(choice.trials, choice.input, 0.5, 2.5)
    x, y = np.array([[value, cell.figure.value] for value, cell in finding.sheet.rows]).T
    assert x == pytest.approx(np.linspace(0.5, 2.5, 21))
    assert y == pytest.approx(np.exp(1 + x * special.ndtri(0.999)))
    assert [row[0] for row in told[1].sheet.rows] == [0.5, 1.5, 2.5]
    assert told[1].rough == {0, 1, 2}
    assert not finding.rough
    assert [line.name for line in told[1].chart.lines] == ["", "Rough figures, being refined"]


# The keys of each figure within its subject's part of the report's JSON, where they do not follow from its label.
JSON_PATHS = {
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
    "Chance of ruin within 2 years, with capital 4": "capitals.0.within.0.probability",
    "Chance of ruin at any time, with capital 4": "capitals.0.probability",
    "Capital for a 10% chance of ruin within 2 years": "targets.0.within.0.capital",
    "Capital for a 10% chance of ruin at any time": "targets.0.capital",
    "Capital freed at 90%": "net.levels.0.capital_freed_after_premiums",
    "Capital freed before premiums at 90%": "net.levels.0.capital_freed",
    "Cost per unit freed at 90%": "net.levels.0.cost_per_capital_freed_after_premiums",
}


def assert_figures_are_those_of_the_report(choice, parts):
    """Check every figure of each subject against its part of the report's JSON, given under the subject's name."""
    for subject in choice.subjects:
        for measure in subject.measures:
            if subject.name not in parts or "200" in measure.label:  # the report is not asked for 1 in 200
                continue
            truth = parts[subject.name]
            for key in JSON_PATHS.get(measure.label, measure.label.lower().replace(" ", "_")).split("."):
                # Where the total has covers, the page follows the contributions that leave them rows of their own.
                truth = truth[int(key)] if key.isdigit() else truth.get(f"{key}_with_covers", truth[key])
            expected = math.nan if truth is None else truth
            figure = Trials(choice.trials.study, subject, measure).now().figure
            assert figure.value == pytest.approx(expected, rel=1e-5, abs=figure.error, nan_ok=True), measure


def parts_for_the_whole_study(results):
    """Return the parts of the report's JSON for the subjects that do not depend on where the layers are."""
    return {
        "A, gross": results["risks"][0],
        "B, gross": results["risks"][1],
        "Total, gross": results["total"],
        "Total, X, net": results["total"]["net"],
        "Total, X, ceded": results["total"]["ceded"],
        "X, cost and capital": results["options"][0],
    }


def test_every_figure_on_offer_with_a_layer_on_a_risk_is_that_of_the_report():
    """The total's stop-loss is tested apart, since both together would need a slow simulation for each figure."""
    study = FrozenTable(EVERYTHING).edited(("total",), None).plain()
    results = report(study)
    risk = results["risks"][0]
    parts = parts_for_the_whole_study(results) | {
        "A, X, net": risk["net"],
        "A, X, ceded": risk["ceded"],
        "A, X, 2 xs 1": risk["layers"][0],
        "A, X, net ruin": risk["ruin"],
    }
    choice = chosen(study)
    assert {subject.name for subject in choice.subjects} == {*parts, "A, gross ruin"}
    assert_figures_are_those_of_the_report(choice, parts)


def test_every_figure_on_offer_with_a_stop_loss_on_the_total_is_that_of_the_report():
    study = FrozenTable(EVERYTHING).edited(("risk", 0, "layer"), None).edited(("risk", 0, "ruin"), None).plain()
    results = report(study)
    parts = parts_for_the_whole_study(results) | {"Total, X, 4 xs 12 stop-loss": results["total"]["layers"][0]}
    choice = chosen(study)
    assert {subject.name for subject in choice.subjects} == set(parts)
    assert_figures_are_those_of_the_report(choice, parts)


def test_the_figures_with_layers_on_both_a_risk_and_the_total_are_all_on_offer():
    assert {subject.name for subject in chosen(EVERYTHING).subjects} == {
        *("A, gross", "A, X, net", "A, X, ceded", "A, X, 2 xs 1", "A, gross ruin", "A, X, net ruin", "B, gross"),
        *("Total, gross", "Total, X, net", "Total, X, ceded", "Total, X, 4 xs 12 stop-loss", "X, cost and capital"),
    }


@pytest.mark.parametrize("path", [None, *sorted((FOLDER / "examples").glob("*.toml"))], ids=lambda x: x and x.stem)
def test_every_input_has_a_name_of_its_own_and_takes_the_value_given(path):
    study = contents(engine.load(path) if path else engine.Study(EVERYTHING))
    inputs = inputs_of(study, range(len(study.risks))[:3])
    assert len({varied.name for varied in inputs}) == len({varied.key for varied in inputs}) == len(inputs)
    for varied in inputs:
        low, high = varied.usual_range
        assert low <= varied.value <= high or "share" in varied.label, varied.name
        # Move it a tenth of the way to an end of its usual range. A few such values may break another rule.
        value = varied.tidied(varied.value + 0.1 * ((high if high > varied.value else low) - varied.value))
        try:
            edited = contents(engine.Study(varied.apply(study.table, value)))
        except engine.ModelError as error:
            assert any(rule in str(error) for rule in ("at most", "exposure", "add up", "overlap")), varied.name
            continue
        (after,) = (x for x in inputs_of(edited, range(len(study.risks))[:3]) if x.key == varied.key)
        assert after.value == (1 if varied.label.endswith("scaled") else value), varied.name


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
    """Each cover is an attachment and a limit. The name "1 xs 1" must go when that layer's terms change."""
    choice = chosen(table(poisson(1), EXPONENTIAL, layer=TOWER), name)
    layers = choice.input.apply(choice.trials.study.table, value).at(("risk", 0, "layer"))
    assert [(x["attachment"], x["limit"]) for x in layers] == covers
    assert ("name" in layers[0]) == (covers[0] == (1, 1))


def test_only_what_an_input_touches_is_computed_again(monkeypatch):
    """Sweeping the first risk's mean count solves that risk at each new value, and never the second risk."""
    risks = [{"frequency": poisson(mean), "severity": EXPONENTIAL} for mean in (3, 40)]
    choice = chosen({"format": 1, "risk": risks, "total": {"dependence": "comonotonic"}}, "Total, gross")
    choice.trials.now()
    means = []  # of each loss that is solved from here on
    initialise = Inversion.__init__

    def recording_initialise(self, model, *more):
        means.append(model.moments.mean)
        initialise(self, model, *more)

    monkeypatch.setattr(Inversion, "__init__", recording_initialise)
    sweep(choice.trials, choice.input, 1, 5)
    assert sorted(means) == pytest.approx([2 * x for x in sorted(grid(choice.input, 1, 5)) if x != 3])


def test_a_curve_that_differs_only_by_its_errors_is_drawn_flat():
    def reach(*figures):
        return _range_of_flat_curve([CurvePoint(1.0, TrialResult(Figure(*each), False)) for each in figures], None)

    assert reach((100, 0.003), (100.001, 0.003)) == (95, 105)
    assert reach((100, 0.003), (100.01, 0.003)) is None


def test_risks_of_one_name_are_told_apart():
    risks = [{"name": name, "frequency": ONE_CLAIM, "severity": EXPONENTIAL} for name in ("A", "A", "Total")]
    names = [subject.name for subject in chosen({"format": 1, "risk": risks}).subjects]
    assert names == ["Total, gross", "A (risk 1), gross", "A (risk 2), gross", "Total (risk 3), gross"]


def test_a_figure_that_an_input_cannot_touch_is_refused_by_name():
    choice = chosen(table(poisson(1), EXPONENTIAL, layer=TOWER), "gross", "layer 1 attachment")
    with pytest.raises(engine.ModelError, match='does not depend on the input "Risk 1: 1 xs 1, attachment'):
        sweep(choice.trials, choice.input, 0.5, 1.5)


@pytest.mark.parametrize(("target", "ends"), [(10, None), (0.03, None), (9000, (1, 1e5))])
def test_a_solution_covers_the_truth_even_beyond_the_usual_range(target, ends):
    """An exponential claim's VaR at 99.9% is log(1000) times its scale."""
    (solution,), warnings = solved(table(ONE_CLAIM, EXPONENTIAL), target, "severity scale", ends=ends)
    assert abs(solution.value - target / math.log(1000)) <= solution.error < 1e-5 * solution.value
    assert not warnings


def test_the_retention_for_a_net_mean_matches_its_closed_form():
    """One claim leaves its part below the retention, and its part above the top."""
    study = table(ONE_CLAIM, EXPONENTIAL, layer=[{"attachment": 1, "limit": 3}])
    (solution,), _ = solved(study, 1.5, "layer 1 attachment", "Mean")
    assert abs(solution.value + 2 * math.log(0.25 + math.exp(-2))) <= solution.error < 1e-5


def test_no_solution_says_how_far_the_figure_goes():
    solutions, warnings = solved(table(ONE_CLAIM, EXPONENTIAL), 100, "severity scale", "Mean", ends=(1, 3))
    assert not solutions
    assert warnings.startswith("No solution: as the input goes from 1 to 3, the chosen figure stays between 1 and 3.")
    assert warnings.endswith(
        "closest when the input is 3, and then misses the target by 97. Try a wider range, or another input."
    )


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
def test_a_solution_is_found_beside_an_edge_or_far_down_a_wide_range(names, target, ends, truth):
    study = table(ONE_CLAIM, EXPONENTIAL, layer=[{"attachment": 1, "limit": 4}])
    (solution,), warnings = solved(study, target, "Mean", *names, ends=ends)
    assert abs(solution.value - truth) <= solution.error < 1e-5 * truth
    assert "jumps" not in warnings


@pytest.mark.parametrize(("target", "ends"), [(0.3, (0.01, 0.93)), (0.49999, (0.01, 0.93)), (0.499975, (0.49, 0.9))])
def test_both_solutions_are_found_even_between_two_points_of_the_scan(target, ends):
    """The loss is 1 with chance p, so its standard deviation is √(p (1 − p)), which peaks at 0.5."""
    study = table(law("binomial", n=1, p=0.2), law("discrete", amounts=[1]))
    solutions, warnings = solved(study, target, "frequency p", "Standard deviation", ends=ends)
    truths = [0.5 + sign * math.sqrt(0.25 - target**2) for sign in (-1, 1)]
    assert all(abs(x.value - truth) <= x.error < 1e-5 for x, truth in zip(solutions, truths, strict=True))
    assert warnings.startswith("More than one value")


def test_a_figure_that_jumps_or_stands_still_says_so():
    """Where every claim is 1, VaR is a quantile of the count, which moves in whole steps."""
    study = table(poisson(3), law("discrete", amounts=[1]), [0.9])
    (solution,), warnings = solved(study, 5.5, "frequency mean")
    edge = optimize.brentq(lambda mean: stats.poisson.cdf(5, mean) - 0.9, 1, 5)
    assert abs(solution.value - edge) <= solution.error < 1e-5
    assert "jumps past it, from 5 to 6" in warnings
    for ends in (None, (0, 60)):
        (solution,), warnings = solved(study, 5, "frequency mean", ends=ends)
        assert solution == 3
        assert "Every value of the input from 2.43259" in warnings
        assert f"to {edge:.6f}"[:-1] in warnings
    lives = table(law("binomial", n=10, p=0.01), law("discrete", amounts=[1]), [0.9])
    assert "Every value of the input from 111 to 175" in solved(lives, 3, "frequency n", ends=(1, 2000))[1]
    counted = table(law("fixed", n=10), EXPONENTIAL)
    assert [x.value for x in solved(counted, 26, "frequency n", "Mean")[0]] == [13]
    assert "jumps past it, from 26 to 28" in solved(counted, 26.5, "frequency n", "Mean")[1]


def test_an_infinite_figure_is_only_a_large_one():
    """The mean of this Pareto is 1 / (shape − 1), and is infinite for the shapes at the low end of the range."""
    (solution,), warnings = solved(table(ONE_CLAIM, law("pareto", shape=1.5, scale=1)), 100, "severity shape", "Mean")
    assert abs(solution.value - 1.01) <= solution.error < 1e-5
    assert "infinite" in warnings


def test_a_sweep_finds_the_retention_that_makes_ruin_least_likely():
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
    assert answer.main[0].rows[1][:2] == ["Lowest point", 2]
    assert answer.description == "The figure rises as the input rises over this range."
    assert "always looks safest" in answer.warnings[0]


def test_rough_rows_of_a_tornado_stand_on_the_sharp_figure(monkeypatch):
    """Only the largest inputs are sharpened. Any other that has no effect must still show the sharp figure."""
    monkeypatch.setattr("engine.analyses.what_if.tornado._MOST_DRAWN", 2)  # each is slow to sharpen
    layers = [{"attachment": 1, "limit": 1, "annual_limit": 2}, {"attachment": 7, "limit": 1}]
    trials = chosen(table(poisson(1), EXPONENTIAL, [0.9], layer=layers), view=TORNADO).trials
    with watching(lambda _: None):
        finding = tornado(trials, 0.1, True)
    assert trials.now(rough=True).figure.value != trials.now().figure.value
    assert min(finding.rough) == 2
    # A share cannot go above 100%, so moving it up has no effect.
    rough_rows = [finding.sheet.rows[k] for k in finding.rough]
    assert {up.figure for name, _, up, _ in rough_rows if "share" in name} == {trials.now().figure}


def test_a_var_that_sits_at_a_retention_says_so_and_names_the_figure_to_look_at():
    """The claim exceeds 3 with a chance of 22% and 23 almost never, so the net VaR at 90% is the attachment."""
    study = table(ONE_CLAIM, EXPONENTIAL, [0.9], layer=[{"attachment": 3, "limit": 20}])
    _, finding = bars(study)
    assert finding.answer.warnings[0].startswith(
        "Most inputs have no bar in the chart: when they move, VaR 90% stays at 3, because many years"
    )
    assert 'Choose the figure "ES 90%"' in finding.answer.warnings[0]
    assert "Severity scale θ" not in finding.chart.categories
    assert "20 xs 3, attachment" in finding.chart.categories
    assert not bars(study, "ES 90%")[1].answer.warnings
    assert not bars(study, "gross")[1].answer.warnings


def test_a_var_of_zero_has_no_bars_and_names_no_leader():
    _, finding = bars(table(poisson(0.01), EXPONENTIAL, [0.9]))
    assert "stays at 0, because the chance of a year with no loss" in finding.answer.warnings[0]
    assert not any(finding.chart.categories)
    assert finding.answer.main[0].rows[0][0] == "No input has a clear effect"


def test_an_effect_within_the_numerical_error_is_not_ranked():
    """The mean is 10 here, and is given an error of 1.5. The count and the scale move it by 1 each way."""
    trials = chosen(table(poisson(5), EXPONENTIAL), "Mean", view=TORNADO).trials

    def ranking(error):
        mean = trials.measure.compute
        noisy = replace(trials.measure, compute=lambda calculator: Figure(mean(calculator).value, error))
        return tornado(Trials(trials.study, trials.subject, noisy), 0.1, False)

    finding = ranking(1.5)
    assert not any(finding.chart.categories)
    assert all(row[0].endswith("(not ranked)") for row in finding.sheet.rows)
    assert finding.sheet.notes[0].endswith(("by less than 5.2.", "by less than 5.3."))
    finding = ranking(0.5)
    assert sum(map(bool, finding.chart.categories)) == 2
    assert finding.answer.description.startswith("Bars 1 and 2 differ by less than their numerical error")


@pytest.mark.parametrize(
    ("former", "present"),
    [
        ("2 xs 1, attachment (top stays at 3)", "2 xs 1, attachment (layer still ends at 3)"),
        ("2 xs 1, attachment (limit stays)", "2 xs 1, attachment (limit unchanged)"),
        ("Ruin for ever (capital 4)", "Chance of ruin at any time, with capital 4"),
        ("Capital for 10% within 2 years", "Capital for a 10% chance of ruin within 2 years"),
    ],
)
def test_a_lesson_can_still_use_the_former_name_of_an_input_or_a_figure(former, present):
    choice = chosen(EVERYTHING, "A, X, net ruin", "layer 1 share", former)
    assert present in (choice.input.label, choice.measure.label)


def test_a_tornado_tries_the_most_variable_risk_and_its_correlations_first():
    risks = [{"frequency": poisson(mean), "severity": EXPONENTIAL} for mean in (1, 2, 9)]
    copula = {"copula": "gaussian", "correlation": np.eye(3).tolist()}
    trials = chosen({"format": 2, "risk": risks, "total": {"dependence": copula}}, view=TORNADO).trials
    order = [move.varied.risks for move in moves_of(trials, 0.1, False)[0]]
    assert order == [[2], [2], [0, 2], [1, 2], [1], [1], [0, 1], [0], [0]]


def test_a_percentage_of_a_log_mean_or_of_inflation_is_one_of_each_claim():
    study = table(poisson(5), law("lognormal", mu=0, sigma=1, shift=0), policy={"inflation": 0.02, "share": 0.95})
    rows, finding = bars(study, "Mean")
    mean = 5 * 1.02 * 0.95 * math.exp(0.5)
    for name in ("Severity log mean μ", "Policy inflation", "Frequency mean count λ"):
        assert rows[name][:2] == pytest.approx((0.9 * mean, 1.1 * mean))
    assert rows["Policy share"] == (pytest.approx(0.9 * mean), pytest.approx(mean / 0.95), "to 85.5% and 100%")
    assert cell_text(finding.answer.main[0].rows[0][0]) == "Severity log SD σ"
    assert "Severity shift" in finding.sheet.notes[0]


def test_a_tornado_moves_an_attachment_as_typing_it_would():
    rows, _ = bars(table(ONE_CLAIM, EXPONENTIAL, layer=[{"attachment": 1, "limit": 3}]), "Mean")
    kept = [2 - 2 * (math.exp(-start / 2) - math.exp(-(start + 3) / 2)) for start in (0.9, 1.1)]
    assert rows["3 xs 1, attachment"][:2] == pytest.approx(kept, rel=1e-6)


def test_a_correlation_moves_by_points():
    """Two lognormals under a Gaussian copula have a covariance in closed form."""
    risks = [{"frequency": ONE_CLAIM, "severity": law("lognormal", mu=0, sigma=0.5)}] * 2
    copula = {"copula": "gaussian", "correlation": [[1, 0], [0, 1]]}
    choice = chosen({"format": 1, "risk": risks, "total": {"dependence": copula}}, "Total, gross", "Standard deviation")
    (correlation,) = (offered for offered in choice.inputs if offered.part == "dependence")
    variance = 2 * math.exp(0.25) * (math.expm1(0.25) + math.expm1(0.25 * 0.1))
    assert correlation.name == "Correlation: Risk 1 with Risk 2"
    assert choice.trials.at(correlation, correlation.moved(0.1)).figure.value == pytest.approx(
        math.sqrt(variance), rel=1e-3
    )


@pytest.mark.parametrize(("key", "value", "name"), [("theta", 2, "theta"), ("tau", 0.5, "Kendall's tau")])
def test_the_strength_of_an_archimedean_copula_can_be_solved_for(key, value, name):
    """Under Clayton's copula, two risks that are each zero half the time are both zero with a chance in closed form."""
    risks = [{"frequency": law("binomial", n=1, p=0.5), "severity": law("discrete", amounts=[1])}] * 2
    dependence = {"copula": "clayton", key: value}
    study = {"format": 2, "risk": risks, "total": {"dependence": dependence}, "report": {"amounts": [0.5]}}
    (solution,), _ = solved(study, 15 ** (-1 / 3), "Total, gross", "CDF at 0.5", name)
    assert abs(solution.value - (3 if key == "theta" else 0.6)) <= solution.error < 1e-3


def test_a_fitted_parameter_moves_by_its_standard_error():
    amounts = np.random.default_rng(1).exponential(3, 100)
    claims = FrozenTable({"amounts": amounts.tolist(), "years": [2020, 2021, 2022, 2023] * 25, "resamples": 0})
    risk = FrozenTable({"frequency": poisson(1), "severity": EXPONENTIAL, "claims": claims})
    study = {"format": 1, "risk": [refitted(risk, Claims.read(claims))]}
    rows, finding = bars(study, "Mean", share=0.5)
    mean = 25 * amounts.mean()
    for name in ("Severity scale θ", "Frequency mean count λ"):  # 100 claims know each to a tenth
        assert rows[name][:2] == pytest.approx((0.9 * mean, 1.1 * mean), rel=1e-4)
        assert "standard error" in rows[name][2]
    assert "correlated" in finding.sheet.notes[0]
    assert bars(study, "Mean", share=0.5, by_errors=False)[0]["Severity scale θ"][0] == pytest.approx(mean / 2)


def test_a_treaty_s_rate_brokerage_and_index_can_be_solved_for():
    """With three Pareto claims a year, 3 xs 2 expects 0.9 over the factor of its index clause, which is here 1.1."""
    layer = {"attachment": 2, "limit": 3, "index_clause": {"kind": "full"}, "brokerage": 0.1, "rate": 0.01}
    terms = {"settlement": {"pattern": [1], "index": 0.21}, "subject_premium": 50}
    study = table(poisson(3), law("single_pareto", shape=2, minimum=1), layer=[layer], **terms)
    for target, names, truth in (
        (0.0, ("3 xs 2, rate on premium", "Cost"), 0.9 / 1.1 / 50),
        (0.0, ("subject premium", "Cost"), 0.9 / 1.1 / 0.01),
        (1.0, ("3 xs 2, brokerage", "Required premium"), 1 - 0.9 / 1.1),
        (0.75, ("index growth", "Expected loss"), 0.44),
    ):
        (solution,), _ = solved(study, target, names[0], "3 xs 2", names[1])
        assert solution.value == pytest.approx(truth, rel=1e-5), names
