"""The layers, the risks and the correlations, edited as a spreadsheet is."""

import pytest
from PySide6.QtCore import QLocale, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from tests.gui.user import column_of, values

Key, CONTROL, SHIFT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def layers(user):
    return user.document.draft.plain()["risk"][0].get("layer", [])


def names(user):
    return [risk["name"] for risk in user.document.draft["risk"]]


def copied(user):
    user.press((Key.Key_A, CONTROL), (Key.Key_C, CONTROL))
    return [line.split("\t") for line in QApplication.clipboard().text().splitlines()]


def joined(lines):
    return "".join("\t".join(line) + "\r\n" for line in lines)


def test_a_tower_is_typed_in_the_markets_words(user):
    user.type(user.panel.settings, "digits", "3")
    page = user.page("Reinsurance")
    page.editor.add.click()
    user.press("40 xs 50", Key.Key_Return)
    user.settle()
    assert page.layers.sheet.headings[-2:] == ["Chance of attaching", "Chance of a full-limit claim"]
    user.fill(page.grid, 0, "Reinstatements", "1 free, 2 at 50%")
    user.settle()
    assert layers(user) == [{"limit": 40, "attachment": 50, "reinstatements": [0, 0.5, 0.5]}]
    assert page.grid.texts[0][:5] == ["40 xs 50", "40", "50", "100%", "1 free, 2@50%"]
    assert page.layers.sheet.headings[-2:] == ["Chance of attaching", "Chance of exhausting"]
    expected = user.expected()["risks"][0]
    assert values(page.layers)[0][5] == expected["layers"][0]["premium"] and page.recoveries.chart.atoms[0].size
    assert values(user.window.headline.levels)[0][1] == expected["net"]["levels"][0]["var"]
    page.editor.add.click()
    user.fill(page.grid, 1, "Attachment", "60")
    assert "overlap" in user.window.headline.warnings.text() and user.window.headline.levels.stale


def test_tab_goes_along_a_row_and_then_leaves_the_grid(user):
    page = user.page("Reinsurance")
    page.editor.add.click()
    user.press("40", Key.Key_Tab, "50", Key.Key_Tab, Key.Key_Tab, "3@100%", Key.Key_Tab)
    assert layers(user) == [{"limit": 40, "attachment": 50, "reinstatements": [1, 1, 1]}]
    assert user.window.focusWidget() is page.grid
    user.press(Key.Key_Tab)
    assert user.window.focusWidget() is not page.grid


def test_a_bare_count_of_reinstatements_is_asked_about_and_kept(user):
    page = user.page("Reinsurance")
    page.editor.add.click()
    user.fill(page.grid, 0, "Reinstatements", "2")
    cell = page.grid.cell(0, column_of(page.grid, "Reinstatements"))
    assert (cell.text, cell.tone) == ("2", "wrong") and '"2@100%" or "2 free"' in page.grid.note.text()


def test_clicking_a_layer_in_the_drawing_selects_it(user):
    user.example(8)
    page = user.page("Reinsurance")
    before = layers(user)
    box = next(box for place, box in page.drawing.blocks() if place == 1)
    QTest.mouseClick(page.drawing, Qt.MouseButton.LeftButton, pos=box.center().toPoint())
    assert page.grid.current == page.drawing.chosen == 1 and page.net.table.sheet.headings[-1] == page.grid.texts[1][0]
    page.editor.remove.click()
    assert layers(user) == before[:1] + before[2:]


def test_escape_drops_what_is_half_typed_and_leaving_enters_it(user):
    page = user.page("Reinsurance")
    page.editor.add.click()
    before = layers(user)
    user.press("77", Key.Key_Escape)
    assert layers(user) == before
    user.press("88")
    user.page("Distribution")
    assert layers(user)[0]["limit"] == 88


