"""The one list of the window's pages and of the analyses behind them."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.contents import Contents, Risk
from engine.errors import Place

# In the order of the work, each with the folders here that define an ANALYSIS of its part of the study file.
PAGES: dict[str, tuple[str, ...]] = {
    "Data": ("fitting",),
    "Tables": ("tables",),
    "Distribution": (),
    "Reinsurance": ("reinsurance", "options"),
    "Portfolio": ("portfolio",),
    "Ruin": ("ruin",),
    "What if": (),
    "Accuracy": (),
    "Compare": (),
}
FIRST_PAGE = "Distribution"
FORMER_PAGES = {"Layers": "Reinsurance", "Sweep": "What if"}  # lesson files name the pages, so old names must work

_PAGE_OF: dict[Analysis[Any, Any], str] = {
    import_module(f"engine.analyses.{folder}").ANALYSIS: page for page, folders in PAGES.items() for folder in folders
}
OF_RISKS = [analysis for analysis in _PAGE_OF if not analysis.of_study]
OF_STUDY = [analysis for analysis in _PAGE_OF if analysis.of_study]


def main_page(study: Contents, risk: Risk) -> str:
    """The page that a study is about: its first past the claims, which only lead to the model."""
    asked = (page for owner in (study, risk) for analysis, page in _PAGE_OF.items() if analysis in owner.inputs)
    return min(asked, key=lambda page: page == "Data", default=FIRST_PAGE)


def page_of(place: Place) -> str | None:
    """Where this part of a study is edited, unless it is of the model."""
    key = place[2:3] if place[:1] == ("risk",) else place[:1]
    key = ("factor",) if key == ("factors",) else key  # a risk's weights are edited beside the factors
    return next((page for analysis, page in _PAGE_OF.items() if key and key[0] in analysis.keys), None)
