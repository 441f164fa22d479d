"""The price of a quota share that has none quoted, where what it covers has a premium.

It then costs its share of the premium that earlier stages leave. That is the premium less the initial premiums of
their layers: a quoted price, the technical premium, the minimum of a swing rate, or another quota share's part.
Reinstatement premiums and commissions are not known when the year starts, and so are not taken off.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from engine.analyses.reinsurance.contract import Layer
from engine.core.figure import Figure
from engine.numerics.decimals import as_typed, difference


def sharing_premium(layer: Layer) -> Layer:
    """Return a layer that covers business with a premium, marked to take its share of that if it should."""
    quote = layer.quote
    if not (layer.quota_share and quote.is_technical):
        return layer
    return replace(layer, quote=replace(quote, shares_premium=True))


def premium_left(premium: Figure, paid: Sequence[Figure]) -> Figure:
    """Return what some initial premiums leave of a premium, which is nothing if they come to more."""
    total = sum(paid, Figure(0.0))
    return Figure(float(difference(premium.value, total.value)), premium.error + total.error).positive


def share_priced(layer: Layer, left: Figure) -> Layer:
    """Return a layer with its share of the premium that is `left` as its price, if it is marked to take that."""
    if not layer.quote.shares_premium:
        return layer
    price = left.times(layer.share)
    return replace(layer, quote=replace(layer.quote, price=float(as_typed(price.value)), price_error=price.error))


def with_shares_priced(layers: Sequence[Layer], premium: float, initial: Callable[[Layer], Figure]) -> list[Layer]:
    """Return one risk's layers, with a price on each that takes a share of its `premium`.

    `initial` gives a layer's initial premium. It is called only for layers that come before such a quota share.
    """
    layers = list(layers)
    earlier: list[Layer] = []  # those whose initial premiums have yet to be taken off
    left = Figure(premium)
    in_order = sorted(range(len(layers)), key=lambda k: layers[k].turn)
    for _, group in groupby(in_order, key=lambda k: layers[k].turn):
        positions = list(group)
        if any(layers[k].quote.shares_premium for k in positions):
            left = premium_left(left, [initial(layer) for layer in earlier])
            earlier = []
        for k in positions:
            layers[k] = share_priced(layers[k], left)
            earlier.append(layers[k])
    return layers
