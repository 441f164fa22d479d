"""Tests that the Data page asks about ambiguous pasted claims with buttons, and that the study holds what they settle.

`valuations` makes a listing in which each claim is valued at several dates, and `LAST` has each one's last value.
"""

from PySide6.QtWidgets import QApplication, QPushButton

from engine.analyses.fitting.claims import Claims
from tests.engine.files.listings import AMOUNTS, listing
from tests.engine.files.test_claims_valuations import LAST, valuations
from tests.gui.user import until


def pasted(user, text):
    """Paste a text on the Data page, and return the page."""
    page = user.page("Data")
    QApplication.clipboard().setText(text)
    page.paste()
    user.settle()
    return page


def press(user, page, label):
    """Press the button whose answer to the importer's question contains this label."""
    next(button for button in page.importer.answers.findChildren(QPushButton) if label in button.text()).click()
    until(lambda: not page.importer.task.running)


def study_claims(user):
    """Return the claims that the study's first risk holds."""
    return Claims.read(user.document.draft["risk"][0]["claims"])


def test_valuations_are_taken_at_the_last(user):
    page = pasted(user, valuations("{at:%d/%m/%Y}"))
    assert "How should the rows of one claim be read?" in page.importer.question.text()
    press(user, page, "last valuation")
    assert study_claims(user).used.tolist() == LAST
    assert page.importer.sums.table.texts[0][:2] == ["All", "5"]


def test_the_last_valuation_can_still_be_chosen_under_prepare(user):
    page = pasted(user, valuations("{at:%d/%m/%Y}"))
    press(user, page, "Each row is a claim")
    page.choose_view("Prepare")
    box = page.preparing.by_column["latest_by"]
    box.activated.emit(box.findText("Claim"))
    assert study_claims(user).used.tolist() == LAST


def test_a_limit_that_the_title_states_goes_into_the_study(user):
    page = pasted(user, "Capped at 25,000\n" + listing("Date;Loss", "{day};{x}", [min(x, 25_000) for x in AMOUNTS]))
    press(user, page, "policy limit")
    assert study_claims(user).limit == 25_000


def test_long_answers_stand_whole_one_under_another(user):
    headings = [f"{kind} amount of the claim, including the expenses of adjusting it" for kind in ("Gross", "Net")]
    rows = [f"{amount + 500}\t{amount}" for amount in AMOUNTS]
    buttons = pasted(user, "\n".join(["\t".join(headings), *rows])).importer.answers.findChildren(QPushButton)
    assert all(any(heading in button.text() for button in buttons) for heading in headings)
    assert len({button.y() for button in buttons}) == len(buttons)
