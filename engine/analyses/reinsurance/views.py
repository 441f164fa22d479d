"""Turns a `Tower`, which holds the figures of some reinsurance layers, into sheets (tables) and charts.

Nothing is computed here. The command line and the exports show all of `tower_sheets`. The window has less room, and
shows `brief_sheet`, `gross_and_net_sheet` or `one_layer_sheet` under the headline from `net_answer`.

Two kinds of warning are about digits. A `DigitsWarning` names figures that miss the digits asked for, each of which is
also marked where it is shown. A `DigitsNote` only says how many digits hold.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.intervals import ES, VAR
from engine.analyses.fitting.views import INTERVAL_HEADING, interval_text, intervals_sheet, labelled_intervals
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.definitions import EXHAUSTING, FULL_LIMIT, UNLOADED, defined
from engine.analyses.reinsurance.experience_views import experience_sheets
from engine.analyses.reinsurance.fit_intervals import TowerIntervals
from engine.analyses.reinsurance.price_views import (
    in_force_sentence,
    is_moved,
    needs_more_than_technical,
    price_detail_sheets,
)
from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.analyses.reinsurance.transfer_views import transfer_sheet
from engine.core.levels import level_text
from engine.distributions.summary import DigitsNote, DigitsWarning, Summary, listed
from engine.errors import quoted
from engine.model.tables.reach import BeyondTable, about_tables
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart
from engine.views.distribution import body_charts
from engine.views.method_account import accounts_of
from engine.views.quiet import rounded_amount
from engine.views.sheet import Cell, Estimate, Prose, Sheet
from engine.views.spelled import NamedNumber, SpelledList
from engine.views.summary_sheets import moment_cells, side_by_side

NamedSummaries = Sequence[tuple[str, Summary]]
_CROWDED_DIGITS = 4  # of the figures in the window's table of layers, when it has the most columns
_SIMULATED_ENDS = "The intervals of net figures are simulated, so with a heavy tail an upper end can be out by 10%."
_SIDES = (
    ("Gross", "The year's total loss before reinsurance."),
    ("Ceded", "What all the layers together pay in the year. The ceded and net VaR need not add up to the gross VaR."),
    ("Net", "The year's total loss after the layers have paid. Reinsurance premiums are not included."),
)


def tower_sheets(tower: Tower, with_methods: bool = True) -> list[Sheet]:
    """Return every sheet of a tower. The command line names the methods in notes, since it has no appendix."""
    of_net = [net_sheet(tower, with_methods), *([net_fit_sheet(tower, tower.intervals)] if tower.intervals else [])]
    if not tower.layers:
        return of_net
    of_layers = [layer_sheet(tower), price_sheet(tower), *price_detail_sheets(tower), recovery_sheet(tower)]
    return [*of_layers, *of_net, transfer_sheet(tower), *experience_sheets(tower)]


def net_fit_sheet(tower: Tower, intervals: TowerIntervals) -> Sheet:
    """Return the intervals that the risk's fit leaves on each layer's expected loss, and on the net."""
    labels = [f"{result.layer.label}: expected loss" for result in tower.layers]
    of_net = [("mean", intervals.net_mean), *labelled_intervals(intervals.net)]
    rows = [*zip(labels, intervals.layers, strict=True), *((f"Net {name}", each) for name, each in of_net)]
    note = "The intervals allow for error in the fitted parameters, but not for a wrong choice of distribution."
    return intervals_sheet(
        "The fit's 95% intervals, layers and net", rows, [f"{note} {_SIMULATED_ENDS}{_without_factors(intervals)}"]
    )


def _without_factors(intervals: TowerIntervals) -> str:
    return " The intervals leave out the shared factors." if intervals.with_factors else ""


def net_fit_sentence(intervals: TowerIntervals) -> SpelledList:
    """Return the summary's statement of the intervals of the net's VaR and ES at the highest level."""
    top = int(np.argmax(intervals.net.levels))
    level = level_text(intervals.net.levels[top])
    var, es = (intervals.net.interval(top, figure) for figure in (VAR, ES))
    proviso = _without_factors(intervals)
    text = (
        f"The 95% interval of the net VaR {level} is {interval_text(var)}, and that of the ES is {interval_text(es)}."
    )
    entries = [
        NamedNumber(f"Net {name} {level}: 95% interval, {end}", value)
        for name, interval in (("VaR", var), ("ES", es))
        for end, value in (("lower", interval.lower), ("upper", interval.upper))
    ]
    return SpelledList(text + proviso, entries, proviso.strip())


def _cells(result: LayerSummary) -> dict[str, Cell]:
    """Return every cell that can be shown of a layer, by its heading."""
    digits = result.summary.digits
    price = result.price
    money = {
        "Expected loss": result.mean,
        "Burning cost": result.burning,
        UNLOADED: price.premium,
        "Technical premium": price.technical_premium,
        "Required premium": price.required_premium,
        "Expected premium": price.expected_premium,
        "Expected commission": price.expected_commission,
        "Cost": price.cost,
    }
    chances = {
        "Rate on line": price.rate_on_line if result.layer.line < math.inf else None,
        "Rate on premium": price.rate_on_subject_premium if result.layer.quote.subject_premium else None,
        "Required rate": price.required_rate_on_subject_premium if result.layer.quote.subject_premium else None,
        "Chance of attaching": result.attaching,
        EXHAUSTING: result.exhausting,
        FULL_LIMIT: result.full_limit,
    }
    quoted_price = result.layer.quote.price
    return {
        "Layer": result.layer.label,
        "SD": moment_cells(result.summary)[1],
        "Quoted premium": "none" if quoted_price is None else quoted_price,
        **{name: Estimate(figure, digits) for name, figure in money.items() if figure},
        EXHAUSTING: "no annual limit",
        FULL_LIMIT: "",
        "Rate on line": "",
        **{name: Estimate(figure, digits, kind="chance") for name, figure in chances.items() if figure},
    }


def _by_layer(title: str, tower: Tower, headings: Sequence[str], notes: Sequence[str] = ()) -> Sheet:
    """Return a sheet with a row for each layer. A column is left out unless every layer has a cell for it."""
    intervals = tower.intervals.layers if tower.intervals else [None] * len(tower.layers)
    rows = [
        _cells(result) | {INTERVAL_HEADING: Prose(f"({interval_text(interval)})")}
        for result, interval in zip(tower.layers, intervals, strict=True)
    ]
    kept = ["Layer", *(heading for heading in headings if all(heading in row for row in rows))]
    return Sheet(title, kept, [[row[heading] for heading in kept] for row in rows], notes, definitions=defined(kept))


def layer_sheet(tower: Tower) -> Sheet:
    """Return each layer's expected loss, its spread and its chances of being used."""
    headings = "Expected loss", "Burning cost", UNLOADED, "SD", *_chance_headings(tower)
    return _by_layer("Layers", tower, headings, _full_limit_note(tower))


