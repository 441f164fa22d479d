"""The distribution of a loss whose claims are all multiplied by one random factor, such as a year's inflation.

Given the factor's value, the loss has a distribution that another method can compute. A tail, a premium or a moment is
then the mean, over the factor, of that figure given the factor. The factor is a function of a standard normal score, so
`normal_mean` takes the mean by quadrature over the score. VaR is the root of the averaged tail.

There are two cases. If the factor only scales the loss, one distribution serves all its values, and is read at amounts
divided by the scales. Otherwise, as under a deductible, each value needs a distribution of its own, at a scale of 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.core.progress import quietly, report_progress
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import Curve, LossDistribution, density_between_atoms
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import INVERSION, Technique
from engine.model.factors import LEAST_VALUE, Factor
from engine.model.moments import Moments
from engine.numerics import JUST_BEFORE, TIE_RATIO, Array, limits_allowed
from engine.numerics.normal_mean import HIGHEST, STEP, normal_mean
from engine.numerics.quantiles import Located, amount_exceeded, with_error

# Reads some figures of a loss at some scales. Its result has three axes: value or error, figure, and scale.
Reader = Callable[[LossDistribution, Array], Array]

# The readings of one scaled distribution that take a fraction of a second, if they are made as a table.
_MOST_TABLE_READINGS = 2**17
# The same if they are made one by one.
_MOST_SINGLE_READINGS = 3000
# The values of the factor for a whole table or a rough tail, where each needs its own distribution.
_FEW_VALUES = 70
# A tail has too many jumps to pin down if all the values make it less than this many times as accurate as a few did.
_LEAST_GAIN = 12.0
# The values of the factor to which later figures are then held.
_VALUES_IF_JAGGED = 160
# The relative error of a tail while VaR is first being located.
_ROUGH_TOLERANCE = 1e-4
# The chance that the factor's score lies past the highest that is always tried.
_UNTRIED_CHANCE = float(special.ndtr(-HIGHEST))
# The lowest score that can matter at any level.
_LOWEST_SCORE = -8.0
# The factor is never let below `LEAST_VALUE`. A VaR below this share of a large loss may be an artefact of that.
_SUSPECT_SHARE = 1e6 * LEAST_VALUE
# The digits of a plot.
_PLOT_DIGITS = 3
# The most atoms that are kept from each of two sources: the distributions given the factor, and the `flats`.
_MOST_ATOMS = 40
# The least mass of an atom that is drawn.
_LEAST_DRAWN_MASS = 1e-9
# The scores at which atoms are listed, to see which of them stay put. They are on the quadrature's first grid.
_ATOM_SCORES = STEP * np.array([-1, 0, 2, 4])
# A `Curve` trusts its tail only above this many times its noise. Errors are divided by it, to be that limit themselves.
_CURVE_NOISE_MARGIN = 5

# The remaining numbers are margins found by trial.
# The share of the error that the digits allow which the quadrature may take.
_TOLERANCE_SHARE = 0.25
# How many times finer than that the tail's moments are found.
_MOMENT_FINENESS = 30
# The cost of reading the tail's moments at one scale, in single readings.
_MOMENT_COST = 8
# How many times finer than its tail the root is found, for the final VaR.
_ROOT_FINENESS = 8
# The same for the rough VaR.
_ROUGH_ROOT_FINENESS = 10
# The factor on the ceiling at the highest score tried, since the score can be higher still.
_CEILING_MARGIN = 2
# The first guess at a VaR puts both the factor and the year at this share of the level's normal score. Two independent
# scores of equal weight would each have 1 / sqrt(2) of it.
_GUESS_SCORE_SHARE = 0.7
# If that guess is zero, the next is a year that is this many times rarer than the level.
_SECOND_GUESS_RARITY = 8


class Averaged(LossDistribution):
    """A loss that rises with a `factor`, and whose distribution at each value of it is `given`.

    About `max_values` of those are computed for a figure, at most. If there is a `scale`, the loss is instead that
    function of the factor's value times the loss at the value 1. `moments` computes the loss's moments when needed.

    Where each value is costly, the owner may set a `sketch`, which gives a quicker distribution of the same loss for
    drawing. It may also set the `flats`, which are amounts at which the terms hold a claim while the factor moves, such
    as a retention.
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
        max_values: int,
        scale: Callable[[Array], Array] | None = None,
    ) -> None:
        self._factor = factor
        self._given = lru_cache(2 * max_values)(given)
        self._moments = moments
        self._bottom, self._top = bounds
        self._effort = effort
        self._max_values = max_values
        self._scale = scale
        self._tolerance = _TOLERANCE_SHARE * effort.tolerance
        self._values_used = 0
        self._quantiles: dict[float, Figure] = {}
        self._tails: dict[float, Figure] = {}
        self._premiums: dict[tuple[float, float], Figure] = {}

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return self._moments()

    @property
    def technique(self) -> Technique:
        return INVERSION

    def describe(self) -> str:
        median_loss, _ = self._at_score(0.0)
        inner = median_loss.describe()
        if not self._values_used:
            return inner
        return f"Averaged over {self._values_used:,} values of the factor; {inner[0].lower()}{inner[1:]}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._bottom, self._top

    @property
    def ceiling(self) -> float:
        worst, scale = self._at_score(HIGHEST)
        return min(_CEILING_MARGIN * scale * worst.ceiling, self._top)

    def mean_of(self, read: Reader, sizes: Callable[[Array], Array], rows: int = 0) -> tuple[Array, Array]:
        """Return the means of some figures, and their errors. Their digits count against the `sizes` of their values.

        Give the number of `rows` that are read at each scale if many scales are read as quickly as one.
        """
        max_values = self._max_values
        if self._scale:
            max_values = _MOST_TABLE_READINGS // rows if rows else _MOST_SINGLE_READINGS
        return self._mean(read, lambda means: self._tolerance * sizes(means), max_values)

    def tail(self, amount: float) -> Figure:
        if amount * TIE_RATIO < self._bottom or amount * TIE_RATIO >= self._top:
            return Figure(float(amount * TIE_RATIO < self._bottom))
        if amount not in self._tails:
            if self._scale and amount:
                tail = _only_figure(self.mean_of(self._tail_reader(np.array([amount])), _chance_size, 1))
            else:
                tail = self._mean_figure(lambda loss, scale: loss.tail(amount / scale), _chance_size)
            misses_digits = tail.error > self._tolerance / _TOLERANCE_SHARE * tail.value + _UNTRIED_CHANCE
            could_take_fewer = not self._scale and self._max_values > _VALUES_IF_JAGGED
            if misses_digits and could_take_fewer and _LEAST_GAIN * tail.error > self._rough_tail(amount).error:
                # So a later figure can depend on whether this one came first. It states its own error either way.
                self._max_values = _VALUES_IF_JAGGED
            self._tails[amount] = (tail + Figure(0.0, _UNTRIED_CHANCE)).as_probability
        return self._tails[amount]

    def mass(self, amount: float) -> Figure:
        if self._scale:
            return Figure(0.0) if amount else self._given(1.0).mass(0.0)
        if not amount:
            read_zero = _one_by_one(lambda loss, _: loss.mass(0.0))
            zero = self._mean(read_zero, lambda means: self._tolerance * means, self._max_values, falling=True)
            return _only_figure(zero).as_probability
        # A loss may stay at an amount for only a narrow range of the factor, between two of the values that are
        # tried. The chances of reaching and of passing that amount only rise with the factor, so nothing hides there.
        read_reaching = _one_by_one(lambda loss, _: loss.tail(amount) + loss.mass(amount))
        read_passing = _one_by_one(lambda loss, _: loss.tail(amount))

        def read(loss: LossDistribution, scales: Array) -> Array:
            return np.concatenate([read_reaching(loss, scales), read_passing(loss, scales)], axis=1)

        (reaching, passing), errors = self.mean_of(read, _chance_size)
        return Figure(float(reaching - passing), float(errors.sum())).as_probability

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount)

    def stop_loss(self, amount: float) -> Figure:
        return self._premium_beside(amount, 0.0)

    def layer_mean(self, low: float, high: float) -> Figure:
        if high >= self._top:
            return self.stop_loss(low)
        return self._mean_figure(lambda loss, scale: loss.layer_mean(low / scale, high / scale).times(scale), np.abs)

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        def read(loss: LossDistribution, scales: Array) -> Array:
            by_scale = [loss.tail_moments(low / scale, high / scale) for scale in scales.tolist()]
            return np.array([[(figure.value, figure.error) for figure in row] for row in by_scale]).T

        max_values = _MOST_SINGLE_READINGS // _MOMENT_COST if self._scale else self._max_values
        values, errors = self._mean(read, lambda means: self._tolerance / _MOMENT_FINENESS * np.abs(means), max_values)
        return [Figure(*pair) for pair in zip(values.tolist(), errors.tolist(), strict=True)]

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            rough = self._root(self._rough_tail, 1 - level, _ROUGH_TOLERANCE / _ROUGH_ROOT_FINENESS)
            z, error_guess = self._root(self.tail, 1 - level, self._tolerance / _ROOT_FINENESS, rough)
            var = with_error(self.tail, z, 1 - level, error_guess)
            self._quantiles[level] = var + Figure(0.0, z if self._may_be_artefact(z) else 0.0)
        return self._quantiles[level]

    @limits_allowed
    def landmark(self, level: float) -> float:
        if self.sketch:
            return self.sketch().landmark(level)

        def tail(amount: float) -> Figure:
            return _only_figure(self._drawing.tails(np.array([amount])))

        return self._root(tail, 1 - level, 10.0**-_PLOT_DIGITS).amount

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        if self.sketch:
            return self.sketch().atoms(low, high)
        fixed = self._fixed_atoms(high)
        amounts = np.append([0.0] if low <= 0 else [], fixed[fixed >= low])
        if not amounts.size:
            return amounts, amounts
        # Each mass is the fall in the tail from just before its amount.
        tails, _ = self._drawing.tails(np.column_stack([amounts / JUST_BEFORE, amounts]).ravel())
        masses = np.where(amounts > 0, tails[::2], 1.0) - tails[1::2]
        return amounts[masses > _LEAST_DRAWN_MASS], masses[masses > _LEAST_DRAWN_MASS]

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        if self.sketch:
            return self.sketch().curve(x)
        tail, errors = self._drawing.tails(x)
        return Curve(
            x, tail, density_between_atoms(x, tail, *self.atoms(0.0, float(x[-1]))), errors / _CURVE_NOISE_MARGIN
        )

    def survey(self, digits: int) -> TailSurvey:
        reader_at = _tail_readers(digits)
        tolerance = _TOLERANCE_SHARE * 10.0 ** -min(digits, self._effort.digits)

        def allowed(means: Array) -> Array:
            return tolerance * np.maximum(_chance_size(means), 1e-8)

        def tails(x: Array) -> tuple[Array, Array]:
            if self._scale:
                max_values = max(_MOST_TABLE_READINGS // x.size, _FEW_VALUES)
            else:
                max_values = min(_FEW_VALUES, self._max_values)
            values, errors = self._mean(reader_at(x), allowed, max_values)
            return np.clip(values, 0, 1), errors + _UNTRIED_CHANCE * (x * TIE_RATIO < self._top)

        return TailSurvey(tails, self._fixed_atoms, lambda chance: self.landmark(1 - chance))

    @cached_property
    def _drawing(self) -> TailSurvey:
        return self.survey(min(_PLOT_DIGITS, self._effort.digits))

    @cached_property
    def _tail_reader(self) -> Callable[[Array], Reader]:
        """What gives the reader of a scaled loss's tail at some amounts, with a digit to spare but in a first look."""
        return _tail_readers(self._effort.digits + (0 if self._effort.is_first_look else 1))

    def _at_score(self, score: float) -> tuple[LossDistribution, float]:
        """Return the loss, and its scale, where the factor has this normal score."""
        value = self._factor.at(score)
        return (self._given(1.0), float(self._scale(value))) if self._scale else (self._given(float(value)), 1.0)

    def _mean(
        self, read: Reader, allowed: Callable[[Array], Array], max_values: int, falling: bool = False
    ) -> tuple[Array, Array]:
        """Return the means of some figures, and their errors. `allowed` gives, from the means, errors that will do.

        The figures must rise with the factor, unless they are said to be `falling`.
        """
        values_used = 0

        def figures_at(scores: Array) -> Array:
            nonlocal values_used
            values_used += scores.size
            if self._scale:
                return read(self._given(1.0), self._scale(self._factor.at(scores)))
            readings = []
            for value in self._factor.at(scores).tolist():
                report_progress(f"Averaging over {self._factor.name}")
                with quietly():
                    readings.append(read(self._given(value), np.ones(1)))
            return np.concatenate(readings, axis=-1)

        means = normal_mean((lambda scores: figures_at(-scores)) if falling else figures_at, allowed, max_values)
        if max_values > _FEW_VALUES or max_values == self._max_values:  # rough work is left out of the description
            self._values_used = max(self._values_used, values_used)
        return means

    def _mean_figure(
        self, figure: Callable[[LossDistribution, float], Figure], size: Callable[[Array], Array]
    ) -> Figure:
        """Return the mean of one figure of a loss at a scale."""
        return _only_figure(self.mean_of(_one_by_one(figure), size))

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        """Return the stop-loss premium, when only the digits of its sum with `beside` are wanted."""
        if self.moments.mean == math.inf:
            return INFINITE
        if amount >= self._top:
            return Figure(0.0)
        if amount <= self._bottom:
            return self.mean - Figure(amount)

        def premium(loss: LossDistribution, scale: float) -> Figure:
            return loss._premium_beside(amount / scale, beside / scale).times(scale)

        if (amount, beside) not in self._premiums:
            self._premiums[amount, beside] = self._mean_figure(premium, lambda value: np.abs(value) + beside).positive
        return self._premiums[amount, beside]

    def _fixed_atoms(self, reach: float) -> Array:
        """Return the amounts of the heaviest atoms above zero that do not move with the factor, as at a limit."""
        if self._scale:
            return np.empty(0)
        lists = [self._at_score(score)[0].atoms(0.0, reach) for score in _ATOM_SCORES]
        every_amount, every_mass = map(np.concatenate, zip(*lists, strict=True))
        amounts, indices, counts = np.unique(every_amount, return_inverse=True, return_counts=True)
        weights = np.bincount(indices, every_mass) * (counts > 1) * (amounts > 0)
        heaviest = amounts[np.argsort(-weights)[: min(np.count_nonzero(weights), _MOST_ATOMS)]]
        # Those four values of the factor can all miss a flat that is narrow or remote.
        return np.union1d(heaviest, [flat for flat in self.flats if 0 < flat <= reach * TIE_RATIO][:_MOST_ATOMS])

    def _may_be_artefact(self, var: float) -> bool:
        """Return whether a VaR is so small that it may be set by the least value that the factor is allowed."""
        if self._factor.at(_LOWEST_SCORE) > LEAST_VALUE or not var > 0:
            return False
        worst, scale = self._at_score(HIGHEST)
        return var < _SUSPECT_SHARE * scale * worst.landmark(0.999)

    def _rough_tail(self, amount: float) -> Figure:
        """Return the tail from a few values of the factor, each with no more digits than are at hand."""
        if not self._bottom <= amount * TIE_RATIO < self._top:
            return self.tail(amount)
        if self._scale:
            read = self._tail_reader(np.array([amount]))
        else:
            read = _one_by_one(lambda loss, _: loss.tail_so_far(amount))
        max_values = min(_FEW_VALUES, self._max_values)
        return _only_figure(self._mean(read, lambda means: _ROUGH_TOLERANCE * _chance_size(means), max_values))

    def _root(
        self, tail: Callable[[float], Figure], chance: float, tolerance: float, near: Located | None = None
    ) -> Located:
        """Return the amount at which this tail is down to a chance. It may be known to lie `near` a rough result."""
        # The first guess is a fairly bad year at a fairly high factor or, if that is zero, a worse year at the highest.
        score = -_GUESS_SCORE_SHARE * float(special.ndtri(chance))
        loss, scale = self._at_score(STEP * round(score / STEP))
        guess = scale * loss.landmark(float(special.ndtr(score)))
        if not guess:
            loss, scale = self._at_score(HIGHEST)
            guess = scale * loss.landmark(1 - chance / _SECOND_GUESS_RARITY)
        if not guess or tail(self._bottom).value <= chance:
            return Located(self._bottom, 1e-9 * (guess or 1.0))
        leap = 1.1
        if near and near.amount > self._bottom:
            guess = near.amount
            leap = 1 + min(near.error_guess / (guess - self._bottom), 0.1)
        return amount_exceeded(tail, chance, guess, self.bounds, tolerance, leap, self._fixed_atoms)


def _only_figure(values_and_errors: tuple[Array, Array]) -> Figure:
    """Return the figure in an array of one value and an array of one error."""
    (value,), (error,) = values_and_errors
    return Figure(float(value), float(error))


def _one_by_one(figure: Callable[[LossDistribution, float], Figure]) -> Reader:
    """Return the reader that computes one figure of a loss at each scale in turn."""

    def read(loss: LossDistribution, scales: Array) -> Array:
        figures = [figure(loss, scale) for scale in scales.tolist()]
        return np.array([[[x.value for x in figures]], [[x.error for x in figures]]])

    return read


def _chance_size(chances: Array) -> Array:
    """Return the sizes against which the digits of chances count, so that their complements get them too."""
    return np.minimum(np.abs(chances), np.abs(1 - chances))


def _tail_readers(digits: int) -> Callable[[Array], Reader]:
    """Return a function that gives the reader of the tail at some amounts. The readers share a survey of each loss."""
    survey_of = cache(lambda loss: loss.survey(digits))

    def reader_at(x: Array) -> Reader:
        def read(loss: LossDistribution, scales: Array) -> Array:
            points, indices = np.unique(np.minimum(x[:, None] / scales, 1e280), return_inverse=True)
            return np.array(survey_of(loss).tails(points))[:, indices.reshape(x.size, -1)]

        return read

    return reader_at
