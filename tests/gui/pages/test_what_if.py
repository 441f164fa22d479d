"""Tests of the What if page's three views: sweeping an input, solving for a target, and ranking what matters most.

The window opens on the first example, Poisson(100) claims of lognormal(0, 2) size, whose VaR at 99.9% is 5,853.06 and
whose mean is 100 exp(2) = 738.9056.
"""

import zipfile

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.gui.inspection import cut_off
from tests.gui.user import until, values

SWEEP_NAME = "Mean against frequency mean count λ"
LAYER = ("risk", 0, "layer")


@pytest.mark.slow
def test_a_sweep_is_chosen_by_name_and_its_points_can_be_copied(user):
    page = user.window.tabs.show_page("What if")
    until(page.fields.input.count)
    user.choose(page.fields.input, "External fraud: severity log SD σ")
    user.settle()
    rows = values(page.points.table)
    assert (rows[0][0], rows[-1][0]) == (1, 3)
    assert rows[10][:2] == pytest.approx([2, 5853.06], rel=1e-6)
    user.choose(page.fields.figure, "Mean")
    user.type(page.fields.high, None, "2")
    user.settle()
    page.points.table.copy(whole=True)
    assert QApplication.clipboard().text().splitlines()[-1].startswith("2\t738.905609")
    user.type(page.fields.high, None, "two")
    user.settle()
    assert page.status.text().startswith("End of the range:")
    assert page.points.table.stale
    assert not page.save.isEnabled()


def test_a_lesson_that_names_an_input_by_its_keys_still_finds_it(user):
    page = user.window.tabs.show_page("What if", "severity sigma")
    until(lambda: page.plot.chart.title)
    assert page.fields.input.currentText().endswith("log SD σ")
    assert page.plot.chart.title.startswith("VaR 99.9%")


@pytest.mark.slow
def test_solving_is_one_undoable_edit_and_is_exported(user, tmp_path):
    user.document.edit(LAYER, [{"attachment": 100}])
    page = user.window.tabs.show_page("What if", "Solve")
    until(page.fields.target.isEnabled)
    user.type(page.fields.target, None, "1k")
    user.settle()
    assert page.fields.of.currentText() == "External fraud, net"
    assert cut_off(user) == []
    page.save.click()
    before = user.document.draft
    user.window.exporter.export(tmp_path / "out.xlsx", ".xlsx")
    user.settle()
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        assert b"should be 1,000. Which value of" in book.read("xl/sharedStrings.xml")
    page.uses[0].click()
    until(page.uses[0].isVisible)
    assert not page.uses[0].isEnabled()
    assert not page.uses[1].isVisible()
    user.window.tabs.show_page("Reinsurance")
    user.await_answer()
    assert values(user.window.headline.levels)[1][1] == pytest.approx(1000, rel=1e-6)
    user.document.undo()
    assert user.document.draft is before


def test_no_solution_shows_the_curve_and_says_so(user):
    page = user.window.tabs.show_page("What if", "Solve; Skewness")
    until(page.fields.target.isEnabled)
    assert page.prompt.text().startswith("Enter a target") and not page.save.isEnabled()
    user.type(page.fields.target, None, "-1")
    user.settle()
    assert not page.prompt.isVisible()
    assert user.window.headline.warnings.text().startswith("No solution")
    assert not page.uses[0].isVisible()
    assert page.plot.chart.lines[0].x.size >= 21


def test_what_matters_most_is_of_the_total(user):
    user.document.edit(("risk", 1), {**user.document.draft.at(("risk", 0)), "name": "=B"})
    user.document.edit(("risk", 1, "severity", "sigma"), 2.2)
    page = user.window.tabs.show_page("What if", "What matters most")
    user.settle()
    assert user.window.headline.name.text() == "VaR 99.9% for the total, gross"
    assert not page.fields.by_errors.isVisible()
    assert page.plot.chart.categories[0] == "=B: severity log SD σ"
    assert sum(map(bool, page.plot.chart.categories)) == 6
    assert cut_off(user) == []


