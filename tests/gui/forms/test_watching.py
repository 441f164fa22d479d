"""Watching Panjer's recursion in a real window: its pace, Pause, single steps and Stop.

The recursion computes the distribution one step of a lattice at a time, and the Distribution page reveals it as it
grows. `user.results.count` is the number of steps revealed, and `user.results.fresh` says that the final result is on
show. Example 2 is the study meant for watching; its step is 0.05.
"""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from resources import FOLDER
from tests.gui.user import until, wait

# The VaRs of example 2 at 50%, 90% and 99.9%, each with the step at which the recursion reaches it.
QUANTILE_STEPS = (("49.5", 990), ("63.1", 1262), ("85.1", 1702))


@pytest.fixture
def page(user):
    """Return the Distribution page, once example 2 has been computed at full speed."""
    user.example(2, wait=False)
    until(lambda: user.results.fresh)
    return user.window.tabs.current


def start_long_run(user):
    """Start a recursion of over 11 million steps on the first example, and return once it is under way."""
    user.document.edit(("method",), {"name": "panjer", "step": 0.0005})
    until(lambda: user.results.count > 1000)


@pytest.mark.slow
def test_the_recursion_streams_and_each_quantile_appears_as_it_is_crossed(user, page):
    counts = []
    shown_vars = []

    def record():
        counts.append(user.results.count)
        shown_vars.append([row[1] for row in user.answer])

    user.results.grew.connect(record)
    user.choose(page.pace, "1,000 steps a second")
    user.settle()
    assert counts == sorted(counts)
    assert counts[-1] < 1710
    for count, shown in zip(counts, shown_vars, strict=True):
        assert shown == [text if count > step else "…" for text, step in QUANTILE_STEPS]
    assert shown_vars[0] == ["…"] * 3
    assert user.results.fresh


def test_single_steps_stay_paused_until_the_run_is_resumed(user, page):
    page.step.click()
    until(lambda: user.results.count == 1)
    page.step.click()
    page.step.click()
    wait(120)  # in which a run that was not paused would move on
    assert [row[0] for row in page.steps.texts] == ["0", "1", "2"]
    assert page.steps.sheet.headings == ["n", "f(n)", "g(n)", "G(n)"]
    page.pause.click()
    until(lambda: not user.results.pending)
    assert user.results.fresh


def test_resume_after_pause_and_stop_goes_on_from_the_same_step(user, page):
    user.choose(page.pace, "1,000 steps a second")
    until(lambda: user.results.count > 100)
    page.pause.click()
    user.window.status.stop.click()
    stopped_at = user.results.count
    assert page.pause.text() == "Resume"
    assert not user.results.fresh
    counts = []
    user.results.grew.connect(lambda: counts.append(user.results.count))
    page.pause.click()
    until(lambda: len(set(counts)) > 2)
    user.choose(page.pace, "Full speed")
    until(lambda: not user.results.pending)
    assert user.results.fresh
    assert stopped_at <= min(counts) < max(counts)


def test_the_example_to_be_watched_opens_running(user):
    user.window.files.open(FOLDER / "examples" / "02-watch-panjer.toml", example=True)
    until(lambda: user.results.count > 20)
    assert not user.results.fresh
    assert user.results.count < 1000
    assert user.window.tabs.current.pause.isEnabled()


def test_a_pause_does_not_carry_over_to_another_study(user, page):
    page.step.click()
    until(lambda: "Paused" in user.window.headline.state.text())
    user.example(2)
    assert user.results.fresh
    assert page.pause.text() == "Pause"


def test_stop_keeps_the_partial_curve(user):
    start_long_run(user)
    user.window.status.stop.click()
    count = user.results.count
    until(lambda: not user.window.runner.working)
    assert user.results.count == count < 11e6
    assert "The recursion was stopped" in user.window.headline.warnings.text()
    assert user.window.tabs.current.cdf.chart.lines[0].x[-1] == pytest.approx(0.0005 * (count - 1))


def test_a_new_edit_cancels_the_old_run(user):
    start_long_run(user)
    user.type(user.panel.settings, "step", "1")
    user.settle()
    assert user.answer[1][1] == "5,849"  # the 99.9% VaR on a lattice of step 1


def test_closing_in_the_middle_of_a_run_ends_its_worker(user):
    start_long_run(user)
    assert user.window.close()
    assert not user.window.runner.working


@pytest.mark.parametrize("width", [1024, 1366, 1600])
def test_the_controls_stay_still_from_the_first_step_to_the_final_figures(user, page, width):
    """The figures at some amounts, and the errors, come only at the end, and take more room than dots."""

    def places():
        for _ in range(3):  # each layout asks the one around it
            QApplication.processEvents()
        return [control.mapTo(user.window, QPoint()) for control in (page.pause, page.step)]

    user.document.edit(("report", "amounts"), [40, 60])
    user.settle()
    page.step.click()
    until(lambda: user.results.count == 1)
    user.window.resize(width, 768)  # which makes the headline forget any height that it was holding
    paused = places()
    page.pause.click()
    until(lambda: user.results.fresh)
    assert places() == paused
    assert sum(plot.isVisible() for plot in (page.density, page.cdf, page.tail)) == 2
