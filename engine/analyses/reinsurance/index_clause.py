"""A layer's index clause, which makes its attachment and its limits rise with inflation until the claims are paid.

Each payment on a claim is brought back to the money of the treaty's start, by dividing it by some g. The layer's terms
are then raised in the ratio of the claim as paid to the claim in that money. All claims are paid by the same pattern p,
so the ratio is one number:

    1 / sum of p(t) / g(t).

With the index I = (1 + growth)^t, the three kinds of clause differ in g.

- Full: g = I.
- Franchise: g = I once I exceeds 1 + margin, and 1 until then.
- Severe inflation: g = max(I / (1 + margin), 1), so that only the rise beyond the margin counts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.core.parameters import Parameter, Range, read
from engine.errors import ModelError
from engine.numerics import TIE_RATIO

INDEX_CLAUSE = "index_clause"  # the key in a layer's table
FULL = "full"
FRANCHISE = "franchise"
SEVERE = "severe"

KIND = Parameter(
    "kind",
    "Index clause",
    help=(
        "The attachment and the limit rise with an index. A full clause counts all inflation. A franchise clause "
        "counts "
        "all of it once it passes the margin. A severe clause counts only the inflation above the margin."
    ),
    kind="choice",
    choices=(FULL, FRANCHISE, SEVERE),
)
MARGIN = Parameter(
    "margin",
    "Clause margin",
    Range(0, 2),  # so that 10 is not taken for 10%
    help="How far the index must rise before a franchise or severe clause acts.",
    absent="none",
    percent=True,
)


@dataclass(frozen=True)
class IndexClause:
    """An index clause of some `kind`. A full one has no `margin`."""

    kind: str
    margin: float = 0.0

    def factor(self, payments: Sequence[tuple[float, float]], growth: float) -> float:
        """Return what the layer's terms are multiplied by. Each payment is a time in years and a share of the claim."""
        deflators = [self._deflator((1 + growth) ** time) for time, _ in payments]
        if set(deflators) == {1.0}:
            return 1.0
        return 1 / math.fsum(share / deflator for (_, share), deflator in zip(payments, deflators, strict=True))

    def _deflator(self, index: float) -> float:
        """Return g, by which a payment is divided if the index then stands at this multiple of its starting level."""
        if self.kind == FULL:
            return index
        if index <= (1 + self.margin) * TIE_RATIO:
            return 1.0
        return index if self.kind == FRANCHISE else index / (1 + self.margin)


def read_index_clause(table: Any) -> IndexClause:
    """Check the table of an index clause."""
    values = read(table, [KIND, MARGIN])
    kind = values[KIND.name]
    margin = values[MARGIN.name]
    if kind == FULL and margin:
        raise ModelError("has no meaning in a full clause; clear it, or choose franchise or severe", MARGIN.name)
    if kind != FULL and margin is None:
        raise ModelError(f"is missing; a {kind} clause needs one, such as 10%", MARGIN.name)
    return IndexClause(kind, margin or 0.0)
