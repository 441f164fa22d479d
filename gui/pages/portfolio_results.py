"""The results of the Portfolio page: what its workers compute, and the panes that show them.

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

from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.extremes import TotalUnderDependence, beside_extremes
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import (
    contribution_chart,
    extremes_chart,
    extremes_sheet,
    implied_sheet,
    share_sheet,
)
from engine.analyses.reinsurance.tower import Tower
from engine.model.dependence import Dependence
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.widgets.panes import Panes
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class ContributionViews(NamedTuple):
    """The risks' contributions at one confidence level, as columns for the grid of risks and as a bar chart."""

    sheet: Sheet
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


class ExtremesViews(NamedTuple):
    """The total beside its extremes: a table for each confidence level, and a chart of the tails."""

    sheets: list[Sheet]
    chart: Chart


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
        contributions=[ContributionViews(share_sheet(total, k), contribution_chart(total, k)) for k in levels],
        implied=implied_sheet(implied) if implied else None,
        dependence=portfolio.dependence,
        extremes=partial(beside_extremes, total, portfolio.dependence, calculator),
    )


def compare_with_extremes(result: PortfolioResult) -> ExtremesViews:
    """Compute the independent and the comonotonic totals, and return them set beside this one."""
    totals = result.extremes()
    sheets = [extremes_sheet(result.total, result.dependence, k, totals) for k in range(len(result.contributions))]
    return ExtremesViews(sheets, extremes_chart(result.total, totals))


class TotalPanes(Panes):
    """The row of plots and tables at the foot of the page. The page fills them.

    `extremes` and `tails` are the table and the plot of the total beside its extremes. `net` and `tail` are those of
    the gross, ceded and net totals.
    """

    def __init__(self) -> None:
        super().__init__()
        self.extremes = SheetView("By dependence")
        self.tails = Plot()
        self.contributions = Plot()
        self.density = Plot()
        self.tail = Plot()
        self.net = SheetView("Gross, ceded and net")

    def offer_for(self, net: bool, several_risks: bool, has_levels: bool) -> None:
        """Show the panes that suit a net or a gross total. One risk alone has no extremes."""
        panes: list[tuple[str, QWidget]] = []
        if net:
            panes.append(("Figures", self.net))
        if several_risks and has_levels:
            panes.append(("By dependence", self.extremes))
        panes.append(("Tail", self.tail if net else self.tails))
        if net and several_risks:
            panes.append(("Tail by dependence", self.tails))
        self.offer([*panes, ("Contributions", self.contributions), ("Density", self.density)])
