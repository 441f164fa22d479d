"""What the report's first page says of reinsurance: the layers with their premiums, and how the options compare."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from engine.analyses.briefing.charts import layer_chart
from engine.analyses.briefing.position import Position, loss_capital
from engine.analyses.options.comparison import Option
from engine.analyses.options.efficiency import standings
from engine.analyses.reinsurance.names import label_of
from engine.analyses.reinsurance.programme import layer_tables
from engine.analyses.reinsurance.tower import LayerSummary
from engine.core.figure import Figure
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.views.exhibits import OPTIONS, REINSURANCE, TOTALS, MainAnswer, Plots, Section
from engine.views.first_page import clipped, named, paragraph, points
from engine.views.ledger import Ledger
from engine.views.plain import bad_year
from engine.views.sheet import Cell, Estimate, Percent, sheet_of_columns

_MOST_LAYERS_NAMED = 3  # by which two options differ. A longer list is left to the chapter on options.
_MOST_COMPARED = 2  # other options that each get a sentence
_RATE_DIGITS = 3  # of a rate on the subject premium, as the market quotes it
_REINSTATEMENTS = (
    "The premiums here are paid at the start of the year. More is paid to restore a layer after a claim, so a "
    "premium can be below the expected loss."
)
_COST = "The cost of an option is its expected premium, less the commission and the claims that it is expected to pay."


def is_renewal(position: Position) -> bool:
    """Return whether the study's question is what one treaty should cost, and not how much capital is needed."""
    if position.results or position.total or len(position.options) > 1 or not position.layers:
        return False
    has_subject_premium = any(tower.subject_premium for tower in position.towers.values())
    return has_subject_premium or (position.is_priced and any(each.experience for each in position.layers))


def renewal_headline(position: Position, ledger: Ledger) -> MainAnswer:
    """Return the headline of a study that prices a treaty."""
    layers = position.layers
    label = "Premium that the model asks"
    asked = _sum([each.price.required_premium for each in layers])
    expected = _sum([each.mean for each in layers])
    figures = [
        (label, ledger.amount(label, asked)),
        ("Expected loss to the layers", ledger.amount("Expected loss to the layers", expected)),
    ]
    subject = f"the {len(layers):,} layers" if len(layers) > 1 else f"the layer {clipped(layers[0].layer.label)}"
    under = f" of option {quoted(clipped(position.option))}" if position.option else ""
    if _is_part_placed(layers):
        under += " (for the share placed)"
    lead = [f"The model asks a premium of {ledger.money(label, asked)} for {subject}{under}, at the start of the year."]
    if any(each.layer.quote.has_price for each in layers):
        paid = ledger.amount("Premium at the quotes", _sum([each.price.initial_premium for each in layers]))
        is_whole = all(each.layer.quote.has_price for each in layers)
        lead.append(
            f"The quotes come to {paid}."
            if is_whole
            else f"Counting the quotes received so far, the premium for all the layers comes to {paid}."
        )
        figures.insert(1, ("Premium at the quotes", paid))
    lead.append(f"The reinsurers can expect to pay {figures[-1][1]} a year in claims.")
    drivers = Section("What drives the premium", points(*_premium_drivers(position, ledger)))
    return MainAnswer(paragraph(*lead), figures, drivers, Plots("", lambda: [layer_chart(layers)]))


def _premium_drivers(position: Position, ledger: Ledger) -> Iterator[str]:
    layers = position.layers
    largest = max(layers, key=lambda each: each.mean.value)
    if len(layers) > 1:
        amount = ledger.amount(f"{largest.layer.label}: expected loss", largest.mean)
        yield f"The layer {clipped(largest.layer.label)} has the largest expected loss, {amount} a year."
    past = [each.burning for each in layers if each.burning]
    if len(past) == len(layers):
        amount = ledger.amount("Average of past years, for all the layers", _sum(past))
        yield (
            f"Past years' claims, restated for the coming year, would have cost the reinsurers {amount} a year on "
            "average."
        )
    margin = _sum([each.price.technical_premium - each.price.premium for each in layers])
    later = ", with the reinstatement premiums that follow claims," if _has_paid_reinstatements(layers) else ""
    text = f"The model's premium{later} pays for the expected loss and any brokerage and commission."
    if margin.value == math.inf or margin.value > margin.error:
        text += " It includes a margin for risk."
    elif math.isfinite(margin.value):
        text += " It includes no margin for risk."
    yield text


