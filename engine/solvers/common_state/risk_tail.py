"""One risk's tabulated tail, with the integrals and the atoms that the solver over common states takes from it.

That solver measures each risk's loss from the start of its table, and calls such an amount a distance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.tail_table import (
    DEGREE,
    NEGLIGIBLE_CHANCE,
    SCORE_PER_PANEL,
    TableAccuracy,
    TailTable,
    score_of,
)
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.panels import nodes

# The digits that a risk's tail has beyond those of the total, since the errors of all the risks add up.
_SPARE_DIGITS = 2
# A density with so many humps, each of which holds this chance, may be a row of atoms that have been smeared out.
_FEWEST_HUMPS = 3
_LEAST_HUMP_CHANCE = 1e-9


class GaussPoints(NamedTuple):
    """Some `distances`, their `weights` in an integral, and the `tails` there with their `errors`."""

    distances: Array
    weights: Array
    tails: Array
    errors: Array


class TableAtoms(NamedTuple):
    """The `distances` of a risk's atoms, and the tail just `before` and just `after` each."""

    distances: Array
    before: Array
    after: Array


class RiskTail(TailTable):
    """The tail of one risk's `loss`, good enough for the figures of a total at some `levels` to have so many digits."""

    @limits_allowed
    def __init__(self, loss: LossDistribution, levels: tuple[float, ...], digits: int) -> None:
        survey = loss.survey(digits if Effort(digits).is_first_look else digits + _SPARE_DIGITS)
        sizes = [loss.quantile(level).value - loss.bounds[0] for level in levels]
        level = max(levels)
        smallest = min((size for size in sizes if size > 0), default=0.0)
        super().__init__(survey, loss.bounds, TableAccuracy(digits, smallest, rarest=1 - level))
        # The exact stop-loss premium at one amount gives what lies past the end of the table.
        self._var = loss.quantile(level).value
        self._premium_at_var = (loss.shortfall(level) - Figure(self._var)).times(1 - level)

    @property
    def start(self) -> float:
        return float(self.edges[0])

    @property
    def width(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def points(self, cuts: Array, order: int = DEGREE, stride: float = SCORE_PER_PANEL) -> GaussPoints:
        """Return `order` Gauss points between each two of some rising distances.

        Further cuts are made at the panels' edges, and so that the normal score rises by about `stride` at most.
        """
        edges = self.edges - self.start
        own_cuts = edges
        if stride < SCORE_PER_PANEL:
            pieces = np.ceil(np.abs(score_of(self.lasts) - score_of(self.firsts)) / stride + 1e-9)
            own_cuts = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), edges)
        end = min(cuts[-1], own_cuts[-1])
        cuts = np.union1d(cuts[cuts <= end], own_cuts[(own_cuts > cuts[0]) & (own_cuts <= end)])
        distances, weights = nodes(cuts[:-1], cuts[1:], order)
        panels = np.clip(np.searchsorted(edges, cuts[:-1], side="right") - 1, 0, self.lasts.size - 1)[:, None]
        shares = (distances - edges[panels]) / np.diff(self.edges)[panels]
        tails = self.tails(panels, shares, degree=0 if self.discrete else DEGREE)
        return GaussPoints(distances.ravel(), weights.ravel(), tails.ravel(), np.repeat(self.errors[panels], order))

    def area(self, low: float, high: float) -> Figure:
        """Return the integral of the tail between two amounts, in either order."""
        if high < low:
            return self.area(high, low).times(-1)
        _, weights, tails, errors = self.points(np.maximum(np.array([low, high]) - self.start, 0))
        before_start = max(min(high, self.start) - low, 0.0)
        past_end = max(high - max(low, float(self.edges[-1])), 0.0)
        return Figure(before_start + float(weights @ tails), float(weights @ errors) + past_end * self.left_off)

    def beyond(self, distance: float) -> Figure:
        """Return what the mean loses if the loss is cut off at this distance, or at the table's end if nearer."""
        if self._premium_at_var.value == np.inf:
            return INFINITE
        lost = (self._premium_at_var - self.area(self._var, self.start + min(distance, self.width))).positive
        return lost if distance <= self.width else Figure(lost.value, lost.error + lost.value)

    def amount(self, chance: float) -> float:
        """Return roughly the amount that is exceeded with this chance."""
        scores = np.maximum.accumulate(score_of(np.column_stack([self.firsts, self.lasts]).ravel()))
        return float(np.interp(-special.ndtri(chance), scores, np.repeat(self.edges, 2)[1:-1]))

    @cached_property
    def atoms(self) -> TableAtoms:
        before = np.append(1.0, self.lasts)
        after = np.append(self.firsts, 0.0)
        is_atom = self.is_jump & (before - after > NEGLIGIBLE_CHANCE / 10)
        return TableAtoms(difference(self.edges[is_atom], self.start), before[is_atom], after[is_atom])

    @cached_property
    def discrete(self) -> bool:
        """Whether the tail falls only at the atoms."""
        return bool(np.abs(self.firsts - self.lasts).max() < 100 * NEGLIGIBLE_CHANCE)

    @cached_property
    def is_spiky(self) -> bool:
        """Whether the loss has atoms above its start, or a density with several humps."""
        masses = self.firsts - self.lasts
        density = (masses / np.diff(self.edges))[masses > np.maximum(_LEAST_HUMP_CHANCE, 4 * self.errors)]
        is_rising = np.diff(density) > 0
        return bool(self.atoms.distances.any() or np.count_nonzero(is_rising[:-1] & ~is_rising[1:]) >= _FEWEST_HUMPS)
