"""The Portfolio page: all the study's risks together, how they depend on each other, and their total.

Each of its views answers one question. The user enters the study in the first three, and reads the others. The headline
has the total whichever is on show. It is gross, or net of the reinsurance *option* (alternative programme) on screen.

The *draft* is the study as typed, which may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.both_ways import both_ways
from engine.analyses.portfolio.joins import JOINS_PLACE, joins_each
from engine.analyses.portfolio.views import (
    covers_effect_sheet,
    diversification_sheet,
    extremes_sheet,
    own_tail_chart,
    sides_sheet,
    total_answer,
    total_charts,
)
from engine.analyses.reinsurance.views import figures_beside_terms, recovery_chart
from engine.errors import Place
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms.options import OptionBar
from gui.pages.page import Context, LevelChooser, Page
from gui.pages.portfolio_dependence import DependenceView, DiversificationView, PairsView
from gui.pages.portfolio_inputs import CoversView, PortfolioView, RisksView
from gui.pages.portfolio_joins import DIFFERENT_YEARS, SameYearsView
from gui.pages.portfolio_results import (
    ContributionsView,
    ExtremesViews,
    PortfolioResult,
    TotalView,
    compare_with_extremes,
    compute_total,
)
from gui.widgets import theme
from gui.widgets.parts import STRETCH, DropDown, TabBar, Text, button, column, holder, row

# Earlier names of views, with the views that have them now. Lesson files name the views, so old names must work.
_FORMER_VIEWS = {"Factors": "Dependence", "Correlations": "Dependence", "Stop-loss on the total": "Covers"}
_MOST_FOR_ROUGH = 100  # risks; with more, a rough total takes as long as the final one
_MOST_FOR_ROUGH_COPULA = 20  # the same limit under a copula
_LEAST_WIDTH = 150  # letters for the parameters of several risks. One gets as many, so that adding more moves nothing.
_BASES = ("Net", "Gross")
_INPUT_VIEWS = 3  # the first views, in which the user enters the study
_RULE_INSET = 5  # pixels by which the rule after their tabs stops short of the bar's edges


class _DividedTabBar(TabBar):
    """The page's tabs, with a rule between the views in which the user enters the study and those that are read."""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.isTabVisible(_INPUT_VIEWS):
            box = self.tabRect(_INPUT_VIEWS).adjusted(0, _RULE_INSET, 0, -_RULE_INSET)
            with QPainter(self) as painter:
                painter.setPen(QColor(theme.current().muted))
                painter.drawLine(box.topLeft(), box.bottomLeft())


