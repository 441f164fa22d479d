"""Tests that the exports and the What if page's Solve use the reinsurance option that is on screen.

An option is one of a study's alternative programmes of layers. Solve finds the value of an input, here a layer's
attachment, at which a figure meets a target. The exports are read back with other libraries.
"""

import openpyxl
import pypdf
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from gui.output import exporting
from gui.shell import study_files
from tests.gui.user import until, values

LAYERS = [{"attachment": 100, "options": ["Low"]}, {"attachment": 400, "options": ["High"]}]


@pytest.fixture
def two_options(user):
    """Return the user at the first example, with one unlimited layer in each of the options Low and High."""
    user.document.edit(("risk", 0, "layer"), LAYERS)
    return user


@pytest.mark.slow
def test_the_exports_are_of_the_option_on_screen(two_options, tmp_path):
    user = two_options
    user.document.edit(("risk", 0, "frequency"), {"family": "fixed", "n": 1})  # which is quick to compute
    for option, attachment in (("High", 400), ("Low", 100)):
        user.document.choose_option(option)
        user.window.exporter.export(tmp_path / "report.pdf", ".pdf")
        user.settle()
        first_page = " ".join(pypdf.PdfReader(tmp_path / "report.pdf").pages[0].extract_text().split())
        summary = " ".join(pypdf.PdfReader(tmp_path / "report.pdf").pages[1].extract_text().split())
        assert f'under option "{option}"' in first_page and f"net loss under {option}" in summary
        assert f"Unlimited xs {attachment} each" in summary
    user.document.choose_option("High")
    user.window.exporter.export(tmp_path / "report.xlsx", ".xlsx")
    user.settle()
    titles = [row[0] for row in openpyxl.load_workbook(tmp_path / "report.xlsx")["Figures"].iter_rows(values_only=True)]
    assert "External fraud: Gross, ceded and net (High)" in titles


def test_a_study_opens_again_with_its_option_and_choosing_one_is_no_edit(two_options, tmp_path, monkeypatch):
    user = two_options
    monkeypatch.setattr(study_files, "choose_target", lambda *_: tmp_path / "mine.toml")
    user.document.choose_option("High")
    user.menu("Save")
    for expected, then in (("High", "Low"), ("Low", "High")):
        user.menu("New")
        user.window.open_path(tmp_path / "mine.toml")
        until(lambda: user.document.work.path)
        assert user.document.option == expected
        user.document.choose_option(then)
        assert not user.window.isWindowModified()


def test_an_export_first_asks_which_option_leads(two_options, tmp_path, monkeypatch):
    user = two_options
    offered, exported = [], []

    def answer(option):
        dialog = QApplication.activeModalWidget()
        offered.append(dialog.textValue())
        dialog.setTextValue(option or "Low")
        dialog.done(bool(option))

    monkeypatch.setattr(exporting, "choose_target", lambda *_: tmp_path / "report.pdf")
    monkeypatch.setattr(user.window.exporter, "export", lambda *_: exported.append(user.document.option))
    user.document.choose_option("High")
    for option in (None, "Low"):
        QTimer.singleShot(0, lambda option=option: answer(option))
        user.window.exporter.ask(".pdf")
    assert (offered, exported) == (["High", "High"], ["Low"])


def test_solve_changes_the_option_on_screen(two_options):
    user = two_options
    user.document.choose_option("High")
    page = user.window.tabs.show_page("What if", "Solve")
    until(page.fields.target.isEnabled)
    user.type(page.fields.target, None, "1.2k")
    user.settle()
    assert page.fields.of.currentText() == "External fraud, High, net"
    page.uses[0].click()
    assert user.document.draft.at(("risk", 0, "layer", 0, "attachment")) == 100
    user.window.tabs.show_page("Reinsurance")
    user.await_answer()
    assert values(user.window.headline.levels)[1][1] == pytest.approx(1200, rel=1e-6)


def test_a_chosen_figure_follows_the_option_on_screen(two_options):
    user = two_options
    page = user.window.tabs.show_page("What if")
    until(page.fields.of.count)
    user.choose(page.fields.of, "External fraud, Low, ceded")
    user.choose(page.fields.input, next(each.name for each in page.choice.inputs if each.options == ("Low",)))
    user.window.tabs.show_page("Reinsurance")
    user.document.choose_option("High")
    user.window.tabs.show_page("What if")
    assert page.fields.of.currentText() == "External fraud, High, ceded"
    assert page.choice.input.applies_to("High")


@pytest.mark.parametrize(("target", "attachment"), [("120", 120), ("70", 70)])
@pytest.mark.slow
def test_a_solution_leaves_the_other_options_that_share_the_layer(user, target, attachment):
    """With one claim a year, the net VaR is the attachment. The lower layer would forbid an attachment of 70."""
    lower = {"attachment": 60, "limit": 40, "options": ["Both"]}
    upper = {"attachment": 100, "price": 9}
    user.document.edit(("risk", 0, "frequency"), {"family": "fixed", "n": 1})
    user.document.edit(("risk", 0, "layer"), [lower, upper])
    user.document.edit(("options",), ["Both", "Upper"])
    user.document.choose_option("Upper")
    page = user.window.tabs.show_page("What if", "Solve")
    until(page.fields.target.isEnabled)
    user.type(page.fields.target, None, target)
    user.settle()
    assert page.uses[0].text().endswith("in Upper")
    assert "quoted for its old terms" in user.window.headline.warnings.text()
    page.uses[0].click()
    user.settle()
    first, second, solved = user.document.draft.at(("risk", 0, "layer"))
    assert (first["limit"], second["attachment"], second["options"]) == (40, 100, ("Both",))
    assert (solved["attachment"], solved["options"]) == (pytest.approx(attachment), ("Upper",))
    assert page.uses[0].text().startswith("The study has")


@pytest.mark.slow
def test_a_price_is_out_of_date_from_a_solution_until_it_is_entered_again(user, tmp_path):
    layers = [{"attachment": 60, "limit": 40, "price": 30}, {"attachment": 100, "price": 30, "options": ["Solved"]}]
    user.document.edit(("risk", 0, "frequency"), {"family": "fixed", "n": 1})
    user.document.edit(("risk", 0, "layer"), layers)
    user.document.edit(("options",), ["Other", "Solved"])
    user.document.choose_option("Solved")
    page = user.window.tabs.show_page("What if", "Solve")
    until(page.fields.target.isEnabled)
    user.type(page.fields.target, None, "50")
    user.settle()
    page.uses[0].click()
    assert [layer.get("outdated_price") for layer in user.document.draft.at(("risk", 0, "layer"))] == [None, True, None]
    warning = 'The premium of "50 xs 50" was quoted for other terms or other risks'

    user.document.choose_option("Other")
    user.window.tabs.show_page("Reinsurance", "Options")
    user.settle()
    assert f"Solved: {warning}" in user.window.headline.warnings.text()
    user.window.exporter.export(tmp_path / "report.pdf", ".pdf")
    user.settle()
    pages = [" ".join(each.extract_text().split()) for each in pypdf.PdfReader(tmp_path / "report.pdf").pages]
    assert "was quoted for other terms" in pages[0] and warning in pages[1]
    assert "Premium 30, which was quoted for other terms" in " ".join(pages)

    user.document.choose_option("Solved")
    page = user.window.tabs.show_page("Reinsurance", "Layers")
    user.settle()
    assert warning in user.window.headline.warnings.text()
    user.fill(page.grid, 0, "Quoted premium", "30")
    user.settle()
    assert "Solve" not in user.window.headline.warnings.text()
