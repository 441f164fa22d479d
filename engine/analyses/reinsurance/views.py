"""A tower as sheets and charts."""

from __future__ import annotations

import math
from dataclasses import replace

from engine.analyses.reinsurance.tower import Tower
from engine.methods.summary import Shortfall, Summary
from engine.views.chart import Chart
from engine.views.distribution import body_charts, tail_chart
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.summary_sheets import moment_cells, side_by_side


def layer_sheet(tower: Tower) -> Sheet:
    """A row for each layer."""
    rows: list[list[Cell]] = [
        [
            each.layer.label,
            *(Estimate(figure, each.summary.digits) for figure in (each.mean, each.burning, each.premium) if figure),
            moment_cells(each.summary)[1],
            *(Estimate(figure, each.summary.digits, kind="chance") for figure in (each.attaching, each.exhausting)),
        ]
        for each in tower.layers
    ]
    burning = ["Burning cost"] * (tower.layers[0].burning is not None)
    headings = ["Layer", "Expected loss", *burning, "Pure premium", "Sd", "Chance of attaching", "Chance of exhausting"]
    return Sheet("Layers", headings, rows, _exhausting_note(tower))


def _exhausting_note(tower: Tower) -> list[str]:
    endless = any(math.isinf(each.layer.annual_limit) and math.isfinite(each.layer.limit) for each in tower.layers)
    return ["With no annual limit, exhausting is a claim passing the layer's top."] * endless


def recovery_sheet(tower: Tower) -> Sheet:
    sheet = side_by_side("Recoveries", [(each.layer.label, each.summary) for each in tower.layers])
    return replace(
        sheet, notes=[f"{each.layer.label}: {text}" for each in tower.layers for text in each.summary.warnings]
    )


def net_sheet(tower: Tower) -> Sheet:
    sheet = side_by_side("Gross, ceded and net", _sides(tower))
    parts = [replace(tower.gross, name="Gross")] * (tower.gross.method != "auto") + [tower.ceded, tower.net]
    return replace(sheet, notes=[" ".join([f"{part.name}: {part.description}.", *part.warnings]) for part in parts])


def chosen_sheet(tower: Tower, chosen: int) -> Sheet:
    """For the window: one layer beside the whole. What the headline or a mark beside a figure says is not repeated."""
    own = tower.layers[chosen]
    sheet = side_by_side("Gross, ceded and net", [*_sides(tower), (own.layer.label, own.summary)])
    parts = [("Ceded", tower.ceded), *((each.layer.label, each.summary) for each in tower.layers)]
    notes = [
        f"{name}: {text}"
        for name, part in parts
        for text in part.warnings
        if not isinstance(text, Shortfall) and text not in tower.net.warnings
    ]
    how = [("Gross", tower.gross)] * (tower.gross.method != "auto") + parts[:1]
    return replace(
        sheet, notes=[*(f"{name}: {part.description}." for name, part in how), *notes, *_exhausting_note(tower)]
    )


def _sides(tower: Tower) -> list[tuple[str, Summary]]:
    return [("Gross", tower.gross), ("Ceded", tower.ceded), ("Net", tower.net)]


def layer_charts(tower: Tower, chosen: int) -> tuple[Chart, Chart]:
    """The recoveries of one layer, with their atoms, and the tails of gross, ceded and net."""
    layer = tower.layers[chosen]
    density = replace(body_charts(layer.summary)[0], title=f"Recoveries: {layer.layer.label}")
    return density, tail_chart(_sides(tower))
