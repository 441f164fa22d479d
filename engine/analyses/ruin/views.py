"""The results of the ruin analysis as tables (`Sheet`), charts (`Chart`) and sentences.

These are plain data, which the window, the command line and the report each draw in their own way. An `Estimate` is a
table's cell that holds a figure with its error, and the number of digits that it should have.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.ruin.account import ruin_accounts
from engine.analyses.ruin.finite_time import Remark
from engine.analyses.ruin.question import RuinQuestion, years_text
from engine.analyses.ruin.result import Ruin
from engine.core.figure import Figure, number_text, percent_text
from engine.model.severity import SEVERITIES
from engine.views.answer import Answer
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import short_amount
from engine.views.sheet import Cell, Estimate, Percent, Prose, Sheet
from engine.views.wording import law_words

# The most horizons whose columns fit across the window and the printed page.
_MOST_HORIZON_COLUMNS = 4
# The digits of each figure in the headline, which is read at a glance.
_HEADLINE_DIGITS = 3
# A curve against time is shown down to this share of its highest point. One that started lower would squeeze the rest.
_LOWEST_SHARE_SHOWN = 1e-4


class _RuinSheets(NamedTuple):
    """All the tables of a ruin analysis. Any but the first may have no rows."""

    facts: Sheet
    probabilities: Sheet
    capitals: Sheet
    expected_claims: Sheet


def ruin_sheets(ruin: Ruin, with_method: bool = True) -> list[Sheet]:
    """Return the tables that have rows, for the command line and the exports. A note can name the method."""
    facts, *others = _all_sheets(ruin)
    if with_method:
        facts = replace(facts, notes=[ruin.description, *facts.notes])
    return [sheet for sheet in (facts, *others) if sheet.rows]


def ruin_answer(ruin: Ruin) -> tuple[Answer, list[Sheet]]:
    """Return the headline of the window's page, and the full tables of probabilities, capitals and expected claims.

    The headline has a few digits of each figure, and the full tables have all that hold.
    """
    sheets = _all_sheets(ruin)
    main = sheets.probabilities, sheets.capitals
    facts = list(zip(sheets.facts.headings, sheets.facts.rows[0], strict=True))
    remarks = [text for text in ruin.notes if isinstance(text, Remark)]
    answer = Answer(
        list(map(_brief, main)),
        facts=facts,
        description=" ".join(remarks) or ("" if ruin.is_certain else ruin.verdict),  # certain ruin has a warning
        warnings=[text for text in ruin.notes if text not in remarks],
        is_quiet=True,
        methods=ruin_accounts(ruin),
    )
    return answer, [*(replace(sheet, precise=True) for sheet in main), sheets.expected_claims]


def _brief(sheet: Sheet) -> Sheet:
    """Return a table whose figures are shown to no more digits than the headline needs."""
    rows = [
        [replace(cell, useful_digits=_HEADLINE_DIGITS) if isinstance(cell, Estimate) else cell for cell in row]
        for row in sheet.rows
    ]
    return replace(sheet, rows=rows)


def main_sheets(ruin: Ruin) -> list[Sheet]:
    """Return the probabilities and the capitals, titled to stand among other figures on a report's first page."""
    basis = ", gross" if ruin.surplus.ceded is None else ", net"
    if not ruin.horizons:
        basis += ", for ever"
    sheets = _all_sheets(ruin)
    return [
        replace(sheet, title=sheet.title + basis) for sheet in (sheets.probabilities, sheets.capitals) if sheet.rows
    ]


def surplus_words(ruin: Ruin, question: RuinQuestion, table: Mapping[str, Any], option: str) -> str:
    """Return the model's assumptions in sentences.

    `table` is the study's [risk.ruin] table, and `option` is the name of the reinsurance option, if it has one.
    """
    basis = "Gross"
    if question.net:
        under_option = f" under {option}" if option else ""
        basis = f"Net of any reinsurance{under_option}, and of its cost"
    if question.loading is None:
        premium = f"{short_amount(question.premium_rate or 0.0)} a year"
    else:
        premium = f"the expected gross claims plus {percent_text(question.loading)}"
    arrivals = "as a Poisson process"
    if question.waiting:
        arrivals = f"after waiting times that are {law_words(SEVERITIES, table['waiting'])}. That makes "
        arrivals += f"{number_text(ruin.surplus.claim_rate, 4)} claims a year, in place of the risk's frequency"
    return f"{basis}. Premium comes in steadily, at {premium}. Claims come {arrivals}. Capital earns no interest."


def _all_sheets(ruin: Ruin) -> _RuinSheets:
    def cells(by_horizon: list[Figure], ultimate: Figure) -> list[Estimate]:
        return [*(Estimate(figure, ruin.finite_time.digits) for figure in by_horizon), Estimate(ultimate, ruin.digits)]

    probability_rows = [
        (capital, [replace(cell, kind="chance") for cell in cells(by_horizon, ultimate)])
        for (capital, ultimate), by_horizon in zip(ruin.capitals, ruin.finite_time.chances, strict=True)
    ]
    capital_rows = [
        (Percent(target), cells(by_horizon, ultimate))
        for (target, ultimate), by_horizon in zip(ruin.targets, ruin.finite_time.capitals, strict=True)
    ]
    claim_rows: list[list[Cell]] = [
        [time, Estimate(number, ruin.digits, terse=True, kind="number"), Estimate(total, ruin.digits, terse=True)]
        for time, number, total in ruin.expected_claims
    ]
    return _RuinSheets(
        _facts_sheet(ruin),
        _horizon_sheet(ruin, "Probability of ruin", "Capital", "Ruin", probability_rows),
        _horizon_sheet(ruin, "Capital needed", "Chance of ruin", "Capital", capital_rows),
        Sheet("Expected claims", ["Time", "Mean count", "Mean total"], claim_rows),
    )


