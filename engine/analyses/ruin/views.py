"""Ruin as sheets and charts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from engine.analyses.ruin.result import Ruin
from engine.views.answer import Answer
from engine.views.chart import Chart, Line, Money
from engine.views.sheet import Cell, Estimate, Percent, Sheet


def ruin_sheets(ruin: Ruin) -> list[Sheet]:
    return [sheet for sheet in _sheets(ruin) if sheet.rows]


def ruin_answer(ruin: Ruin) -> tuple[Answer, list[Sheet]]:
    """The headline, and the sheets of probabilities, capitals and expected claims."""
    facts, *others = _sheets(ruin)
    main = [replace(sheet, precise=True) for sheet in others[:2]]
    named = list(zip(facts.headings, facts.rows[0], strict=True))
    return Answer(main, (), named, ruin.description, ruin.notes), others


def _sheets(ruin: Ruin) -> list[Sheet]:
    digits = ruin.digits
    _, rate, coefficient = (Estimate(figure, digits, terse=True) for figure in ruin.facts.values())
    facts: list[list[Cell]] = [
        [Percent(round(ruin.loading, 10)), rate, replace(coefficient, kind="number") if ruin.adjustment else "none"]
    ]
    return [
        Sheet("Ruin", ["Loading", "Premium rate", "Adjustment coefficient"], facts, [ruin.description, *ruin.notes]),
        Sheet(
            "Probability of ruin",
            ["Capital", "Probability of ruin"],
            [[u, Estimate(p, digits, kind="chance")] for u, p in ruin.capitals],
        ),
        Sheet(
            "Capital needed",
            ["Chance of ruin", "Capital needed"],
            [[Percent(p), Estimate(u, digits)] for p, u in ruin.targets],
        ),
        Sheet(
            "Expected claims",
            ["Time", "Mean count", "Mean total"],
            [
                [t, Estimate(count, digits, terse=True, kind="number"), Estimate(total, digits, terse=True)]
                for t, (count, total) in ruin.times
            ],
        ),
    ]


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
        Chart("Probability of ruin", Money("Capital"), "", lines, log_y=True, percent=True),
        Chart("Expected claims so far", "Time", "", [Line("", *ruin.mean_curve())]),
        Chart("Five surplus paths (seed 1)", "Time", "", [*paths, ground]),
    ]
