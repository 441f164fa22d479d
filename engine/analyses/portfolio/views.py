"""A total and its contributions as sheets and charts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import sides
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart, Line
from engine.views.distribution import body_charts, tail_chart
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.summary_sheets import estimate, level_sheet

SHARE_HEADINGS = ("Contribution to ES", "Share of ES", "Own ES", "Own VaR")
BEFORE_STOP_LOSS = "Diversification is before the stop-loss, whose relief is shared in proportion to the contributions."
_BARS = 8  # as many names as the lower half of a small screen holds


def total_sheet(total: Total) -> Sheet:
    sheet = level_sheet(total.summary)
    rows = [
        [*row, Estimate(a.standalone, total.summary.digits), Estimate(a.benefit, total.summary.digits)]
        for row, a in zip(sheet.rows, total.allocations, strict=True)
    ]
    return Sheet("Total", [*sheet.headings, "Sum of VaRs", "Diversification"], rows, sheet.notes)


def diversification_sheet(total: Total) -> Sheet:
    whole = total_sheet(total)
    rows = [[row[0], *row[-2:]] for row in whole.rows]
    return Sheet("Diversification", ["Level", *whole.headings[-2:]], rows, precise=True)


def total_answer(total: Total) -> Answer:
    return answer_of(total.summary, diversification_sheet(total))


def contribution_sheet(total: Total, index: int) -> Sheet:
    sheet = share_sheet(total, index)
    rows = [[risk.name, *row] for risk, row in zip(total.risks, sheet.rows, strict=True)]
    return replace(sheet, headings=["Risk", *sheet.headings], rows=rows)


def share_sheet(total: Total, index: int) -> Sheet:
    """Without the risks' names."""
    allocation, es = total.allocations[index], total.summary.levels[index].es
    rows: list[list[Cell]] = [
        [
            Estimate(share, total.summary.digits),
            Estimate(_part_of(es, share), terse=True, kind="chance"),
            *(
                replace(estimate(figure, risk), terse=True)
                for figure in (risk.levels[index].es, risk.levels[index].var)
            ),
        ]
        for risk, share in zip(total.risks, allocation.contributions, strict=True)
    ]
    mixed = any(risk.method != "auto" for risk in total.risks)
    notes = ["Own figures are by the chosen method. The total and the sum of VaRs rest on the automatic one."] * mixed
    notes += [BEFORE_STOP_LOSS] * total.relieved
    return Sheet(f"Contributions at {level_text(allocation.level)}", SHARE_HEADINGS, rows, notes)


def _part_of(whole: Figure, part: Figure) -> Figure:
    if not 0 < whole.value < math.inf:
        return UNKNOWN
    ratio = part.value / whole.value
    return Figure(ratio, (part.error + abs(ratio) * whole.error) / whole.value, 1.0)


def contribution_chart(total: Total, index: int) -> Chart:
    """The largest contributions, each beside the risk's own ES."""
    shares = np.array([figure.value for figure in total.allocations[index].contributions])
    order = np.argsort(-shares, kind="stable")[:_BARS]
    own, x = np.array([total.risks[k].levels[index].es.value for k in order]), np.arange(order.size)
    lines = [Line("Own ES", own, 0.2 - x, "bars", -1), Line("Contribution", shares[order], -0.2 - x, "bars", 0)]
    title = f"ES at {level_text(total.allocations[index].level)}" + f": the largest {_BARS}" * (shares.size > _BARS)
    return Chart(title, "", "", lines, categories=[total.risks[k].name for k in order])


def total_charts(total: Total, tower: Tower | None = None) -> tuple[Chart, Chart]:
    """The density and the tail. A net total has a `tower`, whose gross and ceded tails are drawn too."""
    density, tail = body_charts(total.summary)[0], tail_chart(sides(tower) if tower else [("", total.summary)])
    return replace(density, title=f"{total.summary.name}: {density.title.lower()}"), replace(
        tail, title="Total: chance of exceeding"
    )
