"""A loss whose transform is known, plus an independent total, in the form in which the automatic method inverts it.

The loss is usually the net of a tower with annual terms, and the total is the same risk's annual total. The transform
of their sum is the product of their transforms. `InvertibleLoss` says what each overriding member means.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from engine.core.lazy import cached_property
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.model.invertible import InvertibleLoss, LogTransforms
from engine.model.moments import add
from engine.numerics import Array
from engine.numerics.atoms import Atoms

# The most atoms of the loss that are listed beside the total's density. Each costs a call of it at every amount.
_MOST_LISTED_ATOMS = 512
# The pairs of amounts that the loss may add up to find them.
_PAIRS = 2**17


class LossWithTotal(InvertibleLoss):
    """The sum of a `loss` and an independent `total`, which is a sum of exactly one claim that is not always zero."""

    unit = None

    def __init__(self, loss: InvertibleLoss, total: Compound) -> None:
        self._loss = loss
        self._total = total
        self._total_alone = alone = IndependentSum([total])
        self.parts = (*loss.parts, total)
        self.moments = add([loss.moments, total.moments])
        self.bottom = loss.bottom + total.bottom
        self.top = loss.top + total.top
        self.log_zero = loss.log_zero + total.log_zero
        self.has_atoms = total.severity.amounts.size > 0 and (loss.has_atoms or alone.has_atoms)
        self.has_density = loss.has_density or alone.has_density
        self.rounding = max(loss.rounding, alone.rounding)
        self.table_error = max(loss.table_error, alone.table_error)
        self.probability_error = loss.probability_error
        self.zero_error = loss.zero_error * math.exp(total.log_zero)
        self.cancelled = loss.cancelled
        self.parts_are_typical = loss.parts_are_typical
        self.settled_terms = loss.settled_terms
        self.route = loss.route

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        of_loss = self._loss.log_transforms(period, terms)

        def from_drops(drops: Sequence[Array]) -> list[Array]:
            of_total = self._total_alone.log_pgf_of_drop(drops[-1:])
            return [log_transform + of_total for log_transform in of_loss(drops[:-1])]

        return from_drops

    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        return self._loss.atomic_years(reach, pairs).plus(self._total.atomic_years(reach, pairs), reach, pairs)

    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        """Each atom of the loss gives a copy of the total's density, with any corner or narrow hump that it has."""
        if not self._total.severity.pieces:
            return {}
        atoms = self._loss.atomic_years(reach, _PAIRS).heaviest(_MOST_LISTED_ATOMS)
        return {len(self.parts) - 1: atoms} if atoms.amounts.size else {}

    def log_sums(self, reach: float) -> float:
        return self._loss.log_sums(reach) + self._total_alone.log_sums(reach)

    def may_ring(self, spacing: float) -> bool:
        return self._loss.may_ring(spacing) or self._total.severity.amounts.size > 1

    def rough_quantile(self, tail: float) -> float:
        """One of the two has a bad year, and the other a usual one."""

        def of(model: InvertibleLoss, chance: float) -> float:
            return model.rough_quantile(chance) if model.chance_of_loss > chance else 0.0

        usual = max(tail, 0.5)
        loss, total = self._loss, self._total_alone
        guess = max(of(loss, tail) + of(total, usual), of(loss, usual) + of(total, tail))
        return min(guess or total.rough_quantile(total.chance_of_loss / 2), self.top)

    @cached_property
    def floor(self) -> tuple[float, float]:
        if self.parts_are_typical:
            floor, decay_length = self._loss.floor
            return floor + self._total.bottom * bool(floor), decay_length
        return IndependentSum(self.parts).floor

    @property
    def ceiling(self) -> float:
        return self._loss.ceiling + self._total_alone.ceiling

    @property
    def largest_atom(self) -> float:
        return max(self._loss.largest_atom, self._total_alone.largest_atom)

    @property
    def cost(self) -> int:
        return self._loss.cost

    @property
    def similar_sums(self) -> tuple[InvertibleLoss, ...]:
        return tuple(IndependentSum([*similar.parts, self._total]) for similar in self._loss.similar_sums)
