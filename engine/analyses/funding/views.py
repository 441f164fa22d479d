"""The funding table as a sheet, with a column for each option, and as a chart of what each needs at each level."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.analyses import fitting
from engine.analyses.contents import Contents
from engine.analyses.funding.figures import DIGITS, Funded, Funding, Retained, discount_factors
from engine.analyses.options.comparison import Option
from engine.analyses.options.views import option_price_warnings
from engine.analyses.reinsurance.burning import model_start
from engine.analyses.reinsurance.premiums import Price, moving_premium
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.model.tables.reach import var_is_beyond
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import short_amount
from engine.views.sheet import Cell, Estimate, Prose, Sheet
from engine.views.wording import counted

_USEFUL_DIGITS = 4  # of an amount that goes into a budget
_TERMS = (
    ("Premium", "The whole expected reinsurance premium, less commission. It is not discounted."),
    (
        "Retained",
        "The year's loss after reinsurance. At 90%, for example, the retained loss is no more than the amount shown in "
        "nine years out of ten.",
    ),
    ("Premium plus", "The reinsurance premium plus the retained loss: the fund needed at each confidence level."),
)
_EXTRA_PREMIUMS = (
    "Every row that includes the premium counts reinstatement and swing premiums at their expected value. In a bad "
    "year they would be higher."
)
_NOT_DISCOUNTED = (
    "For discounted figures, enter a payment pattern and a discount rate in the model, under Settlement and "
    "discounting."
)
_UNDER_A_COVER = (
    "An option with a cover of several risks has no discounted figures, since the cover's recoveries cannot be divided "
    "among the risks."
)


def funding_sheet(funding: Funding) -> Sheet:
    """Return what each option buys and its premium, the retained loss as paid and discounted, and their sum."""
    columns = funding.gross, *funding.options
    study = funding.study
    digits = min(option.tower.net.digits for option in funding.compared)
    if not study.question.effort.patient:
        digits = min(digits, DIGITS)
    warnings = [warning for risk in study.risks for warning in risk.warnings_at(funding.levels)]

    def cell(figure: Figure, level: float | None = None) -> Cell:
        if math.isnan(figure.value):
            return "unknown"
        is_beyond = level is not None and var_is_beyond(warnings, level)
        return Estimate(figure, digits, terse=True, is_beyond_table=is_beyond, useful_digits=_USEFUL_DIGITS)

    def block(name: str, losses: Sequence[Retained | None]) -> list[list[Cell]]:
        return [
            [
                Prose(f"{name}: {'mean' if level is None else level_text(level)}"),
                *(cell(loss.figures[k], level) if loss else "" for loss in losses),
            ]
            for k, level in enumerate([None, *funding.levels])
        ]

    rows: list[list[Cell]] = [
        ["Reinsurance", "none", *map(_layers_in_brief, funding.compared)],
    ]
    rows += [[name, "", *map(cell, figures)] for name, figures in _premium_rows(funding).items()]
    rows += block("Retained as paid", [each.paid for each in columns])
    if funding.gross.discounted:
        rows += block("Retained, discounted", [each.discounted for each in columns])
    rows += block(_total_name(funding), [_total(funding, each) for each in columns])
    cautions = [
        *_unpriced(funding),
        *_missing_claims(study),
        *option_price_warnings(funding.compared),
        *dict.fromkeys(warnings),
    ]
    notes = [_discount_note(funding), _EXTRA_PREMIUMS if _premiums_move(funding) else "", " ".join(cautions)]
    return Sheet(
        "Funding", ["Figure", *(each.name for each in columns)], rows, list(filter(None, notes)), definitions=_TERMS
    )


def funding_chart(funding: Funding) -> Chart:
    """Return a chart of each option's premium plus its retained loss, against the level."""
    order = np.argsort(funding.levels)
    levels = np.array(funding.levels, dtype=float)[order]
    lines = [
        Line(each.name, levels, np.array([figure.value for figure in total.quantiles])[order], "joined", colour)
        for colour, each in enumerate((funding.gross, *funding.options))
        if (total := _total(funding, each))
    ]
    return Chart(_total_name(funding), "Confidence level", Money("Amount"), lines, percent_x=True)


