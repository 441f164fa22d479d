"""Tests of the Data page's Tests and Back-test views, and of the reasons that are typed there."""

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.back_test import back_test
from tests.gui.user import values

PLACE = ("risk", 0, "claims")
CLAIMS = {
    "amounts": (1000 * np.random.default_rng(3).random(40) ** -0.6).round(2).tolist(),
    "years": [2019, 2020, 2021, 2023, 2024] * 8,
    "threshold": 1000,
    "resamples": 0,
}


def viewing(user, view, claims=CLAIMS):
    user.document.edit(PLACE, claims)
    page = user.page("Data")
    page.choose_view(view)
    user.settle()
    return page


def test_the_verdicts_follow_the_selected_fit(user):
    page = viewing(user, "Tests")
    sizes, counts = page.tests_view.sizes, page.tests_view.counts
    assert sizes.finding.text() == "The tests find nothing against this fit."
    assert [row[0] for row in sizes.figures.table.texts] == ["Kolmogorov-Smirnov", "Anderson-Darling"]
    assert [row[0] for row in counts.figures.table.texts] == ["Variance", "Trend"]

    page.severities.others.setChecked(True)
    page.severities.table.selectRow([row[0] for row in page.severities.table.texts].index("Lévy"))
    assert sizes.finding.text() == "Testing…" and sizes.figures.isHidden()  # and never the last fit's verdict
    user.settle()
    assert sizes.finding.text() == "Both tests reject this fit at the 5% level."

    user.document.edit((*PLACE, "threshold"), 1e9)
    assert not sizes.finding.text() and not counts.finding.text()


def test_the_back_test_is_of_the_model_that_would_be_used(user):
    page = viewing(user, "Back-test")
    years = page.back_test_view.years
    shown = values(years.figures.table)
    page.use.click()
    user.settle()
    expected = back_test(Claims.read(CLAIMS), user.document.risk.table).years
    assert [round(row[2], 2) for row in shown] == [round(year.total, 2) for year in expected]
    assert np.allclose([row[5] for row in shown], [1 / year.as_high.value for year in expected], rtol=1e-3)
    assert " to " in years.figures.table.texts[3][3]
    assert list(page.back_test_view.panes.plots()[0].chart.categories) == [str(year) for year in range(2019, 2025)]


def test_claims_with_no_dates_have_no_back_test(user):
    page = viewing(user, "Back-test", {"amounts": CLAIMS["amounts"]})
    assert "no dates" in page.back_test_view.years.finding.text()
    assert page.back_test_view.panes.isHidden()


def test_reasons_are_kept_and_change_no_figure(user):
    page = viewing(user, "Tests")
    page.use.click()
    user.settle()
    before = (user.results.summary, user.results.reviewer.review, page.selection.fitting)
    page.choose_view("Reasons")  # as a lesson may name it
    assert page.tests_view.reasons.isVisible()
    page.tests_view.reasons.fields["reasons"].setPlainText("Reported from 1,000.\nThe tail is the market's.")
    assert not (user.results.pending or user.results.reviewer.pending or page.pending)
    user.settle()
    assert (user.results.summary, user.results.reviewer.review, page.selection.fitting) == before
    assert page.tests_view.sizes.finding.text() == "The tests find nothing against this fit."

    user.document.edit((*PLACE, "threshold"), 1100)
    user.settle()
    page.use.click()
    assert user.document.draft.at((*PLACE, "reasons")) == "Reported from 1,000.\nThe tail is the market's."
    assert "reasons" not in user.document.draft.at((*PLACE, "fitted"))
