"""Tests of the Data page, from opening or pasting claims, through preparing and fitting them, to using the fit.

Figures on screen are checked against `user.expected()`, the command line's report of the same study.
"""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPushButton

from resources import FOLDER
from tests.gui.user import until, values
from tests.helpers import ROOT

CLAIMS = FOLDER / "lessons" / "synthetic-claims.csv"
CLAIM_FILES = ROOT / "tests" / "data" / "claims"


def opened(user, path):
    """Open a file as if it were dropped on the window, and return the page that it leads to."""
    user.window.open_path(path)
    user.settle()
    return user.window.tabs.current


def read(user, path):
    """Open a claims file on the Data page and return that page, without waiting for any fit."""
    page = user.window.tabs.show_page("Data")
    page.open_file(path)
    until(lambda: not page.importer.task.running)
    return page


def answer(page, index):
    """Press one of the buttons under the importer's question, and wait until the file has been read that way."""
    page.importer.answers.findChildren(QPushButton)[index].click()
    until(lambda: not page.importer.task.running)


def claims_table(user, index=0):
    """Return the claims, with the choices about them, that the study holds for the risk at an index."""
    return user.document.draft["risk"][index]["claims"]


def test_from_a_claims_file_to_var_and_its_interval(user):
    page = opened(user, CLAIMS)
    headline = user.window.headline
    assert (page.importer.amounts.currentText(), page.importer.dates.currentText()) == ("Amount", "Date")
    assert page.importer.account.text() == "synthetic-claims.csv. Left out: 1 row of title text."
    assert "as entered" in headline.notes.fit_note.text()
    assert [row[1] for row in page.importer.preview.table.texts[:3]] == ["a title", "headings", ""]
    user.type(page.draw_settings[0], "resamples", "50")
    page.choose_view("Threshold")
    user.settle()
    page.threshold_view.panes.plots()[0].dragged.emit("", 10_240.0)
    page.choose_view("Severity")
    user.settle()
    table = page.severities.table
    row = [cells[0] for cells in table.texts].index("Generalised Pareto")
    table.selectRow(row)
    page.use.click()
    user.settle()
    risk = user.document.draft["risk"][0]
    expected = user.expected()["risks"][0]
    assert risk["severity"]["shift"] == 10_000
    assert len(risk["claims"]["amounts"]) == 382
    assert expected["levels"][1]["var"] == pytest.approx(values(table)[row][4], rel=1e-4)
    ends = [expected["fit"]["levels"][1][f"var_{end}"] / 1e6 for end in ("lower", "upper")]
    assert user.answer[1][2] == "({:.2g}m to {:.2g}m)".format(*ends)
    assert values(page.interval_view.intervals.table)[2][1::2] == [float(f"{1e6 * end:.2g}") for end in ends]

    # A new threshold puts the model out of date, until it is fitted again.
    user.type(page.cuts[0], "threshold", "20k")
    assert not any(" to " in cell for cell in user.answer[1])  # not even for a moment
    user.settle()
    assert "was 10,000 and is now 20,000" in headline.notes.fit_note.text()
    assert len(user.answer[1]) == 3
    headline.notes.refit.click()
    user.settle()
    assert user.document.draft["risk"][0]["severity"]["shift"] == 20_000
    assert " to " in user.answer[1][2]
    assert not headline.notes.refit.isVisible()

    # A splice point selects the spliced fit, which stays selected when the rarer families are listed.
    user.type(page.cuts[2], "tail_threshold", "50k")
    user.settle()
    assert page.severities.family == "splice"
    shown = table.count
    page.severities.others.click()
    assert shown < table.count == 14
    assert page.severities.family == "splice"


def test_an_ambiguous_paste_is_put_to_the_user(user):
    page = user.page("Data")
    QApplication.clipboard().setText("Year\tLoss\n2001\t1,234\n2002\t17,500\n")
    page.paste()
    user.settle()
    assert "Is it 1234 or 1.234?" in page.importer.question.text()
    assert "claims" not in user.document.draft["risk"][0]
    answer(page, 1)
    assert claims_table(user)["amounts"] == (1.234, 17.5)


def test_an_answer_becomes_a_choice_that_can_be_changed(user):
    page = opened(user, CLAIM_FILES / "08-movements.csv")
    answer(page, 0)
    until(lambda: not page.stale)
    assert page.summary.line.text().startswith("14 claims,")
    assert "rows added up by Claim number" in page.summary.details.passages[0][1]
    user.choose(page.preparing.by_column["sum_by"], "none")
    until(lambda: not page.stale)
    assert page.summary.line.text().startswith("28 claims,")