class PortfolioPage(Page):
    """A row of `tabs`, and the view that it chooses.

    `basis` chooses net or gross, and `level` the confidence level of the views that show only one.
    """

    topic = "portfolios"
    adds_levels = True
    least_width = _LEAST_WIDTH

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._result: PortfolioResult | None = None
        self._filled: set[PortfolioView] = set()  # the views that show that result, or are computing their part of it
        self._extremes_sheets: list[Sheet] = []  # the total beside the independent and comonotonic, at each level
        self._compared: PortfolioResult | None = None  # the result for which those were last computed in full
        self.risks = RisksView(document, self.runner)
        self.dependence = DependenceView(document, self.runner)
        self.covers = CoversView(document, self.runner)
        self.total = TotalView(document)
        self.contributions = ContributionsView(document)
        self.diversification = DiversificationView(document)
        self.pairs = PairsView(document, self.runner)
        self.same_years = SameYearsView(document)
        self._views_by_name: dict[str, PortfolioView] = {
            "Risks": self.risks,
            "Dependence": self.dependence,
            "Covers": self.covers,
            "Total": self.total,
            "Contributions": self.contributions,
            "Diversification": self.diversification,
            "Risks in pairs": self.pairs,
            "Same years": self.same_years,
        }
        self.tabs = _DividedTabBar(self._views_by_name)
        self.level = LevelChooser(document, "Level")
        self.basis = DropDown("Gross or net", _BASES, 5)
        self.options = OptionBar(document, edits=False)
        see_change = button("See what this means", partial(self.choose_view, "Same years"))
        self.offer = holder(row(Text(DIFFERENT_YEARS, "muted", wrap=False), see_change, STRETCH))
        top = holder(row(self.tabs, STRETCH, self.level, self.options, self.basis, spacing=6))
        top.setMinimumHeight(self.basis.sizeHint().height())  # so that no view moves as the lists come and go
        views = ((view, 1) for view in self._views_by_name.values())
        self.setLayout(column(top, self.offer, *views, self.status, spacing=6))
        self._work = self.task("Portfolio", self._show)
        self._comparing = self.task("Comparing dependence", self._show_extremes)
        # These two plots have a task each, so that turning to another view does not cancel their drawing.
        self._drawing_tails = self.task("Drawing the tails", self.diversification.tails.show_chart)
        self._drawing_cover = self.task("Drawing", self._show_recoveries)
        self._joining = self.task("Computing the same years", self.same_years.figures.show_sheet)
        self.level.chosen.connect(self._show_level)
        self.basis.activated.connect(self.follow)
        self.tabs.currentChanged.connect(self._turn)
        self.dependence.matrix.chosen.connect(partial(self.pairs.follow_cursor, self.dependence.matrix))
        self.covers.editor.grid.chosen.connect(self._draw_chosen_cover)

    @property
    def view(self) -> PortfolioView:
        """The view on show."""
        return self._views_by_name[self.tabs.tabText(self.tabs.currentIndex())]

    @property
    def heading(self) -> tuple[str, str] | None:
        if not self._has_total:
            return None
        return ("Total", "gross") if self._option is None else (self.document.under_option("Total"), "net")

    @property
    def _has_total(self) -> bool:
        """Whether there is a total to compute, which takes several risks or a cover on the total."""
        return len(self.document.draft["risk"]) > 1 or bool(self.document.draft.at(("total", "layer")))

    @property
    def _is_about_reinsurance(self) -> bool:
        """Whether the view on show needs the net total, whichever the user has chosen for the others."""
        return self.view in (self.covers, self.same_years)

    @property
    def _option(self) -> str | None:
        """The reinsurance option that the total is net of, or None if the total is gross."""
        net_wanted = _BASES[self.basis.currentIndex()] == "Net" or self._is_about_reinsurance
        return self.document.option if net_wanted and self.document.reinsured else None

    def choose_view(self, name: str) -> None:
        name = _FORMER_VIEWS.get(name, name)
        if name in self._views_by_name:
            self.tabs.setCurrentIndex(list(self._views_by_name).index(name))
        elif name in _BASES:
            self.basis.setCurrentIndex(_BASES.index(name))
            self.follow()

    def paste(self) -> None:
        """Paste the clipboard's cells into the grid of risks."""
        self.choose_view("Risks")
        self.risks.paste(self.risks.grid)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, turning to its view, or None if this page has none."""
        if place == JOINS_PLACE:
            self.choose_view("Same years" if joins_each(self.document.draft) else "Total")
            return self.tabs
        if place[:2] == ("total", "layer"):
            self.choose_view("Covers")
            return self.covers.editor.widget_for(place)
        if place[:1] in (("total",), ("factor",)):
            self.choose_view("Dependence")
            return self.dependence.widget_for(place)
        if place[:1] != ("risk",):
            return None
        if len(place) > 2 or self.view.grid_of_risks is None:  # a whole risk is in any grid of them
            self.choose_view("Risks")
        grid = self.view.grid_of_risks
        return grid.widget_for(place) if grid else None

    def scope(self) -> object:
        return self.document.work, self._option

    def forget(self) -> None:
        super().forget()
        self._result = None
        self._extremes_sheets = []
        self._compared = None

    def subject(self) -> object:
        return self.document.calculator if self._has_total and not self.document.error else None

    def sync(self) -> None:
        self._sync_tabs()
        view = self.view
        net = self._option is not None
        for each in self._views_by_name.values():
            if each is not view:
                each.hide()
        view.show()
        view.sync()
        self.basis.setVisible(self._has_total and self.document.reinsured and not self._is_about_reinsurance)
        self.options.setVisible(self._has_total and (net or self._is_about_reinsurance))
        self.options.sync()
        self.level.sync(self._has_total and view in (self.total, self.contributions, self.diversification))
        self.offer.setVisible(joins_each(self.document.draft) and view is not self.same_years)
        grid = view.grid_of_risks
        self.document.highlighted = grid.highlighted if grid else ()
        self.document.order = grid.order if grid else ()

    def _sync_tabs(self) -> None:
        """Offer only the views that apply, and leave the view on show if it is no longer one of them."""
        draft = self.document.draft
        several = len(draft["risk"]) > 1
        offered: dict[PortfolioView, bool] = {
            self.risks: True,
            self.dependence: several or bool(draft.get("factor") or draft.at(("total", "dependence"))),
            self.covers: self._has_total or self.view is self.covers,
            self.total: self._has_total,
            self.contributions: several and bool(self.document.question.levels),
            self.diversification: several and bool(self.document.question.levels),
            self.pairs: several,
            self.same_years: joins_each(draft) and self.view is self.same_years,
        }
        views = list(self._views_by_name.values())
        view = self.view
        if not offered[view]:
            view = self.total if view is self.same_years and offered[self.total] else self.risks
        with QSignalBlocker(self.tabs):
            for index, each in enumerate(views):
                self.tabs.setTabVisible(index, offered[each])
            self.tabs.setCurrentIndex(views.index(view))

    def refresh(self) -> None:
        most_for_rough = _MOST_FOR_ROUGH_COPULA if self.dependence.chooser.copula else _MOST_FOR_ROUGH
        rough = len(self.document.draft["risk"]) <= most_for_rough
        self.calculate(self._work, partial(compute_total, self._option), rough)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.document.highlighted = self.document.order = ()  # only what can be seen is selected

    def _views(self) -> list[Any]:
        """Return all the views but those of a pair of risks, which do not wait for the total."""
        pair = self.pairs.pair
        return [view for view in super()._views() if view not in (pair.table, pair.ranks)]

    def _turn(self) -> None:
        """Show the view whose tab has been chosen, after entering anything half typed in the last."""
        self.document.entry_wanted.emit()
        self.follow()
        if self.isVisible() and self.view not in self._filled:
            self._fill_view()
        else:  # the confidence level may have been changed in another view
            self._show_level()

    def _show(self, result: PortfolioResult) -> None:
        """Show the total in the headline, and in the view on show. The others get it when they are turned to."""
        self._result = result
        self._filled = set()
        total = result.total
        levels = range(len(result.contributions))
        old = self._compared
        has_same_rows = old and old.dependence.kind == result.dependence.kind and len(old.contributions) == len(levels)
        if not has_same_rows:  # or else the old tables stay, in grey
            self._extremes_sheets = [extremes_sheet(total, result.dependence, k) for k in levels]
            self._compared = None
        self.announce(total_answer(total, result.tower))
        self._fill_view()

    def _fill_view(self) -> None:
        """Show the last result in the view on show, and start any further work that only this view needs."""
        view = self.view
        if view is self.same_years and joins_each(self.document.contents.table):
            # It is of the last valid study, so that it is there when the draft is refused for want of the same years.
            if self.document.error or not (self.stale or (self._result and self._result.is_first_look)):
                self.calculate(self._joining, partial(both_ways, self.document.option), rough=False)
            return
        result = self._result
        if result is None:
            return
        self._filled.add(view)
        tower = result.tower
        if view is self.covers and tower and len(tower.layers) == self.covers.editor.grid.count:
            self.covers.editor.grid.show_figures(figures_beside_terms(tower, self.covers.figure_headings))
            self.covers.effect.show_sheet(covers_effect_sheet(result.total))
            self._draw_chosen_cover()
        elif view is self.total:
            self.draw((self.total.density, self.total.tail), partial(total_charts, result.total, tower))
        elif view is self.pairs and result.implied:
            self.pairs.implied.show_sheet(result.implied)
        elif view is self.diversification:
            self.diversification.benefit.show_sheet(diversification_sheet(result.total))
            if not (self.stale or result.is_first_look):
                if not self.diversification.tails.chart.lines:  # the other tails can take many seconds
                    self._drawing_tails.start(partial(own_tail_chart, result.total))
                self._comparing.start(partial(compare_with_extremes, result))
        self._show_level()

    def _draw_chosen_cover(self) -> None:
        """Plot the recoveries of the cover that the cursor is on, if the last result has the covers of the grid."""
        tower = self._result.tower if self._result else None
        grid = self.covers.editor.grid
        if tower and len(tower.layers) == grid.count > 0:
            self._drawing_cover.start(partial(recovery_chart, tower, max(grid.current, 0)))

    def _show_recoveries(self, chart: Chart) -> None:
        self.covers.recoveries.show_chart(chart)
        if self.stale:
            self.covers.recoveries.grey()

    def _show_extremes(self, extremes: ExtremesViews) -> None:
        self._extremes_sheets = extremes.sheets
        self._compared = self._result
        self._drawing_tails.start(extremes.chart)
        self._show_level()

    def _show_level(self) -> None:
        """Show the total's figures, the contributions and the table by dependence at the chosen confidence level."""
        result = self._result
        if result is None:
            return
        index = self.level.index(len(result.contributions))
        if self.view is self.total:
            self.total.figures.show_sheet(sides_sheet(result.total, result.tower, index))
        if index is not None:
            self.contributions.show_figures(result.contributions[index])
            self.diversification.extremes.show_sheet(self._extremes_sheets[index])
            if self._compared is not None and self._compared is not result:
                self.diversification.extremes.table.grey()
        if self.stale:
            self.grey()
