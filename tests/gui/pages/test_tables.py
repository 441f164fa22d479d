"""Tests of entering a model without claims data: as a table on the Tables page, or as an expert's percentiles.

A table is an event loss table, a risk profile or a list of lives. Figures on screen are checked against
`user.expected()`, the command line's report of the same study.
"""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QPushButton

from tests.gui.user import until, values
from tests.helpers import ROOT

TABLES = ROOT / "tests" / "data" / "tables"
PROFILE = (
    "Band\tAverage sum insured\tPremium\nSmall\t500,000\t2,000,000\nLarge\t8,000,000\t1,000,000\nTotal\t\t3,000,000\n"
)
# Event B's sd is too large for its exposure, and event C's rate is not a number.
EVENTS = "Event\tRate\tMean\tSd\tExposure\nA\t0.5\t100\t100\t2500\nB\t0.5\t200\t900\t2500\nC\tsoon\t1100\t600\t2500\n"


def pasted(user, text):
    """Paste a text on the Tables page, and return the page."""
    page = user.page("Tables")
    QApplication.clipboard().setText(text)
    page.paste()
    user.settle()
    return page


def test_the_fields_and_the_grid_stay_still_as_the_account_of_the_file_goes(user):
    rows = pasted(user, PROFILE).rows
    user.window.resize(user.window.minimumSizeHint().width(), user.window.height())  # so that the account wraps
    user.settle()
    widgets = rows.common["curve"], rows.grid
    corners = [widget.mapTo(user.window, QPoint()) for widget in widgets]
    assert rows.summary.text().startswith("Pasted cells.")
    user.type(rows.common["loss_ratio"], "loss_ratio", "60%")
    user.settle()
    assert rows.summary.text() == "Risk profile."
    assert [widget.mapTo(user.window, QPoint()) for widget in widgets] == corners


def test_a_pasted_profile_exposure_rates_a_layer(user):
    page = pasted(user, PROFILE)
    assert user.window.focusWidget() is page.rows.common["loss_ratio"].fields["loss_ratio"]
    assert "a total: row 4" in page.rows.summary.text()
    assert user.panel._table_size.text() == "The table needs a valid loss ratio and curve c."
    user.type(page.rows.common["loss_ratio"], "loss_ratio", "60%")
    user.type(page.rows.common["curve"], "curve", "3")
    page.rows.layers.add.click()
    user.fill(page.rows.layers.grid, 0, "Attachment", "1m")
    user.fill(page.rows.layers.grid, 0, "Limit", "4m")
    user.settle()
    risk = user.expected()["risks"][0]
    assert risk["mean"] == pytest.approx(1.8e6)
    assert risk["name"] == "Risk profile"
    assert "title" not in user.document.draft
    assert page.rows.layers.grid.figures.flattened()[1][0][0] == pytest.approx(risk["layers"][0]["mean"])
    assert [row[-1] for row in page.rows.grid.texts] == ["0%", "100%"]
    page.open_file(TABLES / "events.csv")
    until(lambda: "1 layer will now apply to this table" in page.placed.text())
    assert page.placed.role == "warning" and "events a year" in user.panel._table_size.text()


@pytest.mark.slow
def test_a_dropped_event_table_gives_its_return_periods_and_can_stand_beside_the_old_model(user):
    user.type(user.panel.frequency.form, "mean", "90")
    before = user.document.draft["risk"][0]
    user.window.open_path(TABLES / "events.csv")
    user.settle()
    page = user.window.tabs.current
    row = next(row for row in values(page.rows.beside.table) if row[0] == 0.99)
    level = user.expected()["risks"][0]["levels"][0]
    assert (row[1], row[3]) == pytest.approx((level["var"], level["largest"]))
    assert not user.panel.frequency.isVisible()
    assert '"STDDEVI + STDDEVC" for the standard deviation' in page.rows.summary.text()
    page.apart.click()
    user.settle()
    assert user.document.draft["risk"][0] == before
    assert user.document.index == 1
    assert page.rows.grid.count == 13
    for name in ("Portfolio", "Reinsurance", "Data", "What if", "Accuracy", "Ruin", "Distribution"):
        user.page(name)
    user.panel.drop_table.click()
    assert "frequency" in user.document.draft["risk"][1]
    assert not user.document.error


