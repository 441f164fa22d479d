"""Lists the numbers of a reinsurance layer that the What if page can vary, each as an `Input`.

They are its cover, share, annual terms, reinstatements, price and commission. The cover has a start and a length. Those
are the attachment and the limit or, for a stop-loss, the annual deductible and the annual limit. When the cover moves,
a neighbouring layer gives way where the two would overlap.

A study is an immutable nested table, and a `Place` is the path of keys to one value in it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.reinsurance.contract import LAYER, Layer, read_layer
from engine.analyses.reinsurance.names import named_by_terms
from engine.analyses.reinsurance.programme import layer_tables
from engine.analyses.reinsurance.quote import BROKERAGE, COMMISSION, OUTDATED_PRICE, PRICE, RATE, SWING, is_quoted
from engine.analyses.what_if.input import Input, Part, lowered, setting
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, Range
from engine.errors import Place
from engine.numerics.decimals import difference
from engine.views.quiet import short_amount

_TERMS = {parameter.name: parameter for parameter in LAYER}
_REINSTATEMENT_COUNT = Parameter("", "", Range(0, _TERMS["reinstatements"].most), kind="integer")
_MOST_REINSTATEMENT_PREMIUMS = 3  # only the first few are offered, which keeps the list short
_USUAL_SHARES = (0.05, 1.0)  # the usual range of a layer's share
_LOWEST_RETENTION_RATIO = 0.5  # the usual range of a retention starts at this multiple of its value
_HIGHEST_RETENTION_RATIO = 4.0  # and ends at this one

_GIVES_WAY_NOTE = "Where the changed layer would overlap a neighbouring layer, the neighbour is shortened to make room."
_PRICE_STAYS_NOTE = "Quoted premiums are not changed when a layer's terms move."
_OLD_QUOTE_CAUTION = (
    "The layer's premium was quoted for its old terms. If you use a solution, enter a new quoted premium or clear the "
    "old one before you compare costs."
)


class _Extent(NamedTuple):
    """The amounts that a layer covers. An unlimited layer has an infinite length."""

    start: float
    length: float

    @property
    def top(self) -> float:
        return self.start + self.length


def layer_inputs(study: FrozenTable, holder: Place, owner: str) -> Iterator[Input]:
    """Yield the inputs of all the layers of the `holder`, which is a risk or the total, and is called `owner`."""
    tables = study.at((*holder, "layer"), ())
    layers = [read_layer(table) for table in tables]
    for index, table in enumerate(tables):
        yield from _LayerInputMaker(holder, owner, layers, index, table).inputs()


def with_prices_marked(before: FrozenTable, after: FrozenTable, changed: Input) -> FrozenTable:
    """Return the study after an input was changed, with a mark on each price that was quoted for the old terms.

    That includes the price of a neighbour that gave way. A price that was itself the input loses its mark.
    """
    for place, _ in layer_tables(before):
        table = after.at(place)
        mark = (*place, OUTDATED_PRICE.name)
        if changed.key in ((*place, PRICE.name), (*place, RATE.name)):
            after = after.edited(mark, None)
        elif changed.part == "terms" and is_quoted(table) and table != before.at(place):
            after = after.edited(mark, True)
    return after


def distinct_label(layers: list[Layer], index: int) -> str:
    """Return a layer's label, followed by its options or its number if another layer has the same label."""
    layer = layers[index]
    if sum(other.label == layer.label for other in layers) == 1:
        return layer.label
    return f"{layer.label} ({', '.join(layer.options) if layer.options else index + 1})"


