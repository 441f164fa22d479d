"""Fits to choose from, with those that failed folded away."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.fit import Fit, worth_showing
from engine.analyses.fitting.views import fit_sheet
from engine.core.figure import Figure
from gui.widgets.parts import Disclosure, column
from gui.widgets.sheet_table import SheetView


class FitTable(QWidget):
    """`family` is selected, and `wanted` is the user's own last choice, which outlasts a refit."""

    picked = Signal()

    def __init__(self, name: str, most_rows: int = 0) -> None:
        super().__init__()
        self._view, self.others = SheetView(name, most_rows, titled=False, whole_rows=True), Disclosure("")
        self.table, self.family, self.wanted = self._view.table, "", ""
        self._fits: Sequence[Fit] = ()
        self._rows: list[int] = []
        self._implied: Sequence[Figure] | None = None
        self._level, self._filling = 0.0, False
        self.setLayout(column((self._view, 1), self.others, spacing=0))
        self.others.hide()
        self.others.toggled.connect(lambda: self._fill(self.table.stale))
        self.table.selectionModel().currentRowChanged.connect(self._pick)

    @property
    def chosen(self) -> Fit | None:
        return next((fit for fit in self._fits if fit.family == self.family), None)

    def show_fits(
        self, fits: Sequence[Fit], family: str, implied: Sequence[Figure] | None = None, level: float = 0.0
    ) -> None:
        """`implied` is as `fit_sheet` takes it."""
        self._fits, self.family, self._implied, self._level = fits, family, implied, level
        self._fill()

    def forget(self) -> None:
        self.wanted = ""
        self.show_fits((), "")

    def _fill(self, stale: bool = False) -> None:
        good = worth_showing(self._fits)
        folded = {k for k, fit in enumerate(self._fits) if fit not in good and fit.family != self.family}
        self._rows = [k for k in range(len(self._fits)) if self.others.isChecked() or k not in folded]
        fits, implied = [self._fits[k] for k in self._rows], self._implied and [self._implied[k] for k in self._rows]
        self.others.setText(f"{len(folded)} that failed or found no clear peak")
        self.others.setVisible(bool(folded))
        self.others.updateGeometry()
        self._filling = True
        muted = {row for row, fit in enumerate(fits) if fit not in good}
        self.table.show_sheet(fit_sheet("", fits, implied, self._level), muted, stale)
        if self.chosen:
            self.table.selectRow(fits.index(self.chosen))
        self._filling = False

    def resizeEvent(self, event: QResizeEvent) -> None:
        QTimer.singleShot(0, self, lambda: self.table.scrollTo(self.table.currentIndex()))

    def _pick(self, current: QModelIndex) -> None:
        if not self._filling and current.isValid():
            self.family = self.wanted = self._fits[self._rows[current.row()]].family
            self.picked.emit()
