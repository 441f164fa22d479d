"""The bridge of a figure from one study to another, against closed forms and against the two studies' own reports."""

import json
import math
from itertools import pairwise

import pytest
from pytest import approx
from scipy import stats

import engine
from engine import cli
from engine.analyses.changes import views
from engine.analyses.changes.comparison import StudyComparison
from engine.analyses.changes.figures import ChosenFigure
from engine.analyses.what_if.trials import Trials
from engine.files.study_file import save
from engine.study import contents
from tests.helpers import ROOT, law, poisson, report

EXPONENTIAL = law("exponential", scale=2)


def pareto(shape):
    return law("single_pareto", shape=shape, minimum=1)


def layer_mean(count, shape, attachment, limit):
    """Return the expected loss of a layer on Pareto claims from 1, which is the count times the tail's integral."""
    return count * (attachment ** (1 - shape) - (attachment + limit) ** (1 - shape)) / (shape - 1)


def study(*risks, **keys):
    return {"format": 2, "risk": list(risks), "report": {"levels": [0.99]}, **keys}


def risk(count=5, severity=EXPONENTIAL, **keys):
    return {"frequency": count if isinstance(count, dict) else poisson(count), "severity": severity, **keys}


def compared(old, new):
    return StudyComparison(contents(engine.Study(old)), contents(engine.Study(new)), "old", "new")


def bridge_of(old, new, label, of):
    """Return the bridge of the figure with this label, of the subject whose name ends so."""
    comparison = compared(old, new)
    subject = next(subject for subject in comparison.subjects if subject.name.endswith(of))
    return comparison.bridge(ChosenFigure(subject, next(each for each in subject.measures if each.label == label)))


def holds(bridge, old, steps):
    """Check a bridge against the true old figure and the true figure after each step, which are under their labels."""
    assert [step.label for step in bridge.steps] == list(steps)
    for step, (before, after) in zip(bridge.steps, pairwise([old, *steps.values()]), strict=True):
        assert step.after.value == approx(after, rel=1e-7)
        assert abs(step.change.value - (after - before)) <= step.change.error + 1e-12 * abs(after)
    assert (bridge.old, bridge.new) == (bridge.steps[0].before, bridge.steps[-1].after)
    assert math.fsum(step.change.value for step in bridge.steps) == approx(bridge.change.value, abs=1e-13 * abs(old))


