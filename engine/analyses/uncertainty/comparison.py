"""A risk's or a total's figures with known parameters, beside the same figures with their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from engine.analyses import portfolio, reinsurance, result
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.result.company import allocated_result
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.uncertainty.known import KnownCalculator
from engine.core.figure import Figure, per_unit
from engine.core.levels import level_text
from engine.distributions.summary import Summary, listed
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Prose, Sheet
from engine.views.summary_sheets import estimate, moment_cells

KNOWN_HEADING = "Known parameters"
_CAPITAL_NOTE = "With no premium given, the capital is the VaR less the mean."
_PRICE_NOTE = "A layer's price is its technical premium."
_FALL_NOTE = "A figure can fall, as when the draws are not centred on the typed values."
_CHANGE_DIGITS = 3  # of a change, which is there to be read at a glance


@dataclass(frozen=True, eq=False)
class LossFigures:
    """The figures of a risk or of the total: its `gross` loss, and its `tower` and its `result` if it has them."""

    gross: Summary
    tower: Tower | None
    result: GrossAndNetResult | None


class KnownAndUncertain(NamedTuple):
    """The same figures with the parameters `known`, and with them `uncertain`."""

    known: LossFigures
    uncertain: LossFigures


def risk_figures(calculator: Calculator, index: int) -> LossFigures:
    """Return a risk's figures under the calculator's option, without the intervals of any fit."""
    programme = reinsurance.ANALYSIS.input_of(calculator.contents.risks[index])
    tower = programme.tower(calculator, index, reported_option(calculator)) if programme else None
    return LossFigures(calculator.gross(index), tower, result.ANALYSIS.result(calculator, index))


def total_figures(calculator: Calculator) -> LossFigures:
    """Return the figures of the study's total, which for one risk with no cover are that risk's."""
    totals = portfolio.ANALYSIS.result(calculator)
    if totals is None:
        return risk_figures(calculator, 0)
    company = allocated_result(calculator, reported_option(calculator)) if calculator.contents.has_premium else None
    return LossFigures(totals.gross.summary, totals.net.tower if totals.net else None, company)


def compare_risk(calculator: Calculator, index: int) -> KnownAndUncertain:
    return KnownAndUncertain(risk_figures(KnownCalculator(calculator), index), risk_figures(calculator, index))


def compare_total(calculator: Calculator) -> KnownAndUncertain:
    return KnownAndUncertain(total_figures(KnownCalculator(calculator)), total_figures(calculator))


def comparison_sheet(title: str, both: KnownAndUncertain, top: int | None) -> Sheet:
    """Return the main figures both ways, with the relative change. `top` is the index of the level to show, if any."""
    pairs = [
        (label, known, drawn)
        for (label, known), (_, drawn) in zip(_cells(both.known, top), _cells(both.uncertain, top), strict=True)
        if not math.isnan(drawn.figure.value)
    ]
    rows: list[list[Cell]] = [
        [label, known, drawn, change_cell(drawn.figure - known.figure, known.figure)] for label, known, drawn in pairs
    ]
    tower = both.uncertain.tower
    has_own_capital = both.uncertain.result is None and top is not None
    mean = (tower.net if tower else both.uncertain.gross).moments.mean
    notes = [_CAPITAL_NOTE] if has_own_capital and math.isfinite(mean) else []
    notes += [_PRICE_NOTE] if tower and tower.layers else []
    if any(
        known.figure.value - known.figure.error > drawn.figure.value + drawn.figure.error for _, known, drawn in pairs
    ):
        notes.append(_FALL_NOTE)
    headings = ["Figure", KNOWN_HEADING, "With uncertainty", "Change"]
    return Sheet(tower.titled(title) if tower else title, headings, rows, [" ".join(notes)] if notes else [])


def known_sentence(both: KnownAndUncertain, top: int | None) -> str:
    """Return a sentence on what the uncertainty does to the gross VaR and any capital, at the level of this index."""
    if top is None:
        return ""
    known, uncertain = both
    pairs = {"gross VaR": [estimate(each.gross.levels[top].var, each.gross) for each in both]}
    if known.result and uncertain.result and math.isfinite(uncertain.result.net.levels[top].capital.value):
        pairs["capital"] = [_capital(each, each.gross, top) for each in both]
    changes = []
    for name, cells in pairs.items():
        before, after = (quiet_text(replace(cell, useful_digits=_CHANGE_DIGITS), scale_of(cells)) for cell in cells)
        changes.append(f"the {name} from {before} with known parameters to {after}")
    return f"At {level_text(known.gross.levels[top].level)}, the uncertainty takes {', and '.join(changes)}."


def main_figures_in_words(figures: LossFigures, top: int) -> str:
    """Return the gross VaR, any net VaR and any result's capital as a clause, at the level of this index."""
    cells = {"the gross VaR is": estimate(figures.gross.levels[top].var, figures.gross)}
    if figures.tower:
        cells["the net VaR"] = estimate(figures.tower.net.levels[top].var, figures.tower.net)
    if figures.result:
        cells["the capital"] = _capital(figures, figures.gross, top)
    scale = scale_of(cells.values())
    return listed([f"{name} {quiet_text(cell, scale)}" for name, cell in cells.items()])


def change_cell(added: Figure, base: Figure) -> Cell:
    """Return what is added as a percentage of a base, or a blank if either is infinite or the base is not positive."""
    ratio = per_unit(added, base)
    is_meaningful = math.isfinite(ratio.value) and math.isfinite(base.value)
    return Estimate(ratio, kind="chance", terse=True, useful_digits=_CHANGE_DIGITS) if is_meaningful else ""


def _cells(figures: LossFigures, top: int | None) -> Iterator[tuple[str, Estimate]]:
    """Yield each main figure after its label: the gross, the net, the capital, and then the layers."""
    tower = figures.tower
    sides = [("Gross", figures.gross), *([("Net", tower.net)] if tower else [])]
    for name, summary in sides:
        yield f"{name} mean", moment_cells(summary)[0]
        if top is not None:
            row = summary.levels[top]
            yield Prose(f"{name} VaR {level_text(row.level)}"), estimate(row.var, summary)
            yield Prose(f"{name} ES {level_text(row.level)}"), estimate(row.es, summary)
    if top is not None:
        name, summary = sides[-1]
        label = Prose(f"{'Net capital' if tower else 'Capital'} {level_text(summary.levels[top].level)}")
        yield label, _capital(figures, summary, top)
    for layer in tower.layers if tower else ():
        yield f"{layer.layer.label}: expected loss", Estimate(layer.mean, layer.summary.digits)
        yield f"{layer.layer.label}: price", Estimate(layer.price.technical_premium, layer.summary.digits)


def _capital(figures: LossFigures, loss: Summary, top: int) -> Estimate:
    """Return the capital of the result, or with no result the VaR of this loss less its mean."""
    if figures.result:
        return Estimate(figures.result.net.levels[top].capital, figures.result.net.digits)
    var = loss.levels[top].var
    mean = loss.moments.figures["mean"]
    capital = replace(var - mean, scale=var.value) if math.isfinite(mean.value) else Figure(math.nan, math.nan)
    return replace(estimate(var, loss), figure=capital)