def _chance_headings(tower: Tower) -> list[str]:
    """Return the chances worth showing. That of a full-limit claim is for layers that cannot be exhausted."""
    headings = ["Chance of attaching"]
    if any(result.exhausting for result in tower.layers):
        headings.append(EXHAUSTING)
    if any(result.full_limit and not result.exhausting for result in tower.layers):
        headings.append(FULL_LIMIT)
    return headings


def price_sheet(tower: Tower) -> Sheet:
    """Return each layer's premiums, commission and cost."""
    premiums = ["Technical premium", "Required premium"] if _requires_more(tower) else ["Technical premium"]
    headings = (
        *premiums,
        "Quoted premium",
        "Rate on line",
        "Rate on premium",
        "Expected premium",
        "Expected commission",
        "Cost",
    )
    return _by_layer("Prices", tower, headings, [*price_warnings(tower.layers), *_price_note(tower)])


def _requires_more(tower: Tower) -> bool:
    """Return whether some layer's required premium is not its technical one."""
    return any(needs_more_than_technical(result.layer) for result in tower.layers)


def _shows_required_rate(tower: Tower) -> bool:
    """Return whether the window gives the model's rate on premium, since the grid above it has quoted rates."""
    return any(result.layer.quote.rate is not None for result in tower.layers)


