"""A total and its contributions as sheets and charts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from engine.analyses.portfolio.total import Total
from engine.core.figure import percent_text
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Estimate, Percent, Sheet
from engine.views.summary_sheets import estimate, level_sheet

_BARS = 10


def total_sheet(total: Total) -> Sheet:
    sheet = level_sheet(total.summary)
    rows = [
        [*row, Estimate(a.standalone, total.summary.digits), Estimate(a.benefit, total.summary.digits)]
        for row, a in zip(sheet.rows, total.allocations, strict=True)
    ]
    return Sheet("Total", [*sheet.headings, "Sum of VaRs", "Diversification"], rows, sheet.notes)


def contribution_sheet(total: Total, index: int) -> Sheet:
    allocation, es = total.allocations[index], total.summary.levels[index].es.value
    rows: list[list[Cell]] = []
    for risk, share in zip(total.risks, allocation.contributions, strict=True):
        own = risk.levels[index]
        fraction = Percent(round(share.value / es, 4) if 0 < es < math.inf else math.nan)
        rows.append(
            [
                risk.name,
                Estimate(share, total.summary.digits),
                fraction,
                *(replace(estimate(figure, risk), quiet=True) for figure in (own.es, own.var)),
            ]
        )
    headings = ["Risk", "Contribution to ES", "Share", "Own ES", "Own VaR"]
    mixed = any(risk.method != "auto" for risk in total.risks)
    notes = ["Own figures are by the chosen method. The total and the sum of VaRs rest on the automatic one."] * mixed
    return Sheet(f"Contributions at {percent_text(allocation.level)}", headings, rows, notes)


def contribution_chart(total: Total, index: int) -> Chart:
    """The largest contributions, each beside the risk's own ES."""
    shares = np.array([figure.value for figure in total.allocations[index].contributions])
    order = np.argsort(-shares, kind="stable")[:_BARS]
    own, x = np.array([total.risks[k].levels[index].es.value for k in order]), np.arange(order.size)
    lines = [Line("Own ES", own, 0.2 - x, "bars", -1), Line("Contribution", shares[order], -0.2 - x, "bars", 0)]
    title = f"ES at {percent_text(total.allocations[index].level)}" + f": the largest {_BARS}" * (shares.size > _BARS)
    return Chart(title, "", "", lines, categories=[total.risks[k].name for k in order])
