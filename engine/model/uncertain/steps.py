"""How close together the values must be at which uncertain parameters are tried.

A step is a distance between the normal scores of two neighbouring values. It must be short enough for two things.

One is how quickly a year's loss changes with the parameter. That is measured by the information I in the year's totals:
the square of how far a unit of the score moves the mean of such a total, over its variance. A figure times the score's
density is then about as narrow as a normal density with the width 1 / sqrt(1 + I), and the step is a share of that.

The other is how unevenly the parameter follows its score, as one with bounds does. That is found by trying ever shorter
steps along the score's own axis. All this only sets the work, since the error of the average is measured afterwards.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.errors import ModelError, Place
from engine.model.frequency import Frequency
from engine.model.severity import Severity
from engine.model.uncertain.laws import ParameterLaw
from engine.model.uncertain.rules import ScoreStep, continuous_laws, values_at
from engine.numerics import Array

# The scores, along each axis, at which the information is measured.
_MEASURED_SCORES = (-2.0, 0.0, 2.0)
# The distance between the two scores whose models are compared there.
_SCORE_GAP = 0.25
# The chances of exceeding the amounts that cut claims into the cells in which the two are compared.
_CELL_CHANCES = np.array([0.999, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.03, 0.01, 0.001])
# The leading bits of those amounts that are found.
_CELL_BITS = 30
# The information is that of at least so many whole claims, since the years that matter have some.
_FEW_CLAIMS = 2.0
# A sum of claims can have about this many times the information of the best number of claims above a size.
_SUMS_OVER_NUMBERS = 1.5
# One score alone gets this share of the step, since its points are few in any case.
_LONE_STEP_SHARE = 0.45
# An axis is tried out to this score, with these shares of the step in turn.
_FURTHEST_SCORE = 5.6
_SHORTER_STEPS = (1.0, 0.8, 0.64, 0.5, 0.35)
# A step will do if it leaves at most this many times the error that a normal law of the parameter would have.
_ALLOWED_EXCESS = 4.0
# The share of the step if the ends of the claims' range move, and the share of an end within which it is looked at.
_SHARE_IF_ENDS_MOVE = 0.5
_NEAR_END = 1e-3
# The step that one score alone then gets. The error of a corner falls only as the square of the step, so it is short.
# The table of the claims has room for the ends at so many points, but not at many more.
_LONE_STEP_IF_ENDS_MOVE = 0.07
# No step is shortened for an error below this.
_SMALL_ERROR = 1e-6


class YearModel(NamedTuple):
    """A year's `frequency` and `severity`, the latter from the ground up."""

    frequency: Frequency
    severity: Severity


# Takes scores along one axis to their weights, and to the model at each or None where the values make none.
_Axis = Callable[[Array], tuple[Array, list[YearModel | None]]]


