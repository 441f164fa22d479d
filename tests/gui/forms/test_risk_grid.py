"""The Portfolio page's grids of risks and of correlations, edited in a real window as a spreadsheet is.

Each test types, clicks, sorts or pastes, and checks the grid and the draft, which is the study as typed so far. A line
is a row's position on screen, which sorting can change.
"""

import pytest
from PySide6.QtCore import QLocale, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from tests.gui.forms.helpers import CONTROL, SHIFT, first_column, open_page, paste, risk, risk_names, study
from tests.gui.user import column_of, until, values

Key = Qt.Key
MATRIX = ("total", "dependence", "correlation")  # the keys that lead to it in a study
# The families differ, so that each risk has cells that do not apply to it.
THREE_LINES = study(
    risk("Motor") | {"frequency": {"family": "negative_binomial", "mean": 40, "variance": 90}},
    risk("Property") | {"severity": {"family": "lognormal", "mean": 40e3, "sd": 11e3}},
    risk("Liability") | {"severity": {"family": "pareto", "shape": 6.5, "scale": 300e3}},
    total={
        "dependence": {
            "copula": "t",
            "dof": 4,
            "correlation": [[1, 0.25, 0.5], [0.25, 1, 0.25], [0.5, 0.25, 1]],
            "simulations": 5000,
        }
    },
)


def many_risks(count):
    """Return a study of independent risks with long names, whose sizes are in no order."""
    risks = (risk(f"Commercial banking / Event type {k}", mean_size=10 + 7 * k % count) for k in range(count))
    return study(*risks, report={"levels": [0.99]})


def await_figures(grid):
    """Wait until the grid has its final columns of results, though not for the page's plots."""
    until(lambda: grid.figures.rows and not grid.stale)


def copy_all(user):
    """Select all of the focused grid, copy it, and return the clipboard's rows of cells."""
    user.press((Key.Key_A, CONTROL), (Key.Key_C, CONTROL))
    return [line.split("\t") for line in QApplication.clipboard().text().splitlines()]


def as_spreadsheet_text(rows):
    return "".join("\t".join(row) + "\r\n" for row in rows)


def status_texts(user):
    return [label.text() for label in user.window.status.findChildren(QLabel)]


@pytest.mark.parametrize("locale", ["en_GB", "de_DE", "fr_FR"])
def test_the_risks_go_to_a_spreadsheet_and_come_back_by_name(user, locale):
    QLocale.setDefault(QLocale(locale))
    grid = open_page(user, "Portfolio", THREE_LINES).risks.grid
    user.document.edit(("risk", 1, "name"), "=1+1")
    before = user.document.draft
    grid.setFocus()
    headings, *rows = copy_all(user)
    assert rows[1][0] == "'=1+1"

    paste(user, grid, as_spreadsheet_text([headings, *rows[::-1]]))
    assert user.document.draft is before
    assert "nothing" in grid.note.text()

    rows[0][headings.index("Frequency mean")] = "7.25" if locale == "en_GB" else "7,25"
    paste(user, grid, as_spreadsheet_text([headings, *rows[::-1]]))
    assert user.document.draft == before.edited(("risk", 0, "frequency", "mean"), 7.25)
    user.menu("Undo")
    assert user.document.draft is before


def test_sorting_by_contribution_and_removing_the_row_under_the_cursor(user):
    page = open_page(user, "Portfolio", many_risks(26))
    page.choose_view("Contributions")
    grid = page.contributions.grid
    await_figures(grid)
    assert grid.verticalScrollBar().maximum()
    before = user.document.draft
    user.sort(grid, "Contribution to ES")
    shares = [grid.plain(line, column_of(grid, "Contribution to ES")) for line in range(grid.count)]
    assert shares == sorted(shares, reverse=True)
    assert user.document.draft is before
    assert sum(shares) == pytest.approx(values(user.window.headline.levels)[-1][3])

    on_screen = first_column(grid)
    in_study = risk_names(user)
    user.click(grid, 0, "Name")
    user.press(Key.Key_Down, Key.Key_Down)
    assert user.window.risk_bar.risks.currentText() == on_screen[2]
    user.menu("Remove risk")
    assert risk_names(user) == [name for name in in_study if name != on_screen[2]]
    assert first_column(grid) == on_screen[:2] + on_screen[3:]
    assert first_column(grid)[2] == user.document.name
    assert grid.rowAt(0) == 0

    user.menu("Undo")
    assert first_column(grid) == on_screen
    assert any(f"Undid the removal of {on_screen[2]}." in text for text in status_texts(user))
    user.menu("Remove risk")
    assert not any("Undid" in text for text in status_texts(user))

    user.press((Key.Key_Down, SHIFT))
    user.choose(user.window.risk_bar.risks, user.document.name)  # the same one again, which changes nothing
    user.menu("Remove risk")
    assert set(in_study) - set(risk_names(user)) == set(on_screen[2:5])


