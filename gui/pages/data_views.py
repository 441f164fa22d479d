"""Three views of the Data page, on which a severity is fitted to claims: Threshold, Severity and Interval.

Each is a card of fields beside or above some plots. The fields edit the choices that the study holds with its claims.
`DataPage` keeps them in step with the study, and computes what the plots show. The warnings under all the
views are here too.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from engine.analyses.fitting.charts import SPLICE_MARK, THRESHOLD_MARK, draw_chart
from engine.analyses.fitting.choices import CUTS, DRAW_SETTINGS, SPLICE, THRESHOLD
from engine.analyses.fitting.development_views import SPREAD
from engine.analyses.fitting.review import Review
from engine.analyses.fitting.views import interval_sheet
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import Text, WarningList, card, column, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import EMPTY, SheetView

_NO_FIT = "Choose a fit under Severity and press Use this model. Its intervals then appear here and in the headline."
_DRAG = (
    "Drag the line, or type, to where ξ levels off. Claims under the threshold leave the model; "
    "to keep them as observed, splice there instead."
)
_ABOUT = "Each draw is a set of parameters that the claims leave plausible, and gives its own VaR and ES."


class LazyPlots(Panes):
    """A row of named plots that are made when they are first wanted, since making all at once would stall the window.

    The user can drag the vertical lines whose labels start with one of `draggable`.
    """

    dragged = Signal(str, float)  # a line's label, and the amount at which it was dropped

    def __init__(self, names: Sequence[str], draggable: tuple[str, ...] = ()) -> None:
        super().__init__()
        self._plot_names = names
        self._draggable = draggable
        self._plots: list[Plot] = []

    def rename(self, names: Sequence[str]) -> None:
        """Give the plots other names."""
        if names != self._plot_names:
            self._plot_names = names
            self.offer(list(zip(names, self._plots, strict=False)))

    def plots(self) -> list[Plot]:
        if not self._plots:
            self._plots = [Plot(self._draggable) for _ in self._plot_names]
            self.offer(list(zip(self._plot_names, self._plots, strict=True)))
            for plot in self._plots:
                plot.dragged.connect(self.dragged)
        return self._plots


class DataCautions(QWidget):
    """The warnings about the claims. That of `open_claims` stands first, beside the button `develop`."""

    def __init__(self) -> None:
        super().__init__()
        self.open_claims = WarningList()
        self.others = WarningList()
        self.develop = QPushButton("Develop them…", autoDefault=False)
        self._warnings: Sequence[str] = ()
        self._undeveloped = ""
        self._view = ""
        self.setLayout(column(row((self.open_claims, 1), self.develop), self.others, spacing=0))
        self.develop.hide()

    def list(self, warnings: Sequence[str], undeveloped: str = "") -> None:
        """Show these warnings. `undeveloped` is the one among them that leads to the Development view, if any."""
        self._warnings = warnings
        self._undeveloped = undeveloped
        shown_elsewhere = (undeveloped,) if self._view == "Severity" else (undeveloped, SPREAD)
        self.open_claims.list([localised(undeveloped)] if undeveloped else [])
        self.others.list([localised(text) for text in warnings if text not in shown_elsewhere])
        self.develop.setVisible(bool(undeveloped) and self._view != "Development")

    def follow_view(self, name: str) -> None:
        """Suit the view of this name. The warning on spread is for Severity, and Development says the same itself."""
        self._view = name
        self.list(self._warnings, self._undeveloped)


class ThresholdView(QWidget):
    """Fields for the threshold and the splice point, above plots of how the fitted tail changes with the threshold."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.forms = [Form(document, [choice], aligned=False) for choice in (THRESHOLD, SPLICE)]
        self.panes = LazyPlots(("Tail index", "VaR", "Mean excess"), draggable=(THRESHOLD_MARK, SPLICE_MARK))
        fields = card(row(*((form, 1) for form in self.forms), (Text(_DRAG, "muted"), 4), spacing=14))
        self.setLayout(column(fields, (self.panes, 1), spacing=6))


class SeverityView(QWidget):
    """The table of fitted severities, with any warnings about them, beside plots of the selected fit.

    `forms` edit the amounts at which the claims are cut, such as the threshold.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.forms = [Form(document, [choice], aligned=False) for choice in CUTS]
        self.fits = FitTable("Severity fits")
        self.warnings = Text(role="warning")
        self.panes = LazyPlots(("Tail", "Q-Q"))
        fits = card(row(*self.forms, spacing=14), (self.fits, 1), self.warnings)
        self.setLayout(row((fits, 5), (self.panes, 3), spacing=6))

    def suit_claims(self, in_bands: bool) -> None:
        """Offer a splice only for single claims, or if one is set and must be cleared, and name the plots to suit."""
        self.panes.rename(("Tail", "Bands" if in_bands else "Q-Q"))
        splice = self.forms[CUTS.index(SPLICE)]
        splice.setVisible(not in_bands or splice.in_use)


class IntervalView(QWidget):
    """The intervals of the fit in use, beside a plot of the VaRs of its draws. `forms` set the draws."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.forms = [Form(document, [choice], aligned=False) for choice in DRAW_SETTINGS]
        self.intervals = SheetView("The fit's intervals")
        self._about = Text(_ABOUT, "muted")
        self._panes = LazyPlots(("VaR",))
        left = card(self._about, row(*self.forms, spacing=14), (self.intervals, 1))
        self.setLayout(row((left, 1), (self._panes, 1), spacing=6))

    def show_review(self, review: Review | None, with_plot: bool) -> None:
        """Show the intervals from the review of the risk's fit, or say that its model is not a fit."""
        self._about.say(_ABOUT if review and review.standing.severity else _NO_FIT)
        self.intervals.show_sheet(interval_sheet(review) if review and review.gross else EMPTY)
        self._panes.setVisible(bool(review and review.has_intervals))
        if with_plot:
            (plot,) = self._panes.plots()
            if review and review.gross:
                plot.show_chart(draw_chart(review.gross))
            else:
                plot.blank()