@pytest.mark.parametrize("locale", ["en_GB", "de_DE", "fr_FR"])
def test_the_risks_go_to_a_spreadsheet_and_come_back_by_name(user, locale):
    QLocale.setDefault(QLocale(locale))
    user.example(11)
    user.document.edit(("risk", 1, "name"), "=1+1")
    grid, before = user.page("Portfolio").risks, user.document.draft
    grid.setFocus()
    head, *rows = copied(user)
    assert rows[1][0] == "'=1+1"
    user.paste(joined([head, *rows[::-1]]))
    assert user.document.draft is before and "nothing" in grid.note.text()
    rows[0][head.index("Frequency mean")] = "7,25" if locale != "en_GB" else "7.25"
    user.paste(joined([head, *rows[::-1]]))
    assert user.document.draft == before.edited(("risk", 0, "frequency", "mean"), 7.25)
    user.menu("Undo")
    assert user.document.draft is before


def test_sorting_by_contribution_and_removing_the_row_under_the_cursor(user):
    user.example(12)
    grid, before = user.page("Portfolio").risks, user.document.draft
    user.sort(grid, "Contribution to ES")
    shares = [grid.plain(line, column_of(grid, "Contribution to ES")) for line in range(grid.count)]
    assert shares == sorted(shares, reverse=True) and user.document.draft is before
    assert sum(shares) == pytest.approx(values(user.window.headline.levels)[-1][3])
    order, everyone = [row[0] for row in grid.texts], names(user)
    user.click(grid, 0, "Name")
    user.press(Key.Key_Down, Key.Key_Down)
    assert user.window.risk_bar.risks.currentText() == order[2]
    user.menu("Remove risk")
    assert names(user) == [name for name in everyone if name != order[2]]
    assert [row[0] for row in grid.texts] == order[:2] + order[3:] and grid.texts[2][0] == user.document.name
    assert grid.rowAt(0) == 0
    user.menu("Undo")
    assert [row[0] for row in grid.texts] == order
    assert any(f"Undid the removal of {order[2]}." in each.text() for each in user.window.status.findChildren(QLabel))
    user.menu("Remove risk")
    assert not any("Undid" in each.text() for each in user.window.status.findChildren(QLabel))
    user.press((Key.Key_Down, SHIFT))
    user.choose(user.window.risk_bar.risks, user.document.name)  # the same one again, which changes nothing
    user.menu("Remove risk")
    assert set(everyone) - set(names(user)) == set(order[2:5])


def test_a_half_typed_cell_survives_the_shift_key_and_is_entered_by_a_click(user):
    user.example(11)
    grid = user.page("Portfolio").risks
    user.click(grid, 0, "Name")
    user.press("Fi", Key.Key_Shift, "re")
    user.click(grid, 2, "Name")
    assert names(user)[0] == "Fire" and grid.highlighted == [2] and user.document.index == 2


def test_a_correlation_is_mirrored_and_follows_its_risks(user):
    page = user.page("Portfolio")
    page.risks.setFocus()
    user.paste(
        "name\tfrequency\tmean\tseverity\tscale\nB\tpoisson\t2\texponential\t1k\nC\tpoisson\t1\texponential\t5\n"
    )
    user.choose(page.dependence.box, "t copula")
    user.type(page.dependence.forms["correlation"], "correlation", "0")
    user.type(page.dependence.forms["simulations"], "simulations", "20k")
    page.choose_view("Correlations")
    user.fill(page.matrix, 2, "External fraud", "0.5")
    place = "total", "dependence", "correlation"
    assert user.document.draft.at(place) == ((1, 0, 0.5), (0, 1, 0), (0.5, 0, 1))
    user.fill(page.matrix, 1, "C", "1.5")
    assert "at most 1" in page.matrix.note.text() and user.document.error
    user.click(page.matrix, 1, "Risk")
    user.menu("Remove risk")
    user.settle()
    assert user.document.draft.at(place) == ((1, 0.5), (0.5, 1))
    total = user.expected()["total"]
    assert values(user.window.headline.levels)[1][1] == pytest.approx(total["levels"][1]["var"], rel=1e-9)
    assert page.density.chart.lines and page.tail.chart.lines and "743.9056" in user.window.headline.facts.text()


