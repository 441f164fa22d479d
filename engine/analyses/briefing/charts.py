"""The charts from which the report's first page takes its one. They need no logarithms and no statistics to read."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.analyses.briefing.position import Position, mean_of
from engine.analyses.reinsurance.tower import LayerSummary
from engine.analyses.ruin.result import Ruin
from engine.distributions.summary import Summary
from engine.views.chart import BAR_OFFSET, Chart, Line, Money
from engine.views.first_page import clipped
from engine.views.plain import bad_year, worst_years

_MOST_BARS = 6  # rows of bars that can be read in the chart's height
_LONGEST_LABEL = 44  # letters beside a bar, which is two lines
_GREY = -1  # the colour of what the main bars are compared with, as an index into the theme's palette
_MILDER_LEVELS = (0.9, 0.98)  # 1 in 10 and 1 in 50: years that a board can expect to see


def share_chart(position: Position, top: int) -> Chart:
    """Return a bar for each risk's part of the whole. The smallest risks share one, and so do any covers."""
    shares = position.shares(top)
    risks = [(share.name, share.amount.value) for share in shares if not share.is_cover]
    covers = [share.amount.value for share in shares if share.is_cover]
    if len(risks) > _MOST_BARS:
        others = risks[_MOST_BARS - 1 :]
        risks[_MOST_BARS - 1 :] = [(f"{len(others):,} other risks", math.fsum(amount for _, amount in others))]
    if covers:
        risks.append(("Shared reinsurance", math.fsum(covers)))
    names, amounts = zip(*risks, strict=True)
    if position.results:
        return _bars("Where the capital is needed", "Capital", names, {"": amounts})
    title = f"Loss in {worst_years(position.net.levels[top].level)}, by risk"
    return _bars(title, "Average loss in those years", names, {"": amounts})


def loss_chart(position: Position) -> Chart:
    """Return bars of the loss in an average year and in ever worse years, before and after any reinsurance."""
    highest = [] if position.top is None else [position.net.levels[position.top].level]
    milder = [level for level in _MILDER_LEVELS if not highest or level < highest[0]]
    names = ["Average year", *(bad_year(level).removeprefix("a ") for level in [*milder, *highest])]

    def losses(loss: Summary) -> list[float]:
        at_top = [] if position.top is None else [loss.levels[position.top].var]
        return [figure.value for figure in [mean_of(loss), *map(loss.distribution.quantile, milder), *at_top]]

    series = {"": losses(position.net)}
    if position.layers:
        series = {"Before reinsurance": losses(position.gross), "After reinsurance": series[""]}
    return _bars("How bad a year can be", "Loss in the year", names, series)


def layer_chart(layers: Sequence[LayerSummary]) -> Chart:
    """Return bars of each layer's expected loss, beside what it would have paid in the past."""
    layers = layers[:_MOST_BARS]
    series = {
        "Past years": [each.burning.value if each.burning else math.nan for each in layers],
        "Model": [each.mean.value for each in layers],
    }
    if not any(each.burning for each in layers):
        series = {"": series["Model"]}
    return _bars(
        "What each layer pays a year, on average", "Loss to the layer", [each.layer.label for each in layers], series
    )


def ruin_chart(ruin: Ruin) -> Chart:
    """Return the chance of ever being ruined, against the starting capital."""
    capitals, chances, _ = ruin.curve()
    lines = [Line("", capitals, chances, "area")]
    return Chart("Chance of ever running out of money", Money("Starting capital"), "", lines, percent=True)


def _bars(title: str, axis: str, names: Sequence[str], series: Mapping[str, Sequence[float]]) -> Chart:
    """Return one series of bars, or two of which the first is grey. A row with no finite amount is left out."""
    amounts = np.array(list(series.values()), dtype=float)
    amounts[~np.isfinite(amounts)] = np.nan
    kept = np.flatnonzero(~np.isnan(amounts).all(axis=0))
    looks = [(BAR_OFFSET, _GREY), (-BAR_OFFSET, 0)] if len(series) > 1 else [(0.0, 0)]
    lines = [
        Line(name, row[kept], offset - np.arange(kept.size), "bars", colour)
        for name, row, (offset, colour) in zip(series, amounts, looks, strict=True)
    ]
    return Chart(title, Money(axis), "", lines, categories=[clipped(names[k], _LONGEST_LABEL) for k in kept.tolist()])
