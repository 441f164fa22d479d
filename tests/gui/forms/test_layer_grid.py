"""The Reinsurance page's grid of layers, edited in a real window as a spreadsheet is.

Each test types, clicks or pastes, and checks the layers that the study then holds. Figures on screen are checked
against the engine's own report of the same study.
"""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.gui.forms.helpers import CONTROL, first_column, layers, open_page, paste, risk, study
from tests.gui.user import column_of, until, values

Key = Qt.Key
TOWER = [
    {"name": "10 xs 5", "attachment": 5, "limit": 10, "reinstatements": [1.0, 0.5]},
    {"name": "35 xs 15", "attachment": 15, "limit": 35, "share": 0.8},
]


def open_layers(user, tower=None):
    """Return the Reinsurance page of a small risk with these layers."""
    return open_page(user, "Reinsurance", study(risk("Liability", mean_count=2) | {"layer": tower}))


@pytest.mark.slow
def test_a_tower_is_typed_in_the_markets_words(user):
    page = open_page(user, "Reinsurance", study(risk("Liability", mean_count=2, mean_size=50)))
    page.editor.add.click()
    user.press("40 xs 50", Key.Key_Return)
    user.settle()
    assert page.layer_view.figures.sheet.headings[-2:] == ["Chance of attaching", "Chance of a full-limit claim"]

    user.fill(page.grid, 0, "Reinstatements", "1 free, 2 at 50%")
    user.settle()
    assert layers(user) == [{"limit": 40, "attachment": 50, "reinstatements": [0, 0.5, 0.5]}]
    assert page.grid.texts[0][:5] == ["40 xs 50", "40", "50", "100%", "1 free, 2@50%"]
    assert page.layer_view.figures.sheet.headings[-2:] == ["Chance of attaching", "Chance of exhausting"]
    expected = user.expected()["risks"][0]
    assert values(page.layer_view.figures)[0][5] == expected["layers"][0]["premium"]
    assert values(user.window.headline.levels)[0][1] == expected["net"]["levels"][0]["var"]

    page.editor.add.click()
    user.fill(page.grid, 1, "Attachment", "60")
    assert "overlap" in user.window.status.problem.text()
    assert user.window.headline.levels.stale


def test_tab_goes_along_a_row_and_then_leaves_the_grid(user):
    page = open_layers(user)
    page.editor.add.click()
    user.press("40", Key.Key_Tab, "50", Key.Key_Tab, Key.Key_Tab, "3@100%", Key.Key_Tab)
    assert layers(user) == [{"limit": 40, "attachment": 50, "reinstatements": [1, 1, 1]}]
    assert user.window.focusWidget() is page.grid
    user.press(Key.Key_Tab)
    assert user.window.focusWidget() is not page.grid


def test_a_bare_count_of_reinstatements_is_asked_about_and_kept(user):
    page = open_layers(user)
    page.editor.add.click()
    user.fill(page.grid, 0, "Reinstatements", "2")
    cell = page.grid.cell(0, column_of(page.grid, "Reinstatements"))
    assert (cell.text, cell.tone) == ("2", "wrong")
    assert '"2@100%" or "2 free"' in page.grid.note.text()


def test_clicking_a_layer_in_the_drawing_selects_it(user):
    page = open_layers(user, TOWER)
    until(lambda: page.layer_view.figures.count)
    before = layers(user)
    box = next(box for index, box in page.layer_view.drawing.blocks() if index == 1)
    QTest.mouseClick(page.layer_view.drawing, Qt.MouseButton.LeftButton, pos=box.center().toPoint())
    assert page.grid.current == page.layer_view.drawing.chosen == 1
    page.editor.remove.click()
    assert layers(user) == before[:1] + before[2:]


def test_escape_drops_what_is_half_typed_and_leaving_the_page_enters_it(user):
    page = open_layers(user)
    page.editor.add.click()
    before = layers(user)
    user.press("77", Key.Key_Escape)
    assert layers(user) == before
    user.press("88")
    user.window.tabs.show_page("Distribution")
    assert layers(user)[0]["limit"] == 88


def test_scattered_cells_are_the_only_ones_emptied_and_take_no_paste(user):
    grid = open_layers(user, TOWER).grid
    expected = layers(user)
    user.click(grid, 0, "Reinstatements")
    user.click(grid, 1, "Limit", CONTROL)
    paste(user, grid, "5")
    assert layers(user) == expected
    assert "Nothing was pasted" in grid.note.text()
    user.press(Key.Key_Delete)
    del expected[0]["reinstatements"]
    del expected[1]["limit"]
    del expected[1]["name"]  # which only stated the terms, and so goes when they change
    assert layers(user) == expected


@pytest.mark.parametrize(
    ("text", "terms", "warning"),
    [
        ("£80 x £20", {"limit": 80, "attachment": 20}, ""),
        ("80 xs 20 stop-loss", {"annual_limit": 80, "annual_deductible": 20}, ""),
        ("8 xs 2m", {"limit": 40, "attachment": 50}, "both amounts"),
        ("50% of 8m xs 2m", {"name": "50% of 8m xs 2m", "limit": 40, "attachment": 50}, "only a name"),
        ("Cat USD 40m xs USD 50m", {"name": "Cat USD 40m xs USD 50m", "limit": 40, "attachment": 50}, ""),
    ],
)
def test_a_layers_name_never_states_other_terms_in_silence(user, text, terms, warning):
    grid = open_layers(user, [{"limit": 40, "attachment": 50}]).grid
    user.click(grid, 0, "Name")
    paste(user, grid, text)
    assert layers(user) == [terms]
    assert warning in grid.note.text()
    assert (grid.note.role != "muted") == bool(warning)


def test_the_layers_figures_are_in_the_grids_order(user):
    page = open_layers(user, TOWER)
    until(lambda: page.layer_view.figures.count)
    before = first_column(page.grid)
    user.sort(page.grid, "Limit")
    user.sort(page.grid, "Limit")
    assert first_column(page.layer_view.figures) == first_column(page.grid) != before
