"""A risk's or a total's figures with known parameters, beside the same figures with their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from engine.analyses import portfolio, reinsurance, result
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.definitions import defined
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.result.company import allocated_result
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.uncertainty.known import KnownCalculator, centre_of, off_centre
from engine.analyses.uncertainty.parameters import drawn_parameters
from engine.core.figure import UNKNOWN, Figure, number_text, per_unit
from engine.core.levels import level_text
from engine.distributions.summary import Summary, listed
from engine.views.quiet import quiet_text, scale_of, short_amount
from engine.views.sheet import Cell, Estimate, Prose, Sheet
from engine.views.summary_sheets import estimate, moment_cells

_LOSS_CAPITAL = "the VaR less the mean"
_RESULT_CAPITAL = "the expected result less the result in a bad year at that confidence level"
_AVERAGED = "The figure allows for all the values that the parameters may have, each by its chance."
_AT_CENTRE = "with each parameter fixed at the centre of its distribution"
_FALL_NOTE = "Uncertainty can lower a figure, since the true parameters may be more favourable as well as less."
_CHANGE_DIGITS = 3  # of a change, which is there to be read at a glance


@dataclass(frozen=True, eq=False)
class LossFigures:
    """The figures of a risk or of the total: its `gross` loss, and its `tower` and its `result` if it has them."""

    gross: Summary
    tower: Tower | None
    result: GrossAndNetResult | None


class KnownAndUncertain(NamedTuple):
    """The same figures with the parameters `known`, and with them `uncertain`.

    If the laws are not centred on the known values, `centre` has the figures with each parameter at the centre of its
    law, and `centres` says what those are.
    """

    known: LossFigures
    uncertain: LossFigures
    centre: LossFigures | None = None
    centres: str = ""

    @property
    def columns(self) -> list[LossFigures]:
        """The figures in order, from known to uncertain. The last two differ only by the uncertainty."""
        return [self.known, self.centre, self.uncertain] if self.centre else [self.known, self.uncertain]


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
    both = KnownAndUncertain(risk_figures(KnownCalculator(calculator), index), risk_figures(calculator, index))
    if not off_centre(calculator, index):
        return both
    risk = calculator.contents.risks[index]
    values = [f"{each.symbol} = {number_text(centre_of(each, risk))}" for each in drawn_parameters(calculator, index)]
    centre = risk_figures(KnownCalculator(calculator, at_centre=True), index)
    return both._replace(centre=centre, centres=listed(values, len(values)))


def compare_total(calculator: Calculator) -> KnownAndUncertain:
    both = KnownAndUncertain(total_figures(KnownCalculator(calculator)), total_figures(calculator))
    if not any(off_centre(calculator, index) for index in range(len(calculator.contents.risks))):
        return both
    return both._replace(centre=total_figures(KnownCalculator(calculator, at_centre=True)))


def comparison_sheet(title: str, both: KnownAndUncertain, top: int | None, source: str = "entered") -> Sheet:
    """Return the main figures each way, with the relative changes. `top` is the index of the level to show, if any.

    `source` says where the known values come from.
    """
    rows: list[list[Cell]] = []
    has_fall = False
    for label, cells in _rows(both, top):
        figures = [cell.figure for cell in cells]
        rows.append([label, *cells, *(change_cell(after - before, before) for before, after in pairwise(figures))])
        before, after = figures[-2:]
        has_fall |= before.value - before.error > after.value + after.error
    columns = _column_definitions(both, source)
    definitions = list(columns.items())
    notes = []
    if both.centre:
        notes.append(
            f"The parameters' distributions are centred on {both.centres or 'other values'}, not on the {source} "
            'values. The table calls these centres the "revised values". It shows first the effect of moving the '
            "parameters to these centres, and then the effect of the uncertainty."
        )
    if top is not None:
        capital = f"The capital is {_capital_definition(both, top, source)}."
        if _net_loss(both.uncertain).moments.mean == math.inf:
            notes.append(capital)
        else:
            definitions.append((_capital_name(both), capital))
    tower = both.uncertain.tower
    if tower and tower.layers:
        definitions += defined(["Technical premium"])
    if has_fall:
        notes.append(_FALL_NOTE)
    return Sheet(tower.titled(title) if tower else title, ["Figure", *columns], rows, notes, definitions=definitions)


def known_heading(source: str) -> str:
    """Return the one name of the figures that take the parameters as known: "As fitted" or "As entered"."""
    return f"As {source}"


def _column_definitions(both: KnownAndUncertain, source: str) -> dict[str, str]:
    """Return the headings of the figures and of their changes, in order, each with its meaning."""
    known = f"The figure if the {source} values of the parameters are exactly right."
    if not both.centre:
        change = "How much the uncertainty of the parameters changes the figure."
        return {known_heading(source): known, "With uncertainty": _AVERAGED, "Change": change}
    return {
        known_heading(source): known,
        "At revised values": (
            "The figure if each parameter is known to equal the median of its distribution, or the mean of its "
            "weighted alternatives."
        ),
        "With uncertainty": _AVERAGED,
        "Effect of revision": (
            f"How much the figure changes when each parameter moves from its {source} value to the centre of its "
            "distribution."
        ),
        "Effect of uncertainty": "The further change in the figure that comes from not knowing the parameters exactly.",
    }


def _capital_name(both: KnownAndUncertain) -> str:
    return "Net capital" if both.known.tower else "Capital"


def effect_sentence(both: KnownAndUncertain, top: int | None, source: str = "entered") -> str:
    """Return what the uncertainty does in all to the capital and to any layers' premium, for the top of a view."""
    sentences = []
    if top is not None:
        name, cells = _capital_name(both).lower(), _capitals(both, top)
        if not all(math.isfinite(cell.figure.value) for cell in cells):
            name, cells = "gross VaR", [estimate(each.gross.levels[top].var, each.gross) for each in both.columns]
        known, *_, uncertain = _texts(cells)
        level = level_text(both.known.gross.levels[top].level)
        sentences.append(
            f"With parameter uncertainty, the {name} at {level} is {uncertain}, against {known} as {source}."
        )
    if both.known.tower and both.known.tower.layers:
        subject, (known, *_, uncertain) = _premium_texts(both)
        sentences.append(f"{subject} {uncertain}, against {known}.")
    return " ".join(sentences)


