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
from engine.views.method_account import account_of_distribution
from engine.views.sheet import Cell, Estimate, Percent, Prose, Sheet, sheet_of_columns

DEFINITIONS = (
    ("Premium", "The year's premium income. Net of reinsurance, it is reduced by the expected reinsurance premiums."),
    (
        "Expected result",
        "The average of the year's result, which is the premium less expenses, losses and the cost of reinsurance.",
    ),
    ("Chance of a loss", "The chance that the year's result is below zero."),
    ("Result at", "The result of a bad year. At 1 in 200, or 99.5%, only one year in 200 is worse."),
    ("Tail mean", "The average result of the worst years: at 1 in 200, of the worst 0.5% of years."),
    ("Combined ratio", "Losses and all costs as a percentage of the premium. Above 100%, the year makes a loss."),
    ("Capital", "How far the result of a bad year, at the confidence level shown, falls below the expected result."),
    ("Return on capital", "The expected result divided by the capital."),
)
_TRANSFER_DEFINITIONS = (
    (
        "Reinsurer's chance of a loss",
        "The chance that the recoveries and the commission exceed the reinsurer's premium for the year.",
    ),
    (
        "ERD",
        "The expected reinsurer deficit: the reinsurer's average loss, counting a profitable year as zero, divided by "
        "the expected premium.",
    ),
)
SIDE_COLOURS = {"Gross": 0, "Net": 2}  # as in the charts of a gross, ceded and net loss
_FEW_DIGITS = 3  # of a percentage, since no decision turns on a fourth
# How the labels begin of the rows that a brief table leaves out.
_LESSER_ROWS = ("Premium", "Standard deviation", "Tail mean", "Combined ratio at")
# How the labels begin of the figures in the window's headline.
_HEADLINE_FIGURES = ("Expected result", "Chance of a loss", "Capital", "Return on capital")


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
    add("Standard deviation", lambda side: Estimate(side.sd, side.lesser_digits))
    add("Chance of a loss", chance_cell)
    add("Expected combined ratio", lambda side: percentage(side.combined_ratio))
    for index in range(len(sides[0].levels)) if indexes is None else indexes:
        add_level(index)
    headings = ["Figure", *(name for name, _ in results.sides)]
    warnings = result_warnings(results) if with_warnings else []
    return Sheet(titled("Result", results), headings, rows, warnings, definitions=DEFINITIONS)


def brief_result_sheet(results: GrossAndNetResult, index: int | None) -> Sheet:
    """Return only the main rows of `result_sheet`, at one level or at none, with no warnings."""
    sheet = result_sheet(results, [] if index is None else [index])
    rows = [row for row in sheet.rows if not str(row[0]).startswith(_LESSER_ROWS)]
    return replace(sheet, rows=rows, notes=[], definitions=_definitions_of([row[0] for row in rows]))


def further_figures(results: GrossAndNetResult, index: int | None) -> Sheet:
    """Return the figures of `result_sheet` that the headline lacks, with a row for the gross and one for any net."""
    return replace(_by_side(results, index, in_headline=False), title=titled("The year's result", results))


def _by_side(results: GrossAndNetResult, index: int | None, in_headline: bool) -> Sheet:
    """Return `result_sheet` turned on its side, with either the headline's figures or all the others."""
    sheet = result_sheet(results, [] if index is None else [index], with_warnings=False)
    figures = {row[0]: row[1:] for row in sheet.rows if str(row[0]).startswith(_HEADLINE_FIGURES) == in_headline}
    columns: dict[str, Sequence[Cell]] = {"": sheet.headings[1:]} | {Prose(name): row for name, row in figures.items()}
    return sheet_of_columns("", columns, definitions=DEFINITIONS)


def _definitions_of(labels: Sequence[Cell]) -> list[tuple[str, str]]:
    """Return the definitions of the terms that some labels contain."""
    text = " ".join(map(str, labels)).casefold()
    return [(term, meaning) for term, meaning in DEFINITIONS if term.casefold() in text]


def risks_sheet(risks: Sequence[GrossAndNetResult], index: int | None, gross: bool) -> Sheet:
    """Return a row for each risk, with the main figures of its own result, at one level or at none.

    They are `gross`, or else net of its own layers.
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
    results = [risk.gross if gross else risk.net for risk in risks]
    title = "Each risk alone"
    if any(risk.is_reinsured for risk in risks):
        title += ", gross" if gross else ", net of its own layers"
    if index is not None:
        title += f", at {level_text(risks[0].gross.levels[index].level)}"
    columns: dict[str, Sequence[Cell]] = {"Risk": [risk.name for risk in risks]}
    columns |= {label: list(map(cell, results)) for label, cell in figures.items()}
    notes = (f"{risk.name}: {text}" for risk, result in zip(risks, results, strict=True) for text in result.warnings)
    return sheet_of_columns(Prose(title), columns, list(dict.fromkeys(notes)), _definitions_of(list(columns)))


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
    headings = ["Risk", "Layer", "Expected premium", "Cost", "Reinsurer's chance of a loss", "ERD"]
    return Sheet("The reinsurers' side", headings, rows, definitions=_TRANSFER_DEFINITIONS)


def result_answer(overview: ResultOverview, index: int | None) -> Answer:
    """Return the window's headline for a study's result, at one level or at none."""
    results = overview.study
    warnings = [*overview.price_warnings, *result_warnings(results)]
    main = _by_side(results, index, in_headline=True)
    methods = [
        account_of_distribution(f"{name} result", side.outgo, (row.capital for row in side.levels))
        for name, side in results.sides
        if side.outgo
    ]
    return Answer([main], warnings=warnings, is_quiet=True, methods=methods)


def awaited_answer(level: float | None, is_reinsured: bool) -> Answer:
    """Return `result_answer` with dots in place of its figures, for while they are first computed."""
    labels = ["Expected result", "Chance of a loss"]
    if level is not None:
        labels += [f"Capital at {level_text(level)}", f"Return on capital at {level_text(level)}"]
    sides = ["Gross", "Net"] if is_reinsured else ["Gross"]
    return Answer([Sheet("", ["", *map(Prose, labels)], [[side, *("…" for _ in labels)] for side in sides])])


def titled(title: str, results: GrossAndNetResult) -> str:
    """Return a title with the option's name after it, if it has one."""
    return f"{title}, under {results.option}" if results.option else Prose(title)


def result_warnings(results: GrossAndNetResult) -> list[str]:
    """Return the warnings of the gross and the net. One that is not of both says which it is of."""
    shared = [text for text in results.gross.warnings if text in results.net.warnings]
    own = [f"{name} result: {text}" for name, side in results.sides for text in side.warnings if text not in shared]
    return [*shared, *own]
