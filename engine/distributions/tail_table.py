"""A risk's tail as a polynomial on each of some panels, which meet at its atoms.

A panel is halved until its error could move a total's figures by only a small share of what is allowed. An error e over
a width w adds e w to the mean, all of it in years that are as rare as the tail there.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.distributions.effort import FIRST_LOOK
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.panels import nodes
from engine.numerics.series import LARGEST, SMALLEST

EDGE = 8.0  # the normal score past which a chance is lost in the rounding
ORDER = 12  # the degree of a panel's polynomial, and the Gauss points that integrate it
_FAINT = 1e-12  # a chance that may be left off either end
_LEAP = 8.0  # between the amounts that find the ends
_STRIDE = 2.0  # the most that the score may rise over a panel, so that a copula's function of it is smooth too
_SHARE = 0.02  # of the error that is allowed, for one panel
_HALVINGS, _MOST_PANELS = 45, 1500  # a jump that nobody listed is pinned to its rounding
_FEWEST_HUMPS, _HUMP = 3, 1e-9  # of the density, each with this chance, that may be the teeth of a comb

_POINTS = (1 - np.cos(np.pi * np.arange(ORDER + 1) / ORDER)) / 2  # with the ends, so that no step can hide
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, ORDER)).T
Tails = Callable[[Array], tuple[Array, Array]]


def score_of(tails: Array) -> Array:
    return np.clip(-special.ndtri(np.clip(tails, 0, 1)), -EDGE, EDGE)


class TailTable:
    """The tail is 1 below the first of the `edges`, and 0 from the last on. A chance of `left_off` lies past them.

    `firsts` and `lasts` are the tail just inside each panel.
    """

    @limits_allowed
    def __init__(self, loss: LossDistribution, levels: tuple[float, ...], digits: int) -> None:
        survey, (bottom, top) = loss.survey(digits + 2 * (digits > FIRST_LOOK.digits)), loss.bounds
        chance, top = float(survey.tails(np.array([bottom]))[0][0]), min(top, LARGEST)
        sizes = [size for level in levels if (size := loss.quantile(level).value - bottom) > 0]
        size = min(sizes) if sizes else (survey.root(chance / 2) - bottom if chance > _FAINT else 0.0)
        size = size if 0 < size < math.inf else min(top - bottom, bottom or 1.0) or 1.0
        self._slack, self._rarest = _SHARE * 10.0**-digits * size, 1 - max(levels)
        edges = self._reach(survey.tails, bottom, min(bottom + size, top), top, chance)
        jumps = np.unique(np.concatenate([survey.jumps(float(x)) for x in (bottom + size, edges[-1])]))
        jumps = jumps[(jumps > bottom * TIE) & (jumps <= edges[-1] * TIE)]
        apart = np.searchsorted(jumps, edges / TIE**8) == np.searchsorted(jumps, edges * TIE**8, side="right")
        edges = np.union1d(edges[apart | (edges == bottom)], jumps)
        self._fit(survey.tails, edges if edges.size > 1 else np.array([bottom, 2 * bottom + 1]))
        self._steps = np.isin(self.edges, [*jumps, self.edges[0], top])
        self.first_error = float(survey.tails(self.edges[:1])[1][0])
        self.left_off = float(np.sum(survey.tails(self.edges[-1:]))) + _FAINT * bool(self.edges[0] > bottom)
        var = loss.quantile(level := max(levels))
        self._premium = var.value, (loss.shortfall(level) - Figure(var.value)).times(1 - level)

    @property
    def start(self) -> float:
        return float(self.edges[0])

    @property
    def width(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def points(self, cuts: Array, order: int = ORDER, stride: float = _STRIDE) -> tuple[Array, Array, Array, Array]:
        """Gauss points between some rising distances from the start, with their weights, tails and errors.

        The score rises by about `stride` at most between two cuts.
        """
        own = self.edges - self.start
        if stride < _STRIDE:
            parts = np.ceil(np.abs(score_of(self.lasts) - score_of(self.firsts)) / stride + 1e-9)
            own = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), own)
        low, high = cuts[0], min(cuts[-1], own[-1])
        cuts = np.union1d(cuts[cuts <= high], own[(own > low) & (own <= high)])
        x, weights = nodes(cuts[:-1], cuts[1:], order)
        panel = np.clip(np.searchsorted(self.edges - self.start, cuts[:-1], side="right") - 1, 0, self.lasts.size - 1)
        u = 2 * (x - (self.edges - self.start)[panel, None]) / np.diff(self.edges)[panel, None] - 1
        tails = chebyshev.chebval(u, self._series[panel].T[: 1 if self.discrete else None, :, None], tensor=False)
        return x.ravel(), weights.ravel(), np.clip(tails, 0, 1).ravel(), np.repeat(self._errors[panel], order)

    def area(self, low: float, high: float) -> Figure:
        """The integral of the tail between two amounts, in either order."""
        if high < low:
            return self.area(high, low).times(-1)
        _, weights, tails, errors = self.points(np.maximum(np.array([low, high]) - self.start, 0))
        sure, past = max(min(high, self.start) - low, 0.0), max(high - max(low, float(self.edges[-1])), 0.0)
        return Figure(sure + float(weights @ tails), float(weights @ errors) + past * self.left_off)

    def beyond(self, distance: float) -> Figure:
        """What is lost of the mean by cutting the loss off at this distance from the start, or at the table's end."""
        var, premium = self._premium
        if premium.value == math.inf:
            return INFINITE
        found = (premium - self.area(var, self.start + min(distance, self.width))).positive
        return found if distance <= self.width else Figure(found.value, found.error + found.value)

    def amount(self, chance: float) -> float:
        """Roughly, the one that is exceeded with this chance."""
        scores = np.maximum.accumulate(score_of(np.column_stack([self.firsts, self.lasts]).ravel()))
        return float(np.interp(-special.ndtri(chance), scores, np.repeat(self.edges, 2)[1:-1]))

    @cached_property
    def atoms(self) -> tuple[Array, Array, Array]:
        """Their distances from the start, and the tail just before and at each."""
        before, after = np.append(1.0, self.lasts), np.append(self.firsts, 0.0)
        kept = self._steps & (before - after > _FAINT / 10)
        return difference(self.edges[kept], self.start), before[kept], after[kept]

    @cached_property
    def discrete(self) -> bool:
        return bool(np.abs(self.firsts - self.lasts).max() < 100 * _FAINT)

    @cached_property
    def toothed(self) -> bool:
        """Whether it has atoms above its start, or a density with several humps."""
        masses = self.firsts - self.lasts
        density = (masses / np.diff(self.edges))[masses > np.maximum(_HUMP, 4 * self._errors)]
        rising = np.diff(density) > 0
        return bool(self.atoms[0].any() or np.count_nonzero(rising[:-1] & ~rising[1:]) >= _FEWEST_HUMPS)

    def _reach(self, tails: Tails, bottom: float, usual: float, top: float, chance: float) -> Array:
        """Edges whose distances from the bottom double, from where the tail starts to fall to where it is lost."""
        low = high = usual - bottom
        while low > SMALLEST + bottom * (TIE**8 - 1):
            if self._negligible(chance - (tail := tails(np.array([bottom + low]))[0][0]), low, tail):
                break
            low /= _LEAP
        while bottom + high < top and (end := tails(np.array([bottom + high])))[0][0] > max(_FAINT, end[1][0]):
            high *= _LEAP
        distances = low * 2.0 ** np.arange(round(math.log2(high / low)) + 1) if high else np.empty(0)
        return np.unique(np.minimum(bottom + np.append(0.0, distances), top))

    def _negligible(self, error: Array | float, width: Array | float, tail: Array | float) -> Array:
        return np.asarray(error * width <= self._slack * (tail + self._rarest))

    def _fit(self, tails: Tails, edges: Array) -> None:
        left, right, found, spent = edges[:-1], edges[1:], [], 0
        for halving in range(_HALVINGS + 1):
            tell()
            widths = right - left
            x = np.minimum(left[:, None] + widths[:, None] * _POINTS, np.maximum(right / TIE**4, left)[:, None])
            ends, noise = _read(tails, x[:, [0, -1]])
            values, falls = ends[:, :1] + np.diff(ends) * _POINTS, np.abs(np.diff(ends)[:, 0])
            # The tail only falls, so a straight line is off by no more than it falls.
            bent = (falls > np.minimum(noise, _FAINT)) & ~self._negligible(falls, widths, ends[:, 1])
            values[bent], noise[bent] = _read(tails, x[bent])
            series = values @ _TO_SERIES
            misses = np.where(bent, np.abs(series[:, -2:]).sum(axis=1), falls)
            rough = (misses > noise + _FAINT / 100) & ~self._negligible(misses, widths, ends[:, 1])
            rough |= np.diff(score_of(np.clip(ends, np.maximum(noise, _FAINT)[:, None], 1 - 1e-9)))[:, 0] > _STRIDE
            rough &= bent & (widths > right * (TIE**16 - 1)) & (halving < _HALVINGS and spent < _MOST_PANELS)
            found.append([part[~rough] for part in (left, right, series, misses + noise, values[:, 0], values[:, -1])])
            if not rough.any():
                break
            middles, spent = (left + right)[rough] / 2, spent + 2 * int(rough.sum())
            left, right = np.append(left[rough], middles), np.append(middles, right[rough])
        left, right, series, errors, firsts, lasts = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(left)
        last = np.flatnonzero(firsts[order] > _FAINT).max(initial=0)
        kept = order[np.flatnonzero(lasts[order] < 1 - _FAINT).min(initial=last) : last + 1]
        self.edges = np.append(left[kept], right[kept[-1]])
        self._series, self._errors, self.firsts, self.lasts = series[kept], errors[kept], firsts[kept], lasts[kept]


def _read(tails: Tails, x: Array) -> tuple[Array, Array]:
    """The tail at amounts in any order, and the largest error in each row."""
    if not x.size:
        return x, np.empty(0)
    points, back = np.unique(x, return_inverse=True)
    values, errors = (part[back].reshape(x.shape) for part in tails(points))
    return values, errors.max(axis=1)
