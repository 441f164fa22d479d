"""Tests stresses against closed forms, enumeration, and the same changes made to the study by hand."""

import math
from itertools import product

import pytest

import engine
from engine.analyses import stresses
from engine.analyses.calculator import Calculator
from engine.analyses.options import editing as options
from engine.analyses.reading import read_contents
from engine.analyses.stresses.first_page import _differs_by_rounding, _move
from engine.analyses.stresses.stress import applied, read_stresses, stress_names
from engine.analyses.stresses.views import stress_answer, stress_sheet
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.editing.risks import with_name, with_risks
from engine.files.study_file import read_table
from engine.views.sheet import Estimate
from resources import FOLDER
from tests.helpers import calculator_of, covers, law, poisson, report

INFLATION = {"what": "inflation", "by": 0.1}
FREQUENCY = {"what": "frequency", "by": 0.2}
ONE_CLAIM = {"frequency": law("fixed", n=1), "severity": law("exponential", scale=100)}
LINE = {"frequency": poisson(2), "severity": law("gamma", shape=2, scale=5)}
THREE = [LINE | {"name": name} for name in "ABC"]
MATRIX = [[1, -0.2, 0], [-0.2, 1, 0.6], [0, 0.6, 1]]


def study(risks, *changes, **keys):
    return {"format": 2, "risk": risks, "report": {"levels": [0.99]}, "stress": [{"changes": list(changes)}], **keys}


def stressed(table):
    """Return the JSON of a study's one stress."""
    (case,) = report(table)["stress_test"]["stresses"]
    return case


def under_stress(table):
    """Return the contents of a study under its one stress, and the sentences on its changes."""
    contents = read_contents(FrozenTable(table))
    return applied(contents, read_stresses(contents.table)[0])


def example(number):
    (path,) = (FOLDER / "examples").glob(f"{number:02}-*.toml")
    return read_table(path)


def test_inflation_acts_from_the_ground_up_and_on_top_of_the_policy_s_own():
    case = stressed(study([ONE_CLAIM | {"policy": {"deductible": 50, "inflation": 0.05}}], INFLATION))
    scale = 100 * 1.05 * 1.1
    mean = scale * math.exp(-50 / scale)
    var = scale * math.log(100) - 50
    (level,) = case["gross"]["levels"]
    assert covers(case["gross"], "mean", mean)
    assert covers(level, "var", var) and covers(level, "es", var + scale) and covers(level, "capital", var - mean)


def test_a_company_under_two_changes_and_two_options_agrees_with_enumeration():
    amounts, chances = [10, 40, 100], [0.9, 0.08, 0.02]
    line = {"frequency": law("fixed", n=1), "severity": law("discrete", amounts=amounts, probabilities=chances)}
    layers = [{"attachment": start, "limit": 60, "price": 3, "options": [str(start)]} for start in (20, 45)]
    small = {"annual": law("discrete", amounts=[5, 15])}
    risks = [line | {"name": "A", "premium": 30, "layer": layers}, line | small | {"name": "B", "premium": 40}]
    case = stressed(study(risks, INFLATION, {"what": "reinsurance_premium", "by": 0.5}))
    assert [net["option"] for net in case["net"]] == ["20", "45"]
    for outcome, start in zip([case["gross"], *case["net"]], (None, 20, 45), strict=True):
        years = []
        for (a, p), (b, q), annual in product(*[list(zip(amounts, chances, strict=True))] * 2, (5, 15)):
            gain = 0 if start is None else min(max(1.1 * a - start, 0), 60) - 4.5
            years.append((70 - 1.1 * (a + b + annual) + gain, p * q / 2))
        mean = sum(result * chance for result, chance in years)
        value = max(x for x, _ in years if sum(chance for result, chance in years if result < x - 1e-9) <= 0.01)
        assert covers(outcome, "mean", mean, 1e-9)
        assert covers(outcome, "loss_probability", sum(chance for result, chance in years if result < 0), 1e-12)
        assert covers(outcome["levels"][0], "value", value, 1e-9)
        assert covers(outcome["levels"][0], "capital", mean - value, 1e-9)


def gross_mean(contents):
    return sum(compound.moments.mean for risk in contents.risks for compound in risk.compounds)


