"""The Data page's Frequency fits view, which fits a distribution to the number of claims in each year.

It shows the fitted families to choose from, and the yearly counts with any exposures, which another view edits.
"""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.fitting import Fitting
from engine.analyses.fitting.frequency_fit import bound_warning, passed_over_note
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, card, row
from gui.widgets.sheet_table import SheetView

_GROWTH = "If the business has grown or shrunk, enter each year's premium or exposure under Index and exposure."
_NO_DATES = (
    "To fit a frequency, open a claims file that has a column of dates or years. Otherwise enter the frequency in the "
    "model panel: its mean is the number of claims used, divided by the number of years that they cover."
)


class FrequencyView(QWidget):
    """The Frequency fits view. The page fills the tables `fits` and `counts`.

    `bound_note` comments on the selected fit, and `exposure_note` says for which exposure the count is fitted.
    """

    def __init__(self) -> None:
        super().__init__()
        self.fits = FitTable("Frequency fits", most_rows=3)
        self.counts = SheetView("Counts by year")
        self.bound_note = Text()
        self.exposure_note = Text(role="muted")
        self._counts_card = card(self.counts)
        left = card(self.fits, self.bound_note, self.exposure_note, STRETCH)
        self.setLayout(row((left, 4), (self._counts_card, 3), spacing=6))

    def explain(self, fitting: Fitting | None) -> None:
        """Warn if the selected fit caps the number of claims, or else say why a higher-ranked fit is not selected."""
        if warning := bound_warning(self.fits.chosen):
            self.bound_note.say(localised(warning), "warning")
        elif fitting:
            self.bound_note.say(localised(passed_over_note(fitting.frequencies, self.fits.chosen)), "muted")
        if fitting:
            for table in (self.fits, self._counts_card):
                table.setVisible(bool(fitting.claims.period))
        if fitting and not fitting.claims.period:
            self.exposure_note.say(_NO_DATES)
        elif fitting:
            words = localised(exposure_words(fitting.claims))
            self.exposure_note.say(words if fitting.claims.exposures else f"{words} {_GROWTH}")

    def forget(self) -> None:
        """Clear the fits and the notes about them."""
        self.fits.forget()
        self.bound_note.say("")
        self.exposure_note.say("")
