"""Tests the ways to start: that each leads to where its job begins, and that they can be dismissed and called back."""

import pytest

from gui.shell import study_files
from gui.shell import window as window_module
from gui.shell.welcome import WAYS, Welcome
from resources import FOLDER
from tests.gui.inspection import cut_off
from tests.gui.user import until


def take(user, way):
    user.menu("Ways to start")
    user.window.welcome.buttons[way].click()


def test_the_offer_leaves_the_example_in_view_and_goes_when_the_user_turns_away(user):
    user.window.welcome.offer_unless_dismissed()
    assert cut_off(user) == []
    assert user.window.welcome.isVisible() and user.answer[0][0] == "99%"
    user.window.tabs.show_page("Ruin")
    assert not user.window.welcome.isVisible()


def test_the_offer_can_be_dismissed_for_good_and_called_back(user):
    user.window.welcome.dismissed.click()
    at_next_start = Welcome({})
    at_next_start.offer_unless_dismissed()
    assert at_next_start.isHidden()
    user.menu("Ways to start")
    assert user.window.welcome.buttons["model"].isVisible()


def test_typing_a_model_starts_in_its_first_field(user):
    take(user, "model")
    assert user.window.welcome.next_step.text() == WAYS["model"].next_step
    user.press("25")
    assert user.document.draft.at(("risk", 0, "frequency", "mean")) == 25
    assert "title" not in user.document.draft and user.document.name == "New risk"


def test_a_next_step_stays_only_on_the_pages_that_it_speaks_of(user):
    for way, stays in (("model", False), ("company", True)):
        take(user, way)
        user.window.tabs.show_page("Reinsurance")
        assert user.window.welcome.isVisible() == stays
    user.window.tabs.show_page("Result")
    assert not user.window.welcome.isVisible()


@pytest.mark.parametrize("path", [None, FOLDER / "lessons" / "synthetic-claims.csv"])
def test_opening_claims_asks_for_the_file_and_starts_on_the_data_page(user, monkeypatch, path):
    monkeypatch.setattr(window_module, "choose_source", lambda *_: path)
    take(user, "claims")
    until(lambda: ("claims" in user.document.draft["risk"][0]) == bool(path))
    assert user.window.tabs.name == "Data" and user.window.welcome.next_step.isVisible()
    assert f'"{user.window.tabs.current.use.text()}"' in WAYS["claims"].next_step


def test_a_company_starts_with_a_sample_line_that_pasted_lines_replace(user):
    take(user, "company")
    assert user.window.tabs.name == "Portfolio" and user.document.has_premium and user.document.error is None
    user.window.tabs.current.risks.grid.setFocus()
    user.paste("Name\tPremium\tLoss ratio mean\tLoss ratio SD\nMotor\t9m\t70%\t5%\nFire\t4m\t50%\t9%\n", wait=False)
    until(lambda: [risk["name"] for risk in user.document.draft["risk"]] == ["Motor", "Fire"], seconds=10)


@pytest.mark.parametrize("edited", [False, True])
def test_claims_replace_a_sample_line_unless_it_was_edited_and_then_the_fits_mention_its_small_claims(user, edited):
    take(user, "company")
    if edited:
        user.document.edit(("risk", 0, "premium"), 40e6)
    user.window.open_claims(FOLDER / "lessons" / "forty-losses.csv")
    user.settle()
    risk = user.document.draft["risk"][0]
    assert "claims" in risk and ("loss_ratio" in risk, "premium" in risk) == (edited, edited)
    assert ("includes this risk's small claims" in user.page("Data").severity_view.warnings.text()) == edited


def test_a_lesson_is_chosen_from_the_list(user):
    take(user, "lesson")
    menu = user.window._lessons_menu
    assert menu.isVisible()
    menu.close()
    menu.actions()[0].trigger()
    until(lambda: user.window.lessons.isVisible())
    assert not user.window.welcome.isVisible()


def test_no_way_discards_work_that_the_user_wants_to_keep(user, monkeypatch):
    user.document.edit(("title",), "Mine")
    monkeypatch.setattr(study_files, "ask_to_save", lambda *_: study_files.Button.Cancel)
    for way in ("model", "company"):
        take(user, way)
        assert user.document.draft["title"] == "Mine" and user.window.welcome.buttons[way].isVisible()
