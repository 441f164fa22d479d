"""The figures of a result as sheets (tables), for the window, the command line and the reports.

Wherever a function takes an `index`, it is that of one of the study's levels.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from engine.analyses.result.figures import GrossAndNetResult, YearResult
from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.distributions.summary import DigitsWarning
from engine.views.sheet import Cell, Estimate, Prose, Sheet

DEFINITIONS = (
    "The result is the premium, less expenses, losses and the cost of reinsurance. Capital is the expected result less "
    "the result at the level. The tail mean is the mean result of the years beyond the level."
)
RATIOS = (
    "The combined ratio is 100% less the result as a share of the premium, which is net of the expected reinsurance "
    "premiums. Return on capital is the expected result divided by the capital."
)


def money(figure: Figure, of: YearResult) -> Estimate:
    """Return the cell for one of a result's amounts."""
    return Estimate(figure, of.digits)


def percentage(figure: Figure) -> Estimate:
    """Return the cell for a ratio of two figures, which is held to no digits of its own."""
    return Estimate(figure, kind="chance")


def chance_cell(result: YearResult) -> Estimate:
    """Return the cell for the chance of a loss."""
    return Estimate(result.loss_probability, result.digits, kind="chance")


def result_sheet(results: GrossAndNetResult, indexes: Sequence[int] | None = None) -> Sheet:
    """Return all the figures of a result, with a column for the gross and one for any net, at these levels or all."""
    sides = [result for _, result in results.sides]
    rows: list[list[Cell]] = []

    def add(label: str, cell: Callable[[YearResult], Cell]) -> None:
        rows.append([Prose(label), *map(cell, sides)])

    def add_level(index: int) -> None:
        at = f"at {level_text(sides[0].levels[index].level)}"
        add(f"Result {at}", lambda side: money(side.levels[index].value, side))
        add(f"Tail mean {at}", lambda side: money(side.levels[index].tail_mean, side))
        add(f"Combined ratio {at}", lambda side: percentage(side.levels[index].combined_ratio))
        add(f"Capital {at}", lambda side: money(side.levels[index].capital, side))
        add(f"Return on capital {at}", lambda side: percentage(side.levels[index].return_on_capital))

    add("Premium", lambda side: Estimate(side.budget.premium, terse=True))
    add("Expected result", lambda side: money(side.mean, side))
    add("Sd", lambda side: money(side.sd, side))
    add("Chance of a loss", chance_cell)
    add("Expected combined ratio", lambda side: percentage(side.combined_ratio))
    for index in range(len(sides[0].levels)) if indexes is None else indexes:
        add_level(index)
    headings = ["Figure", *(name for name, _ in results.sides)]
    return Sheet(titled("Result", results), headings, rows, [f"{DEFINITIONS} {RATIOS}", *result_warnings(results)])


def titled(title: str, results: GrossAndNetResult) -> str:
    """Return a title with the option's name after it, if it has one."""
    return f"{title} ({results.option})" if results.option else title


def result_warnings(results: GrossAndNetResult, of_digits: bool = True) -> list[str]:
    """Return the warnings of the gross and the net, each after its name. Those `of_digits` can be left out."""
    return [
        f"{name} result: {text}"
        for name, side in results.sides
        for text in side.warnings
        if of_digits or not isinstance(text, DigitsWarning)
    ]
