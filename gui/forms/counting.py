"""The Data page's Frequency view, which fits a distribution to the number of claims in each year.

It shows the fitted families to choose from, and the yearly counts with any exposures, which are typed under By year.
"""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.fitting import Fitting
from engine.analyses.fitting.frequency_fit import bound_warning, passed_over_note
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, column, row
from gui.widgets.sheet_table import SheetView

_GROWTH = "If the business has grown or shrunk, give each year's premium or exposure under By year."
_NO_DATES = "The claims have no dates, so there are no yearly counts to fit. Type the frequency in the model."


class FrequencyView(QWidget):
    """The Frequency view. The page fills the tables `fits` and `counts`.

    `bound_note` comments on the selected fit, and `exposure_note` says so if no exposures are given.
    """

    def __init__(self) -> None:
        super().__init__()
        self.fits = FitTable("Frequency fits", most_rows=3)
        self.counts = SheetView("Counts by year")
        self.bound_note = Text()
        self.exposure_note = Text(role="muted")
        left = column(self.fits, self.bound_note, self.exposure_note, STRETCH, spacing=5)
        self.setLayout(row((left, 4), (self.counts, 3), spacing=24))

    def explain(self, fitting: Fitting | None) -> None:
        """Warn if the selected fit caps the number of claims, or else say why a higher-ranked fit is not selected."""
        if warning := bound_warning(self.fits.chosen):
            self.bound_note.say(localised(warning), "warning")
        elif fitting:
            self.bound_note.say(localised(passed_over_note(fitting.frequencies, self.fits.chosen)), "muted")
        if fitting:
            for table in (self.fits, self.counts):
                table.setVisible(bool(fitting.claims.period))
        if fitting and not fitting.claims.period:
            self.exposure_note.say(_NO_DATES)
        elif fitting:  # with exposures, the page's summary describes them
            self.exposure_note.say("" if fitting.claims.exposures else f"{exposure_words(fitting.claims)} {_GROWTH}")

    def forget(self) -> None:
        """Clear the fits and the notes about them."""
        self.fits.forget()
        self.bound_note.say("")
        self.exposure_note.say("")
