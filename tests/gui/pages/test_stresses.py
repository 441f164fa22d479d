"""Tests of the Stresses page, worked as a user would."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from tests.gui.inspection import cut_off
from tests.gui.user import values
from tests.helpers import law, poisson

LINE = {"frequency": poisson(2), "severity": law("exponential", scale=10)}
STUDY = {
    "format": 2,
    "risk": [LINE | {"name": "Fire", "layer": [{"attachment": 30, "limit": 20}]}, LINE | {"name": "Motor"}],
    "method": {"digits": 3},
    "report": {"levels": [0.99]},
}


def pick(button, text):
    (action,) = (action for action in button.findChild(QMenu).actions() if action.text() == text)
    action.trigger()


def gross_means(page):
    """Return the gross expected loss of each case, by its name."""
    return {row[1]: row[2] for row in values(page.table.table) if row[0] == "Gross"}


@pytest.fixture
def page(user):
    user.open(STUDY)
    return user.page("Stresses")


def test_a_stress_is_added_sized_given_to_one_risk_and_undone(user, page):
    pick(page.editor.add, "Claims inflation up 10%")
    user.press("50%", Qt.Key.Key_Return)
    user.settle()
    assert gross_means(page) == pytest.approx({"Base case": 40, "Claims inflation up 50%": 60})
    user.choose(page.editor.cards[0].changes[0].target, "Motor")
    user.type(page.editor.cards[0].name, "name", "<b>Dear</b> repairs")
    user.document.edit(("risk", 1, "name"), "Cars")
    user.settle()
    assert gross_means(page) == pytest.approx({"Base case": 40, "<b>Dear</b> repairs": 50})
    assert page.editor.cards[0].changes[0].target.currentText() == "Cars"
    assert cut_off(user) == []
    page.editor.cards[0].remove.click()
    assert "stress" not in user.document.draft
    user.menu("Undo")
    user.settle()
    assert len(gross_means(page)) == 2


def test_one_input_is_chosen_from_a_list_and_is_followed_when_its_layer_changes(user, page):
    pick(page.editor.add, "One input…")
    user.settle()
    page.editor.chooser.search.setText("fire share")
    page.editor.chooser.choose.click()
    user.type(page.editor.cards[0].changes[0].size_form, "to", "50%")
    user.document.edit(("risk", 0, "layer", 0, "limit"), "")
    user.document.edit(("risk", 0, "layer", 0, "limit"), 70)
    user.settle()
    (change,) = user.document.draft.at(("stress", 0, "changes"))
    assert dict(change) == {"risk": "Fire", "layer": "70 xs 30", "input": "share", "to": 0.5}
    base, halved = (row[2] for row in values(page.table.table)[:2])
    assert 40 - halved == pytest.approx((40 - base) / 2, rel=1e-6)


def test_a_stress_whose_risk_has_gone_says_so_and_the_study_still_works(user, page):
    user.document.edit(("stress",), [{"changes": [{"what": "frequency", "by": 0.1, "risk": "Marine"}]}])
    user.settle()
    assert user.document.error is None
    assert 'no risk named "Marine"' in " ".join(page.answer.warnings)
    assert page.editor.cards[0].changes[0].target.currentText() == "Marine"
