"""A risk's claims before any terms, at all the points at which its uncertain parameters are tried.

They are tabulated once, and serve the gross loss, every layer and the net. A claim has a continuous part, which is held
in a `SurvivalTable`, and may have atoms, which are amounts with a probability of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.model.frequency import Frequency
from engine.model.frequency.standard import NegativeBinomial, Poisson
from engine.model.frequency.tabular import Tabulated
from engine.model.severity import Severity
from engine.model.uncertain.models import Models
from engine.model.uncertain.pgf_series import PgfSeries
from engine.model.uncertain.reading import UNCERTAIN
from engine.model.uncertain.survival_table import SurvivalTable, survival_table
from engine.numerics import TIE_RATIO, Array

# The decimals to which two lists of atoms must have the same shares in order to count as one list.
_SHARE_DECIMALS = 12
# An amount within this share of a piece's end counts as being at it. The chance of reaching an amount is read so near.
_NEAR_END = 1e-9

_MOVING_ATOMS = (
    "the severity has point masses (fixed claim sizes, such as observed claims), and Tailsum cannot vary these sizes "
    "continuously. For any uncertain parameter that changes these sizes, list a few possible values with weights "
    "instead of a continuous distribution. Also remove any shared factor that scales this risk's claims"
)


class AtomList(NamedTuple):
    """Some `atoms` whose masses add up to 1, and the `shares` of the claims that they have at each point."""

    atoms: Severity
    shares: Array


@dataclass(frozen=True, eq=False)
class GroundUp:
    """The claims of some `models`, before any terms.

    No term will ever act on amounts past the `reach`, and only so many `orders` of their moments are finite. The laws
    allow so many `alternatives`, counting every combination, and only those may differ in the amounts of their atoms.
    """

    models: Models
    reach: float
    orders: int
    alternatives: int

    @cached_property
    def weights(self) -> Array:
        return self.models.rule.weights

    @cached_property
    def nulls(self) -> Array:
        return self.models.rule.nulls

    @cached_property
    def counts(self) -> list[tuple[Frequency, Array]]:
        """Each different frequency, with the indexes of the points that have it."""
        points: dict[int, list[int]] = {}
        for index, frequency in enumerate(self.models.frequencies):
            points.setdefault(id(frequency), []).append(index)
        return [(self.models.frequencies[indexes[0]], np.array(indexes)) for indexes in points.values()]

    @cached_property
    def mean_counts(self) -> Array:
        return self.by_count(lambda frequency, _: np.asarray(frequency.moments.mean))

    @cached_property
    def tail_indexes(self) -> Array:
        """The order from which each point's claim has no moments."""
        severities = self.models.severities
        return np.array([min((piece.tail_index for piece in each.pieces), default=math.inf) for each in severities])

    @cached_property
    def table(self) -> SurvivalTable:
        count = float(self.weights @ self.mean_counts)
        weights = self.weights * (self.mean_counts / count if count else 1.0)
        return survival_table(self.models.severities, weights, self.reach, self.orders, count)

    @cached_property
    def atom_lists(self) -> list[AtomList]:
        """The claims' atoms above zero. Usually one list serves all the points."""
        lists: dict[tuple[bytes, bytes], AtomList] = {}
        for index, severity in enumerate(self.models.severities):
            if severity.amounts.size and (share := float(severity.atomic.masses.sum())):
                amounts, masses = severity.atomic.amounts, severity.atomic.masses / share
                key = amounts.tobytes(), masses.round(_SHARE_DECIMALS).tobytes()
                if key not in lists:
                    lists[key] = AtomList(Severity((), amounts, masses), np.zeros(self.weights.size))
                lists[key].shares[index] = share
        if len({amounts for amounts, _ in lists}) > 2 * self.alternatives:
            raise ModelError(_MOVING_ATOMS, UNCERTAIN)
        return list(lists.values())

    @cached_property
    def _starts_and_masses(self) -> Array:
        parts = [severity.continuous for severity in self.models.severities]
        return np.array(
            [(min((piece.start for piece in part.pieces), default=0.0), part.continuous_mass) for part in parts]
        )

    @cached_property
    def _later_starts(self) -> set[float]:
        """The amounts at which a claim's second and later pieces start, such as a shifted part of a mixture."""
        by_point = (sorted({piece.start for piece in severity.pieces}) for severity in self.models.severities)
        return {start for starts in by_point for start in starts[1:]}

    @cached_property
    def _ends(self) -> Array:
        """The amounts at which the pieces of bounded claims end."""
        return np.unique(
            [piece.end for each in self.models.severities for piece in each.pieces if piece.end < math.inf]
        )

    def continuous_tails(self, amounts: Array) -> Array:
        """Return the chance that a claim is continuous and exceeds each of some amounts, with a row for each point.

        The table may be rough just where a piece of a claim starts or ends, since its density can be infinite there.
        So the laws themselves give the chances at those amounts.
        """
        starts, masses = self._starts_and_masses.T[:, :, None]
        tails = np.where(amounts <= starts * TIE_RATIO, masses, self.table.at(amounts))
        for start in self._later_starts:
            if (is_at_start := np.abs(amounts - start) <= (TIE_RATIO - 1) * start).any():
                tails[:, is_at_start] = [[each.continuous.sf(start)] for each in self.models.severities]
        if (is_near_end := (np.abs(amounts[:, None] / self._ends - 1) <= _NEAR_END).any(axis=1)).any():
            tails[:, is_near_end] = [each.continuous.sf(amounts[is_near_end]) for each in self.models.severities]
        return tails

    def tails_at(self, amount: float) -> Array:
        """Return the chance at each point that a claim exceeds an amount."""
        of_atoms = (shares * atoms.sf(amount) for atoms, shares in self.atom_lists)
        return np.minimum(sum(of_atoms, self.continuous_tails(np.array([amount]))[:, 0]), 1.0)

    def by_count(self, compute: Callable[[Frequency, Array], Array], shape: tuple[int, ...] = ()) -> Array:
        """Return an array with a row for each point, from a function of a frequency and the points that have it."""
        rows = None
        for frequency, points in self.counts:
            values = compute(frequency, points)
            rows = np.empty((self.weights.size, *shape), values.dtype) if rows is None else rows
            rows[points] = values
        assert rows is not None
        return rows

    def log_pgf_of_drop(self, drops: Array) -> Array:
        """Return the logarithm of each point's generating function at 1 less some drops, which have a row for each."""
        if self._all_counts:
            return np.ascontiguousarray(self._all_counts.log_pgf_of_drop(drops.T).T)
        return self.by_count(lambda frequency, points: frequency.log_pgf_of_drop(drops[points]), drops.shape[1:])

    def log_slope(self, drops: Array) -> Array:
        """Return the same for the derivatives of those functions."""
        if self._all_counts:
            return self._all_counts.log_slope(drops.T).T
        return self.by_count(lambda frequency, points: frequency.log_slope(drops[points]), drops.shape[1:])

    @property
    def calls_per_pgf(self) -> int:
        """The number of frequencies that those two methods must call."""
        return 1 if self._all_counts else len(self.counts)

    @cached_property
    def pgf_series(self) -> PgfSeries | None:
        """A quicker form of the generating function, if all the points have the same table as their count."""
        (count, _), *others = self.counts
        return PgfSeries.of(count) if isinstance(count, Tabulated) and not others else None

    @cached_property
    def _all_counts(self) -> Frequency | None:
        """One frequency that serves all the points. Those of some families can have arrays as their parameters."""
        first = self.models.frequencies[0]
        if len(self.counts) == 1:
            return first
        if not isinstance(first, Poisson | NegativeBinomial) or {type(count) for count, _ in self.counts} != {
            type(first)
        }:
            return None
        names = [each.name for each in fields(first)]
        arrays: Any = {name: np.array([getattr(count, name) for count in self.models.frequencies]) for name in names}
        return replace(first, **arrays)
