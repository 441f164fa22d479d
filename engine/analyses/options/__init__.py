"""What a study's reinsurance has in common over all risks: its options, and the principle that prices it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.options.comparison import Option, compare, towers_of
from engine.analyses.options.views import (
    cost_chart,
    net_tails,
    option_layers,
    option_price_warnings,
    option_sheet,
    shortened,
)
from engine.analyses.reinsurance.principles import Pricing, pricing_words, read_pricing
from engine.analyses.reinsurance.programme import read_options, reported_option
from engine.core.frozen import FrozenTable
from engine.distributions.summary import Summary
from engine.views.exhibits import OPTIONS, Plots, WriteUp
from engine.views.sheet import Sheet


@dataclass(frozen=True)
class Choices:
    names: tuple[str, ...]
    pricing: Pricing | None


class OptionsAnalysis(Analysis[Choices, tuple[Option, ...]]):
    keys, of_study = ("options", "pricing"), True

    def read(self, table: FrozenTable) -> Choices | None:
        given = Choices(read_options(table), read_pricing(table))
        return given if given.names or given.pricing else None

    def compute(self, given: Choices, calculator: Calculator, index: int) -> tuple[Option, ...] | None:
        return compare(calculator) if given.names else None

    def as_dict(self, result: tuple[Option, ...]) -> dict[str, Any]:
        return {"options": [option.as_dict() for option in result]}

    def summaries(self, result: tuple[Option, ...]) -> list[Summary]:
        sides = ((option.name, side) for option in result for side in (option.whole.ceded, option.whole.net))
        return [replace(side, name=f"{name}: {side.name}") for name, side in sides]

    def sheets(self, result: tuple[Option, ...]) -> list[Sheet]:
        return [option_sheet(result, k) for k in range(len(result[0].whole.gross.levels))] or [
            option_sheet(result, None)
        ]

    def write_up(self, given: Choices, calculator: Calculator, index: int) -> WriteUp:
        assumed = [("Pricing", pricing_words(given.pricing))] if given.pricing else []
        if not (options := self.result(calculator)):
            return WriteUp(assumptions=assumed)
        sheets, top = self.sheets(options), calculator.contents.question.top
        costs = [] if top is None else [top]
        plots = Plots("", lambda: [*(cost_chart(options, k) for k in costs), net_tails(options)])
        owners: dict[int | None, str] = {k: risk.name for k, risk in enumerate(calculator.contents.risks)}
        owners[None] = "The total"
        towers = {name: [(owners[k], x) for k, x in towers_of(calculator, name).items()] for name in given.names}
        layers = [each for name in given.names for each in option_layers(name, towers[name])]
        reported = reported_option(calculator)  # whose towers give their own warnings
        return WriteUp(
            {OPTIONS: [*sheets, plots, *layers]},
            answers=[shortened(sheets[top or 0])] * (len(options) > 1),
            assumptions=assumed,
            warnings=option_price_warnings([each for each in options if each.name != reported]),
        )


ANALYSIS = OptionsAnalysis()
