"""The survival functions of a claim under all the tried values of its parameters, as one table.

There are hundreds of such functions, and they are alike. So they share one set of panels, on each of which every one is
a Legendre series. Their transforms and their moments are then products of matrices. Only the continuous part of a claim
is held here. A flat stretch of the terms, such as a limit, turns some of that into an atom, which shows as a jump.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.numerics import EPS, TIE_RATIO, Array, legendre, limits_allowed
from engine.numerics.panels import gauss
from engine.numerics.piecewise import Ramp

# The terms of the series on a panel. With panels that grow by `_RATIO`, they hold a power of x to 1e-8.
TERMS = 18
_RATIO = 4.0
# The relative error that is aimed at in the average of the survival functions.
_TOLERANCE = 2e-8
# An average below this, divided by the number of claims, is held only to the same error as one of this size.
TAIL_FLOOR = 1e-7
# An error in a panel that is narrower than this share of the claims' spread counts only in proportion to its width.
_NARROW_SHARE = 1e-2
# The same for a panel at which all the claims start. The chances of small totals rest on that panel alone.
_NARROW_SHARE_AT_START = 1e-9
# The rounds in which rough panels are cut, and the pieces into which one is cut if a law starts at its left edge.
_ROUNDS = 9
_PIECES_AT_A_START = 6
# The most numbers in a table, which then takes 50 MB, and the panels that are allowed however many rows there are.
_MOST_NUMBERS = 6_000_000
_FEWEST_PANELS = 90
# A table ends where the average, times the highest finite power of the amount in units of a usual claim, is below this.
_NEGLIGIBLE = 1e-15
# The error of the power that a function has in its last panel, and the most by which a tail that strays from its power
# is taken to multiply what it adds.
_INDEX_ROUNDING = 1e-6
_MOST_STRAY = 1e3
# It ends in any case after so many steps of the ratio, which is at 1e36 usual claims.
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class SurvivalTable:
    """The functions with these `coefficients`, by function, panel and term, on the panels between the `edges`.

    `error` is the relative error of their average. `is_whole` says that they are zero past the last edge. Otherwise
    they are taken to go on there as powers of the amount.
    """

    edges: Array
    coefficients: Array
    error: float
    is_whole: bool = False

    @property
    def points(self) -> tuple[Array, Array]:
        """The Gauss points of all the panels in turn, and their weights."""
        widths = np.diff(self.edges)[:, None]
        return (self.edges[:-1, None] + widths * legendre.points(TERMS)).ravel(), (widths * gauss(TERMS)[1] / 2).ravel()

    def at(self, x: Array) -> Array:
        """Return the functions, a row for each, at some amounts. Past the last edge they are taken as zero."""
        values = np.zeros((len(self.coefficients), x.size))
        panels = np.searchsorted(self.edges, x * TIE_RATIO, side="right") - 1
        for panel in np.unique(panels[panels < self.edges.size - 1]):
            (here,) = np.nonzero(panels == panel)
            left, right = self.edges[panel : panel + 2]
            values[:, here] = self.coefficients[:, panel] @ legendre.values_at((x[here] - left) / (right - left), TERMS)
        return np.clip(values, 0.0, 1.0)

    def integrals(self, weighted: Array) -> Array:
        """Return each function's integral against some others, whose `points`' values times weights are in columns."""
        by_panel = weighted.reshape(self.edges.size - 1, TERMS, -1)
        of_terms = legendre.values_at(legendre.points(TERMS), TERMS) @ by_panel
        integrals: Array = self._rows @ of_terms.reshape(self._rows.shape[1], -1)
        return integrals

    @property
    def at_end(self) -> Array:
        """Each function's value just below the last edge."""
        return np.maximum(self.coefficients[:, -1].sum(axis=1), 0.0)

    @limits_allowed
    def powers_past_end(self, unit: float, tail_indexes: Array) -> tuple[Array, Array]:
        """Return what lies past the last edge adds to E[(X / unit)^k], with a column for each k from 1, and its error.

        A function with one of the `tail_indexes` goes on as that power. Any other goes on as the power that it has in
        the last panel, which only bounds it.
        """
        orders = np.arange(1, 5)
        nothing = np.zeros((len(self.coefficients), orders.size))
        if self.is_whole:
            return nothing, nothing
        left, end = self.edges[-2:]
        at_left = self.coefficients[:, -1] @ (-1.0) ** np.arange(TERMS)
        local = (np.log(at_left / self.at_end) / math.log(end / left))[:, None]
        is_power = tail_indexes[:, None] < math.inf
        margins = np.maximum(np.where(is_power, tail_indexes[:, None], local) - orders, np.where(is_power, EPS, 0.1))
        powers = np.where(
            self.at_end[:, None] > 0,
            np.nan_to_num(orders * self.at_end[:, None] * (end / unit) ** orders / margins),
            0.0,
        )
        # A tail that is not yet a pure power, as a loggamma's never is, may add far more than that.
        strays = np.nan_to_num(np.maximum(np.abs(local - tail_indexes[:, None]) - _INDEX_ROUNDING, 0.0) / margins)
        return powers, powers * np.where(is_power, _INDEX_ROUNDING + np.minimum(strays + strays**3, _MOST_STRAY), 1.0)

    def transforms(self, s: Array, reach: float) -> Array:
        """Return the integral of exp(-s x) times each function at evenly spaced s, up to an edge past `reach`."""
        count = min(int(np.searchsorted(self.edges, reach)), self.edges.size - 1)
        widths = np.diff(self.edges[: count + 1])
        of_terms = np.empty((count, TERMS, s.size), dtype=complex)
        for panel, start in enumerate(legendre.exponentials(self.edges[:count], s) * widths[:, None]):
            report_progress()
            np.multiply(legendre.transforms(s * widths[panel], TERMS), start, out=of_terms[panel])
        return legendre.times_real(self._rows[:, : count * TERMS], of_terms.reshape(count * TERMS, s.size))

    def under(self, franchise: float, ramp: Ramp) -> SurvivalTable:
        """Return the table of the payments, if a claim up to the franchise is nothing and a ramp acts on any other."""
        edges = [0.0]
        claims = []  # at the Gauss points of each new panel
        end = self.edges[-1]
        for (left, right, slope), height in zip(ramp.stretches, ramp.heights, strict=False):
            if slope and left * TIE_RATIO < end:
                right = min(right, end)
                inner = np.union1d(self.edges, [franchise])
                cuts = [left, *inner[(inner > left * TIE_RATIO) & (inner * TIE_RATIO < right)], right]
                for low, high in pairwise(cuts):
                    claims.append(np.maximum(low + (high - low) * legendre.points(TERMS), franchise))
                    edges.append(height + slope * (high - left))
        if not claims:
            return SurvivalTable(np.array([0.0, end]), np.zeros((len(self.coefficients), 1, TERMS)), 0.0, is_whole=True)
        coefficients = self.at(np.ravel(claims)).reshape(-1, TERMS) @ legendre.fitting(TERMS)
        is_whole = self.is_whole or not ramp.final_slope
        return SurvivalTable(np.array(edges), coefficients.reshape(-1, len(claims), TERMS), self.error, is_whole)

    @property
    def _rows(self) -> Array:
        return self.coefficients.reshape(len(self.coefficients), -1)


