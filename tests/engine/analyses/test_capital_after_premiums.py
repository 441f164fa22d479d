"""Tests the capital that a reinsurance option frees once a bad year's extra premiums are counted.

Capital is VaR less the mean. Premiums such as those for reinstatements rise with the year's recoveries, and so need
capital too. The true values come from listing every possible year of small discrete risks, or are worked by hand.
"""

import numpy as np
import pytest

from engine.analyses.options.comparison import compare
from engine.analyses.options.views import option_sheet
from tests.helpers import calculator_of, covers, law, poisson, report, table
from tests.sweep import draws
from tests.sweep.kinds import combined, programmes
from tests.sweep.oracles import programme

PRICING = {"principle": "standard_deviation", "parameter": 0.3}


def listed_case(seed):
    """Return a study of one or two reinsured risks, and the true capital freed after premiums at each level."""
    rng = np.random.default_rng(seed)
    risks = [combined.reinsured_risk(rng, combined.USUAL_COUNTS) for _ in range(1 + seed % 2)]
    factor_cv = 0.25 if seed % 4 == 3 else None
    tables = combined.listed_together(risks, factor_cv)
    chances = tables[0].chances
    gross = sum(each.counts @ each.claims for each in tables)
    towers = [programme.apply(each, risk["layer"]) for risk, each in zip(risks, tables, strict=True)]
    on_total = [programmes.stop_loss(rng, 20)] if seed % 3 == 0 else []
    recoveries = [
        pair for risk, (paid, _) in zip(risks, towers, strict=True) for pair in zip(risk["layer"], paid, strict=True)
    ]
    recoveries += [(layer, programme.recovery(layer, sum(net for _, net in towers))) for layer in on_total]
    outgo = gross  # in each year, the net loss plus the premiums less the commissions
    for layer, paid in recoveries:
        _, premium, commission = programme.yearly_prices(chances, paid, layer, PRICING)
        outgo = outgo - paid + premium - commission

    def capital(amounts, level):
        return programme.var(chances, amounts, level) - chances @ amounts

    study = draws.study(risks, programmes.LEVELS, [], pricing=PRICING, total={"layer": on_total}, options=["Only"])
    if factor_cv:
        study |= {"factor": [{"name": "F", "cv": factor_cv}], "risk": [x | {"factors": {"F": 1}} for x in risks]}
    return study, [capital(gross, level) - capital(outgo, level) for level in programmes.LEVELS]


@pytest.mark.parametrize("seed", range(1, 13))
@pytest.mark.usefixtures("fewer_years")
def test_the_capital_freed_agrees_with_listing_every_year(seed):
    study, truths = listed_case(seed)
    for row, truth in zip(report(study)["options"][0]["net"]["levels"], truths, strict=True):
        assert covers(row, "capital_freed_after_premiums", truth, slack=1e-8), (row, truth)


def test_a_reinstatement_premium_on_one_continuous_claim_frees_less_capital():
    """At 99% the claim fills the layer, so the whole reinstatement premium of 3 is due."""
    layer = {"attachment": 10, "limit": 10, "reinstatements": [1.0], "price": 3, "options": ["Only"]}
    (option,) = report(table(law("fixed", n=1), law("exponential", scale=10), [0.99], layer=[layer]))["options"]
    recovery = 10 * (np.exp(-1) - np.exp(-2))
    (row,) = option["net"]["levels"]
    assert covers(row, "capital_freed", 10 - recovery, slack=1e-9)
    assert covers(row, "capital_freed_after_premiums", 10 - recovery - (3 - 0.3 * recovery), slack=1e-9)
    assert row["capital_freed_after_premiums_error"] < 0.01


def two_comonotonic_risks(**total):
    """Return a study of two like risks with a paid reinstatement each. Keywords are added to its [total] table."""
    layer = {"attachment": 5, "limit": 5, "reinstatements": [1.0], "price": 2}
    risk = {"frequency": poisson(0.5), "severity": law("discrete", amounts=[10]), "layer": [layer]}
    return draws.study([risk, risk], [0.99], [], options=["Only"], total={"dependence": "comonotonic", **total})


def test_the_table_leads_with_the_capital_freed_after_premiums():
    """Each risk has three claims at 99%, recovers 10, and pays 2 for its reinstatement."""
    sheet = option_sheet(compare(calculator_of(two_comonotonic_risks())), 0)
    row = dict(zip(sheet.headings, sheet.rows[1], strict=True))
    one_or_more = 1 - np.exp(-0.5)
    two_or_more = 1 - 1.5 * np.exp(-0.5)
    before = 2 * (10 - 5 * (one_or_more + two_or_more))
    assert row["Freed on losses alone"].figure.value == pytest.approx(before)
    assert row["Capital freed"].figure.value == pytest.approx(before - 2 * (2 - 2 * one_or_more))


def test_where_the_premiums_cannot_be_counted_the_table_says_so():
    """Risks that are joined by ranks give no one year for both their own premiums and a stop-loss on their total."""
    study = two_comonotonic_risks(layer=[{"annual_deductible": 30, "annual_limit": 10}])
    sheet = option_sheet(compare(calculator_of(study)), 0)
    assert "Capital freed before premiums" in sheet.headings and "may be overstated" in sheet.notes[0]
    assert report(study)["options"][0]["net"]["levels"][0]["capital_freed_after_premiums"] is None
