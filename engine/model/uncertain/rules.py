"""The points at which uncertain parameters are tried, with the weights that average a figure over them.

Each parameter is a function of a standard normal score. Up to three scores are put on a grid, and averaged by the
trapezoid rule, whose error for a smooth figure falls faster than any power of the step. More scores get Sobol' points.
Weighted alternatives are all taken, and add no error.

The error is measured, and not assumed. The points fall into groups, each of which is a coarser rule by itself: on a
grid, every second point along each axis. A null rule is a set of weights that compares some groups with the others, and
so gives zero for an exact rule. One more null rule measures what the outermost points add, which exceeds what lies
beyond them.

Where an end of the claims' range moves with a parameter, a figure has a corner, as when that end passes a deductible.
Every second point gives the right answer by chance if the corner lies midway between two points. So such an axis has
two more null rules, a cosine and a sine of a slightly longer period, which cannot both miss it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.errors import Place
from engine.model.uncertain.laws import ParameterLaw, WeightedValues
from engine.numerics import Array, limits_allowed
from engine.numerics.sobol import Sobol

# A figure's error as a multiple of what the null rules give for it, all added up.
NULL_MARGIN = 2.0
# By the number of scores: the radius of the grid. The chances beyond are 1e-15, 4e-9 and 2e-7.
_RADII = {1: 8.0, 2: 6.2, 3: 5.8}
# The thickness of the outermost shell of a grid.
_SHELL = 0.6
# The share of what that shell adds to a figure that is taken as a bound on what lies beyond. Its chance is 1/40 of the
# shell's, which leaves room for the figure to be ten times as large there.
_BEYOND_SHELL = 0.25
# The longest step that is worth taking. Past it the coarser rules say nothing of the error.
_LONGEST_STEP = 1.25
# The factor by which the shortest steps are lengthened in turn, until the grid is small enough.
_LENGTHENING = 1.1
# Sobol' points are spread this many times as widely as the scores, and weighted back, so that they reach the tails.
_SOBOL_SPREAD = 1.35
# They fall into two to this power groups.
_SOBOL_GROUP_BITS = 3
# A chance that Sobol' points may miss altogether.
_SOBOL_LEFT_OUT = 1e-7
# A point with less than this weight is dropped.
_LEAST_WEIGHT = 1e-18
# The period of that cosine and sine, in steps. A longer one would overstate the error of a smooth figure, and a shorter
# one would be too like every second point. With this one they give at least the error that a corner causes.
_WAVE_PERIOD = 2.5


class ScoreStep(NamedTuple):
    """The `length` of the step that is wanted along one score, and whether figures can `have_corners` along it."""

    length: float
    have_corners: bool = False


@dataclass(frozen=True, eq=False)
class Rule:
    """Some points, as `values` with a row for the parameter at each of the `places`, and a column for each point.

    `weights` add up to 1. `groups` numbers the coarser rule to which each point belongs, and `is_outermost` marks those
    at the edge. `waves` has a row for each cosine and sine. `left_out` is the chance of values that lie beyond all the
    points.
    """

    places: tuple[Place, ...]
    values: Array
    weights: Array
    groups: Array
    is_outermost: Array
    waves: Array
    left_out: float

    @property
    def group_count(self) -> int:
        return int(2 ** int(self.groups.max()).bit_length())

    @property
    def nulls(self) -> Array:
        """The null rules, with a row for each. There are none if the rule is exact."""
        masks = range(1, self.group_count)
        signs = [1 - 2 * np.array([(group & mask).bit_count() % 2 for group in self.groups.tolist()]) for mask in masks]
        if self.is_outermost.any():
            signs.append(self.is_outermost * _BEYOND_SHELL / NULL_MARGIN)
        rows = np.array([*signs, *self.waves], dtype=float).reshape(-1, self.weights.size)
        nulls: Array = (rows - (rows @ self.weights)[:, None]) * self.weights
        return nulls

    def in_groups(self, count: int) -> Rule:
        """Return the same rule with so many groups, by having each of its own groups stand for several of them."""
        copies = count // self.group_count
        groups = np.concatenate([self.groups + copy * self.group_count for copy in range(copies)])
        weights = np.tile(self.weights / copies, copies)
        return Rule(
            self.places,
            np.tile(self.values, copies),
            weights,
            groups,
            np.tile(self.is_outermost, copies),
            np.tile(self.waves, copies),
            self.left_out,
        )

    def where(self, kept: Array) -> Rule:
        """Return the rule given that the values are among those of the points that a mask keeps."""
        weights = self.weights[kept] / self.weights[kept].sum()
        return Rule(
            self.places,
            self.values[:, kept],
            weights,
            self.groups[kept],
            self.is_outermost[kept],
            self.waves[:, kept],
            self.left_out,
        )


def null_error(nulls: Array, figures: Array) -> Array:
    """Return the error in the averages of some figures, which have a row for each point."""
    errors: Array = NULL_MARGIN * np.abs(nulls @ figures).sum(axis=0)
    return errors


def continuous_laws(laws: Sequence[ParameterLaw]) -> list[ParameterLaw]:
    """Return the laws that are not weighted alternatives. Their parameters, in this order, have the scores."""
    return [law for law in laws if law.alternatives is None]


def values_at(laws: Sequence[ParameterLaw], scores: Array) -> WeightedValues:
    """Return the values and the weights of several laws, at scores that have a row for each of their parameters."""
    starts = np.cumsum([len(law.places) for law in laws])
    drawn = [_at(law, rows) for law, rows in zip(laws, np.split(scores, starts), strict=False)]
    values = np.concatenate([scores[:0], *(each.values for each in drawn)])
    return WeightedValues(values, math.prod((each.weights for each in drawn), start=np.ones(scores.shape[1])))


@limits_allowed
def rule_for(laws: Sequence[ParameterLaw], wanted: Sequence[ScoreStep], most_points: int, further: float = 0.0) -> Rule:
    """Return a rule of at most about so many points. A step is `wanted` for each score of the continuous laws.

    A grid reaches so much `further` than usual.
    """
    steps = np.array([step.length for step in wanted])
    radius = _RADII.get(steps.size, math.inf) + further
    discrete = {law: law.alternatives for law in laws if law.alternatives}
    combinations = math.prod(each.weights.size for each in discrete.values())
    grid = _grid(steps, radius, most_points // combinations)
    if grid is None:
        return _sobol_rule(laws, most_points)
    smooth = continuous_laws(laws)
    scores, indexes = grid
    groups = 2 ** np.arange(steps.size) @ (indexes % 2)
    phases = 2 * math.pi / _WAVE_PERIOD * indexes[np.flatnonzero([step.have_corners for step in wanted])]
    distances = np.sqrt((scores * scores).sum(axis=0))
    values, weights = values_at(smooth, scores)
    weights = weights * np.exp(-distances * distances / 2)
    for alternatives in discrete.values():
        chosen = np.repeat(alternatives.values, weights.size, axis=1)
        values = np.concatenate([np.tile(values, alternatives.weights.size), chosen])
        weights = np.outer(alternatives.weights, weights).ravel()
    return _pruned(
        Rule(
            places=tuple(place for law in (*smooth, *discrete) for place in law.places),
            values=values,
            weights=weights,
            groups=np.tile(groups, combinations),
            is_outermost=np.tile(distances > radius - max(_SHELL, steps.min(initial=0.0)), combinations),
            waves=np.tile(np.vstack([np.cos(phases), np.sin(phases)]), combinations),
            left_out=float(special.gammaincc(steps.size / 2, radius * radius / 2)) if steps.size else 0.0,
        )
    )


def mixed_rule(rules: Sequence[Rule], probabilities: Sequence[float]) -> Rule:
    """Return the rule for a mixture of laws, from a rule for each. They have the same places, in any order."""
    places = rules[0].places
    rules = [rule.in_groups(max(each.group_count for each in rules)) for rule in rules]
    most_waves = max(len(rule.waves) for rule in rules)
    return Rule(
        places=places,
        values=np.hstack([rule.values[[rule.places.index(place) for place in places]] for rule in rules]),
        weights=np.concatenate([chance * rule.weights for chance, rule in zip(probabilities, rules, strict=True)]),
        groups=np.concatenate([rule.groups for rule in rules]),
        is_outermost=np.concatenate([rule.is_outermost for rule in rules]),
        waves=np.hstack([np.pad(rule.waves, [(0, most_waves - len(rule.waves)), (0, 0)]) for rule in rules]),
        left_out=max(rule.left_out for rule in rules),
    )


def _at(law: ParameterLaw, scores: Array) -> WeightedValues:
    """Return a law's values at some scores. Weighted alternatives are picked by the first score."""
    alternatives = law.alternatives
    if alternatives is None:
        return law.at(scores)
    chosen = np.searchsorted(np.cumsum(alternatives.weights)[:-1], special.ndtr(scores[0]))
    return WeightedValues(alternatives.values[:, chosen], np.ones(chosen.size))


