"""Who uses a total's capital, and the way from gross to net capital, as sheets (tables) and charts.

Wherever a function takes an `index`, it is that of one of the study's levels.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from engine.analyses.result.allocation import capital_steps
from engine.analyses.result.figures import CapitalShare, GrossAndNetResult, ResultLevel, YearResult
from engine.analyses.result.views import SIDE_COLOURS, money, percentage, titled
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.views.chart import BAR_OFFSET, Chart, Line, Money
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet, sheet_of_columns

_RULE = (
    "The total's capital is shared out by how much worse than expected each risk does in the total's worst years. The "
    "rows add up to the total."
)
_RETURN = "The risk's expected result divided by the capital allocated to it."
_SHARE = "The allocated capital as a percentage of the total's capital."
_DEFINITIONS = {
    "Tail mean": "The risk's average result in the total's worst years.",
    "Capital alone": "The capital that the risk would need if it were the only one.",
    "Allocated capital": _RULE,
    "Share": _SHARE,
    "Return on capital": _RETURN,
}
_COMPARED_DEFINITIONS = {
    "Gross capital": _RULE,
    "Gross share": _SHARE,
    "Gross return": _RETURN,
    "Net capital": (
        "The capital allocated to the risk after its own reinsurance. Reinsurance that covers several risks is not "
        "deducted from any one risk."
    ),
}
_COVERS = (
    "A cover's capital is negative because the cover pays in the worst years. Buying it can free much more or much "
    "less capital than this. To find out how much, compare reinsurance options with and without it."
)
_ABOVE_ALONE = (
    "A risk can be allocated more capital than it would need alone, because the allocation counts all the worst "
    "years, even those far beyond the confidence level."
)
_STEP_MEANINGS = {
    "Risks alone": "The gross capital that each risk would need by itself, added up.",
    "Diversification": "What pooling saves, since the risks seldom all have a bad year together.",
    "Gross capital": "The capital needed before reinsurance.",
    "Reinsurance": (
        "The capital that reinsurance saves: how much more it recovers in a bad year than in an average year, less "
        "the extra premiums due in that bad year, such as for reinstatements."
    ),
    "Net capital": "The capital needed after reinsurance.",
}
_BARS = 8  # as many names as half of a small screen holds
_MARGIN = 0.05  # the share of the bars' span that is left clear beyond them


def largest_first(rows: Sequence[CapitalShare]) -> list[CapitalShare]:
    """Return the risks from the largest user of capital down, and then the covers."""
    return sorted(rows, key=_rank)


def _rank(row: CapitalShare) -> tuple[bool, float]:
    return row.is_cover, 0.0 if row.is_cover else -float(np.nan_to_num(row.capital.value))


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
        "Share": [*(percentage(row.share) for row in shares), _whole(level)],
        "Return on capital": [
            *map(_return_of, shares),
            percentage(level.return_on_capital),
        ],
    }
    if brief:
        del columns["Tail mean"]
    definitions = [(term, meaning) for term, meaning in _DEFINITIONS.items() if term in columns]
    return sheet_of_columns(_title("Who uses the", results, result, index), columns, _notes(shares), definitions)


def _return_of(row: CapitalShare | None) -> Cell:
    return percentage(row.return_on_capital) if row and not row.is_cover else ""


def _notes(shares: Sequence[CapitalShare]) -> list[str]:
    """Return a note against each way in which these rows could be misread."""
    sentences = []
    if any(row.is_cover for row in shares):
        sentences.append(_COVERS)
    if any(row.capital_alone and row.capital.value - row.capital.error > row.capital_alone.value for row in shares):
        sentences.append(_ABOVE_ALONE)
    return sentences


def _gross_beside_net(results: GrossAndNetResult, index: int) -> list[tuple[CapitalShare | None, CapitalShare]]:
    """Return each row's gross and net share of the capital, with the largest net first. A cover has no gross one."""
    pairs = zip_longest(results.gross.levels[index].contributions, results.net.levels[index].contributions)
    return sorted(((gross, net) for gross, net in pairs if net), key=lambda pair: _rank(pair[1]))


def compared_allocations(results: GrossAndNetResult, index: int) -> Sheet:
    """Return each row's capital, share and return, gross beside net, with the total in the last row."""
    pairs = _gross_beside_net(results, index)
    columns: dict[str, list[Cell]] = {"Risk": [*(net.name for _, net in pairs), Prose("Total")]}
    for position, (name, result) in enumerate(results.sides):
        level = result.levels[index]
        rows = [pair[position] for pair in pairs]
        capitals = (Estimate(row.capital) if row else "" for row in rows)
        returns = map(_return_of, rows)
        columns[f"{name} capital"] = [*capitals, money(level.capital, result)]
        columns[f"{name} share"] = [*(percentage(row.share) if row else "" for row in rows), _whole(level)]
        columns[f"{name} return on capital"] = [*returns, percentage(level.return_on_capital)]
    notes = _notes([net for _, net in pairs])
    return sheet_of_columns(_compared_title(results, index), columns, notes, list(_COMPARED_DEFINITIONS.items()))


