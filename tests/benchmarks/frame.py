"""Measures how long the window stalls on a change of page or of theme, and with 2,000 risks in the grid.

python -m tests.benchmarks.frame [--own-time]

A stall is a time in which the window handles no events. `User` works the real window as a person would, so this needs a
display. It also times the program's start. With --own-time, the stalls on pages count only the processor time of the
window's own thread, which suits a machine that is busy with other work.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from engine.analyses.registry import PAGES
from gui.shell import study_files
from gui.shell.launch import share_the_interpreter
from resources import FOLDER
from tests.benchmarks.timing import show
from tests.benchmarks.window import longest_stall
from tests.gui.user import User, wait

EXAMPLES = range(1, len(list((FOLDER / "examples").glob("*.toml"))) + 1)  # the numbers of all the example studies
LOOK_EXAMPLES = (8, 12)  # those on which changes of look are timed too
# Each look is a theme and whether presentation mode is on, with None for whichever stays as it is.
LOOKS = (("dark", None), (None, True), ("light", None), (None, False))
PREPARING_MS = 3500  # milliseconds after the start, by which all the pages have been built
MANY_RISKS = 2000  # rows in the portfolio's grid


def show_stalls(what, stalls, at_most):
    """Print the worst of some named stalls, their median, and each that is over the target, all in milliseconds."""
    worst = max(stalls, key=stalls.get)
    show(f"{what} ({worst})", stalls[worst], "ms", at_most=at_most)
    over = [f"{name}: {stall:.0f}" for name, stall in stalls.items() if stall > at_most]
    print(f"    median of {len(stalls)}: {statistics.median(stalls.values()):.0f} ms", *over, sep="; ")


def time_pages(clock, examples=EXAMPLES):
    """Time opening each page of each example, first in a new window and then again, and time changes of look."""
    preparing = {}
    first = {}
    again = {}
    looks = {}
    for number in examples:
        user = User()
        share_the_interpreter(user.window)
        preparing[f"window {number}"] = longest_stall(user, user.window.tabs.prepare_pages_soon, PREPARING_MS, clock)
        user.example(number)
        for stalls in (first, again):
            for name in PAGES:
                stalls[f"{name}, example {number}"] = longest_stall(
                    user, partial(user.window.tabs.show_page, name), clock=clock
                )
            user.example(number)  # so that the figures are worked out anew
        for name in PAGES if number in LOOK_EXAMPLES else ():
            user.page(name)
            for look in LOOKS:
                looks[f"{name}, example {number}, {look}"] = longest_stall(
                    user, partial(user.window.set_look, *look), clock=clock
                )
        user.leave()
    show_stalls("Preparing the pages after the start", preparing, 100)
    show_stalls("First opening of a page", first, 100)
    show_stalls("A page opened before", again, 50)
    show_stalls("Theme or presentation mode", looks, 250)


def time_many_risks():
    """Time some actions on a grid of many risks, while their total is being worked out in the background."""
    user = User()
    share_the_interpreter(user.window)
    user.example(12)
    cells = user.document.draft["risk"]
    user.document.edit(("risk",), [cells[k % len(cells)].edited(("name",), f"Cell {k}") for k in range(MANY_RISKS)])
    grid = user.window.tabs.show_page("Portfolio").risks.grid
    wait(1000)

    def paste():
        rows = "".join(f"Cell {k}\t{1 + k % 9}\n" for k in range(MANY_RISKS))
        QApplication.clipboard().setText("Name\tFrequency mean\n" + rows)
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
        show(f"{MANY_RISKS:,} risks, longest stall: {name}", longest_stall(user, action, milliseconds=2000), "ms")
    user.leave()


def seconds_to_paint(command):
    """Run the program to a snapshot, and return the seconds until it first paints, paints its main window, and exits.

    Qt is asked to log its painting, so the program is timed just as it is shipped.
    """
    settings = {"QT_LOGGING_RULES": "qt.widgets.painting=true", "QT_FORCE_STDERR_LOGGING": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        command = [*command, "--snapshot", Path(scratch, "window.png")]
        start = time.perf_counter()
        with subprocess.Popen(command, stderr=subprocess.PIPE, env=os.environ | settings) as program:
            painted = [(time.perf_counter() - start, line) for line in program.stderr if b"Flushing" in line]
        assert program.returncode == 0
    window = next(when for when, line in painted if b"MainWindow" in line)
    return painted[0][0], window, time.perf_counter() - start


def time_start_up():
    """Time the start of the program from source, and of the frozen one if PyInstaller has built it into dist/."""
    frozen = Path("dist", "tailsum", "tailsum.exe" if sys.platform == "win32" else "tailsum")
    commands = {"From source": [sys.executable, "-m", "gui.app"]} | ({"Frozen": [frozen]} if frozen.exists() else {})
    for name, command in commands.items():
        splash, window, end = map(statistics.median, zip(*(seconds_to_paint(command) for _ in range(5)), strict=True))
        show(f"{name}: the splash is on the screen", splash, "s", at_most=0.5)
        show("    the window is on the screen", window, "s")
        show("    first result, picture and exit", end, "s")


if __name__ == "__main__":
    QStandardPaths.setTestModeEnabled(True)  # so that the user's own files are left alone
    application = QApplication([])
    study_files.ask_to_save = lambda *_: study_files.Button.Discard
    with threadpool_limits(1):
        time_start_up()
        time_pages(time.thread_time if "--own-time" in sys.argv else time.perf_counter)
        time_many_risks()
