"""A year's total of payments as a mixture of compound sums, with one for each point at which the parameters are tried.

A `Mixture` is the claims of a `GroundUp` under some terms. It gives the moments of the total, and what its transform
and its largest claim need. Each is the weighted average over the points of that of a compound sum, and its error comes
from the rule's null rules.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.model.compound import Compound
from engine.model.moments import Moments, compound_powers
from engine.model.uncertain.ground_up import AtomList, GroundUp
from engine.model.uncertain.infinite import ORDERS
from engine.model.uncertain.rules import null_error
from engine.model.uncertain.survival_table import TAIL_FLOOR, SurvivalTable
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp

# The relative rounding in a moment that is integrated from the table.
_ROUNDING = 1e-13
# If the outermost points make more than this share of a moment, there is no telling how much lies beyond them.
_MOST_EDGE_SHARE = 0.02
# If a moment is this many times as large there as on average, it is growing nearly as fast as the chance falls. What
# lies beyond may then be so many times what those points add.
_EXPLODING = 1e6
_BEYOND_IF_EXPLODING = 30.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """The total of the payments on the claims of a `ground`, of whose moments only so many `orders` are finite.

    A claim up to the `franchise` counts as nothing, and a `ramp` acts on any other.
    """

    ground: GroundUp
    franchise: float
    ramp: Ramp
    orders: int

    @cached_property
    def table(self) -> SurvivalTable:
        return self.ground.table.under(self.franchise, self.ramp)

    @cached_property
    def atom_lists(self) -> list[AtomList]:
        """The payments above zero on the claims' own atoms. Their masses may add up to less than 1."""
        lists = (
            (each.atoms.franchised(self.franchise).mapped(self.ramp).atomic, each) for each in self.ground.atom_lists
        )
        return [AtomList(atoms, each.shares) for atoms, each in lists if atoms.amounts.size]

    @cached_property
    def flats(self) -> dict[float, Array]:
        """Each payment above zero that a flat stretch makes of continuous claims, with its chance at each point."""
        chances: dict[float, Array] = {}
        for left, right, slope in self.ramp.joined_stretches:
            if not slope and (payment := float(self.ramp(left))):
                from_left, from_right = self.ground.continuous_tails(np.maximum([left, right], self.franchise)).T
                chances[payment] = np.maximum(from_left - from_right, 0.0)
        return chances

    def tails(self, payments: Array) -> Array:
        """Return the chance that a payment exceeds each of some amounts, with a row for each point."""
        claims = np.maximum(self.ramp.last_at(payments), self.franchise)
        of_atoms = (np.outer(shares, atoms.sf(payments)) for atoms, shares in self.atom_lists)
        return np.minimum(sum(of_atoms, self.ground.continuous_tails(claims)), 1.0)

    @cached_property
    def paying(self) -> Array:
        """The chance, at each point, that a claim is paid anything."""
        return self.tails(np.zeros(1))[:, 0]

    @cached_property
    def claims(self) -> float:
        """The expected number of payments above zero."""
        return float(self.ground.weights @ (self.ground.mean_counts * self.paying)) if self.typical.claims else 0.0

    @cached_property
    def typical(self) -> Compound:
        """The compound sum at the point that has the largest share of the payments."""
        models = self.ground.models
        index = int(np.argmax(self.ground.weights * self.ground.mean_counts * self.paying))
        return (
            Compound(models.frequencies[index], models.severities[index]).franchised(self.franchise).mapped(self.ramp)
        )

    @property
    def table_error(self) -> float:
        """The relative error that the tables of the claims and of the count can put in a tail of the total."""
        of_counts = max(frequency.averaging_error for frequency, _ in self.ground.counts)
        return self.table.error * (2 + math.sqrt(self.claims)) + of_counts

    @cached_property
    def probability_error(self) -> float:
        """The chance of years that no point or table stands for."""
        ground = self.ground
        past_end = 0.0 if self.table.is_whole else float(ground.weights @ (ground.mean_counts * self.table.at_end))
        return ground.models.rule.left_out + self.table.error * TAIL_FLOOR + past_end

    @limits_allowed
    def largest_tail(self, payments: Array) -> tuple[Array, Array]:
        """Return the chance that some payment of the year exceeds each amount, and its error."""
        by_point = -np.expm1(self.ground.log_pgf_of_drop(self.tails(payments)))
        chances = self.ground.weights @ by_point
        errors = null_error(self.ground.nulls, by_point) + self.table_error * chances
        is_possible = np.isfinite(self.ramp.last_at(payments)) & self.ground.mean_counts.any()
        return chances, errors + self.probability_error * is_possible

    @cached_property
    def unit(self) -> float:
        """The size of a usual payment, in which the moments are worked out so that they stay within floats."""
        return self.typical.median_claim if self.typical.claims else 1.0

    @cached_property
    @limits_allowed
    def claim_powers(self) -> tuple[Array, Array]:
        """E[(X / unit)^k] for a payment X, with a row for each point and a column for each k from 1, and the errors.

        Those are of what lies past the table's end. They leave out the error of the table itself.
        """
        orders = np.arange(1, ORDERS + 1)
        x, weights = self.table.points
        slopes = orders * (x[:, None] / self.unit) ** (orders - 1) * weights[:, None] / self.unit
        past_end, past_end_errors = self.table.powers_past_end(self.unit, self.ground.tail_indexes)
        powers = np.maximum(self.table.integrals(slopes), 0.0) + past_end
        errors = _ROUNDING * powers + past_end_errors
        for atoms, shares in self.atom_lists:
            powers += np.outer(shares, atoms.masses @ (atoms.amounts[:, None] / self.unit) ** orders)
        is_finite = orders <= self.orders
        return np.where(is_finite, powers, 0.0), np.where(is_finite, errors, 0.0)

    @cached_property
    def means(self) -> Array:
        """The mean total at each point, if the mean is finite."""
        powers, _ = self.claim_powers
        return self.ground.mean_counts * powers[:, 0] * self.unit

    @cached_property
    def moments_of_points(self) -> Moments:
        """The moments if the points were the only values of the parameters, and their table were exact."""
        return self._moments(with_all_errors=False)

    @cached_property
    def moments(self) -> Moments:
        return self._moments(with_all_errors=True)

    @limits_allowed
    def _moments(self, with_all_errors: bool) -> Moments:
        ground = self.ground
        if not self.claims:
            return Moments(0.0, 0.0, 0.0, 0.0)
        if not self.orders:
            return Moments.of(math.inf)
        counts = ground.by_count(lambda frequency, _: np.array(frequency.moments.cumulants), (ORDERS,))
        count_errors = ground.by_count(lambda frequency, _: np.array(frequency.moments.errors), (ORDERS,))
        centre = float(ground.weights @ self.means) / self.unit
        claim_powers, claim_errors = self.claim_powers
        if with_all_errors:
            claim_errors = claim_errors + self.table.error * claim_powers
        powers, errors = compound_powers(counts.T, count_errors.T, claim_powers.T, claim_errors.T, centre)
        means, errors = powers @ ground.weights, errors @ ground.weights
        edge_weights = ground.weights * ground.models.rule.is_outermost
        at_edge, sizes = np.abs(powers) @ edge_weights, np.abs(powers) @ ground.weights
        is_exploding = at_edge > _EXPLODING * edge_weights.sum() * sizes
        of_centre = centre ** np.arange(1, ORDERS + 1)
        is_unbounded = at_edge > _MOST_EDGE_SHARE * sizes + _ROUNDING * of_centre
        is_unbounded |= errors > sizes + of_centre  # most of the moment then lies past the table's end
        errors += np.where(is_unbounded, math.inf, is_exploding * _BEYOND_IF_EXPLODING * at_edge)
        if with_all_errors:
            errors += null_error(ground.nulls, powers.T) + at_edge
        means[self.orders :] = math.inf
        return Moments.about(centre, means, errors).mapped(self.unit)
