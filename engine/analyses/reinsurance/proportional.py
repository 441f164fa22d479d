"""The price of a quota share that has none quoted, where what it covers has a premium.

It then costs its share of the premium that earlier stages leave. That is the premium less the initial premiums of
their layers: a quoted price, the required premium, the minimum of a swing rate, or another quota share's part.
Reinstatement premiums and commissions are not known when the year starts, and so are not taken off.

A quota share on the total takes the premiums of its own risks. An earlier cover of several risks is charged to them in
proportion to their premiums, unless it is such a quota share itself, and so took its share of what each had left.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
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


def with_shares_priced(
    layers: Sequence[Layer],
    premiums: Mapping[int, float],
    initial: Callable[[Layer], Figure],
    paid_already: Mapping[int, Figure] | None = None,
) -> list[Layer]:
    """Return the layers of one risk or of the total, with a price on each that takes a share of the premium.

    `premiums` has each risk's premium by its index, and `paid_already` what its own layers have taken of that.
    `initial` gives a layer's initial premium. It is called only for layers that come before such a quota share.
    """
    layers = list(layers)
    left = {index: Figure(premium) for index, premium in premiums.items()}
    for index, paid in (paid_already or {}).items():
        left[index] = _less(left[index], paid)
    last_turn = max((layer.turn for layer in layers if layer.quote.shares_premium), default=None)
    if last_turn is None:
        return layers
    in_order = sorted(range(len(layers)), key=lambda k: layers[k].turn)
    for turn, positions in groupby(in_order, key=lambda k: layers[k].turn):
        before = dict(left)  # layers of one turn act side by side
        for position in positions:
            layer = layers[position]
            risks = layer.risks or tuple(premiums)
            if layer.quote.shares_premium:
                price = sum((before[index] for index in risks), Figure(0.0)).positive.times(layer.share)
                quote = replace(layer.quote, price=float(as_typed(price.value)), price_error=price.error)
                layers[position] = replace(layer, quote=quote)
                charges = {index: before[index].times(layer.share) for index in risks} if price.value else {}
            else:
                charges = _in_proportion(initial(layer), risks, premiums) if turn < last_turn else {}
            for index, charge in charges.items():
                left[index] = _less(left[index], charge)
        if turn == last_turn:
            break
    return layers


def _less(premium: Figure, paid: Figure) -> Figure:
    return Figure(float(difference(premium.value, paid.value)), premium.error + paid.error)


def _in_proportion(paid: Figure, risks: Sequence[int], premiums: Mapping[int, float]) -> dict[int, Figure]:
    """Return each risk's part of a payment, in proportion to their premiums, or in equal parts if they have none."""
    whole = math.fsum(premiums[index] for index in risks)
    return {index: paid.times(premiums[index] / whole if whole else 1 / len(risks)) for index in risks}
