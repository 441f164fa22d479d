"""Tests of bringing a catastrophe model's year loss table or exceedance curve into a study, on the Tables page."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

from gui.forms import risks
from tests.helpers import ROOT

FILES = ROOT / "tests" / "data" / "catastrophe"
LINES = "Period\tEvent\tWeight\tMotor\tProperty\n2\t901\t0.1\t10\t70\n2\t955\t0.1\t30\t0\n9\t987\t0.1\t0\t50\n"


@pytest.fixture
def awaits_first_results():
    return False


def answer(user, page, label):
    (button,) = (each for each in page.importer.answers.findChildren(QPushButton) if label in each.text())
    button.click()
    user.settle()


def pasted(user, text):
    page = user.window.tabs.show_page("Tables")
    QApplication.clipboard().setText(text)
    page.paste()
    user.settle()
    return page


def names(user):
    return [risk["name"] for risk in user.document.draft["risk"]]


def test_a_curve_is_added_as_a_risk_and_a_period_loss_table_takes_its_place(user, monkeypatch):
    (first,) = user.document.draft["risk"]
    monkeypatch.setattr(risks, "choose_source", lambda *_: FILES / "both-curves.csv")
    user.menu("Add catastrophe model…")
    user.settle()
    page = user.window.tabs.current
    assert page.placed.text() == "The table will be added as a new risk."
    answer(user, page, "OEP")
    assert user.document.draft["risk"][0] == first
    assert user.document.risk.table["curve"]["losses"][0] == 1_666_000
    assert '"OEP" for the loss' in page.rows.summary.text()

    user.choose(page.rows.common["kind"].fields["kind"], "aggregate")
    user.settle()
    assert user.document.risk.table["curve"]["losses"][0] == pytest.approx(1_832_600)

    user.document.edit(("total", "layer"), [{"risks": ["Exceedance curve"], "annual_deductible": 1e6}])
    page.open_file(FILES / "period-loss-table.csv")
    user.settle()
    assert names(user)[1:] == ["Year loss table"]
    assert user.document.draft.at(("total", "layer", 0, "risks")) == ("Year loss table",)
    assert not user.document.problem
    assert page.rows.grid.count == 90
    assert user.results.summary.moments.mean == pytest.approx(267710.34)


def test_a_new_risk_is_named_after_its_file(user, tmp_path):
    path = tmp_path / "storm_north-2027.csv"
    path.write_bytes((FILES / "period-loss-table.csv").read_bytes())
    user.document.table_wanted.emit(path)
    user.settle()
    assert names(user)[1:] == ["Storm north 2027"]


def test_the_number_of_years_is_asked_for_and_can_be_changed(user):
    user.window.open_path(FILES / "year-loss-table.csv")
    user.settle()
    page = user.window.tabs.current
    user.press("2.5", Qt.Key.Key_Return)
    assert "whole number" in page.importer.number.complaint.text()
    user.type(page.importer.number.field, None, "200")
    user.settle()
    assert page.rows.common["count"].fields["count"].text() == "200"
    user.type(page.rows.common["count"], "count", "150")
    assert "at most the number of years simulated" in page.rows.grid.note.text()
    user.type(page.rows.common["count"], "count", "400")
    user.settle()
    assert user.results.summary.moments.mean == pytest.approx(267710.34 / 2)


def test_lines_are_added_in_one_set_and_a_newer_run_replaces_them(user):
    user.type(user.panel.name, "name", "Liability")
    page = pasted(user, LINES)
    assert names(user) == ["Liability", "Motor", "Property"]
    assert page.placed.text() == "The file added 2 risks."
    sets = [risk["years"]["set"] for risk in user.document.draft["risk"][1:]]
    assert sets[0] == sets[1]

    pasted(user, LINES.replace("70", "80"))
    assert user.document.draft.at(("risk", 2, "years", "loss")) == (80, 50)
    page.apart.click()
    assert names(user) == ["Liability", "Motor", "Property", "Motor 2", "Property 2"]
    assert user.document.draft.at(("risk", 2, "years", "loss")) == (70, 50)
    assert user.document.draft.at(("risk", 3, "years", "set")) != sets[0]

    user.choose(page.importer.columns["loss"], "Property")
    user.settle()
    assert names(user) == ["Liability", "Motor", "Property", "Year loss table"]
    assert user.document.risk.table["years"]["loss"] == (80, 0, 50)


@pytest.mark.parametrize("label", ["Year loss table", "Exceedance curve"])
def test_a_table_can_be_typed(user, label):
    page = user.window.tabs.show_page("Tables")
    user.menu(label)
    user.fill(page.rows.grid, 0, "Loss", "500")
    user.settle()
    assert not user.document.problem
    assert page.rows.grid.texts[0][2] == "500"


def test_the_portfolio_page_says_which_risks_share_their_years_and_marks_a_level_beyond_them(user):
    def line(name, losses):
        return {"name": name, "years": {"count": 100, "year": [2, 9], "loss": losses, "set": "Wind"}}

    user.open({"format": 2, "risk": [line("Homes", [3, 4]), line("Shops", [6, 8])], "report": {"levels": [0.5, 0.99]}})
    page = user.page("Portfolio")
    page.choose_view("Dependence")
    user.settle()
    said = page.dependence.on_sets.text()
    assert said.startswith("Homes and Shops share their years") and said.endswith('the set "Wind".')
    page.choose_view("Risks in pairs")
    assert page.pairs.implied.table.plain(0, 2) == pytest.approx(1)
    assert [row[1].is_marked for row in user.window.headline.levels.sheet.rows] == [False, True]
    assert "At 99%, the total's figures may be badly wrong" in user.window.headline.warnings.text()


def test_one_edit_changes_the_count_of_years_throughout_a_set(user):
    def counts():
        return [risk["years"]["count"] for risk in user.document.draft["risk"]]

    tables = [{"count": 100, "year": [2, 9], "loss": [3, 4], "set": name} for name in ("Wind", "Wind", "Quake")]
    user.open({"format": 2, "risk": [{"years": table} for table in tables]})
    user.document.select(1)
    form = user.page("Tables").rows.common["count"]
    user.type(form, "count", "250")
    assert counts() == [250, 250, 100] and not user.document.error
    user.menu("Undo")
    assert counts() == [100, 100, 100]
    user.document.select(1)
    user.type(form, "count", "many")
    assert counts()[0] == 100 and form.fields["count"].wrong
