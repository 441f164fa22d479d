"""A table of results with its notes and definitions, on a bare widget with no window around it."""

from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from engine.views.sheet import Sheet
from gui.widgets.sheet_table import SheetView

DEFINITIONS = [("VaR", "The loss at a level."), ("VaR of the net", "After reinsurance."), ("Mean", "The average.")]
SHEET = Sheet(
    "Figures",
    ["Figure", "VaR 99%", "VaR of the net, 99%", "Variance"],
    [["Mean", 1, 2, 3], ["Other", 4, 5, 6]],
    ["A note."],
    definitions=DEFINITIONS,
)


@pytest.fixture
def view(qapp):
    view = SheetView("Figures")
    view.resize(600, 500)
    view.show()
    yield view
    view.deleteLater()


def shown(qapp, view, sheet):
    view.show_sheet(sheet)
    qapp.processEvents()
    return view.table


def test_notes_stand_directly_under_the_last_row(qapp, view):
    table = shown(qapp, view, SHEET)
    assert table.viewport().height() == table.rowHeight(0) + table.rowHeight(1)
    assert 0 <= view.notes.y() - table.geometry().bottom() < 8
    assert view.notes.height() < 2 * view.fontMetrics().height()
    assert not table.verticalScrollBar().maximum()


def test_a_long_table_takes_all_the_room_that_its_notes_leave(qapp, view):
    table = shown(qapp, view, replace(SHEET, rows=[["Row", 1, 2, 3]] * 200))
    assert table.verticalScrollBar().maximum()
    assert view.height() - view.link.geometry().bottom() < 8


def test_a_definition_is_the_tip_of_the_heading_or_the_row_that_bears_its_term(qapp, view):
    table = shown(qapp, view, SHEET)
    assert [heading.tip for heading in table.headings] == ["", "The loss at a level.", "After reinsurance.", ""]
    assert [table.tip(row, 0) for row in range(2)] == ["The average.", "Other"]


def test_a_link_opens_all_the_definitions_and_the_notes_that_have_no_room(qapp, view):
    shown(qapp, view, replace(SHEET, notes=[f"Note {number}" for number in range(1, 6)]))
    view.link.click()
    texts = [label.text() for label in view.link.panel.findChildren(QLabel)]
    assert texts == ["Note 5", *(text for definition in DEFINITIONS for text in definition)]
    QTest.keyClick(view.link.panel, Qt.Key.Key_Escape)
    assert not view.link.panel.isVisible()
    shown(qapp, view, replace(SHEET, definitions=()))
    assert not view.link.isVisible()


def test_rows_and_columns_that_say_only_not_available_are_left_out(qapp, view):
    nan = float("nan")
    rows = [["Mean", 1, nan, 3], ["Skewness", nan, nan, ""], ["Other", nan, "", 6]]
    table = shown(qapp, view, replace(SHEET, rows=rows))
    assert table.texts == [["Mean", "1", "3"], ["Other", "n/a", "6"]]
    assert [heading.title for heading in table.headings] == ["Figure", "VaR 99%", "Variance"]