class _LayerInputMaker:
    """A maker of the inputs of one layer, which is at `index` among its holder's `layers` and is read from `table`."""

    def __init__(self, holder: Place, owner: str, layers: list[Layer], index: int, table: FrozenTable) -> None:
        self._holder = holder
        self._place = (*holder, "layer", index)
        self._owner = owner
        self._layers = layers
        self._layer = layers[index]
        self._table = table
        self._label = distinct_label(layers, index)
        self._risk = int(holder[1]) if holder[0] == "risk" else None

    def inputs(self) -> Iterator[Input]:
        """Yield all the layer's inputs, in the order in which they are offered."""
        yield from self._cover_inputs()
        yield replace(self._input(_TERMS["share"], self._layer.share), span=_USUAL_SHARES)
        yield from self._annual_inputs()
        yield from self._reinstatement_inputs()
        yield from self._quote_inputs()

    def _input(
        self, parameter: Parameter, value: float, label: str = "", keys: Place = (), part: Part = "terms"
    ) -> Input:
        """Return the input for the number under these keys of the layer. Label and keys default to the parameter's."""
        place = (*self._place, *(keys or (parameter.name,)))
        is_term = part == "terms"
        any_is_quoted = any(layer.quote.has_price for layer in self._layers)
        return Input(
            key=place,
            owner=self._owner,
            label=f"{self._label}, {label or lowered(parameter.label)}",
            parameter=parameter,
            value=value,
            apply=setting(place),
            part=part,
            risk=self._risk,
            options=self._layer.options,
            note=_PRICE_STAYS_NOTE if is_term and any_is_quoted else "",
            caution=_OLD_QUOTE_CAUTION if is_term and self._layer.quote.has_price else "",
        )

    def _cover_inputs(self) -> Iterator[Input]:
        """Yield up to three inputs: the start with the top held, the start with the length held, and the length."""
        extent = _extent(self._layer)
        start, length = extent
        top = extent.top
        start_key, length_key = _extent_keys(self._layer)
        start_term = _TERMS[start_key]
        length_term = _TERMS[length_key]
        start_label = lowered(start_term.label)

        def moving_cover(plain: Input, extent_at: Callable[[float], _Extent]) -> Input:
            """Return the input, made to give the layer the extent that follows from its value."""
            has_neighbour = any(map(self._is_neighbour, self._layers))
            note = f"{_GIVES_WAY_NOTE} {plain.note}".strip() if has_neighbour else plain.note
            return replace(plain, apply=lambda study, value: self._with_cover(study, extent_at(value)), note=note)

        if start or length < math.inf:
            label = start_label if top == math.inf else f"{start_label} (layer still ends at {short_amount(top)})"
            retention = self._input(replace(start_term, range=Range(0, top, "[)")), start, label)
            retention = moving_cover(retention, lambda value: _Extent(value, _minus(top, value)))
            span = (_LOWEST_RETENTION_RATIO * start, _HIGHEST_RETENTION_RATIO * start or top / 2)
            yield replace(retention, span=span, extra=top < math.inf)
        if length < math.inf:
            label = f"{start_label} ({lowered(length_term.label)} unchanged)"
            sliding = self._input(start_term, start, label, keys=(start_key, length_key))
            sliding = moving_cover(sliding, lambda value: _Extent(value, length))
            yield replace(sliding, span=None if start else (0.0, length))
            yield moving_cover(self._input(length_term, length), lambda value: _Extent(start, value))

    def _annual_inputs(self) -> Iterator[Input]:
        """Yield the inputs for the annual deductible, the annual limit and the ends of the loss corridor."""
        table = self._table
        if not self._layer.stop_loss:  # for a stop-loss, these two are its cover
            if "annual_deductible" in table:
                yield self._input(_TERMS["annual_deductible"], table["annual_deductible"])
            if "annual_limit" in table and "reinstatements" not in table:  # which would imply the annual limit
                yield self._input(_TERMS["annual_limit"], table["annual_limit"])
        if self._layer.corridor:
            low, high = self._layer.corridor
            yield self._input(_TERMS["corridor"], low, "start of the loss corridor", keys=("corridor", 0))
            yield self._input(_TERMS["corridor"], high, "end of the loss corridor", keys=("corridor", 1))

    def _reinstatement_inputs(self) -> Iterator[Input]:
        """Yield the inputs for the number of reinstatements, and for the premiums of the first few."""
        rates = self._layer.reinstatements
        if "reinstatements" in self._table:
            count = self._input(_REINSTATEMENT_COUNT, len(rates), "number of reinstatements", keys=("reinstatements",))
            yield replace(count, apply=self._with_reinstatements)
        premium = replace(_TERMS["reinstatements"], percent=True)
        for k, rate in enumerate(rates[:_MOST_REINSTATEMENT_PREMIUMS]):
            label = f"premium of reinstatement {k + 1}"
            yield self._input(premium, rate, label, keys=("reinstatements", k), part="quote")

    def _quote_inputs(self) -> Iterator[Input]:
        """Yield the inputs for the quoted price or rate, brokerage, a swing rate, and a flat or sliding commission."""
        table = self._table
        for parameter in (PRICE, RATE, BROKERAGE):
            if parameter.name in table:
                yield self._input(parameter, table[parameter.name], part="quote")
        for parameter in SWING:
            value = table.at(("swing", parameter.name))
            if value is not None:
                yield self._input(parameter, value, keys=("swing", parameter.name), part="quote")
        if isinstance(table.get("commission"), int | float):
            yield self._input(COMMISSION[0], table["commission"], keys=("commission",), part="quote")
        for parameter, word in zip(COMMISSION, ("commission", "loss ratio"), strict=True):
            values = table.at(("commission", parameter.name), ())
            for k, value in enumerate(values):
                label = f"{word} {k + 1}" if len(values) > 1 else word
                yield self._input(parameter, value, label, keys=("commission", parameter.name, k), part="quote")

    def _is_neighbour(self, other: Layer) -> bool:
        """Return whether the other layer could come to overlap with this one, and does not yet."""
        layer = self._layer
        if other is layer or (other.stage, other.stop_loss) != (layer.stage, layer.stop_loss):
            return False
        extent = _extent(layer)
        other_extent = _extent(other)
        are_apart = _minus(other_extent.start, extent.top) >= 0 or _minus(extent.start, other_extent.top) >= 0
        share_an_option = not layer.options or any(map(other.belongs_to, layer.options))
        return are_apart and share_an_option

    def _with_cover(self, study: FrozenTable, extent: _Extent) -> FrozenTable:
        """Return the study with this layer at a new extent, and its neighbours cut back to make room.

        A neighbour that is wholly overrun stays as it is, for the study's own check to refuse.
        """
        old_start = _extent(self._layer).start
        new_top = _minus(extent.start, -extent.length)
        study = _with_extent(study, self._place, self._layer, extent)
        for index, other in enumerate(self._layers):
            if not self._is_neighbour(other):
                continue
            before = _extent(other)
            low, high = before.start, before.top
            if before.start < old_start:
                high = min(high, extent.start)
            else:
                low = max(low, new_top)
            if _minus(high, low) > 0 and (low, high) != (before.start, before.top):
                study = _with_extent(study, (*self._holder, "layer", index), other, _Extent(low, _minus(high, low)))
        return study

    def _with_reinstatements(self, study: FrozenTable, count: float) -> FrozenTable:
        """Return the study with so many reinstatements. Further ones cost what the last does, or else 100%."""
        rates = list(self._layer.reinstatements[: int(count)])
        further_rate = rates[-1] if rates else 1.0
        rates += [further_rate] * (int(count) - len(rates))
        return study.edited((*self._place, "reinstatements"), rates).edited((*self._place, "annual_limit"), None)


