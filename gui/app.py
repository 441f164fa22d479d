"""The entry point of the `tailsum` program, which opens the window or writes a study's PDF report.

It reads the command line and checks that Qt can start. Qt is imported only after that check, since it would fail with
an obscure message where a system library is missing. The rest of the program is imported later still, behind a splash.
The arguments are public, but this module is not.
"""

from __future__ import annotations

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from gui.shell.preflight import reason_qt_cannot_start


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the program with these arguments, or those of the command line, and return its exit status."""
    if sys.stderr is not None and sys.stdout is not None:
        return _run(arguments)
    # A windowed program on Windows has neither stream, so what it would print is kept, and shown if it matters.
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            status = _run(arguments)
            if status == 0:
                return 0
        except SystemExit as stop:  # after --help, or a wrong argument
            status = int(stop.code or 0)
    from gui.shell.no_console import show_output

    show_output(printed.getvalue())
    return status


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tailsum", description="Opens the Tailsum window.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a study, a lesson or a claims file")
    exits = parser.add_mutually_exclusive_group()
    exits.add_argument(
        "--snapshot", type=Path, metavar="OUT.png", help="compute the study, save a picture of the window, and exit"
    )
    exits.add_argument("--report", type=Path, metavar="OUT.pdf", help="write a study's PDF report and exit")
    options = parser.parse_args(arguments)
    if options.report and not options.file:
        parser.error("--report needs the name of a study file, as in: tailsum study.toml --report report.pdf")
    return options


def _run(arguments: Sequence[str] | None) -> int:
    """Do what the arguments ask, and return the exit status. It is 1 if Qt cannot start on this system."""
    options = _parse(arguments)
    if options.report and reason_qt_cannot_start():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"  # it needs no display
    if reason := reason_qt_cannot_start():
        print(f"tailsum: {reason}", file=sys.stderr)
        return 1
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle BLAS threads only spin
    if options.report:
        from gui.shell.batch import run_report

        return run_report(options.file, options.report)
    gc.disable()  # loading makes little garbage, and the window then does the collecting itself
    from gui.shell.splash import show_splash

    splash = show_splash()
    from gui.shell.launch import run_window

    return run_window(options.file, options.snapshot, splash)


if __name__ == "__main__":
    sys.exit(main())
