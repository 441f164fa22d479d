"""The Data page's table of distributions fitted to the claims, from which the user picks one.

Each fit is of one family, such as lognormal. Those that failed, or whose likelihood has no clear peak, are folded away
under a button.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.fit import Fit, worth_showing
from engine.analyses.fitting.views import fit_sheet
from engine.core.figure import Figure
from engine.views.wording import counted
from gui.widgets.parts import Disclosure, column
from gui.widgets.sheet_table import SheetView


class FitTable(QWidget):
    """A `table` of fits, above the button `others` that unfolds the poor ones.

    `family` is the name of the selected fit's family. `wanted` is the one that the user last picked, which the page
    selects again after a refit.
    """

    picked = Signal()  # the user selected a fit

    def __init__(self, name: str, most_rows: int = 0) -> None:
        super().__init__()
        view = SheetView(name, most_rows, titled=False, whole_rows=True)
        self.table = view.table
        self.others = Disclosure("")
        self.family = ""
        self.wanted = ""
        self._fits: Sequence[Fit] = ()
        self._listed: list[int] = []  # the index among the fits of each row of the table
        self._implied: Sequence[Figure] | None = None
        self._level = 0.0
        self._filling = False  # true while the program, and not the user, changes the selection
        self.setLayout(column((view, 1), self.others, spacing=0))
        self.others.hide()
        self.others.toggled.connect(lambda: self._fill(self.table.stale))
        self.table.selectionModel().currentRowChanged.connect(self._pick)

    @property
    def chosen(self) -> Fit | None:
        """The selected fit, if there is one."""
        return next((fit for fit in self._fits if fit.family == self.family), None)

    def show_fits(
        self, fits: Sequence[Fit], family: str, implied: Sequence[Figure] | None = None, level: float = 0.0
    ) -> None:
        """Show these fits and select that of `family`. `implied` has the VaR at `level` that each fit would give."""
        self._fits = fits
        self.family = family
        self._implied = implied
        self._level = level
        self._fill()

    def forget(self) -> None:
        """Empty the table, and forget the user's pick."""
        self.wanted = ""
        self.show_fits((), "")

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Scroll the selected fit back into view, once the table has taken its new size."""
        QTimer.singleShot(0, self, lambda: self.table.scrollTo(self.table.currentIndex()))

    def _fill(self, stale: bool = False) -> None:
        """List the good fits and the selected one, and the others too if they are unfolded. Poor fits are grey."""
        good = worth_showing(self._fits)
        folded = {index for index, fit in enumerate(self._fits) if fit not in good and fit.family != self.family}
        self._listed = [index for index in range(len(self._fits)) if self.others.isChecked() or index not in folded]
        fits = [self._fits[index] for index in self._listed]
        implied = self._implied and [self._implied[index] for index in self._listed]
        self.others.setText(f"{counted(len(folded), 'more distribution')} that could not be fitted reliably")
        self.others.setVisible(bool(folded))
        self.others.updateGeometry()
        self._filling = True
        muted = {row for row, fit in enumerate(fits) if fit not in good}
        self.table.show_sheet(fit_sheet("", fits, implied, self._level, is_brief=True), muted, stale)
        if self.chosen:
            self.table.selectRow(fits.index(self.chosen))
        self._filling = False

    def _pick(self, current: QModelIndex) -> None:
        if not self._filling and current.isValid():
            self.family = self._fits[self._listed[current.row()]].family
            self.wanted = self.family
            self.picked.emit()