def steps_for(
    laws: Sequence[ParameterLaw], model_at: Callable[[Mapping[Place, float]], YearModel], share: float
) -> list[ScoreStep]:
    """Return the step of each continuous parameter. One with a normal law that matters little gets the `share`."""
    smooth = continuous_laws(laws)
    ordered = [*smooth, *(law for law in laws if law not in smooth)]
    places = [place for law in ordered for place in law.places]
    count = sum(len(law.places) for law in smooth)
    share *= _LONE_STEP_SHARE if count == 1 else 1.0

    def model_or_none(values: list[float]) -> YearModel | None:
        try:
            return model_at(dict(zip(places, values, strict=True)))
        except ModelError:
            return None

    def step_along(index: int) -> ScoreStep:
        def axis(scores: Array) -> tuple[Array, list[YearModel | None]]:
            values, weights = values_at(ordered, np.outer(np.arange(len(places)) == index, scores))
            return weights * np.exp(-scores * scores / 2), list(map(model_or_none, values.T.tolist()))

        _, models = axis(np.add.outer(_MEASURED_SCORES, [0.0, _SCORE_GAP]).ravel())
        pairs = zip(models[::2], models[1::2], strict=True)
        # Where the ends of the claims' range move, every figure has corners, which no usable step would resolve.
        ends_move = len({_sharp_ends(each.severity) for each in models if each}) > 1
        chances = _CELL_CHANCES[np.abs(_CELL_CHANCES - 0.5) < 0.45] if ends_move else _CELL_CHANCES
        information = max((_information(one, other, chances) for one, other in pairs if one and other), default=0.0)
        middle = models[len(models) // 2 - 1]
        shortened = _share_for_evenness(axis, middle, share) if middle and not ends_move else _SHARE_IF_ENDS_MOVE
        length = share / math.sqrt(shortened**-2 + information)
        if count > 1:
            return ScoreStep(length, ends_move)
        if ends_move:
            return ScoreStep(_LONE_STEP_IF_ENDS_MOVE, have_corners=True)
        # An end with no density left makes a milder corner, which matters only beside a lone score's small error.
        top_moves = len({each.severity.top for each in models if each}) > 1
        return ScoreStep(min(length, _LONE_STEP_IF_ENDS_MOVE) if top_moves else length, top_moves)

    return [step_along(index) for index in range(count)]


def _sharp_ends(severity: Severity) -> tuple[float, ...]:
    """Return the amounts at which the pieces of a claim start, and those at which they end with some density left."""
    ends = (piece.end for piece in severity.pieces if piece.end < math.inf)
    sharp = (end for end in ends if severity.continuous.sf(end * (1 - _NEAR_END)) > _NEAR_END**2)
    return *(piece.start for piece in severity.pieces), *sharp


def _share_for_evenness(axis: _Axis, middle: YearModel, step: float) -> float:
    """Return the share of a step at which every second point along an axis gives the same numbers of claims."""
    cuts = np.append(0.0, middle.severity.isf(_CELL_CHANCES[_CELL_CHANCES <= 0.5], _CELL_BITS))
    allowed = max(_ALLOWED_EXCESS * 2 * math.exp(-((math.pi / step) ** 2) / 2), _SMALL_ERROR)
    for share in _SHORTER_STEPS[:-1]:
        indexes = np.arange(-int(_FURTHEST_SCORE / step / share), int(_FURTHEST_SCORE / step / share) + 1)
        weights, models = axis(indexes * step * share)
        rates = np.array(
            [each.frequency.moments.mean * each.severity.sf(cuts) if each else 0 * cuts for each in models]
        )
        weights = np.nan_to_num(weights)
        # The other figure is the chance of a year with no such claim, or about that.
        figures = np.hstack([rates, np.exp(-rates / (weights @ rates / weights.sum() + 1e-300))])
        if np.all(np.abs((weights * (-1.0) ** indexes) @ figures) <= allowed * (weights @ figures)):
            return share
    return _SHORTER_STEPS[-1]


def _information(one: YearModel, other: YearModel, chances: Array) -> float:
    """Return the most information in a total of the year, from the models at two scores that are `_SCORE_GAP` apart.

    The totals that are tried are the numbers of claims above the amounts that a claim exceeds with some `chances`.
    """
    count, other_count = one.frequency.moments, other.frequency.moments
    moved = (count.mean - other_count.mean) ** 2 + 2 * (count.sd - other_count.sd) ** 2
    information = moved / (max(count.variance, other_count.variance) + 1e-300)
    if one.severity is not other.severity:
        cuts = one.severity.isf(chances, _CELL_BITS)
        first, second = one.severity.sf(cuts), other.severity.sf(cuts)
        tails = (first + second) / 2
        of_one_claim = tails * (1 - tails) + 1e-300
        of_year = count.mean**2 / (count.mean * of_one_claim + count.variance * tails**2 + 1e-300)
        information += _SUMS_OVER_NUMBERS * np.max(
            (first - second) ** 2 * np.maximum(of_year, _FEW_CLAIMS / of_one_claim)
        )
    return information / _SCORE_GAP**2 if math.isfinite(information) else 0.0
