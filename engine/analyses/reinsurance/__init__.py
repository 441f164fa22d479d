"""Layers on one risk: what each pays, the ceded total and the net."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.analyses import fitting
from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.burning import against_claims
from engine.analyses.reinsurance.contract import NET_METHOD, Programme, read_layers
from engine.analyses.reinsurance.tower import Tower, cede
from engine.analyses.reinsurance.views import layer_charts, layer_sheet, net_sheet, recovery_sheet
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

    def compute(self, given: Programme, calculator: Calculator, index: int) -> Tower:
        risk, gross = calculator.contents.risks[index], calculator.gross(index)
        with within("risk", index):
            tower = cede(risk.compound, given, gross, calculator.contents.question)
        claims = fitting.ANALYSIS.input_of(risk)
        return against_claims(tower, claims, risk.compound, risk.table.get("policy", {})) if claims else tower

    def as_dict(self, result: Tower) -> dict[str, Any]:
        return result.as_dict()

    def summaries(self, result: Tower) -> list[Summary]:
        return [*(layer.summary for layer in result.layers), result.ceded, result.net]

    def sheets(self, result: Tower) -> list[Sheet]:
        return [layer_sheet(result), recovery_sheet(result), net_sheet(result)]

    def charts(self, result: Tower) -> list[Chart]:
        return list(layer_charts(result, 0))

    def stated(self, given: Programme, table: FrozenTable) -> list[tuple[str, Mapping[str, Any] | str]]:
        return [("Layer", layer) for layer in table["layer"] if layer]


ANALYSIS = ReinsuranceAnalysis()
