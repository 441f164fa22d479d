"""A risk's losses by return period, gross and net of reinsurance, as a table and a chart.

The loss at a return period of n years is the amount that is exceeded with a chance of 1 / n in a year. Catastrophe
modellers give it on two bases. AEP (aggregate exceedance probability) is for the year's total, and OEP (occurrence
exceedance probability) is for the year's largest claim.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower
from engine.core.figure import Figure
from engine.core.levels import ReturnPeriod
from engine.core.progress import report_progress
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.model.occurrence import largest_quantiles, largest_tail
from engine.model.tables.reach import var_is_beyond
from engine.model.tables.table import ModelTable
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.distribution import trace
from engine.views.sheet import Cell, Estimate, Sheet

_PERIODS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)  # in years
_LEVELS: list[float] = [ReturnPeriod.read(f"1 in {years}") or 0.0 for years in _PERIODS]
# The digits that a figure must hold to go unmarked. Nobody asked for these levels, and few of their digits are read.
_DIGITS = 3
_NOTE = "AEP (aggregate) is the year's total loss. OEP (occurrence) is the year's largest claim."
_TOTAL_NOTE = "AEP is the year's total loss. There is no OEP, since an aggregate curve does not give the largest claim."
_ANNUAL_NOTE = "The risk's small claims or annual total count in AEP, but not in OEP."
_NO_CLAIMS_NOTE = "AEP is the year's total loss. There is no OEP, since this risk has no model of single claims."
_NET_NOTE = "The net OEP ignores the layers' annual limits and deductibles."


@dataclass(frozen=True)
class Periods:
    """Losses by return period. `columns` has a figure for each of the `levels`, under a heading such as "Net OEP".

    A figure that holds fewer than `digits` is marked when it is shown. So is one that lies beyond what the risk's
    table of `rows` can support. The `note` says what the headings mean.
    """

    levels: list[float]
    columns: dict[str, list[Figure]]
    digits: int
    rows: ModelTable | None
    note: str


@limits_allowed
def _columns(
    name: str, total: LossDistribution, losses: TowerLosses, rows: ModelTable | None, ramp: Ramp | None = None
) -> dict[str, list[Figure]]:
    """Return the AEP and any OEP column of a loss. For a net loss, `ramp` gives what is kept of one claim."""
    report_progress("Return periods")
    # Highest first, since what is tabulated for one level serves all below it.
    columns = {f"{name} AEP": [total.quantile(level) for level in _LEVELS[::-1]][::-1]}
    if _has_largest_claim(losses, rows):
        columns[f"{name} OEP"] = largest_quantiles(losses.risk.claims, _LEVELS, ramp)
    return columns


def _has_largest_claim(losses: TowerLosses, rows: ModelTable | None) -> bool:
    return rows.has_claims if rows else losses.has_claims


def gross_periods(losses: TowerLosses, total: LossDistribution, effort: Effort, rows: ModelTable | None) -> Periods:
    """Return the gross columns of a risk, from the descriptions of its `losses` and the distribution of its total."""
    if _has_largest_claim(losses, rows):
        note = f"{_NOTE} {_ANNUAL_NOTE}" if losses.annual else _NOTE
    else:
        note = _TOTAL_NOTE if rows else _NO_CLAIMS_NOTE
    digits = effort.digits if effort.is_first_look else _DIGITS
    return Periods(_LEVELS, _columns("Gross", total, losses, rows), digits, rows, note)


def return_periods(tower: Tower) -> Periods:
    """Return the gross columns of one risk's tower, and the net ones if it has layers."""
    cession = tower.cession
    assert cession
    gross = gross_periods(cession.losses, cession.gross, cession.planner.question.effort, tower.rows)
    net = _columns("Net", cession.net.best, cession.losses, tower.rows, _net_of_claim(tower)) if tower.layers else {}
    return replace(gross, columns=gross.columns | net)


def _net_of_claim(tower: Tower) -> Ramp:
    return Structure([result.layer for result in tower.layers]).net_of_claim


def period_sheet(periods: Periods) -> Sheet:
    """Return the losses by return period, with a note on how far any curve or year loss table reaches."""
    table = periods.rows
    warnings = table.warnings_at(periods.levels) if table else []
    rows: list[list[Cell]] = []
    for k, level in enumerate(periods.levels):
        is_beyond = var_is_beyond(warnings, level)
        figures = (column[k] for column in periods.columns.values())
        rows.append([level, *(Estimate(figure, periods.digits, is_beyond_table=is_beyond) for figure in figures)])
    sentences = [periods.note]
    if "Net OEP" in periods.columns:
        sentences.append(_NET_NOTE)
    if table and any(warning.var_levels for warning in warnings):
        sentences.append(table.reach)
    return Sheet("Return periods", ["Return period", *periods.columns], rows, [" ".join(sentences)])


@limits_allowed
def period_chart(tower: Tower) -> Chart:
    """Return a chart of the AEP and OEP curves, gross and net, over the amounts that the table spans."""
    cession = tower.cession
    assert cession
    compound = cession.claims
    net_of_claim = _net_of_claim(tower)
    least_chance = 0.5 / _PERIODS[-1]
    median_claim = compound.usual.median_claim if compound.usual.claims else 1.0
    high = 1.05 * max(cession.gross.landmark(1 - least_chance), median_claim)
    largest_nets = largest_quantiles(compound, [0.2, 0.9, 0.99], net_of_claim)
    typical_amounts = [figure.value for figure in largest_nets if figure.value]
    if cession.losses.annual:
        typical_amounts.append(cession.net.best.landmark(0.2) or high)
    low = max(min([*typical_amounts, high / 10]) / 1.5, high / 1e5)  # the axis spans from one to five powers of ten
    x = np.geomspace(low, high, 600)

    def curves(name: str, total: LossDistribution, gross_claims: Array, colour: int) -> list[Line]:
        """Return the lines of a loss. `gross_claims` are the claims that leave it each amount of x."""
        curve = trace(total, low, high, logarithmic=True, points=300).curve
        of_total = Line(f"{name} AEP", curve.x, curve.trusted_tail, colour=colour)
        if not _has_largest_claim(cession.losses, tower.rows):
            return [of_total]
        chances = largest_tail(compound, np.minimum(gross_claims, 1e300))[0]
        return [of_total, Line(f"{name} OEP", x, np.maximum(chances, least_chance / 10), "dash", colour)]

    lines = curves("Gross", cession.gross, x, colour=0)
    if tower.layers:
        lines += curves("Net", cession.net.best, net_of_claim.last_at(x), colour=2)
    chart = Chart("Chance of exceeding", AMOUNT, "", lines, log_x=True, log_y=True)
    return replace(chart, x_range=(low, high), y_range=(least_chance, 1.3), percent=True)