EXPERT = {"uncertain": {"frequency": {"mean": law("gamma", mean=2, sd=1)}}}
CURVE = {"curve": {"kind": "occurrence", "return_periods": [2, 10, 100], "losses": [1, 5, 30]}}
RISKS_OF_EACH_KIND = {
    "negative binomial": LINE | {"frequency": law("negative_binomial", mean=3, variance=7)},
    "small claims": LINE | {"premium": 50, "loss_ratio": law("lognormal", mu=-0.5, sigma=0.1)},
    "only small claims": {"annual": law("inverse_gaussian", mean=10, shape=40)},
    "uncertain mean": LINE | EXPERT,
    "curve": CURVE,
    "events": {"events": {"rate": [0.1, 0.01], "mean": [5, 80]}},
    "lives": {"individuals": {"amount": [5, 80], "probability": [0.01, 0.02]}},
    "profile": {"profile": {"size": [100, 500], "premium": [3, 4], "loss_ratio": 0.6, "curve": 3}},
}


@pytest.mark.parametrize("change", [INFLATION, FREQUENCY], ids=["inflation", "frequency"])
@pytest.mark.parametrize("kind", RISKS_OF_EACH_KIND)
def test_the_expected_loss_of_every_kind_of_risk_moves_by_the_share(kind, change):
    table = study([RISKS_OF_EACH_KIND[kind]], change)
    before = gross_mean(read_contents(FrozenTable(table)))
    assert gross_mean(under_stress(table)[0]) == pytest.approx((1 + change["by"]) * before, rel=1e-7)


def test_inflation_holds_a_profile_s_own_deductible_and_limit_and_its_number_of_claims():
    profile = {
        "size": [500, 500],
        "premium": 50,
        "loss_ratio": 0.6,
        "curve": 3,
        "deductible": [50, 0],
        "limit": [1e4, 100],
    }
    table = study([{"profile": profile}], INFLATION | {"by": 1})
    before = read_contents(FrozenTable(table)).risks[0].rows
    after = under_stress(table)[0].risks[0].rows
    assert after.counts == pytest.approx(before.counts)
    assert [(after.beyond(amount)[0] > 0).tolist() for amount in (99, 100, 949, 950)] == [
        [True, True],
        [True, False],
        [True, False],
        [False, False],
    ]


def test_a_negative_binomial_that_is_drawn_from_the_claims_is_not_scaled_by_guesswork():
    table = example(19).edited(("risk", 0, "frequency"), law("negative_binomial", r=5, p=0.5))
    with pytest.raises(engine.ModelError, match="cannot be scaled"):
        under_stress(table.plain() | {"stress": [{"changes": [FREQUENCY]}]})


def test_a_frequency_that_is_drawn_from_the_claims_moves_too():
    table = example(19).plain() | {"stress": [{"changes": [FREQUENCY]}]}
    before = gross_mean(read_contents(FrozenTable(table)))
    assert gross_mean(under_stress(table)[0]) == pytest.approx(1.2 * before, rel=1e-4)


def test_lower_premium_rates_leave_the_claims_as_they_were():
    risk = RISKS_OF_EACH_KIND["small claims"] | {"expenses": 0.2}
    figures = report(study([risk], {"what": "premium", "by": -0.1}))["stress_test"]
    base, lower = figures["base"]["gross"], figures["stresses"][0]["gross"]
    assert lower["mean"] == pytest.approx(base["mean"] - 0.8 * 5)
    assert lower["levels"][0]["capital"] == pytest.approx(base["levels"][0]["capital"], rel=1e-5)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("independent", {"copula": "gaussian", "correlation": 0.25}),
        ({"copula": "t", "dof": 4, "correlation": 0.2}, {"copula": "t", "dof": 4, "correlation": 0.4}),
        ({"copula": "gumbel", "theta": 2}, {"copula": "gumbel", "tau": 0.625}),
        (
            {"copula": "gaussian", "correlation": MATRIX},
            {"copula": "gaussian", "correlation": [[1, 0.1, 0.25], [0.1, 1, 0.7], [0.25, 0.7, 1]]},
        ),
    ],
)
def test_a_stronger_dependence_moves_each_correlation_towards_one(before, after):
    contents, _ = under_stress(study(THREE, {"what": "dependence", "by": 0.25}, total={"dependence": before}))
    assert contents.table.at(("total", "dependence")) == FrozenTable(after)


def test_single_inputs_are_changed_before_broad_changes_and_each_is_described():
    changes = FREQUENCY | {"risk": "B"}, {"risk": "B", "input": "frequency.mean", "to": 5}
    contents, sentences = under_stress(study(THREE, *changes, {"risk": "C", "input": "severity.scale", "by": -0.2}))
    assert [risk.compound.moments.mean for risk in contents.risks] == pytest.approx([20, 60, 16])
    assert 'claims of "B" goes up 20%' in sentences[0].summary
    assert sentences[1].summary.endswith("goes from 2 to 5.")


