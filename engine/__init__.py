"""Tailsum's engine, which computes aggregate loss distributions and the analyses that rest on them.

A study is a TOML file of risks and questions about them. Load one, run it, and read its report as plain values:

    report = engine.run(engine.load("study.toml"))
    report.as_dict()

The names in `__all__` are the whole public interface. Every submodule is private and may change.
"""

from engine.analysis import run
from engine.errors import ModelError
from engine.files.study_file import load
from engine.report import Report
from engine.study import Study
from engine.version import __version__

__all__ = ["ModelError", "Report", "Study", "__version__", "load", "run"]