def claims(forecast, amounts=(2, 3, 5, 4), **keys):
    years = [2023, 2024] * (len(amounts) // 2)
    return {"amounts": amounts, "years": years, "exposures": [90, 100], "forecast_exposure": forecast, **keys}


def test_a_renewal_is_bridged_step_by_step():
    layers = [{"attachment": 2, "limit": 3}, {"attachment": 5, "limit": 5}]
    moved = [{"attachment": 5, "limit": 5, "brokerage": 0.1}, {"attachment": 3, "limit": 2}]
    old = study(risk(10, pareto(2), claims=claims(100), layer=layers))
    pricing = {"principle": "expected_value", "parameter": 0.2}
    new = study(risk(13, pareto(1.8), claims=claims(120), layer=moved), pricing=pricing)
    comparison = compared(old, new)
    headline = comparison.headlines()[0]
    assert headline.name == "Required premium of Risk 1, all layers"
    bridge = comparison.bridge(headline)
    steps = {
        "Exposure": layer_mean(12, 2, 2, 8),
        "Frequency": layer_mean(13, 2, 2, 8),
        "Severity": layer_mean(13, 1.8, 2, 8),
        "Terms": layer_mean(13, 1.8, 3, 7),
        "Pricing": 1.2 * (layer_mean(13, 1.8, 3, 2) + layer_mean(13, 1.8, 5, 5) / 0.9),
    }
    holds(bridge, layer_mean(10, 2, 2, 8), steps)
    assert bridge.steps[0].note == "Forecast exposure 100 to 120 (+20.0%)."
    # The lower layer is followed to its new place in the list, and the gross knows nothing of terms or prices.
    lower = {"Exposure": layer_mean(12, 2, 2, 3), "Frequency": layer_mean(13, 2, 2, 3)}
    lower |= {"Severity": layer_mean(13, 1.8, 2, 3), "Terms": layer_mean(13, 1.8, 3, 2)}
    holds(bridge_of(old, new, "Expected loss", "2 xs 3"), layer_mean(10, 2, 2, 3), lower)
    holds(bridge_of(old, new, "Mean", "gross"), 20, {"Exposure": 24, "Frequency": 26, "Severity": 13 * 1.8 / 0.8})


def test_growth_that_explains_the_whole_count_leaves_no_count_step():
    old, new = (study(risk(law("negative_binomial", r=4, mean=m), premium=p)) for m, p in ((6, 30), (8, 40)))
    sd = [math.sqrt(4 * mean + 4 * (mean + mean**2 / 4)) for mean in (6, 8)]
    holds(bridge_of(old, new, "Standard deviation", "gross"), sd[0], {"Exposure": sd[1]})


def test_a_premium_that_rises_alone_is_no_exposure_unless_losses_are_a_share_of_it():
    old, new = (study(risk(premium=premium, expenses=0.2)) for premium in (20, 25))
    holds(bridge_of(old, new, "Expected result", "gross result"), 6, {"Premiums and expenses": 10})
    assert bridge_of(old, new, "Mean", "gross").steps == []
    old, new = (study(risk(premium=p, loss_ratio=law("gamma", mean=m, sd=0.1))) for p, m in ((20, 0.5), (30, 0.6)))
    holds(bridge_of(old, new, "Mean", "gross"), 20, {"Exposure": 25, "Small claims": 28})


def test_an_uncertain_count_and_an_annual_total_are_scaled():
    def version(count, premium, annual):
        uncertain = {"frequency": {"mean": law("gamma", mean=count, sd=1)}}
        return study(risk(count, premium=premium, uncertain=uncertain, annual=law("gamma", mean=annual, sd=1)))

    bridge = bridge_of(version(5, 50, 10), version(7, 60, 11), "Mean", "gross")
    holds(bridge, 20, {"Exposure": 24, "Frequency": 26, "Small claims": 25})


def test_a_count_that_cannot_be_scaled_says_so():
    old, new = (study(risk(law("fixed", n=n), premium=premium)) for n, premium in ((2, 10), (3, 12)))
    bridge = bridge_of(old, new, "Mean", "gross")
    holds(bridge, 4, {"Frequency": 6})
    assert "includes the growth: premium 10 to 12" in bridge.steps[0].note


def test_exposures_in_other_units_are_no_growth():
    thousands = claims(110_000, exposures=[90_000, 100_000])
    bridge = bridge_of(study(risk(5, claims=claims(100))), study(risk(6, claims=thousands)), "Mean", "gross")
    holds(bridge, 10, {"Frequency": 12})
    assert "different units" in bridge.steps[0].note


def test_counts_above_different_thresholds_are_not_compared():
    old = study(risk(10, pareto(2), claims=claims(100, threshold=1)))
    new = study(risk(3, law("single_pareto", shape=2, minimum=2), claims=claims(100, threshold=2)))
    bridge = bridge_of(old, new, "Mean", "gross")
    holds(bridge, 20, {"Frequency and severity": 12})
    assert "threshold went from 1 to 2" in bridge.steps[0].note


def test_a_posterior_is_split_into_exposure_count_and_severity():
    def version(forecast, amounts):
        return study(risk(claims=claims(forecast, amounts), uncertain={"from_claims": True}))

    # With flat priors in the logarithms, the mean count is n / exposure and the mean claim is sum / (n - 1).
    before, after = (2, 3, 5, 4) * 3, (2, 3, 5, 9) * 4
    bridge = bridge_of(version(100, before), version(110, after), "Mean", "gross")
    steps = {
        "Exposure": 12 * 110 / 190 * 42 / 11,
        "Frequency": 16 * 110 / 190 * 42 / 11,
        "Severity": 16 * 110 / 190 * 76 / 15,
    }
    assert {step.label: step.after.value for step in bridge.steps} == approx(steps, rel=1e-4)
    assert bridge.old.value == approx(12 * 100 / 190 * 42 / 11, rel=1e-4)


@pytest.mark.parametrize(
    ("key", "old", "new", "start", "steps"),
    [
        (
            "events",
            {"rate": [1, 2], "mean": [10, 20]},
            {"rate": [2, 2], "mean": [10, 30]},
            50,
            {"Frequency": 60, "Severity": 80},
        ),
        (
            "events",
            {"rate": [1, 2], "mean": [10, 20]},
            {"rate": [6], "mean": [15]},
            50,
            {"Frequency": 100, "Severity": 90},
        ),
        (
            "profile",
            {"size": [10, 50], "premium": [5, 5], "loss_ratio": 0.6, "curve": 3},
            {"size": [10, 50], "premium": [5, 15], "loss_ratio": 0.5, "curve": 3},
            6,
            {"Exposure": 12, "Frequency": 10},
        ),
        (
            "individuals",
            {"amount": [10], "probability": [0.1], "count": [4]},
            {"amount": [20], "probability": [0.2], "count": [5]},
            4,
            {"Exposure": 5, "Frequency": 10, "Severity": 20},
        ),
        (
            "years",
            {"count": 4, "year": [1], "loss": [8]},
            {"count": 5, "year": [2], "loss": [20]},
            2,
            {"Frequency and severity": 4},
        ),
    ],
)
def test_tables_are_split_by_their_columns(key, old, new, start, steps):
    holds(bridge_of(study({key: old}), study({key: new}), "Mean", "gross"), start, steps)


def test_a_company_with_risks_removed_renamed_and_added():
    def line(name, mean):
        return {"name": name, "annual": law("gamma", shape=mean, scale=1)}

    def var(*shapes):
        return stats.gamma.ppf(0.99, sum(shapes))

    old = study(line("Fire", 2), line("Marine", 3), line("Motor", 4))
    new = study(line("Cyber", 6), line("motor", 5), line("Property", 2), total={"dependence": "comonotonic"})
    bridge = compared(old, new).bridge(compared(old, new).headlines()[0])
    steps = {"Risks removed": var(2, 4), "Small claims": var(2, 5), "Dependence": var(2) + var(5)}
    holds(bridge, var(2, 3, 4), steps | {"Risks added": var(2) + var(5) + var(6)})
    assert [bridge.steps[0].note, bridge.steps[-1].note] == ["This step removes Marine.", "This step adds Cyber."]


def test_covers_and_correlations_follow_their_risks():
    def company(names, matrix, covered, attachment):
        risks = [risk({"A": 1, "B": 2}[name[0]], pareto(3), name=name) for name in names]
        cover = {"risks": covered, "attachment": attachment, "limit": 4}
        return study(*risks, total={"dependence": {"copula": "gaussian", "correlation": matrix}, "layer": [cover]})

    old = company(["A", "B"], [[1, 0.2], [0.2, 1]], ["B"], 2)
    new = company(["B2", "A"], [[1, 0.2], [0.2, 1]], ["B2"], 2)
    assert [change.label for change in compared(old, new).inputs] == ["Risk renamed"]
    comparison = compared(old, company(["B2", "A"], [[1, 0.2], [0.2, 1]], ["A", "B2"], 3))
    figure = next(each for each in comparison.headlines() if each.name == "Expected loss of Total, all layers")
    bridge = comparison.bridge(figure, rough=True)
    assert [step.label for step in bridge.steps] == ["Terms"]
    assert (bridge.old.value, bridge.new.value) == approx((layer_mean(2, 3, 2, 4), layer_mean(3, 3, 3, 4)), rel=0.02)


def test_a_step_that_makes_no_valid_study_waits_for_the_one_that_mends_it():
    """A factor on counts needs a Poisson, so the count cannot become a negative binomial while the factor acts."""
    old = study(risk(5, factors={"Economy": 1}), factor=[{"name": "Economy", "cv": 0.3}])
    new = study(risk(law("negative_binomial", r=3, mean=6), law("exponential", scale=3)))
    bridge = bridge_of(old, new, "Mean", "gross")
    holds(bridge, 10, {"Severity": 15, "Frequency and dependence": 18})
    assert bridge.steps[1].note.startswith('"Frequency" is combined with the next change, because')


def test_a_risk_whose_claims_become_an_annual_total_changes_in_one_step():
    new = study({"premium": 30, "loss_ratio": law("gamma", mean=0.5, sd=0.1)})
    holds(bridge_of(study(risk(5)), new, "Mean", "gross"), 10, {"Frequency and severity": 15})


def test_brokerage_changes_with_the_pricing_even_if_the_cover_changes_too():
    layers = {"attachment": 2, "limit": 2, "brokerage": 0.1}, {"attachment": 2, "limit": 3, "brokerage": 0.2}
    old, new = (study(risk(5, pareto(2), layer=[layer])) for layer in layers)
    before, after = (layer_mean(5, 2, 2, limit) for limit in (2, 3))
    steps = {"Terms": after / 0.9, "Pricing": after / 0.8}
    holds(bridge_of(old, new, "Required premium", "all layers"), before / 0.9, steps)


def test_a_figure_that_the_old_study_lacks_is_refused():
    old, new = (study(risk(layer=[{"attachment": 2, "limit": 2, **terms}])) for terms in ({}, {"reinstatements": [1]}))
    with pytest.raises(engine.ModelError, match="in the old study, there is no such figure"):
        bridge_of(old, new, "Chance of exhausting", "2 xs 2")


def test_infinite_figures():
    old, new = study(risk(1, pareto(2))), study(risk(1, pareto(0.5), policy={"limit": 9}))
    bridge = bridge_of(old, new, "Mean", "gross")
    holds(bridge, 2, {"Severity and terms": 5})
    assert "would be infinite" in bridge.steps[0].note
    bridge = bridge_of(old, study(risk(2, pareto(0.5))), "Mean", "gross")
    assert [step["change"] for step in views.bridge_as_dict(bridge)["steps"]] == [approx(2), "inf"]
    assert "infinite in the new study" in bridge.warnings[0]
    assert views.bridge_sentence(bridge).endswith("to infinite.") and views.waterfall(bridge).x_range[1] < 5


def test_options_are_compared_one_by_one_and_a_new_layer_starts_from_nothing():
    low, high = ({"attachment": start, "limit": 2, "options": [name]} for start, name in ((2, "Low"), (4, "High")))
    old = study(risk(1, pareto(2), layer=[low, high]))
    new = study(risk(2, pareto(2), layer=[high | {"limit": 3}, low, {"attachment": 8, "limit": 1, "options": ["Low"]}]))
    holds(bridge_of(old, new, "Expected loss", "Low, 1 xs 8"), 0, {"Terms": layer_mean(2, 2, 8, 1)})
    steps = {"Frequency": layer_mean(2, 2, 4, 2), "Terms": layer_mean(2, 2, 4, 3)}
    holds(bridge_of(old, new, "Expected loss", "High, all layers"), layer_mean(1, 2, 4, 2), steps)
    steps = {"Frequency": 4, "Terms": 4 - layer_mean(2, 2, 4, 3)}
    holds(bridge_of(study(risk(1, pareto(2))), new, "Mean", "High, net"), 2, steps)


def test_the_ends_are_the_two_studies_own_headlines_whatever_their_method_and_level():
    old = study(risk(5), method={"name": "normal"}, report={"levels": [0.95]}) | {"format": 1}
    new = study(risk(6))
    bridge = compared(old, new).bridge(compared(old, new).headlines()[0])
    assert [step.label for step in bridge.steps] == ["Method", "Frequency", "Confidence level"]
    assert bridge.old.value == approx(10 + stats.norm.ppf(0.95) * math.sqrt(40))
    assert bridge.new.value == approx(report(new)["risks"][0]["levels"][0]["var"], rel=1e-6)
    same = compared(old, old).bridge(compared(old, old).headlines()[0])
    assert (same.steps, same.new) == ([], bridge.old)


def test_only_steps_that_can_matter_are_computed(monkeypatch):
    computed = []
    compute = Trials._compute
    monkeypatch.setattr(Trials, "_compute", lambda *arguments: computed.append(1) or compute(*arguments))
    old = study(risk(5, name="A"), risk(1, name="B"), title="Old")
    new = study(risk(5, law("exponential", scale=3), name="A", layer=[{"share": 0.5}]), risk(2, name="B"))
    holds(bridge_of(old, new, "Mean", "A, gross"), 10, {"Severity": 15})
    assert len(computed) == 2


def test_a_step_that_cannot_be_told_from_nothing_says_so():
    copulas = ({"copula": "gaussian", "correlation": correlation, "simulations": 2000} for correlation in (0.2, 0.21))
    old, new = (study(risk(5), risk(4), total={"dependence": copula}) for copula in copulas)
    bridge = bridge_of(old, new, "VaR 99%", "Total, gross")
    assert bridge.steps[0].is_within_error and "no change within the numerical error" in views.bridge_sentence(bridge)
    assert views.bridge_sheet(bridge).notes == [
        "The change due to dependence is smaller than the numerical error, so it may be zero."
    ]
    other_layer = (study(risk(layer=[{"attachment": 1, "limit": 1}, {"attachment": k, "limit": 1}])) for k in (3, 4))
    assert views.bridge_sheet(bridge_of(*other_layer, "Expected loss", "1 xs 1")).rows[1][:2] == ["Terms", "no effect"]


def test_warnings_of_other_units_and_of_a_model_that_was_not_refitted():
    old = study(risk(claims=claims(100, fitted={})), units="EUR")
    units, refit = compared(old, study(risk(claims=claims(110, fitted={})), units="EUR m")).warnings
    assert '"EUR" and the new one in "EUR m"' in units and "Refit" in refit
    assert compared(old, old).warnings == []


@pytest.mark.parametrize(("old", "new"), [("08", "13"), ("13", "15"), ("16", "06"), ("01", "11"), ("11", "05")])
def test_unrelated_examples_end_at_their_own_figures(old, new):
    studies = [contents(engine.load(next((ROOT / "resources" / "examples").glob(f"{k}-*")))) for k in (old, new)]
    comparison = StudyComparison(*studies, old, new)
    figure = next(each for each in comparison.headlines() if each.name.startswith("Mean") and "gross" in each.name)
    bridge = comparison.bridge(figure, rough=True)
    means = [sum(risk.compound.moments.mean for risk in each.risks) for each in studies]
    assert [bridge.old.value, bridge.new.value] == approx(means, rel=1e-6)
    assert comparison.inputs and views.chapter(comparison, bridge, in_full=False)


def test_the_command(tmp_path, capsys):
    paths = [str(tmp_path / name) for name in ("old.toml", "new.toml")]
    for count, amounts, name in ((1, (2, 3), "old.toml"), (2, (2, 4), "new.toml")):
        table = risk(
            count, pareto(3), name="A\x1b[2J", claims={"amounts": amounts}, layer=[{"attachment": 2, "limit": 2}]
        )
        save(engine.Study(study(table)), tmp_path / name)
    assert cli.main(["compare", *paths, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    price = answer["figures"][0]
    assert [price["old"], price["change"], price["steps"][0]["after"]] == approx([3 / 32, 3 / 32, 3 / 16])
    for row in (*answer["figures"], *price["steps"]):
        assert all(f"{key}_error" in row for key in ("old", "new", "change", "after") if key in row)
    assert answer["claims"][0]["movements"]["new"] == {"count": 1, "amount": 4}
    assert cli.main(["compare", *paths]) == 0
    text = capsys.readouterr().out
    assert "Frequency: mean count" in text and text.count("another order") == 1 and "\x1b" not in text
    assert cli.main(["compare", paths[0], str(tmp_path / "none.toml")]) == 2
    assert "none.toml" in capsys.readouterr().err
