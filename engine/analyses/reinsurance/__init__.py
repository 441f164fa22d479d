"""The reinsurance analysis of one risk: what each of its layers pays and costs, the ceded total and the net.

This module plugs the analysis into the engine (see `engine.analyses.base`). It reads a risk's layers into a
`Programme`. A study may compare several options, which are alternative sets of layers. The result is a `Tower`, which
holds the figures of the one option that is reported in full.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.experience_views import compared_layers, why_no_experience, years_chart
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM
from engine.analyses.reinsurance.periods import period_chart, period_sheet, return_periods
from engine.analyses.reinsurance.programme import NET_METHOD, Programme, options_of, reported_option
from engine.analyses.reinsurance.proportional import sharing_premium
from engine.analyses.reinsurance.structure import read_layers
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import recovery_chart, sides, tower_sheets
from engine.analyses.reinsurance.write_up import diagrams, terms, tower_exhibits, tower_write_up
from engine.core.frozen import FrozenTable
from engine.core.parameters import read
from engine.distributions.summary import Summary
from engine.errors import ModelError
from engine.model.policy import why_no_terms_on_claims
from engine.model.premium import PREMIUM
from engine.views.chart import Chart
from engine.views.distribution import tail_chart
from engine.views.exhibits import REINSURANCE, Exhibit, Plots, WriteUp
from engine.views.sheet import Sheet

_MAX_PLOTTED_LAYERS = 4  # with the two charts of the tails, so many charts of recoveries fill a page of the report


class ReinsuranceAnalysis(Analysis[Programme, Tower]):
    """The analysis that owns a risk's layers and the keys that serve them, and presents its tower in every output."""

    keys = ("layer", NET_METHOD.name, SUBJECT_PREMIUM.name)

    def read(self, table: FrozenTable) -> Programme | None:
        layers = read_layers(table)
        for index, layer in enumerate(layers):
            if not layer.takes_whole_claims and (obstacle := why_no_terms_on_claims(table)):
                term = "attachment" if layer.attachment else "limit"
                raise ModelError(f"acts on each claim, {obstacle}", "layer", index, term)
        if PREMIUM.name in table:
            layers = tuple(map(sharing_premium, layers))
        net_method = read(table, [NET_METHOD], also=list(table))[NET_METHOD.name]
        return Programme(layers, net_method) if layers else None

    def result(self, calculator: Calculator, index: int = 0) -> Tower | None:
        """Return a risk's tower under the option that is reported, or None if it has no layers."""
        programme = self.input_of(calculator.contents.risks[index])
        return programme.tower_with_intervals(calculator, index, reported_option(calculator)) if programme else None

    def as_dict(self, result: Tower) -> dict[str, Any]:
        return result.as_dict()

    def summaries(self, result: Tower) -> list[Summary]:
        return [*(layer.summary for layer in result.layers), result.ceded, result.net]

    def sheets(self, result: Tower) -> list[Sheet]:
        sheets = [*tower_sheets(result), period_sheet(return_periods(result))]
        return [replace(sheet, title=result.titled(sheet.title)) for sheet in sheets]

    def write_up(self, given: Programme, calculator: Calculator, index: int) -> WriteUp:
        options = options_of(calculator)
        tower = given.tower_with_intervals(calculator, index, reported_option(calculator))
        periods = period_sheet(return_periods(tower))

        def charts() -> list[Chart]:
            recoveries = [recovery_chart(tower, k) for k in range(min(len(tower.layers), _MAX_PLOTTED_LAYERS))]
            return [tail_chart(sides(tower)), period_chart(tower), *recoveries]

        experience: Exhibit = why_no_experience(calculator.contents.risks[index]) if tower.layers else ""
        if compared := compared_layers(tower)[:_MAX_PLOTTED_LAYERS]:
            experience = Plots("", lambda: [years_chart(*each) for each in compared])

        chapter: list[Exhibit] = [
            terms("Terms", given.layers, tower.pricing),
            Plots("", lambda: diagrams(given.layers, options)),
            *tower_exhibits(tower),
            *filter(None, [experience]),
            replace(periods, title=tower.titled(periods.title)),
            Plots(tower.titled("Plots"), charts),
        ]
        first_page = tower_write_up(tower, calculator.contents.risks[index].table["layer"], "Reinsurance")
        return replace(first_page, chapters={REINSURANCE: chapter})


ANALYSIS = ReinsuranceAnalysis()
