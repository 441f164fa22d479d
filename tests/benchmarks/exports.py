"""Times the commands that export a PDF report and an Excel workbook, on three of the example studies.

python -m tests.benchmarks.exports

Each command runs in a new process, so its time includes starting Python and computing the figures.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from resources import FOLDER
from tests.benchmarks.timing import seconds, show

EXAMPLES = ("01", "13", "12")  # the numbers with which their files' names begin

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for number in EXAMPLES:
            (study,) = (FOLDER / "examples").glob(f"{number}-*.toml")
            commands = {
                "PDF": ["gui.app", study, "--report", Path(scratch, "out.pdf")],
                "workbook": ["engine.cli", "run", study, "--xlsx", Path(scratch, "out.xlsx")],
            }
            for kind, command in commands.items():
                run = partial(subprocess.run, [sys.executable, "-m", *command], check=True, capture_output=True)
                show(f"{study.stem}: {kind}", seconds(run, 3), "s")
