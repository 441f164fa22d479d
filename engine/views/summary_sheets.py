"""The figures of one distribution, or of several side by side, as sheets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.distributions.summary import Summary
from engine.methods.lattice import Growth
from engine.views.sheet import Cell, Estimate, Prose, Sheet, level_cell

LEVEL_HEADINGS = ("Level", "VaR", "ES (TVaR)")


def estimate(figure: Figure, of: Summary) -> Estimate:
    """A figure of a lattice or a formula is exact for what was asked, so it is shown whole beside its error."""
    return Estimate(figure, of.digits, full=of.method not in ("auto", "monte_carlo"))


def level_sheet(summary: Summary) -> Sheet:
    rows: list[list[Cell]] = [
        [level_cell(r.level), estimate(r.var, summary), estimate(r.es, summary)] for r in summary.levels
    ]
    return Sheet(summary.name, LEVEL_HEADINGS, rows, [summary.description, *summary.warnings], precise=True)


def amount_sheet(summary: Summary) -> Sheet:
    rows: list[list[Cell]] = [
        [
            r.amount,
            replace(estimate(r.cdf, summary), kind="number"),
            estimate(r.stop_loss, summary),
            replace(estimate(r.mass, summary), terse=True, kind="number"),
        ]
        for r in summary.amounts
    ]
    return Sheet(f"{summary.name}: at each amount", ["Amount", "CDF", "Stop-loss premium", "Mass"], rows, precise=True)


def moment_cells(summary: Summary) -> list[Estimate]:
    figures = summary.moments.figures.items()
    return [
        Estimate(f, summary.digits, terse=True, kind="money" if key in ("mean", "sd") else "number")
        for key, f in figures
    ]


def moment_sheet(summaries: Sequence[Summary]) -> Sheet:
    rows: list[list[Cell]] = [[f.name, *moment_cells(f)] for f in summaries]
    return Sheet("Moments", ["Of", "Mean", "Standard deviation", "Skewness", "Excess kurtosis"], rows)


def gross_sheet(risks: Sequence[Summary]) -> Sheet:
    """A row for each."""
    headings = [f"{name} {level_text(row.level)}" for row in risks[0].levels for name in ("VaR", "ES")]
    rows: list[list[Cell]] = [
        [each.name, *moment_cells(each)[:2], *(estimate(x, each) for row in each.levels for x in (row.var, row.es))]
        for each in risks
    ]
    return Sheet("Gross loss", ["Risk", "Mean", "Sd", *headings], rows)


def side_by_side(title: str, columns: Sequence[tuple[str, Summary]]) -> Sheet:
    """One column for each distribution, with a row for each figure."""
    every = [summary for _, summary in columns]
    rows: list[list[Cell]] = [
        ["Mean", *(moment_cells(f)[0] for f in every)],
        ["Sd", *(moment_cells(f)[1] for f in every)],
    ]
    for k, name in ((2, "Skewness"), (3, "Excess kurtosis")):  # only if a warning speaks of them
        cells = [moment_cells(f)[k] for f in every]
        if any(cell.short for cell in cells):
            rows.append([name, *cells])
    for k, row in enumerate(every[0].levels):
        rows.append([Prose(f"VaR {level_text(row.level)}"), *(estimate(f.levels[k].var, f) for f in every)])
        rows.append([Prose(f"ES {level_text(row.level)}"), *(estimate(f.levels[k].es, f) for f in every)])
    return Sheet(title, ["Figure", *(name for name, _ in columns)], rows)


def recursion_sheet(growth: Growth, count: int, rows: int) -> Sheet:
    """The last few steps revealed."""
    steps = range(max(count - rows, 0), count)
    claims = np.append(growth.f[steps.start : count], np.full(rows, np.nan))
    cells = [
        [n, float(f), float(growth.g[n]), float(f"{growth.cumulative[n]:.9g}")]
        for n, f in zip(steps, claims, strict=False)
    ]
    return Sheet("", ["n", "f(n)", "g(n)", "G(n)"], cells)
