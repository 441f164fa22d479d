"""The first page's cautions about the study as a whole. Each retells some warnings, or points out an assumption."""

from __future__ import annotations

import math
from collections.abc import Iterator

from engine.analyses import portfolio, uncertainty
from engine.analyses.briefing.position import FEWEST_DIGITS, Position, is_negative, mean_of
from engine.analyses.briefing.ruin import ruins_of
from engine.analyses.briefing.tables import table_cautions
from engine.analyses.reinsurance.tower import LayerSummary
from engine.analyses.reinsurance.views import price_warnings
from engine.core.figure import Figure
from engine.distributions.summary import listed
from engine.views.exhibits import Caution, Gravity
from engine.views.first_page import named
from engine.views.ledger import Ledger
from engine.views.plain import bad_year, sure_digits

_MOST_NAMED = 2  # layers that one caution names
_MODEL = Caution(
    "The figures come from a model, and do not allow for that model being wrong.",
    Gravity.ASSUMED,
)


def study_cautions(position: Position, ledger: Ledger) -> list[Caution]:
    """Return the cautions. Of two that are equally grave, the one that matters more comes first."""
    return [
        *_about_the_loss(position),
        *table_cautions(position, ledger),
        *_about_the_result(position),
        *_about_prices(position),
        *_about_priors(position),
        *_about_extra_premiums(position, ledger),
        *_about_ruin(position),
        *_about_dependence(position),
        _MODEL,
    ]


def _about_the_loss(position: Position) -> Iterator[Caution]:
    """Yield any cautions that a mean is infinite, or that the capital is rough or below zero."""
    losses = [*position.calculator.every_gross(), position.gross, position.net]
    if unbounded := [loss for loss in losses if mean_of(loss).value == math.inf]:
        danger = "A very rare year could cost many times the amounts here."
        if mean_of(position.net).value < math.inf:
            danger = "The net figures rely on the reinsurers paying without any limit."
        text = (
            f"The model allows claims so large that the average loss before reinsurance is infinite. {danger} Ask "
            "whether a real claim has an upper limit."
        )
        yield Caution(
            text, Gravity.UNSOUND, list(filter(None, (loss.distribution.infinite_moment_note() for loss in unbounded)))
        )
    if position.top is None:
        return
    capital = position.capital(position.top)
    if math.isfinite(capital.value) and not capital.meets(FEWEST_DIGITS) and sure_digits(capital) < FEWEST_DIGITS:
        text = "The capital was computed only roughly. Ask for a more accurate calculation before you rely on it."
        yield Caution(text, Gravity.UNSOUND)
    if is_negative(capital):
        year = bad_year(position.net.levels[position.top].level)
        text = (
            f"A capital below zero does not mean that none is needed. The risk lies in years worse than {year}, which "
            "this capital does not measure. Ask for a higher confidence level."
        )
        yield Caution(text, Gravity.UNSOUND)


def _about_the_result(position: Position) -> Iterator[Caution]:
    """Yield any cautions that some risks have no premium, or that the expected result is a loss."""
    if not position.results:
        return
    if unpaid := [risk.name for risk in position.study.risks if not risk.premium]:
        text = (
            f"The study gives no premium for {named(unpaid)}, so the result counts those losses with no income "
            "against them."
        )
        yield Caution(text, Gravity.BIASED, [each for each in position.results.net.warnings if "no premium" in each])
    expected = position.results.net.mean
    if position.top is not None and is_negative(expected):
        text = (
            "An average year makes a loss. The capital is measured from that year's result, so the loss of an "
            "average year must be funded as well."
        )
        yield Caution(text, Gravity.BIASED)


