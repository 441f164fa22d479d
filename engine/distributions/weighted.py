"""The distribution of a loss that is each of a few alternatives with some chance, such as three views of a parameter.

Every tail, mass and premium is the weighted sum of the alternatives' own. VaR is the root of the weighted tail, and
lies between the least and the greatest of the alternatives' VaRs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import Technique
from engine.model.moments import mix
from engine.numerics import Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.quantiles import Located, amount_exceeded, with_error

# How many times finer than the digits asked for a root is found, and the digits of one that only places a plot.
_ROOT_FINENESS = 30
_LANDMARK_DIGITS = 3
# The first factor by which a guess at a root is changed.
_FIRST_LEAP = 1.05


class Weighted(LossDistribution):
    """The loss that has each of some distributions, its `parts`, with the chance of its weight."""

    def __init__(self, parts: Sequence[tuple[float, LossDistribution]], effort: Effort) -> None:
        self._parts = parts
        self._effort = effort
        self._quantiles: dict[float, Figure] = {}
        self.moments = mix([(weight, part.moments) for weight, part in parts])
        self.stops_at_two_digits = any(part.stops_at_two_digits for _, part in parts)

    @property
    def _likeliest(self) -> LossDistribution:
        _, likeliest = max(self._parts, key=lambda part: part[0])
        return likeliest

    @property
    def technique(self) -> Technique:
        return self._likeliest.technique

    def describe(self) -> str:
        inner = self._likeliest.describe()
        return f"Weighted over {len(self._parts)} alternatives; {inner[0].lower()}{inner[1:]}"

    @property
    def bounds(self) -> tuple[float, float]:
        return min(part.bounds[0] for _, part in self._parts), max(part.bounds[1] for _, part in self._parts)

    @property
    def ceiling(self) -> float:
        return max(part.ceiling for _, part in self._parts)

    def tail(self, amount: float) -> Figure:
        return self._sum(lambda part: part.tail(amount)).as_probability

    def tail_so_far(self, amount: float) -> Figure:
        return self._sum(lambda part: part.tail_so_far(amount)).as_probability

    def mass(self, amount: float) -> Figure:
        return self._sum(lambda part: part.mass(amount)).as_probability

    def limited(self, amount: float) -> Figure:
        return self._sum(lambda part: part.limited(amount))

    def layer_mean(self, low: float, high: float) -> Figure:
        return self._sum(lambda part: part.layer_mean(low, high))

    def stop_loss(self, amount: float) -> Figure:
        return self._sum(lambda part: part.stop_loss(amount))

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        return self._sum(lambda part: part._premium_beside(amount, beside))

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            rough = self._root(self.tail_so_far, 1 - level, _LANDMARK_DIGITS)
            found = self._root(self.tail, 1 - level, self._effort.digits, rough.amount)
            self._quantiles[level] = with_error(self.tail, found.amount, 1 - level, found.error_guess)
        return self._quantiles[level]

    def landmark(self, level: float) -> float:
        return self._root(self.tail_so_far, 1 - level, _LANDMARK_DIGITS).amount

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        atoms = Atoms.mixture([(weight, Atoms(*part.atoms(low, high))) for weight, part in self._parts])
        return atoms.amounts, atoms.masses

    def curve(self, x: Array) -> Curve:
        curves = [(weight, part.curve(x)) for weight, part in self._parts]
        reached = slice(min(curve.x.size for _, curve in curves))
        columns = (
            weight * np.array([curve.tail, curve.density, curve.noise + 0 * curve.x])[:, reached]
            for weight, curve in curves
        )
        tail, density, noise = sum(columns, np.zeros((3, 1)))
        return Curve(x[reached], tail, density, noise)

    def survey(self, digits: int) -> TailSurvey:
        surveys = [(weight, part.survey(digits)) for weight, part in self._parts]

        def tails(x: Array) -> tuple[Array, Array]:
            values, errors = sum((weight * np.array(each.tails(x)) for weight, each in surveys), np.zeros((2, x.size)))
            return values, errors

        def jumps(reach: float) -> Array:
            return np.unique(np.concatenate([each.jumps(reach) for _, each in surveys]))

        def root(chance: float) -> float:
            def tail(amount: float) -> Figure:
                return Figure(float(tails(np.array([amount]))[0][0]))

            guess = max(each.root(chance / weight) for weight, each in surveys if weight >= min(2 * chance, most))
            return self._root(tail, chance, _LANDMARK_DIGITS, guess).amount

        most = max(weight for weight, _ in surveys)
        return TailSurvey(tails, jumps, root)

    def _sum(self, figure: Callable[[LossDistribution], Figure]) -> Figure:
        return sum((figure(part).times(weight) for weight, part in self._parts), Figure(0.0))

    @limits_allowed
    def _root(self, tail: Callable[[float], Figure], chance: float, digits: int, guess: float = 0.0) -> Located:
        """Return the amount at which this tail is down to a chance, to about so many digits."""
        bottom, top = self.bounds
        guess = guess or max(part.landmark(1 - chance) for _, part in self._parts)
        if guess <= bottom or tail(bottom).value <= chance:
            return Located(bottom, 1e-9 * (guess or 1.0))

        def jumps(reach: float) -> Array:
            return self.atoms(0.0, reach if reach < math.inf else top)[0]

        return amount_exceeded(tail, chance, guess, self.bounds, 10.0**-digits / _ROOT_FINENESS, _FIRST_LEAP, jumps)
