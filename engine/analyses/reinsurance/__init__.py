"""Layers on one risk: what each pays, the ceded total and the net."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.analyses import fitting as fitting
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.burning import against_claims as against_claims
from engine.analyses.reinsurance.periods import period_chart, period_sheet, return_periods
from engine.analyses.reinsurance.programme import NET_METHOD, Programme, options_of
from engine.analyses.reinsurance.structure import read_layers
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.tower import cede as cede
from engine.analyses.reinsurance.views import layer_charts, tower_sheets
from engine.core.frozen import FrozenTable
from engine.core.parameters import read
from engine.errors import within
from engine.methods.summary import Summary
from engine.views.chart import Chart
from engine.views.sheet import Sheet


class ReinsuranceAnalysis(Analysis[Programme, Tower]):
    keys = ("layer", NET_METHOD.name)

    def read(self, table: FrozenTable) -> Programme | None:
        with within("layer"):
            layers = read_layers(table.get("layer", ()))
        net_method = read(table, [NET_METHOD], also=list(table))[NET_METHOD.name]
        return Programme(layers, net_method) if layers else None

    def result(self, calculator: Calculator, index: int = 0) -> Tower | None:
        """Of the first option."""
        given = self.input_of(calculator.contents.risks[index])
        return given.tower(calculator, index, options_of(calculator)[0]) if given else None

    def as_dict(self, result: Tower) -> dict[str, Any]:
        return result.as_dict()

    def summaries(self, result: Tower) -> list[Summary]:
        return [*(layer.summary for layer in result.layers), result.ceded, result.net]

    def sheets(self, result: Tower) -> list[Sheet]:
        sheets = [*tower_sheets(result), period_sheet(return_periods(result))]
        return [replace(sheet, title=result.titled(sheet.title)) for sheet in sheets]

    def charts(self, result: Tower) -> list[Chart]:
        return [replace(x, title=result.titled(x.title)) for x in (*layer_charts(result, 0), period_chart(result))]

    def stated(self, given: Programme, table: FrozenTable) -> list[tuple[str, Mapping[str, Any] | str]]:
        return [("Layer", layer) for layer in table["layer"] if layer]


ANALYSIS = ReinsuranceAnalysis()
