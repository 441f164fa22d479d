"""The law of one parameter of a joint posterior, with its moments, its quantiles and its density."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.fitting.posterior.density import PosteriorDensity
from engine.analyses.fitting.posterior.laws import MixedPosterior, PosteriorCase, SmoothPosterior
from engine.analyses.fitting.posterior.likelihood import TailIndexes
from engine.analyses.fitting.posterior.lines import FINE_POINTS, log_marginal
from engine.analyses.fitting.posterior.transport import (
    REACH,
    Transport,
    chebyshev_scores,
    interpolated,
    polynomials_at,
)
from engine.core.lazy import cached_property
from engine.errors import Place
from engine.model.uncertain.laws import ParameterLaw, WeightedValues
from engine.numerics import Array, limits_allowed

_WEIGHT_TERMS = 64  # of the polynomial that follows a transport's weights, which have far fewer turns than that
_SCORES = np.linspace(-REACH, REACH, 2801)  # on which a law is tabulated. Its quantiles then keep about six digits.


def running_area(heights: Array, x: Array) -> Array:
    """Return the area under a curve up to each of its points, by the trapezoid rule."""
    return np.append(0.0, np.cumsum(np.diff(x) * (heights[1:] + heights[:-1]) / 2))


@limits_allowed
def log_density_of_first(density: PosteriorDensity, values: Array, points: int) -> Array:
    """Return the log density of a density's first parameter at some values, with the others integrated out.

    Each of those integrals has so many `points`.
    """
    coordinates, log_slopes = density.first_coordinate(values)
    logs = log_marginal(density, [np.nan_to_num(coordinates)], points) - log_slopes
    return np.where(np.isfinite(coordinates), logs, -math.inf)


class FirstParameter(ParameterLaw):
    """The law of the first parameter of a density. Each weight takes an integral, so they are interpolated."""

    @limits_allowed
    def __init__(self, density: PosteriorDensity) -> None:
        self.density = density
        self.places = ((*density.likelihood.place, density.names[0]),)
        self.supports = (density.support(density.names[0]),)
        self._points = FINE_POINTS // (density.dimensions - 1)  # since a double integral costs their square
        self._transport = Transport(density, 1)
        coordinates, log_given = self._transport.at(chebyshev_scores(_WEIGHT_TERMS)[None])
        log_wanted = log_marginal(density, coordinates, self._points) - self._transport.log_mass
        self._weights = interpolated(np.exp(log_wanted - log_given))

    def at(self, scores: Array) -> WeightedValues:
        coordinates, _ = self._transport.at(scores)
        values = self.density.values(coordinates)[0][self.density.names[0]][None]
        weights = np.maximum(polynomials_at(scores[0], _WEIGHT_TERMS) @ self._weights, 0.0)
        return WeightedValues(np.nan_to_num(values), weights * np.isfinite(values[0]))

    def log_density(self, values: Array) -> Array:
        return log_density_of_first(self.density, values[0], self._points) - self._transport.log_mass


@dataclass(frozen=True, eq=False)
class SingleLaw:
    """The `law` of one parameter. It is a mixture of `parts`, each a probability with a value or with a smooth law."""

    law: ParameterLaw
    parts: Sequence[tuple[float, float | ParameterLaw]]

    @cached_property
    def _tables(self) -> list[tuple[Array, Array]]:
        """For each part, some rising values and their probabilities."""
        tables = []
        for probability, part in self.parts:
            if isinstance(part, ParameterLaw):
                (values,), weights = part.at(_SCORES[None])
                masses = weights * np.exp(-(_SCORES**2) / 2)
                tables.append((values, masses * (probability / masses.sum())))
            else:
                tables.append((np.array([part]), np.array([probability])))
        return tables

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """Values and their probabilities, by which to average over the law."""
        values, masses = zip(*self._tables, strict=True)
        return np.concatenate(values), np.concatenate(masses)

    @limits_allowed
    def moment(self, order: int, about: float, indexes: TailIndexes) -> float:
        """Return the mean of (parameter - about)^order. The `indexes` of both tails must be above the order."""
        total = 0.0
        for values, masses in self._tables:
            terms = np.where(masses > 0, (values - about) ** order * masses, 0.0)
            total += float(terms.sum())
            if values.size > 1:
                # A power tail adds a little beyond the last score, where its terms fall as a geometric series.
                ratios = np.exp(-REACH * (_SCORES[1] - _SCORES[0]) * (1 - order / np.array(indexes)))
                total += float(terms[[0, -1]] @ (ratios / (1 - ratios)))
        return total

    def quantiles(self, levels: Array) -> Array:
        """Return the smallest values that the parameter does not exceed with these chances."""
        x = np.unique(self.nodes[0])
        # Each value appears twice: with the chance of less than it, and then with any atom there added.
        chances = np.zeros((x.size, 2))
        for values, masses in self._tables:
            if values.size == 1:
                chances += masses * np.column_stack([x > values, x >= values])
            else:
                chances += np.interp(x, values, np.cumsum(masses) - masses / 2)[:, None]
        return np.asarray(np.interp(levels, chances.ravel(), np.repeat(x, 2)))

    @limits_allowed
    def density(self, x: Array) -> Array:
        """Return the density without any atoms, to about five digits, as a plot needs it."""
        heights = np.zeros(x.shape)
        for values, masses in self._tables:
            if values.size > 1:
                at_values = np.nan_to_num(masses / np.gradient(values), posinf=0.0)
                heights += np.interp(x, values, at_values, left=0.0, right=0.0)
        return heights


def single_law(joint: ParameterLaw, place: Place) -> SingleLaw:
    """Return the law of the parameter at a place, from the posterior that it shares with any others."""
    name = str(place[-1])
    if not isinstance(joint, MixedPosterior):
        law = _smooth_part(joint, name)
        return SingleLaw(law, [(1.0, law)])
    cases = [
        PosteriorCase(probability, {name: fixed[name]}, None)
        if name in fixed or not law
        else PosteriorCase(probability, {}, _smooth_part(law, name))
        for probability, fixed, law in joint.parts
    ]
    parts = [(probability, law or fixed[name]) for probability, fixed, law in cases]
    return SingleLaw(MixedPosterior((place,), cases), parts)


def _smooth_part(law: ParameterLaw, name: str) -> ParameterLaw:
    if isinstance(law, SmoothPosterior) and len(law.places) > 1:
        return FirstParameter(law.density.with_first(name))
    return law
