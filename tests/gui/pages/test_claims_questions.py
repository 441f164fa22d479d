"""The Data page puts the reader's questions as buttons, and the study holds what the answers settle."""

from PySide6.QtWidgets import QApplication, QPushButton

from engine.analyses.fitting.claims import Claims
from tests.engine.files.listings import AMOUNTS, listing
from tests.engine.files.test_claims_valuations import LAST, valuations


def pasted(user, text):
    page = user.page("Data")
    QApplication.clipboard().setText(text)
    page.paste()
    user.settle()
    return page


def press(user, page, label):
    next(button for button in page.importer.answers.findChildren(QPushButton) if label in button.text()).click()
    user.settle()


def held(user):
    return Claims.read(user.document.draft["risk"][0]["claims"])


def test_valuations_are_taken_at_the_last(user):
    page = pasted(user, valuations("{at:%d/%m/%Y}"))
    assert "count a claim several times" in page.importer.question.text()
    press(user, page, "last valuation")
    assert held(user).used.tolist() == LAST and page.importer.sums.table.texts[0][:2] == ["All", "5"]


def test_the_last_valuation_can_still_be_chosen_under_prepare(user):
    page = pasted(user, valuations("{at:%d/%m/%Y}"))
    press(user, page, "Each row is a claim")
    page.choose_view("Prepare")
    box = page.preparing.by_column["latest_by"]
    box.activated.emit(box.findText("Claim"))
    user.settle()
    assert held(user).used.tolist() == LAST


def test_a_limit_that_the_title_states_goes_into_the_study(user):
    page = pasted(user, "Capped at 25,000\n" + listing("Date;Loss", "{day};{x}", [min(x, 25_000) for x in AMOUNTS]))
    press(user, page, "policy limit")
    assert held(user).limit == 25_000
