"""Lists the fits on the Data page, and decides which severity and which frequency are selected.

The page has the engine fit every family of distributions to the claims, and hands the result, a `Fitting`, to
`FitSelection`. That fills the two tables of fits, and has a worker find the VaR that each severity would imply together
with the selected frequency. The risk's *review* says whether its model is already one of the fits.
"""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject, Signal

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.adopting import policy_for, risk_frequency
from engine.analyses.fitting.fitting import Fitting, implied_vars
from engine.analyses.fitting.rivals import fit_cautions
from engine.core.figure import Figure
from engine.model.annual import annual_key
from gui.pages.page import Page
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.parts import Text

_WITH_SMALL_CLAIMS = (
    "Each VaR in the table includes this risk's small claims as well as the claims in the file. If the file has all "
    'the claims, set Small claims to None under "Premium and small claims" in the model panel.'
)


class FitSelection(QObject):
    """The fits of the chosen risk's claims, and the selection in the tables of severities and of frequencies.

    `fitting` is None while there is none for the claims as they now are. `changed` says that the fits or the selection
    have changed. Cautions about the selected severity are shown in the label `warnings`.
    """

    changed = Signal()

    def __init__(self, page: Page, severities: FitTable, frequencies: FitTable, warnings: Text) -> None:
        super().__init__(page)
        self._document = page.document
        self._reviewer = page.results.reviewer
        self._severities = severities
        self._frequencies = frequencies
        self._warnings = warnings
        self.fitting: Fitting | None = None
        self._implied_vars: list[Figure] | None = None  # under each severity of that fitting, once they are known
        self._splice_point: float | None = None  # that of the last fits, to tell when a new one is typed
        self._task = page.task("Fitting", self._show_implied_vars)
        severities.picked.connect(self._announce)
        frequencies.picked.connect(self._find_implied_vars)

    @property
    def usable(self) -> bool:
        """Whether a severity is selected, and the selected fits both succeeded, so that they can become the model."""
        severity = self._severities.chosen
        frequency = self._frequencies.chosen
        return bool(self.fitting and severity and severity.parameters and (not frequency or frequency.parameters))

    def forget(self) -> None:
        """Forget the choice of severity, because another risk is on show."""
        self._severities.forget()
        self._splice_point = None

    def show_fits(self, fitting: Fitting) -> None:
        """List new fits. If the user has just typed a splice point, select the spliced severity."""
        splice_point = fitting.claims.tail_threshold
        is_new_splice = splice_point not in (None, self._splice_point)
        if is_new_splice and (self._severities.chosen or not self._model_is_fitted(fitting)):
            self._severities.wanted = "splice"
        self.fitting = fitting
        self._splice_point = splice_point
        self._implied_vars = None
        severity, frequency = self._families_to_select(fitting)
        self._severities.show_fits(fitting.severities, severity, [])
        self._frequencies.show_fits(fitting.frequencies, frequency)
        self._find_implied_vars()

    def follow_review(self) -> None:
        """If the review finds the model to be a fit only after the fits were listed, select that fit."""
        fitting = self.fitting
        if fitting is None or not self._model_is_fitted(fitting):
            return
        if self._families_to_select(fitting) != (self._severities.family, self._frequencies.family):
            self.show_fits(fitting)

    def _model_is_fitted(self, fitting: Fitting) -> bool:
        review = self._reviewer.review
        return fitting.claims.fitted is not None or bool(review and review.standing.severity)

    def _families_to_select(self, fitting: Fitting) -> tuple[str, str]:
        """Return the severity and the count that the user picked, or else those of a fitted model, or else the best."""
        severities = [self._severities.wanted]
        frequencies = [self._frequencies.wanted]
        if self._model_is_fitted(fitting):
            risk = self._document.risk.table
            severities.append(risk.at(("severity", "family"), ""))
            frequencies.append(risk.at(("frequency", "family"), ""))
        return fitting.families(severities, frequencies)

    def _find_implied_vars(self) -> None:
        """Have a worker find each severity's VaR, with the selected frequency or else the risk's own."""
        claims = None if self._document.error else ANALYSIS.input_of(self._document.risk)
        if self.fitting and claims:
            risk = self._document.risk.table
            count = self._frequencies.chosen or risk_frequency(risk)
            level = self._document.question.level
            annual = self._document.risk.annual
            self._task.start(partial(implied_vars, self.fitting, count, policy_for(claims, risk), level, annual))
            self._announce()

    def _show_implied_vars(self, implied: list[Figure]) -> None:
        if self.fitting:
            level = self._document.question.level
            self._severities.show_fits(self.fitting.severities, self._severities.family, implied, level)
            self._implied_vars = implied
            self._show_warnings()

    def _announce(self) -> None:
        self._show_warnings()
        self.changed.emit()

    def _show_warnings(self) -> None:
        if self.fitting and self._implied_vars is not None:
            level = self._document.question.level
            warnings = fit_cautions(self.fitting, self._implied_vars, level, self._severities.chosen, is_brief=True)
            if annual_key(self._document.risk.table):
                warnings.insert(0, _WITH_SMALL_CLAIMS)
            self._warnings.say(localised(" ".join(warnings)))
            self._warnings.setEnabled(True)
