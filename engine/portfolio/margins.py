"""Totals built from the risks' quantile functions: comonotonic, or joined by a copula."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from engine.aggregate import Aggregate, Curve
from engine.figure import INFINITE, Figure
from engine.methods import monte_carlo
from engine.methods.tally import Z95, Tally
from engine.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.roots import root
from engine.portfolio.dependence import Dependence
from engine.progress import tell

_EXTREME = 1e-9


class Margin:
    """A risk's quantile function as a table against the normal score, with its atoms as flat stretches."""

    @limits_allowed
    def __init__(self, distribution: Aggregate) -> None:
        zero = distribution.mass(0.0)
        levels = [zero + (1 - zero) * share for share in (1e-3, 0.5, 0.99)] if zero < 1 - 1e-7 else [1 - _EXTREME] * 3
        low, middle, high, far = (distribution.quantile(level).value for level in (*levels, 1 - _EXTREME))
        places, masses = distribution.atoms(0.0, far)
        x = np.concatenate(
            [
                np.linspace(max(2 * low - middle, 0), high, 600),
                np.geomspace(max(low, 1e-6 * middle, 1e-250), far or 1, 600),
            ]
        )
        x = np.unique(np.concatenate([[0], x, np.linspace(high, min(far, 3 * high), 200), places]))
        tails = distribution.curve(x).tail
        x, tails = np.append(places, x), np.append(tails[np.searchsorted(x, places)] + masses, tails)
        order = np.argsort(x, kind="stable")
        self.amounts = x[order]
        self.tails = np.minimum.accumulate(np.clip(tails[order], _EXTREME / 10, 1 - 1e-12))

    def scores(self, dof: float | None = None) -> Array:
        """The normal score of each amount, or the inverse hyperbolic sine of its t score, which is as near straight."""
        return -special.ndtri(self.tails) if dof is None else -np.arcsinh(special.stdtrit(dof, self.tails))


