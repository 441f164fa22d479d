"""Two thousand seeded random actions."""

import gc
import random
import sys

from PySide6.QtWidgets import QApplication, QCheckBox, QComboBox, QMessageBox, QPushButton, QTabBar

import engine
from gui.forms.fields import TextField
from gui.shell.tabs import NAMES
from resources import FOLDER
from tests.gui.user import wait
from tests.helpers import calculator_of

TEXTS = ["0", "1", "2", "3", "0.5", "0.9", "5%", "12", "1k", "-1", "", "x", "1e9", "1e-9", "0.2, 0.8", "1 2 3", "<b>"]
MENUS = ["Undo", "Undo", "Redo", "Add risk", "Remove risk", "Duplicate risk", "Stop", "Compute again"]
EXAMPLES = sorted((FOLDER / "examples").glob("*.toml"))[:-1]


def usable(user, kind):
    return [
        widget for widget in user.window.centralWidget().findChildren(kind) if widget.isVisible() and widget.isEnabled()
    ]


def act(user, rng):
    draw = rng.random()
    if draw < 0.3:
        user.type(rng.choice(usable(user, TextField)), None, rng.choice(TEXTS))
    elif draw < 0.5:
        choice = rng.choice([box for box in usable(user, QComboBox) if box.count()])
        user.choose(choice, choice.itemText(rng.randrange(choice.count())))
    elif draw < 0.64:
        if buttons := [b for b in usable(user, QPushButton) + usable(user, QCheckBox) if not b.text().endswith("…")]:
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
        user.window.files.adopt(engine.load(path), path, example=True)
    for box in user.window.findChildren(QMessageBox):
        box.accept()
    if rng.random() < 0.06:  # long enough for computations to start, and for the quick ones to end
        wait(150)
        assert_nothing_stale(user)


def assert_nothing_stale(user):
    """A result that is not greyed is that of the study on show."""
    if user.results.fresh:
        assert user.document.error is None and not user.window.headline.levels.stale
        shown, fresh = user.results.summary, calculator_of(user.document.draft)
        assert (
            repr(shown.moments) == repr(fresh.contents.risks[user.document.index].compound.moments)
            or shown.moments.mean == 0
        )
        assert (shown.method, tuple(row.level for row in shown.levels)) == (
            fresh.contents.setup.method.name,
            fresh.contents.question.levels,
        )
        if shown.method == "auto":
            assert repr(shown.levels) == repr(fresh.gross(user.document.index).levels)


def footprint(user):
    """Widgets and allocated blocks, with every page built and the same study open."""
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


def test_random_use(user):
    rng = random.Random(2000)
    marks = []
    for _ in range(4):
        for _ in range(500):
            act(user, rng)
        marks.append(footprint(user))
        assert user.answer[1][1] == "5,853.060"
    (widgets, blocks), (last_widgets, last_blocks) = marks[1], marks[-1]
    assert last_widgets <= widgets + 60 and last_blocks <= 1.05 * blocks, marks
