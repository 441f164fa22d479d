"""Whole runs of the two export commands, start and computing included."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from resources import FOLDER
from tests.benchmarks.timing import seconds, show

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for number in ("01", "13", "12"):
            (study,) = (FOLDER / "examples").glob(f"{number}-*.toml")
            commands = {
                "PDF": ["gui.app", study, "--report", Path(scratch, "out.pdf")],
                "workbook": ["engine.cli", "run", study, "--xlsx", Path(scratch, "out.xlsx")],
            }
            for kind, command in commands.items():
                run = partial(subprocess.run, [sys.executable, "-m", *command], check=True, capture_output=True)
                show(f"{study.stem}: {kind}", seconds(run, 3), "s")