def with_saved_sweep(user):
    """Save a sweep of the mean as the count goes from 50 to 70, and return the page."""
    page = user.window.tabs.show_page("What if", "Mean")
    until(page.fields.high.isEnabled)
    user.type(page.fields.high, None, "70")
    user.settle()
    assert not user.document.work.modified and not user.document.work.undo
    finding = page.finding
    page.save.click()
    assert page.finding is finding and not page.pending
    return page


def test_a_saved_question_is_found_again_after_a_renaming_and_can_be_updated(user):
    page = with_saved_sweep(user)
    assert page.saved_note.text().startswith("Now in the report") and not page.save.isEnabled()
    user.document.edit(("risk", 0, "name"), "Fraud")
    user.open(user.document.draft)
    user.window.tabs.show_page("What if")
    user.settle()
    assert page.view == "Saved questions"
    assert page.views.tabText(3) == "Saved questions (1)"
    assert page.saved.table.item(0, 3).text().startswith("Mean for Fraud, gross.")
    assert cut_off(user) == []
    page.saved.open.click()
    until(lambda: page.finding)
    assert values(page.points.table)[-1][:2] == pytest.approx([70, 0.7 * 738.9056])
    assert not user.document.work.modified
    user.type(page.fields.high, None, "80")
    page.save_changes.click()
    assert [(each["name"], each["to"]) for each in user.document.draft["what_if"]] == [(SWEEP_NAME, 80)]


def test_a_name_that_states_the_target_follows_an_update_unless_the_user_chose_it(user):
    page = user.window.tabs.show_page("What if", "Solve; Mean")
    until(page.fields.target.isEnabled)
    user.type(page.fields.target, None, "600")
    page.save.click()
    user.type(page.fields.target, None, "700")
    page.save_changes.click()
    name = "what_if", 0, "name"
    assert user.document.draft.at(name) == "Mean of 700: solving for frequency mean count λ"
    user.document.edit(name, "Budget")
    user.type(page.fields.target, None, "800")
    page.save_changes.click()
    assert [(each["name"], each["target"]) for each in user.document.draft["what_if"]] == [("Budget", 800)]


def test_the_usual_range_of_an_untidy_value_has_round_ends(user):
    user.document.edit(("risk", 0, "frequency", "mean"), 13.93245)
    page = user.window.tabs.show_page("What if", "Mean")
    until(page.fields.high.isEnabled)
    assert [field.placeholderText() for field in (page.fields.low, page.fields.high)] == ["7", "21"]


def test_saved_questions_are_renamed_ticked_and_removed_through_undo(user):
    page = with_saved_sweep(user)
    document = user.document
    gross = document.calculator.gross(0)
    page.views.setCurrentIndex(3)
    page.saved.table.item(0, 0).setText("<b>Growth")
    until(lambda: document.draft.at(("what_if", 0, "name")) == "<b>Growth")
    page.saved.table.item(0, 1).setCheckState(Qt.CheckState.Unchecked)
    until(lambda: document.draft.at(("what_if", 0, "in_report")) is False)
    page.saved.remove.click()
    assert "what_if" not in document.draft and page.saved.note.text().startswith("No questions")
    assert document.calculator.gross(0) is gross
    for _ in range(3):
        document.undo()
    assert page.saved.table.item(0, 0).text() == SWEEP_NAME
    assert page.saved.table.item(0, 1).checkState() == Qt.CheckState.Checked


def test_a_saved_question_whose_input_has_gone_says_so(user):
    page = with_saved_sweep(user)
    user.document.edit(("risk", 0, "frequency"), {"family": "fixed", "n": 2})
    page.views.setCurrentIndex(3)
    user.settle()
    assert user.document.error is None
    assert "has no input named" in page.saved.table.item(0, 3).text()
    page.saved.open.click()
    user.settle()
    assert page.view == "Saved questions" and "cannot be answered" in page.status.text()


def test_a_loss_ratio_is_varied_in_percent(user):
    ratio = {"family": "gamma", "mean": 0.5, "sd": 0.1}
    user.open({"format": 2, "risk": [{"premium": 100, "loss_ratio": ratio}]})
    page = user.window.tabs.show_page("What if")
    until(page.fields.high.isEnabled)
    assert page.fields.input.currentText().endswith("loss ratio mean")
    assert page.fields.high.placeholderText() == "75%"
