"""How soon each page shows an answer, how long the window stalls, and how soon Stop works. Needs a display.

python -m tests.benchmarks.window
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QStandardPaths, Qt, QTimer
from PySide6.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from engine.core.frozen import FrozenTable
from engine.views.sheet import Estimate
from gui.shell import study_files
from gui.shell.launch import share_the_interpreter
from gui.state.results import TYPING_PAUSE
from gui.widgets.sheet_table import SheetTable
from resources import FOLDER
from tests.benchmarks.analyses import write_million_rows
from tests.benchmarks.atoms import studies
from tests.benchmarks.timing import seconds, show
from tests.gui.user import User, until, wait
from tests.helpers import law

PAGES = ("Distribution", "Accuracy", "Compare", "What if", "Reinsurance", "Portfolio", "Ruin")


def longest_stall(user, action, milliseconds=0):
    """In milliseconds, between the ticks of a 1 ms timer: for so long, or else until the window has settled."""
    ticks, timer = [time.perf_counter()], QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    action()
    if not milliseconds:
        user.settle()
    wait(milliseconds or 50)
    timer.stop()
    return 1e3 * np.diff(ticks).max()


def stop_delay(user, steps):
    user.window.recompute()
    until(lambda: user.results.count > steps)
    start = time.perf_counter()
    user.window.runner.stop()
    while user.window.runner.working:
        time.sleep(0.0005)
    return 1e3 * (time.perf_counter() - start)


def first_look(user, name):
    """Seconds from opening a page on a changed study to its first figure or curve."""
    page = user.page(name)
    tables = user.window.headline.tables if name in ("Distribution", "Portfolio", "Ruin") else []

    def shown():
        rows = (row for view in [*tables, *page.findChildren(SheetTable)] for row in view.sheet.rows[:1])
        return {cell.figure if isinstance(cell, Estimate) else cell for row in rows for cell in row[1:3]} - {""}

    before, place = shown(), ("risk", 0, "policy", "inflation")
    user.document.edit(place, user.document.draft.at(place, 0) + 0.01)
    start = time.perf_counter() + TYPING_PAUSE / 1e3
    until(lambda: shown() - before or user.window.settled)
    return time.perf_counter() - start


def first_looks(user):
    for title, study in studies().items():
        study["risk"][0]["ruin"] = {"loading": 0.2, "targets": [0.01], "waiting": law("gamma", shape=2, scale=1)}
        user.document.replace(FrozenTable(study))
        times = {name: first_look(user, name) for name in PAGES}
        print(f"{title}:", ", ".join(f"{name} {time:.2f}" for name, time in times.items()))
        show("    slowest first look", max(times.values()), "s", at_most=0.3)
    user.example(1)


def main(folder):
    study_files.ask_to_save = lambda *_: study_files.Button.Discard
    user = User()
    share_the_interpreter(user.window)
    first_looks(user)
    user.document.edit(("method",), {"name": "panjer", "step": 1})
    user.settle()
    stalls = [
        longest_stall(user, lambda k=k: user.document.edit(("method", "step"), 0.0055 + k * 1e-5)) for k in range(5)
    ]
    show("Longest stall in five recursions of a million steps", max(stalls), "ms", at_most=50)
    show(
        "Longest delay of Stop",
        max(stop_delay(user, steps) for steps in range(10_000, 900_000, 100_000)),
        "ms",
        at_most=100,
    )
    user.example(1)
    page = user.page("Data")
    write_million_rows(folder / "claims.csv")
    show(
        "Longest stall while reading and fitting a million claims",
        longest_stall(user, lambda: page.open_file(folder / "claims.csv")),
        "ms",
    )
    user.example(1)
    user.page("Data").open_file(FOLDER / "lessons" / "synthetic-claims.csv")
    user.settle()
    page.choose_view("Severity")
    user.type(page.cuts[0], "threshold", "10k")
    user.settle()
    show("Longest stall during 1,000 bootstrap resamples", longest_stall(user, page.use.click), "ms")
    user.type(page.resampling[1], "seed", "2")
    began, reviewer = time.perf_counter(), user.results.reviewer
    until(lambda: reviewer.review.resamples)
    show("The fit's first interval", time.perf_counter() - began, "s", at_most=2)
    while reviewer.pending:
        wait(100)  # asking more often would slow the worker
    show("Its interval from 1,000 resamples", time.perf_counter() - began, "s", at_most=5)
    user.leave()
    for frozen in Path("dist", "tailsum").glob("tailsum.exe" if sys.platform == "win32" else "tailsum"):
        command = [frozen, "--snapshot", folder / "window.png"]
        show(
            "Frozen program: start, first result, picture and exit",
            seconds(lambda c=command: subprocess.run(c, check=True)),
            "s",
            at_most=2,
        )
        size = sum(path.lstat().st_size for path in frozen.parent.rglob("*"))
        show("Frozen folder", size / 1e6, "MB", at_most=260)


if __name__ == "__main__":
    QStandardPaths.setTestModeEnabled(True)
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        main(Path(scratch))
