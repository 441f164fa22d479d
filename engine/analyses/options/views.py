"""The options side by side, as a sheet and charts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.options.comparison import Option, marginal_cost
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import brief_sheet, settled_notes, unmarked_notes
from engine.core.levels import level_text
from engine.views.chart import Chart, Line, Money
from engine.views.distribution import tail_chart
from engine.views.exhibits import Exhibit
from engine.views.sheet import Cell, Estimate, Prose, Sheet
from engine.views.summary_sheets import estimate, moment_cells

_CAPITAL = (
    "Capital is VaR less the mean of the net loss, so a bad year's reinstatement premiums are not in it. "
    "Cost is the expected premium less commission and recoveries."
)
_MARGINAL = " Marginal cost is for each unit freed beyond the option that frees the next most."
_FREE = "With no prices and no premium principle, every layer is at its expected loss and costs nothing."
_DIGITS = 3  # to which a difference of figures is held: a choice between options needs no more


def option_sheet(options: Sequence[Option], index: int | None, brief: bool = False) -> Sheet:
    """A row for the gross and for each option, at the level with this place, if there is one.

    It is `brief` for the window, where the headline and the marks say how far the figures hold.
    """
    gross, rows = options[0].whole.gross, list[list[Cell]]()
    for option, net in [(None, gross), *((each, each.whole.net) for each in options)]:
        row: list[Cell] = [_name(option), Estimate(option.cost, _DIGITS)] if option else ["Gross", ""]
        row += moment_cells(net)[:2]
        if index is not None:
            row += [estimate(net.levels[index].var, net), estimate(net.levels[index].es, net)]
            row += [Estimate(option.freed(index), _DIGITS)] if option else [""]
            row += [Estimate(option.unit_cost(index), _DIGITS, kind="chance")] if option else [""]
            row += [Estimate(marginal_cost(options, option, index), _DIGITS, kind="chance") if option else ""]
        rows.append(row if options[1:] else row[:8])
    headings = [
        "Option",
        "Cost",
        "Net mean",
        "Net sd",
        "Net VaR",
        "Net ES",
        "Capital freed",
        "Cost per unit freed",
        "Marginal cost",
    ]
    title = "Options" if index is None else Prose(f"Options at {level_text(gross.levels[index].level)}")
    notes = [_CAPITAL + _MARGINAL * (len(rows[0]) > 8), *[_FREE] * (not any(each.cost.value for each in options))]
    nets = [(_name(each), each.whole.net) for each in options]
    notes += unmarked_notes(nets) if brief else settled_notes(nets)
    return Sheet(title, headings[: len(rows[0])], rows, notes)


def option_layers(option: str, towers: Sequence[tuple[str, Tower]]) -> list[Exhibit]:
    """What it holds, with the losses and prices."""
    sheets = [replace(brief_sheet(x), title=f"{option}: {owner}", notes=()) for owner, x in towers if x.layers]
    return [*sheets] or [f"{option} has no reinsurance."]


def _name(option: Option) -> str:
    return option.name or "Net"


def cost_chart(options: Sequence[Option], index: int) -> Chart:
    """The further right and the lower, the better."""
    points = np.array([[each.freed(index).value, each.cost.value] for each in options])
    lines = [
        Line(_name(each), point[:1], point[1:], "points", k + 1)
        for k, (each, point) in enumerate(zip(options, points, strict=True))
    ]
    seen = np.vstack([points[np.isfinite(points).all(axis=1)], [0.0, 0.0]])
    margins = 0.15 * np.where(np.ptp(seen, axis=0) > 0, np.ptp(seen, axis=0), 1.0)
    low, high = seen.min(axis=0), seen.max(axis=0) + margins
    across, up = zip((low - margins * (low < 0)).tolist(), high.tolist(), strict=True)
    title = f"Cost against capital freed at {level_text(options[0].whole.gross.levels[index].level)}"
    return Chart(title, Money("Capital freed"), Money("Cost"), lines, x_range=across, y_range=up)


def net_tails(options: Sequence[Option]) -> Chart:
    return tail_chart([("Gross", options[0].whole.gross), *((_name(each), each.whole.net) for each in options)])
