"""Rounds the figures of the report's first page, and keeps each one with its numerical error for the appendix."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import replace

from engine.core.figure import Figure
from engine.views.first_page import clipped
from engine.views.plain import place_of_millions, plain_text
from engine.views.sheet import Cell, Estimate, Sheet, cell_text
from engine.views.spelled import SpelledNumber
from engine.views.wording import lowered

_MOST_ROWS = 6  # of a table on the first page, such as the base case and five stresses


class Ledger:
    """The figures that the first page has shown so far. `units` is the study's name for its money."""

    def __init__(self, units: str, figures: Iterable[tuple[str, SpelledNumber]] = ()) -> None:
        self._units = clipped(units)
        self.figures = list(figures)  # each after its label
        self._place = 0.0  # to which an amount below a million is written in millions, or 0 if it is written out

    def among(self, *amounts: Figure) -> Ledger:
        """Return a ledger for one sentence or table, which writes these amounts in one unit and adds to this one."""
        ledger = copy.copy(self)
        ledger._place = place_of_millions(amounts)
        return ledger

    def amount(self, label: str, figure: Figure) -> SpelledNumber:
        """Return an amount of money as the page shows it. The `label` names it in the appendix."""
        return self._rounded(label, Estimate(figure))

    def money(self, label: str, figure: Figure) -> str:
        """Return an amount with the study's units, for the opening sentence."""
        amount = self.amount(label, figure)
        return (
            f"{amount} {self._units}" if self._units and amount[-1] != ")" and math.isfinite(figure.value) else amount
        )

    def chance(self, label: str, figure: Figure) -> SpelledNumber:
        """Return a chance or a share as the page shows it."""
        return self._rounded(label, Estimate(figure, kind="chance"))

    def table(self, sheet: Sheet, chapter: str) -> Sheet:
        """Return a table's first rows with their figures rounded. A note names the `chapter` that has any others."""
        cells = (cell for row in sheet.rows[:_MOST_ROWS] for cell in row if isinstance(cell, Estimate))
        ledger = self.among(*(cell.figure for cell in cells if cell.kind == "money"))

        def rounded(row_name: str, heading: str, cell: Cell) -> Cell:
            if isinstance(cell, Estimate):
                return ledger._rounded(f"{row_name}: {heading if heading[:3] == 'VaR' else lowered(heading)}", cell)
            return clipped(cell) if type(cell) is str else cell

        rows = [
            [rounded(cell_text(row[0]), heading, cell) for heading, cell in zip(sheet.headings, row, strict=True)]
            for row in sheet.rows[:_MOST_ROWS]
        ]
        notes = list(sheet.notes)
        if len(sheet.rows) > _MOST_ROWS:
            notes.append(
                f'These are the first {_MOST_ROWS} of {len(sheet.rows):,} rows. The chapter "{chapter}" has them all.'
            )
        return replace(sheet, title="", rows=rows, notes=notes, definitions=())

    def sheet(self) -> Sheet:
        """Return the appendix's table of every figure, as it was shown and as it was computed."""
        distinct = {(label, shown, shown.number): shown for label, shown in self.figures}
        rows: list[list[Cell]] = [[label, shown, cell] for (label, _, cell), shown in distinct.items()]
        headings = ["Figure", "As on the first page", "As computed, with its numerical error"]
        return Sheet("Numerical errors of the first page's figures", headings, rows, precise=True)

    def _rounded(self, label: str, cell: Estimate) -> SpelledNumber:
        cell = Estimate(cell.figure, kind=cell.kind, useful_digits=cell.useful_digits)
        shown = SpelledNumber(plain_text(cell, self._place), cell)
        if math.isfinite(cell.figure.value):
            self.figures.append((label, shown))
        return shown
