"""The first page's cautions about the study as a whole. Each retells some warnings, or points out an assumption."""

from __future__ import annotations

import math
from collections.abc import Iterator

from engine.analyses import portfolio, uncertainty
from engine.analyses.briefing.position import Position, mean_of
from engine.analyses.briefing.ruin import ruins_of
from engine.analyses.reinsurance.views import price_warnings
from engine.core.figure import Figure
from engine.views.exhibits import Caution, Gravity
from engine.views.first_page import named
from engine.views.ledger import Ledger
from engine.views.plain import sure_digits

_FEWEST_DIGITS = 2  # that the capital must have, or else it is called rough
_MODEL = Caution(
    "The figures come from a model, and do not allow for that model being wrong.",
    Gravity.ASSUMED,
)


def study_cautions(position: Position, ledger: Ledger) -> list[Caution]:
    """Return the cautions. Of two that are equally grave, the one that matters more comes first."""
    return [
        *_about_the_loss(position),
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
        text = (
            "The model allows claims so large that the average loss before reinsurance is infinite. A year beyond the "
            "confidence level could cost many times the amounts here. Ask whether a real claim has an upper limit."
        )
        yield Caution(
            text, Gravity.UNSOUND, list(filter(None, (loss.distribution.infinite_moment_note() for loss in unbounded)))
        )
    if position.top is None:
        return
    capital = position.capital(position.top)
    if math.isfinite(capital.value) and not capital.meets(_FEWEST_DIGITS) and sure_digits(capital) < _FEWEST_DIGITS:
        text = "The capital was computed only roughly. Ask for a more accurate calculation before you rely on it."
        yield Caution(text, Gravity.UNSOUND)
    if -math.inf < capital.value < -capital.error:
        text = (
            "Most of the risk lies in years that are rarer than the confidence level, so the capital does not "
            "measure it."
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
    if position.top is not None and -math.inf < expected.value < -expected.error:
        text = (
            "An average year makes a loss. The capital is measured from that year's result, so the expected loss "
            "must be funded as well."
        )
        yield Caution(text, Gravity.BIASED)


def _about_prices(position: Position) -> Iterator[Caution]:
    """Yield a caution if a premium under any option is out of date or too low to be believed."""
    layers = [*position.layers, *(layer for option in position.options for layer in option.layers)]
    if doubted := [each.layer.label for each in layers if price_warnings([each])]:
        groups = [
            position.layers,
            *(tower.layers for tower in position.towers.values()),
            *(option.layers for option in position.options),
        ]
        text = (
            f"The premium for {named(doubted)} was quoted for other terms, or is less than the reinsurer expects to "
            "pay out. The reinsurance may well cost more than is shown."
        )
        yield Caution(text, Gravity.BIASED, [warning for group in groups for warning in price_warnings(group)])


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
            "The risks are assumed to be unrelated. If their bad years tend to come together, more capital is likely "
            "to be needed."
        )
    elif given.dependence.kind == "comonotonic":
        text = "The risks are assumed to have all their bad years together, so no credit is taken for diversification."
    else:
        text = (
            "The capital rests on an assumption about how often the risks have bad years together, which is hard to "
            "check against data. A closer link is likely to need more capital."
        )
    yield Caution(text, Gravity.ASSUMED)