def _about_prices(position: Position) -> Iterator[Caution]:
    """Yield a caution if a premium under any option is out of date, and one if any is too low to be believed."""
    groups = [
        position.layers,
        *(tower.layers for tower in position.towers.values()),
        *(option.layers for option in position.options),
    ]
    warnings = [warning for group in groups for warning in price_warnings(group)]
    doubted = [(name, each.layer.quote) for name, each in _named_layers(position) if price_warnings([each])]
    if outdated := list(dict.fromkeys(name for name, quote in doubted if quote.outdated_price)):
        text = (
            f"The premium for {listed(outdated, _MOST_NAMED)} was quoted for other terms, so the true cost of that "
            "reinsurance may differ from what is shown."
        )
        yield Caution(text, Gravity.BIASED, warnings)
    if cheap := list(dict.fromkeys(name for name, quote in doubted if not quote.outdated_price)):
        text = (
            f"The premium for {listed(cheap, _MOST_NAMED)} is less than the reinsurer expects to pay out. That "
            "reinsurance may well cost more than is shown."
        )
        yield Caution(text, Gravity.BIASED, warnings)


def _named_layers(position: Position) -> Iterator[tuple[str, LayerSummary]]:
    """Yield every layer after its name. That gives its risk if there are several, or its option if it is another's."""
    for index, tower in position.towers.items():
        risk = f" on {named([position.study.risks[index].name])}" if position.total and index is not None else ""
        yield from ((named([each.layer.label]) + risk, each) for each in tower.layers)
    for option in position.options:
        for each in option.layers:
            is_named = each.layer.belongs_to(position.option) and any(
                other.layer.label == each.layer.label and price_warnings([other]) for other in position.layers
            )
            if option.name != position.option and not is_named:
                yield f"{named([each.layer.label])} in option {named([option.name])}", each


def _about_priors(position: Position) -> Iterator[Caution]:
    """Yield a caution for each risk whose prior conflicts with its claims."""
    for index, risk in enumerate(position.study.risks):
        effect = uncertainty.ANALYSIS.result(position.calculator, index)
        marginals = [each.marginal for each in effect.parameters if each.marginal] if effect else []
        if conflicts := [marginal.conflict for marginal in marginals if marginal.conflict]:
            text = f"The figures for {named([risk.name])} rest on an expert's view that conflicts with the past claims."
            yield Caution(text, Gravity.BIASED, conflicts)


def _about_extra_premiums(position: Position, ledger: Ledger) -> Iterator[Caution]:
    """Yield a caution if the capital, for want of a result, leaves out the premiums that a bad year brings."""
    top = position.top
    if position.results or top is None or not math.isfinite(position.capital(top).value):
        return
    if not any(any(each.layer.reinstatements) or each.layer.quote.swing for each in position.layers):
        return
    text = "The capital needed leaves out the extra reinsurance premiums that fall due in a bad year."
    for option in position.options:
        if option.name == position.option and option.freed_after_premiums:
            extra: Figure = option.freed[top] - option.freed_after_premiums[top]
            if extra.value > extra.error:
                text += f" They would add {ledger.amount('Capital for the extra premiums of a bad year', extra)}."
    yield Caution(text, Gravity.UNCERTAIN)


def _about_ruin(position: Position) -> Iterator[Caution]:
    """Yield what any chance of ruin assumes. That also stands for the note that a textbook bound does not apply."""
    if ruins := ruins_of(position).values():
        text = (
            "The chance of ruin assumes that premiums and the pattern of claims never change, that no profit is paid "
            "out, and that capital earns no interest."
        )
        yield Caution(text, Gravity.ASSUMED, [note for ruin in ruins for note in ruin.notes if "Lundberg" in note])


def _about_dependence(position: Position) -> Iterator[Caution]:
    """Yield what the total assumes about the risks' bad years coinciding."""
    given = portfolio.ANALYSIS.input_of(position.study)
    if not (given and position.total):
        return
    if given.dependence.kind == "independent":
        text = (
            "The risks are assumed to be unrelated. If their bad years tend to come together, the capital will differ, "
            "and is usually higher."
        )
    elif given.dependence.kind == "comonotonic":
        text = "The risks are assumed to have all their bad years together, so no credit is taken for diversification."
    else:
        text = (
            "The capital rests on an assumption about how often the risks have bad years together, which is hard to "
            "check against data. A closer link usually needs more capital."
        )
    yield Caution(text, Gravity.ASSUMED)
