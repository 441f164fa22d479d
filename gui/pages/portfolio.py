"""The Portfolio page: all the study's risks together, how they depend on each other, and their total.

The upper card has four views, each a grid: the risks' parameters, the random factors that they share, their
correlations, and stop-loss covers on the total. Under it are the total's tables and plots, from `portfolio_results.py`.
The total is gross, or net of the reinsurance *option* (alternative programme) on screen.

The *draft* is the study as typed, which may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.factor_rows import FactorRows
from engine.analyses.portfolio.rows import MOST_EDITED, CorrelationRows
from engine.analyses.portfolio.views import (
    BEFORE_STOP_LOSS,
    SHARE_HEADINGS,
    diversification_sheet,
    extremes_sheet,
    total_answer,
    total_charts,
)
from engine.analyses.reinsurance.views import STOP_LOSS_HEADINGS, chosen_sheet, net_answer, stop_loss_sheet
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import risk_names
from engine.errors import Place
from engine.views.sheet import Sheet
from gui.forms import risks
from gui.forms.dependence import DependenceChooser
from gui.forms.factors import FactorEditor
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.forms.options import OptionBar
from gui.pages.page import Context, LevelChooser, Page
from gui.pages.portfolio_results import (
    ContributionViews,
    ExtremesViews,
    PortfolioResult,
    TotalPanes,
    compare_with_extremes,
    compute_total,
)
from gui.widgets.parts import STRETCH, Disclosure, DropDown, TabBar, Text, button, card, column, holder, letters, row
from gui.widgets.sheet_table import SheetView

_VIEWS = ("Risks", "Factors", "Correlations", "Stop-loss on the total")
_NO_STOP_LOSS = "There is none. It would cover the total of what the risks' own reinsurance leaves."
_ON_FACTORS = "A factor is drawn once a year, with mean 1. To weight risks one by one, use its column under Risks."
_FEW_RISKS = 7  # up to so many are all in view; more scroll, and share the height with the plots
_MOST_FOR_ROUGH = 100  # risks; with more, a rough total takes as long as the final one
_MOST_FOR_ROUGH_COPULA = 20  # the same limit under a copula
_BARS_WIDTH = 60  # letters for the chart of contributions of many risks, whose names are long
_LEAST_WIDTH = 96  # letters that the page needs for one risk
_LEAST_WIDTH_WITH_TOTAL = 150  # letters that it needs once there are results beside the parameters
_PLOTS_STRETCH = 200  # the plots' weight in sharing out the spare height
_LONG_GRID_STRETCH = 300  # the weight of a grid of many risks
_BASES = ("Net", "Gross")


class PortfolioPage(Page):
    """Four grids that edit the portfolio, of which one is on show, above the results for its total.

    The grids are `risks`, `factors`, `matrix` (of correlations) and that of `stop_losses`. Under shared factors the
    correlations cannot be edited, and `implied` shows them in place of `matrix`. `basis` chooses net or gross, and
    `level` the confidence level of the risks' contributions to expected shortfall.
    """

    topic = "portfolios"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._contributions: list[ContributionViews] = []  # at each level
        self._extremes_sheets: list[Sheet] = []  # the total beside the independent and comonotonic, at each level
        self.dependence = DependenceChooser(document, self.runner)
        self.level = LevelChooser(document, "Contributions at")
        self.views = TabBar(_VIEWS)
        self.basis = DropDown("Gross or net", _BASES, 5)
        self.options = OptionBar(document, edits=False)
        self.stop_losses = LayerEditor(document, self.runner, _FEW_RISKS, True)
        self.risks, self.matrix = (
            EditGrid(document, self.runner, name, _FEW_RISKS) for name in ("Risks", "Correlations")
        )
        self.factor_editor = FactorEditor(document, self.runner, _FEW_RISKS)
        self.factors = self.factor_editor.grid
        self._grids = self.risks, self.factors, self.matrix, self.stop_losses.grid
        self.implied = SheetView("Implied correlations", _FEW_RISKS)
        self.panes = TotalPanes()
        self._empty = Text(
            "A portfolio needs two or more risks. Add one, or copy this table to a spreadsheet, add rows, and paste it "
            "back with its headings.",
            "muted",
        )
        self.with_plots = Disclosure("Plots")
        self.with_plots.setChecked(True)
        self.with_plots.setToolTip("Hide the plots to see more risks.")
        self._notes = Text(role="muted")
        buttons = [button(text, partial(action, document, self)) for text, action in risks.ACTIONS.items()]
        buttons += [button("Copy table", self._copy), button("Paste", self.paste)]
        self._buttons = holder(row(*buttons, spacing=6))
        self._grid_card = card(
            row(self.views, STRETCH, self.options, self.basis, self.level, self.with_plots),
            *((grid, 1) for grid in self._grids),
            (self.implied, 1),
            *(grid.note for grid in self._grids),
            self.dependence.offer,
            self._notes,
            spacing=3,
        )
        top = row(
            self._buttons, self.factor_editor.buttons, self.stop_losses.buttons, STRETCH, self.dependence, spacing=6
        )
        self._column = column(
            top,
            self.dependence.details,
            self.status,
            self._grid_card,
            self._empty,
            (self.panes, _PLOTS_STRETCH),
            STRETCH,
            spacing=6,
        )
        self.setLayout(self._column)
        self._work = self.task("Portfolio", self._show)
        self._comparing = self.task("Comparing dependence", self._show_extremes)
        self._connect_signals()

    def _connect_signals(self) -> None:
        document = self.document
        self.dependence.box.activated.connect(self._turn_to_factors)
        self.level.chosen.connect(self._show_level)
        self.basis.activated.connect(self.follow)
        self.with_plots.toggled.connect(self.follow)
        self.views.currentChanged.connect(self.follow)
        for grid in (self.risks, self.matrix):
            grid.chosen.connect(partial(self._select, grid))
        document.form_wanted.connect(self._show_scenario)
        self.risks.removing.connect(partial(risks.remove, document, self))

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return _LEAST_WIDTH_WITH_TOTAL if self._has_total else _LEAST_WIDTH

    @property
    def heading(self) -> tuple[str, str] | None:
        if not self._has_total:
            return None
        return ("Total", "gross") if self._option is None else (self.document.under_option("Total"), "net")

    @property
    def _has_total(self) -> bool:
        """Whether there is a total to compute, which takes several risks or a stop-loss on the total."""
        return len(self.document.draft["risk"]) > 1 or bool(self.document.draft.at(("total", "layer")))

    @property
    def _option(self) -> str | None:
        """The reinsurance option that the total is net of, or None if the total is gross."""
        net_wanted = _BASES[self.basis.currentIndex()] == "Net" or self._grid is self.stop_losses.grid
        return self.document.option if net_wanted and self.document.reinsured else None

    @property
    def _grid(self) -> EditGrid:
        """The grid of the view on show."""
        return self._grids[self.views.currentIndex()]

    def choose_view(self, name: str) -> None:
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))
        elif name in _BASES:
            self.basis.setCurrentIndex(_BASES.index(name))
            self.follow()

    def paste(self) -> None:
        """Paste the clipboard's cells into the grid on show."""
        if self.implied.isVisible():  # which cannot be edited
            self.choose_view("Risks")
        self._grid.setFocus()  # or the arrow keys would go on to the list beside the button
        self._grid.paste()

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, turning to its view, or None if this page has none."""
        if place[:2] == ("total", "layer"):
            self.choose_view(_VIEWS[-1])
            return self.stop_losses.widget_for(place)
        if place[: len(CorrelationRows.place)] == CorrelationRows.place and len(place) > len(CorrelationRows.place):
            self.choose_view("Correlations")
        elif place[:1] == FactorRows.place:
            self.choose_view("Factors")
        elif place[:1] == RiskRows.place:
            self.choose_view("Risks")
        return self._grid.widget_for(place) or self.dependence.widget_for(place)

    def scope(self) -> object:
        return self.document.work, self._option

    def forget(self) -> None:
        super().forget()
        self._contributions = []
        self._extremes_sheets = []

    def subject(self) -> object:
        return self.document.calculator if self._has_total and not self.document.error else None

    def sync(self) -> None:
        names = risk_names(self.document.draft)
        self._sync_tabs(len(names))
        self._sync_controls(len(names))
        self._sync_grids(names)
        self._say_notes()
        lists_risks = self._grid in (self.risks, self.matrix)
        is_long = lists_risks and len(names) > _FEW_RISKS
        self._column.setStretchFactor(self._grid_card, _LONG_GRID_STRETCH if is_long else 0)
        selects_risks = lists_risks and not self._shows_implied
        self.document.highlighted = self._grid.highlighted if selects_risks else ()
        self.document.order = self._grid.order if selects_risks else ()

    @property
    def _shows_implied(self) -> bool:
        """Whether the correlations on show are those that shared factors imply, which cannot be edited."""
        return self.dependence.kind == "factors" and self._grid is self.matrix

    @property
    def _has_contributions(self) -> bool:
        return self._has_total and bool(self.document.question.levels)

    def _sync_tabs(self, risk_count: int) -> None:
        """Offer only the views that apply, and return to Risks if the view on show is no longer one of them."""
        has_factors = self.dependence.kind == "factors"
        has_matrix = risk_count > 1 and (has_factors or (self.dependence.copula and risk_count <= MOST_EDITED))
        offered = True, has_factors, has_matrix, self._has_total
        must_leave = not offered[self.views.currentIndex()]
        for index, visible in enumerate(offered):
            self.views.setTabVisible(index, visible)
        if must_leave:
            self.views.setCurrentIndex(0)

    def _sync_controls(self, risk_count: int) -> None:
        """Show the buttons, lists and panes that belong with the view on show."""
        has_total = self._has_total
        many_risks = risk_count > _FEW_RISKS
        on_factors = self._grid is self.factors
        on_stop_losses = self._grid is self.stop_losses.grid
        net = self._option is not None
        self.panes.contributions.setMinimumWidth(letters(self, _BARS_WIDTH) if many_risks else 0)
        self.implied.table.limit_rows(0 if many_risks else _FEW_RISKS)
        self._empty.setVisible(not has_total)
        self.panes.setVisible(has_total and (self.with_plots.isChecked() or not many_risks))
        self.with_plots.setVisible(many_risks)
        self.implied.setVisible(self._shows_implied)
        self._buttons.setVisible(not on_stop_losses and not on_factors)
        self.factor_editor.buttons.setVisible(on_factors)
        self.stop_losses.buttons.setVisible(on_stop_losses)
        self.basis.setVisible(has_total and self.document.reinsured and not on_stop_losses)
        self.options.setVisible(has_total and (net or on_stop_losses))
        self.dependence.sync()
        self.options.sync()
        self.level.sync(self._has_contributions and not on_stop_losses)
        self.panes.offer_for(net, several_risks=risk_count > 1, has_levels=bool(self.document.question.levels))

    def _sync_grids(self, names: Sequence[str]) -> None:
        """Fill the grids from the draft, and show the one that belongs to the view."""
        draft = self.document.draft
        edited = None if self._shows_implied else self._grid
        self.risks.show_rows(RiskRows(draft, self.risks.keys), SHARE_HEADINGS if self._has_contributions else ())
        self.stop_losses.sync(STOP_LOSS_HEADINGS)
        if edited is self.matrix:
            self.matrix.show_rows(CorrelationRows(draft, names))
        if edited is self.factors:
            self.factor_editor.sync()
        lacks_rows = edited is self.stop_losses.grid and not len(self.stop_losses.rows)
        for grid in self._grids:
            grid.setVisible(grid is edited and not lacks_rows)
        for grid in (self.risks, self.matrix):
            grid.limit_rows(_FEW_RISKS if len(names) <= _FEW_RISKS else 0)
            grid.choose(self.document.index)
        for grid in (self.factors, self.matrix, self.stop_losses.grid):
            grid.note.say(grid.note.text() if grid is edited else "", grid.note.role)

    def refresh(self) -> None:
        most_for_rough = _MOST_FOR_ROUGH_COPULA if self.dependence.copula else _MOST_FOR_ROUGH
        rough = len(self.document.draft["risk"]) <= most_for_rough
        self.calculate(self._work, partial(compute_total, self._option), rough)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.document.highlighted = self.document.order = ()  # only what can be seen is selected

    def _show(self, result: PortfolioResult) -> None:
        """Show the total. If it is final and of several risks, start to compare it with the extremes of dependence."""
        total = result.total
        tower = result.tower
        self._contributions = result.contributions
        self._extremes_sheets = [extremes_sheet(total, result.dependence, k) for k in range(len(result.contributions))]
        if result.implied:
            self.implied.show_sheet(result.implied)
        self.announce(net_answer(tower, diversification_sheet(total)) if tower else total_answer(total))
        self._show_level()
        if tower:
            self.panes.net.show_sheet(chosen_sheet(tower, None))
            if len(tower.layers) == self.stop_losses.grid.count:
                self.stop_losses.grid.show_figures(stop_loss_sheet(tower))
        will_compare = not total.summary.is_first_look and len(total.parts) > 1
        tail_plot = self.panes.tail if tower or will_compare else self.panes.tails
        self.draw((self.panes.density, tail_plot), partial(total_charts, total, tower))
        if will_compare:
            self._comparing.start(partial(compare_with_extremes, result))

    def _show_extremes(self, extremes: ExtremesViews) -> None:
        self._extremes_sheets = extremes.sheets
        self.panes.tails.show_chart(extremes.chart)
        self._show_level()

    def _show_level(self) -> None:
        """Show the contributions and the table of extremes at the chosen confidence level."""
        if (index := self.level.index(len(self._contributions))) is None:
            self.panes.contributions.blank()
            return
        sheet, chart = self._contributions[index]
        if len(sheet.rows) == self.risks.count:
            self.risks.show_figures(sheet)
        self._say_notes()
        self.panes.contributions.show_chart(chart)
        if index < len(self._extremes_sheets):
            self.panes.extremes.show_sheet(self._extremes_sheets[index])
        if self.stale:
            self.grey()

    def _say_notes(self) -> None:
        """Show the explanation that goes under the grid on show."""
        if self._grid is self.factors:
            self._notes.say(_ON_FACTORS)
        elif self._grid is self.stop_losses.grid:
            self._notes.say(BEFORE_STOP_LOSS if self._grid.count else _NO_STOP_LOSS)
        else:
            self._notes.say(" ".join(self._contributions[0].sheet.notes) if self._contributions else "")

    def _select(self, grid: EditGrid) -> None:
        """Make the rows that are selected in a grid the window's selection of risks."""
        self.document.order = grid.order
        self.document.select(grid.current, grid.highlighted)

    def _copy(self) -> None:
        (self.implied.table if self.implied.isVisible() else self._grid).copy(whole=True)
        if self._grid.isVisible() and not self.document.problem:
            self._grid.note.say("Copied, with its headings.", "muted")

    def _show_scenario(self) -> None:
        """Point out what to fill in for a scenario (a risk stated by an expert's percentiles) that was just added."""
        self.risks.show_end()  # its column is the last before the results
        self.risks.note.say(
            "The scenario starts at one loss a year. Set its mean count too, under Frequency.", "warning"
        )

    def _turn_to_factors(self) -> None:
        if self.dependence.kind == "factors":
            self.choose_view("Factors")
