"""Tests that a wrong entry moves no field and no button, in the model panel or on any view of any page."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QPlainTextEdit, QTabBar, QWidget

from engine.analyses.registry import PAGES
from gui.forms.fields import LongListField, TextField
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.pages.page import LevelChooser
from gui.widgets.panes import Panes
from gui.widgets.parts import Fold, IconButton
from resources import FOLDER
from tests.gui.inspection import name_of
from tests.gui.user import wait
from tests.helpers import law

CONTROLS = (QAbstractButton, QComboBox, QLineEdit, QPlainTextEdit, QTabBar, EditGrid)
NONSENSE = "?"
LINE = {
    "premium": 900,
    "loss_ratio": law("lognormal", mean=0.5, sd=0.1),
    "frequency": law("poisson", mean=3),
    "severity": law("gamma", shape=2, scale=10),
    "settlement": {"pattern": [0.1] * 10, "discount": 0.03},
}


def positions(user):
    """Return the top left corner of each field and button on show. A plot's own buttons go with the plot."""
    wait(1)
    widgets = (each for each in user.window.findChildren(QWidget) if isinstance(each, CONTROLS) and each.isVisible())
    return {each: each.mapTo(user.window, QPoint()) for each in widgets if not isinstance(each, IconButton)}


def moved_by(user, action):
    """Return the names of the controls that an edit moves, and then undo the edit."""
    before = positions(user)
    draft = user.document.draft
    action()
    after = positions(user)
    moved = [name_of(each) for each, corner in after.items() if before.get(each, corner) != corner]
    if user.document.draft is not draft:
        user.document.replace(draft)
    return moved


def faults_under(user, root):
    """Type nonsense into the first field of each form on show, and return what that moves, by the field's name."""
    faults = {}
    for form in root.findChildren(Form):
        fields = [each for each in form.fields.values() if isinstance(each, TextField | LongListField)]
        for field in [each for each in fields if each.isVisible() and each.parameter.kind != "text"][:1]:
            faults[field.accessibleName()] = moved_by(user, lambda field=field: user.type(field, None, NONSENSE))
            user.settle()
    return {name: moved for name, moved in faults.items() if moved}


def faults_on_page(user, name):
    """Return what is moved on each view of a page, by a wrong entry on it or by a wrong value elsewhere."""
    page = user.page(name)
    bars = [bar for bar in page.findChildren(QTabBar) if bar.isVisible() and not isinstance(bar.parent(), Panes)]
    faults = {}
    for index in range(bars[0].count()) if bars else [None]:
        if index is not None:
            if not bars[0].isTabVisible(index):
                continue
            bars[0].setCurrentIndex(index)
            user.settle()
        found = faults_under(user, page)
        found["the model"] = moved_by(user, lambda: user.document.edit(("risk", 0, "frequency", "mean"), NONSENSE))
        user.settle()
        view = name if index is None else f"{name}, {bars[0].tabText(index)}"
        faults |= {f"{view}: {field}": moved for field, moved in found.items() if moved}
    return faults


@pytest.mark.slow
def test_a_wrong_entry_moves_nothing_in_the_model_panel(user):
    user.open({"format": 2, "risk": [LINE]})
    user.page("Distribution")
    for fold in user.panel.findChildren(Fold):
        fold.button.setChecked(True)
    assert faults_under(user, user.panel) == {}
    ratio = user.panel.line.laws["loss_ratio"].form
    assert moved_by(user, lambda: user.type(ratio, "mean", "50")) == []  # which brings a note about a missing %


def test_a_long_payment_pattern_is_all_in_view_and_is_marked_while_half_typed(user):
    user.open({"format": 2, "risk": [LINE]})
    user.page("Distribution")
    field = user.panel.pattern.fields["pattern"]
    user.type(field, None, "12.5% " * 4 + "5% " * 10)
    assert user.document.risk.settlement.pattern == (0.125,) * 4 + (0.05,) * 10
    assert field.isVisible() and field.verticalScrollBar().maximum() == 0
    before = positions(user)
    user.type(field, None, "20% 30%")
    assert field.wrong and field.toPlainText() == "20% 30%"
    assert positions(user) == before


def test_picking_a_level_that_the_study_lacks_moves_nothing(user):
    user.open({"format": 2, "risk": [LINE | {"layer": [{"attachment": 20}]}]})
    page = user.page("Reinsurance")
    tabs_corner = page.views.mapTo(user.window, QPoint())
    page.choose_view("Options")
    user.settle()
    assert page.views.mapTo(user.window, QPoint()) == tabs_corner
    box = page.findChild(LevelChooser).box
    corner = box.mapTo(user.window, QPoint())
    user.choose(box, "1 in 200")
    user.settle()
    assert len(user.answer) == 3 and box.mapTo(user.window, QPoint()) == corner


def test_checking_an_answer_moves_neither_its_field_nor_its_button(user):
    user.window.open_lesson(FOLDER / "lessons" / "01-panjer.toml")
    user.settle()
    quiz = user.window.lessons.quiz
    corner = quiz.answer.mapTo(user.window, QPoint())
    user.type(quiz.answer, None, "0.3")
    user.settle()
    wait(1)
    assert quiz.verdict.text() and quiz.answer.mapTo(user.window, QPoint()) == corner


def test_a_field_knows_when_its_text_is_cut_off(user):
    field = user.panel.report.fields["levels"]
    user.type(field, None, "99%, 99.9%, 1 in 200")
    assert not field.is_cut
    user.type(field, None, "50%, 75%, 90%, 95%, 99%, 99.9%, 1 in 200")
    assert field.is_cut


@pytest.mark.tour
@pytest.mark.parametrize(("example", "name"), [(example, name) for example in (11, 20) for name in PAGES])
def test_a_wrong_entry_moves_nothing_on_a_page(user, example, name):
    user.example(example, wait=False)
    assert faults_on_page(user, name) == {}


def test_the_check_notices_a_field_that_moves(user):
    fold = user.panel.line_fold
    assert "Disclosure 'Policy terms'" in moved_by(user, fold.button.click)
