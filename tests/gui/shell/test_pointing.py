"""Tests of how the window points to an entry: by a tip under a wrong one, and by its label after an undo or a redo."""

from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QLabel

from resources import FOLDER
from tests.gui.user import until


def news(user):
    return " ".join(label.text() for label in user.window.status.findChildren(QLabel))


def test_the_reason_for_a_wrong_entry_stands_under_its_field_until_it_is_corrected(user):
    form = user.panel.frequency.form
    field = form.fields["mean"]
    tip = user.window.field_tip
    corner = field.mapTo(user.window, QPoint(0, field.height()))
    user.type(form, "mean", "-3")
    until(tip.isVisible, seconds=5)
    assert user.window.status.problem.text().lower().endswith(tip.text().lower())
    assert field.mapTo(user.window, QPoint(0, field.height())) == corner
    assert (tip.pos() - corner).manhattanLength() < 5
    user.type(form, "mean", "3")
    assert tip.isHidden()


def test_an_undo_names_a_field_by_its_label(user):
    user.type(user.panel.frequency.form, "mean", "3")
    user.document.undo()
    assert 'Undid the change to "Mean count λ" for the frequency of External fraud.' in news(user)


def test_an_undo_names_a_cell_by_its_heading_and_its_layer(user):
    user.document.edit(("risk", 0, "layer"), [{"name": "Top", "attachment": 50, "limit": 10}])
    user.document.edit(("risk", 0, "layer", 0, "limit"), 20)
    user.document.undo()
    assert 'Undid the change to "Limit" for the layer Top of External fraud.' in news(user)


def test_undo_and_redo_name_an_import_of_claims_alike(user):
    user.window.open_claims(FOLDER / "lessons" / "forty-losses.csv")
    user.settle()
    user.document.undo()
    assert "Undid the import of claims from forty-losses.csv." in news(user)
    user.document.redo()
    assert "Redid the import of claims from forty-losses.csv." in news(user)
    assert user.window.tabs.name == "Data"
