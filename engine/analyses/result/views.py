"""The figures of a result as sheets (tables), for the window, the command line and the reports.

Wherever a function takes an `index`, it is that of one of the study's levels.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from engine.analyses.contents import Risk
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.result.figures import GrossAndNetResult, YearResult
from engine.analyses.result.overview import ResultOverview
from engine.core.figure import Figure
from engine.core.levels import level_text
from engine.model.tables.reach import es_is_beyond, var_is_beyond
from engine.views.answer import Answer
from engine.views.sheet import Cell, Estimate, Percent, Prose, Sheet, sheet_of_columns

DEFINITIONS = (
    "The result is the premium, less expenses, losses and the cost of reinsurance. Capital is the expected result less "
    "the result at the level."
)
RATIOS = (
    "Return on capital is the expected result divided by the capital. The tail mean is the mean result of the years "
    "beyond the level. The combined ratio is 100% less the result as a share of the premium. The net premium is after "
    "the expected reinsurance premiums."
)
_TRANSFER = (
    "The reinsurer makes a loss if the recovery and the commission exceed the year's premium. The expected reinsurer "
    "deficit (ERD) is the mean of that excess, divided by the expected premium."
)
SIDE_COLOURS = {"Gross": 0, "Net": 2}  # as in the charts of a gross, ceded and net loss
_FEW_DIGITS = 3  # of a percentage, since no decision turns on a fourth
_COMBINED_RATIO = "Expected combined ratio"
# How the labels begin of the rows that a brief table leaves out.
_LESSER_ROWS = ("Premium", "Sd", "Tail mean", "Combined ratio at")


def money(figure: Figure, of: YearResult) -> Estimate:
    """Return the cell for one of a result's amounts."""
    is_beyond = any(
        es_is_beyond(of.warnings, row.level) if figure is row.tail_mean else var_is_beyond(of.warnings, row.level)
        for row in of.levels
        if figure is row.value or figure is row.capital or figure is row.tail_mean
    )
    return Estimate(figure, of.digits, is_beyond_table=is_beyond)


def percentage(figure: Figure) -> Estimate:
    """Return the cell for a ratio of two figures, which is held to no digits of its own."""
    return Estimate(figure, kind="chance", useful_digits=_percentage_digits(figure))


def chance_cell(result: YearResult) -> Estimate:
    """Return the cell for the chance of a loss."""
    return Estimate(result.loss_probability, result.lesser_digits, kind="chance", useful_digits=_FEW_DIGITS)


def _percentage_digits(ratio: Figure) -> int:
    """Return the digits that give a percentage to a tenth of a point, or a small one to a few digits."""
    return _FEW_DIGITS + 1 if abs(ratio.value) >= 1 else _FEW_DIGITS


def result_sheet(results: GrossAndNetResult, indexes: Sequence[int] | None = None, with_warnings: bool = True) -> Sheet:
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
    add("Sd", lambda side: Estimate(side.sd, side.lesser_digits))
    add("Chance of a loss", chance_cell)
    add(_COMBINED_RATIO, lambda side: percentage(side.combined_ratio))
    for index in range(len(sides[0].levels)) if indexes is None else indexes:
        add_level(index)
    headings = ["Figure", *(name for name, _ in results.sides)]
    warnings = result_warnings(results) if with_warnings else []
    return Sheet(titled("Result", results), headings, rows, [f"{DEFINITIONS} {RATIOS}", *warnings])


def brief_result_sheet(results: GrossAndNetResult, index: int | None) -> Sheet:
    """Return only the main rows of `result_sheet`, at one level or at none, with no warnings."""
    sheet = result_sheet(results, [] if index is None else [index])
    rows = [row for row in sheet.rows if not str(row[0]).startswith(_LESSER_ROWS)]
    return replace(sheet, rows=rows, notes=[DEFINITIONS])


