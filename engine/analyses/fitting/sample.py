"""Claims as a likelihood sees them: each could be seen only above its own floor, and some only reach their amount."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.core.lazy import cached_property
from engine.numerics import Array

_MOST_UNGROUPED = 3000
_GROUPS = 400  # of ranks, spaced evenly, and as many again crowding towards each end, where the extremes stay single
_FLOOR_GROUPS = 24


@dataclass(frozen=True, eq=False)
class Sample:
    """`amounts` increase. A `capped` one is censored, and a weight is the number of claims that an entry stands for.

    The fits are of claims above `threshold`, which no floor is below.
    """

    amounts: Array
    floors: Array
    capped: Array
    weights: Array
    threshold: float

    @classmethod
    def of(cls, amounts: Array, floors: Array, capped: Array) -> Sample:
        order = np.argsort(amounts)
        return cls(amounts[order], floors[order], capped[order], np.ones(order.size), float(floors.min()))

    @cached_property
    def count(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def even(self) -> bool:
        """Whether every claim had the same chance to be seen, and to be seen whole."""
        caps = self.amounts[self.capped]
        return bool((self.floors == self.threshold).all() and (caps == self.amounts[-1]).all())

    def where(self, kept: Array) -> Sample:
        return Sample(self.amounts[kept], self.floors[kept], self.capped[kept], self.weights[kept], self.threshold)

    def beyond(self, threshold: float) -> Sample:
        """The claims that exceed a higher threshold."""
        rest = self.where(self.amounts > threshold)
        return replace(rest, floors=np.maximum(rest.floors, threshold), threshold=threshold)

    def redrawn(self, rng: np.random.Generator) -> Sample:
        """As many claims, drawn with replacement."""
        weights = rng.multinomial(round(self.count), self.weights / self.count).astype(float)
        return replace(self, weights=weights).where(weights > 0)

    @cached_property
    def grouped(self) -> Sample:
        """A large sample with neighbouring claims joined at their mean. That moves a fit far less than its error."""
        if (size := self.amounts.size) <= _MOST_UNGROUPED:
            return self
        ends = np.geomspace(1, size, _GROUPS)
        edges = np.unique(np.concatenate([ends, size - ends, np.linspace(0, size, _GROUPS)]).astype(int))
        steps = np.unique(np.quantile(self.floors, np.linspace(0, 1, _FLOOR_GROUPS), method="lower"))
        kinds = 2 * np.searchsorted(steps, self.floors) + self.capped
        keys = np.searchsorted(edges, np.arange(size), side="right") * 2 * _FLOOR_GROUPS + kinds
        sums = [np.bincount(keys, self.weights * part) for part in (1, self.amounts, self.floors - self.threshold)]
        held = np.flatnonzero(sums[0])
        held = held[np.argsort(sums[1][held] / sums[0][held], kind="stable")]
        weights, amounts, raised = (part[held] for part in sums)
        floors = self.threshold + raised / weights
        return Sample(np.maximum(amounts / weights, floors), floors, held % 2 == 1, weights, self.threshold)

    @cached_property
    def masses(self) -> Array:
        """The chance of each amount, by the product-limit estimate (Kaplan and Meier, 1958).

        A capped claim hands its share on to the larger ones. What is left over at the end stays with the largest.
        """
        if self.even:
            return self.weights / self.count
        by_floor, order = np.argsort(self.floors), np.lexsort((self.capped, self.amounts))
        entered = np.cumsum(self.weights[by_floor])[np.searchsorted(self.floors[by_floor], self.amounts, "right") - 1]
        weights = self.weights[order]
        at_risk = entered - np.cumsum(weights) + weights
        left = np.cumprod(1 - weights * ~self.capped[order] / at_risk)
        masses = np.empty(left.size)
        masses[order] = np.maximum(-np.diff(np.append(left[:-1], 0.0), prepend=1.0), 0.0)
        return masses

    @cached_property
    def tails(self) -> Array:
        """The estimated chance of a claim later in the order than each."""
        return np.append(np.cumsum(self.masses[:0:-1])[::-1], 0.0)