def _is_part_placed(layers: Sequence[LayerSummary]) -> bool:
    return any(each.layer.share < 1 for each in layers)


def _has_paid_reinstatements(layers: Sequence[LayerSummary]) -> bool:
    return any(any(each.layer.reinstatements) for each in layers)


def layers_section(position: Position, ledger: Ledger) -> Section:
    """Return a table of the layers in force, with their premiums if the study prices them."""
    layers = position.layers
    columns: dict[str, list[Cell]] = {
        "Layer": [each.layer.label for each in layers],
        **({"Share placed": [Percent(each.layer.share) for each in layers]} if _is_part_placed(layers) else {}),
        "Chance that it pays in a year": [Estimate(each.attaching, kind="chance") for each in layers],
        "Expected loss": [Estimate(each.mean) for each in layers],
    }
    text = "The expected loss is what a layer pays a year, on average."
    if _is_part_placed(layers):
        text += " Amounts are for the share placed."
    if position.is_priced or is_renewal(position):
        columns |= _premium_columns(layers)
        if _has_paid_reinstatements(layers):
            text += f" {_REINSTATEMENTS}"
    else:
        text += " The study gives no premiums for the reinsurance."
    chapter = TOTALS if None in position.towers else REINSURANCE
    return Section("The reinsurance", text, ledger.table(sheet_of_columns("", columns), chapter))


def _premium_columns(layers: Sequence[LayerSummary]) -> dict[str, list[Cell]]:
    """Return those columns of premiums in which some layer has a figure."""

    def rate(figure: Figure) -> Cell:
        return Estimate(figure, kind="chance", useful_digits=_RATE_DIGITS) if math.isfinite(figure.value) else ""

    basis = ", for 100% of the layer" if _is_part_placed(layers) else ""
    rates = [rate(each.price.required_rate_on_subject_premium) for each in layers]
    columns: dict[str, list[Cell]] = {
        "Premium that the model asks": [Estimate(each.price.required_premium) for each in layers],
        f"As a rate on the premium income{basis}": rates,
        "Quoted premium": [
            Estimate(each.price.initial_premium) if each.layer.quote.has_price else "" for each in layers
        ],
    }
    return {heading: cells for heading, cells in columns.items() if any(cell != "" for cell in cells)}


def options_section(position: Position, ledger: Ledger) -> Section:
    """Return a table of the options beside buying no reinsurance, under sentences that compare them."""
    top = position.top
    options = sorted(position.options, key=lambda option: option.name != position.option)
    columns: dict[str, list[Cell]] = {"Option": ["No reinsurance", *(option.name for option in options)]}
    has_principle = "pricing" in position.study.table
    is_unpriced = {
        option.name: [each.layer.quote.is_technical and not has_principle for each in option.layers]
        for option in options
    }
    has_costs = any(option.cost.value or not all(is_unpriced[option.name]) for option in options)
    if has_costs:
        columns["Cost a year"] = ["", *(Estimate(option.cost) for option in options)]
    if position.results:
        results = [position.results.gross, *(option.results.net for option in options if option.results)]
        columns["Expected result"] = [Estimate(result.mean) for result in results]
        if top is not None:
            columns["Capital needed"] = [Estimate(result.levels[top].capital) for result in results]
            columns["Return on capital"] = [
                Estimate(each.levels[top].return_on_capital, kind="chance") for each in results
            ]
    elif top is not None:
        losses = [position.gross, *(option.tower.net for option in options)]
        columns[f"Loss in {bad_year(losses[0].levels[top].level)}"] = [
            Estimate(loss.levels[top].var) for loss in losses
        ]
        if all(math.isfinite(loss_capital(loss, top).value) for loss in losses):
            columns["Capital needed"] = [Estimate(loss_capital(loss, top)) for loss in losses]
            if _counts_extra_premiums(position):
                capitals = [loss_capital(position.gross, top), *(_capital(position, each, top) for each in options)]
                columns["Capital, with reinstatement or swing premiums"] = list(map(Estimate, capitals))
    sentences = [] if top is None else list(_comparisons(position, options, top, ledger))
    if has_costs and (unpriced := [name for name, layers in is_unpriced.items() if any(layers)]):
        sentences.append(f"The cost of {named(unpriced)} is likely to be too low, since a layer has no quoted premium.")
    text = paragraph(*sentences, _COST if has_costs else "The study gives no premiums for the reinsurance.")
    return Section("How the reinsurance options compare", text, ledger.table(sheet_of_columns("", columns), OPTIONS))


