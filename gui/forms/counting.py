"""The Data page's Frequency view, which fits a distribution to the number of claims in each year.

It shows the fitted families to choose from, the yearly counts, and a form for the exposures: the volume of business in
each year, such as premium, by which the counts are scaled. With exposures, the fit is for a forecast exposure. If that
is not clear from the data, the view asks for it.
"""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.choices import FORECAST
from engine.analyses.fitting.exposures import exposure_words, forecast_question
from engine.analyses.fitting.fitting import Fitting
from engine.analyses.fitting.frequency_fit import bound_warning, passed_over_note
from engine.errors import Place
from gui.forms.by_year import ExposuresField
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.answers import AnswerButtons
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, column, row
from gui.widgets.sheet_table import SheetView

_ASK = "For which exposure should the count be fitted? Type it above, or choose here."
_INSIST = "The model has not been changed. Answer this first, and then try again."


class FrequencyView(QWidget):
    """The Frequency view. The page fills the tables `fits` and `counts`, and calls `sync` after every edit.

    `bound_note` comments on the selected fit. `exposure_note` describes the exposures or asks for the forecast, and
    `answers` then has a button for each likely value.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.fits = FitTable("Frequency fits", most_rows=3)
        self.counts = SheetView("Counts by year")
        self.form = Form(document, (ExposuresField(), FORECAST))
        self.bound_note = Text()
        self.exposure_note = Text()
        self.answers = AnswerButtons()
        self.answers.chosen.connect(self._set_forecast)
        left = column(self.fits, self.bound_note, self.form, self.exposure_note, self.answers, STRETCH, spacing=5)
        self.setLayout(row((left, 5), (self.counts, 2), spacing=24))

    def sync(self, place: Place) -> None:
        """Show the exposures of the claims to which these keys lead in the study, and any question about them."""
        self.form.sync(place)
        self.form.offer(FORECAST.name, self.form.in_use)
        claims = None if self._document.error else ANALYSIS.input_of(self._document.risk)
        question = forecast_question(claims) if claims else None
        self.answers.offer(question.answers if question else {})
        if question:
            self.exposure_note.say(_ASK, "warning")
        else:  # with exposures, the page's summary describes them
            self.exposure_note.say(exposure_words(claims) if claims and not claims.exposures else "", "muted")

    def explain(self, fitting: Fitting | None) -> None:
        """Warn if the selected fit caps the number of claims, or else say why a higher-ranked fit is not selected."""
        if warning := bound_warning(self.fits.chosen):
            self.bound_note.say(localised(warning), "warning")
        elif fitting:
            self.bound_note.say(localised(passed_over_note(fitting.frequencies, self.fits.chosen)), "muted")

    def insist(self) -> None:
        """Say that nothing can be done until the question about the forecast is answered."""
        self.exposure_note.say(f"{_INSIST} {_ASK}", "error")
        self.form.fields[FORECAST.name].setFocus()

    def forget(self) -> None:
        """Clear the fits and the note about them."""
        self.fits.forget()
        self.bound_note.say("")

    def _set_forecast(self, exposure: float) -> None:
        self._document.edit((*self.form.place, FORECAST.name), exposure)
