"""The distribution that the automatic method returns: VaR, tails, limited means and curves, each with its error.

The figures come from inverting the loss's Laplace transform. They are read from patches, each of which is the
distribution over one range of amounts: a list of the atoms there, and a Fourier series for the rest. A `Sharpener`
makes the patches. For each figure it is asked for ever sharper ones, until the figure has the digits asked for or no
more work would help. Amounts outside the loss's range, and the atom at zero, are answered from the model directly.

An error is judged against a `size`, which is a function of the figure's value. For a chance p it is min(p, 1 - p), so
that both the tail and the CDF get their digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.distributions.effort import FIRST_LOOK, USUAL_EFFORT, Effort
from engine.distributions.loss_distribution import Curve, LossDistribution, density_between_atoms
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import INVERSION, Technique
from engine.errors import ModelError
from engine.methods.auto.local_series import LocalSeries
from engine.methods.auto.octaves import Octaves
from engine.methods.auto.polynomials import Polynomials
from engine.methods.auto.sharpener import MAX_TERMS, Patch, QuantileUnderflow, Sharpener
from engine.methods.auto.steps import Steps
from engine.model.invertible import InvertibleLoss
from engine.numerics import EPS, TIE_RATIO, Array, limits_allowed
from engine.numerics.decimals import as_typed
from engine.numerics.quantiles import with_error
from engine.numerics.series import FIRST_TERMS, LARGEST, SMALLEST, Evaluation

# The longest series in a first look, which is the rough answer that is shown at once.
_FIRST_LOOK_TERMS = 2**10
# The same in a survey, which reads the tail at many amounts.
_FIRST_LOOK_SURVEY_TERMS = 2**9
# The longest series in a plot or in any other survey.
_PLOT_TERMS = 2**13
# The digits of a plot.
_PLOT_DIGITS = 4
# The search for a quantile leaps, so one that underflows is known only to be below this amount.
_UNDERFLOW_BOUND = 1e-200
# The most atoms that a survey reports as jumps.
_MOST_JUMPS = 1300
# The same if the loss has nothing but atoms, all are known, and the survey is to more than `_FINE_SURVEY_DIGITS`.
_MOST_JUMPS_IF_EXACT = 2**15
_FINE_SURVEY_DIGITS = 6
# A chance that is too small to draw, or to matter to a survey.
_NEGLIGIBLE_CHANCE = 1e-12
# A chance that shows in a plot. If the list of atoms misses this much, only atoms that are heavier are drawn.
_VISIBLE_CHANCE = 1e-3
# The share of the usual error that is allowed in the areas from which moments are made, since those areas cancel.
_AREA_ERROR_SHARE = 0.003
# The same for a discrete loss, each of whose digits costs more.
_DISCRETE_AREA_ERROR_SHARE = 0.1

Size = Callable[[float], float]  # from a figure's value, the size against which its digits are counted
AnyPatch = Patch | Polynomials


class Inversion(LossDistribution):
    """The distribution of a model's loss. Nothing is computed until a figure is asked for.

    No series has more than `max_terms`. If `by_polynomials` is set, a figure is read from `Polynomials` where the model
    has them and they give the digits.
    """

    def __init__(
        self,
        model: InvertibleLoss,
        effort: Effort = USUAL_EFFORT,
        max_terms: int = MAX_TERMS,
        by_polynomials: bool = False,
    ) -> None:
        self.model = model
        self.moments = model.moments
        self.effort = effort
        self._max_terms = max_terms
        self._by_polynomials = by_polynomials
        is_first_look = effort.is_first_look
        self.sharpener = Sharpener(model, effort.digits, _FIRST_LOOK_TERMS if is_first_look else max_terms)
        # Plots have a sharpener of their own, so that what has been drawn never changes a figure.
        plot_terms = max((_FIRST_LOOK_TERMS if is_first_look else _PLOT_TERMS) // model.cost, FIRST_TERMS)
        self._drawing = Sharpener(model, effort.digits if is_first_look else _PLOT_DIGITS, plot_terms)
        self._octaves = Octaves(model) if model.is_sum_of_compounds and model.has_density else None
        self._quantiles: dict[float, Figure] = {}
        self._largest_used: dict[str, int] = {}  # the size of the largest patch of each description

    @property
    def technique(self) -> Technique:
        return INVERSION

    def describe(self) -> str:
        descriptions = (text.format(f"{size:,}") for text, size in self._largest_used.items())
        return "; ".join(descriptions) or "Exact, with no transform"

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
        if self._polynomials and (exact := _figure(self._polynomials.tail(amount))).meets(self.effort.digits):
            return exact
        return _figure(self.sharpener.at(min(amount, LARGEST)).tail(amount))

    @limits_allowed
    def tail(self, amount: float) -> Figure:
        model = self.model
        if not model.spans(amount):
            return Figure(float(not model.passed(amount)))
        if amount < SMALLEST:
            chance = model.chance_of_loss
            return Figure(chance, (model.rounding + model.table_error) * chance + model.zero_error)
        if amount < model.floor[0]:
            return Figure(1.0, 1e-20)  # the most chance that lies below the floor
        tail = self._sharpened(amount, lambda patch, z: patch.tail(z), lambda value: min(abs(value), abs(1 - value)))
        return tail.as_probability

    def cdf(self, amount: float) -> Figure:
        return self.mass(0.0) if 0 <= amount < SMALLEST else super().cdf(amount)

    def limited(self, amount: float) -> Figure:
        return self._limited(amount, lambda value: min(value, abs(self.moments.mean - value)))

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf:
            return self.stop_loss(low)
        if self._polynomials and 0 <= low < high:
            exact = self._polynomials.tail_moments(low, high)[0].times(high - low)
            if exact.error <= self.sharpener.tolerance * exact.value:
                self._record(self._polynomials)
                return _figure(exact)
        lower = self.limited(low)
        return (self._limited(high, lambda value: abs(value - lower.value)) - lower).positive

    def stop_loss(self, amount: float) -> Figure:
        return Figure(0.0) if amount >= self.model.top else super().stop_loss(amount)

    @limits_allowed
    def tail_moments(self, low: float, high: float) -> list[Figure]:
        if not self._polynomials:
            return self._tail_moments_from_areas(low, high)
        exact = [_figure(moment) for moment in self._polynomials.tail_moments(low, high)]
        if all(moment.error <= _AREA_ERROR_SHARE * self.sharpener.tolerance * moment.value for moment in exact):
            return exact
        pairs = zip(exact, self._tail_moments_from_areas(low, high), strict=True)
        return [min(pair, key=lambda figure: figure.error) for pair in pairs]

    def _tail_moments_from_areas(self, low: float, high: float) -> list[Figure]:
        width = high - low
        error_share = _DISCRETE_AREA_ERROR_SHARE if self.model.discrete else _AREA_ERROR_SHARE
        values = np.zeros(4)
        errors = np.zeros(4)
        origins = []
        for sign, z in ((1, high), (-1, low)):
            for j in range(4):
                origin, area = self._area(z, j, lambda value: error_share * value)
                for k in range(j, 4):  # x - low is (z - low) - z (1 - x / z), so its powers are sums of the areas
                    factor = math.comb(k, j) * np.float64((z - low) / width) ** (k - j) * np.float64(-z / width) ** j
                    values[k] += sign * factor * area.value / width
                    errors[k] += abs(factor) * area.error / width
            origins.append(np.float64((origin - low) / width))
        upper_origin, lower_origin = origins
        values += [(upper_origin**k - lower_origin**k) / k for k in range(1, 5)]  # between them the tail is 1
        return [Figure(float(value), float(error)) for value, error in zip(values, errors, strict=True)]

    @limits_allowed
    def mass(self, amount: float) -> Figure:
        model = self.model
        if not model.bottom <= amount * TIE_RATIO or amount > model.top * TIE_RATIO:
            return Figure(0.0)
        if amount == 0:
            zero = math.exp(model.log_zero)
            rounding = 1e-13 * zero * (1 + abs(max(model.log_zero, -800.0))) if zero < 1 else 0.0
            return Figure(zero, rounding + model.zero_error)
        if not model.has_atoms or amount < max(model.floor[0], SMALLEST):
            return Figure(0.0, 1e-19 if model.largest_atom > 0 else 0.0)  # there may be atoms too light to count
        return self._sharpened(amount, lambda patch, z: patch.mass(z), lambda _: 1.0).as_probability

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            try:
                self._quantiles[level] = self._quantile(level)
            except QuantileUnderflow:
                large_loss = self.model.rough_quantile(self.model.chance_of_loss / 1e6)
                self._quantiles[level] = Figure(0.0, _UNDERFLOW_BOUND, scale=large_loss)
        return self._quantiles[level]

    @limits_allowed
    def landmark(self, level: float) -> float:
        return self._drawing.rough_root(1 - level)

    @limits_allowed
    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        listed = self._drawing.atoms_up_to(high)
        zero_amount, zero_mass = super().atoms(low, high)
        shown = listed.between(max(low, SMALLEST), high)
        shown = shown.where(shown.masses > (_NEGLIGIBLE_CHANCE if listed.lost < _VISIBLE_CHANCE else _VISIBLE_CHANCE))
        return np.append(zero_amount, shown.amounts), np.append(zero_mass, shown.masses)

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        tail, noise, density = self._drawing.table(x, with_density=True)
        if self.model.discrete and x.size > 2 and self._drawing.atoms_up_to(float(x[-1])).lost >= _VISIBLE_CHANCE:
            # The atoms that are not drawn are too many, and are shown as a density.
            density = density_between_atoms(x, tail, *self.atoms(0.0, float(x[-1])))
        elif self.model.discrete:  # every atom is drawn, though a series that gave part of the tail has a density
            density = np.zeros(x.size)
        return Curve(x, tail, np.maximum(density, 0), noise)

    def survey(self, digits: int) -> TailSurvey:
        max_terms = _FIRST_LOOK_SURVEY_TERMS if digits <= FIRST_LOOK.digits else min(_PLOT_TERMS, self._max_terms)
        sharpener = Sharpener(self.model, digits, max_terms)

        def tails(x: Array) -> tuple[Array, Array]:
            """Read the quick table by octaves wherever that is accurate enough, and patches elsewhere."""
            values, errors = np.zeros((2, x.size))
            needs_patch = np.ones(x.size, dtype=bool)
            inside = (x > SMALLEST) & (x < min(self.model.top, LARGEST))
            if self._octaves and inside.any():
                values[inside], errors[inside] = self._octaves.tails(x[inside])
                allowed = np.maximum(sharpener.tolerance * np.minimum(values, 1 - values), _NEGLIGIBLE_CHANCE)
                needs_patch = ~inside | (errors > allowed)
            if needs_patch.any():
                values[needs_patch], errors[needs_patch], _ = sharpener.table(x[needs_patch], on_grid=True)
            return np.clip(values, 0, 1), errors

        def jumps(reach: float) -> Array:
            atoms = sharpener.atoms_up_to(reach * TIE_RATIO)
            is_exact = digits > _FINE_SURVEY_DIGITS and self.model.discrete and atoms.lost < _NEGLIGIBLE_CHANCE
            atoms = atoms.heaviest(_MOST_JUMPS_IF_EXACT if is_exact else _MOST_JUMPS)
            amounts = atoms.amounts[atoms.masses > _NEGLIGIBLE_CHANCE]
            return as_typed(amounts, 8 * amounts)

        def root(chance: float) -> float:
            try:
                return sharpener.rough_root(chance)
            except ModelError:  # a chance that is lost in the noise
                return self.model.rough_quantile(chance)

        return TailSurvey(tails, jumps, root)

    @limits_allowed
    def convergence(self, level: float) -> list[tuple[int, float, Evaluation]]:
        """Return the length, the VaR and the tail at the final VaR for ever longer series, if any series is needed."""
        z = self.quantile(level).value
        if not SMALLEST < z < self.model.top:
            return []
        patch = self.sharpener.at(z)
        if isinstance(patch, Steps):
            return []
        lengths = (2**k for k in range(5, patch.terms.bit_length()))
        trials = (LocalSeries(self.model, patch.frame, terms, self.sharpener.tolerance) for terms in lengths)
        return [(trial.terms, trial.root(1 - level), trial.tail(z)) for trial in trials]

    @cached_property
    def _polynomials(self) -> Polynomials | None:
        return Polynomials.of(self.model) if self._by_polynomials else None

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        if amount >= self.model.top:
            return Figure(0.0)
        return (self.mean - self._limited(amount, lambda value: abs(self.moments.mean - value) + beside)).positive

    def _quantile(self, level: float) -> Figure:
        """Return VaR, from ever sharper patches that hold it."""
        model = self.model
        chance = 1 - level
        if model.chance_of_loss + model.zero_error <= chance * (1 + 1e-14):
            return Figure(0.0)
        if self._polynomials and model.chance_of_loss - model.zero_error > chance:
            var, _, excess = self._quantile_from(self._polynomials, chance)
            if excess <= 1:
                self._record(self._polynomials)
                return var
        z = max(model.rough_quantile(chance), model.floor[0])
        if model.chance_of_loss - model.zero_error <= chance:  # it may or may not be on the atom at zero
            return with_error(self.tail, 0.0, chance, 1e-9 * z)
        patch = self.sharpener.holding(chance, z)
        while True:
            var, tail, excess = self._quantile_from(patch, chance)
            sharper = self.sharpener.sharper(patch, var.value, tail, excess) if excess > 1 else None
            if sharper is None:
                self._record(patch)
                return var
            patch = self.sharpener.holding(chance, var.value, min(sharper.terms, 4 * patch.terms))

    def _quantile_from(self, patch: AnyPatch, chance: float) -> tuple[Figure, Evaluation, float]:
        """Return the amount that is exceeded with a chance, the tail there, and how many times too rough it is."""
        z = min(max(patch.root(chance), self.model.bottom), self.model.top)
        tail = patch.tail(z)
        step = 1e-6 * (z - patch.origin)
        density = abs(float(patch.value(z - step) - patch.value(z + step))) / (2 * step + 1e-300)
        error_guess = 1.2 * tail.error / (density + 1e-300)
        var = with_error(partial(self._tail_near, patch), z, chance, error_guess)
        return var, tail, var.error / (self.sharpener.tolerance * z + 1e-300)

    def _tail_near(self, patch: AnyPatch, y: float) -> Figure:
        """Return the tail from this patch if it can, even a little below its range, and not from a new, rougher one."""
        inside = max(patch.low - 0.01 * (patch.high - patch.origin), self.bounds[0], SMALLEST) <= y <= patch.high
        return _figure(patch.tail(y)) if inside and self.model.spans(y) else self.tail_so_far(y)

    @limits_allowed
    def _limited(self, amount: float, size: Size) -> Figure:
        """Return E[min(Z, amount)], with its digits counted against a size."""
        if amount >= self.model.top:
            return self.mean
        if amount <= max(self.bounds[0], SMALLEST):
            return Figure(amount, 1e-16 * abs(amount))
        origin, area = self._area(amount, 0, lambda value: size(self.model.floor[0] + value))
        return Figure(origin + area.value, area.error + EPS * origin)

    def _area(self, z: float, order: int, size: Size) -> tuple[float, Figure]:
        """Return an origin below which the tail is 1, and the integral from it to z of (1 - x / z)^order P(Z > x)."""
        if z <= max(self.bounds[0], SMALLEST):
            return z, Figure(0.0)
        if not self.model.parts:  # the loss is always zero, and has no transform to invert
            return 0.0, Figure(0.0)
        origin = self.model.floor[0]

        def area(patch: AnyPatch, y: float) -> Evaluation:
            """Return the patch's area, less the part between its own origin and the common one."""
            start, end = 1 - patch.origin / y, 1 - origin / y
            between = (origin - patch.origin) * sum(start**j * end ** (order - j) for j in range(order + 1))
            return patch.area(y, order).plus(Evaluation(-between / (order + 1), rounding=4 * EPS * abs(between)))

        return origin, self._sharpened(z, area, size)

    def _sharpened(self, z: float, read: Callable[[AnyPatch, float], Evaluation], size: Size) -> Figure:
        """Return the figure that `read` takes from a patch at z, from the first that is sharp enough or the last."""
        z = min(z, LARGEST)

        def excess_of(evaluation: Evaluation) -> float:
            return float(evaluation.error / (self.sharpener.tolerance * abs(size(float(evaluation.value))) + 1e-300))

        exact = read(self._polynomials, z) if self._polynomials else None
        if self._polynomials and exact and excess_of(exact) <= 1:
            self._record(self._polynomials)
            return _figure(exact)
        patch = self.sharpener.at(z)
        while True:
            evaluation = read(patch, z)
            excess = excess_of(evaluation)
            sharper = self.sharpener.sharper(patch, z, evaluation, excess) if excess > 1 else None
            if sharper is None:
                self._record(patch)
                return _figure(exact if exact and exact.error < evaluation.error else evaluation)
            patch = sharper

    def _record(self, patch: AnyPatch) -> None:
        """Note, for `describe`, that a figure came from this patch."""
        description = patch.description
        self._largest_used[description] = max(self._largest_used.get(description, 0), patch.size)


def _figure(evaluation: Evaluation) -> Figure:
    return Figure(float(evaluation.value), float(evaluation.error))