def test_a_paste_that_cannot_be_read_changes_nothing(user):
    user.example(11)
    grid, before = user.page("Portfolio").risks, user.document.draft
    grid.setFocus()
    user.paste(f"Name\tFrequency mean\n{names(user)[0]}\t4\n{names(user)[1]}\t#REF!\n")
    assert user.document.draft is before and "row 3" in grid.note.text() and "#REF!" in grid.note.text()


def test_a_paste_with_two_meanings_for_a_comma_is_refused(user):
    user.example(11)
    grid, before = user.page("Portfolio").risks, user.document.draft
    user.click(grid, 0, "Frequency mean")
    user.paste("1,125\n0,8\n")
    assert user.document.draft is before and '"1,125" is unclear' in grid.note.text()


def test_the_cursor_keeps_its_column_while_columns_come_and_go(user):
    user.example(11)
    user.document.edit(("risk", 2, "policy"), {"deductible": 5})
    user.document.edit(("risk", 1, "policy"), {"limit": 900})
    grid = user.page("Portfolio").risks
    user.click(grid, 1, "Policy deductible")
    user.press(Key.Key_Down, Key.Key_Delete, "7", Key.Key_Return)
    user.click(grid, 0, "Policy limit")
    user.press("700", Key.Key_Return, "800", Key.Key_Return)
    policies = [risk.get("policy") for risk in user.document.draft.plain()["risk"]]
    assert policies[:3] == [{"limit": 700}, {"limit": 800}, {"deductible": 7}]


def test_scattered_cells_are_the_only_ones_emptied_and_take_no_paste(user):
    user.example(8)
    grid, before = user.page("Reinsurance").grid, layers(user)
    user.click(grid, 0, "Reinstatements")
    cell = grid.visualRect(grid.model().index(1, column_of(grid, "Limit")))
    QTest.mouseClick(grid.viewport(), Qt.MouseButton.LeftButton, CONTROL, cell.center())
    user.paste("5")
    assert layers(user) == before and "Nothing was pasted" in grid.note.text()
    user.press(Key.Key_Delete)
    del before[0]["reinstatements"], before[1]["limit"], before[1]["name"]
    assert layers(user) == before


def test_a_whole_row_is_copied_with_its_headings(user):
    user.example(11)
    grid = user.page("Portfolio").risks
    grid.setFocus()
    head, *rows = copied(user)
    number = QPoint(2, grid.rowViewportPosition(1) + 5)
    QTest.mouseClick(grid.verticalHeader().viewport(), Qt.MouseButton.LeftButton, pos=number)
    user.press((Key.Key_C, CONTROL))
    assert QApplication.clipboard().text().splitlines() == ["\t".join(head), "\t".join(rows[1])]


@pytest.mark.parametrize(
    ("text", "terms", "said"),
    [
        ("£80 x £20", {"limit": 80, "attachment": 20}, ""),
        ("80 xs 20 stop-loss", {"annual_limit": 80, "annual_deductible": 20}, ""),
        ("8 xs 2m", {"limit": 40, "attachment": 50}, "both amounts"),
        ("50% of 8m xs 2m", {"name": "50% of 8m xs 2m", "limit": 40, "attachment": 50}, "only a name"),
        ("Cat USD 40m xs USD 50m", {"name": "Cat USD 40m xs USD 50m", "limit": 40, "attachment": 50}, ""),
    ],
)
def test_a_layers_name_never_states_other_terms_in_silence(user, text, terms, said):
    user.document.edit(("risk", 0, "layer"), [{"limit": 40, "attachment": 50}])
    grid = user.page("Reinsurance").grid
    user.click(grid, 0, "Name")
    user.paste(text)
    assert layers(user) == [terms] and said in grid.note.text() and (grid.note.role != "muted") == bool(said)


