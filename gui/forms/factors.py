"""The Portfolio page's grid of shared factors, with its buttons.

A factor is a random multiplier, such as the weather, on the claim counts or amounts of several risks, which makes those
risks depend on each other. Each button first emits the document's `entry_wanted` signal, so that any half-typed cell is
entered, and then replaces the draft (the study as typed so far) by one that the engine has edited.
"""

from __future__ import annotations

from engine.analyses.portfolio.factor_rows import (
    FactorRows,
    non_poisson_risks,
    with_new_factor,
    with_poisson_counts,
    without_factors,
)
from gui.forms.grid import EditGrid
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.parts import button, holder, row

_CONVERTED = (
    "{} now Poisson, with the same mean as before. Any variance that you had entered is gone, and Undo restores it."
)


class FactorEditor:
    """A `grid` of factors and a row of `buttons`, which the owner places.

    The `convert` button is offered while some risks are left out of the factors on counts, and makes their counts
    Poisson so that they can take part.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        self._document = document
        self.grid = EditGrid(document, runner, "Factors")
        self.convert = button(
            "Make all counts Poisson",
            self._convert,
            tip="Gives every risk a Poisson claim count with the same mean, and discards any variance entered.",
        )
        add = button("Add factor", self._add)
        remove = button("Remove factor", self._remove)
        self.buttons = holder(row(add, remove, self.convert, spacing=6))
        self.grid.removing.connect(self._remove)

    def sync(self) -> None:
        """Show the draft's factors."""
        self.grid.show_rows(FactorRows(self._document.draft))
        self.convert.setVisible(bool(non_poisson_risks(self._document.draft)))
        self.convert.setEnabled(self._document.error is None)

    def _add(self) -> None:
        self._document.entry_wanted.emit()
        self._document.replace(with_new_factor(self._document.draft))
        self.grid.choose(self.grid.count - 1, 0)
        self.grid.setFocus()

    def _remove(self) -> None:
        self._document.entry_wanted.emit()
        self._document.replace(without_factors(self._document.draft, self.grid.highlighted))

    def _convert(self) -> None:
        self._document.entry_wanted.emit()
        if self._document.error is None:
            count = len(non_poisson_risks(self._document.draft))
            self._document.replace(with_poisson_counts(self._document.draft))
            self.grid.note.say(
                _CONVERTED.format(f"{count} frequencies are" if count > 1 else "One frequency is"), "warning"
            )
