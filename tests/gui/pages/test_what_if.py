"""Tests of the What if page's three views: sweeping an input, solving for a target, and ranking what matters most.

The window opens on the first example, Poisson(100) claims of lognormal(0, 2) size, whose VaR at 99.9% is 5,853.06 and
whose mean is 100 exp(2) = 738.9056.
"""

import zipfile

import pytest
from PySide6.QtWidgets import QApplication

from tests.gui.inspection import cut_off
from tests.gui.user import until, values

LAYER = ("risk", 0, "layer")


@pytest.mark.slow
def test_a_sweep_is_chosen_by_name_and_its_points_can_be_copied(user):
    page = user.window.tabs.show_page("What if")
    until(page.input.count)
    user.choose(page.input, "External fraud: severity log SD σ")
    user.settle()
    rows = values(page.points.table)
    assert (rows[0][0], rows[-1][0]) == (1, 3)
    assert rows[10][:2] == pytest.approx([2, 5853.06], rel=1e-6)
    user.choose(page.figure, "Mean")
    user.type(page.high, None, "2")
    user.settle()
    page.points.table.copy(whole=True)
    assert QApplication.clipboard().text().splitlines()[-1].startswith("2\t738.905609")
    user.type(page.high, None, "two")
    user.settle()
    assert page.status.text().startswith("To:")
    assert page.points.table.stale
    assert not page.exported


def test_a_lesson_that_names_an_input_by_its_keys_still_finds_it(user):
    page = user.window.tabs.show_page("What if", "severity sigma")
    until(lambda: page.plot.chart.title)
    assert page.input.currentText().endswith("log SD σ")
    assert page.plot.chart.title.startswith("VaR 99.9%")


@pytest.mark.slow
def test_solving_is_one_undoable_edit_and_is_exported(user, tmp_path):
    user.document.edit(LAYER, [{"attachment": 100}])
    before = user.document.draft
    page = user.window.tabs.show_page("What if", "Solve")
    until(page.target.isEnabled)
    user.type(page.target, None, "1k")
    user.settle()
    assert page.of.currentText() == "External fraud, net"
    assert cut_off(user) == []
    user.window.exporter.export(tmp_path / "out.xlsx", ".xlsx")
    user.settle()
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        assert b"What if: VaR 99.9% of External fraud, net at 1,000" in book.read("xl/sharedStrings.xml")
    page.uses[0].click()
    until(page.uses[0].isVisible)
    assert not page.uses[0].isEnabled()
    assert not page.uses[1].isVisible()
    user.window.tabs.show_page("Reinsurance")
    user.await_answer()
    assert values(user.window.headline.levels)[1][1] == pytest.approx(1000, rel=1e-6)
    user.document.undo()
    assert user.document.draft is before
    assert not page.exported


def test_no_solution_shows_the_curve_and_says_so(user):
    page = user.window.tabs.show_page("What if", "Solve; Skewness")
    until(page.target.isEnabled)
    user.type(page.target, None, "-1")
    user.settle()
    assert user.window.headline.warnings.text().startswith("No solution")
    assert not page.uses[0].isVisible()
    assert page.plot.chart.lines[0].x.size >= 21


def test_what_matters_most_is_of_the_total(user):
    user.document.edit(("risk", 1), {**user.document.draft.at(("risk", 0)), "name": "=B"})
    user.document.edit(("risk", 1, "severity", "sigma"), 2.2)
    page = user.window.tabs.show_page("What if", "What matters most")
    user.settle()
    assert user.window.headline.name.text() == "Total, gross: what if"
    assert not page.by_errors.isVisible()
    assert page.plot.chart.categories[0] == "=B: severity log SD σ"
    assert len(page.plot.chart.categories) == 6
    assert cut_off(user) == []
