"""The grid of shared factors, with its buttons."""

from __future__ import annotations

from engine.analyses.portfolio.factor_rows import (
    FactorRows,
    left_out,
    with_new_factor,
    with_poisson_counts,
    without_factors,
)
from gui.forms.grid import EditGrid
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.parts import button, holder, row

_CONVERTED = "{} now Poisson with the same mean. Any extra variance now comes from the factors alone."


class FactorEditor:
    """Its owner places the `grid` and the `buttons`."""

    def __init__(self, document: Document, runner: Runner, most_rows: int) -> None:
        self._document, self.grid = document, EditGrid(document, runner, "Factors", most_rows)
        self.convert = button(
            "Make all counts Poisson", self._convert, tip="Each keeps its mean and loses its own variance."
        )
        self.buttons = holder(
            row(button("Add factor", self._add), button("Remove factor", self._remove), self.convert, spacing=6)
        )
        self.grid.removing.connect(self._remove)

    def sync(self) -> None:
        self.grid.show_rows(FactorRows(self._document.draft))
        self.convert.setVisible(bool(left_out(self._document.draft)))
        self.convert.setEnabled(self._document.error is None)

    def _add(self) -> None:
        self._document.settling.emit()
        self._document.replace(with_new_factor(self._document.draft))
        self.grid.choose(self.grid.count - 1, 0)
        self.grid.setFocus()

    def _remove(self) -> None:
        self._document.settling.emit()
        self._document.replace(without_factors(self._document.draft, self.grid.highlighted))

    def _convert(self) -> None:
        self._document.settling.emit()
        if self._document.error is None:
            count = len(left_out(self._document.draft))
            self._document.replace(with_poisson_counts(self._document.draft))
            self.grid.note.say(_CONVERTED.format(f"{count} counts are" if count > 1 else "One count is"), "warning")
