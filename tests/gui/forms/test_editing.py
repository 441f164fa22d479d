"""Typing a model and getting its figures."""

import sys

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from engine.analyses.calculator import Calculator
from engine.methods.registry import METHODS
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from gui.shell.faults import Faults, log_file
from gui.widgets import theme
from gui.widgets.parts import Text
from resources import FOLDER
from tests.gui.user import until, wait


def test_it_opens_on_a_computed_example(user):
    assert user.answer[1][:2] == ["99.9%", "5,853.060"]
    page = user.window.tabs.current
    assert all(plot.chart.lines[0].x.size > 100 and plot.chart.marks for plot in (page.density, page.cdf, page.tail))
    assert list(user.window.tabs.pages) == ["Distribution"]
    assert user.window.minimumSizeHint().width() <= 1366 and user.window.minimumSizeHint().height() <= 700


def test_results_follow_typing_and_undo(user):
    user.type(user.panel.frequency.form, "mean", "1k")
    assert user.window.headline.levels.stale and user.window.isWindowModified()
    user.settle()
    assert user.answer[1][1] == "21,149.40" and user.panel.frequency.form.fields["mean"].text() == "1000"
    user.menu("Undo")
    user.settle()
    assert user.answer[1][1] == "5,853.060" and not user.window.isWindowModified()
    user.menu("Redo")
    assert user.document.draft["risk"][0]["frequency"]["mean"] == 1000


@pytest.mark.parametrize(
    ("text", "cause"),
    [("-1", "Must be above 0 and at most 12, not -1"), ("two", "is not a number"), ("", "Needs a value")],
)
def test_a_wrong_value_is_marked_and_the_last_good_result_stays(user, text, cause):
    form = user.panel.severity.form
    user.type(form, "sigma", text)
    user.settle()
    assert any(cause in label.text() for label in form.findChildren(Text) if label.isVisible())
    assert form.fields["sigma"].wrong and form.fields["sigma"].text() == text
    assert user.answer[1][1] == "5,853.060" and user.window.headline.levels.stale


def test_a_lattice_that_is_too_large_is_refused_at_its_field(user):
    user.choose(user.panel.method, "Panjer recursion")
    user.type(user.panel.settings, "step", "1e-9")
    user.settle()
    assert user.panel.settings.fields["step"].wrong and "the limit is" in user.window.headline.warnings.text()


def test_200_rapid_edits_end_on_the_right_answer(user):
    for mean in range(1, 201):
        user.type(user.panel.frequency.form, "mean", str(5 * mean))
        wait(130 if mean % 25 == 0 else 0)
    user.settle()
    assert user.answer[1][1] == "21,149.40" and not user.window.headline.levels.stale


def test_every_family_has_a_form_that_computes(user):
    user.type(user.panel.report, "levels", "99%")
    for form, catalogue in ((user.panel.severity, SEVERITIES), (user.panel.frequency, FREQUENCIES)):
        for family in catalogue:
            user.choose(form.family, family.label)
            user.results.compute()
            user.settle()
            assert user.document.problem is None and user.results.fresh, family.name


def test_every_method_computes_and_draws(user):
    user.example(2)
    user.type(user.panel.settings, "digits", "3")
    for method in METHODS.values():
        user.choose(user.panel.method, method.label)
        if method.name == "monte_carlo":
            user.type(user.panel.settings, "simulations", "20k")
        user.settle()
        assert user.results.summary.method == method.name and user.window.tabs.current.cdf.chart.lines[0].x.size


def test_entry_by_mean_and_sd_keeps_the_distribution(user):
    user.choose(user.panel.severity.entry, "Mean and sd")
    user.settle()
    assert user.panel.severity.form.fields["mean"].text().startswith("7.389") and user.answer[1][1] == "5,853.060"


def watch_panjer(user):
    user.example(2)
    return user.window.tabs.current


def test_the_recursion_streams_and_each_quantile_appears_as_it_is_crossed(user):
    page, seen = watch_panjer(user), []
    user.results.grew.connect(lambda: seen.append((user.results.count, [row[1] for row in user.answer])))
    user.choose(page.pace, "1,000 steps a second")
    user.settle()
    assert [count for count, _ in seen] == sorted(count for count, _ in seen) and seen[-1][0] < 1710
    for count, shown in seen:
        assert shown == [
            text if count > step else "…" for text, step in (("49.5", 990), ("63.1", 1262), ("85.1", 1702))
        ]
    assert seen[0][1] == ["…"] * 3 and user.results.fresh


