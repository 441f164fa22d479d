"""The figures of one distribution, or of several side by side, as sheets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import Figure, percent_text
from engine.methods.lattice import Growth
from engine.methods.summary import Summary
from engine.views.sheet import Cell, Estimate, Percent, Prose, Sheet


def estimate(figure: Figure, of: Summary) -> Estimate:
    """A figure of a lattice or a formula is exact for what was asked, so it is shown whole beside its error."""
    return Estimate(figure, of.digits, full=of.method not in ("auto", "monte_carlo"))


def level_sheet(summary: Summary) -> Sheet:
    rows: list[list[Cell]] = [
        [Percent(r.level), estimate(r.var, summary), estimate(r.es, summary)] for r in summary.levels
    ]
    return Sheet(summary.name, ["Level", "VaR", "ES"], rows, [summary.description, *summary.warnings])


def amount_sheet(summary: Summary) -> Sheet:
    rows: list[list[Cell]] = [
        [
            r.amount,
            estimate(r.cdf, summary),
            estimate(r.stop_loss, summary),
            replace(estimate(r.mass, summary), quiet=True),
        ]
        for r in summary.amounts
    ]
    return Sheet(f"{summary.name}: at each amount", ["Amount", "CDF", "Stop-loss premium", "Mass"], rows)


def moment_cells(summary: Summary) -> list[Estimate]:
    return [Estimate(figure, summary.digits, quiet=True) for figure in summary.moments.figures.values()]


def moment_sheet(summaries: Sequence[Summary]) -> Sheet:
    rows: list[list[Cell]] = [[f.name, *moment_cells(f)] for f in summaries]
    return Sheet("Moments", ["Of", "Mean", "Standard deviation", "Skewness", "Excess kurtosis"], rows)


def side_by_side(title: str, columns: Sequence[tuple[str, Summary]]) -> Sheet:
    """One column for each distribution, with a row for each figure."""
    every = [summary for _, summary in columns]
    rows: list[list[Cell]] = [
        ["Mean", *(moment_cells(f)[0] for f in every)],
        ["Standard deviation", *(moment_cells(f)[1] for f in every)],
    ]
    for k, name in ((2, "Skewness"), (3, "Excess kurtosis")):  # only if a warning speaks of them
        cells = [moment_cells(f)[k] for f in every]
        if any(cell.short for cell in cells):
            rows.append([name, *cells])
    for k, row in enumerate(every[0].levels):
        rows.append([Prose(f"VaR {percent_text(row.level)}"), *(estimate(f.levels[k].var, f) for f in every)])
        rows.append([Prose(f"ES {percent_text(row.level)}"), *(estimate(f.levels[k].es, f) for f in every)])
    return Sheet(title, ["Figure", *(name for name, _ in columns)], rows)


def recursion_sheet(growth: Growth, count: int, rows: int) -> Sheet:
    """The last few steps revealed."""
    steps = range(max(count - rows, 0), count)
    claims = np.append(growth.f[steps.start : count], np.full(rows, np.nan))
    cells = [
        [n, float(f), float(growth.g[n]), float(f"{growth.cumulative[n]:.9g}")]
        for n, f in zip(steps, claims, strict=False)
    ]
    return Sheet("Recursion", ["n", "f(n)", "g(n)", "G(n)"], cells)
