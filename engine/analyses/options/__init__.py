"""The analysis that compares a study's reinsurance options, which are alternative sets of layers.

This module plugs it into the engine (see `engine.analyses.base`). It owns what the reinsurance of all the risks has in
common: the options' names, and the premium principle that prices the layers. Its result is an `Option` for each name,
with what that costs and how much capital it frees.
"""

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
    option_loss_sheet,
    option_price_warnings,
    option_sheet,
    shortened,
)
from engine.analyses.reinsurance.principles import Pricing, pricing_words, read_pricing
from engine.analyses.reinsurance.programme import read_options, reported_option
from engine.core.frozen import FrozenTable
from engine.distributions.summary import Summary
from engine.views.exhibits import OPTIONS, Exhibit, Plots, WriteUp
from engine.views.sheet import Sheet


@dataclass(frozen=True)
class OptionSettings:
    """The `names` of the study's options, and its premium principle. A study may have either without the other."""

    names: tuple[str, ...]
    pricing: Pricing | None


class OptionsAnalysis(Analysis[OptionSettings, tuple[Option, ...]]):
    """The analysis that owns the study's `options` and `pricing` keys. It has a result only if options are named."""

    keys = ("options", "pricing")
    of_study = True

    def read(self, table: FrozenTable) -> OptionSettings | None:
        settings = OptionSettings(read_options(table), read_pricing(table))
        return settings if settings.names or settings.pricing else None

    def compute(self, given: OptionSettings, calculator: Calculator, index: int) -> tuple[Option, ...] | None:
        return compare(calculator) if given.names else None

    def as_dict(self, result: tuple[Option, ...]) -> dict[str, Any]:
        return {"options": [option.as_dict() for option in result]}

    def summaries(self, result: tuple[Option, ...]) -> list[Summary]:
        sides = ((option.name, side) for option in result for side in (option.tower.ceded, option.tower.net))
        return [replace(side, name=f"{name}: {side.name}") for name, side in sides]

    def sheets(self, result: tuple[Option, ...]) -> list[Sheet]:
        """Return the comparison at each level, or of costs and moments alone if the study has no levels."""
        indexes = range(len(result[0].tower.gross.levels)) or [None]
        losses = [option_loss_sheet(result, k) for k in indexes] if result[0].results else []
        return [*(option_sheet(result, k) for k in indexes), *losses]

    def write_up(self, given: OptionSettings, calculator: Calculator, index: int) -> WriteUp:
        assumptions = [("Pricing", pricing_words(given.pricing))] if given.pricing else []
        options = self.result(calculator)
        if not options:
            return WriteUp(assumptions=assumptions)
        study = calculator.contents
        sheets = self.sheets(options)
        top = study.question.top  # the index of the highest level, if there is one
        charted_levels = [] if top is None else [top]
        plots = Plots("", lambda: [*(cost_chart(options, k) for k in charted_levels), net_tails(options)])
        chapter: list[Exhibit] = [*sheets, plots]
        for name in given.names:
            towers = towers_of(calculator, name).items()
            named = [("The total" if k is None else study.risks[k].name, tower) for k, tower in towers]
            chapter += option_layers(name, named)
        reported = reported_option(calculator)  # whose towers give their own warnings
        return WriteUp(
            {OPTIONS: chapter},
            answers=[shortened(sheets[top or 0])] if len(options) > 1 else [],
            assumptions=assumptions,
            warnings=option_price_warnings([option for option in options if option.name != reported]),
        )


ANALYSIS = OptionsAnalysis()
