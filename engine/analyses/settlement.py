"""Reports the discount factor of a risk that says when its claims are paid."""

from __future__ import annotations

from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.distributions.effort import DIGITS
from engine.distributions.summary import keyed
from engine.model.settlement import Settlement, read_settlement
from engine.numerics import EPS
from engine.views.sheet import Estimate, Sheet


class SettlementAnalysis(Analysis[Settlement, Settlement]):
    """The analysis of a risk's settlement. It owns no key, since that is part of the model, and so needs no page."""

    keys = ()

    def read(self, table: FrozenTable) -> Settlement | None:
        return read_settlement(table)

    def compute(self, given: Settlement, calculator: Calculator, index: int) -> Settlement:
        return given

    def as_dict(self, result: Settlement) -> dict[str, Any]:
        return keyed(discount_factor=_discount_factor(result))

    def sheets(self, result: Settlement) -> list[Sheet]:
        factor = Estimate(_discount_factor(result), DIGITS.default, kind="number")
        return [Sheet("Settlement", ["Figure", "Value"], [["Discount factor", factor]])]


def _discount_factor(settlement: Settlement) -> Figure:
    """Return the discount factor with its error: the rounding of 1 + discount, which grows with each year's power."""
    factor = settlement.discount_factor
    return Figure(factor, EPS * (len(settlement.pattern) + 2) * factor if settlement.discount else 0.0)


ANALYSIS = SettlementAnalysis()