def test_a_half_typed_cell_survives_the_shift_key_and_is_entered_by_a_click(user):
    grid = open_page(user, "Portfolio", THREE_LINES).risks.grid
    user.click(grid, 0, "Name")
    user.press("Fi", Key.Key_Shift, "re")
    user.click(grid, 2, "Name")
    assert risk_names(user)[0] == "Fire"
    assert grid.highlighted == [2]
    assert user.document.index == 2


def test_a_correlation_is_mirrored_and_follows_its_risks(user):
    """The study starts as the first example, whose one risk has the mean 100 e^2. Risk C adds 5 to that."""
    page = user.window.tabs.show_page("Portfolio")
    page.risks.grid.setFocus()
    rows = [
        ["name", "frequency", "mean", "severity", "scale"],
        ["External fraud"],
        ["B", "poisson", "2", "exponential", "1k"],
        ["C", "poisson", "1", "exponential", "5"],
    ]
    paste(user, page.risks.grid, as_spreadsheet_text(rows))
    page.choose_view("Dependence")
    user.choose(page.dependence.chooser.box, "t copula")
    user.type(page.dependence.chooser.forms["correlation"], "correlation", "0")
    page.dependence.chooser.simulation.button.click()
    user.type(page.dependence.chooser.forms["simulations"], "simulations", "20k")
    user.fill(page.dependence.matrix, 2, "External fraud", "0.5")
    assert user.document.draft.at(MATRIX) == ((1, 0, 0.5), (0, 1, 0), (0.5, 0, 1))

    user.fill(page.dependence.matrix, 1, "C", "1.5")
    assert "at most 1" in page.dependence.matrix.note.text()
    assert user.document.error

    user.click(page.dependence.matrix, 1, "Risk")
    user.menu("Remove risk")
    page.choose_view("Total")
    user.settle()
    assert user.document.draft.at(MATRIX) == ((1, 0.5), (0.5, 1))
    total = user.expected()["total"]
    assert values(user.window.headline.levels)[1][1] == pytest.approx(total["levels"][1]["var"], rel=1e-9)
    assert page.total.density.chart.lines
    assert page.total.tail.chart.lines
    assert "743.9056" in user.window.headline.facts.text()


def test_a_paste_that_cannot_be_read_changes_nothing(user):
    grid = open_page(user, "Portfolio", THREE_LINES).risks.grid
    before = user.document.draft
    grid.setFocus()
    paste(user, grid, "Name\tFrequency mean\nMotor\t4\nProperty\t#REF!\n")
    assert user.document.draft is before
    assert "row 3" in grid.note.text()
    assert "#REF!" in grid.note.text()


def test_a_paste_with_two_meanings_for_a_comma_is_refused(user):
    grid = open_page(user, "Portfolio", THREE_LINES).risks.grid
    before = user.document.draft
    user.click(grid, 0, "Frequency mean")
    paste(user, grid, "1,125\n0,8\n")
    assert user.document.draft is before
    assert '"1,125" is unclear' in grid.note.text()


def test_the_cursor_keeps_its_column_while_columns_come_and_go(user):
    """A policy term has a column only while some risk has it, so deleting the one deductible removes its column."""
    grid = open_page(user, "Portfolio", THREE_LINES).risks.grid
    user.document.edit(("risk", 2, "policy"), {"deductible": 5})
    user.document.edit(("risk", 1, "policy"), {"limit": 900})
    user.click(grid, 1, "Policy deductible")
    user.press(Key.Key_Down, Key.Key_Delete, "7", Key.Key_Return)
    user.click(grid, 0, "Policy limit")
    user.press("700", Key.Key_Return, "800", Key.Key_Return)
    policies = [table.get("policy") for table in user.document.draft.plain()["risk"]]
    assert policies == [{"limit": 700}, {"limit": 800}, {"deductible": 7}]


def test_a_whole_row_is_copied_with_its_headings(user):
    grid = open_page(user, "Portfolio", THREE_LINES).risks.grid
    grid.setFocus()
    headings, *rows = copy_all(user)
    second_row_number = QPoint(2, grid.rowViewportPosition(1) + 5)
    QTest.mouseClick(grid.verticalHeader().viewport(), Qt.MouseButton.LeftButton, pos=second_row_number)
    user.press((Key.Key_C, CONTROL))
    assert QApplication.clipboard().text().splitlines() == ["\t".join(headings), "\t".join(rows[1])]


def test_a_look_at_independence_keeps_the_matrix(user):
    page = open_page(user, "Portfolio", THREE_LINES)
    before = user.document.draft
    user.choose(page.dependence.chooser.box, "Independent")
    user.choose(page.dependence.chooser.box, "t copula")
    assert user.document.draft == before


