"""A tower as sheets and charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.distributions.summary import Settled, Shortfall, Summary, listed
from engine.errors import quoted
from engine.views.answer import Answer, answer_of
from engine.views.chart import Chart
from engine.views.distribution import body_charts, tail_chart
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.summary_sheets import moment_cells, side_by_side

Named = Sequence[tuple[str, Summary]]
STOP_LOSS_HEADINGS = ("Expected loss", "Technical premium", "Rate on line", "Cost", "Chance of attaching")
EXHAUSTING = "Chance of exhausting"
FULL_LIMIT = "Chance of a full-limit claim"


def tower_sheets(tower: Tower) -> list[Sheet]:
    """For the command line and the exports."""
    own = [layer_sheet(tower), price_sheet(tower), recovery_sheet(tower)] if tower.layers else []
    return [*own, net_sheet(tower)]


def _cells(each: LayerSummary) -> dict[str, Cell]:
    """All that can be shown of a layer, by its heading."""
    digits, price = each.summary.digits, each.price
    money = {
        "Expected loss": each.mean,
        "Burning cost": each.burning,
        "Pure premium": price.premium,
        "Technical premium": price.technical_premium,
        "Expected premium": price.expected_premium,
        "Expected commission": price.expected_commission,
        "Cost": price.cost,
    }
    chances = {
        "Rate on line": price.rate_on_line,
        "Chance of attaching": each.attaching,
        EXHAUSTING: each.exhausting,
        FULL_LIMIT: each.full_limit,
    }
    quoted = each.layer.quote.price
    return {
        "Layer": each.layer.label,
        "Sd": moment_cells(each.summary)[1],
        "Price": "" if quoted is None else quoted,
        **{name: Estimate(figure, digits) for name, figure in money.items() if figure},
        EXHAUSTING: "no annual limit",
        FULL_LIMIT: "",
        **{name: Estimate(figure, digits, kind="chance") for name, figure in chances.items() if figure},
    }


def _by_layer(title: str, tower: Tower, headings: Sequence[str], notes: Sequence[str] = ()) -> Sheet:
    rows = [_cells(each) for each in tower.layers]
    kept = ["Layer", *(heading for heading in headings if all(heading in row for row in rows))]
    return Sheet(title, kept, [[row[heading] for heading in kept] for row in rows], notes)


def layer_sheet(tower: Tower) -> Sheet:
    headings = "Expected loss", "Burning cost", "Pure premium", "Sd", *_chance_headings(tower)
    return _by_layer("Layers", tower, headings, _pure_note(tower) + _full_limit_note(tower))


def _chance_headings(tower: Tower) -> list[str]:
    """Return the chances worth showing. That of a full-limit claim is for layers that cannot be exhausted."""
    headings = ["Chance of attaching"]
    if any(each.exhausting for each in tower.layers):
        headings.append(EXHAUSTING)
    if any(each.full_limit and not each.exhausting for each in tower.layers):
        headings.append(FULL_LIMIT)
    return headings


def price_sheet(tower: Tower) -> Sheet:
    headings = "Technical premium", "Price", "Rate on line", "Expected premium", "Expected commission", "Cost"
    return _by_layer("Prices", tower, headings, [*price_warnings(tower.layers), *_price_note(tower)])


def brief_sheet(tower: Tower) -> Sheet:
    """For the window: losses and prices together, without the columns that would only repeat another."""
    quotes = [each.layer.quote for each in tower.layers]
    costing = bool(tower.pricing) or any(quote.price is not None or quote.swing or quote.commission for quote in quotes)
    varying = any(any(each.layer.reinstatements) or each.layer.quote.swing for each in tower.layers)
    shown = {
        "Expected loss": True,
        "Burning cost": any(each.burning for each in tower.layers),
        "Sd": not costing,
        "Technical premium": True,
        "Rate on line": True,
        "Expected premium": costing and varying,
        "Expected commission": any(quote.commission for quote in quotes),
        "Cost": costing,
    }
    headings = [*(heading for heading, wanted in shown.items() if wanted), *_chance_headings(tower)]
    notes = [*_price_note(tower), *_full_limit_note(tower)]
    return _by_layer("Layers", tower, headings, notes)


def stop_loss_sheet(tower: Tower) -> Sheet:
    """To stand beside the terms of the stop-losses on a total."""
    return Sheet("", STOP_LOSS_HEADINGS, [[_cells(each)[name] for name in STOP_LOSS_HEADINGS] for each in tower.layers])


def _price_note(tower: Tower) -> list[str]:
    layers = [each.layer for each in tower.layers]
    notes = ["The technical premium is the initial one, before reinstatement premiums."] * any(
        any(x.reinstatements) for x in layers
    )
    notes += ["Rate on line is of the price, where there is one."] * any(x.quote.price is not None for x in layers)
    return [" ".join(notes)] * bool(notes)


def price_warnings(layers: Sequence[LayerSummary]) -> list[str]:
    """Return warnings of prices that were quoted for other terms, and of others that surely cost less than nothing."""
    outdated, cheap, warnings = [], [], []
    for each in layers:
        if each.layer.quote.outdated_price:
            outdated.append(quoted(each.layer.label))
        elif each.price.cost.value + each.price.cost.error < 0:
            cheap.append(quoted(each.layer.label))
    if outdated:
        warnings.append(
            f"The price of {listed(outdated)} was quoted before Solve changed its terms, so its cost is out of date. "
            "Enter a new price, or clear it."
        )
    if cheap:
        warnings.append(
            f"The cost of {listed(cheap)} is negative: the reinsurer is priced to lose money. Check that the price is "
            "for these terms."
        )
    return warnings


def _pure_note(tower: Tower) -> list[str]:
    paid = any(any(each.layer.reinstatements) for each in tower.layers)
    return ["The pure premium is the initial one that, with those for reinstatements, meets the expected loss."] * paid


def _full_limit_note(tower: Tower) -> list[str]:
    if FULL_LIMIT not in _chance_headings(tower):
        return []
    note = "A full-limit claim is one that reaches the top of the layer."
    if any(each.full_limit and (each.layer.annual_deductible or each.layer.corridor) for each in tower.layers):
        note += " Under annual terms, the layer may still pay nothing on it."
    return [note]


def _settled(parts: Sequence[Summary]) -> list[str]:
    """How many digits hold in all of them, unless that is as many as usual, or some figure is marked."""
    notes = [text for part in parts for text in part.warnings if isinstance(text, Settled | Shortfall)]
    settled = [text for text in notes if isinstance(text, Settled)]
    return [min(settled, key=lambda text: text.digits)] if settled and settled == notes else []


def settled_notes(parts: Named) -> list[str]:
    """Each one's warnings under its name, and then once how many digits hold."""
    notes = [f"{name}: {text}" for name, part in parts for text in part.warnings if not isinstance(text, Settled)]
    return notes + _settled([part for _, part in parts])