def _counts_extra_premiums(position: Position) -> bool:
    """Return whether, in a study with no result, some premium rises in a bad year and every option counts that."""
    options = position.options
    if position.results or any(option.freed_after_premiums is None for option in options):
        return False
    return any(option.freed_after_premiums is not option.freed for option in options)


def _capital(position: Position, option: Option, top: int) -> Figure:
    """Return the capital by which an option is compared, which counts a bad year's extra premiums if it can."""
    if option.results:
        return option.results.net.levels[top].capital
    if option.freed_after_premiums and _counts_extra_premiums(position):
        return loss_capital(position.gross, top) - option.freed_after_premiums[top]
    return loss_capital(option.tower.net, top)


def _comparisons(position: Position, options: Sequence[Option], top: int, ledger: Ledger) -> Iterator[str]:
    """Yield a sentence that sets each of a few options against the first, and one that names any bad buys."""
    chosen, *others = options

    def difference(label: str, change: Figure, what: str, sentence: Ledger) -> str:
        if abs(change.value) <= change.error:
            return f"about the same {what}"
        amount = sentence.amount(label, change.times(math.copysign(1, change.value)))
        return f"{amount} {'more' if change.value > 0 else 'less'} {what}"

    for other in others[:_MOST_COMPARED]:
        capital = _capital(position, other, top) - _capital(position, chosen, top)
        cost = other.cost - chosen.cost
        if not math.isfinite(capital.value + cost.value):
            continue
        both = ledger.among(capital, cost)
        needs = f"needs {difference(f'{other.name}: difference in capital', capital, 'capital', both)}"
        if _counts_extra_premiums(position):
            needs += ", counting reinstatement or swing premiums"
        costs = ""
        if cost.value:
            costs = f"costs {difference(f'{other.name}: difference in cost', cost, 'a year', both)} and "
        yield f"Compared with {quoted(clipped(chosen.name))}, {quoted(clipped(other.name))} {costs}{needs}."
        if changed := _layers_changed(position, chosen, other):
            yield changed
    if any(option.cost.value for option in options):
        ranked = zip(position.options, standings(position.options, top), strict=True)
        if poor := [quoted(clipped(option.name)) for option, standing in ranked if standing.inefficient]:
            names = listed(poor, _MOST_COMPARED)
            verb = "are" if poor[1:] else "is"
            yield f"{names} {verb} poor value: at any cost of capital, another choice costs less in all."


def _layers_changed(position: Position, chosen: Option, other: Option) -> str:
    """Return a sentence on the layers by which one option differs from the chosen one, if they are few."""
    study = position.study

    def only_in(option: Option, rival: Option) -> list[str]:
        names = []
        for place, table in layer_tables(study.table):
            options = table.get("options", ())
            if option.name in options and rival.name not in options:
                has_owner = place[0] == "risk" and len(study.risks) > 1
                owner = f" on {clipped(study.risks[int(place[1])].name)}" if has_owner else ""
                names.append(clipped(label_of(study.table.at(place))) + owner)
        return names

    added, dropped = only_in(other, chosen), only_in(chosen, other)
    name = quoted(clipped(other.name))
    if not 0 < len(added + dropped) <= _MOST_LAYERS_NAMED or set(added) & set(dropped):
        return ""
    if added and dropped:
        return f"{name} has {listed(added)} in place of {listed(dropped)}."
    return f"{name} adds {listed(added)}." if added else f"{name} does without {listed(dropped)}."


def _sum(figures: Sequence[Figure]) -> Figure:
    return sum(figures, Figure(0.0))
