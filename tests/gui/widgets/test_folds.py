"""Tests that a folding section comes into view when the user opens it."""

from PySide6.QtCore import QPoint

from gui.widgets.parts import Fold
from tests.gui.user import until


def test_a_section_at_the_foot_of_the_model_panel_scrolls_into_view_as_it_opens(user):
    folds = {fold.button.text(): fold for fold in user.panel.findChildren(Fold)}
    for title in ("Policy terms", "Settlement and discounting"):
        folds[title].button.click()
    view = user.panel.viewport()
    until(lambda: user.panel.verticalScrollBar().value())
    fold = folds["Settlement and discounting"]
    until(lambda: 0 <= fold.mapTo(view, QPoint()).y() <= view.height() - fold.height())
