"""What reinsurance adds to the printed report: the layers' terms in the market's words, diagrams and figures.

The analyses of one risk and of the study's total both build their chapters from these parts. A `Tower` holds the
figures of one option, which is one of the alternative sets of layers that a study compares.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from engine.analyses.reinsurance.contract import INCLUDED, Layer
from engine.analyses.reinsurance.index_clause import FULL, SEVERE
from engine.analyses.reinsurance.names import misnamed
from engine.analyses.reinsurance.principles import Pricing, pricing_words
from engine.analyses.reinsurance.quote import Quote
from engine.analyses.reinsurance.tower import Tower, cost_of
from engine.analyses.reinsurance.views import net_fit_sentence, price_warnings, sides, tower_sheets
from engine.core.figure import percent_text
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.views.exhibits import Diagram, Exhibit, Facts, WriteUp
from engine.views.quiet import quiet_text, scale_of, short_amount
from engine.views.sheet import Estimate
from engine.views.summary_sheets import amount_sheet
from engine.views.wording import counted

_MAX_SUMMARY_LAYERS = 6  # as many as the report's summary has room to describe


def cover_words(layer: Layer) -> str:
    """Return, as one phrase, all the terms that decide what a layer pays, and what is paid to reinstate it."""
    return ", ".join([*_cover_phrases(layer.stated), *_expense_phrases(layer)])


def _expense_phrases(layer: Layer) -> Iterator[str]:
    """Yield how a layer treats claim expenses, if it says so or if they move its amounts."""
    if layer.alae == INCLUDED:
        yield "claim expenses included in the loss"
    elif layer.alae or layer.expense_factor != 1 or any(factor != 1 for _, factor in layer.factors_by_risk):
        yield "claim expenses pro rata in addition"


def _cover_phrases(layer: Layer) -> Iterator[str]:
    if layer.stop_loss:
        yield f"Stop-loss of {_xs(layer.annual_limit, layer.annual_deductible)} in the annual aggregate"
    elif layer.quota_share:
        yield f"{percent_text(layer.share)} quota share"
    else:
        words = _xs(layer.limit, layer.attachment)
        yield f"{words[0].upper()}{words[1:]} each and every loss"
    if layer.share < 1 and not layer.quota_share:
        yield f"{percent_text(layer.share)} placed"
    if layer.annual_deductible and not layer.stop_loss:
        yield f"annual aggregate deductible {short_amount(layer.annual_deductible)}"
    if layer.reinstatements:
        yield _reinstatement_words(layer.reinstatements)
    elif layer.annual_limit == layer.limit < math.inf:
        yield "no reinstatement"
    elif layer.annual_limit < math.inf and not layer.stop_loss:
        yield f"annual aggregate limit {short_amount(layer.annual_limit)}"
    elif layer.limit < math.inf:
        yield "unlimited free reinstatements"
    if layer.corridor:
        yield f"loss corridor from {short_amount(layer.corridor[0])} to {short_amount(layer.corridor[1])}"
    if clause := layer.index_clause:
        margin = "" if clause.kind == FULL else f" with a margin of {percent_text(clause.margin)}"
        yield f"{'severe inflation' if clause.kind == SEVERE else clause.kind} index clause{margin}"


def _xs(cover: float, start: float) -> str:
    return f"{short_amount(cover) if cover < math.inf else 'unlimited'} xs {short_amount(start)}"


def _reinstatement_words(rates: Sequence[float]) -> str:
    """Return words such as "2 reinstatements at 100%" or "3 reinstatements (1 free, then 2 at 50%)"."""
    runs = [(len(list(run)), f"at {percent_text(rate)}" if rate else "free") for rate, run in groupby(rates)]
    prices = runs[0][1] if len(runs) == 1 else f"({', then '.join(f'{count} {price}' for count, price in runs)})"
    return f"{counted(len(rates), 'reinstatement')} {prices}"


def _quote_sentences(quote: Quote) -> Iterator[str]:
    """Yield a sentence on a layer's premium, and on any commission and brokerage, without their full stops."""
    if swing := quote.swing:
        ends = [f"minimum {short_amount(swing.minimum)}"] if swing.minimum else []
        ends += [f"maximum {short_amount(swing.maximum)}"] if swing.maximum < math.inf else []
        yield ", ".join([f"Swing-rated at {percent_text(swing.factor)} of recoveries", *ends])
    elif quote.shares_premium:
        yield "Its premium is its share of the gross premium that is left after earlier reinsurance"
    elif quote.price is None:
        yield (
            f"No premium is quoted, so the {'required' if quote.brokerage or quote.commission else 'technical'} "
            "premium is used"
        )
    elif quote.outdated_price:
        yield f"Premium {short_amount(quote.price)}, which was quoted for other terms"
    elif quote.rate is not None:
        subject = f"the subject premium of {short_amount(quote.subject_premium or 0.0)}"
        yield f"Quoted at {percent_text(quote.rate)} of {subject}, which is {short_amount(quote.price)} as placed"
    else:
        yield f"Quoted premium {short_amount(quote.price)}"
    if (scale := quote.commission) and scale.rates[1:]:
        points = zip(scale.rates, scale.loss_ratios, strict=True)
        steps = [f"{percent_text(rate)} at a loss ratio of {percent_text(ratio)}" for rate, ratio in points]
        yield f"Sliding-scale commission of {listed(steps, len(steps))}"
    elif scale:
        yield f"Ceding commission {percent_text(scale.rates[0])}"
    if quote.brokerage:
        yield f"Brokerage {percent_text(quote.brokerage)}"