def known_sentence(both: KnownAndUncertain, top: int | None, source: str = "entered") -> str:
    """Return sentences on what any shift and the uncertainty do to the gross VaR, at the level of this index."""
    if top is None:
        return ""
    level = level_text(both.known.gross.levels[top].level)
    known, *centre, uncertain = _texts([estimate(each.gross.levels[top].var, each.gross) for each in both.columns])
    if not centre:
        return f"At {level}, the uncertainty takes the gross VaR from {known} as {source} to {uncertain}."
    return (
        f"At {level}, the gross VaR is {known} as {source}. The parameters' distributions are centred on "
        f"{both.centres or 'other values'}, where the VaR is {centre[0]}. The uncertainty takes it from there to "
        f"{uncertain}."
    )


def shift_sentence(both: KnownAndUncertain, top: int | None, source: str) -> str:
    """Return a sentence with the gross VaR at the known values, if the laws are centred on others."""
    if top is None or not both.centre:
        return ""
    (known,) = _texts([estimate(both.known.gross.levels[top].var, both.known.gross)])
    return (
        f"The parameters' distributions are not centred on the {source} values. As {source}, the gross VaR "
        f"would be {known}."
    )


def capital_sentence(both: KnownAndUncertain, top: int | None, source: str = "entered") -> str:
    """Return sentences that give the capital each way and say what it is, at the level of this index."""
    if top is None:
        return ""
    capitals = _capitals(both, top)
    if not all(math.isfinite(cell.figure.value) for cell in capitals):
        return ""
    known, *centre, uncertain = _texts(capitals)
    others = listed([f"{known} as {source}", *(f"{text} {_AT_CENTRE}" for text in centre)])
    return (
        f"At {level_text(both.known.gross.levels[top].level)}, the {'net ' if both.known.tower else ''}capital is "
        f"{uncertain}, against {others}. The capital is {_capital_definition(both, top, source)}."
    )


def price_sentence(both: KnownAndUncertain) -> str:
    """Return sentences on what any shift and the uncertainty do to the technical premium of all of a risk's layers."""
    subject, (known, *centre, uncertain) = _premium_texts(both)
    if not centre:
        return f"{subject} {known}, against {uncertain} with uncertainty."
    return f"{subject} {known}, against {centre[0]} {_AT_CENTRE}, and {uncertain} with uncertainty."


def _premium_texts(both: KnownAndUncertain) -> tuple[str, list[str]]:
    """Return the start of a sentence on the layers' technical premiums, and their sum in each column."""
    layers_by_column = [figures.tower.layers for figures in both.columns if figures.tower]
    totals = [
        Estimate(sum((each.price.technical_premium for each in layers), Figure(0.0)), useful_digits=_CHANGE_DIGITS)
        for layers in layers_by_column
    ]
    is_one = len(layers_by_column[0]) == 1
    subject = "The layer's technical premium is" if is_one else "The layers' technical premiums add up to"
    return subject, [quiet_text(total, scale_of(totals)) for total in totals]


def _texts(cells: Sequence[Estimate]) -> list[str]:
    return [quiet_text(replace(cell, useful_digits=_CHANGE_DIGITS), scale_of([cell])) for cell in cells]


