"""The headline at the top of the window: the main results of the page in view, as data for the window to draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.distributions.summary import DigitsNote, Summary
from engine.views.method_account import MethodAccount, accounts_of
from engine.views.sheet import Cell, Sheet
from engine.views.summary_sheets import (
    AMOUNT_HEADINGS,
    LEVEL_DEFINITIONS,
    LEVEL_HEADINGS,
    amount_sheet,
    level_sheet,
    moment_cells,
)

# The rows of each table that the headline has in view. Any more scroll.
HEADLINE_ROWS = 4
MOMENTS = ("Mean", "SD", "Skewness", "Excess kurtosis")


@dataclass(frozen=True)
class Answer:
    """What a page's headline shows. A table (`Sheet`) with no rows is left out."""

    main: Sequence[Sheet] = ()  # one or two tables, in large type
    lesser: Sequence[Sheet] = ()  # up to two more, in ordinary type
    facts: Sequence[tuple[str, Cell]] = ()  # single labelled values, such as the mean
    description: str = ""  # a short remark on what the figures are, which names no method
    warnings: Sequence[str] = ()
    is_quiet: bool = False  # whether an error is left out if every digit that is shown holds
    methods: Sequence[MethodAccount] = ()  # how each distribution on the page was computed


def answer_of(summary: Summary, *lesser: Sheet) -> Answer:
    """Return the headline of one distribution: its VaR and ES, its moments, and its figures at the amounts asked for.

    A `DigitsNote` is left out of the warnings, since the account of the method says how many digits are right.
    """
    facts = list(zip(MOMENTS, moment_cells(summary), strict=True))
    warnings = [text for text in summary.warnings if not isinstance(text, DigitsNote)]
    methods = accounts_of({summary.name: summary})
    levels = replace(level_sheet(summary), definitions=LEVEL_DEFINITIONS)
    return Answer([levels], [*lesser, amount_sheet(summary)], facts, warnings=warnings, methods=methods)


def unfinished_answer(rows: Sequence[Sequence[Cell]], amounts: Sequence[float], description: str = "") -> Answer:
    """Return these rows of level, VaR and ES, with dots in place of the moments and of the figures at some amounts."""
    at_amounts = Sheet("", AMOUNT_HEADINGS, [[amount, "…", "…", "…"] for amount in amounts], precise=True)
    facts = [(name, "…") for name in MOMENTS]
    return Answer([Sheet("", LEVEL_HEADINGS, rows, precise=True)], [at_amounts], facts, description)