@limits_allowed
def survival_table(
    claims: Sequence[Severity], weights: Array, reach: float, orders: int, count: float
) -> SurvivalTable:
    """Return the table of some claims' continuous parts, which have these weights in a year of about `count` claims.

    It ends past the `reach`, or where it no longer adds to the moments of so many `orders`.
    """
    parts = [claim.continuous for claim in claims]
    likeliest = max(zip(weights * [part.continuous_mass for part in parts], range(len(parts)), strict=True))[1]
    if not parts[likeliest].pieces:
        return SurvivalTable(np.array([0.0, 1.0]), np.zeros((len(parts), 1, TERMS)), 0.0, is_whole=True)
    most_panels = max(_MOST_NUMBERS // (len(parts) * TERMS), _FEWEST_PANELS)
    first_piece = min(parts[likeliest].pieces, key=lambda piece: piece.start)
    spread = max(float(first_piece.quartiles[1]) - first_piece.start, 1e-9 * first_piece.start, 1e-250)

    def sampled(x: Array) -> Array:
        report_progress("Computing with different values of the uncertain parameters")
        distinct = {id(claim): part for claim, part in zip(claims, parts, strict=True)}
        values = {key: part.sf(x) for key, part in distinct.items()}
        return np.array([values[id(claim)] for claim in claims])

    # The first panels grow from the start of the likeliest claim, and are cut at the corners.
    steps = first_piece.start + spread * _RATIO ** np.arange(-1, _MOST_STEPS)
    top = max(part.top for part in parts)
    end = min(top, steps[min(int(np.searchsorted(steps, reach * _RATIO**0.1)), steps.size - 1)])
    if end > steps[_MOST_STEPS // 6]:
        probes = steps[steps <= end][::2]
        sizes = max(count, 1.0) * (weights @ sampled(probes)) * np.maximum(probes / steps[1], 1.0) ** orders
        last = int(np.max(np.flatnonzero(sizes > _NEGLIGIBLE), initial=0))
        end = probes[last + 1] if last + 1 < probes.size else end
    starts, counts = np.unique([piece.start for part in parts for piece in part.pieces], return_counts=True)
    shared_starts = starts[counts >= len(parts)]
    edges = np.unique(np.concatenate([[0.0, end], steps, _corners(parts, most_panels // 2)]))
    edges = edges[(edges <= end) & (np.diff(edges, append=math.inf) > (TIE_RATIO**8 - 1) * edges)]

    def fitted(lefts: Array, rights: Array) -> tuple[Array, Array]:
        """Return the coefficients on some panels, and each panel's error."""
        x = lefts[:, None] + (rights - lefts)[:, None] * legendre.points(TERMS)
        series = (sampled(x.ravel()).reshape(-1, TERMS) @ legendre.fitting(TERMS)).reshape(len(parts), -1, TERMS)
        at_right = np.abs(weights @ series.sum(axis=2))
        errors = weights @ np.abs(series[:, :, -2:]).max(axis=2) / (at_right + TAIL_FLOOR / max(count, 1.0))
        at_start = np.isin(lefts, shared_starts)
        errors[at_start] *= TERMS  # the terms fall slowly there, so about as many again are left out
        narrow = spread * np.where(at_start, _NARROW_SHARE_AT_START, _NARROW_SHARE)
        return series, errors * np.minimum((rights - lefts) / narrow, 1.0)

    lefts, rights = edges[:-1], edges[1:]
    coefficients, errors = fitted(lefts, rights)
    for _ in range(_ROUNDS):
        rough = np.argsort(-errors)[: min(np.count_nonzero(errors > _TOLERANCE), max(most_panels - lefts.size, 0) // 2)]
        if not rough.size:
            break
        cuts = [_cut(lefts[panel], rights[panel], lefts[panel] in starts) for panel in rough]
        new_lefts, new_rights = (np.concatenate([each[part] for each in cuts]) for part in (slice(-1), slice(1, None)))
        new_coefficients, new_errors = fitted(new_lefts, new_rights)
        lefts = np.append(np.delete(lefts, rough), new_lefts)
        rights = np.append(np.delete(rights, rough), new_rights)
        errors = np.append(np.delete(errors, rough), new_errors)
        coefficients = np.concatenate([np.delete(coefficients, rough, axis=1), new_coefficients], axis=1)
    order = np.argsort(lefts)
    error = float(errors.max()) + max(claim.relative_error for claim in claims)
    return SurvivalTable(np.append(lefts[order], rights.max()), coefficients.take(order, axis=1), error, end >= top)


def _corners(parts: Sequence[Severity], most: int) -> Array:
    """Return the amounts at which the claims' densities are not smooth or, if they are many, the commonest of them."""
    pieces = [piece for part in parts for piece in part.pieces]
    counts = Counter(amount for piece in pieces for amount in (piece.start, piece.end) if amount < math.inf)
    counts.update(amount for piece in pieces if piece.base.kinks.size for amount in piece.corners.tolist())
    are_few = len(counts) <= most and (len(counts) < 8 or min(counts.values()) > 1 or len(counts) > len(parts) / 2)
    return np.array([amount for amount, count in counts.most_common(most) if are_few or count > 1])


def _cut(left: float, right: float, is_start: bool) -> Array:
    """Return the edges of the pieces of a rough panel. A density may be infinite where its law starts."""
    if is_start:
        return left + (right - left) * np.append(0.0, _RATIO ** np.arange(1 - _PIECES_AT_A_START, 1))
    return np.array([left, (left + right) / 2, right])
