"""The figures of one loss distribution, or of several side by side, as tables.

A `Summary` has a distribution's computed figures: its moments, its VaR and ES at each level, and its CDF and stop-loss
premium at each amount. A `Sheet` is a table as plain data, and an `Estimate` is a cell with a value and its error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.distributions.summary import Summary
from engine.methods.lattice import Growth
from engine.model.tables.reach import es_is_beyond, var_is_beyond
from engine.views.sheet import Cell, Estimate, Prose, Sheet, level_cell

LEVEL_HEADINGS = ("Level", "VaR", "ES (TVaR)")
AMOUNT_HEADINGS = ("Amount", "CDF", "Stop-loss premium", "Mass")
_AMOUNT_DEFINITIONS = (
    ("CDF", "The chance that the year's loss is at most the amount."),
    ("Stop-loss premium", "The expected part of the year's loss that lies above the amount."),
    ("Mass", "The chance that the year's loss is exactly the amount."),
)
LEVEL_DEFINITIONS = (
    ("VaR", "Value at risk: at 99%, the loss that is exceeded in only 1% of years."),
    ("ES", "Expected shortfall, also called TVaR: at 99%, the average loss in the worst 1% of years."),
)
_RECURSION_DEFINITIONS = (
    ("n", "The number of the grid point. Its amount is n times the step."),
    ("f(n)", "The chance that one claim equals the amount at point n."),
    ("g(n)", "g(n) is the chance that the year's total equals the amount at point n, and G(n) the running sum of g."),
)
# The labels of the moments in a table of distributions side by side, in the order of `moment_cells`.
_MOMENT_LABELS = ("Mean", "SD", "Skewness", "Excess kurtosis")


def estimate(figure: Figure, of: Summary) -> Estimate:
    """Return the cell for one of a summary's figures.

    A figure from a lattice or a formula is exact for what was asked, so all its digits are shown beside its error.
    """
    is_beyond = any(
        var_is_beyond(of.warnings, row.level) if figure is row.var else es_is_beyond(of.warnings, row.level)
        for row in of.levels
        if figure is row.var or figure is row.es
    )
    return Estimate(figure, of.digits, full=of.method not in ("auto", "monte_carlo"), is_beyond_table=is_beyond)


def level_sheet(summary: Summary) -> Sheet:
    """Return VaR and ES at each level, above a description of the method and any warnings."""
    rows: list[list[Cell]] = [
        [level_cell(row.level), estimate(row.var, summary), estimate(row.es, summary)] for row in summary.levels
    ]
    return Sheet(summary.name, LEVEL_HEADINGS, rows, [summary.description, *summary.warnings], precise=True)


def amount_sheet(summary: Summary) -> Sheet:
    """Return the CDF, the stop-loss premium and the probability mass at each amount that was asked for."""
    rows: list[list[Cell]] = [
        [
            row.amount,
            replace(estimate(row.cdf, summary), kind="number"),
            estimate(row.stop_loss, summary),
            _mass_cell(row.mass, summary),
        ]
        for row in summary.amounts
    ]
    return Sheet(
        f"{summary.name}: at each amount", AMOUNT_HEADINGS, rows, precise=True, definitions=_AMOUNT_DEFINITIONS
    )


def _mass_cell(mass: Figure, summary: Summary) -> Estimate:
    """Return the cell for a probability mass, which hides its error only if every digit that it shows is right."""
    cell = estimate(mass, summary)
    shows_wrong_digits = cell.full and not replace(mass, scale=0.0).meets(summary.digits)
    return replace(cell, terse=not shows_wrong_digits, kind="number")


def moment_cells(summary: Summary) -> list[Estimate]:
    """Return the cells of the mean, the standard deviation, the skewness and the excess kurtosis."""
    mean, sd, *shape = summary.moments.figures.values()
    shape_digits = summary.digits if summary.holds_shape else 0
    of_shape = (Estimate(figure, shape_digits, terse=True, kind="number") for figure in shape)
    return [*(Estimate(figure, summary.digits, terse=True) for figure in (mean, sd)), *of_shape]


def moment_sheet(summaries: Sequence[Summary]) -> Sheet:
    """Return a row of moments for each distribution."""
    rows: list[list[Cell]] = [[summary.name, *moment_cells(summary)] for summary in summaries]
    return Sheet("Moments", ["Loss", "Mean", "Standard deviation", "Skewness", "Excess kurtosis"], rows)


def gross_sheet(risks: Sequence[Summary]) -> Sheet:
    """Return a row for each risk, with its mean, its standard deviation, and its VaR and ES at each level."""
    headings = [f"{name} {level_text(row.level)}" for row in risks[0].levels for name in ("VaR", "ES")]
    rows: list[list[Cell]] = []
    for risk in risks:
        at_levels = [estimate(figure, risk) for row in risk.levels for figure in (row.var, row.es)]
        rows.append([risk.name, *moment_cells(risk)[:2], *at_levels])
    return Sheet("Gross loss", ["Risk", "Mean", "SD", *headings], rows)


def side_by_side(title: str, columns: Sequence[tuple[str, Summary]]) -> Sheet:
    """Return a table with a column for each named distribution, and a row for each figure.

    The skewness and the kurtosis have a row only if one of them misses its digits, since a warning then speaks of it.
    """
    summaries = [summary for _, summary in columns]
    moments = [moment_cells(summary) for summary in summaries]
    rows: list[list[Cell]] = []
    for label, *cells in zip(_MOMENT_LABELS, *moments, strict=True):
        if label in ("Mean", "SD") or any(cell.misses_digits for cell in cells):
            rows.append([label, *cells])
    for index, row in enumerate(summaries[0].levels):
        level = level_text(row.level)
        rows.append([Prose(f"VaR {level}"), *(estimate(summary.levels[index].var, summary) for summary in summaries)])
        rows.append([Prose(f"ES {level}"), *(estimate(summary.levels[index].es, summary) for summary in summaries)])
    return Sheet(title, ["Figure", *(name for name, _ in columns)], rows)


def recursion_sheet(growth: Growth, count: int, rows: int) -> Sheet:
    """Return the last so many `rows` of the first `count` steps of a Panjer recursion that the user is watching.

    Step n has the mass f(n) of one claim, the mass g(n) of the total, and the running sum G(n) of those.
    """
    steps = range(max(count - rows, 0), count)
    claim_masses = np.append(growth.f[steps.start : count], np.full(rows, np.nan))  # f may be shorter than g
    cells = [
        [n, float(claim_mass), float(growth.g[n]), float(f"{growth.cumulative[n]:.9g}")]
        for n, claim_mass in zip(steps, claim_masses, strict=False)
    ]
    return Sheet("", ["n", "f(n)", "g(n)", "G(n)"], cells, definitions=_RECURSION_DEFINITIONS)
