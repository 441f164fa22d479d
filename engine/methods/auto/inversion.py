"""The figures of a sum, each sharpened until it has the digits asked for or no more work would help."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import FIRST_LOOK, USUAL_EFFORT, Effort
from engine.distributions.loss_distribution import Curve, LossDistribution, density_between_atoms
from engine.distributions.survey import TailSurvey
from engine.errors import ModelError
from engine.methods.auto.local_series import LocalSeries
from engine.methods.auto.octaves import Octaves
from engine.methods.auto.sharpener import MAX_TERMS, Patch, Sharpener, Vanishing
from engine.methods.auto.steps import Steps
from engine.model.invertible import InvertibleLoss
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.decimals import as_typed
from engine.numerics.quantiles import with_error
from engine.numerics.series import FIRST_TERMS, LARGEST, SMALLEST, Evaluation

_QUICK_TERMS, _QUICK_SURVEY_TERMS = 2**10, 2**9
_NEXT_TO_NOTHING = 1e-200  # the search for a quantile leaps, so one that vanishes is known only to be under this
_MOST_JUMPS = 1300  # that a survey is told of
_FINE_SURVEY, _MOST_STEPS = 6, 2**15  # with more digits, it is told of so many if there is nothing between them
_PLOT_DIGITS, _PLOT_TERMS = 4, 2**13
_FAINTEST, _PLAIN_TO_SEE = 1e-12, 1e-3  # an atom is drawn from the first if all are known, else from the second
# Moments are differences of areas, which need this much more accuracy. For a discrete sum each digit is dearer.
_CANCELLING, _DISCRETE_CANCELLING = 0.003, 0.1


class Inversion(LossDistribution):
    """The distribution of a model. Nothing is computed until a figure is asked for, with `most` terms."""

    def __init__(self, model: InvertibleLoss, effort: Effort = USUAL_EFFORT, most: int = MAX_TERMS) -> None:
        self.model, self.moments, self.effort = model, model.moments, effort
        digits, quick = effort.digits, effort.is_first_look
        self.sharpener = Sharpener(model, digits, _QUICK_TERMS if quick else most)
        # A sharpener of its own, so that what has been drawn never changes a figure.
        drawn = max((_QUICK_TERMS if quick else _PLOT_TERMS) // model.cost, FIRST_TERMS)
        self._drawing = Sharpener(model, digits if quick else _PLOT_DIGITS, drawn)
        self._octaves = Octaves(model) if model.is_sum_of_compounds and model.has_density else None
        self._quantiles: dict[float, Figure] = {}
        self._done: dict[str, int] = {}

    def describe(self) -> str:
        return "; ".join(text.format(f"{size:,}") for text, size in self._done.items()) or "Exact, with no transform"

    @property
    def bounds(self) -> tuple[float, float]:
        return max(self.model.bottom, self.model.floor[0]), self.model.top

    @property
    def ceiling(self) -> float:
        return self.model.ceiling

    @property
    def is_continuous(self) -> bool:
        return not (self.model.has_atoms or self.mass(0.0).value)

    @limits_allowed
    def tail_so_far(self, amount: float) -> Figure:
        if not self.model.spans(amount) or amount < max(self.model.floor[0], SMALLEST):
            return self.tail(amount)
        return _figure(self.sharpener.at(min(amount, LARGEST)).tail(amount))

    @limits_allowed
    def tail(self, amount: float) -> Figure:
        model = self.model
        if not model.spans(amount):
            return Figure(float(not model.passed(amount)))
        if amount < SMALLEST:
            return Figure(
                model.chance_of_loss, (model.rounding + model.table_doubt) * model.chance_of_loss + model.zero_doubt
            )
        if amount < model.floor[0]:
            return Figure(1.0, 1e-20)
        found = self._sharpened(amount, lambda patch, z: patch.tail(z), lambda value: min(abs(value), abs(1 - value)))
        return found.as_probability

    def cdf(self, amount: float) -> Figure:
        return self.mass(0.0) if 0 <= amount < SMALLEST else super().cdf(amount)

    def limited(self, amount: float) -> Figure:
        return self._limited(amount, lambda value: min(value, abs(self.moments.mean - value)))

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf:
            return self.stop_loss(low)
        lower = self.limited(low)
        return (self._limited(high, lambda value: abs(value - lower.value)) - lower).positive

    def stop_loss(self, amount: float) -> Figure:
        return Figure(0.0) if amount >= self.model.top else super().stop_loss(amount)

    @limits_allowed
    def tail_moments(self, low: float, high: float) -> list[Figure]:
        width, values, errors = high - low, np.zeros(4), np.zeros(4)
        origins, share = [], _DISCRETE_CANCELLING if self.model.discrete else _CANCELLING
        for sign, z in ((1, high), (-1, low)):
            for j in range(4):
                origin, area = self._area(z, j, lambda value: share * value)
                for k in range(j, 4):  # x - low is (z - low) - z (1 - x / z), so its powers are sums of the areas
                    factor = math.comb(k, j) * np.float64((z - low) / width) ** (k - j) * np.float64(-z / width) ** j
                    values[k] += sign * factor * area.value / width
                    errors[k] += abs(factor) * area.error / width
            origins.append(np.float64((origin - low) / width))
        values += [(origins[0] ** k - origins[1] ** k) / k for k in range(1, 5)]  # between them the tail is 1
        return [Figure(float(value), float(error)) for value, error in zip(values, errors, strict=True)]

    @limits_allowed
    def mass(self, amount: float) -> Figure:
        model = self.model
        if not model.bottom <= amount * TIE or amount > model.top * TIE:
            return Figure(0.0)
        if amount == 0:
            zero = math.exp(model.log_zero)
            return Figure(zero, 1e-13 * zero * (1 + abs(max(model.log_zero, -800.0))) * (zero < 1) + model.zero_doubt)
        if not model.has_atoms or amount < max(model.floor[0], SMALLEST):
            return Figure(0.0, 1e-19 * (model.largest_atom > 0))
        return self._sharpened(amount, lambda patch, z: patch.mass(z), lambda _: 1.0).as_probability

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            try:
                self._quantiles[level] = self._quantile(level)
            except Vanishing:
                self._quantiles[level] = Figure(
                    0.0, _NEXT_TO_NOTHING, scale=self.model.rough_quantile(self.model.chance_of_loss / 1e6)
                )
        return self._quantiles[level]

    @limits_allowed
    def landmark(self, level: float) -> float:
        return self._drawing.rough_root(1 - level)

    @limits_allowed
    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        listed, zero = self._drawing.atoms_up_to(high), super().atoms(low, high)
        shown = listed.between(max(low, SMALLEST), high)
        shown = shown.where(shown.masses > (_FAINTEST if listed.lost < _PLAIN_TO_SEE else _PLAIN_TO_SEE))
        return np.append(zero[0], shown.amounts), np.append(zero[1], shown.masses)

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        tail, noise, density = self._drawing.table(x, with_density=True)
        if self.model.discrete and x.size > 2 and self._drawing.atoms_up_to(float(x[-1])).lost >= _PLAIN_TO_SEE:
            amounts, masses = self.atoms(0.0, float(x[-1]))  # the others are too many, and are shown as a density
            density = density_between_atoms(x, tail, amounts, masses)
        elif self.model.discrete:  # a series that drew part of the tail has one, but every atom is shown
            density = np.zeros(x.size)
        return Curve(x, tail, np.maximum(density, 0), noise)

    def survey(self, digits: int) -> TailSurvey:
        sharpener = Sharpener(self.model, digits, _QUICK_SURVEY_TERMS if digits <= FIRST_LOOK.digits else _PLOT_TERMS)

        def tails(x: Array) -> tuple[Array, Array]:
            found, left = np.zeros((2, x.size)), np.ones(x.size, dtype=bool)
            if self._octaves and (inside := (x > SMALLEST) & (x < min(self.model.top, LARGEST))).any():
                found[:, inside] = self._octaves.tails(x[inside])
                left = ~inside | (
                    found[1] > np.maximum(sharpener.tolerance * np.minimum(found[0], 1 - found[0]), _FAINTEST)
                )
            if left.any():
                found[:, left] = sharpener.table(x[left])[:2]
            return np.clip(found[0], 0, 1), found[1]

        def jumps(reach: float) -> Array:
            atoms = sharpener.atoms_up_to(reach * TIE)
            whole = digits > _FINE_SURVEY and self.model.discrete and atoms.lost < _FAINTEST
            atoms = atoms.heaviest(_MOST_STEPS if whole else _MOST_JUMPS)
            return as_typed(kept := atoms.amounts[atoms.masses > _FAINTEST], 8 * kept)

        def root(chance: float) -> float:
            try:
                return sharpener.rough_root(chance)
            except ModelError:  # a chance that is lost in the noise
                return self.model.rough_quantile(chance)

        return TailSurvey(tails, jumps, root)

    @limits_allowed
    def convergence(self, level: float) -> list[tuple[int, float, Evaluation]]:
        """VaR and the error of the tail there, from ever longer series. Empty where no series is needed."""
        z = self.quantile(level).value
        if not SMALLEST < z < self.model.top or isinstance(last := self.sharpener.at(z), Steps):
            return []
        lengths = (2**k for k in range(5, last.terms.bit_length()))
        trials = (LocalSeries(self.model, last.frame, terms, self.sharpener.tolerance) for terms in lengths)
        return [(trial.terms, trial.root(1 - level), trial.tail(z)) for trial in trials]

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        if amount >= self.model.top:
            return Figure(0.0)
        return (self.mean - self._limited(amount, lambda value: abs(self.moments.mean - value) + beside)).positive

    def _quantile(self, level: float) -> Figure:
        model, chance = self.model, 1 - level
        if model.chance_of_loss + model.zero_doubt <= chance * (1 + 1e-14):
            return Figure(0.0)
        z = max(model.rough_quantile(chance), model.floor[0])
        if model.chance_of_loss - model.zero_doubt <= chance:
            return with_error(self.tail, 0.0, chance, 1e-9 * z)
        patch = self.sharpener.holding(chance, z)
        while True:
            z = min(max(patch.root(chance), model.bottom), model.top)
            evaluation = patch.tail(z)
            step = 1e-6 * (z - patch.origin)
            slope = abs(float(patch.value(z - step) - patch.value(z + step))) / (2 * step + 1e-300)
            found = with_error(partial(self._tail_near, patch), z, chance, 1.2 * evaluation.error / (slope + 1e-300))
            excess = found.error / (self.sharpener.tolerance * z + 1e-300)
            sharper = self.sharpener.sharper(patch, z, evaluation, excess) if excess > 1 else None
            if sharper is None:
                self._record(patch)
                return found
            patch = self.sharpener.holding(chance, z, min(sharper.terms, 4 * patch.terms))

    def _tail_near(self, patch: Patch, y: float) -> Figure:
        """From this patch if it can, even a little below its range, rather than from a new and rougher one."""
        inside = max(patch.low - 0.01 * (patch.high - patch.origin), self.bounds[0], SMALLEST) <= y <= patch.high
        return _figure(patch.tail(y)) if inside and self.model.spans(y) else self.tail_so_far(y)

    @limits_allowed
    def _limited(self, amount: float, size: Callable[[float], float]) -> Figure:
        """`size` gives, from the value, that against which its digits count."""
        if amount >= self.model.top:
            return self.mean
        if amount <= max(self.bounds[0], SMALLEST):
            return Figure(amount, 1e-16 * abs(amount))
        origin, area = self._area(amount, 0, lambda value: size(self.model.floor[0] + value))
        return Figure(origin + area.value, area.error + EPS * origin)

    def _area(self, z: float, order: int, size: Callable[[float], float]) -> tuple[float, Figure]:
        """An origin below which the tail is 1, and the integral from there to z of (1 - x / z)^order times the tail."""
        if z <= max(self.bounds[0], SMALLEST):
            return z, Figure(0.0)
        if not self.model.parts:  # the loss is always zero, and has no transform to invert
            return 0.0, Figure(0.0)
        origin = self.model.floor[0]

        def area(patch: Patch, y: float) -> Evaluation:
            """Patches start at different amounts, so the part between theirs and the common one is taken off."""
            ends = 1 - patch.origin / y, 1 - origin / y
            between = (origin - patch.origin) * sum(ends[0] ** j * ends[1] ** (order - j) for j in range(order + 1))
            return patch.area(y, order).plus(Evaluation(-between / (order + 1), rounding=4 * EPS * abs(between)))

        return origin, self._sharpened(z, area, size)

    def _sharpened(
        self, z: float, figure: Callable[[Patch, float], Evaluation], size: Callable[[float], float]
    ) -> Figure:
        z = min(z, LARGEST)
        patch = self.sharpener.at(z)
        while True:
            evaluation = figure(patch, z)
            excess = evaluation.error / (self.sharpener.tolerance * abs(size(float(evaluation.value))) + 1e-300)
            if not excess > 1 or (sharper := self.sharpener.sharper(patch, z, evaluation, excess)) is None:
                self._record(patch)
                return _figure(evaluation)
            patch = sharper

    def _record(self, patch: Patch) -> None:
        text, size = patch.work
        self._done[text] = max(self._done.get(text, 0), size)


def _figure(evaluation: Evaluation) -> Figure:
    return Figure(float(evaluation.value), float(evaluation.error))