def test_the_layers_figures_are_in_the_grids_order(user):
    user.example(8)
    page = user.page("Reinsurance")
    before = [row[0] for row in page.grid.texts]
    user.sort(page.grid, "Limit")
    user.sort(page.grid, "Limit")
    assert [row[0] for row in page.layers.texts] == [row[0] for row in page.grid.texts] != before


def test_a_look_at_independence_keeps_the_matrix(user):
    user.example(11)
    page, before = user.page("Portfolio"), user.document.draft
    kind = page.dependence.box.currentText()
    user.choose(page.dependence.box, "Independent")
    user.choose(page.dependence.box, kind)
    assert user.document.draft == before


def test_a_matrix_set_aside_follows_its_risks(user):
    risk, place = user.document.draft["risk"][0], ("total", "dependence", "correlation")
    risks = [risk.edited(("name",), name).edited(("frequency", "mean"), k) for k, name in enumerate("ABCD", 1)]
    matrix = [[1, 0.1, 0.2, 0.3], [0.1, 1, 0.4, 0.5], [0.2, 0.4, 1, -0.2], [0.3, 0.5, -0.2, 1]]
    user.document.edit(("risk",), risks)
    user.document.edit(place[:-1], {"copula": "gaussian", "correlation": matrix, "simulations": 5000})
    page = user.page("Portfolio")
    user.choose(page.dependence.box, "Independent")
    user.click(page.risks, 1, "Name")
    user.menu("Remove risk")
    user.fill(page.risks, 1, "Name", "Sea")
    user.fill(page.risks, 2, "Frequency mean", "9")
    user.choose(page.dependence.box, "Gaussian copula")
    assert user.document.draft.at(place) == ((1, 0.2, 0.3), (0.2, 1, -0.2), (0.3, -0.2, 1))
    assert user.document.draft.at((*place[:-1], "simulations")) == 5000
    user.choose(page.dependence.box, "Independent")
    user.fill(page.risks, 0, "Name", "Aviation")
    user.fill(page.risks, 0, "Frequency mean", "7")
    user.choose(page.dependence.box, "Gaussian copula")
    assert user.document.draft.at(place) == ((1, "?", "?"), ("?", 1, -0.2), ("?", -0.2, 1))
    assert "correlation" in str(user.document.error)


def test_unnamed_risks_keep_their_numbers_when_one_is_removed(user):
    risk = user.document.draft["risk"][0].edited(("name",), None)
    user.document.edit(("risk",), [risk] * 3)
    grid = user.page("Portfolio").risks
    user.click(grid, 1, "Name")
    user.menu("Remove risk")
    user.menu("Add risk")
    assert [row[0] for row in grid.texts] == ["Risk 1", "Risk 3", "Risk 4"]


def test_names_stay_in_view_and_no_cell_is_reached_beneath_them(user):
    user.example(12)
    grid = user.page("Portfolio").risks
    user.menu("Add scenario")
    user.settle()
    bar, names = grid.horizontalScrollBar(), grid.viewport().rect()
    names.setWidth(grid.columnWidth(0) - 2)
    assert bar.value() == bar.maximum() and "one loss a year" in grid.note.text()
    assert grid.visualRect(grid.currentIndex()).bottom() <= grid.viewport().height()
    bar.setValue(0)
    before = grid.viewport().grab(names).toImage()
    bar.setValue(bar.maximum())
    assert bar.value() and grid.viewport().grab(names).toImage() == before
    user.sort(grid, "Contribution to ES")
    assert grid.order[0] != 0 and bar.value()
    grid.choose(grid.current, 2)
    assert grid.columnViewportPosition(2) >= grid.columnWidth(0)
    bar.setValue(bar.maximum())
    QTest.mouseClick(grid.viewport(), Qt.MouseButton.LeftButton, pos=names.center())
    assert [index.column() for index in grid.selectedIndexes()] == [0] and bar.value() == bar.maximum()
    bar.setValue(bar.maximum())
    QTest.mouseClick(grid.horizontalHeader().viewport(), Qt.MouseButton.LeftButton, pos=QPoint(30, 9))
    assert grid.headings[0].title.endswith("▴")
