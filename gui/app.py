"""The `tailsum` program. Its arguments are public; this module is not."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from gui.shell.preflight import obstacle


def main(arguments: Sequence[str] | None = None) -> int:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # a windowed program on Windows has neither
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    parser = argparse.ArgumentParser(prog="tailsum", description="Opens the Tailsum window.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a study, a lesson or a claims file")
    parser.add_argument(
        "--snapshot", type=Path, metavar="OUT.png", help="compute, save a picture of the window and exit"
    )
    options = parser.parse_args(arguments)
    if reason := obstacle():
        print(f"tailsum: {reason}", file=sys.stderr)
        return 1
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle BLAS threads only spin
    from gui.shell.launch import run_window

    return run_window(options.file, options.snapshot)


if __name__ == "__main__":
    sys.exit(main())
