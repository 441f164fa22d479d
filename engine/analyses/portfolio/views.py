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
from engine.analyses.portfolio.total import Total, is_held_to_digits
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import net_answer, sides, unmarked_notes
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart, Line
from engine.views.distribution import body_charts, tail_chart, trace
from engine.views.method_account import accounts_of
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet, level_cell, sheet_of_columns
from engine.views.summary_sheets import estimate, level_sheet, moment_cells

SHARE_HEADINGS = ("Contribution to ES", "Share of ES", "Own ES", "Own VaR")
SHARE_DEFINITIONS = (
    (
        "Contribution to ES",
        "The risk's average loss in the years when the total is at its worst. The contributions add up to the total's "
        "expected shortfall (ES).",
    ),
    ("Share of ES", "The contribution as a percentage of the total's ES."),
    ("Own ES", "The ES of the risk by itself. It exceeds the contribution if the risk diversifies the others."),
    ("Own VaR", "The VaR of the risk by itself."),
)
_COVER_DEFINITION = (
    "Cover",
    "The average recovery from reinsurance that covers several risks, in the years when the total loss is worst. It "
    "is shown as a negative contribution, and is not deducted from the risks' own rows.",
)
_DIVERSIFICATION_DEFINITIONS = (
    ("Sum of VaRs", "Each risk's VaR by itself, added up."),
    ("Diversification", "The sum of VaRs less the VaR of the total, before any cover. It is what pooling saves."),
)
_EXTREME_DEFINITIONS = (
    ("Independent", "The total of the same risks if they had no dependence at all."),
    ("Comonotonic", "The total of the same risks if they all had their bad years together."),
)
_BEFORE_COVERS = "VaR and ES are after the covers. The sum of VaRs and the diversification are before the covers."
_RANKED_BY_GROSS = (
    "Comonotonic risks have their worst gross years together. Their worst net years can differ, so the net total "
    "still shows some diversification."
)
_BY_CHOSEN_METHOD = (
    "Own ES and Own VaR use the method that you chose. The total and the sum of VaRs always use the automatic method."
)
_TAIL_TITLE = "Chance that the total exceeds each amount"
_SHARE_DIGITS = 3  # of a percentage, since no decision turns on a fourth
_BARS = 8  # as many names as the lower half of a small screen holds


def total_sheet(total: Total) -> Sheet:
    """Return the total's figures at each level, followed by those of `diversification_sheet` that it lacks."""
    sheet = level_sheet(total.summary)
    more = diversification_sheet(total)
    further = slice(1, None if total.covers else -1)
    rows = [[*row, *extra[further]] for row, extra in zip(sheet.rows, more.rows, strict=True)]
    notes = [*sheet.notes, _BEFORE_COVERS] if total.covers else sheet.notes
    return Sheet("Total", [*sheet.headings, *more.headings[further]], rows, notes, definitions=more.definitions)


def diversification_sheet(total: Total) -> Sheet:
    """Return the sum of the risks' VaRs, the diversification benefit, and the total's VaR before any covers."""
    digits = total.summary.digits
    rows: list[list[Cell]] = [
        [
            level_cell(each.level),
            Estimate(each.standalone, digits),
            _allocated(total, each.benefit),
            Estimate(each.before_covers, digits),
        ]
        for each in total.allocations
    ]
    headings = ["Level", "Sum of VaRs", "Diversification", "VaR before covers" if total.covers else "VaR of the total"]
    return Sheet("What pooling the risks saves", headings, rows, definitions=_DIVERSIFICATION_DEFINITIONS)


def covers_effect_sheet(total: Total) -> Sheet:
    """Return the net total's VaR at each level, before and after the covers."""
    rows: list[list[Cell]] = [
        [level_cell(row.level), *map(Estimate, (each.before_covers, row.var, each.before_covers - row.var))]
        for row, each in zip(total.summary.levels, total.allocations, strict=True)
    ]
    headings = ["Level", "VaR before covers", "VaR after covers", "Reduction"]
    before = "VaR before covers", "The VaR of the total, net of each risk's own layers but not of the covers."
    return Sheet("What the covers do to the net total", headings, rows, definitions=[before])


def total_answer(total: Total, tower: Tower | None = None) -> Answer:
    """Return the window's headline for a gross total, or for a net one with its `tower`: VaR, ES and the mean."""
    answer = net_answer(tower) if tower else answer_of(total.summary)
    methods = accounts_of(dict(sides(tower))) if tower and not tower.layers else answer.methods
    return replace(answer, facts=answer.facts[:1], methods=methods)


def sides_sheet(total: Total, tower: Tower | None, index: int | None) -> Sheet:
    """Return a row for the gross total, and with a `tower` for the ceded and the net, at one level or at none."""
    named = sides(tower) if tower else [("Gross", total.summary)]
    summaries = [summary for _, summary in named]
    means, sds, *shapes = zip(*map(moment_cells, summaries), strict=True)
    columns: dict[str, Sequence[Cell]] = {"Total": [name for name, _ in named], "Mean": means, "SD": sds}
    if index is not None:
        at = level_text(total.summary.levels[index].level)
        columns[Prose(f"VaR {at}")] = [estimate(each.levels[index].var, each) for each in summaries]
        columns[Prose(f"ES {at}")] = [estimate(each.levels[index].es, each) for each in summaries]
    for heading, cells in zip(("Skewness", "Excess kurtosis"), shapes, strict=True):
        if not math.isnan(cells[-1].figure.value):
            columns[heading] = cells
    notes = unmarked_notes(named[:-1], said=total.summary.warnings)
    return sheet_of_columns(
        "The year's total loss, gross and net" if tower else "The year's total loss", columns, notes
    )


