"""Tests of the Uncertainty page, and of what the rest of the window says about uncertain parameters."""

import math

import pytest

from engine.analyses.fitting.views import INTERVAL_HEADING
from tests.gui.inspection import cut_off
from tests.gui.user import values
from tests.helpers import law, poisson

MEAN = ("frequency", "mean")
SHAPE = ("severity", "shape")
PLAIN = {"name": "Fire", "frequency": poisson(10), "severity": law("gamma", shape=2, scale=1)}
CLAIMS = {"amounts": [1.1, 1.2, 1.3, 1.4, 1.5, 1.7, 2, 2.2, 2.9, 5], "years": [2020, 2021] * 5, "threshold": 1}


def open_risks(user, *risks):
    user.open({"format": 2, "risk": list(risks), "report": {"levels": [0.995]}})
    user.settle()


def test_an_experts_range_is_typed_in_words_and_shown_everywhere(user):
    open_risks(user, PLAIN, PLAIN | {"name": "Wind"})
    page = user.page("Uncertainty")
    assert page.invitation.isVisible() and not page.views.isVisible() and not user.window.headline.notes.isVisible()
    mean = page.editor.laws[MEAN]
    user.choose(mean.kinds, "An expert's range")
    for name, text in (("high", "15"), ("chance", "9 in 10")):
        user.type(mean.form, name, text)
    user.settle()
    typed = user.document.draft.at(("risk", 0, "uncertain", *MEAN))
    assert dict(typed) == law("expert", most_likely=10, low=8, high=15, chance="9 in 10")
    assert "gamma distribution" in mean.note.text()
    expected = user.expected()
    fire = expected["risks"][0]
    _, known, _, uncertain, *_ = values(page.sheets["Effect on this risk"].table)[1]
    assert (known, uncertain) == pytest.approx((fire["known"]["levels"][0]["var"], fire["levels"][0]["var"]))
    capital = uncertain - fire["mean"]
    assert f"the capital at 99.5% is {capital:.3g}, against" in page.sentences["Effect on this risk"].text()
    assert user.window.headline.name.text() == "Fire, gross, with uncertain parameters"
    assert user.answer[0][2] == f"{known:.4g}"
    assert user.panel.frequency.uncertain_note.text() and not user.panel.severity.uncertain_note.text()
    assert cut_off(user) == []

    page.choose_view("By parameter")
    user.settle()
    assert page.bars.chart.lines[0].x == pytest.approx([uncertain - known])
    assert f"mean count λ adds {uncertain - known:.3g}" in page.sentences["By parameter"].text()

    page.choose_view("To the total")  # its former name
    user.document.select(1)
    user.settle()
    assert values(page.sheets["Effect on the total"].table)[1][1] == pytest.approx(
        expected["total"]["known"]["levels"][0]["var"]
    )
    assert user.window.headline.name.text() == "Wind, gross" and len(user.answer[0]) == 3
    user.page("Portfolio")
    assert user.window.headline.name.text() == "Total, gross, with uncertain parameters"
    assert (
        f"gross VaR is {expected['total']['known']['levels'][0]['var']:.3f}"
        in user.window.headline.notes.known_note.text()
    )


def test_a_wrong_range_is_marked_at_its_field(user):
    open_risks(user, PLAIN)
    mean = user.page("Uncertainty").editor.laws[MEAN]
    user.choose(mean.kinds, "An expert's range")
    user.settle()
    before = mean.form.geometry()
    user.type(mean.form, "most_likely", "50")
    user.settle()
    assert mean.form.fields["most_likely"].wrong and "inside the range" in user.window.status.problem.text()
    assert "frequency mean count λ, most likely: must" in user.window.status.problem.text()
    assert mean.form.geometry() == before
    user.choose(mean.kinds, "Known exactly")
    assert user.document.error is None and "uncertain" not in user.document.draft["risk"][0]


def test_another_family_removes_a_law_with_a_note_and_undo_brings_it_back(user):
    open_risks(user, PLAIN | {"uncertain": {"severity": {"shape": law("discrete", amounts=[1, 3])}}})
    before = user.document.draft
    headline = user.window.headline
    user.choose(user.panel.severity.family, "Weibull")
    assert user.document.error is None and "uncertain" not in user.document.draft["risk"][0]
    assert headline.notes.removal_note.isVisible() and "Severity: shape" in headline.notes.removal_note.text()
    headline.notes.undo.click()
    assert user.document.draft is before and not headline.notes.removal_note.isVisible()


@pytest.mark.slow
def test_one_tick_includes_a_fit_and_one_click_mends_its_infinite_mean(user):
    shape = 10 / sum(map(math.log, CLAIMS["amounts"]))
    open_risks(
        user, {"frequency": poisson(5), "severity": law("single_pareto", shape=shape, minimum=1), "claims": CLAIMS}
    )
    headline = user.window.headline
    assert headline.notes.tick.isVisible() and not headline.notes.to_uncertainty.isVisible()
    headline.notes.tick.click()
    user.settle()
    assert (
        user.results.summary.moments.mean == math.inf
        and headline.notes.to_uncertainty.text() == "Ways to a finite mean…"
    )
    headline.notes.to_uncertainty.click()
    user.settle()
    page = user.window.tabs.current
    assert (
        page.editor.laws[SHAPE].kinds.currentText() == "From the claims alone (no prior)"
        and page.mend.limit.isVisible()
    )
    page.mend.prior.click()
    page.choose_view("Prior and posterior")
    user.settle()
    assert user.results.summary.moments.mean < math.inf and not page.mend.isVisible()
    assert [line.name for line in page.plot.chart.lines] == ["Prior", "Data", "Posterior"]
    assert "credibility" in page.account.text()

    form = page.editor.laws[SHAPE]
    user.choose(form.kinds, "A normal distribution")
    assert user.document.error and "count twice" in form.note.text()  # it has no effect until it has numbers
    for name, text in (("mean", "9"), ("sd", "0.5")):
        user.type(form.form, name, text)
    user.settle()
    assert "conflicts with the claims" in headline.notes.law_warnings.text()
    user.document.edit(("risk", 0, "layer"), [{"attachment": 2, "limit": 3}])
    layers = user.page("Reinsurance").layer_view.figures
    user.settle()
    assert headline.notes.law_warnings.isVisible() and "conflicts with the claims" in headline.notes.law_warnings.text()
    assert "technical premium is" in headline.notes.known_note.text() and INTERVAL_HEADING not in layers.sheet.headings

    headline.notes.tick.click()
    assert headline.notes.priors_alone.isVisible() and "prior alone" in headline.notes.priors_alone.warning.text()
    headline.notes.priors_alone.remove.click()
    user.settle()
    assert "uncertain" not in user.document.draft["risk"][0]
    assert not headline.notes.priors_alone.isVisible() and not headline.notes.law_warnings.isVisible()


def test_pages_that_cannot_follow_uncertain_parameters_say_what_to_do(user):
    open_risks(user, PLAIN | {"uncertain": {"severity": {"shape": law("discrete", amounts=[1, 3])}}})
    assert not user.page("Ruin").begin.isEnabled()
    accuracy = user.page("Accuracy")
    user.settle()
    assert "Compare methods page" in accuracy.status.text()