def brief_sheet(tower: Tower, is_fitted: bool = False) -> Sheet:
    """Return the layers' losses and prices in one sheet, without the columns that would only repeat another.

    If the risk `is_fitted`, each expected loss has the fit's interval beside it, or dots until that is known. Where
    brokerage or commission raise the premium, the required one stands in place of the steps that lead to it. To make
    room for rates on premium, the figures have fewer digits, and the cost is left out if there are intervals too.
    """
    quotes = [result.layer.quote for result in tower.layers]
    has_costs = bool(tower.pricing) or any(
        quote.price is not None or quote.swing or quote.commission or quote.brokerage for quote in quotes
    )
    premium_varies = any(any(result.layer.reinstatements) or result.layer.quote.swing for result in tower.layers)
    requires_more = _requires_more(tower)
    has_rates = all(quote.subject_premium for quote in quotes)
    shown = {
        "Expected loss": True,
        INTERVAL_HEADING: is_fitted,
        "Burning cost": any(result.burning for result in tower.layers),
        "SD": not (has_costs or has_rates),
        "Required premium" if requires_more else "Technical premium": True,
        "Rate on line": any(result.layer.line < math.inf for result in tower.layers),
        "Required rate" if _shows_required_rate(tower) else "Rate on premium": has_rates,
        "Expected premium": (has_costs and premium_varies and not (requires_more or has_rates))
        or any(quote.shares_premium for quote in quotes),
        "Cost": has_costs and not (is_fitted and has_rates),
    }
    headings = [*(heading for heading, wanted in shown.items() if wanted), *_chance_headings(tower)]
    notes = [*_price_note(tower, is_brief=True), *_full_limit_note(tower)]
    notes += unmarked_notes([(each.layer.label, each.summary) for each in tower.layers], tower.net.warnings)
    sheet = _by_layer("Layers", tower, headings, notes)
    return replace(sheet, rows=[list(map(_shortened, row)) for row in sheet.rows]) if has_rates else sheet


def _shortened(cell: Cell) -> Cell:
    return replace(cell, useful_digits=_CROWDED_DIGITS) if isinstance(cell, Estimate) else cell


def headings_beside_terms(layers: Sequence[Layer], any_shares_premium: bool = False) -> tuple[str, ...]:
    """Return the headings of the few figures that stand in a grid beside these layers' terms.

    Their premium is the one that says what is paid: for a quota share that is charged its share, the expected one.
    """
    premium = "Required premium" if any(map(needs_more_than_technical, layers)) else "Technical premium"
    paid = "Expected premium" if any_shares_premium else premium
    return "Expected loss", paid, "Rate on line", "Cost", "Chance of attaching"


def figures_beside_terms(tower: Tower, headings: Sequence[str]) -> Sheet:
    """Return the layers' figures under those headings, without their names."""
    return Sheet("", headings, [[_cells(result)[name] for name in headings] for result in tower.layers])


def _price_note(tower: Tower, is_brief: bool = False) -> list[str]:
    """Return one note on what these layers are charged, if that needs saying. The window's `is_brief`."""
    sentences = []
    name = "required" if _requires_more(tower) else "technical"
    quotes = [result.layer.quote for result in tower.layers]
    if any(quote.shares_premium for quote in quotes):
        sentences.append(f"A quota share with no quote is charged its share of the premium, not its {name} premium.")
    if any(quote.is_technical for quote in quotes):
        sentences.append(f"A layer with no quoted premium is bought at its {name} premium.")
    if tower.subject_premium and not is_brief:
        sentences.append(f"The subject premium is {rounded_amount(tower.subject_premium)}.")
    return [" ".join(sentences)] if sentences else []


def price_warnings(layers: Sequence[LayerSummary]) -> list[str]:
    """Return warnings of prices that were quoted for other terms, and of others that surely cost less than nothing."""
    outdated = []
    cheap = []
    for result in layers:
        if result.layer.quote.outdated_price:
            outdated.append(quoted(result.layer.label))
        elif result.price.cost.value + result.price.cost.error < 0 or result.price.cost.value == -math.inf:
            cheap.append(quoted(result.layer.label))
    warnings = []
    if outdated:
        warnings.append(
            f"The premium of {listed(outdated)} was quoted for other terms or other risks, so its cost is out of date. "
            "Enter a new quoted premium, or clear the old one."
        )
    if cheap:
        warnings.append(
            f"The cost of {listed(cheap)} is negative: the reinsurer is priced to lose money. Check that the quoted "
            "premium is for these terms."
        )
    return warnings


def _full_limit_note(tower: Tower) -> list[str]:
    may_go_unpaid = (each.full_limit and (each.layer.annual_deductible or each.layer.corridor) for each in tower.layers)
    if FULL_LIMIT in _chance_headings(tower) and any(may_go_unpaid):
        return ["A layer with an annual deductible or a corridor may pay nothing even on a full-limit claim."]
    return []


def _digits_note(parts: Sequence[Summary]) -> list[str]:
    """Return a note of how many digits hold in all the parts, unless that is as many as usual or a figure is marked."""
    notes = [text for part in parts for text in part.warnings if isinstance(text, DigitsNote | DigitsWarning)]
    settled = [text for text in notes if isinstance(text, DigitsNote)]
    return [min(settled, key=lambda text: text.digits)] if settled and settled == notes else []


