"""A study's reinsurance options side by side, as a sheet (a table) and charts, for the window and the reports.

An option is one of the alternative sets of layers that a study compares. Each is shown with its cost, the net loss that
it leaves (or the result, if there are premiums) and the capital that it frees.
Wherever a function takes an `index`, it is that of one of the levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.options.comparison import Option
from engine.analyses.options.efficiency import Efficiency, standings
from engine.analyses.reinsurance.definitions import defined
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import brief_sheet, net_answer, price_warnings, settled_notes, unmarked_notes
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.views import chance_cell, money, percentage
from engine.core.figure import Figure, per_unit
from engine.core.levels import level_text
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart, Line, Money
from engine.views.distribution import tail_chart
from engine.views.exhibits import Exhibit
from engine.views.sheet import Cell, Estimate, Prose, Sheet, sheet_of_columns
from engine.views.summary_sheets import estimate, moment_cells
from engine.views.wording import option_words

_GROSS = "Gross"
_FREED_BEFORE = "Freed on losses alone"
_TERMS = {
    "Cost": "The expected premium of the option's layers, less their expected commission and recoveries.",
    "Chance of a loss": "The chance that the year's result is below zero.",
    "Capital": "The expected result, less the result in a bad year at this confidence level.",
    "Return on capital": "The expected result divided by the capital.",
    "Capital freed": (
        "The gross capital less the net capital, where capital is VaR less the mean. The net capital allows for the "
        "reinstatement and swing premiums that a bad year would cost."
    ),
    _FREED_BEFORE: "The capital that the option frees, if reinstatement and swing premiums are ignored.",
    "Capital freed before premiums": (
        "The gross capital less the net capital, where capital is VaR less the mean. The reinstatement and swing "
        "premiums that a bad year would cost are ignored."
    ),
    "Cost per unit freed": "The cost divided by the capital freed. Compare it with your own cost of capital.",
    "Marginal cost": (
        'The extra cost divided by the extra capital freed, in moving to this option from the one under "Compared '
        'with". The extra reinsurance is worth buying if its marginal cost is below your own cost of capital.'
    ),
}
_BEFORE_PREMIUMS = (
    "The capital freed may be overstated, because it ignores the reinstatement and swing premiums that a bad year "
    "would cost. Tailsum cannot include those premiums for this study."
)
_INEFFICIENT = "An option is marked inefficient if, whatever your cost of capital, another row is a better buy."
_FREE = (
    "Every option costs nothing, because each layer is bought at its expected loss. Enter quoted premiums, or choose a "
    "pricing principle."
)
_DIGITS = 3  # to which a difference of figures is held: a choice between options needs no more


def option_sheet(options: Sequence[Option], index: int | None, brief: bool = False) -> Sheet:
    """Return a row for the gross and one for each option, at one level or, if the index is None, at no level.

    It is `brief` for the window, where the headline and the marks say how far the figures hold.
    """
    results = [each.results for each in options if each.results]
    columns: dict[str, list[Cell]] = {
        "Option": [_GROSS, *map(_name, options)],
        "Cost": ["", *(Estimate(each.cost, _DIGITS) for each in options)],
        **(_result_columns(results, index) if results else _loss_columns(options, index)),
    }
    notes = []
    if index is not None:
        capital_columns, capital_notes = _capital_columns(options, index)
        columns |= {heading: ["", *cells] for heading, cells in capital_columns.items()}
        notes += capital_notes
    if not any(each.cost.value for each in options):
        notes.append(_FREE)
    named = [(_name(each), each.tower.net) for each in options]
    warnings = unmarked_notes(named) if brief else [*settled_notes(named), *option_price_warnings(options)]
    if results:
        gross_warnings = results[0].gross.warnings
        warnings += gross_warnings
        warnings += [
            f"{each.option or 'Net'}, result: {text}"
            for each in results
            for text in each.net.warnings
            if text not in gross_warnings
        ]
    return _sheet("Options", options, index, columns, [*notes, *dict.fromkeys(warnings)])


def option_loss_sheet(options: Sequence[Option], index: int | None) -> Sheet:
    """Return the net loss under each option. `option_sheet` has the result in its place if there are premiums."""
    columns: dict[str, list[Cell]] = {"Option": [_GROSS, *map(_name, options)], **_loss_columns(options, index)}
    return _sheet("The options' net losses", options, index, columns, [])


def _sheet(
    title: str, options: Sequence[Option], index: int | None, columns: dict[str, list[Cell]], notes: Sequence[str]
) -> Sheet:
    if index is not None:
        title = Prose(f"{title} at {level_text(options[0].tower.gross.levels[index].level)}")
    return sheet_of_columns(title, columns, notes, defined(columns, _TERMS))


def _loss_columns(options: Sequence[Option], index: int | None) -> dict[str, list[Cell]]:
    """Return the columns on the gross loss and on the net that each option leaves."""
    nets = [options[0].tower.gross, *(each.tower.net for each in options)]
    columns: dict[str, list[Cell]] = {
        "Net mean": [moment_cells(net)[0] for net in nets],
        "Net SD": [moment_cells(net)[1] for net in nets],
    }
    if index is not None:
        columns["Net VaR"] = [estimate(net.levels[index].var, net) for net in nets]
        columns["Net ES"] = [estimate(net.levels[index].es, net) for net in nets]
    return columns


def _result_columns(results: Sequence[GrossAndNetResult], index: int | None) -> dict[str, list[Cell]]:
    """Return the columns on the gross result and on the result under each option."""
    sides = [results[0].gross, *(each.net for each in results)]
    columns: dict[str, list[Cell]] = {
        "Expected result": [money(side.mean, side) for side in sides],
        "Chance of a loss": [chance_cell(side) for side in sides],
    }
    if index is not None:
        columns["Capital"] = [money(side.levels[index].capital, side) for side in sides]
        columns["Return on capital"] = [percentage(side.levels[index].return_on_capital) for side in sides]
    return columns


def _capital_columns(options: Sequence[Option], index: int) -> tuple[dict[str, list[Cell]], list[str]]:
    """Return the columns on the capital that each option frees and what that costs, and the notes that explain them."""
    efficiencies = standings(options, index)
    purchases = [each.purchase for each in efficiencies]
    columns: dict[str, list[Cell]] = {_freed_label(options): [Estimate(each.freed, _DIGITS) for each in purchases]}
    notes = []
    if _lack_premiums(options):
        notes.append(_BEFORE_PREMIUMS)
    elif any(each.freed_after_premiums is not each.freed for each in options):
        columns[_FREED_BEFORE] = [Estimate(each.freed[index], _DIGITS) for each in options]
    columns["Cost per unit freed"] = [_rate(per_unit(each.cost, each.freed)) for each in purchases]
    if _are_compared(options):
        columns["Marginal cost"] = [_marginal_cell(each) for each in efficiencies]
        columns["Compared with"] = [_compared_cell(each) for each in efficiencies]
        notes += _marginal_note(options, efficiencies)
        if any(each.inefficient for each in efficiencies):
            notes.append(_INEFFICIENT)
    return columns, notes


def _marginal_note(options: Sequence[Option], efficiencies: Sequence[Efficiency]) -> list[str]:
    """Return a sentence that says what marginal cost means, for the efficient option that frees the most capital."""
    compared = [(option, each) for option, each in zip(options, efficiencies, strict=True) if each.compared_with]
    if not compared:
        return []
    option, standing = max(compared, key=lambda pair: pair[1].purchase.freed.value)
    other = standing.compared_with and standing.compared_with.option
    return [
        f"The marginal cost of {option_words(_name(option))} is its extra cost, divided by the extra capital that it "
        f"frees, compared with {option_words(_name(other)) if other else 'buying no reinsurance'}."
    ]


def option_price_warnings(options: Sequence[Option]) -> list[str]:
    """Return the warnings about every option's prices, since one wrong cost spoils the whole comparison."""
    return [f"{_name(each)}: {warning}" for each in options for warning in price_warnings(each.layers)]


