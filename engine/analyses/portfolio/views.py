"""Turns the figures of a portfolio's `Total` into sheets (tables) and charts, for the window and the reports.

They show the total's VaR and ES (expected shortfall), each risk's contribution to that ES, the total under other
dependences, and correlations. Wherever a function takes an `index`, it is that of one of the study's levels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.portfolio.dependence import LABELS, Dependence
from engine.analyses.portfolio.extremes import TotalUnderDependence
from engine.analyses.portfolio.implied import MOST_RISKS, ImpliedCorrelations
from engine.analyses.portfolio.rows import LETTERS_ACROSS
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import sides
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart, Line
from engine.views.distribution import body_charts, tail_chart, trace
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet
from engine.views.summary_sheets import estimate, level_sheet

SHARE_HEADINGS = ("Contribution to ES", "Share of ES", "Own ES", "Own VaR")
_OF_COVERS = (
    "A cover's contribution is minus what it pays in the worst years. The risks' own figures and the diversification "
    "are before the covers."
)
_BEFORE_COVERS = "The sum of VaRs less the diversification is the VaR before the covers. VaR and ES are after them."
_RANKED_BY_GROSS = "The dependence joins the gross losses, so the nets diversify even if those are comonotonic."
_BARS = 8  # as many names as the lower half of a small screen holds


def total_sheet(total: Total) -> Sheet:
    """Return the total's figures at each level, followed by those of `diversification_sheet`."""
    sheet = level_sheet(total.summary)
    more = diversification_sheet(total)
    rows = [[*row, *further[1:]] for row, further in zip(sheet.rows, more.rows, strict=True)]
    notes = [*sheet.notes, _BEFORE_COVERS] if total.covers else sheet.notes
    return Sheet("Total", [*sheet.headings, *more.headings[1:]], rows, notes)


def diversification_sheet(total: Total) -> Sheet:
    """Return the sum of the risks' VaRs and the diversification benefit, and with covers the VaR that those leave."""
    digits = total.summary.digits
    headings = ["Level", "Sum of VaRs", "Diversification"]
    if total.covers:
        headings.append("VaR before covers")
    rows = []
    for row, allocation in zip(level_sheet(total.summary).rows, total.allocations, strict=True):
        figures = allocation.standalone, allocation.benefit, allocation.before_covers
        rows.append([row[0], *(Estimate(figure, digits) for figure in figures[: len(headings) - 1])])
    return Sheet("Diversification", headings, rows, precise=True)


def total_answer(total: Total) -> Answer:
    """Return the window's headline for a total."""
    return answer_of(total.summary, diversification_sheet(total))


def contribution_sheet(total: Total, index: int) -> Sheet:
    """Return `share_sheet` with the risks' names before it, and the rows of `cover_sheet` after it."""
    sheet = share_sheet(total, index)
    rows = [[risk.name, *row] for risk, row in zip(total.risks, sheet.rows, strict=True)]
    rows += [[*row, "", ""] for row in cover_sheet(total, index).rows]
    return replace(sheet, headings=["Risk or cover" if total.covers else "Risk", *sheet.headings], rows=rows)


def share_sheet(total: Total, index: int) -> Sheet:
    """Return a row for each risk, without its name: its contribution to the total's ES, and its own ES and VaR."""
    allocation = total.allocations[index]
    rows: list[list[Cell]] = []
    for risk, share in zip(total.risks, allocation.shares, strict=False):
        own = risk.levels[index]
        alone = (replace(estimate(figure, risk), terse=True) for figure in (own.es, own.var))
        rows.append([*_share_cells(total, index, share), *alone])
    notes = []
    if any(risk.method != "auto" for risk in total.risks):
        notes.append("Own figures are by the chosen method. The total and the sum of VaRs rest on the automatic one.")
    if total.covers:
        notes.append(_OF_COVERS)
    return Sheet(f"Contributions at {level_text(allocation.level)}", SHARE_HEADINGS, rows, notes)


def cover_sheet(total: Total, index: int) -> Sheet:
    """Return a row for each cover on the total, with its contribution to the net ES."""
    shares = total.allocations[index].shares[len(total.risks) :]
    rows = [
        [cover.label, *_share_cells(total, index, share)] for cover, share in zip(total.covers, shares, strict=True)
    ]
    return Sheet("Covers", ["Cover", *SHARE_HEADINGS[:2]], rows)


def _share_cells(total: Total, index: int, share: Figure) -> list[Cell]:
    """Return a contribution as an amount, and as a share of the total's ES."""
    es = total.summary.levels[index].es
    return [Estimate(share, total.summary.digits), Estimate(_part_of(es, share), terse=True, kind="chance")]


def _part_of(whole: Figure, part: Figure) -> Figure:
    if not 0 < whole.value < math.inf:
        return UNKNOWN
    ratio = part.value / whole.value
    return Figure(ratio, (part.error + abs(ratio) * whole.error) / whole.value, 1.0)


