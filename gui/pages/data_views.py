"""Four views of the Data page: Triangles, Threshold, Severity fits and Interval.

Their fields edit the choices that the study holds with its claims. `DataPage` keeps them in step with the study, and
computes what the tables and the plots show.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.analyses.fitting.charts import DRAGGABLE_MARKS, draw_chart
from engine.analyses.fitting.choices import CUTS, DRAW_SETTINGS, SPLICE, THRESHOLD
from engine.analyses.fitting.review import Review
from engine.analyses.fitting.views import interval_sheet
from engine.editing.age_figures import DevelopmentFigures
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, TabBar, Text, card, column, holder, letters, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import EMPTY, SheetView

_NO_FIT = (
    "The model is not a fit of the claims yet. Select one under Severity fits and press Use this model. The 95% "
    "intervals of its VaR and ES then appear here."
)
_DRAG = (
    "Type a threshold, or drag the dashed line, where the tail index levels off. Smaller claims are then left out of "
    "the model. To keep them as observed, enter that amount under Splice at instead."
)
_ABOUT = (
    "The claims do not fix the parameters exactly. Tailsum draws many plausible sets of parameters, and computes VaR "
    "and ES for each set."
)
_LEAST_PLOT_WIDTH = 46  # letters, or about 380 pixels, below which an axis of amounts has too few labels
_LEAST_PLOT_SHAPE = 1.1  # a plot's width over its height. A thinner plot goes under a tab.


def row_of_cards(*parts: tuple[QWidget, int]) -> QWidget:
    """Return these widgets side by side, each on a card that has the given share of the width."""
    return holder(row(*((card(widget), share) for widget, share in parts), spacing=6))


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

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Let plots stand side by side only if each is then wider than it is tall."""
        self.plot_width = max(_LEAST_PLOT_WIDTH, round(_LEAST_PLOT_SHAPE * self.height() / letters(self, 1)))
        super().resizeEvent(event)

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


class TrianglesView(QWidget):
    """The triangles of a listing of valuations: that of the `amounts` or that of the `counts`, as `tabs` chooses."""

    def __init__(self) -> None:
        super().__init__()
        self.amounts = SheetView("Triangle of amounts", titled=False)
        self.counts = SheetView("Triangle of counts", titled=False)
        self.tabs = TabBar(("Amounts", "Claim counts"))
        self._title = Text(role="heading")
        self._why_none = Text()
        self._stack = QStackedWidget()
        self._stack.addWidget(self.amounts)
        self._stack.addWidget(self.counts)
        self._triangles = holder(column(row(self.tabs, (self._title, 1), spacing=20), (self._stack, 1), spacing=2))
        self.setLayout(column(self._why_none, (self._triangles, 100), STRETCH, spacing=0))
        self.tabs.currentChanged.connect(self._turn_to_tab)

    def show_figures(self, figures: DevelopmentFigures) -> None:
        """Show the triangles, or why there are none."""
        self._triangles.setVisible(bool(figures.triangles))
        self._why_none.say("" if figures.triangles else localised(" ".join(figures.notes)))
        for view, sheet in zip((self.amounts, self.counts), figures.triangles, strict=False):
            view.show_sheet(sheet)
        self._turn_to_tab(self.tabs.currentIndex())

    def _turn_to_tab(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        self._title.say(localised((self.amounts, self.counts)[index].table.sheet.title))


class ThresholdView(QWidget):
    """Fields for the threshold and the splice point, above plots of how the fitted tail changes with the threshold."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.forms = [Form(document, [choice], aligned=False) for choice in (THRESHOLD, SPLICE)]
        self.panes = LazyPlots(("Tail index", "VaR", "Mean excess"), draggable=DRAGGABLE_MARKS)
        fields = card(row(*((form, 1) for form in self.forms), (Text(_DRAG, "muted"), 3), spacing=14))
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
        self.setLayout(row((fits, 5), (self.panes, 4), spacing=6))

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
