"""What the top of the window says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from engine.distributions.summary import Settled, Summary
from engine.views.sheet import Cell, Sheet
from engine.views.summary_sheets import amount_sheet, level_sheet, moment_cells

HEADLINE_ROWS = 4  # of each sheet in view; more scroll
MOMENTS = ("Mean", "Sd", "Skewness", "Excess kurtosis")


@dataclass(frozen=True)
class Answer:
    """One or two `main` sheets in large type, and up to two `lesser` ones. Any without rows is not shown."""

    main: Sequence[Sheet] = ()
    lesser: Sequence[Sheet] = ()
    facts: Sequence[tuple[str, Cell]] = ()
    description: str = ""
    warnings: Sequence[str] = ()


def answer_of(summary: Summary, *lesser: Sheet) -> Answer:
    facts = list(zip(MOMENTS, moment_cells(summary), strict=True))
    description = ". ".join([summary.description, *(text for text in summary.warnings if isinstance(text, Settled))])
    warnings = [text for text in summary.warnings if not isinstance(text, Settled)]
    return Answer([level_sheet(summary)], [*lesser, amount_sheet(summary)], facts, description, warnings)