def options_answer(options: Sequence[Option], chosen: str) -> Answer:
    """Return the headline above the comparison: the chosen option's net, and any warnings about the prices."""
    whole = next(each.tower for each in options if each.name == chosen)
    return replace(net_answer(whole), warnings=[*option_price_warnings(options), *answer_of(whole.net).warnings])


def shortened(sheet: Sheet) -> Sheet:
    """Return a sheet of options with only the columns that a report's first page has room for, and no notes."""
    left_out = ["Net SD", _FREED_BEFORE]
    if "Capital" in sheet.headings:  # which shows what is freed
        left_out += ["Capital freed", "Cost per unit freed"]
    kept = [k for k, heading in enumerate(sheet.headings) if heading not in left_out]
    return Sheet(sheet.title, [sheet.headings[k] for k in kept], [[row[k] for k in kept] for row in sheet.rows])


def _lack_premiums(options: Sequence[Option]) -> bool:
    """Return whether the options are compared before premiums, because some option's could not be counted."""
    return any(each.freed_after_premiums is None for each in options)


def _freed_label(options: Sequence[Option]) -> str:
    return "Capital freed before premiums" if _lack_premiums(options) else "Capital freed"


def _are_compared(options: Sequence[Option]) -> bool:
    """Return whether there is a choice to weigh, which needs two options and some cost."""
    return len(options) > 1 and any(each.cost.value for each in options)


