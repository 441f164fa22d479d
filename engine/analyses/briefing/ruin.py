"""What the report's first page says of ruin: the capital that makes it unlikely, and its chance with other capitals."""

from __future__ import annotations

import math
from collections.abc import Iterator

from engine.analyses import ruin as ruin_analysis
from engine.analyses.briefing.charts import loss_chart, ruin_chart
from engine.analyses.briefing.position import Position
from engine.analyses.ruin.question import years_text
from engine.analyses.ruin.result import Ruin
from engine.core.figure import percent_text
from engine.views.exhibits import RUIN, Fact, MainAnswer, Plots, Section
from engine.views.first_page import clipped, paragraph, points
from engine.views.ledger import Ledger
from engine.views.quiet import short_amount
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.spelled import SpelledNumber

_MOST_HORIZONS = 3  # that the page's figures and its table have room for, beside "ever"
_MOST_RISKS = 2  # whose ruin is given in a study that is about something else


def ruins_of(position: Position) -> dict[str, Ruin]:
    """Return the ruin figures of each risk that asks for some, after the risk's name."""
    found = (
        (risk.name, ruin_analysis.ANALYSIS.result(position.calculator, k))
        for k, risk in enumerate(position.study.risks)
    )
    return {name: ruin for name, ruin in found if ruin and (ruin.targets or ruin.capitals)}


def ruin_headline(position: Position, ruin: Ruin, ledger: Ledger) -> MainAnswer:
    """Return the headline of a study of one risk whose question is ruin."""
    lead, figures = _answer(position, ruin, ledger)
    chart = Plots("", lambda: [loss_chart(position) if ruin.is_certain else ruin_chart(ruin)])
    return MainAnswer(lead, figures, Section("What drives the chance of ruin", points(*_drivers(ruin, ledger))), chart)


def chances_section(ruin: Ruin, ledger: Ledger) -> Section:
    """Return a table of the chance of ruin with each capital that the study asks about."""
    horizons = _horizons(ruin)
    headings = [
        "Starting capital",
        *(f"Ruin within {years_text(ruin.horizons[k])}" for k in horizons),
        "Ruin at any time",
    ]
    rows: list[list[Cell]] = []
    for (capital, ever), within in zip(ruin.capitals, ruin.finite_time.chances, strict=True):
        chances = [*(within[k] for k in horizons), ever]
        rows.append(
            [SpelledNumber(short_amount(capital), capital), *(Estimate(each, kind="chance") for each in chances)]
        )
    text = "The table gives the chance of running out of money, for each starting capital."
    return Section("The chance of ruin", text, ledger.table(Sheet("", headings, rows), RUIN))


def ruin_section(position: Position, ruins: dict[str, Ruin], ledger: Ledger) -> Section:
    """Return a few words on ruin, for a study whose main question is another."""
    title = "Running out of money over many years"
    if len(ruins) > _MOST_RISKS:
        return Section(
            title, f'The chapter "{RUIN}" gives the chance of this for {len(ruins):,} risks, each by itself.'
        )
    names = {name: f"{clipped(name)}, by itself: " if position.total else "" for name in ruins}
    return Section(title, paragraph(*(names[name] + _answer(position, ruins[name], ledger)[0] for name in ruins)))


def _horizons(ruin: Ruin) -> list[int]:
    """Return the indexes of the longest few horizons, from the shortest of them."""
    return sorted(range(len(ruin.horizons)), key=ruin.horizons.__getitem__)[-_MOST_HORIZONS:]


def _answer(position: Position, ruin: Ruin, ledger: Ledger) -> tuple[str, list[Fact]]:
    """Return the sentences and the figures for the strictest target, or else for the largest capital."""
    basis = position.basis if ruin.surplus.ceded is not None else "before any reinsurance (gross)"
    horizons = _horizons(ruin)
    times = [years_text(ruin.horizons[k]) for k in horizons]
    if ruin.targets:
        (target, ever), within = min(
            zip(ruin.targets, ruin.finite_time.capitals, strict=True), key=lambda row: row[0][0]
        )
        labels = [*(f"Capital needed for {time}" for time in times), "Capital needed for all time"]
        amounts = zip(labels, [*(within[k] for k in horizons), ever], strict=True)
        figures: list[Fact] = [(label, ledger.amount(label, amount)) for label, amount in amounts]
        aim = f"the chance of ever running out of money (ruin) to {percent_text(target)}, {basis}"
        lead = (
            f"No amount of capital can hold {aim}."
            if ruin.is_certain
            else f"A starting capital of {ledger.money(labels[-1], ever)} holds {aim}."
        )
        if horizons:
            lead += f" To hold the chance to {percent_text(target)} for {times[-1]} only, it takes {figures[-2][1]}."
        return lead, figures
    (capital, ever), within = max(zip(ruin.capitals, ruin.finite_time.chances, strict=True), key=lambda row: row[0][0])
    labels = [*(f"Chance of ruin within {time}" for time in times), "Chance of ruin at any time"]
    chances = zip(labels, [*(within[k] for k in horizons), ever], strict=True)
    figures = [(label, ledger.chance(label, chance)) for label, chance in chances]
    lead = (
        f"With a starting capital of {short_amount(capital)}, the chance of ever running out of money (ruin) is "
        f"{figures[-1][1]}, {basis}."
    )
    if horizons:
        lead += f" Within {times[-1]}, the chance is {figures[-2][1]}."
    return lead, [("Starting capital", SpelledNumber(short_amount(capital), capital)), *figures]


def _drivers(ruin: Ruin, ledger: Ledger) -> Iterator[str]:
    is_net = ruin.surplus.ceded is not None
    subject = "After paying for reinsurance, premium" if is_net else "Premium"
    premium = f"{subject} comes in at {ledger.amount('Premium a year', ruin.surplus.premium)} a year"
    claims = "the expected net claims" if is_net else "the expected claims"
    if ruin.is_certain:
        yield f"{premium}, which is no more than {claims}. In the long run, ruin is therefore certain."
        return
    yield f"{premium}, which is {ledger.chance('Margin in the premium', ruin.surplus.loading)} more than {claims}."
    yield "On average, that margin builds up the funds over time."
    capital = min(ruin.targets, key=lambda row: row[0])[1].value if ruin.targets else max(dict(ruin.capitals))
    if 0 < capital < math.inf:
        chance = ledger.chance("Chance of ruin with twice the capital", ruin.probability(2 * capital))
        yield f"With twice the starting capital, the chance of ever running out of money would be {chance}."
