"""Lets a study be saved and opened again while its exposures or its index still lack some years.

Such a study is saved exactly as it was entered. It is not valid, so nothing is computed from it, and the command line
refuses it by naming the missing years. The window needs a valid study behind every draft, so it is given a *stand-in*,
in which the gaps are filled. No figure of a stand-in may be shown.
"""

from __future__ import annotations

from engine.analyses.fitting.choices import EXPOSURES, FORECAST
from engine.analyses.fitting.claims import period_of
from engine.analyses.fitting.yearly import MissingYears
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, place_of
from engine.study import Study


def stand_in(draft: FrozenTable) -> Study | None:
    """Return the draft as a study with its gaps by year filled, or None if it has a fault of another kind."""
    while True:
        try:
            return Study(draft)
        except ModelError as error:
            filled = _with_gap_filled(draft, error)
        if filled == draft:
            return None
        draft = filled


def _with_gap_filled(draft: FrozenTable, error: ModelError) -> FrozenTable:
    """Return the draft with figures for the years that the error names. Any other error leaves it as it is."""
    place = place_of(error)
    if isinstance(error, MissingYears):
        rows = draft.at(place)
        _, last_figure = max(rows)
        return draft.edited(place, [*rows, *([year, last_figure] for year in error.years)])
    if place[2:] == ("claims", FORECAST.name) and EXPOSURES.name not in (claims := draft.at(place[:3])):
        exposures = [[year, claims[FORECAST.name]] for year in period_of(claims)]
        return draft.edited((*place[:3], EXPOSURES.name), exposures or None)
    return draft
