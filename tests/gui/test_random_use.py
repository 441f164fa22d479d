"""A monkey test of the window: two thousand seeded random actions, such as typing, clicking, pasting and undoing.

No action may raise an exception. The grids must always show the study as typed, no result may be shown as fresh unless
it is what a new computation gives, and neither widgets nor memory may pile up.
"""

import gc
import random
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QCheckBox, QComboBox, QMessageBox, QPushButton, QTabBar

import engine
from engine.model.moments import add
from gui.forms.fields import TextField
from gui.forms.grid import EditGrid
from gui.shell.tabs import NAMES
from resources import FOLDER
from tests.gui.user import wait
from tests.helpers import calculator_of

# What is typed into fields: valid, invalid and extreme values. Cells of grids get the CELLS too.
TEXTS = ["0", "1", "2", "3", "0.5", "0.9", "5%", "12", "1k", "-1", "", "x", "1e9", "1e-9", "0.2, 0.8", "1 2 3", "<b>"]
MENUS = ["Undo", "Undo", "Redo", "Add risk", "Remove risk", "Duplicate risk", "Stop", "Compute again"]
CELLS = ["4m xs 1m", "2@100%", "unlimited", "-0.3"]
KEYS = [Qt.Key[f"Key_{name}"] for name in ("Return", "Tab", "Escape", "Up", "Down", "Right", "Delete", "F2")]
Modifier = Qt.KeyboardModifier
MODIFIERS = [Modifier.ShiftModifier, Modifier.ControlModifier]
EXAMPLES = [path for path in sorted((FOLDER / "examples").glob("*.toml")) if "options" not in path.name]


def usable(user, kind):
    """Return the widgets of a kind that are visible and enabled."""
    return [
        widget for widget in user.window.centralWidget().findChildren(kind) if widget.isVisible() and widget.isEnabled()
    ]


def opens_more(button):
    """Return whether a button opens a dialog or a menu, which would wait for an answer."""
    return button.text().endswith("…") or (isinstance(button, QPushButton) and button.menu())


def use_grid(user, rng, grid):
    """Sort a grid, or click a random cell and then type, press keys, copy or paste. Answer any menu at random."""
    draw = rng.random()
    column = rng.randrange(len(grid.headings))
    if draw < 0.1:
        user.sort(grid, column)
        return
    user.click(grid, rng.randrange(grid.count), column, rng.choice([Modifier.NoModifier] * 3 + MODIFIERS))
    if draw < 0.5:
        user.press(rng.choice(TEXTS + CELLS), *rng.sample(KEYS, rng.randrange(2)))
    elif draw < 0.7:
        user.press(*rng.choices(KEYS, k=2))
    elif draw < 0.85:
        grid.copy(whole=rng.random() < 0.5)
    else:
        grid.paste()
        wait(30)
    while menu := QApplication.activePopupWidget():
        rng.choice(menu.actions()).trigger()
        menu.close()


def assert_grids_agree(user):
    """Check that each grid shows the study as typed, and that a grid of risks has the window's selection."""
    for grid in usable(user, EditGrid):
        assert grid.rows.draft is user.document.draft
        assert grid.count == len(grid.rows)
        if grid.rows.noun == "risk":
            assert grid.highlighted == sorted({user.document.index, *user.document.highlighted})
            assert grid.current == user.document.index == user.window.risk_bar.risks.currentIndex()


def act(user, rng):
    """Take one random action, and check the window afterwards."""
    draw = rng.random()
    if (grids := [grid for grid in usable(user, EditGrid) if grid.count]) and rng.random() < 0.6:
        use_grid(user, rng, rng.choice(grids))
    elif draw < 0.3:
        if fields := usable(user, TextField):
            user.type(rng.choice(fields), None, rng.choice(TEXTS))
    elif draw < 0.5:
        choice = rng.choice([box for box in usable(user, QComboBox) if box.count()])
        user.choose(choice, choice.itemText(rng.randrange(choice.count())))
    elif draw < 0.64:
        if buttons := [b for b in usable(user, QPushButton) + usable(user, QCheckBox) if not opens_more(b)]:
            rng.choice(buttons).click()
    elif draw < 0.76:
        bar = rng.choice(usable(user, QTabBar))
        bar.setCurrentIndex(
            rng.choice([k for k in range(bar.count()) if bar.isTabVisible(k) and bar.isTabEnabled(k)] or [0])
        )
    elif draw < 0.93:
        user.menu(rng.choice(MENUS))
    else:
        path = rng.choice(EXAMPLES)
        user.window.files.adopt(engine.load(path), None)
    for box in user.window.findChildren(QMessageBox):
        box.accept()
    assert_grids_agree(user)
    if rng.random() < 0.06:  # long enough for computations to start, and for the quick ones to end
        wait(150)
        assert_nothing_stale(user)


def assert_nothing_stale(user):
    """Check that any result which is not grey is that of the study on show."""
    page = user.window.tabs.current
    headline = user.window.headline
    if page.heading and not headline.levels.stale and headline.levels.count:
        assert user.document.error is None
        assert page.answer.main[0] == headline.levels.sheet
        assert not page._work.running
    if user.results.fresh:
        assert user.document.error is None
        assert user.window.tabs.current.heading or not user.window.headline.levels.stale
        shown = user.results.summary
        fresh = calculator_of(user.document.draft)
        parts = fresh.contents.risks[user.document.index].compounds
        if len(parts) == 1:
            assert repr(shown.moments) == repr(parts[0].moments) or shown.moments.mean == 0
        else:  # the errors of a sum depend on how it was added up
            assert repr(shown.moments.cumulants) == repr(add([part.moments for part in parts]).cumulants)
        assert (shown.method, tuple(row.level for row in shown.levels)) == (
            fresh.contents.setup.method.name,
            fresh.contents.question.levels,
        )
        if shown.method == "auto":
            assert repr(shown.levels) == repr(fresh.gross(user.document.index).levels)


def footprint(user):
    """Return the numbers of widgets and of allocated blocks, with every page built and the first example open."""
    user.example(20)
    reinsurance = user.page("Reinsurance")
    for index in reversed(range(reinsurance.views.count())):  # each of which is built when it is first shown
        reinsurance.views.setCurrentIndex(index)
        user.settle()
    user.example(10)
    user.window.tabs.show_page("Accuracy", "Convergence")
    user.settle()
    for name in NAMES[:-1]:
        user.window.tabs.page(name)
    user.example(1)
    user.page("Distribution")
    wait(50)
    gc.collect()
    return len(QApplication.allWidgets()), sys.getallocatedblocks()


@pytest.mark.tour
def test_random_use_breaks_nothing_and_leaks_nothing(user):
    rng = random.Random(2000)
    footprints = []
    for _ in range(4):
        for _ in range(500):
            act(user, rng)
        footprints.append(footprint(user))
        assert user.answer[1][1] == "5,853.060"
    widgets, blocks = footprints[1]  # by when the caches have filled
    last_widgets, last_blocks = footprints[-1]
    assert last_widgets <= widgets + 60, footprints
    assert last_blocks <= 1.05 * blocks, footprints
