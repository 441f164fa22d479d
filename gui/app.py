"""The `tailsum` program. Its arguments are public; this module is not."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from gui.shell.preflight import obstacle


def main(arguments: Sequence[str] | None = None) -> int:
    if sys.stderr is not None and sys.stdout is not None:
        return _run(arguments)
    # A windowed program on Windows has neither, so what it would print is kept, and shown if it matters.
    with redirect_stdout(said := io.StringIO()), redirect_stderr(said):
        try:
            if not (status := _run(arguments)):
                return 0
        except SystemExit as stop:  # after --help, or a wrong argument
            status = int(stop.code or 0)
    from gui.shell.unheard import deliver

    deliver(said.getvalue())
    return status


def _run(arguments: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(prog="tailsum", description="Opens the Tailsum window.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a study, a lesson or a claims file")
    exits = parser.add_mutually_exclusive_group()
    exits.add_argument(
        "--snapshot", type=Path, metavar="OUT.png", help="compute, save a picture of the window and exit"
    )
    exits.add_argument("--report", type=Path, metavar="OUT.pdf", help="write a study's PDF report and exit")
    options = parser.parse_args(arguments)
    if options.report and not options.file:
        parser.error("--report needs a study FILE")
    if options.report and obstacle():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"  # it needs no display
    if reason := obstacle():
        print(f"tailsum: {reason}", file=sys.stderr)
        return 1
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle BLAS threads only spin
    if options.report:
        from gui.shell.batch import run_report

        return run_report(options.file, options.report)
    from gui.shell.launch import run_window

    return run_window(options.file, options.snapshot)


if __name__ == "__main__":
    sys.exit(main())