def _extent_keys(layer: Layer) -> tuple[str, str]:
    """Return the keys under which the layer's table holds its start and its length."""
    return ("annual_deductible", "annual_limit") if layer.stop_loss else ("attachment", "limit")


def _extent(layer: Layer) -> _Extent:
    if layer.stop_loss:
        return _Extent(layer.annual_deductible, layer.annual_limit)
    return _Extent(layer.attachment, layer.limit)


def _minus(one: float, other: float) -> float:
    """Return the difference of two amounts as decimals, free of binary rounding. Either may be infinite."""
    return float(difference(one, other)) if math.isfinite(one - other) else one - other


def _with_extent(study: FrozenTable, place: Place, layer: Layer, extent: _Extent) -> FrozenTable:
    """Return the study with a new extent for the layer at this place.

    A name such as "5 xs 5", or an annual limit that the reinstatements imply, only repeated the old terms and is
    removed.
    """
    table = study.at(place)
    start_key, length_key = _extent_keys(layer)
    changes: dict[str, float | None] = {}  # None removes a key
    if named_by_terms(table):
        changes["name"] = None
    if "reinstatements" in table:
        changes["annual_limit"] = None
    changes[start_key] = extent.start
    changes[length_key] = extent.length if extent.length < math.inf else None
    return study.edited(place, {**table, **changes})
