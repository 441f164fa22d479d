"""A tower as sheets and charts."""

from __future__ import annotations

from dataclasses import replace

from engine.analyses.reinsurance.tower import Tower
from engine.views.chart import Chart
from engine.views.distribution import body_charts, tail_chart
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.summary_sheets import side_by_side


def layer_sheet(tower: Tower) -> Sheet:
    layers = tower.layers
    common = side_by_side("Layers", [(layer.layer.name, layer.summary) for layer in layers])
    named = (
        ("Expected loss", "mean"),
        ("Pure premium", "premium"),
        ("Chance of attaching", "attaching"),
        ("Chance of exhausting", "exhausting"),
    )
    rows: list[list[Cell]] = [
        [label, *(Estimate(getattr(x, key), x.summary.digits) for x in layers)] for label, key in named
    ]
    notes = [f"{layer.layer.name}: {warning}" for layer in layers for warning in layer.summary.warnings]
    return Sheet("Layers", common.headings, [*rows, *common.rows[1:]], notes)


def net_sheet(tower: Tower) -> Sheet:
    gross = tower.gross
    sheet = side_by_side("Gross, ceded and net", [("Gross", gross), ("Ceded", tower.ceded), ("Net", tower.net)])
    parts = [replace(gross, name="Gross")] * (gross.method != "auto") + [tower.ceded, tower.net]
    notes = [" ".join([f"{part.name}: {part.description}.", *part.warnings]) for part in parts]
    return Sheet(sheet.title, sheet.headings, sheet.rows, notes)


def layer_charts(tower: Tower, chosen: int) -> tuple[Chart, Chart]:
    """The recoveries of one layer, with their atoms, and the tails of gross, ceded and net."""
    layer = tower.layers[chosen]
    density = replace(body_charts(layer.summary)[0], title=f"Recoveries: {layer.layer.name}")
    return density, tail_chart([("Gross", tower.gross), ("Ceded", tower.ceded), ("Net", tower.net)])
