"""The headline at the top of the window: the main results of the page in view, as data for the window to draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from engine.distributions.summary import DigitsNote, Summary
from engine.views.sheet import Cell, Sheet
from engine.views.summary_sheets import amount_sheet, level_sheet, moment_cells

# The rows of each table that the headline has in view. Any more scroll.
HEADLINE_ROWS = 4
MOMENTS = ("Mean", "Sd", "Skewness", "Excess kurtosis")


@dataclass(frozen=True)
class Answer:
    """What a page's headline shows. A table (`Sheet`) with no rows is left out."""

    main: Sequence[Sheet] = ()  # one or two tables, in large type
    lesser: Sequence[Sheet] = ()  # up to two more, in ordinary type
    facts: Sequence[tuple[str, Cell]] = ()  # single labelled values, such as the mean
    description: str = ""  # how the figures were computed
    warnings: Sequence[str] = ()
    is_quiet: bool = False  # whether an error is left out if every digit that is shown holds


def answer_of(summary: Summary, *lesser: Sheet) -> Answer:
    """Return the headline of one distribution: its VaR and ES, its moments, and its figures at the amounts asked for.

    A `DigitsNote`, which only says how many digits hold, goes with the description and not among the warnings.
    """
    facts = list(zip(MOMENTS, moment_cells(summary), strict=True))
    notes = [text for text in summary.warnings if isinstance(text, DigitsNote)]
    warnings = [text for text in summary.warnings if not isinstance(text, DigitsNote)]
    description = ". ".join([summary.description, *notes])
    return Answer([level_sheet(summary)], [*lesser, amount_sheet(summary)], facts, description, warnings)
