"""Ruin as sheets and charts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analyses.ruin.question import RuinQuestion, years_text
from engine.analyses.ruin.result import Ruin
from engine.core.figure import number_text, percent_text
from engine.model.severity import SEVERITIES
from engine.views.answer import Answer
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import short_amount
from engine.views.sheet import Cell, Estimate, Percent, Prose, Sheet
from engine.views.wording import law_words

_SIDE_BY_SIDE = 4  # horizons that fit across the window and the printed page
_DECADES = 1e-4  # of its highest point: a curve that starts lower would squeeze the rest


def ruin_sheets(ruin: Ruin) -> list[Sheet]:
    return [sheet for sheet in _sheets(ruin) if sheet.rows]


def ruin_answer(ruin: Ruin) -> tuple[Answer, list[Sheet]]:
    """The headline, and the sheets of probabilities, capitals and expected claims."""
    facts, *others = _sheets(ruin)
    main = [replace(sheet, precise=True) for sheet in others[:2]]
    named = list(zip(facts.headings, facts.rows[0], strict=True))
    return Answer(main, (), named, ruin.description, ruin.notes), others


def surplus_words(ruin: Ruin, given: RuinQuestion, table: Mapping[str, Any], option: str) -> str:
    net = f"Net of any reinsurance{f' under {option}' * bool(option)}, and of its cost" if given.net else "Gross"
    if given.loading is None:
        premium = f"{short_amount(given.premium_rate or 0.0)} a year"
    else:
        premium = f"the expected gross claims plus {percent_text(given.loading)}"
    arrivals = "as a Poisson process"
    if given.waiting:
        arrivals = f"after waits that are {law_words(SEVERITIES, table['waiting'])}. That makes "
        arrivals += f"{number_text(ruin.surplus.rate, 4)} a year, in place of the model's count"
    return f"{net}. Premium comes in steadily, at {premium}. Claims come {arrivals}. Capital earns no interest."


def main_sheets(ruin: Ruin) -> list[Sheet]:
    """The probabilities and the capitals, titled to stand among other figures."""
    basis = (", gross" if ruin.surplus.ceded is None else ", net") + ", for ever" * (not ruin.horizons)
    return [replace(sheet, title=sheet.title + basis) for sheet in _sheets(ruin)[1:3] if sheet.rows]


def _sheets(ruin: Ruin) -> list[Sheet]:
    digits, within, net = ruin.digits, ruin.within.digits, ruin.surplus.ceded is not None
    _, rate, coefficient, *ceded = (Estimate(figure, digits, terse=True) for figure in ruin.facts.values())
    loading = (
        Estimate(ruin.surplus.loading, digits, terse=True, kind="chance") if net else Percent(round(ruin.loading, 10))
    )
    facts: list[Cell] = [loading, rate, *ceded, replace(coefficient, kind="number") if ruin.adjustment else "none"]
    names = ["Net loading", "Net premium rate", "Ceded premium rate"] if net else ["Loading", "Premium rate"]
    chances = [
        (u, [*(Estimate(x, within, kind="chance") for x in row), Estimate(p, digits, kind="chance")])
        for (u, p), row in zip(ruin.capitals, ruin.within.chances, strict=True)
    ]
    capitals = [
        (Percent(p), [*(Estimate(x, within) for x in row), Estimate(u, digits)])
        for (p, u), row in zip(ruin.targets, ruin.within.capitals, strict=True)
    ]
    return [
        Sheet("Ruin", [*names, "Adjustment coefficient"], [facts], [ruin.description, *ruin.notes]),
        _by_horizon(ruin, "Probability of ruin", "Capital", "Ruin", chances),
        _by_horizon(ruin, "Capital needed", "Chance of ruin", "Capital", capitals),
        Sheet(
            "Expected claims",
            ["Time", "Mean count", "Mean total"],
            [
                [t, Estimate(count, digits, terse=True, kind="number"), Estimate(total, digits, terse=True)]
                for t, (count, total) in ruin.times
            ],
        ),
    ]


def _by_horizon(ruin: Ruin, title: str, given: str, what: str, rows: Sequence[tuple[float, list[Estimate]]]) -> Sheet:
    """A column for each horizon, or if they are many a row."""
    if not ruin.horizons:
        return Sheet(title, [given, title], [[value, *row] for value, row in rows])
    if len(ruin.horizons) <= _SIDE_BY_SIDE:
        headings = [*(Prose(f"{what} within {years_text(time)}") for time in ruin.horizons), f"{what} for ever"]
        return Sheet(title, [given, *headings], [[value, *row] for value, row in rows])
    times: list[Cell] = [*ruin.horizons, "for ever"]
    return Sheet(
        title,
        [given, "Within years", title],
        [[value, *pair] for value, row in rows for pair in zip(times, row, strict=True)],
    )


def chart_names(ruin: Ruin) -> list[str]:
    """Those of the probability come first."""
    chances = ["Time"] * bool(ruin.within) + ["Capital"] * (not (ruin.within and ruin.certain))
    return [*chances, "Paths", *["Claims"] * (ruin.surplus.claim.moments.mean < math.inf)]


def ruin_charts(ruin: Ruin) -> dict[str, Chart]:
    makers = {"Capital": _capital_chart, "Time": _time_chart, "Paths": _path_chart, "Claims": _claims_chart}
    return {name: makers[name](ruin) for name in chart_names(ruin)}


def _capital_chart(ruin: Ruin) -> Chart:
    x, probabilities, guide = ruin.curve()
    lines = [Line("Probability", x, probabilities)]
    if guide is not None:
        name = "Subexponential asymptote" if ruin.heavy else "Lundberg's bound"
        lines.append(Line(name, x, np.where(guide <= 1, guide, np.nan), "dash"))
    title = "Probability of ruin" + ", for ever" * bool(ruin.horizons)
    return Chart(title, Money("Capital"), "", lines, log_y=True, percent=True)


def _path_chart(ruin: Ruin) -> Chart:
    paths = [Line("", times, surplus) for times, surplus in ruin.paths()]
    ground = Line("", np.array([0, max(path.x[-1] for path in paths)]), np.zeros(2), "dash", -1)
    return Chart("Five surplus paths (seed 1)", "Time", "", [*paths, ground])


def _claims_chart(ruin: Ruin) -> Chart:
    return Chart("Expected claims so far", "Time", "", [Line("", *ruin.mean_curve())])


def _time_chart(ruin: Ruin) -> Chart:
    times, curves = ruin.time_curves()
    lines = [Line(f"Capital {short_amount(curve.capital)}", times, curve.drawn) for curve in curves]
    for k, curve in enumerate(curves):
        dots = np.array([x.value if x.value > x.error else np.nan for x in curve.at_horizons])
        lines += [Line("", np.array(ruin.horizons), dots, "points", k)] * (0 < dots.size <= _SIDE_BY_SIDE)
        lines.append(Line("", times[[0, -1]], np.full(2, curve.ever), "dash", k))
    least = min((max(np.nanmin(x.drawn), _DECADES * np.nanmax(x.drawn)) for x in curves), default=_DECADES)
    heights = least / 1.2, 1.2 * max((curve.ever for curve in curves), default=1.0)
    title = "Ruin within a time, and for ever (dashed)" if curves else "Ruin within a time: too unlikely to draw"
    return Chart(title, "Years", "", lines, log_x=True, log_y=True, y_range=heights, percent=True)
