"""What the methods compute: a compound sum, or several independent ones added up."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from engine.frequency import Frequency
from engine.moments import Moments, add, compound
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.panels import nodes
from engine.numerics.sequences import common_unit
from engine.severity import Severity


@dataclass(frozen=True, eq=False)
class Compound:
    """Z = X1 + ... + XN."""

    frequency: Frequency
    severity: Severity

    @cached_property
    def moments(self) -> Moments:
        return compound(self.frequency.moments, self.severity.moments)

    @property
    def claims(self) -> float:
        """The expected number of claims above zero."""
        return self.frequency.moments.mean * self.severity.positive_mass

    @cached_property
    def median_claim(self) -> float:
        """Of the claims above zero."""
        return float(self.severity.isf(self.severity.positive_mass / 2))

    @cached_property
    def most_claims(self) -> int:
        """A number of claims above zero that is practically never exceeded."""
        return self.frequency.bound(1e-14, self.severity.positive_mass)

    @cached_property
    @limits_allowed
    def points(self) -> tuple[Array, Array]:
        """Amounts and weights that integrate a smooth function against the severity."""
        edges = self.severity.edges
        x, weights = nodes(edges[:-1], edges[1:], 10)
        # Scaled to each panel's exact mass, which an infinite density at its edge would otherwise spoil.
        weights *= np.minimum(self.severity.pdf(x), 1e300) + 1e-300
        weights *= (-np.diff(self.severity.continuous.sf(edges)) / (weights.sum(axis=1) + 5e-324))[:, None]
        return np.append(x, self.severity.amounts), np.append(np.nan_to_num(weights, posinf=0), self.severity.masses)


class Model:
    """The sum of independent compound sums. Parts that are always zero are left out."""

    def __init__(self, parts: Iterable[Compound]) -> None:
        self.parts = tuple(part for part in parts if part.claims > 0)

    @cached_property
    def moments(self) -> Moments:
        return add([Moments(0.0, 0.0, 0.0, 0.0), *(part.moments for part in self.parts)])

    @cached_property
    def log_zero(self) -> float:
        """log P(Z = 0)."""
        return float(self.log_pgf(np.asarray(part.severity.positive_mass) for part in self.parts))

    @cached_property
    def log_atomic(self) -> float:
        """The logarithm of the chance that every claim is an atom or zero."""
        return float(self.log_pgf(np.asarray(min(part.severity.continuous_mass, 1.0)) for part in self.parts))

    @property
    def chance_of_loss(self) -> float:
        return -math.expm1(self.log_zero) + 0.0

    @cached_property
    def has_atoms(self) -> bool:
        """Whether atoms above zero carry any weight."""
        some = any(part.severity.atomic.amounts.size for part in self.parts)
        return some and (self.log_atomic > -45 or not self.has_density)

    @cached_property
    def has_density(self) -> bool:
        return any(part.severity.pieces for part in self.parts)

    @cached_property
    def unit(self) -> float | None:
        """The lattice on which the atoms lie, if there is one."""
        units = [part.severity.unit for part in self.parts if part.severity.atomic.amounts.size]
        return None if None in units else common_unit(np.array(units))

    @cached_property
    def bottom(self) -> float:
        return sum(part.frequency.smallest * part.severity.bottom for part in self.parts)

    @cached_property
    def top(self) -> float:
        return sum(part.frequency.largest * part.severity.top for part in self.parts)

    def spans(self, amount: Array | float) -> Array:
        """Whether the tail there is neither surely 1 nor surely 0."""
        return (self.bottom <= np.multiply(amount, TIE)) & (np.multiply(amount, TIE) < self.top)

    @limits_allowed
    def log_pgf(self, drops: Iterable[Array]) -> Array:
        """The log transform of the sum, from 1 minus the transform of each part's claim."""
        logs = (part.frequency.log_pgf(drop) for part, drop in zip(self.parts, drops, strict=True))
        return sum(logs, np.zeros(()))

    @cached_property
    @limits_allowed
    def floor(self) -> tuple[float, float]:
        """An amount below which less than 1e-20 lies (Chernoff), and a distance over which that chance dies."""
        if self.log_zero > -100:
            return 0.0, 0.0
        scale = sum(part.claims * part.median_claim for part in self.parts)
        rates = 2.0 ** np.arange(-6, 23) / scale
        drops = []
        for part in self.parts:
            x, weights = part.points
            drops.append(np.minimum([-np.expm1(-rate * x) @ weights for rate in rates], 1.0) * (1 - 1e-9) + 1e-300)
        bounds = (-46 - self.log_pgf(drops)) / rates
        bounds[np.max(drops, axis=0) > 1 - 1e-6] = 0  # there the transform has lost its digits
        best = int(np.argmax(np.nan_to_num(bounds, posinf=0)))
        sure = [part.median_claim for part in self.parts if part.frequency.pgf(1.0) < 0.1]
        return max(float(bounds[best]), 0.0), max(46 / rates[best], 4 * max(sure, default=0.0))

    @limits_allowed
    def rough_quantile(self, tail: float) -> float:
        """A first guess at the amount exceeded with this chance: the bulk of the claims, plus one large one."""
        mean = variance = largest = 0.0
        for part in self.parts:
            count, (x, weights) = part.frequency.moments, part.points
            large = float(part.severity.isf(min(tail / count.mean, part.severity.positive_mass * 0.9)))
            usual = np.minimum(x, min(large, float(part.severity.isf(part.severity.positive_mass / (2 + part.claims)))))
            first = float(weights @ usual)
            mean += count.mean * first
            variance += count.mean * float(weights @ usual**2) + (count.variance - count.mean) * first * first
            largest = max(largest, large)
        if len(self.parts) > 1:  # any of the risks may bring the large claim
            trials = largest * 2.0 ** np.arange(0, 12, 0.25)
            chances = sum(part.frequency.moments.mean * part.severity.sf(trials) for part in self.parts)
            largest = float(trials[max(int(np.count_nonzero(chances > tail)) - 1, 0)])
        spread = -float(special.ndtri(tail)) * math.sqrt(max(variance, 0.0))
        guess = mean + (math.hypot(spread, largest) if tail < 0.5 else spread)
        guess = guess if math.isfinite(guess) else largest
        return min(max(guess, mean / 8, min(largest, 1e280), 1e-280), self.top, 1e280)
