"""Tests of the headline, the card of main figures above the pages, and of what the window shows after a change.

The headline must say what its figures are of and must not make the page jump. Nothing of an earlier study or file may
stay on show. `user.expected()` is the command line's report of the same study.
"""

import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit

from engine.analyses.registry import PAGES
from engine.errors import ModelError
from engine.views.answer import Answer
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from resources import FOLDER
from tests.gui.user import until, values
from tests.helpers import law, poisson

# A reinsured risk that is quick to compute, since its claims are light-tailed and its layers have no annual terms.
LIABILITY = {
    "name": "Liability",
    "frequency": poisson(30),
    "severity": law("gamma", shape=2, scale=1e6),
    "layer": [{"attachment": 5e6, "limit": 2e6}, {"attachment": 7e6, "limit": 8e6, "share": 0.8}],
}
TOWER = {"format": 1, "risk": [LIABILITY], "method": {"digits": 4}, "report": {"levels": [0.995]}}


def visible_widgets(user, kind):
    return [each for each in user.window.findChildren(kind) if each.isVisible()]


def visible_texts(user):
    """Return the text of every table cell, label and field that is on show."""
    tables = (cell for table in visible_widgets(user, Table) for row in table.texts for cell in row)
    return [*tables, *(each.text() for kind in (QLabel, QLineEdit) for each in visible_widgets(user, kind))]


@pytest.mark.slow
def test_the_headline_follows_the_page(user):
    other_risk = {"frequency": poisson(20), "severity": law("gamma", shape=2, scale=1e6)}
    user.open(TOWER | {"risk": [LIABILITY, other_risk], "units": "EUR"})
    headline = user.window.headline
    report = user.expected()
    risk = report["risks"][0]
    name = user.document.name
    for page, title, figures in [
        ("Distribution", f"{name}, gross (EUR)", risk),
        ("Reinsurance", f"{name}, net (EUR)", risk["net"]),
        ("Portfolio", "Total, net (EUR)", report["total"]["net"]),
        ("Ruin", f"{name}, gross (EUR)", risk),
    ]:
        user.window.tabs.show_page(page)
        user.await_answer()
        assert headline.name.text() == title
        assert headline.levels.sheet.headings[2] == "ES (TVaR)"
        assert values(headline.levels)[-1][1] == pytest.approx(figures["levels"][-1]["var"], rel=1e-9)


def test_levels_can_be_worded_as_return_periods(user):
    user.type(user.panel.report, "levels", "1 in 200, 99.9%")
    user.settle()
    assert [row[0] for row in user.answer] == ["1 in 200", "99.9%"]
    assert [row["level"] for row in user.expected()["risks"][0]["levels"]] == [0.995, 0.999]
    user.menu("Levels as return periods (1 in 200)")
    user.settle()
    assert [row[0] for row in user.answer] == ["99.5%", "99.9%"]
    user.menu("Levels as return periods (1 in 200)")
    user.settle()
    assert [row[:2] for row in user.answer][1] == ["1 in 1,000", "5,853.060"]


def test_errors_are_on_hover_and_everywhere_if_asked(user):
    user.open(TOWER)
    table = user.window.tabs.show_page("Reinsurance", "Gross and net").shown.figures.table
    user.await_answer()
    assert table.cell(0, 1).text.endswith("m")
    assert not table.cell(2, 1).error
    assert "±" in table.tip(2, 1)
    user.menu("Errors (±) beside every figure")
    assert "±" in table.cell(2, 1).error


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.tour
def test_no_figure_of_one_study_is_seen_in_the_next(user, name):
    """A text with five digits or more is taken for a figure. The test looks before anything new is computed."""
    user.example(8)
    user.menu("Duplicate risk")
    user.page(name)
    old = {text for text in visible_texts(user) if sum(map(str.isdigit, text)) >= 5}
    charts = [plot.chart for plot in visible_widgets(user, Plot)]
    user.menu("New")
    user.window.tabs.show_page(name)
    assert old
    assert not old & set(visible_texts(user))
    assert not any(plot.chart is chart for plot in visible_widgets(user, Plot) for chart in charts)


def test_what_is_half_typed_does_not_follow_into_another_study(user):
    page = user.window.tabs.show_page("Reinsurance")
    page.editor.add.click()
    user.press("5 xs 30")
    user.open(TOWER)
    user.await_answer()
    assert "5 xs 30" not in visible_texts(user)
    assert user.document.draft == user.document.work.saved


def test_a_failed_import_shows_nothing_of_the_last_file(user, tmp_path):
    """The first file has 382 claims. That number may appear only in the note that the earlier claims are still held."""
    user.window.open_path(FOLDER / "lessons" / "synthetic-claims.csv")
    user.settle()
    (tmp_path / "words.csv").write_text("no,claims\nhere,either\n", encoding="utf-8")
    user.window.open_path(tmp_path / "words.csv")
    user.settle()
    assert not [text for text in visible_texts(user) if "382" in text and "earlier" not in text]


def test_the_title_follows_a_retitle(user):
    user.document.edit(("title",), "Year end")
    assert user.window.windowTitle().startswith("Year end")