def _whole(level: ResultLevel) -> Cell:
    """Return the total's share of its own capital."""
    return Ratio(1.0) if math.isfinite(level.capital.value) else ""


def _compared_title(results: GrossAndNetResult, index: int) -> str:
    return titled(f"Who uses the capital at {level_text(results.gross.levels[index].level)}", results)


def _title(opening: str, results: GrossAndNetResult, result: YearResult, index: int) -> str:
    at = f"capital at {level_text(result.levels[index].level)}"
    if not results.is_reinsured:
        return Prose(f"{opening} {at}")
    return Prose(f"{opening} gross {at}") if result is results.gross else titled(f"{opening} net {at}", results)


def allocation_chart(results: GrossAndNetResult, index: int, gross: bool = False) -> Chart:
    """Return a bar chart of the largest allocated capitals, each beside what its risk would need alone."""
    result = results.gross if gross else results.net
    rows = largest_first(result.levels[index].contributions)
    bars: dict[str, Sequence[Figure | None]] = {
        "Alone": [row.capital_alone for row in rows],
        "Allocated": [row.capital for row in rows],
    }
    return _paired_bars(_title("Who uses the", results, result, index), rows, bars, colours=(-1, 0))


def compared_allocations_chart(results: GrossAndNetResult, index: int) -> Chart:
    """Return a bar chart of the largest allocated capitals, gross beside net."""
    pairs = _gross_beside_net(results, index)
    rows = [net for _, net in pairs]
    bars: dict[str, Sequence[Figure | None]] = {
        "Gross": [gross.capital if gross else None for gross, _ in pairs],
        "Net": [row.capital for row in rows],
    }
    return _paired_bars(
        _compared_title(results, index), rows, bars, colours=(SIDE_COLOURS["Gross"], SIDE_COLOURS["Net"])
    )


def _paired_bars(
    title: str, rows: Sequence[CapitalShare], bars: Mapping[str, Sequence[Figure | None]], colours: tuple[int, int]
) -> Chart:
    """Return two named series of bars, which lie on their sides, for the rows with the largest capitals."""
    sizes = np.nan_to_num([abs(row.capital.value) for row in rows])
    kept = np.sort(np.argsort(-sizes, kind="stable")[:_BARS])
    lines = []
    for (name, capitals), offset, colour in zip(bars.items(), (BAR_OFFSET, -BAR_OFFSET), colours, strict=True):
        amounts = np.array([(capital or UNKNOWN).value for capital in capitals])[kept]
        lines.append(Line(name, amounts, offset - np.arange(len(kept)), "bars", colour))
    if len(rows) > _BARS:
        title += f": the largest {_BARS}"
    x_range = _span([amount for line in lines for amount in line.x])
    return Chart(title, Money("Capital"), "", lines, x_range=x_range, categories=[rows[k].name for k in kept])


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
    steps = _steps(results, 0) if results.gross.levels else []
    return len(steps) > 1 and any(math.isfinite(step.amount.value) for step in steps)


def steps_sheet(results: GrossAndNetResult, indexes: Sequence[int] | None = None) -> Sheet:
    """Return the way from gross to net capital, with a column for each of these levels, or for all."""
    indexes = range(len(results.gross.levels)) if indexes is None else indexes
    columns = [_steps(results, index) for index in indexes]
    rows: list[list[Cell]] = [
        [Prose(steps[0].label), *(Estimate(step.amount) for step in steps)] for steps in zip(*columns, strict=True)
    ]
    headings = ["Step", *(Prose(f"At {level_text(results.gross.levels[index].level)}") for index in indexes)]
    definitions = [(step.label, _STEP_MEANINGS[step.label]) for step in columns[0]]
    return Sheet(titled(_steps_title(results), results), headings, rows, definitions=definitions)


def explained_steps(results: GrossAndNetResult, index: int) -> Sheet:
    """Return `steps_sheet` at one level, with each step's definition beside it."""
    sheet = steps_sheet(results, [index])
    rows = [[*row, Prose(meaning)] for row, (_, meaning) in zip(sheet.rows, sheet.definitions, strict=True)]
    return replace(sheet, headings=[*sheet.headings, "What it is"], rows=rows, definitions=())


def _steps_title(results: GrossAndNetResult) -> str:
    return "From gross to net capital" if results.is_reinsured else "Capital before and after diversification"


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
