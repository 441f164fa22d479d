"""What the report's first page says of the capital: how much is needed, what that means, and what drives it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from engine.analyses.briefing.charts import loss_chart, share_chart
from engine.analyses.briefing.largest_claim import largest_claim_sentences
from engine.analyses.briefing.position import FEWEST_DIGITS, Position, Share, is_negative, loss_capital, mean_of
from engine.analyses.reinsurance.tower import cost_of
from engine.analyses.result.allocation import capital_steps
from engine.analyses.result.figures import YearResult
from engine.analyses.uncertainty.comparison import compare_total
from engine.core.figure import Figure, percent_text
from engine.distributions.summary import listed
from engine.views.exhibits import Fact, MainAnswer, Plots, Section
from engine.views.first_page import clipped, paragraph, points
from engine.views.ledger import Ledger
from engine.views.plain import bad_year, sure_digits, worst_years

_MOST_NAMED = 3  # risks that the page names as the largest
_CAPITAL = "Capital needed"
_GROSS_CAPITAL = "Capital with no reinsurance"
_MEAN = "Average yearly loss"
_NO_LEVEL = "The study sets no confidence level, so this report gives no capital."


def capital_headline(position: Position, ledger: Ledger) -> MainAnswer:
    """Return the headline of a study whose question is how much capital it needs."""
    top = position.top
    lead = capital_paragraph(position, ledger)
    figures = list(_figures(position, ledger))
    if top is None:
        drivers = Section("How much a year can vary", _spread_sentence(position, ledger))
    else:
        subject = "capital" if math.isfinite(position.capital(top).value) else "loss in a bad year"
        drivers = Section(f"What drives the {subject}", points(*_drivers(position, top, ledger)))
    has_shares = top is not None and position.shares(top)
    chart = Plots("", lambda: [share_chart(position, top or 0) if has_shares else loss_chart(position)])
    return MainAnswer(lead, figures, drivers, chart)


def capital_paragraph(position: Position, ledger: Ledger) -> str:
    """Return the sentences that give the capital, its confidence level and its basis, and that say what it is."""
    top = position.top
    if position.results:
        return paragraph(*_with_result(position, position.results.net, ledger))
    mean = mean_of(position.net)
    if top is None:
        return f"The average yearly loss is {ledger.money(_MEAN, mean)}, {position.basis}. {_NO_LEVEL}"
    row = position.net.levels[top]
    capital = position.capital(top)
    confidence = f"{percent_text(row.level)} confidence"
    var_label = f"Loss in {bad_year(row.level)}"
    if not math.isfinite(row.var.value):
        return (
            f"The capital at {confidence} could not be computed, since the loss in {bad_year(row.level)} is not known."
        )
    if not math.isfinite(capital.value):
        average = "infinite in this model" if mean.value == math.inf else "not known"
        return (
            f"It takes {ledger.money(var_label, row.var)} to cover a year's loss with {confidence}, {position.basis}. "
            f"That is the loss in {bad_year(row.level)} (the value at risk, or VaR). Capital is usually this amount "
            f"less the average yearly loss, but the average is {average}, so no such capital can be given."
        )
    both = ledger.among(row.var, mean)
    meaning = (
        f"the loss in {bad_year(row.level)} (the value at risk, or VaR), which is {both.amount(var_label, row.var)}, "
        f"less the average yearly loss of {both.amount(_MEAN, mean)}"
    )
    if is_negative(capital):
        return f"At {confidence} and {position.basis}, the capital comes out below zero. It is {meaning}."
    return (
        f"The capital needed is {ledger.money(_CAPITAL, capital)}, at {confidence} over one year and {position.basis}. "
        f"That is {meaning}. Income is assumed to pay for the average."
    )


def loss_section(position: Position, top: int, ledger: Ledger) -> Section:
    """Return the loss in a bad year, for a study that measures its capital in another way."""
    row = position.net.levels[top]
    var = ledger.amount(f"Loss in {bad_year(row.level)}", row.var)
    mean = ledger.amount(_MEAN, mean_of(position.net))
    text = f"The loss in {bad_year(row.level)} is {var}, {position.basis}. The average yearly loss is {mean}."
    if 0 < (capital := position.capital(top)).value < math.inf:
        amount = ledger.amount("Capital for a single year", capital)
        text += f" The difference, {amount}, is the capital for a single year, which is not the capital against ruin."
    return Section("A single bad year", text)


def _with_result(position: Position, result: YearResult, ledger: Ledger) -> Iterator[str]:
    """Yield the opening sentences of a study that has premiums."""
    if position.top is None:
        expected = _outcome("Expected result", result.mean, ledger)
        yield f"The expected result for the year is {expected}, {position.basis}. {_NO_LEVEL}"
        return
    row = result.levels[position.top]
    confidence = f"{percent_text(row.level)} confidence"
    both = ledger.among(result.mean, row.value)
    expected = _outcome("Expected result", result.mean, both)
    worst = _outcome(f"Result in {bad_year(row.level)}", row.value, both)
    if is_negative(row.capital):
        yield f"At {confidence} and {position.basis}, the capital comes out below zero."
        yield f"The result in {bad_year(row.level)}, {worst}, is better than the expected result, {expected}."
        return
    if not math.isfinite(row.capital.value):
        yield f"The capital at {confidence} cannot be given, {position.basis}."
        yield f"The expected result is {expected}, and the result in {bad_year(row.level)} is {worst}."
        return
    yield (
        f"The capital needed is {ledger.money(_CAPITAL, row.capital)}, at {confidence} over one year and "
        f"{position.basis}."
    )
    yield f"That is the fall from the expected result, {expected}, to the result in {bad_year(row.level)}, {worst}."


def _outcome(label: str, result: Figure, ledger: Ledger) -> str:
    """Return a result as "a profit of 17.2m" or "a loss of 36m"."""
    if not math.isfinite(result.value):
        return "not known" if math.isnan(result.value) else "an infinite loss"
    if result.value < -result.error:
        return f"a loss of {ledger.amount(f'{label}, as a loss', result.times(-1))}"
    return f"{'a profit' if result.value > result.error else 'a balance'} of {ledger.amount(label, result)}"


def _figures(position: Position, ledger: Ledger) -> Iterator[Fact]:
    """Yield the few figures that are set in large type. Any that is not known is left out, as is a negative capital."""
    top = position.top
    amounts = {} if top is None else {_CAPITAL: position.capital(top)}
    chances = {}
    if position.results:
        result = position.results.net
        amounts["Expected result"] = result.mean
        chances["Chance of a loss in the year"] = result.loss_probability
        if top is not None:
            chances["Expected return on capital"] = result.levels[top].return_on_capital
    else:
        if top is not None:
            amounts[f"Loss in {bad_year(position.net.levels[top].level)}"] = position.net.levels[top].var
        amounts[_MEAN] = mean_of(position.net)
        if top is not None and position.layers:
            amounts[_GROSS_CAPITAL] = position.capital(top, gross=True)
    for label, amount in amounts.items():
        if amount.value > -math.inf and not (label in (_CAPITAL, _GROSS_CAPITAL) and is_negative(amount)):
            yield label, ledger.amount(label, amount)
    yield from ((label, ledger.chance(label, each)) for label, each in chances.items() if math.isfinite(each.value))


def _spread_sentence(position: Position, ledger: Ledger) -> str:
    deviation = ledger.amount("Standard deviation of the loss", position.net.moments.figures["sd"])
    return (
        "The standard deviation of the yearly loss, which measures how far years stray from the average, is "
        f"{deviation}."
    )


def _drivers(position: Position, top: int, ledger: Ledger) -> Iterator[str]:
    """Yield the sentences that say why the capital is what it is."""
    if position.total:
        yield _largest_risks(position, top, ledger)
        yield _diversification(position, top, ledger)
    else:
        yield largest_claim_sentences(position, top, ledger)
    if position.layers:
        yield _reinsurance(position, top, ledger)
    if any(risk.uncertainty for risk in position.study.risks):
        yield _uncertainty(position, top, ledger)
    row = position.net.levels[top]
    if not position.results and row.var.value + row.var.error < row.es.value < math.inf:
        average = ledger.amount(f"Average loss of {worst_years(row.level)}", row.es)
        yield f"Worse years can happen: in {worst_years(row.level)}, the loss averages {average}."


def _largest_risks(position: Position, top: int, ledger: Ledger) -> str:
    """Return sentences on the largest parts of the capital, or of the worst years' loss, and on what offsets them."""
    shares = position.shares(top)
    risks = [share for share in shares if not share.is_cover and share.amount.value > share.amount.error]
    if not risks:
        return "The capital cannot be split between the risks."
    whole = "capital" if position.results else "loss in the worst years"
    offsets = _offsets(shares)
    ledger = ledger.among(*(share.amount for share in (*risks[:_MOST_NAMED], *offsets)))
    parts = [
        f"{clipped(risk.name)} ({ledger.amount(f'{risk.name}: part of the {whole}', risk.amount)})"
        for risk in risks[:_MOST_NAMED]
    ]
    start = f"Among the {len(position.study.risks):,} risks, the" if len(position.study.risks) > _MOST_NAMED else "The"
    sentences = [f"{start} largest parts of the {whole} come from {listed(parts)}."]
    for name, amount, _ in offsets:
        if is_negative(amount):
            sentences.append(f"{name} has a negative part: {ledger.amount(f'{name}: part of the {whole}', amount)}.")
        elif amount.value > amount.error:
            sentences.append(f"{name} adds {ledger.amount(f'{name}: part of the {whole}', amount)}.")
    return paragraph(*sentences)