def test_pause_and_single_steps(user):
    page = watch_panjer(user)
    page.step.click()
    until(lambda: user.results.count == 1)
    page.step.click()
    page.step.click()
    wait(120)
    assert [row[0] for row in page.steps.texts] == ["0", "1", "2"] and page.steps.sheet.headings == [
        "n",
        "f(n)",
        "g(n)",
        "G(n)",
    ]
    page.pause.click()
    user.settle()
    assert user.results.fresh


def test_resume_after_pause_and_stop_goes_on_from_the_same_step(user):
    page = watch_panjer(user)
    user.choose(page.pace, "1,000 steps a second")
    until(lambda: user.results.count > 100)
    page.pause.click()
    user.window.status.stop.click()
    count, seen = user.results.count, []
    assert page.pause.text() == "Resume" and not user.results.fresh
    user.results.grew.connect(lambda: seen.append(user.results.count))
    page.pause.click()
    user.settle()
    assert user.results.fresh and count <= min(seen) < max(seen)


def test_the_example_to_be_watched_opens_running(user):
    user.window.files.open(FOLDER / "examples" / "02-watch-panjer.toml", example=True)
    until(lambda: user.results.count > 20)
    assert not user.results.fresh and user.results.count < 1000 and user.window.tabs.current.pause.isEnabled()


def test_a_pause_does_not_carry_over_to_another_study(user):
    page = watch_panjer(user)
    page.step.click()
    until(lambda: "Paused" in user.window.headline.how.text())
    user.example(2)
    assert user.results.fresh and page.pause.text() == "Pause"


def start_long_run(user):
    user.document.edit(("method",), {"name": "panjer", "step": 0.0005})
    until(lambda: user.results.count > 1000)


def test_stop_keeps_the_partial_curve(user):
    start_long_run(user)
    user.window.status.stop.click()
    count = user.results.count
    until(lambda: not user.window.runner.working)
    assert user.results.count == count < 11e6 and "Stopped" in user.window.headline.warnings.text()
    assert user.window.tabs.current.cdf.chart.lines[0].x[-1] == pytest.approx(0.0005 * (count - 1))


def test_a_new_edit_cancels_the_old_run(user):
    start_long_run(user)
    user.type(user.panel.settings, "step", "1")
    user.settle()
    assert user.answer[1][1] == "5,849.000"


def test_closing_in_the_middle_of_a_run(user):
    start_long_run(user)
    assert user.window.close() and not user.window.runner.working


def test_zoom_read_out_and_dragging_var(user):
    page = user.window.tabs.current
    for _ in range(6):
        QTest.keyClick(page.density, Qt.Key.Key_Plus)
    until(lambda: page.cdf.chart.x_range[0] > 0)
    low, high = page.density.chart.x_range
    assert high - low < 600 and page.density.chart.lines[0].x.size >= 500
    user.settle()
    page.cdf.scene().sigMouseMoved.emit(page.cdf.mapToScene(QPoint(200, 100)))
    assert page.cdf._readout.toPlainText().startswith("0.99")
    page.tail.dragged.emit("VaR 99.9%", 9470.0)
    until(lambda: user.document.question.levels != (0.99, 0.999))
    assert user.document.question.levels[1] == pytest.approx(0.9997, abs=5e-5)


def test_dark_colours_and_presentation_mode(user):
    height = user.window.headline.levels.fontMetrics().height()
    user.menu("Dark")
    user.menu("Presentation mode")
    user.settle()
    assert (
        theme.current() is theme.DARK
        and user.window.tabs.current.cdf.backgroundBrush().color().name() == theme.DARK.card
    )
    assert user.window.headline.levels.fontMetrics().height() > 1.2 * height


def test_an_unexpected_fault_is_logged_and_the_window_lives(user, monkeypatch):
    faults = Faults(user.window)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "excepthook", faults.handle)
        patch.setattr(Calculator, "gross", lambda *_: 1 / 0)
        user.window.recompute()
        user.settle()
    assert str(log_file()) in user.read_message() and "ZeroDivisionError" in log_file().read_text(encoding="utf-8")
    user.window.recompute()
    user.settle()
    assert user.results.fresh and user.document.problem is None
