"""The numbers of a layer that can be varied. A neighbour in the tower gives way where the two would overlap."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from engine.analyses.reinsurance.contract import LAYER, Layer, read_layer
from engine.analyses.reinsurance.programme import layer_tables
from engine.analyses.reinsurance.quote import COMMISSION, OUTDATED_PRICE, PRICE, SWING
from engine.analyses.reinsurance.rows import named_by_terms
from engine.analyses.what_if.input import Input, Part, lowered, setting
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, Range
from engine.errors import Place
from engine.numerics.decimals import difference
from engine.views.quiet import short_amount

_TERMS = {parameter.name: parameter for parameter in LAYER}
_COUNT = Parameter("", "", Range(0, _TERMS["reinstatements"].most), kind="integer")
_GIVES_WAY = "A neighbouring layer gives way where the two would overlap."
_PRICE_STAYS = "Quoted prices stay as they are while the terms move."
_OLD_QUOTE = (
    "The layer's price was quoted for its old terms. If you use a solution, type a new price or clear it before you "
    "compare costs."
)
_RETENTIONS = 0.5, 4.0  # times a retention: as far as it is usually moved

_Cover = Callable[[float], tuple[float, float]]  # the start and the length that follow from a value


def layer_inputs(study: FrozenTable, holder: Place, owner: str) -> Iterator[Input]:
    """Of a risk, or of the total."""
    tables = study.at((*holder, "layer"), ())
    layers = [read_layer(table) for table in tables]
    for index in range(len(layers)):
        yield from _Varied(holder, owner, layers, index, tables[index]).inputs()


def with_prices_marked(before: FrozenTable, after: FrozenTable, changed: Input) -> FrozenTable:
    """Return the study after an input was changed, with a mark on each price that was quoted for the old terms.

    That includes the price of a neighbour that gave way. A price that was itself the input loses its mark.
    """
    for place, _ in layer_tables(before):
        table, mark = after.at(place), (*place, OUTDATED_PRICE.name)
        if changed.key == (*place, PRICE.name):
            after = after.edited(mark, None)
        elif changed.part == "terms" and PRICE.name in table and table != before.at(place):
            after = after.edited(mark, True)
    return after


def distinct_label(layers: list[Layer], index: int) -> str:
    """With its options or its number, if another layer has the same."""
    layer = layers[index]
    if sum(other.label == layer.label for other in layers) == 1:
        return layer.label
    return f"{layer.label} ({', '.join(layer.options) if layer.options else index + 1})"


class _Varied:
    def __init__(self, holder: Place, owner: str, layers: list[Layer], index: int, table: FrozenTable) -> None:
        self._place, self._owner, self._layers, self._table = (*holder, "layer", index), owner, layers, table
        self._layer, self._label = layers[index], distinct_label(layers, index)
        self._risk = int(holder[1]) if holder[1:] else None

    def inputs(self) -> Iterator[Input]:
        layer, table = self._layer, self._table
        yield from self._cover()
        yield replace(self._one(_TERMS["share"], layer.share), span=(0.05, 1.0))
        for key in () if layer.stop_loss else ("annual_deductible", "annual_limit"):
            if key in table and not (key == "annual_limit" and "reinstatements" in table):
                yield self._one(_TERMS[key], table[key])
        for k, end in enumerate(layer.corridor or ()):
            yield self._one(_TERMS["corridor"], end, f"corridor {('from', 'to')[k]}", "corridor", k)
        if "reinstatements" in table:
            count = self._one(_COUNT, len(layer.reinstatements), "number of reinstatements", "reinstatements")
            yield replace(count, apply=self._with_count)
        for k, rate in enumerate(layer.reinstatements[:3]):
            rates = replace(_TERMS["reinstatements"], percent=True)
            yield self._one(rates, rate, f"premium of reinstatement {k + 1}", "reinstatements", k, part="quote")
        yield from self._quote()

    def _one(
        self, parameter: Parameter, value: float, label: str = "", *keys: str | int, part: Part = "terms"
    ) -> Input:
        place, name = (*self._place, *(keys or [parameter.name])), f"{self._label}, {label or lowered(parameter.label)}"
        note = _PRICE_STAYS * (part == "terms" and any(x.quote.price is not None for x in self._layers))
        found = Input(place, self._owner, name, parameter, value, setting(place), part, self._risk, self._layer.options)
        is_quoted = part == "terms" and self._layer.quote.price is not None
        return replace(found, note=note, caution=_OLD_QUOTE if is_quoted else "")

    def _quote(self) -> Iterator[Input]:
        table = self._table
        if PRICE.name in table:
            yield self._one(PRICE, table[PRICE.name], part="quote")
        for parameter in SWING:
            if (value := table.at(("swing", parameter.name))) is not None:
                yield self._one(parameter, value, "", "swing", parameter.name, part="quote")
        if isinstance(flat := table.get("commission"), int | float):
            yield self._one(COMMISSION[0], flat, "", "commission", part="quote")
        for parameter, word in zip(COMMISSION, ("commission", "loss ratio"), strict=True):
            for k, value in enumerate(values := table.at(("commission", parameter.name), ())):
                label = f"{word} {k + 1}" if values[1:] else word
                yield self._one(parameter, value, label, "commission", parameter.name, k, part="quote")

    def _cover(self) -> Iterator[Input]:
        """Where it starts, with its top or else its length held, and its length."""
        (start, length), (first, second) = _extent(self._layer), map(_TERMS.__getitem__, _keys(self._layer))
        top, word = start + length, lowered(first.label)

        def moving(found: Input, cover: _Cover) -> Input:
            note = f"{_GIVES_WAY * any(map(self._beside, self._layers))} {found.note}".strip()
            return replace(found, apply=partial(self._with_cover, cover), note=note)

        if start or length < math.inf:
            label = word if top == math.inf else f"{word} (top stays at {short_amount(top)})"
            found = self._one(replace(first, range=Range(0, top, "[)")), start, label)
            span = (_RETENTIONS[0] * start, _RETENTIONS[1] * start or top / 2)
            yield replace(moving(found, lambda x: (x, _less(top, x))), span=span, spare=top < math.inf)
        if length < math.inf:
            found = self._one(first, start, f"{word} ({lowered(second.label)} stays)", first.name, second.name)
            yield replace(moving(found, lambda x: (x, length)), span=None if start else (0.0, length))
            yield moving(self._one(second, length), lambda x: (start, x))

    def _beside(self, other: Layer) -> bool:
        """Whether it could overlap with this layer, and does not yet."""
        own = self._layer
        if other is own or (other.stage, other.stop_loss) != (own.stage, own.stop_loss):
            return False
        (start, length), (its_start, its_length) = _extent(own), _extent(other)
        apart = _less(its_start, start + length) >= 0 or _less(start, its_start + its_length) >= 0
        return apart and (not own.options or any(map(other.belongs_to, own.options)))

    def _with_cover(self, cover: _Cover, study: FrozenTable, value: float) -> FrozenTable:
        """A neighbour that is wholly overrun stays, for the study's own check to refuse."""
        (start, length), was = cover(value), _extent(self._layer)[0]
        study = _covering(study, self._place, self._layer, start, length)
        for k, other in enumerate(self._layers):
            its_start, its_length = _extent(other)
            low, high = its_start, its_start + its_length
            low, high = (low, min(high, start)) if its_start < was else (max(low, _less(start, -length)), high)
            if self._beside(other) and _less(high, low) > 0 and (low, high) != (its_start, its_start + its_length):
                study = _covering(study, (*self._place[:-1], k), other, low, _less(high, low))
        return study

    def _with_count(self, study: FrozenTable, count: float) -> FrozenTable:
        """More of them cost what the last does."""
        given = self._layer.reinstatements
        rates = [*given, *(given[-1:] or (1.0,)) * int(count)][: int(count)]
        return study.edited((*self._place, "reinstatements"), rates).edited((*self._place, "annual_limit"), None)


def _keys(layer: Layer) -> tuple[str, str]:
    return ("annual_deductible", "annual_limit") if layer.stop_loss else ("attachment", "limit")


def _extent(layer: Layer) -> tuple[float, float]:
    return (layer.annual_deductible, layer.annual_limit) if layer.stop_loss else (layer.attachment, layer.limit)


def _less(one: float, other: float) -> float:
    return float(difference(one, other)) if math.isfinite(one - other) else one - other


def _covering(study: FrozenTable, place: Place, layer: Layer, start: float, length: float) -> FrozenTable:
    """Without what only repeated the old terms."""
    table, (first, second) = study.at(place), _keys(layer)
    stale = ["name"] * named_by_terms(table) + ["annual_limit"] * ("reinstatements" in table)
    return study.edited(
        place, {**table, **dict.fromkeys(stale), first: start, second: length if length < math.inf else None}
    )