def _offsets(shares: Sequence[Share]) -> list[Share]:
    """Return the sum of the risks' parts that are below zero, and that of the covers, without which no sum agrees."""
    offsets = []
    if negative := [share for share in shares if not share.is_cover and is_negative(share.amount)]:
        name = clipped(negative[0].name) if len(negative) == 1 else f"A group of {len(negative):,} other risks"
        offsets.append(Share(name, sum((share.amount for share in negative), Figure(0.0)), False))
    if covers := [share.amount for share in shares if share.is_cover]:
        offsets.append(Share("Shared reinsurance", sum(covers, Figure(0.0)), True))
    return offsets


def _diversification(position: Position, top: int, ledger: Ledger) -> str:
    """Return a sentence that sets the sum of the risks' own gross capitals beside that of their total."""
    assert position.gross_total
    if position.results:
        alone = capital_steps(position.results, top).alone
    else:
        alone = position.gross_total.allocations[top].standalone - mean_of(position.gross)
    together = position.capital(top, gross=True)
    saved = alone - together
    if not math.isfinite(saved.value):
        return ""
    subject = "Before reinsurance, the risks" if position.layers else "The risks"
    label = _GROSS_CAPITAL if position.layers else _CAPITAL
    if is_negative(saved) and not is_negative(together):
        return (
            f"{subject} need more capital together, {ledger.amount(label, together)}, than if each stood alone. That "
            "can happen when large losses are rare: a confidence level misses more of them in each risk by itself."
        )
    if is_negative(alone) or is_negative(together):  # such a capital measures nothing
        return ""
    ledger = ledger.among(alone, together)
    amount = ledger.amount("Sum of the capitals of the risks alone", alone)
    separately = f"{subject} would need {amount} in all if each stood alone."
    if saved.value <= saved.error:
        return f"{separately} Holding them together brings no clear saving."
    return (
        f"{separately} Together they need {ledger.amount(label, together)}, because their bad years do not always "
        "coincide."
    )