def _rate(figure: Figure) -> Estimate:
    return Estimate(figure, _DIGITS, kind="chance")


def _marginal_cell(standing: Efficiency) -> Cell:
    return "inefficient" if standing.inefficient else _rate(standing.marginal_cost)


def _compared_cell(standing: Efficiency) -> str:
    if not standing.compared_with:
        return ""
    option = standing.compared_with.option
    return _name(option) if option else _GROSS


def option_layers(option: str, towers: Sequence[tuple[str, Tower]]) -> list[Exhibit]:
    """Return a sheet of an option's layers for each risk, or the total, that has any. Each tower follows its name."""
    sheets = [
        replace(brief_sheet(tower), title=f"{option}: {owner}", notes=price_warnings(tower.layers))
        for owner, tower in towers
        if tower.layers
    ]
    return [*sheets] or [f"{option} has no reinsurance."]


def _name(option: Option) -> str:
    return option.name or "Net"


def cost_chart(options: Sequence[Option], index: int) -> Chart:
    """Return a chart of each option's cost against the capital that it frees. Further right and lower is better."""
    efficiencies = standings(options, index)
    points = np.array([[each.purchase.freed.value, each.purchase.cost.value] for each in efficiencies])
    lines = [
        Line(_name(each), point[:1], point[1:], "points", k + 1)
        for k, (each, point) in enumerate(zip(options, points, strict=True))
    ]
    if _are_compared(options):
        lines.append(_efficient_line(efficiencies))
    # The axes take in every finite point and the origin, with a margin on each side that is not at zero.
    shown = np.vstack([points[np.isfinite(points).all(axis=1)], [0.0, 0.0]])
    margins = 0.15 * np.where(np.ptp(shown, axis=0) > 0, np.ptp(shown, axis=0), 1.0)
    low = shown.min(axis=0)
    high = shown.max(axis=0) + margins
    x_range, y_range = zip(np.where(low < 0, low - margins, low).tolist(), high.tolist(), strict=True)
    title = f"Cost against capital freed at {level_text(options[0].tower.gross.levels[index].level)}"
    return Chart(title, Money(_freed_label(options)), Money("Cost"), lines, x_range=x_range, y_range=y_range)


def _efficient_line(efficiencies: Sequence[Efficiency]) -> Line:
    """Return the line through the efficient options. Its slopes are their marginal costs."""
    ends = [end for each in efficiencies if each.compared_with for end in (each.compared_with, each.purchase)]
    freed, cost = np.reshape(sorted({(end.freed.value, end.cost.value) for end in ends}), (-1, 2)).T
    return Line("Efficient options", freed, cost, "dash", -1)


def net_tails(options: Sequence[Option]) -> Chart:
    """Return a chart of the chance of exceeding each amount, gross and net of each option."""
    return tail_chart([(_GROSS, options[0].tower.gross), *((_name(each), each.tower.net) for each in options)])
