"""A loss under a factor on amounts: each figure is the mean, over the factor, of that figure given the factor."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.core.progress import quietly, tell
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import Curve, LossDistribution, density_between_atoms
from engine.distributions.survey import TailSurvey
from engine.model.factors import LEAST_VALUE, Factor
from engine.model.moments import Moments
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.normal_mean import HIGHEST, STEP, normal_mean
from engine.numerics.quantiles import Located, amount_exceeded, with_error

# From a loss and some scales of it: the values of some figures and their errors, by figure and by scale.
Read = Callable[[LossDistribution, Array], Array]

_SCALED_VALUES, _SCALED_CALLS = 2**17, 3000  # of one distribution, in a table and one by one: a fraction of a second
# If all its values make a tail less than so many times as good as a few did, it has too many jumps to pin. Later
# figures then take fewer.
_HOPELESS, _JAGGED_VALUES = 12.0, 160
_ROUGH = 1e-4  # of a chance, while VaR is being located
_SURVEYED = 70  # values of the factor for a whole table, where each needs its own distribution
_NEVER = float(special.ndtr(-HIGHEST))
_LOW = -8.0  # the lowest score that a level can feel
_NEAR_LEAST = 1e6 * LEAST_VALUE  # of a large loss: a VaR below this may be an artefact of the factor's floor
_PLOT_DIGITS, _MOST_ATOMS = 3, 40


class Averaged(LossDistribution):
    """`given` is the loss in a year in which the factor has some value, with which it rises. At `most` so many of those
    are computed for a figure.

    If there is a `scale`, the loss is instead that function of the factor's value times the loss at the value 1.
    Where each value is dear, its owner may set a `sketch` that gives the same loss for drawing. Its owner may also set
    the `flats`, which are the amounts at which the terms hold a claim while the factor moves, such as a retention.
    """

    sketch: Callable[[], LossDistribution] | None = None
    flats: Sequence[float] = ()

    def __init__(
        self,
        factor: Factor,
        given: Callable[[float], LossDistribution],
        moments: Callable[[], Moments],
        bounds: tuple[float, float],
        effort: Effort,
        most: int,
        scale: Callable[[Array], Array] | None = None,
    ) -> None:
        self._factor, self._moments, self._bounds, self._effort = factor, moments, bounds, effort
        self._given, self._scale, self._most = lru_cache(2 * most)(given), scale, most
        self._tolerance, self._used = 0.25 * effort.tolerance, 0
        self._quantiles: dict[float, Figure] = {}
        self._tails: dict[float, Figure] = {}
        self._premiums: dict[tuple[float, float], Figure] = {}

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return self._moments()

    def describe(self) -> str:
        inner = self._at(0.0)[0].describe()
        return (
            f"Averaged over {self._used:,} values of the factor; {inner[0].lower()}{inner[1:]}" if self._used else inner
        )

    @property
    def bounds(self) -> tuple[float, float]:
        return self._bounds

    @property
    def ceiling(self) -> float:
        worst, scale = self._at(HIGHEST)
        return min(2 * scale * worst.ceiling, self._bounds[1])

    def mean_of(self, read: Read, sizes: Callable[[Array], Array], rows: int = 0) -> tuple[Array, Array]:
        """The means of some figures and their errors. Their digits count against the `sizes` of their values.

        Give the number of `rows` if they are read at many scales as quickly as at one.
        """
        most = (_SCALED_VALUES // rows if rows else _SCALED_CALLS) if self._scale else self._most
        return self._mean(read, lambda means: self._tolerance * sizes(means), most)

    def tail(self, amount: float) -> Figure:
        if amount * TIE < self._bounds[0] or amount * TIE >= self._bounds[1]:
            return Figure(float(amount * TIE < self._bounds[0]))
        if amount not in self._tails:
            if self._scale and amount:
                (value,), (error,) = self.mean_of(self._own_survey(np.array([amount])), _chance_size, 1)
                found = Figure(float(value), float(error))
            else:
                found = self._figure(lambda loss, scale: loss.tail(amount / scale), _chance_size)
            missed = found.error > 4 * self._tolerance * found.value + _NEVER and not self._scale
            if missed and self._most > _JAGGED_VALUES and _HOPELESS * found.error > self._rough_tail(amount).error:
                self._most = min(self._most, _JAGGED_VALUES)
            self._tails[amount] = (found + Figure(0.0, _NEVER)).as_probability
        return self._tails[amount]

    def mass(self, amount: float) -> Figure:
        if self._scale:
            return Figure(0.0) if amount else self._given(1.0).mass(0.0)
        if not amount:
            read_zero = _each(lambda loss, _: loss.mass(0.0))
            (value,), (error,) = self._mean(read_zero, lambda means: self._tolerance * means, self._most, falling=True)
            return Figure(float(value), float(error)).as_probability
        # A loss may stay at an amount for only a narrow range of the factor, between two of the values that are
        # tried. The chances of reaching and of passing that amount only rise with the factor, so nothing hides there.
        readers = _each(lambda loss, _: loss.tail(amount) + loss.mass(amount)), _each(lambda loss, _: loss.tail(amount))

        def read(loss: LossDistribution, scales: Array) -> Array:
            return np.concatenate([reader(loss, scales) for reader in readers], axis=1)

        (reaching, passing), errors = self.mean_of(read, _chance_size)
        return Figure(float(reaching - passing), float(errors.sum())).as_probability

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def stop_loss(self, amount: float) -> Figure:
        return self._premium_beside(amount, 0.0)

    def layer_mean(self, low: float, high: float) -> Figure:
        if high >= self._bounds[1]:
            return self.stop_loss(low)
        return self._figure(lambda loss, scale: loss.layer_mean(low / scale, high / scale).times(scale), np.abs)

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        def read(loss: LossDistribution, scales: Array) -> Array:
            each = [loss.tail_moments(low / scale, high / scale) for scale in scales.tolist()]
            return np.array([[(x.value, x.error) for x in row] for row in each]).T

        most = _SCALED_CALLS // 8 if self._scale else self._most
        values, errors = self._mean(read, lambda means: self._tolerance / 30 * np.abs(means), most)
        return [Figure(*pair) for pair in zip(values.tolist(), errors.tolist(), strict=True)]

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            near = self._root(self._rough_tail, 1 - level, _ROUGH / 10)
            z, guess = self._root(self.tail, 1 - level, self._tolerance / 8, near)
            found = with_error(self.tail, z, 1 - level, guess)
            floored = self._factor.at(_LOW) <= LEAST_VALUE and 0 < z < _NEAR_LEAST * self._at(HIGHEST)[1] * self._at(
                HIGHEST
            )[0].landmark(0.999)
            self._quantiles[level] = found + Figure(0.0, z if floored else 0.0)
        return self._quantiles[level]

    @limits_allowed
    def landmark(self, level: float) -> float:
        if self.sketch:
            return self.sketch().landmark(level)

        def tail(amount: float) -> Figure:
            return Figure(*(float(part[0]) for part in self._drawing.tails(np.array([amount]))))

        return self._root(tail, 1 - level, 10.0**-_PLOT_DIGITS)[0]

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        if self.sketch:
            return self.sketch().atoms(low, high)
        amounts = np.append(np.zeros(int(low <= 0)), (fixed := self._fixed(high))[fixed >= low])
        found = (
            self._drawing.tails(np.column_stack([amounts / TIE**4, amounts]).ravel())[0] if amounts.size else amounts
        )
        masses = np.where(amounts > 0, found[::2], 1.0) - found[1::2]
        return amounts[masses > 1e-9], masses[masses > 1e-9]

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        if self.sketch:
            return self.sketch().curve(x)
        (tail, noise), (amounts, masses) = self._drawing.tails(x), self.atoms(0.0, float(x[-1]))
        return Curve(x, tail, density_between_atoms(x, tail, amounts, masses), noise / 5)

    def survey(self, digits: int) -> TailSurvey:
        reading, tolerance = _surveying(digits), 0.25 * 10.0 ** -min(digits, self._effort.digits)

        def tails(x: Array) -> tuple[Array, Array]:
            most = max(_SCALED_VALUES // x.size, _SURVEYED) if self._scale else min(_SURVEYED, self._most)
            values, errors = self._mean(
                reading(x), lambda means: tolerance * np.maximum(_chance_size(means), 1e-8), most
            )
            return np.clip(values, 0, 1), errors + _NEVER * (x * TIE < self._bounds[1])

        return TailSurvey(tails, self._fixed, lambda chance: self.landmark(1 - chance))

    @cached_property
    def _drawing(self) -> TailSurvey:
        return self.survey(min(_PLOT_DIGITS, self._effort.digits))

    @cached_property
    def _own_survey(self) -> Callable[[Array], Read]:
        return _surveying(self._effort.digits + (0 if self._effort.is_first_look else 1))

    def _at(self, score: float) -> tuple[LossDistribution, float]:
        """The loss, and its scale, where the factor has this normal score."""
        value = self._factor.at(score)
        return (self._given(1.0), float(self._scale(value))) if self._scale else (self._given(float(value)), 1.0)

    def _mean(
        self, read: Read, allowed: Callable[[Array], Array], most: int, falling: bool = False
    ) -> tuple[Array, Array]:
        """Return the means of some figures and their errors. They rise with the factor, unless they are `falling`."""
        used = 0

        def values(scores: Array) -> Array:
            nonlocal used
            used += scores.size
            if self._scale:
                return read(self._given(1.0), self._scale(self._factor.at(scores)))
            found = []
            for value in self._factor.at(scores).tolist():
                tell(f"Averaging over {self._factor.name}")
                with quietly():
                    found.append(read(self._given(value), np.ones(1)))
            return np.concatenate(found, axis=-1)

        found = normal_mean((lambda scores: values(-scores)) if falling else values, allowed, most)
        self._used = max(self._used, used * (most > _SURVEYED or most == self._most))
        return found

    def _figure(self, figure: Callable[[LossDistribution, float], Figure], size: Callable[[Array], Array]) -> Figure:
        (value,), (error,) = self.mean_of(_each(figure), size)
        return Figure(float(value), float(error))

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        if self.moments.mean == math.inf or amount >= self._bounds[1]:
            return INFINITE if self.moments.mean == math.inf else Figure(0.0)
        if amount <= self._bounds[0]:
            return self.mean - Figure(amount)

        def premium(loss: LossDistribution, scale: float) -> Figure:
            return loss._premium_beside(amount / scale, beside / scale).times(scale)

        if (amount, beside) not in self._premiums:
            self._premiums[amount, beside] = self._figure(premium, lambda value: np.abs(value) + beside).positive
        return self._premiums[amount, beside]

    def _fixed(self, reach: float) -> Array:
        """The heaviest atoms above zero that stay where they are as the factor moves, as limits make them."""
        if self._scale:
            return np.empty(0)
        lists = [self._at(score)[0].atoms(0.0, reach) for score in STEP * np.array([-1, 0, 2, 4])]
        amounts, back, counts = np.unique(
            np.concatenate([x for x, _ in lists]), return_inverse=True, return_counts=True
        )
        weights = np.bincount(back, np.concatenate([masses for _, masses in lists])) * (counts > 1) * (amounts > 0)
        heaviest = amounts[np.argsort(-weights)[: min(np.count_nonzero(weights), _MOST_ATOMS)]]
        # Those four values of the factor can all miss a flat that is narrow or remote.
        return np.union1d(heaviest, [flat for flat in self.flats if 0 < flat <= reach * TIE][:_MOST_ATOMS])

    def _rough_tail(self, amount: float) -> Figure:
        """From a few values of the factor, each with no more digits than are at hand."""
        if not self._bounds[0] <= amount * TIE < self._bounds[1]:
            return self.tail(amount)
        read = self._own_survey(np.array([amount])) if self._scale else _each(lambda loss, _: loss.tail_so_far(amount))
        (value,), (error,) = self._mean(read, lambda means: _ROUGH * _chance_size(means), min(_SURVEYED, self._most))
        return Figure(float(value), float(error))

    def _root(
        self, tail: Callable[[float], Figure], chance: float, tolerance: float, near: Located | None = None
    ) -> Located:
        """The amount that is exceeded with this chance, and a guess at its error. It may be known to be `near` such."""
        bottom, score = self._bounds[0], -0.7 * float(special.ndtri(chance))
        usual, scale = self._at(STEP * round(score / STEP))
        z = scale * usual.landmark(float(special.ndtr(score))) or self._at(HIGHEST)[1] * self._at(HIGHEST)[0].landmark(
            1 - chance / 8
        )
        if not z or tail(bottom).value <= chance:
            return Located(bottom, 1e-9 * (z or 1.0))
        leap = 1.1
        if near and near.amount > bottom:
            z = near.amount
            leap = 1 + min(near.error_guess / (z - bottom), 0.1)
        return amount_exceeded(tail, chance, z, self._bounds, tolerance, leap, self._fixed)


def _each(figure: Callable[[LossDistribution, float], Figure]) -> Read:
    def read(loss: LossDistribution, scales: Array) -> Array:
        found = [figure(loss, scale) for scale in scales.tolist()]
        return np.array([[[x.value for x in found]], [[x.error for x in found]]])

    return read


def _chance_size(chances: Array) -> Array:
    return np.minimum(np.abs(chances), np.abs(1 - chances))


def _surveying(digits: int) -> Callable[[Array], Read]:
    """What reads the tail at some amounts, and keeps one survey of each loss."""
    survey_of = cache(lambda loss: loss.survey(digits))

    def reading(x: Array) -> Read:
        def read(loss: LossDistribution, scales: Array) -> Array:
            points, back = np.unique(np.minimum(x[:, None] / scales, 1e280), return_inverse=True)
            return np.array(survey_of(loss).tails(points))[:, back.reshape(x.size, -1)]

        return read

    return reading