def test_each_of_two_tables_keeps_the_name_of_its_kind(user):
    page = pasted(user, PROFILE)
    page.open_file(TABLES / "events.csv")
    user.settle()
    page.apart.click()
    assert [risk["name"] for risk in user.document.draft["risk"]] == ["Risk profile", "Event loss table"]
    user.document.select(0)
    user.settle()
    page.open_file(TABLES / "events.csv")
    user.settle()
    assert [risk["name"] for risk in user.document.draft["risk"]] == ["Event loss table 2", "Event loss table"]


def test_bad_rows_are_kept_named_and_mended(user):
    page = pasted(user, EVENTS)
    assert page.rows.grid.count == 3
    assert page.rows.grid.current == 1
    assert "678.232" in page.rows.grid.note.text()
    assert [page.rows.grid.cell(*place).tone for place in ((1, 3), (2, 1), (0, 1))] == ["wrong", "wrong", ""]
    assert [row[0] for row in page.rows.bad.table.texts] == ["2", "3"]
    page.rows.narrow.click()
    assert "C, Rate" in page.rows.grid.note.text()
    page.rows.drop.click()
    assert user.document.risk.table["events"].plain()["sd"] == [100, 678.232]
    assert "(1 standard deviation lowered to the largest possible) (1 faulty row removed)" in page.rows.summary.text()
    user.menu("Undo")
    user.fill(page.rows.grid, 2, "Rate", "1 in 4")
    assert user.document.risk.table["events"]["rate"] == (0.5, 0.5, 0.25)


def test_a_question_is_answered_by_a_button_or_a_list(user):
    page = pasted(user, "Rate\tGross loss\tNet loss\n0.5\t200\t150\n0.1\t900\t500\n")
    assert "frequency" in user.document.draft["risk"][0]
    assert "mean loss" in page.importer.question.text()
    page.importer.answers.findChildren(QPushButton)[1].click()
    user.settle()
    assert user.document.risk.table["events"]["mean"] == (150, 500)
    user.choose(page.importer.columns["mean"], "Gross loss")
    user.settle()
    assert user.document.risk.table["events"]["mean"] == (200, 900)


@pytest.mark.slow
def test_rows_are_sorted_copied_pasted_added_and_removed(user):
    user.window.open_path(TABLES / "lives.csv")
    user.settle()
    page = user.window.tabs.current
    lives = user.document.risk.table["individuals"]
    assert page.rows.beside.table.sheet.headings[-1] == "Compound Poisson"
    user.sort(page.rows.grid, "Expected loss")
    losses = [a * q * n for a, q, n in zip(lives["amount"], lives["probability"], lives["count"], strict=True)]
    first = losses.index(max(losses))
    assert page.rows.grid.order[0] == first
    user.click(page.rows.grid, 0, "Amount")
    user.paste("5\t0.5")
    assert user.document.draft.at(("risk", 0, "individuals", "probability", first)) == 0.5
    page.rows.grid.copy(whole=True)
    total = user.expected()["risks"][0]["mean"]
    user.paste(QApplication.clipboard().text())
    assert user.expected()["risks"][0]["mean"] == pytest.approx(total)
    page.rows.add()
    user.click(page.rows.grid, 0, "Name")
    user.press(Qt.Key.Key_Delete)
    assert page.rows.grid.count == 12
    assert user.document.risk.table["individuals"]["name"][-1] == ""


