"""The expected claims and loss of each row of a risk's table, and each row's share of each layer's expected loss.

A row is an event, a band of a risk profile or a group of lives. Policy terms and per-claim reinsurance layers are
piecewise-linear functions of a claim X (a `Ramp`), which are sums of terms share x min((X - start)+, length). The mean
of such a term is share x (E[(X - start)+] - E[(X - start - length)+]), and the table has those in closed form.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from engine.analyses import reinsurance
from engine.analyses.contents import Risk
from engine.analyses.reinsurance.contract import Layer
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.policy import franchise_and_terms
from engine.model.tables.table import ModelTable
from engine.numerics import Array
from engine.numerics.piecewise import Ramp


@dataclass(frozen=True, eq=False)
class RowShares:
    """The expected figures of a year, as arrays with an entry for each row of the table."""

    counts: Array  # the number of claims that are paid anything
    losses: Array  # the loss after the policy terms
    layers: dict[Layer, Array]  # the loss to each per-claim layer, before any terms on its yearly total
    inflated: bool  # whether the risk has a random factor on its amounts, which was taken at its mean
    beside_annual_total: bool  # whether the risk has an annual total too, which belongs to no row

    @cached_property
    def shares(self) -> list[Array]:
        """For each layer, the rows' shares of its expected loss."""
        return [losses / (losses.sum() or 1.0) for losses in self.layers.values()]

    def largest(self, most: int) -> list[int]:
        """Return the indices of so many rows with the largest expected losses, in the table's order."""
        rows: list[int] = np.sort(np.argsort(-self.losses, kind="stable")[:most]).tolist()
        return rows

    def as_dict(self) -> dict[str, Any]:
        layers = [
            {"name": layer.name, "shares": shares.tolist()}
            for layer, shares in zip(self.layers, self.shares, strict=True)
        ]
        return {"counts": self.counts.tolist(), "losses": self.losses.tolist(), "layers": layers}


def row_shares(table: ModelTable, risk: Risk, option: str) -> RowShares:
    """Return the rows' figures under the risk's policy terms, and the layers that it has in one reinsurance option."""
    # A claim is paid nothing unless it exceeds the franchise, and is then paid `policy` of its amount.
    franchise, policy = franchise_and_terms(risk.table.get("policy", {}))
    programme = reinsurance.ANALYSIS.input_of(risk)
    reaching_layers = programme.structure(option).reaching if programme else {}  # the part of a payment that each sees
    beyond = cache(table.beyond)

    def chance_above(amount: float) -> Array:
        chances, _ = beyond(amount)
        return chances

    def mean_excess_over(amount: float) -> Array:
        _, excesses = beyond(amount)
        return excesses

    def expected_losses(payment: Ramp) -> Array:
        """Return each row's expected yearly total of this function of the claims that exceed the franchise."""
        per_claim = float(payment(franchise)) * chance_above(franchise)
        for start, length, share in payment.above(franchise).terms:
            report_progress()
            past_end = mean_excess_over(start + length) if length < math.inf else 0.0
            per_claim = per_claim + share * (mean_excess_over(start) - past_end)
        return table.counts * np.maximum(per_claim, 0.0)

    largest_unpaid = max(franchise, float(policy.last_at(0.0)))
    counts = table.counts * chance_above(largest_unpaid)
    layers = {
        layer: expected_losses(layer.per_claim.of(reaching).of(policy).times(layer.share))
        for layer, reaching in reaching_layers.items()
    }
    _, amount_multiplier = risk.multipliers
    return RowShares(
        counts,
        expected_losses(policy),
        layers,
        inflated=bool(amount_multiplier.weights),
        beside_annual_total=risk.annual is not None,
    )
