"""Tests that the window goes on answering while a risk's compound sum (its count and severity together) is built.

For some models that takes seconds. Here it takes for as long as a test likes: the `gate` fixture holds up any worker
that asks for a compound sum until the test opens the gate.
"""

import threading

import pytest

from engine.analyses.contents import Risk
from engine.core.progress import report_progress
from gui.state.jobs import Task
from tests.gui.user import until, wait

RUIN = ("risk", 0, "ruin")


@pytest.fixture
def gate(user, monkeypatch):
    """Return an event that is not yet set. Until it is, workers wait for every compound sum."""
    user.settle()
    opened = threading.Event()
    read_compound = Risk.compound.fget

    def slow_compound(risk):
        while threading.current_thread() is not threading.main_thread() and not opened.wait(0.005):
            report_progress()  # at which a cancelled worker stops
        return read_compound(risk)

    monkeypatch.setattr(Risk, "compound", property(slow_compound))
    return opened


def test_the_tests_notice_a_model_that_is_built_on_the_windows_thread(user, monkeypatch, model_reads_on_window_thread):
    page = user.page("Ruin")
    assert user.document.risk.compound  # a test itself may read it
    assert model_reads_on_window_thread == []
    monkeypatch.setattr(Task, "start", lambda task, work: work())  # so that the page's work runs on this thread
    page.begin.click()
    (offender,) = model_reads_on_window_thread
    assert offender.startswith("gui/pages/ruin.py:")
    model_reads_on_window_thread.clear()


def test_a_ruin_analysis_is_added_once_the_model_is_built(user, gate):
    page = user.page("Ruin")
    page.begin.click()
    wait(40)
    assert user.document.draft.at(RUIN) is None
    gate.set()
    until(page.form.isVisible)
    assert user.document.draft.at((*RUIN, "loading")) == 0.2
    assert not page.renewal.isChecked()


def test_a_ruin_analysis_does_not_follow_into_another_study(user, gate):
    user.page("Ruin").begin.click()
    user.menu("New")
    gate.set()
    user.settle()
    assert not user.document.work.modified


@pytest.mark.parametrize("interruption", ["untick", "stop", "remove"])
def test_renewal_arrivals_can_be_called_off_while_the_model_is_built(user, gate, interruption):
    user.document.edit(RUIN, {"loading": 0.2})
    page = user.window.tabs.show_page("Ruin")
    page.renewal.click()
    page.follow()
    assert page.renewal.isChecked()
    if interruption == "untick":
        page.renewal.click()
    elif interruption == "stop":
        user.menu("Stop")
    else:
        user.document.edit(RUIN, None)
    draft = user.document.draft
    user.window.tabs.show_page("Data")
    gate.set()
    user.settle()
    assert user.document.draft is draft
    assert not page.renewal.isChecked()


def test_what_if_offers_its_choices_once_the_model_is_built(user, gate):
    page = user.window.tabs.show_page("What if", "Solve; Mean")
    wait(40)
    assert not page.fields.input.count()
    assert not page.fields.target.isEnabled()
    gate.set()
    until(page.fields.target.isEnabled)
    assert page.fields.figure.currentText() == "Mean"

    gate.clear()
    user.menu("New")
    user.window.tabs.show_page("What if")
    assert not page.fields.input.count()
    assert "External fraud" not in user.window.headline.name.text()
