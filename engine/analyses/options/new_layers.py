"""Puts new layers into a study, on one risk or on the total, with terms that suit its losses.

The draft is the study as it is being edited, an immutable table.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from engine.analyses import portfolio, reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.cover_rows import CoverRows
from engine.analyses.reading import read_contents
from engine.analyses.reinsurance.programme import Programme
from engine.analyses.reinsurance.rows import LayerRows
from engine.analyses.reinsurance.suggestions import next_layer, next_stop_loss
from engine.core.frozen import FrozenTable
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError, Place

_TOTAL = ("total",)


@dataclass(frozen=True)
class NewLayers:
    """Layers that were added one after another to the same list of layers."""

    before: FrozenTable  # the draft before the first of them
    owner: Place  # the keys that lead in the draft to the risk, or the total, that has the layers
    option: str  # the name of the reinsurance option that gets them
    stop_losses: tuple[bool, ...] = ()  # for each added layer, whether it is a stop-loss

    @property
    def place(self) -> Place:
        """The keys that lead in the draft to the list of layers."""
        return *self.owner, "layer"

    def applied(self, calculator: Calculator | None) -> FrozenTable:
        """Return the draft with the layers added: sized for the calculator's study, or else with placeholder amounts.

        Sizing builds the models, so it is for a worker.
        """
        draft = self.before
        for stop_loss in self.stop_losses:
            rows = LayerRows(draft, self.owner, self.option)
            if stop_loss:
                net = self._net_loss(_following(calculator, draft)) if calculator else None
                terms = next_stop_loss(net, rows.layers)
            else:
                terms = self._per_claim_terms(draft, calculator)
            draft = rows.changed({len(rows): {(key,): value for key, value in terms.items()}})
        return draft

    def _per_claim_terms(self, draft: FrozenTable, calculator: Calculator | None) -> dict[str, Any]:
        risks = list(calculator.contents.risks) if calculator else []
        risks = [risk for risk in risks if risk.has_claims] if self.owner == _TOTAL else risks[self._index :]
        compound = risks[0].compounds[0].usual if risks else None
        if self.owner == _TOTAL:
            return CoverRows(draft, self.option).next_per_claim_cover(compound)
        return next_layer(compound, LayerRows(draft, self.owner, self.option).layers)

    @property
    def _index(self) -> int:
        """The index of the risk that has the layers, or zero if the total has them."""
        return 0 if self.owner == _TOTAL else int(self.owner[1])

    def _net_loss(self, calculator: Calculator) -> LossDistribution:
        """Return roughly the year's loss that the reinsurance so far leaves, which a new stop-loss would cover."""
        rough = calculator.rough
        if self.owner == _TOTAL and (total := portfolio.ANALYSIS.input_of(rough.contents)):
            return total.net_loss(rough, self.option)
        programme = reinsurance.ANALYSIS.input_of(rough.contents.risks[self._index]) or Programme()
        return programme.cession(rough, self._index, self.option).net.best


def _following(calculator: Calculator, draft: FrozenTable) -> Calculator:
    """Return a calculator of the draft, or the one given if the draft is not a valid study."""
    try:
        return Calculator(read_contents(draft, calculator.contents), calculator)
    except ModelError:
        return calculator