def test_undo_shows_what_it_undid(user):
    user.open(TOWER)
    grid = user.window.tabs.show_page("Reinsurance").grid
    user.await_answer()
    user.fill(grid, 1, "Share", "50%")
    user.window.tabs.show_page("Distribution")
    user.document.edit(("risk", 0, "policy", "inflation"), 0.1)
    user.window.tabs.show_page("Portfolio")
    user.menu("Undo")
    QApplication.processEvents()
    assert user.window.focusWidget().isVisible()
    assert user.window.focusWidget().accessibleName() == "Inflation"
    user.menu("Undo")
    assert user.window.tabs.name == "Reinsurance"
    assert user.window.focusWidget() is grid
    assert grid.current == 1
    assert any('the change to "Share" for the layer' in text for text in visible_texts(user))
    user.press(Qt.Key.Key_F2)
    assert user.window.focusWidget().selectedText() == "80%"


def test_a_page_that_missed_a_change_shows_nothing_older_than_the_headline(user):
    """The model changes while Distribution is hidden, and is then made invalid: the layer has no limit to reinstate."""
    plot = user.page("Distribution").density
    page = user.page("Reinsurance")
    user.type(user.panel.frequency.form, "mean", "3")
    page.editor.add.click()
    user.await_answer()
    user.fill(page.grid, 0, "Reinstatements", "2")
    user.page("Distribution")
    assert user.window.headline.levels.stale
    assert not plot.chart.lines


def test_a_rough_answer_brings_no_warning_that_would_move_the_page(user):
    user.open(TOWER)
    page = user.window.tabs.show_page("Reinsurance")
    user.await_answer()
    release = threading.Event()
    task = page.task("Slow", page.announce)
    task.start(lambda: release.wait(60) and Answer(warnings=["Final"]), lambda: Answer(warnings=["Rough"]))
    until(lambda: page.stale)
    shown = user.window.headline.warnings.text()
    release.set()
    user.await_answer()
    assert "Rough" not in shown
    assert user.window.headline.warnings.text() == "Final"


def test_a_longer_figure_has_its_room_before_it_is_painted(user):
    user.await_answer()
    headline = user.window.headline
    headline._fill(Answer(facts=[("Excess kurtosis", 123456789012.0)] * 4), fresh=True)
    assert headline.facts.width() >= headline.facts.sizeHint().width()


def test_the_fields_stay_put_while_the_headline_waits(user):
    page = user.window.tabs.show_page("What if", "Solve; Skewness")
    user.settle()
    height = user.window.headline.height()
    user.choose(page.fields.figure, "Mean")
    QApplication.processEvents()
    assert page.answer is None
    assert user.window.headline.height() == height


def test_no_warning_error_or_shorter_answer_moves_the_cells_that_are_typed_into(user):
    user.open(TOWER)
    page = user.page("Reinsurance")
    window = user.window

    def place():
        for _ in range(3):  # each layout asks the one around it
            QApplication.processEvents()
        return page.grid.mapTo(window, QPoint())

    before = place()
    user.fill(page.grid, 1, "Share", "50%")
    user.settle()
    answer = page.answer
    page.announce(replace(answer, warnings=["A warning that is long enough to need a second line. " * 4, "Another."]))
    assert place() == before and window.headline.warnings.isVisible()
    page.announce(Answer())
    assert place() == before and not window.headline.warnings.isVisible()
    page.fail(ModelError("this cannot be computed"))
    assert place() == before and page.status.isVisible()
    page.grid.note.say("A remark on what was typed.")
    assert place() == before
    user.type(user.panel.frequency.form, "mean", "-1")
    assert place() == before and window.status.problem.isVisible()


def test_the_headline_has_its_rows_before_the_first_points_of_a_sweep(user):
    page = user.window.tabs.show_page("What if")
    assert page.answer is None
    rows = len(user.answer)
    user.settle()
    assert len(user.answer) == rows


def explanation(user):
    """Return the text of the panel that the headline's link opens, and close it again."""
    link = user.window.headline.how
    assert link.isVisible() and link.text() == "How was this computed?"
    link.click()
    text = "\n".join(label.text() for label in link.panel.findChildren(QLabel))
    link.panel.close()
    return text


def test_the_method_is_named_only_behind_the_link(user):
    user.settle()
    assert not [text for text in visible_texts(user) if "inversion" in text]
    text = explanation(user)
    assert "Method: Transform inversion." in text and "accurate to at least 9 significant digits" in text
    user.document.edit(("method",), {"name": "monte_carlo", "simulations": 20_000})
    user.settle()
    text = explanation(user)
    assert "95% confidence interval" in text and "The study asks for this method." in text and "20,000 years" in text


def test_a_fact_that_is_unknown_is_left_out_and_the_card_keeps_its_height(user):
    headline = user.window.headline
    heights = []
    for skewness in (1.5, float("nan")):
        headline._fill(Answer(facts=[("Mean", 1.0), ("SD", 2.0), ("Skewness", skewness)]), fresh=True)
        heights.append(headline.sizeHint().height())
    assert headline.fact_line.text().split() == ["Mean", "1", "SD", "2"]
    assert heights[0] == heights[1]