def test_two_changes_to_a_layer_with_no_name_both_find_it():
    layer = {"risk": "A", "layer": "10 xs 10"}
    changes = layer | {"input": "limit", "to": 20}, layer | {"input": "share", "to": 0.5}
    contents, _ = under_stress(study([THREE[0] | {"layer": [{"attachment": 10, "limit": 10}]}], *changes))
    assert contents.table.at(("risk", 0, "layer", 0)) == FrozenTable({"attachment": 10, "limit": 20, "share": 0.5})


YEARS = {"name": "Wind", "years": {"count": 10, "year": [1, 4], "loss": [5, 9]}}


@pytest.mark.parametrize(
    ("risks", "change", "words"),
    [
        (THREE[:1], INFLATION | {"risk": "Z"}, 'no risk named "Z"'),
        (THREE[:1], {"risk": "A", "input": "severity.shape", "to": -1}, "must be"),
        ([ONE_CLAIM], {"risk": "Risk 1", "input": "frequency.n", "by": 0.1}, "does not move it"),
        (THREE[:1], {"what": "dependence", "by": 0.1}, "one risk has no dependence"),
        (THREE[:1], {"what": "premium", "by": 0.1}, "no premium"),
        (THREE[:1], {"what": "reinsurance_premium", "by": 0.1}, "no layer has a quoted premium"),
        ([YEARS], FREQUENCY, '"Wind" gives only annual totals or whole simulated years'),
        ([ONE_CLAIM], FREQUENCY, "cannot be scaled"),
        (
            [{"individuals": {"amount": [5], "probability": [0.9]}}],
            FREQUENCY,
            "make the study invalid (Risk 1, individuals",
        ),
    ],
)
def test_a_stress_that_cannot_be_applied_says_why_and_spoils_nothing_else(risks, change, words):
    table = study(risks, change)
    table["stress"].append({"changes": [INFLATION]})
    results = stresses.ANALYSIS.result(calculator_of(table))
    refused, other = results.stresses
    assert words in refused.refusal and "write" not in refused.refusal and not refused.outcomes
    assert other.outcomes[0].mean.figure.value == pytest.approx(1.1 * results.base.outcomes[0].mean.figure.value)
    assert any(words in warning for warning in stress_answer(results, 0).warnings)
    assert [row[0] for row in stress_sheet(results, 0).rows] == ["Base case", "Claims inflation up 10%"]


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        ({"changes": []}, "stress 1, changes: a stress needs at least one change"),
        ({"changes": [{"what": "inflaton", "by": 0.1}]}, 'the nearest is "inflation"'),
        ({"changes": [{"what": "inflation", "by": 20}]}, "stress 1, changes 1, by: must be"),
        ({"changes": [{"what": "dependence", "by": 0.1, "risk": "A"}]}, '"risk"'),
        ({"changes": [{"risk": "A", "by": 0.1}]}, "does not say what to change"),
        ({"changes": [{"risk": "A", "input": "premium", "by": 0.1, "to": 3}]}, 'either "to"'),
        ({"changes": ["inflation"]}, "stress 1, changes 1: must be a table"),
    ],
)
def test_a_stress_of_the_wrong_form_is_refused(stress, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.Study({"format": 2, "risk": THREE, "stress": [stress]})


def test_stresses_follow_their_risks_through_renaming_and_reordering():
    changes = INFLATION | {"risk": "A"}, {"risk": "C", "other_risk": "B", "input": "correlation", "to": 0.3}
    table = FrozenTable(study(THREE, *changes, total={"dependence": {"copula": "gaussian", "correlation": MATRIX}}))
    table = with_name(with_name(table, 0, "Motor"), 1, "A")
    table = with_risks(table, [table["risk"][k] for k in (2, 0, 1)], [2, 0, 1])
    contents, _ = under_stress(table)
    assert {risk.name: risk.table.at(("policy", "inflation")) for risk in contents.risks} == {
        "C": None,
        "Motor": 0.1,
        "A": None,
    }
    assert contents.table.at(("total", "dependence", "correlation", 0)) == (1, 0, 0.3)
    assert stress_names(table)[0].startswith("Claims inflation up 10% on Motor, C and A: correlation to 0.3")


def test_an_edit_to_the_stresses_keeps_the_other_results_and_changes_their_own():
    first = calculator_of(study(THREE[:2], INFLATION))
    before = stresses.ANALYSIS.result(first)
    second = Calculator(
        first.contents.revised(first.contents.table.edited(("stress", 0, "changes", 0, "by"), 0.5)), first
    )
    after = stresses.ANALYSIS.result(second)
    assert after.base.outcomes is before.base.outcomes
    assert after.stresses[0].outcomes[0].mean.figure.value == pytest.approx(60)


def test_the_first_page_says_what_the_stresses_do_under_both_options():
    risk = ONE_CLAIM | {"premium": 150, "layer": [{"attachment": 200, "price": 20}]}
    table, second = options.copied(FrozenTable(study([risk], INFLATION)), "")
    table = options.confined(table, table.edited(("risk", 0, "layer", 0, "attachment"), 300), second)
    calculator = calculator_of(table)
    opening = stresses.ANALYSIS.write_up(stresses.ANALYSIS.input_of(calculator.contents), calculator, 0).stresses
    # The net is min(X, 200), whose mean is 86.47, and 92.14 with inflation. Its VaR stays at 200.
    assert opening.lead == (
        'This paragraph is about "Option 1". '
        'Under "Claims inflation up 10%", the capital falls from 114 to 108 and the expected result falls from 43.5 to '
        "37.9. The outcome of a 1-in-100 year stays the same. The capital moves only because it is measured from the "
        "expected result."
    )
    assert opening.table.notes == ["Claims inflation up 10%: Every claim goes up 10%."]
    assert opening.table.headings[1::2] == ["Option 1: capital", "Option 2: capital"]
    assert opening.table.rows[1][3].figure.value == pytest.approx(300 - 110 * (1 - math.exp(-300 / 110)))


def test_the_first_page_gives_the_bad_year_and_names_a_stress_that_is_left_out():
    table = study([ONE_CLAIM | {"premium": 150}], INFLATION)
    table["stress"].append({"name": "Gone", "changes": [INFLATION | {"risk": "Z"}]})
    calculator = calculator_of(table)
    write_up = stresses.ANALYSIS.write_up(stresses.ANALYSIS.input_of(calculator.contents), calculator, 0)
    # The VaR of one exponential claim is ln 100 times its mean: 460.5, and 506.6 with inflation.
    assert write_up.stresses.lead.endswith("A 1-in-100 year would then bring a loss of 357, in place of a loss of 311.")
    (caution,) = write_up.cautions
    assert caution.text.startswith('The stress "Gone" could not be computed.') and caution.warnings == write_up.warnings


def test_a_change_that_rough_figures_cannot_show_is_not_called_no_change():
    def move(before, after):
        return _move("the capital", Estimate(Figure(*before)), Estimate(Figure(*after)))

    assert "too roughly" in move((184, 15), (202, 15))
    assert move((184, 6), (202, 6)).startswith("the capital rises from")
    assert move((184.1, 0.1), (184.2, 0.1)) == "the capital stays at 184"


def test_a_difference_that_is_only_rounding_is_recognised():
    base = Estimate(Figure(50.6e6, 0.3e6))
    assert _differs_by_rounding(Estimate(Figure(50.4e6, 0.3e6)), base)
    assert not _differs_by_rounding(Estimate(Figure(49.4e6, 0.3e6)), base)


def test_a_negative_input_that_goes_up_gets_larger():
    risk = {"name": "A", "frequency": poisson(1), "severity": law("lognormal", mu=-1, sigma=1)}
    contents, _ = under_stress(study([risk], {"risk": "A", "input": "severity.mu", "by": 0.2}))
    assert contents.table.at(("risk", 0, "severity", "mu")) == -0.8


def test_the_first_page_says_what_else_moves_under_a_stress():
    risk = RISKS_OF_EACH_KIND["profile"] | {"name": "A", "premium": 10, "layer": [{"attachment": 50}]}
    calculator = calculator_of(study([risk], {"risk": "A", "input": "profile.size", "by": 0.5}))
    opening = stresses.ANALYSIS.write_up(stresses.ANALYSIS.input_of(calculator.contents), calculator, 0).stresses
    assert "the number of claims changes to match" in opening.table.notes[0]
    assert "is priced again" in opening.table.notes[1]


def test_a_stress_that_makes_the_mean_infinite_says_so():
    risk = {"name": "A", "frequency": poisson(1), "severity": law("single_pareto", shape=1.5, minimum=1)}
    results = stresses.ANALYSIS.result(
        calculator_of(study([risk], {"risk": "A", "input": "severity.shape", "to": 0.9}))
    )
    (outcome,) = results.stresses[0].outcomes
    assert outcome.mean.figure.value == math.inf and math.isnan(outcome.levels[0].capital.figure.value)
    assert any("infinite" in warning for warning in stress_answer(results, 0).warnings)
