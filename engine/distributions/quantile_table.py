"""A loss's quantile function as a table, with its atoms as flat stretches and its error.

The table is read by straight lines. Each stretch is tried at its middle, and halved until the line is right there,
against the amount or, below the median loss, against that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from engine.distributions.effort import FIRST_LOOK
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.decimals import as_typed
from engine.numerics.series import LARGEST

EXTREME = 1e-10  # the least chance that is tabulated
DIGITS = 4  # far finer than a simulation or a plot that it serves
_POINTS, _MOST_POINTS = 150, 16_000  # on each of the first two scales, and in all
_HALVINGS, _QUICK_HALVINGS = 16, 1

Table = TypeVar("Table")
_tables: WeakKeyDictionary[LossDistribution, dict[object, Any]] = WeakKeyDictionary()


def table_of(kind: Callable[..., Table], loss: LossDistribution, *settings: object) -> Table:
    """It is kept with the loss, so that another dependence needs no new one."""
    known = _tables.setdefault(loss, {})
    if (kind, settings) not in known:
        known[kind, settings] = kind(loss, *settings)
    table: Table = known[kind, settings]
    return table


class QuantileTable:
    """The `tails` at some `amounts`, the `highest` that they can be, and the largest error or `doubt` of any."""

    @limits_allowed
    def __init__(
        self,
        loss: LossDistribution,
        extreme: float = EXTREME,
        digits: int = DIGITS,
        reach: float = math.inf,
        scored: bool = True,
    ) -> None:
        """The table may end at the `extreme` chance, or at the amount `reach`. Unless it is `scored`, it will be read
        by straight lines in the chance itself."""
        survey, quick, (bottom, top) = loss.survey(digits), digits <= FIRST_LOOK.digits, loss.bounds
        chance, top = float(survey.tails(np.zeros(1))[0][0]), min(top, reach, LARGEST)
        chances = (max(share * chance, 10 * EXTREME) for share in (0.9 if quick else 0.999, 0.5, 0.01))
        low, middle, high = (min(survey.root(tail), top) for tail in chances)
        far = max(high, middle) if chance > extreme else 0.0
        if reach == math.inf and far:
            far = min(1.5 * survey.root(max(extreme, 10 * EXTREME)), top)
        while 0 < far < top and _followed(*survey.tails(np.array([far])), extreme):
            far = min(2 * far, top)
        spaced = np.geomspace(max(low, 1e-6 * middle, 1e-250), far or 1, _POINTS)
        x = np.concatenate([[0, bottom, far], np.linspace(max(2 * low - middle, 0), high, _POINTS), spaced])
        jumps = np.unique(np.concatenate([survey.jumps(each) for each in (middle, high, far)]))
        x = np.unique(np.concatenate([x, jumps, jumps / TIE**4]))
        tails, errors = survey.tails(x)
        misses, tried = np.zeros(x.size), np.ones(x.size, dtype=bool)  # of the stretch that starts at each point
        for _ in range(_QUICK_HALVINGS if quick else _HALVINGS):
            falls = -np.diff(tails)
            k = np.flatnonzero(tried[:-1] & (falls > 4 * errors[1:] + EXTREME / 10) & (x[1:] > x[:-1] * TIE**8))
            if not k.size:
                break
            middles = (x[k] + x[k + 1]) / 2
            found, doubts = survey.tails(middles)
            left, here, right = (_score(each) if scored else each for each in (tails[k], found, tails[k + 1]))
            misses[k] = (
                np.nan_to_num(np.abs(np.clip((here - left) / (right - left), 0, 1) - 0.5), nan=0.5) * np.diff(x)[k]
            )
            tried[:] = False
            tried[k] = (misses[k] > 10.0**-digits / 4 * np.maximum(middles, middle)) & (x.size < _MOST_POINTS)
            new = middles, found, doubts, misses[k], tried[k]
            x, tails, errors, misses, tried = (
                np.insert(old, k + 1, added) for old, added in zip((x, tails, errors, misses, tried), new, strict=True)
            )
        last = np.flatnonzero(np.append(x[1:] >= x[:-1] * TIE**8, True))  # the ends of a jump are one amount
        x = as_typed(x := x[last[np.searchsorted(last, np.arange(x.size))]], 8 * x)
        self.amounts, self.tails = x, np.minimum.accumulate(tails)
        self._falls = -np.diff(self.tails)
        self._misses = misses[:-1] + np.minimum(errors[1:] * np.diff(x) / (self._falls + 1e-300), x[1:])
        off = self._falls * np.minimum(misses[:-1] / (np.diff(x) + 1e-300), 0.5)
        off = np.maximum(np.append(off, 0.0), np.append(0.0, off))
        self.highest = np.minimum(np.maximum.accumulate((self.tails + errors + off)[::-1])[::-1], 1.0)
        self.doubt = float(errors.max())

    def scores(self, dof: float | None = None, highest: bool = False) -> Array:
        """The normal score of each amount, or the inverse hyperbolic sine of its t score, which is as near straight."""
        tails = self.highest if highest else self.tails
        return _score(tails) if dof is None else -np.arcsinh(special.stdtrit(dof, _clipped(tails)))

    def amount(self, level: float) -> float:
        return float(np.interp(special.ndtri(level), self.scores(), self.amounts))

    @property
    def sloping(self) -> bool:
        """Whether any of its chance lies between the amounts, and not on them."""
        return bool(self._falls[np.diff(self.amounts) > 0].sum() > 10 * EXTREME)

    def blur(self, level: float, reach: float = math.inf) -> float:
        """The mean error in money over the 1 - level of years in which it is largest, which bounds its effect on ES.

        Amounts past `reach` do not matter.
        """
        misses = self._misses * (self.amounts[:-1] <= reach)
        order = np.argsort(-misses)
        taken = np.diff(np.minimum(np.cumsum(self._falls[order]), 1 - level), prepend=0.0)
        return float(taken @ misses[order]) / (1 - level)


def _followed(tail: Array, error: Array, extreme: float) -> bool:
    """Whether a tail is still worth following further out."""
    return bool(tail[0] > max(extreme, error[0]))


def _clipped(tails: Array) -> Array:
    return np.clip(tails, EXTREME / 10, 1 - 1e-12)


def _score(tails: Array) -> Array:
    return -special.ndtri(_clipped(tails))