def test_the_file_view_follows_an_answer_and_an_undo(user):
    page = opened(user, CLAIM_FILES / "09-mixed-money.csv")
    answer(page, 0)
    assert page.importer.sums.table.texts[0][:2] == ["All", "10"]
    assert "4 rows excluded by the filter" in page.importer.account.text()
    assert {row[1] for row in page.importer.preview.table.texts if "JPY" in row} == {"filtered out"}
    QApplication.clipboard().setText("2018,2019\n5.5,7.5\n6.5,9.5\n")
    page.paste()
    until(lambda: not page.importer.task.running)
    answer(page, 0)
    assert claims_table(user)["years"] == (2018, 2018, 2019, 2019)
    user.document.undo()
    assert not page.importer.preview.table.count
    assert not page.importer.isVisible()


def test_an_inflation_index_can_be_pasted_with_its_headings(user):
    page = read(user, CLAIM_FILES / "21-loss-run.csv")
    page.choose_view("By year")
    page.by_year.grid.setFocus()
    user.paste("Year\tIndex\n2015\t50\n2016\t80\n2017\t90\n2018\t100\n", wait=False)
    until(lambda: not page.stale)
    assert [row[3] for row in page.years.table.texts[1:3]] == ["2", "1.25"]


def test_claims_can_be_filtered_by_a_column_or_split_by_it_into_risks(user):
    page = read(user, CLAIM_FILES / "21-loss-run.csv")
    user.type(page.draw_settings[0], "resamples", "0")
    page.choose_view("Prepare")
    assert page.preparing.filter.currentText() == "Line"
    page.preparing.values.itemClicked.emit(page.preparing.values.item(1))
    until(lambda: not page.stale)
    assert claims_table(user)["where"]["Line"] == ("Motor",)
    assert page.years.table.texts[0][:2] == ["All", "11"]
    page.preparing.values.item(1).setCheckState(Qt.CheckState.Unchecked)
    until(lambda: not page.stale)
    user.document.edit(("risk", 0, "layer"), [{"attachment": 5000}])
    page.preparing.split.click()
    until(lambda: len(user.document.draft["risk"]) == 2)
    assert "The original risk's layers could not be divided" in user.read_message()
    assert [len(claims_table(user, k)["amounts"]) for k in (0, 1)] == [13, 11]
    user.document.undo()
    assert len(claims_table(user)["amounts"]) == 24


@pytest.mark.parametrize("edited", [False, True])
def test_claims_do_not_go_under_the_names_of_an_untouched_example(user, edited):
    if edited:
        user.type(user.panel.frequency.form, "mean", "7")
    read(user, CLAIMS)
    assert "claims" in user.document.draft["risk"][0]
    assert ("title" in user.document.draft, "name" in user.document.draft["risk"][0]) == (edited, edited)


def test_a_lesson_may_still_call_a_view_by_an_earlier_name(user):
    page = read(user, CLAIMS)
    for earlier, name in {
        "Uncertainty": "Interval",
        "By year": "Index and exposure",
        "Severity": "Severity fits",
        "Frequency": "Frequency fits",
        "Reasons": "Tests",
        "File": "File",
    }.items():
        page.choose_view(earlier)
        assert page.views.tabText(page.views.currentIndex()) == name


def test_a_click_on_a_step_turns_to_its_first_view(user):
    page = read(user, CLAIMS)
    user.settle()
    above_back_test = QPoint(page.views.tabRect(page.views.count() - 2).center().x(), 3)
    QTest.mouseClick(page.views.steps, Qt.MouseButton.LeftButton, pos=above_back_test)
    assert page.views.name == "Tests"


def test_claims_with_no_dates_warn_once_that_the_frequency_is_not_fitted(user):
    user.document.edit(("risk", 0, "claims"), {"amounts": [5, 6, 7, 9, 14, 30], "resamples": 0})
    page = user.page("Data")
    note = user.window.headline.notes.fit_note
    assert "the frequency is not fitted" in page.cautions.others.text()
    top = page.cuts[0].mapTo(page, QPoint()).y()
    page.use.click()
    user.settle()
    assert "the frequency is not fitted" in note.text() and note.role == "warning"
    assert "the frequency is not fitted" not in page.cautions.others.text()
    assert "the frequency is not fitted" in user.expected()["risks"][0]["fit"]["warnings"][0]
    assert page.cuts[0].mapTo(page, QPoint()).y() == top


def test_claims_that_seem_cut_off_are_offered_their_threshold(user, tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("Loss\n" + "".join(f"{1000 * 41 / rank:.0f}\n" for rank in range(1, 41)), encoding="utf-8")
    offer = read(user, path).cautions.set_threshold
    until(offer.isVisible)
    assert offer.text() == "Set the threshold to 1,000"
    offer.click()
    assert claims_table(user)["threshold"] == 1000
    until(offer.isHidden)