def settled_notes(parts: NamedSummaries) -> list[str]:
    """Return each part's warnings under its name, and then once for all any on a table's reach and on the digits."""
    own = ((name, text) for name, part in parts for text in part.warnings)
    notes = [f"{name}: {text}" for name, text in own if not isinstance(text, DigitsNote | BeyondTable)]
    beyond = dict.fromkeys(text for _, part in parts for text in about_tables(part.warnings))
    return [*notes, *beyond, *_digits_note([part for _, part in parts])]


def unmarked_notes(parts: NamedSummaries, said: Sequence[str] = ()) -> list[str]:
    """Return each part's warnings under its name, except those that a mark gives and those `said` elsewhere."""
    warnings = ((name, text) for name, part in parts for text in part.warnings if text not in said)
    return [
        f"{name}: {text}" for name, text in warnings if not isinstance(text, DigitsWarning | DigitsNote | BeyondTable)
    ]


def net_answer(tower: Tower, *lesser: Sheet) -> Answer:
    """Return the headline of the net, with the methods of the whole page. `lesser` sheets go with it."""
    answer = answer_of(tower.net, *lesser)
    parts = dict(sides(tower)) if tower.layers else {"Gross": tower.gross}
    parts |= {f"Layer {result.layer.label}": result.summary for result in tower.layers}
    return replace(answer, warnings=[*price_warnings(tower.layers), *answer.warnings], methods=accounts_of(parts))


def recovery_sheet(tower: Tower) -> Sheet:
    """Return the figures of the layers' recoveries, side by side."""
    parts = [(result.layer.label, result.summary) for result in tower.layers]
    return replace(side_by_side("Recoveries", parts), notes=settled_notes(parts))


def net_sheet(tower: Tower, with_methods: bool = False) -> Sheet:
    """Return the gross, ceded and net side by side. The gross has notes only if the user chose its method."""
    noted = [(name, part) for name, part in sides(tower) if name != "Gross" or part.method != "auto"]
    methods = [f"{name}: {part.description}." for name, part in noted if with_methods]
    sheet = side_by_side("Gross, ceded and net", sides(tower))
    return replace(sheet, notes=[*methods, *settled_notes(noted)], definitions=_SIDES)


def gross_and_net_sheet(tower: Tower) -> Sheet:
    """Return the same for the window, whose notes do not repeat what the headline or a mark beside a figure says."""
    notes = []
    if tower.intervals:
        net_mean = interval_text(tower.intervals.net_mean)
        notes.append(f"The fit's 95% interval for the net mean is {net_mean}. {_SIMULATED_ENDS}")
    layers = [(result.layer.label, result.summary) for result in tower.layers]
    notes += unmarked_notes([("Ceded", tower.ceded), *layers], tower.net.warnings)
    return replace(net_sheet(tower), notes=notes)


def one_layer_sheet(tower: Tower, chosen: int) -> Sheet:
    """Return the figures of what the layer with the `chosen` index pays in a year, and its chances of being used."""
    result = tower.layers[chosen]
    cells = _cells(result)
    chances = [name for name in ("Chance of attaching", FULL_LIMIT, EXHAUSTING) if isinstance(cells[name], Estimate)]
    sheet = side_by_side("What the layer pays in a year", [(result.layer.label, result.summary)])
    notes = [in_force_sentence(result.layer)] if is_moved(result.layer) else []
    notes += unmarked_notes([(result.layer.label, result.summary)], tower.net.warnings)
    rows = [*sheet.rows, *([name, cells[name]] for name in chances)]
    return replace(sheet, rows=rows, notes=notes, definitions=defined(chances))


def sides(tower: Tower) -> list[tuple[str, Summary]]:
    """Return the gross, the ceded and the net, each after its heading."""
    return [("Gross", tower.gross), ("Ceded", tower.ceded), ("Net", tower.net)]


def recovery_chart(tower: Tower, chosen: int) -> Chart:
    """Return a chart of the distribution of the `chosen` layer's recovery, or of the net if there are no layers."""
    layer = tower.layers[chosen] if tower.layers else None
    title = f"Recoveries: {layer.layer.label}" if layer else "Net"
    chart = body_charts(layer.summary if layer else tower.net)[0]
    highest_var = [mark for mark in chart.marks if mark[0].startswith("VaR")][-1:]  # more marks would hide the curve
    return replace(chart, title=title, y_label="Density" if chart.lines else "Probability", marks=highest_var)