def main_figures_in_words(figures: LossFigures, top: int) -> str:
    """Return the gross VaR, any net VaR and any result's capital as a clause, at the level of this index."""
    cells = {"the gross VaR is": estimate(figures.gross.levels[top].var, figures.gross)}
    if figures.tower:
        cells["the net VaR"] = estimate(figures.tower.net.levels[top].var, figures.tower.net)
    if figures.result:
        cells["the capital"] = _capital(figures, top)
    scale = scale_of(cells.values())
    return listed([f"{name} {quiet_text(cell, scale)}" for name, cell in cells.items()])


def change_cell(added: Figure, base: Figure) -> Cell:
    """Return what is added as a percentage of a base, or a blank if either is infinite or the base is not positive."""
    ratio = per_unit(added, base)
    is_meaningful = math.isfinite(ratio.value) and math.isfinite(base.value)
    return Estimate(ratio, kind="chance", terse=True, useful_digits=_CHANGE_DIGITS) if is_meaningful else ""


def _rows(both: KnownAndUncertain, top: int | None) -> Iterator[tuple[str, Sequence[Estimate]]]:
    """Yield each main figure's label, and its cell in each column: the gross, the net, the capital and the layers."""

    def across(
        cells_of: Callable[[LossFigures], Iterator[tuple[str, Estimate]]],
    ) -> Iterator[tuple[str, Sequence[Estimate]]]:
        for labelled in zip(*map(cells_of, both.columns), strict=True):
            labels, cells = zip(*labelled, strict=True)
            if not math.isnan(cells[-1].figure.value):
                yield labels[0], cells

    yield from across(lambda figures: _loss_cells(figures, top))
    if top is not None:
        name = _capital_name(both)
        qualifier = " (with the known mean)" if _borrows_mean(both, top) else ""
        yield Prose(f"{name} {level_text(both.known.gross.levels[top].level)}{qualifier}"), _capitals(both, top)
    yield from across(_layer_cells)


def _loss_cells(figures: LossFigures, top: int | None) -> Iterator[tuple[str, Estimate]]:
    for name, summary in [("Gross", figures.gross), *([("Net", figures.tower.net)] if figures.tower else [])]:
        yield f"{name} mean", moment_cells(summary)[0]
        if top is not None:
            row = summary.levels[top]
            yield Prose(f"{name} VaR {level_text(row.level)}"), estimate(row.var, summary)
            yield Prose(f"{name} ES {level_text(row.level)}"), estimate(row.es, summary)
        for at in summary.amounts:
            chance = Estimate((Figure(1.0) - at.cdf).as_probability, kind="chance", useful_digits=_CHANGE_DIGITS)
            yield Prose(f"{name}: chance above {short_amount(at.amount)}"), chance


def _layer_cells(figures: LossFigures) -> Iterator[tuple[str, Estimate]]:
    for layer in figures.tower.layers if figures.tower else ():
        yield f"{layer.layer.label}: expected loss", Estimate(layer.mean, layer.summary.digits)
        yield f"{layer.layer.label}: technical premium", Estimate(layer.price.technical_premium, layer.summary.digits)


def _net_loss(figures: LossFigures) -> Summary:
    return figures.tower.net if figures.tower else figures.gross


def _capital(figures: LossFigures, top: int) -> Estimate:
    """Return the capital of the result, or with no result the VaR of the net loss less its mean."""
    if figures.result:
        return Estimate(figures.result.net.levels[top].capital, figures.result.net.digits)
    loss = _net_loss(figures)
    var = loss.levels[top].var
    mean = loss.moments.figures["mean"]
    capital = replace(var - mean, scale=var.value) if math.isfinite(mean.value) else UNKNOWN
    return replace(estimate(var, loss), figure=capital)


def _borrows_mean(both: KnownAndUncertain, top: int) -> bool:
    """Return whether only the uncertainty makes the mean infinite, so that the capital is measured from a known one."""
    is_infinite = _net_loss(both.uncertain).moments.mean == math.inf
    return is_infinite and math.isfinite(_capital(both.columns[-2], top).figure.value)


def _capitals(both: KnownAndUncertain, top: int) -> list[Estimate]:
    """Return the capital in each column. The last may have to be measured from the mean in the one before it."""
    capitals = [_capital(figures, top) for figures in both.columns]
    if _borrows_mean(both, top):
        before, after = (
            each.result.net.levels[top].outgo.var if each.result else _net_loss(each).levels[top].var
            for each in both.columns[-2:]
        )
        capitals[-1] = replace(capitals[-1], figure=replace(capitals[-2].figure + after - before, scale=after.value))
    return capitals


def _capital_definition(both: KnownAndUncertain, top: int, source: str) -> str:
    """Return what the capital is, as the end of a sentence."""
    usual = _RESULT_CAPITAL if both.uncertain.result else _LOSS_CAPITAL
    if _borrows_mean(both, top):
        values = "at the revised values" if both.centre else f"as {source}"
        return f"{usual}. With uncertainty the mean loss is infinite, so the mean {values} is used instead"
    if _net_loss(both.uncertain).moments.mean == math.inf:
        return f"{usual}, so no capital can be given where the mean loss is infinite"
    return usual