def _facts_sheet(ruin: Ruin) -> Sheet:
    """Return one row with the loading, the premium rates and the adjustment coefficient, above the warnings."""
    estimates = {name: Estimate(figure, ruin.digits, terse=True) for name, figure in ruin.facts.items()}
    cells: dict[str, Cell]
    if ruin.surplus.ceded is None:
        cells = {"Loading": Percent(round(ruin.loading, 10)), "Premium rate": estimates["premium_rate"]}
    else:
        cells = {
            "Net loading": replace(estimates["loading"], kind="chance"),
            "Net premium rate": estimates["premium_rate"],
            "Ceded premium rate": estimates["ceded_premium_rate"],
        }
    coefficient = replace(estimates["adjustment_coefficient"], kind="number")
    cells["Adjustment coefficient"] = coefficient if ruin.adjustment else "none"
    return Sheet("Ruin", list(cells), [list(cells.values())], ruin.notes)


def _horizon_sheet(
    ruin: Ruin, title: str, first_heading: str, quantity: str, rows: Sequence[tuple[float, list[Estimate]]]
) -> Sheet:
    """Return a table with a column for each horizon or, if there are many, with a row for each.

    Each of the `rows` is a capital or a target, with its figures within each horizon and last for ever.
    """
    if len(ruin.horizons) > _MOST_HORIZON_COLUMNS:
        times: list[Cell] = [*ruin.horizons, "for ever"]
        long_rows = [[asked, time, cell] for asked, cells in rows for time, cell in zip(times, cells, strict=True)]
        return Sheet(title, [first_heading, "Within years", title], long_rows)
    headings = [title]
    if ruin.horizons:
        headings = [*(Prose(f"{quantity} within {years_text(time)}") for time in ruin.horizons), f"{quantity} for ever"]
    return Sheet(title, [first_heading, *headings], [[asked, *cells] for asked, cells in rows])


def chart_names(ruin: Ruin) -> list[str]:
    """Return the names of the charts that apply, with those of the probability of ruin first."""
    names = []
    if ruin.finite_time:
        names.append("Time")
    if not (ruin.finite_time and ruin.is_certain):
        names.append("Capital")
    names.append("Paths")
    if ruin.surplus.claim.moments.mean < math.inf:
        names.append("Claims")
    return names


def ruin_charts(ruin: Ruin) -> dict[str, Chart]:
    """Compute the charts that apply, under their names."""
    makers = {"Capital": _capital_chart, "Time": _time_chart, "Paths": _path_chart, "Claims": _claims_chart}
    return {name: makers[name](ruin) for name in chart_names(ruin)}


def _capital_chart(ruin: Ruin) -> Chart:
    """Return the probability of ultimate ruin against the capital, beside its bound or its asymptote."""
    capitals, probabilities, reference = ruin.curve()
    lines = [Line("Probability", capitals, probabilities)]
    if reference is not None:
        name = "Subexponential asymptote" if ruin.is_heavy_tailed else "Lundberg's bound"
        lines.append(Line(name, capitals, np.where(reference <= 1, reference, np.nan), "dash"))
    title = "Probability of ruin, for ever" if ruin.horizons else "Probability of ruin"
    return Chart(title, Money("Capital"), "", lines, log_y=True, percent=True)


def _path_chart(ruin: Ruin) -> Chart:
    paths = [Line("", times, surplus) for times, surplus in ruin.sample_paths()]
    zero_line = Line("", np.array([0, max(path.x[-1] for path in paths)]), np.zeros(2), "dash", colour=-1)
    return Chart("The surplus in five random futures", "Years", "", [*paths, zero_line])


def _claims_chart(ruin: Ruin) -> Chart:
    return Chart("Expected claims up to each time", "Years", "", [Line("", *ruin.expected_claims_curve())])


def _time_chart(ruin: Ruin) -> Chart:
    """Return a few capitals' probabilities of ruin against time, with dots at the horizons and dashes for ever."""
    times, curves = ruin.time_curves()
    lines = [Line(f"Capital {short_amount(curve.capital)}", times, curve.probabilities) for curve in curves]
    for colour, curve in enumerate(curves):
        dots = np.array([figure.value if figure.value > figure.error else np.nan for figure in curve.at_horizons])
        if 0 < dots.size <= _MOST_HORIZON_COLUMNS:
            lines.append(Line("", np.array(ruin.horizons), dots, "points", colour))
        lines.append(Line("", times[[0, -1]], np.full(2, curve.ultimate), "dash", colour))
    lowest_shown = (
        max(np.nanmin(curve.probabilities), _LOWEST_SHARE_SHOWN * np.nanmax(curve.probabilities)) for curve in curves
    )
    bottom = min(lowest_shown, default=_LOWEST_SHARE_SHOWN) / 1.2
    top = 1.2 * max((curve.ultimate for curve in curves), default=1.0)
    title = (
        "Probability of ruin within a time, and for ever (dashed)"
        if curves
        else "Ruin within a time is too unlikely to plot"
    )
    return Chart(title, "Years", "", lines, log_x=True, log_y=True, y_range=(bottom, top), percent=True)