def _reinsurance(position: Position, top: int, ledger: Ledger) -> str:
    """Return sentences on what the reinsurance does to the capital, and on what it costs."""
    gross, net = position.capital(top, gross=True), position.capital(top)
    subject, gross_label, net_label = "capital", _GROSS_CAPITAL, _CAPITAL
    if not math.isfinite(gross.value - net.value):
        row = position.net.levels[top]
        gross, net = position.gross.levels[top].var, row.var
        subject = f"loss in {bad_year(row.level)}"
        gross_label, net_label = f"Gross {subject}", f"Loss in {bad_year(row.level)}"
    both = ledger.among(gross, net)
    before, after = both.amount(gross_label, gross), both.amount(net_label, net)
    effect = f"Reinsurance takes the {subject} from {before} to {after}."
    if not math.isfinite(gross.value - net.value):
        effect = ""
    elif before == after and min(sure_digits(gross), sure_digits(net)) < FEWEST_DIGITS:
        effect = f"The figures are too rough to show what reinsurance does to the {subject}."
    elif before == after:
        effect = f"Reinsurance hardly changes the {subject}."
    cost = cost_of(position.layers)
    if not cost.error < cost.value < math.inf:
        return effect
    amount = ledger.amount("Cost of reinsurance", cost)
    return paragraph(effect, f"The reinsurance costs {amount} a year more than it is expected to pay back.")


def _uncertainty(position: Position, top: int, ledger: Ledger) -> str:
    """Return a sentence that gives the capital without the uncertainty of the parameters."""
    known = compare_total(position.calculator).known
    loss = known.tower.net if known.tower else known.gross
    capital = known.result.net.levels[top].capital if known.result else loss_capital(loss, top)
    allowed = "The figures allow for uncertainty about how frequent or how large the claims really are."
    if not math.isfinite(capital.value):
        return allowed
    amount = ledger.amount("Capital with known parameters", capital)
    return f"{allowed} If the model's estimates were taken as certain, the capital would be {amount}."
