"""How long the window stalls on a change of page or of look, and with 2,000 risks in the grid. Needs a display.

python -m tests.benchmarks.frame
"""

import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from engine.analyses.registry import PAGES
from gui.shell import study_files
from gui.shell.launch import share_the_interpreter
from resources import FOLDER
from tests.benchmarks.timing import seconds, show
from tests.benchmarks.window import longest_stall
from tests.gui.user import User, wait

EXAMPLES = range(1, len(list((FOLDER / "examples").glob("*.toml"))) + 1)


def report(what, stalls, at_most):
    worst = max(stalls, key=stalls.get)
    show(f"{what} ({worst})", stalls[worst], "ms", at_most=at_most)
    over = [f"{name}: {stall:.0f}" for name, stall in stalls.items() if stall > at_most]
    print(f"    median of {len(stalls)}: {statistics.median(stalls.values()):.0f} ms", *over, sep="; ")


def pages():
    """Each example has a new window, so that every page is opened for the first time."""
    first, again, looks = {}, {}, {}
    for number in EXAMPLES:
        user = User()
        share_the_interpreter(user.window)
        user.example(number)
        for stalls in (first, again):
            for name in PAGES:
                stalls[f"{name}, example {number}"] = longest_stall(user, partial(user.window.tabs.show_page, name))
            user.example(number)  # so that the figures are worked out anew
        for name in PAGES if number in (8, 12) else ():
            user.page(name)
            for look in (("dark", None), (None, True), ("light", None), (None, False)):
                looks[f"{name}, example {number}, {look}"] = longest_stall(user, partial(user.window.set_look, *look))
        user.leave()
    report("First opening of a page", first, 100)
    report("A page opened before", again, 50)
    report("Theme or presentation mode", looks, 250)


def many_risks():
    """While their total is being worked out."""
    user = User()
    share_the_interpreter(user.window)
    user.example(12)
    cells = user.document.draft["risk"]
    user.document.edit(("risk",), [cells[k % len(cells)].edited(("name",), f"Cell {k}") for k in range(2000)])
    grid = user.window.tabs.show_page("Portfolio").risks
    wait(1000)

    def paste():
        QApplication.clipboard().setText(
            "Name\tFrequency mean\n" + "".join(f"Cell {k}\t{1 + k % 9}\n" for k in range(2000))
        )
        grid.paste()

    actions = {
        "sort": partial(user.sort, grid, "Frequency mean"),
        "page down": partial(user.press, Qt.Key.Key_PageDown),
        "copy all": partial(grid.copy, whole=True),
        "edit one": partial(user.fill, grid, 3, "Frequency mean", "7"),
        "paste a column": paste,
        "undo": partial(user.menu, "Undo"),
    }
    grid.setFocus()
    for name, action in actions.items():
        show(f"2,000 risks, longest stall: {name}", longest_stall(user, action, 2000), "ms")
    user.leave()


def start_up():
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "gui.app", "--snapshot", Path(scratch, "window.png")]
        show(
            "From source: start, first result, picture and exit",
            seconds(partial(subprocess.run, command, check=True)),
            "s",
        )


if __name__ == "__main__":
    QStandardPaths.setTestModeEnabled(True)
    application = QApplication([])
    study_files.ask_to_save = lambda *_: study_files.Button.Discard
    with threadpool_limits(1):
        start_up()
        pages()
        many_risks()
