"""How each layer's price is built up from its expected loss, and the terms in force on which that rests.

Each sheet (table) has a column for each layer. A row is left out unless it applies to one of them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.definitions import defined
from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.core.figure import Figure
from engine.distributions.summary import listed
from engine.numerics import TIE_RATIO
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Estimate, Sheet

MOST_CHARTED = 12  # layers, whose names then still fit beside their bars
# The rows of a price, in the order in which it is built up.
_PRICE_ROWS = (
    "Expected loss",
    "Plus loading",
    "Plus reinsurer's margin",
    "Plus brokerage",
    "Plus commission",
    "Expected premium",
    "Less reinstatement premiums",
    "Less swing above the minimum",
    "Initial premium",
    "Rate on line",
    "Rate on premium",
    "Required premium",
    "Required rate",
    "Technical premium",
)
_RATE_ROWS = ("Rate on line", "Rate on premium", "Required rate")
_AMOUNTS = {
    "Limit": "limit",
    "Attachment": "attachment",
    "Annual deductible": "annual_deductible",
    "Annual limit": "annual_limit",
}
_IN_FORCE = "The amounts in force are the amounts that you entered, multiplied by the factors above."
_WITH_EXPENSES = "The layer applies to each claim payment including its claim expenses."


def needs_more_than_technical(layer: Layer) -> bool:
    """Return whether brokerage or commission raise a layer's required premium above its technical one."""
    quote = layer.quote
    return bool(quote.brokerage or (quote.commission and any(quote.commission.rates)))


def is_moved(layer: Layer) -> bool:
    """Return whether an index clause or claim expenses make a layer's amounts in force differ from those stated."""
    return layer.index_factor != 1 or layer.expense_factor != 1


def price_detail_sheets(tower: Tower) -> list[Sheet]:
    """Return the sheets for the command line and the exports. Each is left out unless some layer calls for it."""
    is_built_up = any(needs_more_than_technical(result.layer) for result in tower.layers)
    return [*([build_up_sheet(tower)] if is_built_up else []), *filter(None, [in_force_sheet(tower)])]


def build_up_sheet(tower: Tower) -> Sheet:
    """Return the steps from each layer's expected loss to its initial premium, and then that premium as rates."""
    layers = [result.layer for result in tower.layers]
    columns = [_price_steps(result, tower) for result in tower.layers]
    rows = _rows(_PRICE_ROWS, columns)
    headings = ["Figure", *(layer.label for layer in layers)]
    labels = _longer_labels(layers)
    definitions = [(labels.get(term, term), meaning) for term, meaning in defined(str(row[0]) for row in rows)]
    rows = [[labels.get(str(name), name), *cells] for name, *cells in rows]
    return Sheet("How the premiums are built up", headings, rows, definitions=definitions)


def _longer_labels(layers: Sequence[Layer]) -> dict[str, str]:
    """Return labels for the rows of premiums that say which is the model's price, as the table of layers does."""
    requires_more = any(map(needs_more_than_technical, layers))
    labels = {"Technical premium": "Technical premium (before brokerage and commission)"} if requires_more else {}
    if all(layer.quote.is_technical for layer in layers):
        labels["Initial premium"] = f"Initial premium (the {'required' if requires_more else 'technical'} premium)"
    return labels


def build_up_chart(tower: Tower) -> Chart:
    """Return a bar for each layer, in two parts: its expected loss, and its cost."""
    layers = tower.layers[:MOST_CHARTED]
    losses = np.array([result.mean.value for result in layers])
    premiums = losses + np.array([result.price.cost.value for result in layers])
    losses, premiums = (np.where(np.isfinite(amounts), amounts, np.nan) for amounts in (losses, premiums))
    positions = -np.arange(len(layers), dtype=float)
    lines = [
        Line("Expected loss", losses, positions, "bars"),
        Line("Cost: the rest of the premium", premiums, positions, "bars", starts=losses),
    ]
    which = f", first {len(layers)} layers" if len(layers) < len(tower.layers) else ""
    reach = 1.05 * float(np.nanmax([*losses, *premiums, 0.0])) or 1.0
    names = [result.layer.label for result in layers]
    title = f"Expected premium, less any commission{which}"
    return Chart(title, AMOUNT, "", lines, x_range=(0.0, reach), categories=names)


