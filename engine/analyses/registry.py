"""The one list of the window's pages and of the analyses behind them."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.contents import Contents, Risk
from engine.errors import Place

# In the order of the work, each with the folder here that defines its ANALYSIS, if it has a part in the study file.
PAGES = {
    "Data": "fitting",
    "Distribution": None,
    "Reinsurance": "reinsurance",
    "Portfolio": "portfolio",
    "Ruin": "ruin",
    "What if": None,
    "Accuracy": None,
    "Compare": None,
}
FIRST_PAGE = "Distribution"
FORMER_PAGES = {"Layers": "Reinsurance", "Sweep": "What if"}  # lesson files name the pages, so old names must work

_BY_PAGE: dict[str, Analysis[Any, Any]] = {
    page: import_module(f"engine.analyses.{folder}").ANALYSIS for page, folder in PAGES.items() if folder
}
OF_RISKS = [analysis for analysis in _BY_PAGE.values() if not analysis.of_study]
OF_STUDY = [analysis for analysis in _BY_PAGE.values() if analysis.of_study]


def main_page(study: Contents, risk: Risk) -> str:
    """The page that a study is about: its first past the claims, which only lead to the model."""
    asked = (page for owner in (study, risk) for page, analysis in _BY_PAGE.items() if analysis in owner.inputs)
    return min(asked, key=lambda page: page == "Data", default=FIRST_PAGE)


def page_of(place: Place) -> str | None:
    """Where this part of a study is edited, unless it is of the model."""
    key = place[2:3] if place[:1] == ("risk",) else place[:1]
    return next((page for page, analysis in _BY_PAGE.items() if key and key[0] in analysis.keys), None)