def risks_sheet(risks: Sequence[GrossAndNetResult], index: int | None, gross: bool, net: bool) -> Sheet:
    """Return a row for each risk, with the main figures of its own result, at one level or at none.

    They are `gross`, or `net` of its own layers, or both side by side, which leaves room for fewer figures.
    """
    figures: dict[str, Callable[[YearResult], Cell]] = {
        "Premium": lambda side: Estimate(side.budget.premium, terse=True),
        "Expected result": lambda side: money(side.mean, side),
        "Combined ratio": lambda side: percentage(side.combined_ratio),
        "Chance of a loss": chance_cell,
    }
    if index is not None:
        figures["Capital"] = lambda side: money(side.levels[index].capital, side)
        figures["Return on capital"] = lambda side: percentage(side.levels[index].return_on_capital)
    sides = {"gross": [risk.gross for risk in risks]} if gross else {}
    title = "Each risk alone"
    if not any(risk.is_reinsured for risk in risks):
        sides = {"gross": [risk.gross for risk in risks]}
    elif net:
        sides["net"] = [risk.net for risk in risks]
        title += ", gross and net of its own layers" if gross else ", net of its own layers"
    else:
        title += ", gross"
    if index is not None:
        title += f", at {level_text(risks[0].gross.levels[index].level)}"
    columns: dict[str, Sequence[Cell]] = {"Risk": [risk.name for risk in risks]}
    for label, cell in figures.items():
        if len(sides) == 1:
            (results,) = sides.values()
            columns[label] = list(map(cell, results))
        elif label not in ("Premium", "Combined ratio"):
            columns |= {f"{label}, {name}": list(map(cell, results)) for name, results in sides.items()}
    notes = (
        f"{risk.name}: {text}"
        for side in sides.values()
        for risk, result in zip(risks, side, strict=True)
        for text in result.warnings
    )
    return sheet_of_columns(Prose(title), columns, list(dict.fromkeys(notes)))


def premium_sheet(risks: Sequence[Risk]) -> Sheet:
    """Return each risk's premium and expenses, as they were typed."""
    rows: list[list[Cell]] = [
        [risk.name, risk.premium.amount, Percent(risk.premium.expenses)] if risk.premium else [risk.name, "none", ""]
        for risk in risks
    ]
    return Sheet("Premiums, before reinsurance", ["Risk", "Premium", "Expenses"], rows)


def transfer_sheet(towers: Sequence[tuple[str, Tower]]) -> Sheet:
    """Return the cost and the risk transfer of each layer of some towers, each of which follows its owner's name."""
    rows: list[list[Cell]] = [
        [
            owner,
            each.layer.label,
            Estimate(each.price.expected_premium),
            Estimate(each.price.cost),
            percentage(each.transfer.loss_probability),
            percentage(each.transfer.erd),
        ]
        for owner, tower in towers
        for each in tower.layers
    ]
    headings = ["On", "Layer", "Expected premium", "Cost", "Reinsurer's chance of a loss", "ERD"]
    return Sheet("The reinsurers' side", headings, rows, [_TRANSFER])


def result_answer(overview: ResultOverview, index: int | None) -> Answer:
    """Return the window's headline for a study's result, at one level or at none."""
    results = overview.study
    sheet = brief_result_sheet(results, index)
    rows = [row for row in sheet.rows if not str(row[0]).startswith((_COMBINED_RATIO, "Result at"))]
    warnings = [*overview.price_warnings, *result_warnings(results)]
    main = Sheet("", ["", *sheet.headings[1:]], rows)
    return Answer([main], description=results.net.description, warnings=warnings, is_quiet=True)


def awaited_answer(level: float | None, is_reinsured: bool) -> Answer:
    """Return `result_answer` with dots in place of its figures, for while they are first computed."""
    labels = ["Expected result", "Chance of a loss"]
    if level is not None:
        labels += [f"Capital at {level_text(level)}", f"Return on capital at {level_text(level)}"]
    sides = ["Gross", "Net"] if is_reinsured else ["Gross"]
    return Answer([Sheet("", ["", *sides], [[Prose(label), *("…" for _ in sides)] for label in labels])])


def titled(title: str, results: GrossAndNetResult) -> str:
    """Return a title with the option's name after it, if it has one."""
    return f"{title}, under {results.option}" if results.option else Prose(title)


def result_warnings(results: GrossAndNetResult) -> list[str]:
    """Return the warnings of the gross and the net. One that is not of both says which it is of."""
    shared = [text for text in results.gross.warnings if text in results.net.warnings]
    own = [f"{name} result: {text}" for name, side in results.sides for text in side.warnings if text not in shared]
    return [*shared, *own]
