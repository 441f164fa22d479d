"""A note on an entry or a paste has a place of its own under its grid, so nothing moves when it comes or goes."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QApplication, QMessageBox

from gui.forms.grid import EditGrid
from tests.gui.forms.helpers import open_page, risk, study

TOTAL = {"dependence": {"copula": "gaussian", "correlation": 0.2}, "layer": [{"annual_deductible": 5}]}


def corners(page):
    """Return where each button and grid of the page starts, in the window."""
    widgets = [*page.findChildren(QAbstractButton), *page.findChildren(EditGrid)]
    return {widget: widget.mapTo(page.window(), QPoint()) for widget in widgets if widget.isVisible()}


@pytest.mark.parametrize(("view", "column"), [("Risks", "Frequency mean"), ("Dependence", "Fire"), ("Covers", "Share")])
def test_an_entry_error_moves_no_button_and_no_grid(user, view, column):
    page = open_page(user, "Portfolio", study(risk("Motor", 1), risk("Fire", 1)) | {"total": TOTAL})
    page.choose_view(view)
    QApplication.processEvents()
    (grid,) = (grid for grid in page.findChildren(EditGrid) if grid.isVisible())
    before = corners(page)
    user.fill(grid, 0, column, "-7")
    QApplication.processEvents()
    assert grid.note.role == "error" and not grid.note.is_cut_short
    after = corners(page)
    assert {widget: after[widget] for widget in before} == before


def test_a_note_that_is_too_long_for_its_place_opens_on_a_click(user):
    note = open_page(user, "Portfolio", study(risk("Motor", 1))).risks.grid.note
    QApplication.processEvents()
    height = note.height()
    text = "A very long account of a paste. " * 40
    note.say(text)
    QApplication.processEvents()
    assert note.is_cut_short and note.height() == height and note.text() == text
    note.mousePressEvent(None)
    box = note.findChild(QMessageBox)
    assert box.text() == text
    box.close()