def _allocated(total: Total, figure: Figure) -> Estimate:
    """Return the cell for a contribution or the diversification benefit, which is marked only if it is too rough."""
    return Estimate(figure, total.summary.digits if is_held_to_digits(figure, total.has_typed_digits) else 0)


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
    notes = [_BY_CHOSEN_METHOD] if any(risk.method != "auto" for risk in total.risks) else []
    definitions = [*SHARE_DEFINITIONS, _COVER_DEFINITION] if total.covers else SHARE_DEFINITIONS
    return Sheet(
        f"Contributions at {level_text(allocation.level)}", SHARE_HEADINGS, rows, notes, definitions=definitions
    )


def cover_sheet(total: Total, index: int) -> Sheet:
    """Return a row for each cover on the total, with its contribution to the net ES."""
    shares = total.allocations[index].shares[len(total.risks) :]
    rows = [
        [cover.label, *_share_cells(total, index, share)] for cover, share in zip(total.covers, shares, strict=True)
    ]
    return Sheet("Covers", ["Cover", *SHARE_HEADINGS[:2]], rows)


def closing_sheet(total: Total, index: int) -> Sheet:
    """Return the rows that follow the risks' contributions: those of any covers, and the total's ES as their sum."""
    es = estimate(total.summary.levels[index].es, total.summary)
    whole = Estimate(Figure(1.0, 0.0) if 0 < es.figure.value < math.inf else UNKNOWN, terse=True, kind="chance")
    rows: list[Sequence[Cell]] = [*cover_sheet(total, index).rows, [Prose("Total (the ES)"), es, whole]]
    return Sheet("Total", ["Covers and total" if total.covers else "All risks", *SHARE_HEADINGS[:2]], rows)


def _share_cells(total: Total, index: int, share: Figure) -> list[Cell]:
    """Return a contribution as an amount, and as a share of the total's ES."""
    es = total.summary.levels[index].es
    return [
        _allocated(total, share),
        Estimate(_part_of(es, share), terse=True, kind="chance", useful_digits=_SHARE_DIGITS),
    ]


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
    title = f"Contributions to ES at {level_text(total.allocations[index].level)}"
    if shares.size > _BARS:
        title += f": the largest {_BARS}"
    return Chart(title, "", "", lines, categories=[total.row_names[k] for k in order])


def total_charts(total: Total, tower: Tower | None = None) -> tuple[Chart, Chart]:
    """Return charts of the density and the tail. With a net total's `tower`, the gross and ceded tails are added."""
    density = body_charts(total.summary)[0]
    density = replace(density, title=f"{total.summary.name}: {density.title.lower()}")
    return density, replace(tail_chart(sides(tower)), title=_TAIL_TITLE) if tower else own_tail_chart(total)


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
    notes = (
        [
            "Only the dependence differs between the rows. Each risk keeps the same distribution, including the "
            "variance that the shared factors add to it."
        ]
        if dependence.is_by_factors
        else []
    )
    if dependence.is_by_sets:
        notes.append(
            'The row "Shared years" adds up year loss tables from the same simulation year by year: year 1 with '
            "year 1, and so on. The other rows ignore which year each loss came from."
        )
    if total.is_ranked_by_gross:
        notes.append(_RANKED_BY_GROSS)
    title = f"The total under other dependences, at {level_text(total.allocations[index].level)}"
    return Sheet(title, ["Dependence", "VaR", "ES"], rows, notes, definitions=_EXTREME_DEFINITIONS)


def own_tail_chart(total: Total) -> Chart:
    """Return a chart of the total's tail alone."""
    return replace(tail_chart([("", total.summary)]), title=_TAIL_TITLE)


def extremes_chart(total: Total, totals: Sequence[TotalUnderDependence]) -> Chart:
    """Return a chart of the total's tail under the chosen dependence, and dashed under the others."""
    chart = own_tail_chart(total)
    assert chart.x_range
    low, high = chart.x_range
    finite_vars = [row.var.value for under in totals for row in under.levels if row.var.value < math.inf]
    span = low, max(high, 1.3 * max(finite_vars, default=0.0))
    lines = []
    for k, under in enumerate(totals):
        curve = trace(under.distribution, *span, logarithmic=True, points=300).curve
        if under.chosen:
            lines.append(Line(under.name, curve.x, curve.trusted_tail, "line", 0))
        else:
            lines.append(Line(under.name, curve.x, curve.trusted_tail, "dash", 1 if k == 0 else 2))
    floor = float(np.nanmin(chart.lines[0].y, initial=1e-3))
    return replace(
        chart,
        lines=lines,
        marks=(),
        x_range=span,
        y_range=(floor / 2, 1.5),
    )


def implied_sheet(implied: ImpliedCorrelations, most: int = MOST_RISKS) -> Sheet:
    """Return the correlations that factors or sets imply, for at `most` so many risks, which have the largest sd."""
    kept = [k for k, rank in enumerate(implied.ranks) if rank < most]
    rows = [[_correlation(implied.correlations[i][j]) for j in kept] for i in kept]
    notes = ["These are correlations between the risks' gross losses for the year, not between their claim counts."]
    if implied.count > most:
        notes += [f"Only {most} of the {implied.count:,} risks are shown: those with the largest standard deviations."]
    if any(math.isnan(implied.correlations[k][k].value) for k in kept):
        notes += ["A risk has no correlations if its variance is infinite or zero."]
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
