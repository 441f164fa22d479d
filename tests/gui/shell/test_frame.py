"""Tests the frame around the pages: the toolbar, the row of tabs, Stop, and the view on which a study opens."""

import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine.analyses.registry import PAGES
from gui.shell import status, tabs
from gui.shell.tabs import NAMES, PAPER
from gui.state.jobs import Task
from gui.widgets.panes import Panes
from gui.widgets.parts import TabBar
from tests.gui.user import until, wait


def tab_boxes(user):
    bar = user.window.tabs.bar
    QApplication.processEvents()
    return [bar.tabRect(index).translated(bar.pos()) for index in range(NAMES.index(PAPER))]


def test_the_toolbar_runs_the_commands_of_the_menus_and_gives_their_shortcuts(user):
    buttons = user.window.toolbar.buttons
    assert buttons["workbook"].toolTip() == "Export the study as an Excel workbook (Ctrl+E)"
    assert not any(button.toolTip().endswith("()") for button in buttons.values())
    assert not buttons["undo"].isEnabled()
    user.type(user.panel.frequency.form, "mean", "7")
    QTest.mouseClick(buttons["undo"], Qt.MouseButton.LeftButton)
    assert user.document.draft.at(("risk", 0, "frequency", "mean")) == 100
    assert buttons["redo"].isEnabled()


def test_the_toolbar_has_labels_where_they_fit_and_takes_no_height_in_presentation_mode(user):
    toolbar = user.window.toolbar
    assert toolbar.buttons["claims"].text() == "Open claims"
    assert toolbar.height() <= toolbar.menu_bar.height() + 6
    user.window.setFixedWidth(700)
    QApplication.processEvents()
    assert toolbar.buttons["claims"].text() == ""
    user.window.set_look(None, True)
    try:
        until(lambda: toolbar.height() == toolbar.menu_bar.sizeHint().height(), seconds=5)
    finally:
        user.window.set_look(None, False)


def test_every_tab_asks_a_question_and_none_moves_when_a_premium_is_entered(user):
    bar = user.window.tabs.bar
    assert all("?" in bar.tabToolTip(index) for index in range(bar.count()))
    before = tab_boxes(user)
    user.document.edit(("risk", 0, "premium"), 900)
    assert tab_boxes(user) == before


def test_all_the_tabs_fit_in_presentation_mode_and_none_moves_for_a_lesson(user):
    user.window.set_look(None, True)
    try:
        wait(10)
        before = tab_boxes(user)
        user.window.tabs.bar.setTabVisible(NAMES.index(PAPER), True)
        assert tab_boxes(user) == before
        bar = user.window.tabs.bar
        assert bar.x() + bar.sizeHint().width() <= user.window.width() == 1366
    finally:
        user.window.set_look(None, False)


def test_stop_shows_only_during_work_that_lasts_and_moves_nothing(user):
    user.settle()
    bar = user.window.status
    assert not bar.stop.isVisible()
    height = user.window.desk.height()
    may_end = threading.Event()
    task = Task(user.window.runner, user.window)
    task.start(may_end.wait)
    try:
        until(lambda: bar.stop.isEnabled())
        assert not bar.stop.isVisible()
        until(bar.stop.isVisible, seconds=10 * status._STOP_AFTER_MS / 1000)
        assert user.window.desk.height() == height
        bar.stop.click()
        assert not task.running
    finally:
        may_end.set()
    until(lambda: not bar.stop.isVisible())


def test_another_study_opens_on_the_first_view_of_every_page(user):
    user.example(11, wait=False)
    bars = []
    for name in ("Reinsurance", "Portfolio", "Accuracy"):
        page = user.window.tabs.show_page(name)
        bar = next(bar for bar in page.findChildren(TabBar) if bar.isVisible() and not isinstance(bar.parent(), Panes))
        bar.setCurrentIndex(max(filter(bar.isTabVisible, range(bar.count()))))
        bars.append(bar)
    assert all(bar.currentIndex() for bar in bars)
    user.example(11, wait=False)
    assert [bar.currentIndex() for bar in bars] == [0, 0, 0]


@pytest.mark.slow
def test_pages_that_were_built_out_of_sight_stay_idle_and_then_show_the_present_study(user, monkeypatch):
    monkeypatch.setattr(tabs, "_PREPARING_GAP_MS", 1)
    user.window.tabs.prepare_pages_soon()
    until(lambda: set(user.window.tabs.pages) == set(PAGES))
    assert user.window.tabs.name == "Distribution"
    user.example(9, wait=False)
    user.document.edit(("risk", 0, "name"), "Renamed")
    assert [name for name, page in user.window.tabs.pages.items() if page.pending] == ["Ruin"]
    for name in PAGES:
        user.page(name)
        assert "Renamed" in user.window.headline.name.text(), name