def _price_steps(result: LayerSummary, tower: Tower) -> dict[str, Cell]:
    """Return the cells of one layer's price, by the rows that apply to it."""
    price = result.price
    quote = result.layer.quote
    margin = replace(price.cost - price.expected_brokerage, scale=price.cost.scale)
    later = replace(price.expected_premium - price.initial_premium, scale=price.cost.scale)
    any_quoted = not all(each.layer.quote.is_technical for each in tower.layers)
    requires_more = any(needs_more_than_technical(each.layer) for each in tower.layers)
    steps = {
        "Expected loss": (result.mean, True),
        "Plus loading": (margin, quote.is_technical and tower.pricing is not None),
        "Plus reinsurer's margin": (margin, not quote.is_technical),
        "Plus brokerage": (price.expected_brokerage, bool(quote.brokerage)),
        "Plus commission": (price.expected_commission, bool(quote.commission)),
        "Expected premium": (price.expected_premium, True),
        "Less reinstatement premiums": (later, any(result.layer.reinstatements)),
        "Less swing above the minimum": (later, bool(quote.swing)),
        "Initial premium": (price.initial_premium, True),
        "Rate on line": (price.rate_on_line, not quote.swing),
        "Rate on premium": (price.rate_on_subject_premium, not quote.swing),
        "Required premium": (price.required_premium, any_quoted and requires_more),
        "Required rate": (price.required_rate_on_subject_premium, any_quoted),
        "Technical premium": (price.technical_premium, any_quoted),
    }
    return {
        name: Estimate(figure, terse=True, kind="chance" if name in _RATE_ROWS else "money")
        for name, (figure, applies) in steps.items()
        if applies and not math.isnan(figure.value)
    }


def in_force_sheet(tower: Tower) -> Sheet | None:
    """Return the amounts of the layers that an index clause or claim expenses move, or None if there are none."""
    layers = [result.layer for result in tower.layers if is_moved(result.layer)]
    if not layers:
        return None
    columns: list[dict[str, Cell]] = []
    for layer in layers:
        factors = {name: _rounded(factor, "number") for name, factor in _factors(layer).items()}
        amounts = {name: _rounded(amount, "money") for name, amount in _amounts(layer).items()}
        columns.append({**{f"Factor for {name}": cell for name, cell in factors.items()}, **amounts})
    names = ["Factor for the index clause", "Factor for claim expenses", *_AMOUNTS, "Corridor from", "Corridor to"]
    note = f"{_IN_FORCE} {_WITH_EXPENSES}" if any(layer.expense_factor != 1 for layer in layers) else _IN_FORCE
    return Sheet("Terms in force", ["Term", *(layer.label for layer in layers)], _rows(names, columns), [note])


def in_force_sentence(layer: Layer) -> str:
    """Return a short statement of a layer's cover in force."""
    ends = (layer.annual_limit, layer.annual_deductible) if layer.stop_loss else (layer.limit, layer.attachment)
    cover, start = (brief_amount(amount, 4) if amount < math.inf else "unlimited" for amount in ends)
    return f"After allowing for {listed(list(_factors(layer)))}, the layer in force is {cover} xs {start}."


def _factors(layer: Layer) -> dict[str, float]:
    factors = {"the index clause": layer.index_factor, "claim expenses": layer.expense_factor}
    return {name: factor for name, factor in factors.items() if factor != 1}


def _amounts(layer: Layer) -> dict[str, float]:
    """Return those of a layer's amounts that it has, by their names."""
    amounts = {name: getattr(layer, key) for name, key in _AMOUNTS.items()}
    amounts |= dict(zip(("Corridor from", "Corridor to"), layer.corridor or (), strict=False))
    return {name: amount for name, amount in amounts.items() if 0 < amount < math.inf}


def _rounded(value: float, kind: Literal["money", "number"]) -> Estimate:
    """Return the cell of a value whose only error is that of rounding."""
    return Estimate(Figure(value, (TIE_RATIO - 1) * value), terse=True, kind=kind)


def _rows(names: Sequence[str], columns: Sequence[Mapping[str, Cell]]) -> list[list[Cell]]:
    """Return the named rows that have a cell in some column. The other columns are blank there."""
    kept = [name for name in names if any(name in column for column in columns)]
    return [[name, *(column.get(name, "") for column in columns)] for name in kept]
