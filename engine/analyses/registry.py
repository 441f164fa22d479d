"""The one list of the window's pages and of the analyses behind them."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.contents import Contents, Risk

# In the window's order, each with the folder here that defines its ANALYSIS, if it has a part in the study file.
# Lesson files name the pages, so a name must keep working.
PAGES = {
    "Distribution": None,
    "Accuracy": None,
    "Compare": None,
    "Sweep": None,
    "Layers": "reinsurance",
    "Portfolio": "portfolio",
    "Ruin": "ruin",
    "Data": "fitting",
}
FIRST_PAGE = next(iter(PAGES))

_BY_PAGE: dict[str, Analysis[Any, Any]] = {
    page: import_module(f"engine.analyses.{folder}").ANALYSIS for page, folder in PAGES.items() if folder
}
OF_RISKS = [analysis for analysis in _BY_PAGE.values() if not analysis.of_study]
OF_STUDY = [analysis for analysis in _BY_PAGE.values() if analysis.of_study]


def main_page(study: Contents, risk: Risk) -> str:
    """The page that a study is about."""
    asked = (page for owner in (study, risk) for page, analysis in _BY_PAGE.items() if analysis in owner.inputs)
    return next(asked, FIRST_PAGE)
