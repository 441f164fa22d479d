"""Claim sizes as a few weighted points, over which any smooth function has the same sum as over the claims.

A posterior evaluates the likelihood some ten thousand times, which would be slow for many claims. So the claims are cut
into blocks, and each block is replaced by its Gauss rule in the logarithm of the amount. The blocks shrink towards each
end, where a likelihood can change quickly, and the few most extreme claims stay single.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.numerics import Array
from engine.numerics.gauss_rules import gauss_rule

# The nodes of each block's rule. With blocks of this width and growth, a sum keeps about eleven digits.
_NODES = 7
_WIDEST_BLOCK = 2.0  # in the logarithm of the amount
_BLOCK_GROWTH = 4  # each block has this many times the claims of all the blocks between it and the nearer end


@dataclass(frozen=True, eq=False)
class ClaimPoints:
    """Some positive `amounts` with their `logs`, and the `weights` with which they stand for claims."""

    amounts: Array
    logs: Array
    weights: Array

    @classmethod
    def of(cls, amounts: Array, weights: Array) -> ClaimPoints:
        """Return the points for some claims in any order. Amounts of zero are left out."""
        distinct, positions = np.unique(amounts[amounts > 0], return_inverse=True)
        weights = np.bincount(positions, weights[amounts > 0], distinct.size)
        logs = np.log(distinct)
        if distinct.size <= 2 * _NODES:
            return cls(distinct, logs, weights)
        from_an_end = _NODES * _BLOCK_GROWTH ** np.arange(np.log(logs.size / 2 / _NODES) / np.log(_BLOCK_GROWTH))
        by_width = np.searchsorted(logs, np.arange(logs[0], logs[-1], _WIDEST_BLOCK)[1:])
        edges = np.unique(np.concatenate([from_an_end, logs.size - from_an_end, by_width]).astype(int))
        blocks = zip(np.split(logs, edges), np.split(weights, edges), strict=True)
        rules = [gauss_rule(block_logs, block_weights, _NODES) for block_logs, block_weights in blocks]
        nodes = np.concatenate([block_nodes for block_nodes, _ in rules])
        amounts = np.exp(nodes)
        amounts[-1] = distinct[-1]  # to the last bit, since it bounds a generalised Pareto
        return cls(amounts, nodes, np.concatenate([rows[0] for _, rows in rules]))

    @cached_property
    def count(self) -> float:
        """The number of claims."""
        return float(self.weights.sum())

    def sum(self, terms: Array) -> Array:
        """Return the sum over the claims of some terms, whose last axis runs over the points."""
        total: Array = terms @ self.weights
        return total

    def logs_over(self, scale: Array) -> Array:
        """Return log(amount / scale), with a new last axis for the points."""
        ratios: Array = self.logs - np.log(scale)[..., None]
        return ratios
