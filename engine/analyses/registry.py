"""The one list of the window's pages and of the analyses behind them.

Adding a line to `PAGES` is all that it takes to make a new analysis known to the study file, the JSON and the window.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.contents import Contents, Risk
from engine.core.frozen import FrozenTable
from engine.errors import Place

# The pages in the order of an actuary's work. Each has the modules of this package whose `ANALYSIS` reads the part of
# the study file that the page edits.
PAGES: dict[str, tuple[str, ...]] = {
    "Data": ("fitting",),
    "Tables": ("tables",),
    "Distribution": ("settlement", "briefing"),
    "Uncertainty": ("uncertainty", "uncertainty.study"),
    "Reinsurance": ("reinsurance", "options", "funding"),
    "Portfolio": ("portfolio",),
    "Result": ("result", "result.study"),
    "Ruin": ("ruin",),
    "Stresses": ("stresses",),
    "What if": ("what_if.analysis",),
    "Accuracy": (),
    "Compare": (),
}
# The page that is shown for a study that asks for no analysis.
FIRST_PAGE = "Distribution"
# The page that a study with premiums is about.
RESULT_PAGE = "Result"
# The page on which parameters are made uncertain.
UNCERTAINTY_PAGE = "Uncertainty"
# Earlier names of pages, with their present ones. Lesson files name the pages, so old names must work.
FORMER_PAGES = {"Layers": "Reinsurance", "Sweep": "What if"}

_PAGE_OF: dict[Analysis[Any, Any], str] = {
    import_module(f"engine.analyses.{folder}").ANALYSIS: page for page, folders in PAGES.items() for folder in folders
}
# The analyses that are asked for in a risk's table, and those that are asked for at the top of the study.
OF_RISKS = [analysis for analysis in _PAGE_OF if not analysis.of_study]
OF_STUDY = [analysis for analysis in _PAGE_OF if analysis.of_study]


def main_page(study: Contents, risk: Risk) -> str:
    """Return the page that a study is about: that of the first analysis that it, or else this risk, asks for.

    The page of claims data comes last, since claims only lead to the model. A study with premiums is about its result.
    """
    if study.has_premium:
        return RESULT_PAGE
    main = {analysis: page for analysis, page in _PAGE_OF.items() if not analysis.changes_no_figure}
    pages = (page for owner in (study, risk) for analysis, page in main.items() if analysis in owner.inputs)
    return min((page for page in pages if page != FIRST_PAGE), key=lambda page: page == "Data", default=FIRST_PAGE)


def with_names_followed(study: FrozenTable, earlier: FrozenTable) -> FrozenTable:
    """Return a valid study after an edit, with all that names a layer, an option or a factor in step with that."""
    for analysis in OF_STUDY:
        study = analysis.follow_names(study, earlier)
    return study


def page_of(place: Place) -> str | None:
    """Return the page that edits the value at a path of keys such as ("risk", 0, "ruin").

    Return None if no analysis owns the value, as with a risk's frequency and severity.
    """
    keys = place[2:] if place[:1] == ("risk",) else place
    if not keys:
        return None
    key = "factor" if keys[0] == "factors" else keys[0]  # a risk's weights are edited beside the factors
    return next((page for analysis, page in _PAGE_OF.items() if key in analysis.keys), None)
