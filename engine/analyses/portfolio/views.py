"""A total and its contributions as sheets and charts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.portfolio.dependence import KINDS, Dependence
from engine.analyses.portfolio.extremes import Under
from engine.analyses.portfolio.implied import MOST_RISKS, Implied
from engine.analyses.portfolio.rows import LETTERS_ACROSS
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import sides
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.numerics.piecewise import WHOLE
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart, Line, Style
from engine.views.distribution import body_charts, tail_chart, trace
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet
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
    notes += [BEFORE_STOP_LOSS] * (total.kept != WHOLE)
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


def extremes_sheet(total: Total, dependence: Dependence, index: int, every: Sequence[Under] = ()) -> Sheet:
    """At one level, with gaps until `every` total is known. Only the chosen one is held to the digits asked for."""
    known = {each.name: each.levels[index] for each in every} | {KINDS[dependence.kind]: total.summary.levels[index]}
    rows: list[list[Cell]] = []
    for kind in sorted(
        {"independent", dependence.kind, "comonotonic"}, key=lambda x: (x != "independent", x == "comonotonic")
    ):
        digits, row = total.summary.digits * (kind == dependence.kind), known.get(KINDS[kind])
        rows.append([Prose(KINDS[kind]), *([Estimate(row.var, digits), Estimate(row.es, digits)] if row else "……")])
    notes = ["Each risk keeps the spread that its factors give it."] * dependence.is_by_factors
    return Sheet(
        f"By dependence, at {level_text(total.allocations[index].level)}", ["Dependence", "VaR", "ES"], rows, notes
    )


def extremes_chart(total: Total, every: Sequence[Under]) -> Chart:
    """The chosen total's tail, between the dashed others."""
    chart = tail_chart([("", total.summary)])
    assert chart.x_range
    highest = max((row.var.value for each in every for row in each.levels if row.var.value < math.inf), default=0.0)
    span, lines = (chart.x_range[0], max(chart.x_range[1], 1.3 * highest)), []
    for k, each in enumerate(every):
        curve = trace(each.distribution, *span, logarithmic=True, points=300).curve
        style: Style = "line" if each.chosen else "dash"
        name = "Chosen" if each.chosen and every[2:] else each.name
        lines.append(Line(name, curve.x, curve.trusted_tail, style, 0 if each.chosen else 1 + bool(k)))
    floor = float(np.nanmin(chart.lines[0].y, initial=1e-3))
    return replace(chart, title="Chance of exceeding", lines=lines, marks=(), x_range=span, y_range=(floor / 2, 1.5))


def implied_sheet(implied: Implied, most: int = MOST_RISKS) -> Sheet:
    """Of the `most` risks with the largest sd."""
    kept = [k for k, rank in enumerate(implied.ranks) if rank < most]
    rows = [[_correlation(implied.correlations[i][j]) for j in kept] for i in kept]
    notes = ["These are of the risks' gross annual losses, not of their counts or ranks."]
    notes += [f"Of {implied.count:,} risks, the {most} with the largest sd are shown."] * (implied.count > most)
    if any(math.isnan(implied.correlations[k][k].value) for k in kept):
        notes += ["A risk whose variance is infinite or zero has none."]
    return matrix_sheet("Correlations that the factors imply", [implied.names[k] for k in kept], rows, notes)


def matrix_sheet(title: str, names: Sequence[str], rows: Sequence[Sequence[Cell]], notes: Sequence[str] = ()) -> Sheet:
    numbered = sum(map(len, names)) > LETTERS_ACROSS
    headings = [str(k + 1) for k in range(len(names))] if numbered else names
    lines = [[f"{k + 1}. " * numbered + name, *row] for k, (name, row) in enumerate(zip(names, rows, strict=True))]
    return Sheet(title, ["Risk", *headings], lines, notes)


def _correlation(figure: Figure) -> Cell:
    """To three digits, and with its error only if they do not hold."""
    return Ratio(figure.value) if figure.meets(4) else Estimate(figure, kind="chance")