def unmarked_notes(parts: Named, said: Sequence[str] = ()) -> list[str]:
    """The warnings that no mark beside a figure stands for."""
    own = ((name, text) for name, part in parts for text in part.warnings if text not in said)
    return [f"{name}: {text}" for name, text in own if not isinstance(text, Shortfall | Settled)]


def net_answer(tower: Tower, *lesser: Sheet) -> Answer:
    """The net, with one calm word on the digits of everything on the page."""
    note = _settled([tower.net, tower.ceded, *(each.summary for each in tower.layers)])
    answer = answer_of(tower.net, *lesser)
    warnings = [*price_warnings(tower.layers), *answer.warnings]
    return replace(answer, description=". ".join([tower.net.description, *note]), warnings=warnings)


def recovery_sheet(tower: Tower) -> Sheet:
    parts = [(each.layer.label, each.summary) for each in tower.layers]
    return replace(side_by_side("Recoveries", parts), notes=settled_notes(parts))


def net_sheet(tower: Tower) -> Sheet:
    how = [f"{name}: {part.description}." for name, part in sides(tower) if name != "Gross" or part.method != "auto"]
    warned = sides(tower)[tower.gross.method == "auto" :]
    return replace(side_by_side("Gross, ceded and net", sides(tower)), notes=[*how, *settled_notes(warned)])


def chosen_sheet(tower: Tower, chosen: int | None) -> Sheet:
    """For the window: one layer beside the whole. What the headline or a mark beside a figure says is not repeated."""
    layers = [(each.layer.label, each.summary) for each in tower.layers]
    sheet = side_by_side("Gross, ceded and net", [*sides(tower), *([] if chosen is None else [layers[chosen]])])
    parts = [("Ceded", tower.ceded), *layers]
    notes = unmarked_notes(parts, tower.net.warnings)
    how = [("Gross", tower.gross)] * (tower.gross.method != "auto") + parts[:1]
    return replace(sheet, notes=[*(f"{name}: {part.description}." for name, part in how), *notes])


def sides(tower: Tower) -> list[tuple[str, Summary]]:
    return [("Gross", tower.gross), ("Ceded", tower.ceded), ("Net", tower.net)]


def recovery_chart(tower: Tower, chosen: int) -> Chart:
    """Of one layer, with its atoms. With no layer, the net."""
    layer = tower.layers[chosen] if tower.layers else None
    title = f"Recoveries: {layer.layer.label}" if layer else "Net"
    return replace(body_charts(layer.summary if layer else tower.net)[0], title=title)


def layer_charts(tower: Tower, chosen: int) -> tuple[Chart, Chart]:
    return recovery_chart(tower, chosen), tail_chart(sides(tower))
