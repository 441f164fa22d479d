"""Who uses a total's capital, and the way from gross to net capital, as sheets (tables) and charts.

Wherever a function takes an `index`, it is that of one of the study's levels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.analyses.result.allocation import capital_steps
from engine.analyses.result.figures import CapitalShare, GrossAndNetResult, YearResult
from engine.analyses.result.views import money, percentage, titled
from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet

RULE = (
    "Capital is shared in proportion to how far each row's result falls short of its expected result in the total's "
    "worst years."
)
_COVERS = "A cover of the total frees capital, so its row is negative, and its return is its cost per unit freed."
_BARS = 8  # as many names as half of a small screen holds
_MARGIN = 0.05  # the share of the bars' span that is left clear beyond them


def largest_first(rows: Sequence[CapitalShare]) -> list[CapitalShare]:
    """Return the risks from the largest user of capital down, and then the covers."""
    return sorted(rows, key=lambda row: (row.is_cover, 0.0 if row.is_cover else -np.nan_to_num(row.capital.value)))


def allocation_sheet(results: GrossAndNetResult, index: int, gross: bool = False, brief: bool = False) -> Sheet:
    """Return the allocation of the net or the `gross` capital, largest first, with the total in the last row.

    If it is `brief`, the tail means are left out.
    """
    result = results.gross if gross else results.net
    level = result.levels[index]
    shares = largest_first(level.contributions)
    columns: dict[str, list[Cell]] = {
        "Risk": [*(row.name for row in shares), Prose("Total")],
        "Expected result": [*(Estimate(row.mean) for row in shares), money(result.mean, result)],
        "Tail mean": [*(Estimate(row.tail_mean) for row in shares), money(level.tail_mean, result)],
        "Capital alone": [*(Estimate(row.capital_alone) if row.capital_alone else "" for row in shares), ""],
        "Allocated capital": [*(Estimate(row.capital) for row in shares), money(level.capital, result)],
        "Share": [*(percentage(row.share) for row in shares), Ratio(1.0) if math.isfinite(level.capital.value) else ""],
        "Return on capital": [
            *(percentage(row.return_on_capital) for row in shares),
            percentage(level.return_on_capital),
        ],
    }
    if brief:
        del columns["Tail mean"]
    notes = [f"{RULE} {_COVERS}" if any(row.is_cover for row in shares) else RULE]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Sheet(_title("Who uses the", results, result, index), list(columns), rows, notes)


def _title(opening: str, results: GrossAndNetResult, result: YearResult, index: int) -> str:
    at = f"capital at {level_text(result.levels[index].level)}"
    if not results.is_reinsured:
        return Prose(f"{opening} {at}")
    return Prose(f"{opening} gross {at}") if result is results.gross else titled(f"{opening} net {at}", results)


def allocation_chart(results: GrossAndNetResult, index: int, gross: bool = False) -> Chart:
    """Return a bar chart of the largest allocated capitals, each beside what its risk would need alone."""
    result = results.gross if gross else results.net
    every = result.levels[index].contributions
    shares = largest_first(sorted(every, key=lambda row: -abs(np.nan_to_num(row.capital.value)))[:_BARS])
    alone = np.array([row.capital_alone.value if row.capital_alone else math.nan for row in shares])
    capitals = np.array([row.capital.value for row in shares])
    rows = np.arange(len(shares))  # the bars lie on their sides, and run down from the largest
    lines = [Line("Alone", alone, 0.2 - rows, "bars", -1), Line("Allocated", capitals, -0.2 - rows, "bars", 0)]
    title = _title("Who uses the", results, result, index)
    if len(every) > _BARS:
        title += f": the largest {_BARS}"
    names = [row.name for row in shares]
    return Chart(title, Money("Capital"), "", lines, x_range=_span([*alone, *capitals]), categories=names)


class _CapitalStep(NamedTuple):
    """One row of the way from gross to net. It is a capital, or else a change from the capital before it."""

    label: str
    amount: Figure
    is_change: bool = False


def _steps(results: GrossAndNetResult, index: int) -> list[_CapitalStep]:
    """Return the steps that apply: diversification for several risks, and reinsurance if there is any."""
    steps = capital_steps(results, index)
    rows = [_CapitalStep("Gross capital", steps.gross)]
    if len(results.gross.levels[index].contributions) > 1:
        rows[:0] = _CapitalStep("Risks alone", steps.alone), _change("Diversification", steps.diversification)
    if results.is_reinsured:
        rows += _change("Reinsurance", steps.reinsurance), _CapitalStep("Net capital", steps.net)
    return rows


def _change(label: str, relief: Figure) -> _CapitalStep:
    return _CapitalStep(label, Figure(0.0 - relief.value, relief.error, relief.scale), is_change=True)


def has_steps(results: GrossAndNetResult) -> bool:
    """Return whether there is a way from gross to net capital to show, as there is not for one bare risk."""
    return bool(results.gross.levels) and len(_steps(results, 0)) > 1


def steps_sheet(results: GrossAndNetResult, indexes: Sequence[int] | None = None) -> Sheet:
    """Return the way from gross to net capital, with a column for each of these levels, or for all."""
    indexes = range(len(results.gross.levels)) if indexes is None else indexes
    columns = [_steps(results, index) for index in indexes]
    rows: list[list[Cell]] = [
        [Prose(steps[0].label), *(Estimate(step.amount) for step in steps)] for steps in zip(*columns, strict=True)
    ]
    headings = ["Step", *(Prose(f"At {level_text(results.gross.levels[index].level)}") for index in indexes)]
    notes = []
    if rows[0][0] == "Risks alone":
        notes.append("Risks alone is the sum of the gross capitals that the risks would each need by themselves.")
    return Sheet(titled(_steps_title(results), results), headings, rows, notes)


def _steps_title(results: GrossAndNetResult) -> str:
    return "From gross to net capital" if results.is_reinsured else "From the risks' capital to the total's"


def steps_chart(results: GrossAndNetResult, index: int) -> Chart:
    """Return the way from gross to net capital as a waterfall, in which a change hangs from the capital above it."""
    steps = _steps(results, index)
    amounts = np.array([step.amount.value for step in steps])
    is_change = np.array([step.is_change for step in steps])
    starts = np.where(is_change, np.roll(amounts, 1), 0.0)
    ends = starts + amounts
    rows = -np.arange(len(steps), dtype=float)
    lines = [
        Line("", ends[chosen], rows[chosen], "bars", colour, starts[chosen])
        for chosen, colour in ((~is_change, 0), (is_change, 1))
    ]
    cells = [Estimate(step.amount) for step in steps]
    names = [f"{step.label}: {quiet_text(cell, scale_of(cells))}" for step, cell in zip(steps, cells, strict=True)]
    title = f"{_steps_title(results)} at {level_text(results.gross.levels[index].level)}"
    return Chart(title, Money("Capital"), "", lines, x_range=_span([*ends]), categories=names)


def _span(amounts: Sequence[float]) -> tuple[float, float]:
    """Return the range of an axis that takes in zero and every finite amount."""
    finite = [0.0, *filter(math.isfinite, amounts)]
    low = min(finite)
    high = max(finite)
    margin = _MARGIN * (high - low or 1.0)
    return float(low - margin if low else 0.0), float(high + margin)
