"""A risk's quantile function as a table against the normal score, with its atoms as flat stretches and its error.

The table is read by straight lines. Each stretch is tried at its middle, and halved until the line is right there,
against the amount or, below the median loss, against that.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from engine.methods.auto.sharpener import LARGEST, TOP, Sharpener
from engine.methods.question import QUICK
from engine.model.compound import Model
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.decimals import as_typed

EXTREME = 1e-10  # the least chance that is tabulated
_DIGITS, _TERMS, _QUICK_TERMS = 4, 2**13, 2**9  # far finer than the simulation that it serves
_POINTS, _MOST_JUMPS = 150, 4000  # on each of the first two scales; of atoms that get a flat stretch
_HALVINGS, _QUICK_HALVINGS = 16, 1


class Margin:
    @limits_allowed
    def __init__(self, model: Model, extreme: float = EXTREME, quick: bool = False) -> None:
        """`extreme` is the chance at which the table may end."""
        sharpener = Sharpener(model, QUICK if quick else _DIGITS, _QUICK_TERMS if quick else _TERMS)
        loss = model.chance_of_loss
        chances = (max(tail, 10 * EXTREME) for tail in ((0.9 if quick else 0.999) * loss, 0.5 * loss, 0.01 * loss))
        low, middle, high = (sharpener.rough_root(tail) for tail in chances)
        far = min(max(1.5 * model.rough_quantile(extreme), high), model.top) if loss > extreme else 0.0
        while 0 < far < min(model.top, LARGEST) and sharpener.at(far, position=TOP).value(far) > extreme:
            far = min(2 * far, model.top)
        spaced = np.geomspace(max(low, 1e-6 * middle, 1e-250), far or 1, _POINTS)
        x = np.concatenate([[0, model.bottom, far], np.linspace(max(2 * low - middle, 0), high, _POINTS), spaced])
        jumps = np.unique(np.concatenate([_jumps(sharpener, reach) for reach in (middle, high, far)]))
        x = np.unique(np.concatenate([x, jumps, jumps / TIE**4]))
        tails, errors, _ = sharpener.table(x)
        misses, tried = np.zeros(x.size), np.ones(x.size, dtype=bool)  # of the stretch that starts at each point
        for _ in range(_QUICK_HALVINGS if quick else _HALVINGS):
            falls = -np.diff(tails)
            k = np.flatnonzero(tried[:-1] & (falls > 4 * errors[1:] + EXTREME / 10) & (x[1:] > x[:-1] * TIE**8))
            if not k.size:
                break
            middles = (x[k] + x[k + 1]) / 2
            found, doubts, _ = sharpener.table(middles)
            left, here, right = (_score(each) for each in (tails[k], found, tails[k + 1]))
            misses[k] = (
                np.nan_to_num(np.abs(np.clip((here - left) / (right - left), 0, 1) - 0.5), nan=0.5) * np.diff(x)[k]
            )
            tried[:] = False
            tried[k] = (misses[k] > sharpener.tolerance * np.maximum(middles, middle)) & (x.size < 4 * _MOST_JUMPS)
            new = middles, found, doubts, misses[k], tried[k]
            x, tails, errors, misses, tried = (
                np.insert(old, k + 1, added) for old, added in zip((x, tails, errors, misses, tried), new, strict=True)
            )
        before = np.flatnonzero(x[1:] < x[:-1] * TIE**8)  # the two ends of a jump are one amount
        x[before] = x[before + 1]
        self.amounts, self.tails = x, np.minimum.accumulate(tails)
        self._falls = -np.diff(self.tails)
        self._misses = misses[:-1] + np.minimum(errors[1:] * np.diff(x) / (self._falls + 1e-300), x[1:])

    def scores(self, dof: float | None = None) -> Array:
        """The normal score of each amount, or the inverse hyperbolic sine of its t score, which is as near straight."""
        return _score(self.tails) if dof is None else -np.arcsinh(special.stdtrit(dof, _clipped(self.tails)))

    def blur(self, level: float) -> float:
        """The mean error in money over the 1 - level of years in which it is largest, which bounds its effect on ES."""
        order = np.argsort(-self._misses)
        taken = np.diff(np.minimum(np.cumsum(self._falls[order]), 1 - level), prepend=0.0)
        return float(taken @ self._misses[order]) / (1 - level)


def _jumps(sharpener: Sharpener, reach: float) -> Array:
    atoms = sharpener.atoms_up_to(reach * TIE).heaviest(_MOST_JUMPS // 3)
    return as_typed(kept := atoms.amounts[atoms.masses > EXTREME], 8 * kept)


def _clipped(tails: Array) -> Array:
    return np.clip(tails, EXTREME / 10, 1 - 1e-12)


def _score(tails: Array) -> Array:
    return -special.ndtri(_clipped(tails))