def test_the_grid_of_risks_leaves_a_table_alone(user):
    user.example(17, wait=False)
    user.menu("Add risk")
    page = user.window.tabs.show_page("Portfolio")
    before = user.document.draft
    assert page.risks.grid.texts[0][1] == "Lives or loans"
    page.risks.grid.copy(whole=True)
    user.click(page.risks.grid, 0, "Name")
    user.paste(QApplication.clipboard().text(), wait=False)
    until(lambda: page.risks.grid.note.text() or user.document.draft != before)
    assert user.document.draft == before
    assert "change nothing" in page.risks.grid.note.text()


def test_an_expert_gives_two_percentiles(user):
    form = user.panel.severity
    user.choose(form.entry, "Two percentiles")
    (chance, amount), (_, larger) = form.form.fields["percentiles"].lines
    assert chance.text() == "1 in 10"
    for field, text in ((larger, "20m"), (amount, "2m"), (chance, "20")):
        user.type(field, None, text)
    assert chance.text() == "1 in 20"
    assert user.document.risk.compound.severity.sf([2e6, 2e7]) == pytest.approx([0.05, 0.01])
    user.type(amount, None, "lots")
    assert amount.wrong
    assert not larger.wrong
    assert "lots" in str(user.document.error)


def test_a_scenario_joins_the_cells_and_is_edited_in_the_form_or_the_grid(user):
    user.example(11, wait=False)
    page = user.window.tabs.show_page("Portfolio")
    user.menu("Add scenario")
    user.press("2m")
    user.type(user.panel.severity.form.fields["percentiles"].lines[1][1], None, "20m")
    assert user.document.risk.table["severity"]["percentiles"] == ((0.9, 2e6), (0.99, 2e7))
    assert "1 in 10 > 2m; 1 in 100 > 20m" in page.risks.grid.texts[-1]
    page.risks.grid.copy(whole=True)
    user.click(page.risks.grid, 0, "Name")
    before = user.document.draft
    user.paste(QApplication.clipboard().text().replace("1 in 100 > 20m", "0.5% > 30m"), wait=False)
    until(lambda: user.document.draft is not before)
    assert user.document.draft["risk"][-1]["severity"]["percentiles"] == ((0.9, 2e6), (0.995, 3e7))


def test_removing_sorted_rows_leaves_the_cursor_on_its_line(user):
    page = pasted(user, "Amount\tProbability\n" + "".join(f"{x}\t0.1\n" for x in (30, 10, 50, 20, 40)))
    user.sort(page.rows.grid, "Amount")
    user.click(page.rows.grid, 1, "Name")
    user.press(Qt.Key.Key_Delete)
    assert [row[1] for row in page.rows.grid.texts] == ["10", "30", "40", "50"]
    assert page.rows.grid.currentIndex().row() == 1
    assert page.rows.grid.note.text() == "Removed Row 4."
    assert not user.page("Ruin").begin.isEnabled()


def test_counts_of_policies_are_rescaled_on_request(user):
    form = user.panel.frequency
    user.choose(form.family, "Table")
    assert not form.rescale.isVisible()
    user.type(form.form, "probabilities", "60 30 10")
    form.rescale.click()
    assert form.table["probabilities"] == (0.6, 0.3, 0.1)
    assert not user.document.error


def test_a_note_that_was_not_applied_stays_above_the_rows_after_an_edit(user):
    note = "Premium written January to June only"
    page = pasted(user, f"{note}\n\n{PROFILE}")
    assert note in page.rows.summary.text()
    user.type(page.rows.common["loss_ratio"], "loss_ratio", "60%")
    user.type(page.rows.common["curve"], "curve", "3")
    user.settle()
    assert page.rows.summary.text().endswith(f'not applied, so check whether they change the numbers: "{note}".')


def test_the_former_names_of_the_views_still_choose_them(user):
    page = user.window.tabs.show_page("Tables")
    for former, name in (("File", "How it was read"), ("Rows", "The table")):
        page.choose_view(former)
        assert page.views.tabText(page.views.currentIndex()) == name
