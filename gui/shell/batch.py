"""Writes a study's PDF report for `tailsum FILE --report OUT.pdf`, without opening the window.

Qt is still started, since it draws the report's plots and pages.
"""

from __future__ import annotations

import sys
from pathlib import Path

from engine.analyses.calculator import Calculator
from engine.errors import ModelError, within
from engine.files.disk import write_atomically
from engine.files.exports.paper import paper_of
from engine.files.study_file import load
from engine.study import contents
from gui.output import printing
from gui.shell.splash import application
from gui.widgets import theme


def run_report(file: Path, report: Path) -> int:
    """Compute the study in `file` and write its report. Return the exit status: 0, or 2 after printing an error."""
    application()
    theme.apply("Light")
    try:
        if report.resolve() == file.resolve():
            raise ModelError("the report would overwrite the study file; choose another name")
        study = contents(load(file))
        with within(source=str(file)):
            paper = paper_of(Calculator(study)).plotted()
        write_atomically(report, printing.pdf(paper, list(printing.pictures(paper))))
    except ModelError as error:
        print(f"tailsum: {error}", file=sys.stderr)
        return 2
    return 0
