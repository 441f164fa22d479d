"""Ruin as sheets and charts."""

from __future__ import annotations

import numpy as np

from engine.analyses.ruin.result import Ruin
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Estimate, Percent, Sheet


def ruin_sheets(ruin: Ruin) -> list[Sheet]:
    digits = ruin.digits
    _, rate, coefficient = (Estimate(figure, digits, quiet=True) for figure in ruin.facts.values())
    facts: list[list[Cell]] = [[Percent(round(ruin.loading, 10)), rate, coefficient if ruin.adjustment else "none"]]
    sheets = [
        Sheet("Ruin", ["Loading", "Premium rate", "Adjustment coefficient"], facts, [ruin.description, *ruin.notes]),
        Sheet(
            "Probability of ruin",
            ["Capital", "Probability of ruin"],
            [[u, Estimate(p, digits)] for u, p in ruin.capitals],
        ),
        Sheet(
            "Capital needed", ["Target", "Capital needed"], [[Percent(p), Estimate(u, digits)] for p, u in ruin.targets]
        ),
        Sheet(
            "Expected claims",
            ["Time", "Mean count", "Mean total"],
            [[t, *(Estimate(figure, digits, quiet=True) for figure in pair)] for t, pair in ruin.times],
        ),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def ruin_charts(ruin: Ruin) -> list[Chart]:
    x, probabilities, guide = ruin.curve()
    lines = [Line("Probability", x, probabilities)]
    if guide is not None:
        lines.append(
            Line(
                "Subexponential asymptote" if ruin.heavy else "Lundberg's bound",
                x,
                np.where(guide <= 1, guide, np.nan),
                "dash",
            )
        )
    paths = [Line("", times, surplus) for times, surplus in ruin.paths()]
    ground = Line("", np.array([0, max(path.x[-1] for path in paths)]), np.zeros(2), "dash", -1)
    return [
        Chart("Probability of ruin", "Capital", "", lines, log_y=True),
        Chart("Expected claims so far", "Time", "", [Line("", *ruin.mean_curve())]),
        Chart("Five surplus paths (seed 1)", "Time", "", [*paths, ground]),
    ]
