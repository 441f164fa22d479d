"""A loss's quantile function as points to be joined by straight lines, with its atoms as flat stretches.

It is made from the loss's `TailTable`, whose panels are cut into pieces. Each piece is halved until a straight line is
right at its middle. The error there is judged against the amount or, below the median loss, against that.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.tail_table import TableAccuracy, TailTable
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed

# The least chance that is tabulated.
EXTREME = 1e-10
# The usual digits of a table, which are far more than a simulation or a plot that it serves can show.
DIGITS = 4
# The pieces into which a panel is cut at first, so that no bend is missed by being straight at the panel's middle.
_FIRST_PIECES = 4
# The most halvings of a piece, and the most points in all, past which no piece is halved.
_MOST_HALVINGS = 14
_MOST_POINTS = 16_000


class QuantileTable:
    """The `tails` of a loss at some rising `amounts`, and the `highest` that they can be. An atom is there twice.

    The table ends where the tail is down to an `extreme` chance. It is to be read by straight lines in the normal score
    of the tail or, if it is not `scored`, in the tail itself.
    """

    @limits_allowed
    def __init__(
        self, loss: LossDistribution, extreme: float = EXTREME, digits: int = DIGITS, scored: bool = True
    ) -> None:
        # A loss with many atoms has thousands of panels, whose errors add up, so each gets a digit more.
        accuracy = TableAccuracy(digits + 1, 0.0, extreme, extreme, most_new_panels=_MOST_POINTS)
        table = TailTable(loss.survey(digits), loss.bounds, accuracy)
        panels, shares, misses = _straight_pieces(table, digits, scored)
        amounts = _amounts(table, panels, shares)
        tails = table.tails(panels, shares)
        errors = table.errors_at(panels, shares)
        if table.is_jump[-1]:
            amounts, tails, errors, misses = (
                np.append(column, last)
                for column, last in zip(
                    (amounts, tails, errors, misses), (amounts[-1], table.tail_at_end, 0.0, 0.0), strict=True
                )
            )
        self.amounts = as_typed(amounts, 8 * amounts)
        self.tails = np.minimum.accumulate(tails)
        self.largest_error = float(errors.max())

        # For each stretch between two points: its chance, and how far off in money a reading on it may be.
        widths = np.diff(self.amounts)
        self._falls = -np.diff(self.tails)
        self._misses = misses[:-1] + np.minimum(errors[1:] * widths / (self._falls + 1e-300), self.amounts[1:])
        bends = self._falls * np.minimum(misses[:-1] / (widths + 1e-300), 0.5)
        raised = self.tails + errors + np.maximum(np.append(bends, 0.0), np.append(0.0, bends))
        self.highest = np.minimum(np.maximum.accumulate(raised[::-1])[::-1], 1.0)

    def scores(self, highest: bool = False) -> Array:
        """Return the normal score of each amount, from the tails or from the `highest` that they can be."""
        return _score(self.highest if highest else self.tails)

    def amount(self, level: float) -> float:
        """Return the quantile at a level."""
        return float(np.interp(special.ndtri(level), self.scores(), self.amounts))

    @property
    def has_density(self) -> bool:
        """Whether any of the chance lies between the amounts, and not on them."""
        return bool(self._falls[np.diff(self.amounts) > 0].sum() > 10 * EXTREME)

    def error_in_worst_years(self, level: float, reach: float = math.inf) -> float:
        """Return the mean error in money over the 1 - level of years in which that error is largest.

        It bounds the table's effect on ES. Amounts past `reach` are not counted.
        """
        misses = self._misses * (self.amounts[:-1] <= reach)
        order = np.argsort(-misses)
        chances = np.diff(np.minimum(np.cumsum(self._falls[order]), 1 - level), prepend=0.0)
        return float(chances @ misses[order]) / (1 - level)


def _straight_pieces(table: TailTable, digits: int, scored: bool) -> tuple[Array, Array, Array]:
    """Return the points between which straight lines will do, in order, and how far off in money each line is.

    A point is given as its panel and its share of the way across. Each line starts at its point.
    """
    count = table.firsts.size
    is_curved = table.firsts - table.lasts > np.maximum(table.errors, EXTREME / 10)
    pieces = np.where(is_curved, _FIRST_PIECES, 1)
    panels = np.repeat(np.arange(count), pieces)
    widths = 1 / pieces[panels]
    starts = (np.arange(panels.size) - (np.cumsum(pieces) - pieces)[panels]) * widths
    # A panel's right end is a point of its own only before an atom and at the end. Otherwise the next panel has it.
    closed = np.flatnonzero(np.append(table.is_jump[1:-1], True))
    points = [(closed, np.ones(closed.size), np.zeros(closed.size))]
    tolerance = 10.0**-digits / 4
    median = table.edges[0] + table.accuracy.size
    for halving in range(_MOST_HALVINGS + 1):
        shares = starts + widths * np.array([[0.0], [0.5], [1.0]])
        tails = table.tails(panels, shares)
        left, middle, right = _score(tails) if scored else tails
        bend = np.nan_to_num(np.abs(np.clip((middle - left) / (right - left), 0, 1) - 0.5), nan=0.5)
        is_above_noise = tails[0] - tails[2] > 4 * table.errors_at(panels, shares[2]) + EXTREME / 10
        misses = bend * widths * np.diff(table.edges)[panels] * is_above_noise
        is_rough = misses > tolerance * np.maximum(_amounts(table, panels, shares[1]), median)
        is_rough &= halving < _MOST_HALVINGS and panels.size + sum(each[0].size for each in points) < _MOST_POINTS
        points.append((panels[~is_rough], starts[~is_rough], misses[~is_rough]))
        if not is_rough.any():
            break
        panels = np.tile(panels[is_rough], 2)
        starts = np.append(starts[is_rough], shares[1, is_rough])
        widths = np.tile(widths[is_rough] / 2, 2)
    panels, starts, misses = map(np.concatenate, zip(*points, strict=True))
    order = np.lexsort((starts, panels))
    return panels[order], starts[order], misses[order]


def _amounts(table: TailTable, panels: Array, shares: Array) -> Array:
    """Return the amounts at some shares of the way across some panels. Their ends are exact."""
    return table.edges[panels] * (1 - shares) + table.edges[panels + 1] * shares


def _score(tails: Array) -> Array:
    return -special.ndtri(np.clip(tails, EXTREME / 10, 1 - 1e-12))