def _layers_in_brief(option: Option) -> Cell:
    """Return what an option buys: its one layer, or else how many it has and, on one risk, the lowest attachment."""
    layers = [result.layer for result in option.layers]
    if len(layers) <= 1:
        return layers[0].label if layers else "none"
    attachments = [layer.stated.attachment for layer in layers]
    is_one_tower = option.tower.cession is not None and min(attachments) > 0
    return Prose(counted(len(layers), "layer") + (f" from {short_amount(min(attachments))}" if is_one_tower else ""))


def _premium_rows(funding: Funding) -> dict[str, list[Figure]]:
    """Return each option's premium by the name of its row, after its parts if there is more than an initial premium."""
    totals = [option.premium for option in funding.options]

    def summed(part: Callable[[Price], Figure]) -> list[Figure]:
        sums = (sum((part(result.price) for result in option.layers), Figure(0.0)) for option in funding.compared)
        return [replace(each, scale=total.value) for each, total in zip(sums, totals, strict=True)]

    has_swing = any(result.layer.quote.swing for option in funding.compared for result in option.layers)
    later = "Expected reinstatement and swing premiums" if has_swing else "Expected reinstatement premiums"
    parts = {
        later: summed(lambda price: price.expected_premium - price.initial_premium),
        "Less expected commission": summed(lambda price: price.expected_commission),
    }
    parts = {name: figures for name, figures in parts.items() if any(each.value > each.error for each in figures)}
    if not parts:
        return {"Premium": totals}
    return {"Initial premium": summed(lambda price: price.initial_premium), **parts, "Premium in all": totals}


def _total_name(funding: Funding) -> str:
    return "Premium plus discounted loss" if funding.gross.discounted else "Premium plus retained loss"


def _total(funding: Funding, funded: Funded) -> Retained | None:
    """Return the premium plus the retained loss, which is the discounted one if the study discounts."""
    loss = funded.discounted if funding.gross.discounted else funded.paid
    return loss and Retained(loss.mean + funded.premium, tuple(each + funded.premium for each in loss.quantiles))


def _premiums_move(funding: Funding) -> bool:
    """Return whether some layer's premium, less its commission, depends on the year."""
    premiums = (moving_premium(result.layer, result.price) for option in funding.compared for result in option.layers)
    return any(premium is None or premium.of_recovery.terms for premium in premiums)


def _discount_note(funding: Funding) -> str:
    """Return a few sentences on how the losses are discounted, or on how to have that done."""
    factors = discount_factors(funding.study)
    if set(factors) == {1}:
        return _NOT_DISCOUNTED
    if len(set(factors)) == 1:
        return (
            f"The discount factor is {number_text(factors[0], 5)}. Payments fall in mid-year, and are discounted to "
            "the start of the first year."
        )
    least, greatest = (number_text(factor, 4) for factor in (min(factors), max(factors)))
    sentences = [f"Each risk is discounted by its own factor, from {least} to {greatest}, before they are added up."]
    if unsettled := [quoted(risk.name) for risk in funding.study.risks if not risk.settlement]:
        sentences.append(f"With no payment pattern, the losses of {listed(unsettled)} count as paid at once.")
    if not all(option.discounted for option in funding.options):
        sentences.append(_UNDER_A_COVER)
    return " ".join(sentences)


def _unpriced(funding: Funding) -> list[str]:
    """Return a warning if some option has no finite premium."""
    names = [quoted(option.name) for option in funding.options if not math.isfinite(option.premium.value)]
    return (
        [f"Under {listed(names)}, a layer has an infinite or unknown premium. Enter a quoted premium for that layer."]
        if names
        else []
    )


def _missing_claims(study: Contents) -> list[str]:
    """Return a warning for each risk whose model starts at a threshold, with nothing to stand for smaller claims."""
    warnings = []
    for risk in study.risks:
        claims = fitting.ANALYSIS.input_of(risk)
        if (
            claims
            and not risk.annual
            and (start := model_start(claims, risk.compound.usual, risk.table.get("policy", {})))
        ):
            warnings.append(
                f"The model of {quoted(risk.name)} has no claims below {number_text(start)}, so the retained losses "
                "leave out the smaller claims. Add them in the model, under Premium and small claims."
            )
    return warnings