def terms(title: str, layers: Sequence[Layer], pricing: Pricing | None, risks: Sequence[str] = ()) -> Facts:
    """Return a list that states the terms of the layers of every option, and then how they are priced.

    For covers on a total, give the names of the study's `risks`.
    """

    def sentences(layer: Layer) -> Iterator[str]:
        yield cover_words(layer) + _of_risks(layer, risks)
        earlier = (other.label for other in layers if other.stage < layer.stage and _can_meet(layer, other))
        if inuring := list(dict.fromkeys(earlier)):
            yield f"Net of {listed(inuring, len(inuring))}"
        yield from _quote_sentences(layer.quote)
        if layer.options:
            yield f"Bought only under {listed(layer.options, len(layer.options))}"

    lines = [(layer.label, ". ".join(sentences(layer)) + ".") for layer in layers]
    return Facts(title, [*lines, ("Pricing", pricing_words(pricing))])


def _can_meet(one: Layer, other: Layer) -> bool:
    """Return whether two layers share an option and, if they are covers on a total, a risk."""
    share_a_risk = not one.risks or not set(one.risks).isdisjoint(other.risks)
    return share_a_risk and (not one.options or any(map(other.belongs_to, one.options)))


def _of_risks(layer: Layer, risks: Sequence[str]) -> str:
    """Return words that name the risks of a cover, unless it takes them all."""
    return f", on {listed([risks[index] for index in layer.risks])}" if len(layer.risks) < len(risks) else ""


def _programme_words(tower: Tower, risks: Sequence[str]) -> str:
    """Return the summary's account of a tower: a line for each layer, stage by stage, and then the cost."""
    layers = sorted((result.layer for result in tower.layers), key=lambda layer: layer.stage)
    lines = [f"Under {tower.option}:"] if tower.option else []
    for index, layer in enumerate(layers[:_MAX_SUMMARY_LAYERS]):
        starts_stage = index > 0 and layer.stage > layers[index - 1].stage
        lead = "Then, on what is left: " if starts_stage else ""
        lines.append(f"{lead}{cover_words(layer)}{_of_risks(layer, risks)}.")
    if len(layers) > _MAX_SUMMARY_LAYERS:
        lines.append(f"And {counted(len(layers) - _MAX_SUMMARY_LAYERS, 'more layer')}.")
    if not layers:
        lines.append("No reinsurance.")
    cost = Estimate(cost_of(tower.layers))
    if cost.figure.value:
        amount = quiet_text(cost, scale_of([cost]))
        lines.append(
            f"It costs {amount} a year, which is the expected premiums less the expected commission and recoveries."
        )
    return "\n".join(lines)


def tower_write_up(tower: Tower, tables: Sequence[FrozenTable], label: str, risks: Sequence[str] = ()) -> WriteUp:
    """Return what a tower adds to the summary. `tables` are the study's tables of its layers, in every option.

    The tower on a total is given the names of the study's `risks`, so that it can say which each cover takes.
    """
    return WriteUp(
        sides=sides(tower),
        option=tower.option,
        uncertainty=[("Fit, net of reinsurance", net_fit_sentence(tower.intervals))] if tower.intervals else [],
        assumptions=[(label, _programme_words(tower, risks))] if tables else [],
        warnings=[*filter(None, map(misnamed, tables)), *price_warnings(tower.layers)],
        labels=[(result.summary, result.layer.label) for result in tower.layers],
    )


def diagrams(layers: Sequence[Layer], options: Sequence[str]) -> list[Diagram]:
    """Return a diagram of each distinct set of layers, titled with the options that have that set."""
    options_by_set: dict[tuple[int, ...], list[str]] = {}
    for option in options:
        indexes = tuple(k for k, layer in enumerate(layers) if layer.belongs_to(option))
        options_by_set.setdefault(indexes, []).append(option)
    return [
        Diagram(f"{listed(names) or 'The programme'} (heights not to scale)", [layers[k].stated for k in indexes])
        for indexes, names in options_by_set.items()
        if indexes
    ]


def tower_exhibits(tower: Tower) -> list[Exhibit]:
    """Return a tower's sheets for its chapter, with those of the probabilities at any amounts that were asked for."""
    parts = [*(replace(result.summary, name=result.layer.label) for result in tower.layers), tower.ceded, tower.net]
    sheets = [*tower_sheets(tower, with_methods=False), *(amount_sheet(part) for part in parts if part.amounts)]
    return [replace(sheet, title=tower.titled(sheet.title)) for sheet in sheets]
