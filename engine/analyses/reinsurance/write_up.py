"""A programme in the market's words, with its diagram and its figures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.principles import Pricing, pricing_words
from engine.analyses.reinsurance.quote import Quote
from engine.analyses.reinsurance.rows import misnamed
from engine.analyses.reinsurance.tower import Tower, cost_of
from engine.analyses.reinsurance.views import price_warnings, sides, tower_sheets
from engine.core.figure import percent_text
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.views.exhibits import Diagram, Exhibit, Facts, WriteUp
from engine.views.quiet import quiet_text, scale_of, short_amount
from engine.views.sheet import Estimate
from engine.views.summary_sheets import amount_sheet
from engine.views.wording import counted

_SPELLED = 6  # layers that the first page has room for


def cover_words(layer: Layer) -> str:
    """All that decides what it pays, and what is paid to reinstate it."""
    return ", ".join(_cover(layer))


def _cover(layer: Layer) -> Iterator[str]:
    quota, annual = layer.quota_share, layer.annual_limit < math.inf
    if layer.stop_loss:
        yield f"Stop-loss of {_xs(layer.annual_limit, layer.annual_deductible)} in the annual aggregate"
    elif quota:
        yield f"{percent_text(layer.share)} quota share"
    else:
        words = _xs(layer.limit, layer.attachment)
        yield f"{words[0].upper()}{words[1:]} each and every loss"
    if layer.share < 1 and not quota:
        yield f"{percent_text(layer.share)} placed"
    if layer.annual_deductible and not layer.stop_loss:
        yield f"annual aggregate deductible {short_amount(layer.annual_deductible)}"
    if layer.reinstatements:
        yield _reinstatements(layer.reinstatements)
    elif layer.annual_limit == layer.limit < math.inf:
        yield "no reinstatement"
    elif annual and not layer.stop_loss:
        yield f"annual aggregate limit {short_amount(layer.annual_limit)}"
    elif layer.limit < math.inf:
        yield "unlimited free reinstatements"
    if layer.corridor:
        yield f"loss corridor from {short_amount(layer.corridor[0])} to {short_amount(layer.corridor[1])}"


def _xs(cover: float, start: float) -> str:
    return f"{short_amount(cover) if cover < math.inf else 'unlimited'} xs {short_amount(start)}"


def _reinstatements(rates: Sequence[float]) -> str:
    groups = [(len(list(same)), f"at {percent_text(rate)}" if rate else "free") for rate, same in groupby(rates)]
    each = groups[0][1] if len(groups) == 1 else f"({', then '.join(f'{count} {how}' for count, how in groups)})"
    return f"{counted(len(rates), 'reinstatement')} {each}"


def _quote(quote: Quote) -> Iterator[str]:
    if swing := quote.swing:
        ends = [f"minimum {short_amount(swing.minimum)}"] * bool(swing.minimum)
        ends += [f"maximum {short_amount(swing.maximum)}"] if swing.maximum < math.inf else []
        yield ", ".join([f"Swing-rated at {percent_text(swing.factor)} of recoveries", *ends])
    elif quote.price is None:
        yield "At the technical premium"
    elif quote.outdated_price:
        yield f"Premium {short_amount(quote.price)}, which was quoted for other terms"
    else:
        yield f"Quoted premium {short_amount(quote.price)}"
    if (scale := quote.commission) and scale.rates[1:]:
        points = zip(scale.rates, scale.loss_ratios, strict=True)
        steps = [f"{percent_text(rate)} at a loss ratio of {percent_text(ratio)}" for rate, ratio in points]
        yield f"Sliding-scale commission of {listed(steps, len(steps))}"
    elif scale:
        yield f"Ceding commission {percent_text(scale.rates[0])}"


def terms(title: str, layers: Sequence[Layer], pricing: Pricing | None) -> Facts:
    """Of every option."""

    def sentences(layer: Layer) -> Iterator[str]:
        yield cover_words(layer)
        sharing = (x for x in layers if not (x.options and layer.options) or set(x.options) & set(layer.options))
        if earlier := list(dict.fromkeys(x.label for x in sharing if x.stage < layer.stage)):
            yield f"Net of {listed(earlier, len(earlier))}"
        yield from _quote(layer.quote)
        if layer.options:
            yield f"In {listed(layer.options, len(layer.options))} only"

    return Facts(
        title, [*((x.label, ". ".join(sentences(x)) + ".") for x in layers), ("Pricing", pricing_words(pricing))]
    )


def _programme_words(tower: Tower) -> str:
    """A line for each layer, stage by stage."""
    layers = sorted((each.layer for each in tower.layers), key=lambda layer: layer.stage)
    lines = [f"Under {tower.option}:"] * bool(tower.option)
    for before, layer in zip([*layers[:1], *layers], layers[:_SPELLED], strict=False):
        lines.append("Then, on what is left: " * (layer.stage > before.stage) + f"{cover_words(layer)}.")
    more = [f"And {counted(len(layers) - _SPELLED, 'more layer')}."] * (len(layers) > _SPELLED)
    cost = Estimate(cost_of(tower.layers))
    priced = f"It costs {quiet_text(cost, scale_of([cost]))} a year: expected premiums less commission and recoveries."
    return "\n".join([*lines, *more, *["None."] * (not layers), *[priced] * bool(cost.figure.value)])


def tower_write_up(tower: Tower, tables: Sequence[FrozenTable], label: str) -> WriteUp:
    """What it adds to the first page. `tables` are those of its layers in every option."""
    return WriteUp(
        sides=sides(tower),
        option=tower.option,
        assumptions=[(label, _programme_words(tower))] * bool(tables),
        warnings=[*filter(None, map(misnamed, tables)), *price_warnings(tower.layers)],
        labels=[(each.summary, each.layer.label) for each in tower.layers],
    )


def diagrams(layers: Sequence[Layer], options: Sequence[str]) -> list[Diagram]:
    """One for each set of layers, under the options that have it."""
    having: dict[tuple[int, ...], list[str]] = {}
    for option in options:
        having.setdefault(tuple(k for k, layer in enumerate(layers) if layer.belongs_to(option)), []).append(option)
    return [
        Diagram(f"{listed(names) or 'The programme'} (heights not to scale)", [layers[k] for k in places])
        for places, names in having.items()
        if places
    ]


def tower_exhibits(tower: Tower) -> list[Exhibit]:
    parts = [*(replace(each.summary, name=each.layer.label) for each in tower.layers), tower.ceded, tower.net]
    sheets = [*tower_sheets(tower), *(amount_sheet(part) for part in parts if part.amounts)]
    return [replace(sheet, title=tower.titled(sheet.title)) for sheet in sheets]
