"""A mixture of up to a million continuous laws as one claim-size law, which is read off a table that states its error.

An event loss table or a risk profile has a law for each row, and adding them all up at every amount would be far too
slow. So `MixtureTable` fits their total density once, as a polynomial on each of some panels of t, the logarithm of the
amount. `Blend` gives that table the interface of any other continuous family.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.lazy import cached_property
from engine.model.severity.continuous import Continuous, Humps
from engine.model.severity.tabulation import (
    OUTSIDE_WINDOWS,
    SMALLEST_AMOUNT,
    TAIL_FLOOR,
    TOLERANCE,
    ComponentLaws,
    MixtureTable,
)
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.panels import ORDER, Panels, nodes

# A width in t. The error of a narrower panel counts in full only within it, and elsewhere in proportion to its width.
_NARROW_PANEL = 1e-3
# A narrow cluster of claims stands out if the density in it is this many times the density round it.
_LEAST_CONTRAST = 1.5
# The clusters that stand out are reported only if together they hold more than this share of the claims.
_LEAST_HUMP_MASS = 0.02
# Clusters are joined if their centres and their widths round to the same step, with so many steps to an octave.
_STEPS_PER_OCTAVE = 4


class Blend(Continuous):
    """The mixture of some `laws`. Its `relative_error` is that of its tail, and `sf_error` adds a local one."""

    @limits_allowed
    def __init__(self, laws: ComponentLaws) -> None:
        table = MixtureTable(laws)
        edges = table.edges
        widths = np.diff(edges)
        self._laws = laws
        self._unit = laws.unit
        self._start = self._unit * math.exp(edges[0])  # the table's first amount
        # If the table had to start at the smallest amount, the mass below that is spread evenly from zero.
        cut_off = (
            np.flatnonzero(table.lows == edges[0]) if self._start < 2 * SMALLEST_AMOUNT else np.empty(0, dtype=int)
        )
        self._mass_below = float(laws.weights[cut_off] @ (1 - laws.tails(cut_off, edges[0])))
        table_mass = float(table.coefficients[:, 0] @ widths)
        self._density = Panels(edges, table.coefficients * ((1 - self._mass_below) / table_mass))

        self._errors = np.concatenate([[self._mass_below], table.errors, [0.0]])  # before, in and after the panels
        relative_errors = table.errors / (self._density.integral_above(edges[:-1]) + TAIL_FLOOR)
        mass_error = abs(1 - self._mass_below - table_mass) + OUTSIDE_WINDOWS * TOLERANCE
        self.relative_error = float((relative_errors * np.minimum(widths / _NARROW_PANEL, 1.0)).max()) + mass_error
        # In an integral of the tail, each panel's error counts only in proportion to its width.
        self._integral_error = float((relative_errors * np.minimum(widths, 1.0)).max()) + mass_error

    @property
    def top(self) -> float:
        return self._laws.top

    @limits_allowed
    def sf(self, y: Array) -> Array:
        tails = self._density.integral_above(np.log(y / self._unit))
        if self._mass_below:
            tails = tails + self._mass_below * np.maximum(1 - y / self._start, 0)
        return np.clip(tails, y <= 0, 1.0)  # exactly 1 at zero

    @limits_allowed
    def cdf(self, y: Array) -> Array:
        in_table = self._density.integral_below(np.log(y / self._unit))
        chances = in_table + self._mass_below * np.minimum(y / self._start, 1)
        return np.clip(chances, y >= self.top, 1.0)  # exactly 1 from the top on

    @limits_allowed
    def log_pdf(self, y: Array) -> Array:
        t = np.log(y / self._unit)
        in_table = np.maximum(self._density(t), 0) / y * (t < self._density.edges[-1])
        return np.log(np.where(y < self._start, self._mass_below / self._start, in_table))

    def moment(self, order: int) -> float | None:
        return self._laws.moment(order)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Return random claims from the laws themselves, and so without the table's error."""
        return self._laws.sample(rng, np.searchsorted(self._cumulative_weights, rng.random(size), side="right"))

    def mesh(self, low: float, high: float) -> Array:
        """Return the table's edges between two amounts, since the tail is already smooth between those."""
        inner = self._edges[(self._edges > low * TIE_RATIO) & (self._edges * TIE_RATIO < high)]
        return np.concatenate([[low], inner, [min(high, max(self._edges[-1], 2 * low))]])

    @limits_allowed
    def sf_error(self, y: Array) -> Array:
        """Return the absolute error of the tail in the panel of each amount."""
        return self._errors[np.searchsorted(self._density.edges, np.log(y / self._unit))]

    def excess_error(self, y: Array) -> Array:
        """Return the error that the table puts in E[(Y - y)+]."""
        return (self._integral_error * y + self._mean_error) * self.sf(y) + self.relative_error * TAIL_FLOOR * y

    @cached_property
    @limits_allowed
    def humps(self) -> Humps:
        """The masses, centres and widths of the narrow clusters that stand out from the rest, with like ones joined."""
        masses, centres, widths = self._laws.humps()
        within, around = (self.sf(centres - reach) - self.sf(centres + reach) for reach in (widths, centres / 2))
        stands_out = within / widths > _LEAST_CONTRAST * around / (centres / 2)
        stands_out &= masses[stands_out].sum() > _LEAST_HUMP_MASS
        steps = np.round(_STEPS_PER_OCTAVE * np.log2([centres[stands_out], widths[stands_out]]))
        (centre_steps, width_steps), group = np.unique(steps, axis=1, return_inverse=True)
        joined_masses = np.bincount(group.ravel(), masses[stands_out])
        return joined_masses, 2 ** (centre_steps / _STEPS_PER_OCTAVE), 2 ** (width_steps / _STEPS_PER_OCTAVE)

    @cached_property
    def _mean_error(self) -> float:
        """How far the table's mean is from the exact one, or zero if that is not known."""
        x, weights = nodes(self._edges[:-1], self._edges[1:], ORDER)
        table_mean = self._start + float((self.sf(x) * weights).sum())
        return abs(table_mean - (self.moment(1) or table_mean))

    @cached_property
    def _cumulative_weights(self) -> Array:
        return np.cumsum(self._laws.weights)[:-1]

    @cached_property
    def _edges(self) -> Array:
        """The table's edges in money, with more added so that there is at least one in each octave."""
        log_edges = self._density.edges
        octaves = np.arange(log_edges[0], log_edges[-1], math.log(2))
        in_wide_panel = np.diff(log_edges)[np.searchsorted(log_edges, octaves, side="right") - 1] > math.log(2)
        return np.minimum(self._unit * np.exp(np.union1d(log_edges, octaves[in_wide_panel])), self.top)
