"""Losses by return period: the year's total (AEP) and its largest claim (OEP), gross and net."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower
from engine.core.figure import Figure
from engine.core.levels import ReturnPeriod
from engine.core.progress import tell
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.model.inflated import AnyCompound
from engine.model.occurrence import largest_quantiles, largest_tail
from engine.numerics import limits_allowed
from engine.numerics.piecewise import Ramp
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.distribution import trace
from engine.views.sheet import Cell, Estimate, Sheet

_PERIODS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)
_LEVELS: list[float] = [ReturnPeriod.read(f"1 in {years}") or 0.0 for years in _PERIODS]
_DIGITS = 3  # that a figure must hold to go unmarked: nobody asked for these levels, and they are read to few
_NOTE = "AEP is the year's total, and OEP its largest claim. Annual terms do not enter the net OEP."


@dataclass(frozen=True)
class Periods:
    """Each column by its heading, with a figure for each level."""

    levels: list[float]
    columns: dict[str, list[Figure]]
    digits: int


@limits_allowed
def _columns(
    name: str, total: LossDistribution, claims: AnyCompound, ramp: Ramp | None = None
) -> dict[str, list[Figure]]:
    tell("Return periods")
    totals = [total.quantile(level) for level in _LEVELS[::-1]][::-1]
    return {f"{name} AEP": totals, f"{name} OEP": largest_quantiles(claims, _LEVELS, ramp)}


def gross_periods(claims: AnyCompound, total: LossDistribution, effort: Effort) -> Periods:
    return Periods(_LEVELS, _columns("Gross", total, claims), effort.digits if effort.is_first_look else _DIGITS)


def return_periods(tower: Tower) -> Periods:
    assert tower.claims
    claims, ramp = tower.claims.claims, Structure([each.layer for each in tower.layers]).of_claim
    gross = gross_periods(claims, tower.claims.gross, tower.claims.planner.question.effort)
    net = _columns("Net", tower.claims.net.best, claims, ramp) if tower.layers else {}
    return replace(gross, columns=gross.columns | net)


def period_sheet(periods: Periods) -> Sheet:
    rows: list[list[Cell]] = [
        [level, *(Estimate(column[k], periods.digits) for column in periods.columns.values())]
        for k, level in enumerate(periods.levels)
    ]
    note = _NOTE if len(periods.columns) > 2 else _NOTE.partition(" Annual")[0]
    return Sheet("Return periods", ["Return period", *periods.columns], rows, [note])


@limits_allowed
def period_chart(tower: Tower) -> Chart:
    """Both curves, gross and net, over the amounts that the table spans."""
    assert tower.claims
    compound, ramp = tower.claims.claims, Structure([each.layer for each in tower.layers]).of_claim
    gross, net, rarest = tower.claims.gross, tower.claims.net.best, 0.5 / _PERIODS[-1]
    high = 1.05 * max(gross.landmark(1 - rarest), compound.usual.median_claim if compound.usual.claims else 1.0)
    usual = [figure.value for figure in largest_quantiles(compound, [0.2, 0.9, 0.99], ramp) if figure.value]
    low = max(min([*usual, high / 10]) / 1.5, high / 1e5)
    x, lines = np.geomspace(low, high, 600), []
    for colour, (name, total, claim) in enumerate([("Gross", gross, x), ("Net", net, ramp.last_at(x))]):
        curve = trace(total, low, high, logarithmic=True, points=300).curve
        largest = largest_tail(compound, np.minimum(claim, 1e300))[0]
        lines += [Line(f"{name} AEP", curve.x, curve.trusted_tail, colour=2 * colour)]
        lines += [Line(f"{name} OEP", x, np.maximum(largest, rarest / 10), "dash", 2 * colour)]
    chart = Chart("Chance of exceeding", AMOUNT, "", lines[: 4 if tower.layers else 2], log_x=True, log_y=True)
    return replace(chart, x_range=(low, high), y_range=(rarest, 1.3), percent=True)