def contribution_chart(total: Total, index: int) -> Chart:
    """Return a bar chart of the largest contributions, each beside its risk's own ES."""
    shares = np.array([figure.value for figure in total.allocations[index].shares])
    largest = np.argsort(-np.abs(shares), kind="stable")[:_BARS]
    order = largest[np.argsort(-shares[largest], kind="stable")]
    own_es = np.array([*(risk.levels[index].es.value for risk in total.risks), *(0.0 for _ in total.covers)])[order]
    rows = np.arange(order.size)  # the bars lie on their sides, and run down from the largest
    lines = [
        Line("Own ES", own_es, 0.2 - rows, "bars", -1),
        Line("Contribution", shares[order], -0.2 - rows, "bars", 0),
    ]
    title = f"ES at {level_text(total.allocations[index].level)}"
    if shares.size > _BARS:
        title += f": the largest {_BARS}"
    return Chart(title, "", "", lines, categories=[total.row_names[k] for k in order])


def total_charts(total: Total, tower: Tower | None = None) -> tuple[Chart, Chart]:
    """Return charts of the density and the tail. With a net total's `tower`, the gross and ceded tails are added."""
    density = body_charts(total.summary)[0]
    density = replace(density, title=f"{total.summary.name}: {density.title.lower()}")
    tail = tail_chart(sides(tower) if tower else [("", total.summary)])
    return density, replace(tail, title="Total: chance of exceeding")


def extremes_sheet(
    total: Total, dependence: Dependence, index: int, totals: Sequence[TotalUnderDependence] = ()
) -> Sheet:
    """Return VaR and ES if the risks are independent, under the chosen dependence, and if they are comonotonic.

    The other rows have gaps until their `totals` are given. Only the chosen one is held to the digits asked for.
    """
    known = {under.name: under.levels[index] for under in totals}
    known[LABELS[dependence.kind]] = total.summary.levels[index]
    between = [] if dependence.kind in ("independent", "comonotonic") else [dependence.kind]
    rows: list[list[Cell]] = []
    for kind in ("independent", *between, "comonotonic"):
        digits = total.summary.digits if kind == dependence.kind else 0
        row = known.get(LABELS[kind])
        cells: list[Cell] = [Estimate(row.var, digits), Estimate(row.es, digits)] if row else ["…", "…"]
        rows.append([Prose(LABELS[kind]), *cells])
    notes = ["Each risk keeps the spread that its factors give it."] if dependence.is_by_factors else []
    if dependence.is_by_sets:
        notes.append("The tables of one set have the same year. The other two rows ignore the sets.")
    if total.is_ranked_by_gross:
        notes.append(_RANKED_BY_GROSS)
    title = f"By dependence, at {level_text(total.allocations[index].level)}"
    return Sheet(title, ["Dependence", "VaR", "ES"], rows, notes)


def extremes_chart(total: Total, totals: Sequence[TotalUnderDependence]) -> Chart:
    """Return a chart of the total's tail under the chosen dependence, and dashed under the others."""
    chart = tail_chart([("", total.summary)])
    assert chart.x_range
    low, high = chart.x_range
    finite_vars = [row.var.value for under in totals for row in under.levels if row.var.value < math.inf]
    span = low, max(high, 1.3 * max(finite_vars, default=0.0))
    lines = []
    for k, under in enumerate(totals):
        curve = trace(under.distribution, *span, logarithmic=True, points=300).curve
        if under.chosen:
            lines.append(Line("Chosen" if len(totals) > 2 else under.name, curve.x, curve.trusted_tail, "line", 0))
        else:
            lines.append(Line(under.name, curve.x, curve.trusted_tail, "dash", 1 if k == 0 else 2))
    floor = float(np.nanmin(chart.lines[0].y, initial=1e-3))
    return replace(chart, title="Chance of exceeding", lines=lines, marks=(), x_range=span, y_range=(floor / 2, 1.5))


def implied_sheet(implied: ImpliedCorrelations, most: int = MOST_RISKS) -> Sheet:
    """Return the correlations that factors or sets imply, for at `most` so many risks, which have the largest sd."""
    kept = [k for k, rank in enumerate(implied.ranks) if rank < most]
    rows = [[_correlation(implied.correlations[i][j]) for j in kept] for i in kept]
    notes = ["These are of the risks' gross annual losses, not of their counts or ranks."]
    if implied.count > most:
        notes += [f"Of {implied.count:,} risks, the {most} with the largest sd are shown."]
    if any(math.isnan(implied.correlations[k][k].value) for k in kept):
        notes += ["A risk whose variance is infinite or zero has none."]
    return matrix_sheet(f"Correlations that {implied.cause} imply", [implied.names[k] for k in kept], rows, notes)


def matrix_sheet(title: str, names: Sequence[str], rows: Sequence[Sequence[Cell]], notes: Sequence[str] = ()) -> Sheet:
    """Return a matrix with a row and a column for each risk. If the names are too long, the columns are numbered."""
    headings = names
    if sum(map(len, names)) > LETTERS_ACROSS:
        headings = [str(k + 1) for k in range(len(names))]
        names = [f"{number}. {name}" for number, name in zip(headings, names, strict=True)]
    return Sheet(title, ["Risk", *headings], [[name, *row] for name, row in zip(names, rows, strict=True)], notes)


def _correlation(figure: Figure) -> Cell:
    """Return a cell that shows a correlation to three digits, and its error only if they do not hold."""
    return Ratio(figure.value) if figure.meets(4) else Estimate(figure, kind="chance")