def _grid(steps: Array, radius: float, most_points: int) -> tuple[Array, Array] | None:
    """Return the scores of a grid and how many steps each is from zero, or None if no useful grid has so few points."""
    count = steps.size
    if count > max(_RADII) or not most_points:
        return None
    if not count:
        return np.empty((0, 1)), np.empty((0, 1), dtype=int)
    volume = math.pi ** (count / 2) / math.gamma(count / 2 + 1) * radius**count
    while volume / steps.prod() > most_points:
        steps = np.maximum(steps, _LENGTHENING * steps.min())
    if steps.min() > _LONGEST_STEP:
        return None
    ranges = [np.arange(-int(radius / step), int(radius / step) + 1) for step in steps]
    indexes = np.array(np.meshgrid(*ranges, indexing="ij")).reshape(count, -1)
    indexes = indexes[:, ((indexes * steps[:, None]) ** 2).sum(axis=0) <= radius * radius]
    return indexes * steps[:, None], indexes


def _sobol_rule(laws: Sequence[ParameterLaw], most_points: int) -> Rule:
    """Return a rule of scrambled Sobol' points. Each run of an eighth of them is evenly spread, and is a group."""
    places = tuple(place for law in laws for place in law.places)
    bits = most_points.bit_length() - 1
    points = Sobol(np.random.default_rng(0), len(places), bits)
    normal = special.ndtri([points.coordinate(index, 0) for index in range(len(places))])
    values, weights = values_at(laws, _SOBOL_SPREAD * normal)
    weights = weights * np.exp((1 - _SOBOL_SPREAD**2) / 2 * (normal * normal).sum(axis=0))
    groups = np.arange(points.size) >> (bits - _SOBOL_GROUP_BITS)
    is_outermost = np.zeros(points.size, dtype=bool)
    return _pruned(Rule(places, values, weights, groups, is_outermost, np.empty((0, points.size)), _SOBOL_LEFT_OUT))


def _pruned(rule: Rule) -> Rule:
    """Return a rule without its negligible points, and with weights that add up to 1."""
    return rule.where(rule.weights > _LEAST_WEIGHT * np.nansum(rule.weights))