class Comonotonic(Aggregate):
    """Every risk at the same level at once, so that VaR and ES add up."""

    def __init__(self, parts: Sequence[Aggregate]) -> None:
        self._parts = parts
        infinite = any(part.moments.variance == math.inf for part in parts)
        self.moments = Moments(sum(part.moments.mean for part in parts), math.inf if infinite else math.nan)
        self._levels: dict[float, float] = {}

    def describe(self) -> str:
        return "Comonotonic: the sum of the risks' quantiles"

    def quantile(self, level: float) -> Figure:
        return _total([part.quantile(level) for part in self._parts])

    def shortfall(self, level: float) -> Figure:
        return _total([part.shortfall(level) for part in self._parts])

    def tail(self, amount: float) -> Figure:
        level = self._level(amount)
        ends = [part.tail(part.quantile(level).value) for part in self._parts]
        return Figure(1 - level, max(end.error for end in ends) + 2e-8 * min(level, 1 - level) + 1e-12)

    def stop_loss(self, amount: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        level = self._level(amount)
        es = self.shortfall(level)
        return Figure(max((es.value - amount) * (1 - level), 0.0), es.error * (1 - level) + 1e-12 * amount)

    def limited(self, amount: float) -> Figure:
        excess = self.stop_loss(amount)
        return Figure(self.moments.mean - excess.value, excess.error)

    def mass(self, amount: float) -> float:
        if amount == 0:
            return min(part.mass(0.0) for part in self._parts)
        level = self._level(amount)
        ends = [(part, part.quantile(level - 1e-7 * min(level, 1 - level)).value) for part in self._parts]
        if not math.isclose(sum(end for _, end in ends), amount, rel_tol=1e-12):
            return 0.0
        upper = min(part.cdf(end).value for part, end in ends)
        return max(upper - max(part.cdf(end).value - part.mass(end) for part, end in ends), 0.0)

    def curve(self, x: Array) -> Curve:
        scores = np.linspace(-6, 6, 2401)
        amounts = sum(np.interp(scores, margin.scores(), margin.amounts) for margin in self._margins)
        tail = special.ndtr(-np.interp(x, amounts, scores))
        return Curve(x, tail, -np.gradient(tail, x), 2 * _EXTREME)

    @cached_property
    def _margins(self) -> list[Margin]:
        return [Margin(part) for part in self._parts]

    def _level(self, amount: float) -> float:
        """The highest level whose VaR is at most this amount."""
        if amount not in self._levels:

            def excess(score: float) -> float:
                return self.quantile(float(special.expit(score - 30))).value - amount * (1 + 1e-14) - 1e-300

            # No risk alone may exceed the amount, and it is enough that none exceeds its equal share of it.
            bounds = (min(part.cdf(amount / share).value for part in self._parts) for share in (len(self._parts), 1))
            low, high = (30 + float(special.logit(np.clip(level, 1e-12, 1 - 1e-12))) for level in bounds)
            score = low if excess(low) > 0 else high if excess(high) <= 0 else root(excess, low, high, 1e-10)
            self._levels[amount] = float(special.expit(score - 30))
        return self._levels[amount]


def _total(figures: Sequence[Figure]) -> Figure:
    return Figure(sum(figure.value for figure in figures), sum(figure.error for figure in figures))


@limits_allowed
def simulate(
    parts: Sequence[Aggregate], dependence: Dependence, levels: Sequence[float], amounts: Sequence[float]
) -> tuple[Tally, list[list[Figure]]]:
    """The total under a copula, and for each level each risk's contribution to its ES."""
    tables, factor, dof = [], dependence.factor, dependence.dof
    assert factor is not None
    for index, part in enumerate(parts):
        tell("Tabulating the margins", index / len(parts))
        margin = Margin(part)
        tables.append((margin.scores(dof), margin.amounts))

    def draw(rng: np.random.Generator, years: int) -> Array:
        scores = factor @ rng.standard_normal((len(parts), years))
        if dof is not None:
            scores = np.arcsinh(scores / np.sqrt(rng.chisquare(dof, years) / dof + 1e-300))
        return np.array([np.interp(row, *table) for row, table in zip(scores, tables, strict=True)])

    cost = 8 * len(parts)
    years = dependence.simulations or monte_carlo.usual_years(cost)
    tally = Tally(Comonotonic(parts).moments, levels, amounts, dependence.seed)
    for losses in monte_carlo.batches(draw, years, cost, dependence.seed):
        tally.add(losses.sum(axis=0))
        tell("Simulating the copula", tally.years / years / 2)
    if tally.moments.variance != math.inf:
        tally.moments = Moments(tally.moments.mean, tally.sample_moments.variance)
    # The same years again, now that each VaR is known.
    sums, done = np.zeros((len(levels), 3, len(parts) + 1)), 0
    for losses in monte_carlo.batches(draw, years, cost, dependence.seed) if levels else ():
        totals, rows = losses.sum(axis=0), np.vstack([losses, np.ones(losses.shape[1])])
        for level, (above, squares, tied) in zip(levels, sums, strict=True):
            var = tally.quantile(level).value
            above += rows[:, totals > var].sum(axis=1)
            squares += (rows[:, totals > var] ** 2).sum(axis=1)
            tied += rows[:, totals == var].sum(axis=1)
        tell("Sharing out ES", 0.5 + (done := done + totals.size) / years / 2)
    shares = []
    for level, (above, squares, tied) in zip(levels, sums, strict=True):
        count = years * (1 - level)
        values = (above + tied * (count - above[-1]) / tied[-1])[:-1] / count
        # The bound with no credit for the conditional mean at VaR, which one year cannot estimate.
        errors = Z95 * np.sqrt(squares[:-1]) / count
        figures = (Figure(float(value), float(error)) for value, error in zip(values, errors, strict=True))
        shares.append([f if part.moments.mean < math.inf else INFINITE for f, part in zip(figures, parts, strict=True)])
    return tally, shares
