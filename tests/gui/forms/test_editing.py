"""Typing a model into the panel of a real window, and getting its figures.

The window opens on the first example: a Poisson count with mean 100, of lognormal claims with mu 0 and sigma 2. Its
99.9% VaR is 5,853.060, or 21,149.40 with a mean count of 1,000. `user.answer` has the headline's rows: a level, its VaR
and so on. A result is stale, and shown in grey, while it is not of the study as typed.
"""

import sys

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from engine.analyses.calculator import Calculator
from engine.methods.registry import METHODS
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.views.wording import lowered
from gui.shell.faults import Faults, log_file
from gui.state import results
from gui.widgets import theme
from gui.widgets.parts import Text
from tests.gui.forms.helpers import risk, study
from tests.gui.user import until, wait

FIRST_VAR = "5,853.060"
VAR_OF_1000_CLAIMS = "21,149.40"


def shown_var(user):
    """Return the headline's VaR at its second level, 99.9%."""
    return user.answer[1][1]


def test_it_opens_on_a_computed_example(user):
    assert user.answer[1][:2] == ["99.9%", FIRST_VAR]
    page = user.window.tabs.current
    for plot in (page.density, page.cdf, page.tail):
        assert plot.chart.lines[0].x.size > 100
        assert plot.chart.marks
    assert list(user.window.tabs.pages) == ["Distribution"]  # the others are built when they are first shown
    assert user.window.minimumSizeHint().width() <= 1366
    assert user.window.minimumSizeHint().height() <= 700


def test_results_follow_typing_and_undo(user):
    user.type(user.panel.frequency.form, "mean", "1k")
    assert user.window.headline.levels.stale
    assert user.window.isWindowModified()
    user.await_answer()
    assert shown_var(user) == VAR_OF_1000_CLAIMS
    assert user.panel.frequency.form.fields["mean"].text() == "1000"
    user.menu("Undo")
    user.await_answer()
    assert shown_var(user) == FIRST_VAR
    assert not user.window.isWindowModified()
    user.menu("Redo")
    assert user.document.draft["risk"][0]["frequency"]["mean"] == 1000


@pytest.mark.parametrize(
    ("text", "cause"),
    [("-1", "must be above 0 and at most 12, not -1"), ("two", "is not a number"), ("", "needs a value")],
)
def test_a_wrong_value_is_marked_and_the_last_good_result_stays(user, text, cause):
    form = user.panel.severity.form
    user.type(form, "sigma", text)
    user.settle()
    (message,) = (
        label.text() for label in user.window.findChildren(Text) if label.isVisible() and cause in label.text()
    )
    assert message.startswith(f"External fraud, severity, {lowered(form.fields['sigma'].parameter.label)}: ")
    assert form.fields["sigma"].wrong
    assert form.fields["sigma"].text() == text
    assert shown_var(user) == FIRST_VAR
    assert user.window.headline.levels.stale


def test_a_lattice_that_is_too_large_is_refused_at_its_field(user):
    user.choose(user.panel.method, "Panjer recursion")
    user.type(user.panel.settings, "step", "1e-9")
    user.settle()
    assert user.panel.settings.fields["step"].wrong
    assert "the limit is" in user.window.status.problem.text()


@pytest.mark.slow
def test_200_rapid_edits_end_on_the_right_answer(user):
    """Some edits are followed by a pause in which a computation starts, for the next edit to cancel."""
    field = user.panel.frequency.form.fields["mean"]
    for edit in range(1, 201):
        field.selectAll()
        field.insert(str(5 * edit))
        if edit % 25 == 0:
            wait(results.TYPING_PAUSE + 10)
        elif edit % 5 == 0:
            wait(0)
    user.settle()
    assert shown_var(user) == VAR_OF_1000_CLAIMS
    assert not user.window.headline.levels.stale


@pytest.mark.slow
def test_every_family_has_a_form_that_computes(user):
    user.type(user.panel.report, "levels", "99%")
    user.type(user.panel.settings, "digits", "3")
    for form, catalogue in ((user.panel.severity, SEVERITIES), (user.panel.frequency, FREQUENCIES)):
        for family in catalogue:
            user.choose(form.family, family.label)
            user.results.compute()
            until(lambda: not user.results.pending)
            assert user.document.problem is None, family.name
            assert user.results.fresh, family.name


@pytest.mark.slow
def test_every_method_computes_and_draws(user):
    user.open(study(risk("Small", mean_count=10), report={"levels": [0.5, 0.9, 0.999]}))
    for method in METHODS.values():
        user.choose(user.panel.method, method.label)
        if method.name == "monte_carlo":
            user.type(user.panel.settings, "simulations", "20k")
        user.settle()
        assert user.results.summary.method == method.name
        assert user.window.tabs.current.cdf.chart.lines[0].x.size


def test_entry_by_mean_and_sd_keeps_the_distribution(user):
    """The lognormal's mean is exp(mu + sigma^2 / 2) = e^2."""
    user.choose(user.panel.severity.entry, "Mean and SD")
    user.await_answer()
    assert user.panel.severity.form.fields["mean"].text().startswith("7.389")
    assert shown_var(user) == FIRST_VAR


def test_a_plot_zooms_reads_out_its_values_and_lets_the_var_be_dragged(user):
    page = user.window.tabs.current
    for _ in range(6):
        QTest.keyClick(page.density, Qt.Key.Key_Plus)
    until(lambda: page.cdf.chart.x_range[0] > 0)
    low, high = page.density.chart.x_range
    assert high - low < 600
    assert page.density.chart.lines[0].x.size >= 500
    user.settle()
    page.cdf.scene().sigMouseMoved.emit(page.cdf.mapToScene(QPoint(200, 100)))
    assert page.cdf._readout.toPlainText().startswith("0.99")
    page.tail.dragged.emit("VaR 99.9%", 9470.0)
    until(lambda: user.document.question.levels != (0.99, 0.999))
    assert user.document.question.levels[1] == pytest.approx(0.9997, abs=5e-5)


def test_dark_colours_and_presentation_mode_reach_the_plots_and_the_headline(user):
    usual_height = user.window.headline.levels.fontMetrics().height()
    user.menu("Dark")
    user.menu("Presentation mode")
    user.settle()
    assert theme.current() is theme.DARK
    assert user.window.tabs.current.cdf.backgroundBrush().color().name() == theme.DARK.card
    assert user.window.headline.levels.fontMetrics().height() > 1.2 * usual_height


def test_an_unexpected_fault_is_logged_and_the_window_lives(user, monkeypatch):
    faults = Faults(user.window)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "excepthook", faults.handle)
        patch.setattr(Calculator, "gross", lambda *_: 1 / 0)
        user.window.recompute()
        user.settle()
    assert str(log_file()) in user.read_message()
    assert "ZeroDivisionError" in log_file().read_text(encoding="utf-8")
    user.window.recompute()
    user.settle()
    assert user.results.fresh
    assert user.document.problem is None