def test_a_matrix_set_aside_follows_its_risks(user):
    """A risk is recognised if its name or its model is as it was. With both changed, its correlations become "?"."""
    risks = [risk(name, mean_count) for mean_count, name in enumerate("ABCD", 1)]
    matrix = [[1, 0.1, 0.2, 0.3], [0.1, 1, 0.4, 0.5], [0.2, 0.4, 1, -0.2], [0.3, 0.5, -0.2, 1]]
    dependence = {"copula": "gaussian", "correlation": matrix, "simulations": 5000}
    page = open_page(user, "Portfolio", study(*risks, total={"dependence": dependence}))
    user.choose(page.dependence.chooser.box, "Independent")
    user.click(page.risks.grid, 1, "Name")
    user.menu("Remove risk")
    user.fill(page.risks.grid, 1, "Name", "Sea")
    user.fill(page.risks.grid, 2, "Frequency mean", "9")
    user.choose(page.dependence.chooser.box, "Gaussian copula")
    assert user.document.draft.at(MATRIX) == ((1, 0.2, 0.3), (0.2, 1, -0.2), (0.3, -0.2, 1))
    assert user.document.draft.at(("total", "dependence", "simulations")) == 5000

    user.choose(page.dependence.chooser.box, "Independent")
    user.fill(page.risks.grid, 0, "Name", "Aviation")
    user.fill(page.risks.grid, 0, "Frequency mean", "7")
    user.choose(page.dependence.chooser.box, "Gaussian copula")
    assert user.document.draft.at(MATRIX) == ((1, "?", "?"), ("?", 1, -0.2), ("?", -0.2, 1))
    assert "correlation" in str(user.document.error)


def test_unnamed_risks_keep_their_numbers_when_one_is_removed(user):
    grid = open_page(user, "Portfolio", study(*[risk(name=None)] * 3)).risks.grid
    user.click(grid, 1, "Name")
    user.menu("Remove risk")
    user.menu("Add risk")
    assert first_column(grid) == ["Risk 1", "Risk 3", "Risk 4"]


@pytest.mark.slow
def test_names_stay_in_view_and_no_cell_is_reached_beneath_them(user):
    """A scenario brings wide columns of its own, so that the grid scrolls sideways under its pinned names."""
    grid = open_page(user, "Portfolio", many_risks(26)).risks.grid
    user.document.edit(("risk", 0, "policy"), {"deductible": 1, "limit": 99, "share": 0.5, "inflation": 0.1})
    user.menu("Add scenario")
    user.settle()
    bar = grid.horizontalScrollBar()
    assert bar.value() == 0 < bar.maximum()
    user.press("2m")
    assert "one loss a year" in grid.note.text()
    user.type(user.panel.frequency.form, "mean", "0.2")
    assert not grid.note.text()
    assert grid.verticalScrollBar().maximum()
    assert grid.visualRect(grid.currentIndex()).bottom() <= grid.viewport().height()

    names_area = grid.viewport().rect()
    names_area.setWidth(grid.columnWidth(0) - 2)
    bar.setValue(0)
    unscrolled = grid.viewport().grab(names_area).toImage()
    bar.setValue(bar.maximum())
    assert bar.value()
    assert grid.viewport().grab(names_area).toImage() == unscrolled

    user.sort(grid, "Severity percentiles")
    assert grid.order[0] != 0
    assert bar.value()
    grid.choose(grid.current, 2)
    assert grid.columnViewportPosition(2) >= grid.columnWidth(0)

    bar.setValue(bar.maximum())
    QTest.mouseClick(grid.viewport(), Qt.MouseButton.LeftButton, pos=names_area.center())
    assert [index.column() for index in grid.selectedIndexes()] == [0]
    assert bar.value() == bar.maximum()
    QTest.mouseClick(grid.horizontalHeader().viewport(), Qt.MouseButton.LeftButton, pos=QPoint(30, 9))
    assert grid.headings[0].title.endswith("▴")


def test_tab_goes_on_to_the_next_row_and_never_stays_on_a_cell(user):
    page = open_page(user, "Portfolio", THREE_LINES)
    page.choose_view("Dependence")
    grid = page.dependence.matrix
    user.click(grid, 0, "Property")
    user.press("0.1", Key.Key_Tab, "0.2", Key.Key_Tab)
    assert (grid.current, grid.keys) == (1, (0,))
    user.press(Key.Key_Backtab, Key.Key_Backtab)  # by way of the name
    assert (grid.current, grid.keys) == (0, (2,))
    user.press(Key.Key_Tab, Key.Key_Tab, Key.Key_Tab, "0.3", Key.Key_Tab)
    assert user.document.draft.at(MATRIX) == ((1, 0.1, 0.2), (0.1, 1, 0.3), (0.2, 0.3, 1))
    user.press(Key.Key_Tab, Key.Key_Tab, Key.Key_Tab)
    assert user.window.focusWidget() is not grid


def test_the_page_stays_in_place_as_risks_are_added_and_totals_the_contributions(user):
    user.window.resize(1366, 700)
    page = open_page(user, "Portfolio", study(risk("Motor")))
    was_folded = user.panel.isHidden()
    user.document.edit(("risk",), [risk("Motor"), risk("Fire")])
    user.window.tabs.show_page("Distribution")
    user.window.tabs.show_page("Portfolio", "Contributions")
    user.settle()
    assert user.panel.isHidden() == was_folded
    name, amount, share = (page.contributions.total.table.plain(0, column) for column in range(3))
    assert (name, share) == ("Total (the ES)", 1)
    assert amount == pytest.approx(sum(page.contributions.grid.plain(line, 1) for line in range(2)), rel=1e-3)
