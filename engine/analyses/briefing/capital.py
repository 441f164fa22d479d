"""What the report's first page says of the capital: how much is needed, what that means, and what drives it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from engine.analyses.briefing.charts import loss_chart, share_chart
from engine.analyses.briefing.position import Position, loss_capital, mean_of
from engine.analyses.reinsurance.tower import cost_of
from engine.analyses.result.allocation import capital_steps
from engine.analyses.result.figures import YearResult
from engine.analyses.uncertainty.comparison import compare_total
from engine.core.figure import Figure, percent_text
from engine.distributions.summary import listed
from engine.model.occurrence import largest_quantiles
from engine.views.exhibits import Fact, MainAnswer, Plots, Section
from engine.views.first_page import clipped, paragraph, points
from engine.views.ledger import Ledger
from engine.views.plain import bad_year, return_period, worst_years

_MOST_NAMED = 3  # risks that the page names as the largest
# One claim plays little part in a bad year if, at the same return period, it is at most this share of the gross
# capital.
_ONE_CLAIM_IS_MINOR = 1 / 5
_CAPITAL = "Capital needed"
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
    meaning = (
        f"the loss in {bad_year(row.level)} (the value at risk, or VaR), which is {ledger.amount(var_label, row.var)}, "
        f"less the average yearly loss of {ledger.amount(_MEAN, mean)}"
    )
    if capital.value < -capital.error:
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
    return Section("A single bad year", text)


def _with_result(position: Position, result: YearResult, ledger: Ledger) -> Iterator[str]:
    """Yield the opening sentences of a study that has premiums."""
    expected = _outcome("Expected result", result.mean, ledger)
    if position.top is None:
        yield f"The expected result for the year is {expected}, {position.basis}. {_NO_LEVEL}"
        return
    row = result.levels[position.top]
    confidence = f"{percent_text(row.level)} confidence"
    worst = _outcome(f"Result in {bad_year(row.level)}", row.value, ledger)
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
    """Yield the few figures that are set in large type. Any that is not known is left out."""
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
            amounts["Capital with no reinsurance"] = position.capital(top, gross=True)
    yield from ((label, ledger.amount(label, each)) for label, each in amounts.items() if each.value > -math.inf)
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
        yield _largest_claim(position, top, ledger)
    if position.layers:
        yield _reinsurance(position, top, ledger)
    if any(risk.uncertainty for risk in position.study.risks):
        yield _uncertainty(position, top, ledger)
    row = position.net.levels[top]
    if not position.results and row.var.value + row.var.error < row.es.value < math.inf:
        average = ledger.amount(f"Average loss of {worst_years(row.level)}", row.es)
        yield f"Worse years can happen: in {worst_years(row.level)}, the loss averages {average}."


def _largest_risks(position: Position, top: int, ledger: Ledger) -> str:
    """Return a sentence that names the risks with the largest parts of the capital, or of the worst years' loss."""
    risks = [share for share in position.shares(top) if not share.is_cover and share.amount.value > share.amount.error]
    if not risks:
        return "The capital cannot be split between the risks."
    whole = "capital" if position.results else "loss in the worst years"
    parts = [
        f"{clipped(risk.name)} ({ledger.amount(f'{risk.name}: part of the {whole}', risk.amount)})"
        for risk in risks[:_MOST_NAMED]
    ]
    start = f"Among the {len(position.study.risks):,} risks, the" if len(position.study.risks) > _MOST_NAMED else "The"
    return f"{start} largest parts of the {whole} come from {listed(parts)}."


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
    start = "Before reinsurance, the" if position.layers else "The"
    separately = (
        f"{start} risks would need {ledger.amount('Sum of the capitals of the risks alone', alone)} if each stood "
        "alone."
    )
    if saved.value <= saved.error:
        return f"{separately} Holding them together saves no capital."
    label = "Capital with no reinsurance" if position.layers else _CAPITAL
    return (
        f"{separately} Together they need {ledger.amount(label, together)}, because their bad years seldom all "
        "coincide."
    )


def _largest_claim(position: Position, top: int, ledger: Ledger) -> str:
    """Return sentences on whether one risk's bad year comes from a single claim."""
    (risk,) = position.study.risks
    if not (risk.has_claims and risk.has_largest_claim):
        return "The study models the year's total loss directly, so the capital follows from the spread given for it."
    row = position.gross.levels[top]
    largest, twice_as_rare = largest_quantiles(risk.compound, [row.level, (1 + row.level) / 2])
    mean = mean_of(position.gross).value
    excess = row.var.value - (mean if mean < row.var.value else 0.0)
    if not (0 < largest.value < math.inf and excess > 0):
        return ""
    if twice_as_rare.value >= excess:  # so a claim that takes all the capital is at least half as likely as a bad year
        cause = "A bad year comes mainly from one very large claim."
    elif largest.value <= _ONE_CLAIM_IS_MINOR * excess:
        cause = "No single claim makes a bad year: it takes many together."
    else:
        cause = "A bad year usually takes several large claims, or more claims than usual."
    amount = ledger.amount(f"Largest claim at {return_period(row.level)}", largest)
    before = ", before reinsurance" if position.layers else ""
    return (
        f"{cause} There is a {return_period(row.level)} chance that the year's largest claim reaches {amount}{before}."
    )


def _reinsurance(position: Position, top: int, ledger: Ledger) -> str:
    """Return sentences on what the reinsurance does to the capital, and on what it costs."""
    gross, net = position.capital(top, gross=True), position.capital(top)
    subject, gross_label, net_label = "capital", "Capital with no reinsurance", _CAPITAL
    if not math.isfinite(gross.value - net.value):
        row = position.net.levels[top]
        gross, net = position.gross.levels[top].var, row.var
        subject = f"loss in {bad_year(row.level)}"
        gross_label, net_label = f"Gross {subject}", f"Loss in {bad_year(row.level)}"
    before, after = ledger.amount(gross_label, gross), ledger.amount(net_label, net)
    effect = f"Reinsurance takes the {subject} from {before} to {after}."
    if before == after:
        effect = f"Reinsurance hardly changes the {subject}."
    cost = cost_of(position.layers)
    if not cost.error < cost.value < math.inf:
        return effect
    return (
        f"{effect} It costs {ledger.amount('Cost of reinsurance', cost)} a year more than it is expected to pay back."
    )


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
