"""The funding table, held to closed forms: sums of gamma losses, and Poisson counts of claims of one size."""

import numpy as np
import pytest
from scipy import optimize, stats

import engine
from engine.analyses.funding.figures import funding_of
from engine.analyses.funding.views import funding_sheet
from tests.helpers import calculator_of, covers, law, poisson, report

LEVELS = (0.5, 0.75, 0.9)
SLOW = {"pattern": [0.2, 0.3, 0.5], "discount": 0.1}
FACTOR = 0.2 * 1.1**-0.5 + 0.3 * 1.1**-1.5 + 0.5 * 1.1**-2.5
CAPTIVE = {
    "frequency": poisson(7),
    "severity": law("discrete", amounts=[10]),
    "layer": [
        {"attachment": 2, "price": 70, "options": ["Low"]},
        {"attachment": 5, "price": 50, "commission": 0.1, "options": ["High"]},
    ],
}


def study(*risks, **keys):
    return {"format": 2, "risk": list(risks), **keys}


def notes_of(table):
    return " ".join(funding_sheet(funding_of(calculator_of(table))).notes)


def one_loss(scale, **keys):
    return {"frequency": law("binomial", n=1, p=1), "severity": law("exponential", scale=scale), **keys}


def test_each_retention_at_each_level_as_paid_and_discounted():
    results = report(study(CAPTIVE | {"settlement": SLOW}))
    funding = results["funding"]
    assert [(each["name"], each["premium"]) for each in funding["options"]] == [("Low", 70), ("High", 45)]
    for each, retention in zip([funding["gross"], *funding["options"]], (10, 2, 5), strict=True):
        assert covers(each, "mean", 7 * retention, 1e-12)
        assert covers(each, "discounted_mean", 7 * retention * FACTOR, 1e-12)
        for row, level in zip(each["levels"], LEVELS, strict=True):
            assert covers(row, "var", retention * stats.poisson.ppf(level, 7))
            assert covers(row, "discounted_var", FACTOR * retention * stats.poisson.ppf(level, 7))
    assert [row["level"] for row in results["risks"][0]["levels"]] == [0.99, 0.999]


def test_the_table_adds_the_premium_to_the_discounted_loss():
    sheet = funding_sheet(funding_of(calculator_of(study(CAPTIVE | {"settlement": SLOW}))))
    name, _, low, _ = sheet.rows[-1]
    assert name == "Premium plus discounted loss: 90%"
    assert low.figure.value == pytest.approx(70 + FACTOR * 2 * stats.poisson.ppf(0.9, 7))


def test_the_report_has_the_table_only_if_it_is_asked_for():
    assert "funding" not in report(study(CAPTIVE))
    table = study(CAPTIVE, funding={"levels": [0.8, "1 in 200"]})
    rows = report(table)["funding"]["options"][0]["levels"]
    assert [row["var"] for row in rows] == pytest.approx(2 * stats.poisson.ppf([0.8, 0.995], 7))
    assert "discounted_var" not in rows[0] and "enter a payment pattern" in notes_of(table)


def test_a_level_out_of_range_is_refused_by_name():
    with pytest.raises(engine.ModelError, match=r"funding.*levels.*write 0.75"):
        engine.Study(study(CAPTIVE, funding={"levels": [75]}))


def test_independent_risks_are_discounted_before_they_are_added_up():
    """The second risk is half ceded and paid at once. The sum of two exponential losses has a closed form."""
    table = study(one_loss(10, settlement=SLOW), one_loss(6, name="Fire", layer=[{"share": 0.5}]))
    funding = report(table)["funding"]
    for each, other in ((funding["gross"], 6), (funding["options"][0], 3)):
        first = 10 * FACTOR
        for row, level in zip(each["levels"], LEVELS, strict=True):

            def excess(x, level=level, other=other, first=first):
                return (first * np.exp(-x / first) - other * np.exp(-x / other)) / (first - other) - (1 - level)

            assert covers(row, "discounted_var", optimize.brentq(excess, 0, 1e3), 1e-10)
            assert row["discounted_var_error"] < 1e-3 * row["discounted_var"]
    assert '"Fire" count as paid at once' in notes_of(table)


def test_the_discounted_total_keeps_the_dependence():
    risks = one_loss(10, settlement=SLOW), one_loss(6, layer=[{"attachment": 5}])
    (option,) = report(study(*risks, total={"dependence": "comonotonic"}))["funding"]["options"]
    for row, level in zip(option["levels"], LEVELS, strict=True):
        unit = -np.log(1 - level)
        assert covers(row, "discounted_var", 10 * FACTOR * unit + min(6 * unit, 5), 1e-10)


def test_a_cover_on_the_total_is_discounted_only_if_its_risks_share_a_factor():
    total = {"layer": [{"annual_deductible": 30}]}
    same = study(one_loss(10, settlement=SLOW), one_loss(10, settlement=SLOW), total=total)
    for row, level in zip(report(same)["funding"]["options"][0]["levels"], LEVELS, strict=True):
        assert covers(row, "discounted_var", FACTOR * min(stats.gamma.ppf(level, 2, scale=10), 30), 1e-10)
    different = study(one_loss(10, settlement=SLOW), one_loss(10), total=total)
    assert "discounted_mean" not in report(different)["funding"]["options"][0]
    assert "cannot be divided among the risks" in notes_of(different)


def test_the_notes_say_what_the_totals_leave_out():
    layer = {"attachment": 2, "limit": 8, "reinstatements": [1]}
    notes = notes_of(study(CAPTIVE | {"layer": [layer], "claims": {"amounts": [10, 12], "threshold": 9}}))
    assert "swing premiums at their expected value" in notes and "no claims below 9" in notes
    assert "swing premiums" not in notes_of(study(CAPTIVE))


def test_the_premium_is_shown_in_its_parts_if_it_has_any():
    def premium_rows(**terms):
        layer = {"attachment": 2, "limit": 8, "price": 5, **terms}
        sheet = funding_sheet(funding_of(calculator_of(study(CAPTIVE | {"layer": [layer]}))))
        return {row[0]: row[2].figure.value for row in sheet.rows[1:-8]}

    reinstated = 5 * stats.poisson.sf(0, 7)  # any claim exhausts the layer
    assert premium_rows() == {"Premium": 5}
    assert premium_rows(reinstatements=[1], commission=0.1) == pytest.approx(
        {
            "Initial premium": 5,
            "Expected reinstatement premiums": reinstated,
            "Less expected commission": 0.1 * (5 + reinstated),
            "Premium in all": 0.9 * (5 + reinstated),
        }
    )


def test_an_option_that_no_premium_can_buy_is_named():
    layer = {"attachment": 2, "brokerage": 0.5, "commission": 0.5, "options": ["Dear"]}
    assert 'Under "Dear", a layer has an infinite or unknown premium' in notes_of(study(CAPTIVE | {"layer": [layer]}))
