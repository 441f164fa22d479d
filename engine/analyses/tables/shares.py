"""Each row's expected claims and loss, and its share of each per-claim layer's expected loss, in closed form."""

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
from engine.core.progress import tell
from engine.model.policy import paying
from engine.model.tables.table import ModelTable
from engine.numerics import Array
from engine.numerics.piecewise import Ramp


@dataclass(frozen=True, eq=False)
class RowShares:
    """`counts` are of the claims that are paid anything. `layers` have their losses before any annual terms."""

    counts: Array
    losses: Array
    layers: dict[Layer, Array]
    inflated: bool  # whether a factor on amounts was taken at its mean

    @cached_property
    def shares(self) -> list[Array]:
        return [losses / (losses.sum() or 1.0) for losses in self.layers.values()]

    def largest(self, most: int) -> list[int]:
        """The rows with the largest expected losses, in their own order."""
        rows: list[int] = np.sort(np.argsort(-self.losses, kind="stable")[:most]).tolist()
        return rows

    def as_dict(self) -> dict[str, Any]:
        layers = [{"name": x.name, "shares": own.tolist()} for x, own in zip(self.layers, self.shares, strict=True)]
        return {"counts": self.counts.tolist(), "losses": self.losses.tolist(), "layers": layers}


def row_shares(table: ModelTable, risk: Risk, option: str) -> RowShares:
    (franchise, policy), programme = paying(risk.table.get("policy", {})), reinsurance.ANALYSIS.input_of(risk)
    beyond, reaching = cache(table.beyond), programme.structure(option).reaching if programme else {}

    def losses(ramp: Ramp) -> Array:
        total = float(ramp(franchise)) * beyond(franchise)[0]
        for start, length, share in ramp.above(franchise).terms:
            tell()
            total = total + share * (beyond(start)[1] - (beyond(start + length)[1] if length < math.inf else 0.0))
        return table.counts * np.maximum(total, 0.0)

    counts = table.counts * beyond(max(franchise, float(policy.last_at(0.0))))[0]
    layers = {x: losses(x.per_claim.of(ramp).of(policy).times(x.share)) for x, ramp in reaching.items()}
    return RowShares(counts, losses(policy), layers, bool(risk.multipliers[1].weights))
