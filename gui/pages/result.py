"""The Result page: what the premiums leave at the end of the year, how much capital that needs, and who uses it.

Nothing is entered here, and until some risk has a premium the page only asks for one. Each view answers one question.
One worker computes the figures of them all, as a `ResultOverview`, so a change of view or of level only draws again.
The net figures are under the reinsurance *option* (alternative programme) on screen.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QModelIndex, QSignalBlocker
from PySide6.QtWidgets import QWidget

from engine.analyses.result.capital_views import (
    allocation_chart,
    allocation_sheet,
    compared_allocations,
    compared_allocations_chart,
    explained_steps,
    has_steps,
    steps_chart,
)
from engine.analyses.result.charts import result_charts
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.overview import ResultOverview, overview_of
from engine.analyses.result.views import DEFINITIONS, awaited_answer, further_figures, result_answer, risks_sheet
from engine.model.premium import PREMIUM
from engine.views.answer import Answer
from engine.views.chart import Chart
from gui.forms.options import OptionBar
from gui.pages.page import Context, LevelChooser, Page
from gui.widgets.glossary import Glossary
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, DropDown, TabBar, Text, button, card, column, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_YEAR = "The year's result"
_USERS = "Who uses the capital"
_STEPS = "What lowers the capital"
_RISKS = "Each risk alone"
_VIEWS = (_YEAR, _USERS, _STEPS, _RISKS)
# Earlier names of views. Lesson files name the views, so old names must work.
_FORMER_VIEWS = {"From gross to net": _STEPS, "Each risk": _RISKS}
_BOTH = "Gross and net"
_GROSS = "Gross"
_NET = "Net"
_BASES = (_BOTH, _NET, _GROSS)
_NO_PREMIUM = "This page needs a premium, and no risk has one yet. Once you have entered one, it shows:"
_PROMISED = ("Expected result", "Chance of a loss", "Capital", "Return on capital")
_NO_CAPITAL = "There is no capital to break down here, because the capital is zero or cannot be given."
_LEAST_WIDTH = 100  # letters that the page needs for one risk
_LEAST_WIDTH_WITH_TOTAL = 150  # letters that it needs for a table of several risks beside a chart
_BAR_CHART_SHARE = 0.4  # of the width, which a chart of bars gets before the table beside it may spread
_VISIBLE_RISKS = 6  # rows: more would leave a small screen no room for the chosen risk's plots


class ResultPage(Page):
    """Four views of the study's result, which share two plots, `plot` and `chances`.

    The allocation's `table` stands beside its plot, and the other views have `figures` or `risks` above theirs.
    `risks` lists each risk's own result, and a click on it chooses the risk that is plotted. `basis` chooses between
    gross, net and both, in the views that have a row for each risk.
    """

    topic = "company"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._overview: ResultOverview | None = None
        self._basis = _BOTH  # as the user last chose it
        self._shown_for: object = None  # the choices that the views were last filled for
        self.views = TabBar(_VIEWS)
        self.options = OptionBar(self.document, edits=False)
        self.basis = DropDown("Gross or net", _BASES, 11)
        self.level = LevelChooser(self.document, "Capital at")
        self.table = SheetView("Who uses the capital")
        self.figures = SheetView("Figures", _VISIBLE_RISKS)
        self.risks = SheetView("Each risk", _VISIBLE_RISKS, whole_rows=True)
        self.plot = Plot()
        self.chances = Plot()
        self._top_card = card(self.figures, self.risks)
        self._panes = Panes()
        self._empty = Text(role="muted")
        self.enter_premium = button("Enter a premium", self._ask_for_premium, primary=True)
        promised = [(term, meaning) for term, meaning in DEFINITIONS if term in _PROMISED]
        self._invitation = card(Glossary(_NO_PREMIUM, promised), row(self.enter_premium, STRETCH))
        top = row(self.views, STRETCH, self.options, self.basis, self.level)
        self.setLayout(
            column(
                top, self.status, self._invitation, self._empty, self._top_card, (self._panes, 100), STRETCH, spacing=6
            )
        )
        self._work = self.task("Result", self._show)
        self.views.currentChanged.connect(self.follow)
        self.basis.textActivated.connect(self.choose_view)
        self.level.chosen.connect(self.follow)
        self.risks.table.selectionModel().currentRowChanged.connect(self._choose_risk)

    @property
    def view(self) -> str:
        return _VIEWS[self.views.currentIndex()]

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return _LEAST_WIDTH_WITH_TOTAL if len(self.document.draft["risk"]) > 1 else _LEAST_WIDTH

    @property
    def heading(self) -> tuple[str, str] | None:
        document = self.document
        if not document.has_premium:
            return None
        return document.under_option("Total" if self._has_total else document.name), "result"

    @property
    def placeholder(self) -> Answer:
        levels = self.document.question.levels
        index = self.level.index(len(levels))
        return awaited_answer(None if index is None else levels[index], self.document.reinsured)

    @property
    def _has_total(self) -> bool:
        """Whether the study has a total, which takes several risks or a layer on the total."""
        return len(self.document.draft["risk"]) > 1 or bool(self.document.draft.at(("total", "layer")))

    @property
    def _shown_basis(self) -> str:
        """The basis of the view on show. The table of each risk alone has no room for both, and is then net."""
        return _NET if self.view == _RISKS and self._basis == _BOTH else self._basis

    def choose_view(self, name: str) -> None:
        name = _FORMER_VIEWS.get(name, name)
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))
        elif name in _BASES:
            self._basis = name
            self.follow()

    def scope(self) -> object:
        return self.document.work, self.document.option, self.document.has_premium

    def forget(self) -> None:
        super().forget()
        self._overview = None

    def subject(self) -> object:
        return self.document.calculator if self.document.has_premium and not self.document.error else None

    def sync(self) -> None:
        document = self.document
        has_premium = document.has_premium
        self._offer_views()
        view = self.view
        self.options.sync()
        self.options.setVisible(has_premium)
        self.level.sync(has_premium)
        bases = (_NET, _GROSS) if view == _RISKS else _BASES
        self.basis.offer(bases, bases.index(self._shown_basis))
        self.basis.setVisible(has_premium and document.reinsured and view in (_USERS, _RISKS))
        self._invitation.setVisible(not has_premium)
        if self._overview is None:  # otherwise `_fill` knows better
            self._empty.say("")
            self._panes.setVisible(has_premium)
            self._top_card.setVisible(has_premium and view != _USERS)
        self.risks.setVisible(view == _RISKS)
        self.figures.setVisible(view != _RISKS)
        panes: list[tuple[str, QWidget]] = [("Figures", self.table)] if view == _USERS else []
        if view in (_YEAR, _RISKS):
            panes += ("Distribution", self.plot), ("Chances", self.chances)
        else:
            panes.append(("Chart", self.plot))
        self._panes.plot_share = _BAR_CHART_SHARE if view == _USERS else 0.0
        self._panes.offer(panes)
        if self._choices != self._shown_for:
            self.plot.blank()
            self.chances.blank()
            self._fill()

    def refresh(self) -> None:
        self.calculate(self._work, partial(overview_of, option=self.document.option))

    def _ask_for_premium(self) -> None:
        self.document.form_wanted.emit((*self.document.risk_place, PREMIUM.name))

    def _offer_views(self) -> None:
        """Offer only the views that have something to show, and leave the one on show if it has nothing."""
        document = self.document
        several = len(document.draft["risk"]) > 1
        has_capital = bool(document.question.levels)
        offered = True, several and has_capital, (several or document.reinsured) and has_capital, several
        with QSignalBlocker(self.views):
            view = self.views.currentIndex() if offered[self.views.currentIndex()] else 0
            for index, visible in enumerate(offered):
                self.views.setTabVisible(index, visible)
            self.views.setCurrentIndex(view)
        self.views.setVisible(document.has_premium and sum(offered) > 1)

    @property
    def _choices(self) -> object:
        """All that decides what is shown of the figures."""
        risk = self.document.index if self.view == _RISKS else None
        return self.view, self._shown_basis, self.level.box.currentIndex(), risk

    def _show(self, overview: ResultOverview) -> None:
        self._overview = overview
        self.stale = False
        self._fill()

    def _fill(self) -> None:
        """Fill the headline and the view on show from the last figures, in grey if those are old or rough."""
        self._shown_for = self._choices
        overview = self._overview
        if overview is None:
            return
        index = self.level.index(len(overview.study.gross.levels))
        self.answer = result_answer(overview, index)
        self._panes.show()
        self._top_card.setVisible(self.view != _USERS)
        self._empty.say("")
        if self.view == _YEAR:
            self.figures.show_sheet(further_figures(overview.study, index))
            self.draw((self.plot, self.chances), partial(result_charts, overview.study, index))
        elif self.view == _RISKS:
            self._fill_risks(overview, index)
        elif index is not None and self.view == _USERS and self._allocated_sides(overview.study, index):
            self._fill_users(overview.study, index)
        elif index is not None and self.view == _STEPS and has_steps(overview.study):
            self.figures.show_sheet(explained_steps(overview.study, index))
            self._draw_one(partial(steps_chart, overview.study, index))
        else:
            self._panes.hide()
            self._top_card.hide()
            self._empty.say("" if self.stale else _NO_CAPITAL)
        if self.stale:
            self.grey()
        self.answered.emit()

    def _allocated_sides(self, results: GrossAndNetResult, index: int) -> list[str]:
        """Return those of "Gross" and "Net" that the user wants to see, and whose capital could be allocated."""
        basis = self._basis if results.is_reinsured else _BOTH
        return [name for name, side in results.sides if basis in (_BOTH, name) and side.is_allocated(index)]

    def _fill_users(self, results: GrossAndNetResult, index: int) -> None:
        sides = self._allocated_sides(results, index)
        if len(sides) > 1:
            self.table.show_sheet(compared_allocations(results, index))
            self._draw_one(partial(compared_allocations_chart, results, index))
        else:
            self.table.show_sheet(allocation_sheet(results, index, gross=_GROSS in sides, brief=True))
            self._draw_one(partial(allocation_chart, results, index, gross=_GROSS in sides))

    def _fill_risks(self, overview: ResultOverview, index: int | None) -> None:
        chosen = min(self.document.index, len(overview.risks) - 1)
        self.risks.show_sheet(risks_sheet(overview.risks, index, gross=self._shown_basis == _GROSS))
        self.risks.table.selectRow(chosen)
        self.draw((self.plot, self.chances), partial(result_charts, overview.risks[chosen], index, named=True))

    def _draw_one(self, chart: Callable[[], Chart]) -> None:
        def charts() -> Sequence[Chart]:
            return [chart()]

        self.draw([self.plot], charts)

    def _choose_risk(self, current: QModelIndex) -> None:
        """Make the row that the user has moved to the window's chosen risk."""
        is_current = self._overview is not None and len(self._overview.risks) == len(self.document.draft["risk"])
        if current.isValid() and self.risks.table.hasFocus() and is_current and current.row() != self.document.index:
            self.document.select(current.row())
