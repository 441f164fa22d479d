"""The results of the Portfolio page: what its workers compute, and the two views that show them.

The *total* is the sum of all the study's risks, either gross or net of the reinsurance of one option. A risk's
*contribution* is its share of the total's expected shortfall (ES). The page also sets the total under the chosen
dependence beside its *extremes*: the totals if the risks were independent, and if they were comonotonic. That takes
longer, so it is a second task.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.extremes import TotalUnderDependence, beside_extremes
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import (
    SHARE_DEFINITIONS,
    SHARE_HEADINGS,
    closing_sheet,
    contribution_chart,
    extremes_chart,
    extremes_sheet,
    implied_sheet,
    share_sheet,
)
from engine.analyses.reinsurance.tower import Tower
from engine.editing.risk_rows import RiskNames
from engine.model.dependence import Dependence
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms.row_grid import RowGrid
from gui.pages.portfolio_inputs import GRID_STRETCH, PortfolioView
from gui.state.document import Document
from gui.widgets.explanation import ExplanationLink
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, card, column, row, with_units
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_TO_SORT = "Click a heading to sort the risks."
_CLOSING_ROWS = 5  # more covers than fit with the total scroll, so that the risks above them keep their room
_SIDES = 3  # gross, ceded and net


class ContributionViews(NamedTuple):
    """The contributions at one level: a `sheet` of the risks', one of any covers' and the `total`, and a bar chart."""

    sheet: Sheet
    total: Sheet
    chart: Chart


@dataclass(frozen=True)
class PortfolioResult:
    """The total of the risks, with what the page shows of it.

    - `tower` has the gross, ceded and net totals, and is None for a gross total.
    - `contributions` has an entry for each confidence level.
    - `implied` lists the correlations that shared factors imply, if there are any.
    - `extremes` computes the totals under the chosen dependence and under the extremes, when it is called.
    """

    total: Total
    tower: Tower | None
    contributions: list[ContributionViews]
    implied: Sheet | None
    dependence: Dependence
    extremes: Callable[[], list[TotalUnderDependence]]

    @property
    def is_first_look(self) -> bool:
        return self.total.summary.is_first_look


class ExtremesViews(NamedTuple):
    """The total beside its extremes: a table for each confidence level, and what computes a chart of the tails."""

    sheets: list[Sheet]
    chart: Callable[[], Chart]


def compute_total(option: str | None, calculator: Calculator) -> PortfolioResult:
    """Return the total net of an option's reinsurance, or gross if the option is None."""
    portfolio = ANALYSIS.input_of(calculator.contents)
    assert portfolio is not None
    net = None if option is None else portfolio.net(calculator, option)
    total = net.total if net else portfolio.gross(calculator)
    implied = portfolio.implied(calculator)
    levels = range(len(total.allocations))
    return PortfolioResult(
        total=total,
        tower=net.tower if net else None,
        contributions=[
            ContributionViews(share_sheet(total, k), closing_sheet(total, k), contribution_chart(total, k))
            for k in levels
        ],
        implied=implied_sheet(implied) if implied else None,
        dependence=portfolio.dependence,
        extremes=partial(beside_extremes, total, portfolio.dependence, calculator),
    )


def compare_with_extremes(result: PortfolioResult) -> ExtremesViews:
    """Compute the independent and the comonotonic totals, and return them set beside this one."""
    totals = result.extremes()
    sheets = [extremes_sheet(result.total, result.dependence, k, totals) for k in range(len(result.contributions))]
    return ExtremesViews(sheets, partial(extremes_chart, result.total, totals))


class TotalView(PortfolioView):
    """A table of the total's `figures`, gross and net, over plots of its `tail` and its `density`."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.figures = SheetView("Gross, ceded and net", _SIDES)
        self.tail = Plot()
        self.density = Plot()
        plots = Panes(("Chance of exceeding", self.tail), ("Density", self.density))
        self.setLayout(column(card(self.figures), (plots, 1), spacing=6))


class ContributionsView(PortfolioView):
    """A `grid` of the risks' contributions, which can be sorted, with their `total` and a `chart` of the largest."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.grid = RowGrid(document, "Contributions")
        self.chart = Plot()
        self._title = Text(" ", "heading")
        self._notes = Text(role="muted")
        self._link = ExplanationLink("What do these mean?")
        self.grid.ends_at_last_row = True
        self.grid.figure_tips = dict(SHARE_DEFINITIONS)
        self.total = SheetView("Total of the contributions", _CLOSING_ROWS, titled=False)
        table = card(self._title, (self.grid, GRID_STRETCH), self.total, self._notes, self._link, STRETCH, spacing=3)
        self.setLayout(row((table, 1), (card(self.chart), 1), spacing=6))
        self.grid.chosen.connect(partial(self.select_from, self.grid))

    @property
    def grid_of_risks(self) -> RowGrid:
        return self.grid

    def sync(self) -> None:
        self.grid.show_rows(RiskNames(self.document.draft), SHARE_HEADINGS)
        self.grid.choose(self.document.index)

    def show_figures(self, contributions: ContributionViews) -> None:
        """Show the contributions at one level, if this view is on show."""
        if self.isHidden():
            return
        if len(contributions.sheet.rows) == self.grid.count:
            self.grid.show_figures(contributions.sheet)
        self.total.show_sheet(contributions.total)
        self._title.say(with_units(self, localised(contributions.sheet.title)))
        self._notes.say(" ".join([*contributions.sheet.notes, _TO_SORT]))
        self._link.offer(contributions.sheet.definitions)
        self.chart.show_chart(contributions.chart)
