"""Measures how soon each page of the window shows an answer, how long the window stalls, and how soon Stop works.

python -m tests.benchmarks.window

A stall is a time in which the window handles no events. `User` works the real window as a person would, so this needs a
display. If PyInstaller has built the program into dist/, its start and its size are measured too.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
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
from tests.benchmarks import company
from tests.benchmarks.analyses import write_million_rows
from tests.benchmarks.atoms import studies
from tests.benchmarks.timing import seconds, show
from tests.gui.user import User, until, wait
from tests.helpers import law

PAGES = ("Distribution", "Accuracy", "Compare", "What if", "Reinsurance", "Portfolio", "Ruin")  # those that are timed
HEADLINE_PAGES = ("Distribution", "Portfolio", "Ruin")  # on these, a figure in the window's headline counts too


def longest_stall(user, action, milliseconds=0, clock=time.perf_counter):
    """Return the longest gap, in milliseconds, between the ticks of a 1 ms timer during and after an action.

    The timer runs for the given time after the action, or if none is given until the window has finished its work.
    """
    ticks = [clock()]
    timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(clock()))
    timer.start()
    action()
    if not milliseconds:
        user.settle()
    wait(milliseconds or 50)
    timer.stop()
    return 1e3 * np.diff(ticks).max()


def stop_delay(user, steps):
    """Return the milliseconds that a computation takes to end, if it is stopped after so many steps."""
    user.window.recompute()
    until(lambda: user.results.count > steps)
    start = time.perf_counter()
    user.window.runner.stop()
    while user.window.runner.working:
        time.sleep(0.0005)
    return 1e3 * (time.perf_counter() - start)


def seconds_to_first_figure(user, name):
    """Return the time from an edit of the study to the first new figure on the named page, less the typing pause."""
    page = user.page(name)
    headline_tables = user.window.headline.tables if name in HEADLINE_PAGES else []

    def figures_shown():
        """Return the leading figures in the first row of each table."""
        rows = (row for view in [*headline_tables, *page.findChildren(SheetTable)] for row in view.sheet.rows[:1])
        return {cell.figure if isinstance(cell, Estimate) else cell for row in rows for cell in row[1:3]} - {""}

    before = figures_shown()
    inflation = ("risk", 0, "policy", "inflation")
    user.document.edit(inflation, user.document.draft.at(inflation, 0) + 0.01)
    start = time.perf_counter() + TYPING_PAUSE / 1e3
    until(lambda: figures_shown() - before or user.window.settled)
    return time.perf_counter() - start


def time_first_figures(user):
    """Time the first figure on each page, for each of some hard studies."""
    for title, study in studies().items():
        study["risk"][0]["ruin"] = {"loading": 0.2, "targets": [0.01], "waiting": law("gamma", shape=2, scale=1)}
        user.document.replace(FrozenTable(study))
        delays = {name: seconds_to_first_figure(user, name) for name in PAGES}
        print(f"{title}:", ", ".join(f"{name} {delay:.2f}" for name, delay in delays.items()))
        show("    slowest first look", max(delays.values()), "s", at_most=0.3)


def time_company_edits(user):
    """Time the first new totals of five lines, from the moment of an edit to a retention or to a correlation."""
    table = company.study_of(company.LINES)
    user.open(table)
    for name in ("Portfolio", "Result"):
        user.page(name)

        def figures_shown():
            rows = (row for view in user.window.headline.tables for row in view.sheet.rows)
            return {cell.figure for row in rows for cell in row if isinstance(cell, Estimate)}

        def delay():
            before = figures_shown()
            start = time.perf_counter()
            user.document.replace(FrozenTable(table))
            until(lambda: figures_shown() - before)
            taken = time.perf_counter() - start
            user.settle()
            return taken

        for what, edit in (("retention", company.raise_a_retention), ("correlation", company.raise_a_correlation)):
            delays = [edit(table) or delay() for _ in range(5)]
            show(
                f"{name} page of five lines: new totals after an edit to a {what}", np.median(delays), "s", at_most=0.5
            )


def time_uncertain_edits(user):
    """Time the gross figures of a risk with two uncertain parameters, from the moment of an edit to a law."""
    laws = {"mu": law("normal", mean=0, sd=0.3), "sigma": law("gamma", mean=2, sd=0.2)}
    risk = {
        "frequency": law("poisson", mean=100),
        "severity": law("lognormal", mu=0, sigma=2),
        "policy": {"limit": 1e4},
    }
    user.open({"format": 2, "risk": [risk | {"uncertain": {"severity": laws}}]})
    sd = ("risk", 0, "uncertain", "severity", "mu", "sd")

    def figures_shown():
        rows = (row for view in user.window.headline.tables for row in view.sheet.rows[:1])
        return {cell.figure for row in rows for cell in row[1:2] if isinstance(cell, Estimate)}

    def delays():
        before = figures_shown()
        start = time.perf_counter()
        user.document.edit(sd, user.document.draft.at(sd) + 0.01)
        until(lambda: figures_shown() - before)
        first = time.perf_counter() - start
        user.settle()
        return first, time.perf_counter() - start

    for name in ("Distribution", "Uncertainty"):
        user.page(name)
        first, last = np.median([delays() for _ in range(5)], axis=0)
        show(f"{name} page, two uncertain parameters: new gross figures after an edit", first, "s", at_most=0.5)
        show("    the whole page, with all its digits", last, "s")


def time_long_recursions(user):
    """Measure stalls during Panjer recursions of a million steps, and the delay of Stop at points along one."""
    user.example(1)
    user.document.edit(("method",), {"name": "panjer", "step": 1})
    user.settle()
    set_step = partial(user.document.edit, ("method", "step"))
    stalls = [longest_stall(user, partial(set_step, 0.0055 + k * 1e-5)) for k in range(5)]
    show("Longest stall in five recursions of a million steps", max(stalls), "ms", at_most=50)
    delays = [stop_delay(user, steps) for steps in range(10_000, 900_000, 100_000)]
    show("Longest delay of Stop", max(delays), "ms", at_most=100)


def time_million_claims(user, folder):
    user.example(1)
    page = user.page("Data")
    path = folder / "claims.csv"
    write_million_rows(path)
    stall = longest_stall(user, lambda: page.open_file(path))
    show("Longest stall while reading and fitting a million claims", stall, "ms")


def time_fit_interval(user):
    """Measure stalls while a fit's interval is found in the background, and how soon it appears."""
    user.example(1)
    page = user.page("Data")
    page.open_file(FOLDER / "lessons" / "synthetic-claims.csv")
    user.settle()
    page.choose_view("Severity")
    user.type(page.cuts[0], "threshold", "10k")
    user.settle()
    show("Longest stall while a fit's interval is found", longest_stall(user, page.use.click), "ms")
    user.type(page.draw_settings[1], "seed", "2")  # a new seed starts the draws again
    start = time.perf_counter()
    reviewer = user.results.reviewer
    until(lambda: reviewer.review.gross)
    show("The fit's interval", time.perf_counter() - start, "s", at_most=2)


def time_frozen_program(folder):
    """Time a whole run of the program that PyInstaller built, and measure its size, if it is there."""
    program = Path("dist", "tailsum", "tailsum.exe" if sys.platform == "win32" else "tailsum")
    if not program.exists():
        return
    run = partial(subprocess.run, [program, "--snapshot", folder / "window.png"], check=True)
    show("Frozen program: start, first result, picture and exit", seconds(run), "s", at_most=2)
    size = sum(path.lstat().st_size for path in program.parent.rglob("*"))
    show("Frozen folder", size / 1e6, "MB", at_most=260)


def main(folder):
    """Take all the measurements, with a scratch folder for their files."""
    study_files.ask_to_save = lambda *_: study_files.Button.Discard
    user = User()
    share_the_interpreter(user.window)
    time_first_figures(user)
    time_company_edits(user)
    time_uncertain_edits(user)
    time_long_recursions(user)
    time_million_claims(user, folder)
    time_fit_interval(user)
    user.leave()
    time_frozen_program(folder)


if __name__ == "__main__":
    QStandardPaths.setTestModeEnabled(True)  # so that the user's own files are left alone
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        main(Path(scratch))
