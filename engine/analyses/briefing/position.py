"""Gathers the main figures of a whole study from its analyses, for the report's first page.

The capital is the expected result less the result in the bad year, which is the year at the study's highest confidence
level. A study with no premiums has no result, and its capital is the VaR of the loss less the mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engine.analyses import options, portfolio
from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.options.comparison import Option, towers_of
from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.programme import reported_option
from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.overview import overview_of
from engine.core.figure import Figure
from engine.distributions.summary import Summary
from engine.errors import quoted
from engine.views.first_page import clipped

FEWEST_DIGITS = 2  # that a capital must have, or else it is called rough


class Share(NamedTuple):
    """What one risk, or one cover on the total, adds to the whole."""

    name: str
    amount: Figure
    is_cover: bool


@dataclass(frozen=True, eq=False)
class Position:
    """The figures of the whole study, under the reinsurance `option` that the report is about."""

    calculator: Calculator
    gross: Summary
    ceded: Summary | None  # if there is any reinsurance
    net: Summary  # the same as the gross if there is no reinsurance
    option: str
    towers: dict[int | None, Tower]  # that have layers, by their risk's index, with the total's under None
    options: Sequence[Option]
    total: Total | None  # the net total, if there are several risks
    gross_total: Total | None
    results: GrossAndNetResult | None  # if any risk has a premium

    @property
    def study(self) -> Contents:
        return self.calculator.contents

    @property
    def top(self) -> int | None:
        """The index of the highest confidence level, or None if the study has none."""
        return self.study.question.top

    @property
    def layers(self) -> list[LayerSummary]:
        return [layer for tower in self.towers.values() for layer in tower.layers]

    @property
    def is_priced(self) -> bool:
        """Whether any layer has a quoted premium, or the study has a premium principle."""
        has_principle = any(tower.pricing for tower in self.towers.values())
        return has_principle or not all(each.layer.quote.is_technical for each in self.layers)

    @property
    def basis(self) -> str:
        """Words that say whether the figures are gross or net, and under which option."""
        named = quoted(clipped(self.option))
        if "option" not in self.option.lower():
            named = f"option {named}"
        if self.layers:
            return f"after reinsurance (net), under {named}" if self.option else "after reinsurance (net)"
        return f"with no reinsurance (gross), as in {named}" if self.option else "with no reinsurance (gross)"

    def capital(self, top: int, gross: bool = False) -> Figure:
        """Return the net or the gross capital at the level with this index."""
        if self.results:
            return (self.results.gross if gross else self.results.net).levels[top].capital
        return loss_capital(self.gross if gross else self.net, top)

    def shares(self, top: int) -> list[Share]:
        """Return the risks' and the covers' parts of the capital, or with no result of the ES, the largest first."""
        shares = []
        if self.results and self.total and self.results.net.is_allocated(top):
            shares = [Share(row.name, row.capital, row.is_cover) for row in self.results.net.levels[top].contributions]
        elif self.total and not self.results:
            named = enumerate(zip(self.total.row_names, self.total.allocations[top].shares, strict=True))
            shares = [Share(name, amount, index >= len(self.study.risks)) for index, (name, amount) in named]
        if not all(abs(share.amount.value) < float("inf") for share in shares):
            return []
        return sorted(shares, key=lambda share: -share.amount.value)


def is_negative(figure: Figure) -> bool:
    """Return whether a figure is below zero by more than its numerical error."""
    return figure.value < -figure.error


def mean_of(loss: Summary) -> Figure:
    return loss.moments.figures["mean"]


def loss_capital(loss: Summary, top: int) -> Figure:
    """Return a loss's VaR less its mean. Its digits are judged against the VaR, since it may well be zero."""
    var = loss.levels[top].var
    capital = var - mean_of(loss)
    return Figure(capital.value, capital.error, abs(var.value))


def position_of(calculator: Calculator) -> Position:
    """Return the study's main figures. The report has computed them all already."""
    study = calculator.contents
    option = reported_option(calculator)
    totals = portfolio.ANALYSIS.result(calculator)
    is_reinsured = any(risk.table.get("layer") for risk in study.risks) or study.table.at(("total", "layer"), ())
    towers = towers_of(calculator, option) if is_reinsured else {}
    gross = totals.gross.summary if totals else calculator.gross(0)
    with_layers = {index: tower for index, tower in towers.items() if tower.layers}
    whole = list(towers.values())[-1] if with_layers else None  # the total's, or else that of the only risk
    several = totals if len(study.risks) > 1 else None
    return Position(
        calculator,
        gross,
        whole.ceded if whole else None,
        whole.net if whole else gross,
        option,
        with_layers,
        options.ANALYSIS.result(calculator) or (),
        (several.net.total if several.net else several.gross) if several else None,
        several.gross if several else None,
        overview_of(calculator, option).study if study.has_premium else None,
    )
